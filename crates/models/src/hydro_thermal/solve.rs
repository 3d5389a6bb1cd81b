//! The call that solves a case by either method.

use super::{
    CommitmentOutcome, CommitmentProgress, HydroThermal, Obstacle, earliest, extensive, feasibility, lagrangian,
};
use crate::time::Overtime;
use crate::{Model, ModelError, Observer, Progress, Settings, Status, Trace, check};
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// How to solve a [`HydroThermal`] case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Prices on demand and reserve give the bound, and a local search and small integer programs
    /// the plan. Unless the case is small, it stops when neither improves any more, so a gap may be left.
    #[default]
    Lagrangian,
    /// One mixed-integer program for HiGHS.
    Extensive,
}

impl HydroThermal {
    /// The cheapest plan that the method finds.
    ///
    /// # Errors
    /// As [`Self::check`], on a bad gap, and if the case does not fit in memory.
    pub fn solve(
        &self,
        method: Method,
        settings: &Settings,
        mut observer: impl FnMut(CommitmentProgress),
    ) -> Result<CommitmentOutcome, ModelError> {
        self.plan(method, settings, &mut |Progress { best, bound, .. }| observer(CommitmentProgress { best, bound }))
    }

    fn commit(
        &self,
        method: Method,
        settings: &Settings,
        observer: Observer<'_>,
    ) -> Result<CommitmentOutcome, ModelError> {
        check::not_negative("gap", settings.gap)?;
        let (start, time) = (Instant::now(), &Overtime::after(settings.countdown()));
        self.check()?;
        let case = &*self.within_reach();
        let mut outcome = match (feasibility::obstacle(case, time.end().halfway())?, method) {
            (Some(obstacle), _) => infeasible(case, Some(obstacle), time)?,
            (None, Method::Lagrangian) => lagrangian::solve(case, settings, time, observer)?,
            (None, Method::Extensive) => match extensive::solve(case, None, settings.gap, time)? {
                // HiGHS proves that there is no plan, but does not say where.
                outcome if outcome.status == Status::Infeasible => {
                    infeasible(case, lagrangian::obstacle(case, time), time)?
                }
                outcome => outcome,
            },
        };
        outcome.seconds = start.elapsed().as_secs_f64();
        Ok(outcome)
    }
}

/// The outcome of a case that is known to have no plan, with the earliest node that must fail.
fn infeasible(
    case: &HydroThermal,
    obstacle: Option<Obstacle>,
    time: &Overtime<'_>,
) -> Result<CommitmentOutcome, ModelError> {
    let first_failure = earliest::first_failure(case, obstacle.as_ref(), None, time.deadline)?;
    Ok(CommitmentOutcome { obstacle, first_failure, ..CommitmentOutcome::empty(Status::Infeasible) })
}

/// The objective is a cost, so its bound is a lower one.
impl Model for HydroThermal {
    type Method = Method;
    type Outcome = CommitmentOutcome;

    fn plan(
        &self,
        method: Method,
        settings: &Settings,
        observer: Observer<'_>,
    ) -> Result<CommitmentOutcome, ModelError> {
        let (outcome, trace) = Trace::record(observer, |observer| self.commit(method, settings, observer));
        Ok(CommitmentOutcome { trace, ..outcome? })
    }
}
