//! What a run has to tell beside its plans: the data it read, its warnings and its progress.
//!
//! An example is one process with one run, and loading, solving and showing are separate calls. So
//! the journal belongs to the process.

use serde::Serialize;
use std::sync::{Mutex, MutexGuard, PoisonError};

static JOURNAL: Mutex<Journal> = Mutex::new(Journal { inputs: Vec::new(), warnings: Vec::new(), trace: Vec::new() });

#[derive(Clone)]
pub(crate) struct Journal {
    pub inputs: Vec<Input>,
    pub warnings: Vec<String>,
    /// Of the main solve.
    pub trace: Vec<Point>,
}

/// What was read from a file for one key.
#[derive(Clone, Serialize)]
pub(crate) struct Input {
    pub key: String,
    pub file: String,
    pub column: String,
    pub first: String,
    pub last: String,
    pub timezone: Option<String>,
    pub records: usize,
    pub values: usize,
    pub mean: f64,
    pub filled: usize,
    /// The day of the year on which yearly records begin.
    #[serde(skip)]
    pub season: Option<i16>,
}

#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub seconds: f64,
    pub best: Option<f64>,
    pub bound: Option<f64>,
}

pub(crate) fn open() -> MutexGuard<'static, Journal> {
    JOURNAL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Shows a warning now, and keeps it for the results.
pub(crate) fn warn(text: String) {
    crate::output::note(&format!("warning: {text}"));
    open().warnings.push(text);
}

pub(crate) fn record_input(input: Input) {
    open().inputs.push(input);
}
