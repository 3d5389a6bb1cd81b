//! Rectangles in two dimensions, accurate relative to the value however small it is.
//!
//! Plackett's reduction is tried first. Its terms can cancel for a small P. A positive function is then integrated
//! over the first coordinate, where the second has the limits a and b and the correlation is ρ:
//!
//! ```text
//! P = ∫ φ(x) (Φ((b − ρx)/σ) − Φ((a − ρx)/σ)) dx,    σ = √(1 − ρ²).
//! ```
//!
//! The derivatives are closed forms: that integrand at a face, and the joint density at a corner.

use super::accuracy::{TIGHTEST_AIM, rounding_error};
use super::log_concave::{LogIntegral, integrate_log_concave};
use super::plackett::plackett;
use crate::estimate::{Estimate, Order};
use crate::faces::{Faces, coordinate_of, outward};
use crate::matrix::Matrix;
use crate::method::Method;
use crate::standard::{log_density, log_mass, log_pair_density};
use std::f64::consts::FRAC_1_SQRT_2;

/// Plackett's reduction is taken if cancellation leaves it a relative error below this.
const MAX_PLACKETT_ERROR: f64 = 1e-11;

/// Needs |ρ| < 1. The caller fills in the diagonal of the Hessian.
pub(crate) fn bivariate(correlation: &Matrix, faces: &Faces, order: Order) -> Estimate {
    // 1. The value, by the cheap rule if that is accurate enough.
    let rho = correlation[0][1];
    let std = ((1.0 - rho) * (1.0 + rho)).sqrt();
    let (log_value, log_error) = match plackett(correlation, faces, TIGHTEST_AIM, 0.0) {
        cheap if cheap.relative_error() * std < MAX_PLACKETT_ERROR => (cheap.log_value, cheap.log_error),
        _ => {
            let LogIntegral { log_value, relative_error } = along_coordinate(rho, std, faces);
            (log_value, log_value + (relative_error + rounding_error(faces, log_value) / std).ln())
        }
    };
    let mut estimate = Estimate { log_error, ..Estimate::new(Method::Bivariate, log_value, 0.0, faces.count(), order) };
    let error = estimate.relative_error() + rounding_error(faces, log_value) / std;

    // 2. The gradient: the density at a face, times the conditional probability of the other coordinate.
    if order >= Order::Gradient {
        for face in faces.finite() {
            let limit = outward(face) * faces.heights[face];
            let other = 1 - coordinate_of(face);
            let log_other =
                log_mass((faces.lower(other) - rho * limit) / std, (faces.upper(other) - rho * limit) / std);
            estimate.gradient[face] = (log_density(limit) + log_other - log_value).exp();
            estimate.gradient_error[face] = estimate.gradient[face] * error;
        }
    }

    // 3. The mixed derivatives: the joint density at each corner.
    if order == Order::Hessian {
        for (a, b) in finite_corners(faces) {
            let log_corner = log_pair_density(faces.heights[a], faces.heights[b], outward(a) * outward(b) * rho);
            let entry = (log_corner - log_value).exp();
            estimate.set_hessian(a, b, entry, entry * error);
        }
    }
    estimate
}

/// The pairs of a finite face of the first coordinate and one of the second.
fn finite_corners(faces: &Faces) -> impl Iterator<Item = (usize, usize)> {
    let corners = [(0, 2), (0, 3), (1, 2), (1, 3)];
    corners.into_iter().filter(|&(a, b)| faces.heights[a].is_finite() && faces.heights[b].is_finite())
}

/// Writes the second coordinate as y = ρx + std × e and integrates over x or e, whichever moves the
/// interval of the other less. The integrand is positive, so nothing cancels.
fn along_coordinate(rho: f64, std: f64, faces: &Faces) -> LogIntegral {
    let (x_lower, x_upper) = (faces.lower(0), faces.upper(0));
    // Negating y makes the correlation positive.
    let (y_lower, y_upper) =
        if rho < 0.0 { (-faces.upper(1), -faces.lower(1)) } else { (faces.lower(1), faces.upper(1)) };
    let rho = rho.abs();

    // Over x, the interval of e moves at the rate ρ/std, which is at most 1 here.
    if rho <= FRAC_1_SQRT_2 {
        let log_integrand = |x: f64| log_density(x) + log_mass((y_lower - rho * x) / std, (y_upper - rho * x) / std);
        return integrate_log_concave(&log_integrand, x_lower, x_upper, &[]);
    }

    // Over e, both coordinates limit x. The integrand has a kink where the tighter of two limits changes.
    let log_integrand = |e: f64| {
        log_density(e) + log_mass(x_lower.max((y_lower - std * e) / rho), x_upper.min((y_upper - std * e) / rho))
    };
    let kinks = [(y_lower - rho * x_lower) / std, (y_upper - rho * x_upper) / std];
    integrate_log_concave(&log_integrand, (y_lower - rho * x_upper) / std, (y_upper - rho * x_lower) / std, &kinks)
}
