//! Probabilities and gradients in the caller's units.
//!
//! The methods differentiate in the heights h of the faces. For a coordinate with the deviation σ,
//!
//! ```text
//! ∂P/∂lower = −(∂P/∂h)/σ at its lower face,    ∂P/∂upper = (∂P/∂h)/σ at its upper face.
//! ```

use crate::estimate::Estimate;
use crate::faces::{LOWER, UPPER, coordinate_of, face_of};
use crate::float;
use crate::logarithms::log_add;
use crate::method::Method;
use crate::settings::Settings;
use serde::{Deserialize, Serialize};

/// What an error that underflows is rounded up to.
const SMALLEST_DOUBLE: f64 = 5e-324;
/// A smaller relative error is stated only if the tolerance asks for it: the caller's numbers are rarely that exact.
pub(crate) const USUAL_ERROR_FLOOR: f64 = 1e-14;

/// The probability of a rectangle.
///
/// In JSON and other formats for people, this and the other results write a number that is not finite as the string
/// `"inf"`, `"-inf"` or `"nan"`, and read it back.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Probability {
    /// The estimate, between 0 and 1.
    #[serde(with = "float")]
    pub value: f64,
    /// Its natural logarithm, which stays right where `value` underflows.
    #[serde(with = "float")]
    pub log_value: f64,
    /// A 99 % bound on the distance of `value` from the truth. It is 0 only where the value is proved exact.
    #[serde(with = "float")]
    pub error: f64,
    /// `error / value` without the rounding of `value` itself. It stays right where both underflow.
    #[serde(with = "float")]
    pub relative_error: f64,
    /// False if the budget or the precision ran out before the tolerance was met: that of the value and, in a
    /// [`Gradient`], that of the derivatives.
    pub tolerance_met: bool,
    /// The method of the largest independent block.
    pub method: Method,
    /// Points behind the estimate; 0 for the deterministic methods.
    pub points: u64,
}

impl Probability {
    pub(crate) fn new(estimate: &Estimate, settings: &Settings) -> Self {
        let log_value = estimate.log_value.min(0.0);
        let value = log_value.exp();
        // Near 1, the last place of the value can be more than all other errors. And only a proof makes an error 0.
        let last_place = (0.5 * f64::EPSILON * value).min(-log_value);
        let log_tolerance = settings.log_tolerance(log_value);
        let floor = (USUAL_ERROR_FLOOR * value).min(0.5 * log_tolerance.exp()).max(SMALLEST_DOUBLE);
        let least = if estimate.log_error > f64::NEG_INFINITY { floor } else { 0.0 };
        let error = (estimate.log_error.exp() + last_place).clamp(least, 1.0);
        let is_value_met = log_add(estimate.log_error, last_place.ln()) <= log_tolerance
            || estimate.log_error <= settings.log_complement_tolerance(log_value);
        Self {
            value,
            log_value,
            error,
            relative_error: estimate.relative_error(),
            tolerance_met: is_value_met && estimate.gradient_excess(settings) <= 1.0,
            method: estimate.method,
            points: estimate.points,
        }
    }

    /// 1 − P, which keeps its digits where `value` rounds to 1, down to about 1e-290.
    pub fn complement(&self) -> f64 {
        // Subtracting from 0 avoids a −0.
        0.0 - self.log_value.exp_m1()
    }

    /// A 99 % bound on the error of [`Self::complement`].
    pub fn complement_error(&self) -> f64 {
        let error = if self.value > 0.5 { self.relative_error * self.value } else { self.error };
        error + f64::EPSILON * self.complement()
    }
}

/// A probability P with its first derivatives.
///
/// A derivative is 0 in an infinite limit and in the limits of a
/// coordinate without variance, and those of ln P are 0 where P is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gradient {
    /// The probability itself.
    pub probability: Probability,
    /// ∂P/∂lower.
    #[serde(with = "float::list")]
    pub d_lower: Vec<f64>,
    /// ∂P/∂upper.
    #[serde(with = "float::list")]
    pub d_upper: Vec<f64>,
    /// A 99 % bound on the error of each entry of `d_lower`.
    #[serde(with = "float::list")]
    pub d_lower_error: Vec<f64>,
    /// A 99 % bound on the error of each entry of `d_upper`.
    #[serde(with = "float::list")]
    pub d_upper_error: Vec<f64>,
    /// ∂ ln P/∂lower, which stays right where P underflows.
    #[serde(with = "float::list")]
    pub d_log_lower: Vec<f64>,
    /// ∂ ln P/∂upper, which stays right where P underflows.
    #[serde(with = "float::list")]
    pub d_log_upper: Vec<f64>,
}

impl Gradient {
    pub(crate) fn new(estimate: &Estimate, std: &[f64], settings: &Settings) -> Self {
        // The estimate has the derivatives of ln P already, unless P is 0.
        let to_plain = estimate.log_unit.exp();
        let to_log = if estimate.log_value.is_finite() { 1.0 } else { 0.0 };
        let on_side = |by_face: &[f64], side: usize, scale: f64| -> Vec<f64> {
            // Adding zero turns −0 into 0.
            (0..std.len()).map(|i| per_deviation(by_face[face_of(i, side)] * scale, std[i]) + 0.0).collect()
        };
        Self {
            probability: Probability::new(estimate, settings),
            d_lower: on_side(&estimate.gradient, LOWER, -to_plain),
            d_upper: on_side(&estimate.gradient, UPPER, to_plain),
            d_lower_error: on_side(&estimate.gradient_error, LOWER, to_plain),
            d_upper_error: on_side(&estimate.gradient_error, UPPER, to_plain),
            d_log_lower: on_side(&estimate.gradient, LOWER, -to_log),
            d_log_upper: on_side(&estimate.gradient, UPPER, to_log),
        }
    }

    /// ∂P/∂mean.
    pub fn d_mean(&self) -> Vec<f64> {
        self.d_lower.iter().zip(&self.d_upper).map(|(lower, upper)| -lower - upper).collect()
    }
}

/// One limit of a rectangle, by the index of its coordinate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Limit {
    /// A lower limit.
    Lower(usize),
    /// An upper limit.
    Upper(usize),
}

impl Limit {
    pub(crate) fn of_face(face: usize) -> Self {
        let coordinate = coordinate_of(face);
        if face == face_of(coordinate, LOWER) { Self::Lower(coordinate) } else { Self::Upper(coordinate) }
    }

    pub(crate) fn face(self) -> usize {
        match self {
            Self::Lower(i) => face_of(i, LOWER),
            Self::Upper(i) => face_of(i, UPPER),
        }
    }
}

/// A derivative in a height as one in a limit. A coordinate without variance has none.
pub(crate) fn per_deviation(value: f64, std: f64) -> f64 {
    if std > 0.0 { value / std } else { 0.0 }
}
