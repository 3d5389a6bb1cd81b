use crate::Error;
use crate::deadline::{Deadline, Interrupt};
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// How the points at which to cut are found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// Newton steps with the Hessian of ln P find the optimum; cuts at and around it prove it.
    #[default]
    Newton,
    /// Supporting hyperplanes (Veinott 1967) at the points that safe bisection finds, as in Arnold
    /// et al. (2014). Slow beyond a few dimensions.
    Veinott,
}

/// When to stop, and how to get there.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// A plan is optimal once the bound is within this share of its objective. Default 1e-4; a
    /// gap below 1e-7 counts as that.
    pub gap: f64,
    /// When to return the best plan so far. Default `None`.
    pub time_limit: Option<Duration>,
    /// Seed of all random points. Default 0.
    pub seed: u64,
    /// Default [`Method::Newton`].
    pub method: Method,
    interrupt: Option<Interrupt>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gap: 1e-4, time_limit: None, seed: 0, method: Method::default(), interrupt: None }
    }
}

impl Settings {
    /// Sets the relative gap.
    #[must_use]
    pub fn with_gap(self, gap: f64) -> Self {
        Self { gap, ..self }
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
        Self { interrupt: Some(Interrupt(flag)), ..self }
    }

    /// Starts the clock of the time limit.
    pub fn deadline(&self) -> Deadline {
        Deadline { at: self.time_limit.and_then(|limit| Instant::now().checked_add(limit)), interrupt: self.interrupt }
    }

    /// Starts the clock.
    pub(crate) fn limits(&self) -> Result<Limits, Error> {
        if !(self.gap.is_finite() && self.gap >= 0.0) {
            return Err(Error::BadGap { value: self.gap });
        }
        Ok(Limits { relative_gap: self.gap.max(1e-7), absolute_gap: 1e-9, deadline: self.deadline() })
    }
}

/// When a search stops.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub relative_gap: f64,
    pub absolute_gap: f64,
    pub deadline: Deadline,
}

impl Limits {
    pub fn gap_at(&self, objective: f64) -> f64 {
        self.absolute_gap.max(self.relative_gap * objective.abs())
    }

    pub fn expired(&self) -> bool {
        self.deadline.expired()
    }
}
