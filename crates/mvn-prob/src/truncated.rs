//! A Gaussian restricted to a rectangle: the public entry points for its draws and its moments.
//!
//! Where the probability has a deterministic method, the moments follow from its derivatives in the mean, as in Tallis
//! (1961), "The moment generating function of the truncated multi-normal distribution". In standardised coordinates,
//!
//! ```text
//! mean = R ∇ ln P,    covariance = R + R (∇² ln P) R.
//! ```
//!
//! These terms cancel in a narrow or distant rectangle. There, and without such a method, the moments are sampled.

use crate::error::Error;
use crate::estimate::{Estimate, Order};
use crate::faces::{Faces, coordinate_of, outward};
use crate::float;
use crate::gaussian::Gaussian;
use crate::matrix::Matrix;
use crate::qmc::{Proposal, StandardMoments, sampled_moments};
use crate::settings::Settings;
use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;
use rand_pcg::Pcg64;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::sync::Arc;

/// Sampling is refused if a draw would take more proposals than this, which is seconds.
const MAX_PROPOSALS: u64 = 1_000_000;
/// The relative tolerance of the probability behind Tallis's formulas, as a share of that of the moments.
const TALLIS_SHARE: f64 = 1e-3;

/// The law of ξ given lower ≤ ξ ≤ upper, made by [`Gaussian::truncated`].
///
/// ```
/// use mvn_prob::{Gaussian, Settings};
///
/// let gaussian = Gaussian::new(&[0.0; 2], &[[1.0, 0.5], [0.5, 1.0]])?;
/// let corner = gaussian.truncated(&[6.0; 2], &[f64::INFINITY; 2])?;
/// assert!(corner.samples(1)?.take(100).all(|draw| draw[0] >= 6.0 && draw[1] >= 6.0));
///
/// let moments = corner.moments(1e-6, &Settings::default())?;
/// assert!(moments.tolerance_met && (moments.mean[0] - 6.23).abs() < 0.01);
/// # Ok::<(), mvn_prob::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Truncated {
    gaussian: Gaussian,
    lower: Vec<f64>,
    upper: Vec<f64>,
    faces: Faces,
}

/// The mean and covariance of a [`Truncated`] law.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Moments {
    /// The mean of each coordinate.
    pub mean: Vec<f64>,
    /// The rows of the covariance.
    pub covariance: Vec<Vec<f64>>,
    /// A 99 % bound on the error of each entry of `mean`.
    pub mean_error: Vec<f64>,
    /// A 99 % bound on the error of each entry of `covariance`.
    pub covariance_error: Vec<Vec<f64>>,
    /// The largest of those errors, in units of the standard deviations within the rectangle.
    #[serde(with = "float")]
    pub relative_error: f64,
    /// False if the budget ran out before the tolerance was met.
    pub tolerance_met: bool,
    /// Points behind the estimate; 0 if it is deterministic.
    pub points: u64,
}

/// Exact and independent draws from a [`Truncated`] law, without end.
#[derive(Clone)]
pub struct TruncatedSampler {
    law: Truncated,
    proposal: Arc<Proposal>,
    acceptance: f64,
    random: Pcg64,
}

impl Gaussian {
    /// The law within a rectangle, which may be far out in a tail. Limits may be infinite.
    ///
    /// # Errors
    /// As [`Self::hessian`], and if the limits of one coordinate leave it no probability.
    pub fn truncated(&self, lower: &[f64], upper: &[f64]) -> Result<Truncated, Error> {
        self.dense_law()?;
        let faces = self.faces(lower, upper, &Settings::default())?;
        if faces.is_impossible() || faces.log_smallest_marginal() == f64::NEG_INFINITY || lower.is_empty() {
            return Err(Error::EmptyRectangle);
        }
        Ok(Truncated { gaussian: self.clone(), lower: lower.to_vec(), upper: upper.to_vec(), faces })
    }
}

impl Truncated {
    /// An endless stream of draws, by acceptance and rejection (Botev 2017). They are exact: no Markov chain is run.
    ///
    /// # Errors
    /// If a draw would take more than a million proposals, as when hundreds of limits bind or none can be kept.
    pub fn samples(&self, seed: u64) -> Result<TruncatedSampler, Error> {
        let proposal = Proposal::new(self.gaussian.dense_law()?.factor(), &self.faces);
        let acceptance = proposal.acceptance();
        if acceptance * (MAX_PROPOSALS as f64) < 1.0 {
            return Err(Error::TooUnlikely { proposals: MAX_PROPOSALS });
        }
        let random = Pcg64::seed_from_u64(seed);
        Ok(TruncatedSampler { law: self.clone(), proposal: Arc::new(proposal), acceptance, random })
    }

    /// The mean and the covariance. `tolerance` is in units of the standard deviations within the rectangle. Where
    /// points are sampled, 1e-2 is quick, and each further digit takes up to a hundred times as long.
    /// Of `settings`, the seed, the budget and the test to stop are used.
    ///
    /// # Errors
    /// If the tolerance is negative, or no point can be found within the rectangle.
    pub fn moments(&self, tolerance: f64, settings: &Settings) -> Result<Moments, Error> {
        // 1. Tallis's formulas, unless the value has to be sampled.
        let probe = settings.clone().with_tolerances_times(0.0).with_rel_tol(tolerance);
        probe.validate()?;
        let mut probe = probe.with_tolerances_times(TALLIS_SHARE).with_max_points(0).with_min_points(0);
        probe.method = None;
        let law = self.gaussian.dense_law()?;
        let value = self.gaussian.evaluate(&self.faces, Order::Value, &probe)?;
        let mut best = None;
        if value.points == 0 && value.log_value.is_finite() {
            best = Some(tallis(law.correlation(), &self.gaussian.evaluate(&self.faces, Order::Hessian, &probe)?));
        }

        // 2. Sample if they are not accurate enough.
        if best.as_ref().is_none_or(|moments| moments.relative_error() > tolerance) {
            let sampled = sampled_moments(law.factor(), &self.faces, tolerance, settings);
            best = best.into_iter().chain(sampled).min_by(|a, b| a.relative_error().total_cmp(&b.relative_error()));
        }
        Ok(self.in_user_units(&best.ok_or(Error::TooUnlikely { proposals: MAX_PROPOSALS })?, tolerance))
    }

    fn in_user_units(&self, moments: &StandardMoments, tolerance: f64) -> Moments {
        let std = self.gaussian.std();
        let scaled = |entries: &[f64], unit: f64| entries.iter().zip(std).map(|(x, std)| x * std * unit).collect();
        let rows = |matrix: &Matrix| (0..std.len()).map(|i| scaled(&matrix[i], std[i])).collect();
        Moments {
            mean: self.point_at(&moments.mean),
            covariance: rows(&moments.covariance),
            mean_error: scaled(&moments.mean_error, 1.0),
            covariance_error: rows(&moments.covariance_error),
            relative_error: moments.relative_error(),
            tolerance_met: moments.relative_error() <= tolerance,
            points: moments.points,
        }
    }

    /// A standardised point in the caller's units. Rounding must not take it over a limit.
    fn point_at(&self, standardised: &[f64]) -> Vec<f64> {
        let (mean, std) = (self.gaussian.mean(), self.gaussian.std());
        (0..mean.len()).map(|i| (mean[i] + std[i] * standardised[i]).clamp(self.lower[i], self.upper[i])).collect()
    }
}

/// The moments from an estimate with its Hessian. Errors are carried through as if they all added up.
fn tallis(correlation: &Matrix, estimate: &Estimate) -> StandardMoments {
    // Moving a mean lowers the height of its upper face and raises that of its lower one.
    let (n, face_count) = (correlation.rows(), estimate.gradient.len());
    let map = DMatrix::from_fn(n, face_count, |i, face| -outward(face) * correlation[i][coordinate_of(face)]);
    let size = map.abs();
    let square = |matrix: &Matrix| DMatrix::from_row_slice(face_count, face_count, matrix.entries());
    let rounding = estimate.relative_error() + f64::EPSILON;
    let gradient = DVector::from_column_slice(&estimate.gradient);
    let mean = &map * &gradient;
    let mean_error = &size * (DVector::from_column_slice(&estimate.gradient_error) + gradient * rounding);
    let second = &map * square(&estimate.hessian) * map.transpose();
    let second_error =
        &size * (square(&estimate.hessian_error) + square(&estimate.hessian).abs() * rounding) * size.transpose();
    let entry = |i: usize, j: usize| correlation[i][j] + second[(i.max(j), i.min(j))] - mean[i] * mean[j];
    let error = |i: usize, j: usize| {
        second_error[(i, j)] + mean[i].abs() * mean_error[j] + mean[j].abs() * mean_error[i] + f64::EPSILON
    };
    StandardMoments {
        covariance: Matrix::from_fn(n, n, entry),
        covariance_error: Matrix::from_fn(n, n, error),
        mean: mean.data.into(),
        mean_error: mean_error.data.into(),
        points: estimate.points,
    }
}

impl TruncatedSampler {
    /// About the share of proposals that is accepted. The time of a draw is in proportion to its inverse.
    pub fn acceptance(&self) -> f64 {
        self.acceptance
    }
}

impl Iterator for TruncatedSampler {
    type Item = Vec<f64>;

    fn next(&mut self) -> Option<Vec<f64>> {
        Some(self.law.point_at(&self.proposal.sample(&mut self.random)))
    }
}

impl fmt::Debug for TruncatedSampler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TruncatedSampler").field("acceptance", &self.acceptance).finish_non_exhaustive()
    }
}
