//! HiGHS on a program whose variables are all volumes of water, in whatever unit the case has.
//!
//! The tolerances of HiGHS are absolute. So the volumes are counted in a typical one, and each row and the
//! objective are divided by their largest coefficient.

use crate::ModelError;
use cutgen::{Countdown, LinearProgram};
use solvers::{Highs, Outcome};

pub(crate) struct VolumeSolver {
    highs: Highs,
    volume: f64,
    /// What each row was divided by.
    row_units: Vec<f64>,
}

pub(crate) enum Solved {
    Optimal(Vec<f64>),
    Infeasible,
    TimeLimit,
}

/// The middle one of the right-hand sides and ranges, which a vast limit does not move.
pub(crate) fn typical_volume(program: &LinearProgram) -> f64 {
    let of_rows = program.rows.iter().flat_map(|row| {
        let unit = largest(row.terms.iter().map(|&(_, coefficient)| coefficient));
        [row.lower / unit, row.upper / unit]
    });
    let limits = of_rows.chain(program.variables.iter().map(|variable| variable.upper));
    let mut sizes: Vec<f64> = limits.filter(|limit| limit.is_normal()).map(f64::abs).collect();
    /// Low, since ranges are often far wider than what they hold.
    const SHARE_BELOW: f64 = 0.25;
    if sizes.is_empty() { 1.0 } else { crate::sample::quantile(&mut sizes, SHARE_BELOW) }
}

/// In size; 1 if all are 0.
pub(crate) fn largest(numbers: impl Iterator<Item = f64>) -> f64 {
    Some(numbers.fold(0.0, |largest: f64, number| largest.max(number.abs()))).filter(|&size| size > 0.0).unwrap_or(1.0)
}

impl VolumeSolver {
    pub fn new(mut program: LinearProgram) -> Result<Self, ModelError> {
        let volume = typical_volume(&program);
        let gain = largest(program.variables.iter().map(|variable| variable.gain));
        program.constant = 0.0;
        for variable in &mut program.variables {
            variable.gain /= gain;
            variable.lower /= volume;
            variable.upper /= volume;
        }
        let mut row_units = Vec::with_capacity(program.rows.len());
        for row in &mut program.rows {
            let unit = largest(row.terms.iter().map(|&(_, coefficient)| coefficient));
            row.terms.iter_mut().for_each(|(_, coefficient)| *coefficient /= unit);
            row.lower /= unit * volume;
            row.upper /= unit * volume;
            row_units.push(unit * volume);
        }
        Ok(Self { highs: Highs::new(&program).map_err(cutgen::Error::from)?, volume, row_units })
    }

    pub fn set_row_range(&mut self, row: usize, lower: f64, upper: f64) -> Result<(), ModelError> {
        let unit = self.row_units[row];
        Ok(self.highs.set_row_range(row, lower / unit, upper / unit).map_err(cutgen::Error::from)?)
    }

    pub fn solve(&mut self, deadline: Countdown<'_>) -> Result<Solved, ModelError> {
        match deadline.solve(&mut self.highs).map_err(cutgen::Error::from)? {
            Outcome::Optimal { values, .. } => Ok(Solved::Optimal(values.iter().map(|x| x * self.volume).collect())),
            Outcome::Infeasible => Ok(Solved::Infeasible),
            Outcome::TimeLimit { .. } => Ok(Solved::TimeLimit),
            Outcome::Unbounded => Err(cutgen::Error::Unbounded.into()),
            _ => Err(cutgen::Error::Undecided.into()),
        }
    }

    /// The prices of the rows at the last optimum, up to one common factor.
    pub fn row_prices(&self) -> Result<Vec<f64>, ModelError> {
        let (_, prices) = self.highs.prices().map_err(cutgen::Error::from)?;
        Ok(prices.iter().zip(&self.row_units).map(|(price, unit)| price / unit * self.volume).collect())
    }
}
