//! Special functions on SIMD vectors, in single and double precision: exp, ln, the normal tail and its inverse.
//!
//! Each reduces its argument to a short range and evaluates a polynomial there, without branching on a lane. The tail
//! is split into a smooth part and an exponential,
//!
//! ```text
//! 1 − Φ(x) = scaled_tail(x) × exp(−x²/2)    for x ≥ 0,
//! ```
//!
//! so that a caller can keep the exponential as a logarithm. All functions are `inline(always)`, here and in the
//! kernels: only code that is inlined into a `dispatch!` is compiled for the vector instructions chosen there.

use crate::polynomials::{
    self, SCALED_TAIL_SHIFT, TAIL_INVERSE_DENOMINATOR, TAIL_INVERSE_NUMERATOR, TAIL_INVERSE_RANGE,
};
use crate::standard::PEAK_DENSITY;
use fearless_simd::{SimdFloatElement, prelude::*};
use std::f64::consts::{LN_2, LOG2_E, TAU};

/// With more coefficients than this, the processor waits for each step of Horner's rule.
const LONG_POLYNOMIAL: usize = 8;

/// The widest native vector of `T`.
pub(crate) type Vector<S, T> = <T as Real>::Vector<S>;

/// A precision in which the kernels can run.
pub(crate) trait Real: SimdFloatElement + Copy + Send + Sync {
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;
    /// Whether this is `f64`.
    const DOUBLE: bool;
    /// The rough time of an operation, beside single precision: half as many lanes, and longer polynomials.
    const RELATIVE_COST: f64;
    /// Relative error of one special function.
    const ROUNDING: f64;
    /// Arguments of `exp` are clamped to ± this, so that products of results stay normal numbers.
    const EXP_LIMIT: f64;
    /// A density or tail that is not multiplied by another reaches down to exp(−this).
    const TAIL_LIMIT: f64;
    /// (4 + x)(1 − Φ(x)) exp(x²/2) in t = (4 − x)/(4 + x).
    const SCALED_TAIL: &[f64];
    /// exp on ± ln(2)/2.
    const EXP: &[f64];
    /// ln(m)/s in s², where s = (m − 1)/(m + 1) and m is within a factor √2 of 1.
    const LOG: &[f64];

    /// The nearest number of this precision.
    fn of(x: f64) -> Self;
    fn from_int(x: i32) -> Self;
    /// The same number in double precision.
    fn widen(self) -> f64;
    /// 2ⁿ for whole n.
    fn power_of_two<S: Simd>(n: Self::Vector<S>) -> Self::Vector<S>;
    /// (m, n) with x = m 2ⁿ and m within a factor √2 of 1, for normal positive x.
    fn split<S: Simd>(x: Self::Vector<S>) -> (Self::Vector<S>, Self::Vector<S>);
}

/// The methods of [`Real`], which differ between the precisions only in the layout of the bits.
macro_rules! bit_level_methods {
    ($float:ident) => {
        #[inline(always)]
        fn of(x: f64) -> Self {
            x as $float
        }
        #[inline(always)]
        fn from_int(x: i32) -> Self {
            x as $float
        }
        #[inline(always)]
        fn widen(self) -> f64 {
            self.into()
        }
        #[inline(always)]
        fn power_of_two<S: Simd>(n: Self::Vector<S>) -> Self::Vector<S> {
            const SHIFT: u32 = $float::MANTISSA_DIGITS - 1;
            // Adding 2^SHIFT leaves the biased exponent in the low bits.
            let biased = n + ((1u64 << SHIFT) as $float + ($float::MAX_EXP - 1) as $float);
            SimdFloat::from_bits(biased.to_bits() << SHIFT)
        }
        #[inline(always)]
        fn split<S: Simd>(x: Self::Vector<S>) -> (Self::Vector<S>, Self::Vector<S>) {
            const SHIFT: u32 = $float::MANTISSA_DIGITS - 1;
            const WHOLE: $float = (1u64 << SHIFT) as $float;
            // The offset makes the exponent step up at a mantissa of √2 instead of 2.
            let low = std::$float::consts::FRAC_1_SQRT_2.to_bits();
            let bits = x.to_bits() + ($float::to_bits(1.0) - low);
            // Placed in the low bits of 2^SHIFT, the biased exponent can be read as a float.
            let biased: Self::Vector<S> = SimdFloat::from_bits((bits >> SHIFT) | WHOLE.to_bits());
            let mantissa = SimdFloat::from_bits((bits & ((1 << SHIFT) - 1)) + low);
            (mantissa, biased - (WHOLE + ($float::MAX_EXP - 1) as $float))
        }
    };
}

impl Real for f32 {
    type Vector<S: Simd> = S::f32s;
    const DOUBLE: bool = false;
    const RELATIVE_COST: f64 = 1.0;
    const ROUNDING: f64 = 2e-7;
    const EXP_LIMIT: f64 = 40.0;
    const TAIL_LIMIT: f64 = 40.0;
    const SCALED_TAIL: &[f64] = polynomials::SCALED_TAIL_SINGLE;
    const EXP: &[f64] = polynomials::EXP_SINGLE;
    const LOG: &[f64] = polynomials::LOG_SINGLE;
    bit_level_methods!(f32);
}

impl Real for f64 {
    type Vector<S: Simd> = S::f64s;
    const DOUBLE: bool = true;
    const RELATIVE_COST: f64 = 3.0;
    const ROUNDING: f64 = 2e-15;
    const EXP_LIMIT: f64 = 300.0;
    const TAIL_LIMIT: f64 = 695.0;
    const SCALED_TAIL: &[f64] = polynomials::SCALED_TAIL_DOUBLE;
    const EXP: &[f64] = polynomials::EXP_DOUBLE;
    const LOG: &[f64] = polynomials::LOG_DOUBLE;
    bit_level_methods!(f64);
}

/// A vector with `x` in every lane.
#[inline(always)]
pub(crate) fn splat<S: Simd, T: Real>(simd: S, x: f64) -> Vector<S, T> {
    SimdBase::splat(simd, T::of(x))
}

/// Empties vectors of partial sums into their totals.
#[inline(always)]
pub(crate) fn drain<S: Simd, T: Real>(partial: &mut [Vector<S, T>], totals: &mut [f64]) {
    for (partial, total) in partial.iter_mut().zip(totals) {
        *total += partial.reduce_sum().widen();
        *partial = splat::<S, T>(partial.token(), 0.0);
    }
}

/// Horner's rule. A long one runs on the even and the odd powers side by side, which halves the wait.
#[inline(always)]
fn polynomial<S: Simd, T: Real>(coefficients: &[f64], x: Vector<S, T>) -> Vector<S, T> {
    if let ([first, rest @ ..], []) = coefficients.as_chunks::<2>()
        && coefficients.len() > LONG_POLYNOMIAL
    {
        let square = x * x;
        let (mut odd, mut even) = (splat::<S, T>(x.token(), first[0]), splat::<S, T>(x.token(), first[1]));
        for pair in rest {
            odd = odd.mul_add(square, T::of(pair[0]));
            even = even.mul_add(square, T::of(pair[1]));
        }
        return odd.mul_add(x, even);
    }
    let mut sum = splat::<S, T>(x.token(), coefficients[0]);
    for &c in &coefficients[1..] {
        sum = sum.mul_add(x, T::of(c));
    }
    sum
}

/// exp(x), with x clamped to ± [`Real::EXP_LIMIT`].
#[inline(always)]
pub(crate) fn exp<S: Simd, T: Real>(x: Vector<S, T>) -> Vector<S, T> {
    exp_in_range::<S, T>(x.max(T::of(-T::EXP_LIMIT)).min(T::of(T::EXP_LIMIT)))
}

/// exp(−`square`/2) for a square that is not negative, and no less than exp(−[`Real::TAIL_LIMIT`]).
#[inline(always)]
pub(crate) fn bell<S: Simd, T: Real>(square: Vector<S, T>) -> Vector<S, T> {
    exp_in_range::<S, T>((square * T::of(-0.5)).max(T::of(-T::TAIL_LIMIT)))
}

/// exp(x) = 2ⁿ exp(x − n ln 2).
#[inline(always)]
fn exp_in_range<S: Simd, T: Real>(x: Vector<S, T>) -> Vector<S, T> {
    // ln 2 in two parts, the first so short that its multiples are exact.
    const HIGH: f64 = 355.0 / 512.0;
    const LOW: f64 = -2.121_944_400_546_905_8e-4;
    let n = (x * T::of(LOG2_E)).round_ties_even();
    let rest = n.mul_add(T::of(-LOW), n.mul_add(T::of(-HIGH), x));
    polynomial::<S, T>(T::EXP, rest) * T::power_of_two::<S>(n)
}

/// ln(m 2ⁿ) = ln m + n ln 2, for a normal positive number.
#[inline(always)]
pub(crate) fn ln<S: Simd, T: Real>(x: Vector<S, T>) -> Vector<S, T> {
    let (mantissa, exponent) = T::split::<S>(x);
    let s = (mantissa - T::of(1.0)) / (mantissa + T::of(1.0));
    polynomial::<S, T>(T::LOG, s * s).mul_add(s, exponent * T::of(LN_2))
}

/// (1 − Φ(x)) exp(x²/2) for x ≥ 0.
#[inline(always)]
pub(crate) fn scaled_tail<S: Simd, T: Real>(x: Vector<S, T>) -> Vector<S, T> {
    let inverse = splat::<S, T>(x.token(), 1.0) / (x + T::of(SCALED_TAIL_SHIFT));
    polynomial::<S, T>(T::SCALED_TAIL, inverse.mul_add(T::of(2.0 * SCALED_TAIL_SHIFT), T::of(-1.0))) * inverse
}

/// 1 − Φ(x).
#[inline(always)]
pub(crate) fn tail<S: Simd, T: Real>(x: Vector<S, T>) -> Vector<S, T> {
    tail_from_bell::<S, T>(x, bell::<S, T>(x * x))
}

/// The same for a caller that has exp(−x²/2).
#[inline(always)]
pub(crate) fn tail_from_bell<S: Simd, T: Real>(x: Vector<S, T>, bell: Vector<S, T>) -> Vector<S, T> {
    let small = scaled_tail::<S, T>(x.abs()) * bell;
    x.simd_lt(T::of(0.0)).select(splat::<S, T>(x.token(), 1.0) - small, small)
}

/// The x ≥ 0 with ln(1 − Φ(x)) = `log_tail`.
#[inline(always)]
pub(crate) fn tail_inverse<S: Simd, T: Real>(log_tail: Vector<S, T>) -> Vector<S, T> {
    // 1. The rational approximation, which is enough for single precision.
    let square = log_tail * T::of(-2.0);
    let r = square.sqrt();
    let mut x = r - polynomial::<S, T>(&TAIL_INVERSE_NUMERATOR, r) / polynomial::<S, T>(&TAIL_INVERSE_DENOMINATOR, r);
    if T::DOUBLE {
        // 2. Beyond its range, two steps of the asymptotic fixed point x² = r² − ln(2π (x² + 2)).
        let far = r.simd_gt(T::of(TAIL_INVERSE_RANGE));
        if far.any_true() {
            let square = square.max(T::of(TAIL_INVERSE_RANGE * TAIL_INVERSE_RANGE));
            let first = square - ln::<S, T>(square * T::of(TAU));
            x = far.select((square - ln::<S, T>((first + T::of(2.0)) * T::of(TAU))).sqrt(), x);
        }

        // 3. One Newton step on ln(1 − Φ(x)) doubles the digits.
        let scaled = scaled_tail::<S, T>(x);
        let residual = (x * x).mul_add(T::of(-0.5), ln::<S, T>(scaled) - log_tail);
        x = (residual * scaled).mul_add(T::of(1.0 / PEAK_DENSITY), x);
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::standard::{cdf, log_mass};
    use fearless_simd::{Level, dispatch};

    fn check<S: Simd, T: Real>(simd: S, largest: f64) {
        for step in 0..=400 {
            let x = T::of(largest * f64::from(step) / 400.0).widen();
            let lanes = splat::<S, T>(simd, x);
            let allowed = 2.0 * T::ROUNDING * (1.0 + x * x);
            let close = |found: Vector<S, T>, right: f64| (found[0].widen() / right - 1.0).abs() < allowed;
            assert!(close(exp::<S, T>(-lanes), (-x).exp()), "exp {x}");
            assert!(close(ln::<S, T>(lanes + T::of(2.0)), (x + 2.0).ln()), "ln {x}");
            assert!(close(tail::<S, T>(lanes), cdf(-x)) && close(tail::<S, T>(-lanes), cdf(x)), "tail {x}");
            let back = tail_inverse::<S, T>(splat::<S, T>(simd, log_mass(x, f64::INFINITY)));
            assert!((back[0].widen() - x).abs() < 2.0 * allowed, "inverse {x}");
        }
    }

    #[test]
    fn functions_match_their_scalar_versions() {
        for level in [Level::new(), Level::baseline()] {
            dispatch!(level, simd => check::<_, f32>(simd, 8.0));
            dispatch!(level, simd => check::<_, f64>(simd, 24.0));
        }
    }
}
