//! Which cells of a table make the series. The source's keys decide, and what they leave open is told from the table.

use crate::error::shown;
use crate::grid::Row;
use crate::number::{is_missing, is_number};
use crate::sieve::Wanted;
use crate::source::{Column, Dates, Source, Times};
use crate::stamp::{Day, Order, Stamp, month};
use crate::table::{Kind, Table, has_word, key_for, kind, plain};
use crate::water_years;
use crate::when::When;

/// The values of a column that a message lists.
const LISTED: usize = 12;
const STATION: [&str; 4] = ["site no", "site", "station", "station id"];
pub(crate) const TOTAL: [&str; 12] =
    ["total", "sum", "summe", "gesamt", "mean", "average", "avg", "mittelwert", "min", "max", "minimum", "maximum"];

/// One value of the series, as it stands in the file.
pub(crate) struct Cell<'a> {
    pub row: &'a Row,
    pub column: usize,
    pub stamp: Option<Stamp>,
}

pub(crate) struct Layout<'a> {
    pub table: Table<'a>,
    pub header: Option<&'a Row>,
    /// The rows below the header that pass the filters.
    pub below: Vec<&'a Row>,
    /// The column of the values, or the first of twelve months.
    pub column: usize,
    pub name: String,
    pub cells: Vec<Cell<'a>>,
    /// Cells to the right of this have no header.
    pub width: usize,
    pub when: Option<When<'a>>,
    /// Whether the header has the twelve months.
    pub is_wide: bool,
}

pub(crate) fn find<'a>(rows: &'a [Row], delimiter: Option<char>, source: &'a Source) -> Result<Layout<'a>, String> {
    // 1. The header, and the titles above the data.
    let name = source.column.as_deref().filter(|_| source.position.is_none());
    let table = Table::new(rows, name, source.date_format.as_deref())?;
    let wide = table.header_of_months().filter(|_| name.is_none() && source.position.is_none());
    let (header, named) = match name {
        Some(name) => table.header_of(name).map(|(header, column)| (Some(header), Some(column)))?,
        None => (wide.or_else(|| table.usual_header()), None),
    };
    let (below, header) = (&rows[header.map_or(0, |header| header + 1)..], header.map(|at| &rows[at]));
    let first = rows.len() - below.len() + below.iter().position(|row| table.is_data(row)).unwrap_or(0);
    let titles: Vec<&Row> =
        header.into_iter().chain(rows[..first].iter().rev().filter(|row| !row.is_comment()).take(4)).collect();

    // 2. The columns of the times, of the filters and of the values.
    let by_position = source.position.map(|position| table.find(&titles, &Column::Position(position), "column"));
    let wanted = by_position.transpose()?.or(named);
    let when = When::find(&table, &titles, source, wanted, wide.is_some())?;
    let filters =
        source.filters.iter().map(|(column, value)| Ok((table.find(&titles, column, "where")?, value.as_str())));
    let filters = filters.collect::<Result<Vec<(usize, &str)>, String>>()?;
    let is_taken =
        |column| when.is_some_and(|when| when.uses(column)) || filters.iter().any(|filter| filter.0 == column);
    let columns: Vec<usize> = match (wanted, wide) {
        (Some(column), _) => vec![column],
        (None, Some(at)) => rows[at].filled().filter(|cell| month(cell.1).is_some()).map(|cell| cell.0).collect(),
        (None, None) => vec![only_column(&table, &titles, is_taken)?],
    };
    let (column, when) = (columns[0], when.filter(|_| source.dates != Dates::Ignore));

    // 3. The rows, with their dates.
    let is_body = |row: &&Row| !row.is_comment() && header.is_none_or(|header| header.cells != row.cells);
    // A further row of the header may repeat a cell of it.
    let header_above = |row: &Row| header.filter(|_| rows.get(first).is_some_and(|first| row.line > first.line));
    below.iter().filter(is_body).try_for_each(|row| check_row(&table, row, delimiter, header_above(row), column))?;
    let below = filtered(below.iter().collect(), header, &filters)?;
    let body: Vec<&Row> = below.iter().copied().filter(is_body).collect();
    let rows: Vec<(&Row, Option<Stamp>)> = match when {
        Some(when) => {
            when.dated_rows(&body, column, source.times)?.into_iter().map(|(row, stamp)| (row, Some(stamp))).collect()
        }
        None => undated_rows(&table, &body, column).into_iter().map(|row| (row, None)).collect(),
    };
    let cells_of = |(row, stamp)| columns.iter().map(move |&column| Cell { row, column, stamp });
    let mut cells: Vec<Cell<'a>> = rows.into_iter().flat_map(cells_of).collect();
    let is_one_month = |header: &Row, when: When<'_>| {
        when.has_days_alone() && month(header.cell(column)).is_some() && table.header_of_months().is_some()
    };
    if let Some((header, when)) =
        header.zip(when).filter(|&(header, when)| wide.is_some() || is_one_month(header, when))
    {
        date_by_month(&mut cells, header, when, source.times)?;
    }
    Ok(Layout {
        name: if wide.is_some() { "the months" } else { header.map_or("", |row| row.cell(column)) }.into(),
        cells,
        width: header.filter(|_| name.is_some()).map_or(table.kinds.len(), |row| row.cells.len()),
        is_wide: wide.is_some(),
        table,
        header,
        below,
        column,
        when,
    })
}

/// Dates the cells of a table whose columns are months. A row is a year, or one day of each month in it.
fn date_by_month(cells: &mut Vec<Cell<'_>>, header: &Row, when: When<'_>, times: Option<Times>) -> Result<(), String> {
    for cell in cells.iter_mut() {
        if let (Some(Stamp { day: Day::Known { year, day, .. }, .. }), Some(month)) =
            (cell.stamp, month(header.cell(cell.column)))
        {
            cell.stamp = Some(Stamp::of(Day::Known { year, month, day }));
        }
    }
    let first_month = header.filled().find_map(|cell| month(cell.1)).unwrap_or(1);
    let label = cells.first().map_or("", |cell| cell.row.cell(when.first()));
    water_years::to_calendar(cells.iter_mut().filter_map(|cell| cell.stamp.as_mut()), first_month, label, times)?;
    let exists = |cell: &Cell<'_>| cell.stamp.is_some_and(|stamp| stamp.civil(Order::Ymd, false).is_some());
    cells.retain(|cell| exists(cell) || !is_missing(cell.row.cell(cell.column)));
    Ok(())
}

/// The rows that have each value in its column.
fn filtered<'a>(
    mut rows: Vec<&'a Row>,
    header: Option<&Row>,
    filters: &[(usize, &str)],
) -> Result<Vec<&'a Row>, String> {
    for &(column, value) in filters {
        let mut wanted = Wanted::new(value);
        let kept: Vec<&Row> = rows.iter().copied().filter(|row| wanted.is(row.cell(column))).collect();
        if kept.is_empty() {
            let (column, values) = (key_for(header, column), listed(&rows, column));
            return Err(format!(
                "has no row for `where` with {} in the column {column}, which has {values}",
                shown(value)
            ));
        }
        rows = kept;
    }
    Ok(rows)
}

/// The first different values of a column, for a message.
pub(crate) fn listed(rows: &[&Row], column: usize) -> String {
    let mut values: Vec<&str> = Vec::new();
    for text in rows.iter().map(|row| row.cell(column)) {
        if !values.contains(&text) {
            if values.len() == LISTED {
                return values.into_iter().map(shown).collect::<Vec<_>>().join(", ") + " and more";
            }
            values.push(text);
        }
    }
    values.into_iter().map(shown).collect::<Vec<_>>().join(", ")
}

fn only_column(table: &Table<'_>, titles: &[&Row], is_taken: impl Fn(usize) -> bool) -> Result<usize, String> {
    let is_station = |column: usize| titles.iter().any(|row| STATION.contains(&plain(row.cell(column)).as_str()));
    let is_value = |&column: &usize| table.kind(column) == Kind::Number && !is_taken(column) && !is_station(column);
    match (0..table.kinds.len()).filter(is_value).collect::<Vec<_>>()[..] {
        [column] => Ok(column),
        [] => Err(format!("has no column of values; its columns are {}", table.names())),
        _ if titles.is_empty() => {
            Err(format!("has no header, so `column` must be a position from 1 to {}", table.kinds.len()))
        }
        _ => Err(format!("needs `column` to name one of {}", table.names())),
    }
}

fn check_row(
    table: &Table<'_>,
    row: &Row,
    delimiter: Option<char>,
    header: Option<&Row>,
    column: usize,
) -> Result<(), String> {
    if row.cells.iter().any(|cell| cell.contains('\n') && cell.contains(delimiter.unwrap_or('\n'))) {
        return Err(format!("line {}: a quote is not closed", row.line));
    }
    let Some(header) = header.filter(|header| row.cell(column) != header.cell(column)) else { return Ok(()) };
    let has_moved = || row.filled().any(|cell| cell.1 == header.cell(column) && table.kind(cell.0) == Kind::Number);
    let is_renamed =
        || column > 0 && !row.cell(0).is_empty() && row.cell(0) == header.cell(0) && !is_number(row.cell(column));
    match (has_moved() || is_renamed()) && !table.is_data(row) {
        true => Err(format!(
            "line {}: a second header differs from the first; give each table a file, or its `first_line` and `last_line`",
            row.line
        )),
        false => Ok(()),
    }
}

/// Drops titles at the top and totals at the foot.
fn undated_rows<'a>(table: &Table<'_>, body: &[&'a Row], column: usize) -> Vec<&'a Row> {
    let is_text = |row: &Row| {
        row.filled().all(|cell| kind(cell.1) == Kind::Other) && !row.filled().all(|cell| is_missing(cell.1))
    };
    let has_no_index = |row: &Row| column > 0 && table.lead() == Some(0) && !table.is_data(row);
    let is_footer =
        |row: &Row| has_no_index(row) || (is_text(row) && row.cell(0).contains(' ')) || has_word(row.cell(0), &TOTAL);
    let is_title = |row: &Row| {
        has_no_index(row) || (is_text(row) && (table.kinds.len() > 1 || row.cell(0).starts_with(['[', '('])))
    };
    let end = body.iter().rposition(|row| !is_footer(row)).map_or(0, |last| last + 1);
    body[..end].iter().copied().skip_while(|row| is_title(row)).collect()
}
