//! Moves a policy onto both constraints by as little as possible, in mean square.
//!
//! Each Gauss-Newton step Δ solves, over the states s of all stages with their probabilities π,
//!
//! ```text
//! minimise    Σ π Δ²
//! subject to  Σ π a Δ = missing probability   (or ≥, unless the constraint is binding)
//!             Σ π b Δ = missing release
//! ```
//!
//! where a and b are the slopes of the two totals. The solution is Δ = α a + β b, with α and β from
//! the 2 × 2 normal equations. A release that the step would push past its limit is left out of them.

use super::forward::{Evaluation, Transitions, conditional_mean};
use super::lattice::Lattice;
use super::totals::{FeasiblePolicy, Releases, Table, Total, entries, entries_mut};
use crate::time::Overtime;

/// How closely the probability, and the release as a share of the turnover, are met.
const TOLERANCE: f64 = 1e-10;
/// From this near on, the steps use the exact transitions, which are slower. Also the excess of
/// probability below which a step takes care not to lose it.
const NEAR: f64 = 1e-6;
/// A repair that takes more steps is given up.
const MAX_STEPS: usize = 48;
/// A release on a limit is there for a gain of first order, so it stays there for this many steps,
/// while the others have their chance.
const PINNED_STEPS: usize = MAX_STEPS / 4;
/// Which releases leave their limit depends on the step, and the step on them. They take turns so often.
const ACTIVE_SET_PASSES: usize = 4;
/// The longest step in root mean square, in deviations of inflow. The slopes hold for about one.
const TRUST_RADIUS: f64 = 0.5;

/// What a policy is to be moved to, beside the expected total release.
#[derive(Clone, Copy)]
pub(super) struct Repair<'a> {
    pub lattice: &'a Lattice,
    pub time: &'a Overtime<'a>,
    pub probability: f64,
    /// Whether a higher probability is brought down too.
    pub is_binding: bool,
    /// Whether each stage keeps one release for all states.
    pub is_static: bool,
}

/// The problem of one step, with the states of all stages in one sequence.
struct Linearisation {
    releases: Vec<f64>,
    /// π, a and b.
    masses: Vec<f64>,
    probability_slopes: Vec<f64>,
    release_slopes: Vec<f64>,
    missing_probability: f64,
    missing_release: f64,
}

impl<'a> Repair<'a> {
    /// A repair of any policy to at least this probability.
    pub fn new(lattice: &'a Lattice, probability: f64, time: &'a Overtime<'a>) -> Self {
        Self { lattice, time, probability, is_binding: false, is_static: false }
    }

    /// The repaired policy, or `None` if the steps do not converge in time.
    pub fn apply(&self, mut releases: Releases) -> Option<FeasiblePolicy> {
        let case = &self.lattice.case;
        let turnover = case.total_inflow().abs().max(case.reservoir.max - case.reservoir.min);
        let mut transitions = Transitions::Interpolated;
        for count in 0..MAX_STEPS {
            // 1. Measure the violation. The aim is a little high, so that the probability is never short.
            let Evaluation { totals, masses } = self.lattice.evaluate(&releases, transitions, self.time)?;
            let missing_probability = self.probability + 2.0 * TOLERANCE - totals.probability;
            let missing_release = case.total_inflow() - totals.release;
            let probability_violation = if self.is_binding { missing_probability.abs() } else { missing_probability };
            let violation = (missing_release.abs() / turnover).max(probability_violation);
            match transitions {
                Transitions::Exact if violation <= TOLERANCE => return Some(FeasiblePolicy { releases, totals }),
                Transitions::Interpolated if violation <= NEAR => {
                    transitions = Transitions::Exact;
                    continue;
                }
                _ => {}
            }

            // 2. Solve the linearised problem.
            let problem = Linearisation {
                releases: entries(&releases).copied().collect(),
                masses: entries(&masses).copied().collect(),
                probability_slopes: self.slopes(&releases, &masses, Total::Probability)?,
                release_slopes: self.slopes(&releases, &masses, Total::Release)?,
                missing_probability,
                missing_release,
            };
            let step = self.solve(&problem, !self.is_static && count < PINNED_STEPS);

            // 3. Follow its step within the trust radius. There is none if no release is free.
            let squares = step.iter().zip(&problem.masses).map(|(change, mass)| mass * change * change);
            let mean_square = squares.sum::<f64>() / case.stages() as f64;
            if mean_square.is_finite() {
                let share = (TRUST_RADIUS * self.lattice.inflow_scale() / mean_square.sqrt()).min(1.0);
                for (release, change) in entries_mut(&mut releases).zip(step) {
                    *release = case.clamp_release(*release + share * change);
                }
            }
        }
        None
    }

    /// The slope of a total in each release. In a static plan, all states of a stage get their mean.
    fn slopes(&self, releases: &Releases, masses: &[Table], total: Total) -> Option<Vec<f64>> {
        let mut slopes = self.lattice.slopes(releases, total, self.time)?;
        if self.is_static {
            for (slopes, masses) in slopes.iter_mut().zip(masses) {
                let mean = conditional_mean(slopes, masses);
                slopes.iter_mut().flatten().for_each(|slope| *slope = mean);
            }
        }
        Some(entries(&slopes).copied().collect())
    }

    /// The step Δ. With `pins_limits`, no release that is on a limit moves.
    fn solve(&self, problem: &Linearisation, pins_limits: bool) -> Vec<f64> {
        let Linearisation { releases, masses, probability_slopes: a, release_slopes: b, .. } = problem;
        let (states, release_max) = (releases.len(), self.lattice.case.release_max);
        let is_pinned = |s: usize| pins_limits && (releases[s] <= 0.0 || releases[s] >= release_max);
        let heeds_probability = self.is_binding || problem.missing_probability > -NEAR;
        let mut step = vec![0.0; states];
        for _ in 0..ACTIVE_SET_PASSES {
            let is_free = |&s: &usize| {
                !is_pinned(s) && (releases[s] > 0.0 || step[s] >= 0.0) && (releases[s] < release_max || step[s] <= 0.0)
            };
            let product =
                |u: &[f64], v: &[f64]| (0..states).filter(is_free).map(|s| masses[s] * u[s] * v[s]).sum::<f64>();
            let (aa, ab, bb) = (product(a, a), product(a, b), product(b, b));
            let alpha = (bb * problem.missing_probability - ab * problem.missing_release) / (aa * bb - ab * ab);
            // α is the multiplier of the probability, which an inequality does not let be negative.
            let is_active = heeds_probability && alpha.is_finite() && (self.is_binding || alpha > 0.0);
            let alpha = if is_active { alpha } else { 0.0 };
            let beta = (problem.missing_release - ab * alpha) / bb;
            step = (0..states).map(|s| if is_pinned(s) { 0.0 } else { alpha * a[s] + beta * b[s] }).collect();
        }
        step
    }
}
