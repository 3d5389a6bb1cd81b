//! Files of Gaussian rectangle problems, and their results.

use crate::arguments::{not_negative, use_threads};
use crate::format::{row, table};
use crate::output::print;
use crate::{Failure, text};
use clap::Parser;
use mvn_prob::{Gradient, Probability, Settings};
use serde::Deserialize;
use serde_json::{Value, json};
use std::path::PathBuf;
use std::time::Instant;

/// Computes P(lower ≤ ξ ≤ upper) for each Gaussian ξ in a file.
#[derive(Debug, Parser)]
#[non_exhaustive]
pub struct RectangleArguments {
    /// A JSON array of {name, mean, covariance, lower, upper}; null is an infinite limit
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
    /// Stop after this many points, whatever the error
    #[arg(long, default_value_t = Settings::default().max_points)]
    pub max_points: u64,
    /// Also compute the derivatives in both limits
    #[arg(long)]
    pub gradient: bool,
    /// Seed of the random points
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Threads to use [default: all cores]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

/// One problem of a file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Problem {
    /// The mean of ξ.
    pub mean: Vec<f64>,
    /// The rows of its covariance.
    pub covariance: Vec<Vec<f64>>,
    /// The lower limits.
    pub lower: Vec<f64>,
    /// The upper limits.
    pub upper: Vec<f64>,
}

/// What was computed for one problem.
#[derive(Debug)]
#[non_exhaustive]
pub enum Answer {
    /// The probability alone.
    Value(Probability),
    /// The probability and its derivatives.
    Gradient(Gradient),
}

type Outcome = Result<(Answer, f64), String>;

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
            .with_max_points(self.max_points)
            .with_seed(self.seed)
    }

    /// Times `solve` on each problem of the file and prints the results.
    ///
    /// # Errors
    /// If the file cannot be read, or, after printing the others, if a problem is bad.
    pub fn solve_each(&self, solve: impl Fn(&Problem) -> Result<Answer, mvn_prob::Error>) -> Result<(), Failure> {
        use_threads(self.threads)?;
        let entries: Vec<Value> = serde_json::from_str(&text::read(&self.file)?)
            .map_err(|cause| Failure::in_file(&self.file, format!("not a JSON array of problems: {cause}")))?;
        let timed = |problem: Problem| {
            let start = Instant::now();
            let answer = solve(&problem).map_err(|cause| cause.to_string())?;
            Ok((answer, start.elapsed().as_secs_f64()))
        };
        let name = |index: usize| match &entries[index]["name"] {
            Value::String(name) => name.clone(),
            Value::Null => format!("problem {}", index + 1),
            other => other.to_string(),
        };
        let results: Vec<(String, Outcome)> =
            entries.iter().enumerate().map(|(index, entry)| (name(index), problem(entry).and_then(timed))).collect();
        print(&if self.json {
            format!("{:#}", results.iter().map(as_json).collect::<Value>())
        } else {
            as_tables(&results)
        })?;
        let failures: Vec<String> =
            results.iter().filter_map(|(name, outcome)| Some(format!("{name}: {}", outcome.as_ref().err()?))).collect();
        if failures.is_empty() { Ok(()) } else { Err(Failure::in_file(&self.file, failures.join("; "))) }
    }
}

fn problem(entry: &Value) -> Result<Problem, String> {
    fn field<'a, T: Deserialize<'a>>(entry: &'a Value, key: &str) -> Result<Vec<T>, String> {
        let items = entry
            .get(key)
            .ok_or(format!("`{key}` is missing"))?
            .as_array()
            .ok_or(format!("`{key}` must be an array"))?;
        let item = |(index, item)| T::deserialize(item).map_err(|cause| format!("`{key}` at index {index}: {cause}"));
        items.iter().enumerate().map(item).collect()
    }
    let limits = |key, infinite: f64| -> Result<Vec<f64>, String> {
        Ok(field::<Option<f64>>(entry, key)?.into_iter().map(|limit| limit.unwrap_or(infinite)).collect())
    };
    Ok(Problem {
        mean: field(entry, "mean")?,
        covariance: field(entry, "covariance")?,
        lower: limits("lower", f64::NEG_INFINITY)?,
        upper: limits("upper", f64::INFINITY)?,
    })
}

impl Answer {
    fn probability(&self) -> &Probability {
        match self {
            Self::Value(probability) | Self::Gradient(Gradient { probability, .. }) => probability,
        }
    }
}

fn as_json((name, outcome): &(String, Outcome)) -> Value {
    let (answer, seconds) = match outcome {
        Ok(solved) => solved,
        Err(failure) => return json!({ "name": name, "failure": failure }),
    };
    let p = answer.probability();
    let mut result = json!({
        "name": name, "value": p.value, "log_value": p.log_value, "error": p.error, "seconds": seconds,
        "relative_error": p.relative_error, "tolerance_met": p.tolerance_met, "method": p.method.to_string(), "points": p.points,
    });
    if let Answer::Gradient(gradient) = answer {
        result["d_lower"] = json!(gradient.d_lower);
        result["d_upper"] = json!(gradient.d_upper);
    }
    result
}

fn as_tables(results: &[(String, Outcome)]) -> String {
    let mut summary = vec![row(["problem", "method", "value", "error", "log value", "points", "seconds"])];
    let mut details = String::new();
    for (name, outcome) in results {
        let Ok((answer, seconds)) = outcome else {
            summary.push(row([name, "refused"]));
            continue;
        };
        let p = answer.probability();
        let (value, error, log_value) =
            (format!("{:.8e}", p.value), format!("{:.1e}", p.error), format!("{:.6}", p.log_value));
        let note = if p.tolerance_met { "" } else { "tolerance not met" };
        summary.push(row([
            name,
            &p.method.to_string(),
            &value,
            &error,
            &log_value,
            &p.points.to_string(),
            &format!("{seconds:.5}"),
            note,
        ]));
        if let Answer::Gradient(gradient) = answer {
            let mut rows = vec![row([name, "d_lower", "d_upper"])];
            let entries = gradient.d_lower.iter().zip(&gradient.d_upper).enumerate();
            rows.extend(
                entries.map(|(i, (lower, upper))| vec![i.to_string(), format!("{lower:.5e}"), format!("{upper:.5e}")]),
            );
            details += &format!("\n{}", table(1, &rows));
        }
    }
    table(2, &summary) + &details
}
