//! The call that solves a case by any method, and its outcome.

use super::{PumpedStorage, RollingPlan, StoragePlan, exclusive, extensive};
use crate::time::Overtime;
use crate::{Model, ModelError, Observer, Settings, Solved, Status, Summary, check, memory};
use cutgen::Countdown;
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// A plan and a bound that differ by this share are equal but for rounding, even at a gap of 0.
const ROUNDING: f64 = 1e-9;
/// The memory that a node takes in a solve on the tree, and in one by HiGHS.
const BYTES_ON_TREE: f64 = 100.0;
const BYTES_IN_HIGHS: f64 = 2600.0;

/// How to solve a [`PumpedStorage`] case. All give the optimum.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// An exact recursion on value functions; the fastest.
    #[default]
    Recursion,
    /// The paper's descent along subtrees.
    Descent,
    /// One linear program for HiGHS.
    Extensive,
}

/// How planning ended, and the plan if there is one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StorageOutcome {
    /// How the solve ended.
    pub status: Status,
    /// The plan, with its bound.
    pub plan: Option<StoragePlan>,
    /// If the case is infeasible: the least and the greatest final level that can be reached.
    pub reachable: Option<[f64; 2]>,
    /// If the case is infeasible for another reason: the node after which no level keeps the limits.
    #[serde(default)]
    pub blocked_node: Option<usize>,
    /// The run day by day, if the case asks for one and the time was enough.
    #[serde(default)]
    pub rolling: Option<RollingPlan>,
    /// The time that the solve took.
    pub seconds: f64,
}

impl PumpedStorage {
    /// The plan with the highest expected profit.
    ///
    /// # Errors
    /// As [`Self::check`], on a bad gap, if the tree does not fit in memory, and if HiGHS gives up.
    pub fn solve(&self, method: Method, settings: &Settings) -> Result<StorageOutcome, ModelError> {
        check::not_negative("gap", settings.gap)?;
        self.rolling.map_or(Ok(()), |rolling| rolling.check(&self.tree))?;
        let nodes = self.tree.node_count();
        let bytes = if method == Method::Extensive { BYTES_IN_HIGHS } else { BYTES_ON_TREE };
        memory::require("tree", || format!("this method on {nodes} nodes"), bytes * nodes as f64)?;
        let (start, deadline) = (Instant::now(), settings.countdown());
        let mut outcome = StorageOutcome {
            status: Status::Infeasible,
            plan: None,
            reachable: None,
            blocked_node: None,
            rolling: None,
            seconds: 0.0,
        };
        match self.site().check(&self.tree, &self.price) {
            Err(scentree::Error::Unreachable { least, most, .. }) => outcome.reachable = Some([least, most]),
            Err(scentree::Error::NoLevel { node }) => outcome.blocked_node = Some(node),
            Err(error) => return Err(error.into()),
            Ok(()) => {
                outcome.plan =
                    self.best_plan(method, if self.rolling.is_some() { deadline.halfway() } else { deadline })?;
                outcome.status = match &outcome.plan {
                    Some(plan) if self.is_proven(plan, settings.gap) => Status::Optimal,
                    Some(_) if !deadline.expired() => Status::Feasible,
                    _ => Status::TimeLimit,
                };
                outcome.rolling = self.rolling.map(|rolling| rolling.run(self, deadline)).transpose()?.flatten();
            }
        }
        outcome.seconds = start.elapsed().as_secs_f64();
        Ok(outcome)
    }

    /// The best plan of a feasible case that the time allows, if any.
    pub(super) fn best_plan(&self, method: Method, deadline: Countdown<'_>) -> Result<Option<StoragePlan>, ModelError> {
        // Half a recursion is worth nothing, so it may finish in overtime.
        let (site, overtime) = (self.site(), Overtime::after(deadline));
        let plan = match method {
            Method::Recursion => Some(site.solve_until(&self.tree, &self.price, &|| overtime.is_over())?),
            Method::Descent => {
                Some(site.solve_by_descent_until(&self.tree, &self.price, None, &|| deadline.expired())?)
            }
            Method::Extensive => extensive::solve(self, deadline)?,
        };
        plan.map(|plan| if self.exclusive { exclusive::solve(self, plan, deadline) } else { Ok(plan) }).transpose()
    }

    /// Whether a plan is within the gap of its bound. A profit near 0 is measured against the most
    /// that a single node could earn.
    fn is_proven(&self, plan: &StoragePlan, gap: f64) -> bool {
        let turnover = extensive::largest_trade(self) * self.highest_price();
        plan.bound - plan.objective <= (gap.max(ROUNDING) * plan.objective.abs()).max(ROUNDING * turnover)
    }
}

impl Solved for StorageOutcome {
    type Plan = StoragePlan;

    fn plan(&self) -> Option<&StoragePlan> {
        self.plan.as_ref()
    }

    fn summary(&self) -> Summary {
        let objective = self.plan.as_ref().map(|plan| plan.objective);
        Summary {
            status: self.status,
            objective,
            bound: self.plan.as_ref().map(|plan| plan.bound),
            seconds: self.seconds,
        }
    }
}

/// No method has steps to tell an observer of.
impl Model for PumpedStorage {
    type Method = Method;
    type Outcome = StorageOutcome;

    fn plan(&self, method: Method, settings: &Settings, _: Observer<'_>) -> Result<StorageOutcome, ModelError> {
        self.solve(method, settings)
    }
}
