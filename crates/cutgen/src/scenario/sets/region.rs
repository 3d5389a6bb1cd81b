//! The part that the ready-made sets share: a program whose first variables are the master's, and
//! cuts from multipliers of its constraints. Any multipliers give a valid cut; good ones a deep one.

use super::{HalfSpace, Verdict, largest};
use crate::Error;
use solvers::{Combination, ConicProgram, Variable};

/// A range that reaches this many times as far as the solution counts as open.
const FAR: f64 = 1e6;
/// Relative to the direction, what a solver leaves of a coefficient that should be 0.
const RESIDUAL: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(super) struct Region {
    /// Without objective or integers.
    pub program: ConicProgram,
    pub variables: Vec<usize>,
}

impl Region {
    pub fn new(mut program: ConicProgram, variables: Vec<usize>) -> Result<Self, Error> {
        program.validate()?;
        if variables.len() > program.linear.variables.len() {
            return Err(Error::WrongLength { expected: program.linear.variables.len(), found: variables.len() });
        }
        if let Some(index) = program.linear.variables.iter().skip(variables.len()).position(|own| own.integer) {
            let cause = "a recourse variable cannot be an integer, since the set must be convex";
            return Err(solvers::Error::BadVariable { index: variables.len() + index, cause }.into());
        }
        program.linear.constant = 0.0;
        program.linear.variables.iter_mut().for_each(|own| (own.gain, own.integer) = (0.0, false));
        Ok(Self { program, variables })
    }

    pub fn confine(&mut self, ranges: &[(f64, f64)]) {
        for (own, range) in self.program.linear.variables.iter_mut().zip(ranges) {
            (own.lower, own.upper) = (own.lower.max(range.0), own.upper.min(range.1));
        }
    }

    pub fn check_length(&self, values: &[f64]) -> Result<(), Error> {
        let (expected, found) = (self.variables.len(), values.len());
        if expected == found { Ok(()) } else { Err(Error::WrongLength { expected, found }) }
    }

    /// The verdict on a point that is outside the ranges of the variables.
    pub fn beyond_ranges(&self, point: &[f64], tolerance: f64) -> Option<Verdict> {
        let variables = &self.program.linear.variables;
        if variables.iter().any(|own| own.lower > own.upper) {
            return Some(Verdict::Empty);
        }
        let (j, sign) = (0..point.len())
            .flat_map(|j| [(j, 1.0), (j, -1.0)])
            .find(|&(j, sign)| sign * point[j] > variables[j].most(sign) + 0.5 * tolerance)?;
        let normal = (0..point.len()).map(|other| if other == j { sign } else { 0.0 }).collect();
        Some(Verdict::Outside(HalfSpace::new(normal, variables[j].most(sign))))
    }

    /// The cut from a sum of constraints that are tight at `near`.
    pub fn cut(&self, sum: &Combination, near: &[f64]) -> Verdict {
        let normal = &sum.coefficients[..self.variables.len()];
        let least = 1e-8 * largest(normal);
        let normal: Vec<f64> = normal.iter().map(|&a| if a.abs() > least { a } else { 0.0 }).collect();
        Verdict::of(self.limit(&normal, sum, near), |limit| HalfSpace::new(normal, limit))
    }

    /// What direction · x cannot exceed, by a sum of constraints and the ranges.
    pub fn limit(&self, direction: &[f64], sum: &Combination, near: &[f64]) -> f64 {
        let size = largest(direction);
        let rest = |(j, own): (usize, &Variable)| {
            let left = direction.get(j).unwrap_or(&0.0) - sum.coefficients[j];
            let reach = 1.0 + near[j].abs();
            let is_open = own.most(left.signum()) > FAR * reach;
            // Rounding alone must not make the limit infinite.
            if is_open && left.abs() <= RESIDUAL * size { 10.0 * reach * left.abs() } else { own.most(left) }
        };
        sum.limit + self.program.linear.variables.iter().enumerate().map(rest).sum::<f64>()
    }
}
