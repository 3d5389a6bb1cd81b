//! Special functions on SIMD vectors, in single and double precision.
//!
//! The polynomials are Chebyshev fits, highest degree first; the tests hold them to their accuracy.

use crate::standard::PEAK_DENSITY;
use fearless_simd::{SimdFloatElement, prelude::*};
use std::f64::consts::{LN_2, LOG2_E, TAU};

/// The widest native vector of `T`.
pub(crate) type Vector<S, T> = <T as Real>::Vector<S>;

/// A precision in which the kernels can run.
pub(crate) trait Real: SimdFloatElement + Copy + Send + Sync {
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;
    const DOUBLE: bool;
    /// Relative error of one special function.
    const ROUNDING: f64;
    /// Arguments of `exp` are clamped to ± this, so that products of results stay normal numbers.
    const EXP_LIMIT: f64;
    /// (4 + x)(1 − Φ(x)) exp(x²/2) in t = (4 − x)/(4 + x).
    const SCALED_TAIL: &[f64];
    /// exp on ± ln(2)/2.
    const EXP: &[f64];
    /// ln(m)/s in s², where s = (m − 1)/(m + 1) and m is within a factor √2 of 1.
    const LOG: &[f64];

    fn of(x: f64) -> Self;
    fn from_int(x: i32) -> Self;
    fn widen(self) -> f64;
    /// 2ⁿ for whole n.
    fn power_of_two<S: Simd>(n: Self::Vector<S>) -> Self::Vector<S>;
    /// (m, n) with x = m 2ⁿ and m within a factor √2 of 1, for normal positive x.
    fn split<S: Simd>(x: Self::Vector<S>) -> (Self::Vector<S>, Self::Vector<S>);
}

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
            let low = std::$float::consts::FRAC_1_SQRT_2.to_bits();
            let bits = x.to_bits() + ($float::to_bits(1.0) - low);
            let biased: Self::Vector<S> = SimdFloat::from_bits((bits >> SHIFT) | WHOLE.to_bits());
            let mantissa = SimdFloat::from_bits((bits & ((1 << SHIFT) - 1)) + low);
            (mantissa, biased - (WHOLE + ($float::MAX_EXP - 1) as $float))
        }
    };
}

impl Real for f32 {
    type Vector<S: Simd> = S::f32s;
    const DOUBLE: bool = false;
    const ROUNDING: f64 = 2e-7;
    const EXP_LIMIT: f64 = 40.0;
    const SCALED_TAIL: &[f64] = &[
        0.0001626163156483996,
        0.00012934012307340417,
        -0.0015757520811676454,
        -0.0034761964602486083,
        0.007521255530122264,
        0.06039531343019413,
        0.18652418431612397,
        0.3871375594944517,
        0.6078965955977294,
        0.7552851272364398,
    ];
    const EXP: &[f64] = &[
        0.0013941108433972674,
        0.008375126398153335,
        0.04166635289677516,
        0.16666415514653277,
        0.5000000047117757,
        1.000000037716214,
        1.0,
    ];
    const LOG: &[f64] = &[0.29924390479144986, 0.3997485051751905, 0.6666681533815119, 1.9999999986313182];
    bit_level_methods!(f32);
}

impl Real for f64 {
    type Vector<S: Simd> = S::f64s;
    const DOUBLE: bool = true;
    const ROUNDING: f64 = 2e-15;
    const EXP_LIMIT: f64 = 300.0;
    const SCALED_TAIL: &[f64] = &[
        1.2472406882176393e-09,
        6.7584989236676385e-09,
        -1.9410301364889664e-08,
        -5.6618983160491485e-08,
        1.61868558377467e-07,
        2.3490265706133654e-07,
        -1.0265202837548303e-06,
        -6.000175108828481e-07,
        5.922529926397848e-06,
        7.012058008268108e-07,
        -3.514542174718732e-05,
        -1.903052474772268e-06,
        0.00023109508145428907,
        0.00013334321382693293,
        -0.0016308184748796647,
        -0.0034796922315711975,
        0.007540188967792351,
        0.060396574882292935,
        0.18652185795963128,
        0.3871374007424298,
        0.6078966419718922,
        0.7552851304157506,
    ];
    const EXP: &[f64] = &[
        2.5110037605963777e-08,
        2.763263963904103e-07,
        2.755724091857897e-06,
        2.4801485482328494e-05,
        0.00019841269890047113,
        0.0013888888952314775,
        0.008333333333319601,
        0.0416666666664881,
        0.1666666666666668,
        0.5000000000000019,
        1.0,
        1.0,
    ];
    const LOG: &[f64] = &[
        0.16837659970680488,
        0.18121934431215214,
        0.22223434547517906,
        0.2857141602110767,
        0.40000000061741614,
        0.6666666666655292,
        2.0000000000000004,
    ];
    bit_level_methods!(f64);
}

/// The x with tail q is r − numerator(r)/denominator(r) to 4e-8, for r = √(−2 ln q) up to 14.
pub(crate) const TAIL_INVERSE_NUMERATOR: [f64; 5] =
    [0.00022119227727879543, 0.13316127621142668, 2.7647596038364797, 9.235955524329672, 3.2110965343303985];
pub(crate) const TAIL_INVERSE_DENOMINATOR: [f64; 5] =
    [0.024093522285740854, 0.794365900457408, 4.68372200616153, 5.577932645094613, 1.0];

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

#[inline(always)]
fn polynomial<S: Simd, T: Real>(coefficients: &[f64], x: Vector<S, T>) -> Vector<S, T> {
    let mut sum = splat::<S, T>(x.token(), coefficients[0]);
    for &c in &coefficients[1..] {
        sum = sum.mul_add(x, T::of(c));
    }
    sum
}

#[inline(always)]
pub(crate) fn exp<S: Simd, T: Real>(x: Vector<S, T>) -> Vector<S, T> {
    // ln 2 in two parts, the first so short that its multiples are exact.
    const HIGH: f64 = 355.0 / 512.0;
    const LOW: f64 = -2.121_944_400_546_905_8e-4;
    let x = x.max(T::of(-T::EXP_LIMIT)).min(T::of(T::EXP_LIMIT));
    let n = (x * T::of(LOG2_E)).round_ties_even();
    let rest = n.mul_add(T::of(-LOW), n.mul_add(T::of(-HIGH), x));
    polynomial::<S, T>(T::EXP, rest) * T::power_of_two::<S>(n)
}

#[inline(always)]
pub(crate) fn ln<S: Simd, T: Real>(x: Vector<S, T>) -> Vector<S, T> {
    let (mantissa, exponent) = T::split::<S>(x);
    let s = (mantissa - T::of(1.0)) / (mantissa + T::of(1.0));
    polynomial::<S, T>(T::LOG, s * s).mul_add(s, exponent * T::of(LN_2))
}

/// (1 − Φ(x)) exp(x²/2) for x ≥ 0.
#[inline(always)]
pub(crate) fn scaled_tail<S: Simd, T: Real>(x: Vector<S, T>) -> Vector<S, T> {
    let inverse = splat::<S, T>(x.token(), 1.0) / (x + T::of(4.0));
    polynomial::<S, T>(T::SCALED_TAIL, inverse.mul_add(T::of(8.0), T::of(-1.0))) * inverse
}

/// 1 − Φ(x).
#[inline(always)]
pub(crate) fn tail<S: Simd, T: Real>(x: Vector<S, T>) -> Vector<S, T> {
    let small = scaled_tail::<S, T>(x.abs()) * exp::<S, T>(x * x * T::of(-0.5));
    x.simd_lt(T::of(0.0)).select(splat::<S, T>(x.token(), 1.0) - small, small)
}

/// The x ≥ 0 with ln(1 − Φ(x)) = `log_tail`.
#[inline(always)]
pub(crate) fn tail_inverse<S: Simd, T: Real>(log_tail: Vector<S, T>) -> Vector<S, T> {
    let square = log_tail * T::of(-2.0);
    let r = square.sqrt();
    let mut x = r - polynomial::<S, T>(&TAIL_INVERSE_NUMERATOR, r) / polynomial::<S, T>(&TAIL_INVERSE_DENOMINATOR, r);
    if T::DOUBLE {
        let far = r.simd_gt(T::of(14.0));
        if far.any_true() {
            let square = square.max(T::of(196.0));
            let first = square - ln::<S, T>(square * T::of(TAU));
            x = far.select((square - ln::<S, T>((first + T::of(2.0)) * T::of(TAU))).sqrt(), x);
        }
        let scaled = scaled_tail::<S, T>(x);
        let excess = (x * x).mul_add(T::of(-0.5), ln::<S, T>(scaled) - log_tail);
        x = (excess * scaled).mul_add(T::of(1.0 / PEAK_DENSITY), x);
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
