//! Tables and JSON on stdout.

use crate::Failure;
use models::Status;
use serde::Serialize;
use std::io::{self, BufWriter, ErrorKind, StdoutLock, Write};

pub(crate) fn print(text: &str) -> Result<(), Failure> {
    write_line(|out| out.write_all(text.trim_end().as_bytes()))
}

/// Prints the plans by name, and why the main one is missing if it is.
pub(crate) fn print_json(plans: impl Serialize, failure: Option<&Failure>) -> Result<(), Failure> {
    #[derive(Serialize)]
    struct Plans<P> {
        plans: P,
        #[serde(skip_serializing_if = "Option::is_none")]
        message: Option<String>,
    }
    write_line(|out| Ok(serde_json::to_writer_pretty(out, &Plans { plans, message: failure.map(Failure::to_string) })?))
}

/// Writes a line to stderr. One that cannot be shown is no reason to stop.
pub(crate) fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

fn write_line(write: impl FnOnce(&mut BufWriter<StdoutLock<'_>>) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| writeln!(out)).and_then(|()| out.flush()) {
        // A reader such as `head` may leave early.
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("cannot write the result: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Aligns the first `text_columns` columns to the left and the rest to the right.
pub(crate) fn table(text_columns: usize, rows: &[Vec<String>]) -> String {
    let printable = |cell: &String| cell.replace(char::is_control, " ");
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().map(printable).zip(&widths).enumerate().map(|(column, (cell, width))| {
            let padding = " ".repeat(width - cell.chars().count());
            if column < text_columns { cell + &padding } else { padding + &cell }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

pub(crate) fn row<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(String::from).to_vec()
}

/// Decimals that show `digits` significant digits of the largest value.
pub(crate) fn decimals(values: impl Iterator<Item = f64>, digits: i32) -> usize {
    let largest = values.fold(0.0, |most: f64, value| most.max(value.abs()));
    if largest > 0.0 { (digits - 1 - largest.log10().floor() as i32).clamp(0, 20) as usize } else { 0 }
}

/// A value to `digits` significant digits, or a dash for none.
pub(crate) fn significant(value: Option<f64>, digits: i32) -> String {
    value.map_or("-".into(), |value| format!("{value:.0$}", decimals([value].into_iter(), digits)))
}

/// The keys that begin every plan in JSON.
#[derive(Serialize)]
pub(crate) struct PlanHead {
    pub status: Status,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub seconds: f64,
}
