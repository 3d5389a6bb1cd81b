#![doc = include_str!("../README.md")]

pub mod bisection;
pub mod bundle;
mod error;
mod gaussian;
mod settings;
mod solution;
mod tree;

pub use error::Error;
pub use gaussian::{Affine, ChanceProgram};
pub use mvn_prob::{Gaussian, Probability};
pub use settings::{Method, Settings};
pub use solution::{Plan, Progress, Solution, Status};
pub use solvers::LinearProgram;
