//! Concave quadratic objectives over linear constraints, by Clarabel's interior-point method:
//!
//! ```text
//! maximise cᵀx − ½ xᵀQx   subject to   row lower ≤ Ax ≤ row upper,   lower ≤ x ≤ upper.
//! ```
//!
//! c holds the gains, and the curvature Q is positive semidefinite.

use crate::certificate::Judge;
use crate::interior::{StandardForm, Stop};
use crate::units::{Sizing, Target, Units};
use crate::{Error, LinearProgram};
use clarabel::solver::{DefaultSettings, SolverStatus};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Each step's linear system is refined to this error, absolute and relative. That is finer than the
/// 1e-8 to which the program is solved, and takes fewer refinements than Clarabel's default.
const REFINEMENT_TOLERANCE: f64 = 1e-9;

/// A point may break a row by this share of its size. Clarabel aims at 1e-8, and settles for this.
const FEASIBILITY_TOLERANCE: f64 = 1e-4;

/// The optimum of a quadratic program.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QuadraticSolution {
    /// The value of each variable.
    pub values: Vec<f64>,
    /// What the objective gains for each unit by which a row's limits are raised.
    pub prices: Vec<f64>,
}

/// Maximises the program's objective minus ½ xᵀQx, with integer variables taken as continuous.
///
/// `curvature` lists the entries (i, j, Qᵢⱼ) with i ≤ j of a positive semidefinite Q. The result is
/// `None` if no optimum was found, which is no proof that there is none.
///
/// # Errors
/// If the program or an entry of Q is not well formed.
pub fn maximise_quadratic(
    program: &LinearProgram,
    curvature: &[(usize, usize, f64)],
) -> Result<Option<QuadraticSolution>, Error> {
    maximise_quadratic_until(program, curvature, || false)
}

/// As [`maximise_quadratic`], giving up once `stop` says so. That is asked before each step.
///
/// # Errors
/// As [`maximise_quadratic`].
pub fn maximise_quadratic_until(
    program: &LinearProgram,
    curvature: &[(usize, usize, f64)],
    stop: impl Fn() -> bool + Send + Sync + 'static,
) -> Result<Option<QuadraticSolution>, Error> {
    program.validate()?;
    check_curvature(program, curvature)?;
    let stop: Stop = Arc::new(stop);
    let cautious = Units::measure(program, Sizing::Cautious, Target::InteriorPoint);
    let judge = Judge { program, units: &cautious };
    let is_feasible = |found: &QuadraticSolution| judge.is_feasible(&found.values, FEASIBILITY_TOLERANCE);
    if let Some(found) = solve_in(cautious.clone(), program, curvature, &stop)?.filter(is_feasible) {
        return Ok(Some(found));
    }
    let by_limits = Units::measure(program, Sizing::ByLimits, Target::InteriorPoint);
    if by_limits == cautious || stop() {
        return Ok(None);
    }
    Ok(solve_in(by_limits, program, curvature, &stop)?.filter(is_feasible))
}

fn solve_in(
    mut units: Units,
    program: &LinearProgram,
    curvature: &[(usize, usize, f64)],
    stop: &Stop,
) -> Result<Option<QuadraticSolution>, Error> {
    let in_units = |&(i, j, entry): &(usize, usize, f64)| (i, j, entry * units.variables[i] * units.variables[j]);
    let mut curvature: Vec<(usize, usize, f64)> = curvature.iter().map(in_units).collect();
    if program.variables.iter().all(|variable| variable.gain == 0.0) {
        units.objective = units.target.unit_for(curvature.iter().map(|(.., entry)| entry.abs()).fold(0.0, f64::max));
    }
    curvature.iter_mut().for_each(|(.., entry)| *entry /= units.objective);

    let scaled = units.scaled(program);
    let standard = StandardForm::new(&scaled);
    let settings = DefaultSettings {
        iterative_refinement_reltol: REFINEMENT_TOLERANCE,
        iterative_refinement_abstol: REFINEMENT_TOLERANCE,
        ..DefaultSettings::default()
    };
    let solution = standard.solve(&curvature, settings, stop)?;
    let solved = matches!(solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved);
    Ok(solved.then(|| QuadraticSolution {
        values: units.user_values(&standard.values(&solution)),
        prices: units.user_prices(&standard.duals(&solution.z).row_prices),
    }))
}

/// Checks the entries of Q, but not that it is positive semidefinite.
pub(crate) fn check_curvature(program: &LinearProgram, curvature: &[(usize, usize, f64)]) -> Result<(), Error> {
    let cause = "its curvature is not finite, or not in the upper triangle";
    let fault = curvature.iter().find(|&&(i, j, entry)| i > j || j >= program.variables.len() || !entry.is_finite());
    fault.map_or(Ok(()), |&(index, ..)| Err(Error::BadVariable { index, cause }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn projects_onto_a_half_plane_at_its_price() {
        let mut program = LinearProgram::default();
        let (x, y) = (program.add_variable(3.0, 0.0..=9.0), program.add_variable(1.0, -9.0..=9.0));
        program.add_row([(x, 1.0), (y, 1.0)], f64::NEG_INFINITY..=1.0);
        let solution = maximise_quadratic(&program, &[(x, x, 1.0), (y, y, 1.0)]).unwrap().unwrap();
        for (found, right) in [(solution.values[x], 1.5), (solution.values[y], -0.5), (solution.prices[0], 1.5)] {
            assert!((found - right).abs() < 1e-6, "{solution:?}");
        }
        program.add_row([(x, 1.0)], 10.0..=11.0);
        assert_eq!(maximise_quadratic(&program, &[]), Ok(None));
    }
}
