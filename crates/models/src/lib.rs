#![doc = include_str!("../README.md")]

pub mod cascade;
pub mod cascade_policy;
mod check;
pub mod dynamic_release;
mod error;
pub mod history;
pub mod hydro_thermal;
pub mod hydro_wind;
mod interface;
mod margins;
mod memory;
mod note;
mod outcome;
mod process;
pub mod pumped_storage;
pub mod review;
mod sample;
mod time;
mod trace;
pub mod valley;

pub use cutgen::{Method, Progress, Safety, Settings, Status};
pub use error::ModelError;
pub use interface::{Model, Observer, Solved, Summary};
pub use margins::{LimitRisk, Margins};
pub use note::{Input, Note};
pub use outcome::{Outcome, Plan, Simulation};
pub use process::{Correlation, Distribution, Process};
pub use trace::{Trace, TracePoint};
