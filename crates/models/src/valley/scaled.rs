//! A conic program that is written in the case's own units, and hands the solver numbers near 1.
//!
//! ```text
//! a variable in the case's units = offset + scale × the solver's variable
//! ```
//!
//! Each constraint is divided by a scale of its own.

use super::interval::Interval;
use solvers::{Affine, Cone, ConicProgram, ConicSolution, VariableId};

/// The size for which [`Cone::squares`] is most accurate. The squares are only a part of a
/// constraint whose terms are near 1.
const SIZE_OF_SQUARES: f64 = 0.1;

#[derive(Default)]
pub(super) struct ScaledProgram {
    /// In the solver's units.
    pub conic: ConicProgram,
    /// Of each variable.
    units: Vec<Unit>,
}

#[derive(Clone, Copy)]
struct Unit {
    offset: f64,
    scale: f64,
}

/// Where a constraint stands in the program.
#[derive(Clone, Copy)]
pub(super) enum Constraint {
    Row(usize),
    Cone(usize),
}

/// The term weight × base².
pub(super) struct Square {
    pub weight: f64,
    pub base: Affine,
}

impl ScaledProgram {
    /// Adds a variable of about the size `scale`.
    pub fn variable(&mut self, range: Interval, scale: f64) -> VariableId {
        self.add_variable(range, Unit { offset: 0.0, scale })
    }

    /// Adds a variable whose distance from its lower limit is of about the size `scale`.
    pub fn shifted_variable(&mut self, range: Interval, scale: f64) -> VariableId {
        self.add_variable(range, Unit { offset: range.lower, scale })
    }

    fn add_variable(&mut self, Interval { lower, upper }: Interval, unit: Unit) -> VariableId {
        self.units.push(unit);
        let scaled = |value: f64| (value - unit.offset) / unit.scale;
        self.conic.linear.continuous(0.0, scaled(lower)..=scaled(upper.max(lower)))
    }

    /// A variable in the case's units, from the solver's values.
    pub fn value(&self, values: &[f64], variable: VariableId) -> f64 {
        let Unit { offset, scale } = self.units[variable.index()];
        offset + scale * values[variable]
    }

    /// Adds weight × variable to the objective, which is in units of `scale`.
    pub fn add_to_objective(&mut self, weight: f64, variable: VariableId, scale: f64) {
        self.conic.linear.variables[variable.index()].gain += weight * self.units[variable.index()].scale / scale;
    }

    /// Keeps a sum, whose terms are of about the size `scale`, within a range. Gives the row.
    pub fn constrain(&mut self, sum: &Affine, range: Interval, scale: f64) -> usize {
        let sum = self.scaled(sum, scale);
        self.conic.linear.constrain(sum, range.lower / scale..=range.upper / scale)
    }

    /// Requires a sum, whose terms are of about the size `scale`, not to be negative.
    pub fn constrain_not_negative(&mut self, sum: Affine, scale: f64) -> usize {
        let least = -sum.constant;
        self.constrain(&Affine::new(0.0, sum.terms), Interval::at_least(least), scale)
    }

    /// Requires Σ squares ≤ `limit`, whose terms are of about the size `scale`. That is a cone, or a
    /// row if no weight is positive.
    pub fn constrain_squares(&mut self, squares: &[Square], limit: Affine, scale: f64) -> Constraint {
        let squares = squares.iter().filter(|square| square.weight > 0.0);
        let bases: Vec<Affine> =
            squares.map(|square| self.scaled(&square.base, (scale / square.weight).sqrt())).collect();
        if bases.is_empty() {
            return Constraint::Row(self.constrain_not_negative(limit, scale));
        }
        self.conic.cones.push(Cone::squares(bases, &self.scaled(&limit, scale), SIZE_OF_SQUARES));
        Constraint::Cone(self.conic.cones.len() - 1)
    }

    /// What a constraint charges the objective for a unit of a variable, at the solver's multipliers.
    pub fn charge(&self, solution: &ConicSolution, constraint: Constraint, variable: VariableId) -> f64 {
        let (row, price) = match constraint {
            Constraint::Row(row) => (&self.conic.linear.rows[row], solution.prices[row]),
            Constraint::Cone(cone) => (&solution.tangents[cone], 1.0),
        };
        let coefficient = row.terms.iter().find(|&&(j, _)| j == variable.index()).map_or(0.0, |&(_, a)| a);
        price * coefficient / self.units[variable.index()].scale
    }

    /// sum / scale, in the solver's variables.
    fn scaled(&self, sum: &Affine, scale: f64) -> Affine {
        let offsets = sum.terms.iter().map(|&(variable, coefficient)| coefficient * self.units[variable].offset);
        let term =
            |&(variable, coefficient): &(usize, f64)| (variable, coefficient * self.units[variable].scale / scale);
        Affine::new((sum.constant + offsets.sum::<f64>()) / scale, sum.terms.iter().map(term))
    }
}
