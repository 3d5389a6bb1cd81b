//! The probability of an interval from a to b under the standard normal law, in each lane of a vector:
//!
//! ```text
//! mass = Φ(b) − Φ(a),    ∂ ln mass/∂a = −φ(a)/mass,    ∂ ln mass/∂b = φ(b)/mass.
//! ```
//!
//! Densities and tails are divided by exp(−mode²/2), where the mode is the point of the interval nearest to 0. So the
//! interval may lie any distance out.

use crate::faces::{LOWER, UPPER};
use crate::lanes::{Real, Vector, exp, scaled_tail, splat};
use crate::standard::PEAK_DENSITY;
use fearless_simd::prelude::*;

/// Stands for an infinite limit; its square is finite in single precision.
pub(crate) const FAR: f64 = 1e15;

/// An interval, mirrored so that its middle is not negative. It then contains 0 or lies in the upper tail.
pub(crate) struct Interval<S: Simd, T: Real> {
    pub is_mirrored: <Vector<S, T> as SimdBase<S>>::Mask,
    pub is_in_tail: <Vector<S, T> as SimdBase<S>>::Mask,
    pub mode: Vector<S, T>,
    /// −mode²/2. What follows is in units of its exponential.
    pub log_scale: Vector<S, T>,
    /// φ/φ(0) at the mirrored limits a and b.
    pub densities: [Vector<S, T>; 2],
    /// The tail beyond each of them, on the side away from 0.
    pub tails: [Vector<S, T>; 2],
    /// 0 if the interval is empty.
    pub mass: Vector<S, T>,
}

impl<S: Simd, T: Real> Interval<S, T> {
    /// Unless `two_sided`, one limit is [`FAR`] out.
    #[inline(always)]
    pub fn new(limits: [Vector<S, T>; 2], two_sided: bool) -> Self {
        let zero = splat::<S, T>(limits[LOWER].token(), 0.0);
        let one = splat::<S, T>(zero.token(), 1.0);
        let is_mirrored = (limits[LOWER] + limits[UPPER]).simd_lt(zero);
        let a = is_mirrored.select(-limits[UPPER], limits[LOWER]);
        let b = is_mirrored.select(-limits[LOWER], limits[UPPER]);
        let is_in_tail = a.simd_gt(zero);
        let mode = a.max(zero);
        let density_a = exp::<S, T>(is_in_tail.select(zero, a * a * T::of(-0.5)));
        let tail_a = scaled_tail::<S, T>(a.abs()) * density_a;
        let density_b = if two_sided { exp::<S, T>((mode - b) * (mode + b) * T::of(0.5)) } else { zero };
        let tail_b = if two_sided { scaled_tail::<S, T>(b.abs()) * density_b } else { zero };
        Self {
            is_mirrored,
            is_in_tail,
            mode,
            log_scale: mode * mode * T::of(-0.5),
            densities: [density_a, density_b],
            tails: [tail_a, tail_b],
            mass: b.simd_gt(a).select(is_in_tail.select(tail_a, one - tail_a) - tail_b, zero),
        }
    }

    /// Values at the mirrored limits as values at the given ones.
    #[inline(always)]
    pub fn unmirrored(&self, [at_a, at_b]: [Vector<S, T>; 2]) -> [Vector<S, T>; 2] {
        [self.is_mirrored.select(at_b, at_a), self.is_mirrored.select(at_a, at_b)]
    }

    /// The derivatives of the log probability in the limits.
    #[inline(always)]
    pub fn d_log_mass(&self) -> [Vector<S, T>; 2] {
        let scale = splat::<S, T>(self.mass.token(), PEAK_DENSITY) / self.mass;
        let densities = self.unmirrored(self.densities);
        [-scale * densities[LOWER], scale * densities[UPPER]]
    }

    /// 1 − the probability, with relative accuracy.
    #[inline(always)]
    pub fn outside(&self) -> Vector<S, T> {
        let inside = self.mass * exp::<S, T>(self.log_scale);
        self.is_in_tail.select(-inside + T::of(1.0), self.tails[LOWER] + self.tails[UPPER])
    }
}
