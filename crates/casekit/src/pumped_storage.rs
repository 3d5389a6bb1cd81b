//! The command line of pumped storage.

use crate::arguments::Arguments;
use crate::failure::Failure;
use clap::ValueEnum;
use models::pumped_storage::{Method, PumpedStorage, StorageOutcome};

/// The arguments that only this example has.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct StorageOptions {
    /// How the plan is found
    #[arg(long, value_enum, default_value_t = MethodName::Recursion)]
    method: MethodName,
    /// Replace the case's tree by a seeded one with this many scenarios
    #[arg(long, value_name = "SCENARIOS")]
    generate: Option<usize>,
    /// The stages of that tree [default: as many as a binary tree needs]
    #[arg(long, requires = "generate")]
    stages: Option<usize>,
    /// Also plan each day on what was known then, and report what that earns
    #[arg(long)]
    rolling: bool,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodName {
    /// An exact recursion on value functions
    Recursion,
    /// The subtree descent of Nowak (1996)
    Descent,
    /// One linear program for HiGHS
    Extensive,
}

impl StorageOptions {
    /// The method asked for.
    pub fn method(&self) -> Method {
        match self.method {
            MethodName::Recursion => Method::Recursion,
            MethodName::Descent => Method::Descent,
            MethodName::Extensive => Method::Extensive,
        }
    }
}

/// Reads and checks the case that the arguments name, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments<StorageOptions>, bundled: &str) -> Result<PumpedStorage, Failure> {
    let mut case: PumpedStorage = arguments.load(bundled, None)?;
    if let Some(scenarios) = arguments.options.generate {
        let generated = PumpedStorage::generate(case.storage, scenarios, arguments.options.stages, arguments.seed)?;
        (case.tree, case.price) = (generated.tree, generated.price);
    }
    case.rolling = case.rolling.or(arguments.options.rolling.then(Default::default));
    Ok(case)
}

/// Delivers the plan.
///
/// # Errors
/// After printing, if there is none.
#[deprecated(note = "call `Arguments::deliver` with `reports::pumped_storage`")]
pub fn show(
    arguments: &Arguments<StorageOptions>,
    case: &PumpedStorage,
    outcome: &StorageOutcome,
) -> Result<(), Failure> {
    arguments.deliver(reports::pumped_storage(case, outcome))
}
