//! How accurate a deterministic rule tries to be, what rounding leaves of that, and whether it is enough.
//!
//! Errors here are relative to the smaller of P and 1 − P, so that both keep their digits. That of rounding is
//!
//! ```text
//! floor + ulps × ε × (|ln min(P, 1 − P)| + Σₖ min(|aₖ|, |bₖ|)/(bₖ − aₖ)).
//! ```
//!
//! A probability is the exponential of its logarithm, which turns an absolute error of ε |ln P| into a relative one.
//! And the standardised limits aₖ and bₖ are rounded, which changes the width of a narrow interval by a large share.

use crate::estimate::Estimate;
use crate::faces::Faces;
use crate::logarithms::{log_add, log_smaller_side};
use crate::settings::Settings;

/// The allowance for the special functions, whose tails partly cancel in a moderately narrow interval.
const ERROR_FLOOR: f64 = 2e-13;
/// The allowance, in units of the last place, for the few operations behind a limit or a logarithm.
const ULPS: f64 = 4.0;
/// The logarithm of the absolute error of 1 − P where tails are clamped or underflow: about 1e-297.
const LOG_SMALLEST_FAILURE: f64 = -684.0;

/// A rule aims at this share of the tolerance, which leaves room for rounding.
pub(crate) const SHARE_OF_TOLERANCE: f64 = 0.25;
/// It aims at least this low, since further digits are cheap and an optimiser wants a smooth function.
const LOOSEST_AIM: f64 = 1e-5;
/// The same where digits are dearer.
const LOOSEST_FRUGAL_AIM: f64 = 2e-4;
/// It aims no lower than this, which is near rounding.
pub(crate) const TIGHTEST_AIM: f64 = 1e-13;
/// Its aim without any tolerance.
const AIM_WITHOUT_TOLERANCE: f64 = 1e-9;
/// A result that meets the tolerance is still left to sampling if its error is above this.
const MAX_USEFUL_ERROR: f64 = 1e-2;
/// One that misses it is still taken below this, which sampling would hardly reach.
const BEYOND_SAMPLING: f64 = 1e-8;

/// The error that rounding leaves.
pub(super) fn rounding_error(faces: &Faces, log_value: f64) -> f64 {
    let size_over_width = |heights: &[f64]| heights[0].abs().min(heights[1].abs()) / (heights[0] + heights[1]);
    let cancellation: f64 = faces.heights.chunks(2).map(size_over_width).filter(|ratio| ratio.is_finite()).sum();
    let log_size = if log_value == 0.0 { LOG_SMALLEST_FAILURE } else { log_smaller_side(log_value) };
    ERROR_FLOOR + ULPS * f64::EPSILON * (log_size.abs() + cancellation)
}

/// The logarithm of the absolute error of P, from the relative one of the smaller side.
pub(super) fn log_absolute_error(log_value: f64, error: f64) -> f64 {
    log_add(log_smaller_side(log_value) + error.ln(), log_value + LOG_SMALLEST_FAILURE)
}

/// The error that a rule aims at, before it knows the value.
pub(crate) fn aim(settings: &Settings) -> f64 {
    // Each tolerance allows at least that share of the smaller side.
    let tolerance = settings.abs_tol.max(settings.rel_tol).max(settings.complement_tol);
    if tolerance > 0.0 {
        (SHARE_OF_TOLERANCE * tolerance).clamp(TIGHTEST_AIM, LOOSEST_AIM)
    } else {
        AIM_WITHOUT_TOLERANCE
    }
}

/// The same for a rule whose every digit doubles its time. The smaller side is below the union bound.
pub(crate) fn frugal_aim(settings: &Settings, faces: &Faces) -> f64 {
    let beside_union_bound = SHARE_OF_TOLERANCE * settings.abs_tol / faces.union_bound().clamp(f64::MIN_POSITIVE, 0.5);
    aim(settings).max(beside_union_bound.min(LOOSEST_FRUGAL_AIM))
}

/// Whether a deterministic estimate is as good as what sampling would give.
pub(crate) fn is_good_enough(estimate: &Estimate, settings: &Settings) -> bool {
    let error = (estimate.log_error - log_smaller_side(estimate.log_value)).exp();
    let is_tolerance_met = estimate.is_value_met(settings);
    // Where 1 − P all but underflows, no method knows more.
    let is_certain = estimate.log_error < LOG_SMALLEST_FAILURE + 1.0 && estimate.log_value > -1.0;
    is_certain || error <= BEYOND_SAMPLING || (is_tolerance_met && error <= MAX_USEFUL_ERROR)
}
