//! The Lagrangian dual: with prices on demand and reserve, each unit and plant plans for itself.

use super::schedule::Scheduler;
use super::{HydroThermal, Unit};
use crate::ModelError;
use cutgen::bundle::Bundle;
use rayon::prelude::*;

/// The weight of the newest schedules in their running mean.
const FORGETTING: f64 = 0.03;

/// The variables of the bundle are the prices times the root of their node's probability, so that
/// its steps are measured in mean square.
pub(super) struct Dual<'a> {
    case: &'a HydroThermal,
    schedulers: &'a [Scheduler<'a>],
    probabilities: Vec<f64>,
    scales: Vec<f64>,
    bundle: Bundle,
    /// The best bound so far.
    pub bound: f64,
    /// For each unit and node, the share of recent steps in which it ran.
    pub running: Vec<Vec<f64>>,
    steps: usize,
}

impl<'a> Dual<'a> {
    pub fn new(case: &'a HydroThermal, schedulers: &'a [Scheduler<'a>]) -> Result<Self, ModelError> {
        let nodes = case.demand.len();
        let scales: Vec<f64> = case.weights().iter().map(|weight| weight.sqrt()).collect();
        let mut start: Vec<f64> =
            merit_order_prices(case).iter().zip(&scales).map(|(price, scale)| price * scale).collect();
        let length = start.iter().map(|x| x * x).sum::<f64>().sqrt();
        start.resize(2 * nodes, 0.0);
        let lower = [vec![f64::NEG_INFINITY; nodes], vec![0.0; nodes]].concat();
        let bundle = Bundle::new(start, lower, if length > 0.0 { 0.05 * length } else { 1.0 })?;
        let running = vec![vec![0.0; nodes]; case.units.len()];
        Ok(Self {
            case,
            schedulers,
            probabilities: case.tree.probabilities(),
            scales,
            bundle,
            bound: f64::NEG_INFINITY,
            running,
            steps: 0,
        })
    }

    /// The best prices of energy and of reserve so far.
    pub fn prices(&self) -> [Vec<f64>; 2] {
        self.unscale(self.bundle.best().0)
    }

    fn unscale(&self, point: &[f64]) -> [Vec<f64>; 2] {
        <[&[f64]; 2]>::from(point.split_at(self.scales.len()))
            .map(|half| half.iter().zip(&self.scales).map(|(x, scale)| x / scale).collect())
    }

    /// One step of the bundle method. Gives the gain that it still expects.
    pub fn step(&mut self) -> Result<f64, ModelError> {
        let (case, [energy, reserve]) = (self.case, self.unscale(self.bundle.point()));
        let plan_unit = |(unit, scheduler): (&Unit, &Scheduler<'_>)| {
            let (running, outputs): (Vec<f64>, Vec<f64>) =
                energy.iter().zip(&reserve).map(|(&energy, &reserve)| best_output(unit, energy, reserve)).unzip();
            (scheduler.cheapest(&self.probabilities, &running), outputs)
        };
        let (units, plants) = rayon::join(
            || case.units.par_iter().zip(self.schedulers).map(plan_unit).collect::<Vec<_>>(),
            || {
                case.plants
                    .par_iter()
                    .map(|plant| plant.storage.solve(&case.tree, &energy))
                    .collect::<Result<Vec<_>, _>>()
            },
        );

        let (mut unserved, mut uncovered) = (case.demand.clone(), case.reserve.clone());
        let mut value: f64 = (0..energy.len())
            .map(|k| self.probabilities[k] * (energy[k] * unserved[k] + reserve[k] * uncovered[k]))
            .sum();
        self.steps += 1;
        let newest = FORGETTING.max(1.0 / self.steps as f64);
        for ((unit, ((cost, on), outputs)), running) in case.units.iter().zip(units).zip(&mut self.running) {
            value += cost;
            for node in 0..on.len() {
                let on = f64::from(on[node]);
                unserved[node] -= on * outputs[node];
                uncovered[node] -= on * (unit.most().mw - outputs[node]);
                running[node] += newest * (on - running[node]);
            }
        }
        for plan in plants? {
            value -= plan.bound;
            (0..unserved.len()).for_each(|node| unserved[node] -= plan.generate[node] - plan.pump[node]);
        }
        self.bound = self.bound.max(value);
        let scaled = |gaps: Vec<f64>| {
            gaps.into_iter().enumerate().map(|(node, gap)| gap * self.probabilities[node] / self.scales[node])
        };
        let supergradient = scaled(unserved).chain(scaled(uncovered)).collect();
        Ok(self.bundle.update(value, supergradient)?)
    }
}

/// The least cost of a running unit net of what it earns, and the output that gives it.
pub(super) fn best_output(unit: &Unit, energy: f64, reserve: f64) -> (f64, f64) {
    let net =
        |point: &super::CostPoint| (point.cost - energy * point.mw - reserve * (unit.most().mw - point.mw), point.mw);
    unit.piecewise_production
        .iter()
        .map(net)
        .fold((f64::INFINITY, 0.0), |best, own| if own.0 < best.0 { own } else { best })
}

/// At each node, the mean cost at full output of the last unit needed, cheapest first.
fn merit_order_prices(case: &HydroThermal) -> Vec<f64> {
    let mut order: Vec<(f64, f64)> = case
        .units
        .iter()
        .map(Unit::most)
        .filter(|most| most.mw > 0.0)
        .map(|most| (most.cost / most.mw, most.mw))
        .collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    (1..order.len()).for_each(|k| order[k].1 += order[k - 1].1);
    let price = |need: f64| order.iter().find(|unit| unit.1 >= need).or(order.last()).map_or(0.0, |unit| unit.0);
    case.demand.iter().zip(&case.reserve).map(|(demand, reserve)| price(demand + reserve)).collect()
}
