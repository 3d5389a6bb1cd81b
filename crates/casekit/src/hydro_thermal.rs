//! The command line of a thermal fleet with storage.

use crate::arguments::Arguments;
use crate::failure::Failure;
use clap::ValueEnum;
use models::Progress;
use models::hydro_thermal::{CommitmentOutcome, CommitmentProgress, FleetGenerator, HydroThermal, Method};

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
    /// Give the units of that case ramps
    #[arg(long, requires = "generate")]
    ramps: bool,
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

/// Reads and checks the case that the arguments name or ask to generate, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments<ThermalOptions>, bundled: &str) -> Result<HydroThermal, Failure> {
    let ThermalOptions { generate, stages, units, ramps, .. } = arguments.options;
    match generate {
        Some(scenarios) => {
            let sizes = FleetGenerator::builder().units(units).hours(stages).scenarios(scenarios);
            Ok(sizes.seed(arguments.seed).ramps(ramps).build().generate()?)
        }
        None => arguments.load(bundled, None),
    }
}

/// An observer of the solve, for the progress line.
#[deprecated(note = "pass `Arguments::progress` to `Model::plan`")]
pub fn progress() -> impl FnMut(CommitmentProgress) {
    let mut observer = crate::progress::observer();
    move |progress| observer(Progress::new(progress.best, progress.bound))
}

/// Prices the stored energy, and delivers the plan.
///
/// # Errors
/// After printing, if there is none.
#[deprecated(note = "call `HydroThermal::water_values`, then `Arguments::deliver` with `reports::hydro_thermal`")]
pub fn show(
    arguments: &Arguments<ThermalOptions>,
    case: &HydroThermal,
    outcome: &CommitmentOutcome,
) -> Result<(), Failure> {
    let water_values = case.water_values(outcome);
    arguments.deliver(reports::hydro_thermal(case, outcome, water_values.as_deref()))
}
