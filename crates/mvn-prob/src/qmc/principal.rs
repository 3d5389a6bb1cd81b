//! A factor that gives the first, most even, Sobol coordinates the most variance.

use crate::matrix::{Matrix, add_scaled, dot, index_of_max};

/// Columns that are principal components. The rest are triangular, which halves their cost.
const COMPONENTS: usize = 24;
/// Any rotation is a valid factor, so the components need not have converged.
const POWER_STEPS: usize = 6;

#[derive(Debug)]
pub(crate) struct PrincipalFactor {
    pub factor: Matrix,
    /// The number of leading entries of each row that are not zero.
    pub lengths: Vec<usize>,
}

impl PrincipalFactor {
    pub fn new(factor: &Matrix) -> Self {
        let mut factor = factor.clone();
        let mut lengths = vec![factor.columns; factor.rows];
        let mut open: Vec<usize> = (0..factor.rows).collect();
        for column in 0..factor.columns {
            let variances = open.iter().map(|&i| dot(&factor[i][column..], &factor[i][column..]));
            let Some(longest) = index_of_max(variances) else { break };
            let mut direction = factor[open[longest]][column..].to_vec();
            for _ in 0..if column < COMPONENTS { POWER_STEPS } else { 0 } {
                let mut image = vec![0.0; direction.len()];
                let length = dot(&direction, &direction).sqrt().max(f64::MIN_POSITIVE);
                for &i in &open {
                    add_scaled(&mut image, dot(&direction, &factor[i][column..]) / length, &factor[i][column..]);
                }
                direction = image;
            }
            factor.align(&direction, open.iter().copied());
            if column >= COMPONENTS {
                lengths[open.swap_remove(longest)] = column + 1;
            }
        }
        Self { factor, lengths }
    }
}
