//! The numbers of a column, by the one decimal mark that the file shows.

use crate::error::shown;
use crate::layout::{Cell, Layout};
use crate::number::{Decimal, is_missing, is_number, is_sentinel};
use crate::source::Source;
use crate::table::Kind;

/// Rows of the other columns that are searched for a decimal mark.
const SAMPLE: usize = 5000;

/// A fault counts only if the row is used.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Value {
    Number(f64),
    /// With the text that says so.
    Missing(Box<str>),
    Faulty(Box<str>),
}

pub(crate) fn read(layout: &Layout<'_>, delimiter: Option<char>, source: &Source) -> Result<Vec<Value>, String> {
    let given = source.decimal;
    let own_numbers: Vec<f64> = source.missing.iter().filter_map(|mark| Decimal::Point.parse(mark)).collect();
    let own_marks: Vec<String> = source.missing.iter().map(|mark| mark.trim().to_lowercase()).collect();
    let is_own_mark = |text: &str| !own_marks.is_empty() && own_marks.contains(&text.to_lowercase());
    let is_typed = |cell: &Cell<'_>| cell.row.is_typed.get(cell.column) == Some(&true);
    let texts = layout
        .cells
        .iter()
        .filter(|cell| !is_typed(cell) && !is_own_mark(cell.row.cell(cell.column)))
        .map(|cell| (cell.row.line, cell.row.cell(cell.column)));
    let decimal = match given {
        Some(decimal) => Some(decimal),
        None => shown_by(texts)?.or_else(|| {
            let rows =
                layout.cells.iter().take(SAMPLE).map(|cell| cell.row).filter(|row| !row.is_typed.contains(&true));
            shown_by(rows.flat_map(|row| row.filled().map(|cell| (row.line, cell.1)))).ok().flatten()
        }),
    };
    // A row that has lost a cell would put its neighbour in the column.
    let usual = layout.cells.iter().take(SAMPLE).filter(|cell| cell.row.cells.len() >= layout.width).count();
    let is_ragged = delimiter.is_none() || 2 * usual <= layout.cells.len().min(SAMPLE);
    let value = |cell: &Cell<'_>| {
        let (text, count) = (cell.row.cell(cell.column), cell.row.cells.len());
        let faulty = |cause: String| Value::Faulty(cause.into());
        if delimiter.is_some() && has_split_cell(layout, cell) {
            return faulty("the row has more cells than the header; a number with a comma in it needs quotes".into());
        } else if is_missing(text) || is_own_mark(text) {
            return Value::Missing(text.into());
        } else if count < layout.width && !is_ragged {
            return faulty(format!("the row has {count} cells, but the header has {}", layout.width));
        }
        let number = match if is_typed(cell) { Some(Decimal::Point) } else { decimal } {
            Some(decimal) => decimal.parse(text),
            None => match (Decimal::Point.parse(text), Decimal::Comma.parse(text)) {
                // Semicolons hint at a land where 1.234 is above a thousand.
                (Some(point), Some(comma)) if point != comma && (text.contains(',') || delimiter == Some(';')) => {
                    return faulty(format!(
                        "{} is ambiguous: it is {point} with `decimal = \".\"` and {comma} with `decimal = \",\"`",
                        shown(text)
                    ));
                }
                (point, _) => point,
            },
        };
        match number {
            Some(number) if is_sentinel(number) || own_numbers.contains(&number) => Value::Missing(text.into()),
            Some(number) => Value::Number(number),
            None if given.is_some() => faulty(format!("{} is not a number with this `decimal` mark", shown(text))),
            None => faulty(format!("{} is not a number; if it marks no value, `missing` says so", shown(text))),
        }
    };
    Ok(layout.cells.iter().map(value).collect())
}

/// Whether a row is wider than the header for another reason than flags at its end.
fn has_split_cell(layout: &Layout<'_>, cell: &Cell<'_>) -> bool {
    let is_out_of_place = |(column, text): (usize, &str)| {
        (column >= layout.width || layout.table.kind(column) == Kind::Other) && is_number(text)
    };
    cell.row.width() > layout.width && cell.row.filled().filter(|other| other.0 > cell.column).any(is_out_of_place)
}

fn shown_by<'a>(texts: impl Iterator<Item = (usize, &'a str)>) -> Result<Option<Decimal>, String> {
    let mut marks = texts
        .filter(|cell| cell.1.contains(['.', ',']))
        .filter_map(|(line, text)| Some((Decimal::shown_by(text)?, line, text)));
    let Some((mark, first_line, first)) = marks.next() else { return Ok(None) };
    match marks.find(|other| other.0 != mark) {
        Some((_, line, text)) => Err(format!(
            "line {line}: {} has another decimal mark than {} in line {first_line}; `decimal` says which is right",
            shown(text),
            shown(first)
        )),
        None => Ok(Some(mark)),
    }
}
