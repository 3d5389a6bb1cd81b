//! Seeded trees of any size, for the paper's scaling study (section 4.5).

use super::{PumpedStorage, Storage, Tree};
use crate::error::{ModelError, invalid};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use scentree::MAX_NODES;

impl PumpedStorage {
    /// A tree that widens evenly to `scenarios` leaves, with independent prices between 10 and 90.
    /// Without `stages` it is binary, or a binary tree with a part cut off.
    ///
    /// # Errors
    /// If there is no such tree, or it would be too large.
    pub fn generate(storage: Storage, scenarios: usize, stages: Option<usize>, seed: u64) -> Result<Self, ModelError> {
        let too_large = || invalid("scenarios", format!("and `stages` give more than {MAX_NODES} nodes"));
        if scenarios > MAX_NODES || stages > Some(MAX_NODES) {
            return Err(too_large());
        }
        let last = stages.map_or(scenarios.next_power_of_two().ilog2() as usize, |stages| stages.saturating_sub(1));
        if scenarios == 0 || stages == Some(0) || (last == 0 && scenarios > 1) {
            return Err(invalid("scenarios", "must be at least 1, and more than one need at least 2 `stages`"));
        }
        let width = |stage: usize| (scenarios as f64).powf(stage as f64 / last.max(1) as f64).round() as usize;
        if (0..=last).map(width).sum::<usize>() > MAX_NODES {
            return Err(too_large());
        }
        let mut parents = vec![None];
        for stage in 1..=last {
            let (before, own) = (width(stage - 1), width(stage));
            let first = parents.len() - before;
            parents.extend((0..own).map(|index| Some(first + index * before / own)));
        }
        let mut random = Pcg64::seed_from_u64(seed);
        let price = parents.iter().map(|_| random.random_range(10.0..90.0)).collect();
        Ok(Self::new(storage, Tree::with_equal_probabilities(&parents)?, price))
    }
}
