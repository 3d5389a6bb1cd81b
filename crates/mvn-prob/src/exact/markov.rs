//! The probability that a Markov chain stays in a box, by recursion on Gauss-Legendre nodes.
//!
//! The chain is xₖ = ρₖ xₖ₋₁ + √vₖ εₖ. Positions u = x − m are measured from the most likely path m in the box, so that
//! tails need no more nodes than the bulk. With the multipliers λ = Q m of that path, the density is
//!
//! ```text
//! p(m + u) = p(m) Πₖ exp(−λₖ uₖ) Kₖ(uₖ₋₁, uₖ),    Kₖ(s, t) = exp(−(t − ρₖ s)²/(2vₖ)).
//! ```
//!
//! This is integrated one step at a time, as in the forward-backward algorithm for hidden Markov models:
//!
//! ```text
//! backward:  βₖ₋₁(s) = ∫ Kₖ(s, t) exp(−λₖ t) βₖ(t) dt,        β = 1 at the last step,
//! forward:   αₖ(t)   = ∫ Kₖ(s, t) exp(−λₖ₋₁ s) αₖ₋₁(s) ds,    α₀(t) = exp(−t²/2).
//! ```
//!
//! At any step, P = p(m) ∫ αₖ(t) exp(−λₖ t) βₖ(t) dt, and the derivative in a limit is that integrand at the limit. So
//! the two ends of each interval are nodes without weight. A mixed derivative in two limits is the same product with
//! an α that starts at the earlier one. The work is linear in the steps, and quadratic for the Hessian.

use super::accuracy::rounding_error;
use super::chain::{Bounds, Chain};
use super::exits::first_exits;
use super::legendre::composite_rule;
use super::transition::gauss_transform;
use crate::estimate::{Estimate, Order};
use crate::faces::{Faces, LOWER, UPPER};
use crate::matrix::dot;
use crate::method::Method;
use crate::standard::LOG_SQRT_TAU;

/// Mass is dropped where the log density has fallen by this much from the most likely path: exp(−45) is 3e-20.
const TRUNCATION_LOG_RATIO: f64 = 45.0;
/// The distance at which it has, even without a multiplier: 9.5²/2 = 45.
const TRUNCATION_RADIUS: f64 = 9.5;
/// Nodes for each conditional deviation, tried in turn until two results agree.
const RESOLUTIONS: [f64; 4] = [1.7, 2.1, 3.2, 5.0];
/// The nodes, in units of the resolution, that even the narrowest interval gets.
const BASE_NODES: f64 = 3.0;
/// More nodes for the decay exp(−λ u), times √(width × |λ|): the nodes of a rule crowd quadratically at its ends.
const DECAY_NODES: f64 = 1.3;
/// Two resolutions agree if their ln P differ by no more than this, beside rounding.
const AGREEMENT: f64 = 1e-9;
/// A result is given up if its relative error is above this, as when the truncation has cut off mass.
const MAX_ERROR: f64 = 1e3 * AGREEMENT;
/// The allowance for the rounding of one step's sums.
const ROUNDING_PER_STEP: f64 = 1e-14;
/// The Hessian is computed at one resolution only, so it gets the gradient's worst error times this margin.
const HESSIAN_ERROR_MARGIN: f64 = 10.0;
/// With more nodes than this in all, sampling is the cheaper way.
const MAX_TOTAL_NODES: f64 = 2e6;
/// The same for the mean number of nodes of a step, which grows as ρ nears 1.
const MAX_NODES_PER_STEP: f64 = 4e3;
/// A multiplier below this is the rounding of 0, and its exponentials are saved.
const ZERO_MULTIPLIER: f64 = 1e-15;
/// Below this union bound, the absolute error of the recursion would cost 1 − P its digits, and exits are summed.
const RARE_FAILURE: f64 = 1e-3;

/// `None` if the recursion cannot confirm its result. The caller fills in the diagonal of the Hessian.
pub(crate) fn markov(chain: &Chain, faces: &Faces, order: Order) -> Option<Estimate> {
    if faces.union_bound() > RARE_FAILURE {
        return staying_inside(chain, faces, order);
    }
    let exits = first_exits(chain, faces, order)?;
    if order < Order::Hessian {
        return Some(exits);
    }
    let Estimate { hessian, hessian_error, .. } = staying_inside(chain, faces, order)?;
    Some(Estimate { hessian, hessian_error, ..exits })
}

/// Refines the recursion until two results agree.
fn staying_inside(chain: &Chain, faces: &Faces, order: Order) -> Option<Estimate> {
    let recursion = Recursion::new(chain, faces);
    // The coarsest result serves only for comparison, so it needs no Hessian.
    let mut coarse = recursion.run(RESOLUTIONS[0], order.min(Order::Gradient))?;
    for &resolution in &RESOLUTIONS[1..] {
        let mut fine = recursion.run(resolution, order)?;
        let change = (fine.log_value - coarse.log_value).abs();
        let rounding = rounding_error(faces, fine.log_value) + ROUNDING_PER_STEP * chain.steps.len() as f64;
        if change <= AGREEMENT + rounding {
            let truncation = fine.relative_error();
            let error = change + rounding + truncation;
            set_errors(&mut fine, &coarse, error);
            return (error < MAX_ERROR + rounding).then_some(fine);
        }
        coarse = fine;
    }
    None
}

/// Gives `fine` the relative error of its value, and errors of the derivatives from their change since `coarse`.
fn set_errors(fine: &mut Estimate, coarse: &Estimate, relative_error: f64) {
    fine.log_error = fine.log_value + relative_error.ln();
    for (face, derivative) in fine.gradient.iter().enumerate() {
        fine.gradient_error[face] = (derivative - coarse.gradient[face]).abs() + (1.0 + derivative) * relative_error;
    }
    // Second derivatives are the same sums as first ones, begun at a face.
    let worst = fine.gradient_error.iter().fold(relative_error, |worst, error| worst.max(*error));
    for row in 0..fine.hessian.rows() {
        for (error, entry) in fine.hessian_error[row].iter_mut().zip(&fine.hessian[row]) {
            *error = HESSIAN_ERROR_MARGIN * worst * (1.0 + entry);
        }
    }
}

/// A chain and a box, centred on the most likely path.
struct Recursion<'a> {
    chain: &'a Chain,
    steps: Vec<Step>,
    /// ln p(m).
    log_peak: f64,
}

/// The interval of one step. Pairs are indexed by [`LOWER`] and [`UPPER`].
struct Step {
    /// The limits of u.
    ends: [f64; 2],
    /// The face at each end, or `None` where the interval is truncated.
    faces: [Option<usize>; 2],
    /// λ.
    multiplier: f64,
}

/// The quadrature rule of one step. Its *local factor* is the part of the density that depends on this step alone:
/// exp(−λ u), and α₀ too at the first step.
struct Grid {
    /// Ascending, with the two ends first and last.
    nodes: Vec<f64>,
    /// The weights of the rule times the local factor; 0 at the ends.
    weights: Vec<f64>,
    /// The local factor at the ends.
    end_factors: [f64; 2],
}

/// The nodes of two neighbouring steps, scaled so that the kernel between them is exp(−distance²/2).
struct ScaledNodes {
    earlier: Vec<f64>,
    later: Vec<f64>,
}

/// The outcome of the backward pass.
struct Backward {
    /// β at the nodes of each step, scaled to integrate to 1 so that it cannot underflow.
    beta: Vec<Vec<f64>>,
    /// What it was divided by at each step. Their product is P/p(m).
    scales: Vec<f64>,
}

impl Step {
    fn new(bounds: Bounds, mode: f64, multiplier: f64, faces: [usize; 2]) -> Self {
        let radius = TRUNCATION_RADIUS.min(TRUNCATION_LOG_RATIO / multiplier.abs());
        let ends = [bounds.lower - mode, bounds.upper - mode];
        Self {
            ends: ends.map(|end| end.clamp(-radius, radius)),
            faces: [LOWER, UPPER].map(|side| (ends[side].abs() <= radius).then_some(faces[side])),
            multiplier,
        }
    }
}

impl<'a> Recursion<'a> {
    fn new(chain: &'a Chain, faces: &Faces) -> Self {
        let step_faces: Vec<[usize; 2]> = chain.steps.iter().map(|step| [step.face(LOWER), step.face(UPPER)]).collect();
        let bounds = chain.bounds(faces);
        let mode = chain.mode(&bounds);
        let step = |k: usize| Step::new(bounds[k], mode[k], chain.multiplier(&mode, k), step_faces[k]);
        let log_transition_density = |k: usize| {
            let variance = chain.innovation_variance[k];
            -0.5 * (chain.innovation(&mode, k).powi(2) / variance + variance.ln()) - LOG_SQRT_TAU
        };
        let n = chain.steps.len();
        Self { chain, steps: (0..n).map(step).collect(), log_peak: (0..n).map(log_transition_density).sum() }
    }

    /// The estimate at one resolution, whose error is only that of the truncation. `None` if it would take too many
    /// nodes, or overflows.
    fn run(&self, resolution: f64, order: Order) -> Option<Estimate> {
        let n = self.steps.len();
        let total_nodes: f64 = (0..n).map(|k| self.node_count(k, resolution)).sum();
        if !(total_nodes < MAX_TOTAL_NODES.min(MAX_NODES_PER_STEP * n as f64) && self.log_peak.is_finite()) {
            return None;
        }
        let grids: Vec<Grid> = (0..n).map(|k| self.grid(k, resolution)).collect();

        // 1. The backward pass gives the value.
        let backward = self.backward_pass(&grids);
        let log_value = self.log_peak + backward.scales.iter().map(|scale| scale.ln()).sum::<f64>();
        let mut estimate = Estimate::new(Method::Markov, log_value, 0.0, 2 * n, order);

        // 2. The forward pass gives the density at each end: a derivative at a face, and otherwise a truncation error.
        let truncation_error = self.forward_pass(&grids, &backward, order, &mut estimate);
        estimate.log_error = log_value + truncation_error.ln();
        (log_value.is_finite() && estimate.is_finite()).then_some(estimate)
    }

    /// The nodes that step k needs to resolve both its deviation given its neighbours and its exponential decay.
    fn node_count(&self, k: usize, resolution: f64) -> f64 {
        let Step { ends, multiplier, .. } = self.steps[k];
        let width = ends[UPPER] - ends[LOWER];
        let deviations = width * self.chain.precision(k).sqrt();
        resolution * (BASE_NODES + deviations + DECAY_NODES * (width * multiplier.abs()).sqrt())
    }

    fn grid(&self, k: usize, resolution: f64) -> Grid {
        let Step { ends, multiplier, .. } = self.steps[k];
        let local_factor = |u: f64| {
            if k == 0 {
                (-u * (multiplier + 0.5 * u)).exp()
            } else if multiplier.abs() < ZERO_MULTIPLIER {
                1.0
            } else {
                (-u * multiplier).exp()
            }
        };
        let count = self.node_count(k, resolution).ceil() as usize;
        let mut nodes = Vec::with_capacity(2 * count);
        let mut weights = Vec::with_capacity(2 * count);
        nodes.push(ends[LOWER]);
        weights.push(0.0);
        for node in composite_rule(count, ends[LOWER], ends[UPPER]) {
            nodes.push(node.position);
            weights.push(node.weight * local_factor(node.position));
        }
        nodes.push(ends[UPPER]);
        weights.push(0.0);
        Grid { nodes, weights, end_factors: ends.map(local_factor) }
    }

    /// The two sides of the kernel Kₖ.
    fn scaled_nodes(&self, grids: &[Grid], k: usize) -> ScaledNodes {
        let scale = self.chain.innovation_variance[k].sqrt().recip();
        let scaled = |grid: &Grid, factor: f64| grid.nodes.iter().map(|u| u * factor).collect();
        ScaledNodes {
            earlier: scaled(&grids[k - 1], self.chain.correlation[k] * scale),
            later: scaled(&grids[k], scale),
        }
    }

    fn backward_pass(&self, grids: &[Grid]) -> Backward {
        let n = grids.len();
        let mut beta: Vec<Vec<f64>> = vec![Vec::new(); n];
        let mut scales = vec![1.0; n];
        let mut unscaled = vec![1.0; grids[n - 1].nodes.len()];
        for k in (0..n).rev() {
            scales[k] = dot(&unscaled, &grids[k].weights);
            beta[k] = unscaled.iter().map(|value| value / scales[k]).collect();
            if k > 0 {
                let ScaledNodes { earlier, later } = self.scaled_nodes(grids, k);
                unscaled = gauss_transform(&later, &earlier, &[weighted(&beta[k], &grids[k].weights)]).swap_remove(0);
            }
        }
        Backward { beta, scales }
    }

    /// Enters the derivatives, and returns the sum of the densities at the truncated ends, all relative to P.
    fn forward_pass(&self, grids: &[Grid], backward: &Backward, order: Order, estimate: &mut Estimate) -> f64 {
        // The first α is that of all paths. For the Hessian, one more follows the paths that touch each earlier face.
        let mut alphas = vec![vec![1.0; grids[0].nodes.len()]];
        let mut earlier_faces: Vec<usize> = Vec::new();
        let mut truncation_error = 0.0;
        for (k, grid) in grids.iter().enumerate() {
            let mut masses: Vec<Vec<f64>> = alphas.iter().map(|alpha| weighted(alpha, &grid.weights)).collect();
            for (side, node) in [(LOWER, 0), (UPPER, grid.nodes.len() - 1)] {
                let onward = grid.end_factors[side] * backward.beta[k][node];
                let Some(face) = self.steps[k].faces[side] else {
                    truncation_error += alphas[0][node] * onward;
                    continue;
                };
                if order >= Order::Gradient {
                    estimate.gradient[face] = alphas[0][node] * onward;
                }
                if order == Order::Hessian {
                    for (&earlier, alpha) in earlier_faces.iter().zip(&alphas[1..]) {
                        estimate.set_hessian(earlier, face, alpha[node] * onward, 0.0);
                    }
                    let mut point_mass = vec![0.0; grid.nodes.len()];
                    point_mass[node] = alphas[0][node] * grid.end_factors[side];
                    masses.push(point_mass);
                    earlier_faces.push(face);
                }
            }
            if k + 1 < grids.len() {
                // With the scales of the backward pass, α β stays a density relative to P.
                masses.iter_mut().flatten().for_each(|mass| *mass /= backward.scales[k]);
                let ScaledNodes { earlier, later } = self.scaled_nodes(grids, k + 1);
                alphas = gauss_transform(&earlier, &later, &masses);
            }
        }
        truncation_error
    }
}

fn weighted(values: &[f64], weights: &[f64]) -> Vec<f64> {
    values.iter().zip(weights).map(|(value, weight)| value * weight).collect()
}
