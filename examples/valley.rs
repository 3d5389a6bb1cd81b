//! Plans a hydro valley for a quantile of its profit, as in Lodi et al. (2016).

use casekit::Arguments;
use casekit::valley::{ValleyOptions, load, progress, show, write_lp};
use std::process::ExitCode;

fn main() -> ExitCode {
    casekit::run(|| {
        let arguments = Arguments::<ValleyOptions>::from_command_line()?;
        let model = load(&arguments, include_str!("cases/valley_10x90.toml"))?;
        if let Some(path) = &arguments.options.write_lp {
            return write_lp(&model, path);
        }
        let settings = arguments.limits();
        let plans =
            [model.expected_value(&settings)?, model.quantile(arguments.options.method(), &settings, progress())?];
        show(&arguments, &model, &plans)
    })
}
