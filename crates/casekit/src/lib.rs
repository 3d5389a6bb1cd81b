//! What the examples share: arguments, case files, users' tables, results and exit codes.
//!
//! Each model has a module with `load` and `show`. The formats are in `docs/case-files.md` of the
//! penstock repository.

mod arguments;
pub mod cascade;
mod chance;
mod document;
pub mod dynamic_release;
mod failure;
mod fleet;
mod folder;
mod format;
pub mod hydro_thermal;
pub mod hydro_wind;
mod journal;
mod limits;
mod long_arrays;
mod output;
mod page;
mod process;
mod progress;
pub mod pumped_storage;
pub mod rectangle;
mod safety;
mod series;
mod text;
mod trees;
pub mod valley;

pub use arguments::{Arguments, ChanceOptions};
pub use failure::{Failure, run};
