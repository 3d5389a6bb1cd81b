//! Equicoordinate quantiles: the one limit q for all coordinates at which the rectangle has the probability p.
//!
//! Newton's method solves
//!
//! ```text
//! ln(P/(1 − P)) = ln(p/(1 − p))    in x = arsinh((q − centre)/scale), or x = ln(q/scale) for two sides.
//! ```
//!
//! Both sides of that are nearly linear, even for heavy tails. Early steps get coarse probabilities. A short last step is
//! not evaluated again. The error of q is that of the probability over its slope.

use crate::error::Error;
use crate::float;
use crate::gaussian::Gaussian;
use crate::logarithms::log_complement;
use crate::results::Gradient;
use crate::settings::Settings;
use crate::standard::quantile;
use crate::student::Student;
use serde::{Deserialize, Serialize};

/// The loosest tolerance on the probability, as a share of the smaller of p and 1 − p.
const LOOSEST_TOLERANCE: f64 = 1e-2;
/// The share of the tolerance for the last evaluation. The rest is for the step that follows it.
const EVALUATION_SHARE: f64 = 0.85;
/// An evaluation may have this error, times the square of the last residual, which is about what the next one will be.
const COARSENESS: f64 = 0.1;
/// The relative change of a slope over one deviation, for limits up to about that many deviations out.
const CURVATURE: f64 = 4.0;
/// With a larger error in the log odds, the slope says too little about that of the limit.
const NEAR: f64 = 0.2;
/// Enough to double a step across all doubles, and then to bisect it down to rounding.
const MAX_STEPS: usize = 200;
/// The largest |x|, whose q is still finite.
const MAX_POSITION: f64 = 700.0;

/// The event whose probability a quantile q gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Tail {
    /// ξᵢ ≤ q for all i, as in a one-sided test.
    Lower,
    /// ξᵢ ≥ q for all i.
    Upper,
    /// |ξᵢ| ≤ q for all i, as in a two-sided test.
    Both,
}

/// An equicoordinate quantile.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantile {
    /// The limit q.
    #[serde(with = "float")]
    pub value: f64,
    /// A 99 % bound on its error.
    #[serde(with = "float")]
    pub error: f64,
    /// Whether the probability at q is within the tolerance of the one that was asked for.
    pub tolerance_met: bool,
}

impl Gaussian {
    /// The limit q, the same for all coordinates, that they keep with this probability.
    ///
    /// The tolerances of `settings` are on the probability at q. It is also right to a hundredth of the smaller of
    /// itself and its complement.
    ///
    /// # Errors
    /// Unless the probability is strictly between 0 and 1 and some coordinate has variance, and as [`Self::rectangle`].
    pub fn quantile(&self, probability: f64, tail: Tail, settings: &Settings) -> Result<Quantile, Error> {
        search(self, probability, tail, settings, &|lower, upper, settings| self.gradient(lower, upper, settings))
    }
}

impl Student {
    /// As [`Gaussian::quantile`].
    ///
    /// ```
    /// use mvn_prob::{Settings, Student, Tail};
    ///
    /// // Dunnett's two-sided critical value at 5 %, for three treatments, a control and 20 degrees of freedom.
    /// let contrasts = Student::new(&[0.0; 3], &[[1.0, 0.5, 0.5], [0.5, 1.0, 0.5], [0.5, 0.5, 1.0]], 20.0)?;
    /// let critical = contrasts.quantile(0.95, Tail::Both, &Settings::default())?;
    /// assert!((critical.value - 2.540).abs() < 1e-3);
    /// # Ok::<(), mvn_prob::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Gaussian::quantile`].
    pub fn quantile(&self, probability: f64, tail: Tail, settings: &Settings) -> Result<Quantile, Error> {
        let gradient = |lower: &[f64], upper: &[f64], settings: &Settings| self.gradient(lower, upper, settings);
        search(self.gaussian(), probability, tail, settings, &gradient)
    }
}

/// The gradient of a rectangle, from its lower and upper limits.
type Evaluator<'a> = &'a dyn Fn(&[f64], &[f64], &Settings) -> Result<Gradient, Error>;

/// The variable x, along which the probability rises.
struct Axis {
    tail: Tail,
    centre: f64,
    scale: f64,
}

/// The equation at one x. Values are in the log odds.
struct Residual {
    value: f64,
    error: f64,
    /// The derivative in x.
    slope: f64,
    slope_error: f64,
}

fn search(law: &Gaussian, p: f64, tail: Tail, settings: &Settings, evaluate: Evaluator<'_>) -> Result<Quantile, Error> {
    // 1. The tolerance, in the log odds.
    if !(p > 0.0 && p < 1.0) {
        return Err(Error::BadProbability { value: p });
    }
    settings.validate()?;
    let tolerance = (settings.log_tolerance(p.ln()).exp() / (p * (1.0 - p))).min(LOOSEST_TOLERANCE);
    let (axis, mut x) = Axis::with_start(law, p, tail)?;
    let least_std = law.std().iter().copied().fold(f64::INFINITY, f64::min).max(f64::MIN_POSITIVE);
    let (mut below, mut above) = (-MAX_POSITION, MAX_POSITION);
    let (mut accuracy, mut max_step) = (LOOSEST_TOLERANCE, 1.0);
    for step in 0..MAX_STEPS {
        // 2. Evaluate, relative to the smaller side so that the accuracy means the same at any distance.
        let relative = settings.branch(step).with_tolerances_times(0.0).with_gradient_tol(0.0);
        let share = EVALUATION_SHARE * accuracy * p.max(1.0 - p);
        let relative = if p > 0.5 { relative.with_complement_tol(share) } else { relative.with_rel_tol(share) };
        let residual = axis.residual(law.dimension(), x, p, &relative, evaluate)?;
        if residual.value < -residual.error {
            below = x;
        } else if residual.value > residual.error {
            above = x;
        }

        // 3. End if little error is left, or if no more can be done. Newton's step is trusted only as far as the slope
        //    cannot change much, which the narrowest coordinate decides.
        let distance = residual.value.abs();
        let newton = x - residual.value / residual.slope;
        let slope_change = CURVATURE * (axis.limit(newton) - axis.limit(x)).abs() / least_std;
        let unsure = distance + slope_change + residual.slope_error / residual.slope;
        let (end, error) =
            if unsure < 1.0 { (newton, residual.error + distance * unsure) } else { (x, residual.error + distance) };
        let is_at_best = residual.error > accuracy && distance <= 2.0 * residual.error;
        if error <= tolerance || (error < NEAR && (is_at_best || settings.must_stop())) {
            let value = axis.limit(end);
            let rounding = f64::EPSILON * (value.abs() + axis.rate(end) * end.abs());
            let limit_error = axis.rate(end) * (1.0 + unsure.min(1.0)) * error / residual.slope + rounding;
            return Ok(Quantile { value, error: limit_error, tolerance_met: error <= tolerance });
        } else if settings.must_stop() || above - below <= f64::EPSILON * (1.0 + x.abs()) {
            break;
        }

        // 4. Else take that step, but not too far and not out of the bracket.
        let is_near = (newton - x).abs() <= max_step;
        let next = if is_near { newton } else { x - max_step.copysign(residual.value) };
        max_step *= if is_near { 1.0 } else { 2.0 };
        x = if below < next && next < above { next } else { 0.5 * (below + above) };
        accuracy = (COARSENESS * distance * distance).min(accuracy).max(tolerance);
    }
    // The probability jumps here, or time is up.
    let error = (axis.limit(above) - axis.limit(below)).abs();
    Ok(Quantile { value: axis.limit(x), error, tolerance_met: false })
}

impl Axis {
    /// The axis is that of the coordinate that binds first, and the start is between its own quantile and that of
    /// independent coordinates.
    fn with_start(law: &Gaussian, p: f64, tail: Tail) -> Result<(Self, f64), Error> {
        let inside = p.ln() / (law.dimension() as f64).sqrt();
        let height = match tail {
            Tail::Both => -quantile(-0.5 * inside.exp_m1()),
            _ if p < 0.5 => quantile(inside.exp()),
            _ => -quantile(-inside.exp_m1()),
        };
        let outward = |mean: f64| match tail {
            Tail::Lower => mean,
            Tail::Upper => -mean,
            Tail::Both => mean.abs(),
        };
        let uncertain = law.mean().iter().zip(law.std()).filter(|(_, std)| **std > 0.0);
        let reach = |(mean, std): &(&f64, &f64)| outward(**mean) + height * **std;
        let (&mean, &scale) = uncertain.max_by(|a, b| reach(a).total_cmp(&reach(b))).ok_or(Error::NoVariance)?;
        let start = if tail == Tail::Both { (mean.abs() / scale + height).max(p).ln() } else { height.asinh() };
        Ok((Self { tail, centre: mean, scale }, start))
    }

    /// q.
    fn limit(&self, x: f64) -> f64 {
        match self.tail {
            Tail::Lower => self.centre + self.scale * x.sinh(),
            Tail::Upper => self.centre - self.scale * x.sinh(),
            Tail::Both => self.scale * x.exp(),
        }
    }

    /// |dq/dx|.
    fn rate(&self, x: f64) -> f64 {
        self.scale * if self.tail == Tail::Both { x.exp() } else { x.cosh() }
    }

    fn residual(
        &self,
        dimension: usize,
        x: f64,
        p: f64,
        settings: &Settings,
        evaluate: Evaluator<'_>,
    ) -> Result<Residual, Error> {
        let q = self.limit(x);
        let (lower, upper) = match self.tail {
            Tail::Lower => (f64::NEG_INFINITY, q),
            Tail::Upper => (q, f64::INFINITY),
            Tail::Both => (-q, q),
        };
        let gradient = evaluate(&vec![lower; dimension], &vec![upper; dimension], settings)?;
        let found = gradient.probability;
        let log_odds = found.log_value - log_complement(found.log_value);
        let per_log_value = self.rate(x) / found.complement();
        let slope = gradient.d_log_upper.iter().sum::<f64>() - gradient.d_log_lower.iter().sum::<f64>();
        let slope_error =
            gradient.d_upper_error.iter().chain(&gradient.d_lower_error).fold(0f64, |sum, e| sum.hypot(*e));
        Ok(Residual {
            value: log_odds - (p.ln() - (-p).ln_1p()),
            // A probability of 0 or 1 is taken to be on its side of p.
            error: if log_odds.is_finite() { found.relative_error / found.complement() } else { 0.0 },
            slope: per_log_value * slope,
            slope_error: per_log_value * slope_error / found.value.max(f64::MIN_POSITIVE),
        })
    }
}
