//! A program that stays loaded in HiGHS while it is changed and solved again.
//!
//! The program and the options are kept here as the user gave them. HiGHS has a scaled copy, which is made again from them
//! whenever it is lost or no longer fits.

use super::instance::Instance;
use super::options::{FINEST_TOLERANCE, Options};
use super::outcome::Outcome;
use super::raw::failed;
use super::watch::Stop;
use crate::program::check_range;
use crate::{Error, LinearProgram, Row};
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// A program loaded into HiGHS. After a change it is solved again from the last basis.
///
/// Its numbers may be in any units. Every answer is checked on the program as it was given.
pub struct Highs {
    pub(super) instance: Option<Instance>,
    /// With all changes so far.
    pub(super) program: LinearProgram,
    pub(super) options: Options,
    pub(super) has_integers: bool,
    /// For the next solve.
    pub(super) start: Vec<(usize, f64)>,
    /// Those of the last solve, if that was optimal and no rows were added or removed since.
    pub(super) prices: Option<Prices>,
    interrupt: Option<&'static AtomicBool>,
}

pub(super) struct Prices {
    pub of_variables: Vec<f64>,
    pub of_rows: Vec<f64>,
}

impl Highs {
    /// Takes a program.
    ///
    /// # Errors
    /// If the program is not well formed.
    pub fn new(program: &LinearProgram) -> Result<Self, Error> {
        program.validate()?;
        Ok(Self::unloaded(program.clone(), Options::default()))
    }

    pub(super) fn unloaded(program: LinearProgram, options: Options) -> Self {
        let has_integers = program.variables.iter().any(|variable| variable.integer);
        Self { instance: None, program, options, has_integers, start: Vec::new(), prices: None, interrupt: None }
    }

    /// Appends constraints.
    ///
    /// # Errors
    /// If a row is not well formed; then none is added.
    pub fn add_rows(&mut self, rows: &[Row]) -> Result<(), Error> {
        for (row, index) in rows.iter().zip(self.program.rows.len()..) {
            row.check(self.program.variables.len()).map_err(|cause| Error::BadRow { index, cause })?;
        }
        self.instance = self.instance.take().and_then(|instance| instance.add_rows(rows));
        self.program.rows.extend_from_slice(rows);
        self.prices = None;
        Ok(())
    }

    /// Removes the rows whose index `keep` refuses. Later rows move up.
    ///
    /// # Errors
    /// None at present.
    pub fn retain_rows(&mut self, keep: impl Fn(usize) -> bool) -> Result<(), Error> {
        let is_kept: Vec<bool> = (0..self.program.rows.len()).map(keep).collect();
        self.instance = self.instance.take().and_then(|instance| instance.retain_rows(&is_kept));
        let mut is_kept = is_kept.into_iter();
        self.program.rows.retain(|_| is_kept.next() == Some(true));
        self.prices = None;
        Ok(())
    }

    /// Changes the range of a variable.
    ///
    /// # Errors
    /// If the variable does not exist or a limit is NaN.
    pub fn set_range(&mut self, index: usize, lower: f64, upper: f64) -> Result<(), Error> {
        check_range(lower, upper).map_err(|cause| Error::BadVariable { index, cause })?;
        let variable = self.program.variables.get_mut(index).ok_or_else(|| failed("change a range"))?;
        (variable.lower, variable.upper) = (lower, upper);
        self.instance = self.instance.take().and_then(|instance| instance.set_range(index, variable));
        Ok(())
    }

    /// Changes the range of a row.
    ///
    /// # Errors
    /// If the row does not exist or a limit is NaN.
    pub fn set_row_range(&mut self, index: usize, lower: f64, upper: f64) -> Result<(), Error> {
        check_range(lower, upper).map_err(|cause| Error::BadRow { index, cause })?;
        let row = self.program.rows.get_mut(index).ok_or_else(|| failed("change a row's range"))?;
        (row.lower, row.upper) = (lower, upper);
        self.instance = self.instance.take().and_then(|instance| instance.set_row_range(index, row));
        Ok(())
    }

    /// Changes what one unit of a variable adds to the objective.
    ///
    /// # Errors
    /// If the variable does not exist or the gain is not finite.
    pub fn set_gain(&mut self, index: usize, gain: f64) -> Result<(), Error> {
        if !gain.is_finite() {
            return Err(Error::BadVariable { index, cause: "its gain is not finite" });
        }
        let variable = self.program.variables.get_mut(index).ok_or_else(|| failed("change a gain"))?;
        variable.gain = gain;
        self.instance = self.instance.take().and_then(|instance| instance.set_gain(index, variable));
        Ok(())
    }

    /// After an optimal solve without integers: what the objective gains for each unit by which a
    /// variable's range is raised, and the same for each row.
    ///
    /// # Errors
    /// If there was no such solve since rows were last added or removed.
    pub fn prices(&self) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let prices = self.prices.as_ref().ok_or_else(|| failed("give prices without a solve"))?;
        Ok((prices.of_variables.clone(), prices.of_rows.clone()))
    }

    /// Sets by how much rows and reduced costs may be off; integers may be off by ten times that.
    /// It starts at 1e-9, which suits cuts. HiGHS is tuned for 1e-7. In a row or a variable whose size is
    /// far from 1, it is a share of that size.
    ///
    /// # Errors
    /// If the tolerance is below 1e-10.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<(), Error> {
        self.options.tolerance =
            Some(tolerance).filter(|&it| it >= FINEST_TOLERANCE).ok_or_else(|| failed("take a tolerance"))?;
        Ok(())
    }

    /// Sets the relative gap at which a program with integers counts as solved.
    ///
    /// # Errors
    /// If the gap is negative.
    pub fn set_gap(&mut self, gap: f64) -> Result<(), Error> {
        self.options.relative_gap = Some(gap).filter(|&gap| gap >= 0.0).ok_or_else(|| failed("take a gap"))?;
        Ok(())
    }

    /// Suits a solve with integers to a brief search from a good start: no strong branching, restarts or searches within it.
    ///
    /// # Errors
    /// None at present.
    pub fn set_brief_search(&mut self) -> Result<(), Error> {
        self.options.is_brief = true;
        Ok(())
    }

    /// Makes a solve with integers end as at a time limit after so many nodes, which gives the same on any machine.
    ///
    /// # Errors
    /// None at present.
    pub fn set_node_limit(&mut self, nodes: usize) -> Result<(), Error> {
        self.options.node_limit = nodes.try_into().unwrap_or(i32::MAX);
        Ok(())
    }

    /// Offers the next solve a start, by the values of its integer variables. HiGHS completes it if it can.
    ///
    /// # Errors
    /// If a variable does not exist, or a value is out of its range.
    pub fn set_start(&mut self, values: &[(usize, f64)]) -> Result<(), Error> {
        for &(index, value) in values {
            let is_in_range =
                self.program.variables.get(index).is_some_and(|it| (it.lower..=it.upper).contains(&value));
            if !is_in_range {
                return Err(Error::BadVariable { index, cause: "its start is not within its range" });
            }
        }
        self.start = values.to_vec();
        Ok(())
    }

    /// Makes solves end as at a time limit once `flag` is set.
    ///
    /// # Errors
    /// None at present.
    pub fn set_interrupt(&mut self, flag: &'static AtomicBool) -> Result<(), Error> {
        self.interrupt = Some(flag);
        Ok(())
    }

    /// As [`Self::solve`], ending as at a time limit once `flag` is set. That holds for this call
    /// alone, and a flag given to [`Self::set_interrupt`] is watched as well.
    ///
    /// # Errors
    /// As [`Self::solve`].
    pub fn solve_until(&mut self, time_limit: Option<Duration>, flag: &AtomicBool) -> Result<Outcome, Error> {
        Ok(self.solve_watching(time_limit, Some(flag)))
    }

    /// Solves the program as it now stands, and returns within a moment of the time limit. If HiGHS is then in a long
    /// step, it finishes that on a thread of its own.
    ///
    /// # Errors
    /// None at present. Numerical trouble is [`Outcome::Undecided`].
    pub fn solve(&mut self, time_limit: Option<Duration>) -> Result<Outcome, Error> {
        Ok(self.solve_watching(time_limit, None))
    }

    fn solve_watching(&mut self, time_limit: Option<Duration>, flag: Option<&AtomicBool>) -> Outcome {
        let at = time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let outcome = self.decide(&Stop { at, flags: [self.interrupt, flag] });
        self.start.clear();
        outcome
    }
}

impl std::fmt::Debug for Highs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Highs")
            .field("variables", &self.program.variables.len())
            .field("rows", &self.program.rows.len())
            .field("has_integers", &self.has_integers)
            .finish_non_exhaustive()
    }
}
