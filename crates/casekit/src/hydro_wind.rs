//! Hydro-wind case files and their plans.

mod show;

pub use show::{show, show_selection};

use crate::document::Document;
use crate::limits::MAX_DIMENSION;
use crate::{Arguments, Failure, process};
use models::hydro_wind::{HydroWind, HydroWindModel, Reservoir, Turbine};

/// Reads and checks the case that the arguments name, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments, bundled: &str) -> Result<HydroWindModel, Failure> {
    let probability = arguments.options.safety.below_one()?;
    arguments.read_case(bundled, |document| read(document, probability))
}

fn read(document: &Document<'_>, probability: Option<f64>) -> Result<HydroWindModel, Failure> {
    let root = document.root().table(&["periods", "probability", "price", "demand", "wind", "turbine", "reservoir"])?;
    let periods = root.get("periods")?.periods(MAX_DIMENSION)?;
    let turbine = root.get("turbine")?.table(&["min", "max", "energy_per_water"])?;
    let reservoir = root.get("reservoir")?.table(&["min", "max", "initial", "final_min", "inflow"])?;
    let level = |key| reservoir.get(key)?.number();
    let case = HydroWind::new(
        probability.map_or_else(|| root.get("probability")?.number(), Ok)?,
        root.get("price")?.series(periods)?,
        root.get("demand")?.series(periods)?,
        process::read(&root.get("wind")?, periods)?,
        Turbine::new(
            turbine.get("min")?.number()?,
            turbine.get("max")?.number()?,
            turbine.get("energy_per_water")?.number()?,
        ),
        Reservoir::new(level("min")?, level("max")?, level("initial")?, reservoir.get("inflow")?.series(periods)?)
            .with_final_min(level("final_min")?),
    );
    HydroWindModel::new(&case).map_err(|error| document.locate(error))
}
