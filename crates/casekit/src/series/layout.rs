//! Where in a table the header, the dates and the wanted values are.

use super::grid::{Grid, Row};
use super::number::{is_missing, is_number};
use super::stamp::{Day, Stamp, month, time_of_day};
use super::when::When;

/// Rows in which a header is looked for, and rows from which the kinds of the columns are told.
const HEAD: usize = 500;
const SAMPLE: usize = 200;

const DATE: [&str; 7] = ["date", "datum", "data", "fecha", "time", "timestamp", "mess_datum"];
const YEAR: [&str; 7] = ["year", "yr", "yyyy", "jahr", "ano", "año", "année"];
const MONTH: [&str; 5] = ["month", "monat", "mes", "mês", "mois"];
const WEEK: [&str; 5] = ["week", "woche", "kw", "semana", "semaine"];
const DAY: [&str; 5] = ["day", "tag", "dia", "día", "jour"];
const HOUR: [&str; 4] = ["hour", "stunde", "hora", "heure"];
const END: [&str; 7] = ["end", "ending", "to", "until", "bis", "ende", "fin"];
const STATION: [&str; 4] = ["site_no", "site", "station", "station_id"];
const TOTAL: [&str; 6] = ["total", "sum", "summe", "mean", "average", "mittelwert"];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Date,
    Time,
    Number,
    Other,
}

/// One value of the series, as it stands in the file.
pub(super) struct Cell<'a> {
    pub row: &'a Row,
    pub column: usize,
    pub stamp: Option<Stamp>,
}

pub(super) struct Layout<'a> {
    pub name: String,
    pub cells: Vec<Cell<'a>>,
    /// Cells to the right of this have no header.
    pub width: usize,
    pub says_utc: bool,
}

struct Table<'a> {
    rows: &'a [Row],
    kinds: Vec<Kind>,
}

/// Without case, and with any run of spaces or underscores as one space.
fn plain(text: &str) -> String {
    let words = text.trim_start_matches(['#', '%']).split(|own: char| own.is_whitespace() || own == '_');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").to_lowercase()
}

fn kind(text: &str) -> Kind {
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

pub(super) fn find<'a>(grid: &'a Grid, column: Option<&str>, use_dates: bool) -> Result<Layout<'a>, String> {
    let table = Table::new(&grid.rows)?;
    let head = || table.rows.iter().enumerate().take(HEAD);
    let is_wide = |row: &Row| row.filled().filter_map(|cell| month(cell.1)).eq(1..=12);
    let wide = head().find(|(_, row)| is_wide(row)).filter(|_| column.is_none());
    let (header, wanted) = match (column, wide) {
        (Some(name), _) => table.header_of(name).map(|(header, column)| (Some(header), Some(column)))?,
        (None, Some((header, _))) => (Some(header), None),
        (None, None) => (table.usual_header(), None),
    };
    let body = &table.rows[header.map_or(0, |header| header + 1)..];
    let first = table.rows.len() - body.len() + body.iter().position(|row| table.is_data(row)).unwrap_or(0);
    let titles: Vec<&Row> = table.rows[..first]
        .iter()
        .rev()
        .filter(|row| !row.is_comment())
        .take(4)
        .chain(header.map(|own| &table.rows[own]))
        .collect();
    let named = |names: &[&str]| {
        let cells = titles.iter().filter(|row| row.filled().count() > 1).flat_map(|row| row.filled());
        cells
            .into_iter()
            .find(|&(own, text)| Some(own) != wanted && names.iter().any(|name| plain(name) == plain(text)))
            .map(|cell| cell.0)
    };
    let (when, hour) =
        (table.when(header, body, named, wide.is_some()), named(&HOUR).filter(|&own| table.kind(own) == Kind::Number));
    let columns: Vec<usize> = match (wanted, wide) {
        (Some(column), _) => vec![column],
        (None, Some((_, row))) => row.filled().filter(|cell| month(cell.1).is_some()).map(|cell| cell.0).collect(),
        (None, None) => {
            let is_value = |&own: &usize| {
                table.kind(own) == Kind::Number && !when.is_some_and(|when| when.uses(own)) && hour != Some(own)
            };
            let mut values: Vec<usize> = (0..table.kinds.len()).filter(is_value).collect();
            values.retain(|&own| named(&STATION) != Some(own));
            (values.len() == 1)
                .then_some(values)
                .ok_or_else(|| format!("needs `column` to name one of {}", table.names()))?
        }
    };

    let (header, when) = (header.map(|own| &table.rows[own]), when.filter(|_| use_dates));
    let body: Vec<&Row> =
        body.iter().filter(|row| !row.is_comment() && header.is_none_or(|header| header.cells != row.cells)).collect();
    if let Some(row) = body
        .iter()
        .find(|row| row.cells.iter().any(|cell| cell.contains('\n') && cell.contains(grid.delimiter.unwrap_or('\n'))))
    {
        return Err(format!("line {}: a quote is not closed", row.line));
    }
    let rows = match when {
        Some(when) => when.dated_rows(&body, columns[0], hour)?,
        None => table.undated_rows(&body).into_iter().map(|row| (row, None)).collect(),
    };
    let in_month = |stamp: Stamp, month: i32| match stamp.day {
        Day::Known { year, .. } if wide.is_some() => Stamp::of(Day::Known { year, month, day: 1 }),
        _ => stamp,
    };
    let cells = rows.into_iter().flat_map(|(row, stamp)| {
        columns.iter().zip(1..).map(move |(&column, month)| Cell {
            row,
            column,
            stamp: stamp.map(|stamp| in_month(stamp, month)),
        })
    });
    let time_title = header.zip(when).map_or(String::new(), |(header, when)| header.cell(when.first()).to_lowercase());
    Ok(Layout {
        name: if wide.is_some() {
            "the months".into()
        } else {
            header.map_or("", |row| row.cell(columns[0])).to_owned()
        },
        cells: cells.collect(),
        width: header.filter(|_| column.is_some()).map_or(table.kinds.len(), |row| row.cells.len()),
        says_utc: time_title.contains("utc") || time_title.contains("gmt"),
    })
}

impl<'a> Table<'a> {
    fn new(rows: &'a [Row]) -> Result<Self, String> {
        let has_digits = |row: &&Row| !row.is_comment() && row.filled().any(|cell| kind(cell.1) != Kind::Other);
        let mut sample: Vec<&Row> = rows.iter().step_by(rows.len() / SAMPLE + 1).filter(has_digits).collect();
        // Titles come first.
        sample.drain(..sample.len() / 3);
        let kind_of = |column: usize| {
            let kinds: Vec<Kind> =
                sample.iter().map(|row| row.cell(column)).filter(|text| !is_missing(text)).map(kind).collect();
            let leads = |wanted: &Kind| 2 * kinds.iter().filter(|&own| own == wanted).count() >= kinds.len().max(1);
            [Kind::Date, Kind::Time, Kind::Number].into_iter().find(leads).unwrap_or(Kind::Other)
        };
        let width = sample
            .iter()
            .map(|row| row.width())
            .max()
            .ok_or("has no rows of numbers; if `delimiter` is unusual, give it")?;
        Ok(Self { rows, kinds: (0..width).map(kind_of).collect() })
    }

    fn kind(&self, column: usize) -> Kind {
        self.kinds.get(column).copied().unwrap_or(Kind::Other)
    }

    /// Whether the first column that is not text holds what it should.
    fn is_data(&self, row: &Row) -> bool {
        let first = self
            .kinds
            .iter()
            .position(|&own| own == Kind::Date)
            .or(self.kinds.iter().position(|&own| own != Kind::Other));
        !row.is_comment() && first.is_some_and(|column| kind(row.cell(column)) == self.kinds[column])
    }

    fn usual_header(&self) -> Option<usize> {
        let first = (0..self.rows.len()).find(|&at| self.rows[at..].iter().take(2).all(|row| self.is_data(row)))?;
        let is_title = |row: &Row| row.filled().all(|cell| !is_number(cell.1) && !is_missing(cell.1));
        (0..first).rev().find(|&at| is_title(&self.rows[at]))
    }

    /// The headers, for a message.
    fn names(&self) -> String {
        let first = self.rows.iter().position(|row| self.is_data(row)).unwrap_or(self.rows.len());
        let has_letters =
            |row: &&Row| row.cell(0).starts_with(|own: char| !own.is_ascii_digit()) || row.cell(0).is_empty();
        let header = self.rows[..first]
            .iter()
            .filter(|row| !row.is_comment())
            .rev()
            .filter(has_letters)
            .take(4)
            .max_by_key(|row| row.filled().count());
        let names: Vec<String> =
            header.iter().flat_map(|row| row.filled()).take(40).map(|cell| super::shown(cell.1)).collect();
        if names.is_empty() { "its columns, but it has no header".into() } else { names.join(", ") }
    }

    /// The row and the column of the header that is this name, or else the only one that begins so.
    fn header_of(&self, name: &str) -> Result<(usize, usize), String> {
        let (wanted, is_narrow) = (plain(name), self.kinds.len() == 1);
        let found = |comments: bool, fits: &dyn Fn(&str) -> bool| {
            let is_header = |row: &Row| row.is_comment() == comments && (is_narrow || row.filled().count() > 1);
            let places = |row: &Row| -> Vec<usize> {
                let fits = |&(column, text): &(usize, &str)| {
                    fits(&plain(text)) && !matches!(self.kind(column), Kind::Date | Kind::Time)
                };
                row.filled()
                    .filter(fits)
                    .filter(|cell| !(self.is_data(row) && is_number(cell.1)) || row.line == self.rows[0].line)
                    .map(|cell| cell.0)
                    .collect()
            };
            let mut headers = self
                .rows
                .iter()
                .enumerate()
                .take(HEAD)
                .filter(|(_, row)| is_header(row))
                .map(|(at, row)| (at, places(row)))
                .filter(|own| !own.1.is_empty())
                .peekable();
            // A title may begin like the header below it.
            let first = headers.peek()?.0;
            let data = (first + 1..self.rows.len()).find(|&at| self.is_data(&self.rows[at])).unwrap_or(usize::MAX);
            headers.take_while(|own| own.0 < data).last()
        };
        let (is_it, begins) = (|text: &str| text == wanted, |text: &str| text.starts_with(&wanted));
        let exact_or_not = |comments| {
            found(comments, &begins)
                .map(|loose| found(comments, &is_it).filter(|exact| exact.0 >= loose.0).unwrap_or(loose))
        };
        match exact_or_not(false)
            .or_else(|| exact_or_not(true).filter(|own| self.rows[own.0].width() == self.kinds.len()))
        {
            Some((at, columns)) if columns.len() == 1 => Ok((at, columns[0])),
            Some((at, columns)) => {
                let (row, name) = (&self.rows[at], super::shown(name));
                let names: Vec<String> =
                    columns.iter().take(40).map(|&column| super::shown(row.cell(column))).collect();
                Err(format!("line {}: `column` {name} fits several columns: {}", row.line, names.join(", ")))
            }
            None => Err(format!(
                "has no column of values that begins with {}; `column` must name one of {}",
                super::shown(name),
                self.names()
            )),
        }
    }

    fn when(
        &self,
        header: Option<usize>,
        body: &[Row],
        named: impl Fn(&[&str]) -> Option<usize>,
        is_wide: bool,
    ) -> Option<When> {
        // A row may also have the end of its interval, and a date of issue that all rows share.
        let is_end = |column: usize| {
            let title = plain(header.map_or("", |own| self.rows[own].cell(column)));
            title.split(|own: char| !own.is_alphabetic()).any(|word| END.contains(&word))
        };
        let is_constant = |column: usize| {
            let mut cells = body.iter().filter(|row| self.is_data(row)).map(|row| row.cell(column));
            cells.next().is_none_or(|first| cells.all(|own| own == first))
        };
        let of_kind = |wanted: Kind| {
            (0..self.kinds.len())
                .filter(|&own| self.kinds[own] == wanted)
                .min_by_key(|&own| (is_constant(own), is_end(own)))
        };
        let is_compact =
            |&column: &usize| body.iter().take(SAMPLE).any(|row| Stamp::parse_compact(row.cell(column)).is_some());
        if let Some(date) = of_kind(Kind::Date).or(named(&DATE).filter(is_compact)).filter(|_| !is_wide) {
            return Some(When::Date { date, time: of_kind(Kind::Time) });
        }
        let year = named(&YEAR).or(self.kinds.iter().position(|&own| is_wide && own == Kind::Number))?;
        Some(When::Parts { year, month: named(&MONTH), week: named(&WEEK), day: named(&DAY) })
    }

    /// Without dates a dropped row would go unnoticed, so only clear titles and totals are dropped.
    fn undated_rows(&self, body: &[&'a Row]) -> Vec<&'a Row> {
        let is_text = |row: &Row| {
            row.filled().all(|cell| kind(cell.1) == Kind::Other) && !row.filled().all(|cell| is_missing(cell.1))
        };
        let is_footer = |row: &Row| {
            (is_text(row) && row.cell(0).contains(' '))
                || TOTAL.contains(&plain(row.cell(0).trim_end_matches(':')).as_str())
        };
        let is_unit = |row: &Row| is_text(row) && (self.kinds.len() > 1 || row.cell(0).starts_with(['[', '(']));
        let end = body.iter().rposition(|row| !is_footer(row)).map_or(0, |last| last + 1);
        body[..end].iter().copied().skip_while(|row| is_unit(row)).collect()
    }
}
