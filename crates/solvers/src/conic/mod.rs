//! Linear objectives over linear and convex quadratic constraints, by Clarabel.
//!
//! `program` states such a program, `verdict` solves it, `cone` holds one quadratic constraint, and
//! `combination` turns any multipliers into a valid inequality.

mod combination;
mod cone;
mod program;
mod verdict;

pub use combination::Combination;
pub use cone::Cone;
pub use program::{ConicOutcome, ConicProgram, ConicSolution};
