//! What a plan costs, and by how much it misses demand and reserve. All of it follows from the data and from the outputs of
//! the units and the plants.

use super::ramps::Ramps;
use super::{Commitment, HydroThermal, Obstacle};

/// A miss of fewer energy tolerances is a solver's rounding.
pub(super) const LEAST_MISS: f64 = 10.0;
/// A plan must be cheaper by this share to count as better.
const LEAST_GAIN: f64 = 1e-10;

/// A plan that keeps the limits of every unit and plant, but perhaps not the demand and the reserve.
#[derive(Clone)]
pub(super) struct Draft {
    pub plan: Commitment,
    /// By node: the energy that is lacking or too much, and that has no price.
    pub misses: Vec<f64>,
}

impl Draft {
    /// Works out the renewable outputs, what is unserved, and the objective (19) of Nowak (1996).
    pub fn new(case: &HydroThermal, mut plan: Commitment) -> Self {
        let (tree, probabilities) = (&case.tree, case.tree.probabilities());
        let nodes = probabilities.len();

        // 1. The units and the plants.
        let (mut open_demand, mut open_reserve) = (case.demand.clone(), case.reserve.clone());
        plan.objective = 0.0;
        for ((unit, on), output) in case.units.iter().zip(&plan.on).zip(&plan.output) {
            let (starts, ramps) = (unit.start_costs(tree, on), Ramps::of(unit));
            let above_least = |node: usize| output[node] - unit.min_load().mw;
            for node in (0..nodes).filter(|&node| on[node]) {
                plan.objective += probabilities[node] * (starts[node] + unit.fuel_cost(output[node]));
                open_demand[node] -= output[node];
                open_reserve[node] -= ramps.available_at(tree, on, above_least, node) - above_least(node);
            }
        }
        for (index, plant) in case.plants.iter().enumerate() {
            (0..nodes).for_each(|node| open_demand[node] -= plan.generate[index][node] - plan.pump[index][node]);
            let left: f64 = tree.leaves().map(|leaf| probabilities[leaf] * plan.level[index][leaf]).sum();
            plan.objective -= plant.conditions.final_value.unwrap_or(0.0) * left;
        }

        // 2. The renewables fill what is open, each with the same share of its range.
        plan.renewable_output = vec![Vec::with_capacity(nodes); case.renewables.len()];
        for (node, open) in open_demand.iter_mut().enumerate() {
            let [least, most] = case.renewable_range(node);
            let used = open.clamp(least, most);
            let share = if most > least { (used - least) / (most - least) } else { 0.0 };
            for (outputs, renewable) in plan.renewable_output.iter_mut().zip(&case.renewables) {
                let (least, most) = (renewable.power_output_minimum[node], renewable.power_output_maximum[node]);
                outputs.push((least + share * (most - least)).min(most));
            }
            *open -= used;
        }

        // 3. What is still open is paid for if it has a price, and else missed.
        let least_miss = LEAST_MISS * case.energy_tolerance();
        let real = |amount: f64| if amount > least_miss { amount } else { 0.0 };
        let mut misses: Vec<f64> = open_demand.iter().map(|open| real(-open)).collect();
        let mut unserved = |open: &[f64], whole: &[f64], price: Option<f64>| -> Vec<f64> {
            let paid = |node: usize| price.map_or(0.0, |_| real(open[node]).min(whole[node].max(0.0)));
            for node in 0..nodes {
                misses[node] += real(open[node] - paid(node));
                plan.objective += probabilities[node] * price.unwrap_or(0.0) * paid(node);
            }
            price.map_or(Vec::new(), |_| (0..nodes).map(paid).collect())
        };
        let unserved_demand = unserved(&open_demand, &case.demand, case.unserved_demand_price);
        let unserved_reserve = unserved(&open_reserve, &case.reserve, case.unserved_reserve_price);
        Self { plan: Commitment { unserved_demand, unserved_reserve, ..plan }, misses }
    }

    /// The sum of the misses.
    pub fn missed(&self) -> f64 {
        self.misses.iter().sum()
    }

    pub fn is_feasible(&self) -> bool {
        self.missed() == 0.0
    }

    /// Its earliest miss.
    pub fn first_miss(&self, case: &HydroThermal) -> Option<Obstacle> {
        let node =
            (0..self.misses.len()).filter(|&node| self.misses[node] > 0.0).min_by_key(|&node| case.tree.stage(node))?;
        let (plan, sum) = (&self.plan, |all: &[Vec<f64>]| all.iter().map(|series| series[node]).sum::<f64>());
        let supply = sum(&plan.output) + sum(&plan.renewable_output) + sum(&plan.generate) - sum(&plan.pump);
        let is_surplus = supply - case.demand[node] > LEAST_MISS * case.energy_tolerance();
        Some(Obstacle::of(node, if is_surplus { -self.misses[node] } else { self.misses[node] }))
    }

    /// Whether it misses less than another, or as much at a lower cost.
    pub fn beats(&self, other: &Self) -> bool {
        let (own, others) = (self.missed(), other.missed());
        let is_cheaper = self.plan.objective < other.plan.objective - LEAST_GAIN * other.plan.objective.abs();
        own < others * (1.0 - LEAST_GAIN) || (own <= others * (1.0 + LEAST_GAIN) && is_cheaper)
    }

    /// The plan, if it misses nothing.
    pub fn into_plan(self) -> Option<Commitment> {
        self.is_feasible().then_some(self.plan)
    }
}

impl Commitment {
    /// Nothing runs, and nothing is stored.
    pub(super) fn blank(case: &HydroThermal) -> Self {
        let zeros = |count: usize| vec![vec![0.0; case.demand.len()]; count];
        Self {
            objective: 0.0,
            on: vec![vec![false; case.demand.len()]; case.units.len()],
            output: zeros(case.units.len()),
            generate: zeros(case.plants.len()),
            pump: zeros(case.plants.len()),
            spill: zeros(case.plants.len()),
            level: zeros(case.plants.len()),
            renewable_output: Vec::new(),
            unserved_demand: Vec::new(),
            unserved_reserve: Vec::new(),
            price: vec![0.0; case.demand.len()],
        }
    }

    /// Moves a unit's outputs as little as its schedule and its ramps demand.
    pub(super) fn keep_ramps(&mut self, case: &HydroThermal, index: usize) {
        let (unit, on, output) = (&case.units[index], &self.on[index], &mut self.output[index]);
        let (least, most) = (unit.min_load().mw, unit.full_load().mw);
        let above_least = Ramps::of(unit).follow(&case.tree, on, |node| output[node] - least);
        for ((output, above), &on) in output.iter_mut().zip(above_least).zip(on) {
            *output = if on { (least + above).min(most) } else { 0.0 };
        }
    }
}
