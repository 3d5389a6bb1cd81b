//! The best use of one storage plant against the convex cost of the thermal load.
//!
//! It is the recursion of [`scentree`] with many pieces at a node instead of two. It never pumps and
//! generates at once, which the final dispatch may do.

use super::merit::Supply;
use scentree::Storage;

/// A convex function from `start` on, as lengths and ascending slopes.
#[derive(Clone, Default)]
struct Convex {
    start: f64,
    pieces: Vec<(f64, f64)>,
}

/// The plant's net output at each node, where `loads` is the thermal load without it.
pub(super) fn shift(storage: &Storage, supply: &Supply<'_>, loads: &[f64], weights: &[f64], penalty: f64) -> Vec<f64> {
    let tree = &supply.order.case.tree;
    let (pump_max, generate_max) =
        (storage.pump_max.min(storage.capacity / storage.efficiency), storage.generate_max.min(storage.capacity));
    let lift = storage.efficiency * pump_max;
    // The cost of the level after each node, and of how far the level falls at it.
    let mut after: Vec<Option<Convex>> = vec![None; loads.len()];
    let mut falls: Vec<Vec<(f64, f64)>> = vec![Vec::new(); loads.len()];
    for node in (0..loads.len()).rev() {
        let (load, weight, fall) = (loads[node], weights[node], &mut falls[node]);
        supply.pieces(node, load - generate_max, load, penalty, |length, slope| fall.push((length, -weight * slope)));
        supply.pieces(node, load, load + pump_max, penalty, |length, slope| {
            fall.push((length * storage.efficiency, -weight * slope / storage.efficiency))
        });
        fall.reverse();
        let own = after[node].get_or_insert(Convex { start: storage.final_level, pieces: Vec::new() });
        let Some(parent) = tree.parent(node) else { break };
        let before =
            Convex { start: own.start - lift, pieces: merge(&own.pieces, fall).map(|(piece, _)| piece).collect() };
        let others = after[parent].take().unwrap_or(Convex { start: 0.0, pieces: vec![(storage.capacity, 0.0)] });
        after[parent] = Some(others.add(&before));
    }

    let (mut levels, mut outputs) = (Vec::with_capacity(loads.len()), Vec::with_capacity(loads.len()));
    for (node, (own, fall)) in after.iter().flatten().zip(&falls).enumerate() {
        let before = tree.parent(node).map_or(storage.initial, |parent| levels[parent]);
        let (mut level, mut left) = (own.start, before + lift - own.start);
        for ((length, _), is_kept) in merge(&own.pieces, fall) {
            level += if is_kept { left.clamp(0.0, length) } else { 0.0 };
            left -= length;
            if left <= 0.0 {
                break;
            }
        }
        levels.push(level);
        outputs.push(if level < before { before - level } else { (before - level) / storage.efficiency });
    }
    outputs
}

/// The pieces of both in ascending order of slope, each with whether it is from the first.
fn merge<'a>(mut first: &'a [(f64, f64)], mut second: &'a [(f64, f64)]) -> impl Iterator<Item = ((f64, f64), bool)> {
    std::iter::from_fn(move || {
        let is_first = first.first().is_some_and(|a| second.first().is_none_or(|b| a.1 <= b.1));
        Some((*if is_first { &mut first } else { &mut second }.split_off_first()?, is_first))
    })
}

impl Convex {
    /// The sum, where both are defined.
    fn add(&self, other: &Self) -> Self {
        let mut sum = Self { start: self.start.max(other.start), pieces: Vec::with_capacity(other.pieces.len()) };
        let (mut i, mut j, mut starts, mut reached) = (0, 0, [self.start, other.start], sum.start);
        while let (Some(a), Some(b)) = (self.pieces.get(i), other.pieces.get(j)) {
            let ends = [starts[0] + a.0, starts[1] + b.0];
            let end = ends[0].min(ends[1]);
            if end > reached {
                match sum.pieces.last_mut() {
                    Some(last) if last.1 == a.1 + b.1 || end - reached < 1e-12 * end => last.0 += end - reached,
                    _ => sum.pieces.push((end - reached, a.1 + b.1)),
                }
                reached = end;
            }
            if ends[0] <= ends[1] { (i, starts[0]) = (i + 1, end) } else { (j, starts[1]) = (j + 1, end) }
        }
        sum
    }
}
