//! Leaves out the faces that are too unlikely to matter.
//!
//! By the union bound, leaving out a set D of faces raises P by at most the sum of their tails:
//!
//! ```text
//! 0 ≤ P(the faces outside D hold) − P ≤ Σ_{i∈D} (1 − Φ(hᵢ)).
//! ```
//!
//! That sum goes into the error bound.

use crate::faces::Faces;
use crate::settings::Settings;
use crate::standard::cdf;

/// The tails that are left out may sum to this share of all tails, so that 1 − P keeps three digits at any tolerance.
const SHARE_OF_TAILS: f64 = 1e-3;
/// They may also sum to no more than this share of the tolerance, which leaves nearly all of it to sampling.
const SHARE_OF_TOLERANCE: f64 = 0.02;
/// A relative tolerance is applied to the lower bound 1 − Σ tails on P, but to no less than this: it can be negative.
const MIN_PROBABILITY_GUESS: f64 = 1e-2;
/// A smaller fixed budget counts as this one, so that small budgets all leave out the same faces.
const MIN_BUDGET: u64 = 1 << 16;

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

/// A face, and the probability that it is violated.
struct FaceTail {
    face: usize,
    tail: f64,
}

impl LikelyFaces {
    pub fn new(faces: &Faces, settings: &Settings) -> Self {
        let mut ranked: Vec<FaceTail> =
            faces.finite().map(|face| FaceTail { face, tail: cdf(-faces.heights[face]) }).collect();
        ranked.sort_by(|a, b| b.tail.total_cmp(&a.tail));
        let union_bound: f64 = ranked.iter().map(|entry| entry.tail).sum();
        let largest_tail = ranked.first().map_or(0.0, |entry| entry.tail);
        let tolerance = absolute_tolerance(union_bound, largest_tail, settings);

        // Drop the least likely face for as long as the allowance lasts and another is left.
        let allowance = (SHARE_OF_TAILS * union_bound).min(SHARE_OF_TOLERANCE * tolerance);
        let mut dropped = 0.0;
        while let [_, .., least_likely] = &ranked[..]
            && dropped + least_likely.tail <= allowance
        {
            dropped += least_likely.tail;
            ranked.pop();
        }
        Self { kept: ranked.iter().map(|entry| entry.face).collect(), largest_tail, union_bound, dropped, tolerance }
    }
}

/// The absolute error to aim at, before anything has been sampled.
fn absolute_tolerance(union_bound: f64, largest_tail: f64, settings: &Settings) -> f64 {
    let tolerance = settings.abs_tol.max(settings.rel_tol * (1.0 - union_bound).max(MIN_PROBABILITY_GUESS));
    // 1 − P is at least the largest tail.
    let tolerance = tolerance.max(settings.complement_tol * largest_tail);
    if tolerance > 0.0 {
        tolerance
    } else {
        // On a fixed budget, the sampling error stays far above one point's share of 1 − P.
        union_bound.min(1.0) / settings.max_points.max(MIN_BUDGET) as f64
    }
}
