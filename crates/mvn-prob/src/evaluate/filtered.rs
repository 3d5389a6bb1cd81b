//! The probability of a rectangle under a law that is stated by filters.
//!
//! ```text
//! P(y ≤ h) = Πₖ P(the faces of group k hold)
//! ```
//!
//! over the independent groups k of series. Each factor is one run of the method of lines. What that method cannot
//! do is handed to the methods for a matrix, if the dimension allows one.

use super::dense::evaluate_dense;
use super::product::{Progress, block_settings, multiply, refine, refine_gradient};
use crate::error::Error;
use crate::estimate::{Estimate, MixedDerivative, Order};
use crate::faces::{Faces, LOWER, UPPER, face_of};
use crate::filtered::{FilteredLaw, SeriesGroup};
use crate::method::Method;
use crate::qmc::{Lines, Run};
use crate::settings::Settings;

/// Below this probability the error of lines is no longer small beside the value.
const SMALL_PROBABILITY: f64 = 0.01;
/// Below this union bound the tails of lines, in single precision, are near their end.
const TINY_FAILURE: f64 = 1e-12;
/// Mixed derivatives only steer Newton's method, so they get the gradient's points divided by this.
const MIXED_POINTS_DIVISOR: u64 = 4;
/// They get no fewer points than the first batch of a value.
const MIN_MIXED_POINTS: u64 = 1 << 10;
/// They get no more points than this, since their bias does not fall with the points.
const MAX_MIXED_POINTS: u64 = 1 << 14;

/// A group of series that has a finite limit.
struct LimitedGroup<'a> {
    series: &'a SeriesGroup,
    /// The index in the law of each of its faces.
    indices: Vec<usize>,
    faces: Faces,
}

/// The probability that all faces hold, with derivatives up to `order`.
pub(crate) fn evaluate_filtered(
    law: &FilteredLaw,
    faces: &Faces,
    order: Order,
    settings: &Settings,
) -> Result<Estimate, Error> {
    // 1. A Hessian or another method needs the matrix.
    let on_matrix = || evaluate_dense(law.dense()?, faces, order, settings);
    match (settings.method, order) {
        (Some(method @ Method::Lines), Order::Hessian) => {
            return Err(Error::MethodDoesNotApply { method, reason: "it gives a curvature, but no Hessian" });
        }
        (None | Some(Method::Lines), Order::Value | Order::Gradient) => {}
        _ => return on_matrix(),
    }
    if faces.is_impossible() {
        return Ok(Estimate::zero(faces.count(), order));
    }

    // 2. Start a run for each group.
    let groups = limited_groups(law, faces);
    let mut blocks = Vec::with_capacity(groups.len());
    for (index, group) in groups.iter().enumerate() {
        let settings = block_settings(settings, index, groups.len());
        let lines = Lines::new(group.series, &group.faces, order, &settings);
        blocks.push(Progress::sampled(Run::start(Box::new(lines), &settings)));
    }

    // 3. A small P to a relative tolerance is better left to tilting, and a tiny 1 − P to double precision.
    let is_small = blocks.iter().any(|block| block.estimate.log_value < SMALL_PROBABILITY.ln());
    let is_nearly_certain = faces.union_bound() < TINY_FAILURE && settings.rel_tol == 0.0 && settings.has_tolerance();
    let needs_matrix = (is_small && settings.abs_tol == 0.0) || (is_nearly_certain && settings.abs_tol < TINY_FAILURE);
    if needs_matrix && settings.method.is_none() && law.dense().is_ok() {
        return on_matrix();
    }

    // 4. Add points until the product is accurate enough.
    refine(&mut blocks, settings);
    refine_gradient(&mut blocks, settings, |_, _| f64::INFINITY);
    let estimates: Vec<Estimate> = blocks.into_iter().map(|block| block.estimate).collect();
    let indices: Vec<Vec<usize>> = groups.into_iter().map(|group| group.indices).collect();
    Ok(multiply(&estimates, &indices, faces.count(), order))
}

/// The larger mixed second derivatives within each group, divided by the probability of that group.
/// `estimate` is one with a gradient, at the same faces.
pub(crate) fn mixed_derivatives(
    law: &FilteredLaw,
    faces: &Faces,
    estimate: &Estimate,
    settings: &Settings,
) -> Vec<MixedDerivative> {
    let groups = if estimate.log_value.is_finite() { limited_groups(law, faces) } else { Vec::new() };
    let points = estimate.points / MIXED_POINTS_DIVISOR / groups.len().max(1) as u64;
    let points = points.clamp(MIN_MIXED_POINTS, MAX_MIXED_POINTS);
    let mut pairs = Vec::new();
    for (index, group) in groups.iter().enumerate() {
        let settings = block_settings(settings, index, groups.len());
        let lines = Lines::new(group.series, &group.faces, Order::Gradient, &settings);
        let gradient_sum = group.indices.iter().map(|&face| estimate.gradient[face]).sum();
        for pair in lines.mixed_derivatives(settings.seed, points, gradient_sum) {
            pairs.push(MixedDerivative { faces: pair.faces.map(|face| group.indices[face]), ..pair });
        }
    }
    pairs
}

fn limited_groups<'a>(law: &'a FilteredLaw, all_faces: &Faces) -> Vec<LimitedGroup<'a>> {
    let mut groups = Vec::new();
    for series in &law.groups {
        let indices: Vec<usize> =
            law.coordinates(series).flat_map(|i| [face_of(i, LOWER), face_of(i, UPPER)]).collect();
        let faces = all_faces.select(&indices);
        if faces.finite().next().is_some() {
            groups.push(LimitedGroup { series, indices, faces });
        }
    }
    groups
}
