//! Hydro power planning under uncertain inflow and wind: plain data in, plans out.
//!
//! - [`cascade`]: releases for a network of reservoirs (van Ackooij et al. 2010).
//! - [`hydro_wind`]: an on/off turbine that backs up wind power (Arnold et al. 2014).

pub mod cascade;
mod check;
mod error;
pub mod hydro_wind;
mod outcome;
mod process;

pub use cutgen::{Method, Progress, Settings, Status};
pub use error::ModelError;
pub use outcome::{Outcome, Plan, Simulation};
pub use process::{Correlation, Process};
