//! Estimates 1 − P for filtered series, window by window, by integrating exactly along lines.
//!
//! The periods of each series are cut into windows that move together, and each failure is charged
//! to the first window in which a face is violated:
//!
//! ```text
//! 1 − P = Σ_k [ P(windows before k hold) − P(windows up to k hold) ].
//! ```
//!
//! Window k has a standard normal z_k, a weighted mean of its coordinates. Given all that is
//! independent of z_k, a path moves on a line, and any set of faces holds on an interval of it. So
//! both probabilities of term k are differences of Φ: this is preintegration (Griewank, Kuo, Leövey
//! and Sloan 2018), with a direction of its own for each term. Rare failures need not be drawn to
//! be counted, and what is left is continuous, which suits Sobol points.
//!
//! The line of its window also gives the derivative in the height of a face i with the loading lᵢ:
//!
//! ```text
//! ∂P/∂hᵢ = E[ φ(z at face i) / |lᵢ| ; the line leaves the rectangle through face i ].
//! ```
//!
//! One path serves all lines, and costs its length plus windows × faces that take part.

mod crossing;
mod geometry;
mod paths;
mod ties;

pub(crate) use ties::Tie;

use super::likely::LikelyFaces;
use super::run::{Averages, Integrand};
use crate::estimate::{Estimate, Faces, Order};
use crate::filtered::Group;
use crate::standard::{cdf, log_density, quantile};
use crate::{Method, Settings};
use crossing::Crossings;
use fearless_simd::{Level, dispatch, prelude::*};
use geometry::Geometry;
use paths::{Bridge, Paths, constant, lanes};
use std::ops::Range;

/// The outputs: 1 − P by the sum above; P along the first line alone, which is the better estimate
/// where P is small; and from there on, for each face, the density at the exits through it.
const FAILURE: usize = 0;
const SUCCESS: usize = 1;
const FIRST_FACE: usize = 2;

/// The relative error of 1 − P from single precision, for each square root of a period.
const ROUNDING: f64 = 5e-7;
/// The tails of the vector kernels end at about this.
const LEAST_TAIL: f64 = 1e-17;
/// An event that is expected this often among all points may have escaped them.
const UNSEEN: f64 = 5.0;

pub(crate) struct Lines<'a> {
    heights: Faces,
    order: Order,
    likely: LikelyFaces,
    geometry: Geometry,
    bridge: Bridge<'a>,
    periods: usize,
}

/// A face as the line of its own window meets it.
struct OwnFace {
    index: usize,
    /// 1 over the size of its loading.
    reach: f64,
    /// The share of its failures, and of its density, that may lie where no path has been.
    unseen_share: f64,
}

impl<'a> Lines<'a> {
    /// At least one face must be finite, and all finite ones must have variance.
    pub fn new(group: &'a Group, heights: &Faces, order: Order, settings: &Settings) -> Self {
        let likely = LikelyFaces::new(heights, settings);
        Self {
            geometry: Geometry::new(group, heights, &likely.kept),
            bridge: Bridge::new(group),
            heights: heights.clone(),
            periods: group.periods(),
            order,
            likely,
        }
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
            crossings.find(simd, &self.geometry, &paths.values, self.complete_lines());
            let mut failure = constant(simd, 0.0);
            for line in &crossings.lines {
                let term = line.first_failure();
                failure = lanes!(|w| failure[w] + term[w]);
            }
            for (failure, success) in failure.into_iter().zip(crossings.lines[0].success()) {
                sums[FAILURE] += f64::from(failure.reduce_sum());
                sums[SUCCESS] += f64::from(success.reduce_sum());
            }
            if self.order == Order::Value {
                continue;
            }
            for line in &crossings.lines {
                for exit in line.exits(simd) {
                    for (faces, densities) in exit.face.iter().zip(&exit.density) {
                        if densities.simd_gt(0.0).any_true() {
                            for (&face, &density) in faces.as_slice().iter().zip(densities.as_slice()) {
                                sums[FIRST_FACE + face as usize] += f64::from(density);
                            }
                        }
                    }
                }
            }
        }
        sums
    }

    /// The faces that take part, in their order.
    ///
    /// Across its line, a face of height h and loading l has a standard normal part. Where the face
    /// is met, that part has the mean h √(1 − l²) and the deviation l. No path may have gone that far.
    fn own_faces(&self, averages: &Averages<'_>) -> impl Iterator<Item = OwnFace> {
        let farthest_seen = -quantile(UNSEEN / averages.points());
        (0..self.geometry.lines.len()).flat_map(|line| self.geometry.reach(line, line)).map(move |(position, reach)| {
            let (index, reach) = (self.geometry.faces[position].index, f64::from(reach.abs()));
            let needed = self.heights.0[index].abs() * (1.0 - 1.0 / (reach * reach)).max(0.0).sqrt();
            OwnFace { index, reach, unseen_share: cdf((needed - farthest_seen) * reach) }
        })
    }

    /// ln P and the absolute error of P, from whichever output has the smaller error.
    fn value(&self, averages: &Averages<'_>) -> (f64, f64) {
        let (failure, spread) = averages.of(FAILURE);
        let unseen = self.own_faces(averages).map(|face| face.unseen_share * cdf(-self.heights.0[face.index]));
        let failure_error = spread.hypot(unseen.fold(0.0, f64::max));
        let (success, spread) = averages.of(SUCCESS);
        let success_error = spread.hypot(UNSEEN / averages.points());
        if failure >= 1.0 || (success < 0.5 && success_error < failure_error) {
            (success.max(0.0).ln(), success_error)
        } else {
            ((-failure.max(0.0)).ln_1p(), failure_error)
        }
    }
}

impl Integrand for Lines<'_> {
    fn outputs(&self) -> usize {
        FIRST_FACE + if self.order == Order::Value { 0 } else { self.geometry.faces.len() }
    }

    fn cost(&self) -> f64 {
        self.bridge.cost() + (self.geometry.lines.len() * (2 * self.geometry.faces.len() + 200)) as f64
    }

    fn sums(&self, seed: u64, range: Range<u64>) -> Vec<f64> {
        dispatch!(Level::new(), simd => self.sums_on(simd, seed, range))
    }

    fn log_bias(&self, log_value: f64) -> f64 {
        let rounding = ROUNDING * (self.periods as f64).sqrt() * -log_value.min(0.0).exp_m1();
        (self.likely.dropped + rounding + LEAST_TAIL * self.geometry.lines.len() as f64 + f64::EPSILON).ln()
    }

    fn estimate(&self, averages: &Averages<'_>) -> Estimate {
        let (log_value, sampling_error) = self.value(averages);
        let (value, error) = (log_value.exp(), sampling_error + self.log_bias(log_value).exp());
        if value == 0.0 {
            return Estimate::at_most(Method::Lines, error.ln(), self.heights.0.len(), self.order);
        }
        let mut estimate = Estimate::new(Method::Lines, log_value, error / value, self.heights.0.len(), self.order);
        if self.order == Order::Value {
            return estimate;
        }
        // The derivative in a face that was left out lies between 0 and its density.
        for face in self.heights.finite() {
            estimate.slope_error[face] = log_density(self.heights.0[face]).exp() / value;
        }
        for (position, OwnFace { index, reach, unseen_share }) in self.own_faces(averages).enumerate() {
            let (density, spread) = averages.of(FIRST_FACE + position);
            estimate.slope[index] = reach * density / value;
            estimate.slope_error[index] = (reach * spread / value).hypot(unseen_share * estimate.slope_error[index]);
        }
        estimate
    }
}
