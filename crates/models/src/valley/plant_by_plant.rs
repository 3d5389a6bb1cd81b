//! A bound on the worst profit that takes each plant's variable head exactly. It is not in Lodi et al. (2016).
//!
//! McCormick's planes are loose over the whole range of a reservoir, and with many plants no branching can narrow them all.
//! But the plants meet only in the market. With weights μ on the scenarios that sum to 1, Wₙ for those through node n, and
//! any prices πₙ ≥ 0 on the energy (5e),
//!
//! ```text
//! worst profit ≤ Σₙ max over e of (Wₙ revenue(e) − πₙ e)  +  Σ over the plants of  max Σₙ πₙ g(wₙ, xₙ).
//! ```
//!
//! A plant's maximum is a recursion over cells of its level w, in which each step takes the best that its two cells allow.
//! That would give away a cell of water at each node. So the balance w before + inflow − w − outflow = 0 is added at its
//! price λₙ, which changes no plan's value. A step is then worth
//!
//! ```text
//! πₙ g(w, turbined part of the outflow) − (λₙ − λₙ of the plant downstream) × outflow + (Σ λ of the children − λₙ) w,
//! ```
//!
//! which is flat near the optimum, so that the error falls with the square of the cells' width.

use super::case::Plant;
use super::interval::Interval;
use super::ranges::Ranges;
use super::subproblem::Solution;
use super::subtree::Subtree;
use cutgen::Countdown;

/// A step of one plant's recursion.
struct Step<'a> {
    plant: &'a Plant,
    hours: f64,
    turbine_limit: f64,
    /// The three factors of the formula.
    energy_price: f64,
    outflow_price: f64,
    level_price: f64,
}

/// At the multipliers of any solution. It is ∞ if they are of no use, or the time runs out.
pub(super) fn bound(
    subtree: &Subtree<'_>,
    ranges: &Ranges,
    prices: &Solution,
    cells: usize,
    deadline: Countdown<'_>,
) -> f64 {
    let mut weights = vec![0.0; subtree.nodes.len()];
    for (&end, multiplier) in subtree.ends.iter().zip(&prices.multipliers) {
        subtree.path(end).for_each(|position| weights[position] += multiplier.max(0.0));
    }
    let of_market = |(position, &node): (usize, &usize)| {
        let (price, most) = (prices.energy_value[position].max(0.0), ranges.most_energy(subtree, position));
        subtree.problem.markets[node].best_margin(weights[position], price, most)
    };
    let of_markets: f64 = subtree.nodes.iter().enumerate().map(of_market).sum();
    let plants = 0..subtree.problem.case.plants.len();
    let of_plants: f64 = plants.map(|plant| best_of_plant(subtree, ranges, prices, plant, cells, deadline)).sum();
    // The weights of all scenarios meet at the first node.
    let bound = subtree.start.earned + (of_markets + of_plants) / weights[0];
    if bound.is_finite() { bound } else { f64::INFINITY }
}

/// The recursion, from the leaves to the first node.
fn best_of_plant(
    subtree: &Subtree<'_>,
    ranges: &Ranges,
    prices: &Solution,
    plant: usize,
    cells: usize,
    deadline: Countdown<'_>,
) -> f64 {
    let (problem, first_level) = (subtree.problem, subtree.start.levels[plant]);
    let water_price = |position: usize| prices.water_value[position][plant];
    // By position: what its children are worth from each cell, and the sum of their λ.
    let mut later = vec![vec![0.0; cells]; subtree.nodes.len()];
    let mut later_price = vec![0.0; subtree.nodes.len()];
    let mut total = water_price(0) * first_level;
    for (position, &node) in subtree.nodes.iter().enumerate().rev() {
        if deadline.expired() {
            return f64::INFINITY;
        }
        let downstream_price = problem.river.downstream[plant].map_or(0.0, |below| prices.water_value[position][below]);
        let step = Step {
            plant: &problem.case.plants[plant],
            hours: problem.hours(node),
            turbine_limit: problem.turbine_limits[node][plant],
            energy_price: prices.energy_value[position].max(0.0),
            outflow_price: water_price(position) - downstream_price,
            level_price: later_price[position] - water_price(position),
        };
        // What comes from upstream is paid for there.
        total += water_price(position) * problem.inflow(node, plant);

        let (inflow, after) = (ranges.inflow(subtree, position, plant), std::mem::take(&mut later[position]));
        let best_from = |before: Interval| {
            let through = |(level, later): (Interval, &f64)| {
                let least = (before.lower + inflow.lower - level.upper).max(0.0);
                step.best(level, Interval::new(least, before.upper + inflow.upper - level.lower)) + later
            };
            ranges.level[position][plant].cells(cells).zip(&after).map(through).fold(f64::NEG_INFINITY, f64::max)
        };
        let Some(parent) = subtree.parents[position] else { return total + best_from(Interval::point(first_level)) };
        for (sum, before) in later[parent].iter_mut().zip(ranges.level[parent][plant].cells(cells)) {
            *sum += best_from(before);
        }
        later_price[parent] += water_price(position);
    }
    total
}

impl Step<'_> {
    /// The most that it is worth within these ranges. It is linear in the level, and concave in the outflow.
    fn best(&self, level: Interval, outflow: Interval) -> f64 {
        if outflow.upper < outflow.lower {
            return f64::NEG_INFINITY;
        }
        let power = &self.plant.power;
        let at_level = |level: f64| {
            let worth_of_yield = self.energy_price * power.head(level);
            // Where the yield's slope pays the price. It is not finite if the yield is linear, and an end is then the best.
            let peak = 0.5 * self.hours * (power.nu - self.outflow_price / worth_of_yield) / power.rho.abs();
            let inner = peak.min(self.turbine_limit).min(outflow.upper).max(outflow.lower);
            let value = |outflow: f64| {
                let turbined = outflow.min(self.turbine_limit);
                worth_of_yield * power.energy_per_head(self.hours, turbined) - self.outflow_price * outflow
            };
            value(inner).max(value(outflow.upper)).max(value(outflow.lower)) + self.level_price * level
        };
        at_level(level.lower).max(at_level(level.upper))
    }
}
