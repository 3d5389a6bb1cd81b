//! A program that stays loaded in HiGHS while it is changed and solved again.
//!
//! `Model::try_solve` destroys the instance if HiGHS reports an error. So the program and the
//! options are also kept here, and a new instance is loaded from them when one is next needed.

use super::options::{self, Options};
use super::outcome::Outcome;
use super::raw::{self, Interrupts, SendModel, failed};
use super::result::RunResult;
use crate::program::check_range;
use crate::{Error, LinearProgram, Row};
use highs::{Col, ColProblem, Model, Sense, Solution};
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// HiGHS takes a limit of this size for infinite, and refuses it on the wrong side of a range.
const INFINITE_LIMIT: f64 = 1e20;

/// A program loaded into HiGHS. After a change it is solved again from the last basis.
pub struct Highs {
    /// `None` after a failed solve has destroyed it.
    instance: Option<SendModel>,
    /// The `highs` crate's handle of each variable.
    columns: Vec<Col>,
    /// The program with all changes so far.
    program: LinearProgram,
    options: Options,
    has_integers: bool,
    interrupt: Option<&'static AtomicBool>,
    /// The solution of the last solve, if that was optimal and no rows were added or removed since.
    optimum: Option<Solution>,
}

impl Highs {
    /// Loads a program.
    ///
    /// # Errors
    /// If the program is not well formed.
    pub fn new(program: &LinearProgram) -> Result<Self, Error> {
        program.validate()?;
        let mut highs = Self {
            instance: None,
            columns: Vec::new(),
            program: program.clone(),
            options: Options::default(),
            has_integers: program.variables.iter().any(|variable| variable.integer),
            interrupt: None,
            optimum: None,
        };
        highs.model()?;
        Ok(highs)
    }

    /// Appends constraints.
    ///
    /// # Errors
    /// If a row is not well formed; then none is added.
    pub fn add_rows(&mut self, rows: &[Row]) -> Result<(), Error> {
        for (row, index) in rows.iter().zip(self.program.rows.len()..) {
            row.check(self.program.variables.len()).map_err(|cause| Error::BadRow { index, cause })?;
        }
        raw::add_rows(self.model()?, rows)?;
        self.program.rows.extend_from_slice(rows);
        self.optimum = None;
        Ok(())
    }

    /// Removes the rows whose index `keep` refuses. Later rows move up.
    ///
    /// # Errors
    /// If HiGHS refuses.
    pub fn retain_rows(&mut self, keep: impl Fn(usize) -> bool) -> Result<(), Error> {
        let is_kept: Vec<bool> = (0..self.program.rows.len()).map(keep).collect();
        raw::retain_rows(self.model()?, &is_kept)?;
        let mut is_kept = is_kept.into_iter();
        self.program.rows.retain(|_| is_kept.next() == Some(true));
        self.optimum = None;
        Ok(())
    }

    /// Changes the range of a variable.
    ///
    /// # Errors
    /// If the variable does not exist or a limit is NaN.
    pub fn set_range(&mut self, index: usize, lower: f64, upper: f64) -> Result<(), Error> {
        check_range(lower, upper).map_err(|cause| Error::BadVariable { index, cause })?;
        // The `highs` crate panics on what HiGHS refuses. A crossed range is not refused, but infeasible.
        if index >= self.columns.len() || lower >= INFINITE_LIMIT || upper <= -INFINITE_LIMIT {
            return Err(failed("change a range"));
        }
        let column = self.columns[index];
        self.model()?.change_column_bounds(column, lower..=upper);
        let variable = &mut self.program.variables[index];
        variable.lower = lower;
        variable.upper = upper;
        Ok(())
    }

    /// Changes the range of a row.
    ///
    /// # Errors
    /// If the row does not exist or a limit is NaN.
    pub fn set_row_range(&mut self, index: usize, lower: f64, upper: f64) -> Result<(), Error> {
        check_range(lower, upper).map_err(|cause| Error::BadRow { index, cause })?;
        raw::set_row_range(self.model()?, index, lower, upper)?;
        let row = &mut self.program.rows[index];
        row.lower = lower;
        row.upper = upper;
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
        let column = *self.columns.get(index).ok_or_else(|| failed("change a gain"))?;
        self.model()?.change_column_cost(column, gain);
        self.program.variables[index].gain = gain;
        Ok(())
    }

    /// After an optimal solve without integers: what the objective gains for each unit by which a
    /// variable's range is raised, and the same for each row.
    ///
    /// # Errors
    /// If there was no such solve since rows were last added or removed.
    pub fn prices(&self) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let optimum = self.optimum.as_ref().ok_or_else(|| failed("give prices without a solve"))?;
        Ok((optimum.dual_columns().to_vec(), optimum.dual_rows().to_vec()))
    }

    /// Sets by how much rows and reduced costs may be off; integers may be off by ten times that.
    /// It starts at 1e-9, which suits cuts. HiGHS is tuned for 1e-7.
    ///
    /// # Errors
    /// If the tolerance is below 1e-10.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<(), Error> {
        self.change_options(|options, model| options.set_tolerance(model, tolerance))
    }

    /// Sets the relative gap at which a program with integers counts as solved.
    ///
    /// # Errors
    /// If the gap is negative.
    pub fn set_gap(&mut self, gap: f64) -> Result<(), Error> {
        self.change_options(|options, model| options.set_gap(model, gap))
    }

    /// Suits a solve with integers to a brief search from a good start: no strong branching, restarts or searches within it.
    ///
    /// # Errors
    /// If HiGHS refuses.
    pub fn set_brief_search(&mut self) -> Result<(), Error> {
        self.change_options(Options::set_brief_search)
    }

    /// Makes a solve with integers end as at a time limit after so many nodes, which gives the same on any machine.
    ///
    /// # Errors
    /// If HiGHS refuses.
    pub fn set_node_limit(&mut self, nodes: usize) -> Result<(), Error> {
        self.change_options(|options, model| options.set_node_limit(model, nodes.try_into().unwrap_or(i32::MAX)))
    }

    /// Offers the next solve a start, by the values of its integer variables. HiGHS completes it if it can.
    ///
    /// # Errors
    /// If a variable does not exist, or a value is out of its range.
    pub fn set_start(&mut self, values: &[(usize, f64)]) -> Result<(), Error> {
        raw::set_start(self.model()?, values)
    }

    /// Makes solves end as at a time limit once `flag` is set.
    ///
    /// # Errors
    /// None at present. If HiGHS refuses to watch the flag, the solve fails.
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
        self.solve_with_retry(time_limit, &Interrupts { standing: self.interrupt, borrowed: Some(flag) })
    }

    /// Solves the program as it now stands.
    ///
    /// # Errors
    /// If HiGHS runs into numerical trouble, even from a cold start.
    pub fn solve(&mut self, time_limit: Option<Duration>) -> Result<Outcome, Error> {
        self.solve_with_retry(time_limit, &Interrupts { standing: self.interrupt, borrowed: None })
    }

    fn solve_with_retry(&mut self, limit: Option<Duration>, interrupts: &Interrupts<'_>) -> Result<Outcome, Error> {
        // 1. From the last basis. Presolve has been seen to call a feasible program with integers
        //    infeasible, so that answer is checked.
        let start = Instant::now();
        self.set_time_limit(limit)?;
        match self.run(interrupts) {
            Ok(Outcome::Infeasible) if self.has_integers => {}
            Ok(outcome) => return Ok(outcome),
            Err(_) => {}
        }

        // 2. From a cold start, and without presolve from now on. HiGHS then also tells infeasible from
        //    unbounded. A new instance has a new clock, and gets the time that is left.
        match &mut self.instance {
            Some(SendModel(model)) => raw::clear_solver(model)?,
            None => self.set_time_limit(limit.map(|limit| limit.saturating_sub(start.elapsed())))?,
        }
        self.change_options(Options::turn_off_presolve)?;
        self.run(interrupts)
    }

    fn set_time_limit(&mut self, limit: Option<Duration>) -> Result<(), Error> {
        // The clock of a linear program runs on over all its solves.
        let spent = if self.has_integers { 0.0 } else { raw::run_time(self.model()?) };
        options::set_time_limit(self.model()?, limit.map_or(f64::INFINITY, |limit| spent + limit.as_secs_f64()))
    }

    /// One run of HiGHS.
    fn run(&mut self, interrupts: &Interrupts<'_>) -> Result<Outcome, Error> {
        self.optimum = None;
        let solved = raw::solve(self.take_model()?, interrupts)?;
        let result = RunResult::read(&solved, self.has_integers);
        self.instance = Some(SendModel(solved.into()));
        let RunResult { outcome, optimum } = result?;
        self.optimum = optimum;
        Ok(outcome)
    }

    fn change_options(
        &mut self,
        change: impl FnOnce(&mut Options, &mut Model) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut options = self.options;
        change(&mut options, self.model()?)?;
        self.options = options;
        Ok(())
    }

    /// The instance, which is loaded first if there is none.
    fn model(&mut self) -> Result<&mut Model, Error> {
        let model = self.take_model()?;
        Ok(&mut self.instance.insert(SendModel(model)).0)
    }

    fn take_model(&mut self) -> Result<Model, Error> {
        match self.instance.take() {
            Some(SendModel(model)) => Ok(model),
            None => self.load(),
        }
    }

    /// A new instance. It starts empty, so that the options apply to the coefficients as they come in.
    fn load(&mut self) -> Result<Model, Error> {
        let mut model = ColProblem::new().try_optimise(Sense::Maximise).map_err(|_| failed("start"))?;
        self.options.apply(&mut model)?;
        raw::set_offset(&mut model, self.program.constant)?;
        let columns = self.program.variables.iter().map(|variable| {
            model.try_add_column_with_integrality(variable.gain, variable.lower..=variable.upper, [], variable.integer)
        });
        self.columns = columns.collect::<Result<_, _>>().map_err(|_| failed("add a variable"))?;
        raw::add_rows(&mut model, &self.program.rows)?;
        Ok(model)
    }

    /// Does to the instance what a failed solve does.
    #[cfg(test)]
    pub(super) fn destroy_instance(&mut self) {
        self.instance = None;
    }

    /// Makes the next run of this instance end in an error: HiGHS refuses to change its number of
    /// threads once it has solved something.
    #[cfg(test)]
    pub(super) fn spoil_instance(&mut self) {
        self.model().unwrap().set_option("threads", 2);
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
