//! A second-order cone program, and a bound on it from inexact multipliers:
//!
//! ```text
//! maximise    c₀ + cᵀx
//! subject to  row lower ≤ Ax ≤ row upper,   lower ≤ x ≤ upper,   x in each cone.
//! ```
//!
//! If the multipliers combine the rows and the cones' tangents into gᵀx ≤ h, then
//!
//! ```text
//! c₀ + cᵀx  ≤  c₀ + h + Σⱼ max { (cⱼ − gⱼ) xⱼ : lowerⱼ ≤ xⱼ ≤ upperⱼ }.
//! ```

use super::combination::Combination;
use super::cone::Cone;
use super::verdict::decide;
use crate::interior::Stop;
use crate::units::{Sizing, Target, Units, sizes};
use crate::{Error, LinearProgram, Row};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A [`LinearProgram`] with convex quadratic constraints. Integer variables count as continuous.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ConicProgram {
    /// The variables, the objective and the linear constraints.
    pub linear: LinearProgram,
    /// The other constraints.
    pub cones: Vec<Cone>,
}

/// How the solve of a [`ConicProgram`] ended.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ConicOutcome {
    /// Solved.
    Optimal(ConicSolution),
    /// No point meets the constraints.
    Infeasible,
    /// The objective has no maximum.
    Unbounded,
    /// The method was stopped, or no answer of it passed its check, as may be on the brink of infeasibility.
    Undecided,
}

/// The optimum of a [`ConicProgram`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ConicSolution {
    /// The value of each variable.
    pub values: Vec<f64>,
    /// What the objective gains for each unit by which a row's limits are raised.
    pub prices: Vec<f64>,
    /// For each cone a row with an upper limit that all its points meet, times its price.
    pub tangents: Vec<Row>,
}

impl From<LinearProgram> for ConicProgram {
    fn from(linear: LinearProgram) -> Self {
        Self { linear, cones: Vec::new() }
    }
}

impl ConicProgram {
    /// Checks that the program is well formed.
    ///
    /// # Errors
    /// At the first number that is not finite, or variable that does not exist.
    pub fn validate(&self) -> Result<(), Error> {
        self.linear.validate()?;
        match self.cones.iter().position(|cone| !cone.is_well_formed(self.linear.variables.len())) {
            Some(index) => Err(Error::BadCone { index }),
            None => Ok(()),
        }
    }

    /// Maximises the objective, to about eight digits. The numbers may be in any units, and every answer is checked.
    ///
    /// # Errors
    /// As [`Self::validate`].
    pub fn maximise(&self) -> Result<ConicOutcome, Error> {
        self.maximise_until(|| false)
    }

    /// As [`Self::maximise`], giving up once `stop` says so. That is asked before each step.
    ///
    /// # Errors
    /// As [`Self::validate`].
    pub fn maximise_until(&self, stop: impl Fn() -> bool + Send + Sync + 'static) -> Result<ConicOutcome, Error> {
        self.validate()?;
        decide(self, &(Arc::new(stop) as Stop))
    }

    /// For each variable a power of two of about its size, as far as the program shows that. It is 1 for an integer, and for
    /// a size that is not far from 1. Panics if the program is not well formed.
    pub fn units(&self) -> Vec<f64> {
        self.measure(Sizing::Cautious).variables
    }

    pub(super) fn measure(&self, sizing: Sizing) -> Units {
        let sizes_with = |outlines: &[Row]| {
            sizes(&self.linear.variables, &self.linear.rows.iter().chain(outlines).collect::<Vec<_>>(), sizing)
        };
        let mut outlines: Vec<Row> = self.cones.iter().map(Cone::outline).collect();
        let mut sizes = sizes_with(&outlines);
        outlines.extend(self.cones.iter().filter_map(|cone| cone.outline_of_limit(&sizes)));
        if outlines.len() > self.cones.len() {
            sizes = sizes_with(&outlines);
        }
        Units::given(
            &self.linear,
            sizes.into_iter().map(|size| Target::InteriorPoint.unit_for(size)).collect(),
            Target::InteriorPoint,
        )
    }

    /// The same program for variables that are divided by these units, with each constraint divided by about its largest
    /// term. Also gives what the objective was divided by. Panics unless there is a unit for each variable.
    pub fn in_units(&self, units: &[f64]) -> (Self, f64) {
        let units = Units::given(&self.linear, units.to_vec(), Target::InteriorPoint);
        (self.scaled(&units), units.objective)
    }

    pub(super) fn scaled(&self, units: &Units) -> Self {
        let cones = self.cones.iter().map(|cone| cone.scaled(&units.variables)).collect();
        Self { linear: units.scaled(&self.linear), cones }
    }

    /// Adds another program's variables, rows and cones after its own.
    pub fn append(&mut self, other: &Self) {
        let first = self.linear.variables.len();
        let moved = |row: &Row| Row { terms: row.terms.iter().map(|&(j, a)| (first + j, a)).collect(), ..*row };
        self.linear.variables.extend_from_slice(&other.linear.variables);
        self.linear.rows.extend(other.linear.rows.iter().map(moved));
        self.linear.constant += other.linear.constant;
        self.cones.extend(other.cones.iter().map(|cone| cone.renumbered(|j| first + j)));
    }

    /// Whether a point meets every constraint exactly. Panics if it lacks one of the variables.
    pub fn contains(&self, values: &[f64]) -> bool {
        self.linear
            .variables
            .iter()
            .zip(values)
            .all(|(variable, value)| (variable.lower..=variable.upper).contains(value))
            && self.linear.rows.iter().all(|row| (row.lower..=row.upper).contains(&row.activity(values)))
            && self.cones.iter().all(|cone| cone.contains(values))
    }

    /// A bound on the objective from a solution's multipliers. It holds however inexact they are,
    /// and is ∞ if that needs a range that a variable lacks.
    pub fn bound(&self, solution: &ConicSolution) -> f64 {
        let sum = Combination::new(&self.linear, &solution.prices, &solution.tangents);
        let rest =
            self.linear.variables.iter().zip(&sum.coefficients).map(|(variable, a)| variable.most(variable.gain - a));
        self.linear.constant + sum.limit + rest.sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Affine;

    #[test]
    fn the_farthest_point_of_a_disc_and_its_bound() {
        let mut program = ConicProgram::default();
        let (x, y) = (program.linear.add_variable(3.0, -9.0..=9.0), program.linear.add_variable(4.0, -9.0..=9.0));
        let offsets = [Affine::new(-1.0, [(x, 1.0)]), Affine::new(0.0, [(y, 1.0)])];
        program.cones.push(Cone::squares(offsets, &Affine::new(4.0, []), 3.0));
        let Ok(ConicOutcome::Optimal(mut solution)) = program.maximise() else { panic!("the disc is not empty") };
        assert!((solution.values[x] - 2.2).abs() < 1e-4 && (solution.values[y] - 1.6).abs() < 1e-4, "{solution:?}");
        assert!((13.0..13.0 + 1e-6).contains(&(program.bound(&solution) + 1e-12)));

        assert!(program.contains(&[2.2, 1.59]) && !program.contains(&[2.2, 1.61]));

        solution.tangents = vec![program.cones[0].second_order().tangent(&[1.0, -2.0, -5.0, 0.3])];
        assert!(program.bound(&solution) > 13.0);
        program.linear.add_row([(x, 1.0)], 3.5..=4.0);
        assert_eq!(program.maximise(), Ok(ConicOutcome::Infeasible));
        program.cones.push(Cone::norm([], Affine::new(0.0, [(2, 1.0)])));
        assert_eq!(program.maximise(), Err(Error::BadCone { index: 1 }));
    }
}
