//! Recognising a Markov chain among coordinates in any order, and its most likely path in a box.
//!
//! Standard normals x₀, x₁, … are a Markov chain if
//!
//! ```text
//! xₖ = ρₖ xₖ₋₁ + √vₖ εₖ,    vₖ = 1 − ρₖ²,    ρ₀ = 0,
//! ```
//!
//! with independent innovations ε. That is so exactly if every correlation is the product of the ρ in between. The
//! precision matrix Q, the inverse of the correlation, is then tridiagonal:
//!
//! ```text
//! Qₖₖ = 1/vₖ + ρₖ₊₁²/vₖ₊₁,    Qₖ₋₁,ₖ = −ρₖ/vₖ.
//! ```
//!
//! The most likely path solves the quadratic program
//!
//! ```text
//! minimise ½ xᵀ Q x    subject to    lower ≤ x ≤ upper.
//! ```

use super::mismatch::{MAX_MISMATCH, Mismatch, ROUNDING};
use crate::faces::{Faces, LOWER, SignedCoordinate, UPPER};
use crate::matrix::{Matrix, index_of_max};
use std::collections::VecDeque;

/// The active set may change once for each step and this often more. The path only centres a grid, so it may be rough.
const EXTRA_ACTIVE_SET_ITERATIONS: usize = 20;

/// Standard normals of which each depends on the past through its predecessor only.
#[derive(Debug)]
pub(crate) struct Chain {
    /// The coordinate at each step, negated where that makes its correlation with the step before positive.
    pub(super) steps: Vec<SignedCoordinate>,
    /// ρ: the correlation of each step with the one before; 0 for the first.
    pub(super) correlation: Vec<f64>,
    /// v: the variance of each step given the one before.
    pub(super) innovation_variance: Vec<f64>,
}

/// The limits of one step.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

/// A row of a tridiagonal system after forward elimination: xₖ = offset + factor × xₖ₊₁.
#[derive(Clone, Copy)]
struct EliminatedRow {
    offset: f64,
    factor: f64,
}

impl Chain {
    /// `None` if the coordinates are not even nearly a chain, in any order.
    pub fn detect(correlation: &Matrix) -> Option<(Self, Mismatch)> {
        // 1. The Markov property: each step is correlated with the earlier ones through its predecessor only.
        let order = candidate_order(correlation)?;
        let first = SignedCoordinate { index: order[0], negated: false };
        let mut chain = Self { steps: vec![first], correlation: vec![0.0], innovation_variance: vec![1.0] };
        let mut is_exact = true;
        for k in 1..order.len() {
            let row = &correlation[order[k]];
            let previous_row = &correlation[order[k - 1]];
            let rho = row[order[k - 1]];
            let largest = order.range(..k).map(|&i| (row[i] - rho * previous_row[i]).abs()).fold(0.0, f64::max);
            if largest > MAX_MISMATCH * (1.0 - rho.abs()) + ROUNDING {
                return None;
            }
            is_exact &= largest <= ROUNDING;
            chain.steps.push(SignedCoordinate { index: order[k], negated: chain.steps[k - 1].negated ^ (rho < 0.0) });
            chain.correlation.push(rho.abs());
            chain.innovation_variance.push((1.0 - rho) * (1.0 + rho));
        }
        if is_exact {
            return Some((chain, Mismatch::none()));
        }

        // 2. The correlations of the chain itself are the products. A row sum of Q bounds its eigenvalues.
        let n = order.len();
        let mut model = Matrix::from_fn(n, n, |_, _| 1.0);
        for k in 1..n {
            let rho = correlation[order[k]][order[k - 1]];
            for &i in order.range(..k) {
                model[order[k]][i] = rho * model[order[k - 1]][i];
                model[i][order[k]] = model[order[k]][i];
            }
        }
        let row_sums = (0..n).map(|k| chain.precision(k) + chain.coupling(k) + chain.coupling(k + 1));
        let mismatch = Mismatch::new(correlation, |i, j| model[i][j], 1.0 / row_sums.fold(0.0, f64::max))?;
        Some((chain, mismatch))
    }

    /// The limits of each step.
    pub(super) fn bounds(&self, faces: &Faces) -> Vec<Bounds> {
        let of = |step: &SignedCoordinate| Bounds {
            lower: -faces.heights[step.face(LOWER)],
            upper: faces.heights[step.face(UPPER)],
        };
        self.steps.iter().map(of).collect()
    }

    /// Qₖₖ, which is 1 over the variance of step k given all others.
    pub(super) fn precision(&self, k: usize) -> f64 {
        let from_next = self.correlation.get(k + 1).map_or(0.0, |rho| rho * rho / self.innovation_variance[k + 1]);
        1.0 / self.innovation_variance[k] + from_next
    }

    /// −Qₖ₋₁,ₖ; 0 beyond either end.
    fn coupling(&self, k: usize) -> f64 {
        self.correlation.get(k).map_or(0.0, |rho| rho / self.innovation_variance[k])
    }

    /// xₖ − ρₖ xₖ₋₁: how far step k of a path is from what its predecessor predicts.
    pub(super) fn innovation(&self, path: &[f64], k: usize) -> f64 {
        path[k] - self.correlation[k] * path[k.saturating_sub(1)]
    }

    /// (Q x)ₖ: the derivative of minus the log density. At the most likely path it is the multiplier of a bound.
    pub(super) fn multiplier(&self, path: &[f64], k: usize) -> f64 {
        let from_next = if k + 1 < path.len() { self.coupling(k + 1) * self.innovation(path, k + 1) } else { 0.0 };
        self.innovation(path, k) / self.innovation_variance[k] - from_next
    }

    /// The path of highest density within the bounds, by the primal-dual active set method.
    pub(super) fn mode(&self, bounds: &[Bounds]) -> Vec<f64> {
        let n = bounds.len();
        let mut path = vec![0.0; n];
        let mut active: Vec<Option<f64>> = vec![None; n];
        for _ in 0..n + EXTRA_ACTIVE_SET_ITERATIONS {
            // 1. A bound is active if the step would cross it when minimising over that step alone.
            let active_bound = |k: usize| {
                let unconstrained = path[k] - self.multiplier(&path, k) / self.precision(k);
                let clamped = unconstrained.clamp(bounds[k].lower, bounds[k].upper);
                (clamped != unconstrained).then_some(clamped)
            };
            let next_active: Vec<Option<f64>> = (0..n).map(active_bound).collect();
            if next_active == active {
                break;
            }

            // 2. Fix those steps, and minimise over the others.
            active = next_active;
            self.solve_free_steps(&active, &mut path);
        }
        path.iter().zip(bounds).map(|(x, bounds)| x.clamp(bounds.lower, bounds.upper)).collect()
    }

    /// Solves (Q x)ₖ = 0 for every step that is not fixed at an `active` bound, by the Thomas algorithm.
    fn solve_free_steps(&self, active: &[Option<f64>], path: &mut [f64]) {
        let mut rows = Vec::with_capacity(active.len());
        let mut row = EliminatedRow { offset: 0.0, factor: 0.0 };
        for (k, bound) in active.iter().enumerate() {
            row = match *bound {
                Some(bound) => EliminatedRow { offset: bound, factor: 0.0 },
                None => {
                    let pivot = self.precision(k) - self.coupling(k) * row.factor;
                    EliminatedRow {
                        offset: self.coupling(k) * row.offset / pivot,
                        factor: self.coupling(k + 1) / pivot,
                    }
                }
            };
            rows.push(row);
        }
        let mut next = 0.0;
        for (x, row) in path.iter_mut().zip(rows).rev() {
            *x = row.offset + row.factor * next;
            next = *x;
        }
    }
}

/// The order of the coordinates if they are a chain. Correlation falls along a chain, so the strongest correlation
/// between an end and an unplaced coordinate is one between neighbours.
fn candidate_order(correlation: &Matrix) -> Option<VecDeque<usize>> {
    let mut order = VecDeque::from([0]);
    let mut unplaced: Vec<usize> = (1..correlation.rows()).collect();
    while !unplaced.is_empty() {
        // Each unplaced coordinate is a candidate twice: for the front, and then for the back.
        let ends = [order[0], order[order.len() - 1]];
        let best = index_of_max(unplaced.iter().flat_map(|&i| ends.map(|end| correlation[end][i].abs())))?;
        let next = unplaced.swap_remove(best / 2);
        if best % 2 == 0 {
            order.push_front(next);
        } else {
            order.push_back(next);
        }
    }
    Some(order)
}
