//! Linear programs with a joint chance constraint on a Gaussian vector.

mod decomposition;
mod lifted;
mod mirror;
mod newton;
mod program;
mod risk;
mod scaled;
mod solve;
mod step;
mod stretches;
mod veinott;

pub use program::ChanceProgram;
