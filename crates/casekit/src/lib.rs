//! What the examples share: arguments, case files, tables and exit codes.

mod arguments;
mod failure;
mod output;
pub mod rectangle;
mod text;

pub use failure::{Failure, run};
