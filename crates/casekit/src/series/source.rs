//! The keys with which a case points at a column of a file.

use super::clock::Span;
use super::number::Decimal;
use super::stamp::{Day, Order, Stamp};
use crate::Failure;
use crate::document::{Entry, Table};
use jiff::tz::TimeZone;
use std::path::PathBuf;

const KEYS: [&str; 13] = [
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
];

#[derive(Debug, Clone, Copy)]
pub(super) enum Aggregate {
    Mean,
    Sum,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Fill {
    Linear,
    Previous,
    Constant(f64),
    /// Leaves out the record of a history.
    Skip,
}

pub(super) struct Source {
    pub file: PathBuf,
    pub sheet: Option<String>,
    pub delimiter: Option<char>,
    pub column: Option<String>,
    pub decimal: Option<Decimal>,
    pub use_dates: bool,
    pub order: Option<Order>,
    pub zone: Option<TimeZone>,
    pub start: Option<Stamp>,
    pub end: Option<Stamp>,
    pub period: Option<Span>,
    pub aggregate: Option<Aggregate>,
    pub fill: Option<Fill>,
    pub scale: f64,
    /// How far apart the records of a history begin; `None` for a series.
    pub every: Option<Span>,
}

impl Source {
    pub fn read(entry: &Entry<'_>, is_history: bool) -> Result<Self, Failure> {
        let table = entry.table(&[&KEYS[..], if is_history { &["every"] } else { &[] }].concat())?;
        let orders = [("dmy", Some(Order::Dmy)), ("mdy", Some(Order::Mdy)), ("ymd", Some(Order::Ymd)), ("none", None)];
        let dates = table.maybe("dates", |entry| entry.choice(&orders))?;
        let fills = [("linear", Fill::Linear), ("previous", Fill::Previous), ("skip", Fill::Skip)];
        let fill = |entry: &Entry<'_>| {
            entry.number().map(Fill::Constant).or_else(|_| entry.choice(&fills[..2 + usize::from(is_history)]))
        };
        let zone = |entry: &Entry<'_>| {
            TimeZone::get(&entry.text()?)
                .map_err(|_| entry.fault("must be a zone such as \"UTC\" or \"Europe/Berlin\""))
        };
        if let (Some(entry), None) = (table.optional("aggregate"), table.optional("period")) {
            return Err(entry.fault("needs a `period`, such as \"1h\", \"1d\" or \"1w\""));
        }
        Ok(Self {
            file: table.get("file")?.path()?,
            sheet: table.maybe("sheet", Entry::text)?,
            delimiter: table
                .maybe("delimiter", |entry| entry.choice(&[(",", ','), (";", ';'), ("\t", '\t'), ("|", '|')]))?,
            column: table.maybe("column", Entry::text)?,
            decimal: table.maybe("decimal", |entry| entry.choice(&[(".", Decimal::Point), (",", Decimal::Comma)]))?,
            use_dates: dates != Some(None),
            order: dates.flatten(),
            zone: table.maybe("timezone", zone)?,
            start: stamp(&table, "start", (1, 1))?,
            end: stamp(&table, "end", (12, 31))?,
            period: table.maybe("period", span)?,
            aggregate: table
                .maybe("aggregate", |entry| entry.choice(&[("mean", Aggregate::Mean), ("sum", Aggregate::Sum)]))?,
            fill: table.maybe("fill", fill)?,
            scale: table.maybe("scale", Entry::number)?.unwrap_or(1.0),
            every: table.maybe("every", span)?.or(is_history.then_some(Span::Months(12))),
        })
    }
}

fn span(entry: &Entry<'_>) -> Result<Span, Failure> {
    entry.text().ok().and_then(|text| Span::parse(&text)).ok_or_else(|| {
        entry.fault("must be a length of time such as \"15min\", \"1h\", \"1d\", \"1w\", \"1mo\" or \"1y\"")
    })
}

/// A year alone stands for this month and day of it.
fn stamp(table: &Table<'_>, key: &str, (month, day): (i32, i32)) -> Result<Option<Stamp>, Failure> {
    table.maybe(key, |entry| {
        let text = entry.date_text().unwrap_or_default();
        let year = text.trim().parse().ok().filter(|year| (1000..=9000).contains(year));
        let stamp = year
            .map(|year| Stamp::of(Day::Known { year, month, day }))
            .or_else(|| Stamp::parse(&text))
            .or_else(|| Stamp::parse_compact(&text));
        stamp.ok_or_else(|| entry.fault("must be a date such as \"2024-03-01\", \"2024-03-01 06:00\" or \"2024-W09\""))
    })
}
