//! Files of inflows of your own, for a plan or a policy to be followed through.

use crate::error::Error;
use models::cascade::Cascade;
use serde::Deserialize;
use std::path::Path;
use tables::{Dates, Reader, Source};

/// By path, period and reservoir.
pub type Paths = Vec<Vec<Vec<f64>>>;

/// Reads one of two forms.
///
/// - A `.json` file is `{"inflow": [path][period][reservoir]}`, with the reservoirs in the order of the case.
/// - Any other is a table with a column for each reservoir, under its name, and a row for each period. The paths
///   follow one another. If there is a column `period`, it must count each path's rows from 1.
///
/// # Errors
/// Names the file, the place and the cause of the first fault.
pub fn read(path: impl AsRef<Path>, case: &Cascade) -> Result<Paths, Error> {
    read_with_doubts(path, case).map(|(paths, _)| paths)
}

/// The same, with a sentence on each thing in a table that may be misread.
///
/// # Errors
/// As [`read`].
pub fn read_with_doubts(path: impl AsRef<Path>, case: &Cascade) -> Result<(Paths, Vec<String>), Error> {
    let (path, mut doubts) = (path.as_ref(), Vec::new());
    let is_json = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
    let paths = if is_json { json(path)? } else { table(path, case, &mut doubts)? };
    case.check_paths(&paths).map_err(|error| Error::in_file(path, error))?;
    if paths.is_empty() { Err(Error::in_file(path, "`inflow` has no path")) } else { Ok((paths, doubts)) }
}

/// The reader's advice names keys of a case, which such a file does not have.
fn without_advice(message: &str) -> String {
    let message = message.replace("`column` must name one of", "it has").replace("`column`", "the name");
    let clauses: Vec<&str> = message.split("; ").take_while(|clause| !clause.contains('`')).collect();
    if clauses.is_empty() {
        message + " (such keys are only for a case, so change this file)"
    } else {
        clauses.join("; ")
    }
}

fn json(path: &Path) -> Result<Paths, Error> {
    #[derive(Deserialize)]
    struct Document {
        inflow: Paths,
    }
    let document: Result<Document, _> = serde_json::from_str(&tables::read_text(path)?);
    let form = "not of the form {\"inflow\": [path][period][reservoir]}";
    document.map(|document| document.inflow).map_err(|cause| Error::in_file(path, format!("{form}: {cause}")))
}

fn table(path: &Path, case: &Cascade, doubts: &mut Vec<String>) -> Result<Paths, Error> {
    let (periods, mut reader) = (case.price.len(), Reader::default());
    let mut column = |name: &str| {
        let mut source = Source::new(path);
        (source.column, source.dates) = (Some(name.into()), Dates::Ignore);
        reader.series(&source, None).map_err(|error| Error::in_file(path, without_advice(&error.cause)))
    };

    let (mut headers, mut columns) = (Vec::new(), Vec::new());
    for reservoir in &case.reservoirs {
        let series = column(&reservoir.name)?;
        if headers.contains(&series.origin.column) {
            let cause = format!("the column {:?} fits two reservoirs; give each its own", series.origin.column);
            return Err(Error::in_file(path, cause));
        }
        // Paths follow one another, so a column that switches between them is as it should be.
        let of_values = series.origin.doubts.iter().filter(|doubt| !doubt.contains("`where`"));
        doubts.extend(
            of_values.map(|doubt| format!("{}, {:?}: {}", path.display(), reservoir.name, without_advice(doubt))),
        );
        headers.push(series.origin.column);
        columns.push(series.values);
    }
    let rows = columns[0].len();
    if rows % periods != 0 || columns.iter().any(|column| column.len() != rows) {
        let cause = format!("has {rows} rows of {:?}, but each path needs {periods} in every column", headers[0]);
        return Err(Error::in_file(path, cause));
    }
    let counts = column("period").ok().filter(|series| !headers.contains(&series.origin.column));
    let mut counts = counts.into_iter().flat_map(|series| series.values).enumerate();
    if let Some((row, found)) = counts.find(|&(row, found)| found != (row % periods + 1) as f64) {
        let cause = format!("row {} of the data has `period` {found}, but {} is due", row + 1, row % periods + 1);
        return Err(Error::in_file(path, cause));
    }

    let row = |row: usize| columns.iter().map(|column| column[row]).collect();
    Ok((0..rows).step_by(periods).map(|first| (first..first + periods).map(row).collect()).collect())
}
