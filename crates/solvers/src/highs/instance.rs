//! A program as HiGHS holds it: in units that suit it, with the basis of the last run.
//!
//! A change that HiGHS cannot take in these units gives `None`, and the program is then loaded anew in others.

use super::claim::{Claim, Reading};
use super::options::{self, Options, SMALLEST_COEFFICIENT};
use super::raw::{self, SendModel};
use super::watch::Stop;
use crate::units::Units;
use crate::{LinearProgram, Row, Variable};
use highs::{Col, ColProblem, Sense};

/// HiGHS takes a number of this size for infinite. The `highs` crate panics where HiGHS refuses one.
const INFINITE: f64 = 1e20;
/// A linear program with more coefficients than this can keep presolve busy for a noticeable time.
const MANY_COEFFICIENTS: usize = 100_000;
/// Variables or rows between two looks at the clock.
const LOADED_AT_ONCE: usize = 200_000;

pub(super) struct Instance {
    model: SendModel,
    /// The `highs` crate's handle of each variable.
    columns: Vec<Col>,
    options: Options,
    pub units: Units,
}

impl Instance {
    /// It starts empty, so that the options apply to the coefficients as they come in. A large program is given up
    /// once it is time to stop.
    pub fn load(program: &LinearProgram, units: Units, options: Options, stop: &Stop<'_>) -> Option<Self> {
        let mut model = ColProblem::new().try_optimise(Sense::Maximise).ok()?;
        options.apply(&mut model).ok()?;
        raw::set_offset(&mut model, program.constant / units.objective).ok()?;
        let add_column = |(index, variable)| {
            if index % LOADED_AT_ONCE == LOADED_AT_ONCE - 1 && stop.is_due() {
                return None;
            }
            let Variable { gain, lower, upper, integer } = units.scaled_variable(index, variable);
            model.try_add_column_with_integrality(gain, lower..=upper, [], integer).ok()
        };
        let columns = program.variables.iter().enumerate().map(add_column).collect::<Option<_>>()?;
        for (first, rows) in (0..).step_by(LOADED_AT_ONCE).zip(program.rows.chunks(LOADED_AT_ONCE)) {
            if first > 0 && stop.is_due() {
                return None;
            }
            raw::add_rows(&mut model, rows.iter().zip(first..).map(|(row, index)| units.scaled_row(index, row)))
                .ok()?;
        }
        Some(Self { model: SendModel(model), columns, options, units })
    }

    pub fn add_rows(mut self, rows: &[Row]) -> Option<Self> {
        let first = self.units.rows.len();
        rows.iter().for_each(|row| self.units.rows.push(self.units.for_row(row)));
        let scaled = rows.iter().zip(first..).map(|(row, index)| self.units.scaled_row(index, row));
        raw::add_rows(&mut self.model.0, scaled).ok().map(|()| self)
    }

    pub fn retain_rows(mut self, is_kept: &[bool]) -> Option<Self> {
        let mut kept = is_kept.iter();
        self.units.rows.retain(|_| kept.next() == Some(&true));
        raw::retain_rows(&mut self.model.0, is_kept).ok().map(|()| self)
    }

    pub fn set_range(mut self, index: usize, variable: &Variable) -> Option<Self> {
        let Variable { lower, upper, .. } = self.units.scaled_variable(index, variable);
        (lower < INFINITE && upper > -INFINITE).then(|| {
            self.model.0.change_column_bounds(self.columns[index], lower..=upper);
            self
        })
    }

    pub fn set_gain(mut self, index: usize, variable: &Variable) -> Option<Self> {
        let gain = self.units.scaled_variable(index, variable).gain;
        (gain.abs() < INFINITE).then(|| {
            self.model.0.change_column_cost(self.columns[index], gain);
            self
        })
    }

    pub fn set_row_range(mut self, index: usize, row: &Row) -> Option<Self> {
        let unit = self.units.rows[index];
        raw::set_row_range(&mut self.model.0, index, row.lower / unit, row.upper / unit).ok().map(|()| self)
    }

    pub fn set_start(mut self, start: &[(usize, f64)]) -> Option<Self> {
        let scaled: Vec<(usize, f64)> = start.iter().map(|&(j, value)| (j, value / self.units.variables[j])).collect();
        raw::set_start(&mut self.model.0, &scaled).ok().map(|()| self)
    }

    /// Whether HiGHS has dropped a coefficient that can move its row by more than the tolerance.
    pub fn has_lost_a_term(&self, program: &LinearProgram) -> bool {
        program.rows.iter().zip(&self.units.rows).any(|(row, unit)| {
            row.terms.iter().any(|&(j, a)| {
                let reach = program.variables[j].lower.abs().max(program.variables[j].upper.abs());
                a.abs() * self.units.variables[j] <= SMALLEST_COEFFICIENT * unit
                    && reach.is_finite()
                    && a.abs() * reach > self.options.tolerance * unit
            })
        })
    }

    /// One run of HiGHS. The instance is lost if that ends in an error, or is not waited for.
    pub fn run(
        mut self,
        program: &LinearProgram,
        options: Options,
        reading: Reading,
        stop: &Stop<'_>,
    ) -> (Option<Self>, Claim) {
        let model = &mut self.model.0;
        // The clock of a linear program runs on over all its solves.
        let spent = if reading.has_integers { 0.0 } else { raw::run_time(model) };
        let seconds = stop.time_left().map_or(f64::INFINITY, |left| spent + left.as_secs_f64());
        if options::set_time_limit(model, seconds).is_err()
            || (options != self.options && options.apply(model).is_err())
        {
            return (None, Claim::Nothing);
        }
        let is_large = program.rows.iter().map(|row| row.terms.len()).sum::<usize>() > MANY_COEFFICIENTS;
        let Self { model, columns, units, .. } = self;
        let (model, claim) = stop.run(model, reading, reading.has_integers || is_large);
        (model.map(|model| Self { model, columns, options, units }), claim)
    }

    #[cfg(test)]
    pub fn options(&self) -> Options {
        self.options
    }
}
