//! Second derivatives in the caller's units.
//!
//! The methods give H = ∂²P/∂h∂h in the heights h of the faces. For limits a and b of coordinates with the deviations
//! σ, and with s = −1 for a lower and +1 for an upper limit,
//!
//! ```text
//! ∂²P/∂a∂b = sₐ s_b Hₐ_b/(σₐ σ_b).
//! ```
//!
//! Moving a mean is moving both of its limits the other way. Derivatives in the covariance follow from those in the
//! means, since the normal density solves the heat equation (Plackett 1954).

use crate::error::{Error, check_length};
use crate::estimate::Estimate;
use crate::faces::{coordinate_of, outward};
use crate::float::{self, Float};
use crate::matrix::Matrix;
use crate::results::{Gradient, Limit, per_deviation};
use crate::settings::Settings;
use serde::{Deserialize, Serialize};

/// A probability P with its first and second derivatives.
///
/// Like slices, the methods panic on an index that is not below the dimension.
///
/// It is serialised in a scaled form that survives underflow. Beside `gradient`, `std` has the standard deviations.
/// `first`, `second` and `second_error` have the derivatives in the standardised limits, divided by exp(`log_unit`):
/// index 2i is (meanᵢ − lowerᵢ)/stdᵢ, and 2i + 1 is (upperᵢ − meanᵢ)/stdᵢ. Under Student's law,
/// `for_covariance` takes the place of `second` in [`Self::d_covariance`].
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
#[non_exhaustive]
pub struct Hessian {
    /// The probability and its first derivatives.
    pub gradient: Gradient,
    /// The standard deviation of each coordinate.
    std: Vec<f64>,
    /// The derivatives below are in the heights of the faces, and in units of exp(`log_unit`).
    log_unit: f64,
    first: Vec<f64>,
    second: Matrix,
    second_error: Matrix,
    for_covariance: Option<Matrix>,
}

impl Hessian {
    pub(crate) fn new(estimate: Estimate, std: &[f64], settings: &Settings) -> Self {
        Self {
            gradient: Gradient::new(&estimate, std, settings),
            std: std.to_vec(),
            log_unit: estimate.log_unit,
            first: estimate.gradient,
            second: estimate.hessian,
            second_error: estimate.hessian_error,
            for_covariance: estimate.for_covariance,
        }
    }

    /// ∂²P/∂a∂b.
    pub fn d_limits(&self, a: Limit, b: Limit) -> f64 {
        self.in_user_units(a, b, self.second[a.face()][b.face()] * self.log_unit.exp())
    }

    /// A 99 % bound on the error of [`Self::d_limits`].
    pub fn d_limits_error(&self, a: Limit, b: Limit) -> f64 {
        self.in_user_units(a, b, self.second_error[a.face()][b.face()] * self.log_unit.exp()).abs()
    }

    /// ∂² ln P/∂a∂b.
    pub fn d_log_limits(&self, a: Limit, b: Limit) -> f64 {
        // Unless P is 0 it is the unit, so this is P''/P − (P'/P)².
        let entry = self.second[a.face()][b.face()] - self.first[a.face()] * self.first[b.face()];
        if self.gradient.probability.log_value.is_finite() { self.in_user_units(a, b, entry) } else { 0.0 }
    }

    /// ∂²P/∂meanᵢ∂meanⱼ.
    pub fn d_means(&self, i: usize, j: usize) -> f64 {
        self.over_both_limits(&self.second, i, j)
    }

    /// Entry (i, j) of the symmetric matrix G with dP = Σᵢⱼ Gᵢⱼ dΣᵢⱼ (Plackett 1954). Moving a
    /// covariance and its mirror image together changes P at twice this rate.
    pub fn d_covariance(&self, i: usize, j: usize) -> f64 {
        0.5 * self.over_both_limits(self.for_covariance.as_ref().unwrap_or(&self.second), i, j)
    }

    fn over_both_limits(&self, second: &Matrix, i: usize, j: usize) -> f64 {
        let both = |k| [Limit::Lower(k), Limit::Upper(k)];
        let entry = |a: Limit, b: Limit| self.in_user_units(a, b, second[a.face()][b.face()] * self.log_unit.exp());
        both(i).iter().flat_map(|&a| both(j).map(|b| entry(a, b))).sum()
    }

    fn in_user_units(&self, a: Limit, b: Limit, entry: f64) -> f64 {
        let (a, b) = (a.face(), b.face());
        let signed = outward(a) * outward(b) * entry;
        per_deviation(per_deviation(signed, self.std[coordinate_of(a)]), self.std[coordinate_of(b)])
    }
}

/// The serialised form, whose sizes are checked on the way in.
#[derive(Serialize, Deserialize)]
struct Stored {
    gradient: Gradient,
    std: Vec<f64>,
    #[serde(with = "float")]
    log_unit: f64,
    #[serde(with = "float::list")]
    first: Vec<f64>,
    second: Vec<Vec<Float>>,
    second_error: Vec<Vec<Float>>,
    #[serde(default)]
    for_covariance: Option<Vec<Vec<Float>>>,
}

impl From<Hessian> for Stored {
    fn from(Hessian { gradient, std, log_unit, first, second, second_error, for_covariance }: Hessian) -> Self {
        let rows =
            |matrix: Matrix| (0..matrix.rows()).map(|i| matrix[i].iter().copied().map(Float).collect()).collect();
        Self {
            gradient,
            std,
            log_unit,
            first,
            second: rows(second),
            second_error: rows(second_error),
            for_covariance: for_covariance.map(rows),
        }
    }
}

impl TryFrom<Stored> for Hessian {
    type Error = Error;

    fn try_from(
        Stored { gradient, std, log_unit, first, second, second_error, for_covariance }: Stored,
    ) -> Result<Self, Error> {
        let face_count = 2 * std.len();
        let Gradient { d_lower, d_upper, d_lower_error, d_upper_error, d_log_lower, d_log_upper, .. } = &gradient;
        for derivatives in [d_lower, d_upper, d_lower_error, d_upper_error, d_log_lower, d_log_upper] {
            check_length("gradient", std.len(), derivatives.len())?;
        }
        check_length("first", face_count, first.len())?;
        let second = square_matrix("second", face_count, &second)?;
        let second_error = square_matrix("second_error", face_count, &second_error)?;
        let for_covariance =
            for_covariance.map(|rows| square_matrix("for_covariance", face_count, &rows)).transpose()?;
        Ok(Self { gradient, std, log_unit, first, second, second_error, for_covariance })
    }
}

fn square_matrix(what: &'static str, size: usize, rows: &[Vec<Float>]) -> Result<Matrix, Error> {
    check_length(what, size, rows.len())?;
    for row in rows {
        check_length(what, size, row.len())?;
    }
    Ok(Matrix::from_fn(size, size, |i, j| rows[i][j].0))
}
