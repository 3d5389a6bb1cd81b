#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod block;
mod conditioning;
mod curvature;
mod error;
mod estimate;
mod evaluate;
mod exact;
mod filtered;
mod gaussian;
mod lanes;
mod layout;
mod matrix;
mod qmc;
mod results;
mod settings;
pub mod standard;

pub use curvature::Curvature;
pub use error::Error;
pub use filtered::Filter;
pub use gaussian::{Gaussian, MAX_DIMENSION, MAX_FILTERED_DIMENSION, Sampler};
pub use results::{Gradient, Hessian, Limit, Probability};
pub use settings::{Method, Settings};
