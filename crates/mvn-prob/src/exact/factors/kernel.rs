//! The hot loop of the quadrature over the factors. Each lane of a vector is one node z.
//!
//! ```text
//! w = φ(z) Πᵢ pᵢ(z),    ∂w/∂hₐ = w gₐ,    ∂²w/∂hₐ∂h_b = w gₐ g_b,    gₐ = ∂ ln pᵢ/∂hₐ,
//! ```
//!
//! for faces a and b of different coordinates.

use super::model::{Factors, MAX_FACTORS};
use crate::estimate::Order;
use crate::faces::{Faces, LOWER, UPPER, face_of};
use crate::instructions::level;
use crate::interval::{FAR, Interval};
use crate::lanes::{Real, exp, ln};
use crate::matrix::{Matrix, add_scaled, dot};
use fearless_simd::{dispatch, prelude::*};
use std::f64::consts::LN_2;

/// The nodes that are evaluated together: an even number, which every width of a vector divides.
pub(super) const BATCH: usize = 8;
/// The least scaled probability of an interval, which keeps products and quotients normal numbers.
const MIN_MASS: f64 = 1e-200;

/// The function of the factors that is integrated.
pub(super) struct Integrand<'a> {
    pub factors: &'a Factors,
    pub faces: &'a Faces,
    /// Whether the side that is summed is 1 − P.
    pub is_failure: bool,
    /// The sums are in units of the exponential of this.
    pub log_unit: f64,
}

/// Sums over the nodes of one rule, each weighted by its step in units of the finest.
pub(super) struct Sums {
    /// That for P or for 1 − P, whichever is asked for.
    pub side: f64,
    /// That for P.
    pub inside: f64,
    pub gradient: Vec<f64>,
    /// Below the diagonal.
    pub hessian: Matrix,
}

/// The integrand at a batch of nodes.
struct Values {
    side: [f64; BATCH],
    inside: [f64; BATCH],
    /// The logarithm of what the walk follows.
    log_height: [f64; BATCH],
    /// g, by node and face.
    slopes: Matrix,
}

impl Sums {
    pub fn new(face_count: usize, order: Order) -> Self {
        let size = |least: Order| if order >= least { face_count } else { 0 };
        let hessian = Matrix::zeros(size(Order::Hessian), size(Order::Hessian));
        Self { side: 0.0, inside: 0.0, gradient: vec![0.0; size(Order::Gradient)], hessian }
    }

    #[inline(always)]
    fn add(&mut self, values: &Values, weights: [f64; BATCH]) {
        self.side += dot(&weights, &values.side);
        self.inside += dot(&weights, &values.inside);
        for node in (0..BATCH).filter(|&node| weights[node] > 0.0) {
            let (weight, slopes) = (weights[node] * values.inside[node], &values.slopes[node]);
            add_scaled(&mut self.gradient, weight, slopes);
            for a in (0..self.hessian.rows()).filter(|&a| slopes[a] > 0.0) {
                add_scaled(&mut self.hessian[a][..a], weight * slopes[a], slopes);
            }
        }
    }
}

impl Integrand<'_> {
    /// Adds a batch of nodes along the first factor, from `start` on, to the fine and the coarse rule. The coarse one
    /// has every other node of every other row. Returns the logarithms of what the walk follows.
    pub fn add(&self, start: [f64; MAX_FACTORS], step: f64, is_coarse_row: bool, sums: &mut [Sums; 2]) -> [f64; BATCH] {
        dispatch!(level(), simd => {
            let values = self.values(simd, start, step, sums[0].gradient.len());
            sums[0].add(&values, [1.0; BATCH]);
            if is_coarse_row {
                let weight = f64::from(1 << self.factors.count);
                sums[1].add(&values, std::array::from_fn(|node| if node % 2 == 0 { weight } else { 0.0 }));
            }
            values.log_height
        })
    }

    #[inline(always)]
    fn values<S: Simd>(&self, simd: S, start: [f64; MAX_FACTORS], step: f64, slope_count: usize) -> Values {
        let slopes = Matrix::zeros(BATCH, slope_count);
        let mut values = Values { side: [0.0; BATCH], inside: [0.0; BATCH], log_height: [0.0; BATCH], slopes };
        let (zero, lanes) = (S::f64s::splat(simd, 0.0), S::f64s::LEN);
        for first in (0..BATCH).step_by(lanes) {
            let z = S::f64s::from_fn(simd, |lane| start[0] + (first + lane) as f64 * step);
            let log_density = (z * z + start[1] * start[1]) * -0.5;

            // 1. Multiply up the probabilities as mantissa × 2^exponent × exp(log_rest), which cannot underflow.
            let (mut mantissa, mut exponent, mut log_rest, mut failure) = (zero + 1.0, zero, log_density, zero);
            for (i, (loading, noise)) in self.factors.loadings.iter().zip(&self.factors.noise).enumerate() {
                let (lower, upper, scale) = (self.faces.lower(i), self.faces.upper(i), 1.0 / noise);
                let minus_mean = z.mul_add(-loading[0], -loading[1] * start[1]);
                let limits = [(minus_mean + lower.max(-FAR)) * scale, (minus_mean + upper.min(FAR)) * scale];
                let mut interval = Interval::<S, f64>::new(limits, lower.is_finite() && upper.is_finite());
                interval.mass = interval.mass.max(MIN_MASS);
                let (fraction, power) = <f64 as Real>::split::<S>(mantissa * interval.mass);
                (mantissa, exponent, log_rest) = (fraction, exponent + power, log_rest + interval.log_scale);
                if self.is_failure {
                    failure = interval.outside().mul_add(-failure + 1.0, failure);
                }
                if slope_count > 0 {
                    let d_log_mass = interval.d_log_mass();
                    for side in [LOWER, UPPER] {
                        for (lane, slope) in d_log_mass[side].as_slice().iter().enumerate() {
                            values.slopes[first + lane][face_of(i, side)] = slope.abs() * scale;
                        }
                    }
                }
            }

            // 2. Bring them to the unit.
            let log_inside = exponent.mul_add(LN_2, log_rest) + ln::<S, f64>(mantissa);
            let inside = exp::<S, f64>(log_inside - self.log_unit);
            let (side, log_height) = if self.is_failure {
                (failure * exp::<S, f64>(log_density), log_density)
            } else {
                (inside, log_inside)
            };
            inside.store_slice(&mut values.inside[first..][..lanes]);
            side.store_slice(&mut values.side[first..][..lanes]);
            log_height.store_slice(&mut values.log_height[first..][..lanes]);
        }
        values
    }
}
