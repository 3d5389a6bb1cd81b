//! The linear relaxation of a node, whose optimum bounds every plan in it:
//!
//! ```text
//! maximise cᵀx   subject to   the program's rows,   the cuts so far,   the node's ranges.
//! ```
//!
//! Cuts hold in the whole tree, so one program serves all nodes, and only its ranges change. A cut
//! that has long been slack is dropped.

use super::range::Range;
use crate::{Countdown, Error, sparse};
use solvers::{Highs, LinearProgram, Outcome, Row};

/// Cuts are dropped in batches of at least this many, since each removal costs a refactorisation.
const LEAST_DROPPED: usize = 20;
/// A cut with less slack than this is tight. That is well above the solvers' tolerance of 1e-9.
const TIGHT: f64 = 1e-7;

pub(super) struct Relaxation<'a> {
    /// The program with the ranges of the current node, without cuts.
    pub program: LinearProgram,
    /// With those that were dropped.
    pub cuts_made: usize,
    /// The simplex method, from the last basis. Without it, an interior-point method starts afresh each time.
    simplex: Option<Box<Highs>>,
    deadline: Countdown<'a>,
    /// Solves for which a cut may be slack before it is dropped.
    max_age: usize,
    cuts: Vec<Cut>,
}

/// How the solve of a relaxation ended.
pub(super) enum Solved {
    Optimal(Optimum),
    Infeasible,
    /// The time ran out, or the solver's answer failed its check. The node keeps the bound that it had.
    Unsolved,
}

pub(super) struct Optimum {
    pub point: Vec<f64>,
    pub objective: f64,
}

struct Cut {
    row: Row,
    /// Solves since it was last tight.
    age: usize,
}

impl<'a> Relaxation<'a> {
    pub fn by_simplex(program: &LinearProgram, max_age: usize, deadline: Countdown<'a>) -> Result<Self, Error> {
        let mut relaxation = Self::by_interior_point(program, max_age, deadline);
        relaxation.simplex()?;
        Ok(relaxation)
    }

    /// For a large program without integers.
    pub fn by_interior_point(program: &LinearProgram, max_age: usize, deadline: Countdown<'a>) -> Self {
        Self { program: program.clone(), cuts_made: 0, max_age, simplex: None, deadline, cuts: Vec::new() }
    }

    pub fn range(&self, variable: usize) -> Range {
        Range::of(&self.program.variables[variable])
    }

    pub fn set_range(&mut self, variable: usize, range: Range) -> Result<(), Error> {
        if self.range(variable) != range {
            self.program.variables[variable].lower = range.lower;
            self.program.variables[variable].upper = range.upper;
            self.simplex()?.set_range(variable, range.lower, range.upper)?;
        }
        Ok(())
    }

    pub fn add_cuts(&mut self, cuts: Vec<Row>) -> Result<(), Error> {
        if let Some(highs) = &mut self.simplex {
            highs.add_rows(&cuts)?;
        }
        self.cuts_made += cuts.len();
        self.cuts.extend(cuts.into_iter().map(|row| Cut { row, age: 0 }));
        Ok(())
    }

    /// Called only after progress, since a node could cycle otherwise.
    pub fn drop_old_cuts(&mut self) -> Result<(), Error> {
        let is_young = |cut: &Cut| cut.age <= self.max_age;
        if let Some(highs) = &mut self.simplex
            && self.cuts.iter().filter(|cut| !is_young(cut)).count() >= LEAST_DROPPED
        {
            let first_cut = self.program.rows.len();
            highs.retain_rows(|row| row < first_cut || is_young(&self.cuts[row - first_cut]))?;
            self.cuts.retain(is_young);
        }
        Ok(())
    }

    /// The objective with one range changed for this solve alone; −∞ if there is no feasible point, and ∞ if it is not known.
    pub fn objective_within(&mut self, variable: usize, trial: Range) -> Result<f64, Error> {
        let (current, deadline) = (self.range(variable), self.deadline);
        let highs = self.simplex()?;
        highs.set_range(variable, trial.lower, trial.upper)?;
        let outcome = deadline.solve(highs)?;
        highs.set_range(variable, current.lower, current.upper)?;
        Ok(match outcome {
            Outcome::Optimal { bound, .. } => bound,
            Outcome::Infeasible => f64::NEG_INFINITY,
            _ => f64::INFINITY,
        })
    }

    /// The reduced gain of each variable in the last solve.
    pub fn reduced_gains(&mut self) -> Result<Vec<f64>, Error> {
        let (of_variables, _) = self.simplex()?.prices()?;
        Ok(of_variables)
    }

    /// Fails if the objective is unbounded.
    pub fn solve(&mut self) -> Result<Solved, Error> {
        let deadline = self.deadline;
        let outcome = match &mut self.simplex {
            Some(highs) => deadline.solve(highs)?,
            None => {
                // There is no basis to lose, so old cuts go at once.
                self.cuts.retain(|cut| cut.age <= self.max_age);
                let program = self.with_cuts();
                sparse::centre(&program, deadline)?.map_or_else(|| sparse::by_highs(&program, 0.0, deadline), Ok)?
            }
        };
        match outcome {
            Outcome::Optimal { values, bound } => {
                self.age_cuts(&values);
                Ok(Solved::Optimal(Optimum { point: values, objective: bound }))
            }
            Outcome::Infeasible => Ok(Solved::Infeasible),
            Outcome::Unbounded => Err(Error::Unbounded),
            _ => Ok(Solved::Unsolved),
        }
    }

    fn age_cuts(&mut self, point: &[f64]) {
        for Cut { row, age } in &mut self.cuts {
            let activity = row.activity(point);
            let slack = (activity - row.lower).min(row.upper - activity);
            *age = if slack < TIGHT { 0 } else { *age + 1 };
        }
    }

    /// The relaxation as a continuous program.
    fn with_cuts(&self) -> LinearProgram {
        let mut program = self.program.clone();
        program.variables.iter_mut().for_each(|variable| variable.integer = false);
        program.rows.extend(self.cuts.iter().map(|cut| cut.row.clone()));
        program
    }

    /// Changes to the simplex method, if that is not in use yet.
    fn simplex(&mut self) -> Result<&mut Highs, Error> {
        let highs = match self.simplex.take() {
            Some(highs) => highs,
            None => Box::new(Highs::new(&self.with_cuts())?),
        };
        Ok(self.simplex.insert(highs))
    }
}
