//! The mean and covariance within a rectangle, from the weighted points of tilted separation:
//!
//! ```text
//! mean = Σ w y/Σ w,    covariance = Σ w (y − mean) (y − mean)ᵀ/Σ w.
//! ```
//!
//! The sums are over all replicates. The errors come from how the replicates scatter about these ratios, to the first
//! order. Coordinates are measured from the mean of a pilot, so that nothing cancels in a narrow or distant rectangle.

use super::kernel::Kernel;
use super::ordering::Stages;
use super::tilting::Tilt;
use crate::faces::Faces;
use crate::matrix::{Matrix, add_scaled};
use crate::qmc::points::{BATCH, MAX_POINTS};
use crate::qmc::run::{CONFIDENCE, REPLICATES, UNSEEN_EVENTS, map_tasks};
use crate::seed::derive_seed;
use crate::settings::Settings;
use std::ops::Range;

/// The points from which a proposal is judged.
const PILOT_POINTS: u64 = 4096;
/// Points × coordinates² of each replicate between two chances to stop.
const SLICE_COST: u64 = 1 << 25;

/// Standardised moments, each with its 99 % error.
pub(crate) struct StandardMoments {
    pub mean: Vec<f64>,
    pub mean_error: Vec<f64>,
    pub covariance: Matrix,
    pub covariance_error: Matrix,
    pub points: u64,
}

/// A proposal, with the origin of the coordinates.
struct Sampling {
    stages: Stages,
    kernel: Kernel<f64>,
    origin: Vec<f64>,
}

/// Σ w, Σ w², Σ w y, and the lower triangle of Σ w y yᵀ.
struct Sums {
    weight: f64,
    squared_weight: f64,
    first: Vec<f64>,
    second: Matrix,
}

impl StandardMoments {
    /// The largest error, in units of the deviations within the rectangle.
    pub fn relative_error(&self) -> f64 {
        let std: Vec<f64> = (0..self.mean.len()).map(|i| self.covariance[i][i].sqrt()).collect();
        let of_row = |i: usize| {
            let errors = self.covariance_error[i].iter().zip(&std).map(|(error, std)| error / std);
            errors.fold(self.mean_error[i], f64::max) / std[i]
        };
        (0..std.len()).map(of_row).map(|error| if error.is_nan() { f64::INFINITY } else { error }).fold(0.0, f64::max)
    }
}

/// Doubles the points until the relative error is within the tolerance. `None` if no point is inside.
pub(crate) fn sampled_moments(
    factor: &Matrix,
    faces: &Faces,
    tolerance: f64,
    settings: &Settings,
) -> Option<StandardMoments> {
    // 1. Take the proposal whose pilot has the most effective points.
    let plain = Stages::new(factor, faces);
    let guided = plain.has_dependent_rows().then(|| Stages::guided(factor, faces)).flatten();
    let pilots = [plain].into_iter().chain(guided).filter_map(|stages| Sampling::with_pilot(stages, settings.seed));
    let (sampling, _) = pilots.max_by(|a, b| a.1.total_cmp(&b.1))?;

    // 2. Add points to each replicate.
    let dimension = faces.dimension();
    let max_length = (settings.max_points / REPLICATES as u64 / BATCH * BATCH).clamp(BATCH, MAX_POINTS);
    let slice = (SLICE_COST / (dimension * dimension) as u64).next_power_of_two().max(BATCH);
    let mut replicates: Vec<Sums> = (0..REPLICATES).map(|_| Sums::new(dimension)).collect();
    let mut length = 0;
    loop {
        let end = (length + length.clamp(BATCH, slice)).min(max_length);
        let task = |replicate: usize| sampling.sums(derive_seed(settings.seed, replicate as u64), length..end);
        for (total, sums) in replicates.iter_mut().zip(map_tasks(REPLICATES, true, task)) {
            total.add(&sums);
        }
        length = end;
        let is_last = length == max_length || settings.must_stop();
        if is_last || length.is_power_of_two() {
            let moments = sampling.moments(&replicates, length);
            if is_last || moments.as_ref().is_some_and(|moments| moments.relative_error() <= tolerance) {
                return moments;
            }
        }
    }
}

impl Sampling {
    /// The proposal and the effective points of its pilot; `None` if it has none.
    fn with_pilot(stages: Stages, seed: u64) -> Option<(Self, f64)> {
        let kernel = Kernel::for_points(&stages, &Tilt::minimax(&stages));
        let mut sampling = Self { origin: vec![0.0; stages.means.len()], stages, kernel };
        let pilot = sampling.sums(derive_seed(seed, REPLICATES as u64), 0..PILOT_POINTS);
        sampling.origin = pilot.first.iter().map(|sum| sum / pilot.weight).collect();
        let effective_points = pilot.effective_points();
        effective_points.is_finite().then_some((sampling, effective_points))
    }

    fn sums(&self, seed: u64, range: Range<u64>) -> Sums {
        let mut sums = Sums::new(self.origin.len());
        let mut point = self.origin.clone();
        self.kernel.for_each_point(seed, range, &mut |weight, variables| {
            self.stages.coordinates(variables, &mut point);
            add_scaled(&mut point, -1.0, &self.origin);
            sums.weight += weight;
            sums.squared_weight += weight * weight;
            add_scaled(&mut sums.first, weight, &point);
            for (i, value) in point.iter().enumerate() {
                add_scaled(&mut sums.second[i][..=i], weight * value, &point);
            }
        });
        sums
    }

    fn moments(&self, replicates: &[Sums], length: u64) -> Option<StandardMoments> {
        let n = self.origin.len();
        let mut total = Sums::new(n);
        replicates.iter().for_each(|sums| total.add(sums));
        let count = REPLICATES as f64;
        let ratio_and_error = |sum: &dyn Fn(&Sums) -> f64| {
            let ratio = sum(&total) / total.weight;
            let residuals = replicates.iter().map(|sums| (sum(sums) - ratio * sums.weight) / total.weight);
            (ratio, CONFIDENCE * (residuals.map(|r| r * r).sum::<f64>() * count / (count - 1.0)).sqrt())
        };
        let (offsets, offset_errors): (Vec<f64>, Vec<f64>) =
            (0..n).map(|i| ratio_and_error(&|sums| sums.first[i])).unzip();
        let central = |i: usize, j: usize| {
            let (i, j) = (i.max(j), i.min(j));
            ratio_and_error(&|sums| {
                sums.second[i][j] - offsets[i] * sums.first[j] - offsets[j] * (sums.first[i] - offsets[i] * sums.weight)
            })
        };

        // A few points' share may have been missed, about one deviation out.
        let covariance = Matrix::from_fn(n, n, |i, j| central(i, j).0);
        let std: Vec<f64> = (0..n).map(|i| covariance[i][i].max(0.0).sqrt()).collect();
        let unseen = UNSEEN_EVENTS / total.effective_points();
        unseen.is_finite().then(|| StandardMoments {
            mean: self.origin.iter().zip(&offsets).map(|(origin, offset)| origin + offset).collect(),
            mean_error: offset_errors.iter().zip(&std).map(|(error, std)| error.hypot(unseen * std)).collect(),
            covariance_error: Matrix::from_fn(n, n, |i, j| central(i, j).1.hypot(unseen * std[i] * std[j])),
            covariance,
            points: length * REPLICATES as u64,
        })
    }
}

impl Sums {
    fn new(dimension: usize) -> Self {
        let second = Matrix::zeros(dimension, dimension);
        Self { weight: 0.0, squared_weight: 0.0, first: vec![0.0; dimension], second }
    }

    fn add(&mut self, other: &Self) {
        self.weight += other.weight;
        self.squared_weight += other.squared_weight;
        add_scaled(&mut self.first, 1.0, &other.first);
        for i in 0..self.first.len() {
            add_scaled(&mut self.second[i][..=i], 1.0, &other.second[i]);
        }
    }

    /// The number of equal weights that would be as good; NaN without any.
    fn effective_points(&self) -> f64 {
        self.weight * (self.weight / self.squared_weight)
    }
}
