//! Runs a pumped storage plant on a tree of prices, as in section 4 of Nowak (1996).

use casekit::Arguments;
use casekit::pumped_storage::StorageOptions;
use std::process::ExitCode;

fn main() -> ExitCode {
    casekit::run(|| {
        let arguments = Arguments::<StorageOptions>::from_command_line()?;
        let case = casekit::pumped_storage::load(&arguments, include_str!("cases/pumped_storage_512.toml"))?;
        let outcome = case.solve(arguments.options.method(), &arguments.limits())?;
        casekit::pumped_storage::show(&arguments, &case, &outcome)
    })
}
