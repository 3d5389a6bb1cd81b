//! Linear and mixed-integer programs, by HiGHS:
//!
//! ```text
//! maximise    c₀ + cᵀx
//! subject to  row lower ≤ Ax ≤ row upper,   lower ≤ x ≤ upper,   xⱼ whole for some j.
//! ```
//!
//! Its dual simplex method is that of Huangfu and Hall (2018), "Parallelizing the dual revised
//! simplex method". It starts from the last basis, which makes a solve after a few cuts cheap.
//!
//! The `highs` crate owns the instance and does all that it covers. The calls that it lacks, or that
//! do not suit us, are in `raw`, the only file here with unsafe code.

mod claim;
mod instance;
mod options;
mod outcome;
mod raw;
mod solver;
mod verdict;
mod watch;

pub use outcome::Outcome;
pub use solver::Highs;

#[cfg(test)]
mod tests;
