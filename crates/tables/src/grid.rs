//! A table as rows of cells, from delimited text.

use crate::delimiter::{detect, is_comment, tabs_for_spaces};
use crate::limits::{MAX_CELLS, MAX_ROWS};
use crate::sieve::Sieve;
use csv::StringRecord;
use std::borrow::Cow;

/// Stands in a cell for a formula whose value is not stored.
pub(crate) const UNCALCULATED: &str = "=(formula without a value)";

pub(crate) struct Grid {
    /// Without the blank ones.
    pub rows: Vec<Row>,
    /// `None` for a workbook or a single column.
    pub delimiter: Option<char>,
}

pub(crate) struct Row {
    pub line: usize,
    pub cells: StringRecord,
    /// For a workbook, which cells are stored as numbers.
    pub is_typed: Vec<bool>,
}

impl Row {
    pub fn new(line: usize) -> Self {
        Self { line, cells: StringRecord::new(), is_typed: Vec::new() }
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", str::trim)
    }

    pub fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        self.cells.iter().map(str::trim).enumerate().filter(|cell| !cell.1.is_empty())
    }

    /// The cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.filled().last().map_or(0, |cell| cell.0 + 1)
    }

    /// Adds a cell, and whether it is stored as a number.
    pub fn push(&mut self, text: &str, is_typed: bool) {
        self.cells.push_field(text);
        self.is_typed.push(is_typed);
    }

    pub fn is_comment(&self) -> bool {
        is_comment(self.cell(0))
    }
}

impl Grid {
    pub fn parse(text: &str, delimiter: Option<char>, mut sieve: Sieve<'_>) -> Result<Self, String> {
        // Excel names its delimiter in a first line.
        let declared = text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.chars().next());
        let delimiter = delimiter
            .or(declared.filter(char::is_ascii))
            .map_or_else(|| detect(text), |delimiter| Ok(Some(delimiter)))?;
        let with_tabs = (delimiter == Some(' ')).then(|| tabs_for_spaces(text));
        let (text, delimiter) = with_tabs.as_deref().map_or((text, delimiter), |text| (text, Some('\t')));
        let byte = delimiter.map_or(0, |delimiter| delimiter as u8);
        if text.lines().any(|line| line.len() > MAX_CELLS) {
            return Err(too_large());
        }
        let text = tidy_quotes(text, delimiter);
        let mut reader =
            csv::ReaderBuilder::new().delimiter(byte).has_headers(false).flexible(true).from_reader(text.as_bytes());
        let (mut rows, mut line, mut counted) = (Vec::new(), 1, 0);
        let (mut row, mut cell_count) = (Row::new(line), 0);
        while reader.read_record(&mut row.cells).map_err(|cause| cause.to_string())? {
            // The reader's position is before the blank lines that it has skipped.
            let from = row.cells.position().map_or(counted, |at| at.byte() as usize);
            let start = from + text[from..].bytes().take_while(|&found| found == b'\n').count();
            line += text[counted..start].bytes().filter(|&found| found == b'\n').count();
            (row.line, counted) = (line, start);
            // Some programs write a missing value of a single column as empty quotes.
            let is_value = delimiter.is_none() && text[start..].starts_with("\"\"");
            if (row.filled().next().is_some() || is_value) && !(line == 1 && declared.is_some()) && sieve.keeps(&row) {
                cell_count += row.cells.len();
                if rows.len() >= MAX_ROWS || cell_count > MAX_CELLS {
                    return Err(too_large() + ", not counting those that `where` leaves out");
                }
                // A clone would keep the room of the longest row so far.
                let mut cells = StringRecord::with_capacity(row.cells.as_slice().len(), row.cells.len());
                cells.extend(&row.cells);
                rows.push(Row { line, cells, is_typed: Vec::new() });
            }
        }
        Ok(Self { rows, delimiter })
    }
}

pub(crate) fn too_large() -> String {
    format!("is too large: a table may have {MAX_ROWS} rows and {MAX_CELLS} cells")
}

/// Keeps a quote in a comment from opening a cell, and lets one after a space open it.
fn tidy_quotes(text: &str, delimiter: Option<char>) -> Cow<'_, str> {
    let (spaced, tight) =
        delimiter.map(|delimiter| (format!("{delimiter} \""), format!("{delimiter}\""))).unwrap_or_default();
    let needs_it = |line: &str| {
        line.contains('"') && (line.starts_with(' ') || is_comment(line.trim_start()) || line.contains(" \""))
    };
    if !text.lines().any(needs_it) {
        return text.into();
    }
    let mut tidy = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        if !needs_it(line) {
            tidy += line;
        } else if is_comment(line.trim_start()) {
            tidy += &line.replace('"', "");
        } else {
            tidy += &line.trim_start_matches(' ').replace(&spaced, &tight);
        }
    }
    tidy.into()
}
