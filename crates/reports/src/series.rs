//! What was understood of a table, as text.

use crate::format::{row, table};
use tables::Overview;

/// The gaps that are listed.
const MAX_GAPS: usize = 5;

/// The columns, clock, step, range and gaps of a table, its first and last rows, and a line with its `keys` for a case.
/// `periods` has the values that a case would get, if it would get any.
pub fn series(overview: &Overview, periods: Option<&[f64]>, keys: &str) -> String {
    let named = |wanted: fn(bool) -> bool| {
        let columns = overview.columns.iter().zip(1..).filter(|(column, _)| wanted(column.1));
        let names: Vec<String> = columns.map(|(column, position)| format!("{position} {:?}", column.0)).collect();
        or_none(names.join(", "))
    };
    let steps: Vec<String> = overview.steps.iter().map(|(from, length)| format!("{length} from {from}")).collect();
    let span = |(from, to): &(String, String)| if from == to { from.clone() } else { format!("{from} to {to}") };
    let mut gaps: Vec<String> = overview.gaps.iter().take(MAX_GAPS).map(span).collect();
    gaps.extend((overview.gaps.len() > MAX_GAPS).then(|| format!("and {} more", overview.gaps.len() - MAX_GAPS)));
    let range =
        overview.ends.first().zip(overview.ends.last()).map(|(first, last)| span(&(first.0.clone(), last.0.clone())));
    let mean = |values: &[f64]| {
        format!("{}, with a mean of {:.6}", values.len(), values.iter().sum::<f64>() / values.len() as f64)
    };
    let facts = [
        row(["columns", &named(|_| true)]),
        row(["values", &format!("{:?}", overview.column)]),
        row(["times", &named(|is_time| is_time)]),
        row(["clock", &overview.clock]),
        row(["step", &steps.join(", ")]),
        row(["range", &format!("{} rows, {}", overview.rows, range.unwrap_or_default())]),
        row(["gaps", &or_none(gaps.join(", "))]),
        row(["periods", &or_none(periods.map(mean).unwrap_or_default())]),
    ];

    let shown = |(time, value): &(String, Option<f64>)| {
        row([time, &value.map_or("no value".into(), |value| value.to_string())])
    };
    let mut ends: Vec<Vec<String>> = overview.ends.iter().map(shown).collect();
    if overview.rows > ends.len() {
        ends.insert(ends.len() / 2, row(["…"]));
    }
    format!(
        "{}\n{}\nFor a case in this folder, with the key that it is for:\nprice = {keys}\n",
        table(2, &facts),
        table(1, &ends)
    )
}

fn or_none(text: String) -> String {
    if text.is_empty() { "none".into() } else { text }
}
