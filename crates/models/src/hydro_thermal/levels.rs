//! The few outputs among which a unit with ramps chooses, in [`super::trajectory`].
//!
//! At given prices and for a given schedule, the unit's problem is a linear program. At one of its vertices each output
//! is a corner of the costs or of the limits, or is tied to such a one by a chain of tight ramps. If both ramps are
//! multiples of one step h, the outputs thus lie in
//!
//! ```text
//! { corner + k h : k whole } ∩ [0, range],
//! ```
//!
//! and a recursion over those levels is exact. Other ramps are widened to such multiples, which keeps the bound valid.

use super::Unit;
use super::ramps::Ramps;
use std::ops::Range;

/// A unit with more levels is given a longer step.
const MAX_LEVELS: usize = 80;
/// In the search, a unit is taken to cross its range in at most so many periods.
const MAX_CLIMB: usize = 6;
/// A ratio of two ramps this near to a whole number is taken for it.
const WHOLE: f64 = 1e-12;

/// Outputs above the least, and the moves between them.
pub(super) struct Levels {
    pub ramps: Ramps,
    /// In ascending order.
    pub heights: Vec<f64>,
    /// The levels that can follow each, and those that can follow the output before the root.
    pub next: Vec<Range<usize>>,
    pub first: Range<usize>,
    /// So many of the lowest are possible in the first period of a run, and in the last.
    pub at_start: usize,
    pub at_stop: usize,
}

impl Levels {
    /// The lattice of the formula.
    pub fn of_outputs(unit: &Unit) -> Self {
        let ramps = Ramps::of(unit);
        let Ramps { range, up, down, start, stop, initial, .. } = ramps;
        let of_fuel = unit.piecewise_production.iter().map(|point| point.mw - unit.min_load().mw);
        let of_limits = [start, ramps.last_output(), range - up, stop - up].into_iter().chain(initial);
        let corners = distinct(of_fuel.chain(of_limits), &ramps);

        // 1. The step that widens the ramps least.
        let [slow, fast] = [up.min(down), up.max(down)];
        let (below, above) = ((fast / slow + WHOLE).floor(), (fast / slow - WHOLE).ceil());
        let step = if fast >= range || above * slow / fast <= fast / below / slow { slow } else { fast / below };
        let step = step.max(range * (corners.len() as f64 / MAX_LEVELS as f64).min(1.0));
        let widened = |ramp: f64| if ramp >= range { range } else { (ramp / step - WHOLE).ceil() * step };

        // 2. Its multiples around each corner.
        let count = if step < range { (range / step).ceil() as i32 } else { 0 };
        let lattice = corners.iter().flat_map(|corner| (-count..=count).map(move |k| corner + f64::from(k) * step));
        Self::new(ramps, distinct(lattice, &ramps), widened(up), widened(down))
    }

    /// The greatest outputs that a unit can have so many periods after a start, or before a stop.
    pub fn of_ceilings(unit: &Unit) -> Self {
        let ramps = Ramps::of(unit);
        let [up, down] = [ramps.up, ramps.down].map(|ramp| ramp.max(ramps.range / MAX_CLIMB as f64));
        let climb = |from: f64, ramp: f64| (0..MAX_CLIMB).map(move |periods| from + periods as f64 * ramp);
        let from_root = ramps.initial.into_iter().flat_map(|initial| climb(initial + up, up));
        let heights = climb(ramps.start, up).chain(climb(ramps.last_output(), down)).chain(from_root);
        Self::new(ramps, distinct(heights.chain([ramps.range]), &ramps), up, down)
    }

    fn new(ramps: Ramps, heights: Vec<f64>, up: f64, down: f64) -> Self {
        // Each of two levels may have been moved by the tolerance.
        let slack = 2.0 * ramps.tolerance;
        let up_to = |most: f64| heights.partition_point(|&height| height <= most + slack);
        let around =
            |before: f64| heights.partition_point(|&height| height < before - down - slack)..up_to(before + up);
        Self {
            next: heights.iter().map(|&height| around(height)).collect(),
            first: around(ramps.initial.unwrap_or(0.0)),
            at_start: up_to(ramps.start),
            at_stop: up_to(ramps.last_output()),
            ramps,
            heights,
        }
    }
}

/// Those within the range, in ascending order, and each once.
fn distinct(heights: impl Iterator<Item = f64>, ramps: &Ramps) -> Vec<f64> {
    let is_within = |height: &f64| (-ramps.tolerance..=ramps.range + ramps.tolerance).contains(height);
    let mut heights: Vec<f64> = heights.filter(is_within).map(|height| height.clamp(0.0, ramps.range)).collect();
    heights.sort_by(f64::total_cmp);
    heights.dedup_by(|higher, lower| *higher - *lower <= ramps.tolerance);
    heights
}
