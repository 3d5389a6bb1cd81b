//! The hot loop of Plackett's reduction. Each lane of a vector is a problem of its own.
//!
//! Given ξᵢ = x and ξⱼ = y with the correlation ρ, a coordinate k has the mean βₖ x + γₖ y, and the covariance
//! rₖₗ − βₖ rᵢₗ − γₖ rⱼₗ with a coordinate l, where
//!
//! ```text
//! βₖ = (rᵢₖ − ρ rⱼₖ)/(1 − ρ²),    γₖ = (rⱼₖ − ρ rᵢₖ)/(1 − ρ²).
//! ```

use crate::exact::legendre::Node;
use crate::faces::{LOWER, UPPER};
use crate::lanes::{bell, scaled_tail};
use crate::standard::PEAK_DENSITY;
use fearless_simd::prelude::*;
use std::f64::consts::TAU;

pub(super) const MAX_DIMENSION: usize = 5;
/// The least conditional variance. Rounding can leave a negative one at the end of the path of a singular matrix.
const MIN_VARIANCE: f64 = 1e-30;
/// The sides of two coordinates at each of their corners.
const CORNERS: [(usize, usize); 4] = [(LOWER, LOWER), (LOWER, UPPER), (UPPER, LOWER), (UPPER, UPPER)];

/// A sum of terms of either sign, and the sum of their sizes, to which its errors are proportional.
#[derive(Clone, Copy)]
pub(crate) struct Signed<V> {
    pub value: V,
    pub size: V,
}

/// P and 1 − P, each with relative accuracy.
#[derive(Clone, Copy)]
pub(crate) struct Sides<V> {
    pub inside: V,
    pub outside: V,
}

/// Standardised rectangles of one dimension. Pairs are indexed by [`LOWER`] and [`UPPER`].
pub(crate) struct Rectangles<S: Simd> {
    simd: S,
    dimension: usize,
    /// They may be infinite.
    pub limits: [[S::f64s; 2]; MAX_DIMENSION],
    /// Whether a limit is finite in any lane.
    pub is_limited: [[bool; 2]; MAX_DIMENSION],
    /// The diagonal is not used.
    correlation: [[S::f64s; MAX_DIMENSION]; MAX_DIMENSION],
}

/// A limit of each of two coordinates.
struct Corner<S: Simd> {
    position: [S::f64s; 2],
    /// ±1/2π, or 0 if it is too far out to have a density.
    factor: S::f64s,
}

/// How the other coordinates depend on one or two given ones.
struct Regression<S: Simd> {
    coordinates: [usize; MAX_DIMENSION],
    /// β and γ.
    coefficients: [[S::f64s; 2]; MAX_DIMENSION],
    inverse_std: [S::f64s; MAX_DIMENSION],
    /// The other coordinates, standardised anew.
    rest: Rectangles<S>,
}

impl<S: Simd> Rectangles<S> {
    #[inline(always)]
    pub fn new(simd: S, dimension: usize) -> Self {
        let zero = S::f64s::splat(simd, 0.0);
        Self {
            simd,
            dimension,
            limits: [[zero; 2]; MAX_DIMENSION],
            is_limited: [[false; 2]; MAX_DIMENSION],
            correlation: [[zero; MAX_DIMENSION]; MAX_DIMENSION],
        }
    }

    #[inline(always)]
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline(always)]
    pub fn set_correlation(&mut self, i: usize, j: usize, correlation: S::f64s) {
        self.correlation[i][j] = correlation;
        self.correlation[j][i] = correlation;
    }

    /// P(I), and the size of the tails whose differences make it.
    #[inline(always)]
    pub fn independent(&self) -> (Sides<S::f64s>, S::f64s) {
        let (zero, one) = (S::f64s::splat(self.simd, 0.0), S::f64s::splat(self.simd, 1.0));
        let (mut sides, mut size) = (Sides { inside: one, outside: zero }, one);
        for k in 0..self.dimension {
            // Mirror the interval so that its middle is not negative. An infinite limit is then the upper one.
            let [lower, upper] = self.limits[k];
            let (a, b) = (lower.max(-upper), upper.max(-lower));
            let tail_a = scaled_tail::<S, f64>(a.abs()) * bell::<S, f64>(a * a);
            let two_sided = self.is_limited[k] == [true; 2];
            let tail_b = if two_sided { scaled_tail::<S, f64>(b) * bell::<S, f64>(b * b) } else { zero };
            let is_in_tail = a.simd_gt(zero);
            let above_a = is_in_tail.select(tail_a, one - tail_a);
            sides.outside += sides.inside * (is_in_tail.select(one - tail_a, tail_a) + tail_b);
            sides.inside *= above_a - tail_b;
            size *= above_a;
        }
        (sides, size)
    }

    /// P(R) − P(I).
    #[inline(always)]
    pub fn integral(&self, rule: &[Node]) -> Signed<S::f64s> {
        match self.dimension {
            0 | 1 => self.zero(),
            2 => self.integral_of_pair(rule),
            _ => self.integral_with_rest(rule),
        }
    }

    /// In two dimensions only the densities are left, in a loop short enough for the processor to overlap its turns.
    #[inline(always)]
    fn integral_of_pair(&self, rule: &[Node]) -> Signed<S::f64s> {
        let mut total = self.zero();
        let correlation = self.correlation[1][0];
        for (side_x, side_y) in CORNERS {
            if self.is_limited[0][side_x] && self.is_limited[1][side_y] {
                let corner = Corner::<S>::new([self.limits[0][side_x], self.limits[1][side_y]], side_x == side_y);
                let mut sum = S::f64s::splat(self.simd, 0.0);
                for node in rule {
                    let rho = correlation * node.position;
                    sum = corner.density(rho, inverse_variance::<S>(rho)).mul_add(node.weight, sum);
                }
                add_weighted::<S>(&mut total, correlation, Signed { value: sum, size: sum.abs() });
            }
        }
        total
    }

    fn integral_with_rest(&self, rule: &[Node]) -> Signed<S::f64s> {
        // It calls itself, so it cannot be inlined into the dispatch, and names the instructions anew.
        self.simd.vectorize(
            #[inline(always)]
            || {
                let mut total = self.zero();
                let mut regression = Regression::new(self.simd, self.dimension - 2);
                for i in 0..self.dimension {
                    for j in 0..i {
                        for node in rule {
                            let t = S::f64s::splat(self.simd, node.position);
                            let term = self.in_correlation([i, j], t, &mut regression, rule);
                            add_weighted::<S>(&mut total, self.correlation[i][j] * node.weight, term);
                        }
                    }
                }
                total
            },
        )
    }

    /// dP/dt, at a separate t in each lane. `rule` is for the inner integrals, as in all that follows.
    #[inline(always)]
    pub fn slope(&self, t: S::f64s, rule: &[Node]) -> Signed<S::f64s> {
        let mut total = self.zero();
        let mut regression = Regression::new(self.simd, self.dimension - 2);
        for i in 0..self.dimension {
            for j in 0..i {
                let term = self.in_correlation([i, j], t, &mut regression, rule);
                add_weighted::<S>(&mut total, self.correlation[i][j], term);
            }
        }
        total
    }

    /// ∂P/∂rᵢⱼ at R.
    #[inline(always)]
    pub fn d_correlation(&self, pair: [usize; 2], rule: &[Node]) -> S::f64s {
        let mut regression = Regression::new(self.simd, self.dimension - 2);
        self.in_correlation(pair, S::f64s::splat(self.simd, 1.0), &mut regression, rule).value
    }

    /// |∂P/∂limit| for both limits of a coordinate: the density there, times the conditional probability of the rest.
    #[inline(always)]
    pub fn d_limits(&self, given: usize, rule: &[Node]) -> [S::f64s; 2] {
        let (zero, one) = (S::f64s::splat(self.simd, 0.0), S::f64s::splat(self.simd, 1.0));
        let mut regression = Regression::new(self.simd, self.dimension - 1);
        // Taken twice with ρ = 0 and half the inverse variance, one coordinate counts as itself.
        regression.fit(self, [given; 2], one, zero, one * 0.5);
        let mut derivatives = [zero; 2];
        for side in [LOWER, UPPER] {
            if self.is_limited[given][side] {
                let (x, factor) = finite_part::<S>(self.limits[given][side]);
                let rest = regression.probability_given(self, [x, x], rule);
                derivatives[side] = factor * PEAK_DENSITY * bell::<S, f64>(x * x) * rest.value;
            }
        }
        derivatives
    }

    /// ∂P/∂rᵢⱼ at R(t).
    #[inline(always)]
    fn in_correlation(
        &self,
        [i, j]: [usize; 2],
        t: S::f64s,
        regression: &mut Regression<S>,
        rule: &[Node],
    ) -> Signed<S::f64s> {
        let rho = t * self.correlation[i][j];
        let inverse_variance = inverse_variance::<S>(rho);
        regression.fit(self, [i, j], t, rho, inverse_variance);
        let mut total = self.zero();
        for (side_i, side_j) in CORNERS {
            if self.is_limited[i][side_i] && self.is_limited[j][side_j] {
                let corner = Corner::<S>::new([self.limits[i][side_i], self.limits[j][side_j]], side_i == side_j);
                let density = corner.density(rho, inverse_variance);
                add_weighted::<S>(&mut total, density, regression.probability_given(self, corner.position, rule));
            }
        }
        total
    }

    #[inline(always)]
    fn zero(&self) -> Signed<S::f64s> {
        Signed { value: S::f64s::splat(self.simd, 0.0), size: S::f64s::splat(self.simd, 0.0) }
    }
}

impl<S: Simd> Regression<S> {
    #[inline(always)]
    fn new(simd: S, others: usize) -> Self {
        let zero = S::f64s::splat(simd, 0.0);
        Self {
            coordinates: [0; MAX_DIMENSION],
            coefficients: [[zero; 2]; MAX_DIMENSION],
            inverse_std: [zero; MAX_DIMENSION],
            rest: Rectangles::new(simd, others),
        }
    }

    /// Regresses on the coordinates i and j under R(t), in which they have the correlation `rho`.
    #[inline(always)]
    fn fit(&mut self, whole: &Rectangles<S>, [i, j]: [usize; 2], t: S::f64s, rho: S::f64s, inverse_variance: S::f64s) {
        let one = S::f64s::splat(whole.simd, 1.0);
        let mut position = 0;
        for k in 0..whole.dimension {
            if k == i || k == j {
                continue;
            }
            let (with_i, with_j) = (t * whole.correlation[i][k], t * whole.correlation[j][k]);
            let beta = (-rho).mul_add(with_j, with_i) * inverse_variance;
            let gamma = (-rho).mul_add(with_i, with_j) * inverse_variance;
            let inverse_std = one / (one - beta * with_i - gamma * with_j).max(MIN_VARIANCE).sqrt();
            for earlier in 0..position {
                let l = self.coordinates[earlier];
                let explained = beta * whole.correlation[i][l] + gamma * whole.correlation[j][l];
                let correlation = t * (whole.correlation[k][l] - explained) * inverse_std * self.inverse_std[earlier];
                self.rest.set_correlation(position, earlier, correlation.max(-one).min(one));
            }
            self.coordinates[position] = k;
            self.coefficients[position] = [beta, gamma];
            self.inverse_std[position] = inverse_std;
            self.rest.is_limited[position] = whole.is_limited[k];
            position += 1;
        }
    }

    /// The probability of the other coordinates, when the given ones are at x and y.
    #[inline(always)]
    fn probability_given(&mut self, whole: &Rectangles<S>, [x, y]: [S::f64s; 2], rule: &[Node]) -> Signed<S::f64s> {
        for position in 0..self.rest.dimension {
            let [beta, gamma] = self.coefficients[position];
            let mean = beta.mul_add(x, gamma * y);
            let [lower, upper] = whole.limits[self.coordinates[position]];
            let inverse_std = self.inverse_std[position];
            self.rest.limits[position] = [(lower - mean) * inverse_std, (upper - mean) * inverse_std];
        }
        let (independent, size) = self.rest.independent();
        let change = self.rest.integral(rule);
        Signed { value: independent.inside + change.value, size: size + change.size }
    }
}

impl<S: Simd> Corner<S> {
    #[inline(always)]
    fn new(limits: [S::f64s; 2], is_positive: bool) -> Self {
        let ((x, factor_x), (y, factor_y)) = (finite_part::<S>(limits[0]), finite_part::<S>(limits[1]));
        Self { position: [x, y], factor: factor_x * factor_y * if is_positive { 1.0 / TAU } else { -1.0 / TAU } }
    }

    /// ± φ(x, y; ρ).
    #[inline(always)]
    fn density(&self, rho: S::f64s, inverse_variance: S::f64s) -> S::f64s {
        let [x, y] = self.position;
        let residual = (-rho).mul_add(x, y);
        self.factor * inverse_variance.sqrt() * bell::<S, f64>((residual * residual).mul_add(inverse_variance, x * x))
    }
}

/// 1/(1 − ρ²).
#[inline(always)]
fn inverse_variance<S: Simd>(rho: S::f64s) -> S::f64s {
    S::f64s::splat(rho.token(), 1.0) / ((-rho + 1.0) * (rho + 1.0)).max(MIN_VARIANCE)
}

/// A limit with a factor of 1, or in place of one that is too far out to have a density, 0 with a factor of 0.
#[inline(always)]
fn finite_part<S: Simd>(limit: S::f64s) -> (S::f64s, S::f64s) {
    const FARTHEST: f64 = 40.0;
    let zero = S::f64s::splat(limit.token(), 0.0);
    let is_near = limit.abs().simd_lt(FARTHEST);
    (is_near.select(limit, zero), is_near.select(zero + 1.0, zero))
}

#[inline(always)]
fn add_weighted<S: Simd>(total: &mut Signed<S::f64s>, weight: S::f64s, term: Signed<S::f64s>) {
    total.value = weight.mul_add(term.value, total.value);
    total.size = weight.abs().mul_add(term.size, total.size);
}
