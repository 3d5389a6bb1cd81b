//! Rectangles in two dimensions, accurate relative to the value however small it is.

use super::{legendre::rule, rounding};
use crate::Method;
use crate::estimate::{Estimate, Faces, Order, outward};
use crate::standard::{log_density, log_mass, log_pair_density};
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

pub(crate) fn bivariate(rho: f64, faces: &Faces, order: Order) -> Estimate {
    let std = ((1.0 - rho) * (1.0 + rho)).sqrt();
    let (log_value, error) = along_correlation(rho, faces).unwrap_or_else(|| along_coordinate(rho, std, faces));
    let error = error + rounding(faces, log_value) / std;
    let mut estimate = Estimate::new(Method::Bivariate, log_value, error, 4, order);
    for face in faces.finite().filter(|_| order >= Order::Gradient) {
        let (at, other) = (outward(face) * faces.0[face], 1 - face / 2);
        let rest = log_mass((faces.lower(other) - rho * at) / std, (faces.upper(other) - rho * at) / std);
        estimate.slope[face] = (log_density(at) + rest - log_value).exp();
        estimate.slope_error[face] = estimate.slope[face] * error;
    }
    for (a, b) in corners(faces).filter(|_| order == Order::Hessian) {
        let entry = (log_pair_density(faces.0[a], faces.0[b], outward(a) * outward(b) * rho) - log_value).exp();
        estimate.set_curvature(a, b, entry, entry * error);
    }
    estimate
}

fn corners(faces: &Faces) -> impl Iterator<Item = (usize, usize)> {
    [(0, 2), (0, 3), (1, 2), (1, 3)].into_iter().filter(|&(a, b)| faces.0[a].is_finite() && faces.0[b].is_finite())
}

/// Integrates ∂P/∂ρ from independence (Drezner and Wesolowsky 1990). Twenty nodes give 1e-15
/// absolute for |ρ| < 0.925 (Genz 2004), so this serves probabilities that are not small.
fn along_correlation(rho: f64, faces: &Faces) -> Option<(f64, f64)> {
    if rho.abs() >= 0.925 {
        return None;
    }
    let mut value = (log_mass(faces.lower(0), faces.upper(0)) + log_mass(faces.lower(1), faces.upper(1))).exp();
    for (angle, weight) in rule(20, 0.0, rho.asin()) {
        let sine = angle.sin();
        for (a, b) in corners(faces) {
            let (h, k, sign) = (faces.0[a], faces.0[b], outward(a) * outward(b));
            let exponent = (sign * sine * h * k - 0.5 * (h * h + k * k)) / (1.0 - sine * sine);
            value += sign * weight / TAU * exponent.exp();
        }
    }
    (value > 1e-4).then(|| (value.ln(), 4e-15 / value))
}

/// Writes the second coordinate as ρx + std × e and integrates over x or e, whichever moves the
/// interval of the other less. The integrand is positive, so nothing cancels.
fn along_coordinate(rho: f64, std: f64, faces: &Faces) -> (f64, f64) {
    let (x_lower, x_upper) = (faces.lower(0), faces.upper(0));
    let (lower, upper) = if rho < 0.0 { (-faces.upper(1), -faces.lower(1)) } else { (faces.lower(1), faces.upper(1)) };
    let rho = rho.abs();
    if rho <= FRAC_1_SQRT_2 {
        let log_f = |x: f64| log_density(x) + log_mass((lower - rho * x) / std, (upper - rho * x) / std);
        return integrate_log_concave(&log_f, x_lower, x_upper, &[]);
    }
    let log_f =
        |e: f64| log_density(e) + log_mass(x_lower.max((lower - std * e) / rho), x_upper.min((upper - std * e) / rho));
    let kinks = [(lower - rho * x_lower) / std, (upper - rho * x_upper) / std];
    integrate_log_concave(&log_f, (lower - rho * x_upper) / std, (upper - rho * x_lower) / std, &kinks)
}

/// Log integral and relative error of φ times a log-concave probability, given as a logarithm.
fn integrate_log_concave(log_f: &impl Fn(f64) -> f64, from: f64, to: f64, kinks: &[f64]) -> (f64, f64) {
    let margin = (0.5 * (to - from)).min(1.0);
    let inside = 0f64.max(from + margin).min(to - margin);
    // The integrand is below φ, which confines its mode.
    let reach = (-2.0 * log_f(inside)).sqrt();
    let (mut left, mut right) = (from.max(-reach), to.min(reach));
    for _ in 0..200 {
        let third = (right - left) / 3.0;
        if third * (1.0 + left.abs()) < 0.01 {
            break;
        }
        if log_f(left + third) < log_f(right - third) { left += third } else { right -= third }
    }
    let mode = 0.5 * (left + right);
    let peak = log_f(mode);
    let end = |mut step: f64| {
        while log_f(mode + 0.5 * step) < peak - 40.0 {
            step *= 0.5;
        }
        mode + step
    };
    let (from, to) = (end((from - mode).max(-9.5)), end((to - mode).min(9.5)));
    let mut breaks = vec![from, mode, to];
    breaks.extend(kinks.iter().filter(|&&kink| from < kink && kink < to));
    breaks.sort_by(f64::total_cmp);

    let panel = |a: f64, b: f64| rule(16, a, b).map(|(x, weight)| weight * (log_f(x) - peak).exp()).sum::<f64>();
    let mut open: Vec<(f64, f64, f64)> =
        breaks.windows(2).map(|ends| (ends[0], ends[1], panel(ends[0], ends[1]))).collect();
    let tolerance = open.iter().map(|p| p.2).sum::<f64>() * (1e-14 + f64::EPSILON * peak.abs());
    let (mut total, mut error, mut splits_left) = (0.0, 0.0, 64);
    while let Some((a, b, whole)) = open.pop() {
        let middle = 0.5 * (a + b);
        let (left, right) = (panel(a, middle), panel(middle, b));
        let change = (left + right - whole).abs();
        if change > tolerance && splits_left > 0 {
            splits_left -= 1;
            open.extend([(a, middle, left), (middle, b, right)]);
        } else {
            total += left + right;
            error += change;
        }
    }
    (peak + total.ln(), error / total)
}
