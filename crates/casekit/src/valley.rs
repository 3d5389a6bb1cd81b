//! The command line of a valley.

use crate::arguments::Arguments;
use crate::failure::Failure;
use crate::folder;
use crate::safety::SafetyOptions;
use clap::ValueEnum;
use models::Progress;
use models::review::{Checks, complement};
use models::valley::{Cuts, Method, Separation, Strategy, ValleyGenerator, ValleyModel, ValleyOutcome, ValleyProgress};
use std::path::{Path, PathBuf};

/// The arguments that only this example has.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ValleyOptions {
    #[command(flatten)]
    safety: SafetyOptions,
    /// How the plan is found
    #[arg(long, value_enum, default_value_t = MethodName::Conflicts)]
    method: MethodName,
    /// The cuts of the paper's method, which this selects [default: big-m]
    #[arg(long, value_enum)]
    cuts: Option<CutsName>,
    /// The separation of the paper's method, which this selects [default: recent]
    #[arg(long, value_enum)]
    separation: Option<SeparationName>,
    /// Write the deterministic equivalent in LP format instead of solving
    #[arg(long, value_name = "FILE", conflicts_with_all = ["out", "sweep", "json"])]
    pub write_lp: Option<PathBuf>,
    /// Solve a seeded, invented case with this many scenarios, and noise of its own at every node
    #[arg(long, value_name = "SCENARIOS", conflicts_with = "case")]
    generate: Option<usize>,
    /// The plants of that case
    #[arg(long, default_value_t = 10, requires = "generate", conflicts_with = "case")]
    plants: usize,
    /// Let the heads of that case depend on the levels
    #[arg(long, requires = "generate", conflicts_with = "case")]
    variable_heads: bool,
    /// Let the prices of that case move in steps
    #[arg(long, requires = "generate", conflicts_with = "case")]
    price_steps: bool,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodName {
    /// Bounds on the few sets of scenarios that matter
    Conflicts,
    /// The branch-and-cut of Lodi et al. (2016)
    Projection,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum CutsName {
    /// A constant from the ranges switches each cut off
    BigM,
    /// Inequalities (13)
    Lifted,
    /// Inequalities (14)
    Star,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum SeparationName {
    /// Every scenario in each round
    All,
    /// One violated scenario below each node of the second period
    Group,
    /// Those that were last violated, and the others once these hold
    Recent,
}

impl ValleyOptions {
    /// The method asked for.
    pub fn method(&self) -> Method {
        if let (MethodName::Conflicts, None, None) = (self.method, self.cuts, self.separation) {
            return Method::Conflicts;
        }
        let cuts = match self.cuts {
            Some(CutsName::BigM) | None => Cuts::BigM,
            Some(CutsName::Lifted) => Cuts::Lifted,
            Some(CutsName::Star) => Cuts::Star,
        };
        let separation = match self.separation {
            Some(SeparationName::All) => Separation::All,
            Some(SeparationName::Group) => Separation::ByGroup,
            Some(SeparationName::Recent) | None => Separation::Recent,
        };
        Method::Projection(Strategy::default().with_cuts(cuts).with_separation(separation))
    }
}

impl Arguments<ValleyOptions> {
    /// What the arguments ask of the review of the plans. Only a report pays for the extra solve
    /// that prices safety.
    pub fn checks(&self) -> Checks {
        Checks::default().with_sweep(self.options.safety.sweep()).with_price_safety(self.out.is_some())
    }
}

/// Reads and checks the case that the arguments name or ask to generate, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments<ValleyOptions>, bundled: &str) -> Result<ValleyModel, Failure> {
    let ValleyOptions { generate, plants, variable_heads, price_steps, .. } = arguments.options;
    let probability = arguments.options.safety.probability();
    let Some(scenarios) = generate else { return arguments.load(bundled, probability) };
    let sizes = ValleyGenerator::builder().plants(plants).scenarios(scenarios).seed(arguments.seed);
    let mut case = sizes.variable_heads(variable_heads).price_steps(price_steps).build().generate()?;
    case.risk = probability.map_or(case.risk, |safety| complement(safety.probability()));
    Ok(ValleyModel::new(&case)?)
}

/// Writes the deterministic equivalent to a file.
///
/// # Errors
/// If the valley is not convex, or the file cannot be written.
pub fn write_lp(model: &ValleyModel, path: &Path) -> Result<(), Failure> {
    folder::write_file(path, &model.deterministic_equivalent()?)
}

/// An observer of the solve, for the progress line.
#[deprecated(note = "pass `Arguments::progress` to `Model::plan`")]
pub fn progress() -> impl FnMut(ValleyProgress) {
    let mut observer = crate::progress::observer();
    move |progress| observer(Progress::new(progress.best, progress.bound))
}

/// Reviews and delivers the expected-value and the quantile plan.
///
/// # Errors
/// After printing, if there is no quantile plan.
#[deprecated(note = "call `ValleyModel::review`, then `Arguments::deliver` with `reports::valley`")]
pub fn show(
    arguments: &Arguments<ValleyOptions>,
    model: &ValleyModel,
    plans: &[ValleyOutcome; 2],
) -> Result<(), Failure> {
    let review = model.review(plans.clone(), arguments.options.method(), &arguments.checks(), &arguments.limits())?;
    arguments.deliver(reports::valley(model, &review))
}
