//! What the quantile gains from a unit more of each initial level.
//!
//! ```text
//! water value of plant h = ∂ψ / ∂w_0h = the multiplier of its balance (5b) at the root
//! ```
//!
//! The failing scenarios and the price steps are held as they are. The multipliers come from one
//! inner approximation at the plan, over only those scenarios that can bind.

use super::local::step;
use super::problem::{ByNode, Problem};
use super::subproblem::Goal;
use super::subtree::Subtree;
use crate::ModelError;
use cutgen::Countdown;

/// A scenario's profit can bind if it is within this share of the quantile.
const NEAR_QUANTILE: f64 = 1e-3;
/// A limit can bind if the plan is within this share of its scale from it.
const NEAR_LIMIT: f64 = 1e-4;

/// `None` if the program cannot be solved in time.
pub(super) fn water_value(
    problem: &Problem,
    release: &ByNode,
    quantile: f64,
    deadline: Countdown<'_>,
) -> Result<Option<Vec<f64>>, ModelError> {
    let states = Subtree::whole(problem).replay(release);

    // Even a rich scenario binds if it has no water to spare for the releases before it.
    let has_none_to_spare = |node: usize| {
        let state = &states[node];
        let is_dry = |(plant, scale): (usize, &f64)| {
            release[node][plant].max(state.levels[plant] - problem.least_level(node, plant)) < NEAR_LIMIT * scale
        };
        state.sale.energy <= problem.markets[node].least() + NEAR_LIMIT * problem.required_energy(node)
            || problem.scales.water.iter().enumerate().any(is_dry)
    };
    let can_bind = |&leaf: &usize| {
        let profit = states[leaf].profit();
        let is_near = profit <= quantile + problem.absolute_gap(NEAR_QUANTILE, quantile);
        profit >= quantile && (is_near || problem.tree.path(leaf).into_iter().skip(1).any(has_none_to_spare))
    };

    let leaves: Vec<usize> = problem.leaves.iter().copied().filter(can_bind).collect();
    let subtree = Subtree::new(problem, &leaves);
    Ok(step(&subtree, &subtree.gather(release), Goal::WorstProfit, deadline)?
        .map(|mut solution| solution.water_value.swap_remove(0)))
}
