//! The level cells, and a finer grid for the post-decision level.
//!
//! The level before a release is the midpoint of a cell, (13) and (16) of Andrieu et al. (2010). The
//! *post-decision level* y = level − release is continuous. Functions of it are tabulated on a grid
//! whose step divides the width of a cell, and interpolated by the parabola through the nearest point
//! and its two neighbours. At u steps from that point,
//!
//! ```text
//! f(y) ≈ ½ u (u − 1) f₋₁ + (1 − u²) f₀ + ½ u (u + 1) f₊₁.
//! ```

use super::chain::InflowChain;
use super::{DynamicRelease, Reservoir};
use crate::error::{ModelError, invalid};
use mvn_prob::standard::cdf;

/// Grid points for each conditional deviation of the inflow. With correlation there is a table for
/// every last inflow, so the grid is coarser.
const POINTS_PER_STD: f64 = 64.0;
const POINTS_PER_STD_IF_CORRELATED: f64 = 16.0;
/// Deviations beyond which an inflow is taken to be impossible. The tail there is about 1e-19.
const TAIL: f64 = 9.0;
/// Steps added at each end, so that every level that matters has its neighbours for interpolation.
const MARGIN_STEPS: f64 = 3.0;
/// The least number of points: the estimate of the interpolation error reads four.
const MIN_POINTS: f64 = 4.0;
/// A larger case is refused with its size, instead of failing to allocate.
const MAX_BYTES: f64 = 2e9;

pub(super) struct Grid {
    /// The midpoints of the cells, ascending.
    pub midpoints: Vec<f64>,
    /// The lowest post-decision level. It lies a whole number of steps from each midpoint.
    pub origin: f64,
    pub step: f64,
    pub points: usize,
    pub steps_per_cell: usize,
}

/// The three grid points around a post-decision level.
pub(super) struct Stencil {
    /// The index of the lowest.
    pub first: usize,
    /// The u of the formula, between −½ and ½.
    offset: f64,
}

/// A tabulated function and its derivative at one level.
pub(super) struct Interpolated {
    pub value: f64,
    pub slope: f64,
}

impl Grid {
    pub fn new(case: &DynamicRelease, chain: &InflowChain<'_>) -> Result<Self, ModelError> {
        let Reservoir { min, max, initial } = case.reservoir;

        // 1. A step that divides a cell and resolves the narrowest inflow.
        let cell_width = (max - min) / case.cells as f64;
        let points_per_std = if chain.is_correlated() { POINTS_PER_STD_IF_CORRELATED } else { POINTS_PER_STD };
        let least_std = (0..case.stages()).map(|t| chain.conditional_std(t)).fold(f64::INFINITY, f64::min);
        let steps_per_cell = (cell_width * points_per_std / least_std).ceil();
        let step = cell_width / steps_per_cell;

        // 2. The ends. Beyond them every path fails, or no release leads there.
        let extreme_inflow = |sign: f64| {
            let by_stage = case.inflow.mean.iter().zip(&case.inflow.std).map(|(mean, std)| sign * mean + TAIL * std);
            by_stage.fold(f64::NEG_INFINITY, f64::max)
        };
        let (greatest_rise, greatest_fall) = (extreme_inflow(1.0), extreme_inflow(-1.0));
        let lowest = (min - greatest_rise).max(min.min(initial) - case.release_max) - MARGIN_STEPS * step;
        let highest = (max + greatest_fall).min(max.max(initial)).max(lowest) + MARGIN_STEPS * step;
        let points = ((highest - lowest) / step).ceil() + MIN_POINTS;
        check_memory(case, chain, points, steps_per_cell)?;

        // 3. Align the grid with the midpoints.
        let midpoints: Vec<f64> = (0..case.cells).map(|cell| min + (cell as f64 + 0.5) * cell_width).collect();
        let origin = midpoints[0] - ((midpoints[0] - lowest) / step).ceil() * step;
        Ok(Self { midpoints, origin, step, points: points as usize, steps_per_cell: steps_per_cell as usize })
    }

    pub fn cells(&self) -> usize {
        self.midpoints.len()
    }

    pub fn cell_width(&self) -> f64 {
        self.step * self.steps_per_cell as f64
    }

    /// The probability of landing in a cell whose midpoint takes an inflow `surprise` above its mean:
    /// one factor of the product in the paper's Corollary 3.
    pub fn cell_probability(&self, surprise: f64, std: f64) -> f64 {
        // By symmetry both edges are taken in the lower tail, where the difference keeps its digits.
        let [near, far] = [-0.5, 0.5].map(|side| (surprise.abs() + side * self.cell_width()) / std);
        if near > TAIL { 0.0 } else { cdf(-near) - cdf(-far) }
    }

    /// The same for each cell that can be reached, where the level has this mean. Neighbours share the tail at their edge.
    pub fn cell_probabilities(&self, mean: f64, std: f64) -> impl Iterator<Item = (usize, f64)> {
        let half = 0.5 * self.cell_width();
        let first = self.midpoints.partition_point(|midpoint| midpoint + half < mean - TAIL * std);
        let end = self.midpoints.partition_point(|midpoint| midpoint - half <= mean + TAIL * std);
        // Φ below the mean and Φ − 1 above it, so that both tails keep their digits.
        let at_edge = move |edge: f64| {
            (edge > mean, cdf(-(edge - mean).abs() / std).copysign(if edge > mean { -1.0 } else { 1.0 }))
        };
        let mut lower = at_edge(self.midpoints[first.min(self.cells() - 1)] - half);
        (first..end).map(move |cell| {
            let upper = at_edge(self.midpoints[cell] + half);
            let (was_above, tail) = std::mem::replace(&mut lower, upper);
            (cell, f64::from(upper.0 && !was_above) + upper.1 - tail)
        })
    }

    /// `None` off the grid, where every path fails.
    pub fn locate(&self, post_level: f64) -> Option<Stencil> {
        let place = (post_level - self.origin) / self.step;
        let nearest = place.round();
        let has_neighbours = (1.0..=self.points as f64 - 2.0).contains(&nearest);
        has_neighbours.then(|| Stencil { first: nearest as usize - 1, offset: place - nearest })
    }

    /// The nearest grid point that has two neighbours.
    pub fn nearest_inner_point(&self, post_level: f64) -> usize {
        (((post_level - self.origin) / self.step).round().max(1.0) as usize).min(self.points - 2)
    }

    /// The function with these values at the grid points. It is 0 off the grid.
    pub fn interpolate(&self, values: &[f64], post_level: f64) -> Interpolated {
        let Some(stencil) = self.locate(post_level) else { return Interpolated { value: 0.0, slope: 0.0 } };
        let near = &values[stencil.first..stencil.first + 3];
        let slope_per_step = 0.5 * (near[2] - near[0]) + stencil.offset * (near[2] - 2.0 * near[1] + near[0]);
        Interpolated {
            value: stencil.weights().iter().zip(near).map(|(weight, value)| weight * value).sum(),
            slope: slope_per_step / self.step,
        }
    }

    /// An estimate of the error of [`Self::interpolate`]. Within half a step of its middle point, a
    /// parabola misses a cubic by up to 1/16 of the third difference; 1/12 leaves a margin.
    pub fn interpolation_error(&self, values: &[f64], post_level: f64) -> f64 {
        let near = &values[(self.nearest_inner_point(post_level) - 1).min(self.points - 4)..];
        (near[3] - 3.0 * near[2] + 3.0 * near[1] - near[0]).abs() / 12.0
    }
}

impl Stencil {
    pub fn weights(&self) -> [f64; 3] {
        let u = self.offset;
        [0.5 * u * (u - 1.0), 1.0 - u * u, 0.5 * u * (u + 1.0)]
    }
}

/// Estimates the memory of the transitions and the working tables. The counts are still floats, since
/// they may be too large for an integer.
fn check_memory(
    case: &DynamicRelease,
    chain: &InflowChain<'_>,
    points: f64,
    steps_per_cell: f64,
) -> Result<(), ModelError> {
    // A stage has a row for each last inflow, and its splines take as much as five more.
    let rows = chain.states() as f64 + 5.0;
    let row_length = 3.0 * points + case.cells as f64 * (steps_per_cell + 8.0);
    let bytes = size_of::<f64>() as f64 * case.stages() as f64 * rows * row_length;
    if bytes.is_nan() || bytes > MAX_BYTES {
        let size = format!("need {:.1} GB of memory, above the limit of {} GB", bytes / 1e9, MAX_BYTES / 1e9);
        return Err(invalid("cells", format!("and the stages, at deviations this small beside the reservoir, {size}")));
    }
    crate::memory::require("cells", || "the grid of levels".into(), bytes)
}
