//! Linear programs with a joint chance constraint on a Gaussian vector.

mod copies;
mod decomposition;
mod first_plan;
mod least_risk;
mod lifted;
mod mirror;
mod newton;
mod program;
mod report;
mod risk;
mod scaled;
mod sensitivity;
mod solve;
mod step;
mod stretches;
mod sweep;
mod tilt;
mod veinott;

pub use program::ChanceProgram;
pub use sensitivity::Sensitivity;
pub use sweep::Sweep;
