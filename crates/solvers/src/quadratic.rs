//! Concave quadratic objectives over linear constraints, by Clarabel's interior-point method.

use crate::{Error, LinearProgram};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus, ZeroConeT};

/// The optimum of a quadratic program.
#[derive(Debug, Clone, PartialEq)]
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
    program.validate()?;
    let n = program.variables.len();
    if let Some(&(index, ..)) = curvature.iter().find(|&&(i, j, entry)| i > j || j >= n || !entry.is_finite()) {
        return Err(Error::BadVariable { index, cause: "its curvature is not finite, or not in the upper triangle" });
    }

    // Clarabel takes equations, then inequalities of the form terms ≤ limit.
    let units: Vec<[(usize, f64); 1]> = (0..n).map(|j| [(j, 1.0)]).collect();
    let rows = program.rows.iter().map(|row| (&row.terms[..], row.lower, row.upper));
    let ranges =
        program.variables.iter().zip(&units).map(|(variable, unit)| (&unit[..], variable.lower, variable.upper));
    let (mut sides, mut inequalities) = (Vec::new(), Vec::new());
    for (origin, (terms, lower, upper)) in rows.chain(ranges).enumerate() {
        if lower == upper {
            sides.push((origin, terms, 1.0, upper));
        } else {
            let both = [(origin, terms, 1.0, upper), (origin, terms, -1.0, -lower)];
            inequalities.extend(both.into_iter().filter(|side| side.3.is_finite()));
        }
    }
    let cones = [ZeroConeT(sides.len()), NonnegativeConeT(inequalities.len())];
    sides.append(&mut inequalities);
    let entries = sides
        .iter()
        .enumerate()
        .flat_map(|(i, &(_, terms, sign, _))| terms.iter().map(move |&(j, a)| (i, j, sign * a)));
    let limits: Vec<f64> = sides.iter().map(|side| side.3).collect();
    let costs: Vec<f64> = program.variables.iter().map(|variable| -variable.gain).collect();

    let settings = DefaultSettings {
        verbose: false,
        max_iter: 100,
        presolve_enable: false,
        iterative_refinement_reltol: 1e-9,
        iterative_refinement_abstol: 1e-9,
        ..DefaultSettings::default()
    };
    let (quadratic, constraints) = (sparse(n, n, curvature.iter().copied()), sparse(sides.len(), n, entries));
    let mut solver = DefaultSolver::new(&quadratic, &costs, &constraints, &limits, &cones, settings)
        .map_err(|cause| Error::Failed { solver: "Clarabel", action: format!("load a program: {cause}") })?;
    solver.solve();
    if !matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved) {
        return Ok(None);
    }
    let mut prices = vec![0.0; program.rows.len() + n];
    for (&(origin, _, sign, _), dual) in sides.iter().zip(&solver.solution.z) {
        prices[origin] += sign * dual;
    }
    prices.truncate(program.rows.len());
    let values = solver.solution.x.iter().zip(&program.variables).map(|(x, v)| x.max(v.lower).min(v.upper)).collect();
    Ok(Some(QuadraticSolution { values, prices }))
}

fn sparse(rows: usize, columns: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> CscMatrix {
    let (at_rows, at_columns, values) = entries.collect();
    CscMatrix::new_from_triplets(rows, columns, at_rows, at_columns, values)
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
