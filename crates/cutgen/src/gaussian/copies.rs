//! Finds the coordinates of a law that are one and the same up to sign and scale.

use mvn_prob::Gaussian;

/// Coordinates this strongly correlated are copies but for rounding.
const COPY: f64 = 1.0 - 1e-13;
/// Standardised copies differ by less than this in any draw: 20 deviations of their difference.
const NEAR: f64 = 1e-5;

/// For each coordinate, the first one that it is a copy of. That is itself if there is no other.
///
/// Copies agree in every draw, so sorting one draw leaves few pairs whose correlation must be asked.
pub(super) fn originals(gaussian: &Gaussian) -> Vec<usize> {
    let (mean, std) = (gaussian.mean(), gaussian.std());
    let draws: Vec<Vec<f64>> = gaussian.samples(0).take(2).collect();
    let size = |draw: usize, i: usize| ((draws[draw][i] - mean[i]) / std[i]).abs();
    let mut varying: Vec<usize> = (0..std.len()).filter(|&i| std[i] > 0.0).collect();
    // A draw far from 0 keeps fewer digits of its deviation.
    let near = varying.iter().fold(NEAR, |near, &i| near.max(8.0 * f64::EPSILON * mean[i].abs() / std[i]));
    varying.sort_by(|&i, &j| size(0, i).total_cmp(&size(0, j)));

    let mut originals: Vec<usize> = (0..std.len()).collect();
    for alike in varying.chunk_by(|&i, &j| size(0, j) - size(0, i) <= near) {
        let (mut alike, mut distinct) = (alike.to_vec(), Vec::new());
        alike.sort_unstable();
        for i in alike {
            let is_copy_of =
                |&&j: &&usize| (size(1, i) - size(1, j)).abs() <= near && gaussian.correlation(i, j).abs() >= COPY;
            match distinct.iter().find(is_copy_of) {
                Some(&original) => originals[i] = original,
                None => distinct.push(i),
            }
        }
    }
    originals
}
