//! Dynamic-release case files, the paper's studies, and their policies.

mod page;
mod show;

pub use show::{show, study};

use crate::document::Document;
use crate::limits::MAX_DIMENSION;
use crate::progress::Observer;
use crate::safety::SafetyOptions;
use crate::{Arguments, Failure, process};
use clap::ValueEnum;
use models::Outcome;
use models::dynamic_release::{DynamicRelease, Policy, ReleaseModel, Reservoir};

/// The arguments that only this example has.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ReleaseOptions {
    #[command(flatten)]
    safety: SafetyOptions,
    /// How the policy is found
    #[arg(long, value_enum, default_value_t = MethodName::Recursion)]
    method: MethodName,
    /// Vary the case as the paper does
    #[arg(long, value_enum, conflicts_with_all = ["method", "sweep"])]
    study: Option<Study>,
    /// Simulated inflows that each policy is checked on
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    scenarios: u32,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodName {
    /// Prices on both constraints, and a recursion over the level cells
    Recursion,
    /// The paper's nonlinear program, started from that; needs the feature `ipopt`
    Nlp,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Study {
    /// Policies for inflow correlations of -0.3, 0 and 0.9
    Correlation,
    /// The highest probability against the initial level
    InitialLevel,
    /// The first release and the profit against the initial level
    FirstRelease,
    /// The profit against the probability
    Probability,
}

/// Reads and checks the case that the arguments name, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments<ReleaseOptions>, bundled: &str) -> Result<ReleaseModel, Failure> {
    let probability = arguments.options.safety.below_one()?;
    arguments.read_case(bundled, |document| read(document, probability))
}

fn read(document: &Document<'_>, probability: Option<f64>) -> Result<ReleaseModel, Failure> {
    let root =
        document.root().table(&["stages", "cells", "probability", "release_max", "reservoir", "head", "inflow"])?;
    let (reservoir, head) =
        (root.get("reservoir")?.table(&["min", "max", "initial"])?, root.get("head")?.table(&["slope", "offset"])?);
    let level = |key| reservoir.get(key)?.number();
    let (reservoir, inflow) = (
        Reservoir::new(level("min")?, level("max")?, level("initial")?),
        process::read(&root.get("inflow")?, root.get("stages")?.periods(MAX_DIMENSION)?)?,
    );
    let case = DynamicRelease::new(
        probability.map_or_else(|| root.get("probability")?.number(), Ok)?,
        reservoir,
        root.get("release_max")?.number()?,
        inflow,
    );
    let case = case
        .with_cells(root.get("cells")?.count()?)
        .with_head(head.get("slope")?.number()?, head.get("offset")?.number()?);
    ReleaseModel::new(&case).map_err(|error| document.locate(error))
}

impl ReleaseOptions {
    /// Whether a study is asked for, instead of the case as it is.
    pub fn has_study(&self) -> bool {
        self.study.is_some()
    }
}

/// The best policy, by the method asked for.
///
/// # Errors
/// If the method does not apply or was not built, or a solver gives up.
pub fn dynamic(arguments: &Arguments<ReleaseOptions>, model: &ReleaseModel) -> Result<Outcome<Policy>, Failure> {
    match arguments.options.method {
        MethodName::Recursion => {
            let observer = Observer::new();
            Ok(model.dynamic_observed(&arguments.limits(), |best, bound| observer.tell(best, bound))?)
        }
        #[cfg(feature = "ipopt")]
        MethodName::Nlp => Ok(model.dynamic_by_nonlinear_program(&arguments.limits())?),
        #[cfg(not(feature = "ipopt"))]
        MethodName::Nlp => {
            Err(Failure::BadInput("--method nlp needs Ipopt: use `cargo xtask run`, or `--features ipopt`".into()))
        }
    }
}
