//! Schedules an on/off turbine beside wind power three ways, as in Arnold et al. (2014).

use casekit::Arguments;
use std::process::ExitCode;

fn main() -> ExitCode {
    casekit::run(|| {
        let arguments: Arguments = Arguments::from_command_line()?;
        let model = casekit::hydro_wind::load(&arguments, include_str!("cases/hydro_wind_48.toml"))?;
        let settings = arguments.settings();
        let plans = [
            model.expected_value(&settings)?,
            model.individual(&settings)?,
            model.joint_observed(&settings, arguments.progress())?,
        ];
        casekit::hydro_wind::show(&arguments, &model, &plans)
    })
}
