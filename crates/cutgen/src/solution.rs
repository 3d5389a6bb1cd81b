//! What a solve returns, and what it reports on the way.

use crate::float;
use mvn_prob::Probability;
use serde::{Deserialize, Serialize};

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The plan is within the gap of a valid bound.
    Optimal,
    /// The plan meets the constraints, but the gap could not be closed.
    Feasible,
    /// The time ran out. There may be a plan, and there may be a bound.
    TimeLimit,
    /// There is no plan.
    Infeasible,
    /// No plan was found and none was ruled out: the probability asked for is within the error of
    /// the highest that can be had, or no answer of a solver passed its check.
    Undecided,
}

impl std::fmt::Display for Status {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::Feasible => "feasible",
            Self::TimeLimit => "time_limit",
            Self::Infeasible => "infeasible",
            Self::Undecided => "undecided",
        })
    }
}

/// The result of a solve.
///
/// With serde, text formats write a number that is not finite as `"inf"`, `"-inf"` or `"nan"`, here and
/// in the other results, and read it back.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    /// How it ended.
    pub status: Status,
    /// The best plan found.
    pub plan: Option<Plan>,
    /// No plan exceeds this in what was maximised: the objective, or else the probability.
    #[serde(default, with = "float::optional")]
    pub bound: Option<f64>,
}

/// Values for the variables, and what they achieve. A [`VariableId`](crate::VariableId) indexes `values`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// The value of each variable.
    pub values: Vec<f64>,
    /// The program's objective.
    #[serde(with = "float")]
    pub objective: f64,
    /// The probability that all limits hold at once, on points that played no part in the search.
    pub probability: Probability,
}

/// What an observer is told as a solve goes on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progress {
    /// The best value so far of what is being optimised.
    #[serde(default, with = "float::optional")]
    pub best: Option<f64>,
    /// The bound on it; infinite until there is one.
    #[serde(with = "float")]
    pub bound: f64,
    /// Nodes of the search tree visited, if the method counts them.
    pub nodes: usize,
    /// Cuts made, likewise.
    pub cuts: usize,
}

impl Progress {
    /// The progress of a method that counts neither nodes nor cuts.
    pub fn new(best: Option<f64>, bound: f64) -> Self {
        Self { best, bound, nodes: 0, cuts: 0 }
    }

    /// The same for an objective that is multiplied by a positive number.
    pub(crate) fn times(self, unit: f64) -> Self {
        Self { best: self.best.map(|best| best * unit), bound: self.bound * unit, ..self }
    }
}
