//! From a file to its periods.
//!
//! Bytes become a [`Grid`], in which a [`layout`] finds the column and its dates. Its [`values`] are
//! put on a [`Timeline`], which a [`Cutter`] cuts into periods.

use crate::clock::{Clock, Span};
use crate::error::Error;
use crate::grid::{Grid, Row, UNCALCULATED};
use crate::layout::{Layout, TOTAL};
use crate::limits::{MAX_FILE_BYTES, MAX_LARGE_BYTES, MAX_ROWS};
use crate::overview::Overview;
use crate::periods::Cutter;
use crate::sieve::Sieve;
use crate::source::{Dates, Encoding, Fill, Length, Source};
use crate::table::has_word;
use crate::timeline::Timeline;
use crate::{across, doubts, layout, text, values, workbook};
use std::path::PathBuf;
use std::sync::Arc;

/// Reads series. It keeps the table that it read last, since several columns often come from one
/// file; so use a new reader once a file has changed.
#[derive(Default)]
pub struct Reader {
    last: Option<(GridKey, Grid)>,
    last_column: Option<(Source, Arc<Column>)>,
}

/// All that a grid depends on.
#[derive(PartialEq)]
struct GridKey {
    file: PathBuf,
    sheet: Option<String>,
    encoding: Option<Encoding>,
    /// A header that is not ASCII, which can tell the encoding.
    header: Option<String>,
    delimiter: Option<char>,
    /// What the [`Sieve`] goes by.
    lines: [Option<usize>; 2],
    filters: Vec<(crate::Column, String)>,
}

/// One value for each period.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// In order of time.
    pub values: Vec<f64>,
    /// Whether all periods were asked for, and the last rows make no whole one.
    pub has_rows_left: bool,
    /// What was read.
    pub origin: Origin,
}

/// Records of equal length, such as one for each year.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct History {
    /// The name of each record, which is its year or its first date, and its periods.
    pub records: Vec<(String, Vec<f64>)>,
    /// The names of the records that [`Fill::Skip`] left out.
    pub skipped: Vec<String>,
    /// The day of the year on which the records begin, if they are whole years apart.
    pub season: Option<i16>,
    /// What was read.
    pub origin: Origin,
}

/// Which rows were read, and what a user should know about them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Origin {
    /// The header of the column.
    pub column: String,
    /// The date of the first row that was used.
    pub first: String,
    /// The date of the last.
    pub last: String,
    /// The zone of the times, unless that is UTC or there are none.
    pub timezone: Option<String>,
    /// Whether that zone was told from skipped and repeated hours.
    pub is_zone_inferred: bool,
    /// The number of missing values that were filled.
    pub filled: usize,
    /// What the user may have meant otherwise, in a sentence each.
    pub doubts: Vec<String>,
}

/// A column in order of time.
struct Column {
    name: String,
    /// The header of each column, and which of them have the times.
    headers: Vec<(String, bool)>,
    timeline: Timeline,
    doubts: Vec<String>,
}

impl Reader {
    /// So many periods from the start, or for `None` all whole ones.
    ///
    /// # Errors
    /// If the file cannot be read, is ambiguous or too short, or lacks a value that is not filled.
    pub fn series(&mut self, source: &Source, periods: Option<usize>) -> Result<Series, Error> {
        let mut read = || {
            if source.fill == Some(Fill::Skip) {
                return Err("is read as one series, so `fill` has no record to skip".into());
            }
            let column = self.column(source, periods)?;
            let mut cutter = Cutter::new(&column.timeline, source, false)?;
            let values = cutter.series(periods)?;
            let has_rows_left = periods.is_none() && cutter.has_rows_left();
            Ok(Series { values, has_rows_left, origin: column.origin(&cutter) })
        };
        read().map_err(|cause| Error::new(&source.file, cause))
    }

    /// So many periods from the start, and again `every` length later, for as long as the file lasts.
    ///
    /// # Errors
    /// As [`Self::series`], and if there is no whole record.
    pub fn history(&mut self, source: &Source, periods: usize, every: Length) -> Result<History, Error> {
        let mut read = || {
            let column = self.column(source, Some(periods))?;
            let mut cutter = Cutter::new(&column.timeline, source, true)?;
            let (records, skipped) = cutter.records(periods, every.0)?;
            if records.is_empty() {
                let reason = if skipped.is_empty() { "" } else { " that lacks no value" };
                return Err(format!("has no whole record of {periods} periods{reason}"));
            }
            let is_yearly = matches!(every.0, Span::Months(months) if months % 12 == 0);
            let start = column.timeline.clock.civil(cutter.start).filter(|_| is_yearly);
            let season = start.map(|start| start.day_of_year());
            Ok(History { records, skipped, season, origin: column.origin(&cutter) })
        };
        read().map_err(|cause| Error::new(&source.file, cause))
    }

    /// The values of the rows in each of so many periods, such as the hours of each week.
    ///
    /// # Errors
    /// As [`Self::series`].
    pub fn rows(&mut self, source: &Source, periods: usize) -> Result<Vec<Vec<f64>>, Error> {
        let mut read = || Cutter::new(&self.column(source, Some(periods))?.timeline, source, false)?.rows(periods);
        read().map_err(|cause| Error::new(&source.file, cause))
    }

    /// The date on which each of so many periods begins; none if the rows have no dates.
    ///
    /// # Errors
    /// As [`Self::series`].
    pub fn dates(&mut self, source: &Source, periods: usize) -> Result<Vec<String>, Error> {
        let mut read = || {
            let timeline = &self.column(source, Some(periods))?.timeline;
            let bounds = Cutter::new(timeline, source, false)?.whole_periods(Some(periods))?;
            Ok(timeline.clock.labels(&bounds[..periods]))
        };
        read().map_err(|cause| Error::new(&source.file, cause))
    }

    /// What is understood of a file, for a look before planning. Gaps are listed. Neither they nor repeated dates
    /// are an error.
    ///
    /// # Errors
    /// If the file cannot be read or is ambiguous.
    pub fn overview(&mut self, source: &Source) -> Result<Overview, Error> {
        let mut read = || {
            let Column { name, headers, timeline, doubts } = &*self.column(source, None)?;
            let cutter = Cutter::new(timeline, source, false)?;
            Ok(Overview::new(name.clone(), headers.clone(), timeline, &cutter, doubts.clone()))
        };
        read().map_err(|cause| Error::new(&source.file, cause))
    }

    fn column(&mut self, source: &Source, periods: Option<usize>) -> Result<Arc<Column>, String> {
        if let Some(periods) = periods.filter(|periods| !(1..=MAX_ROWS).contains(periods)) {
            return Err(format!("can give 1 to {} periods, but {periods} are asked for", MAX_ROWS));
        }
        let column = match self.last_column.take().filter(|(last, _)| last == source) {
            Some((_, column)) => column,
            None => Arc::new(self.read_column(source)?),
        };
        Ok(Arc::clone(&self.last_column.insert((source.clone(), column)).1))
    }

    fn read_column(&mut self, source: &Source) -> Result<Column, String> {
        let grid = self.grid(source)?;
        let after = |line: usize| grid.rows.partition_point(|row| row.line <= line);
        let lines = after(source.first_line.map_or(0, |line| line.saturating_sub(1)))
            ..source.last_line.map_or(grid.rows.len(), after);
        let rows = grid.rows.get(lines).unwrap_or_default();
        if rows.is_empty() && source.first_line.or(source.last_line).is_some() {
            return Err("has no rows from `first_line` to `last_line`".into());
        }
        let column = match across::unfold(rows, source)? {
            Some(rows) => {
                let source = Source { position: Some(rows[0].cells.len()), ..source.clone() };
                Column::read(&rows, grid.delimiter, &source)
            }
            None => Column::read(rows, grid.delimiter, source),
        };
        // A column that is all formulas is not even found.
        let has_formula = |row: &&Row| row.cells.iter().any(|cell| cell == UNCALCULATED);
        column.map_err(|cause| match rows.iter().find(has_formula).filter(|_| !cause.contains("formula")) {
            Some(row) => format!("{cause}; also, {}", uncalculated(row)),
            None => cause,
        })
    }

    fn grid(&mut self, source: &Source) -> Result<&Grid, String> {
        if let Some(delimiter) = source.delimiter.filter(|delimiter| !delimiter.is_ascii()) {
            return Err(format!("cannot be split at {delimiter:?}: a `delimiter` must be ASCII"));
        }
        let key = GridKey {
            file: source.file.clone(),
            sheet: source.sheet.clone(),
            encoding: source.encoding,
            header: source.column.clone().filter(|header| !header.is_ascii()),
            delimiter: source.delimiter,
            lines: [source.first_line, source.last_line],
            filters: source.filters.clone(),
        };
        let limit = if source.filters.is_empty() { MAX_FILE_BYTES } else { MAX_LARGE_BYTES };
        let grid = match self.last.take().filter(|(last, _)| *last == key) {
            Some((_, grid)) => grid,
            None => match text::bytes(&source.file, limit)? {
                bytes if workbook::is_workbook(&bytes) => workbook::read(&bytes, source.sheet.as_deref())?,
                _ if source.sheet.is_some() => return Err("is not a workbook, so it has no `sheet`".into()),
                bytes => Grid::parse(
                    &text::decode_table(bytes, source.encoding.map(|encoding| encoding.0), key.header.as_deref())?,
                    source.delimiter,
                    Sieve::new(source),
                )?,
            },
        };
        Ok(&self.last.insert((key, grid)).1)
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader").field("last", &self.last.as_ref().map(|(key, _)| &key.file)).finish()
    }
}

fn uncalculated(row: &Row) -> String {
    format!("line {}: a formula has no stored value; open the workbook in a spreadsheet program and save it", row.line)
}

impl Column {
    fn read(rows: &[Row], delimiter: Option<char>, source: &Source) -> Result<Self, String> {
        let layout = layout::find(rows, delimiter, source)?;
        let Layout { header, when, column, is_wide, .. } = layout;
        let is_time = |other: usize| when.is_some_and(|when| when.uses(other));
        // Any column may be that of the dates.
        let lacks_dates = when.is_none() && source.dates != Dates::Ignore;
        let is_needed = |other: usize| other == column || is_wide || is_time(other) || lacks_dates;
        let has_formula = |row: &&&Row| row.filled().any(|cell| cell.1 == UNCALCULATED && is_needed(cell.0));
        if let Some(row) = layout
            .below
            .iter()
            .filter(|row| !row.is_typed.is_empty() && !has_word(row.cell(0), &TOTAL))
            .find(has_formula)
        {
            return Err(uncalculated(row));
        }
        let mut timeline = Timeline::new(&layout, values::read(&layout, delimiter, source)?, source)?;
        timeline.about_repeats = doubts::about_repeats(&layout, &timeline.readings);
        let headers = (0..layout.width).map(|at| (header.map_or("", |row| row.cell(at)).into(), is_time(at))).collect();
        Ok(Self { doubts: doubts::find(&layout, &timeline, source), name: layout.name, headers, timeline })
    }

    fn origin(&self, cutter: &Cutter<'_>) -> Origin {
        let clock = &self.timeline.clock;
        let zone = if let Clock::Seconds(zone) = clock { zone.iana_name().filter(|name| *name != "UTC") } else { None };
        Origin {
            column: self.name.clone(),
            first: clock.label(cutter.start),
            last: clock.label(cutter.last),
            timezone: zone.map(String::from),
            is_zone_inferred: self.timeline.is_zone_inferred,
            filled: cutter.filled,
            doubts: self.doubts.iter().cloned().chain(cutter.doubt()).collect(),
        }
    }
}
