//! The probability that a Markov chain leaves a wide box, with relative accuracy however small it is.
//!
//! Each failure is charged to the first step outside. A chain of standard normals is one backwards too, so with the
//! density N(y; ρₖ x, vₖ) of either of two neighbours given the other,
//!
//! ```text
//! γₖ(x) = P(an earlier step is outside | xₖ = x) = outₖ₋₁(x) + ∫ N(y; ρₖ x, vₖ) γₖ₋₁(y) dy,
//! 1 − P = P(x₀ is outside) + Σₖ ∫ φ(y) (1 − γₖ₋₁(y)) outₖ(y) dy.
//! ```
//!
//! The integrals are over the interval of step k − 1, and outₖ is the probability that step k is outside given the
//! neighbour. All terms are positive, and γ is needed to absolute accuracy only. The derivative in a limit h is
//! φ(h) (1 − γₖ(h)) times the same factor for the later steps.

use super::accuracy::{log_absolute_error, rounding_error};
use super::chain::{Bounds, Chain};
use super::legendre::composite_rule;
use super::transition::gauss_transform;
use crate::estimate::{Estimate, Order};
use crate::faces::{Faces, LOWER, UPPER};
use crate::instructions::level;
use crate::lanes::{bell, tail};
use crate::matrix::dot;
use crate::method::Method;
use crate::standard::{PEAK_DENSITY, cdf, log_density};
use fearless_simd::{dispatch, prelude::*};

/// Intervals end where the log density is this far below that at the lowest face: exp(−40) is 4e-18.
const TRUNCATION_LOG_RATIO: f64 = 40.0;
/// The density underflows beyond this.
const MAX_RADIUS: f64 = 39.0;
/// Nodes for each conditional deviation, tried in turn until two results agree.
const RESOLUTIONS: [f64; 4] = [1.7, 2.1, 3.2, 5.0];
/// The nodes, in units of the resolution, that every interval gets for the steep density at its ends.
const BASE_NODES: f64 = 6.0;
/// Two resolutions agree if their 1 − P differ by no more than this share.
const AGREEMENT: f64 = 1e-9;
/// The allowance for the rounding of one step's sums.
const ROUNDING_PER_STEP: f64 = 1e-14;
/// With more nodes than this in one step, sampling is the cheaper way.
const MAX_NODES_PER_STEP: f64 = 1e4;

/// One step, as the recursion meets it in either direction.
struct Step {
    bounds: Bounds,
    /// Ascending, with the two ends first and last.
    nodes: Vec<f64>,
    /// 0 at the ends.
    weights: Vec<f64>,
}

/// The outcome of a pass in one direction.
struct Pass {
    failure: f64,
    /// 1 − γ at both ends of each step.
    survival: Vec<[f64; 2]>,
}

/// The value and at most the gradient. `None` if the recursion cannot confirm its result.
pub(super) fn first_exits(chain: &Chain, faces: &Faces, order: Order) -> Option<Estimate> {
    let mut coarse = at_resolution(chain, faces, order, RESOLUTIONS[0])?;
    for &resolution in &RESOLUTIONS[1..] {
        let mut fine = at_resolution(chain, faces, order, resolution)?;
        let change = (fine.log_value - coarse.log_value).abs() / (-fine.log_value).max(f64::MIN_POSITIVE);
        if change <= AGREEMENT {
            let error = change + rounding_error(faces, fine.log_value) + ROUNDING_PER_STEP * chain.steps.len() as f64;
            fine.log_error = log_absolute_error(fine.log_value, error);
            for (face, derivative) in fine.gradient.iter().enumerate() {
                fine.gradient_error[face] = (derivative - coarse.gradient[face]).abs();
            }
            fine.widen_derivatives(faces, error);
            return Some(fine);
        }
        coarse = fine;
    }
    None
}

fn at_resolution(chain: &Chain, faces: &Faces, order: Order, resolution: f64) -> Option<Estimate> {
    // 1. Lay out the nodes.
    let lowest = faces.heights.iter().copied().fold(f64::INFINITY, f64::min);
    let radius = (lowest * lowest + 2.0 * TRUNCATION_LOG_RATIO).sqrt().min(MAX_RADIUS);
    let mut steps = Vec::with_capacity(chain.steps.len());
    for (k, bounds) in chain.bounds(faces).into_iter().enumerate() {
        let (from, to) = (bounds.lower.max(-radius), bounds.upper.min(radius));
        let count = resolution * (BASE_NODES + (to - from) * chain.precision(k).sqrt());
        if count > MAX_NODES_PER_STEP {
            return None;
        }
        let inner = composite_rule(count.ceil() as usize, from, to).map(|node| (node.position, node.weight));
        let (nodes, weights) = [(from, 0.0)].into_iter().chain(inner).chain([(to, 0.0)]).unzip();
        steps.push(Step { bounds, nodes, weights });
    }

    // 2. Forwards for the value, and backwards too for the gradient.
    let forward = pass(steps.iter(), chain.correlation[1..].iter());
    let mut estimate = Estimate::new(Method::Markov, (-forward.failure).ln_1p(), 0.0, faces.count(), order);
    if order >= Order::Gradient {
        let backward = pass(steps.iter().rev(), chain.correlation[1..].iter().rev());
        for ((step, before), after) in chain.steps.iter().zip(&forward.survival).zip(backward.survival.iter().rev()) {
            for side in [LOWER, UPPER] {
                let density = (log_density(faces.heights[step.face(side)]) - estimate.log_value).exp();
                estimate.gradient[step.face(side)] = density * before[side] * after[side];
            }
        }
    }
    Some(estimate)
}

/// Runs along the steps, which have these correlations between them.
fn pass<'a>(mut steps: impl Iterator<Item = &'a Step>, correlations: impl Iterator<Item = &'a f64>) -> Pass {
    let Some(mut previous) = steps.next() else { return Pass { failure: 0.0, survival: Vec::new() } };
    let mut failure = cdf(previous.bounds.lower) + cdf(-previous.bounds.upper);
    let mut survival = vec![[1.0; 2]];
    let mut failed = vec![0.0; previous.nodes.len()];
    for (step, &rho) in steps.zip(correlations) {
        // 1. The paths that leave at this step.
        let std = ((1.0 - rho) * (1.0 + rho)).sqrt();
        let surviving: Vec<f64> = previous.weights.iter().zip(&failed).map(|(w, failed)| w * (1.0 - failed)).collect();
        failure += dot(&surviving, &outside(step.bounds, &previous.nodes, rho, std, true));

        // 2. The next γ.
        let scaled = |nodes: &[f64], factor: f64| nodes.iter().map(|x| x * factor / std).collect::<Vec<f64>>();
        let masses = previous.weights.iter().zip(&failed).map(|(w, failed)| w * failed * PEAK_DENSITY / std).collect();
        let earlier = gauss_transform(&scaled(&previous.nodes, 1.0), &scaled(&step.nodes, rho), &[masses]);
        failed = outside(previous.bounds, &step.nodes, rho, std, false);
        failed.iter_mut().zip(&earlier[0]).for_each(|(failed, earlier)| *failed = (*failed + earlier).min(1.0));
        survival.push([1.0 - failed[0], 1.0 - failed[failed.len() - 1]]);
        previous = step;
    }
    Pass { failure, survival }
}

/// The probability of being outside `bounds` when the neighbour is at each of the `nodes`, or that times its density.
fn outside(bounds: Bounds, nodes: &[f64], rho: f64, std: f64, with_density: bool) -> Vec<f64> {
    dispatch!(level(), simd => outside_on(simd, bounds, nodes, rho, std, with_density))
}

#[inline(always)]
fn outside_on<S: Simd>(simd: S, bounds: Bounds, nodes: &[f64], rho: f64, std: f64, with_density: bool) -> Vec<f64> {
    let mut result = Vec::with_capacity(nodes.len());
    for chunk in nodes.chunks(S::f64s::LEN) {
        let x = S::f64s::from_fn(simd, |lane| chunk[lane.min(chunk.len() - 1)]);
        let below = tail::<S, f64>((x * rho - bounds.lower) * (1.0 / std));
        let above = tail::<S, f64>((x * -rho + bounds.upper) * (1.0 / std));
        let value = if with_density { (below + above) * bell::<S, f64>(x * x) * PEAK_DENSITY } else { below + above };
        result.extend_from_slice(&value.as_slice()[..chunk.len()]);
    }
    result
}
