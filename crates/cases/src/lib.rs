#![doc = include_str!("../README.md")]

mod cascade;
mod document;
mod dynamic_release;
mod error;
mod fleet;
mod hydro_thermal;
mod hydro_wind;
pub mod inflows;
mod limits;
mod long_arrays;
pub mod look;
mod notes;
mod pglib;
pub mod policy;
mod process;
mod pumped_storage;
pub mod rectangle;
mod series;
mod source;
mod trees;
mod valley;

pub use error::Error;
pub use models::{Input, Note};
pub use source::{Case, Loaded, Source, parse, read};
