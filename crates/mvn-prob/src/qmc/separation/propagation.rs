//! A Gaussian approximation of the law within a rectangle, by expectation propagation.
//!
//! The coordinates are y = F x for independent standard normals x. The limits of each are replaced by a *site*,
//!
//! ```text
//! φ(x) Πᵢ 1(aᵢ ≤ yᵢ ≤ bᵢ)  ≈  constant × φ(x) Πᵢ exp(gᵢ (yᵢ − ŷᵢ) − τᵢ (yᵢ − ŷᵢ)²/2),
//! ```
//!
//! where ŷ is the mean of the right side. In turn, each site is taken out, the true limits are put in its place, and it
//! is fitted anew to give the same mean and variance. The source is Cunningham, Hennig and Lacoste-Julien (2011),
//! "Gaussian probabilities and expectation propagation". They take the result for the answer, which has no error bound.
//! Here it only guides sampling.

use crate::faces::Faces;
use crate::matrix::{Matrix, add_scaled, dot};
use crate::standard::Restricted;

/// The variance of a noise that softens each limit. It keeps the sites finite if the rectangle is empty.
const NOISE_VARIANCE: f64 = 1e-6;
/// The sweeps end when no mean moves by more than this share of its deviation.
const TOLERANCE: f64 = 1e-2;
/// The most sweeps over all sites.
const MAX_SWEEPS: usize = 100;
/// Large problems get only as many as fit into these operations, but at least [`MIN_SWEEPS`].
const MAX_WORK: usize = 1 << 30;
const MIN_SWEEPS: usize = 3;

/// The site of one coordinate.
#[derive(Clone, Copy)]
pub(super) struct Site {
    /// ŷ.
    pub centre: f64,
    /// g, which is positive where the lower limit binds.
    pub slope: f64,
    /// τ.
    pub precision: f64,
}

/// The site of each coordinate. An update that rounding has spoilt is skipped.
pub(super) fn propagate(factor: &Matrix, faces: &Faces) -> Vec<Site> {
    let (count, rank) = (factor.rows(), factor.columns());
    let mut mean = vec![0.0; rank];
    let mut covariance = Matrix::from_fn(rank, rank, |i, j| f64::from(i == j));
    // A site is kept as exp(ν y − τ y²/2).
    let mut nu = vec![0.0; count];
    let mut tau = vec![0.0; count];
    for _ in 0..(MAX_WORK / (count * rank * rank)).clamp(MIN_SWEEPS, MAX_SWEEPS) {
        let mut largest_move: f64 = 0.0;
        for i in 0..count {
            // 1. The law of the coordinate without its site.
            let with_coordinate: Vec<f64> = (0..rank).map(|k| dot(&covariance[k], &factor[i])).collect();
            let (old_mean, old_variance) = (dot(&factor[i], &mean), dot(&factor[i], &with_coordinate));
            let free_variance = 1.0 / (1.0 / old_variance - tau[i]);
            let free_mean = free_variance * (old_mean / old_variance - nu[i]);

            // 2. Its moments within the limits.
            let std = (free_variance + NOISE_VARIANCE).sqrt();
            let law = Restricted::new((faces.lower(i) - free_mean) / std, (faces.upper(i) - free_mean) / std);
            let new_mean = free_mean + free_variance / std * law.mean;
            let new_variance = free_variance - (free_variance / std).powi(2) * (1.0 - law.variance);
            if !(free_variance > 0.0 && new_variance > 0.0 && new_mean.is_finite()) {
                continue;
            }

            // 3. The site that gives them, and the change of rank one that it makes.
            tau[i] = (1.0 / new_variance - 1.0 / free_variance).max(0.0);
            nu[i] = new_mean / new_variance - free_mean / free_variance;
            add_scaled(&mut mean, (new_mean - old_mean) / old_variance, &with_coordinate);
            let shrinkage = (new_variance - old_variance) / (old_variance * old_variance);
            for k in 0..rank {
                add_scaled(&mut covariance[k], shrinkage * with_coordinate[k], &with_coordinate);
            }
            largest_move = largest_move.max((new_mean - old_mean).abs() / new_variance.sqrt());
        }
        if largest_move < TOLERANCE {
            break;
        }
    }
    let site = |i: usize| {
        let centre = dot(&factor[i], &mean);
        Site { centre, slope: nu[i] - tau[i] * centre, precision: tau[i] }
    };
    (0..count).map(site).collect()
}
