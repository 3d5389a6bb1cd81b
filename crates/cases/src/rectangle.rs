//! JSON files of rectangle problems for the normal law and Student's.

use crate::error::Error;
use serde::Deserialize;
use serde_json::Value;
use std::path::Path;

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
    /// The degrees of freedom if ξ has Student's law. `mean` and `covariance` are then its location and scale matrix.
    pub dof: Option<f64>,
}

/// The name of a problem, and the problem or what is wrong with it.
pub type NamedProblem = (String, Result<Problem, String>);

/// Reads an array of `{name, mean, covariance, lower, upper}`, in which null is an infinite limit. Each may have
/// `dof` too. One bad problem does not keep the others from being read.
///
/// # Errors
/// If the file cannot be read, or is not a JSON array.
pub fn read(path: impl AsRef<Path>) -> Result<Vec<NamedProblem>, Error> {
    let path = path.as_ref();
    let entries: Vec<Value> = serde_json::from_str(&tables::read_text(path)?)
        .map_err(|cause| Error::in_file(path, format!("not a JSON array of problems: {cause}")))?;
    let named = |(index, entry): (usize, Value)| {
        let name = match &entry["name"] {
            Value::String(name) => name.clone(),
            Value::Null => format!("problem {}", index + 1),
            other => other.to_string(),
        };
        (name, problem(&entry))
    };
    Ok(entries.into_iter().enumerate().map(named).collect())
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
        dof: Option::deserialize(&entry["dof"]).map_err(|cause| format!("`dof`: {cause}"))?,
    })
}
