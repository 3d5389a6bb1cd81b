//! A checked storage problem, in terms of the levels alone. With the cost cₖ of [`super::rise`] it is
//!
//! ```text
//! minimise    Σₖ Pₖ cₖ(Lₖ − L_parent(k))
//! subject to  the limits of each rise and of each level,    Lₖ = L_end at every leaf.
//! ```
//!
//! A free final level adds its value to the profit instead.

use super::conditions::{Conditions, NodeLimits, Site};
use super::plant::Storage;
use crate::error::{Error, require};
use crate::limits::MAX_VALUE;
use crate::tree::Tree;

/// The pieces of the cost of a rise, without conditions and with them. The paper's plant is compiled on its own, so that
/// it pays nothing for the other.
pub(super) const PLAIN: usize = 2;
pub(super) const CONDITIONED: usize = 3;

/// Amounts of water below this share of the largest level are rounding: some hundreds of units of the last place.
const RELATIVE_LEVEL_TOLERANCE: f64 = 1e-13;
/// The larger flow must be above this share of the initial level, to stay well clear of that tolerance.
const MIN_RELATIVE_FLOW: f64 = 1e-10;
/// A vast limit is replaced by this multiple of what any plan can use, so that it binds not even at the margin.
const HEADROOM: f64 = 2.0;

/// A plant, a tree and prices that are valid and have a feasible plan. `N` is [`PLAIN`] or [`CONDITIONED`].
pub(super) struct Problem<'a, const N: usize> {
    pub site: Site<'a>,
    pub tree: &'a Tree,
    pub prices: &'a [f64],
    /// No rise or fall is larger than this, whatever the flows allow.
    pub rise_limit: f64,
    /// The capacity, or less if no plan comes near it: a vast one would drown the flows in rounding.
    pub max_level: f64,
    /// Amounts of water below this are rounding.
    pub tolerance: f64,
}

/// A closed interval.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl<'a, const N: usize> Problem<'a, N> {
    pub fn new(site: Site<'a>, tree: &'a Tree, prices: &'a [f64]) -> Result<Self, Error> {
        check_parameters(site.storage)?;
        site.conditions.check(tree)?;
        tree.check_values("price", prices)?;
        let Storage { initial, efficiency, .. } = *site.storage;
        let final_level = if site.conditions.final_value.is_some() { 0.0 } else { site.storage.final_level };
        let nodes = if N == PLAIN { 1 } else { tree.node_count() };
        let largest = |of: &dyn Fn(NodeLimits) -> f64| (0..nodes).map(|node| of(site.limits(node))).fold(0.0, f64::max);
        let (inflow, capacity) = (largest(&|at| at.inflow), largest(&|at| at.capacity).max(initial));
        let stored_max = largest(&|at| at.inflow + efficiency * at.pump_max);
        let release_max = largest(&|at| at.generate_max + at.spill_max);

        // 1. The scale of the levels. None is higher than pumping can reach, or than generating can bring back.
        let stages = tree.stage_count() as f64;
        let last = if site.conditions.final_value.is_some() { capacity } else { final_level };
        let highest = (initial + stages * stored_max).min(initial.max(last + stages * release_max));
        let max_level = if highest > 0.0 { capacity.min(HEADROOM * highest) } else { capacity };
        let tolerance = RELATIVE_LEVEL_TOLERANCE * max_level.min(HEADROOM * highest).max(inflow);
        let larger_flow = release_max.max(stored_max);
        let flows_are_resolved = larger_flow == 0.0 || larger_flow > MIN_RELATIVE_FLOW * initial;
        require(flows_are_resolved, "initial", "be less than 1e10 times the larger flow", initial)?;

        // 2. The scale of the rises. None is larger than the store.
        let max_level = max_level.max(final_level);
        let rise_limit = if max_level > 0.0 { HEADROOM * max_level } else { release_max.min(stored_max).max(inflow) };
        let problem = Self { site, tree, prices, rise_limit, max_level, tolerance };
        if N == PLAIN { problem.check_final_level() } else { problem.check_all_levels() }.map(|()| problem)
    }

    /// Without conditions, a level that the shortest scenario reaches can be held in the longer ones.
    fn check_final_level(&self) -> Result<(), Error> {
        let Storage { capacity, initial, generate_max, pump_max, efficiency, .. } = *self.site.storage;
        let shortest = 1.0 + self.tree.leaves().map(|leaf| self.tree.stage(leaf)).min().unwrap_or(0) as f64;
        let lower = (initial - shortest * generate_max).max(0.0);
        self.check_reaches_final(Interval {
            lower,
            upper: (initial + shortest * (efficiency * pump_max)).min(capacity),
        })
    }

    fn check_reaches_final(&self, Interval { lower: least, upper: most }: Interval) -> Result<(), Error> {
        let level = self.site.storage.final_level;
        let is_reached = (least - self.tolerance..=most + self.tolerance).contains(&level);
        if is_reached || self.final_value().is_some() { Ok(()) } else { Err(Error::Unreachable { level, least, most }) }
    }

    fn check_all_levels(&self) -> Result<(), Error> {
        // 1. Each scenario on its own, from the root down.
        let Storage { initial, efficiency, .. } = *self.site.storage;
        let mut reachable: Vec<Interval> = Vec::with_capacity(self.tree.node_count());
        for node in 0..self.tree.node_count() {
            let before = self.tree.parent(node).map_or(Interval { lower: initial, upper: initial }, |at| reachable[at]);
            let at = self.limits(node);
            let lower = (before.lower + at.inflow - at.spill_max - at.generate_max).max(at.least_level);
            let upper = (before.upper + at.inflow + efficiency * at.pump_max).min(at.capacity);
            if lower > upper + self.tolerance {
                return Err(Error::NoLevel { node });
            }
            reachable.push(Interval { lower, upper });
        }
        self.tree.leaves().try_for_each(|leaf| self.check_reaches_final(reachable[leaf]))?;

        // 2. Scenarios that part at a node must agree on its level.
        let is_empty = |(needed, reachable): (&Interval, &Interval)| {
            needed.lower.max(reachable.lower) > needed.upper.min(reachable.upper) + self.tolerance
        };
        let node = self.needed_levels().iter().zip(&reachable).rposition(is_empty);
        node.map_or(Ok(()), |node| Err(Error::NoLevel { node }))
    }

    #[inline(always)]
    pub fn limits(&self, node: usize) -> NodeLimits {
        static NONE: Conditions = Conditions::NONE;
        if N == PLAIN { self.site.storage.under(&NONE).limits(node) } else { self.site.limits(node) }
    }

    #[inline(always)]
    pub fn final_value(&self) -> Option<f64> {
        if N == PLAIN { None } else { self.site.conditions.final_value }
    }

    /// The limits of the level after a node, which are one level after a leaf unless that is free.
    #[inline(always)]
    pub fn level_limits(&self, node: usize) -> Interval {
        if self.tree.is_leaf(node) && self.final_value().is_none() {
            let level = self.site.storage.final_level;
            return Interval { lower: level, upper: level };
        }
        self.store(node)
    }

    /// The limits of the level on arrival at a node.
    #[inline(always)]
    pub fn limits_before(&self, node: usize) -> Interval {
        let parent = if N == PLAIN { None } else { self.tree.parent(node) };
        parent.map_or(Interval { lower: 0.0, upper: self.max_level }, |parent| self.store(parent))
    }

    #[inline(always)]
    fn store(&self, node: usize) -> Interval {
        let limits = self.limits(node);
        Interval { lower: limits.least_level, upper: limits.capacity.min(self.max_level) }
    }

    /// The level on arrival at a node.
    pub fn level_before(&self, levels: &[f64], node: usize) -> f64 {
        self.tree.parent(node).map_or(self.site.storage.initial, |parent| levels[parent])
    }

    /// How much these levels rise at a node.
    pub fn rise(&self, levels: &[f64], node: usize) -> f64 {
        levels[node] - self.level_before(levels, node)
    }

    /// Levels that follow `wanted`, or else stay put, as far as all later limits can still be kept. This is step 2 of
    /// section 4.4 of Nowak (1996).
    pub fn feasible_levels(&self, wanted: Option<&[f64]>) -> Result<Vec<f64>, Error> {
        if let Some(wanted) = wanted {
            self.tree.check_values("level", wanted)?;
        }
        let mut levels = Vec::with_capacity(self.tree.node_count());
        for (node, needed) in self.needed_levels().into_iter().enumerate() {
            let before = self.level_before(&levels, node);
            let reached = self.rise_cost(node).nearest_reachable(before, wanted.map_or(before, |wanted| wanted[node]));
            levels.push(reached.max(needed.lower).min(needed.upper));
        }
        Ok(levels)
    }

    /// For each node, the levels after it from which all later limits can be kept.
    pub fn needed_levels(&self) -> Vec<Interval> {
        let mut needed: Vec<Interval> = (0..self.tree.node_count()).map(|node| self.level_limits(node)).collect();
        for node in (0..needed.len()).rev() {
            let Some(parent) = self.tree.parent(node) else { break };
            let cost = self.rise_cost(node);
            needed[parent].lower = needed[parent].lower.max(needed[node].lower - cost.max_rise());
            needed[parent].upper = needed[parent].upper.min(needed[node].upper - cost.min_rise);
        }
        needed
    }
}

fn check_parameters(storage: &Storage) -> Result<(), Error> {
    let Storage { capacity, initial, final_level, generate_max, pump_max, efficiency } = *storage;
    for (name, value) in
        [("capacity", capacity), ("generate_max", generate_max), ("pump_max", pump_max), ("final", final_level)]
    {
        require((0.0..=MAX_VALUE).contains(&value), name, "lie between 0 and 1e30", value)?;
    }
    require((0.0..=capacity).contains(&initial), "initial", "lie between 0 and the capacity", initial)?;
    require((1.0 / MAX_VALUE..=1.0).contains(&efficiency), "efficiency", "be above 0 and at most 1", efficiency)
}
