//! Pumped-storage case files and their plans.

mod page;
mod show;

pub use show::show;

use crate::document::{Document, Table};
use crate::trees::{self, TREE_KEYS};
use crate::{Arguments, Failure};
use clap::ValueEnum;
use models::pumped_storage::{Method, PumpedStorage, Storage};

pub(crate) const STORAGE_KEYS: [&str; 6] = ["capacity", "initial", "final", "generate_max", "pump_max", "efficiency"];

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
    let case = arguments.read_case(bundled, read)?;
    match arguments.options.generate {
        Some(scenarios) => {
            Ok(PumpedStorage::generate(case.storage, scenarios, arguments.options.stages, arguments.seed)?)
        }
        None => Ok(case),
    }
}

fn read(document: &Document<'_>) -> Result<PumpedStorage, Failure> {
    let root = document.root().table(&["storage", "tree"])?;
    let storage = storage(&root.get("storage")?.table(&STORAGE_KEYS)?)?;
    let (tree, price) =
        trees::read(document, &root.get("tree")?.table(&[&TREE_KEYS[..], &["price"]].concat())?, "price")?;
    let case = PumpedStorage::new(storage, tree, price);
    case.check().map_err(|error| document.locate(error))?;
    Ok(case)
}

pub(crate) fn storage(table: &Table<'_>) -> Result<Storage, Failure> {
    let number = |key| table.get(key)?.number();
    let storage =
        Storage::new(number("capacity")?, number("generate_max")?, number("pump_max")?, number("efficiency")?);
    Ok(storage.with_levels(number("initial")?, number("final")?))
}
