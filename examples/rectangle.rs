//! Rectangle probabilities under the normal law or Student's, and their gradients, for the problems in a JSON file.

use casekit::rectangle::{Answer, Problem, RectangleArguments};
use mvn_prob::{Gaussian, Repair, Student};
use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments = RectangleArguments::from_command_line();
    let settings = &arguments.settings();
    casekit::run(|| {
        arguments.solve_each(|Problem { mean, covariance, lower, upper, dof, .. }| {
            let (gaussian, repair) = match arguments.repair {
                true => Gaussian::repaired(mean, covariance)?,
                false => (Gaussian::new(mean, covariance)?, Repair::default()),
            };
            let student = dof.map(|dof| Student::from_gaussian(gaussian.clone(), dof)).transpose()?;
            let answer = match (student, arguments.gradient) {
                (None, false) => Answer::Value(gaussian.rectangle(lower, upper, settings)?),
                (None, true) => Answer::Gradient(gaussian.gradient(lower, upper, settings)?),
                (Some(student), false) => Answer::Value(student.rectangle(lower, upper, settings)?),
                (Some(student), true) => Answer::Gradient(student.gradient(lower, upper, settings)?),
            };
            Ok(answer.after(repair))
        })
    })
}
