//! A scenario's set of linear constraints, the case (1) of Lodi et al. (2016).
//!
//! The paper projects in the Euclidean norm. The maximum norm is used here, so that (PROJ) is linear:
//!
//! ```text
//! minimise d   subject to   (x, y) ∈ C,   xⱼ − d ≤ x̂ⱼ ≤ xⱼ + d  for each j.
//! ```
//!
//! The prices of C's rows give the cut, as in Benders decomposition. They are valid whatever the rows'
//! limits are, so they also bound (12) in each scenario that differs only in those.

use super::convex_set::ConvexSet;
use super::half_space::{HalfSpace, Multipliers, Verdict};
use super::norms::largest;
use super::quadratic::QuadraticSet;
use super::region::Region;
use crate::Error;
use solvers::{Combination, Highs, LinearProgram, Outcome, VariableId};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

const INFINITY: f64 = f64::INFINITY;

/// A set of linear constraints.
///
/// Its cuts come from the nearest point in the maximum norm. That is a linear program, which is
/// solved from the last basis and gives a facet; a [`QuadraticSet`] gives the Euclidean cuts.
/// Polyhedra that differ only in their limits lift each other's cuts without a solve.
#[derive(Debug)]
pub struct Polyhedron {
    region: Region,
    /// A hash of the coefficients and of the master's variables.
    shape: u64,
    /// Holds the program of the nearest point.
    projector: LazySolver,
    /// Holds the program of the support function.
    maximiser: LazySolver,
}

/// A solver that is loaded at its first use, and then keeps its basis.
#[derive(Debug, Default)]
struct LazySolver(Mutex<Option<Highs>>);

impl LazySolver {
    fn with<T>(
        &self,
        program: impl FnOnce() -> LinearProgram,
        work: impl FnOnce(&mut Highs) -> Result<T, solvers::Error>,
    ) -> Result<T, Error> {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let highs = match &mut *slot {
            Some(highs) => highs,
            None => slot.insert(Highs::new(&program())?),
        };
        Ok(work(highs)?)
    }
}

impl Polyhedron {
    /// The first variables of `program` stand for these `variables` of the master, and the others
    /// are recourse. Its objective is ignored.
    ///
    /// # Errors
    /// If the program is not well formed, has too few variables, or has integer recourse.
    pub fn new(program: LinearProgram, variables: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        Region::new(program.into(), variables.into_iter().collect()).map(Self::of)
    }

    pub(super) fn of(region: Region) -> Self {
        let mut hasher = DefaultHasher::new();
        (&region.variables, region.program.linear.variables.len()).hash(&mut hasher);
        for (index, row) in region.program.linear.rows.iter().enumerate() {
            row.terms.iter().for_each(|&(j, a)| (index, j, a.to_bits()).hash(&mut hasher));
        }
        Self { region, shape: hasher.finish(), projector: LazySolver::default(), maximiser: LazySolver::default() }
    }

    /// As [`Self::new`], with the handles of the master's variables.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn over(program: LinearProgram, variables: impl IntoIterator<Item = VariableId>) -> Result<Self, Error> {
        Self::new(program, variables.into_iter().map(VariableId::index))
    }

    pub(super) fn region(&self) -> &Region {
        &self.region
    }

    pub(super) fn shape(&self) -> u64 {
        self.shape
    }

    fn linear(&self) -> &LinearProgram {
        &self.region.program.linear
    }

    /// The program of the nearest point. The two rows for each xⱼ come last, and get their limits from x̂.
    fn distance_program(&self) -> LinearProgram {
        let mut program = self.linear().clone();
        let distance = program.add_variable(-1.0, 0.0..=INFINITY);
        for j in 0..self.region.variables.len() {
            program.add_row([(j, 1.0), (distance, -1.0)], -INFINITY..=INFINITY);
            program.add_row([(j, 1.0), (distance, 1.0)], -INFINITY..=INFINITY);
        }
        program
    }

    /// [`ConvexSet::separate`], by a solver that holds that program.
    fn separate_by(&self, highs: &mut Highs, point: &[f64], tolerance: f64) -> Result<Verdict, solvers::Error> {
        // 1. Find the nearest point.
        for (&x, row) in point.iter().zip((self.linear().rows.len()..).step_by(2)) {
            highs.set_row_range(row, -INFINITY, x)?;
            highs.set_row_range(row + 1, x, INFINITY)?;
        }
        let nearest = match highs.solve(None)? {
            Outcome::Optimal { bound, .. } if -bound <= tolerance => return Ok(Verdict::Inside),
            Outcome::Optimal { values, .. } => values,
            Outcome::Infeasible => return Ok(Verdict::Empty),
            _ => return Ok(Verdict::Unknown),
        };

        // 2. Add up the rows at their prices, and let the cut carry those to the other scenarios.
        let (_, mut prices) = highs.prices()?;
        let mut verdict = self.region.cut(&self.combination(&prices), &nearest);
        if let Verdict::Outside(cut) = &mut verdict {
            let size = largest(&cut.normal);
            prices.iter_mut().for_each(|price| *price /= size);
            cut.multipliers = (size > 0.0).then(|| Arc::new(Multipliers { shape: self.shape, prices, nearest }));
        }
        Ok(verdict)
    }

    /// [`ConvexSet::support`], by a solver that holds the polyhedron.
    fn support_by(&self, highs: &mut Highs, direction: &[f64]) -> Result<f64, solvers::Error> {
        for (j, &gain) in direction.iter().enumerate() {
            highs.set_gain(j, gain)?;
        }
        Ok(match highs.solve(None)? {
            Outcome::Optimal { values, .. } => {
                let (_, prices) = highs.prices()?;
                self.region.limit(direction, &self.combination(&prices), &values)
            }
            Outcome::Infeasible => -INFINITY,
            _ => INFINITY,
        })
    }

    /// The sum of the polyhedron's rows. Prices of later rows are ignored.
    fn combination(&self, prices: &[f64]) -> Combination {
        Combination::new(self.linear(), prices, &[])
    }
}

impl ConvexSet for Polyhedron {
    fn variables(&self) -> &[usize] {
        &self.region.variables
    }

    fn project(&self, point: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        QuadraticSet::new(self.region.program.clone(), self.region.variables.clone())?.project(point)
    }

    fn support(&self, direction: &[f64]) -> Result<f64, Error> {
        self.region.check_length(direction)?;
        self.maximiser.with(|| self.linear().clone(), |highs| self.support_by(highs, direction))
    }

    fn confine(&mut self, ranges: &[(f64, f64)]) {
        self.region.confine(ranges);
        self.projector = LazySolver::default();
        self.maximiser = LazySolver::default();
    }

    fn separate(&self, point: &[f64], tolerance: f64) -> Result<Verdict, Error> {
        self.region.check_length(point)?;
        if let Some(verdict) = self.region.beyond_ranges(point, tolerance) {
            return Ok(verdict);
        }
        self.projector.with(|| self.distance_program(), |highs| self.separate_by(highs, point, tolerance))
    }

    fn lift(&self, cut: &HalfSpace) -> Result<f64, Error> {
        match cut.multipliers.as_deref() {
            Some(Multipliers { shape, prices, nearest }) if *shape == self.shape => {
                Ok(self.region.limit(&cut.normal, &self.combination(prices), nearest))
            }
            _ => self.support(&cut.normal),
        }
    }
}
