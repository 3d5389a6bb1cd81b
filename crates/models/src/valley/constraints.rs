//! The constraints of one node, from model (5) of Lodi et al. (2016), in a convex form.
//!
//! ```text
//! w_h + x_h − w_h before ≤ f_h            the water balance of each plant h       (5b)
//! x_h and w_h within their ranges                                                 (5c), (5d)
//! e ≤ Σ_h g_h(w_h, x_h)                   the energy that is sold                 (5e), (5g)
//! e within its range                                                              (5f)
//! r ≤ envelope(e) + slope × e²            its revenue                             (10), (11)
//! ```
//!
//! The f of a plant includes the x of those upstream, whose g takes only the part of x that goes through the turbines.
//! With a constant head, g is a concave quadratic; otherwise see [`head`](super::head). The
//! *elastic* form has no revenue. In its place a violation v ≥ 0 loosens the balances and the
//! energy, each by v times its scale.

use super::head::{OperatingPoint, VariableHead};
use super::interval::Interval;
use super::market::Breakpoint;
use super::problem::ByNode;
use super::ranges::Ranges;
use super::scaled::{Constraint, ScaledProgram, Square};
use super::subtree::{State, Subtree};
use solvers::{Affine, VariableId};

/// A level is scaled like its plant's releases, but by at least this share of its range.
const LEAST_LEVEL_SCALE: f64 = 0.1;
/// A revenue is scaled like the profit, but by at least this share of its greatest size.
const LEAST_REVENUE_SCALE: f64 = 0.1;
/// A revenue may be this share of its scale below the least there is, so that its range has an interior.
const REVENUE_ROOM: f64 = 0.01;

/// Writes the nodes of a subtree into a program.
pub(super) struct Constraints<'a> {
    pub subtree: &'a Subtree<'a>,
    pub ranges: &'a Ranges,
    /// x, by position and plant.
    pub release: &'a ByNode<VariableId>,
    /// `None` for a relaxation.
    pub centre: Option<Centre<'a>>,
    pub is_elastic: bool,
    /// Whether the elastic form loosens only the energy.
    pub keeps_balances: bool,
}

/// The releases at which an inner approximation is exact.
pub(super) struct Centre<'a> {
    pub release: &'a ByNode,
    /// What they lead to.
    pub states: Vec<State>,
    /// The share by which the energy, and the water from upstream, must exceed what is required.
    pub margin: f64,
}

/// The variables of one node, other than its releases.
pub(super) struct NodeVariables {
    /// e.
    pub sold: VariableId,
    /// (5e) and (5g).
    pub supply: Constraint,
    /// The node's part in the objective: r, or in the elastic form v.
    pub score: VariableId,
    /// By plant.
    pub balances: Vec<Balance>,
    /// g, for each plant with a variable head.
    pub energy: Vec<Option<VariableId>>,
}

/// The water balance of one plant at one node.
pub(super) struct Balance {
    /// w.
    pub level: VariableId,
    pub row: usize,
    /// What the row was divided by.
    pub scale: f64,
}

impl Constraints<'_> {
    /// Adds the node at a position, given the variables of its parent.
    pub fn add_node(
        &self,
        program: &mut ScaledProgram,
        position: usize,
        parent: Option<&NodeVariables>,
    ) -> NodeVariables {
        let (problem, node) = (self.subtree.problem, self.subtree.nodes[position]);
        let (hours, market, required) = (problem.hours(node), &problem.markets[node], problem.required_energy(node));

        // 1. What is sold, and what that earns.
        let envelope = market.envelope(self.ranges.steps[position], self.ranges.most_energy(self.subtree, position));
        let sold_range = Interval::new(envelope[0].energy, envelope[envelope.len() - 1].energy);
        let size = sold_range.width() + required;
        let energy_scale = if size > 0.0 { size } else { problem.scales.energy };
        let sold = program.variable(sold_range, energy_scale);
        let violation = self.is_elastic.then(|| program.variable(Interval::at_least(0.0), 1.0));
        let score = violation.unwrap_or_else(|| self.add_revenue(program, sold, &envelope, market.slope));

        // 2. Each plant's water and energy. `surplus` is the linear part of Σ g − e.
        let mut surplus = -sold;
        if let Some(violation) = violation {
            surplus = surplus + energy_scale * violation;
        }
        if let Some(centre) = &self.centre {
            surplus = surplus - centre.margin * required;
        }
        let (mut balances, mut energy, mut losses) = (Vec::new(), Vec::new(), Vec::new());
        for plant in 0..problem.case.plants.len() {
            let release = self.add_turbined(program, position, plant);
            let level_before = parent.map(|parent| parent.balances[plant].level);
            let balance =
                self.add_balance(program, position, plant, level_before, violation.filter(|_| !self.keeps_balances));
            let power = problem.case.plants[plant].power;
            if let Some(fixed_level) = power.level {
                let head = power.head(fixed_level);
                surplus = surplus + head * power.sigma * hours + head * power.nu * release;
                losses.push(Square { weight: -head * power.rho / hours, base: release.into() });
                energy.push(None);
            } else {
                let made = self.add_variable_head(program, position, plant, release, balance.level);
                surplus = surplus + made;
                energy.push(Some(made));
            }
            balances.push(balance);
        }

        // 3. No more is sold than is made.
        let supply = program.constrain_squares(&losses, surplus, energy_scale);
        NodeVariables { sold, supply, score, balances, energy }
    }

    /// The part of a release that goes through the turbines, which is a variable of its own only above another plant.
    fn add_turbined(&self, program: &mut ScaledProgram, position: usize, plant: usize) -> VariableId {
        let (problem, release) = (self.subtree.problem, self.release[position][plant]);
        if problem.river.downstream[plant].is_none() {
            return release;
        }
        let (range, scale) = (self.ranges.turbined(self.subtree, position, plant), problem.scales.water[plant]);
        let turbined = program.variable(range, scale);
        program.constrain_not_negative(release - turbined, scale);
        turbined
    }

    /// Adds a level and its balance (5b).
    fn add_balance(
        &self,
        program: &mut ScaledProgram,
        position: usize,
        plant: usize,
        level_before: Option<VariableId>,
        violation: Option<VariableId>,
    ) -> Balance {
        let (problem, range) = (self.subtree.problem, self.ranges.level[position][plant]);
        let scale = problem.scales.water[plant].max(LEAST_LEVEL_SCALE * range.width());
        let level = program.shifted_variable(range, scale);

        let mut used = level + self.release[position][plant];
        if let Some(violation) = violation {
            used = used - scale * violation;
        }
        let mut water = problem.inflow(self.subtree.nodes[position], plant);
        match level_before {
            Some(level_before) => used = used - level_before,
            None => water += self.subtree.start.levels[plant],
        }
        for &above in &problem.river.upstream[plant] {
            used = used - self.release[position][above];
        }
        if let Some(centre) = self.centre.as_ref().filter(|_| problem.river.is_fed(plant)) {
            water -= centre.margin * scale;
        }

        let data = &problem.case.plants[plant];
        let cannot_spill = data.spills_only_when_full() && range.upper < data.max && !self.is_elastic;
        let limits = if cannot_spill { Interval::point(water) } else { Interval::at_most(water) };
        Balance { level, row: program.constrain(&used, limits, scale), scale }
    }

    /// Adds r, with one constraint for each segment of the envelope.
    fn add_revenue(
        &self,
        program: &mut ScaledProgram,
        sold: VariableId,
        envelope: &[Breakpoint],
        slope: f64,
    ) -> VariableId {
        let revenues = || envelope.iter().map(|point| point.revenue);
        let money = self.subtree.problem.scales.money;
        let scale = revenues().fold(money, |scale, revenue| scale.max(LEAST_REVENUE_SCALE * revenue.abs()));
        let lowest = revenues().fold(f64::INFINITY, f64::min) + slope * envelope[envelope.len() - 1].energy.powi(2);
        let highest = revenues().fold(f64::NEG_INFINITY, f64::max);
        let revenue = program.variable(Interval::new(lowest - REVENUE_ROOM * scale, highest), scale);

        let mut add_segment = |from: Breakpoint, gradient: f64| {
            let line = Affine::from(from.revenue - gradient * from.energy) + gradient * sold;
            program.constrain_squares(&[Square { weight: -slope, base: sold.into() }], line - revenue, scale);
        };
        if let &[only] = envelope {
            add_segment(only, 0.0);
        }
        for (&from, to) in envelope.iter().zip(&envelope[1..]) {
            add_segment(from, (to.revenue - from.revenue) / (to.energy - from.energy));
        }
        revenue
    }

    fn add_variable_head(
        &self,
        program: &mut ScaledProgram,
        position: usize,
        plant: usize,
        release: VariableId,
        level: VariableId,
    ) -> VariableId {
        let problem = self.subtree.problem;
        let head = VariableHead {
            power: problem.case.plants[plant].power,
            hours: problem.hours(self.subtree.nodes[position]),
            release,
            level,
            release_range: self.ranges.turbined(self.subtree, position, plant),
            level_range: self.ranges.level[position][plant],
            energy_range: self.ranges.energy(self.subtree, position, plant),
            water_scale: problem.scales.water[plant],
            energy_scale: problem.scales.energy,
        };
        let exact_at = self.centre.as_ref().map(|centre| OperatingPoint {
            release: problem.turbined(self.subtree.nodes[position], plant, centre.release[position][plant]),
            level: centre.states[position].levels[plant].max(head.level_range.lower),
        });
        head.add_energy(program, exact_at)
    }
}
