//! Rectangle probabilities as text and JSON.

use crate::format::{row, table};
use mvn_prob::{Gradient, Probability, Repair};
use serde_json::{Value, json};

/// What was computed for one problem.
#[derive(Debug)]
#[non_exhaustive]
pub enum Answer {
    /// The probability alone.
    Value(Probability),
    /// The probability and its derivatives.
    Gradient(Gradient),
    /// An answer for the nearest valid covariance, and how far that is from the given one.
    Repaired(Box<Answer>, Repair),
}

/// An answer and the seconds that it took, or why its problem was refused.
pub type Timed = Result<(Answer, f64), String>;

impl Answer {
    /// The same answer, marked as repaired if the covariance has moved.
    #[must_use]
    pub fn after(self, repair: Repair) -> Self {
        if repair.largest_change > 0.0 { Self::Repaired(Box::new(self), repair) } else { self }
    }

    fn probability(&self) -> &Probability {
        match self {
            Self::Value(probability) | Self::Gradient(Gradient { probability, .. }) => probability,
            Self::Repaired(answer, _) => answer.probability(),
        }
    }

    fn gradient(&self) -> Option<&Gradient> {
        match self {
            Self::Value(_) => None,
            Self::Gradient(gradient) => Some(gradient),
            Self::Repaired(answer, _) => answer.gradient(),
        }
    }
}

/// A JSON array with an object for each named problem.
pub fn json(results: &[(String, Timed)]) -> String {
    format!("{:#}", results.iter().map(as_json).collect::<Value>())
}

fn as_json((name, outcome): &(String, Timed)) -> Value {
    let (answer, seconds) = match outcome {
        Ok(solved) => solved,
        Err(failure) => return json!({ "name": name, "failure": failure }),
    };
    let p = answer.probability();
    let mut result = json!({
        "name": name, "value": p.value, "log_value": p.log_value, "error": p.error, "seconds": seconds,
        "relative_error": p.relative_error, "tolerance_met": p.tolerance_met, "method": p.method.to_string(),
        "points": p.points, "complement": p.complement(), "complement_error": p.complement_error(),
    });
    if let Some(gradient) = answer.gradient() {
        result["d_lower"] = json!(gradient.d_lower);
        result["d_upper"] = json!(gradient.d_upper);
        result["d_lower_error"] = json!(gradient.d_lower_error);
        result["d_upper_error"] = json!(gradient.d_upper_error);
    }
    if let Answer::Repaired(_, repair) = answer {
        result["repair"] = json!(repair);
    }
    result
}

/// A table of the named problems, and one for each gradient.
pub fn text(results: &[(String, Timed)]) -> String {
    let mut summary = vec![row(["problem", "method", "value", "1 - value", "error", "log value", "points", "seconds"])];
    let mut details = String::new();
    for (name, outcome) in results {
        let Ok((answer, seconds)) = outcome else {
            summary.push(row([name, "refused"]));
            continue;
        };
        let p = answer.probability();
        summary.push(row([
            name,
            &p.method.to_string(),
            &format!("{:.8e}", p.value),
            &format!("{:.5e}", p.complement()),
            // That of the smaller side. The last place of a value near 1 is not printed anyway.
            &format!("{:.1e}", p.error.min(p.complement_error())),
            &format!("{:.6}", p.log_value),
            &p.points.to_string(),
            &format!("{seconds:.5}"),
            if p.tolerance_met { "" } else { "tolerance not met" },
        ]));
        if let Answer::Repaired(_, Repair { largest_change, .. }) = answer {
            details += &format!("\n{name}: repaired; no correlation moved by more than {largest_change:.1e}\n");
        }
        if let Some(gradient) = answer.gradient() {
            details += &format!("\n{}", gradient_table(name, gradient));
        }
    }
    table(2, &summary) + &details
}

fn gradient_table(name: &str, gradient: &Gradient) -> String {
    let mut rows = vec![row([name, "d_lower", "error", "d_upper", "error"])];
    rows.extend((0..gradient.d_lower.len()).map(|i| {
        vec![
            i.to_string(),
            format!("{:.5e}", gradient.d_lower[i]),
            format!("{:.1e}", gradient.d_lower_error[i]),
            format!("{:.5e}", gradient.d_upper[i]),
            format!("{:.1e}", gradient.d_upper_error[i]),
        ]
    }));
    table(1, &rows)
}
