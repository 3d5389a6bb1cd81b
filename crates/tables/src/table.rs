//! What the columns of a table hold, and which row names them.

use crate::error::shown;
use crate::grid::Row;
use crate::number::{is_missing, is_number};
use crate::source::Column;
use crate::stamp::{Order, SERIAL, Stamp, month, time_of_day};

/// Rows in which a header is looked for, and rows from which the kinds of the columns are told.
const HEAD: usize = 500;
const SAMPLE: usize = 200;
/// A shorter number is no date, whatever the pattern.
const MIN_DATE_DIGITS: usize = 6;
/// Dated rows above a title belong to a preamble if they are fewer than this, and further apart than so many of the
/// table's steps.
const MAX_PREAMBLE_ROWS: usize = 30;
const PREAMBLE_STEPS: i64 = 3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Date,
    Time,
    Number,
    Other,
}

pub(crate) struct Table<'a> {
    pub rows: &'a [Row],
    pub kinds: Vec<Kind>,
    /// Rows from all over the table, but not from its top.
    pub sample: Vec<&'a Row>,
    /// The pattern of the dates, if one is given.
    pub pattern: Option<&'a str>,
}

/// Without case, and with any run of spaces or underscores as one space.
pub(crate) fn plain(text: &str) -> String {
    let words = text.trim_start_matches(['#', '%']).split(|c: char| c.is_whitespace() || c == '_');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").to_lowercase()
}

pub(crate) fn has_word(text: &str, words: &[&str]) -> bool {
    text.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
}

pub(crate) fn kind(text: &str) -> Kind {
    if is_number(text) {
        Kind::Number
    } else if Stamp::parse(text).is_some() {
        Kind::Date
    } else if time_of_day(text).is_some() {
        Kind::Time
    } else {
        Kind::Other
    }
}

/// The same where dates may follow a pattern. One that a short number fits, such as a year, takes no number.
fn kind_by(pattern: Option<&str>, text: &str) -> Kind {
    let may_be_date = pattern != Some(SERIAL) && (text.len() >= MIN_DATE_DIGITS || !is_number(text));
    if may_be_date && pattern.is_some_and(|pattern| Stamp::parse_as(pattern, text).is_some()) {
        Kind::Date
    } else {
        kind(text)
    }
}

impl<'a> Table<'a> {
    /// The header, if its `name` is known, keeps the titles above it out of the sample.
    pub fn new(rows: &'a [Row], name: Option<&str>, pattern: Option<&'a str>) -> Result<Self, String> {
        let kind = |text: &str| kind_by(pattern, text);
        let has_name =
            |row: &Row| name.is_some_and(|name| row.filled().any(|cell| plain(cell.1).starts_with(&plain(name))));
        let body = &rows[rows.iter().take(HEAD).position(has_name).map_or(0, |header| header + 1)..];
        let has_digits = |row: &&Row| !row.is_comment() && row.filled().any(|cell| kind(cell.1) != Kind::Other);
        let mut sample: Vec<&Row> = body.iter().step_by(body.len() / SAMPLE + 1).filter(has_digits).collect();
        sample.drain(..sample.len() / 3);
        let kind_of = |column: usize| {
            let kinds: Vec<Kind> =
                sample.iter().map(|row| row.cell(column)).filter(|text| !is_missing(text)).map(kind).collect();
            let leads = |wanted: &Kind| 2 * kinds.iter().filter(|&kind| kind == wanted).count() >= kinds.len().max(1);
            [Kind::Date, Kind::Time, Kind::Number].into_iter().find(leads).unwrap_or(Kind::Other)
        };
        let width = sample
            .iter()
            .map(|row| row.width())
            .max()
            .ok_or("has no rows of numbers; if `delimiter` is unusual, give it")?;
        Ok(Self { rows, kinds: (0..width).map(kind_of).collect(), sample, pattern })
    }

    pub fn kind(&self, column: usize) -> Kind {
        self.kinds.get(column).copied().unwrap_or(Kind::Other)
    }

    /// The column that tells data from titles: the dates, or else the first that is not text.
    pub fn lead(&self) -> Option<usize> {
        self.kinds
            .iter()
            .position(|&kind| kind == Kind::Date)
            .or(self.kinds.iter().position(|&kind| kind != Kind::Other))
    }

    pub fn is_data(&self, row: &Row) -> bool {
        !row.is_comment()
            && self.lead().is_some_and(|column| kind_by(self.pattern, row.cell(column)) == self.kinds[column])
    }

    /// The row with the twelve months in order, from any of them, if there is one.
    pub fn header_of_months(&self) -> Option<usize> {
        self.rows.iter().take(HEAD).position(|row| {
            let months: Vec<i32> = row.filled().filter_map(|cell| month(cell.1)).collect();
            months.len() == 12 && months.windows(2).all(|pair| pair[1] == pair[0] % 12 + 1)
        })
    }

    pub fn usual_header(&self) -> Option<usize> {
        let mut first = self.data_from(0)?;
        while let Some(next) = self.after_preamble(first) {
            first = next;
        }
        let is_title = |row: &Row| {
            row.filled().all(|cell| !is_number(cell.1) && !is_missing(cell.1))
                || (row.cell(0).is_empty() && self.lead() == Some(0))
        };
        (0..first).rev().find(|&at| is_title(&self.rows[at]))
    }

    /// The next two rows of data.
    fn data_from(&self, from: usize) -> Option<usize> {
        (from..self.rows.len()).find(|&at| self.rows[at..].iter().take(2).all(|row| self.is_data(row)))
    }

    /// Where the data go on, if those from `first` on are only a preamble's, such as the history of a gauge.
    fn after_preamble(&self, first: usize) -> Option<usize> {
        let is_title = |row: &Row| !row.is_comment() && !self.is_data(row);
        let title = first + self.rows[first..].iter().take(MAX_PREAMBLE_ROWS).position(is_title)?;
        let next = self.data_from(title).filter(|&next| next < HEAD && self.rows.len() - next > title - first)?;
        let step = self.least_distance(&self.rows[next.max(self.rows.len().saturating_sub(MAX_PREAMBLE_ROWS))..])?;
        (self.least_distance(&self.rows[first..=next])? > PREAMBLE_STEPS * step).then_some(next)
    }

    /// The fewest seconds between the dates of neighbouring rows, in either order of day and month.
    fn least_distance(&self, rows: &[Row]) -> Option<i64> {
        let column = self.lead().filter(|&column| self.kinds[column] == Kind::Date)?;
        let stamps: Vec<Stamp> = rows.iter().filter_map(|row| Stamp::parse(row.cell(column))).collect();
        let distance =
            |pair: &[Stamp], order| Some(pair[1].civil(order, false)?.duration_since(pair[0].civil(order, false)?));
        let distances = stamps.windows(2).flat_map(|pair| [Order::Dmy, Order::Mdy].map(|order| distance(pair, order)));
        distances.flatten().map(|distance| distance.as_secs().abs()).filter(|&seconds| seconds > 0).min()
    }

    /// The column that a key names. `titles` are the rows above the data, the header first.
    pub fn find(&self, titles: &[&Row], column: &Column, key: &str) -> Result<usize, String> {
        let position = match column {
            Column::Position(position) => *position,
            Column::Header(name) => {
                let wanted = plain(name);
                let fitting = |fits: &dyn Fn(String) -> bool| {
                    let in_row =
                        |row: &&Row| row.filled().filter(|cell| fits(plain(cell.1))).map(|cell| cell.0).collect();
                    titles.iter().map(in_row).find(|found: &Vec<usize>| !found.is_empty())
                };
                let number = name.trim().parse().ok();
                let exact = fitting(&|text| text == wanted);
                match (
                    exact.or_else(|| fitting(&|text| number.is_none() && text.starts_with(&wanted))).as_deref(),
                    number,
                ) {
                    (Some(&[found]), _) => return Ok(found),
                    (Some(_), _) => {
                        return Err(format!("has several columns {} for `{key}`; give its position", shown(name)));
                    }
                    (None, Some(position)) => position,
                    (None, None) => {
                        return Err(format!(
                            "has no column {}; `{key}` must name one of {}",
                            shown(name),
                            self.names()
                        ));
                    }
                }
            }
        };
        let width = titles.first().map_or(0, |header| header.width()).max(self.kinds.len());
        position
            .checked_sub(1)
            .filter(|&column| column < width)
            .ok_or(format!("has the columns 1 to {width}, but `{key}` is {position}"))
    }

    /// The headers, for a message.
    pub fn names(&self) -> String {
        let texts = |row: &Row| row.filled().filter(|cell| kind(cell.1) == Kind::Other).count();
        let titles = self.rows.iter().take(HEAD).filter(|row| !row.is_comment() && !self.is_data(row));
        let header = titles.min_by_key(|row| std::cmp::Reverse((texts(row), row.filled().count())));
        let names: Vec<String> =
            header.iter().flat_map(|row| row.filled()).take(40).map(|cell| shown(cell.1)).collect();
        if names.is_empty() { "its columns, but it has no header".into() } else { names.join(", ") }
    }

    /// The row and the column of the header that is this name, or else the only one that begins so.
    pub fn header_of(&self, name: &str) -> Result<(usize, usize), String> {
        let wanted = plain(name);
        let mut places = self.places(&wanted, false);
        if places.is_empty() {
            places = self.places(&wanted, true);
        }
        let is_exact = |&(at, column): &(usize, usize)| plain(self.rows[at].cell(column)) == wanted;
        // Of two cells, one may be a key and the other its value, above the true header.
        let is_sure = |place: &(usize, usize)| {
            is_exact(place) && (self.rows[place.0].width() > 2 || Some(place.0) == places.last().map(|last| last.0))
        };
        let sure: Vec<(usize, usize)> = places.iter().copied().filter(is_sure).collect();
        let places = if sure.is_empty() { places } else { sure };
        match places.last() {
            Some(&last) if places.iter().all(|place| place.1 == last.1) => Ok(last),
            Some(&(at, _)) => {
                let names: Vec<String> =
                    places.iter().take(40).map(|&(at, column)| shown(self.rows[at].cell(column))).collect();
                Err(format!(
                    "line {}: `column` {} fits several columns: {}; give more of its header, or its position",
                    self.rows[at].line,
                    shown(name),
                    names.join(", ")
                ))
            }
            None => Err(format!(
                "has no column of values that begins with {}; `column` must name one of {}",
                shown(name),
                self.names()
            )),
        }
    }

    /// The cells that begin with a name, from the first down to the data below it.
    fn places(&self, wanted: &str, in_comments: bool) -> Vec<(usize, usize)> {
        let mut places: Vec<(usize, usize)> = Vec::new();
        for (at, row) in self.rows.iter().enumerate().take(HEAD) {
            if self.is_data(row) && !places.is_empty() {
                break;
            }
            // A title has one cell, and a header in a comment has one for each column.
            let is_header =
                if in_comments { row.width() == self.kinds.len() } else { self.kinds.len() == 1 || row.width() > 1 };
            if is_header && row.is_comment() == in_comments && (at == 0 || !self.is_data(row)) {
                let fits = |&(column, text): &(usize, &str)| {
                    plain(text).starts_with(wanted) && !matches!(self.kind(column), Kind::Date | Kind::Time)
                };
                let in_row: Vec<(usize, usize)> = row.filled().filter(fits).map(|cell| (at, cell.0)).collect();
                // A title that stands above its column yields to a header.
                places.retain(|&(above, _)| in_row.is_empty() || self.rows[above].filled().count() > 1);
                places.extend(in_row);
            }
        }
        places
    }
}

/// What a message or a key calls a column: its header in quotes, or else its position.
pub(crate) fn key_for(header: Option<&Row>, column: usize) -> String {
    header.map(|row| row.cell(column)).filter(|text| !text.is_empty()).map_or((column + 1).to_string(), shown)
}
