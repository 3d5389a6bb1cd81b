//! Seeded problems, and an independent value for those with one common factor.

use mvn_prob::standard::cdf;
use mvn_prob::{Gaussian, Gradient, Hessian, Method, Probability, Settings};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

pub const INF: f64 = f64::INFINITY;
pub const SAMPLED: [Method; 3] = [Method::Complement, Method::Separation, Method::Tilting];

pub fn relative(tolerance: f64) -> Settings {
    Settings::default().with_abs_tol(0.0).with_rel_tol(tolerance)
}

pub fn matrix(n: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<Vec<f64>> {
    (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()
}

pub fn equicorrelated(n: usize, rho: f64) -> Vec<Vec<f64>> {
    matrix(n, |i, j| if i == j { 1.0 } else { rho })
}

pub fn ar1(n: usize, rho: f64) -> Vec<Vec<f64>> {
    matrix(n, |i, j| rho.powi(i.abs_diff(j) as i32))
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub mean: Vec<f64>,
    pub covariance: Vec<Vec<f64>>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Problem {
    pub fn new(covariance: Vec<Vec<f64>>, lower: &[f64], upper: &[f64]) -> Self {
        Self { mean: vec![0.0; lower.len()], covariance, lower: lower.to_vec(), upper: upper.to_vec() }
    }

    pub fn cube(covariance: Vec<Vec<f64>>, lower: f64, upper: f64) -> Self {
        let n = covariance.len();
        Self::new(covariance, &vec![lower; n], &vec![upper; n])
    }

    /// Limits about `room` deviations out, a third of them infinite.
    pub fn around(covariance: Vec<Vec<f64>>, room: f64, seed: u64) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut problem = Self::cube(covariance, -INF, INF);
        for i in 0..problem.mean.len() {
            let (std, open_side) = (problem.covariance[i][i].sqrt(), random.random_range(0..3));
            problem.mean[i] = random.random_range(-2.0..2.0);
            if open_side != 0 {
                problem.lower[i] = problem.mean[i] - std * room * random.random_range(0.7..1.3);
            }
            if open_side != 1 {
                problem.upper[i] = problem.mean[i] + std * room * random.random_range(0.7..1.3);
            }
        }
        problem
    }

    pub fn dense(n: usize, rank: usize, room: f64, seed: u64) -> Self {
        let mut random = Pcg64::seed_from_u64(!seed);
        let factor: Vec<Vec<f64>> =
            (0..n).map(|_| (0..rank).map(|_| random.random_range(-1.0..1.0)).collect()).collect();
        Self::around(matrix(n, |i, j| factor[i].iter().zip(&factor[j]).map(|(a, b)| a * b).sum()), room, seed)
    }

    pub fn gaussian(&self) -> Gaussian {
        Gaussian::new(&self.mean, &self.covariance).unwrap()
    }

    pub fn value(&self, settings: &Settings) -> Probability {
        self.gaussian().rectangle(&self.lower, &self.upper, settings).unwrap()
    }

    pub fn gradient(&self, settings: &Settings) -> Gradient {
        self.gaussian().gradient(&self.lower, &self.upper, settings).unwrap()
    }

    pub fn hessian(&self, settings: &Settings) -> Hessian {
        self.gaussian().hessian(&self.lower, &self.upper, settings).unwrap()
    }
}

/// Coordinates loading × z + noise, of unit variance, which are independent given z.
pub fn one_factor(loadings: &[f64]) -> Vec<Vec<f64>> {
    matrix(loadings.len(), |i, j| if i == j { 1.0 } else { loadings[i] * loadings[j] })
}

/// The trapezoidal rule in z, which converges geometrically on this smooth integrand.
pub fn one_factor_value(loadings: &[f64], problem: &Problem) -> f64 {
    const STEP: f64 = 0.04;
    let given = |z: f64| {
        let mass = |(i, loading): (usize, &f64)| {
            let standardise = |limit: f64| (limit - problem.mean[i] - loading * z) / (1.0 - loading * loading).sqrt();
            let (a, b) = (standardise(problem.lower[i]), standardise(problem.upper[i]));
            if a > 0.0 { cdf(-a) - cdf(-b) } else { cdf(b) - cdf(a) }
        };
        loadings.iter().enumerate().map(mass).product::<f64>() * (-0.5 * z * z).exp()
    };
    (-500..=500).map(|k| given(f64::from(k) * STEP)).sum::<f64>() * STEP / std::f64::consts::TAU.sqrt()
}

/// Twice a 99 % bound is five standard errors, which a seeded test may rely on.
#[track_caller]
pub fn assert_covers(found: &Probability, right: f64) {
    assert!((found.value - right).abs() <= 2.0 * found.error + 1e-14 * right, "{found:?} is not {right:e}");
}
