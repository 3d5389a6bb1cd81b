//! The discrete model: its states, and how the water that is kept becomes the next state.
//!
//! A state is a last inflow and a level. The level that is kept after a release is continuous.
//! Expectations are tabulated for kept levels on a lattice finer than the cells, where the
//! transition is a convolution, and are interpolated by parabolas in between.

use super::DynamicRelease;
use crate::error::{ModelError, invalid};
use crate::process::Correlation;
use mvn_prob::standard::cdf;
use std::ops::Range;

/// Last inflows that a policy tells apart, and their spacing in deviations.
const MEMORIES: usize = 45;
const MEMORY_STEP: f64 = 0.2;
/// Lattice points for each deviation of an inflow given the last, without and with correlation.
const FINENESS: [f64; 2] = [64.0, 16.0];
/// Deviations beyond which an inflow has no probability.
const REACH: f64 = 8.0;
const MAX_BYTES: f64 = 2e9;

/// A number for each last inflow, and then for each level or lattice point.
pub(super) type Table = Vec<Vec<f64>>;

pub(super) struct Lattice {
    pub case: DynamicRelease,
    pub stages: Vec<Stage>,
    pub midpoints: Vec<f64>,
    /// The lowest kept level, the spacing and the number of points.
    pub first: f64,
    pub step: f64,
    pub points: usize,
    /// Lattice steps in a cell.
    stride: usize,
}

pub(super) struct Stage {
    pub levels: Vec<f64>,
    /// The last inflows that are told apart, and the mean of this stage's inflow after each.
    pub memories: Vec<f64>,
    pub means: Vec<f64>,
    pub std: f64,
    /// By last inflow, the probability of landing in a cell, from the highest inflow down.
    kernels: Table,
    /// Where any of them is not 0.
    possible: Range<usize>,
    /// For the same inflows, how the next stage remembers them.
    recall: Vec<(usize, [f64; 4])>,
}

impl Lattice {
    pub fn new(case: &DynamicRelease, covariance: &[Vec<f64>]) -> Result<Self, ModelError> {
        let (mean, std, count) = (&case.inflow.mean, &case.inflow.std, case.stages());
        let correlation = |i: usize, j: usize| covariance[i][j] / std[i] / std[j];
        let link = |t: usize| if t == 0 { 0.0 } else { correlation(t - 1, t) };
        if (1..count).any(|t| {
            link(t).abs() > 0.999 || (0..t).any(|i| (correlation(i, t) - link(t) * correlation(i, t - 1)).abs() > 1e-9)
        }) {
            return Err(invalid(
                "inflow.correlation",
                "must be a Markov chain such as `ar1`, with correlations within ±0.999",
            ));
        }
        let correlated = case.inflow.correlation != Correlation::Independent;
        let innovation = |t: usize| std[t] * (1.0 - link(t).powi(2)).sqrt();
        let (min, max, initial) = (case.reservoir.min, case.reservoir.max, case.reservoir.initial);
        let cell = (max - min) / case.cells as f64;
        let stride = (cell * FINENESS[usize::from(correlated)]
            / (0..count).map(innovation).fold(f64::INFINITY, f64::min))
        .ceil();
        let step = cell / stride;
        // Beyond these kept levels every path fails, or no release leads there.
        let farthest =
            |sign: f64| (0..count).map(|t| sign * mean[t] + (REACH + 1.0) * std[t]).fold(f64::NEG_INFINITY, f64::max);
        let lowest = (min - farthest(1.0)).max(min.min(initial) - case.release_max) - 3.0 * step;
        let highest = (max + farthest(-1.0)).min(max.max(initial)).max(lowest) + 3.0 * step;
        let (points, memories) = (((highest - lowest) / step).ceil() + 4.0, if correlated { MEMORIES } else { 1 });
        let bytes = 8.0 * count as f64 * (memories as f64 + 5.0) * (3.0 * points + case.cells as f64 * (stride + 8.0));
        if bytes.is_nan() || bytes > MAX_BYTES {
            let size = format!("need {:.1} GB of memory, above the limit of {} GB", bytes / 1e9, MAX_BYTES / 1e9);
            return Err(invalid(
                "cells",
                format!("and the stages, at deviations this small beside the reservoir, {size}"),
            ));
        }

        let midpoints: Vec<f64> = (0..case.cells).map(|j| min + (j as f64 + 0.5) * cell).collect();
        let first = midpoints[0] - ((midpoints[0] - lowest) / step).ceil() * step;
        let mut lattice = Self {
            case: case.clone(),
            stages: Vec::new(),
            midpoints,
            first,
            step,
            points: points as usize,
            stride: stride as usize,
        };
        let scores = |t: usize| {
            if t == 0 || !correlated {
                vec![0.0]
            } else {
                (0..MEMORIES).map(|k| (k as f64 - (MEMORIES / 2) as f64) * MEMORY_STEP).collect()
            }
        };
        let top = lattice.midpoints[case.cells - 1] - first;
        let inflows: Vec<f64> =
            (0..lattice.points + (case.cells - 1) * lattice.stride).map(|d| top - d as f64 * step).collect();
        for t in 0..count {
            let means: Vec<f64> = scores(t).iter().map(|score| mean[t] + link(t) * std[t] * score).collect();
            let kernel =
                |centre: &f64| inflows.iter().map(|inflow| lattice.landing(inflow - centre, innovation(t))).collect();
            let kernels: Table = means.iter().map(kernel).collect();
            let is_possible = |d: &usize| kernels.iter().any(|kernel| kernel[*d] > 0.0);
            let possible = (0..inflows.len()).find(is_possible).unwrap_or(0)
                ..(0..inflows.len()).rfind(is_possible).map_or(0, |d| d + 1);
            let stage = Stage {
                levels: if t == 0 { vec![initial] } else { lattice.midpoints.clone() },
                memories: scores(t)
                    .iter()
                    .map(|score| mean[t.saturating_sub(1)] + std[t.saturating_sub(1)] * score)
                    .collect(),
                kernels,
                possible,
                recall: if correlated && t + 1 < count {
                    inflows.iter().map(|inflow| recall((inflow - mean[t]) / std[t])).collect()
                } else {
                    Vec::new()
                },
                means,
                std: innovation(t),
            };
            lattice.stages.push(stage);
        }
        Ok(lattice)
    }

    pub fn cell(&self) -> f64 {
        self.step * self.stride as f64
    }

    /// The probability of landing in a cell whose midpoint takes an inflow `surprise` above its mean.
    pub fn landing(&self, surprise: f64, std: f64) -> f64 {
        let [near, far] = [-0.5, 0.5].map(|side| (surprise.abs() + side * self.cell()) / std);
        if near > REACH + 1.0 { 0.0 } else { cdf(-near) - cdf(-far) }
    }

    /// A table of one value over the states after stage `t`.
    pub fn states_after(&self, t: usize, value: f64) -> Table {
        vec![vec![value; self.midpoints.len()]; self.stages.get(t + 1).map_or(1, |next| next.means.len())]
    }

    /// The expectation of `values` over the states after stage `t`, at each lattice point.
    pub fn expect(&self, t: usize, values: &Table) -> Table {
        let stage = &self.stages[t];
        let mut sums = vec![vec![0.0; self.points]; stage.means.len()];
        for (cell, first_point, inflows) in self.windows(stage) {
            let mut along = vec![values[0][cell]; inflows.len()];
            for (along, (first, weights)) in along.iter_mut().zip(stage.recall.iter().skip(inflows.start)) {
                *along = (0..4).map(|k| weights[k] * values[first + k][cell]).sum();
            }
            for (sums, kernel) in sums.iter_mut().zip(&stage.kernels) {
                let terms = sums[first_point..].iter_mut().zip(&kernel[inflows.clone()]).zip(&along);
                terms.for_each(|((sum, kernel), along)| *sum += kernel * along);
            }
        }
        sums
    }

    /// The transpose of [`Self::expect`]: from masses on the lattice to masses on the next states.
    pub fn spread(&self, t: usize, masses: &Table) -> Table {
        let (stage, mut next) = (&self.stages[t], self.states_after(t, 0.0));
        for (cell, first_point, inflows) in self.windows(stage) {
            let mut along = vec![0.0; inflows.len()];
            for (masses, kernel) in masses.iter().zip(&stage.kernels) {
                let terms = along.iter_mut().zip(&kernel[inflows.clone()]).zip(&masses[first_point..]);
                terms.for_each(|((along, kernel), mass)| *along += kernel * mass);
            }
            if stage.recall.is_empty() {
                next[0][cell] = along.iter().sum();
            }
            for (along, (first, weights)) in along.iter().zip(stage.recall.iter().skip(inflows.start)) {
                (0..4).for_each(|k| next[first + k][cell] += weights[k] * along);
            }
        }
        next
    }

    /// Adds the next states of one kept level to `next`, without the lattice.
    pub fn spread_exactly(&self, t: usize, memory: usize, kept: f64, mass: f64, next: &mut Table) {
        let (stage, inflow) = (&self.stages[t], &self.case.inflow);
        for (cell, midpoint) in self.midpoints.iter().enumerate() {
            let mass = mass * self.landing(midpoint - kept - stage.means[memory], stage.std);
            if stage.recall.is_empty() {
                next[0][cell] += mass;
            } else if mass > 0.0 {
                let (first, weights) = recall((midpoint - kept - inflow.mean[t]) / inflow.std[t]);
                (0..4).for_each(|k| next[first + k][cell] += weights[k] * mass);
            }
        }
    }

    /// The first of the three lattice points around a kept level, and the level's place from the
    /// middle one in steps. `None` where every path fails.
    pub fn locate(&self, kept: f64) -> Option<(usize, f64)> {
        let place = (kept - self.first) / self.step;
        (1.0..=self.points as f64 - 2.0)
            .contains(&place.round())
            .then(|| (place.round() as usize - 1, place - place.round()))
    }

    /// Each cell that can be reached, the first lattice point that it can be reached from, and the
    /// stretch of the kernels that belongs to that point and the following ones.
    fn windows(&self, stage: &Stage) -> impl Iterator<Item = (usize, usize, Range<usize>)> {
        let possible = stage.possible.clone();
        (0..self.midpoints.len()).filter_map(move |cell| {
            let offset = (self.midpoints.len() - 1 - cell) * self.stride;
            let inflows = possible.start.max(offset)..possible.end.min(offset + self.points);
            (!inflows.is_empty()).then(|| (cell, inflows.start - offset, inflows))
        })
    }
}

/// Shares an inflow among four remembered ones, by a cubic B-spline. That keeps its mean, and keeps
/// expectations smooth in the release.
fn recall(score: f64) -> (usize, [f64; 4]) {
    let place = (score / MEMORY_STEP + (MEMORIES / 2) as f64).clamp(1.0, MEMORIES as f64 - 2.000_001);
    let (u, v) = (place.fract(), 1.0 - place.fract());
    let inner = |x: f64| 2.0 / 3.0 - x * x * (1.0 - 0.5 * x);
    (place as usize - 1, [v.powi(3) / 6.0, inner(u), inner(v), u.powi(3) / 6.0])
}
