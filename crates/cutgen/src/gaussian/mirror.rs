//! A convex share of the risk for each stretch of a Markov chain, such that the shares sum to no
//! more than the risk of the whole. This is not in the papers.
//!
//! The probability is a product of transfer operators Kₛ, one for each stretch, so
//!
//! ```text
//! P ≤ Πₛ ‖Kₛ‖      and      r ≥ Σₛ −ln ‖Kₛ‖.
//! ```
//!
//! A squared norm is the factor by which the probability falls each time the stretch and its mirror
//! image are appended to an endless repetition of both. That limit is log-concave in the heights. With
//! Pₙ for the probability of n repetitions, the share is taken as
//!
//! ```text
//! −½ ln P₁                             for the first and the last stretch, where that is exact
//! −½ (ln (P₂ / P₁) + κ ln (P₂ / P₁²))  for the others.
//! ```
//!
//! The ratios P₁ and P₂ / P₁ rise to the limit, as in the power method. What the second lacks is at most about a times what
//! the first does, where a is the squared ratio of K's two largest singular values. So κ = a / (1 − a) keeps the share below
//! the limit. By Horn (1950), a ≤ m² / p⁴, with m the correlation between the ends of the stretch.

use super::face::{Face, outward};
use super::tangent::{Curvature, Tangent, sparsify};
use crate::Error;
use mvn_prob::{Gaussian, Gradient, Limit, Method, Settings};
use nalgebra::DMatrix;
use std::ops::RangeInclusive;

/// A correlation may differ by this from the product of those between, for rounding.
const MARKOV_TOLERANCE: f64 = 1e-12;
/// Neighbours that are more strongly correlated are nearly copies, and are not left to the recursion.
const MAX_LINK: f64 = 0.9999;
/// Going from ratios to their logarithms turns m²/p⁴ into about m²/p⁶. This power of p leaves some room.
const POWER_OF_PROBABILITY: f64 = 8.0;

pub(super) struct Mirror {
    /// One repetition, and perhaps two.
    chains: Vec<Chain>,
}

/// Repetitions of a stretch and its mirror image.
struct Chain {
    /// The factor on its risk in the share.
    weight: f64,
    gaussian: Gaussian,
    /// For each of its steps, the coordinate of ξ that it repeats.
    path: Vec<usize>,
}

/// The rectangle of a chain.
struct Rectangle {
    lower: Vec<f64>,
    upper: Vec<f64>,
    images: Vec<Image>,
}

/// A limit of a chain, and the face that it repeats.
#[derive(Clone, Copy)]
struct Image {
    face: usize,
    limit: Limit,
}

/// The a of a stretch with this correlation between its ends, where the whole risk is within `max_risk`.
pub(super) fn convergence_rate(end_correlation: f64, max_risk: f64) -> f64 {
    end_correlation.powi(2) * (POWER_OF_PROBABILITY * max_risk).exp()
}

/// The correlation of each coordinate with the next, if they are a Markov chain in that order that
/// is integrated exactly.
pub(super) fn links(gaussian: &Gaussian) -> Option<Vec<f64>> {
    if gaussian.is_filtered() {
        return None;
    }
    let links: Vec<f64> = (1..gaussian.dimension()).map(|k| gaussian.correlation(k - 1, k)).collect();
    let is_markov_at = |k: usize| {
        let residual = |i: usize| gaussian.correlation(i, k + 1) - links[k] * gaussian.correlation(i, k);
        (0..k).all(|i| residual(i).abs() < MARKOV_TOLERANCE)
    };
    (0..links.len()).all(|k| links[k].abs() < MAX_LINK && is_markov_at(k)).then_some(links)
}

impl Mirror {
    /// Neighbouring stretches share the coordinate at which they meet. The [`convergence_rate`] must be below 1.
    pub fn new(links: &[f64], stretch: RangeInclusive<usize>, max_risk: f64) -> Result<Self, Error> {
        let (first, last) = (*stretch.start(), *stretch.end());
        let there_and_back: Vec<usize> = (first..last).chain(stretch.clone().rev()).collect();
        if first == 0 || last == links.len() {
            // An outer stretch is mirrored at its inner end.
            let path = if first == 0 { there_and_back } else { (first + 1..=last).rev().chain(stretch).collect() };
            return Ok(Self { chains: vec![Chain::new(links, 0.5, path)?] });
        }
        let twice = [&there_and_back[..], &there_and_back[1..]].concat();
        let rate = convergence_rate(links[first..last].iter().product(), max_risk);
        let extrapolation = rate / (1.0 - rate);
        let once = Chain::new(links, -0.5 - extrapolation, there_and_back)?;
        Ok(Self { chains: vec![once, Chain::new(links, 0.5 + 0.5 * extrapolation, twice)?] })
    }

    /// The share and its slopes. That of a face is the sum over its images.
    pub fn tangent(&self, faces: &[Face], heights: Vec<f64>) -> Result<Tangent, Error> {
        self.tangent_after(self.chains[0].gradient(faces, &heights)?, faces, heights)
    }

    /// The same with a curvature. That only steers, so it is the one of −½ ln P₁, which costs a quarter.
    pub fn evaluate(&self, faces: &[Face], heights: Vec<f64>) -> Result<(Tangent, Curvature), Error> {
        let Rectangle { lower, upper, images } = self.chains[0].rectangle(faces, &heights);
        let found =
            self.chains[0].gaussian.hessian(&lower, &upper, &Settings::default().with_method(Method::Markov))?;
        let mut hessian = DMatrix::zeros(faces.len(), faces.len());
        for (one, other) in images.iter().flat_map(|one| images.iter().map(move |other| (one, other))) {
            let sign = outward(one.limit) * outward(other.limit);
            hessian[(one.face, other.face)] -= 0.5 * sign * found.d_log_limits(one.limit, other.limit);
        }
        let curvature = sparsify(&hessian, &(0..faces.len()).collect::<Vec<_>>());
        Ok((self.tangent_after((found.gradient, images), faces, heights)?, curvature))
    }

    /// Takes the gradient of the first chain, and adds that of the second.
    fn tangent_after(
        &self,
        first: (Gradient, Vec<Image>),
        faces: &[Face],
        heights: Vec<f64>,
    ) -> Result<Tangent, Error> {
        let second = self.chains.get(1).map(|chain| chain.gradient(faces, &heights)).transpose()?;
        let (slopes, probability) = (vec![0.0; faces.len()], first.0.probability);
        let mut tangent =
            Tangent { heights, risk: 0.0, error: 0.0, slopes, slope_errors: None, allowance: 0.0, probability };
        for (chain, (gradient, images)) in self.chains.iter().zip([first].into_iter().chain(second)) {
            tangent.risk -= chain.weight * gradient.probability.log_value;
            tangent.error += chain.weight.abs() * gradient.probability.relative_error;
            for Image { face, limit } in images {
                let derivative = match limit {
                    Limit::Lower(step) => gradient.d_log_lower[step],
                    Limit::Upper(step) => gradient.d_log_upper[step],
                };
                tangent.slopes[face] += chain.weight * outward(limit) * derivative;
            }
        }
        Ok(tangent)
    }
}

impl Chain {
    fn new(links: &[f64], weight: f64, path: Vec<usize>) -> Result<Self, Error> {
        let link = |step: usize| links[path[step].min(path[step + 1])];
        let row = |i: usize| (0..path.len()).map(|j| (i.min(j)..i.max(j)).map(link).product()).collect();
        let correlation: Vec<Vec<f64>> = (0..path.len()).map(row).collect();
        Ok(Self { weight, gaussian: Gaussian::new(&vec![0.0; path.len()], &correlation)?, path })
    }

    fn gradient(&self, faces: &[Face], heights: &[f64]) -> Result<(Gradient, Vec<Image>), Error> {
        let Rectangle { lower, upper, images } = self.rectangle(faces, heights);
        Ok((self.gaussian.gradient(&lower, &upper, &Settings::default().with_method(Method::Markov))?, images))
    }

    fn rectangle(&self, faces: &[Face], heights: &[f64]) -> Rectangle {
        let steps = self.path.len();
        let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; steps], vec![f64::INFINITY; steps]);
        let mut images = Vec::new();
        for (index, (face, height)) in faces.iter().zip(heights).enumerate() {
            for step in (0..steps).filter(|&step| self.path[step] == face.coordinate()) {
                let limit = if face.is_upper() {
                    upper[step] = height.max(lower[step]);
                    Limit::Upper(step)
                } else {
                    lower[step] = -height;
                    Limit::Lower(step)
                };
                images.push(Image { face: index, limit });
            }
        }
        Rectangle { lower, upper, images }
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
                let mirror = Mirror::new(&links(&gaussian).unwrap(), stretch.clone(), risk).unwrap();
                mirror.tangent(&faces, heights[stretch].to_vec()).unwrap().risk
            };
            let sum = share(0..=8) + share(8..=22) + share(22..=30);
            assert!(sum <= risk + 1e-12 && sum > 0.97 * risk, "{rho}: {sum} {risk}");
        }
    }

    #[test]
    fn a_share_is_below_that_of_many_repetitions() {
        for (seed, rho) in (0..60).zip([0.7, -0.6, 0.8].into_iter().cycle()) {
            let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
            let (links, lowest) = ([rho; 10], random.random_range(1.8..3.0));
            let faces: Vec<Face> = (1..=9).map(|i| Face { limit: Limit::Upper(i), heights: Vec::new() }).collect();
            let heights: Vec<f64> = faces.iter().map(|_| random.random_range(lowest..3.5)).collect();
            let log_probability = |repetitions: usize| {
                let path = (1..9).chain((2..=9).rev()).cycle().take(16 * repetitions + 1).collect();
                Chain::new(&links, 1.0, path).unwrap().gradient(&faces, &heights).unwrap().0.probability.log_value
            };
            let limit = 0.5 * (log_probability(6) - log_probability(7));
            let mirror = Mirror::new(&links, 1..=9, -log_probability(1)).unwrap();
            let share = mirror.tangent(&faces, heights.clone()).unwrap().risk;
            assert!(share <= limit + 1e-9 && share > 0.97 * limit, "{seed}: {share} {limit}");
        }
    }
}
