//! The nearest correlation matrix to one that rounding, or estimating it pair by pair, has made indefinite.
//!
//! This is the method of Higham (2002), "Computing the nearest correlation matrix: a problem from finance". It
//! projects in turn onto the semidefinite matrices and onto those with a unit diagonal, with Dykstra's correction S:
//!
//! ```text
//! X = the positive part of Y − S,    S ← X − (Y − S),    Y ← X with ones on its diagonal.
//! ```
//!
//! The last X is scaled to a unit diagonal, so the result is valid however early the iteration ends.

use crate::matrix::Matrix;
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

/// The iteration ends when the diagonal of X is within this share of the first distance from 1.
const TOLERANCE: f64 = 1e-7;
/// The rounding of that diagonal, for each row.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Convergence is linear, and this many steps are usually plenty.
const MAX_STEPS: usize = 500;
/// Steps × dimension³, which take some seconds. A large matrix gets at least one step, and ends near the nearest.
const MAX_WORK: usize = 1 << 31;

/// How far [`Gaussian::repaired`](crate::Gaussian::repaired) moved the correlations. The variances stay.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Repair {
    /// The largest change of one correlation; 0 if the matrix was accepted as it is.
    pub largest_change: f64,
    /// The root of the sum of all squared changes: the distance in the Frobenius norm.
    pub distance: f64,
}

/// The valid correlation that is nearest to `given`, which has a unit diagonal and need not be symmetric.
pub(crate) fn nearest_correlation(given: &Matrix) -> (Matrix, Repair) {
    let n = given.rows();
    let mut unit_diagonal = DMatrix::from_fn(n, n, |i, j| 0.5 * (given[i][j] + given[j][i]));
    let mut correction = DMatrix::zeros(n, n);
    let mut semidefinite = unit_diagonal.clone();
    let mut first_distance = None;
    for _ in 0..(MAX_WORK / n.pow(3)).clamp(1, MAX_STEPS) {
        // 1. Remove the negative eigenvalues. Their part is the next correction.
        let corrected = &unit_diagonal - &correction;
        let mut eigen = corrected.clone().symmetric_eigen();
        eigen.eigenvalues.apply(|value| *value = (-*value).max(0.0));
        correction = eigen.recompose();
        semidefinite = corrected + &correction;

        // 2. Restore the diagonal.
        let distance = semidefinite.diagonal().add_scalar(-1.0).amax();
        if distance <= TOLERANCE * *first_distance.get_or_insert(distance) + ROUNDING * n as f64 {
            break;
        }
        unit_diagonal.copy_from(&semidefinite);
        unit_diagonal.fill_diagonal(1.0);
    }
    let std: Vec<f64> = semidefinite.diagonal().iter().map(|variance| variance.max(0.0).sqrt()).collect();
    let nearest = Matrix::correlation(&std, |i, j| semidefinite[(i, j)]);
    let changes = nearest.entries().iter().zip(given.entries()).map(|(new, old)| (new - old).abs());
    let repair =
        Repair { largest_change: changes.clone().fold(0.0, f64::max), distance: changes.fold(0.0, f64::hypot) };
    (nearest, repair)
}
