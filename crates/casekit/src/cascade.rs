//! The command line of a cascade.

use crate::arguments::Arguments;
use crate::failure::Failure;
use crate::terminal;
use cases::inflows::Paths;
use models::Outcome;
use models::cascade::{Cascade, CascadeModel, Releases};
use models::review::{Checks, Selection};
use std::path::Path;

/// Reads and checks the case that the arguments name, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments, bundled: &str) -> Result<CascadeModel, Failure> {
    arguments.load(bundled, arguments.options.safety.below_one()?)
}

/// What the arguments ask of the review, with the inflows of `--follow`.
///
/// # Errors
/// If those do not fit the case.
pub fn checks(arguments: &Arguments, model: &CascadeModel) -> Result<Checks, Failure> {
    Ok(arguments.checks().with_follow(paths_to_follow(arguments.options.follow.as_deref(), model.case())?))
}

/// Reads the file of `--follow`, and warns of what is doubtful in it.
pub(crate) fn paths_to_follow(file: Option<&Path>, case: &Cascade) -> Result<Paths, Failure> {
    let Some(file) = file else { return Ok(Vec::new()) };
    let (paths, doubts) = cases::inflows::read_with_doubts(file, case)?;
    doubts.iter().for_each(|doubt| terminal::say(&format!("warning: {doubt}")));
    Ok(paths)
}

/// Reviews and delivers the expected-value, individual, joint and maximum-probability plans.
///
/// # Errors
/// After printing, if there is no joint plan.
#[deprecated(note = "call `CascadeModel::review`, then `Arguments::deliver` with `reports::cascade`")]
pub fn show(arguments: &Arguments, model: &CascadeModel, plans: &[Outcome<Releases>; 4]) -> Result<(), Failure> {
    #[expect(deprecated)]
    show_selection(arguments, model, plans.clone().map(Some))
}

/// As [`show`], for the plans that were asked for.
///
/// # Errors
/// After printing, if the joint plan was asked for and there is none.
#[deprecated(note = "call `CascadeModel::review`, then `Arguments::deliver` with `reports::cascade`")]
pub fn show_selection(arguments: &Arguments, model: &CascadeModel, plans: Selection<Releases>) -> Result<(), Failure> {
    let review = model.review(plans, &checks(arguments, model)?, &arguments.settings())?;
    arguments.deliver(reports::cascade(model, &review, arguments.seed))
}
