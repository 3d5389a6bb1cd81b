//! The linear system of an interior-point step, whose pattern is ordered once and factorised often:
//!
//! ```text
//! [ Q + D_x    Aᵀ  ] [ Δx ]
//! [    A     −D_s  ] [ Δy ]  =  right side,    with diagonal D ≥ 0.
//! ```
//!
//! A little is added to D. The matrix is then quasi-definite, and has an LDLᵀ factorisation in any
//! order (Vanderbei 1995). Iterative refinement takes most of that addition out again.

use super::largest;
use crate::LinearProgram;
use crate::interior::sparse;
use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

/// About the square root of the rounding error, which keeps the factors' growth within the digits.
const REGULARISATION: f64 = 1e-8;
const MAX_REFINEMENTS: usize = 3;
/// Rows with more entries than this times 10 √size are ordered last. Ordering them costs more.
const DENSE_ROW: f64 = 0.2;

pub(super) struct Kkt {
    /// The upper triangle, without the regularisation.
    matrix: CscMatrix,
    factors: QDLDLFactorisation,
    variables: usize,
    /// Where each diagonal entry stands among the matrix's values, and what Q has there.
    diagonal_positions: Vec<usize>,
    diagonal_of_curvature: Vec<f64>,
}

impl Kkt {
    pub fn new(program: &LinearProgram, curvature: &[(usize, usize, f64)]) -> Option<Self> {
        let (variables, size) = (program.variables.len(), program.variables.len() + program.rows.len());
        let mut entries = curvature.to_vec();
        entries.extend((0..size).map(|k| (k, k, 0.0)));
        for (row, column) in program.rows.iter().zip(variables..) {
            entries.extend(row.terms.iter().map(|&(j, a)| (j, column, a)));
        }
        let matrix = sparse(size, size, &entries);
        let diagonal_positions: Vec<usize> = matrix.colptr[1..].iter().map(|end| end - 1).collect();
        let settings = QDLDLSettings {
            logical: true,
            amd_dense_scale: DENSE_ROW,
            Dsigns: Some((0..size).map(|k| if k < variables { 1 } else { -1 }).collect()),
            ..QDLDLSettings::default()
        };
        Some(Self {
            factors: QDLDLFactorisation::new(&matrix, Some(settings)).ok()?,
            diagonal_of_curvature: diagonal_positions.iter().map(|&position| matrix.nzval[position]).collect(),
            matrix,
            variables,
            diagonal_positions,
        })
    }

    /// Takes D_x and then D_s.
    pub fn factorise(&mut self, diagonal: &[f64]) -> Option<()> {
        let mut regularised = Vec::with_capacity(diagonal.len());
        for (k, (&position, entry)) in self.diagonal_positions.iter().zip(diagonal).enumerate() {
            let sign = if k < self.variables { 1.0 } else { -1.0 };
            self.matrix.nzval[position] = self.diagonal_of_curvature[k] + sign * entry;
            regularised.push(self.matrix.nzval[position] + sign * REGULARISATION);
        }
        self.factors.update_values(&self.diagonal_positions, &regularised);
        self.factors.refactor().ok()
    }

    /// Refines until no equation is off by more than `tolerance`, or that stops helping.
    pub fn solve(&mut self, right_side: &[f64], tolerance: f64) -> Vec<f64> {
        let mut solution = right_side.to_vec();
        self.factors.solve(&mut solution);
        let mut last_error = f64::INFINITY;
        for _ in 0..if tolerance.is_finite() { MAX_REFINEMENTS } else { 0 } {
            let mut correction = self.residual(right_side, &solution);
            let error = largest(&correction);
            if error <= tolerance || error > 0.5 * last_error {
                break;
            }
            self.factors.solve(&mut correction);
            solution.iter_mut().zip(correction).for_each(|(value, correction)| *value += correction);
            last_error = error;
        }
        solution
    }

    fn residual(&self, right_side: &[f64], solution: &[f64]) -> Vec<f64> {
        let CscMatrix { colptr, rowval, nzval, .. } = &self.matrix;
        let mut residual = right_side.to_vec();
        for (column, &diagonal) in self.diagonal_positions.iter().enumerate() {
            let mut sum = nzval[diagonal] * solution[column];
            for (&row, entry) in rowval[colptr[column]..diagonal].iter().zip(&nzval[colptr[column]..diagonal]) {
                residual[row] -= entry * solution[column];
                sum += entry * solution[row];
            }
            residual[column] -= sum;
        }
        residual
    }
}
