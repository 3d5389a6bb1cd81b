#![doc = include_str!("../README.md")]

mod arguments;
pub mod cascade;
pub mod cascade_policy;
mod chance;
mod delivery;
pub mod dynamic_release;
mod failure;
mod folder;
pub mod hydro_thermal;
pub mod hydro_wind;
mod interrupt;
mod loading;
mod progress;
pub mod pumped_storage;
pub mod rectangle;
mod run;
mod safety;
mod selection;
pub mod series;
mod terminal;
pub mod valley;

pub use arguments::Arguments;
pub use chance::{ChanceOptions, PlanName};
pub use failure::Failure;
pub use models::review::Selection;
pub use run::run;
