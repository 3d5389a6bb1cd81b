//! Load shifting: the best use of one storage plant against the convex cost C of the thermal load.
//!
//! It is problem (49) to (55) of Nowak (1996) with C of [`super::merit`] in place of a price. Let
//! Gₙ(f) be the weighted cost at node n if the level falls by f there, and Vₙ(L) the least cost after
//! node n with the level at L. Both are convex and piecewise linear, and
//!
//! ```text
//! Vₙ(L) = Σ over children m of  min over f of  Gₘ(f) + Vₘ(L − f),    0 ≤ L ≤ capacity.
//! ```
//!
//! The minimum is an infimal convolution, whose segments are those of Gₘ and Vₘ merged by slope. This
//! is the recursion of [`scentree`] with many segments at a node instead of two. It never pumps and
//! generates at once, which the final dispatch may do. An inflow adds to every level, and spilling is one more
//! segment of G, which costs nothing.

use super::merit::Supply;
use super::unit::Segment;
use scentree::{NodeLimits, Site};

/// A segment this short beside the level is rounding, and is joined to the one before it.
const ROUNDING: f64 = 1e-12;

/// A convex, piecewise linear function from `start` on, up to a constant.
#[derive(Clone)]
struct Convex {
    start: f64,
    /// In ascending order of slope.
    segments: Vec<Segment>,
}

/// A segment of an infimal convolution, and the function that it comes from.
struct Merged {
    segment: Segment,
    is_from_first: bool,
}

/// What a plant does at each node.
#[derive(Clone)]
pub(super) struct Shift {
    /// Generated less pumped.
    pub net_output: Vec<f64>,
    pub spill: Vec<f64>,
    pub level: Vec<f64>,
}

/// The plant's best use, where `loads` is the thermal load without it.
pub(super) fn best_shift(site: Site<'_>, supply: &Supply<'_>, loads: &[f64], weights: &[f64], penalty: f64) -> Shift {
    let (storage, tree, nodes) = (site.storage, &supply.order.case.tree, loads.len());
    let efficiency = storage.efficiency;
    // A vast flow would drown the levels in rounding.
    let limits = |node: usize| {
        let mut limits = site.limits(node);
        let before = tree.parent(node).map_or(storage.capacity, |parent| site.limits(parent).capacity);
        limits.generate_max = limits.generate_max.min(before + limits.inflow);
        limits.spill_max = limits.spill_max.min(before + limits.inflow + efficiency * limits.pump_max);
        limits.pump_max = limits.pump_max.min((limits.capacity + limits.spill_max) / efficiency);
        limits
    };
    let greatest_rise = |node: usize| limits(node).inflow + efficiency * limits(node).pump_max;
    let any_level = |node: usize, slope: f64| {
        let limits = site.limits(node);
        Convex {
            start: limits.least_level,
            segments: vec![Segment { length: limits.capacity - limits.least_level, slope }],
        }
    };

    // 1. From the leaves up: G from the greatest rise on, and V. The segment of the spill begins after this fall.
    let mut fall_costs: Vec<Vec<Segment>> = vec![Vec::new(); nodes];
    let mut spills_from = vec![0.0; nodes];
    let mut futures: Vec<Option<Convex>> = vec![None; nodes];
    for node in (0..nodes).rev() {
        let (load, weight, fall_cost) = (loads[node], weights[node], &mut fall_costs[node]);
        let NodeLimits { generate_max, pump_max, spill_max, .. } = limits(node);
        supply.for_each_segment(node, load - generate_max, load, penalty, |Segment { length, slope }| {
            fall_cost.push(Segment { length, slope: -weight * slope });
        });
        supply.for_each_segment(node, load, load + pump_max, penalty, |Segment { length, slope }| {
            fall_cost.push(Segment { length: length * efficiency, slope: -weight * slope / efficiency });
        });
        // The further the level falls, the lower the load.
        fall_cost.reverse();
        if spill_max > 0.0 {
            let place = fall_cost.partition_point(|segment| segment.slope <= 0.0);
            spills_from[node] = fall_cost[..place].iter().map(|segment| segment.length).sum();
            fall_cost.insert(place, Segment { length: spill_max, slope: 0.0 });
        }

        // After a leaf only the final level is allowed, unless that is free.
        let future = futures[node].get_or_insert_with(|| match site.conditions.final_value {
            Some(value) => any_level(node, -weight * value),
            None => Convex { start: storage.final_level, segments: Vec::new() },
        });
        let Some(parent) = tree.parent(node) else { break };
        let segments = merge(&future.segments, fall_cost).map(|merged| merged.segment).collect();
        let from_node_on = Convex { start: future.start - greatest_rise(node), segments };
        futures[parent] = Some(futures[parent].take().unwrap_or_else(|| any_level(parent, 0.0)).add(&from_node_on));
    }

    // 2. From the root down: share the water between each node and its future.
    let mut shift = Shift { net_output: Vec::new(), spill: Vec::new(), level: Vec::new() };
    for (node, (future, fall_cost)) in futures.iter().flatten().zip(&fall_costs).enumerate() {
        let before = tree.parent(node).map_or(storage.initial, |parent| shift.level[parent]);
        let level = future.best_share(fall_cost, before + greatest_rise(node));
        let spill = (before + greatest_rise(node) - level - spills_from[node]).clamp(0.0, limits(node).spill_max);
        let fall = before + limits(node).inflow - spill - level;
        shift.net_output.push(if fall > 0.0 { fall } else { fall / efficiency });
        shift.spill.push(spill);
        shift.level.push(level);
    }
    shift
}

/// The segments of both in ascending order of slope; those of the first on a tie.
fn merge<'a>(mut first: &'a [Segment], mut second: &'a [Segment]) -> impl Iterator<Item = Merged> {
    std::iter::from_fn(move || {
        let is_from_first = first.first().is_some_and(|a| second.first().is_none_or(|b| a.slope <= b.slope));
        let source = if is_from_first { &mut first } else { &mut second };
        Some(Merged { segment: *source.split_off_first()?, is_from_first })
    })
}

impl Convex {
    /// The sum, where both are defined.
    fn add(&self, other: &Self) -> Self {
        let mut sum = Self { start: self.start.max(other.start), segments: Vec::with_capacity(other.segments.len()) };
        let mut reached = sum.start;
        // The current segment of each, and where it starts.
        let (mut i, mut start_of_a) = (0, self.start);
        let (mut j, mut start_of_b) = (0, other.start);
        while let (Some(a), Some(b)) = (self.segments.get(i), other.segments.get(j)) {
            let (end_of_a, end_of_b) = (start_of_a + a.length, start_of_b + b.length);
            let end = end_of_a.min(end_of_b);
            if end > reached {
                let (length, slope) = (end - reached, a.slope + b.slope);
                match sum.segments.last_mut() {
                    Some(last) if last.slope == slope || length < ROUNDING * end => last.length += length,
                    _ => sum.segments.push(Segment { length, slope }),
                }
                reached = end;
            }
            if end_of_a <= end_of_b {
                (i, start_of_a) = (i + 1, end);
            } else {
                (j, start_of_b) = (j + 1, end);
            }
        }
        sum
    }

    /// This function's part of `total`, when that is shared at the least cost with another one that
    /// starts at 0. The cheapest segments of either are filled first.
    fn best_share(&self, other: &[Segment], total: f64) -> f64 {
        let mut share = self.start;
        let mut remaining = total - self.start;
        for Merged { segment, is_from_first } in merge(&self.segments, other) {
            share += if is_from_first { remaining.clamp(0.0, segment.length) } else { 0.0 };
            remaining -= segment.length;
            if remaining <= 0.0 {
                break;
            }
        }
        share
    }
}
