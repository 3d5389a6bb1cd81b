//! Quadrature rules along the path R(t) = I + t (R − I).
//!
//! The integrand is singular where R(t) is, which lies just beyond t = 1 if R is nearly singular. With a smallest
//! eigenvalue of about a, the rule is therefore Gauss-Legendre's in
//!
//! ```text
//! v = ln((1 + t (1 − a))/(1 − t (1 − a))),    from 0 to L = ln((2 − a)/a),
//! ```
//!
//! which in two dimensions is the logarithm of the condition number of R(t). The integrand is bounded for
//! |Im v| < π/2, so N nodes leave an error of about exp(−2N arsinh(π/L)). Conditioning does not lower the smallest
//! eigenvalue, so the same rule serves the inner integrals.

use super::kernel::MAX_DIMENSION;
use crate::exact::legendre::{Node, composite_rule};
use crate::matrix::add_scaled;
use std::f64::consts::{LN_10, PI};

/// The digits that each rule is made for. The last ones are for far limits, which make the integrand steeper.
const DIGITS: [f64; 10] = [2.5, 4.5, 6.5, 8.5, 11.0, 13.5, 16.0, 22.0, 32.0, 50.0];
/// A rule takes a to be at least its error to this power.
const END_EXPONENT: f64 = 0.7;

/// The path for all correlations of one class.
pub(crate) struct Path {
    /// a.
    smallest_eigenvalue: f64,
}

/// One rule of the ladder.
#[derive(Clone, Copy)]
pub(crate) struct Rung(usize);

impl Path {
    /// The last class, whose 2⁻⁴⁴ is so small that what lies nearer to the end of the path has no weight.
    pub const SINGULAR: usize = 44;

    /// A k of at least 1 such that a = 2⁻ᵏ is at most twice the smallest eigenvalue.
    /// `None` if the matrix is not clearly definite.
    /// `correlation` is asked for entries below the diagonal.
    #[inline(always)]
    pub fn class(dimension: usize, correlation: impl Fn(usize, usize) -> f64) -> Option<usize> {
        let smallest = match dimension {
            0 | 1 => 1.0,
            2 => 1.0 - correlation(1, 0).abs(),
            _ => 2.0 / trace_of_inverse(dimension, correlation),
        };
        // The exponent of a double is the floor of its binary logarithm. A negative number or a NaN has a larger one.
        let exponent = |x: f64| (x.to_bits() >> (f64::MANTISSA_DIGITS - 1)) as usize;
        exponent(1.0).checked_sub(exponent(smallest)).map(|class| class.max(1)).filter(|&class| class < Self::SINGULAR)
    }

    pub fn new(class: usize) -> Self {
        Self { smallest_eigenvalue: 0.5f64.powi(class as i32) }
    }

    /// The nodes in t.
    pub fn rule(&self, rung: Rung) -> Vec<Node> {
        // What lies nearer than a to the end of the path matters about as a^1.5, so few digits need no tiny a.
        let a = self.smallest_eigenvalue.max(rung.nominal_error().powf(END_EXPONENT));
        let length = ((2.0 - a) / a).ln();
        let count = (DIGITS[rung.0] * LN_10 / (2.0 * (PI / length).asinh())) as usize + 1;
        // Even on the shortest path, each rung has more nodes than the last.
        let count = count.max(2 * rung.0 + 2);
        let to_path = |Node { position, weight }| {
            let inverse = 1.0 / (position.exp() + 1.0);
            let (position, rate) = (1.0 - 2.0 * inverse, 2.0 * inverse * (1.0 - inverse));
            Node { position: position / (1.0 - a), weight: weight * rate / (1.0 - a) }
        };
        composite_rule(count, 0.0, length).map(to_path).collect()
    }
}

impl Rung {
    /// The coarser of the first two rules that are compared. The terms are mostly smaller than the value.
    pub fn for_aim(aim: f64) -> Self {
        Self(DIGITS.partition_point(|digits| digits + 1.0 < -aim.log10()))
    }

    /// The one below, if there is one.
    pub fn lower(self) -> Self {
        Self(self.0.saturating_sub(1))
    }

    pub fn next(self) -> Option<Self> {
        (self.0 + 1 < DIGITS.len()).then_some(Self(self.0 + 1))
    }

    /// The error that this rule is made for, relative to the terms.
    pub fn nominal_error(self) -> f64 {
        (-LN_10 * DIGITS[self.0]).exp()
    }
}

/// tr R⁻¹, which is above 1/a, by Gauss-Jordan elimination. NaN unless R is definite.
#[inline(always)]
fn trace_of_inverse(dimension: usize, correlation: impl Fn(usize, usize) -> f64) -> f64 {
    let mut rows = [[0.0; MAX_DIMENSION]; MAX_DIMENSION];
    for (i, row) in rows[..dimension].iter_mut().enumerate() {
        for (j, entry) in row[..dimension].iter_mut().enumerate() {
            *entry = if i == j { 1.0 } else { correlation(i.max(j), i.min(j)) };
        }
    }
    for k in 0..dimension {
        let inverse = if rows[k][k] > 0.0 { 1.0 / rows[k][k] } else { f64::NAN };
        rows[k][k] = 1.0;
        rows[k] = rows[k].map(|entry| entry * inverse);
        let pivot_row = rows[k];
        for (_, row) in rows[..dimension].iter_mut().enumerate().filter(|&(i, _)| i != k) {
            let factor = std::mem::take(&mut row[k]);
            add_scaled(row, -factor, &pivot_row);
        }
    }
    (0..dimension).map(|i| rows[i][i]).sum()
}
