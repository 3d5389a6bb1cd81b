//! From the best point x* of a search to the plan that is reported. That is a vertex of
//!
//! ```text
//! maximise cᵀx   subject to   x ∈ X with the integers of x*,   hᵢ(x) ≥ hᵢ(x*) for all i
//! ```
//!
//! Its probability is estimated once more, and reported whatever comes out. That estimate has had
//! no part in any choice, so it is unbiased. The one that accepted the plan is not.

use super::lifted::{Goal, Lifted};
use super::oracle::points_for;
use super::scaled::Scaled;
use crate::tree::Incumbent;
use crate::{Countdown, Error, Plan, sparse};
use mvn_prob::{Probability, Settings};
use solvers::Outcome;
use std::time::Duration;

/// The error of the probability of a plan that makes no promise about it: three digits.
const COMPARISON_ERROR: f64 = 1e-3;
/// That of a verified plan, unless it was verified more finely or this is too dear.
const VERIFIED_ERROR: f64 = 1e-4;
/// An exact verification has no error to match, and then this is asked for.
const LEAST_ERROR: f64 = 1e-12;
/// Coordinates × points that count as cheap: some hundredths of a second.
const CHEAP_WORK: u64 = 1 << 25;
/// Beyond that, the estimate gets this many times the points of the verification.
const POINTS_FACTOR: u64 = 2;
/// How long finding the vertex, and then estimating its probability, may each go on after the deadline.
const GRACE: Duration = Duration::from_millis(250);
/// Deviations by which the vertex may have a face lower, so that x* itself is feasible to the solver.
const SLACK: f64 = 1e-8;
/// The search counts its seeds upwards from a multiple of the user's. Flipping this bit keeps clear of them.
const SEED_BIT: u64 = 1 << 63;

/// The plan for a point that was verified to hold with `probability`.
pub(super) fn verified(
    scaled: &Scaled<'_>,
    best: &Incumbent<Probability>,
    probability: f64,
    deadline: Countdown<'_>,
    seed: u64,
) -> Result<Plan, Error> {
    let vertex = best_vertex(scaled, &best.point, probability, deadline.extended_by(GRACE));
    let points = (POINTS_FACTOR * best.evidence.points).max(points_for(CHEAP_WORK, &scaled.source.law.gaussian));
    let error = best.evidence.error.clamp(LEAST_ERROR, VERIFIED_ERROR);
    let settings = Settings::default().with_abs_tol(error).with_max_points(points);
    let plan = estimate(scaled, &vertex, settings.clone(), deadline, seed)?;
    // A deterministic probability has no bias to take, and shows if the solver's rounding has cost too much.
    if plan.probability.points == 0 && plan.probability.value < probability {
        return estimate(scaled, &best.point, settings, deadline, seed);
    }
    Ok(plan)
}

/// The plan for a point whose probability is only to be compared with others.
pub(super) fn unverified(
    scaled: &Scaled<'_>,
    point: &[f64],
    deadline: Countdown<'_>,
    seed: u64,
) -> Result<Plan, Error> {
    estimate(scaled, point, Settings::default().with_abs_tol(COMPARISON_ERROR), deadline, seed)
}

/// The best vertex at which no face is lower, or else the point itself. That cannot lower the
/// probability, and it clears the tiny values that an interior-point method leaves.
fn best_vertex(scaled: &Scaled<'_>, point: &[f64], probability: f64, deadline: Countdown<'_>) -> Vec<f64> {
    // Only the cap on the heights is needed, and that is the same for all probabilities up to ½.
    let max_risk = scaled.source.law.risk(probability.max(0.5).ln());
    let heights = Lifted::new(scaled, &scaled.linear, Goal::Objective, max_risk).heights(point);
    let mut program = scaled.with_heights(|face| heights[face] - SLACK);
    for (variable, x) in program.variables.iter_mut().zip(point).filter(|(variable, _)| variable.integer) {
        (variable.lower, variable.upper, variable.integer) = (x.round(), x.round(), false);
    }
    match sparse::by_highs(&program, 0.0, deadline) {
        Ok(Outcome::Optimal { values, .. }) => values,
        _ => point.to_vec(),
    }
}

fn estimate(
    scaled: &Scaled<'_>,
    point: &[f64],
    settings: Settings,
    deadline: Countdown<'_>,
    seed: u64,
) -> Result<Plan, Error> {
    let values = scaled.user_values(point);
    let settings = settings.with_seed(seed ^ SEED_BIT).with_stop(deadline.extended_by(GRACE).stop_test());
    let probability = scaled.source.probability_with(&values, &settings)?;
    Ok(Plan { objective: scaled.source.linear.objective(&values), values, probability })
}
