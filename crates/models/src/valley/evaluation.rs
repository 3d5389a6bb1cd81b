//! What releases for the whole tree come to in the true model.

use super::outcome::ValleyPlan;
use super::problem::{ByNode, Problem};
use super::subtree::Subtree;

/// A profit reaches the objective up to this share of it, which is only rounding.
const PROFIT_ROUNDING: f64 = 1e-9;
/// A probability is rounded to eleven decimals, so that 81 of 90 scenarios are 0.9, whatever their
/// sum comes to.
const PROBABILITY_DIGITS: f64 = 1e11;

/// The profit that is reached with probability 1 − risk; −∞ if too many scenarios break a limit.
pub(super) fn profit_quantile(problem: &Problem, release: &ByNode, risk: f64) -> f64 {
    let states = Subtree::whole(problem).replay(release);
    problem.quantile(problem.leaves.iter().map(|&leaf| states[leaf].profit()), risk)
}

/// The plan with these releases that aims at `objective`. It has no water values yet.
pub(super) fn evaluate(problem: &Problem, release: ByNode, objective: f64, risk: f64) -> ValleyPlan {
    let states = Subtree::whole(problem).replay(&release);
    let ends = || problem.leaves.iter().map(|&leaf| &states[leaf]);

    let (mut probability, mut expected_profit) = (0.0, 0.0);
    for (&leaf, end) in problem.leaves.iter().zip(ends()) {
        if end.profit() >= objective - PROFIT_ROUNDING * objective.abs() {
            probability += problem.probabilities[leaf];
        }
        if end.breach.is_none() {
            expected_profit += problem.probabilities[leaf] * end.earned;
        }
    }
    let quantile = problem.quantile(ends().map(|end| end.profit()), risk);
    let part_of_releases = |part: fn(f64, f64) -> f64| -> ByNode {
        let at_node = |(node, releases): (usize, &Vec<f64>)| {
            releases.iter().enumerate().map(|(plant, &all)| part(all, problem.turbined(node, plant, all))).collect()
        };
        release.iter().enumerate().map(at_node).collect()
    };
    ValleyPlan {
        objective,
        probability: (probability * PROBABILITY_DIGITS).round() / PROBABILITY_DIGITS,
        quantile: quantile.is_finite().then_some(quantile),
        expected_profit,
        scenario_profit: ends().map(|end| end.breach.is_none().then_some(end.earned)).collect(),
        breaches: ends().map(|end| end.breach).collect(),
        energy: states.iter().map(|state| state.sale.energy).collect(),
        level: states.iter().map(|state| state.levels.clone()).collect(),
        release: part_of_releases(|_, turbined| turbined),
        bypass: if problem.river.has_links() { part_of_releases(|all, turbined| all - turbined) } else { Vec::new() },
        water_value: None,
    }
}
