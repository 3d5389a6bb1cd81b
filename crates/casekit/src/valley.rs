//! Valley case files and their plans.

mod page;
mod show;

pub use show::show;

use crate::document::{Document, Entry};
use crate::progress::Observer;
use crate::safety::SafetyOptions;
use crate::{Arguments, Failure, folder};
use clap::ValueEnum;
use models::valley::{
    Cuts, MAX_RELEASES, Method, Node, Plant, Power, Price, Separation, Strategy, Valley, ValleyModel, ValleyProgress,
};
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

/// An observer of the solve, for the progress line and the report.
pub fn progress() -> impl FnMut(ValleyProgress) {
    let observer = Observer::new();
    move |progress| observer.tell(progress.best, progress.bound)
}

/// Reads and checks the case that the arguments name, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments<ValleyOptions>, bundled: &str) -> Result<ValleyModel, Failure> {
    arguments.read_case(bundled, |document| read(document, arguments.options.safety.asked().map(complement)))
}

/// One less this, without the trailing digits that the subtraction leaves.
fn complement(share: f64) -> f64 {
    ((1.0 - share) * 1e14).round() / 1e14
}

fn read(document: &Document<'_>, risk: Option<f64>) -> Result<ValleyModel, Failure> {
    let root = document.root().table(&["risk", "hours", "plant", "node"])?;
    let plants = root.get("plant")?.each(plant)?;
    let nodes = root.get("node")?;
    if nodes.length().unwrap_or(0).saturating_mul(plants.len()) > MAX_RELEASES {
        return Err(nodes.fault(&format!("has too many entries: nodes × plants may be at most {MAX_RELEASES}")));
    }
    let nodes = nodes.each(|entry| node(entry, plants.len()))?;
    let periods =
        std::iter::successors(nodes.len().checked_sub(1), |&own| nodes[own].parent.filter(|&parent| parent < own))
            .count();
    let hours = root.get("hours")?;
    let case = Valley::new(
        risk.map_or_else(|| root.get("risk")?.number(), Ok)?,
        if hours.length().is_some() { hours.numbers()? } else { hours.series(periods)? },
        plants,
        nodes,
    );
    ValleyModel::new(&case).map_err(|error| document.locate(error))
}

fn plant(entry: &Entry<'_>) -> Result<Plant, Failure> {
    let table = entry.table(&["name", "min", "max", "initial", "final_min", "flow_max", "power"])?;
    let terms = table.get("power")?.table(&["eta", "rho", "nu", "sigma", "level"])?;
    let (number, term) = (|key| table.get(key)?.number(), |key| terms.get(key)?.number());
    let mut power = Power::new(term("eta")?, term("rho")?, term("nu")?, term("sigma")?);
    power.level = terms.optional("level").map(|entry| entry.number()).transpose()?;
    let plant = Plant::new(
        table.get("name")?.text()?,
        number("min")?,
        number("max")?,
        number("initial")?,
        number("flow_max")?,
        power,
    );
    Ok(plant.with_final_min(number("final_min")?))
}

fn node(entry: &Entry<'_>, plants: usize) -> Result<Node, Failure> {
    let table = entry.table(&["parent", "probability", "inflow", "energy_min", "energy_max", "price"])?;
    // The other trees mark their root with −1.
    let parent = table.optional("parent").filter(|entry| entry.number().ok() != Some(-1.0));
    Ok(Node::new(
        parent.map(|entry| entry.count()).transpose()?,
        table.get("probability")?.number()?,
        table.get("inflow")?.series_by(plants, "plants")?,
        table.get("energy_min")?.number()?,
        table.get("energy_max")?.number()?,
        price(&table.get("price")?)?,
    ))
}

fn price(entry: &Entry<'_>) -> Result<Price, Failure> {
    let table = entry.table(&["intercept", "slope", "steps"])?;
    let step = |entry: &Entry<'_>| {
        let table = entry.table(&["up_to", "price"])?;
        Ok((table.get("up_to")?.number()?, table.get("price")?.number()?))
    };
    match (table.optional("steps"), table.optional("intercept").or(table.optional("slope"))) {
        (Some(_), Some(_)) => Err(entry.fault("must have either `steps`, or `intercept` and `slope`")),
        (Some(steps), None) => Ok(Price::Steps(steps.each(step)?)),
        (None, _) => {
            Ok(Price::Linear { intercept: table.get("intercept")?.number()?, slope: table.get("slope")?.number()? })
        }
    }
}

/// Writes the deterministic equivalent to a file.
///
/// # Errors
/// If the valley is not convex, or the file cannot be written.
pub fn write_lp(model: &ValleyModel, path: &Path) -> Result<(), Failure> {
    folder::write_file(path, &model.deterministic_equivalent()?)
}
