//! What a solve of a valley gives.

use super::problem::ByNode;
use crate::{Solved, Status, Summary, Trace};
use serde::{Deserialize, Serialize};

/// Releases, and what they come to in the true model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ValleyPlan {
    /// The profit that the plan aims at.
    pub objective: f64,
    /// The probability that it is reached with all limits kept.
    pub probability: f64,
    /// The profit that is so reached with probability 1 − risk, if any is.
    pub quantile: Option<f64>,
    /// The mean profit, with 0 for a scenario that cannot be carried out.
    pub expected_profit: f64,
    /// For each node and plant, the water that goes through the turbines.
    pub release: Vec<Vec<f64>>,
    /// For each node and plant, the water that is let past the turbines on purpose. Empty if no plant has a `downstream`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bypass: Vec<Vec<f64>>,
    /// For each node and plant, the level at the end of the period.
    pub level: Vec<Vec<f64>>,
    /// For each node, the energy that is sold.
    pub energy: Vec<f64>,
    /// For each leaf in node order, the profit if the plan can be carried out.
    pub scenario_profit: Vec<Option<f64>>,
    /// For each leaf, the first limit that is broken otherwise.
    pub breaches: Vec<Option<Breach>>,
    /// For each plant, what the objective gains from a unit more of initial water.
    pub water_value: Option<Vec<f64>>,
}

/// The first limit that a scenario breaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Breach {
    /// Where it is broken.
    pub node: usize,
    /// The plant whose level is too low, or `None` if it is the energy.
    pub plant: Option<usize>,
}

/// A limit that some scenarios of an infeasible case break.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Obstacle {
    /// The limit, at the first node where it is broken.
    pub breach: Breach,
    /// By how much the level or the energy falls short there, under the releases that come nearest to keeping all limits.
    pub shortfall: f64,
    /// Of the scenarios that break this limit in this period.
    pub probability: f64,
    /// Whether they break a limit whatever the others do. Otherwise they need water that other scenarios need elsewhere.
    pub is_unavoidable: bool,
}

/// How planning ended, and the plan if there is one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ValleyOutcome {
    /// How the solve ended.
    pub status: Status,
    /// The best plan found.
    pub plan: Option<ValleyPlan>,
    /// No plan has a higher objective.
    pub bound: Option<f64>,
    /// If the case is infeasible, limits that stand in the way, the likeliest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub obstacles: Vec<Obstacle>,
    /// What the paper's method needed, if that was used.
    pub work: Option<Work>,
    /// The time that the solve took.
    pub seconds: f64,
    #[serde(skip)]
    pub(crate) trace: Trace,
}

/// The counts of a branch-and-cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    /// Nodes of the search tree.
    pub nodes: usize,
    /// Rows added to the master.
    pub cuts: usize,
    /// Projections and liftings.
    pub subproblems: usize,
}

/// What an observer is told as a solve goes on.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ValleyProgress {
    /// The quantile of the best plan so far.
    pub best: Option<f64>,
    /// No plan has a higher one.
    pub bound: f64,
}

/// What a method ends with, before it is polished.
pub(super) struct Found {
    /// For the whole tree.
    pub release: Option<ByNode>,
    /// −∞ if it is proven that there is no plan.
    pub bound: f64,
    pub work: Option<Work>,
}

impl Solved for ValleyOutcome {
    type Plan = ValleyPlan;

    fn plan(&self) -> Option<&ValleyPlan> {
        self.plan.as_ref()
    }

    fn summary(&self) -> Summary {
        let objective = self.plan.as_ref().map(|plan| plan.objective);
        Summary { status: self.status, objective, bound: self.bound, seconds: self.seconds }
    }

    fn trace(&self) -> &Trace {
        &self.trace
    }
}
