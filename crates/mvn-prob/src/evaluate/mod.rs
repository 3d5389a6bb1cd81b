//! From a law and a rectangle to an estimate: split into independent blocks, choose their methods, and multiply.

mod choice;
mod conditioning;
mod dense;
mod deterministic;
mod filtered;
mod mixture;
mod product;

pub(crate) use dense::{evaluate_dense, gradient_by_conditioning};
pub(crate) use filtered::{evaluate_filtered, mixed_derivatives};
pub(crate) use mixture::evaluate_mixture;
