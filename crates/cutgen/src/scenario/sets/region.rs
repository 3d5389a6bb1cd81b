//! What the ready-made sets share: a program over the master's variables x and the recourse y, which is
//! C_{x,y} of (4) in Lodi et al. (2016), and cuts on its projection C_x.
//!
//! Any multipliers add up the constraints to one inequality gᵀx + hᵀy ≤ b. For any direction γ then
//!
//! ```text
//! γᵀx  ≤  b + max { (γ − g)ᵀx − hᵀy : x and y within their ranges }     for all x ∈ C_x.
//! ```
//!
//! With the exact multipliers of a projection and γ = g, this is the cut of Theorem 1. Inexact ones
//! make it less deep but leave it valid, which is why it is used instead.

use super::half_space::{HalfSpace, Verdict};
use super::norms::largest;
use crate::Error;
use solvers::{Combination, ConicProgram, Variable};

/// A range that reaches this many times as far as the solution counts as open.
const OPEN_RANGE: f64 = 1e6;
/// Relative to the direction, what a solver leaves of a coefficient that should be 0.
const RESIDUAL: f64 = 1e-6;
/// Such a residual on an open range would make the limit infinite. It is charged as if the range ended
/// at this many times the size of the solution.
const ASSUMED_RANGE: f64 = 10.0;
/// A coefficient below this share of a cut's largest is solver noise, and is moved into the limit.
const NEGLIGIBLE: f64 = 1e-8;
/// A point is outside a range if beyond it by this share of the tolerance. The rest is left for the rows.
const RANGE_SHARE: f64 = 0.5;

#[derive(Debug, Clone)]
pub(in crate::scenario) struct Region {
    /// Without objective or integers. Its first variables are x, and the others y.
    pub program: ConicProgram,
    /// The master's index of each x.
    pub variables: Vec<usize>,
}

impl Region {
    pub fn new(mut program: ConicProgram, variables: Vec<usize>) -> Result<Self, Error> {
        program.validate()?;
        if variables.len() > program.linear.variables.len() {
            return Err(Error::WrongLength { expected: program.linear.variables.len(), found: variables.len() });
        }
        if let Some(index) = program.linear.variables[variables.len()..].iter().position(|recourse| recourse.integer) {
            let cause = "a recourse variable cannot be an integer, since the set must be convex";
            return Err(solvers::Error::BadVariable { index: variables.len() + index, cause }.into());
        }
        program.linear.constant = 0.0;
        for variable in &mut program.linear.variables {
            variable.gain = 0.0;
            variable.integer = false;
        }
        Ok(Self { program, variables })
    }

    /// Shrinks the ranges of x to the master's.
    pub fn confine(&mut self, ranges: &[(f64, f64)]) {
        for (variable, &(lower, upper)) in self.program.linear.variables.iter_mut().zip(ranges) {
            variable.lower = variable.lower.max(lower);
            variable.upper = variable.upper.min(upper);
        }
    }

    /// The units of all its variables, given those of x.
    pub fn units_with(&self, of_master: &[f64]) -> Vec<f64> {
        let mut units = self.program.units();
        units[..of_master.len()].copy_from_slice(of_master);
        units
    }

    /// The same set, for variables that are divided by these units.
    pub fn in_units(&self, units: &[f64]) -> Self {
        Self { program: self.program.in_units(units).0, variables: self.variables.clone() }
    }

    /// Adds its constraints to a program that starts with the master's variables. They get a copy of x, and last come the
    /// rows x − copy = 0.
    pub fn add_to(&self, whole: &mut ConicProgram) {
        let first = whole.linear.variables.len();
        whole.append(&self.program);
        for (copy, &original) in (first..).zip(&self.variables) {
            whole.linear.add_row([(original, 1.0), (copy, -1.0)], 0.0..=0.0);
        }
    }

    /// Whether some variable has no value at all.
    pub fn has_empty_range(&self) -> bool {
        self.program.linear.variables.iter().any(|variable| variable.lower > variable.upper)
    }

    pub fn check_length(&self, values: &[f64]) -> Result<(), Error> {
        let (expected, found) = (self.variables.len(), values.len());
        if expected == found { Ok(()) } else { Err(Error::WrongLength { expected, found }) }
    }

    /// The verdict on a point that is outside the ranges of the variables, which needs no solve.
    pub fn beyond_ranges(&self, point: &[f64], tolerance: f64) -> Option<Verdict> {
        let variables = &self.program.linear.variables;
        if self.has_empty_range() {
            return Some(Verdict::Empty);
        }
        let (j, sign) = (0..point.len())
            .flat_map(|j| [(j, 1.0), (j, -1.0)])
            .find(|&(j, sign)| sign * point[j] > variables[j].most(sign) + RANGE_SHARE * tolerance)?;
        let normal = (0..point.len()).map(|other| if other == j { sign } else { 0.0 }).collect();
        Some(Verdict::Outside(HalfSpace::new(normal, variables[j].most(sign))))
    }

    /// The cut with γ = g, from a sum of constraints that are tight at the solver's point `solution`.
    pub fn cut(&self, sum: &Combination, solution: &[f64]) -> Verdict {
        self.cut_along(&sum.coefficients[..self.variables.len()], sum, solution)
    }

    /// The same for any γ.
    pub fn cut_along(&self, normal: &[f64], sum: &Combination, solution: &[f64]) -> Verdict {
        let least = NEGLIGIBLE * largest(normal);
        let normal: Vec<f64> = normal.iter().map(|&a| if a.abs() > least { a } else { 0.0 }).collect();
        let limit = self.limit(&normal, sum, solution);
        Verdict::of_cut(normal, limit)
    }

    /// What γᵀx cannot exceed, by a sum of constraints and the ranges.
    pub fn limit(&self, direction: &[f64], sum: &Combination, solution: &[f64]) -> f64 {
        let greatest_residual = RESIDUAL * largest(direction);
        let over_range = |(j, variable): (usize, &Variable)| {
            let residual = direction.get(j).unwrap_or(&0.0) - sum.coefficients[j];
            let size = 1.0 + solution[j].abs();
            let is_open = variable.most(residual.signum()) > OPEN_RANGE * size;
            if is_open && residual.abs() <= greatest_residual {
                ASSUMED_RANGE * size * residual.abs()
            } else {
                variable.most(residual)
            }
        };
        sum.limit + self.program.linear.variables.iter().enumerate().map(over_range).sum::<f64>()
    }
}
