//! One factor that is taken away, as in equal negative correlations and in the counts of a multinomial law:
//!
//! ```text
//! rᵢⱼ = −lᵢ lⱼ,    σᵢ² = 1 + lᵢ²,    uᵢ = lᵢ/σᵢ,    q = |u|² ≤ 1.
//! ```
//!
//! The density of e = ξ/σ is that of independent normals times a Gaussian in u · e, which is a Fourier integral. So
//!
//! ```text
//! P = 1/√(2π) ∫ exp(−(1 − q) ω²/2) Πᵢ ψᵢ(ω uᵢ) dω,    ψᵢ(v) = ∫ φ(e) exp(i v e) de  over the limits of eᵢ.
//! ```
//!
//! The trapezoidal rule in ω only adds copies of the law of u · e that lie far out. The terms oscillate, so the error
//! is absolute, and small probabilities are left to tilting.

use crate::estimate::{Estimate, Order};
use crate::exact::legendre::composite_rule;
use crate::exact::mismatch::Mismatch;
use crate::faces::Faces;
use crate::matrix::{Matrix, index_of_max};
use crate::method::Method;
use crate::standard::{PEAK_DENSITY, log_density};
use nalgebra::Complex;
use std::f64::consts::TAU;

/// Beyond this many deviations lies less than 1e-18.
const RADIUS: f64 = 9.0;
/// The step in ω. The copies are twice the radius away: one for the law of u · e, and one for the Gaussian.
const STEP: f64 = TAU / (2.0 * RADIUS);
/// The most steps. The integrand of a singular matrix falls only as a power of ω.
const MAX_STEPS: usize = 2048;
/// The most steps × nodes over all coordinates, which take about a second.
const MAX_WORK: usize = 1 << 29;
/// Gauss-Legendre nodes for each unit of e, times this plus the frequency: enough for φ, and for four in each wave.
const NODES_PER_UNIT: f64 = 0.65;
const BASE_FREQUENCY: f64 = 4.0;
/// The nodes that even the narrowest interval gets.
const MIN_NODES: usize = 10;
/// The absolute error from rounding and from the radius, for each coordinate.
const ROUNDING: f64 = 2e-14;
/// The share of the aim that the integral may lose beyond its last step. It is small, since P may be.
const TRUNCATION_SHARE: f64 = 1e-3;
/// How far rounding may lift q above 1.
const MAX_EXCESS: f64 = 1e-13;

/// A correlation as independent noise less one factor.
#[derive(Debug)]
pub(crate) struct NegativeFactor {
    /// l.
    loadings: Vec<f64>,
    /// 1 − q.
    damping: f64,
}

/// One coordinate e.
struct Coordinate {
    limits: [f64; 2],
    /// u.
    rate: f64,
}

impl NegativeFactor {
    /// `None` unless the correlation nearly has this form.
    pub fn detect(correlation: &Matrix) -> Option<(Self, Mismatch)> {
        // Any two other coordinates give l₀². The most strongly correlated ones give it best.
        let strongest_but = |other: usize| {
            let sizes =
                correlation[0].iter().enumerate().map(|(i, r)| if i == 0 || i == other { 0.0 } else { r.abs() });
            index_of_max(sizes)
        };
        let p = strongest_but(0)?;
        let q = strongest_but(p)?;
        let first = (-correlation[0][p] * correlation[0][q] / correlation[p][q]).sqrt();
        let loadings: Vec<f64> = [first].into_iter().chain(correlation[0][1..].iter().map(|r| -r / first)).collect();
        let damping = 1.0 - loadings.iter().map(|l| l * l / (1.0 + l * l)).sum::<f64>();
        if damping.is_nan() || damping < -MAX_EXCESS {
            return None;
        }
        let damping = damping.max(0.0);
        let mismatch = Mismatch::new(correlation, |i, j| -loadings[i] * loadings[j], damping)?;
        Some((Self { loadings, damping }, mismatch))
    }

    /// The value alone. `None` if it would take too long, or is lost in its error.
    pub fn probability(&self, faces: &Faces, aim: f64) -> Option<Estimate> {
        let coordinate = |(i, loading): (usize, &f64)| {
            let std = loading.hypot(1.0);
            let limits = [faces.lower(i), faces.upper(i)].map(|limit| (limit / std).clamp(-RADIUS, RADIUS));
            Coordinate { limits, rate: loading / std }
        };
        let coordinates: Vec<Coordinate> = self.loadings.iter().enumerate().map(coordinate).collect();

        // 1. Take as many steps as the bound on the rest calls for.
        let rest_beyond = |steps: usize| self.rest_beyond(&coordinates, steps as f64 * STEP);
        let mut steps = 1;
        while steps < MAX_STEPS && rest_beyond(steps) > TRUNCATION_SHARE * aim {
            steps *= 2;
        }
        let last = steps as f64 * STEP;
        if coordinates.iter().map(|coordinate| coordinate.node_count(last)).sum::<usize>() * steps > MAX_WORK {
            return None;
        }

        // 2. Multiply up the integrand, and sum its real part over both signs of ω.
        let damped = |step: usize| Complex::from((-0.5 * self.damping * (step as f64 * STEP).powi(2)).exp());
        let mut integrand: Vec<Complex<f64>> = (0..=steps).map(damped).collect();
        for coordinate in &coordinates {
            coordinate.multiply(&mut integrand, last);
        }
        let value = PEAK_DENSITY * STEP * (2.0 * integrand.iter().map(|term| term.re).sum::<f64>() - integrand[0].re);
        let error = rest_beyond(steps) + ROUNDING * coordinates.len() as f64;
        (value > error)
            .then(|| Estimate::new(Method::Factors, value.min(1.0).ln(), error / value, faces.count(), Order::Value))
    }

    /// A bound on the integral beyond ±ω, by doubling ω under a bound that never rises.
    fn rest_beyond(&self, coordinates: &[Coordinate], omega: f64) -> f64 {
        let term = |omega: f64| {
            let product: f64 = coordinates.iter().map(|coordinate| coordinate.bound(omega)).product();
            omega * (-0.5 * self.damping * omega * omega).exp() * product
        };
        (0..f64::MANTISSA_DIGITS).map(|doublings| term(omega * f64::from(doublings).exp2())).sum()
    }
}

impl Coordinate {
    /// A bound on |ψ|. The transform of a function is at most its variation over v, whether that is the part of φ
    /// within the limits or the part that they cut off.
    fn bound(&self, omega: f64) -> f64 {
        let v = (omega * self.rate).abs();
        let cut_off = log_density(self.limits[0].min(0.0)).exp() + log_density(self.limits[1].max(0.0)).exp();
        ((-0.5 * v * v).exp() + 2.0 * cut_off / v).min(2.0 * PEAK_DENSITY / v).min(1.0)
    }

    fn node_count(&self, last_omega: f64) -> usize {
        let frequency = BASE_FREQUENCY + (last_omega * self.rate).abs();
        MIN_NODES + (NODES_PER_UNIT * frequency * (self.limits[1] - self.limits[0])) as usize
    }

    /// Multiplies the integrand at each step by ψ. From one step to the next, each node's term turns by a fixed angle.
    fn multiply(&self, integrand: &mut [Complex<f64>], last_omega: f64) {
        let (mut terms, mut turns) = (Vec::new(), Vec::new());
        for node in composite_rule(self.node_count(last_omega), self.limits[0], self.limits[1]) {
            let (sine, cosine) = (STEP * self.rate * node.position).sin_cos();
            terms.push(Complex::from(node.weight * log_density(node.position).exp()));
            turns.push(Complex::new(cosine, sine));
        }
        for value in integrand {
            *value *= terms.iter().sum::<Complex<f64>>();
            terms.iter_mut().zip(&turns).for_each(|(term, turn)| *term *= turn);
        }
    }
}
