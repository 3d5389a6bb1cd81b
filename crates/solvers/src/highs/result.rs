//! Reads the status, the solution and the bound out of a solved model.

use super::outcome::Outcome;
use super::raw::{self, failed};
use crate::Error;
use highs::{HighsModelStatus, HighsSolutionStatus, Solution, SolvedModel};

/// What one run of HiGHS found.
pub(super) struct RunResult {
    pub outcome: Outcome,
    /// The primal and dual solution, if it is optimal.
    pub optimum: Option<Solution>,
}

impl RunResult {
    /// Fails if HiGHS ended without an answer.
    pub fn read(solved: &SolvedModel, has_integers: bool) -> Result<Self, Error> {
        let status = raw::model_status(solved);
        let outcome = match HighsModelStatus::try_from(status) {
            Ok(HighsModelStatus::Optimal) => return Self::optimal(solved, has_integers),
            Ok(
                HighsModelStatus::ReachedTimeLimit
                | HighsModelStatus::ReachedInterrupt
                | HighsModelStatus::ReachedSolutionLimit,
            ) => stopped(solved, has_integers),
            Ok(HighsModelStatus::Infeasible) => Outcome::Infeasible,
            Ok(HighsModelStatus::Unbounded) => Outcome::Unbounded,
            _ => return Err(failed(&format!("solve a program (model status {status})"))),
        };
        Ok(Self { outcome, optimum: None })
    }

    fn optimal(solved: &SolvedModel, has_integers: bool) -> Result<Self, Error> {
        // `get_solution` gives zeros, and no error, if there is no solution.
        if primal_status(solved).is_none_or(|status| status == HighsSolutionStatus::None) {
            return Err(failed("give its solution"));
        }
        let name = if has_integers { c"mip_dual_bound" } else { c"objective_function_value" };
        let bound = solved.double_info_value(name).map_err(|_| failed("give its bound"))?;
        let optimum = solved.get_solution();
        Ok(Self { outcome: Outcome::Optimal { values: optimum.columns().to_vec(), bound }, optimum: Some(optimum) })
    }
}

/// What is known of a solve that was cut short. Only a branch-and-bound has a bound by then.
fn stopped(solved: &SolvedModel, has_integers: bool) -> Outcome {
    let status = primal_status(solved);
    let values = (status == Some(HighsSolutionStatus::Feasible)).then(|| solved.get_solution().columns().to_vec());
    let bound = if has_integers && status.is_some() { solved.double_info_value(c"mip_dual_bound").ok() } else { None };
    Outcome::TimeLimit { values, bound: bound.unwrap_or(f64::INFINITY) }
}

/// `None` if HiGHS has no info values at all. The `highs` crate then gives −1 for each of them, which
/// must not be taken for a bound, and on which its `primal_solution_status` panics.
fn primal_status(solved: &SolvedModel) -> Option<HighsSolutionStatus> {
    let status = solved.int_info_value(c"primal_solution_status").ok()?;
    i32::try_from(status).ok()?.try_into().ok()
}
