//! A checked storage problem, in terms of how much the level rises at each node.

use super::margins::{Margins, dual_bound};
use super::{Storage, StoragePlan};
use crate::error::{Error, LARGEST, require};
use crate::tree::Tree;

pub(super) struct Problem<'a> {
    pub storage: &'a Storage,
    pub tree: &'a Tree,
    pub prices: &'a [f64],
    /// The least and the greatest rise at a node.
    pub rises: [f64; 2],
    /// The capacity, or less if no plan comes near it: a vast one would drown the flows in rounding.
    pub top: f64,
    /// Amounts of water below this are rounding.
    pub speck: f64,
}

/// The cost of raising the level at one node, which is convex with one kink.
#[derive(Clone, Copy)]
pub(super) struct RiseCost {
    pub kink: f64,
    /// The cost of a unit below and above the kink.
    pub slopes: [f64; 2],
}

impl<'a> Problem<'a> {
    pub fn new(storage: &'a Storage, tree: &'a Tree, prices: &'a [f64]) -> Result<Self, Error> {
        let Storage { capacity, initial, final_level, generate_max, pump_max, efficiency } = *storage;
        for (name, value) in
            [("capacity", capacity), ("generate_max", generate_max), ("pump_max", pump_max), ("final", final_level)]
        {
            require((0.0..=LARGEST).contains(&value), name, "lie between 0 and 1e30", value)?;
        }
        require((0.0..=capacity).contains(&initial), "initial", "lie between 0 and the capacity", initial)?;
        require((1.0 / LARGEST..=1.0).contains(&efficiency), "efficiency", "be above 0 and at most 1", efficiency)?;
        tree.check_values("price", prices)?;

        let (lift, stages) = (efficiency * pump_max, tree.stage_count() as f64);
        let highest = (initial + stages * lift).min(initial.max(final_level + stages * generate_max));
        let top = if highest > 0.0 { capacity.min(2.0 * highest) } else { capacity };
        let speck = 1e-13 * top.min(2.0 * highest);
        let flow = generate_max.max(lift);
        require(flow == 0.0 || flow > 1e-10 * initial, "initial", "be less than 1e10 times the larger flow", initial)?;
        // A level that the shortest scenario reaches can be held in the longer ones.
        let shortest = 1.0 + tree.leaves().map(|leaf| tree.stage(leaf)).min().unwrap_or(0) as f64;
        let (least, most) = ((initial - shortest * generate_max).max(0.0), (initial + shortest * lift).min(capacity));
        if !(least - speck..=most + speck).contains(&final_level) {
            return Err(Error::Unreachable { level: final_level, least, most });
        }
        let top = top.max(final_level);
        // A limit on the flows that never binds, not even at the margin.
        let ample = if top > 0.0 { 2.0 * top } else { generate_max.min(lift) };
        Ok(Self { storage, tree, prices, rises: [-generate_max.min(ample), lift.min(ample)], top, speck })
    }

    /// At a negative price the plant runs flat out both ways, and eases off one to move the level.
    fn burns(&self, node: usize) -> bool {
        self.prices[node] < 0.0 && self.storage.efficiency < 1.0
    }

    pub fn rise_cost(&self, node: usize) -> RiseCost {
        let (price, Storage { generate_max, pump_max, efficiency, .. }) = (self.prices[node], *self.storage);
        if self.burns(node) {
            let kink = (efficiency * pump_max - generate_max).clamp(self.rises[0], self.rises[1]);
            RiseCost { kink, slopes: [price / efficiency, price] }
        } else {
            RiseCost { kink: 0.0, slopes: [price, price / efficiency] }
        }
    }

    /// The most profitable generation and pumping that raise the level by `rise`.
    pub fn flows(&self, node: usize, rise: f64) -> (f64, f64) {
        let Storage { generate_max, pump_max, efficiency, .. } = *self.storage;
        let (generate, pump) = match self.burns(node) {
            true => (efficiency * pump_max - rise, (rise + generate_max) / efficiency),
            false => (-rise, rise / efficiency),
        };
        let tidy = |flow: f64, most: f64| if flow <= self.speck { 0.0 } else { flow.min(most) };
        (tidy(generate, generate_max), tidy(pump, pump_max))
    }

    pub fn profit(&self, node: usize, rise: f64) -> f64 {
        let (generate, pump) = self.flows(node, rise);
        self.prices[node] * (generate - pump)
    }

    pub fn level_before(&self, levels: &[f64], node: usize) -> f64 {
        self.tree.parent(node).map_or(self.storage.initial, |parent| levels[parent])
    }

    /// Levels that follow `wanted`, or else stay put, as far as the final level can still be reached.
    pub fn feasible_levels(&self, wanted: Option<&[f64]>) -> Result<Vec<f64>, Error> {
        wanted.map(|levels| self.tree.check_values("level", levels)).transpose()?;
        let mut levels = Vec::with_capacity(self.tree.node_count());
        for (node, steps) in self.steps_to_leaf().into_iter().enumerate() {
            let (before, (least, most)) = (self.level_before(&levels, node), self.level_range(steps));
            let reached =
                wanted.map_or(before, |levels| levels[node]).clamp(before + self.rises[0], before + self.rises[1]);
            levels.push(reached.clamp(least, most));
        }
        Ok(levels)
    }

    /// For each node, the number of steps to the nearest leaf below it.
    pub fn steps_to_leaf(&self) -> Vec<u32> {
        let mut steps = vec![0; self.tree.node_count()];
        for node in (0..steps.len()).rev() {
            steps[node] = self.tree.children(node).map(|child| steps[child] + 1).min().unwrap_or(0);
        }
        steps
    }

    /// The levels from which the final one can be reached in so many steps.
    pub fn level_range(&self, steps: u32) -> (f64, f64) {
        let (end, steps) = (self.storage.final_level, f64::from(steps));
        ((end - steps * self.rises[1]).max(0.0), (end - steps * self.rises[0]).min(self.top))
    }

    pub fn plan(&self, level: Vec<f64>) -> StoragePlan {
        let n = level.len();
        let (generate, pump): (Vec<f64>, Vec<f64>) =
            (0..n).map(|node| self.flows(node, level[node] - self.level_before(&level, node))).unzip();
        let probabilities = self.tree.probabilities();
        let objective =
            (0..n).map(|node| probabilities[node] * self.prices[node] * (generate[node] - pump[node])).sum::<f64>()
                + 0.0;
        let margins = Margins::new(self, &level);
        let water_value: Vec<f64> = (0..n).map(|node| margins.water_value(node)).collect();
        let bound = dual_bound(self, &margins, &probabilities).max(objective);
        StoragePlan { objective, bound, generate, pump, level, water_value }
    }
}
