//! What one unit does at given prices λ of energy and μ of reserve: subproblem (39) of Nowak (1996),
//!
//! ```text
//! min E Σₜ [fuel cost + start cost − λ output − μ reserve].
//! ```
//!
//! It is solved without the ramps first. Most units then rest or run flat out throughout, and so keep them.

use super::levels::Levels;
use super::ramps::Ramps;
use super::schedule::{Schedule, Scheduler};
use super::trajectory::{self, Costs, Trajectory};
use super::{CostPoint, Unit};

/// λ and μ by node.
pub(super) struct Prices {
    pub energy: Vec<f64>,
    pub reserve: Vec<f64>,
}

pub(super) struct Responder<'a> {
    scheduler: &'a Scheduler<'a>,
    /// If the unit has ramps.
    levels: Option<Levels>,
}

pub(super) struct Response {
    pub schedule: Schedule,
    /// Its output above the least at each node; where it rests, what that would be without ramps.
    pub above_least: Vec<f64>,
    /// Its reserve, where it runs.
    pub reserve: Vec<f64>,
}

impl<'a> Responder<'a> {
    pub fn new(scheduler: &'a Scheduler<'a>) -> Self {
        Self { scheduler, levels: Ramps::of(scheduler.unit).can_bind().then(|| Levels::of_outputs(scheduler.unit)) }
    }

    pub fn respond(&self, probabilities: &[f64], prices: &Prices) -> Response {
        // 1. Without ramps, the best output at each node does not depend on the others.
        let (unit, tree) = (self.scheduler.unit, self.scheduler.tree);
        let (least, most) = (unit.min_load().mw, unit.full_load().mw);
        let by_node = || prices.energy.iter().zip(&prices.reserve);
        let best = by_node().map(|(&energy, &reserve)| best_output(unit, energy, reserve));
        let (net_costs, mut above_least): (Vec<f64>, Vec<f64>) =
            best.map(|point| (point.cost, point.mw - least)).unzip();
        let mut schedule = self.scheduler.cheapest(probabilities, &net_costs);
        let Some(levels) = &self.levels else {
            let reserve = above_least.iter().map(|above| most - least - above).collect();
            return Response { schedule, above_least, reserve };
        };

        // 2. With them.
        let ramps = &levels.ramps;
        let is_steady = |node: usize| match ramps.initial {
            Some(initial) => schedule.on[node] && initial == ramps.range && above_least[node] == ramps.range,
            None => !schedule.on[node],
        };
        if !(0..probabilities.len()).all(is_steady) {
            let fuel: Vec<f64> = levels.heights.iter().map(|height| unit.fuel_cost(least + height)).collect();
            let mut running = Vec::with_capacity(probabilities.len() * fuel.len());
            for (energy, reserve) in by_node() {
                let net = |(fuel, height): (&f64, &f64)| fuel - energy * (least + height) + reserve * height;
                running.extend(fuel.iter().zip(&levels.heights).map(net));
            }
            let costs = Costs { weights: probabilities, running: &running, reserve_prices: &prices.reserve };
            let Trajectory { cost, levels: chosen } = trajectory::cheapest(self.scheduler, levels, costs);
            schedule = Schedule { cost, on: chosen.iter().map(Option::is_some).collect() };
            for (above, level) in above_least.iter_mut().zip(chosen) {
                *above = level.map_or(*above, |level| levels.heights[level]);
            }
        }
        let reserve =
            |node: usize| ramps.available_at(tree, &schedule.on, |at| above_least[at], node) - above_least[node];
        let reserve = (0..probabilities.len()).map(reserve).collect();
        Response { schedule, above_least, reserve }
    }
}

/// The best output of a running unit, and its cost net of what it earns. It is a corner of the curve.
fn best_output(unit: &Unit, energy_price: f64, reserve_price: f64) -> CostPoint {
    let net = |&CostPoint { mw, cost }: &CostPoint| CostPoint {
        mw,
        cost: cost - energy_price * mw - reserve_price * (unit.full_load().mw - mw),
    };
    let none = CostPoint { mw: 0.0, cost: f64::INFINITY };
    unit.piecewise_production
        .iter()
        .map(net)
        .fold(none, |best, other| if other.cost < best.cost { other } else { best })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hydro_thermal::part::Part;
    use crate::hydro_thermal::program::{Builder, Scope};
    use crate::hydro_thermal::unit_rows::UnitRows;
    use crate::hydro_thermal::{HydroThermal, Startup, Tree};
    use rand::{RngExt, SeedableRng};
    use solvers::{Highs, Outcome};

    /// The same subproblem as a mixed-integer program.
    fn by_highs(unit: &Unit, tree: &Tree, prices: &Prices) -> f64 {
        let nodes = tree.node_count();
        // This demand makes the program's unit of energy 1.
        let case =
            HydroThermal::new(vec![unit.clone()], Vec::new(), tree.clone(), vec![100.0; nodes], vec![0.0; nodes]);
        let (part, probabilities) = (Part::all_units(&case, (0..nodes).collect()), tree.probabilities());
        let scope = Scope::new(&case, &part, false);
        let mut builder = Builder::new(&case, probabilities.iter().map(|probability| -probability).collect());
        let rows = UnitRows::new(&mut builder, &scope, 0, None, &part.freedom[0]);
        for (node, probability) in probabilities.into_iter().enumerate() {
            let output = unit.min_load().mw * rows.on(node) + rows.above_least(node);
            let income = prices.energy[node] * output + prices.reserve[node] * rows.add_ramps(&mut builder, node);
            builder.linear.constant += probability * income.constant;
            income.terms.iter().for_each(|&(at, price)| builder.linear.variables[at].gain += probability * price);
        }
        let mut highs = Highs::new(&builder.linear).unwrap();
        highs.set_gap(0.0).unwrap();
        let Ok(Outcome::Optimal { bound, .. }) = highs.solve(None) else { panic!() };
        -bound
    }

    #[test]
    fn it_is_exact_for_ramps_that_are_multiples_of_each_other_and_else_a_bound() {
        for seed in 0..500 {
            let random = &mut rand_pcg::Pcg64::seed_from_u64(seed);
            let nodes: usize = random.random_range(1..14);
            let parent = |node: usize| (node > 0).then(|| random.random_range(node.saturating_sub(2)..node));
            let tree = Tree::with_equal_probabilities(&(0..nodes).map(parent).collect::<Vec<_>>()).unwrap();
            let curve = [(4.0, 40.0), (7.3, 66.4), (14.0, 146.8)].map(|(mw, cost)| CostPoint { mw, cost });
            let mut unit = Unit::new("", curve.into());
            [unit.time_up_minimum, unit.time_down_minimum, unit.time_up_t0, unit.time_down_t0] =
                [(); 4].map(|()| random.random_range(0..5));
            (unit.unit_on_t0, unit.must_run) = (random.random_bool(0.5), random.random_bool(0.1));
            unit.startup = [2, 4].map(|lag| Startup { lag, cost: random.random_range(0.0..20.0) }).into();
            [unit.ramp_startup_limit, unit.ramp_shutdown_limit, unit.power_output_t0] =
                [(); 3].map(|()| Some(random.random_range(4.0..14.0)));
            let (ramp, ratio) = (random.random_range(2.5..12.0), [1.0, 2.0, 0.5, 1.13][seed as usize % 4]);
            (unit.ramp_up_limit, unit.ramp_down_limit) = (Some(ramp), Some(ratio * ramp));
            if unit.check(0).is_err() {
                continue;
            }
            let mut series =
                |low: f64, high: f64| (0..nodes).map(|_| random.random_range(low..high).max(0.0)).collect();
            let prices = Prices { energy: series(0.0, 20.0), reserve: series(-4.0, 6.0) };

            let scheduler = Scheduler::new(&unit, &tree);
            let Response { schedule, above_least, reserve } =
                Responder::new(&scheduler).respond(&tree.probabilities(), &prices);
            let (starts, exact) = (unit.start_costs(&tree, &schedule.on), by_highs(&unit, &tree, &prices));
            let net_cost = |node: usize| {
                let output = 4.0 + above_least[node];
                let income = prices.energy[node] * output + prices.reserve[node] * reserve[node];
                f64::from(schedule.on[node]) * (starts[node] + unit.fuel_cost(output) - income)
            };
            let replayed = tree.expectation(&(0..nodes).map(net_cost).collect::<Vec<f64>>()).unwrap();
            assert!((replayed - schedule.cost).abs() < 1e-6 && schedule.cost < exact + 1e-6, "{seed}");
            assert!(ratio == 1.13 || (schedule.cost - exact).abs() < 1e-6, "{seed}: {} {exact}", schedule.cost);
        }
    }
}
