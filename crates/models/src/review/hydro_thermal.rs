//! The value of stored energy beside a thermal fleet.

use crate::hydro_thermal::{CommitmentOutcome, HydroThermal};

impl HydroThermal {
    /// For each plant and node, what a unit more of stored energy earns at the plan's prices. `None`
    /// if there is no plan, or it is not one of this case.
    pub fn water_values(&self, outcome: &CommitmentOutcome) -> Option<Vec<Vec<f64>>> {
        let price = &outcome.plan.as_ref()?.price;
        self.plants.iter().map(|plant| Some(plant.site().solve(&self.tree, price).ok()?.water_value)).collect()
    }
}
