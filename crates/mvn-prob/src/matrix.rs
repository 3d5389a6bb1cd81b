//! The few dense operations on semidefinite matrices and their factors.

use std::ops::{Index, IndexMut};

/// A conditional variance below this, of a unit variance, is rounding noise.
pub(crate) const ZERO_VARIANCE: f64 = 1e-14;
/// How far from semidefinite a correlation matrix may be through rounding.
const INDEFINITE: f64 = 1e-8;

/// Row-major; indexing gives a row.
#[derive(Debug, Clone, Default)]
pub(crate) struct Matrix {
    pub rows: usize,
    pub columns: usize,
    entries: Vec<f64>,
}

impl Index<usize> for Matrix {
    type Output = [f64];
    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }
}

impl IndexMut<usize> for Matrix {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.columns..][..self.columns]
    }
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: vec![0.0; rows * columns] }
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for i in 0..rows {
            entries.extend((0..columns).map(|j| entry(i, j)));
        }
        Self { rows, columns, entries }
    }

    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    /// Pivoted Cholesky factor F of a correlation matrix, with F Fᵀ = self and as many columns as
    /// the rank. Also gives a row at which the matrix is not semidefinite, if there is one.
    pub fn semidefinite_factor(&self) -> (Self, Option<usize>) {
        let n = self.rows;
        let mut factor = Self::zeros(n, n);
        let mut variance: Vec<f64> = (0..n).map(|i| self[i][i]).collect();
        let mut open: Vec<usize> = (0..n).collect();
        let mut rank = 0;
        while let Some(best) = index_of_max(open.iter().map(|&i| variance[i])) {
            if variance[open[best]] <= ZERO_VARIANCE {
                break;
            }
            let pivot = open.swap_remove(best);
            let std = variance[pivot].sqrt();
            for &i in &open {
                let entry = (self[pivot][i] - dot(&factor[i][..rank], &factor[pivot])) / std;
                factor[i][rank] = entry;
                variance[i] -= entry * entry;
            }
            factor[pivot][rank] = std;
            rank += 1;
        }
        let unexplained = |i: usize, j: usize| self[i][j] - dot(&factor[i][..rank], &factor[j]);
        let fault = open.iter().copied().find(|&i| !open.iter().all(|&j| unexplained(i, j).abs() <= INDEFINITE));
        (Self::from_fn(n, rank, |i, j| factor[i][j]), fault)
    }

    /// Reflects the last `direction.len()` columns of `rows` so that `direction` falls on the first
    /// of those columns, with a positive sign. Products of rows are unchanged.
    pub fn align(&mut self, direction: &[f64], rows: impl Iterator<Item = usize>) {
        let first = self.columns - direction.len();
        let sign = 1f64.copysign(direction[0]);
        let mut normal = direction.to_vec();
        normal[0] += sign * dot(direction, direction).sqrt();
        let half_square = 0.5 * dot(&normal, &normal);
        if half_square == 0.0 {
            return;
        }
        for i in rows {
            let tail = &mut self[i][first..];
            add_scaled(tail, -dot(tail, &normal) / half_square, &normal);
            tail[0] *= -sign;
        }
    }

    /// Solves self × x = rhs for a positive definite matrix, of which the lower triangle is read.
    pub fn solve_definite(mut self, mut rhs: Vec<f64>) -> Option<Vec<f64>> {
        for i in 0..self.rows {
            for j in 0..i {
                self[i][j] = (self[i][j] - dot(&self[i][..j], &self[j])) / self[j][j];
            }
            let variance = self[i][i] - dot(&self[i][..i], &self[i]);
            self[i][i] = (variance > 0.0).then(|| variance.sqrt())?;
            rhs[i] = (rhs[i] - dot(&self[i][..i], &rhs)) / self[i][i];
        }
        for i in (0..self.rows).rev() {
            rhs[i] /= self[i][i];
            let solved = rhs[i];
            add_scaled(&mut rhs[..i], -solved, &self[i]);
        }
        Some(rhs)
    }
}

/// Dot product over the length of `a`. Eight partial sums let the compiler vectorise it.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[inline]
pub(crate) fn add_scaled(target: &mut [f64], scale: f64, source: &[f64]) {
    for (t, s) in target.iter_mut().zip(source) {
        *t += scale * s;
    }
}

pub(crate) fn index_of_max(values: impl Iterator<Item = f64>) -> Option<usize> {
    values.enumerate().reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|(i, _)| i)
}
