//! Hydro power planning under uncertain inflow, wind, prices and demand: plain data in, plans out.
//!
//! - [`cascade`]: releases for a network of reservoirs (van Ackooij et al. 2010).
//! - [`hydro_wind`]: an on/off turbine that backs up wind power (Arnold et al. 2014).
//! - [`dynamic_release`]: releases that react to inflow (Andrieu et al. 2010).
//! - [`valley`]: a quantile of the profit of plants that move the price (Lodi et al. 2016).
//! - [`pumped_storage`]: a storage plant on a tree of prices (Nowak 1996).
//! - [`hydro_thermal`]: a thermal fleet with storage on a tree of demand (Nowak 1996).
//!
//! [`history`] fits a [`Process`] to recorded years.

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
