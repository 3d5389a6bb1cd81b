//! The probability that a Markov chain stays in a box, by recursion on Gauss-Legendre nodes.
//!
//! Positions are measured from the most likely path, so that tails need no more nodes than the
//! bulk. The two ends of each interval are nodes without weight, where the derivatives are read.

use super::legendre::{MAX_NODES, rule};
use super::{Chain, rounding};
use crate::Method;
use crate::estimate::{Estimate, Faces, Order};
use crate::lanes::{exp, splat};
use crate::matrix::dot;
use crate::standard::LOG_SQRT_TAU;
use fearless_simd::{Level, dispatch, prelude::*};

/// Deviations from the most likely path, or from the predicted step, beyond which mass is dropped.
const REACH: f64 = 9.5;
/// Nodes for each conditional deviation, tried in turn until two results agree.
const DENSITIES: [f64; 4] = [1.7, 2.1, 3.2, 5.0];
const AGREEMENT: f64 = 1e-9;
/// With more nodes than this in all, sampling is the cheaper way.
const NODE_BUDGET: f64 = 2e6;

/// `None` if the recursion cannot confirm its own result.
pub(crate) fn markov(chain: &Chain, faces: &Faces, order: Order) -> Option<Estimate> {
    let recursion = Recursion::new(chain, faces);
    let mut coarse = recursion.run(DENSITIES[0], order.min(Order::Gradient))?;
    for density in &DENSITIES[1..] {
        let mut fine = recursion.run(*density, order)?;
        let change = (fine.log_value - coarse.log_value).abs();
        let noise = rounding(faces, fine.log_value) + 1e-14 * chain.steps.len() as f64;
        if change <= AGREEMENT + noise {
            let error = change + noise + fine.relative_error();
            fine.log_error = fine.log_value + error.ln();
            for (face, slope) in fine.slope.iter().enumerate() {
                fine.slope_error[face] = (slope - coarse.slope[face]).abs() + (1.0 + slope) * error;
            }
            // Second derivatives are the same sums as first ones, begun at a face.
            let worst = fine.slope_error.iter().fold(error, |most, error| most.max(*error));
            for a in 0..fine.curvature.rows {
                for (error, entry) in fine.curvature_error[a].iter_mut().zip(&fine.curvature[a]) {
                    *error = 10.0 * worst * (1.0 + entry);
                }
            }
            return (error < 1e3 * AGREEMENT + noise).then_some(fine);
        }
        coarse = fine;
    }
    None
}

struct Recursion<'a> {
    chain: &'a Chain,
    steps: Vec<Step>,
    /// Log density of the most likely path.
    log_peak: f64,
}

struct Step {
    ends: [f64; 2],
    /// The face at each end, or `None` where the interval is cut short.
    faces: [Option<usize>; 2],
    /// Slope of minus the log density at the most likely path.
    pull: f64,
}

/// Nodes of one step, with the factor of the density that belongs to this step alone.
struct Grid {
    nodes: Vec<f64>,
    weights: Vec<f64>,
    end_density: [f64; 2],
}

impl<'a> Recursion<'a> {
    fn new(chain: &'a Chain, faces: &Faces) -> Self {
        let face = |k: usize, side: usize| 2 * chain.steps[k].0 + (side ^ usize::from(chain.steps[k].1));
        let n = chain.steps.len();
        let limits: Vec<(f64, f64)> = (0..n).map(|k| (-faces.0[face(k, 0)], faces.0[face(k, 1)])).collect();
        let mode = chain.mode(&limits);
        let step = |k: usize| {
            let pull = chain.pull(&mode, k);
            let reach = REACH.min(45.0 / pull.abs());
            let ends = [limits[k].0 - mode[k], limits[k].1 - mode[k]];
            let faces = [0, 1].map(|side| (ends[side].abs() <= reach).then(|| face(k, side)));
            Step { ends: ends.map(|end| end.clamp(-reach, reach)), faces, pull }
        };
        let log_step = |k: usize| {
            -0.5 * (chain.surprise(&mode, k).powi(2) / chain.innovation[k] + chain.innovation[k].ln()) - LOG_SQRT_TAU
        };
        Self { chain, steps: (0..n).map(step).collect(), log_peak: (0..n).map(log_step).sum() }
    }

    fn node_count(&self, k: usize, density: f64) -> f64 {
        let Step { ends, pull, .. } = self.steps[k];
        let width = ends[1] - ends[0];
        density * (3.0 + width * self.chain.precision(k).sqrt() + 1.3 * (width * pull.abs()).sqrt())
    }

    fn grid(&self, k: usize, density: f64) -> Grid {
        let Step { ends, pull, .. } = self.steps[k];
        let own = |x: f64| match (k, pull.abs() < 1e-15) {
            (0, _) => (-x * (pull + 0.5 * x)).exp(),
            (_, true) => 1.0,
            (_, false) => (-x * pull).exp(),
        };
        let count = self.node_count(k, density).ceil() as usize;
        let panels = count.div_ceil(MAX_NODES);
        let edge = |panel: usize| ends[0] + (ends[1] - ends[0]) * panel as f64 / panels as f64;
        let inner = (0..panels).flat_map(|panel| rule(count.div_ceil(panels), edge(panel), edge(panel + 1)));
        let inner = inner.map(|(x, weight)| (x, weight * own(x)));
        let (nodes, weights) = [(ends[0], 0.0)].into_iter().chain(inner).chain([(ends[1], 0.0)]).unzip();
        Grid { nodes, weights, end_density: ends.map(own) }
    }

    /// The error of the result is the density at the ends that were cut short.
    fn run(&self, density: f64, order: Order) -> Option<Estimate> {
        let n = self.steps.len();
        let nodes: f64 = (0..n).map(|k| self.node_count(k, density)).sum();
        if !(nodes < NODE_BUDGET.min(4e3 * n as f64) && self.log_peak.is_finite()) {
            return None;
        }
        let grids: Vec<Grid> = (0..n).map(|k| self.grid(k, density)).collect();
        // Both sides of the link into step k, scaled so that its kernel is exp(−distance²/2).
        let link = |k: usize| {
            let scale = self.chain.innovation[k].sqrt().recip();
            let scaled = |grid: &Grid, factor: f64| grid.nodes.iter().map(|x| x * factor).collect::<Vec<f64>>();
            (scaled(&grids[k - 1], self.chain.link[k] * scale), scaled(&grids[k], scale))
        };

        // future[k]: the probability of all later steps from each node, scaled to integrate to 1.
        let mut future: Vec<Vec<f64>> = vec![Vec::new(); n];
        let mut scales = vec![1.0; n];
        let mut values = vec![1.0; grids[n - 1].nodes.len()];
        for k in (0..n).rev() {
            scales[k] = dot(&values, &grids[k].weights);
            future[k] = values.iter().map(|v| v / scales[k]).collect();
            if k > 0 {
                let (before, here) = link(k);
                values = transfer(&here, &before, &[weighted(&future[k], &grids[k].weights)]).swap_remove(0);
            }
        }
        let log_value = self.log_peak + scales.iter().map(|s| s.ln()).sum::<f64>();
        let mut estimate = Estimate::new(Method::Markov, log_value, 0.0, 2 * n, order);

        // past[0] is the density of the earlier steps; for the Hessian, one more for each earlier
        // face follows the paths that touch it.
        let mut past = vec![vec![1.0; grids[0].nodes.len()]];
        let mut touched: Vec<usize> = Vec::new();
        let mut cut_off = 0.0;
        for (k, grid) in grids.iter().enumerate() {
            let mut leaving: Vec<Vec<f64>> = past.iter().map(|values| weighted(values, &grid.weights)).collect();
            for (side, node) in [0, grid.nodes.len() - 1].into_iter().enumerate() {
                let onward = grid.end_density[side] * future[k][node];
                match self.steps[k].faces[side] {
                    None => cut_off += past[0][node] * onward,
                    Some(_) if order == Order::Value => {}
                    Some(face) => {
                        estimate.slope[face] = past[0][node] * onward;
                        if order == Order::Hessian {
                            for (&earlier, values) in touched.iter().zip(&past[1..]) {
                                estimate.set_curvature(earlier, face, values[node] * onward, 0.0);
                            }
                            let mut touching = vec![0.0; grid.nodes.len()];
                            touching[node] = past[0][node] * grid.end_density[side];
                            leaving.push(touching);
                            touched.push(face);
                        }
                    }
                }
            }
            if k + 1 < n {
                leaving.iter_mut().flatten().for_each(|value| *value /= scales[k]);
                let (here, next) = link(k + 1);
                past = transfer(&here, &next, &leaving);
            }
        }
        estimate.log_error = log_value + cut_off.ln();
        (log_value.is_finite() && estimate.is_sound()).then_some(estimate)
    }
}

fn weighted(values: &[f64], weights: &[f64]) -> Vec<f64> {
    values.iter().zip(weights).map(|(v, w)| v * w).collect()
}

/// For each input, Σᵢ inputᵢ exp(−(to − fromᵢ)²/2) at every `to`. Both lists ascend.
fn transfer(from: &[f64], to: &[f64], inputs: &[Vec<f64>]) -> Vec<Vec<f64>> {
    dispatch!(Level::new(), simd => transfer_lanes(simd, from, to, inputs))
}

#[inline(always)]
fn transfer_lanes<S: Simd>(simd: S, from: &[f64], to: &[f64], inputs: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let lanes = S::f64s::LEN;
    let mut outputs = vec![vec![0.0; to.len().next_multiple_of(lanes)]; inputs.len()];
    let mut kernel = Vec::with_capacity(from.len());
    for (index, targets) in to.chunks(lanes).enumerate() {
        let last = targets.len() - 1;
        let band =
            from.partition_point(|x| *x < targets[0] - REACH)..from.partition_point(|x| *x <= targets[last] + REACH);
        let targets = S::f64s::from_fn(simd, |lane| targets[lane.min(last)]);
        kernel.clear();
        for &x in &from[band.clone()] {
            let distance = targets - x;
            kernel.push(exp::<S, f64>(distance * distance * -0.5));
        }
        for (input, output) in inputs.iter().zip(&mut outputs) {
            let mut sum = splat::<S, f64>(simd, 0.0);
            for (kernel, &value) in kernel.iter().zip(&input[band.clone()]) {
                sum = kernel.mul_add(value, sum);
            }
            sum.store_slice(&mut output[index * lanes..][..lanes]);
        }
    }
    outputs.iter_mut().for_each(|output| output.truncate(to.len()));
    outputs
}
