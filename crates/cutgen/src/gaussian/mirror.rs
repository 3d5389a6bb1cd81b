//! A convex share of the risk for each stretch of a Markov chain, such that the shares sum to no
//! more than the risk of the whole.
//!
//! The probability is a product of transfer operators K, one for each stretch, so it is at most the
//! product of their norms. A squared norm is the factor by which the probability falls each time
//! the stretch and its mirror image are appended to an endless repetition of both. That limit is
//! log-concave in the heights, and two repetitions reach it but for [`Mirror::overstatement`].

use super::risk::{Curvature, Tangent, sparsify};
use super::scaled::Face;
use crate::Error;
use mvn_prob::{Gaussian, Limit, Method, Settings};
use nalgebra::DMatrix;
use std::ops::RangeInclusive;

pub(super) struct Mirror {
    /// Each chain with the weight of its risk, and the coordinate that each of its steps repeats.
    chains: Vec<(f64, Gaussian, Vec<usize>)>,
    /// The correlation between the two ends, if both adjoin other stretches.
    memory: f64,
}

/// The correlation of each coordinate with the next, if they are a Markov chain in that order that
/// is integrated exactly.
pub(super) fn links(gaussian: &Gaussian) -> Option<Vec<f64>> {
    if gaussian.is_filtered() {
        return None;
    }
    let links: Vec<f64> = (1..gaussian.dimension()).map(|k| gaussian.correlation(k - 1, k)).collect();
    let follows = |k: usize| {
        (0..k).all(|i| (gaussian.correlation(i, k + 1) - links[k] * gaussian.correlation(i, k)).abs() < 1e-12)
    };
    (0..links.len()).all(|k| links[k].abs() < 0.9999 && follows(k)).then_some(links)
}

impl Mirror {
    /// Neighbouring stretches share the coordinate at which they meet.
    pub fn new(links: &[f64], stretch: RangeInclusive<usize>) -> Result<Self, Error> {
        let (first, last) = (*stretch.start(), *stretch.end());
        let there_and_back: Vec<usize> = (first..last).chain(stretch.clone().rev()).collect();
        let paths = if first == 0 {
            vec![(0.5, there_and_back)]
        } else if last == links.len() {
            vec![(0.5, (first + 1..=last).rev().chain(stretch).collect())]
        } else {
            vec![(0.5, [&there_and_back[..], &there_and_back[1..]].concat()), (-0.5, there_and_back)]
        };
        let memory = if paths.len() == 1 { 0.0 } else { links[first..last].iter().product() };
        let chain = |(weight, path): (f64, Vec<usize>)| {
            let link = |step: usize| links[path[step].min(path[step + 1])];
            let row = |i: usize| (0..path.len()).map(|j| (i.min(j)..i.max(j)).map(link).product()).collect();
            let correlation: Vec<Vec<f64>> = (0..path.len()).map(row).collect();
            Ok((weight, Gaussian::new(&vec![0.0; path.len()], &correlation)?, path))
        };
        Ok(Self { chains: paths.into_iter().map(chain).collect::<Result<_, Error>>()?, memory })
    }

    /// The share by which two repetitions may overstate the limit, where the whole risk is within
    /// `max_risk`. The second singular value of K is at most `memory` over the first (Horn 1950).
    pub fn overstatement(&self, max_risk: f64) -> f64 {
        self.memory.powi(2) * (8.0 * max_risk).exp()
    }

    pub fn evaluate(&self, faces: &[Face], heights: Vec<f64>) -> Result<(Tangent, Curvature), Error> {
        let n = faces.len();
        let (mut risk, mut error, mut relief, mut hessian) = (0.0, 0.0, vec![0.0; n], DMatrix::zeros(n, n));
        let mut evidence = None;
        for (weight, gaussian, path) in &self.chains {
            let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; path.len()], vec![f64::INFINITY; path.len()]);
            // Each image of a face, with the direction in which its limit moves outward.
            let mut images = Vec::new();
            for (face, (own, height)) in faces.iter().zip(&heights).enumerate() {
                for step in (0..path.len()).filter(|&step| path[step] == own.coordinate()) {
                    if let Limit::Lower(_) = own.limit {
                        lower[step] = -height;
                        images.push((face, Limit::Lower(step), -1.0));
                    } else {
                        upper[step] = height.max(lower[step]);
                        images.push((face, Limit::Upper(step), 1.0));
                    }
                }
            }
            let found = gaussian.hessian(&lower, &upper, &Settings::default().with_method(Method::Markov))?;
            let probability = *evidence.insert(found.gradient.probability);
            risk -= weight * probability.log_value;
            error += weight.abs() * probability.relative_error;
            for &(face, limit, outward) in &images {
                relief[face] += weight
                    * outward
                    * match limit {
                        Limit::Lower(step) => found.gradient.d_log_lower[step],
                        Limit::Upper(step) => found.gradient.d_log_upper[step],
                    };
                for &(other, other_limit, other_outward) in &images {
                    hessian[(face, other)] -= weight * outward * other_outward * found.d_log_limits(limit, other_limit);
                }
            }
        }
        let probability = evidence.expect("there is at least one chain");
        let tangent = Tangent { heights, risk, error, relief, relief_errors: None, allowance: 0.0, probability };
        Ok((tangent, sparsify(&hessian, &(0..n).collect::<Vec<_>>())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn shares_stay_below_the_risk_and_close_to_it() {
        const N: usize = 31;
        for (seed, rho) in (0..40).zip([0.7, -0.6, 0.3, 0.8].into_iter().cycle()) {
            let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
            let rows: Vec<Vec<f64>> =
                (0..N).map(|i| (0..N).map(|j| f64::powi(rho, i.abs_diff(j) as i32)).collect()).collect();
            let gaussian = Gaussian::new(&[0.0; N], &rows).unwrap();
            let heights: Vec<f64> = (0..N).map(|_| random.random_range(2.3..3.2)).collect();
            let risk = -gaussian.cdf(&heights, &Settings::default()).unwrap().log_value;
            let share = |stretch: RangeInclusive<usize>| {
                let faces: Vec<Face> =
                    stretch.clone().map(|i| Face { limit: Limit::Upper(i), heights: Vec::new() }).collect();
                let mirror = Mirror::new(&links(&gaussian).unwrap(), stretch.clone()).unwrap();
                mirror.evaluate(&faces, heights[stretch].to_vec()).unwrap().0.risk / (1.0 + mirror.overstatement(risk))
            };
            let sum = share(0..=8) + share(8..=22) + share(22..=30);
            assert!(sum <= risk + 1e-12 && sum > 0.97 * risk, "{rho}: {sum} {risk}");
        }
    }
}
