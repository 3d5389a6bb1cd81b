//! Results in the user's units.

use crate::estimate::{Estimate, outward};
use crate::{Method, Settings};

/// The probability of a rectangle.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Probability {
    /// The estimate, between 0 and 1.
    pub value: f64,
    /// Its natural logarithm, which stays right where `value` underflows.
    pub log_value: f64,
    /// A 99 % bound on the distance of `value` from the truth.
    pub error: f64,
    /// `error / value`, which stays right where both underflow.
    pub relative_error: f64,
    /// False if the budget or the precision ran out before a tolerance was met.
    pub tolerance_met: bool,
    /// The method of the largest independent block.
    pub method: Method,
    /// Points behind the estimate; 0 for the deterministic methods.
    pub points: u64,
}

impl Probability {
    pub(crate) fn new(estimate: &Estimate, settings: &Settings) -> Self {
        let log_value = estimate.log_value.min(0.0);
        Self {
            value: log_value.exp(),
            log_value,
            error: estimate.log_error.exp().min(1.0),
            relative_error: estimate.relative_error(),
            tolerance_met: estimate.log_error <= settings.log_tolerance(log_value),
            method: estimate.method,
            points: estimate.points,
        }
    }
}

/// A probability P with its first derivatives.
///
/// The tolerances apply to P. A derivative is 0 in an infinite limit and in the limits of a
/// coordinate without variance, and those of ln P are 0 where P is.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// The probability itself.
    pub probability: Probability,
    /// ∂P/∂lower.
    pub d_lower: Vec<f64>,
    /// ∂P/∂upper.
    pub d_upper: Vec<f64>,
    /// A 99 % bound on the error of each entry of `d_lower`.
    pub d_lower_error: Vec<f64>,
    /// A 99 % bound on the error of each entry of `d_upper`.
    pub d_upper_error: Vec<f64>,
    /// ∂ ln P/∂lower, which stays right where P underflows.
    pub d_log_lower: Vec<f64>,
    /// ∂ ln P/∂upper, which stays right where P underflows.
    pub d_log_upper: Vec<f64>,
}

impl Gradient {
    pub(crate) fn new(estimate: &Estimate, std: &[f64], settings: &Settings) -> Self {
        let (unit, log_unit) = (estimate.log_unit.exp(), f64::from(estimate.log_value.is_finite()));
        let side = |values: &[f64], side: usize, scale: f64| -> Vec<f64> {
            // Adding zero turns −0 into 0.
            std.iter().enumerate().map(|(i, &std)| per(values[2 * i + side] * scale, std) + 0.0).collect()
        };
        Self {
            probability: Probability::new(estimate, settings),
            d_lower: side(&estimate.slope, 0, -unit),
            d_upper: side(&estimate.slope, 1, unit),
            d_lower_error: side(&estimate.slope_error, 0, unit),
            d_upper_error: side(&estimate.slope_error, 1, unit),
            d_log_lower: side(&estimate.slope, 0, -log_unit),
            d_log_upper: side(&estimate.slope, 1, log_unit),
        }
    }

    /// ∂P/∂mean.
    pub fn d_mean(&self) -> Vec<f64> {
        self.d_lower.iter().zip(&self.d_upper).map(|(lower, upper)| -lower - upper).collect()
    }
}

/// One limit of a rectangle, by the index of its coordinate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Limit {
    /// A lower limit.
    Lower(usize),
    /// An upper limit.
    Upper(usize),
}

impl Limit {
    pub(crate) fn of_face(face: usize) -> Self {
        if face.is_multiple_of(2) { Self::Lower(face / 2) } else { Self::Upper(face / 2) }
    }

    fn face(self) -> usize {
        match self {
            Self::Lower(i) => 2 * i,
            Self::Upper(i) => 2 * i + 1,
        }
    }
}

/// A probability P with its first and second derivatives.
///
/// Like slices, the methods panic on an index that is not below the dimension.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Hessian {
    /// The probability and its first derivatives.
    pub gradient: Gradient,
    estimate: Estimate,
    std: Vec<f64>,
}

impl Hessian {
    pub(crate) fn new(estimate: Estimate, std: &[f64], settings: &Settings) -> Self {
        Self { gradient: Gradient::new(&estimate, std, settings), estimate, std: std.to_vec() }
    }

    /// ∂²P/∂a∂b.
    pub fn d_limits(&self, a: Limit, b: Limit) -> f64 {
        self.in_user_units(a, b, self.estimate.curvature[a.face()][b.face()] * self.estimate.log_unit.exp())
    }

    /// A 99 % bound on the error of [`Self::d_limits`].
    pub fn d_limits_error(&self, a: Limit, b: Limit) -> f64 {
        let error = self.estimate.curvature_error[a.face()][b.face()];
        self.in_user_units(a, b, error * self.estimate.log_unit.exp()).abs()
    }

    /// ∂² ln P/∂a∂b.
    pub fn d_log_limits(&self, a: Limit, b: Limit) -> f64 {
        let Estimate { curvature, slope, log_value, .. } = &self.estimate;
        let entry = curvature[a.face()][b.face()] - slope[a.face()] * slope[b.face()];
        if log_value.is_finite() { self.in_user_units(a, b, entry) } else { 0.0 }
    }

    /// ∂²P/∂meanᵢ∂meanⱼ.
    pub fn d_means(&self, i: usize, j: usize) -> f64 {
        let both = |k| [Limit::Lower(k), Limit::Upper(k)];
        both(i).iter().flat_map(|&a| both(j).map(|b| self.d_limits(a, b))).sum()
    }

    /// Entry (i, j) of the symmetric matrix G with dP = Σᵢⱼ Gᵢⱼ dΣᵢⱼ (Plackett 1954). Moving a
    /// covariance and its mirror image together changes P at twice this rate.
    pub fn d_covariance(&self, i: usize, j: usize) -> f64 {
        0.5 * self.d_means(i, j)
    }

    fn in_user_units(&self, a: Limit, b: Limit, entry: f64) -> f64 {
        let (a, b) = (a.face(), b.face());
        per(per(outward(a) * outward(b) * entry, self.std[a / 2]), self.std[b / 2])
    }
}

fn per(value: f64, std: f64) -> f64 {
    if std > 0.0 { value / std } else { 0.0 }
}
