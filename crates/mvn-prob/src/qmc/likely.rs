//! Leaves out the faces that are too unlikely to matter. Their tails go into the error bound.

use crate::Settings;
use crate::estimate::Faces;
use crate::standard::cdf;

/// The tails that are left out may sum to these shares of all tails, and of the tolerance.
const SHARE_OF_TAILS: f64 = 1e-3;
const SHARE_OF_TOLERANCE: f64 = 0.02;

/// The faces that take part in an estimate of 1 − P.
pub(super) struct LikelyFaces {
    /// Likeliest first; at least one, if any face is finite.
    pub kept: Vec<usize>,
    /// The probability that the first of them is violated.
    pub largest_tail: f64,
    /// The sum of all tails.
    pub union_bound: f64,
    /// The sum of the tails that were left out.
    pub dropped: f64,
    /// The absolute error that is aimed at.
    pub tolerance: f64,
}

impl LikelyFaces {
    pub fn new(faces: &Faces, settings: &Settings) -> Self {
        let mut tails: Vec<(usize, f64)> = faces.finite().map(|face| (face, cdf(-faces.0[face]))).collect();
        tails.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        let union_bound: f64 = tails.iter().map(|(_, tail)| tail).sum();
        let tolerance = settings.abs_tol.max(settings.rel_tol * (1.0 - union_bound).max(1e-2));
        // On a fixed budget, sampling error stays far above this.
        let tolerance =
            if tolerance > 0.0 { tolerance } else { union_bound.min(1.0) / settings.max_points.max(1 << 16) as f64 };
        let mut dropped = 0.0;
        while let [_, .., (_, least)] = tails[..]
            && dropped + least <= (SHARE_OF_TAILS * union_bound).min(SHARE_OF_TOLERANCE * tolerance)
        {
            dropped += least;
            tails.pop();
        }
        let largest_tail = tails.first().map_or(0.0, |&(_, tail)| tail);
        Self { kept: tails.into_iter().map(|(face, _)| face).collect(), largest_tail, union_bound, dropped, tolerance }
    }
}
