//! Commits a thermal fleet with pumped storage on a tree of demand, as in Nowak (1996).

use casekit::Arguments;
use casekit::hydro_thermal::{ThermalOptions, load, progress, show};
use std::process::ExitCode;

fn main() -> ExitCode {
    casekit::run(|| {
        let arguments = Arguments::<ThermalOptions>::from_command_line()?;
        let case = load(&arguments, include_str!("cases/thermal_fleet.toml"))?;
        let outcome = case.solve(arguments.options.method(), &arguments.limits(), progress())?;
        show(&arguments, &case, &outcome)
    })
}
