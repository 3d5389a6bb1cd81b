//! From the end of an example to its exit code.

use crate::failure::Failure;
use crate::terminal;
use std::process::ExitCode;

/// Runs an example, and turns a failure into a message on stderr and its exit code.
pub fn run(example: impl FnOnce() -> Result<(), Failure>) -> ExitCode {
    // The reader catches a panic of its parser of workbooks, and says that the file is damaged.
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("calamine")) {
            report_panic(panic);
        }
    }));
    let Err(failure) = example() else { return ExitCode::SUCCESS };
    terminal::say(&format!("error: {failure}"));
    ExitCode::from(match failure {
        Failure::Other(_) => 1,
        Failure::BadInput(_) => 2,
        Failure::Infeasible(_) => 3,
    })
}
