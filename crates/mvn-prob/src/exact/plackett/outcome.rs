//! A probability and its error, from the integrals by two rules. Each lane of a vector is a problem of its own.

use super::kernel::{Sides, Signed};
use crate::lanes::ln;
use fearless_simd::prelude::*;

/// The error is taken as this many times the change between two rules, since far limits can slow convergence.
const CHANGE_MARGIN: f64 = 2.0;
/// The rounding of a term, which has a few exponentials of arguments up to some tens.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Below this probability the integrand has a sharp peak, and tilting is at its best.
pub(crate) const MIN_PROBABILITY: f64 = 1e-20;

/// A probability with the two parts of its absolute error.
pub(crate) struct Outcome<V> {
    pub value: V,
    /// It keeps the digits of 1 − P. It means nothing unless the value is above [`MIN_PROBABILITY`].
    pub log_value: V,
    /// The smaller of P and 1 − P.
    pub smaller_side: V,
    pub truncation: V,
    pub rounding: V,
}

/// The finer rule's `nominal_error` counts too, in case the two agree by chance. `strongest` is the largest |r|, near
/// 1 of which the densities magnify rounding.
#[inline(always)]
pub(crate) fn outcome<S: Simd>(
    independent: Sides<S::f64s>,
    coarse: S::f64s,
    fine: Signed<S::f64s>,
    nominal_error: f64,
    strongest: S::f64s,
) -> Outcome<S::f64s> {
    let one = S::f64s::splat(coarse.token(), 1.0);
    let (inside, outside) = (independent.inside + fine.value, (independent.outside - fine.value).max(0.0));
    let is_small = inside.simd_lt(outside);
    let value = is_small.select(inside, one - outside);
    let lost_in_rounding = is_small.select(one * 0.0, (one - value) - outside);
    Outcome {
        value,
        log_value: ln::<S, f64>(value.max(MIN_PROBABILITY)) + lost_in_rounding * (one + outside),
        smaller_side: inside.min(outside),
        truncation: (fine.value - coarse).abs() * CHANGE_MARGIN + fine.size * nominal_error,
        rounding: (independent.inside.min(independent.outside) + fine.size / (one - strongest).sqrt()) * ROUNDING,
    }
}
