//! The key `where`: which rows it keeps, and a first pass that drops most others while a long file is read.

use crate::across;
use crate::grid::Row;
use crate::number::Decimal;
use crate::source::{Column, Source};
use crate::table::plain;
use std::collections::HashMap;

/// The first rows of a table are all kept, since its layout is told from them.
const HEAD: usize = 10_000;
/// Of the others that fail a filter, one in so many is kept, for a message that lists a column's values. It is a prime,
/// so as not to keep step with the zones.
const SAMPLED: usize = 1009;
/// A column with more texts than this is judged cell by cell.
const REMEMBERED: usize = 100_000;

/// A value that a cell must have, as text without case or as the same number.
pub(crate) struct Wanted {
    text: String,
    number: Option<f64>,
    /// Rows repeat a few texts, so each is judged once.
    verdicts: HashMap<String, bool>,
}

impl Wanted {
    pub fn new(value: &str) -> Self {
        Self { text: plain(value), number: Decimal::Point.parse(value), verdicts: HashMap::new() }
    }

    pub fn is(&mut self, cell: &str) -> bool {
        if let Some(&verdict) = self.verdicts.get(cell) {
            return verdict;
        }
        let as_number = || Decimal::Point.parse(cell).or_else(|| Decimal::Comma.parse(cell));
        let verdict = plain(cell) == self.text || (self.number.is_some() && as_number() == self.number);
        if self.verdicts.len() < REMEMBERED {
            self.verdicts.insert(cell.into(), verdict);
        }
        verdict
    }
}

/// Drops rows that `where` would drop later, before the header is known. It never drops another.
pub(crate) struct Sieve<'a> {
    source: &'a Source,
    /// For each filter, the columns that it may mean and the value that it wants.
    filters: Vec<(Vec<usize>, Wanted)>,
    /// The rows of the table so far.
    seen: usize,
}

impl<'a> Sieve<'a> {
    pub fn new(source: &'a Source) -> Self {
        let position = |column: &Column| match column {
            Column::Position(position) => position.checked_sub(1),
            Column::Header(name) => name.trim().parse::<usize>().ok()?.checked_sub(1),
        };
        let filters =
            source.filters.iter().map(|(column, value)| (Vec::from_iter(position(column)), Wanted::new(value)));
        Self { source, filters: filters.collect(), seen: 0 }
    }

    pub fn keeps(&mut self, row: &Row) -> bool {
        if self.source.first_line.is_some_and(|first| row.line < first)
            || self.source.last_line.is_some_and(|last| row.line > last)
        {
            return false;
        }
        self.seen += 1;
        if self.seen <= HEAD {
            self.note_headers(row);
            // The columns of such a table are others once it is unfolded.
            if across::hour_columns(row).is_some() || across::day_columns(row).is_some() {
                self.filters.clear();
            }
            return true;
        }
        let passes = |(columns, wanted): &mut (Vec<usize>, Wanted)| {
            columns.is_empty() || columns.iter().any(|&column| wanted.is(row.cell(column)))
        };
        // A second header, or a quote that is not closed, is a fault of the whole table.
        let is_odd = || row.cells.as_slice().contains('\n') || !row.cells.iter().any(has_leading_digit);
        self.filters.iter_mut().all(passes) || self.seen.is_multiple_of(SAMPLED) || is_odd()
    }

    fn note_headers(&mut self, row: &Row) {
        for ((column, _), (columns, _)) in self.source.filters.iter().zip(&mut self.filters) {
            let Column::Header(name) = column else { continue };
            let name = plain(name);
            for (at, _) in row.filled().filter(|cell| plain(cell.1).starts_with(&name)) {
                if !columns.contains(&at) {
                    columns.push(at);
                }
            }
        }
    }
}

fn has_leading_digit(cell: &str) -> bool {
    cell.trim_start_matches([' ', '-']).starts_with(|c: char| c.is_ascii_digit())
}
