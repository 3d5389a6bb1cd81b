//! An interval in one dimension, from its two faces h₀ and h₁:
//!
//! ```text
//! P = Φ(h₁) − Φ(−h₀),    ∂P/∂h = φ(h).
//! ```

use super::accuracy::{log_absolute_error, rounding_error};
use crate::estimate::{Estimate, Order};
use crate::faces::Faces;
use crate::method::Method;
use crate::standard::{log_density, log_mass};

/// The Hessian is all diagonal, which the caller fills in.
pub(crate) fn univariate(faces: &Faces, order: Order) -> Estimate {
    let log_value = log_mass(faces.lower(0), faces.upper(0));
    let relative_error = rounding_error(faces, log_value);
    let mut estimate = Estimate::new(Method::Univariate, log_value, 0.0, faces.count(), order);
    estimate.log_error = log_absolute_error(log_value, relative_error);
    for face in 0..estimate.gradient.len() {
        estimate.gradient[face] = (log_density(faces.heights[face]) - log_value).exp();
        estimate.gradient_error[face] = estimate.gradient[face] * relative_error;
    }
    estimate
}
