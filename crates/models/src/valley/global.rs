//! The best worst profit of a subtree, with a bound:
//!
//! ```text
//! v(S) = max over the releases of  min over the scenarios i in S of  profit_i
//! ```
//!
//! Where the model is convex, that is one [`Subproblem`]. Otherwise it is a spatial branch-and-bound
//! on the price steps and on the ranges of levels and releases, with the highest bound first. Lodi
//! et al. (2016) do not branch on either.

use super::branching::split;
use super::local::{Candidate, improve, step};
use super::plant_by_plant;
use super::problem::ByNode;
use super::ranges::Ranges;
use super::subproblem::{Answer, Approximation, Goal, Solution, Subproblem, VIOLATION_TOLERANCE};
use super::subtree::Subtree;
use crate::ModelError;
use cutgen::Countdown;

/// A local search goes on while a step gains this share of the tolerance.
pub(super) const LEAST_LOCAL_GAIN: f64 = 0.1;

/// The bound plant by plant takes time with the square of its cells, so they grow with the root of the branchings.
const CELLS_FOR_ONE_BRANCHING: usize = 16;
const MOST_CELLS: usize = 512;

/// A search ends as soon as one of these is met.
#[derive(Clone, Copy)]
pub(super) struct Stopping<'a> {
    /// The bound is this near the best profit.
    pub tolerance: f64,
    /// The bound is at most this.
    pub cutoff: f64,
    /// The best profit is at least this.
    pub target: f64,
    /// It has branched so many times.
    pub branchings: usize,
    pub deadline: Countdown<'a>,
}

/// v(S) lies between the worst profit of `best` and `bound`.
pub(super) struct Bracket {
    pub best: Candidate,
    /// −∞ if the scenarios cannot all hold.
    pub bound: f64,
}

/// A part of the ranges that is still to be searched.
struct Region {
    bound: f64,
    ranges: Ranges,
    relaxed: Box<Solution>,
}

/// Brackets v(S), starting from a guess at the releases.
pub(super) fn solve(subtree: &Subtree<'_>, guess: ByNode, stopping: Stopping<'_>) -> Result<Bracket, ModelError> {
    let mut best = Candidate::new(subtree, guess, vec![1.0; subtree.ends.len()]);
    if best.worst_profit >= stopping.target || stopping.deadline.expired() {
        return Ok(Bracket { best, bound: subtree.problem.scales.profit.upper });
    }
    let ranges = Ranges::new(subtree);
    match relax(subtree, &ranges, stopping)? {
        Answer::Solved(relaxed) => {
            best.multipliers.clone_from(&relaxed.multipliers);
            branch_and_bound(subtree, Region { bound: relaxed.bound, ranges, relaxed }, best, stopping)
        }
        answer => without_relaxation(subtree, &ranges, best, matches!(answer, Answer::Infeasible), stopping),
    }
}

fn relax(subtree: &Subtree<'_>, ranges: &Ranges, stopping: Stopping<'_>) -> Result<Answer, ModelError> {
    Subproblem::new(subtree, Approximation::Outer(ranges), Goal::WorstProfit).solve(stopping.deadline)
}

fn branch_and_bound(
    subtree: &Subtree<'_>,
    root: Region,
    mut best: Candidate,
    stopping: Stopping<'_>,
) -> Result<Bracket, ModelError> {
    // In ascending order of bound.
    let mut open = vec![root];
    // The highest bound of a region that is left without being searched.
    let mut bound_left = f64::NEG_INFINITY;
    // On all regions together.
    let mut ceiling = f64::INFINITY;
    let mut branchings: usize = 0;
    while let Some(region) = open.pop() {
        let is_enough = |candidate: &Candidate| {
            region.bound <= candidate.worst_profit + stopping.tolerance || candidate.worst_profit >= stopping.target
        };

        // 1. Make a plan of the relaxation. A local search follows if that is the best so far, and
        //    otherwise ever more rarely.
        let mut candidate = Candidate::new(subtree, region.relaxed.release.clone(), region.relaxed.multipliers.clone());
        let is_due = candidate.worst_profit > best.worst_profit || branchings == 0 || branchings.is_power_of_two();
        if is_due && !is_enough(&candidate) && !is_enough(&best) {
            candidate =
                improve(subtree, candidate, LEAST_LOCAL_GAIN * stopping.tolerance, stopping.target, stopping.deadline)?;
        }
        best = best.better(candidate);

        // 2. Stop. No open region has a higher bound than this one.
        let is_open = !is_enough(&best) && region.bound > stopping.cutoff && branchings < stopping.branchings;
        if is_open && branchings == 0 && subtree.problem.has_variable_head() {
            ceiling = bound_plant_by_plant(subtree, &region, &best, stopping)?;
        }
        if !is_open
            || ceiling <= stopping.cutoff.max(best.worst_profit + stopping.tolerance)
            || stopping.deadline.expired()
        {
            bound_left = bound_left.max(region.bound);
            break;
        }

        // 3. Branch, and bound both halves.
        branchings += 1;
        let Some(halves) = split(subtree, &region.ranges, &region.relaxed, region.bound) else {
            bound_left = bound_left.max(region.bound);
            continue;
        };
        for mut ranges in halves {
            ranges.tighten(subtree);
            match relax(subtree, &ranges, stopping)? {
                Answer::Solved(relaxed) => {
                    let bound = relaxed.bound.min(region.bound);
                    open.insert(open.partition_point(|other| other.bound <= bound), Region { bound, ranges, relaxed });
                }
                Answer::Infeasible => {}
                Answer::Unknown => bound_left = bound_left.max(region.bound),
            }
        }
    }
    Ok(Bracket { bound: bound_left.min(ceiling).max(best.worst_profit), best })
}

/// The lower of the bounds at the prices of the relaxation and at those of the best plan. The more branchings are allowed,
/// the more a fine grid is worth.
fn bound_plant_by_plant(
    subtree: &Subtree<'_>,
    root: &Region,
    best: &Candidate,
    stopping: Stopping<'_>,
) -> Result<f64, ModelError> {
    let cells = (CELLS_FOR_ONE_BRANCHING * stopping.branchings.isqrt()).min(MOST_CELLS);
    let local = step(subtree, &best.release, Goal::WorstProfit, stopping.deadline)?;
    let bound = |prices| plant_by_plant::bound(subtree, &root.ranges, prices, cells, stopping.deadline);
    Ok(local.iter().chain([&*root.relaxed]).map(bound).fold(f64::INFINITY, f64::min))
}

/// If the relaxation has no optimum, its elastic form tells whether the scenarios can all hold, and
/// by its multipliers which of them are in conflict.
fn without_relaxation(
    subtree: &Subtree<'_>,
    ranges: &Ranges,
    mut best: Candidate,
    mut is_infeasible: bool,
    stopping: Stopping<'_>,
) -> Result<Bracket, ModelError> {
    let elastic = Subproblem::new(subtree, Approximation::Outer(ranges), Goal::WorstViolation);
    if let Some(solution) = elastic.solve(stopping.deadline)?.solved() {
        is_infeasible |= solution.bound < -VIOLATION_TOLERANCE;
        best = best.better(Candidate::from_solution(subtree, solution));
    }
    Ok(Bracket { bound: if is_infeasible { best.worst_profit } else { subtree.problem.scales.profit.upper }, best })
}
