//! The calls that solve a case, and their outcomes.

use super::lattice::Lattice;
use super::search::{Found, maximise, maximise_from};
use super::totals::{FeasiblePolicy, Total, first_release};
use super::{DynamicRelease, Policy, Prices, static_plan};
use crate::process::gaussian;
use crate::time::with_time_of;
use crate::{Model, ModelError, Observer, Outcome, Plan, Settings, Status, Trace};
use cutgen::Gaussian;
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// A policy's probability is computed, not estimated. This covers rounding and the states that are too
/// rare to follow.
const PROBABILITY_ERROR: f64 = 1e-10;

/// How the most profitable policy is found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Prices on both constraints, and a recursion over the level cells.
    #[default]
    Recursion,
    /// The paper's nonlinear program, which Ipopt solves from that. Needs the feature `ipopt`.
    #[cfg(feature = "ipopt")]
    NonlinearProgram,
}

/// A checked case, which gives its policies. Their profits and probabilities are exact in the
/// model with cells.
///
/// Each fails only on bad settings or if a solver gives up.
pub struct ReleaseModel {
    lattice: Lattice,
    inflow: Gaussian,
    has_no_static_plan: bool,
}

impl ReleaseModel {
    /// Checks the case and tabulates its transitions.
    ///
    /// # Errors
    /// [`ModelError::Invalid`] names the first value that is wrong, or the memory that is too much.
    pub fn new(case: &DynamicRelease) -> Result<Self, ModelError> {
        let covariance = case.covariance()?;
        let lattice = Lattice::new(case, &covariance)?;
        Ok(Self {
            has_no_static_plan: static_plan::is_infeasible(&lattice, &covariance),
            inflow: gaussian(&case.inflow.mean, &covariance)?,
            lattice,
        })
    }

    /// The case that the model was built from.
    pub fn case(&self) -> &DynamicRelease {
        &self.lattice.case
    }

    /// The most profitable policy.
    pub fn dynamic(&self, settings: &Settings) -> Result<Outcome<Policy>, ModelError> {
        self.dynamic_observed(settings, |_, _| {})
    }

    /// As [`Self::dynamic`], telling `observer` the best profit so far and the bound.
    pub fn dynamic_observed(
        &self,
        settings: &Settings,
        mut observer: impl FnMut(Option<f64>, f64),
    ) -> Result<Outcome<Policy>, ModelError> {
        self.plan(Method::Recursion, settings, &mut |progress| observer(progress.best, progress.bound))
    }

    /// The most profitable policy for each of these probabilities instead of the case's. Each solve
    /// starts from the prices of the one before it, and has its own time limit.
    pub fn sweep(&self, probabilities: &[f64], settings: &Settings) -> Result<Vec<Outcome<Policy>>, ModelError> {
        let mut prices = None;
        let solve = |&probability: &f64| {
            if settings.countdown().expired() {
                return Ok(Outcome {
                    status: Status::TimeLimit,
                    plan: None,
                    bound: None,
                    probability_bound: None,
                    seconds: 0.0,
                    trace: Trace::default(),
                });
            }
            let model = Self::new(&DynamicRelease { probability, ..self.case().clone() })?;
            let outcome = model.dynamic_from(prices, settings, &mut |_| {})?;
            prices = outcome.plan.as_ref().and_then(|plan| plan.decisions.prices).or(prices);
            Ok(outcome)
        };
        probabilities.iter().map(solve).collect()
    }

    fn dynamic_from(
        &self,
        prices: Option<Prices>,
        settings: &Settings,
        observer: Observer<'_>,
    ) -> Result<Outcome<Policy>, ModelError> {
        let (start, deadline) = (Instant::now(), settings.countdown());
        let mut found = maximise_from(&self.lattice, Total::Profit, settings, prices, observer)?;
        if found.best.is_none() && found.bound.is_finite() && !found.timed_out {
            // With cells far wider than a deviation no repair may succeed, but a safe policy is a plan.
            let safest = maximise(&self.lattice, Total::Probability, &with_time_of(settings, deadline))?.best;
            found.timed_out = deadline.expired();
            found.best = safest.filter(|safest| safest.totals.probability >= self.case().probability);
        }
        Ok(self.outcome(found, Total::Profit, settings, start))
    }

    /// The policy that Ipopt reaches from [`Self::dynamic`] in the paper's nonlinear program. If the time
    /// runs out, it is that start.
    ///
    /// # Errors
    /// Also if the inflow is correlated, or the program has more than 30,000 variables.
    #[cfg(feature = "ipopt")]
    pub fn dynamic_by_nonlinear_program(&self, settings: &Settings) -> Result<Outcome<Policy>, ModelError> {
        super::nonlinear::check(&self.lattice)?;
        let (start, time) = (Instant::now(), crate::time::Overtime::after(settings.countdown()));
        let mut found = maximise(&self.lattice, Total::Profit, settings)?;
        if let Some(best) = found.best.take() {
            let improved = super::nonlinear::improve(&self.lattice, &best.releases, &time)?;
            found.timed_out = time.deadline.expired();
            found.best = improved.or(found.timed_out.then_some(best));
        }
        Ok(self.outcome(found, Total::Profit, settings, start))
    }

    /// The safest policy that releases the expected inflow.
    pub fn max_probability(&self, settings: &Settings) -> Result<Outcome<Policy>, ModelError> {
        let start = Instant::now();
        let mut found = maximise(&self.lattice, Total::Probability, settings)?;
        found.bound = found.bound.min(1.0);
        Ok(self.outcome(found, Total::Probability, settings, start).bounding_probability())
    }

    /// Releases that are fixed in advance: a local optimum, without a bound.
    pub fn static_plan(&self, settings: &Settings) -> Result<Outcome<Policy>, ModelError> {
        let start = Instant::now();
        let deadline = settings.countdown();
        let (best, bound) = if self.has_no_static_plan {
            (None, f64::NEG_INFINITY)
        } else {
            (static_plan::maximise(&self.lattice, deadline)?, f64::INFINITY)
        };
        let timed_out = deadline.expired();
        Ok(self.outcome(Found { best, bound, timed_out, prices: None }, Total::Profit, settings, start))
    }

    /// An endless stream of simulated inflows, each by stage.
    pub fn scenarios(&self, seed: u64) -> impl Iterator<Item = Vec<f64>> + use<> {
        self.inflow.samples(seed)
    }

    fn outcome(&self, found: Found, goal: Total, settings: &Settings, start: Instant) -> Outcome<Policy> {
        let objective = found.best.as_ref().map(|best| best.totals[goal]);
        let bound = objective.map_or(found.bound, |objective| found.bound.max(objective));
        let status = match objective {
            Some(objective) if bound - objective <= settings.gap * objective.abs() => Status::Optimal,
            None if bound == f64::NEG_INFINITY => Status::Infeasible,
            _ if found.timed_out => Status::TimeLimit,
            Some(_) => Status::Feasible,
            None => Status::Undecided,
        };
        Outcome {
            status,
            plan: found.best.map(|best| self.to_plan(best, found.prices)),
            bound: bound.is_finite().then_some(bound),
            probability_bound: None,
            seconds: start.elapsed().as_secs_f64(),
            trace: Trace::default(),
        }
    }

    fn to_plan(&self, FeasiblePolicy { mut releases, totals }: FeasiblePolicy, prices: Option<Prices>) -> Plan<Policy> {
        let decisions = Policy {
            first_release: first_release(&releases),
            levels: self.lattice.grid.midpoints.clone(),
            inflows: self.lattice.stages[1..].iter().map(|stage| stage.last_inflows.clone()).collect(),
            releases: releases.split_off(1),
            prices,
        };
        Plan {
            decisions,
            objective: totals.profit,
            probability: totals.probability.min(1.0),
            probability_error: PROBABILITY_ERROR,
        }
    }
}

/// The main plan is the dynamic policy.
impl Model for ReleaseModel {
    type Method = Method;
    type Outcome = Outcome<Policy>;

    fn plan(&self, method: Method, settings: &Settings, observer: Observer<'_>) -> Result<Outcome<Policy>, ModelError> {
        match method {
            Method::Recursion => {
                let (outcome, trace) = Trace::record(observer, |observer| self.dynamic_from(None, settings, observer));
                Ok(Outcome { trace, ..outcome? })
            }
            #[cfg(feature = "ipopt")]
            Method::NonlinearProgram => self.dynamic_by_nonlinear_program(settings),
        }
    }
}
