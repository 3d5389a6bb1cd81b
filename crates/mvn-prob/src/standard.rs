//! The standard normal distribution in one dimension, with relative accuracy in both tails.

use crate::lanes::{Real, TAIL_INVERSE_DENOMINATOR, TAIL_INVERSE_NUMERATOR};
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

pub(crate) const LOG_SQRT_TAU: f64 = 0.918_938_533_204_672_8;
pub(crate) const PEAK_DENSITY: f64 = 0.398_942_280_401_432_7;

/// The distribution function Φ(x).
pub fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// The x with Φ(x) = p: −∞ at 0, ∞ at 1, and NaN outside [0, 1].
pub fn quantile(p: f64) -> f64 {
    let tail = p.min(1.0 - p);
    if tail == 0.0 {
        return f64::INFINITY.copysign(p - 0.5);
    }
    let log_tail = tail.ln();
    let r = (-2.0 * log_tail).sqrt();
    let mut x = r - horner(&TAIL_INVERSE_NUMERATOR, r) / horner(&TAIL_INVERSE_DENOMINATOR, r);
    for _ in 0..3 {
        let scaled = scaled_tail(x);
        x += (scaled.ln() - 0.5 * x * x - log_tail) * scaled / PEAK_DENSITY;
    }
    x.copysign(p - 0.5)
}

pub(crate) fn log_density(x: f64) -> f64 {
    -0.5 * x * x - LOG_SQRT_TAU
}

/// Log density of two standard normals with correlation `rho`.
pub(crate) fn log_pair_density(x: f64, y: f64, rho: f64) -> f64 {
    let variance = (1.0 - rho) * (1.0 + rho);
    -0.5 * (x * x + (y - rho * x).powi(2) / variance) - (TAU * variance.sqrt()).ln()
}

fn horner(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().fold(0.0, |sum, c| sum * x + c)
}

/// (1 − Φ(x)) exp(x²/2) for x ≥ 0, which never underflows.
fn scaled_tail(x: f64) -> f64 {
    let inverse = 1.0 / (4.0 + x);
    horner(f64::SCALED_TAIL, 8.0 * inverse - 1.0) * inverse
}

/// A standard normal restricted to an interval.
pub(crate) struct Truncated {
    pub log_mass: f64,
    pub mean: f64,
    pub variance: f64,
}

impl Truncated {
    pub fn new(lower: f64, upper: f64) -> Self {
        if lower + upper < 0.0 {
            let mirrored = Self::new(-upper, -lower);
            return Self { mean: -mirrored.mean, ..mirrored };
        }
        let (width, middle) = (upper - lower, 0.5 * (lower + upper));
        if width.is_nan() || width <= 0.0 {
            return Self { log_mass: f64::NEG_INFINITY, mean: lower, variance: 0.0 };
        }
        if width * middle.max(1.0) < 1e-2 {
            // A difference of tails would cancel, so expand about the middle.
            let (w2, m2) = (width * width, middle * middle);
            let series = w2 * (m2 - 1.0) / 24.0 + w2 * w2 * (m2 * m2 - 6.0 * m2 + 3.0) / 1920.0;
            let log_mass = log_density(middle) + width.ln() + series.ln_1p();
            return Self { log_mass, mean: middle * (1.0 - w2 / 12.0), variance: w2 / 12.0 };
        }
        // Everything is scaled by exp(near²/2).
        let near = lower.max(0.0);
        let decay = |x: f64| (-0.5 * (x - near) * (x + near)).exp();
        let (at_lower, at_upper) = (decay(lower), decay(upper));
        let (lower_tail, upper_tail) = (scaled_tail(lower.abs()) * at_lower, scaled_tail(upper) * at_upper);
        let (mass, log_mass) = if lower > 0.0 {
            let mass = lower_tail - upper_tail;
            (mass, mass.ln() - 0.5 * near * near)
        } else {
            (1.0 - lower_tail - upper_tail, (-lower_tail - upper_tail).ln_1p())
        };
        let moment = |x: f64, decay: f64| if decay > 0.0 { x * decay } else { 0.0 };
        let mean = PEAK_DENSITY * (at_lower - at_upper) / mass;
        let second = 1.0 + PEAK_DENSITY * (moment(lower, at_lower) - moment(upper, at_upper)) / mass;
        Self { log_mass, mean, variance: (second - mean * mean).clamp(0.0, 1.0) }
    }
}

/// ln(Φ(upper) − Φ(lower)).
pub(crate) fn log_mass(lower: f64, upper: f64) -> f64 {
    Truncated::new(lower, upper).log_mass
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantile_inverts_the_distribution_function() {
        for p in [1e-300, 1e-40, 1e-9, 0.01, 0.3, 0.5, 0.75, 0.999] {
            assert!((cdf(quantile(p)) / p - 1.0).abs() < 1e-12, "{p}");
        }
        assert_eq!((quantile(0.0), quantile(1.0)), (f64::NEG_INFINITY, f64::INFINITY));
    }

    #[test]
    fn interval_mass_agrees_with_the_error_function() {
        let infinite = f64::INFINITY;
        for (a, b) in [(-1.0, 2.0), (0.5, 0.509), (8.0, 9.0), (30.0, infinite), (-infinite, infinite)] {
            assert!((log_mass(a, b) - (cdf(-a) - cdf(-b)).ln()).abs() < 1e-12, "{a} {b}");
            assert_eq!(log_mass(a, b), log_mass(-b, -a));
        }
    }
}
