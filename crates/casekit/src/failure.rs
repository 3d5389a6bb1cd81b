use models::ModelError;
use std::fmt::Display;
use std::path::Path;
use std::process::ExitCode;

/// Why an example stops without its result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// A file or an argument is wrong. Exit code 2.
    #[error("{0}")]
    BadInput(String),
    /// The main plan does not exist. Exit code 3.
    #[error("{0}")]
    Infeasible(String),
    /// Anything else. Exit code 1.
    #[error("{0}")]
    Other(String),
}

impl Failure {
    pub(crate) fn out_of_time() -> Self {
        if crate::progress::was_interrupted() {
            return Self::Other("the run was interrupted before a plan was found".into());
        }
        Self::Other("the time ran out before a plan was found; raise --time-limit".into())
    }

    pub(crate) fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::BadInput(format!("{}: {cause}", path.display()))
    }
}

impl From<ModelError> for Failure {
    fn from(error: ModelError) -> Self {
        match error {
            ModelError::Invalid { .. } => Self::BadInput(error.to_string()),
            _ => Self::Other(error.to_string()),
        }
    }
}

/// Runs an example, and turns a failure into a message on stderr and its exit code.
pub fn run(example: impl FnOnce() -> Result<(), Failure>) -> ExitCode {
    let result = example();
    crate::progress::finish();
    let Err(failure) = result else { return ExitCode::SUCCESS };
    crate::output::note(&format!("error: {failure}"));
    ExitCode::from(match failure {
        Failure::Other(_) => 1,
        Failure::BadInput(_) => 2,
        Failure::Infeasible(_) => 3,
    })
}
