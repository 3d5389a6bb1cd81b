//! The start of the programs that take the fleet as a whole: the storage plants, (21) to (26) of Nowak (1996).

use super::HydroThermal;
use crate::ModelError;
use crate::pumped_storage::{PlantRows, StorageVariables};
use cutgen::Countdown;
use solvers::{Affine, Highs, LinearProgram, Outcome};

pub(super) struct StorageProgram {
    pub linear: LinearProgram,
    /// By plant and node.
    pub plants: Vec<Vec<StorageVariables>>,
    /// The energy that a value of 1 stands for.
    pub energy_unit: f64,
}

impl StorageProgram {
    pub fn new(case: &HydroThermal) -> Self {
        let energy_unit = case.energy_unit();
        let mut linear = LinearProgram::default();
        let plants = case
            .plants
            .iter()
            .map(|plant| PlantRows::new(plant.site(), &case.tree, energy_unit).add_all(&mut linear))
            .collect();
        Self { linear, plants, energy_unit }
    }

    /// Σⱼ (sⱼ − wⱼ) at a node.
    pub fn net_output(&self, node: usize) -> Affine {
        self.plants.iter().map(|plant| plant[node].generate - plant[node].pump).sum()
    }

    /// Solves a program whose variables are all energies, and gives them in the case's units.
    /// `None` if it has no optimum, or the time runs out.
    pub fn solve(&self, deadline: Countdown<'_>) -> Result<Option<Vec<f64>>, ModelError> {
        match Highs::new(&self.linear).and_then(|mut highs| deadline.solve(&mut highs)).map_err(cutgen::Error::from)? {
            Outcome::Optimal { values, .. } => Ok(Some(values.iter().map(|value| value * self.energy_unit).collect())),
            _ => Ok(None),
        }
    }
}
