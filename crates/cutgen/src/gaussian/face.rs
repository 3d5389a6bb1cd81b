//! The limits on ξ as heights: in standard deviations, and counted outwards from the mean.
//!
//! ```text
//! lower limit of coordinate i:   h(x) = (μᵢ − aᵢ − Aᵢx) / σᵢ
//! upper limit:                   h(x) = (bᵢ + Bᵢx − μᵢ) / σᵢ
//! ```
//!
//! On either side, a face alone holds with probability Φ(h) if ξ is Gaussian.

use super::copies::originals;
use super::program::ChanceProgram;
use mvn_prob::Limit;
use solvers::{Affine, LinearProgram};

/// Where a limit starts this many deviations from the mean, solvers cannot resolve a deviation.
const UNRESOLVABLE_HEIGHT: f64 = 1e6;
/// Such a limit keeps this share of that distance in hand, for the solvers' tolerance.
const UNRESOLVABLE_MARGIN: f64 = 1e-8;

/// One side of a coordinate with variance.
#[derive(Clone)]
pub(super) struct Face {
    pub limit: Limit,
    /// The height of each limit on this side; the lowest counts. Copies of a coordinate share its
    /// faces, since the risk would have a kink where their limits cross.
    pub heights: Vec<Affine>,
}

impl Face {
    pub fn coordinate(&self) -> usize {
        let (Limit::Lower(index) | Limit::Upper(index)) = self.limit;
        index
    }

    pub fn is_upper(&self) -> bool {
        matches!(self.limit, Limit::Upper(_))
    }

    pub fn height_at(&self, point: &[f64]) -> f64 {
        self.heights.iter().map(|height| height.at(point)).fold(f64::INFINITY, f64::min)
    }
}

/// The direction in which a limit moves as its height grows.
pub(super) fn outward(limit: Limit) -> f64 {
    match limit {
        Limit::Lower(_) => -1.0,
        Limit::Upper(_) => 1.0,
    }
}

/// The faces of a program by coordinate, each lower one before its upper.
///
/// Limits that are as good as certain become rows of `linear` instead. Those with some variance are
/// held at `certain_height` if that is given, and otherwise where they cannot fail.
pub(super) fn standardise(
    source: &ChanceProgram,
    certain_height: Option<f64>,
    linear: &mut LinearProgram,
) -> Vec<Face> {
    let gaussian = &source.law.gaussian;
    let both_sides = |i| [Limit::Lower(i), Limit::Upper(i)].map(|limit| Face { limit, heights: Vec::new() });
    let mut faces: Vec<[Face; 2]> = (0..gaussian.dimension()).map(both_sides).collect();
    for (i, (limits, original)) in source.limits.iter().zip(originals(gaussian)).enumerate() {
        let (mean, std) = (gaussian.mean()[i], gaussian.std()[i]);
        let is_negated = original != i && gaussian.correlation(i, original) < 0.0;
        for (side, limit) in [(Limit::Lower(i), &limits.lower), (Limit::Upper(i), &limits.upper)] {
            let Some(Affine { constant, terms, .. }) = limit else { continue };
            let factor = outward(side) / if std > 0.0 { std } else { 1.0 };
            let height = Affine::new(factor * (constant - mean), terms.iter().map(|&(j, a)| (j, factor * a)));
            if std > 0.0 && height.constant.abs() < UNRESOLVABLE_HEIGHT {
                // The upper limit of a negated copy is a lower limit of its original.
                let is_upper = matches!(side, Limit::Upper(_)) != is_negated;
                faces[original][usize::from(is_upper)].heights.push(height);
            } else {
                let safe = source.law.safe_height + UNRESOLVABLE_MARGIN * height.constant.abs();
                let least = if std > 0.0 { certain_height.unwrap_or(safe) } else { 0.0 };
                linear.add_row(height.terms, least - height.constant..=f64::INFINITY);
            }
        }
    }
    faces.into_iter().flatten().filter(|face| !face.heights.is_empty()).collect()
}
