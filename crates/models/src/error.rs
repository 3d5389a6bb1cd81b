/// Why a case was refused or could not be solved. Infeasibility is a [`Status`](crate::Status).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The data are wrong.
    #[error("`{key}` {cause}")]
    Invalid {
        /// The path to the value, such as `reservoir[1].inflow.std[3]`. Indices count from 0.
        key: String,
        /// What is wrong with it.
        cause: String,
    },
    /// The optimisation failed.
    #[error(transparent)]
    Solve(#[from] cutgen::Error),
}

pub(crate) fn invalid(key: impl Into<String>, cause: impl Into<String>) -> ModelError {
    ModelError::Invalid { key: key.into(), cause: cause.into() }
}
