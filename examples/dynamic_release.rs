//! Finds a release policy that reacts to inflow, beside a static plan, as in Andrieu et al. (2010).

use casekit::Arguments;
use casekit::dynamic_release::{ReleaseOptions, dynamic, load, show, study};
use std::process::ExitCode;

fn main() -> ExitCode {
    casekit::run(|| {
        let arguments = Arguments::<ReleaseOptions>::from_command_line()?;
        let model = load(&arguments, include_str!("cases/dynamic_release_paper.toml"))?;
        if arguments.options.has_study() {
            return study(&arguments, model.case());
        }
        let policy = dynamic(&arguments, &model)?;
        let fixed = model.static_plan(&arguments.limits())?;
        show(&arguments, &model, policy, fixed)
    })
}
