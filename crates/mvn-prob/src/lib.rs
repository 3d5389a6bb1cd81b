#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

// A guide to the source. `gaussian` checks the input and standardises the rectangle into `faces`. `evaluate` splits
// it into independent blocks and gives each to a method of `exact` or `qmc`. Every method returns an `estimate`,
// which `results` turns back into the caller's units. `student`, `polytope`, `equicoordinate`, `truncated` and `batch`
// are built on that.

mod batch;
mod block;
mod covariance;
mod curvature;
mod dimensions;
mod equicoordinate;
mod error;
mod estimate;
mod evaluate;
mod exact;
mod faces;
mod filtered;
mod float;
mod gaussian;
mod hessian;
mod instructions;
mod interop;
mod interval;
mod lanes;
mod layout;
mod logarithms;
mod matrix;
mod method;
mod polynomials;
mod polytope;
mod principal;
mod qmc;
mod repair;
mod results;
mod seed;
mod settings;
pub mod standard;
mod student;
mod truncated;

pub use batch::{Batch, BatchGradients};
pub use curvature::Curvature;
pub use dimensions::{MAX_DIMENSION, MAX_FILTERED_DIMENSION};
pub use equicoordinate::{Quantile, Tail};
pub use error::Error;
pub use filtered::Filter;
pub use gaussian::{Gaussian, Sampler};
pub use hessian::Hessian;
pub use method::Method;
pub use repair::Repair;
pub use results::{Gradient, Limit, Probability};
pub use settings::Settings;
pub use student::Student;
pub use truncated::{Moments, Truncated, TruncatedSampler};
