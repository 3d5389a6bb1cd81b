//! What the search asks of a scenario's set, and the ready-made sets.

mod polyhedron;
mod quadratic;
mod region;
#[cfg(feature = "ipopt")]
mod smooth;

pub use polyhedron::Polyhedron;
pub use quadratic::QuadraticSet;
#[cfg(feature = "ipopt")]
pub use smooth::SmoothSet;

use crate::Error;
use std::sync::Arc;

/// A closed convex set of values for some of the master's variables.
///
/// Points and directions have one entry for each of [`Self::variables`]. A projection only chooses
/// the direction of a cut, and the support function places it. So an inexact projection costs
/// speed but not validity.
///
/// ```
/// use cutgen::scenario::{ConvexSet, Scenario, ScenarioProgram, Strategy};
/// use cutgen::{Error, LinearProgram, Settings};
///
/// struct Disc(f64);
///
/// impl ConvexSet for Disc {
///     fn variables(&self) -> &[usize] {
///         &[0, 1]
///     }
///     fn project(&self, point: &[f64]) -> Result<Option<Vec<f64>>, Error> {
///         let shrink = (self.0 / point[0].hypot(point[1])).min(1.0);
///         Ok(Some(vec![shrink * point[0], shrink * point[1]]))
///     }
///     fn support(&self, direction: &[f64]) -> Result<f64, Error> {
///         Ok(self.0 * direction[0].hypot(direction[1]))
///     }
/// }
///
/// let mut master = LinearProgram::default();
/// master.add_variable(3.0, 0.0..=9.0);
/// master.add_variable(4.0, 0.0..=9.0);
/// let mut program = ScenarioProgram::new(master)?;
/// for (probability, radius) in [(0.1, 1.0), (0.3, 2.0), (0.6, 3.0)] {
///     program.add(Scenario::new(probability, Disc(radius)))?;
/// }
/// let plan = program.solve(0.2, Strategy::default(), &Settings::default())?.plan.unwrap();
/// assert!((plan.objective - 5.0 * 2.0).abs() < 1e-3);
/// # Ok::<(), Error>(())
/// ```
#[allow(clippy::missing_errors_doc, reason = "any error of an implementation ends the solve")]
pub trait ConvexSet: Send + Sync {
    /// The master's variables that the set constrains.
    fn variables(&self) -> &[usize];

    /// The nearest point of the set in the Euclidean norm, or `None` if the set is empty.
    fn project(&self, point: &[f64]) -> Result<Option<Vec<f64>>, Error>;

    /// A number that direction · x exceeds nowhere in the set, and the least one if that can be
    /// had. May be ∞, and −∞ if the set is empty.
    fn support(&self, direction: &[f64]) -> Result<f64, Error>;

    /// Is told the master's ranges, to which the set may shrink for stronger cuts.
    fn confine(&mut self, _ranges: &[(f64, f64)]) {}

    /// Judges a point, which counts as inside up to the distance `tolerance`. By default this is
    /// Theorem 1 of Lodi et al. (2016), with the limit from [`Self::support`].
    fn separate(&self, point: &[f64], tolerance: f64) -> Result<Verdict, Error> {
        let (mut from, mut verdict) = (point.to_vec(), Verdict::Inside);
        // A near point gives a poor direction. If that does not separate, one farther out may.
        for least in [tolerance, 0.0, 0.0] {
            let Some(nearest) = self.project(&from)? else { return Ok(Verdict::Empty) };
            if nearest.len() != point.len() {
                return Err(Error::WrongLength { expected: point.len(), found: nearest.len() });
            }
            let distance = distance(&from, &nearest);
            if distance <= least {
                break;
            }
            let normal: Vec<f64> = from.iter().zip(&nearest).map(|(x, y)| (x - y) / distance).collect();
            let excess = |limit| normal.iter().zip(point).map(|(a, x)| a * x).sum::<f64>() - limit;
            let limit = self.support(&normal)?;
            verdict = Verdict::of(limit, |limit| HalfSpace::new(normal.clone(), limit));
            if excess(limit) > 0.1 * tolerance {
                break;
            }
            from.iter_mut().zip(&normal).for_each(|(x, a)| *x += 100.0 * distance * a);
        }
        Ok(verdict)
    }

    /// The support in the direction of a half-space that another set gave. Its limit is that set's.
    fn lift(&self, cut: &HalfSpace) -> Result<f64, Error> {
        self.support(&cut.normal)
    }
}

/// What a set says of a point.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// It is in the set.
    Inside,
    /// It is not, and this half-space holds the whole set.
    Outside(HalfSpace),
    /// The set has no point at all, so its scenario must fail.
    Empty,
    /// The solver could not tell. The point is no plan, and no cut removes it.
    Unknown,
}

/// The points x with normal · x ≤ limit.
#[derive(Debug, Clone, PartialEq)]
pub struct HalfSpace {
    /// One entry for each variable of the set.
    pub normal: Vec<f64>,
    /// The right-hand side.
    pub limit: f64,
    multipliers: Option<Arc<polyhedron::Multipliers>>,
}

impl Verdict {
    fn of(limit: f64, cut: impl FnOnce(f64) -> HalfSpace) -> Self {
        match limit {
            f64::NEG_INFINITY => Self::Empty,
            f64::INFINITY => Self::Unknown,
            _ => Self::Outside(cut(limit)),
        }
    }
}

impl HalfSpace {
    /// Takes the normal and the limit.
    pub fn new(normal: Vec<f64>, limit: f64) -> Self {
        Self { normal, limit, multipliers: None }
    }

    pub(super) fn is_sound(&self, length: usize) -> bool {
        self.normal.len() == length && self.normal.iter().chain([&self.limit]).all(|value| value.is_finite())
    }

    /// The same with a largest coefficient of 1.
    pub(super) fn normalised(&self) -> Self {
        let size = Some(largest(&self.normal)).filter(|size| *size > 0.0).unwrap_or(1.0);
        Self { limit: self.limit / size, ..self.turned(self.normal.iter().map(|a| a / size).collect()) }
    }

    /// The same in the variables of another set.
    pub(super) fn turned(&self, normal: Vec<f64>) -> Self {
        Self { normal, limit: self.limit, multipliers: self.multipliers.clone() }
    }
}

fn distance(from: &[f64], to: &[f64]) -> f64 {
    from.iter().zip(to).map(|(x, y)| (x - y) * (x - y)).sum::<f64>().sqrt()
}

pub(super) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| most.max(value.abs()))
}
