#![doc = include_str!("../README.md")]

pub mod bisection;
pub mod bundle;
mod deadline;
mod error;
mod float;
mod gaussian;
pub mod multistage;
mod safety;
pub mod scenario;
mod settings;
mod solution;
mod sparse;
mod tree;

pub use deadline::{Countdown, Deadline};
pub use error::Error;
pub use gaussian::{ChanceProgram, Sensitivity, Sweep};
pub use mvn_prob::{Filter, Gaussian, Probability, Student};
pub use safety::Safety;
pub use settings::{Method, Settings};
pub use solution::{Plan, Progress, Solution, Status};
pub use solvers::{Affine, LinearProgram, VariableId};
