//! The error of every call in this crate.

/// Why a program was refused or could not be solved. Infeasibility is a [`Status`](crate::Status).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("the probability must lie strictly between 0 and 1, but is {value}")]
    BadProbability { value: f64 },
    #[error("the gap must be finite and not negative, but is {value}")]
    BadGap { value: f64 },
    #[error("limit of coordinate {index}: {cause}")]
    BadLimit { index: usize, cause: &'static str },
    #[error("there are {found} values for {expected} variables")]
    WrongLength { expected: usize, found: usize },
    #[error("{what} is not finite or out of range")]
    BadNumber { what: &'static str },
    #[error("scenario {index}: {cause}")]
    BadScenario { index: usize, cause: &'static str },
    #[error("the probabilities of the scenarios sum to {sum}, not to 1")]
    BadProbabilitySum { sum: f64 },
    #[error("variable {index} needs a finite range, for a cut to be switched off when its scenario fails")]
    InfiniteRange { index: usize },
    #[error("stage {index}: {cause}")]
    BadStage { index: usize, cause: String },
    #[error(
        "stage {index} is infeasible for the inputs {inputs:?}; let a variable with a penalty take up the shortfall"
    )]
    InfeasibleStage { index: usize, inputs: Vec<f64> },
    #[error("the time ran out")]
    OutOfTime,
    #[error("the objective is unbounded")]
    Unbounded,
    #[error("undecided: the numbers differ so much in size that no answer of the solver passed its check")]
    Undecided,
    #[error(transparent)]
    Solver(#[from] solvers::Error),
    #[error(transparent)]
    Probability(#[from] mvn_prob::Error),
}
