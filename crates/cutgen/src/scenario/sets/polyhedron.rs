use super::region::Region;
use super::{ConvexSet, HalfSpace, QuadraticSet, Verdict, largest};
use crate::Error;
use solvers::{Combination, Highs, LinearProgram, Outcome};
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
    nearest: Mutex<Option<Highs>>,
    farthest: Mutex<Option<Highs>>,
}

/// The prices of the rows that gave a cut with a largest coefficient of 1.
#[derive(Debug, PartialEq)]
pub(super) struct Multipliers {
    shape: u64,
    prices: Vec<f64>,
    near: Vec<f64>,
}

impl Polyhedron {
    /// The first variables of `program` stand for these `variables` of the master, and the others
    /// are recourse. Its objective is ignored.
    ///
    /// # Errors
    /// If the program is not well formed, has too few variables, or has integer recourse.
    pub fn new(program: LinearProgram, variables: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        let region = Region::new(program.into(), variables.into_iter().collect())?;
        let mut hasher = DefaultHasher::new();
        (&region.variables, region.program.linear.variables.len()).hash(&mut hasher);
        for (index, row) in region.program.linear.rows.iter().enumerate() {
            row.terms.iter().for_each(|&(j, a)| (index, j, a.to_bits()).hash(&mut hasher));
        }
        Ok(Self { region, shape: hasher.finish(), nearest: Mutex::default(), farthest: Mutex::default() })
    }

    fn linear(&self) -> &LinearProgram {
        &self.region.program.linear
    }

    /// Minimises a last variable, which two rows for each of the master's keep above the offset.
    fn distance_program(&self) -> LinearProgram {
        let mut program = self.linear().clone();
        let distance = program.add_variable(-1.0, 0.0..=INFINITY);
        for j in 0..self.region.variables.len() {
            [-1.0, 1.0]
                .into_iter()
                .for_each(|sign| _ = program.add_row([(j, 1.0), (distance, sign)], -INFINITY..=INFINITY));
        }
        program
    }
}

/// Runs `work` on a solver that is loaded at its first use.
fn with_solver<T>(
    slot: &Mutex<Option<Highs>>,
    program: impl FnOnce() -> LinearProgram,
    work: impl FnOnce(&mut Highs) -> Result<T, solvers::Error>,
) -> Result<T, Error> {
    let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
    let highs = match &mut *slot {
        Some(highs) => highs,
        None => slot.insert(Highs::new(&program())?),
    };
    Ok(work(highs)?)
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
        with_solver(
            &self.farthest,
            || self.linear().clone(),
            |highs| {
                direction.iter().enumerate().try_for_each(|(j, &gain)| highs.set_gain(j, gain))?;
                Ok(match highs.solve(None)? {
                    Outcome::Optimal { values, .. } => {
                        self.region.limit(direction, &Combination::new(self.linear(), &highs.prices()?.1, &[]), &values)
                    }
                    Outcome::Infeasible => -INFINITY,
                    _ => INFINITY,
                })
            },
        )
    }

    fn confine(&mut self, ranges: &[(f64, f64)]) {
        self.region.confine(ranges);
        (self.nearest, self.farthest) = Default::default();
    }

    fn separate(&self, point: &[f64], tolerance: f64) -> Result<Verdict, Error> {
        self.region.check_length(point)?;
        if let Some(verdict) = self.region.beyond_ranges(point, tolerance) {
            return Ok(verdict);
        }
        with_solver(
            &self.nearest,
            || self.distance_program(),
            |highs| {
                for (&x, row) in point.iter().zip((self.linear().rows.len()..).step_by(2)) {
                    highs.set_row_range(row, -INFINITY, x)?;
                    highs.set_row_range(row + 1, x, INFINITY)?;
                }
                let near = match highs.solve(None)? {
                    Outcome::Optimal { bound, .. } if -bound <= tolerance => return Ok(Verdict::Inside),
                    Outcome::Optimal { values, .. } => values,
                    _ => return Ok(Verdict::Empty),
                };
                let mut prices = highs.prices()?.1;
                let mut verdict = self.region.cut(&Combination::new(self.linear(), &prices, &[]), &near);
                if let Verdict::Outside(cut) = &mut verdict {
                    let size = largest(&cut.normal);
                    prices.iter_mut().for_each(|price| *price /= size);
                    cut.multipliers = (size > 0.0).then(|| Arc::new(Multipliers { shape: self.shape, prices, near }));
                }
                Ok(verdict)
            },
        )
    }

    fn lift(&self, cut: &HalfSpace) -> Result<f64, Error> {
        match cut.multipliers.as_deref().filter(|own| own.shape == self.shape) {
            Some(own) => {
                Ok(self.region.limit(&cut.normal, &Combination::new(self.linear(), &own.prices, &[]), &own.near))
            }
            None => self.support(&cut.normal),
        }
    }
}
