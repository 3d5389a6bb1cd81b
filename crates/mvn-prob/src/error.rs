use crate::MAX_DIMENSION;

/// Why a distribution, a rectangle or the settings were refused. Indices count from 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("{what} has {found} entries, but the dimension is {expected}")]
    WrongLength { what: &'static str, expected: usize, found: usize },
    #[error("covariance row {row} has {found} entries, but the dimension is {expected}")]
    WrongRowLength { row: usize, expected: usize, found: usize },
    #[error("dimension {dimension} is above the limit of {MAX_DIMENSION}")]
    TooLarge { dimension: usize },
    #[error("mean is not finite at index {index}")]
    MeanNotFinite { index: usize },
    #[error("covariance is not finite at row {row}, column {column}")]
    CovarianceNotFinite { row: usize, column: usize },
    #[error("covariance is not symmetric at row {row}, column {column}")]
    NotSymmetric { row: usize, column: usize },
    #[error("covariance is not positive semidefinite (found at index {index})")]
    NotPositiveSemidefinite { index: usize },
    #[error("limit is NaN at index {index}")]
    LimitIsNan { index: usize },
    #[error("lower limit above upper limit at index {index}")]
    ReversedLimits { index: usize },
    #[error("a tolerance must be finite and not negative, but is {value}")]
    BadTolerance { value: f64 },
    #[error("the method {method} does not apply: {reason}")]
    MethodDoesNotApply { method: crate::Method, reason: &'static str },
}
