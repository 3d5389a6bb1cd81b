//! Laws that no deterministic method of the crate takes, with values from nested one-dimensional integrals.

use crate::problems::*;
use mvn_prob::standard::cdf;
use std::f64::consts::TAU;

/// P and 1 − P, each with relative accuracy.
#[derive(Clone, Copy, Debug)]
pub struct Truth {
    pub inside: f64,
    pub outside: f64,
}

impl Truth {
    pub fn of(inside: f64) -> Self {
        Self { inside, outside: 1.0 - inside }
    }

    pub fn interval(a: f64, b: f64) -> Self {
        Self { inside: if a > 0.0 { cdf(-a) - cdf(-b) } else { cdf(b) - cdf(a) }, outside: cdf(a) + cdf(-b) }
    }

    /// That of independent events all happening.
    fn all(events: impl Iterator<Item = Self>) -> Self {
        let and = |a: Self, b: Self| Self { inside: a.inside * b.inside, outside: a.outside + a.inside * b.outside };
        events.fold(Self::of(1.0), and)
    }

    /// The mean over a standard normal, by the trapezoidal rule.
    fn mean(step: f64, radius: f64, given: impl Fn(f64) -> Self) -> Self {
        let count = (radius / step) as i32;
        (-count..=count).map(|k| f64::from(k) * step).fold(Self { inside: 0.0, outside: 0.0 }, |sum, z| {
            let (weight, term) = (step * density(z), given(z));
            Self { inside: sum.inside + weight * term.inside, outside: sum.outside + weight * term.outside }
        })
    }
}

pub fn density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

/// Coordinate i is common × z + own × (the factor of its group, i mod 3) + noise: four factors in all.
pub struct Groups {
    pub common: Vec<f64>,
    pub own: Vec<f64>,
}

impl Groups {
    const COUNT: usize = 3;

    pub fn correlation(&self) -> Vec<Vec<f64>> {
        let shared = |i: usize, j: usize| f64::from(i % Self::COUNT == j % Self::COUNT) * self.own[i] * self.own[j];
        matrix(self.own.len(), |i, j| if i == j { 1.0 } else { self.common[i] * self.common[j] + shared(i, j) })
    }

    /// `radius` is how far out the factors can matter.
    pub fn truth(&self, lower: &[f64], upper: &[f64], radius: f64) -> Truth {
        let n = lower.len();
        let noise: Vec<f64> = (0..n).map(|i| (1.0 - self.common[i].powi(2) - self.own[i].powi(2)).sqrt()).collect();
        let step = |loadings: &[f64], every: usize| {
            let curvature: f64 = (0..n).map(|i| (loadings[i] / noise[i]).powi(2)).sum();
            0.9 / (1.0 + curvature / every as f64).sqrt()
        };
        let group = |first: usize, z: f64| {
            Truth::mean(step(&self.own, Self::COUNT - 1), radius, |w| {
                Truth::all((first..n).step_by(Self::COUNT).map(|i| {
                    let mean = self.common[i] * z + self.own[i] * w;
                    Truth::interval((lower[i] - mean) / noise[i], (upper[i] - mean) / noise[i])
                }))
            })
        };
        Truth::mean(step(&self.common, 1), radius, |z| Truth::all((0..Self::COUNT).map(|first| group(first, z))))
    }
}

/// The rows that give all differences of `count` values. Their law has the rank `count` − 1.
pub fn all_pairs(count: usize) -> Vec<Vec<f64>> {
    let row = |i, j| (0..count).map(|k| f64::from(k == i) - f64::from(k == j)).collect();
    (0..count).flat_map(|i| (0..i).map(move |j| row(i, j))).collect()
}

/// Independent normals of these means and deviations all lie within `width` of each other.
pub fn range_problem(mean: &[f64], std: &[f64], width: f64) -> (Problem, Truth) {
    let (rows, count) = (all_pairs(mean.len()), mean.len());
    let covariance = matrix(rows.len(), |a, b| (0..count).map(|k| rows[a][k] * rows[b][k] * std[k] * std[k]).sum());
    let mut problem = Problem::cube(covariance, -width, width);
    problem.mean = rows.iter().map(|row| row.iter().zip(mean).map(|(a, mean)| a * mean).sum()).collect();
    let radius = 8.0 + mean.iter().fold(0.0, |most: f64, mean| most.max(1.5 * mean.abs()));
    let with_lowest = |i: usize| {
        let others_within = |z: f64| {
            let within = |j: usize, from: f64| Truth::interval(from / std[j], (from + width) / std[j]);
            Truth::all((0..count).filter(|&j| j != i).map(|j| within(j, mean[i] + std[i] * z - mean[j])))
        };
        Truth::mean(0.1, radius, others_within).inside
    };
    (problem, Truth::of((0..count).map(with_lowest).sum()))
}

/// The mean of `given(s)` over Student's scale s, by the trapezoidal rule in ln s.
pub fn over_scale(dof: f64, given: impl Fn(f64) -> f64) -> f64 {
    let step = 0.25 / (dof + 8.0).sqrt();
    let weight = |u: f64| (dof * (u - 0.5 * (2.0 * u).exp_m1())).exp();
    let nodes = || (-20_000..100).map(|k| f64::from(k) * step).filter(|&u| weight(u) > 1e-17);
    nodes().map(|u| weight(u) * given(u.exp())).sum::<f64>() / nodes().map(weight).sum::<f64>()
}
