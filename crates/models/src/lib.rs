#![doc = include_str!("../README.md")]

pub mod cascade;
mod check;
pub mod dynamic_release;
mod error;
pub mod history;
pub mod hydro_thermal;
pub mod hydro_wind;
mod margins;
mod outcome;
mod process;
pub mod pumped_storage;
pub mod valley;

pub use cutgen::{Method, Progress, Settings, Status};
pub use error::ModelError;
pub use margins::{LimitRisk, Margins};
pub use outcome::{Outcome, Plan, Simulation};
pub use process::{Correlation, Process};
