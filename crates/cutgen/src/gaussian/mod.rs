//! Linear programs with a joint chance constraint on a Gaussian vector.

mod decomposition;
mod lifted;
mod mirror;
mod newton;
mod program;
mod risk;
mod scaled;
mod sensitivity;
mod solve;
mod step;
mod stretches;
mod sweep;
mod veinott;

pub use program::ChanceProgram;
pub use sensitivity::Sensitivity;
pub use sweep::Sweep;
