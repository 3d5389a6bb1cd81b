//! A storage plant that trades at the prices of a tree (Nowak 1996, section 4).

mod descent;
mod long_slopes;
mod margins;
mod problem;
mod recursion;

use crate::{Error, Tree};
use problem::Problem;
use serde::{Deserialize, Serialize};

/// A store of energy with a turbine and a pump.
///
/// At each node, level = the parent's level − generate + efficiency × pump, starting from
/// `initial` and ending at `final_level` in every leaf. A plan maximises the expected sum of
/// price × (generate − pump).
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Storage {
    /// The greatest level; the least is 0.
    pub capacity: f64,
    /// The level before the root.
    pub initial: f64,
    /// The level after every leaf.
    #[serde(rename = "final")]
    pub final_level: f64,
    /// The most that can be generated at a node.
    pub generate_max: f64,
    /// The most that can be spent on pumping at a node.
    pub pump_max: f64,
    /// The share of that which reaches the store: above 0, and at most 1.
    pub efficiency: f64,
}

/// What a [`Storage`] does at each node.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StoragePlan {
    /// The expected profit.
    pub objective: f64,
    /// No plan earns more, by linear programming duality. It equals an optimal plan's objective but
    /// for rounding.
    pub bound: f64,
    /// Energy generated.
    pub generate: Vec<f64>,
    /// Energy spent on pumping.
    pub pump: Vec<f64>,
    /// The level afterwards.
    pub level: Vec<f64>,
    /// What one more unit in the store on arrival would earn from here on, given this node. Where
    /// no more can be taken it is what one unit less would cost, and 0 if neither is possible.
    pub water_value: Vec<f64>,
}

impl StoragePlan {
    /// The nodes at which the plan pumps and generates at once. That pays at a negative price,
    /// since it burns energy, but many plants cannot do it.
    pub fn simultaneous_nodes(&self) -> Vec<usize> {
        let flows = self.generate.iter().zip(&self.pump).enumerate();
        flows.filter(|&(_, (&generate, &pump))| generate > 0.0 && pump > 0.0).map(|(node, _)| node).collect()
    }
}

impl Storage {
    /// A store that starts and ends empty.
    pub fn new(capacity: f64, generate_max: f64, pump_max: f64, efficiency: f64) -> Self {
        Self { capacity, initial: 0.0, final_level: 0.0, generate_max, pump_max, efficiency }
    }

    /// Sets the level before the root and the one after every leaf.
    #[must_use]
    pub fn with_levels(self, initial: f64, final_level: f64) -> Self {
        Self { initial, final_level, ..self }
    }

    /// Checks that there is a plan, without finding it.
    ///
    /// # Errors
    /// If a parameter is out of range, there is not one finite price for each node, or the final
    /// level is [`Error::Unreachable`].
    pub fn check(&self, tree: &Tree, prices: &[f64]) -> Result<(), Error> {
        Problem::new(self, tree, prices).map(drop)
    }

    /// The optimal plan, by an exact recursion on piecewise-linear value functions.
    ///
    /// # Errors
    /// As [`Self::check`].
    pub fn solve(&self, tree: &Tree, prices: &[f64]) -> Result<StoragePlan, Error> {
        let problem = Problem::new(self, tree, prices)?;
        Ok(problem.plan(recursion::levels(&problem)))
    }

    /// The optimal plan, by the subtree descent of Nowak (1996). It starts from the feasible levels
    /// nearest to `start`, such as those of the last plan if only the prices have changed.
    ///
    /// # Errors
    /// As [`Self::check`], and if `start` has not one finite level for each node.
    pub fn solve_by_descent(&self, tree: &Tree, prices: &[f64], start: Option<&[f64]>) -> Result<StoragePlan, Error> {
        let problem = Problem::new(self, tree, prices)?;
        Ok(problem.plan(descent::improve(&problem, problem.feasible_levels(start)?)))
    }

    /// The best plan with the feasible levels nearest to these. Its bound tells how good it is.
    ///
    /// # Errors
    /// As [`Self::check`], and if there is not one finite level for each node.
    pub fn follow(&self, tree: &Tree, prices: &[f64], levels: &[f64]) -> Result<StoragePlan, Error> {
        let problem = Problem::new(self, tree, prices)?;
        Ok(problem.plan(problem.feasible_levels(Some(levels))?))
    }
}
