//! A table from one sheet of an xlsx, xls or ods workbook.

use crate::grid::{Grid, Row, UNCALCULATED, too_large};
use crate::limits::{MAX_CELLS, MAX_LARGE_BYTES};
use crate::ods;
use calamine::{Data, Dimensions, ExcelDateTime, Reader, SheetVisible, Sheets};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::io::{BufReader, Cursor};

const MAX_COLUMNS: u32 = 16_384;
/// A moment within so many days of the workbook's day 0 is a time that has run on past 24:00.
const MAX_DAYS_OF_TIME: f64 = 366.0;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

/// Collects the cells of a sheet, which come row by row.
#[derive(Default)]
struct Collector {
    rows: Vec<Row>,
    count: usize,
    /// The row and the column of each time beyond 24:00, and the date of 1900 that it may be instead.
    long_times: Vec<(usize, usize, String)>,
}

pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

fn unreadable(cause: impl Display) -> String {
    format!("is not an xlsx, xls or ods workbook that can be read ({cause}); save it as xlsx or CSV")
}

pub(crate) fn read(bytes: &[u8], sheet: Option<&str>) -> Result<Grid, String> {
    // The parser of the binary format trusts some of a file's indices.
    std::panic::catch_unwind(|| read_sheet(bytes, sheet)).unwrap_or_else(|_| Err(unreadable("it is damaged")))
}

fn read_sheet(bytes: &[u8], sheet: Option<&str>) -> Result<Grid, String> {
    let (mut workbook, ods_sheets) = open(bytes)?;
    let sheets = workbook.sheets_metadata().to_vec();
    let is_wanted = |found: &&calamine::Sheet| match sheet {
        Some(sheet) => found.name.trim().to_lowercase() == sheet.trim().to_lowercase(),
        None => found.visible == SheetVisible::Visible,
    };
    let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
    let mut filled = Vec::new();
    for found in sheets.iter().filter(is_wanted) {
        filled.extend(
            Some(rows_of(&mut workbook, &found.name, ods_sheets.iter().find(|sheet| sheet.name == found.name))?)
                .filter(|rows| !rows.is_empty()),
        );
        if filled.len() > 1 {
            return Err(format!("has several sheets, so `sheet` must name one of {names:?}"));
        }
    }
    match (filled.pop(), sheet) {
        (Some(rows), _) => Ok(Grid { rows, delimiter: None }),
        (None, Some(sheet)) => Err(format!("has no sheet {sheet:?} with cells; its sheets are {names:?}")),
        (None, None) => Err(format!("is empty but for hidden sheets; `sheet` can name one of {names:?}")),
    }
}

fn open(bytes: &[u8]) -> Result<(Workbook<'_>, Vec<ods::Sheet>), String> {
    let data = Cursor::new(bytes);
    if !bytes.starts_with(b"PK") {
        return Ok((Sheets::Xls(calamine::Xls::new(data).map_err(unreadable)?), Vec::new()));
    }
    let mut archive = zip::ZipArchive::new(data.clone()).map_err(unreadable)?;
    if archive.decompressed_size().is_some_and(|size| size > MAX_LARGE_BYTES.into()) {
        return Err(format!("is too large: a workbook may unpack to {} MiB", MAX_LARGE_BYTES >> 20));
    }
    let Ok(content) = archive.by_name("content.xml") else {
        return Ok((Sheets::Xlsx(calamine::Xlsx::new(data).map_err(unreadable)?), Vec::new()));
    };
    let sheets = ods::sheets(BufReader::new(content)).map_err(unreadable)?;
    Ok((Sheets::Ods(calamine::Ods::new(data).map_err(unreadable)?), sheets))
}

fn rows_of(workbook: &mut Workbook<'_>, name: &str, ods: Option<&ods::Sheet>) -> Result<Vec<Row>, String> {
    let mut collector = Collector::default();
    if let Sheets::Xlsx(xlsx) = workbook {
        // It is streamed, since one far cell would make a full range huge. A chart is a sheet without cells.
        let Ok(mut cells) = xlsx.worksheet_cells_reader(name) else { return Ok(Vec::new()) };
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(unreadable)? {
            collector.add(cell.pos, &cell.value.into(), cell.formula.is_some())?;
        }
    } else if let Ok(values) = workbook.worksheet_range(name) {
        let formulas = workbook.worksheet_formula(name).unwrap_or_default();
        let at = |start: Option<(u32, u32)>, row: usize, column: usize| {
            start.map_or((0, 0), |start| (start.0 + row as u32, start.1 + column as u32))
        };
        let mut cells: BTreeMap<(u32, u32), (&Data, bool)> = BTreeMap::new();
        cells.extend(
            formulas.used_cells().map(|(row, column, _)| (at(formulas.start(), row, column), (&Data::Empty, true))),
        );
        cells.retain(|position, _| ods.is_none_or(|sheet| !sheet.blank_formulas.contains(position)));
        cells.extend(values.used_cells().map(|(row, column, value)| (at(values.start(), row, column), (value, false))));
        cells.into_iter().try_for_each(|(position, (value, is_formula))| collector.add(position, value, is_formula))?;
    }
    let merged = match workbook {
        Sheets::Xlsx(xlsx) => xlsx.merge_cells_by_sheet_name(name).unwrap_or_default(),
        Sheets::Xls(xls) => xls.merge_cells_by_sheet_name(name).unwrap_or_default(),
        _ => ods.map_or(Vec::new(), |sheet| sheet.merged.clone()),
    };
    collector.restore_1900();
    merged.iter().try_for_each(|region| collector.fill_down(region))?;
    Ok(collector.rows)
}

impl Collector {
    fn add(&mut self, (row, column): (u32, u32), value: &Data, is_formula: bool) -> Result<(), String> {
        let (text, is_typed) =
            if is_formula && *value == Data::Empty { (UNCALCULATED.into(), false) } else { content(value) };
        if text.trim().is_empty() || column >= MAX_COLUMNS {
            return Ok(());
        }
        let line = row as usize + 1;
        if self.rows.last().is_some_and(|last| last.line > line) {
            return Err(unreadable("its rows are out of order"));
        }
        let mut current = self.rows.pop_if(|last| last.line == line).unwrap_or(Row::new(line));
        for place in current.cells.len()..=column as usize {
            current.push(if place == column as usize { &text } else { "" }, place == column as usize && is_typed);
            self.count += 1 + text.len() / 64;
        }
        if let Data::DateTime(moment) = value
            && (1.0..=MAX_DAYS_OF_TIME).contains(&moment.as_f64())
        {
            self.long_times.push((self.rows.len(), column as usize, spell_date(moment)));
        }
        self.rows.push(current);
        if self.count > MAX_CELLS { Err(too_large()) } else { Ok(()) }
    }

    /// A workbook counts its days from 1900, so the dates of that year look like times. They are dates in a column that
    /// goes on into 1901.
    fn restore_1900(&mut self) {
        let cells = self.rows.iter().flat_map(Row::filled).filter(|_| !self.long_times.is_empty());
        let dated: BTreeSet<usize> = cells.filter(|cell| cell.1.starts_with("1901-")).map(|cell| cell.0).collect();
        for (row, column, date) in self.long_times.iter().filter(|time| dated.contains(&time.1)) {
            let cells = self.rows[*row].cells.iter().enumerate();
            self.rows[*row].cells = cells.map(|(at, text)| if at == *column { date } else { text }).collect();
        }
    }

    /// Gives the value of cells that are merged down a column to each of their rows.
    fn fill_down(&mut self, region: &Dimensions) -> Result<(), String> {
        let index = |row: u32| self.rows.partition_point(|found| found.line <= row as usize);
        let (from, to, column) =
            (index(region.start.0), index(region.end.0.saturating_add(1)), region.start.1 as usize);
        let Some([first, others @ ..]) = self.rows.get_mut(from..to) else { return Ok(()) };
        let is_top = first.line == region.start.0 as usize + 1 && !first.cell(column).is_empty();
        for row in others.iter_mut().filter(|row| is_top && row.cell(column).is_empty()) {
            let mut filled = Row::new(row.line);
            for place in 0..row.cells.len().max(column + 1) {
                let source: &Row = if place == column { first } else { row };
                filled.push(source.cell(place), source.is_typed.get(place) == Some(&true));
            }
            self.count += filled.cells.len() - row.cells.len() + 1;
            *row = filled;
            if self.count > MAX_CELLS {
                return Err(too_large());
            }
        }
        Ok(())
    }
}

/// The text of a cell, and whether it is stored as a number.
fn content(value: &Data) -> (String, bool) {
    match value {
        Data::Int(number) => (number.to_string(), true),
        Data::Float(number) => (number.to_string(), true),
        Data::String(text) => (text.clone(), false),
        Data::DateTimeIso(text) => {
            let exact = text.parse::<jiff::civil::DateTime>().ok().filter(|civil| civil.subsec_nanosecond() != 0);
            let rounded = exact.and_then(|civil| civil.round(jiff::Unit::Second).ok());
            (rounded.map_or(text.clone(), |civil| civil.to_string()), false)
        }
        Data::DurationIso(text) => {
            (text.parse::<jiff::SignedDuration>().map_or(text.clone(), |time| spell_time(time.as_secs_f64())), false)
        }
        Data::Bool(flag) => (flag.to_string(), false),
        Data::DateTime(moment) => (spell(moment), false),
        Data::Error(error) => (error.to_string(), false),
        Data::Empty => (String::new(), false),
    }
}

/// Times are fractions of a day, which repeated addition leaves just short of the second.
fn spell(moment: &ExcelDateTime) -> String {
    if moment.as_f64() <= MAX_DAYS_OF_TIME { spell_time(moment.as_f64() * 86_400.0) } else { spell_date(moment) }
}

fn spell_date(moment: &ExcelDateTime) -> String {
    if moment.as_f64() > 2e6 {
        return "#VALUE!".into();
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let seconds = 3600 * i64::from(hour) + 60 * i64::from(minute) + i64::from(second) + i64::from(milli >= 500);
    let date = jiff::civil::Date::new(year as i16, month as i8, day as i8).map(jiff::civil::DateTime::from);
    date.and_then(|date| date.checked_add(jiff::SignedDuration::from_secs(seconds)))
        .map_or("#VALUE!".into(), |civil| civil.to_string())
}

fn spell_time(seconds: f64) -> String {
    let seconds = seconds.round().max(0.0) as u32;
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
