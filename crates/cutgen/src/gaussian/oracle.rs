//! Evaluates the risk and its derivatives in the heights, each time on fresh points.
//!
//! ```text
//! r(h) = −ln P(μ − σ h_lower ≤ ξ ≤ μ + σ h_upper)
//! gᵢ   = −∂r/∂hᵢ = ± σᵢ ∂ ln P/∂limitᵢ
//! ```
//!
//! for a Gaussian; `law` has Student's risk. The derivatives of P are (2) and (3) of van Ackooij et al. (2010), and come from `mvn-prob`. Where
//! they are sampled, a slope with the error eᵢ may lift its cut by
//!
//! ```text
//! ℓᵢ = min( eᵢ²/4(gᵢ + eᵢ), max(Φ(−hᵢ), eᵢ) ).
//! ```
//!
//! That is for a Gaussian, and it is more for a heavy tail. The allowance of the cut is Σ ℓᵢ. Along lines the errors are nearly independent, and it is
//! 0.1 Σ ℓᵢ + 0.9 √Σ ℓᵢ².

use super::face::outward;
use super::law::Law;
use super::lifted::{Goal, Lifted};
use super::tangent::{Curvature, Tangent, sparsify};
use crate::{Countdown, Error};
use mvn_prob::standard::cdf;
use mvn_prob::{Gaussian, Gradient, Limit, Method, Probability};
use nalgebra::DMatrix;
use std::collections::HashMap;

/// Points for one block of one evaluation.
const MAX_POINTS: u64 = 1 << 23;
/// Coordinates × points that one evaluation of a filtered law may take, if that is more points.
const MAX_WORK: u64 = 1 << 32;
/// The Hessian only steers, so few points do.
const HESSIAN_POINTS: u64 = 4096;
/// Student's Hessian is a sum of many Gaussian ones, and this tolerance keeps them few.
const STUDENT_HESSIAN_TOLERANCE: f64 = 1e-2;
/// A deterministic evaluation counts as exact if its error is below this share of the allowed risk, or below the
/// second number, to which the recursion along a chain is refined.
const EXACT_SHARE: f64 = 5e-8;
const EXACT_ERROR: f64 = 2e-9;
/// Faces whose curvature is below this share of the largest are left out, to keep programs sparse.
const NEGLIGIBLE_CURVATURE: f64 = 1e-7;
/// A filtered law of up to this many coordinates may turn to its matrix where the risk is above
/// `HIGH_RISK`, to keep its relative accuracy. For a larger one that would take too long.
const SMALL_LAW: usize = 256;
const HIGH_RISK: f64 = 3.0;
/// An evaluation whose allowance is this many times the tolerance is done again on more points.
const COARSE_SLOPES: f64 = 3.0;
/// The mean square of an error over the square of its 99 % bound.
const MEAN_SQUARE: f64 = 0.1;
/// Evaluations count their seeds upwards. This spreads the first ones, so that seeds that differ by
/// little share no evaluation.
const SEED_SPREAD: u64 = 1 << 32 | 1;

pub(super) struct Oracle<'a> {
    pub lifted: &'a Lifted<'a>,
    /// That of the last evaluation.
    seed: u64,
    /// Whether the last evaluation had next to no error.
    is_exact: bool,
    deadline: Countdown<'a>,
    /// Allowance × points of the last evaluation of a filtered law, which predicts the next.
    slope_noise: f64,
    /// The points that such an evaluation may take.
    max_lines: u64,
}

/// A tangent, with the curvature at its heights if that came at little extra cost.
pub(super) struct Evaluation {
    pub tangent: Tangent,
    pub curvature: Option<Curvature>,
}

/// Limits on ξ.
struct Rectangle {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl<'a> Oracle<'a> {
    pub fn new(lifted: &'a Lifted<'a>, seed: u64, deadline: Countdown<'a>) -> Self {
        Self {
            lifted,
            seed: seed.wrapping_mul(SEED_SPREAD),
            is_exact: lifted.mirror.is_some(),
            deadline,
            slope_noise: 0.0,
            max_lines: MAX_POINTS.max(points_for(MAX_WORK, &lifted.law().gaussian)),
        }
    }

    /// Limits an evaluation of a filtered law to this many coordinates × points.
    pub fn with_max_work(self, work: u64) -> Self {
        Self { max_lines: points_for(work, self.gaussian()), ..self }
    }

    /// Whether the last evaluation had next to no error.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The probability to an absolute tolerance.
    pub fn probability(&mut self, heights: &[f64], tolerance: f64) -> Result<Probability, Error> {
        let Rectangle { lower, upper } = self.rectangle(heights);
        Ok(self.lifted.law().rectangle(&lower, &upper, &self.fresh_settings(0.0).with_abs_tol(tolerance))?)
    }

    /// The tangent, with an error of `tolerance` in the risk. That is a relative one in the probability.
    pub fn tangent(&mut self, heights: Vec<f64>, tolerance: f64) -> Result<Tangent, Error> {
        if let Some(mirror) = self.lifted.mirror {
            return mirror.tangent(&self.lifted.scaled.faces, heights);
        }
        if self.lifted.law().is_along_lines() {
            return self.along_lines(heights, tolerance, false).map(|(tangent, _)| tangent);
        }
        let Rectangle { lower, upper } = self.rectangle(&heights);
        let law = self.lifted.law();
        let gradient =
            law.gradient(&lower, &upper, &self.fresh_settings(tolerance / law.stretch(self.lifted.max_risk)))?;
        self.is_exact = self.counts_as_exact(&gradient.probability);
        Ok(self.tangent_from(heights, &gradient))
    }

    /// As [`Self::tangent`], for a point at which the curvature will probably be wanted too.
    pub fn evaluate(&mut self, heights: Vec<f64>, tolerance: f64) -> Result<Evaluation, Error> {
        if self.lifted.law().is_along_lines() {
            let (tangent, curvature) = self.along_lines(heights, tolerance, true)?;
            return Ok(Evaluation { tangent, curvature: Some(curvature) });
        }
        if self.is_exact {
            let (tangent, curvature) = self.second_order(heights.clone())?;
            if self.counts_as_exact(&tangent.probability) {
                return Ok(Evaluation { tangent, curvature: Some(curvature) });
            }
        }
        Ok(Evaluation { tangent: self.tangent(heights, tolerance)?, curvature: None })
    }

    /// The tangent of an evaluation, and its curvature, which is computed now if it is missing.
    pub fn complete(&mut self, evaluation: Evaluation) -> Result<(Tangent, Curvature), Error> {
        let Evaluation { tangent, curvature } = evaluation;
        let curvature = match curvature {
            Some(curvature) => curvature,
            None => self.second_order(tangent.heights.clone()).map(|(_, curvature)| curvature)?,
        };
        Ok((tangent, curvature))
    }

    /// The curvature, with a tangent from the same few points.
    pub fn second_order(&mut self, heights: Vec<f64>) -> Result<(Tangent, Curvature), Error> {
        let faces = &self.lifted.scaled.faces;
        if let Some(mirror) = self.lifted.mirror {
            return mirror.evaluate(faces, heights);
        }
        if self.lifted.law().is_along_lines() {
            return self.along_lines(heights, self.lifted.max_risk, true);
        }
        let Rectangle { lower, upper } = self.rectangle(&heights);
        let law = self.lifted.law();
        let tolerance = if law.is_gaussian() { 0.0 } else { STUDENT_HESSIAN_TOLERANCE * self.lifted.max_risk.min(1.0) };
        let hessian = law.hessian(&lower, &upper, &self.fresh_settings(tolerance).with_max_points(HESSIAN_POINTS))?;
        let tangent = self.tangent_from(heights, &hessian.gradient);
        let stretch = if tangent.is_finite() { law.stretch(tangent.risk) } else { 1.0 };
        let entry = |a: usize, b: usize| {
            let of_slopes = tangent.slopes[a] * tangent.slopes[b] / stretch;
            let (a, b) = (faces[a].limit, faces[b].limit);
            law.inverse_dof() * of_slopes
                - stretch * hessian.d_log_limits(a, b) * self.per_height(a) * self.per_height(b)
        };
        let largest = (0..faces.len()).map(|a| entry(a, a).abs()).fold(0.0, f64::max);
        let curved: Vec<usize> =
            (0..faces.len()).filter(|&a| entry(a, a).abs() > NEGLIGIBLE_CURVATURE * largest).collect();
        let mut matrix = DMatrix::from_fn(curved.len(), curved.len(), |i, j| entry(curved[i], curved[j]));
        if !self.counts_as_exact(&tangent.probability) && !curved.is_empty() {
            // Sampling noise can make a direction look concave.
            let mut eigen = matrix.symmetric_eigen();
            eigen.eigenvalues.apply(|value| *value = value.abs());
            matrix = eigen.recompose();
        }
        Ok((tangent, sparsify(&matrix, &curved)))
    }

    fn counts_as_exact(&self, probability: &Probability) -> bool {
        let is_fine = probability.relative_error <= EXACT_ERROR.max(EXACT_SHARE * self.lifted.max_risk);
        probability.points == 0 && (is_fine || probability.value == 0.0)
    }

    fn gaussian(&self) -> &'a Gaussian {
        &self.lifted.law().gaussian
    }

    /// Evaluates a filtered law. Its value is so cheap that the slopes decide how many points it takes.
    fn along_lines(
        &mut self,
        heights: Vec<f64>,
        tolerance: f64,
        with_curvature: bool,
    ) -> Result<(Tangent, Curvature), Error> {
        let (gaussian, max_risk) = (self.gaussian(), self.lifted.max_risk);
        let Rectangle { lower, upper } = self.rectangle(&heights);
        let may_use_matrix = lower.len() <= SMALL_LAW && (self.lifted.goal == Goal::PricedRisk || max_risk > HIGH_RISK);
        // A point far beyond the allowed risk needs no relative accuracy.
        let abs_tol = if may_use_matrix { 0.0 } else { tolerance * (-max_risk).exp() };
        let mut is_repeat = false;
        loop {
            // Step 1: as many points as the last allowance calls for. It falls as 1/points.
            let min_points = ((self.slope_noise / tolerance) as u64).min(self.max_lines);
            let settings = self.fresh_settings(tolerance).with_abs_tol(abs_tol);
            let settings = settings.with_max_points(self.max_lines).with_min_points(min_points);
            let (gradient, entries) = if with_curvature {
                gaussian.curvature(&lower, &upper, &settings).map(|found| (found.gradient, found.entries))?
            } else {
                (gaussian.gradient(&lower, &upper, &settings)?, Vec::new())
            };
            let tangent = self.tangent_from(heights.clone(), &gradient);

            // Step 2: once more if those were too few. Beyond the allowed risk, slopes may be coarse.
            let weight = (max_risk / tangent.risk).min(1.0).powi(2) * (max_risk - tangent.risk).min(0.0).exp();
            let allowance = if tangent.is_finite() { weight * tangent.allowance } else { 0.0 };
            self.slope_noise = allowance * tangent.probability.points as f64;
            if is_repeat || allowance <= COARSE_SLOPES * tolerance || self.deadline.expired() {
                return Ok((tangent, self.curvature_from(&entries)));
            }
            is_repeat = true;
        }
    }

    /// Settings with a seed that has not been used.
    fn fresh_settings(&mut self, relative_tolerance: f64) -> mvn_prob::Settings {
        self.seed = self.seed.wrapping_add(1);
        let settings = mvn_prob::Settings::default().with_abs_tol(0.0).with_rel_tol(relative_tolerance);
        // The allowance of a cut pays for the errors of its slopes, so they need no tolerance.
        let settings = settings.with_gradient_tol(0.0);
        settings.with_max_points(MAX_POINTS).with_seed(self.seed).with_stop(self.deadline.stop_test())
    }

    /// ±σ: how far a limit moves for a unit of height.
    fn per_height(&self, limit: Limit) -> f64 {
        let (Limit::Lower(i) | Limit::Upper(i)) = limit;
        outward(limit) * self.gaussian().std()[i]
    }

    fn rectangle(&self, heights: &[f64]) -> Rectangle {
        let mean = self.gaussian().mean();
        let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; mean.len()], vec![f64::INFINITY; mean.len()]);
        for (face, height) in self.lifted.scaled.faces.iter().zip(heights) {
            let position = mean[face.coordinate()] + height * self.per_height(face.limit);
            match face.limit {
                Limit::Lower(i) => lower[i] = position,
                // Faces that have crossed leave an empty interval.
                Limit::Upper(i) => upper[i] = position.max(lower[i]),
            }
        }
        Rectangle { lower, upper }
    }

    /// The tangent of the risk in the heights, from that of ln P in the limits.
    fn tangent_from(&self, heights: Vec<f64>, gradient: &Gradient) -> Tangent {
        let probability = gradient.probability;
        let law = self.lifted.law();
        let risk = law.risk(probability.log_value);
        let stretch = if risk.is_finite() { law.stretch(risk) } else { 1.0 };
        let (mut slopes, mut errors) = (Vec::new(), Vec::new());
        for face in &self.lifted.scaled.faces {
            let (slope, error) = match face.limit {
                Limit::Lower(i) => (gradient.d_log_lower[i], gradient.d_lower_error[i]),
                Limit::Upper(i) => (gradient.d_log_upper[i], gradient.d_upper_error[i]),
            };
            slopes.push(stretch * slope * self.per_height(face.limit));
            errors.push(stretch * error * self.per_height(face.limit).abs() / probability.value);
        }
        let is_along_lines = probability.method == Method::Lines && law.is_gaussian();
        Tangent {
            allowance: allowance(law, &heights, &slopes, &errors, is_along_lines),
            heights,
            risk,
            error: stretch * probability.relative_error,
            slopes,
            slope_errors: is_along_lines.then_some(errors),
            probability,
        }
    }

    /// The curvature of the risk in the heights, from that of ln P in the limits.
    fn curvature_from(&self, entries: &[(Limit, Limit, f64)]) -> Curvature {
        let faces = &self.lifted.scaled.faces;
        let face_of: HashMap<Limit, usize> = faces.iter().map(|face| face.limit).zip(0..).collect();
        let in_heights = |&(a, b, entry): &(Limit, Limit, f64)| {
            let (i, j) = (face_of[&a], face_of[&b]);
            (i.min(j), i.max(j), -entry * self.per_height(a) * self.per_height(b))
        };
        entries.iter().map(in_heights).collect()
    }
}

/// The number of points that make this many coordinates × points.
pub(super) fn points_for(work: u64, gaussian: &Gaussian) -> u64 {
    work / gaussian.dimension().max(1) as u64
}

/// How far the errors of its slopes may lift a tangent above the risk.
fn allowance(law: &Law, heights: &[f64], slopes: &[f64], errors: &[f64], is_along_lines: bool) -> f64 {
    let (mut sum, mut sum_of_squares) = (0.0, 0.0);
    for ((height, slope), &error) in heights.iter().zip(slopes).zip(errors) {
        // A slope that is wrong by e lifts the tangent above a function of curvature c by at
        // most e²/2c, and near a useful plan c is above the slope times its rate.
        if error > 0.0 {
            let lift = error * error / (2.0 * law.rate(*height) * (slope + error));
            let lift = if law.is_gaussian() { lift.min(cdf(-height).max(error)) } else { lift };
            sum += lift;
            sum_of_squares += lift * lift;
        }
    }
    // A line leaves through one face at a time, so the errors are nearly independent and
    // will not all be at their bounds. Their sum is its mean, and a spread that adds in squares.
    if is_along_lines { MEAN_SQUARE * sum + (1.0 - MEAN_SQUARE) * f64::sqrt(sum_of_squares) } else { sum }
}
