//! The linear program of the search, with its pool of cuts.

use crate::Error;
use solvers::{Highs, LinearProgram, Outcome, Row};

/// Cuts are dropped in batches of at least this many, since each removal costs a refactorisation.
const BATCH: usize = 20;

pub(super) struct Relaxation {
    /// The program with the ranges of the current node, without cuts.
    pub program: LinearProgram,
    pub cuts_made: usize,
    highs: Highs,
    /// Solves for which a cut may be slack before it is dropped.
    max_age: usize,
    /// Each cut, with the number of solves since it was last tight.
    cuts: Vec<(Row, usize)>,
}

impl Relaxation {
    pub fn new(program: &LinearProgram, max_age: usize) -> Result<Self, Error> {
        let mut continuous = program.clone();
        continuous.variables.iter_mut().for_each(|variable| variable.integer = false);
        Ok(Self { program: program.clone(), cuts_made: 0, max_age, highs: Highs::new(&continuous)?, cuts: Vec::new() })
    }

    pub fn set_range(&mut self, index: usize, (lower, upper): (f64, f64)) -> Result<(), Error> {
        let variable = &mut self.program.variables[index];
        if (variable.lower, variable.upper) != (lower, upper) {
            (variable.lower, variable.upper) = (lower, upper);
            self.highs.set_range(index, lower, upper)?;
        }
        Ok(())
    }

    pub fn add_cuts(&mut self, cuts: Vec<Row>) -> Result<(), Error> {
        self.highs.add_rows(&cuts)?;
        self.cuts_made += cuts.len();
        self.cuts.extend(cuts.into_iter().map(|cut| (cut, 0)));
        Ok(())
    }

    /// Called only after progress, since a node could cycle otherwise.
    pub fn drop_old_cuts(&mut self) -> Result<(), Error> {
        let max_age = self.max_age;
        if self.cuts.iter().filter(|cut| cut.1 > max_age).count() >= BATCH {
            let (fixed, cuts) = (self.program.rows.len(), &self.cuts);
            self.highs.retain_rows(|row| row < fixed || cuts[row - fixed].1 <= max_age)?;
            self.cuts.retain(|cut| cut.1 <= max_age);
        }
        Ok(())
    }

    /// The objective with one range changed for this solve alone; −∞ if there is no feasible point.
    pub fn probe(&mut self, index: usize, (lower, upper): (f64, f64)) -> Result<f64, Error> {
        self.highs.set_range(index, lower, upper)?;
        let outcome = self.highs.solve(None)?;
        self.highs.set_range(index, self.program.variables[index].lower, self.program.variables[index].upper)?;
        Ok(if let Outcome::Optimal { bound, .. } = outcome { bound } else { f64::NEG_INFINITY })
    }

    /// The reduced gain of each variable in the last solve.
    pub fn reduced_gains(&self) -> Result<Vec<f64>, Error> {
        Ok(self.highs.prices()?.0)
    }

    /// The optimum and its objective, or `None` if there is no feasible point.
    pub fn solve(&mut self) -> Result<Option<(Vec<f64>, f64)>, Error> {
        match self.highs.solve(None)? {
            Outcome::Optimal { values, bound } => {
                for (cut, age) in &mut self.cuts {
                    let activity = cut.activity(&values);
                    *age = if (activity - cut.lower).min(cut.upper - activity) < 1e-7 { 0 } else { *age + 1 };
                }
                Ok(Some((values, bound)))
            }
            Outcome::Infeasible => Ok(None),
            _ => Err(Error::Unbounded),
        }
    }
}
