//! An interior-point method for large, sparse and well scaled linear and quadratic programs.
//!
//! Over a long horizon the simplex method takes time in proportion to the square of the periods,
//! and Clarabel spends most of its own on the variables' ranges, each of which is a row to it. This
//! method keeps the ranges on the diagonal, and its time grows about linearly. It gives up readily,
//! so that its caller can turn to one of those two.

mod kkt;
mod path;
mod presolve;

use crate::quadratic::check_curvature;
use crate::{Error, LinearProgram};
use path::{CentralPath, End};
use presolve::Presolved;

/// How [`maximise_sparse`] ended.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum SparseOutcome {
    /// Solved, to about 1e-9.
    Optimal(SparseSolution),
    /// A combination of the rows shows that no point meets them all.
    Infeasible,
    /// It was stopped, or did not converge. The program may be unbounded, or badly scaled.
    Unsolved,
}

/// An optimum in the middle of all optima, and so in general no vertex.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SparseSolution {
    /// The value of each variable.
    pub values: Vec<f64>,
    /// What the objective gains for each unit by which a row's limits are raised.
    pub prices: Vec<f64>,
    /// No point has a higher objective than this.
    pub bound: f64,
}

/// Maximises the program's objective minus ½ xᵀQx, with integer variables taken as continuous.
///
/// `curvature` is Q as in [`maximise_quadratic`](crate::maximise_quadratic), and may be empty. The
/// variables and the rows' coefficients should be of the order of 1. `stop` is asked before each step.
///
/// # Errors
/// If the program or an entry of Q is not well formed.
pub fn maximise_sparse(
    program: &LinearProgram,
    curvature: &[(usize, usize, f64)],
    stop: impl Fn() -> bool,
) -> Result<SparseOutcome, Error> {
    program.validate()?;
    check_curvature(program, curvature)?;
    let Some(presolved) = Presolved::new(program, curvature) else { return Ok(SparseOutcome::Infeasible) };
    Ok(match CentralPath::new(&presolved.program, &presolved.curvature).follow(stop) {
        End::Optimal { values, prices, gap } => {
            let (values, prices) = presolved.restore(&values, &prices);
            let penalty = 0.5 * dot(&values, &times_curvature(curvature, &values));
            SparseOutcome::Optimal(SparseSolution { bound: program.objective(&values) - penalty + gap, values, prices })
        }
        End::Infeasible => SparseOutcome::Infeasible,
        End::Unsolved => SparseOutcome::Unsolved,
    })
}

/// Q x, for the upper triangle of Q.
fn times_curvature(curvature: &[(usize, usize, f64)], values: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; values.len()];
    for &(i, j, entry) in curvature {
        product[i] += entry * values[j];
        if i != j {
            product[j] += entry * values[i];
        }
    }
    product
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| most.max(value.abs()))
}

#[cfg(test)]
mod tests;
