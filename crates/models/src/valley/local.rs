//! Improves releases through convex programs that hold only true plans.
//!
//! This is the convex–concave procedure (see Lipp and Boyd,
//! <https://doi.org/10.1007/s11081-015-9294-x>), and not part of Lodi et al. (2016):
//!
//! ```text
//! x_k+1 = argmax { worst profit of x : x in the inner approximation that is exact at x_k }
//! ```
//!
//! A true plan is in its own approximation, so a step loses nothing. The result is a local optimum.

use super::problem::ByNode;
use super::subproblem::{Approximation, Goal, Solution, Subproblem};
use super::subtree::Subtree;
use crate::ModelError;
use cutgen::Countdown;

/// Ends a procedure that goes on gaining a little.
const MOST_STEPS: usize = 25;
/// Steps that only reduce the violation, before a start is given up.
const MOST_RESTORATIONS: usize = 2;
/// The share by which plans stay clear of the least energy where they can, since the solver's
/// solutions are not exact.
const MARGIN: f64 = 3e-7;
/// Wider, so that the programs of the branches can still keep [`MARGIN`].
const TRUNK_MARGIN: f64 = 5.0 * MARGIN;

/// Releases for a subtree, with what they earn in the true model.
#[derive(Clone)]
pub(super) struct Candidate {
    pub release: ByNode,
    /// −∞ if a scenario breaks a limit.
    pub worst_profit: f64,
    /// Each scenario's share in holding that down, where it is known.
    pub multipliers: Vec<f64>,
}

impl Candidate {
    /// Repairs the releases and evaluates them.
    pub fn new(subtree: &Subtree<'_>, mut release: ByNode, multipliers: Vec<f64>) -> Self {
        subtree.repair(&mut release);
        Self { worst_profit: subtree.worst_profit(&release), release, multipliers }
    }

    pub fn from_solution(subtree: &Subtree<'_>, solution: Solution) -> Self {
        Self::new(subtree, solution.release, solution.multipliers)
    }

    /// `other` wins a tie.
    pub fn better(self, other: Self) -> Self {
        if other.worst_profit >= self.worst_profit { other } else { self }
    }
}

/// Solves the inner approximation at these releases: with a margin, or failing that without.
pub(super) fn step(
    subtree: &Subtree<'_>,
    release: &ByNode,
    goal: Goal,
    deadline: Countdown<'_>,
) -> Result<Option<Solution>, ModelError> {
    for margin in [MARGIN, 0.0].into_iter().take_while(|_| !deadline.expired()) {
        let subproblem = Subproblem::new(subtree, Approximation::Inner { release, margin }, goal);
        if let Some(solution) = subproblem.solve(deadline)?.solved() {
            return Ok(Some(solution));
        }
    }
    Ok(None)
}

/// The candidate's releases, moved clear of the least energy if that costs at most `allowance`. On
/// the very limit, the program of a branch has no interior and cannot be solved.
pub(super) fn with_margin(
    subtree: &Subtree<'_>,
    candidate: &Candidate,
    allowance: f64,
    deadline: Countdown<'_>,
) -> Result<ByNode, ModelError> {
    let approximation = Approximation::Inner { release: &candidate.release, margin: TRUNK_MARGIN };
    if let Some(solution) = Subproblem::new(subtree, approximation, Goal::WorstProfit).solve(deadline)?.solved() {
        let moved = Candidate::from_solution(subtree, solution);
        if moved.worst_profit >= candidate.worst_profit - allowance {
            return Ok(moved.release);
        }
    }
    Ok(candidate.release.clone())
}

/// Takes steps until one gains no more than `least_gain`, or the worst profit reaches `target`.
pub(super) fn improve(
    subtree: &Subtree<'_>,
    mut best: Candidate,
    least_gain: f64,
    target: f64,
    deadline: Countdown<'_>,
) -> Result<Candidate, ModelError> {
    let is_convex = subtree.problem.is_convex();
    let (mut centre, mut restorations) = (best.release.clone(), 0);
    for _ in 0..MOST_STEPS {
        // 1. Solve the approximation at the centre.
        let Some(solution) = step(subtree, &centre, Goal::WorstProfit, deadline)? else {
            // It holds no plan. If none is known yet, move the centre to where the violation is least.
            if best.worst_profit.is_finite() || is_convex || restorations == MOST_RESTORATIONS {
                break;
            }
            restorations += 1;
            let Some(nearer) = step(subtree, &centre, Goal::WorstViolation, deadline)? else { break };
            (centre, best.multipliers) = (nearer.release, nearer.multipliers);
            continue;
        };

        // 2. Move there. The latest multipliers are kept even if the releases are no better.
        let candidate = Candidate::from_solution(subtree, solution);
        let has_gained = candidate.worst_profit > best.worst_profit + least_gain;
        centre.clone_from(&candidate.release);
        best.multipliers.clone_from(&candidate.multipliers);
        best = best.better(candidate);

        // 3. Stop. In a convex model the first step was exact.
        if !has_gained || best.worst_profit >= target || is_convex {
            break;
        }
    }
    Ok(best)
}
