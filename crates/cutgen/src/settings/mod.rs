//! What the caller sets for a solve.

mod limits;
mod seconds;

pub(crate) use limits::Limits;

use crate::Error;
use crate::deadline::{Countdown, Deadline, Interrupt};
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// A finer gap is lost in the tolerances of the solvers.
const FINEST_GAP: f64 = 1e-7;
/// The gap for an objective near 0, where a relative one cannot be met.
const ABSOLUTE_GAP: f64 = 1e-9;

/// How the points at which to cut are found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Newton steps with the Hessian of ln P find the optimum; cuts at and around it prove it.
    #[default]
    Newton,
    /// Supporting hyperplanes (Veinott 1967) at the points that safe bisection finds, as in Arnold
    /// et al. (2014). Slow beyond a few dimensions.
    Veinott,
    /// The same hyperplanes, on the way from points that stay near the best plan: a level method. It needs only
    /// gradients, and far fewer than the plain method.
    Level,
}

/// When to stop, and how to get there.
///
/// With serde, a key that is left out has its default, the time limit is in seconds, and the
/// interrupt flag is skipped.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// A plan is optimal once the bound is within this share of its objective. Default 1e-4; a
    /// gap below 1e-7 counts as that.
    pub gap: f64,
    /// A plan of highest probability is also optimal once the bound is within this of its
    /// probability, which saves work where that is small. Default 0.
    pub probability_gap: f64,
    /// When to return the best plan so far. Default `None`.
    #[serde(with = "seconds")]
    pub time_limit: Option<Duration>,
    /// Seed of all random points. Default 0.
    pub seed: u64,
    /// Default [`Method::Newton`].
    pub method: Method,
    #[serde(skip)]
    interrupt: Option<Interrupt<Arc<AtomicBool>>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gap: 1e-4, probability_gap: 0.0, time_limit: None, seed: 0, method: Method::default(), interrupt: None }
    }
}

impl Settings {
    /// Sets the relative gap.
    #[must_use]
    pub fn with_gap(self, gap: f64) -> Self {
        Self { gap, ..self }
    }

    /// Sets the absolute gap of a highest probability.
    #[must_use]
    pub fn with_probability_gap(self, probability_gap: f64) -> Self {
        Self { probability_gap, ..self }
    }

    /// Sets the time limit.
    #[must_use]
    pub fn with_time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit: Some(time_limit), ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Makes every solve end as if its time had run out once `flag` is set.
    #[must_use]
    pub fn with_interrupt(self, flag: &'static AtomicBool) -> Self {
        Self { interrupt: Some(Interrupt::Static(flag)), ..self }
    }

    /// As [`Self::with_interrupt`], for a flag that need not live for ever: one for each request of
    /// a server, say. It replaces any earlier flag.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use std::sync::atomic::{AtomicBool, Ordering};
    ///
    /// let cancelled = Arc::new(AtomicBool::new(false));
    /// let settings = cutgen::Settings::default().with_shared_interrupt(Arc::clone(&cancelled));
    /// cancelled.store(true, Ordering::Relaxed);
    /// assert!(settings.countdown().expired());
    /// ```
    #[must_use]
    pub fn with_shared_interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(Interrupt::Shared(flag)), ..self }
    }

    /// Starts the clock of the time limit.
    pub fn countdown(&self) -> Countdown<'_> {
        let at = self.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        Countdown { at, interrupt: self.interrupt.as_ref().map(Interrupt::borrowed) }
    }

    /// As [`Self::countdown`], but blind to the flag of [`Self::with_shared_interrupt`].
    #[deprecated(note = "use `countdown`, which also sees a shared interrupt flag")]
    pub fn deadline(&self) -> Deadline {
        let interrupt = match self.interrupt {
            Some(Interrupt::Static(flag)) => Some(Interrupt::Static(flag)),
            Some(Interrupt::Shared(_)) | None => None,
        };
        Deadline { at: self.countdown().at, interrupt }
    }

    /// Checks the gaps and starts the clock.
    pub(crate) fn limits(&self) -> Result<Limits<'_>, Error> {
        for value in [self.gap, self.probability_gap] {
            if !(value.is_finite() && value >= 0.0) {
                return Err(Error::BadGap { value });
            }
        }
        Ok(Limits {
            relative_gap: self.gap.max(FINEST_GAP),
            absolute_gap: ABSOLUTE_GAP,
            probability_gap: 0.0,
            target: None,
            deadline: self.countdown(),
        })
    }

    /// Starts the clock for an objective of ln P, in which a relative gap in P is an absolute one.
    pub(crate) fn limits_on_risk(&self) -> Result<Limits<'_>, Error> {
        let limits = self.limits()?;
        let absolute_gap = limits.relative_gap.ln_1p();
        Ok(Limits { relative_gap: 0.0, absolute_gap, probability_gap: self.probability_gap, ..limits })
    }
}
