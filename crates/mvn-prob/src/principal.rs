//! A factor that gives the first, most evenly spread, Sobol coordinates the most variance.
//!
//! A draw is ξ = F z for independent normals z and any F with F Fᵀ = R. For an orthogonal Q, F Q is such a factor
//! too. Q is built from one Householder reflection for each column, so that
//!
//! - the first columns are close to the principal components of R, which lowers the effective dimension, and
//! - the others are a pivoted Cholesky factor of the rest, whose zeros halve the cost of the product F z.

use crate::matrix::{Matrix, add_scaled, dot, index_of_max};
use nalgebra::DMatrix;

/// Columns that are principal components. Each is full, so more of them make every draw dearer.
const COMPONENTS: usize = 24;
/// Steps of the power method for each. Any rotation is a valid factor, so they need not have converged.
const POWER_STEPS: usize = 6;

/// The rotated factor F Q.
#[derive(Debug)]
pub(crate) struct PrincipalFactor {
    pub factor: Matrix,
    /// The number of leading entries of each row that are not zero.
    pub lengths: Vec<usize>,
}

impl PrincipalFactor {
    pub fn new(factor: &Matrix) -> Self {
        let mut factor = factor.clone();
        let mut lengths = vec![factor.columns(); factor.rows()];
        // The rows that still have entries from the current column on.
        let mut remaining: Vec<usize> = (0..factor.rows()).collect();
        for column in 0..factor.columns() {
            // 1. Start from the row with the most variance left.
            let variances = remaining.iter().map(|&i| dot(&factor[i][column..], &factor[i][column..]));
            let Some(pivot) = index_of_max(variances) else { break };
            let mut direction = factor[remaining[pivot]][column..].to_vec();

            // 2. For a principal component, turn it towards the leading singular vector of what is left.
            let is_component = column < COMPONENTS;
            if is_component {
                for _ in 0..POWER_STEPS {
                    direction = power_step(&factor, &remaining, column, &direction);
                }
            }

            // 3. Reflect the direction onto this column. If it is the pivot row itself, that row now ends here.
            factor.reflect_onto_axis(&direction, remaining.iter().copied());
            if !is_component {
                lengths[remaining.swap_remove(pivot)] = column + 1;
            }
        }
        Self { factor, lengths }
    }

    /// The factor with its principal components turned into those of the rows under these weights. The zeros stay.
    pub fn weighted(&self, weights: &[f64]) -> Self {
        let count = self.factor.columns().min(COMPONENTS);
        let components = DMatrix::from_fn(self.factor.rows(), count, |i, k| self.factor[i][k]);
        let scaled = DMatrix::from_fn(self.factor.rows(), count, |i, k| weights[i] * self.factor[i][k]);
        let eigen = components.tr_mul(&scaled).symmetric_eigen();
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let rotated = components * eigen.eigenvectors;
        let mut factor = self.factor.clone();
        for i in 0..factor.rows() {
            for (entry, &k) in factor[i].iter_mut().zip(&order) {
                *entry = rotated[(i, k)];
            }
        }
        Self { factor, lengths: self.lengths.clone() }
    }
}

/// Aᵀ A v/|v| for the direction v, where A is the part of the factor in `rows` and from `column` on.
fn power_step(factor: &Matrix, rows: &[usize], column: usize, direction: &[f64]) -> Vec<f64> {
    let length = dot(direction, direction).sqrt().max(f64::MIN_POSITIVE);
    let mut image = vec![0.0; direction.len()];
    for &i in rows {
        let row = &factor[i][column..];
        add_scaled(&mut image, dot(direction, row) / length, row);
    }
    image
}
