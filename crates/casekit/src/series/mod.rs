//! Series and histories from users' own tables.
//!
//! Bytes become a [`grid`], in which a [`layout`] finds the column and its dates. Its [`values`] are
//! put on a [`timeline`], which is cut into [`periods`].

mod clock;
mod grid;
mod layout;
mod number;
mod periods;
mod source;
mod stamp;
mod table;
mod timeline;
mod values;
mod when;
mod workbook;

use crate::document::Entry;
use crate::journal::{self, Input};
use crate::{Failure, text};
use clock::Clock;
use grid::Grid;
use periods::Cutter;
use source::Source;
use std::cell::RefCell;
use std::path::PathBuf;
use timeline::Timeline;

/// The table that was read last, since a case often takes several columns of one file in a row.
#[derive(Default)]
pub(crate) struct Cache(RefCell<Option<(Origin, Grid)>>);

type Origin = (PathBuf, Option<String>, Option<char>);

/// `count` periods, or all that the file has.
pub(crate) fn series(entry: &Entry<'_>, count: Option<usize>) -> Result<Vec<f64>, Failure> {
    let mut series = read(entry, false, |cutter, _| {
        let values = cutter.series(count)?;
        if count.is_none() && cutter.last + cutter.step < cutter.end {
            journal::warn(format!("`{}` leaves out the last rows, which make no whole period", entry.key()));
        }
        Ok(vec![(String::new(), values)])
    })?;
    Ok(series.swap_remove(0).1)
}

/// The name and the `count` periods of each record.
pub(crate) fn records(entry: &Entry<'_>, count: usize) -> Result<periods::Records, Failure> {
    read(entry, true, |cutter, source| {
        let (records, skipped) = cutter.records(count, source.every.unwrap_or(clock::Span::Months(12)))?;
        if !skipped.is_empty() {
            journal::warn(format!(
                "`{}` leaves out for missing values: {}",
                entry.key(),
                crate::format::some_of(&skipped)
            ));
        }
        if records.is_empty() { Err(format!("has no whole record of {count} periods")) } else { Ok(records) }
    })
}

fn read(
    entry: &Entry<'_>,
    is_history: bool,
    cut: impl FnOnce(&mut Cutter<'_>, &Source) -> Result<periods::Records, String>,
) -> Result<periods::Records, Failure> {
    let source = Source::read(entry, is_history)?;
    let located = |cause: String| Failure::in_file(&source.file, format!("{cause} (read for {})", entry.place()));
    let (column, timeline, doubts) = timeline(&source, entry.cache()).map_err(located)?;
    let mut cutter = Cutter::new(&timeline, &source).map_err(located)?;
    let records = cut(&mut cutter, &source).map_err(located)?;

    let zone =
        if let Clock::Seconds(zone) = &timeline.clock { zone.iana_name().filter(|name| *name != "UTC") } else { None };
    let file = source.file.file_name().unwrap_or_default().to_string_lossy().into_owned();
    doubts.into_iter().for_each(|doubt| journal::warn(format!("`{}`, {file}: {doubt}", entry.key())));
    let is_yearly = matches!(source.every, Some(clock::Span::Months(months)) if months % 12 == 0);
    let season = timeline.clock.civil(cutter.start).filter(|_| is_yearly).map(|start| start.day_of_year());
    season.into_iter().for_each(|season| compare_seasons(entry.key(), season));
    if cutter.filled > 0 {
        journal::warn(format!("`{}` has missing values, which were filled: {}", entry.key(), cutter.filled));
    }
    if let Some(zone) = zone.filter(|_| timeline.is_zone_inferred) {
        crate::output::note(&format!(
            "note: `{}` is read as local time, with the clock changes of {zone}; `timezone` overrides that",
            entry.key()
        ));
    }
    let count: usize = records.iter().map(|record| record.1.len()).sum();
    journal::record_input(Input {
        key: entry.key().to_owned(),
        file,
        season,
        column,
        first: timeline.clock.label(cutter.start),
        last: timeline.clock.label(cutter.last),
        timezone: zone.map(String::from),
        records: records.len(),
        values: count,
        mean: records.iter().flat_map(|record| &record.1).sum::<f64>() / count as f64,
        filled: cutter.filled,
    });
    Ok(records)
}

/// Yearly records are paired by their years alone.
fn compare_seasons(key: &str, day: i16) {
    let is_apart = |other: &&Input| other.season.is_some_and(|other| (7..358).contains(&(other - day).abs()));
    let other = journal::open().inputs.iter().find(is_apart).map(|other| other.key.clone());
    if let Some(other) = other {
        journal::warn(format!("`{key}` begins at another time of the year than `{other}`; give both a `start`"));
    }
}

/// The header of the column, its values in order of time, and what is doubtful about them.
fn timeline(source: &Source, cache: &Cache) -> Result<(String, Timeline, Vec<String>), String> {
    let (origin, mut cached) = ((source.file.clone(), source.sheet.clone(), source.delimiter), cache.0.borrow_mut());
    let grid = match cached.take().filter(|own| own.0 == origin) {
        Some((_, grid)) => grid,
        None => match text::bytes(&source.file)? {
            bytes if workbook::is_workbook(&bytes) => workbook::read(&bytes, source.sheet.as_deref())?,
            _ if source.sheet.is_some() => return Err("is not a workbook, so it has no `sheet`".into()),
            bytes => Grid::parse(&text::decode(&bytes)?, source.delimiter)?,
        },
    };
    let grid = &cached.insert((origin, grid)).1;
    let layout = layout::find(grid, source.column.as_deref(), source.use_dates)?;
    let values = values::read(grid, &layout, source.decimal)?;
    Ok((layout.name.clone(), Timeline::new(&layout, values, source.order, source.zone.clone())?, layout.doubts))
}

/// A cell in quotes, cut short for a message.
fn shown(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}
