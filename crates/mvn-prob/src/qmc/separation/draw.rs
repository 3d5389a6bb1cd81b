//! A standard normal x restricted to the interval from a to b, by inversion of a uniform w, with derivatives:
//!
//! ```text
//! Φ(x) = Φ(a) + w (Φ(b) − Φ(a)),    ∂x/∂a = (1 − w) φ(a)/φ(x),    ∂x/∂b = w φ(b)/φ(x).
//! ```
//!
//! x comes from the logarithm of the smaller of its two tails, so the interval may lie any distance out.

use crate::faces::{LOWER, UPPER};
use crate::interval::Interval;
use crate::lanes::{Real, Vector, exp, ln, splat, tail_inverse};
use fearless_simd::prelude::*;

/// The logarithm needs a normal positive number, even in single precision and for an empty interval.
const MIN_TAIL: f64 = 1e-35;

/// One variable of one vector of points. Pairs are indexed by [`LOWER`] and [`UPPER`].
#[derive(Clone, Copy)]
pub(super) struct Draw<V> {
    pub variable: V,
    /// The interval's probability is `mass` × exp(`log_scale`).
    pub mass: V,
    pub log_scale: V,
    /// The derivatives of the log probability in the limits.
    pub d_log_mass: [V; 2],
    /// The derivatives of the variable in the limits.
    pub d_variable: [V; 2],
}

/// Draws within `limits`, from a uniform in the form that `Points` gives. The derivatives are 0 without `GRADIENT`.
///
/// Unless `two_sided`, the upper limit is infinite. Unless the variable `is_needed`, only its mass is found.
#[inline(always)]
pub(super) fn draw<S: Simd, T: Real, const GRADIENT: bool>(
    limits: [Vector<S, T>; 2],
    uniform: Vector<S, T>,
    two_sided: bool,
    is_needed: bool,
) -> Draw<Vector<S, T>> {
    let zero = splat::<S, T>(uniform.token(), 0.0);
    let one = splat::<S, T>(uniform.token(), 1.0);

    // 1. The mass.
    let interval = Interval::<S, T>::new(limits, two_sided);
    let Interval { is_mirrored, mode, log_scale, densities, tails, mass, .. } = interval;
    let d_log_mass = if GRADIENT { interval.d_log_mass() } else { [zero; 2] };
    let mut result = Draw { variable: zero, mass, log_scale, d_log_mass, d_variable: [zero; 2] };

    // 2. The variable, from the shares w and 1 − w of the mass below and above it.
    if is_needed {
        let uniform = is_mirrored.select(-uniform, uniform);
        let in_lower_half = uniform.simd_gt(zero);
        let below = in_lower_half.select(uniform, uniform + one);
        let above = in_lower_half.select(one - uniform, -uniform);
        let left_tail = below.mul_add(mass, tails[LOWER]);
        let right_tail = above.mul_add(mass, tails[UPPER]);
        let positive = interval.is_in_tail | right_tail.simd_lt(left_tail);
        let smaller_tail = positive.select(right_tail, left_tail).max(T::of(MIN_TAIL));
        let size = tail_inverse::<S, T>(ln::<S, T>(smaller_tail) + log_scale);
        result.variable = (positive ^ is_mirrored).select(size, -size);
        if GRADIENT {
            let inverse_density = exp::<S, T>((size - mode) * (size + mode) * T::of(0.5));
            result.d_variable = interval
                .unmirrored([above * densities[LOWER] * inverse_density, below * densities[UPPER] * inverse_density]);
        }
    }
    result
}
