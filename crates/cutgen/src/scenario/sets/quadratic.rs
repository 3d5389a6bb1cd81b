//! A scenario's set of linear and convex quadratic constraints. Its projection, (PROJ) in Lodi et al.
//! (2016), is the second-order cone program
//!
//! ```text
//! minimise d   subject to   (x, y) ∈ C,   ‖x − x̂‖₂ ≤ d.
//! ```
//!
//! The paper minimises half the square of the distance, which would halve the correct digits of a small one.

use super::convex_set::ConvexSet;
use super::half_space::Verdict;
use super::norms::distance;
use super::region::Region;
use crate::Error;
use solvers::{Affine, Combination, Cone, ConicOutcome, ConicProgram, ConicSolution, VariableId};
use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

/// So many of the points that maximised a direction are kept.
const EXTREMES: usize = 16;

/// A set of linear and convex quadratic constraints, projected on by an interior-point method.
#[derive(Debug)]
pub struct QuadraticSet {
    region: Region,
    /// The last point found inside, with its recourse. That is central, so it often serves the next.
    witness: Mutex<Vec<f64>>,
    /// The last points that maximised a direction, without their recourse.
    extremes: Mutex<VecDeque<Vec<f64>>>,
}

impl QuadraticSet {
    /// The first variables of `program` stand for these `variables` of the master, and the others
    /// are recourse. Its objective is ignored.
    ///
    /// # Errors
    /// If the program is not well formed, has too few variables, or has integer recourse.
    pub fn new(program: ConicProgram, variables: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        Region::new(program, variables.into_iter().collect()).map(Self::of)
    }

    pub(super) fn of(region: Region) -> Self {
        Self { region, witness: Mutex::default(), extremes: Mutex::default() }
    }

    /// As [`Self::new`], with the handles of the master's variables.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn over(program: ConicProgram, variables: impl IntoIterator<Item = VariableId>) -> Result<Self, Error> {
        Self::new(program, variables.into_iter().map(VariableId::index))
    }

    pub(super) fn region(&self) -> &Region {
        &self.region
    }

    /// The most that direction · x is at the points that are known.
    pub(super) fn attained(&self, direction: &[f64]) -> f64 {
        let value = |point: &Vec<f64>| point.iter().zip(direction).map(|(x, a)| x * a).sum();
        self.extremes.lock().unwrap_or_else(PoisonError::into_inner).iter().map(value).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Solves the projection. The distance is its last variable and its last cone.
    fn nearest(&self, point: &[f64]) -> Result<ConicOutcome, Error> {
        self.region.check_length(point)?;
        let mut program = self.region.program.clone();
        let distance = program.linear.add_variable(-1.0, f64::NEG_INFINITY..=f64::INFINITY);
        let offsets = point.iter().enumerate().map(|(j, x)| Affine::new(-x, [(j, 1.0)]));
        program.cones.push(Cone::norm(offsets, Affine::new(0.0, [(distance, 1.0)])));
        Ok(program.maximise()?)
    }

    /// The sum of the set's constraints, without the cone of the distance.
    fn combination(&self, solution: &ConicSolution) -> Combination {
        let ConicProgram { linear, cones, .. } = &self.region.program;
        Combination::new(linear, &solution.prices, &solution.tangents[..cones.len()])
    }
}

impl ConvexSet for QuadraticSet {
    fn variables(&self) -> &[usize] {
        &self.region.variables
    }

    fn project(&self, point: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        match self.nearest(point)? {
            ConicOutcome::Optimal(solution) => Ok(Some(solution.values[..point.len()].to_vec())),
            ConicOutcome::Infeasible => Ok(None),
            _ => Err(Error::Undecided),
        }
    }

    fn support(&self, direction: &[f64]) -> Result<f64, Error> {
        self.region.check_length(direction)?;
        let mut program = self.region.program.clone();
        program.linear.variables.iter_mut().zip(direction).for_each(|(variable, &gain)| variable.gain = gain);
        Ok(match program.maximise()? {
            ConicOutcome::Optimal(solution) => {
                let mut extremes = self.extremes.lock().unwrap_or_else(PoisonError::into_inner);
                extremes.truncate(EXTREMES - 1);
                extremes.push_front(solution.values[..direction.len()].to_vec());
                self.region.limit(direction, &self.combination(&solution), &solution.values)
            }
            ConicOutcome::Infeasible => f64::NEG_INFINITY,
            _ => f64::INFINITY,
        })
    }

    fn confine(&mut self, ranges: &[(f64, f64)]) {
        self.region.confine(ranges);
    }

    fn separate(&self, point: &[f64], tolerance: f64) -> Result<Verdict, Error> {
        self.region.check_length(point)?;

        // 1. The ranges may show that the point is outside.
        if let Some(verdict) = self.region.beyond_ranges(point, tolerance) {
            return Ok(verdict);
        }

        // 2. The recourse of the last point inside may show that it is inside.
        let mut witness = self.witness.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(master_part) = witness.get_mut(..point.len()).filter(|part| !part.is_empty()) {
            master_part.copy_from_slice(point);
            if self.region.program.contains(&witness) {
                return Ok(Verdict::Inside);
            }
        }

        // 3. Otherwise project.
        Ok(match self.nearest(point)? {
            ConicOutcome::Optimal(solution) if distance(point, &solution.values) <= tolerance => {
                *witness = solution.values;
                Verdict::Inside
            }
            ConicOutcome::Optimal(solution) => self.region.cut(&self.combination(&solution), &solution.values),
            ConicOutcome::Infeasible => Verdict::Empty,
            _ => Verdict::Unknown,
        })
    }
}
