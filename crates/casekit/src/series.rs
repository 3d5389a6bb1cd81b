//! The command line of a look at a table.

use crate::failure::Failure;
use crate::terminal;
use clap::Parser;
use std::path::PathBuf;

pub use cases::look::{Look, at as look_at};

/// Shows how a case would read a table: its columns, clock, step, range and gaps, and its first and last rows.
#[derive(Debug, Parser)]
#[non_exhaustive]
pub struct SeriesArguments {
    /// Delimited text, or an xlsx, xls or ods workbook
    pub file: PathBuf,
    /// Keys of a series, such as column=price or 'where = { hub = "North" }'
    pub keys: Vec<String>,
}

impl SeriesArguments {
    /// Reads the command line, and exits with code 2 if it is wrong.
    pub fn from_command_line() -> Self {
        Self::parse()
    }

    /// Prints what was understood, and warns of what is doubtful.
    ///
    /// # Errors
    /// After that, if a case with these keys would be refused.
    pub fn show(&self, look: &Look) -> Result<(), Failure> {
        terminal::print(&reports::series(&look.overview, look.periods.as_deref().ok(), &look.keys))?;
        for doubt in &look.overview.doubts {
            terminal::say(&format!("warning: {doubt}"));
        }
        look.periods
            .as_ref()
            .map(|_| ())
            .map_err(|cause| Failure::BadInput(format!("{}: {cause}", self.file.display())))
    }
}
