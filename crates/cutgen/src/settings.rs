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
    /// A plan of highest probability is also optimal once the bound is within this of its
    /// probability, which saves work where that is small. Default 0.
    pub probability_gap: f64,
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
        Self { interrupt: Some(Interrupt(flag)), ..self }
    }

    /// Starts the clock of the time limit.
    pub fn deadline(&self) -> Deadline {
        Deadline { at: self.time_limit.and_then(|limit| Instant::now().checked_add(limit)), interrupt: self.interrupt }
    }

    /// Starts the clock.
    pub(crate) fn limits(&self) -> Result<Limits, Error> {
        if let Some(value) = [self.gap, self.probability_gap].into_iter().find(|gap| !(gap.is_finite() && *gap >= 0.0))
        {
            return Err(Error::BadGap { value });
        }
        Ok(Limits {
            relative_gap: self.gap.max(1e-7),
            absolute_gap: 1e-9,
            probability_gap: 0.0,
            target: None,
            deadline: self.deadline(),
        })
    }

    /// Starts the clock for an objective of ln P, in which a relative gap in P is an absolute one.
    pub(crate) fn limits_on_risk(&self) -> Result<Limits, Error> {
        let limits = self.limits()?;
        let absolute_gap = limits.relative_gap.ln_1p();
        Ok(Limits { relative_gap: 0.0, absolute_gap, probability_gap: self.probability_gap, ..limits })
    }
}

/// When a search stops.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub relative_gap: f64,
    pub absolute_gap: f64,
    /// For an objective of ln P, a gap in P.
    pub probability_gap: f64,
    /// With a target, the only question is whether some plan reaches it.
    pub target: Option<f64>,
    pub deadline: Deadline,
}

impl Limits {
    /// How finely an objective of about this value must be known.
    pub fn gap_at(&self, objective: f64) -> f64 {
        let mut gap = self.absolute_gap.max(self.relative_gap * objective.abs());
        if self.probability_gap > 0.0 {
            gap = gap.max((self.probability_gap * (-objective).exp()).ln_1p());
        }
        self.target.map_or(gap, |target| gap.max(0.5 * (objective - target).abs()))
    }

    /// A bound that is at most this ends the search, given the objective of the best plan.
    pub fn cutoff(&self, best: Option<f64>) -> f64 {
        match (self.target, best) {
            (Some(target), Some(best)) if best >= target => f64::INFINITY,
            (Some(target), _) => target.next_down(),
            (None, Some(best)) => best + self.gap_at(best),
            (None, None) => f64::NEG_INFINITY,
        }
    }

    pub fn expired(&self) -> bool {
        self.deadline.expired()
    }
}
