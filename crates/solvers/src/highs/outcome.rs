//! How a solve of a linear or mixed-integer program ended.

use serde::{Deserialize, Serialize};

/// How a solve ended.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// Solved, to within the gap if there are integers.
    Optimal {
        /// The value of each variable.
        values: Vec<f64>,
        /// No point has a higher objective than this.
        #[serde(with = "crate::limit::upper", default = "crate::limit::upper::open")]
        bound: f64,
    },
    /// The time ran out.
    TimeLimit {
        /// The best feasible point found.
        values: Option<Vec<f64>>,
        /// No point has a higher objective than this; may be ∞.
        #[serde(with = "crate::limit::upper", default = "crate::limit::upper::open")]
        bound: f64,
    },
    /// No point meets the constraints.
    Infeasible,
    /// The objective has no maximum.
    Unbounded,
    /// No answer of the solver passed its check.
    Undecided,
}
