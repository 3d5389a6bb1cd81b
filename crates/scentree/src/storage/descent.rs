//! The descent of Nowak (1996), sections 4.2 to 4.4.
//!
//! A direction changes the level at one node, its root, and undoes that at the leaves of a subtree below it. It stores
//! first and uses later (104), or the other way round (105). By propositions 1 to 3, a plan is optimal if no such
//! direction improves it. With the root's local margin and the onward margin of its children:
//!
//! ```text
//! the direction improves the plan if   local gain + onward gain > 0,      (128), (129)
//! and its step is                      min(local step, onward step).      (130), (137)
//! ```
//!
//! The paper takes the steepest direction in the whole tree (step 4 of section 4.4). Here the roots are taken children
//! first: a step along the best subtree leaves everything below optimal, so no root is visited twice. Each step uses up
//! a piece of a concave function, so ties and degenerate plans cannot make it cycle.

use super::margins::{Imbalance, Margins, local_margin};
use super::problem::Problem;
use super::watch::Watch;

/// A gain below this share of the prices involved is rounding.
const RELATIVE_GAIN_TOLERANCE: f64 = 1e-13;

/// Optimal levels, from feasible ones. They stay feasible, should it be stopped on the way.
pub(super) fn descend<const N: usize>(
    problem: &Problem<'_, N>,
    mut levels: Vec<f64>,
    mut watch: Watch<'_>,
) -> Vec<f64> {
    let mut margins = Margins::blank(levels.len());
    let mut subtree = Vec::new();
    for root in (0..levels.len()).rev() {
        // The imbalance is the one that the children see: a surplus is (104), and a shortfall (105).
        for imbalance in Imbalance::BOTH {
            loop {
                // 1. Test the best direction from this root. Its flows must make the water that it passes on.
                let local = local_margin(problem, &levels, root, imbalance.opposite());
                let onward = margins.onward_margin(problem, &levels, root, imbalance);
                if local.gain + onward.gain <= RELATIVE_GAIN_TOLERANCE * local.gain.abs() {
                    break;
                }

                // 2. Step as far as the next kink or limit.
                let step = imbalance.sign() * local.max_step.min(onward.max_step);
                move_subtree(problem, &margins, root, imbalance, step, &mut levels, &mut subtree);

                // 3. Only the margins of the subtree have changed. Update them children first.
                for &node in subtree[1..].iter().rev() {
                    margins.update(problem, &levels, node);
                }
                if watch.says_stop(subtree.len()) {
                    return levels;
                }
            }
        }
        margins.update(problem, &levels, root);
    }
    levels
}

/// Adds `step` to the level of the root and of every node that passes the imbalance on. Lists in `subtree` those nodes
/// and the ones that absorb it, parents first.
fn move_subtree<const N: usize>(
    problem: &Problem<'_, N>,
    margins: &Margins,
    root: usize,
    imbalance: Imbalance,
    step: f64,
    levels: &mut [f64],
    subtree: &mut Vec<usize>,
) {
    subtree.clear();
    subtree.push(root);
    let mut next = 0;
    while let Some(&node) = subtree.get(next) {
        if node == root || !margins.is_local(node, imbalance) {
            let store = problem.level_limits(node);
            levels[node] = (levels[node] + step).max(store.lower).min(store.upper);
            subtree.extend(problem.tree.children(node));
        }
        next += 1;
    }
}
