//! Separation of variables (Genz 1992), with optional tilting, differentiated in reverse mode.
//!
//! Each variable is drawn within the interval that the earlier ones leave it, and a point weighs
//! the product of those intervals' probabilities. Tails are scaled, so nothing underflows.

use super::ordering::Stages;
use super::points::{Group, Points, WIDTH};
use super::run::{Averages, Integrand};
use super::tilting::{Tilt, minimax};
use crate::estimate::{Estimate, Order};
use crate::lanes::{Real, Vector, drain, exp, ln, scaled_tail, splat, tail_inverse};
use crate::standard::PEAK_DENSITY;
use crate::{Method, Settings};
use fearless_simd::{Level, dispatch, prelude::*};
use std::f64::consts::LN_2;
use std::ops::Range;

/// Stands for an infinite limit; its square is finite in single precision.
const FAR: f64 = 1e15;

pub(super) fn integrand(stages: &Stages, tilted: bool, order: Order, settings: &Settings) -> Box<dyn Integrand> {
    let (method, tilt) = match tilted {
        true => (Method::Tilting, minimax(stages)),
        false => (Method::Separation, Tilt { shifts: vec![0.0; stages.stages.len()], log_weight: stages.log_guess() }),
    };
    let rows = || stages.stages.iter().flat_map(|stage| &stage.rows);
    // Rounding grows with the size of the logarithms, and where a narrow interval cancels.
    let amplification = rows().map(|row| 0.5 + 1.0 / (row.upper - row.lower)).sum::<f64>()
        + tilt.log_weight.abs()
        + tilt.shifts.iter().map(|shift| shift * shift).sum::<f64>();
    let tolerance = (settings.log_tolerance(tilt.log_weight) - tilt.log_weight).exp();
    let tolerance = if tolerance > 0.0 { tolerance.min(1e-2) } else { 1e-4 };
    let benign = tilt.log_weight > -25.0 && rows().all(|row| row.scale > 0.05) && (tilted || tilt.log_weight > -5.0);
    if benign && 10.0 * f32::ROUNDING * amplification < tolerance {
        Box::new(Separation::<f32>::new(stages, &tilt, method, order, amplification))
    } else {
        Box::new(Separation::<f64>::new(stages, &tilt, method, order, amplification))
    }
}

struct Row<T> {
    coefficients: Vec<T>,
    limits: [T; 2],
    faces: [usize; 2],
    scale: f64,
}

struct Stage<T> {
    rows: Range<usize>,
    shift: T,
    two_sided: bool,
    /// This variable's coefficient in every row of the later stages; empty for the value alone.
    column: Vec<T>,
}

/// Outputs: the weight, then its derivative in both limits of each row.
struct Separation<T> {
    rows: Vec<Row<T>>,
    stages: Vec<Stage<T>>,
    log_unit: f64,
    rounding: f64,
    method: Method,
    order: Order,
    faces: usize,
}

/// One stage of one vector of points. Pairs are for the lower and the upper limit.
#[derive(Clone, Copy)]
struct Draw<V> {
    variable: V,
    /// The interval's probability is `mass` × exp(`log_scale`).
    mass: V,
    log_scale: V,
    /// Derivatives of the log probability and of the variable.
    d_log_mass: [V; 2],
    d_variable: [V; 2],
}

/// What the reverse pass needs of one stage.
#[derive(Clone, Copy)]
struct Tape<V> {
    limits: [V; 2],
    d_log_mass: [V; 2],
    d_variable: [V; 2],
}

impl<T: Real> Separation<T> {
    fn new(source: &Stages, tilt: &Tilt, method: Method, order: Order, amplification: f64) -> Self {
        let (mut rows, mut stages) = (Vec::new(), Vec::new());
        for (stage, &shift) in source.stages.iter().zip(&tilt.shifts) {
            let first = rows.len();
            rows.extend(stage.rows.iter().map(|row| Row {
                coefficients: row.coefficients.iter().map(|&c| T::of(c)).collect(),
                limits: [row.lower, row.upper].map(|limit| T::of((limit - shift).clamp(-FAR, FAR))),
                faces: row.faces,
                scale: row.scale,
            }));
            let two_sided = stage.rows.iter().any(|row| row.upper.is_finite());
            stages.push(Stage { rows: first..rows.len(), shift: T::of(shift), two_sided, column: Vec::new() });
        }
        for (k, stage) in stages.iter_mut().enumerate().filter(|_| order > Order::Value) {
            stage.column = rows[stage.rows.end..].iter().map(|row| row.coefficients[k]).collect();
        }
        Self {
            rows,
            stages,
            log_unit: tilt.log_weight,
            rounding: T::ROUNDING * amplification,
            method,
            order,
            faces: source.faces,
        }
    }

    #[inline(always)]
    fn sums_on<S: Simd, const GRADIENT: bool>(&self, simd: S, seed: u64, range: Range<u64>) -> Vec<f64> {
        let (zero, one) = (splat::<S, T>(simd, 0.0), splat::<S, T>(simd, 1.0));
        let n = self.stages.len();
        let mut points = Points::new::<S, T>(n - 1, seed, range);
        // Each stage's uniform is replaced by its variable.
        let mut variables = vec![[zero; WIDTH]; n];
        let mut row_sums = vec![[zero; WIDTH]; self.rows.len()];
        let blank = Tape { limits: [zero; 2], d_log_mass: [zero; 2], d_variable: [zero; 2] };
        let mut tape = vec![[blank; WIDTH]; if GRADIENT { n } else { 0 }];
        let mut slopes = vec![zero; if GRADIENT { 2 * self.rows.len() } else { 0 }];
        let mut sums = vec![0.0; self.outputs()];
        let mut groups = 0u32;
        while points.fill::<S, T>(simd, &mut variables) {
            // The weight is mantissa × 2^exponent × exp(log_rest), or 0 where it is not alive.
            let (mut mantissa, mut alive) = ([one; WIDTH], [one; WIDTH]);
            let (mut exponent, mut log_rest) = ([zero; WIDTH], [splat::<S, T>(simd, -self.log_unit); WIDTH]);
            for (k, stage) in self.stages.iter().enumerate() {
                let mut limits = [[splat::<S, T>(simd, -FAR), splat::<S, T>(simd, FAR)]; WIDTH];
                for (row, sum) in self.rows[stage.rows.clone()].iter().zip(&mut row_sums[stage.rows.clone()]) {
                    *sum = combine::<S, T>(simd, &row.coefficients, &variables);
                    for w in 0..WIDTH {
                        limits[w] =
                            [limits[w][0].max(-sum[w] + row.limits[0]), limits[w][1].min(-sum[w] + row.limits[1])];
                    }
                }
                for w in 0..WIDTH {
                    let draw = draw::<S, T, GRADIENT>(limits[w], variables[k][w], stage.two_sided, k + 1 == n);
                    let open = draw.mass.simd_gt(T::of(1e-30));
                    alive[w] = open.select(alive[w], zero);
                    let (fraction, power) = T::split::<S>(mantissa[w] * open.select(draw.mass, one));
                    (mantissa[w], exponent[w]) = (fraction, exponent[w] + power);
                    let variable = open.select(draw.variable, zero);
                    variables[k][w] = variable + stage.shift;
                    log_rest[w] +=
                        draw.log_scale - variables[k][w].mul_add(T::of(0.5), variable * T::of(0.5)) * stage.shift;
                    if GRADIENT {
                        let keep = |pair: [Vector<S, T>; 2]| [open.select(pair[0], zero), open.select(pair[1], zero)];
                        tape[k][w] = Tape {
                            limits: limits[w],
                            d_log_mass: keep(draw.d_log_mass),
                            d_variable: keep(draw.d_variable),
                        };
                    }
                }
            }
            let mut weights = alive;
            for w in 0..WIDTH {
                weights[w] *= mantissa[w] * exp::<S, T>(exponent[w].mul_add(T::of(LN_2), log_rest[w]));
            }
            sums[0] += (weights[0] + weights[1] + (weights[2] + weights[3])).reduce_sum().widen();
            if GRADIENT {
                self.reverse(simd, &weights, &tape, &mut row_sums, &mut slopes);
                groups += 1;
                // Long sums would lose digits in single precision.
                if groups.is_multiple_of(32) {
                    drain::<S, T>(&mut slopes, &mut sums[1..]);
                }
            }
        }
        drain::<S, T>(&mut slopes, &mut sums[1..]);
        sums
    }

    /// Replaces each row's sum by the derivative of the weight in it, last row first.
    #[inline(always)]
    fn reverse<S: Simd>(
        &self,
        simd: S,
        weights: &Group<S, T>,
        tape: &[[Tape<Vector<S, T>>; WIDTH]],
        row_sums: &mut [Group<S, T>],
        slopes: &mut [Vector<S, T>],
    ) {
        let zero = splat::<S, T>(simd, 0.0);
        for (stage, tape) in self.stages.iter().zip(tape).rev() {
            let downstream = combine::<S, T>(simd, &stage.column, &row_sums[stage.rows.end..]);
            for index in stage.rows.clone() {
                for w in 0..WIDTH {
                    let through_variable = downstream[w] - weights[w] * stage.shift;
                    let mut total = zero;
                    for side in 0..2 {
                        let slope =
                            tape[w].d_variable[side].mul_add(through_variable, weights[w] * tape[w].d_log_mass[side]);
                        let binds = (-row_sums[index][w] + self.rows[index].limits[side]).simd_eq(tape[w].limits[side]);
                        let slope = binds.select(slope, zero);
                        slopes[2 * index + side] += slope;
                        total -= slope;
                    }
                    row_sums[index][w] = total;
                }
            }
        }
    }
}

#[inline(always)]
fn combine<S: Simd, T: Real>(simd: S, coefficients: &[T], groups: &[Group<S, T>]) -> Group<S, T> {
    let mut sums = [splat::<S, T>(simd, 0.0); WIDTH];
    for (&coefficient, group) in coefficients.iter().zip(groups) {
        for w in 0..WIDTH {
            sums[w] = group[w].mul_add(coefficient, sums[w]);
        }
    }
    sums
}

/// Draws a standard normal within `limits`. The last stage needs only the interval's probability.
#[inline(always)]
fn draw<S: Simd, T: Real, const GRADIENT: bool>(
    limits: [Vector<S, T>; 2],
    uniform: Vector<S, T>,
    two_sided: bool,
    last: bool,
) -> Draw<Vector<S, T>> {
    let (zero, one) = (splat::<S, T>(uniform.token(), 0.0), splat::<S, T>(uniform.token(), 1.0));
    // Mirror the interval so that its middle is not negative.
    let mirrored = (limits[0] + limits[1]).simd_lt(zero);
    let (a, b) = (mirrored.select(-limits[1], limits[0]), mirrored.select(-limits[0], limits[1]));
    let in_tail = a.simd_gt(zero);
    let near = a.max(zero);
    let log_scale = near * near * T::of(-0.5);
    let decay_a = exp::<S, T>(in_tail.select(zero, a * a * T::of(-0.5)));
    let tail_a = scaled_tail::<S, T>(a.abs()) * decay_a;
    let (mut decay_b, mut tail_b) = (zero, zero);
    if two_sided {
        decay_b = exp::<S, T>((near - b) * (near + b) * T::of(0.5));
        tail_b = scaled_tail::<S, T>(b.abs()) * decay_b;
    }
    let mass = b.simd_gt(a).select(in_tail.select(tail_a, one - tail_a) - tail_b, zero);

    let mut result = Draw { variable: zero, mass, log_scale, d_log_mass: [zero; 2], d_variable: [zero; 2] };
    let mut moves = [zero; 2];
    if !last {
        // The shares of the mass below and above the variable.
        let uniform = mirrored.select(-uniform, uniform);
        let low = uniform.simd_gt(zero);
        let (below, above) = (low.select(uniform, uniform + one), low.select(one - uniform, -uniform));
        let (left, right) = (below.mul_add(mass, tail_a), above.mul_add(mass, tail_b));
        let positive = in_tail | right.simd_lt(left);
        let size = tail_inverse::<S, T>(ln::<S, T>(positive.select(right, left).max(T::of(1e-35))) + log_scale);
        result.variable = (positive ^ mirrored).select(size, -size);
        if GRADIENT {
            let growth = exp::<S, T>((size - near) * (size + near) * T::of(0.5));
            moves = [above * decay_a * growth, below * decay_b * growth];
        }
    }
    if GRADIENT {
        let density = splat::<S, T>(uniform.token(), PEAK_DENSITY) / mass;
        result.d_log_mass = [-density * mirrored.select(decay_b, decay_a), density * mirrored.select(decay_a, decay_b)];
        result.d_variable = [mirrored.select(moves[1], moves[0]), mirrored.select(moves[0], moves[1])];
    }
    result
}

impl<T: Real> Integrand for Separation<T> {
    fn outputs(&self) -> usize {
        1 + if self.order == Order::Value { 0 } else { 2 * self.rows.len() }
    }

    fn cost(&self) -> f64 {
        let products: usize = self.rows.iter().map(|row| row.coefficients.len()).sum();
        let functions: usize = self.stages.iter().map(|stage| if stage.two_sided { 170 } else { 130 }).sum();
        (products + functions) as f64 * if T::DOUBLE { 3.0 } else { 1.0 }
    }

    fn sums(&self, seed: u64, range: Range<u64>) -> Vec<f64> {
        match self.order {
            Order::Value => dispatch!(Level::new(), simd => self.sums_on::<_, false>(simd, seed, range)),
            _ => dispatch!(Level::new(), simd => self.sums_on::<_, true>(simd, seed, range)),
        }
    }

    fn log_bias(&self, log_value: f64) -> f64 {
        log_value + self.rounding.ln()
    }

    fn estimate(&self, averages: &Averages<'_>) -> Estimate {
        let (weight, spread) = averages.of(0);
        let unseen = 1.0 / averages.points();
        // Weights this far from the unit have been clamped, or no point was inside.
        if weight.is_nan() || weight.ln().abs() > T::EXP_LIMIT - 15.0 {
            let log_bound = if weight > 1.0 { 0.0 } else { self.log_unit + (5.0 * unseen).ln() };
            return Estimate::at_most(self.method, log_bound, self.faces, self.order);
        }
        // A corner that only a dependent row cuts off shows in no point outside it.
        let singular = self.rows.len() > self.stages.len() || self.rows.iter().any(|row| row.scale < 0.05);
        let floor = if singular && self.stages.len() > 1 { 3.0 * unseen } else { 0.0 };
        let error = (spread / weight).hypot(floor) + self.rounding;
        let mut estimate = Estimate::new(self.method, self.log_unit + weight.ln(), error, self.faces, self.order);
        for (index, row) in self.rows.iter().enumerate().filter(|_| self.order > Order::Value) {
            for (side, sign) in [-1.0, 1.0].into_iter().enumerate() {
                let (slope, spread) = averages.of(1 + 2 * index + side);
                let (face, unit) = (row.faces[side], weight * row.scale);
                if row.limits[side].widen().abs() < 0.5 * FAR {
                    estimate.slope[face] = (sign * slope / unit).max(0.0);
                    estimate.slope_error[face] = spread / unit + estimate.slope[face] * self.rounding + unseen;
                }
            }
        }
        estimate
    }
}
