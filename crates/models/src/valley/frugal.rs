//! Releases by a rule of thumb, for a solve that is cut short before it has a plan.
//!
//! Each node releases the same share of every plant's spare water: its period's share of the hours that are left, or as much
//! more as its least energy needs.

use super::problem::{ByNode, Problem};
use super::subtree::{State, Subtree};

/// The share is found to a millionth.
const BISECTIONS: usize = 20;

pub(super) fn releases(problem: &Problem) -> ByNode {
    let whole = Subtree::whole(problem);
    let mut release: ByNode = Vec::with_capacity(whole.nodes.len());
    let mut states: Vec<State> = Vec::with_capacity(whole.nodes.len());
    for node in 0..whole.nodes.len() {
        let before = problem.tree.parent(node).map_or(&whole.start, |parent| &states[parent]);
        let spare = |share: f64| -> Vec<f64> {
            let of_plant = |(plant, level): (usize, &f64)| {
                let water = level + problem.inflow(node, plant) - problem.least_level(node, plant);
                (share * water).min(problem.turbine_limits[node][plant]).max(0.0)
            };
            before.levels.iter().enumerate().map(of_plant).collect()
        };
        let is_enough =
            |share: f64| whole.state_after(before.clone(), node, &spare(share)).made >= problem.markets[node].least();
        let mut share = problem.hours(node) / problem.case.hours[problem.tree.stage(node)..].iter().sum::<f64>();
        if !is_enough(share) {
            let mut too_little = std::mem::replace(&mut share, 1.0);
            for _ in 0..BISECTIONS {
                let middle = too_little.midpoint(share);
                *(if is_enough(middle) { &mut share } else { &mut too_little }) = middle;
            }
        }
        release.push(spare(share));
        states.push(whole.state_after(before.clone(), node, &release[node]));
    }
    release
}
