//! Linear objectives over linear and convex quadratic constraints, by Clarabel.

use crate::interior::Standard;
use crate::{Affine, Error, LinearProgram, Row};
use clarabel::solver::{DefaultSettings, SolverStatus};

/// A convex quadratic constraint, held as a second-order cone.
#[derive(Debug, Clone, PartialEq)]
pub struct Cone {
    /// The first is at least the Euclidean norm of the others.
    parts: Vec<Affine>,
}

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
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum ConicOutcome {
    /// Solved.
    Optimal(ConicSolution),
    /// No point meets the constraints.
    Infeasible,
    /// The objective has no maximum.
    Unbounded,
    /// The method stalled, as it may on the brink of infeasibility.
    Undecided,
}

/// The optimum of a [`ConicProgram`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ConicSolution {
    /// The value of each variable.
    pub values: Vec<f64>,
    /// What the objective gains for each unit by which a row's limits are raised.
    pub prices: Vec<f64>,
    /// For each cone a row with an upper limit that all its points meet, times its price.
    pub tangents: Vec<Row>,
}

/// A weighted sum of constraints: Σ coefficient × variable ≤ limit at every feasible point.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Combination {
    /// One for each variable.
    pub coefficients: Vec<f64>,
    /// The right-hand side.
    pub limit: f64,
}

impl Cone {
    /// The Euclidean norm of `parts` is at most `limit`.
    pub fn norm(parts: impl IntoIterator<Item = Affine>, limit: Affine) -> Self {
        Self { parts: [limit].into_iter().chain(parts).collect() }
    }

    /// The sum of the squares of `parts` is at most `limit`. It is solved most accurately if
    /// `size`, which must be positive, is of the order of that sum.
    pub fn squares(parts: impl IntoIterator<Item = Affine>, limit: &Affine, size: f64) -> Self {
        let root = size.sqrt();
        let half = |shift: f64| {
            let terms = limit.terms.iter().map(|&(j, a)| (j, 0.5 * a / root));
            Affine::new(0.5 * (limit.constant + shift) / root, terms)
        };
        Self::norm(parts.into_iter().chain([half(-size)]), half(size))
    }

    fn tangent(&self, multipliers: &[f64]) -> Row {
        // The row is valid only for multipliers within the cone, which rounding may have left.
        let first = multipliers[0].max(multipliers[1..].iter().map(|u| u * u).sum::<f64>().sqrt());
        let weighted = || self.parts.iter().zip([first].into_iter().chain(multipliers[1..].iter().copied()));
        let terms = weighted().flat_map(|(part, u)| part.terms.iter().map(move |&(j, a)| (j, -u * a)));
        Row::new(terms, f64::NEG_INFINITY..=weighted().map(|(part, u)| u * part.constant).sum())
    }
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
        let is_sound = |part: &Affine| {
            part.constant.is_finite()
                && part.terms.iter().all(|&(j, a)| j < self.linear.variables.len() && a.is_finite())
        };
        self.cones
            .iter()
            .position(|cone| !cone.parts.iter().all(is_sound))
            .map_or(Ok(()), |index| Err(Error::BadCone { index }))
    }

    /// Maximises the objective, to about 1e-8 if the program's numbers are of order 1.
    ///
    /// # Errors
    /// As [`Self::validate`].
    pub fn maximise(&self) -> Result<ConicOutcome, Error> {
        self.validate()?;
        if self.linear.variables.iter().any(|variable| variable.lower > variable.upper) {
            return Ok(ConicOutcome::Infeasible);
        }
        let mut standard = Standard::new(&self.linear);
        self.cones.iter().for_each(|cone| standard.add_cone(&cone.parts));
        // Refining each step takes half the time, and is seldom needed.
        let quick = DefaultSettings { iterative_refinement_enable: false, ..DefaultSettings::default() };
        let mut solution = standard.solve(&[], quick)?;
        if !matches!(solution.status, SolverStatus::Solved | SolverStatus::PrimalInfeasible) {
            solution = standard.solve(&[], DefaultSettings::default())?;
        }
        Ok(match solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => {
                let (prices, mut multipliers) = standard.prices(&solution);
                let tangents = self.cones.iter().map(|cone| {
                    let own;
                    (own, multipliers) = multipliers.split_at(cone.parts.len());
                    cone.tangent(own)
                });
                let tangents = tangents.collect();
                ConicOutcome::Optimal(ConicSolution { values: standard.values(&solution), prices, tangents })
            }
            SolverStatus::PrimalInfeasible => ConicOutcome::Infeasible,
            SolverStatus::DualInfeasible => ConicOutcome::Unbounded,
            _ => ConicOutcome::Undecided,
        })
    }

    /// Whether a point meets every constraint exactly. Panics if it lacks one of the variables.
    pub fn contains(&self, values: &[f64]) -> bool {
        let in_cone = |cone: &Cone| {
            cone.parts[1..].iter().map(|part| part.at(values).powi(2)).sum::<f64>().sqrt() <= cone.parts[0].at(values)
        };
        self.linear.variables.iter().zip(values).all(|(own, value)| (own.lower..=own.upper).contains(value))
            && self.linear.rows.iter().all(|row| (row.lower..=row.upper).contains(&row.activity(values)))
            && self.cones.iter().all(in_cone)
    }

    /// A bound on the objective from a solution's multipliers. It holds however inexact they are,
    /// and is ∞ if that needs a range that a variable lacks.
    pub fn bound(&self, solution: &ConicSolution) -> f64 {
        let sum = Combination::new(&self.linear, &solution.prices, &solution.tangents);
        let rest = self.linear.variables.iter().zip(&sum.coefficients).map(|(own, a)| own.most(own.gain - a));
        self.linear.constant + sum.limit + rest.sum::<f64>()
    }
}

impl Combination {
    /// Adds up the program's rows, weighted by `prices`, and the `tangents`. A price whose sign
    /// calls for a limit that its row lacks counts as 0. Panics on a variable that does not exist.
    pub fn new(program: &LinearProgram, prices: &[f64], tangents: &[Row]) -> Self {
        let mut sum = Self { coefficients: vec![0.0; program.variables.len()], limit: 0.0 };
        for (row, &price) in program.rows.iter().zip(prices).chain(tangents.iter().map(|row| (row, &1.0))) {
            let limit = if price > 0.0 { row.upper } else { row.lower };
            if price != 0.0 && limit.is_finite() {
                sum.limit += price * limit;
                row.terms.iter().for_each(|&(j, a)| sum.coefficients[j] += price * a);
            }
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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

        solution.tangents = vec![program.cones[0].tangent(&[1.0, -2.0, -5.0, 0.3])];
        assert!(program.bound(&solution) > 13.0);
        program.linear.add_row([(x, 1.0)], 3.5..=4.0);
        assert_eq!(program.maximise(), Ok(ConicOutcome::Infeasible));
        program.cones.push(Cone::norm([], Affine::new(0.0, [(2, 1.0)])));
        assert_eq!(program.maximise(), Err(Error::BadCone { index: 1 }));
    }
}
