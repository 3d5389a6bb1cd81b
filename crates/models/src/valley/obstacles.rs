//! The limits that make a valley infeasible.
//!
//! Each scenario alone gets the releases that break its limits the least, and keep its levels if that can be done. It is
//! followed through the true model to its first breach. If those that fail even so are within the risk, the others are in
//! conflict. They then get such releases together.

use super::local::{Candidate, improve};
use super::outcome::{Breach, Obstacle};
use super::problem::{Problem, RISK_ROUNDING};
use super::ranges::Ranges;
use super::subproblem::{Approximation, Goal, Subproblem};
use super::subtree::{LEVEL_TOLERANCE, Subtree};
use crate::ModelError;
use cutgen::Countdown;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// One for each limit and period, the likeliest first. Some may be missing if the time runs out.
pub(super) fn find(problem: &Problem, risk: f64, deadline: Countdown<'_>) -> Result<Vec<Obstacle>, ModelError> {
    let alone = |&leaf: &usize| match out_of_reach(problem, leaf) {
        Some(obstacle) => Ok(vec![obstacle]),
        None => breaches(&Subtree::new(problem, &[leaf]), true, deadline),
    };
    let by_leaf: Vec<Vec<Obstacle>> = problem.leaves.par_iter().map(alone).collect::<Result<_, _>>()?;
    let mut found = by_leaf.concat();
    if found.iter().map(|obstacle| obstacle.probability).sum::<f64>() <= risk + RISK_ROUNDING {
        let possible = problem.leaves.iter().zip(&by_leaf).filter(|(_, found)| found.is_empty()).map(|(&leaf, _)| leaf);
        found.extend(breaches(&Subtree::new(problem, &possible.collect::<Vec<_>>()), false, deadline)?);
    }

    let mut merged = BTreeMap::new();
    for obstacle in found {
        let key = (problem.tree.stage(obstacle.breach.node), obstacle.breach.plant, obstacle.is_unavoidable);
        merged.entry(key).or_insert(Obstacle { probability: 0.0, ..obstacle }).probability += obstacle.probability;
    }
    let mut obstacles: Vec<Obstacle> = merged.into_values().collect();
    obstacles.sort_by(|a, b| b.probability.total_cmp(&a.probability));
    Ok(obstacles)
}

/// The first least level that a plant misses on its own inflow, though it releases nothing.
fn out_of_reach(problem: &Problem, leaf: usize) -> Option<Obstacle> {
    let (path, plants) = (Subtree::new(problem, &[leaf]), problem.case.plants.len());
    let states = path.replay(&vec![vec![0.0; plants]; path.nodes.len()]);
    path.nodes.iter().zip(&states).find_map(|(&node, state)| {
        (0..plants).filter(|&plant| !problem.river.is_fed(plant)).find_map(|plant| {
            let (least, breach) = (problem.least_level(node, plant), Breach { node, plant: Some(plant) });
            let (shortfall, probability) = (least - state.levels[plant], problem.probabilities[leaf]);
            let is_short = shortfall > LEVEL_TOLERANCE * least.abs().max(problem.scales.water[plant]);
            is_short.then_some(Obstacle { breach, shortfall, probability, is_unavoidable: true })
        })
    })
}

/// The first breach of each scenario that has one.
fn breaches(subtree: &Subtree<'_>, is_unavoidable: bool, deadline: Countdown<'_>) -> Result<Vec<Obstacle>, ModelError> {
    if deadline.expired() {
        return Ok(Vec::new());
    }
    let ranges = Ranges::new(subtree);
    let least = |goal| Subproblem::new(subtree, Approximation::Outer(&ranges), goal).solve(deadline);
    let solution = match least(Goal::MeanShortfall)?.solved() {
        None => least(Goal::MeanViolation)?.solved(),
        solution => solution,
    };
    let Some(solution) = solution else { return Ok(Vec::new()) };
    let mut nearest = Candidate::from_solution(subtree, solution);
    if nearest.worst_profit.is_infinite() {
        // A breach may come only from the relaxation, or from the solver's last digits.
        let improved = improve(subtree, nearest.clone(), 0.0, f64::MIN, deadline)?;
        nearest = if improved.worst_profit.is_finite() { improved } else { nearest };
    }

    let (problem, states) = (subtree.problem, subtree.replay(&nearest.release));
    let obstacle = |&end: &usize| {
        let breach @ Breach { node, plant } = states[end].breach?;
        let state = &states[subtree.nodes.binary_search(&node).ok()?];
        let shortfall = match plant {
            Some(plant) => problem.least_level(node, plant) - state.levels[plant],
            None => problem.markets[node].least() - state.made,
        };
        Some(Obstacle { breach, shortfall, probability: problem.probabilities[subtree.nodes[end]], is_unavoidable })
    };
    Ok(subtree.ends.iter().filter_map(obstacle).collect())
}
