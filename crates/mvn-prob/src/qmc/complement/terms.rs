//! The faces, and the pairs of faces, that have a term in the sums of the complement estimator.

use crate::estimate::Order;
use crate::faces::{Faces, coordinate_of, face_correlation, outward};
use crate::matrix::{Matrix, dot};
use crate::principal::PrincipalFactor;
use crate::standard::{log_density, log_pair_density};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

/// Pairs with a smaller share of the largest density of a face are left to the error bound. Each costs a pass over
/// all faces.
const NEGLIGIBLE_PAIR: f64 = 1e-5;
/// The pairs of draws from which the level of the control variate is chosen. The gain is flat about the best level.
const LEVEL_DRAWS: usize = 64;
/// That level lies about this far above the mean of the worst violation.
const LEVEL_OFFSET: f64 = 0.07;
/// It stays within this range. It must be negative, and far down the control would have a large rounding.
const LEVEL_RANGE: [f64; 2] = [-1.6, -0.2];

/// The faces that take part, likeliest first. They are addressed by their position in this order.
pub(super) struct Terms {
    /// The index of each in the rectangle.
    pub faces: Vec<usize>,
    pub heights: Vec<f64>,
    pub correlation: Matrix,
    /// The pairs (i, j) with j < i whose mixed derivative is estimated; none unless the Hessian is wanted.
    pub pairs: Vec<(usize, usize)>,
}

impl Terms {
    pub fn new(block_correlation: &Matrix, rectangle: &Faces, kept: &[usize], order: Order) -> Self {
        let count = kept.len();
        let mut terms = Self {
            faces: kept.to_vec(),
            heights: kept.iter().map(|&face| rectangle.heights[face]).collect(),
            correlation: Matrix::from_fn(count, count, |i, j| face_correlation(block_correlation, kept[i], kept[j])),
            pairs: Vec::new(),
        };
        if order == Order::Hessian {
            let min_density = NEGLIGIBLE_PAIR * log_density(terms.heights[0].max(0.0)).exp();
            for i in 0..count {
                for j in 0..i {
                    if terms.pair_density(i, j) > min_density {
                        terms.pairs.push((i, j));
                    }
                }
            }
        }
        terms
    }

    /// φ(hᵢ, hⱼ; rᵢⱼ). The two faces of one coordinate are never active together.
    pub fn pair_density(&self, i: usize, j: usize) -> f64 {
        if coordinate_of(self.faces[i]) == coordinate_of(self.faces[j]) {
            0.0
        } else {
            log_pair_density(self.heights[i], self.heights[j], self.correlation[i][j]).exp()
        }
    }

    /// The level c of the control variate, which about four draws in ten exceed. Higher up the control is rarely
    /// active, and lower down it follows the bulk of the law instead of the failures.
    pub fn control_level(&self, principal: &PrincipalFactor) -> f64 {
        let mut random = Pcg64::seed_from_u64(0);
        let mut total = 0.0;
        for _ in 0..LEVEL_DRAWS {
            // Each draw serves twice, with either sign.
            let normals: Vec<f64> = (0..principal.factor.columns()).map(|_| random.sample(StandardNormal)).collect();
            let mut worst = [f64::NEG_INFINITY; 2];
            for (&face, height) in self.faces.iter().zip(&self.heights) {
                let row = coordinate_of(face);
                let draw = outward(face) * dot(&principal.factor[row][..principal.lengths[row]], &normals);
                worst = [worst[0].max(draw - height), worst[1].max(-draw - height)];
            }
            total += 0.5 * (worst[0] + worst[1]);
        }
        (total / LEVEL_DRAWS as f64 + LEVEL_OFFSET).clamp(LEVEL_RANGE[0], LEVEL_RANGE[1])
    }

    /// The largest correlation of two different faces, or 0 if none is positive.
    pub fn largest_correlation(&self) -> f64 {
        let below_diagonal = (0..self.faces.len()).flat_map(|i| &self.correlation[i][..i]);
        below_diagonal.fold(0.0, |largest: f64, r| largest.max(*r))
    }
}
