//! Rectangles under one or two common factors z, of which equal positive correlations are a case.
//!
//! Given z the coordinates are independent, with the probabilities pᵢ(z) of being within their limits:
//!
//! ```text
//! P = ∫ φ(z) Πᵢ pᵢ(z) dz,    1 − P = ∫ φ(z) (1 − Πᵢ pᵢ(z)) dz.
//! ```
//!
//! This is the reduction of Dunnett and Sobel (1955). The smaller of the two is integrated, and derivatives are taken
//! under the integral. The integrands are analytic and fall quickly, so the trapezoidal rule converges geometrically.
//! Its step is halved until the rule agrees with that of twice the step. `negative` has equal negative correlations.

mod grid;
mod kernel;
mod model;
mod negative;

pub(crate) use model::Factors;
pub(crate) use negative::NegativeFactor;

use super::accuracy::{aim, log_absolute_error, rounding_error};
use crate::estimate::{Estimate, Order};
use crate::faces::{Faces, coordinate_of};
use crate::logarithms::log_smaller_side;
use crate::method::Method;
use crate::settings::Settings;
use crate::standard::{LOG_SQRT_TAU, cdf};
use grid::{Grid, Peak};
use kernel::{Integrand, Sums};

/// Below this union bound, 1 − P is integrated.
const RARE_FAILURE: f64 = 0.5;
/// Its integrand has no scale of its own, and ends at about exp(−300). So the largest tail must be above this.
const MIN_TAIL: f64 = 1e-100;
/// The first step, over the narrowest feature of the integrand. The rule of twice this has six to eight digits.
const FIRST_STEP: f64 = 0.4;
/// The rule reaches out to where the integrand is exp(−this) times the aim, beside its peak.
const DEPTH_MARGIN: f64 = 6.0;
/// Nodes × aim beyond which sampling is the cheaper way.
const MAX_NODES_TIMES_AIM: f64 = 2.0;
/// The most nodes × coordinates, which take a few seconds.
const MAX_WORK: f64 = 3e8;

/// `None` if it would take too many nodes. The caller fills in the diagonal of the Hessian.
pub(crate) fn by_factors(factors: &Factors, faces: &Faces, order: Order, settings: &Settings) -> Option<Estimate> {
    // 1. Choose the side, and find where its integrand lies.
    let aim = aim(settings);
    let depth = DEPTH_MARGIN - aim.ln();
    let is_failure = faces.union_bound() < RARE_FAILURE;
    let largest_tail = cdf(-faces.heights.iter().copied().fold(f64::INFINITY, f64::min));
    let peak = if is_failure { Peak::of_density() } else { Peak::of_integrand(factors, faces) };
    if largest_tail < MIN_TAIL || !peak.log_height.is_finite() {
        return None;
    }
    let log_floor = peak.log_height - depth + if is_failure { largest_tail.ln() } else { 0.0 };
    let least_noise = factors.noise.iter().copied().fold(1.0, f64::min);
    let max_nodes = (MAX_NODES_TIMES_AIM / aim).min(MAX_WORK / faces.dimension() as f64);
    let mut grid = Grid { centre: peak.position, step: FIRST_STEP * peak.width.min(least_noise), log_floor, max_nodes };

    // 2. Halve the step until the rules agree.
    let integrand = Integrand { factors, faces, is_failure, log_unit: peak.log_height };
    // Each interval adds the rounding of its tails, magnified if it is narrow.
    let widths = faces.heights.chunks(2).map(|heights| heights[0] + heights[1]);
    let tail_rounding: f64 = widths.map(|width| 4.0 * f64::EPSILON * (1.0 + 1.0 / width)).sum();
    loop {
        let [fine, coarse] = grid.sum(&integrand, order, settings)?;
        let log_cell = factors.count as f64 * (grid.step.ln() - LOG_SQRT_TAU);
        let log_sum = peak.log_height + log_cell + fine.side.ln();
        let log_value = if is_failure { (-log_sum.exp()).ln_1p() } else { log_sum.min(0.0) };
        let change = (coarse.side / fine.side - 1.0).abs();
        let rounding = tail_rounding + rounding_error(faces, log_value) / least_noise;
        // Errors so far are relative to the side that was summed, which need not be the smaller one.
        let to_smaller_side = (log_sum - log_smaller_side(log_value)).exp();
        if !log_value.is_finite() {
            return None;
        } else if change * to_smaller_side <= aim || change <= rounding {
            let error = change + (1.0 + depth) * (-depth).exp() + rounding;
            let mut estimate = Estimate::new(Method::Factors, log_value, 0.0, faces.count(), order);
            estimate.log_error = log_absolute_error(log_value, error * to_smaller_side);
            fill_derivatives(&mut estimate, faces, &fine, &coarse);
            estimate.widen_derivatives(faces, error * depth.sqrt() / least_noise);
            return Some(estimate);
        }
        grid.step *= 0.5;
    }
}

/// Enters the derivatives, with the change between the rules as their error.
fn fill_derivatives(estimate: &mut Estimate, faces: &Faces, fine: &Sums, coarse: &Sums) {
    let face_count = estimate.gradient.len();
    for a in faces.finite().take_while(|&a| a < face_count) {
        estimate.gradient[a] = fine.gradient[a] / fine.inside;
        estimate.gradient_error[a] = (estimate.gradient[a] - coarse.gradient[a] / coarse.inside).abs();
        if estimate.hessian.rows() > 0 {
            for b in faces.finite().take_while(|&b| coordinate_of(b) < coordinate_of(a)) {
                let entry = fine.hessian[a][b] / fine.inside;
                estimate.set_hessian(a, b, entry, (entry - coarse.hessian[a][b] / coarse.inside).abs());
            }
        }
    }
}
