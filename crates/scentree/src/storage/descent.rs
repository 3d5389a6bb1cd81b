//! The descent of Nowak (1996), sections 4.2 to 4.4.
//!
//! A direction changes the level at one node and undoes that at the leaves of a subtree below it.
//! The paper takes the steepest in the whole tree. Here the roots are taken children first: a step
//! along the best subtree leaves everything below optimal, so no root is visited twice. Each step
//! uses up a piece of a concave function, so ties and degenerate plans cannot make it cycle.

use super::margins::{LESS, MORE, Margins, SIGN, own_offer};
use super::problem::Problem;

/// A gain below this share of the prices involved is rounding.
const TIE: f64 = 1e-13;

pub(super) fn improve(problem: &Problem<'_>, mut levels: Vec<f64>) -> Vec<f64> {
    let mut margins = Margins::blank(levels.len());
    let mut subtree = Vec::new();
    for root in (0..levels.len()).rev() {
        // Store first and use later (104), or the other way round (105).
        for side in [MORE, LESS] {
            loop {
                let (here, later) =
                    (own_offer(problem, &levels, root, 1 - side), margins.onward_offer(problem, &levels, root, side));
                if here.gain + later.gain <= TIE * here.gain.abs() {
                    break;
                }
                let step = SIGN[side] * here.room.min(later.room);
                subtree.clear();
                subtree.push(root);
                let mut next = 0;
                while let Some(&node) = subtree.get(next) {
                    if next == 0 || !margins.is_own[node][side] {
                        levels[node] = (levels[node] + step).clamp(0.0, problem.top);
                        subtree.extend(problem.tree.children(node));
                    }
                    next += 1;
                }
                subtree[1..].iter().rev().for_each(|&node| margins.update(problem, &levels, node));
            }
        }
        margins.update(problem, &levels, root);
    }
    levels
}
