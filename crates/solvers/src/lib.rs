//! Linear, mixed-integer, convex quadratic and smooth programs behind a few small safe types.
//!
//! All contact with foreign code is in this crate.

mod highs;
#[cfg(feature = "ipopt")]
mod ipopt;
mod program;
mod quadratic;

pub use highs::{Highs, Outcome};
#[cfg(feature = "ipopt")]
pub use ipopt::{Evaluation, maximise_smooth};
pub use program::{LinearProgram, Row, Variable};
pub use quadratic::{QuadraticSolution, maximise_quadratic};

/// A program that is not well formed, or a solver that gave up.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("variable {index}: {cause}")]
    BadVariable { index: usize, cause: &'static str },
    #[error("row {index}: {cause}")]
    BadRow { index: usize, cause: &'static str },
    #[error("the constant of the objective is not finite")]
    BadConstant,
    #[error("{solver} failed to {action}")]
    Failed { solver: &'static str, action: String },
}
