//! The results of a solve.

use crate::{Solved, Status, Summary, Trace};
use serde::{Deserialize, Serialize};
use std::fmt;

/// A plan and a bound that differ by this share are equal but for rounding, even at a gap of 0.
const ROUNDING: f64 = 1e-9;

/// What every unit and plant does at every node. The outer index is their place in the case.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Commitment {
    /// The expected cost of fuel, of starts and of what is unserved, less the value of free final levels.
    pub objective: f64,
    /// Whether each unit runs.
    pub on: Vec<Vec<bool>>,
    /// What each unit makes.
    pub output: Vec<Vec<f64>>,
    /// What each storage plant generates.
    pub generate: Vec<Vec<f64>>,
    /// What each storage plant spends on pumping.
    pub pump: Vec<Vec<f64>>,
    /// What each storage plant spills.
    #[serde(default)]
    pub spill: Vec<Vec<f64>>,
    /// The level of each storage plant after the node.
    #[serde(default)]
    pub level: Vec<Vec<f64>>,
    /// What each renewable gives. All are curtailed by the same share of their ranges.
    #[serde(default)]
    pub renewable_output: Vec<Vec<f64>>,
    /// The demand that is not served at each node; empty unless that has a price.
    #[serde(default)]
    pub unserved_demand: Vec<f64>,
    /// The same of the reserve.
    #[serde(default)]
    pub unserved_reserve: Vec<f64>,
    /// The price of energy at each node: the Lagrange multiplier of its demand, or with the
    /// extensive form the cost of the dearest output.
    pub price: Vec<f64>,
}

/// Why there is no plan.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "the text of each explains its fields")]
pub enum Obstacle {
    /// Demand and reserve cannot both be met.
    Shortfall { node: usize, amount: f64 },
    /// The least output of the units that have to run is too much.
    Surplus { node: usize, amount: f64 },
    /// A storage plant cannot reach its final level.
    FinalLevel { plant: String, least: f64, most: f64 },
    /// A storage plant cannot keep the limits of its level.
    Level { plant: String, node: usize },
}

impl Obstacle {
    /// A negative shortfall is a surplus.
    pub(super) fn of(node: usize, shortfall: f64) -> Self {
        if shortfall > 0.0 {
            Self::Shortfall { node, amount: shortfall }
        } else {
            Self::Surplus { node, amount: -shortfall }
        }
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Six significant digits hide the solver's rounding.
        let rounded = |amount: &f64| format!("{amount:.5e}").parse().unwrap_or(*amount);
        match self {
            Self::Shortfall { node, amount } => {
                write!(
                    f,
                    "within the limits of the units and the storage, demand and reserve cannot be met at node {node}; the shortfall is {}",
                    rounded(amount)
                )
            }
            Self::Surplus { node, amount } => write!(
                f,
                "the least output of the units that have to run exceeds the demand at node {node}; the surplus is {}",
                rounded(amount)
            ),
            Self::Level { plant, node } => {
                write!(f, "storage {plant:?} cannot keep the limits of its level from node {node} on")
            }
            Self::FinalLevel { plant, least, most } => {
                write!(f, "storage {plant:?} cannot reach its final level; the reachable range is {least} to {most}")
            }
        }
    }
}

/// How planning ended, and the plan if there is one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CommitmentOutcome {
    /// How the solve ended.
    pub status: Status,
    /// The best plan found.
    pub plan: Option<Commitment>,
    /// No plan costs less.
    pub bound: Option<f64>,
    /// What makes the case infeasible, if it is and that is known.
    pub obstacle: Option<Obstacle>,
    /// The earliest node that must fail: the first, stage by stage, that cannot be served together with all before it.
    /// It is `None` if the time was too short to prove that, and `obstacle` then names where one plan fails.
    #[serde(default)]
    pub first_failure: Option<Obstacle>,
    /// The time that the solve took.
    pub seconds: f64,
    #[serde(skip)]
    pub(crate) trace: Trace,
}

/// What an observer is told as the Lagrangian method goes on.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CommitmentProgress {
    /// The cost of the best plan so far.
    pub best: Option<f64>,
    /// No plan costs less.
    pub bound: f64,
}

impl CommitmentOutcome {
    /// An outcome with neither plan nor bound.
    pub(super) fn empty(status: Status) -> Self {
        Self {
            status,
            plan: None,
            bound: None,
            obstacle: None,
            first_failure: None,
            seconds: 0.0,
            trace: Trace::default(),
        }
    }

    /// The outcome of a solve that did not prove the case infeasible.
    pub(super) fn of(plan: Option<Commitment>, bound: f64, gap: f64, timed_out: bool) -> Self {
        let bound = plan.as_ref().map_or(bound, |plan| bound.min(plan.objective));
        let status = match &plan {
            Some(plan) if plan.objective - bound <= (gap + ROUNDING) * plan.objective.abs() => Status::Optimal,
            Some(_) if !timed_out => Status::Feasible,
            None if !timed_out => Status::Undecided,
            _ => Status::TimeLimit,
        };
        Self { plan, bound: bound.is_finite().then_some(bound), ..Self::empty(status) }
    }
}

impl Solved for CommitmentOutcome {
    type Plan = Commitment;

    fn plan(&self) -> Option<&Commitment> {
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
