//! The Cholesky factor of a banded correlation matrix, which is a moving average of the shocks.

use crate::Error;
use crate::matrix::{add_scaled, dot};

/// A period whose variance given its past is below this has no shock of its own.
const NO_SHOCK: f64 = 1e-12;
/// The factor by which the ridge on the diagonal grows between attempts.
const RIDGE_GROWTH: f64 = 100.0;

/// A lower triangular matrix. Each row lists the entries of its band, ending on the diagonal.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Band {
    pub rows: Vec<Vec<f64>>,
    /// How far below the diagonal the band reaches.
    pub lags: usize,
}

impl Band {
    /// How far from semidefinite a correlation may be through rounding.
    pub const ROUNDING: f64 = 1e-8;

    /// Factorises the matrix with ones on its diagonal and `below(row, column)` in its band.
    ///
    /// The periods must keep their order, so there is no pivoting. Where that makes a nearly
    /// singular matrix break down, a ridge of at most about `slack` is added to its diagonal.
    pub fn cholesky(
        periods: usize,
        lags: usize,
        below: impl Fn(usize, usize) -> f64,
        slack: f64,
    ) -> Result<Self, Error> {
        let mut ridge = 0.0;
        loop {
            match Self::with_ridge(periods, lags, &below, ridge) {
                Err(_) if ridge < slack => ridge = (RIDGE_GROWTH * ridge.max(NO_SHOCK)).min(slack),
                result => return result,
            }
        }
    }

    fn with_ridge(periods: usize, lags: usize, below: impl Fn(usize, usize) -> f64, ridge: f64) -> Result<Self, Error> {
        let mut rows: Vec<Vec<f64>> = Vec::with_capacity(periods);
        for period in 0..periods {
            let breakdown = Err(Error::NotPositiveSemidefinite { index: period });
            let mut row = Vec::with_capacity(period.min(lags) + 1);
            for (earlier, above) in rows.iter().enumerate().skip(period.saturating_sub(lags)) {
                let diagonal = above.len() - 1;
                let unexplained = below(period, earlier) / (1.0 + ridge) - dot(&row, &above[diagonal - row.len()..]);
                if above[diagonal] == 0.0 && unexplained.abs() > Self::ROUNDING {
                    return breakdown;
                }
                row.push(if above[diagonal] > 0.0 { unexplained / above[diagonal] } else { 0.0 });
            }
            let variance = 1.0 - dot(&row, &row);
            if variance < -NO_SHOCK {
                return breakdown;
            }
            row.push(if variance > NO_SHOCK { variance.sqrt() } else { 0.0 });
            rows.push(row);
        }
        Ok(Self { rows, lags })
    }

    pub fn periods(&self) -> usize {
        self.rows.len()
    }

    /// The weight of the shock of one period in the same or a later one within the band.
    pub fn weight(&self, period: usize, shock: usize) -> f64 {
        let row = &self.rows[period];
        row[row.len() - 1 - (period - shock)]
    }

    /// values ← L values. Without lags L is the identity.
    pub fn apply(&self, values: &mut [f64]) {
        if self.lags > 0 {
            for (period, row) in self.rows.iter().enumerate().rev() {
                values[period] = dot(row, &values[period + 1 - row.len()..]);
            }
        }
    }

    /// values ← Lᵀ values.
    pub fn apply_transposed(&self, values: &mut [f64]) {
        if self.lags > 0 {
            for (period, row) in self.rows.iter().enumerate() {
                let value = std::mem::take(&mut values[period]);
                add_scaled(&mut values[period + 1 - row.len()..], value, row);
            }
        }
    }
}
