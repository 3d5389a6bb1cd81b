//! Probabilities of a filtered law: one run of lines for each independent group, multiplied.

use super::{FilteredLaw, Group};
use crate::block::Progress;
use crate::estimate::{Estimate, Faces, Order};
use crate::evaluate::{self, multiply, refine, share_of};
use crate::qmc::{Lines, Run, Tie};
use crate::{Error, Method, Settings};

/// Below this probability the error of lines is no longer small beside the value.
const SMALL_PROBABILITY: f64 = 0.01;
/// Ties only steer, so they get this share of a gradient's points, within these limits.
const SHARE_FOR_TIES: u64 = 4;
const POINTS_FOR_TIES: (u64, u64) = (1 << 10, 1 << 14);

/// A group that has a finite limit.
struct Part<'a> {
    group: &'a Group,
    /// The index in the law of each of its faces, and their heights.
    indices: Vec<usize>,
    heights: Faces,
}

impl FilteredLaw {
    pub fn evaluate(&self, faces: &Faces, order: Order, settings: &Settings) -> Result<Estimate, Error> {
        let on_matrix = || evaluate::evaluate(self.dense()?, faces, order, settings);
        match (settings.method, order) {
            (Some(method @ Method::Lines), Order::Hessian) => {
                return Err(Error::MethodDoesNotApply { method, reason: "it gives a curvature, but no Hessian" });
            }
            (None | Some(Method::Lines), Order::Value | Order::Gradient) => {}
            _ => return on_matrix(),
        }
        if faces.0.contains(&f64::NEG_INFINITY) {
            return Ok(Estimate::at_most(Method::Univariate, f64::NEG_INFINITY, faces.0.len(), order));
        }

        let parts = self.parts(faces);
        let mut blocks = Vec::with_capacity(parts.len());
        for (index, part) in parts.iter().enumerate() {
            let settings = share_of(settings, index, parts.len());
            let run = Run::start(Box::new(Lines::new(part.group, &part.heights, order, &settings)), &settings);
            blocks.push(Progress { estimate: run.estimate(), run: Some(run) });
        }
        let is_small = blocks.iter().any(|block| block.estimate.log_value < SMALL_PROBABILITY.ln());
        if is_small && settings.abs_tol == 0.0 && settings.method.is_none() && self.dense().is_ok() {
            return on_matrix();
        }
        refine(&mut blocks, settings);
        let estimates: Vec<Estimate> = blocks.into_iter().map(|block| block.estimate).collect();
        let indices: Vec<Vec<usize>> = parts.into_iter().map(|part| part.indices).collect();
        Ok(multiply(&estimates, &indices, faces.0.len(), order))
    }

    /// The mixed second derivatives of P, divided by the probability of their own group.
    /// `gradient` is an estimate at the same faces.
    pub fn ties(&self, faces: &Faces, gradient: &Estimate, settings: &Settings) -> Vec<Tie> {
        let parts = if gradient.log_value.is_finite() { self.parts(faces) } else { Vec::new() };
        let points = gradient.points / SHARE_FOR_TIES / parts.len().max(1) as u64;
        let mut ties = Vec::new();
        for (index, Part { group, indices, heights }) in parts.iter().enumerate() {
            let settings = share_of(settings, index, parts.len());
            let lines = Lines::new(group, heights, Order::Gradient, &settings);
            let total_slope = indices.iter().map(|&face| gradient.slope[face]).sum();
            let own = lines.ties(settings.seed, points.clamp(POINTS_FOR_TIES.0, POINTS_FOR_TIES.1), total_slope);
            ties.extend(own.into_iter().map(|tie| Tie { faces: tie.faces.map(|face| indices[face]), ..tie }));
        }
        ties
    }

    fn parts(&self, faces: &Faces) -> Vec<Part<'_>> {
        let mut parts = Vec::new();
        for group in &self.groups {
            let indices: Vec<usize> = self.coordinates(group).flat_map(|i| [2 * i, 2 * i + 1]).collect();
            let heights = Faces(indices.iter().map(|&face| faces.0[face]).collect());
            if heights.finite().next().is_some() {
                parts.push(Part { group, indices, heights });
            }
        }
        parts
    }
}
