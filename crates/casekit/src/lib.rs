//! What the examples share: arguments, case files, tables and exit codes.

mod arguments;
pub mod cascade;
mod document;
pub mod dynamic_release;
mod failure;
mod fleet;
pub mod hydro_thermal;
pub mod hydro_wind;
mod long_arrays;
mod output;
pub mod pumped_storage;
pub mod rectangle;
mod report;
mod text;
pub mod valley;

pub use arguments::{Arguments, ChanceOptions};
pub use failure::{Failure, run};
