//! The standard normal distribution in one dimension, with relative accuracy in both tails.
//!
//! ```text
//! φ(x) = exp(−x²/2)/√(2π),    Φ(x) = ∫ φ(t) dt over t ≤ x = erfc(−x/√2)/2.
//! ```

use crate::polynomials::{SCALED_TAIL_DOUBLE, SCALED_TAIL_SHIFT};
use statrs::function::erf::erfc_inv;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};

/// ln √(2π).
pub(crate) const LOG_SQRT_TAU: f64 = 0.918_938_533_204_672_8;
/// φ(0) = 1/√(2π).
pub(crate) const PEAK_DENSITY: f64 = 0.398_942_280_401_432_7;

/// Below this width × max(1, middle), an interval's mass comes from a series: a difference of tails would cancel.
const NARROW_INTERVAL: f64 = 1e-2;

/// The distribution function Φ(x).
pub fn cdf(x: f64) -> f64 {
    // The erfc of statrs has only ten digits.
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// The x with Φ(x) = p: −∞ at 0, ∞ at 1, and NaN outside [0, 1].
pub fn quantile(p: f64) -> f64 {
    // Adding 0 turns the −0 of the median into 0.
    if (0.0..=1.0).contains(&p) { -SQRT_2 * erfc_inv(2.0 * p) + 0.0 } else { f64::NAN }
}

/// ln φ(x).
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
    let inverse = 1.0 / (SCALED_TAIL_SHIFT + x);
    horner(SCALED_TAIL_DOUBLE, 2.0 * SCALED_TAIL_SHIFT * inverse - 1.0) * inverse
}

/// A standard normal restricted to an interval from a to b.
///
/// ```text
/// mass = Φ(b) − Φ(a),    mean = (φ(a) − φ(b))/mass,    variance = 1 + (a φ(a) − b φ(b))/mass − mean².
/// ```
pub(crate) struct Restricted {
    /// −∞ if the interval is empty.
    pub log_mass: f64,
    pub mean: f64,
    pub variance: f64,
}

impl Restricted {
    pub fn new(lower: f64, upper: f64) -> Self {
        // By symmetry, only intervals whose middle is not negative need formulas.
        if lower + upper < 0.0 {
            let mirrored = Self::new(-upper, -lower);
            return Self { mean: -mirrored.mean, ..mirrored };
        }
        let width = upper - lower;
        let middle = 0.5 * (lower + upper);
        if width.is_nan() || width <= 0.0 {
            Self { log_mass: f64::NEG_INFINITY, mean: lower, variance: 0.0 }
        } else if width * middle.max(1.0) < NARROW_INTERVAL {
            Self::from_series(middle, width)
        } else {
            Self::from_tails(lower, upper)
        }
    }

    /// Expands φ about the middle m: mass = w φ(m) (1 + w² He₂(m)/24 + w⁴ He₄(m)/1920 + …) for the width w, with the
    /// Hermite polynomials He.
    fn from_series(middle: f64, width: f64) -> Self {
        let w2 = width * width;
        let m2 = middle * middle;
        let series = w2 * (m2 - 1.0) / 24.0 + w2 * w2 * (m2 * m2 - 6.0 * m2 + 3.0) / 1920.0;
        let log_mass = log_density(middle) + width.ln() + series.ln_1p();
        Self { log_mass, mean: middle * (1.0 - w2 / 12.0), variance: w2 / 12.0 }
    }

    /// The closed forms, with densities and tails scaled by exp(mode²/2) so that they cannot underflow.
    fn from_tails(lower: f64, upper: f64) -> Self {
        let mode = lower.max(0.0);
        let density_ratio = |x: f64| (-0.5 * (x - mode) * (x + mode)).exp();
        let at_lower = density_ratio(lower);
        let at_upper = density_ratio(upper);
        // The tail beyond each limit, on the side away from 0.
        let lower_tail = scaled_tail(lower.abs()) * at_lower;
        let upper_tail = scaled_tail(upper) * at_upper;
        let (mass, log_mass) = if lower > 0.0 {
            let mass = lower_tail - upper_tail;
            (mass, mass.ln() - 0.5 * mode * mode)
        } else {
            (1.0 - lower_tail - upper_tail, (-lower_tail - upper_tail).ln_1p())
        };
        // x φ(x) is 0 at an infinite limit.
        let moment = |x: f64, density: f64| if density > 0.0 { x * density } else { 0.0 };
        let mean = PEAK_DENSITY * (at_lower - at_upper) / mass;
        let second_moment = 1.0 + PEAK_DENSITY * (moment(lower, at_lower) - moment(upper, at_upper)) / mass;
        Self { log_mass, mean, variance: (second_moment - mean * mean).clamp(0.0, 1.0) }
    }
}

/// ln(Φ(upper) − Φ(lower)).
pub(crate) fn log_mass(lower: f64, upper: f64) -> f64 {
    Restricted::new(lower, upper).log_mass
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

    /// The values are from mpmath at 60 digits.
    #[test]
    fn distribution_function_has_relative_accuracy() {
        for (x, right) in [
            (-37.0, 5.725571222524577e-300),
            (-16.33, 3.0192175035208e-60),
            (-7.73, 5.377329185334064e-15),
            (-0.71, 0.23885206808998674),
            (0.79, 0.7852361158363629),
            (5.0, 0.9999997133484281),
        ] {
            // Rounding x/√2 alone changes Φ by about x² ε of itself.
            assert!((cdf(x) / right - 1.0).abs() < (2.0 + x * x) * f64::EPSILON, "{x}");
        }
    }

    /// The values are from mpmath at 60 digits.
    #[test]
    fn quantile_has_fourteen_places() {
        for (p, right) in [
            (5e-324, -38.467405617144344),
            (1e-300, -37.0470962993612),
            (1e-40, -13.31092137142517),
            (1e-9, -5.9978070150076865),
            (0.01, -2.326347874040841),
            (0.4995, -0.0012533144654325557),
            (0.75, 0.6744897501960817),
            (0.999999, 4.753424308817087),
        ] {
            assert!((quantile(p) - right).abs() < 1e-14, "{p}");
        }
        assert!([-1e-300, 1.0 + f64::EPSILON, f64::INFINITY, f64::NAN].map(quantile).iter().all(|x| x.is_nan()));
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
