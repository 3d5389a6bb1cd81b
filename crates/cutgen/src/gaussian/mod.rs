//! Linear programs with a joint chance constraint on a Gaussian vector.

mod lifted;
mod newton;
mod program;
mod risk;
mod scaled;
mod solve;
mod step;
mod veinott;

pub use program::{Affine, ChanceProgram};
