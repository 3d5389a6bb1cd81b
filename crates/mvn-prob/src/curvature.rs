//! A sparse stand-in for the Hessian of ln P, to steer Newton's method.
//!
//! In the heights h, with slopes g = ∂ ln P/∂h and mixed derivatives wᵢⱼ = (∂²P/∂hᵢ∂hⱼ)/P, the
//! diagonal of the Hessian follows from the rest: ∂²P/∂hᵢ² = −P (hᵢ gᵢ + Σⱼ rᵢⱼ wᵢⱼ). Faces that tie
//! often have a correlation r near 1, and the terms gᵢ gⱼ are small beside their w. That leaves
//!
//! ```text
//! dᵀ (∇² ln P) d ≈ − Σᵢ hᵢ gᵢ dᵢ² − Σ_{i<j} wᵢⱼ (dᵢ − dⱼ)²,
//! ```
//!
//! which is negative semidefinite whatever the errors of g and w, and stays so if pairs are left out.

use crate::estimate::{Estimate, Faces, outward};
use crate::qmc::Tie;
use crate::{Gradient, Limit, Settings};

/// The curvature of −ln Φ over its slope at a height of 0. Lower faces count as this high.
const LEAST_HEIGHT: f64 = 0.8;
/// A pair is left out if it is below this share of the geometric mean of its two diagonal entries.
const LEAST_SHARE: f64 = 0.03;

/// A probability P with its gradient, and a sparse approximation of the Hessian of ln P.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Curvature {
    /// The probability and its first derivatives.
    pub gradient: Gradient,
    /// About ∂² ln P/∂a∂b for the limits a and b, each pair once; all others count as 0. The matrix
    /// is negative semidefinite. It has no error bound, and can be off by a factor of two.
    pub entries: Vec<(Limit, Limit, f64)>,
}

impl Curvature {
    pub(crate) fn new(
        estimate: &Estimate,
        heights: &Faces,
        mut ties: Vec<Tie>,
        std: &[f64],
        settings: &Settings,
    ) -> Self {
        let alone = |(&slope, height): (&f64, &f64)| if slope > 0.0 { slope * height.max(LEAST_HEIGHT) } else { 0.0 };
        let alone: Vec<f64> = estimate.slope.iter().zip(&heights.0).map(alone).collect();
        let diagonal_with = |ties: &[Tie]| {
            let mut diagonal = alone.clone();
            ties.iter().for_each(|tie| tie.faces.iter().for_each(|&face| diagonal[face] += tie.density));
            diagonal
        };
        let whole = diagonal_with(&ties);
        ties.retain(|&Tie { faces: [a, b], density }| density >= LEAST_SHARE * (whole[a] * whole[b]).sqrt());

        let diagonal = diagonal_with(&ties).into_iter().enumerate().map(|(face, entry)| ([face; 2], -entry));
        let in_user_units = |([a, b], entry): ([usize; 2], f64)| {
            (Limit::of_face(a), Limit::of_face(b), outward(a) * outward(b) * entry / std[a / 2] / std[b / 2])
        };
        let entries = diagonal.chain(ties.iter().map(|tie| (tie.faces, tie.density)));
        Self {
            gradient: Gradient::new(estimate, std, settings),
            entries: entries.filter(|&(_, entry)| entry != 0.0).map(in_user_units).collect(),
        }
    }
}
