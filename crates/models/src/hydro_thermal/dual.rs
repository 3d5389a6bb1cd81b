//! The Lagrangian dual of Nowak (1996), section 3. With prices λ on the demand (27) and μ ≥ 0 on the
//! reserve (28) at each node, every unit and plant plans for itself:
//!
//! ```text
//! D(λ, μ) = Σᵢ min E Σₜ [Bᵢ + Aᵢ − λ pᵢ − μ (uᵢ pᵢ_max − pᵢ)]    units (39)
//!         − Σⱼ max E Σₜ λ (sⱼ − wⱼ)                              plants (40)
//!         + E Σₜ (λ demand + μ reserve)                          (41)
//! ```
//!
//! The renewables give their most at a positive λ and their least otherwise, and what has a price below its multiplier
//! goes unserved.
//!
//! Every D is a lower bound on the cost. D is concave, and the demand and the reserve that those plans
//! leave unmet, times the probability of their node, are a supergradient. The paper leaves open how to
//! maximise it; here that is done by the proximal bundle method of [`cutgen::bundle`].

use super::response::{Prices, Responder, Response};
use super::schedule::Scheduler;
use super::{HydroThermal, Unit};
use crate::ModelError;
use cutgen::bundle::Bundle;
use rayon::prelude::*;

/// The weight of the newest schedules in their running mean, which thus spans some 30 steps.
const FORGETTING: f64 = 0.03;
/// The first step as a share of the first prices. It is short, since the merit order is a fair guess.
const FIRST_STEP: f64 = 0.05;

/// The variables of the bundle are all λ and then all μ, each times the root of its node's
/// probability, so that the steps are measured in mean square.
pub(super) struct Dual<'a> {
    case: &'a HydroThermal,
    responders: Vec<Responder<'a>>,
    /// The least and the greatest renewable output at each node.
    renewables: Vec<[f64; 2]>,
    probabilities: Vec<f64>,
    scales: Vec<f64>,
    bundle: Bundle,
    /// The best bound so far.
    pub bound: f64,
    /// For each unit and node, the share of recent steps in which it ran: a fractional commitment.
    pub mean_commitment: Vec<Vec<f64>>,
    /// The mean of its output above the least, over those steps.
    pub mean_output: Vec<Vec<f64>>,
    steps: usize,
}

/// D at some prices, and what the plans leave unmet at each node.
struct Relaxation {
    value: f64,
    unmet_demand: Vec<f64>,
    unmet_reserve: Vec<f64>,
    units: Vec<Response>,
}

impl<'a> Dual<'a> {
    /// Starts at the prices of the merit order, with the reserve free.
    pub fn new(case: &'a HydroThermal, schedulers: &'a [Scheduler<'a>]) -> Result<Self, ModelError> {
        let nodes = case.demand.len();
        let scales: Vec<f64> = case.weights().iter().map(|weight| weight.sqrt()).collect();
        let energy: Vec<f64> =
            merit_order_prices(case).iter().zip(&scales).map(|(price, scale)| price * scale).collect();
        let norm = energy.iter().map(|price| price * price).sum::<f64>().sqrt();
        let start = [energy, vec![0.0; nodes]].concat();
        let lower = [vec![f64::NEG_INFINITY; nodes], vec![0.0; nodes]].concat();
        Ok(Self {
            case,
            responders: schedulers.iter().map(Responder::new).collect(),
            renewables: (0..nodes).map(|node| case.renewable_range(node)).collect(),
            probabilities: case.tree.probabilities(),
            scales,
            bundle: Bundle::new(start, lower, if norm > 0.0 { FIRST_STEP * norm } else { 1.0 })?,
            bound: f64::NEG_INFINITY,
            mean_commitment: vec![vec![0.0; nodes]; case.units.len()],
            mean_output: vec![vec![0.0; nodes]; case.units.len()],
            steps: 0,
        })
    }

    /// The best prices so far.
    pub fn prices(&self) -> Prices {
        let (centre, _) = self.bundle.best();
        self.unscale(centre)
    }

    /// One step of the bundle method. Gives the gain that it still expects.
    pub fn step(&mut self) -> Result<f64, ModelError> {
        // 1. Solve the subproblems.
        let relaxation = self.relax(&self.unscale(self.bundle.point()))?;
        self.bound = self.bound.max(relaxation.value);

        // 2. Add their schedules to the mean, which is a plain one over the first steps.
        self.steps += 1;
        let newest = FORGETTING.max(1.0 / self.steps as f64);
        for ((shares, outputs), plan) in
            self.mean_commitment.iter_mut().zip(&mut self.mean_output).zip(&relaxation.units)
        {
            for (node, (share, output)) in shares.iter_mut().zip(outputs).enumerate() {
                *share += newest * (f64::from(plan.schedule.on[node]) - *share);
                *output += newest * (plan.above_least[node] - *output);
            }
        }

        // 3. Move the prices.
        let scaled = |(node, unmet): (usize, &f64)| unmet * self.probabilities[node] / self.scales[node];
        let unmet = relaxation.unmet_demand.iter().enumerate().chain(relaxation.unmet_reserve.iter().enumerate());
        let supergradient = unmet.map(scaled).collect();
        Ok(self.bundle.update(relaxation.value, supergradient)?)
    }

    fn unscale(&self, point: &[f64]) -> Prices {
        let (energy, reserve) = point.split_at(self.scales.len());
        let unscaled = |prices: &[f64]| prices.iter().zip(&self.scales).map(|(price, scale)| price / scale).collect();
        Prices { energy: unscaled(energy), reserve: unscaled(reserve) }
    }

    /// Solves the subproblems in parallel, and sums them in a fixed order.
    fn relax(&self, prices: &Prices) -> Result<Relaxation, ModelError> {
        let (case, nodes) = (self.case, self.probabilities.len());
        let (units, plants): (Vec<Response>, Result<Vec<_>, _>) = rayon::join(
            || self.responders.par_iter().map(|unit| unit.respond(&self.probabilities, prices)).collect(),
            || case.plants.par_iter().map(|plant| plant.site().solve(&case.tree, &prices.energy)).collect(),
        );

        // (41)
        let (mut value, mut unmet_demand, mut unmet_reserve) = (0.0, case.demand.clone(), case.reserve.clone());
        for (node, &[least, most]) in self.renewables.iter().enumerate() {
            let mut buy = |unmet: &mut f64, multiplier: f64, price: Option<f64>| {
                let price = price.filter(|&price| price < multiplier && *unmet > 0.0);
                value += self.probabilities[node] * price.unwrap_or(multiplier) * *unmet;
                *unmet = price.map_or(*unmet, |_| 0.0);
            };
            buy(&mut unmet_demand[node], prices.energy[node], case.unserved_demand_price);
            buy(&mut unmet_reserve[node], prices.reserve[node], case.unserved_reserve_price);
            let renewable = if prices.energy[node] > 0.0 { most } else { least };
            value -= self.probabilities[node] * prices.energy[node] * renewable;
            unmet_demand[node] -= renewable;
        }
        // (39)
        for (unit, Response { schedule, above_least, reserve }) in case.units.iter().zip(&units) {
            value += schedule.cost;
            for node in (0..nodes).filter(|&node| schedule.on[node]) {
                unmet_demand[node] -= unit.min_load().mw + above_least[node];
                unmet_reserve[node] -= reserve[node];
            }
        }
        // (40), by the plant's bound rather than its profit, so that rounding cannot raise D.
        for plan in plants? {
            value -= plan.bound;
            (0..nodes).for_each(|node| unmet_demand[node] -= plan.generate[node] - plan.pump[node]);
        }
        Ok(Relaxation { value, unmet_demand, unmet_reserve, units })
    }
}

/// At each node, the average cost at full load of the last unit needed, cheapest first.
fn merit_order_prices(case: &HydroThermal) -> Vec<f64> {
    struct Offer {
        price: f64,
        capacity: f64,
    }
    let offer = |unit: &Unit| Some(Offer { price: unit.full_load_average_cost()?, capacity: unit.full_load().mw });
    let mut offers: Vec<Offer> = case.units.iter().filter_map(offer).collect();
    offers.sort_by(|a, b| a.price.total_cmp(&b.price));
    // From here on, a capacity includes all cheaper ones.
    (1..offers.len()).for_each(|k| offers[k].capacity += offers[k - 1].capacity);
    let price = |needed: f64| {
        offers.iter().find(|offer| offer.capacity >= needed).or(offers.last()).map_or(0.0, |offer| offer.price)
    };
    (0..case.demand.len())
        .map(|node| price(case.demand[node] + case.reserve[node] - case.renewable_range(node)[1]))
        .collect()
}
