//! Why input is refused.

use crate::dimensions::{MAX_DIMENSION, MAX_FILTERED_DIMENSION};
use crate::method::Method;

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
    MethodDoesNotApply { method: Method, reason: &'static str },
    #[error("dimension {dimension} is above the limit of {MAX_FILTERED_DIMENSION} for filtered series")]
    FilterTooLarge { dimension: usize },
    #[error("{lags} lags over {periods} periods are too many: their product may be up to {MAX_DIMENSION} squared")]
    BandTooWide { periods: usize, lags: usize },
    #[error("filter {index} has {found} periods, but the first has {expected}")]
    WrongFilterLength { index: usize, expected: usize, found: usize },
    #[error("a correlation must lie between -1 and 1, but is {value}")]
    BadCorrelation { value: f64 },
    #[error("the correlation of series {index} with itself must be 1")]
    NotUnitDiagonal { index: usize },
    #[error("{what} has an entry that is not finite at index {index}")]
    NotFinite { what: &'static str, index: usize },
    #[error("the degrees of freedom must be positive and finite, but are {value}")]
    BadDof { value: f64 },
    #[error(
        "the covariance at row {row}, column {column} is over twice what the variances allow, which is no rounding"
    )]
    BeyondRepair { row: usize, column: usize },
    #[error("matrix row {row} has {found} entries, but the dimension is {expected}")]
    WrongMapLength { row: usize, expected: usize, found: usize },
    #[error("matrix row {row} has an entry that is not finite, or so large that its mean or variance overflows")]
    MapNotFinite { row: usize },
    #[error("a probability must lie strictly between 0 and 1, but is {value}")]
    BadProbability { value: f64 },
    #[error("a quantile needs at least one coordinate that has variance")]
    NoVariance,
    #[error("the rectangle has no probability")]
    EmptyRectangle,
    #[error("the rectangle is empty or too hard to hit: fewer than one in {proposals} proposals would be accepted")]
    TooUnlikely { proposals: u64 },
    #[error("a batch has 1 to 5 coordinates in each problem, but this has {dimension}")]
    BatchDimension { dimension: usize },
    #[error("{what} has {found} entries, but the batch needs {expected}")]
    BatchLength { what: &'static str, expected: usize, found: usize },
    #[error("problem {index}: {cause}")]
    InBatch { index: usize, cause: Box<Error> },
}

impl Error {
    pub(crate) fn lines_need_filters() -> Self {
        Self::MethodDoesNotApply { method: Method::Lines, reason: "the law is not stated by filters" }
    }
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::WrongLength { what, expected, found }) }
}
