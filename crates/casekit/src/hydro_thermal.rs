//! Hydro-thermal case files and their plans.

mod page;
mod show;

pub use show::show;

use crate::document::Document;
use crate::fleet::Fleet;
use crate::progress::Observer;
use crate::pumped_storage::{STORAGE_KEYS, storage};
use crate::trees::{self, TREE_KEYS};
use crate::{Arguments, Failure, journal};
use clap::ValueEnum;
use models::hydro_thermal::{CommitmentProgress, HydroThermal, Method, Plant};

/// The arguments that only this example has.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ThermalOptions {
    /// How the plan is found
    #[arg(long, value_enum, default_value_t = MethodName::Lagrangian)]
    method: MethodName,
    /// Solve a seeded, invented case with this many scenarios
    #[arg(long, value_name = "SCENARIOS", conflicts_with = "case")]
    generate: Option<usize>,
    /// The hours of that case
    #[arg(long, default_value_t = 168, requires = "generate")]
    stages: usize,
    /// The thermal units of that case
    #[arg(long, default_value_t = 100, requires = "generate")]
    units: usize,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodName {
    /// Lagrangian relaxation and local search
    Lagrangian,
    /// One mixed-integer program for HiGHS
    Extensive,
}

impl ThermalOptions {
    /// The method asked for.
    pub fn method(&self) -> Method {
        match self.method {
            MethodName::Lagrangian => Method::Lagrangian,
            MethodName::Extensive => Method::Extensive,
        }
    }
}

/// An observer of the solve, for the progress line and the report.
pub fn progress() -> impl FnMut(CommitmentProgress) {
    let observer = Observer::new();
    move |progress| observer.tell(progress.best, progress.bound)
}

/// Reads and checks the case that the arguments name or ask to generate, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments<ThermalOptions>, bundled: &str) -> Result<HydroThermal, Failure> {
    let ThermalOptions { generate, stages, units, .. } = arguments.options;
    match generate {
        Some(scenarios) => Ok(HydroThermal::generate(units, stages, scenarios, arguments.seed)?),
        None => arguments.read_case(bundled, read),
    }
}

fn read(document: &Document<'_>) -> Result<HydroThermal, Failure> {
    let root = document.root().table(&["fleet", "unit", "storage", "tree"])?;
    let fleet = match (root.optional("fleet"), root.optional("unit")) {
        (Some(file), None) => Fleet::from_pglib(&file.path()?)?,
        (Some(file), Some(_)) => return Err(file.fault("and `[[unit]]` tables exclude each other")),
        (None, _) => Fleet::from_tables(&root.get("unit")?)?,
    };
    let plant = |entry: &crate::document::Entry<'_>| {
        let table = entry.table(&[&["name"], &STORAGE_KEYS[..]].concat())?;
        Ok(Plant::new(table.get("name")?.text()?, storage(&table)?))
    };
    let plants = root.optional("storage").map_or(Ok(Vec::new()), |entry| entry.each(plant))?;
    let nodes = root.get("tree")?.table(&[&TREE_KEYS[..], &["demand", "reserve"]].concat())?;
    let (tree, demand) = trees::read(document, &nodes, "demand")?;
    // The nodes of a tree from history are not known to the case, but its periods are.
    let (count, is_reduced) = (tree.node_count(), nodes.optional("scenarios").is_some());
    let by_period = |own: Vec<f64>| (0..count).map(|node| own[tree.stage(node)]).collect();
    let reserve = nodes.maybe("reserve", |entry| {
        if is_reduced { entry.series(tree.stage_count()).map(by_period) } else { entry.series_by(count, "nodes") }
    })?;
    let reserve = reserve.unwrap_or_else(|| vec![0.0; count]);
    let warning = fleet.warning();
    let case = HydroThermal::new(fleet.units, plants, tree, demand, reserve);
    case.check().map_err(|error| document.locate(error))?;
    warning.into_iter().for_each(journal::warn);
    Ok(case)
}
