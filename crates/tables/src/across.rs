//! Turns a table with the hours across its columns into one with a row for each hour.

use crate::error::shown;
use crate::grid::Row;
use crate::number::is_number;
use crate::numbered::number_in;
use crate::source::Source;
use crate::stamp::{Stamp, time_of_day};
use crate::table::plain;
use std::ops::Range;

/// Rows in which such a header is looked for.
const HEAD: usize = 100;
/// The fewest columns: the hours of the shortest day.
const MIN_HOURS: usize = 23;

/// The rows, whose last column has the values. `None` if the table is not of this kind, or one of its columns is asked
/// for. The source's `column` may name the rows that are wanted, by their label.
pub(crate) fn unfold(rows: &[Row], source: &Source) -> Result<Option<Vec<Row>>, String> {
    // 1. The header.
    let found = rows.iter().take(HEAD).enumerate().find_map(|(at, row)| Some((at, hour_columns(row)?)));
    let Some((at, hours)) = found.filter(|_| source.position.is_none()) else { return Ok(None) };
    let (header, wanted) = (&rows[at], source.column.as_deref().map(plain));
    if wanted.as_ref().is_some_and(|wanted| header.filled().any(|cell| plain(cell.1).starts_with(wanted))) {
        return Ok(None);
    }

    // 2. The rows of values, and their date if it stands in a title.
    let is_dated = |row: &Row| (0..hours.start).any(|column| Stamp::parse(row.cell(column)).is_some());
    let has_values = |row: &&Row| hours.clone().any(|column| is_number(row.cell(column))) || is_dated(row);
    let body = rows[at + 1..].iter().filter(|row| !row.is_comment() && row.cells != header.cells).filter(has_values);
    let (body, name) = match &wanted {
        Some(wanted) => labelled(body.collect(), hours.start, wanted)?,
        None => (body.collect(), "the hours"),
    };
    let titles = rows[..at].iter().flat_map(Row::filled).map(|cell| cell.1);
    let date =
        titles.filter(|text| Stamp::parse(text).is_some()).last().filter(|_| !body.iter().any(|row| is_dated(row)));

    // 3. A row for each hour. A day that is shorter than the header has empty cells at its end.
    let unfolded = |row: &Row, date: Option<&str>, hour: &str, value: (&str, bool)| {
        let mut new = Row::new(row.line);
        (0..hours.start).for_each(|column| new.push(row.cell(column), false));
        date.into_iter().chain([hour]).for_each(|text| new.push(text, false));
        new.push(value.0, value.1);
        new
    };
    let is_clock = header.cell(hours.start).contains(':');
    let mut result =
        vec![unfolded(header, date.and(Some("date")), if is_clock { "time" } else { "hour" }, (name, false))];
    for row in body {
        let end = hours.clone().rfind(|&column| !row.cell(column).is_empty()).map_or(hours.end, |last| last + 1);
        for column in hours.start..end.max(hours.start + MIN_HOURS) {
            let number = number_in(header.cell(column)).map(|number| number.to_string());
            let value = (row.cell(column), row.is_typed.get(column) == Some(&true));
            result.push(unfolded(row, date, number.as_deref().unwrap_or(header.cell(column)), value));
        }
    }
    Ok(Some(result))
}

/// The columns whose headers count up from 0 or 1, or are rising times.
pub(crate) fn hour_columns(row: &Row) -> Option<Range<usize>> {
    let seconds = |column: usize| time_of_day(row.cell(column)).map(|time| time.0);
    let number = |column: usize| number_in(row.cell(column));
    let first =
        (1..row.cells.len()).find(|&column| matches!(number(column), Some(0 | 1)) || seconds(column).is_some())?;
    let follows = |column: usize| match number(first) {
        Some(start) => number(column) == Some(start + (column - first) as i32),
        // The last of a day may be written as 00:00.
        None => seconds(column - 1).is_some_and(|before| {
            seconds(column) > Some(before) && (before > 0 || column == first + 1)
                || (seconds(column) == Some(0) && before > 0)
        }),
    };
    let end = (first + 1..).find(|&column| !follows(column))?;
    // Up to 31 columns beside a month are its days.
    (end - first >= MIN_HOURS && !(26..=45).contains(&(end - first))).then_some(first..end)
}

/// The rows whose label, in one of the first columns, is the wanted one or the only one that begins so; and that label.
fn labelled<'a>(rows: Vec<&'a Row>, columns: usize, wanted: &str) -> Result<(Vec<&'a Row>, &'a str), String> {
    let cells = rows.iter().flat_map(|row| (0..columns).map(|column| row.cell(column)));
    let mut labels: Vec<&str> = cells.filter(|text| !text.is_empty() && Stamp::parse(text).is_none()).collect();
    labels.sort_unstable();
    labels.dedup();
    let beginning: Vec<&str> = labels.iter().copied().filter(|label| plain(label).starts_with(wanted)).collect();
    let exact = beginning.iter().find(|label| plain(label) == wanted);
    let Some(&label) = exact.or(beginning.first().filter(|_| beginning.len() == 1)) else {
        let names: Vec<String> = labels.iter().take(40).map(|label| shown(label)).collect();
        return Err(match names.is_empty() {
            true => "has its hours across the columns, and is read without `column`".into(),
            false => {
                format!("has its hours across the columns, so `column` must name one of the rows {}", names.join(", "))
            }
        });
    };
    Ok((rows.into_iter().filter(|row| (0..columns).any(|column| row.cell(column) == label)).collect(), label))
}
