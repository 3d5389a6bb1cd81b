//! The few dense operations on semidefinite matrices and their factors.
//!
//! Each row of a factor F belongs to a coordinate, ξᵢ = Fᵢ · z, and every method reads it as a slice. So the storage
//! is nalgebra's matrix of the transpose, whose columns are contiguous. nalgebra also solves definite systems. Its
//! Cholesky factor refuses a singular matrix, so the pivoted one is built here, from dot products and sums of rows.

use nalgebra::{DMatrix, DVector};
use std::ops::{Index, IndexMut};

/// A conditional variance below this, of a unit variance, is rounding noise.
pub(crate) const ZERO_VARIANCE: f64 = 1e-14;
/// What a factor may leave unexplained of a correlation.
const INDEFINITE_TOLERANCE: f64 = 1e-8;
/// The variances of a noise that makes a rounded matrix definite. The first is how negative an eigenvalue may be.
const SHIFTS: [f64; 4] = [1.001e-8, 1e-9, 1e-10, 1e-12];
/// Independent partial sums of a dot product, which let the compiler vectorise it.
const PARTIAL_SUMS: usize = 8;

/// Row-major; indexing gives a row.
#[derive(Debug, Clone, Default)]
pub(crate) struct Matrix {
    transpose: DMatrix<f64>,
}

/// The outcome of [`Matrix::pivoted_cholesky`].
pub(crate) struct PivotedCholesky {
    /// F with F Fᵀ = R and as many columns as the rank. The rows keep their order, so it is not triangular.
    pub factor: Matrix,
    /// A row at which R is not semidefinite, if there is one.
    pub indefinite_row: Option<usize>,
}

impl Index<usize> for Matrix {
    type Output = [f64];
    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.entries()[row * self.columns()..][..self.columns()]
    }
}

impl IndexMut<usize> for Matrix {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        let columns = self.columns();
        &mut self.transpose.as_mut_slice()[row * columns..][..columns]
    }
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        // Zeroed pages from the allocator cost nothing until they are written.
        Self { transpose: DMatrix::from_vec(columns, rows, vec![0.0; rows * columns]) }
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { transpose: DMatrix::from_fn(columns, rows, |j, i| entry(i, j)) }
    }

    /// The correlation matrix, from the upper triangle of a covariance. Coordinates without variance count as
    /// independent of the rest.
    pub fn correlation(std: &[f64], covariance: impl Fn(usize, usize) -> f64) -> Self {
        Self::from_fn(std.len(), std.len(), |i, j| {
            let (i, j) = (i.min(j), i.max(j));
            if i == j {
                1.0
            } else if std[i] == 0.0 || std[j] == 0.0 {
                0.0
            } else {
                (covariance(i, j) / std[i] / std[j]).clamp(-1.0, 1.0)
            }
        })
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.transpose.ncols()
    }

    #[inline]
    pub fn columns(&self) -> usize {
        self.transpose.nrows()
    }

    /// All entries, row by row.
    #[inline]
    pub fn entries(&self) -> &[f64] {
        self.transpose.as_slice()
    }

    /// A factor of a correlation matrix R, or a row at which R is more than rounding away from semidefinite.
    ///
    /// Small pivots magnify the rounding of R, so a tiny negative eigenvalue can leave a large remainder. The factor is
    /// then that of (R + δ I)/(1 + δ), for the smallest δ of [`SHIFTS`] that makes it definite.
    pub fn semidefinite_factor(&self) -> Result<Self, usize> {
        let PivotedCholesky { factor, indefinite_row } = self.pivoted_cholesky();
        let Some(row) = indefinite_row else { return Ok(factor) };
        SHIFTS.into_iter().map_while(|shift| self.shifted_factor(shift)).last().ok_or(row)
    }

    /// A factor of a matrix that comes from a semidefinite one, whose rounding may have been magnified on the way.
    pub fn nearest_factor(&self) -> Self {
        // Beyond the dimension, a shift makes any matrix of correlations definite.
        let mut shifts = (1..=12).map(|digits| SHIFTS[0] * 10f64.powi(digits));
        let factor = self.semidefinite_factor().ok().or_else(|| shifts.find_map(|shift| self.shifted_factor(shift)));
        factor.unwrap_or_else(|| self.pivoted_cholesky().factor)
    }

    fn shifted_factor(&self, shift: f64) -> Option<Self> {
        let n = self.rows();
        let shifted = Self::from_fn(n, n, |i, j| if i == j { 1.0 } else { self[i][j] / (1.0 + shift) });
        Some(shifted.pivoted_cholesky().factor).filter(|factor| factor.columns() == n)
    }

    /// Factorises a correlation matrix R, which may be singular.
    ///
    /// ```text
    /// Fᵢₖ = (Rₚᵢ − Σ_{j<k} Fᵢⱼ Fₚⱼ)/√vₚ,    vᵢ = Rᵢᵢ − Σ_{j<k} Fᵢⱼ²,
    /// ```
    ///
    /// where the pivot p of column k is the row with the largest conditional variance v.
    pub fn pivoted_cholesky(&self) -> PivotedCholesky {
        let n = self.rows();
        let mut factor = Self::zeros(n, n);
        let mut variance: Vec<f64> = (0..n).map(|i| self[i][i]).collect();
        let mut remaining: Vec<usize> = (0..n).collect();
        let mut rank = 0;

        // 1. Add columns until no variance is left.
        while let Some(largest) = index_of_max(remaining.iter().map(|&i| variance[i])) {
            if variance[remaining[largest]] <= ZERO_VARIANCE {
                break;
            }
            let pivot = remaining.swap_remove(largest);
            let std = variance[pivot].sqrt();
            for &i in &remaining {
                let entry = (self[pivot][i] - dot(&factor[i][..rank], &factor[pivot])) / std;
                factor[i][rank] = entry;
                variance[i] -= entry * entry;
            }
            factor[pivot][rank] = std;
            rank += 1;
        }

        // 2. The Schur complement of the remaining rows has no positive diagonal. If R is semidefinite, it is zero.
        let schur_entry = |i: usize, j: usize| self[i][j] - dot(&factor[i][..rank], &factor[j]);
        let is_zero_row = |i: usize| remaining.iter().all(|&j| schur_entry(i, j).abs() <= INDEFINITE_TOLERANCE);
        let indefinite_row = remaining.iter().copied().find(|&i| !is_zero_row(i));
        PivotedCholesky { factor: Self::from_fn(n, rank, |i, j| factor[i][j]), indefinite_row }
    }

    /// Applies to the last `direction.len()` columns of `rows` the Householder reflection that takes `direction`
    /// onto the first of those columns, with a positive sign. Products of these rows are unchanged.
    pub fn reflect_onto_axis(&mut self, direction: &[f64], rows: impl Iterator<Item = usize>) {
        let first = self.columns() - direction.len();
        // The normal of the mirror is d ± |d| e₁, with the sign for which nothing cancels.
        let sign = 1f64.copysign(direction[0]);
        let mut normal = direction.to_vec();
        normal[0] += sign * dot(direction, direction).sqrt();
        let half_square = 0.5 * dot(&normal, &normal);
        if half_square == 0.0 {
            return;
        }
        for i in rows {
            let row = &mut self[i][first..];
            add_scaled(row, -dot(row, &normal) / half_square, &normal);
            // The reflection takes d to ∓|d| e₁.
            row[0] *= -sign;
        }
    }

    /// Solves self × x = rhs for a symmetric matrix. `None` if it is not positive definite.
    pub fn solve_definite(self, rhs: Vec<f64>) -> Option<Vec<f64>> {
        let mut solution = DVector::from_vec(rhs);
        self.transpose.cholesky()?.solve_mut(&mut solution);
        Some(solution.data.into())
    }
}

/// The dot product over the length of `a`; `b` may be longer.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<PARTIAL_SUMS>();
    let (b_chunks, b_rest) = b[..a.len()].as_chunks::<PARTIAL_SUMS>();
    let mut sums = [0.0; PARTIAL_SUMS];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..PARTIAL_SUMS {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// target ← target + scale × source, over the shorter of the two.
#[inline]
pub(crate) fn add_scaled(target: &mut [f64], scale: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += scale * source;
    }
}

/// The position of the first of the largest values; `None` if there are none.
pub(crate) fn index_of_max(values: impl Iterator<Item = f64>) -> Option<usize> {
    let mut values = values.enumerate();
    let (mut best_index, mut best_value) = values.next()?;
    for (index, value) in values {
        if value > best_value {
            best_index = index;
            best_value = value;
        }
    }
    Some(best_index)
}
