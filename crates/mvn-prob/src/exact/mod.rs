//! The deterministic methods.

mod bivariate;
mod chain;
mod legendre;
mod markov;

pub(crate) use bivariate::bivariate;
pub(crate) use chain::Chain;
pub(crate) use markov::markov;

use crate::Method;
use crate::estimate::{Estimate, Faces, Order};
use crate::standard::{log_density, log_mass};

pub(crate) fn univariate(faces: &Faces, order: Order) -> Estimate {
    let log_value = log_mass(faces.lower(0), faces.upper(0));
    let relative_error = rounding(faces, log_value);
    let mut estimate = Estimate::new(Method::Univariate, log_value, relative_error, 2, order);
    for face in 0..estimate.slope.len() {
        estimate.slope[face] = (log_density(faces.0[face]) - log_value).exp();
        estimate.slope_error[face] = estimate.slope[face] * relative_error;
    }
    estimate
}

/// Relative error from rounding, in the arithmetic and in standardising narrow intervals.
fn rounding(faces: &Faces, log_value: f64) -> f64 {
    let narrow = faces.0.chunks(2).map(|pair| pair[0].abs().min(pair[1].abs()) / (pair[0] + pair[1]));
    2e-13 + 4.0 * f64::EPSILON * (log_value.abs() + narrow.filter(|ratio| ratio.is_finite()).sum::<f64>())
}
