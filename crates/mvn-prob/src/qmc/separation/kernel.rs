//! The hot loop of separation of variables. Each lane of a vector is one point.
//!
//! The forward pass draws one variable after another and multiplies up the weight w = exp ψ(x; μ). Row i has the sum
//! sᵢ = Σⱼ cᵢⱼ xⱼ over the earlier variables, and the tightest of its stage's rows gives each limit of xₖ:
//!
//! ```text
//! aₖ = maxᵢ (lowerᵢ − sᵢ),    bₖ = minᵢ (upperᵢ − sᵢ).
//! ```
//!
//! The backward pass is the chain rule through the same steps, last stage first, and likewise for bₖ:
//!
//! ```text
//! ∂w/∂xₖ = Σᵢ cᵢₖ ∂w/∂sᵢ − w μₖ                  over the rows i of the later stages,
//! ∂w/∂aₖ = w ∂ ln massₖ/∂aₖ + ∂w/∂xₖ ∂xₖ/∂aₖ,
//! ∂w/∂sᵢ = −∂w/∂aₖ − ∂w/∂bₖ                      each only where row i gives that limit.
//! ```
//!
//! A row's correction multiplies the weight by a function of sᵢ + xₖ, whose derivative is added to those in both.

use super::draw::{Draw, draw};
use super::ordering::{Correction, Stages};
use super::tilting::Tilt;
use crate::estimate::Order;
use crate::faces::{LOWER, UPPER};
use crate::instructions::level;
use crate::interval::FAR;
use crate::lanes::{Real, Vector, drain, exp, splat};
use crate::qmc::points::{Group, Points, WIDTH};
use fearless_simd::{dispatch, prelude::*};
use std::f64::consts::LN_2;
use std::ops::Range;

/// The output that is the weight.
pub(super) const WEIGHT: usize = 0;
/// The output that is its square.
pub(super) const SQUARED_WEIGHT: usize = 1;
/// The outputs from here on are its derivatives, in both limits of each row.
const FIRST_DERIVATIVE: usize = 2;

/// An interval with less scaled mass counts as empty, which keeps products and quotients of masses normal numbers.
const MIN_MASS: f64 = 1e-30;
/// The derivatives are moved into double precision this often, since long sums lose digits in single precision.
const GROUPS_PER_DRAIN: u32 = 32;
/// Rough operations for the special functions of a stage with one finite limit.
const ONE_SIDED_COST: usize = 130;
/// The same with two, which takes one more tail.
const TWO_SIDED_COST: usize = 170;

/// The output that is the derivative of the weight in one limit of a row.
pub(super) fn derivative_output(row: usize, side: usize) -> usize {
    FIRST_DERIVATIVE + 2 * row + side
}

/// An ordered and tilted rectangle, in the precision of the loop.
pub(super) struct Kernel<T> {
    /// The rows of all stages in turn.
    pub rows: Vec<Row<T>>,
    stages: Vec<Stage<T>>,
    /// Weights are in units of exp(`log_unit`), a typical one.
    pub log_unit: f64,
    log_constant: f64,
    with_gradient: bool,
    /// The number of variables that are drawn. Unless a correction or the caller needs it, the last is not.
    drawn: usize,
}

/// A row of the ordering. Pairs are indexed by [`LOWER`] and [`UPPER`].
pub(super) struct Row<T> {
    coefficients: Vec<T>,
    /// The limits, less the shift of the stage.
    pub limits: [T; 2],
    pub faces: [usize; 2],
    pub scale: f64,
    correction: Option<Correction<T>>,
}

struct Stage<T> {
    rows: Range<usize>,
    /// μ.
    shift: T,
    /// Whether some row has a finite upper limit.
    two_sided: bool,
    /// This variable's coefficient in every row of the later stages; empty for the value alone.
    column: Vec<T>,
}

/// What the backward pass needs of one stage. Pairs are indexed by [`LOWER`] and [`UPPER`].
#[derive(Clone, Copy)]
struct Tape<V> {
    variable: V,
    limits: [V; 2],
    d_log_mass: [V; 2],
    d_variable: [V; 2],
}

/// A product that cannot underflow: `is_inside` × `mantissa` × 2^`exponent` × exp(`log_rest`).
#[derive(Clone, Copy)]
struct Weight<V> {
    /// 1, or 0 once an interval has been empty.
    is_inside: V,
    mantissa: V,
    exponent: V,
    log_rest: V,
}

impl<T: Real> Kernel<T> {
    pub fn new(ordered: &Stages, tilt: &Tilt, order: Order) -> Self {
        let mut rows = Vec::new();
        let mut stages = Vec::new();
        for (stage, &shift) in ordered.stages.iter().zip(&tilt.shifts) {
            let first = rows.len();
            rows.extend(stage.rows.iter().map(|row| Row {
                coefficients: row.coefficients.iter().map(|&c| T::of(c)).collect(),
                limits: [row.lower, row.upper].map(|limit| T::of((limit - shift).clamp(-FAR, FAR))),
                faces: row.faces,
                scale: row.scale,
                correction: row.correction.map(|Correction { centre, slope, half_curvature }| Correction {
                    centre: T::of(centre),
                    slope: T::of(slope),
                    half_curvature: T::of(half_curvature),
                }),
            }));
            let two_sided = stage.rows.iter().any(|row| row.upper.is_finite());
            stages.push(Stage { rows: first..rows.len(), shift: T::of(shift), two_sided, column: Vec::new() });
        }
        let with_gradient = order >= Order::Gradient;
        if with_gradient {
            for (k, stage) in stages.iter_mut().enumerate() {
                stage.column = rows[stage.rows.end..].iter().map(|row| row.coefficients[k]).collect();
            }
        }
        let drawn = stages.len() - usize::from(rows.iter().all(|row| row.correction.is_none()));
        Self { rows, stages, log_unit: tilt.log_weight, log_constant: ordered.log_constant, with_gradient, drawn }
    }

    /// A kernel for [`Self::for_each_point`].
    pub fn for_points(ordered: &Stages, tilt: &Tilt) -> Self {
        Self { drawn: ordered.stages.len(), ..Self::new(ordered, tilt, Order::Value) }
    }

    /// Calls `visit` with the weight and the variables of each point that is inside.
    pub fn for_each_point(&self, seed: u64, range: Range<u64>, visit: &mut dyn FnMut(f64, &[f64])) {
        dispatch!(level(), simd => self.points_on(simd, seed, range, visit));
    }

    #[inline(always)]
    fn points_on<S: Simd>(&self, simd: S, seed: u64, range: Range<u64>, visit: &mut dyn FnMut(f64, &[f64])) {
        let zero = splat::<S, T>(simd, 0.0);
        let mut points = Points::new::<S, T>(self.drawn, seed, range);
        let mut variables = vec![[zero; WIDTH]; self.stages.len()];
        let mut row_sums = vec![[zero; WIDTH]; self.rows.len()];
        let mut point = Vec::new();
        while points.fill::<S, T>(simd, &mut variables) {
            let weights = self.forward::<S, false>(simd, &mut variables, &mut row_sums, &mut []);
            for (w, weights) in weights.iter().enumerate() {
                for (lane, weight) in weights.as_slice().iter().enumerate().filter(|(_, weight)| weight.widen() > 0.0) {
                    point.clear();
                    point.extend(variables.iter().map(|group| group[w][lane].widen()));
                    visit(weight.widen(), &point);
                }
            }
        }
    }

    pub fn outputs(&self) -> usize {
        FIRST_DERIVATIVE + if self.with_gradient { 2 * self.rows.len() } else { 0 }
    }

    /// Rough operations for one point of the value.
    pub fn cost(&self) -> f64 {
        let products: usize = self.rows.iter().map(|row| row.coefficients.len()).sum();
        let stage_cost = |stage: &Stage<T>| if stage.two_sided { TWO_SIDED_COST } else { ONE_SIDED_COST };
        (products + self.stages.iter().map(stage_cost).sum::<usize>()) as f64 * T::RELATIVE_COST
    }

    /// The sum of each output over a range of the sequence scrambled by `seed`.
    pub fn sums(&self, seed: u64, range: Range<u64>) -> Vec<f64> {
        if self.with_gradient {
            dispatch!(level(), simd => self.sums_on::<_, true>(simd, seed, range))
        } else {
            dispatch!(level(), simd => self.sums_on::<_, false>(simd, seed, range))
        }
    }

    #[inline(always)]
    fn sums_on<S: Simd, const GRADIENT: bool>(&self, simd: S, seed: u64, range: Range<u64>) -> Vec<f64> {
        let zero = splat::<S, T>(simd, 0.0);
        let stage_count = self.stages.len();
        let mut points = Points::new::<S, T>(self.drawn, seed, range);
        let mut variables = vec![[zero; WIDTH]; stage_count];
        let mut row_sums = vec![[zero; WIDTH]; self.rows.len()];
        let blank = Tape { variable: zero, limits: [zero; 2], d_log_mass: [zero; 2], d_variable: [zero; 2] };
        let mut tape = vec![[blank; WIDTH]; if GRADIENT { stage_count } else { 0 }];
        let mut derivatives = vec![zero; if GRADIENT { 2 * self.rows.len() } else { 0 }];
        let mut sums = vec![0.0; self.outputs()];
        let mut groups = 0u32;
        while points.fill::<S, T>(simd, &mut variables) {
            let weights = self.forward::<S, GRADIENT>(simd, &mut variables, &mut row_sums, &mut tape);
            sums[WEIGHT] += (weights[0] + weights[1] + (weights[2] + weights[3])).reduce_sum().widen();
            let squares = weights[0] * weights[0] + weights[1] * weights[1];
            sums[SQUARED_WEIGHT] += (squares + weights[2] * weights[2] + weights[3] * weights[3]).reduce_sum().widen();
            if GRADIENT {
                self.backward(simd, &weights, &tape, &mut row_sums, &mut derivatives);
                groups += 1;
                if groups.is_multiple_of(GROUPS_PER_DRAIN) {
                    drain::<S, T>(&mut derivatives, &mut sums[FIRST_DERIVATIVE..]);
                }
            }
        }
        drain::<S, T>(&mut derivatives, &mut sums[FIRST_DERIVATIVE..]);
        sums
    }

    /// Replaces each stage's uniform by its variable, and returns the weights.
    #[inline(always)]
    fn forward<S: Simd, const GRADIENT: bool>(
        &self,
        simd: S,
        variables: &mut [Group<S, T>],
        row_sums: &mut [Group<S, T>],
        tape: &mut [[Tape<Vector<S, T>>; WIDTH]],
    ) -> Group<S, T> {
        let zero = splat::<S, T>(simd, 0.0);
        let one = splat::<S, T>(simd, 1.0);
        let log_rest = splat::<S, T>(simd, self.log_constant - self.log_unit);
        let mut products = [Weight { is_inside: one, mantissa: one, exponent: zero, log_rest }; WIDTH];
        for (k, stage) in self.stages.iter().enumerate() {
            let limits = self.stage_limits(simd, stage, variables, row_sums);
            for (w, product) in products.iter_mut().enumerate() {
                // 1. Draw x − μ. Where the interval is empty, harmless numbers keep the later stages finite.
                let draw = draw::<S, T, GRADIENT>(limits[w], variables[k][w], stage.two_sided, k < self.drawn);
                let has_mass = draw.mass.simd_gt(T::of(MIN_MASS));
                let centred = has_mass.select(draw.variable, zero);
                let variable = centred + stage.shift;
                variables[k][w] = variable;

                // 2. Multiply by the mass, and by the likelihood ratio exp(μ²/2 − μ x) = exp(−μ (x + (x − μ))/2).
                let (mantissa, exponent) = T::split::<S>(product.mantissa * has_mass.select(draw.mass, one));
                product.is_inside = has_mass.select(product.is_inside, zero);
                product.mantissa = mantissa;
                product.exponent += exponent;
                product.log_rest += draw.log_scale - variable.mul_add(T::of(0.5), centred * T::of(0.5)) * stage.shift;
                if GRADIENT {
                    tape[k][w] = record::<S, T>(variable, limits[w], &draw);
                }
            }

            // 3. Multiply by the corrections of the rows.
            for row in stage.rows.clone() {
                if let Some(Correction { centre, slope, half_curvature }) = self.rows[row].correction {
                    for (w, product) in products.iter_mut().enumerate() {
                        let distance = row_sums[row][w] + variables[k][w] - centre;
                        product.log_rest += distance * distance.mul_add(half_curvature, slope);
                    }
                }
            }
        }
        let mut weights = [zero; WIDTH];
        for (weight, Weight { is_inside, mantissa, exponent, log_rest }) in weights.iter_mut().zip(products) {
            *weight = is_inside * (mantissa * exp::<S, T>(exponent.mul_add(T::of(LN_2), log_rest)));
        }
        weights
    }

    /// The interval that the earlier variables leave to this stage's x − μ. Also stores the sums of its rows.
    #[inline(always)]
    fn stage_limits<S: Simd>(
        &self,
        simd: S,
        stage: &Stage<T>,
        variables: &[Group<S, T>],
        row_sums: &mut [Group<S, T>],
    ) -> [[Vector<S, T>; 2]; WIDTH] {
        let mut limits = [[splat::<S, T>(simd, -FAR), splat::<S, T>(simd, FAR)]; WIDTH];
        for (row, sum) in self.rows[stage.rows.clone()].iter().zip(&mut row_sums[stage.rows.clone()]) {
            *sum = linear_combination::<S, T>(simd, &row.coefficients, variables);
            for w in 0..WIDTH {
                limits[w][LOWER] = limits[w][LOWER].max(-sum[w] + row.limits[LOWER]);
                limits[w][UPPER] = limits[w][UPPER].min(-sum[w] + row.limits[UPPER]);
            }
        }
        limits
    }

    /// Adds to the derivatives in the limits, and replaces each row's sum s by ∂w/∂s for the earlier stages to read.
    #[inline(always)]
    fn backward<S: Simd>(
        &self,
        simd: S,
        weights: &Group<S, T>,
        tape: &[[Tape<Vector<S, T>>; WIDTH]],
        row_sums: &mut [Group<S, T>],
        derivatives: &mut [Vector<S, T>],
    ) {
        let zero = splat::<S, T>(simd, 0.0);
        for (stage, tape) in self.stages.iter().zip(tape).rev() {
            let through_later_rows = linear_combination::<S, T>(simd, &stage.column, &row_sums[stage.rows.end..]);
            let mut by_variable = [zero; WIDTH];
            for w in 0..WIDTH {
                by_variable[w] = through_later_rows[w] - weights[w] * stage.shift;
                for row in stage.rows.clone() {
                    by_variable[w] += self.rows[row].d_correction::<S>(weights[w], row_sums[row][w] + tape[w].variable);
                }
            }
            for row in stage.rows.clone() {
                for w in 0..WIDTH {
                    let mut by_sum = self.rows[row].d_correction::<S>(weights[w], row_sums[row][w] + tape[w].variable);
                    for side in [LOWER, UPPER] {
                        let through_mass = weights[w] * tape[w].d_log_mass[side];
                        let by_limit = tape[w].d_variable[side].mul_add(by_variable[w], through_mass);
                        // The same expression as in the forward pass, so equality finds the row that gave the limit.
                        let binds = (-row_sums[row][w] + self.rows[row].limits[side]).simd_eq(tape[w].limits[side]);
                        let by_limit = binds.select(by_limit, zero);
                        derivatives[2 * row + side] += by_limit;
                        by_sum -= by_limit;
                    }
                    row_sums[row][w] = by_sum;
                }
            }
        }
    }
}

impl<T: Real> Row<T> {
    /// The derivative of the weight in the row's value, through its correction alone.
    #[inline(always)]
    fn d_correction<S: Simd>(&self, weight: Vector<S, T>, value: Vector<S, T>) -> Vector<S, T> {
        match self.correction {
            Some(Correction { centre, slope, half_curvature }) => {
                weight * ((value - centre) * T::of(2.0)).mul_add(half_curvature, slope)
            }
            None => splat::<S, T>(weight.token(), 0.0),
        }
    }
}

/// The tape of one draw. An empty interval has no derivatives.
#[inline(always)]
fn record<S: Simd, T: Real>(
    variable: Vector<S, T>,
    limits: [Vector<S, T>; 2],
    draw: &Draw<Vector<S, T>>,
) -> Tape<Vector<S, T>> {
    let zero = splat::<S, T>(draw.mass.token(), 0.0);
    let has_mass = draw.mass.simd_gt(T::of(MIN_MASS));
    Tape {
        variable,
        limits,
        d_log_mass: [has_mass.select(draw.d_log_mass[LOWER], zero), has_mass.select(draw.d_log_mass[UPPER], zero)],
        d_variable: [has_mass.select(draw.d_variable[LOWER], zero), has_mass.select(draw.d_variable[UPPER], zero)],
    }
}

/// Σⱼ coefficientsⱼ × groupsⱼ, over the length of the coefficients.
#[inline(always)]
fn linear_combination<S: Simd, T: Real>(simd: S, coefficients: &[T], groups: &[Group<S, T>]) -> Group<S, T> {
    let mut sums = [splat::<S, T>(simd, 0.0); WIDTH];
    for (&coefficient, group) in coefficients.iter().zip(groups) {
        for w in 0..WIDTH {
            sums[w] = group[w].mul_add(coefficient, sums[w]);
        }
    }
    sums
}
