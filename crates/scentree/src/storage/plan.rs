//! The result of a storage problem. In Nowak (1996), (49) to (55), `generate` is s, `pump` is w and `level` is L.

use serde::{Deserialize, Serialize};

/// What a [`Storage`](crate::Storage) does at each node.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StoragePlan {
    /// The expected profit, with the value of a free final level.
    pub objective: f64,
    /// No plan earns more, by linear programming duality. It equals an optimal plan's objective but
    /// for rounding.
    pub bound: f64,
    /// Energy generated.
    pub generate: Vec<f64>,
    /// Energy spent on pumping.
    pub pump: Vec<f64>,
    /// Energy that passes the turbine by. It is empty for a plant without conditions.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub spill: Vec<f64>,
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
        let mut nodes = Vec::new();
        for (node, (&generate, &pump)) in self.generate.iter().zip(&self.pump).enumerate() {
            if generate > 0.0 && pump > 0.0 {
                nodes.push(node);
            }
        }
        nodes
    }
}
