#![doc = include_str!("../README.md")]

mod barrier;
mod certificate;
mod conic;
mod error;
mod handle;
mod highs;
mod interior;
#[cfg(feature = "ipopt")]
mod ipopt;
mod limit;
mod program;
mod quadratic;
mod units;

pub use barrier::{SparseOutcome, SparseSolution, maximise_sparse};
pub use conic::{Combination, Cone, ConicOutcome, ConicProgram, ConicSolution};
pub use error::Error;
pub use handle::VariableId;
pub use highs::{Highs, Outcome};
#[cfg(feature = "ipopt")]
pub use ipopt::{Evaluation, SmoothProgram, maximise_smooth};
pub use program::{Affine, LinearProgram, Row, Variable};
pub use quadratic::{QuadraticSolution, maximise_quadratic, maximise_quadratic_until};
