//! Cascade case files and their plans.

use crate::document::{Document, Entry};
use crate::report::{Report, missing_plan};
use crate::{Arguments, Failure};
use models::Outcome;
use models::cascade::{Cascade, CascadeModel, Releases, Reservoir, Turbine};
use serde_json::{Map, Value, json};

/// Reads and checks the case that the arguments name, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments, bundled: &str) -> Result<CascadeModel, Failure> {
    arguments.read_case(bundled, read)
}

fn read(document: &Document<'_>) -> Result<CascadeModel, Failure> {
    let root = document.root().table(&["periods", "probability", "price", "reservoir", "turbine"])?;
    let periods = root.get("periods")?.periods()?;
    let case = Cascade::new(
        root.get("probability")?.number()?,
        root.get("price")?.series(periods)?,
        root.get("reservoir")?.each(|entry| reservoir(entry, periods))?,
        root.optional("turbine").map(|entry| entry.each(turbine)).transpose()?.unwrap_or_default(),
    );
    CascadeModel::new(&case).map_err(|error| document.locate(error))
}

fn reservoir(entry: &Entry<'_>, periods: usize) -> Result<Reservoir, Failure> {
    let table = entry.table(&["name", "min", "max", "initial", "end_value", "inflow", "downstream", "delay"])?;
    let mut reservoir = Reservoir::new(
        table.get("name")?.text()?,
        table.get("min")?.series(periods)?,
        table.get("max")?.series(periods)?,
        table.get("initial")?.number()?,
        table.get("inflow")?.process(periods)?,
    );
    reservoir.end_value = table.get("end_value")?.number()?;
    reservoir.downstream = table.optional("downstream").map(|entry| entry.text()).transpose()?;
    reservoir.delay = table.optional("delay").map_or(Ok(0), |entry| entry.count())?;
    Ok(reservoir)
}

fn turbine(entry: &Entry<'_>) -> Result<Turbine, Failure> {
    let table = entry.table(&["name", "reservoir", "max", "efficiency"])?;
    Ok(Turbine::new(
        table.get("name")?.text()?,
        table.get("reservoir")?.text()?,
        table.get("max")?.number()?,
        table.get("efficiency")?.number()?,
    ))
}

/// Simulates and prints the expected-value, individual, joint and maximum-probability plans.
///
/// # Errors
/// After printing, if there is no joint plan.
pub fn show(arguments: &Arguments, model: &CascadeModel, plans: &[Outcome<Releases>; 4]) -> Result<(), Failure> {
    let named: Vec<_> = ["expected_value", "individual", "joint", "max_probability"].into_iter().zip(plans).collect();
    let report =
        Report::new(&named, |releases| model.simulate(releases, arguments.options.scenarios as usize, arguments.seed))?;
    let failure = missing_plan(&plans[2], model.case().probability, None, Some(&plans[3]));
    let columns = |releases: &Releases| -> Vec<(String, Vec<f64>)> {
        model.case().turbines.iter().map(|turbine| turbine.name.clone()).zip(releases.release.clone()).collect()
    };
    let by_name = |releases: &Releases| {
        columns(releases).into_iter().map(|(name, release)| (name, json!(release))).collect::<Map<String, Value>>()
    };
    report.print(arguments, failure.as_ref(), |releases| json!({ "release": releases.map(by_name) }), columns)?;
    failure.map_or(Ok(()), Err)
}
