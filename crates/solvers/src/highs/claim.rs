//! Runs HiGHS once, and reads what it claims. Nothing here is checked yet, and all is in the solver's units.

use super::raw::{self, Listener, SendModel};
use highs::{HighsModelStatus, HighsSolutionStatus, SolvedModel};

pub(super) enum Claim {
    /// The prices mean nothing if there are integers.
    Optimal { values: Vec<f64>, bound: f64, row_prices: Vec<f64>, reduced_gains: Vec<f64> },
    /// By a limit or a flag. Only a branch-and-bound has a bound by then.
    Stopped { values: Option<Vec<f64>>, bound: f64 },
    /// With multipliers of the rows, if HiGHS has them.
    Infeasible { ray: Option<Vec<f64>> },
    /// Or perhaps infeasible.
    Unbounded,
    /// HiGHS gave up.
    Nothing,
}

/// How to read a run.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub has_integers: bool,
    /// Whether the multipliers that show infeasibility are worth another solve.
    pub insists_on_ray: bool,
}

/// Gives the model back, unless an error has destroyed it.
pub(super) fn run(model: SendModel, listener: Option<&Listener<'_>>, reading: Reading) -> (Option<SendModel>, Claim) {
    let Ok(mut solved) = raw::solve(model.0, listener) else { return (None, Claim::Nothing) };
    let claim = match HighsModelStatus::try_from(raw::model_status(&solved)) {
        Ok(HighsModelStatus::Optimal) => optimum(&solved, reading.has_integers).unwrap_or(Claim::Nothing),
        Ok(
            HighsModelStatus::ReachedTimeLimit
            | HighsModelStatus::ReachedInterrupt
            | HighsModelStatus::ReachedSolutionLimit,
        ) => stopped(&solved, reading.has_integers),
        Ok(HighsModelStatus::Infeasible) if reading.has_integers => Claim::Infeasible { ray: None },
        Ok(HighsModelStatus::Infeasible) => {
            Claim::Infeasible { ray: raw::dual_ray(&mut solved, reading.insists_on_ray) }
        }
        Ok(HighsModelStatus::Unbounded | HighsModelStatus::UnboundedOrInfeasible) => Claim::Unbounded,
        _ => Claim::Nothing,
    };
    (Some(SendModel(solved.into())), claim)
}

fn optimum(solved: &SolvedModel, has_integers: bool) -> Option<Claim> {
    // `get_solution` gives zeros, and no error, if there is no solution.
    primal_status(solved).filter(|status| *status != HighsSolutionStatus::None)?;
    let name = if has_integers { c"mip_dual_bound" } else { c"objective_function_value" };
    let solution = solved.get_solution();
    Some(Claim::Optimal {
        values: solution.columns().to_vec(),
        bound: solved.double_info_value(name).ok()?,
        row_prices: solution.dual_rows().to_vec(),
        reduced_gains: solution.dual_columns().to_vec(),
    })
}

fn stopped(solved: &SolvedModel, has_integers: bool) -> Claim {
    let status = primal_status(solved);
    let values = (status == Some(HighsSolutionStatus::Feasible)).then(|| solved.get_solution().columns().to_vec());
    let bound = if has_integers && status.is_some() { solved.double_info_value(c"mip_dual_bound").ok() } else { None };
    Claim::Stopped { values, bound: bound.filter(|bound| bound.is_finite()).unwrap_or(f64::INFINITY) }
}

/// `None` if HiGHS has no info values at all. The `highs` crate then gives −1 for each of them, which
/// must not be taken for a bound, and on which its `primal_solution_status` panics.
fn primal_status(solved: &SolvedModel) -> Option<HighsSolutionStatus> {
    let status = solved.int_info_value(c"primal_solution_status").ok()?;
    i32::try_from(status).ok()?.try_into().ok()
}
