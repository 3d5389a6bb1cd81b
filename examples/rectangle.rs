//! Gaussian rectangle probabilities, and their gradients, for the problems in a JSON file.

use casekit::rectangle::{Answer, RectangleArguments};
use mvn_prob::Gaussian;
use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments = RectangleArguments::from_command_line();
    let settings = arguments.settings();
    casekit::run(|| {
        arguments.solve_each(|problem| {
            let gaussian = Gaussian::new(&problem.mean, &problem.covariance)?;
            Ok(if arguments.gradient {
                Answer::Gradient(gaussian.gradient(&problem.lower, &problem.upper, &settings)?)
            } else {
                Answer::Value(gaussian.rectangle(&problem.lower, &problem.upper, &settings)?)
            })
        })
    })
}
