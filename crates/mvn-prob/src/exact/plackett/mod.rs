//! Rectangles in two to five dimensions, by integrating from independence along the correlations.
//!
//! Plackett (1954), "A reduction formula for normal multivariate integrals", differentiates in one correlation:
//!
//! ```text
//! ∂P/∂rᵢⱼ = Σ ± φ(x, y; rᵢⱼ) P(the other coordinates are within their limits | ξᵢ = x, ξⱼ = y).
//! ```
//!
//! The sum is over the finite corners (x, y) of the two coordinates, with + where both are lower or both are upper
//! limits. Along the path R(t) = I + t (R − I),
//!
//! ```text
//! P(R) = P(I) + ∫ Σ_{i<j} rᵢⱼ ∂P/∂rᵢⱼ dt    over t from 0 to 1.
//! ```
//!
//! Each step removes two dimensions, so three need a single integral, and four or five a double one. Genz (2004), "Numerical
//! computation of rectangular bivariate and trivariate normal and t probabilities", moves two of three correlations
//! and adapts his rule. Here all move at once, which serves every dimension, and a fixed rule vectorises.
//!
//! The same integral is subtracted from 1 − P(I), so 1 − P keeps its digits. But the terms of a small P can cancel.

mod kernel;
mod outcome;
mod path;

pub(crate) use kernel::Rectangles;
pub(crate) use outcome::{MIN_PROBABILITY, outcome};
pub(crate) use path::{Path, Rung};

use super::accuracy::{log_absolute_error, rounding_error};
use super::legendre::Node;
use crate::estimate::{Estimate, Order};
use crate::faces::{Faces, LOWER, UPPER, face_of};
use crate::instructions::level;
use crate::matrix::Matrix;
use crate::method::Method;
use crate::standard::log_mass;
use fearless_simd::{dispatch, prelude::*};
use kernel::{Sides, Signed};
use outcome::Outcome;

/// The most coordinates. Six would take a triple integral, which sampling beats.
pub(crate) const MAX_PLACKETT_DIMENSION: usize = kernel::MAX_DIMENSION;
/// Up to this dimension there is a single integral, which gets all digits in microseconds.
pub(crate) const SINGLE_INTEGRAL_DIMENSION: usize = 3;

/// The value, to the relative error `aim` if rounding allows. If the second try misses that, as when terms cancel, an
/// absolute error of `enough` will do. Of a tiny value, only a bound is given.
pub(crate) fn plackett(correlation: &Matrix, faces: &Faces, aim: f64, enough: f64) -> Estimate {
    dispatch!(level(), simd => plackett_on(simd, correlation, faces, aim, enough))
}

/// Every lane has the same problem, at a node of its own.
#[inline(always)]
fn plackett_on<S: Simd>(simd: S, correlation: &Matrix, faces: &Faces, aim: f64, enough: f64) -> Estimate {
    // 1. The problem, and P(I).
    let dimension = faces.dimension();
    let mut rectangles = Rectangles::new(simd, dimension);
    let (mut log_independent, mut strongest) = (0.0, 0f64);
    for i in 0..dimension {
        rectangles.limits[i] = [S::f64s::splat(simd, faces.lower(i)), S::f64s::splat(simd, faces.upper(i))];
        rectangles.is_limited[i] = [LOWER, UPPER].map(|side| faces.heights[face_of(i, side)].is_finite());
        log_independent += log_mass(faces.lower(i), faces.upper(i));
        for (j, &r) in correlation[i][..i].iter().enumerate() {
            rectangles.set_correlation(i, j, S::f64s::splat(simd, r));
            strongest = strongest.max(r.abs());
        }
    }
    let inside = S::f64s::splat(simd, log_independent.exp());
    let independent = Sides { inside, outside: S::f64s::splat(simd, -log_independent.exp_m1()) };

    // 2. Climb to finer rules until two agree. For a double integral it pays to start low and hope.
    let path = Path::new(Path::class(dimension, |i, j| correlation[i][j]).unwrap_or(Path::SINGULAR));
    let mut rung = if dimension > SINGLE_INTEGRAL_DIMENSION { Rung::for_aim(aim).lower() } else { Rung::for_aim(aim) };
    let (mut last, mut allowed) = (None, 0.0);
    loop {
        let fine = integral(simd, &rectangles, &path.rule(rung));
        if let Some(coarse) = last.replace(fine.value) {
            let Outcome { value, log_value, smaller_side, truncation, rounding } =
                outcome::<S>(independent, coarse, fine, rung.nominal_error(), S::f64s::splat(simd, strongest));
            if truncation[0] <= (aim * smaller_side[0] + rounding[0]).max(allowed) || rung.next().is_none() {
                let error = (truncation[0] + rounding[0]) / smaller_side[0].max(f64::MIN_POSITIVE);
                if value[0] > MIN_PROBABILITY {
                    return estimate(faces, log_value[0], error);
                }
                let bound = MIN_PROBABILITY + truncation[0] + rounding[0];
                return Estimate::at_most(Method::Plackett, bound.ln(), faces.count(), Order::Value);
            }
            allowed = enough;
        }
        rung = rung.next().unwrap_or(rung);
    }
}

/// P(R) − P(I), in every lane.
#[inline(always)]
fn integral<S: Simd>(simd: S, rectangles: &Rectangles<S>, rule: &[Node]) -> Signed<S::f64s> {
    let (mut value, mut size) = (0.0, 0.0);
    for nodes in rule.chunks(S::f64s::LEN) {
        let positions = S::f64s::from_fn(simd, |lane| nodes.get(lane).map_or(0.0, |node| node.position));
        let weights = S::f64s::from_fn(simd, |lane| nodes.get(lane).map_or(0.0, |node| node.weight));
        let slope = rectangles.slope(positions, rule);
        value += (slope.value * weights).reduce_sum();
        size += (slope.size * weights).reduce_sum();
    }
    Signed { value: S::f64s::splat(simd, value), size: S::f64s::splat(simd, size) }
}

fn estimate(faces: &Faces, log_value: f64, error: f64) -> Estimate {
    let log_error = log_absolute_error(log_value, error + rounding_error(faces, log_value));
    Estimate { log_error, ..Estimate::new(Method::Plackett, log_value, 0.0, faces.count(), Order::Value) }
}
