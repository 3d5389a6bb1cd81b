//! The quantile leaves most releases open. This makes the most of them for the other scenarios.
//!
//! ```text
//! maximise    the mean profit of the scenarios that hold
//! subject to  each of them still earns the quantile, less an allowance
//! ```
//!
//! Then it plans for the scenarios that were given up, and keeps the water that need not pass the turbines. Lodi et al.
//! (2016) have none of these steps.

use super::local::{Candidate, step};
use super::problem::{ByNode, Problem};
use super::ranges::Ranges;
use super::subproblem::{Approximation, Goal, Subproblem, VIOLATION_TOLERANCE};
use super::subtree::{State, Subtree};
use crate::ModelError;
use cutgen::Countdown;
use rayon::prelude::*;

/// The programs use this share of the allowance. The rest is for the solver's inaccuracy.
const ALLOWANCE_SHARE_OF_PROGRAM: f64 = 0.5;
/// With a variable head each local step is exact only at its start, so several are taken.
const STEPS_WITH_VARIABLE_HEAD: usize = 3;
/// The least water that must pass the turbines is found to a millionth of what the solver let pass.
const BISECTIONS: usize = 21;

/// Releases for some nodes.
struct PartialPlan<'a> {
    subtree: Subtree<'a>,
    release: ByNode,
}

/// Improves releases for the whole tree, whose `quantile` may fall by `allowance`.
pub(super) fn polish(
    problem: &Problem,
    release: &mut ByNode,
    quantile: f64,
    allowance: f64,
    deadline: Countdown<'_>,
) -> Result<(), ModelError> {
    let states = Subtree::whole(problem).replay(release);
    let kept: Vec<usize> = problem.leaves.iter().copied().filter(|&leaf| states[leaf].profit() >= quantile).collect();

    let branches = Subtree::branches(problem, release, &kept);
    let raise = |branch: &Subtree<'_>| {
        if deadline.expired() {
            return Ok(branch.gather(release));
        }
        let aim = quantile - ALLOWANCE_SHARE_OF_PROGRAM * allowance;
        raise_mean(branch, branch.gather(release), aim, quantile - allowance, deadline)
    };
    let raised: Vec<ByNode> = branches.par_iter().map(raise).collect::<Result<_, _>>()?;
    branches.iter().zip(&raised).for_each(|(branch, raised)| branch.scatter(raised, release));

    plan_other_nodes(problem, release, &kept, deadline)?;
    keep_water(problem, release, deadline);
    Ok(())
}

/// Lets less water past the turbines wherever no scenario is the poorer for it. The solver leaves what is free half open.
fn keep_water(problem: &Problem, release: &mut ByNode, deadline: Countdown<'_>) {
    let whole = Subtree::whole(problem);
    for nodes in problem.tree.stages().into_iter().rev().filter(|_| problem.river.has_links()) {
        let states = whole.replay(release);
        for node in nodes.into_iter().take_while(|_| !deadline.expired()) {
            let before = problem.tree.parent(node).map_or(&whole.start, |parent| &states[parent]);
            let subtree = Subtree::from_node(problem, node, before.clone());
            let profits = |release: &ByNode| {
                let states = subtree.replay(release);
                subtree.ends.iter().map(|&end| states[end].profit()).collect::<Vec<f64>>()
            };
            let mut kept = subtree.gather(release);
            let to_match = profits(&kept);
            for &plant in problem.river.order.iter().rev() {
                // A bisection, which first tries none at all.
                let (mut too_little, mut enough) = (problem.turbined(node, plant, kept[0][plant]), kept[0][plant]);
                for trial in 0..BISECTIONS {
                    if enough <= too_little {
                        break;
                    }
                    kept[0][plant] = if trial == 0 { too_little } else { too_little.midpoint(enough) };
                    let is_as_good = profits(&kept).iter().zip(&to_match).all(|(profit, before)| profit >= before);
                    *(if is_as_good { &mut enough } else { &mut too_little }) = kept[0][plant];
                }
                kept[0][plant] = enough;
            }
            subtree.scatter(&kept, release);
        }
    }
}

/// Raises the mean profit by local steps. They aim at a worst profit of `aim`, and one of `least`
/// is accepted.
fn raise_mean(
    subtree: &Subtree<'_>,
    start: ByNode,
    aim: f64,
    least: f64,
    deadline: Countdown<'_>,
) -> Result<ByNode, ModelError> {
    let (problem, goal) = (subtree.problem, Goal::MeanProfit { at_least: aim });
    let weighted_profit = |release: &ByNode| {
        let states = subtree.replay(release);
        subtree.ends.iter().map(|&end| states[end].profit() * problem.weight(subtree.nodes[end])).sum::<f64>()
    };

    // Local steps keep their price steps. The relaxation may lead to better ones.
    let mut starts = vec![start.clone()];
    if !problem.is_convex() {
        let relaxation = Subproblem::new(subtree, Approximation::Outer(&Ranges::new(subtree)), goal);
        starts.extend(relaxation.solve(deadline)?.solved().map(|solution| solution.release));
    }

    let steps = if problem.has_variable_head() { STEPS_WITH_VARIABLE_HEAD } else { 1 };
    let mut best = start;
    for mut centre in starts {
        for _ in 0..steps {
            let Some(solution) = step(subtree, &centre, goal, deadline)? else { break };
            let candidate = Candidate::from_solution(subtree, solution);
            if candidate.worst_profit >= least && weighted_profit(&candidate.release) > weighted_profit(&best) {
                best.clone_from(&candidate.release);
            }
            centre = candidate.release;
        }
    }
    Ok(best)
}

/// Plans the nodes that no `kept` scenario passes, period by period.
fn plan_other_nodes(
    problem: &Problem,
    release: &mut ByNode,
    kept: &[usize],
    deadline: Countdown<'_>,
) -> Result<(), ModelError> {
    let whole = Subtree::whole(problem);
    let mut is_planned = vec![false; release.len()];
    Subtree::new(problem, kept).nodes.into_iter().for_each(|node| is_planned[node] = true);
    for nodes in problem.tree.stages().into_iter().skip(1) {
        let states = whole.replay(release);
        let plan = |&node: &usize| {
            let before = problem.tree.parent(node).map_or(&whole.start, |parent| &states[parent]);
            let can_rescue = before.breach.is_none() && !deadline.expired();
            let rescued = if can_rescue { rescue(problem, node, before, deadline)? } else { None };
            Ok(rescued.unwrap_or_else(|| release_all_to_spare(problem, node, before)))
        };
        let unplanned: Vec<usize> = nodes.into_iter().filter(|&node| !is_planned[node]).collect();
        for plan in unplanned.par_iter().map(plan).collect::<Result<Vec<_>, ModelError>>()? {
            plan.subtree.scatter(&plan.release, release);
            plan.subtree.nodes.iter().for_each(|&node| is_planned[node] = true);
        }
    }
    Ok(())
}

/// A plan from `node` on for the scenarios that break no limit when the mean violation is least.
fn rescue<'a>(
    problem: &'a Problem,
    node: usize,
    before: &State,
    deadline: Countdown<'_>,
) -> Result<Option<PartialPlan<'a>>, ModelError> {
    let all = Subtree::from_node(problem, node, before.clone());
    let elastic = Subproblem::new(&all, Approximation::Outer(&Ranges::new(&all)), Goal::MeanViolation);
    let Some(solution) = elastic.solve(deadline)?.solved() else { return Ok(None) };

    let scenarios = all.leaves().into_iter().zip(solution.violations);
    let feasible: Vec<usize> =
        scenarios.filter(|&(_, violation)| violation < VIOLATION_TOLERANCE).map(|(leaf, _)| leaf).collect();
    if feasible.is_empty() {
        return Ok(None);
    }
    let subtree = Subtree::below(problem, node, before.clone(), &feasible);
    let positions = subtree.nodes.iter().filter_map(|node| all.nodes.binary_search(node).ok());
    let mut start = positions.map(|position| solution.release[position].clone()).collect();
    subtree.repair(&mut start);
    let release = raise_mean(&subtree, start, f64::NEG_INFINITY, f64::NEG_INFINITY, deadline)?;
    Ok(Some(PartialPlan { subtree, release }))
}

/// Where no scenario can be carried out, this comes nearest to the least energy of the node.
fn release_all_to_spare<'a>(problem: &'a Problem, node: usize, before: &State) -> PartialPlan<'a> {
    let subtree = Subtree::below(problem, node, before.clone(), &[node]);
    let mut release = vec![vec![f64::INFINITY; before.levels.len()]];
    subtree.repair(&mut release);
    PartialPlan { subtree, release }
}
