//! Checks a covariance matrix Σ, and splits it into standard deviations σ and a correlation matrix R:
//!
//! ```text
//! σᵢ = √Σᵢᵢ,    Rᵢⱼ = Σᵢⱼ/(σᵢ σⱼ).
//! ```
//!
//! Symmetry and semidefiniteness are judged on R, so the variances may be any distance apart.

use crate::dimensions::MAX_DIMENSION;
use crate::error::{Error, check_length};
use crate::layout::Law;
use crate::matrix::Matrix;
use crate::repair::{Repair, nearest_correlation};

/// How far rounding in the caller's data may move a correlation: about half of the digits of a double.
pub(crate) const CORRELATION_TOLERANCE: f64 = 1e-8;
/// A larger correlation is a wrong entry, and no rounding.
const MAX_REPAIRED_CORRELATION: f64 = 2.0;

/// A covariance that has passed all checks.
pub(crate) struct Standardised {
    /// The standard deviation of each coordinate.
    pub std: Vec<f64>,
    /// The law of the coordinates, centred and divided by their deviations.
    pub law: Law,
}

/// Checks a mean and the rows of a covariance, cheapest check first.
pub(crate) fn standardise(mean: &[f64], covariance: &[impl AsRef<[f64]>]) -> Result<Standardised, Error> {
    // 1. The sizes, and each entry by itself.
    let dimension = mean.len();
    if dimension > MAX_DIMENSION {
        return Err(Error::TooLarge { dimension });
    }
    check_length("covariance", dimension, covariance.len())?;
    check_mean(mean)?;
    for (row, entries) in covariance.iter().enumerate() {
        check_row(row, entries.as_ref(), dimension)?;
    }

    // 2. Each pair of coordinates. This also refuses a covariance with a coordinate that has no variance.
    let entry = |i: usize, j: usize| covariance[i].as_ref()[j];
    let std: Vec<f64> = (0..dimension).map(|i| entry(i, i).sqrt()).collect();
    for row in 0..dimension {
        for column in row + 1..dimension {
            let scale = std[row] * std[column];
            if (entry(row, column) - entry(column, row)).abs() > CORRELATION_TOLERANCE * scale {
                return Err(Error::NotSymmetric { row, column });
            }
            if entry(row, column).abs() > (1.0 + CORRELATION_TOLERANCE) * scale {
                return Err(Error::NotPositiveSemidefinite { index: column });
            }
        }
    }

    // 3. The whole matrix, by factorising it.
    let law = Law::checked(Matrix::correlation(&std, entry))?;
    Ok(Standardised { std, law })
}

/// The same, with the nearest valid correlation in place of one that is not symmetric or not semidefinite.
pub(crate) fn standardise_or_repair(
    mean: &[f64],
    covariance: &[impl AsRef<[f64]>],
) -> Result<(Standardised, Repair), Error> {
    match standardise(mean, covariance) {
        Err(Error::NotSymmetric { .. } | Error::NotPositiveSemidefinite { .. }) => {}
        other => return other.map(|valid| (valid, Repair::default())),
    }
    // No change of the correlations mends a negative variance, or a covariance without any variance.
    let n = mean.len();
    covariance.iter().enumerate().try_for_each(|(row, entries)| check_row(row, entries.as_ref(), n))?;
    let entry = |i: usize, j: usize| covariance[i].as_ref()[j];
    let std: Vec<f64> = (0..n).map(|i| entry(i, i).sqrt()).collect();
    let scaled = |i, j| if entry(i, j) == 0.0 { 0.0 } else { entry(i, j) / std[i] / std[j] };
    let given = Matrix::from_fn(n, n, |i, j| if i == j { 1.0 } else { scaled(i, j) });
    if let Some(position) = given.entries().iter().position(|r| r.abs() > MAX_REPAIRED_CORRELATION) {
        return Err(Error::BeyondRepair { row: position / n, column: position % n });
    }
    let (nearest, repair) = nearest_correlation(&given);
    Ok((Standardised { std, law: Law::new(nearest) }, repair))
}

pub(crate) fn check_mean(mean: &[f64]) -> Result<(), Error> {
    match mean.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::MeanNotFinite { index }),
        None => Ok(()),
    }
}

fn check_row(row: usize, entries: &[f64], dimension: usize) -> Result<(), Error> {
    if entries.len() != dimension {
        return Err(Error::WrongRowLength { row, expected: dimension, found: entries.len() });
    }
    if let Some(column) = entries.iter().position(|entry| !entry.is_finite()) {
        return Err(Error::CovarianceNotFinite { row, column });
    }
    if entries[row] < 0.0 {
        return Err(Error::NotPositiveSemidefinite { index: row });
    }
    Ok(())
}
