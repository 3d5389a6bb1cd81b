//! The caller's settings, and the stopping rule that they state:
//!
//! ```text
//! error ≤ max(abs_tol, rel_tol × P, complement_tol × (1 − P)).
//! ```

use crate::error::Error;
use crate::float;
use crate::logarithms::log_complement;
use crate::method::Method;
use crate::seed::derive_seed;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

/// How accurate a result must be, and what may be spent on it.
///
/// The value P is accurate enough once its error is below `abs_tol`, below `rel_tol` × P, or below
/// `complement_tol` × (1 − P). A tolerance of 0 is switched off. With all three off the whole budget is spent, on
/// points that depend on the seed alone. A gradient must also meet `gradient_tol`.
///
/// In serde, a missing key takes its default and an unknown one is refused. The closure of [`Self::with_stop`] is
/// left out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Absolute tolerance. Default 1e-4.
    #[serde(with = "float")]
    pub abs_tol: f64,
    /// Relative tolerance. Default 0.
    #[serde(with = "float")]
    pub rel_tol: f64,
    /// Tolerance relative to 1 − P, as for a p-value. Default 0.
    #[serde(with = "float")]
    pub complement_tol: f64,
    /// Tolerance on each derivative, as a share of the largest one, or of a hundredth of their sum if that is more.
    /// Derivatives are compared in standard deviations of their coordinates. Default 0.02.
    #[serde(with = "float")]
    pub gradient_tol: f64,
    /// Budget of points for each independent block, rounded down to a multiple of 1,024 but no
    /// less than that. Default 2²⁶.
    pub max_points: u64,
    /// Points that the blocks share even if fewer meet the tolerance, within the budget. Default 0.
    pub min_points: u64,
    /// Seed of the randomised points. Default 0.
    pub seed: u64,
    /// The method for every block of two or more coordinates. Default `None`: chosen by problem.
    pub method: Option<Method>,
    #[serde(skip)]
    stop: Option<Stop>,
}

/// The caller's test of whether to end sampling.
#[derive(Clone)]
struct Stop(Arc<dyn Fn() -> bool + Send + Sync + RefUnwindSafe>);

impl fmt::Debug for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Stop")
    }
}

impl PartialEq for Stop {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            abs_tol: 1e-4,
            rel_tol: 0.0,
            complement_tol: 0.0,
            gradient_tol: 0.02,
            max_points: 1 << 26,
            min_points: 0,
            seed: 0,
            method: None,
            stop: None,
        }
    }
}

impl Settings {
    /// Sets the absolute tolerance.
    #[must_use]
    pub fn with_abs_tol(self, abs_tol: f64) -> Self {
        Self { abs_tol, ..self }
    }

    /// Sets the relative tolerance. To stop on it alone, also set the absolute one to 0.
    #[must_use]
    pub fn with_rel_tol(self, rel_tol: f64) -> Self {
        Self { rel_tol, ..self }
    }

    /// Sets the tolerance relative to 1 − P. To stop on it alone, also set the absolute one to 0.
    #[must_use]
    pub fn with_complement_tol(self, complement_tol: f64) -> Self {
        Self { complement_tol, ..self }
    }

    /// Sets the tolerance on derivatives.
    #[must_use]
    pub fn with_gradient_tol(self, gradient_tol: f64) -> Self {
        Self { gradient_tol, ..self }
    }

    /// Sets the budget of points.
    #[must_use]
    pub fn with_max_points(self, max_points: u64) -> Self {
        Self { max_points, ..self }
    }

    /// Sets the least number of points.
    #[must_use]
    pub fn with_min_points(self, min_points: u64) -> Self {
        Self { min_points, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Forces a method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// Ends sampling as if the budget had run out once `stop` returns true, as at a deadline. It is
    /// asked after the first 1,024 points of each block, and then some twenty times a second.
    #[must_use]
    pub fn with_stop(self, stop: impl Fn() -> bool + Send + Sync + RefUnwindSafe + 'static) -> Self {
        Self { stop: Some(Stop(Arc::new(stop))), ..self }
    }

    pub(crate) fn must_stop(&self) -> bool {
        self.stop.as_ref().is_some_and(|stop| stop.0())
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let tolerances = [self.abs_tol, self.rel_tol, self.complement_tol, self.gradient_tol];
        match tolerances.into_iter().find(|t| !(t.is_finite() && *t >= 0.0)) {
            Some(value) => Err(Error::BadTolerance { value }),
            None => Ok(()),
        }
    }

    /// Whether the value has any tolerance.
    pub(crate) fn has_tolerance(&self) -> bool {
        self.abs_tol > 0.0 || self.rel_tol > 0.0 || self.complement_tol > 0.0
    }

    /// Logarithm of the error allowed at a value; −∞ when all tolerances are off.
    pub(crate) fn log_tolerance(&self, log_value: f64) -> f64 {
        self.abs_tol.ln().max(self.rel_tol.ln() + log_value).max(self.log_complement_tolerance(log_value))
    }

    /// Logarithm of the error that `complement_tol` alone allows.
    pub(crate) fn log_complement_tolerance(&self, log_value: f64) -> f64 {
        if self.complement_tol > 0.0 { self.complement_tol.ln() + log_complement(log_value) } else { f64::NEG_INFINITY }
    }

    /// Multiplies the three tolerances on the value.
    pub(crate) fn with_tolerances_times(self, factor: f64) -> Self {
        let [abs_tol, rel_tol, complement_tol] = [self.abs_tol, self.rel_tol, self.complement_tol].map(|t| t * factor);
        Self { abs_tol, rel_tol, complement_tol, ..self }
    }

    /// The same settings on an unrelated point set, a different one for each index.
    pub(crate) fn branch(&self, index: usize) -> Self {
        self.clone().with_seed(derive_seed(self.seed, index as u64))
    }
}
