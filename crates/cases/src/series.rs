//! A series in a case: one number, an array, or the keys that point at a column of a file.

use crate::document::{Entry, Table};
use crate::error::Error;
use models::{Input, Note};
use std::str::FromStr;
use tables::{Aggregate, Column, Date, Dates, Decimal, Fill, Length, Order, Origin, ParseError, Part, Source, Times};

const KEYS: [&str; 23] = [
    "file",
    "column",
    "start",
    "scale",
    "end",
    "period",
    "aggregate",
    "fill",
    "sheet",
    "decimal",
    "dates",
    "timezone",
    "delimiter",
    "where",
    "time",
    "date_format",
    "interval_length",
    "times",
    "missing",
    "encoding",
    "file_timezone",
    "first_line",
    "last_line",
];
const PARTS: [(&str, Part); 9] = [
    ("date", Part::Date),
    ("year", Part::Year),
    ("month", Part::Month),
    ("week", Part::Week),
    ("day", Part::Day),
    ("hour", Part::Hour),
    ("minute", Part::Minute),
    ("interval", Part::Interval),
    ("zone", Part::Zone),
];
const TIMES: [(&str, Times); 2] = [("start", Times::Start), ("end", Times::End)];
const DATES: [(&str, Dates); 4] = [
    ("dmy", Dates::InOrder(Order::Dmy)),
    ("mdy", Dates::InOrder(Order::Mdy)),
    ("ymd", Dates::InOrder(Order::Ymd)),
    ("none", Dates::Ignore),
];
const DELIMITERS: [(&str, char); 5] = [(" ", ' '), (",", ','), (";", ';'), ("\t", '\t'), ("|", '|')];
const DECIMALS: [(&str, Decimal); 2] = [(".", Decimal::Point), (",", Decimal::Comma)];
const AGGREGATES: [(&str, Aggregate); 2] = [("mean", Aggregate::Mean), ("sum", Aggregate::Sum)];
const SERIES_FILLS: &[(&str, Fill)] = &[("linear", Fill::Linear), ("previous", Fill::Previous)];
const HISTORY_FILLS: &[(&str, Fill)] = &[("linear", Fill::Linear), ("previous", Fill::Previous), ("skip", Fill::Skip)];
/// A warning names this many skipped records.
const SKIPPED_NAMED: usize = 12;

impl Entry<'_> {
    /// An array, or all that a file has.
    pub fn numbers(&self) -> Result<Vec<f64>, Error> {
        if self.is_table() { from_file(self, None) } else { self.array() }
    }

    pub fn series(&self, periods: usize) -> Result<Vec<f64>, Error> {
        self.series_by(periods, "periods")
    }

    /// The rows of its file in each period. `None` unless it is a file that is cut into periods.
    pub fn rows_by_period(&self, periods: usize) -> Result<Option<Vec<Vec<f64>>>, Error> {
        let rows = |source: Source| self.reader().rows(&source, periods).map_err(|error| read_for(self, &error));
        self.has("period").then(|| source_of(self).and_then(rows)).transpose()
    }

    /// The date of each period, if it is a file with dates.
    pub fn dates(&self, periods: usize) -> Result<Vec<String>, Error> {
        if !self.is_table() {
            return Ok(Vec::new());
        }
        let source = source_of(self)?;
        self.reader().dates(&source, periods).map_err(|error| read_for(self, &error))
    }

    /// So many dates from this one, a `period` apart.
    pub fn and_every(&self, period: &Self, count: usize) -> Result<Vec<String>, Error> {
        date(self)?.and_every(length(period)?, count).map_err(|error| self.fault(&error.to_string()))
    }

    /// One value for each of `count` things, whose name is `unit`.
    pub fn series_by(&self, count: usize, unit: &str) -> Result<Vec<f64>, Error> {
        if self.is_number() {
            Ok(vec![self.number()?; count])
        } else if self.is_table() {
            from_file(self, Some(count))
        } else if self.length().is_some() {
            match self.array()? {
                numbers if numbers.len() == count => Ok(numbers),
                numbers => Err(self.fault(&format!("has {} entries, but there are {count} {unit}", numbers.len()))),
            }
        } else {
            Err(self.expected("a number, an array of numbers or `{ file = …, column = … }`"))
        }
    }
}

fn from_file(entry: &Entry<'_>, periods: Option<usize>) -> Result<Vec<f64>, Error> {
    let source = source_of(entry)?;
    let series = entry.reader().series(&source, periods).map_err(|error| read_for(entry, &error))?;
    if series.has_rows_left {
        entry.notes().warn(format!("`{}` leaves out the last rows, which make no whole period", entry.key()));
    }
    note_origin(entry, &source, series.origin, None, &[&series.values]);
    Ok(series.values)
}

/// The name and the periods of each record of a history.
pub(crate) fn records(entry: &Entry<'_>, periods: usize) -> Result<Vec<(String, Vec<f64>)>, Error> {
    let table = entry.table(&[&KEYS[..], &["every"]].concat())?;
    let source = source(&table, HISTORY_FILLS)?;
    let every = table.maybe("every", length)?.unwrap_or(Length::YEAR);
    let history = entry.reader().history(&source, periods, every).map_err(|error| read_for(entry, &error))?;
    if !history.skipped.is_empty() {
        let (named, others) = history.skipped.split_at(history.skipped.len().min(SKIPPED_NAMED));
        let more = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        entry.notes().warn(format!("`{}` leaves out for missing values: {}{more}", entry.key(), named.join(", ")));
    }
    let values: Vec<&[f64]> = history.records.iter().map(|(_, values)| values.as_slice()).collect();
    note_origin(entry, &source, history.origin, history.season, &values);
    Ok(history.records)
}

fn source(table: &Table<'_>, fills: &[(&str, Fill)]) -> Result<Source, Error> {
    if let (Some(entry), None) = (table.optional("aggregate"), table.optional("period")) {
        return Err(entry.fault("needs a `period`, such as \"1h\", \"1d\" or \"1w\""));
    }
    let mut source = Source::new(table.get("file")?.path()?);
    source.sheet = table.maybe("sheet", Entry::text)?;
    source.delimiter = table.maybe("delimiter", |entry| entry.choice(&DELIMITERS))?;
    source.encoding = table.maybe("encoding", |entry| parsed(entry, &entry.text()?))?;
    source.first_line = table.maybe("first_line", Entry::count)?;
    source.last_line = table.maybe("last_line", Entry::count)?;
    match table.maybe("column", column)? {
        Some(Column::Position(position)) => source.position = Some(position),
        Some(Column::Header(header)) => source.column = Some(header),
        _ => {}
    }
    let filters = table.maybe("where", |entry| entry.named(cell_text))?.unwrap_or_default();
    source.filters = filters.into_iter().map(|(header, value)| (Column::Header(header), value)).collect();
    source.time = table.maybe("time", time)?.unwrap_or_default();
    source.date_format = table.maybe("date_format", Entry::text)?;
    source.interval_length = table.maybe("interval_length", length)?;
    source.times = table.maybe("times", |entry| entry.choice(&TIMES))?;
    source.missing = table.maybe("missing", marks)?.unwrap_or_default();
    source.file_timezone = table.maybe("file_timezone", |entry| parsed(entry, &entry.text()?))?;
    source.decimal = table.maybe("decimal", |entry| entry.choice(&DECIMALS))?;
    source.dates = table.maybe("dates", |entry| entry.choice(&DATES))?.unwrap_or_default();
    source.timezone = table.maybe("timezone", |entry| parsed(entry, &entry.text()?))?;
    source.start = table.maybe("start", date)?;
    source.end = table.maybe("end", date)?;
    source.period = table.maybe("period", length)?;
    source.aggregate = table.maybe("aggregate", |entry| entry.choice(&AGGREGATES))?;
    source.fill = table.maybe("fill", |entry| entry.number().map(Fill::Constant).or_else(|_| entry.choice(fills)))?;
    source.scale = table.maybe("scale", Entry::number)?.unwrap_or(1.0);
    Ok(source)
}

fn column(entry: &Entry<'_>) -> Result<Column, Error> {
    if entry.is_number() {
        return entry.count().map(Column::Position);
    }
    entry.text().map(Column::Header).map_err(|_| entry.expected("a header in quotes, or a position from 1"))
}

/// One column of dates, or a table with a column for each part.
fn time(entry: &Entry<'_>) -> Result<Vec<(Part, Column)>, Error> {
    if !entry.is_table() {
        return Ok(vec![(Part::Date, column(entry)?)]);
    }
    let table = entry.table(&PARTS.map(|part| part.0))?;
    ["year", "month", "week", "day"].iter().try_for_each(|part| table.exclusive("date", part))?;
    PARTS.iter().filter_map(|&(name, part)| Some(column(&table.optional(name)?).map(|column| (part, column)))).collect()
}

/// Text, a number, a date or a flag, as a cell would have it.
fn cell_text(entry: &Entry<'_>) -> Result<String, Error> {
    let other =
        || entry.number().map(|number| number.to_string()).or_else(|_| entry.flag().map(|flag| flag.to_string()));
    entry.date_text().map_or_else(other, Ok).map_err(|_| entry.expected("text in quotes, or a number"))
}

fn marks(entry: &Entry<'_>) -> Result<Vec<String>, Error> {
    if entry.length().is_some() { entry.each(cell_text) } else { Ok(vec![cell_text(entry)?]) }
}

/// The keys of a series, as the source that they state.
pub(crate) fn source_of(entry: &Entry<'_>) -> Result<Source, Error> {
    source(&entry.table(&KEYS)?, SERIES_FILLS)
}

fn date(entry: &Entry<'_>) -> Result<Date, Error> {
    parsed(entry, &entry.date_text().unwrap_or_default())
}

fn length(entry: &Entry<'_>) -> Result<Length, Error> {
    parsed(entry, &entry.text().unwrap_or_default())
}

fn parsed<T: FromStr<Err = ParseError>>(entry: &Entry<'_>, text: &str) -> Result<T, Error> {
    text.parse().map_err(|error: ParseError| entry.fault(&error.to_string()))
}

fn read_for(entry: &Entry<'_>, error: &tables::Error) -> Error {
    Error::in_file(&error.file, format!("{} (read for {})", error.cause, entry.place()))
}

/// Tells the user what was read for a key, and what is doubtful about it.
fn note_origin(entry: &Entry<'_>, source: &Source, origin: Origin, season: Option<i16>, records: &[&[f64]]) {
    let (key, notes) = (entry.key(), entry.notes());
    let file = source.file.file_name().unwrap_or_default().to_string_lossy().into_owned();
    for doubt in &origin.doubts {
        notes.warn(format!("`{key}`, {file}: {doubt}"));
    }
    if let Some(day) = season {
        notes.add_season(key, day);
    }
    if origin.filled > 0 {
        notes.warn(format!("`{key}` has missing values, which were filled: {}", origin.filled));
    }
    if let Some(zone) = origin.timezone.as_ref().filter(|_| origin.is_zone_inferred) {
        notes.add(Note::Remark(format!(
            "`{key}` is read as local time, with the clock changes of {zone}; `timezone` overrides that"
        )));
    }
    let mut input = Input::default();
    input.key = key.to_owned();
    input.file = file;
    input.column = origin.column;
    input.first = origin.first;
    input.last = origin.last;
    input.timezone = origin.timezone;
    input.records = records.len();
    input.values = records.iter().map(|record| record.len()).sum();
    input.mean = records.iter().copied().flatten().sum::<f64>() / input.values as f64;
    input.filled = origin.filled;
    notes.add(Note::Input(input));
}
