#![doc = include_str!("../README.md")]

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
mod selection;
mod series;
mod text;
mod trees;
pub mod valley;

pub use arguments::{Arguments, ChanceOptions};
pub use failure::{Failure, run};
pub use selection::{PlanName, Selection};
