#![doc = include_str!("../README.md")]

mod cascade;
mod cascade_policy;
mod comparison;
mod content;
mod dynamic_release;
mod format;
mod hydro_thermal;
mod hydro_wind;
mod missing;
mod page;
mod paths;
mod pumped_storage;
pub mod rectangle;
mod report;
mod river;
mod safety;
mod series;
mod valley;

pub use cascade::cascade;
pub use cascade_policy::{advice, cascade_policy};
pub use dynamic_release::{dynamic_release, study};
pub use format::progress_line;
pub use hydro_thermal::hydro_thermal;
pub use hydro_wind::hydro_wind;
pub use pumped_storage::pumped_storage;
pub use report::{File, NoPlan, Report};
pub use series::series;
pub use valley::valley;
