//! A rectangle in standardised coordinates, as a list of one-sided limits: its faces.
//!
//! ```text
//! a ≤ ξ ≤ b   ⇔   yᵢ ≤ hᵢ for i = 0, …, 2n − 1
//!
//! face 2k,     the lower limit of coordinate k:   y = (μₖ − ξₖ)/σₖ,   h = (μₖ − aₖ)/σₖ
//! face 2k + 1, the upper limit of coordinate k:   y = (ξₖ − μₖ)/σₖ,   h = (bₖ − μₖ)/σₖ
//! ```
//!
//! Here μ is the mean and σ the standard deviation. Each y is a standard normal, and h is the *height* of its face.
//! A larger height always widens the rectangle, so no method has to treat lower and upper limits apart. A face
//! *holds* if y ≤ h and is *violated* otherwise, and h − y is its *slack*.

use crate::matrix::Matrix;
use crate::standard::{cdf, log_mass};

/// The side of a lower limit, as an index into a pair.
pub(crate) const LOWER: usize = 0;
/// The side of an upper limit, as an index into a pair.
pub(crate) const UPPER: usize = 1;

/// A limit this many deviations outside stands for no limit, so that a caller may write `f64::MAX` for one.
const UNLIMITED: f64 = 1e12;

/// All faces of a rectangle.
#[derive(Debug, Clone)]
pub(crate) struct Faces {
    /// +∞ where there is no limit, and −∞ for a face that never holds.
    pub heights: Vec<f64>,
}

impl Faces {
    /// The number of faces, finite or not.
    pub fn count(&self) -> usize {
        self.heights.len()
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        self.heights.len() / 2
    }

    /// The standardised lower limit of a coordinate.
    pub fn lower(&self, coordinate: usize) -> f64 {
        -self.heights[face_of(coordinate, LOWER)]
    }

    /// The standardised upper limit of a coordinate.
    pub fn upper(&self, coordinate: usize) -> f64 {
        self.heights[face_of(coordinate, UPPER)]
    }

    /// The faces that have a finite height.
    pub fn finite(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.count()).filter(|&face| self.heights[face].is_finite())
    }

    /// Whether some face never holds.
    pub fn is_impossible(&self) -> bool {
        self.heights.contains(&f64::NEG_INFINITY)
    }

    /// Σᵢ (1 − Φ(hᵢ)), which bounds 1 − P from above.
    pub fn union_bound(&self) -> f64 {
        self.finite().map(|face| cdf(-self.heights[face])).sum()
    }

    /// ln minₖ P(coordinate k is within its limits), which bounds ln P from above.
    pub fn log_smallest_marginal(&self) -> f64 {
        (0..self.dimension()).map(|k| log_mass(self.lower(k), self.upper(k))).fold(0.0, f64::min)
    }

    /// The rectangle of these faces, which must come in pairs of a lower and an upper one.
    pub fn select(&self, faces: &[usize]) -> Self {
        Self { heights: faces.iter().map(|&face| self.heights[face]).collect() }
    }
}

/// A coordinate or its negative.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SignedCoordinate {
    pub index: usize,
    pub negated: bool,
}

impl SignedCoordinate {
    /// The face that limits it on one side. Negating swaps the sides.
    pub fn face(self, side: usize) -> usize {
        face_of(self.index, side ^ usize::from(self.negated))
    }
}

/// The face on the [`LOWER`] or [`UPPER`] side of a coordinate.
#[inline]
pub(crate) fn face_of(coordinate: usize, side: usize) -> usize {
    2 * coordinate + side
}

/// The coordinate that a face limits.
#[inline]
pub(crate) fn coordinate_of(face: usize) -> usize {
    face / 2
}

/// The sign with which a face's coordinate enters its y.
pub(crate) fn outward(face: usize) -> f64 {
    if face % 2 == UPPER { 1.0 } else { -1.0 }
}

/// The correlation of the y of two faces, from that of the coordinates.
pub(crate) fn face_correlation(correlation: &Matrix, a: usize, b: usize) -> f64 {
    outward(a) * outward(b) * correlation[coordinate_of(a)][coordinate_of(b)]
}

/// The height of a face that has this slack at the mean. Without variance it is +∞ or −∞.
pub(crate) fn height(slack: f64, std: f64) -> f64 {
    if slack >= UNLIMITED * std { f64::INFINITY } else { slack / std }
}
