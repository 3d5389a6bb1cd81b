//! Turns a table with the hours or the days across its columns into one with a row for each.

use crate::error::shown;
use crate::grid::Row;
use crate::number::{is_missing, is_number};
use crate::numbered::number_in;
use crate::source::{Part, Source};
use crate::stamp::{DAY, Stamp, time_of_day};
use crate::table::{has_word, plain};
use crate::when::names_part;
use std::ops::Range;

/// Rows in which such a header is looked for.
const HEAD: usize = 100;
/// The fewest columns: the hours of the shortest day.
const MIN_HOURS: usize = 23;
/// A row of data has fewer dates than this.
const MIN_DATES: usize = 7;
/// Words before a date that is not that of delivery.
const ISSUED: [&str; 9] =
    ["published", "created", "generated", "issued", "updated", "exported", "printed", "erstellt", "emisión"];

/// The rows, whose last column has the values. `None` if the table is not of this kind, or one of its columns is asked
/// for. The source's `column` may name the rows that are wanted, by their label.
pub(crate) fn unfold(rows: &[Row], source: &Source) -> Result<Option<Vec<Row>>, String> {
    if let Some(rows) = unfold_days(rows, source) {
        return Ok(Some(rows));
    }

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
    let date = if body.iter().any(|row| is_dated(row)) { None } else { date_in_titles(&rows[..at])? };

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
            let number = number_in(header.cell(column));
            // The second column of one hour, as in 3A and 3B, is filled on the long day only.
            if number.is_some() && number == number_in(header.cell(column - 1)) && !is_number(row.cell(column)) {
                continue;
            }
            let number = number.map(|number| number.to_string());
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
    let step = |column: usize| Some((seconds(column)? - seconds(column - 1)?).rem_euclid(DAY));
    let follows = |column: usize| match (number(column - 1), number(column)) {
        (Some(before), Some(own)) => {
            own == before + 1 || (own == before && matches!(own, 1..=3) && row.cell(column) != row.cell(column - 1))
        }
        // A day may close with 00:00, or run on to the next morning.
        _ => step(column).is_some_and(|step| (1..DAY / 2).contains(&step)),
    };
    let end = (first + 1..).find(|&column| !follows(column))?;
    // Up to 31 columns beside a month are its days.
    (end - first >= MIN_HOURS && !(26..=45).contains(&(end - first))).then_some(first..end)
}

/// The date of delivery, which may stand beside one of issue.
fn date_in_titles(titles: &[Row]) -> Result<Option<&str>, String> {
    let mut dates: Vec<(&str, Stamp)> = Vec::new();
    for row in titles {
        let is_of_issue = |column: usize| column > 0 && has_word(row.cell(column - 1), &ISSUED);
        dates.extend(
            row.filled().filter(|cell| !is_of_issue(cell.0)).filter_map(|cell| Some((cell.1, Stamp::parse(cell.1)?))),
        );
    }
    if dates.iter().any(|date| date.1.seconds.unwrap_or(0) == 0) {
        dates.retain(|date| date.1.seconds.unwrap_or(0) == 0);
    }
    match dates.windows(2).find(|pair| pair[0].1.day != pair[1].1.day) {
        Some(pair) => Err(format!(
            "has the dates {} and {} above its hours; `first_line` can leave out the first, or give each row its date",
            shown(pair[0].0),
            shown(pair[1].0)
        )),
        None => Ok(dates.first().map(|date| date.0)),
    }
}

/// The same for a month in each row, under headers such as FLOW1 to FLOW31, or for a series in each row under dates.
fn unfold_days(rows: &[Row], source: &Source) -> Option<Vec<Row>> {
    let (at, (columns, is_dated)) =
        rows.iter().take(HEAD).enumerate().find_map(|(at, row)| Some((at, day_columns(row)?)))?;
    let (header, wanted) = (&rows[at], source.column.as_deref().map(plain));
    if source.position.is_some() || header.filled().any(|cell| Some(plain(cell.1)) == wanted) {
        return None;
    }
    let is_wanted = |row: &&Row| {
        !is_dated
            || wanted.as_ref().is_none_or(|wanted| (0..columns[0]).any(|column| plain(row.cell(column)) == *wanted))
    };
    let unfolded = |row: &Row, day: &str, value: (&str, bool)| {
        let mut new = Row::new(row.line);
        (0..columns[0]).for_each(|column| new.push(row.cell(column), false));
        new.push(day, false);
        new.push(value.0, value.1);
        new
    };
    let mut result = vec![unfolded(header, if is_dated { "date" } else { "day" }, ("the days", false))];
    for row in rows[at + 1..].iter().filter(|row| !row.is_comment()).filter(is_wanted) {
        // A short month has no value in its last columns.
        for (&column, day) in
            columns.iter().zip(1..).filter(|&(&column, day)| is_dated || day <= 28 || !is_missing(row.cell(column)))
        {
            let day = if is_dated { header.cell(column).into() } else { day.to_string() };
            result.push(unfolded(row, &day, (row.cell(column), row.is_typed.get(column) == Some(&true))));
        }
    }
    Some(result).filter(|rows| rows.len() > 1)
}

/// The columns of a header that are days, and whether they are dates rather than the numbers 1 to 31.
pub(crate) fn day_columns(row: &Row) -> Option<(Vec<usize>, bool)> {
    let dated: Vec<usize> = row.filled().filter(|cell| Stamp::parse(cell.1).is_some()).map(|cell| cell.0).collect();
    if dated.len() >= MIN_DATES && !row.filled().any(|cell| is_number(cell.1)) {
        return Some((dated, true));
    }
    let (first, prefix) =
        row.filled().find_map(|(column, text)| Some((column, text.strip_suffix('1')?.trim_end_matches('0'))))?;
    let number = |text: &str| text.strip_prefix(prefix)?.parse::<u8>().ok();
    let (columns, days): (Vec<usize>, Vec<u8>) =
        row.filled().filter_map(|(column, text)| Some((column, number(text)?))).unzip();
    let has_months = (0..first).any(|column| names_part(row.cell(column), Part::Month));
    (has_months && days.into_iter().eq(1..=31)).then_some((columns, false))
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
