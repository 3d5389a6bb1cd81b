//! Seeded trees of any size, for the scaling study of Nowak (1996), section 4.5.

use super::{PumpedStorage, Storage, Tree};
use crate::error::{ModelError, invalid};
use crate::memory;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use scentree::MAX_NODES;

/// What a node takes in the tree, in its series and in the leanest solve.
const BYTES_OF_NODE: f64 = 140.0;

impl PumpedStorage {
    /// A tree that widens evenly to `scenarios` leaves, with independent prices between 10 and 90.
    /// Without `stages` it is binary, or a binary tree with a part cut off.
    ///
    /// # Errors
    /// If there is no such tree, or it would be too large.
    pub fn generate(storage: Storage, scenarios: usize, stages: Option<usize>, seed: u64) -> Result<Self, ModelError> {
        let stages = stages.unwrap_or(1 + scenarios.min(MAX_NODES).next_power_of_two().ilog2() as usize);
        let tree = widening_tree(scenarios, stages, |share| (scenarios as f64).powf(share))?;
        let mut random = Pcg64::seed_from_u64(seed);
        let price = (0..tree.node_count()).map(|_| random.random_range(10.0..90.0)).collect();
        Ok(Self::new(storage, tree, price))
    }
}

/// A tree that has `width(share)` nodes at that share of the way from its root to its last stage.
pub(crate) fn widening_tree(scenarios: usize, stages: usize, width: impl Fn(f64) -> f64) -> Result<Tree, ModelError> {
    if scenarios == 0 || stages == 0 || (stages == 1 && scenarios > 1) {
        return Err(invalid("scenarios", "must be at least 1, and more than one need at least 2 `stages`"));
    }
    let width = |stage: usize| width(stage as f64 / (stages - 1).max(1) as f64).round() as usize;
    if scenarios.max(stages) > MAX_NODES || (0..stages).map(width).sum::<usize>() > MAX_NODES {
        return Err(invalid("scenarios", format!("and `stages` give more than {MAX_NODES} nodes")));
    }
    let nodes: usize = (0..stages).map(width).sum();
    memory::require("scenarios", || format!("a tree of {nodes} nodes"), BYTES_OF_NODE * nodes as f64)?;
    let mut parents = vec![None];
    for stage in 1..stages {
        let (parent_count, child_count) = (width(stage - 1), width(stage));
        let first_parent = parents.len() - parent_count;
        // The children are dealt evenly. Where only a few nodes branch, the rotation lets them take turns.
        let rotation = if child_count < 2 * parent_count { stage * stage } else { 0 };
        let parent_of = |child: usize| first_parent + (child * parent_count / child_count + rotation) % parent_count;
        parents.extend((0..child_count).map(|child| Some(parent_of(child))));
    }
    Ok(Tree::with_equal_probabilities(&parents)?)
}
