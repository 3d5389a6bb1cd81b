//! The method of lines as an integrand: its sums over paths, and the estimate from their means.
//!
//! There are two estimates of the value, and the one with the smaller error is taken:
//!
//! ```text
//! P = 1 − Σ_k E[P(window k is the first to fail | line k)],    P = E[P(all faces hold | line 0)].
//! ```

use super::bridge::Bridge;
use super::crossing::{Crossing, Crossings};
use super::geometry::Geometry;
use super::mixed::estimate_mixed_derivatives;
use super::paths::Paths;
use super::vectors::{constant, lanes};
use crate::estimate::{Estimate, MixedDerivative, Order};
use crate::faces::Faces;
use crate::filtered::SeriesGroup;
use crate::instructions::level;
use crate::method::Method;
use crate::qmc::likely::LikelyFaces;
use crate::qmc::run::{Averages, Integrand};
use crate::settings::Settings;
use crate::standard::{cdf, log_density, quantile};
use fearless_simd::{dispatch, prelude::*};
use std::ops::Range;

/// The output that estimates 1 − P, by the sum over the windows.
const FAILURE: usize = 0;
/// The output that estimates P along the first line alone, which is the better where P is small.
const SUCCESS: usize = 1;
/// The outputs from here on are, for each face, the density at the exits through it.
const FIRST_FACE: usize = 2;

/// The relative error of 1 − P from single precision, for each square root of a period.
const ROUNDING: f64 = 5e-7;
/// The tails of the vector kernels end at about this.
const MIN_TAIL: f64 = 1e-17;
/// Rough operations for the tails of one line. Each face adds a product and a comparison.
const LINE_COST: usize = 200;
/// [`SUCCESS`] is considered only below this probability. Above it, failures are the rarer event.
const MAX_DIRECT_PROBABILITY: f64 = 0.5;

/// The estimator for one group of series.
pub(crate) struct Lines<'a> {
    faces: Faces,
    order: Order,
    likely: LikelyFaces,
    geometry: Geometry,
    bridge: Bridge<'a>,
    periods: usize,
}

/// A face as the line of its window meets it.
struct FaceOnLine {
    /// Its index in the rectangle.
    index: usize,
    /// 1/|l|.
    inverse_loading: f64,
    /// The share of its failures, and of its density, that may lie where no path has been.
    unseen_share: f64,
}

/// ln P, and the absolute error of P from sampling.
struct Value {
    log_value: f64,
    error: f64,
}

impl<'a> Lines<'a> {
    /// At least one face must be finite, and all finite ones must have variance.
    pub fn new(group: &'a SeriesGroup, faces: &Faces, order: Order, settings: &Settings) -> Self {
        let likely = LikelyFaces::new(faces, settings);
        Self {
            geometry: Geometry::new(group, faces, &likely.kept),
            bridge: Bridge::new(group),
            faces: faces.clone(),
            periods: group.periods(),
            order,
            likely,
        }
    }

    /// The larger mixed second derivatives, each pair of faces once, from about this many points. They are in the
    /// unit in which the first derivatives sum to `gradient_sum`.
    pub fn mixed_derivatives(&self, seed: u64, points: u64, gradient_sum: f64) -> Vec<MixedDerivative> {
        estimate_mixed_derivatives(&self.geometry, &self.bridge, seed, points, gradient_sum)
    }

    /// The lines that are tried against all windows. A value needs that only of the first.
    fn complete_lines(&self) -> usize {
        if self.order == Order::Value { 1 } else { self.geometry.lines.len() }
    }

    #[inline(always)]
    fn sums_on<S: Simd>(&self, simd: S, seed: u64, range: Range<u64>) -> Vec<f64> {
        let mut paths = Paths::new(simd, &self.bridge, seed, range);
        let mut crossings = Crossings::new(simd, &self.geometry);
        let mut sums = vec![0.0; self.outputs()];
        while paths.advance(simd) {
            // 1. Find where the faces hold on each line through the paths.
            crossings.find(simd, &self.geometry, &paths.values, self.complete_lines());

            // 2. Integrate along the lines.
            let mut failure = constant(simd, 0.0);
            for line in &crossings.lines {
                let term = line.first_failure();
                failure = lanes!(|w| failure[w] + term[w]);
            }
            for (failure, success) in failure.into_iter().zip(crossings.lines[0].success()) {
                sums[FAILURE] += f64::from(failure.reduce_sum());
                sums[SUCCESS] += f64::from(success.reduce_sum());
            }

            // 3. Credit the density at each exit to its face.
            if self.order >= Order::Gradient {
                for line in &crossings.lines {
                    add_exit_densities(simd, line, &mut sums[FIRST_FACE..]);
                }
            }
        }
        sums
    }

    /// The faces that take part, in their order.
    ///
    /// Across its line, a face of height h and loading l has a standard normal part. Where the face
    /// is met, that part has the mean h √(1 − l²) and the deviation l. No path may have gone that far.
    fn faces_on_lines(&self, averages: &Averages<'_>) -> impl Iterator<Item = FaceOnLine> {
        let farthest_seen = -quantile(averages.unseen_probability());
        let loadings = (0..self.geometry.lines.len()).flat_map(|line| self.geometry.inverse_loadings(line, line));
        loadings.map(move |(position, inverse_loading)| {
            let index = self.geometry.faces[position].index;
            let inverse_loading = f64::from(inverse_loading.abs());
            let variance_across = (1.0 - 1.0 / (inverse_loading * inverse_loading)).max(0.0);
            let mean_across = self.faces.heights[index].abs() * variance_across.sqrt();
            FaceOnLine { index, inverse_loading, unseen_share: cdf((mean_across - farthest_seen) * inverse_loading) }
        })
    }

    /// The value from whichever output has the smaller error.
    fn value(&self, averages: &Averages<'_>) -> Value {
        let failure = averages.of(FAILURE);
        let unseen = self.faces_on_lines(averages).map(|face| face.unseen_share * cdf(-self.faces.heights[face.index]));
        let failure_error = failure.error.hypot(unseen.fold(0.0, f64::max));
        let success = averages.of(SUCCESS);
        let success_error = success.error.hypot(averages.unseen_probability());
        if failure.mean >= 1.0 || (success.mean < MAX_DIRECT_PROBABILITY && success_error < failure_error) {
            Value { log_value: success.mean.max(0.0).ln(), error: success_error }
        } else {
            Value { log_value: (-failure.mean.max(0.0)).ln_1p(), error: failure_error }
        }
    }

    fn fill_gradient(&self, estimate: &mut Estimate, averages: &Averages<'_>, value: f64) {
        // The derivative in a face that was left out lies between 0 and its density.
        for face in self.faces.finite() {
            estimate.gradient_error[face] = log_density(self.faces.heights[face]).exp() / value;
        }
        for (position, face) in self.faces_on_lines(averages).enumerate() {
            let density = averages.of(FIRST_FACE + position);
            let unseen = face.unseen_share * estimate.gradient_error[face.index];
            estimate.gradient[face.index] = face.inverse_loading * density.mean / value;
            estimate.gradient_error[face.index] = (face.inverse_loading * density.error / value).hypot(unseen);
        }
    }
}

/// Adds the density at both ends of a line to the sums of the faces there, which differ from lane to lane.
#[inline(always)]
fn add_exit_densities<S: Simd>(simd: S, line: &Crossing<S>, sums: &mut [f64]) {
    for exit in line.exits(simd) {
        for (positions, densities) in exit.face.iter().zip(&exit.density) {
            if densities.simd_gt(0.0).any_true() {
                for (&position, &density) in positions.as_slice().iter().zip(densities.as_slice()) {
                    sums[position as usize] += f64::from(density);
                }
            }
        }
    }
}

impl Integrand for Lines<'_> {
    fn outputs(&self) -> usize {
        FIRST_FACE + if self.order == Order::Value { 0 } else { self.geometry.faces.len() }
    }

    fn cost(&self) -> f64 {
        self.bridge.cost() + (self.geometry.lines.len() * (2 * self.geometry.faces.len() + LINE_COST)) as f64
    }

    fn sums(&self, seed: u64, range: Range<u64>) -> Vec<f64> {
        dispatch!(level(), simd => self.sums_on(simd, seed, range))
    }

    fn log_bias(&self, log_value: f64) -> f64 {
        let failure = -log_value.min(0.0).exp_m1();
        let rounding = ROUNDING * (self.periods as f64).sqrt() * failure;
        (self.likely.dropped + rounding + MIN_TAIL * self.geometry.lines.len() as f64).ln()
    }

    fn estimate(&self, averages: &Averages<'_>) -> Estimate {
        let Value { log_value, error: sampling_error } = self.value(averages);
        let value = log_value.exp();
        let error = sampling_error + self.log_bias(log_value).exp();
        if value == 0.0 {
            return Estimate::at_most(Method::Lines, error.ln(), self.faces.count(), self.order);
        }
        let mut estimate = Estimate::new(Method::Lines, log_value, error / value, self.faces.count(), self.order);
        if self.order >= Order::Gradient {
            self.fill_gradient(&mut estimate, averages, value);
        }
        estimate
    }
}
