//! The choice of a method for one block.
//!
//! A deterministic method is taken wherever one applies. Among the sampling methods, the complement suits a high
//! probability P, separation a middling one and tilting a small one. Two cheap guesses of P decide the clear cases,
//!
//! ```text
//! 1 − P ≤ Σᵢ (1 − Φ(hᵢ))                                               the union bound over the faces i,
//! P ≈ Πₖ P(variable k is within its limits | the earlier ones are at their means),
//! ```
//!
//! and a pilot run of the rivals decides the others. The thresholds are rules of thumb.

use super::deterministic::{Found, deterministic};
use super::product::Progress;
use crate::block::Block;
use crate::error::Error;
use crate::estimate::{Estimate, Order};
use crate::faces::Faces;
use crate::method::Method;
use crate::qmc::{Run, Stages, complement_integrand, separation_integrand};
use crate::settings::Settings;

/// Below this union bound the complement needs no pilot: separation would miss failures this rare.
const RARE_FAILURE: f64 = 0.02;
/// From this dimension on, the complement gains on separation so much that it is taken at a higher union bound.
const HIGH_DIMENSION: usize = 16;
/// That higher union bound.
const RARE_FAILURE_IN_HIGH_DIMENSION: f64 = 0.4;
/// Separation is tilted below this guess of ln P, about ln ½. Above it the shifts would be near 0.
const TILT_BELOW_LOG_VALUE: f64 = -0.7;
/// The complement is tried above this ln P, about ln 0.22. Below it, the error of 1 − P is large beside P.
const TRY_COMPLEMENT_ABOVE_LOG_VALUE: f64 = -1.5;
/// For a Hessian, the complement may be less efficient by e³, about 20 times: its Hessian needs no further runs.
const LOG_HESSIAN_ADVANTAGE: f64 = 3.0;
/// Guided tilting must be more efficient by e², about 7 times: its weights have no bound, so its pilot flatters it.
const LOG_BOUNDED_ADVANTAGE: f64 = 2.0;
/// The power of the points at which the error of sampling can be hoped to fall.
const HOPEFUL_RATE: f64 = 0.75;
/// A pilot with a larger relative error has hardly found the rectangle.
const POOR_PILOT: f64 = 0.5;
/// A rectangle without a point, whose ln P is proved to be below this, is not searched any longer.
const LOG_HOPELESS: f64 = -1e4;

/// The first estimate of a block, by the forced method or else the best one.
pub(super) fn start(
    block: &Block,
    faces: &Faces,
    order: Order,
    settings: &Settings,
) -> Result<Progress<'static>, Error> {
    let fallback = match deterministic(block, faces, order, settings)? {
        Found::Enough(estimate) => return Ok(Progress::finished(estimate)),
        Found::Fallback(fallback) => fallback,
    };

    // A deterministic estimate with few digits may still meet an absolute tolerance, or be beyond the budget's reach.
    let pilot = start_sampling(block, faces, order, settings);
    let growth = (settings.max_points as f64 / pilot.estimate.points.max(1) as f64).max(1.0);
    let log_reach = pilot.estimate.log_error - HOPEFUL_RATE * growth.ln();
    let is_better = |estimate: &Estimate| {
        !pilot.estimate.is_value_met(settings) && (estimate.is_value_met(settings) || estimate.log_error < log_reach)
    };
    Ok(fallback.filter(is_better).map_or(pilot, Progress::finished))
}

/// The first batch of points of the forced method, or of the most efficient one.
fn start_sampling(block: &Block, faces: &Faces, order: Order, settings: &Settings) -> Progress<'static> {
    let pilot = |integrand| Progress::sampled(Run::start(integrand, settings));
    let start_complement = || pilot(complement_integrand(block, faces, order, settings));
    let start_separation =
        |stages: &Stages, tilted| pilot(separation_integrand(stages, faces, tilted, order, settings));

    // 1. Rare failures go to the complement, which counts them face by face.
    let rare = if faces.dimension() >= HIGH_DIMENSION { RARE_FAILURE_IN_HIGH_DIMENSION } else { RARE_FAILURE };
    if settings.method.map_or(faces.union_bound() < rare, |method| method == Method::Complement) {
        return start_complement();
    }

    // 2. Otherwise separation runs a pilot, tilted if the probability looks small.
    let stages = Stages::new(block.factor(), faces);
    let tilted = settings.method.map_or(stages.log_guess() < TILT_BELOW_LOG_VALUE, |method| method == Method::Tilting);
    let mut best = start_separation(&stages, tilted);

    // 3. If dependent limits make the probability small, guided tilting runs one too.
    let needs_guide = stages.has_dependent_rows()
        && settings.method != Some(Method::Separation)
        && best.estimate.log_value < TILT_BELOW_LOG_VALUE
        && (!best.estimate.is_value_met(settings) || best.estimate.relative_error() > POOR_PILOT);
    if needs_guide && let Some(stages) = Stages::guided(block.factor(), faces) {
        let guided = start_separation(&stages, true);
        let has_points = guided.estimate.log_value.is_finite();
        if !has_points && stages.log_bound() < LOG_HOPELESS {
            return Progress::finished(guided.estimate);
        }
        // Without points, only the bounded weights of the first pilot can meet an absolute tolerance.
        let is_only_hope = best.estimate.relative_error() > POOR_PILOT && (has_points || settings.abs_tol == 0.0);
        if is_only_hope || guided.log_inefficiency() + LOG_BOUNDED_ADVANTAGE < best.log_inefficiency() {
            best = guided;
        }
    }

    // 4. If work is left and the probability is not small, the complement runs one too.
    let may_gain = !best.estimate.is_value_met(settings)
        || best.estimate.gradient_excess(settings) > 1.0
        || order == Order::Hessian;
    if settings.method.is_none() && best.estimate.log_value > TRY_COMPLEMENT_ABOVE_LOG_VALUE && may_gain {
        let complement = start_complement();
        let advantage = if order == Order::Hessian { LOG_HESSIAN_ADVANTAGE } else { 0.0 };
        if complement.log_inefficiency() < best.log_inefficiency() + advantage {
            best = complement;
        }
    }
    best
}
