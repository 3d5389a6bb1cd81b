//! A look at a table before planning with it: what a case would understand, and the line to paste into one.

use casekit::series::{SeriesArguments, look_at};
use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments = SeriesArguments::from_command_line();
    casekit::run(|| arguments.show(&look_at(&arguments.file, &arguments.keys)?))
}
