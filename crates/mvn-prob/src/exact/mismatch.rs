//! The error from taking a rounded correlation for the chain or the factor model that it nearly is.
//!
//! Let Δ be the difference of the two matrices, and λ the smallest eigenvalue of the model. There are two bounds:
//!
//! ```text
//! |ΔP| ≤ Σ_{i<j} |Δᵢⱼ| Σ exp(−max(h², k²)/2)/(2π √(1 − rᵢⱼ²)),
//! |Δ ln P| ≤ (‖Δ‖/λ) (1.5 n + 2 |ln P|).
//! ```
//!
//! The first bounds Plackett's ∂P/∂rᵢⱼ, with a term for each pair of faces of the heights h and k. It suits a high P.
//! The second holds for a small ‖Δ‖/λ, since ln P moves by the mean of the log density's change within the rectangle,
//! where the mean of χ² is below 2n + 4 |ln P|.

use crate::estimate::Estimate;
use crate::faces::Faces;
use crate::logarithms::{log_add, log_smaller_side};
use crate::matrix::Matrix;
use std::f64::consts::TAU;

/// A model is not considered if it misses a correlation r by more than this share of 1 − |r|.
pub(super) const MAX_MISMATCH: f64 = 1e-2;
/// A difference below this is the rounding of doubles, which the methods allow for.
pub(super) const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The second bound is of the first order in ‖Δ‖/λ, and is used while it is below this.
const MAX_LOG_CHANGE: f64 = 0.1;

/// How a correlation differs from its model.
#[derive(Debug)]
pub(crate) struct Mismatch {
    /// |Δᵢⱼ|/(2π √(1 − rᵢⱼ²)) below the diagonal; empty if the model is exact.
    weights: Matrix,
    /// ‖Δ‖/λ.
    relative_norm: f64,
}

impl Mismatch {
    pub(super) fn none() -> Self {
        Self { weights: Matrix::default(), relative_norm: 0.0 }
    }

    /// `None` if the model is too far off. It is asked for the entries below the diagonal.
    pub(super) fn new(
        correlation: &Matrix,
        model: impl Fn(usize, usize) -> f64,
        smallest_eigenvalue: f64,
    ) -> Option<Self> {
        let n = correlation.rows();
        let mut weights = Matrix::default();
        let mut row_sums = vec![0.0; n];
        for i in 0..n {
            for j in 0..i {
                let difference = (correlation[i][j] - model(i, j)).abs();
                if difference <= ROUNDING {
                    continue;
                }
                let strength = correlation[i][j].abs() + difference;
                if difference.is_nan() || difference > MAX_MISMATCH * (1.0 - strength) {
                    return None;
                }
                if weights.rows() == 0 {
                    weights = Matrix::zeros(n, n);
                }
                weights[i][j] = difference / (TAU * ((1.0 - strength) * (1.0 + strength)).sqrt());
                row_sums[i] += difference;
                row_sums[j] += difference;
            }
        }
        Some(Self { weights, relative_norm: row_sums.into_iter().fold(0.0, f64::max) / smallest_eigenvalue })
    }

    /// Whether the model is the correlation, but for the rounding of doubles.
    pub fn is_exact(&self) -> bool {
        self.weights.rows() == 0
    }

    /// Widens the errors of the model's estimate to hold for the correlation. Derivatives are taken to move by the
    /// same share of the largest one as the smaller of P and 1 − P does.
    pub fn widen(&self, mut estimate: Estimate, faces: &Faces) -> Estimate {
        if self.is_exact() {
            return estimate;
        }
        let log_change = self.relative_norm * (1.5 * faces.dimension() as f64 + 2.0 * estimate.log_value.abs());
        let log_second = if log_change < MAX_LOG_CHANGE { estimate.log_value + log_change.exp_m1().ln() } else { 0.0 };
        let log_bound = self.first_bound(faces).max(f64::MIN_POSITIVE).ln().min(log_second);
        estimate.log_error = log_add(estimate.log_error, log_bound);
        estimate.widen_derivatives(faces, (log_bound - log_smaller_side(estimate.log_value)).exp().min(1.0));
        estimate
    }

    fn first_bound(&self, faces: &Faces) -> f64 {
        let bells: Vec<f64> = faces.heights.iter().map(|height| (-0.5 * height * height).exp()).collect();
        let (by_coordinate, _) = bells.as_chunks::<2>();
        let corners = |i: usize, j: usize| -> f64 {
            by_coordinate[i].iter().map(|a| by_coordinate[j].iter().map(|b| a.min(*b)).sum::<f64>()).sum()
        };
        (0..faces.dimension()).map(|i| (0..i).map(|j| self.weights[i][j] * corners(i, j)).sum::<f64>()).sum()
    }
}
