//! The command line of rectangle probabilities.

use crate::arguments::{not_negative, use_threads};
use crate::failure::Failure;
use crate::terminal;
use clap::Parser;
use mvn_prob::Settings;
use reports::rectangle::Timed;
use std::path::PathBuf;
use std::time::Instant;

pub use cases::rectangle::Problem;
pub use reports::rectangle::Answer;

/// Computes P(lower ≤ ξ ≤ upper) for each Gaussian or Student ξ in a file.
#[derive(Debug, Parser)]
#[non_exhaustive]
pub struct RectangleArguments {
    /// A JSON array of {name, mean, covariance, lower, upper}; null is an infinite limit, and dof gives Student's law
    pub file: PathBuf,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    /// Stop once the error is below this; 0 switches it off
    #[arg(long, default_value_t = 1e-4, value_parser = not_negative, allow_negative_numbers = true)]
    pub abs_tol: f64,
    /// Stop once the error is below this share of the value; 0 switches it off
    #[arg(long, default_value_t = 0.0, value_parser = not_negative, allow_negative_numbers = true)]
    pub rel_tol: f64,
    /// Stop once the error is below this share of 1 − value, as for a p-value; 0 switches it off
    #[arg(long, default_value_t = 0.0, value_parser = not_negative, allow_negative_numbers = true)]
    pub complement_tol: f64,
    /// Stop after this many points, whatever the error
    #[arg(long, default_value_t = Settings::default().max_points)]
    pub max_points: u64,
    /// Also compute the derivatives in both limits
    #[arg(long)]
    pub gradient: bool,
    /// The error that each derivative may have, as a share of the largest; 0 switches it off
    #[arg(long, default_value_t = Settings::default().gradient_tol)]
    #[arg(value_parser = not_negative, allow_negative_numbers = true)]
    pub gradient_tol: f64,
    /// Replace a covariance that rounding has made invalid by the nearest valid one
    #[arg(long)]
    pub repair: bool,
    /// Seed of the random points
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Threads to use [default: all cores]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

impl RectangleArguments {
    /// Reads the command line, and exits with code 2 if it is wrong.
    pub fn from_command_line() -> Self {
        Self::parse()
    }

    /// The settings that the arguments ask for.
    pub fn settings(&self) -> Settings {
        Settings::default()
            .with_abs_tol(self.abs_tol)
            .with_rel_tol(self.rel_tol)
            .with_complement_tol(self.complement_tol)
            .with_gradient_tol(self.gradient_tol)
            .with_max_points(self.max_points)
            .with_seed(self.seed)
    }

    /// Times `solve` on each problem of the file and prints the results.
    ///
    /// # Errors
    /// If the file cannot be read, or, after printing the others, if a problem is bad.
    pub fn solve_each(&self, solve: impl Fn(&Problem) -> Result<Answer, mvn_prob::Error>) -> Result<(), Failure> {
        use_threads(self.threads)?;
        let timed = |problem: Problem| {
            let start = Instant::now();
            let answer = solve(&problem).map_err(|cause| self.explain(&cause))?;
            Ok((answer, start.elapsed().as_secs_f64()))
        };
        let problems = cases::rectangle::read(&self.file)?.into_iter();
        let results: Vec<(String, Timed)> = problems.map(|(name, problem)| (name, problem.and_then(timed))).collect();
        let format = if self.json { reports::rectangle::json } else { reports::rectangle::text };
        terminal::print(&format(&results))?;

        let refusals: Vec<String> =
            results.iter().filter_map(|(name, result)| Some(format!("{name}: {}", result.as_ref().err()?))).collect();
        match refusals.is_empty() {
            true => Ok(()),
            false => Err(Failure::BadInput(format!("{}: {}", self.file.display(), refusals.join("; ")))),
        }
    }

    fn explain(&self, cause: &mvn_prob::Error) -> String {
        match cause {
            mvn_prob::Error::NotSymmetric { .. } | mvn_prob::Error::NotPositiveSemidefinite { .. } if !self.repair => {
                format!("{cause}; if it was rounded, --repair takes the nearest valid matrix")
            }
            _ => cause.to_string(),
        }
    }
}
