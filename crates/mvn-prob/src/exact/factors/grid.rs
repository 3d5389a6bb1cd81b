//! Where the trapezoidal rule over the factors needs nodes.
//!
//! The integrand of P is log-concave. So the rule starts at its peak and walks outwards, along each row of the grid
//! and from row to row, until the integrand is negligible and falling. That of 1 − P has a peak for each face, and the
//! walk follows the density of the factors instead.

use super::kernel::{BATCH, Integrand, Sums};
use super::model::{Factors, MAX_FACTORS, product};
use crate::estimate::Order;
use crate::faces::Faces;
use crate::matrix::index_of_max;
use crate::settings::Settings;
use crate::standard::Restricted;
use nalgebra::{Matrix2, Vector2};

/// Bounds on the work of the search for the peak, which need not be exact.
const MAX_NEWTON_STEPS: usize = 60;
const MAX_HALVINGS: i32 = 50;
/// The search ends on a smaller gain in the logarithm.
const MIN_GAIN: f64 = 1e-2;

/// The highest point of an integrand, without the constant of φ.
pub(super) struct Peak {
    pub position: [f64; MAX_FACTORS],
    pub log_height: f64,
    /// About the deviation of the integrand there, in its narrowest direction.
    pub width: f64,
}

/// Equal steps about a centre.
pub(super) struct Grid {
    pub centre: [f64; MAX_FACTORS],
    pub step: f64,
    /// The logarithm of an integrand that is negligible.
    pub log_floor: f64,
    pub max_nodes: f64,
}

/// The highest node of a row, or of a part of one.
#[derive(Clone, Copy)]
struct Highest {
    index: i64,
    log_height: f64,
}

impl Peak {
    pub fn of_density() -> Self {
        Self { position: [0.0; MAX_FACTORS], log_height: 0.0, width: 1.0 }
    }

    /// Newton's method with a line search.
    pub fn of_integrand(factors: &Factors, faces: &Faces) -> Self {
        let (mut peak, mut step) = Self::at(factors, faces, Vector2::zeros());
        for _ in 0..MAX_NEWTON_STEPS {
            let trial =
                |halvings| Self::at(factors, faces, Vector2::from(peak.position) + step * 0.5f64.powi(halvings));
            let Some(higher) = (0..MAX_HALVINGS).map(trial).find(|next| next.0.log_height >= peak.log_height) else {
                break;
            };
            let gain = higher.0.log_height - peak.log_height;
            (peak, step) = higher;
            if gain < MIN_GAIN {
                break;
            }
        }
        peak
    }

    /// The integrand at z, and Newton's step from there. A coordinate whose noise has the truncated mean m and
    /// variance v adds m l/σ to the gradient of the logarithm, and (1 − v) l lᵀ/σ² to its curvature.
    fn at(factors: &Factors, faces: &Faces, z: Vector2<f64>) -> (Self, Vector2<f64>) {
        let (mut log_height, mut gradient, mut curvature) = (-0.5 * z.norm_squared(), -z, Matrix2::identity());
        for (i, (&loading, &noise)) in factors.loadings.iter().zip(&factors.noise).enumerate() {
            let mean = product(loading, z.into());
            let law = Restricted::new((faces.lower(i) - mean) / noise, (faces.upper(i) - mean) / noise);
            let direction = Vector2::from(loading) / noise;
            log_height += law.log_mass;
            gradient += direction * law.mean;
            curvature += direction * direction.transpose() * (1.0 - law.variance);
        }
        let width = (curvature.trace() - 1.0).sqrt().recip();
        (Self { position: z.into(), log_height, width }, curvature.try_inverse().unwrap_or_default() * gradient)
    }
}

impl Grid {
    /// The sums over all nodes, and over those of twice the step. `None` if there are too many, or time is up.
    pub fn sum(&self, integrand: &Integrand<'_>, order: Order, settings: &Settings) -> Option<[Sums; 2]> {
        let mut sums = [(); 2].map(|()| Sums::new(integrand.faces.count(), order));
        let mut nodes_left = self.max_nodes;
        let mut add_row = |row: i64, start: i64| {
            let first = start - start.rem_euclid(BATCH as i64);
            let mut add_batch = |batch: i64, _| {
                nodes_left -= BATCH as f64;
                let index = first + batch * BATCH as i64;
                let z = [self.centre[0] + index as f64 * self.step, self.centre[1] + row as f64 * self.step];
                let heights = integrand.add(z, self.step, row % 2 == 0, &mut sums);
                let lane = index_of_max(heights.iter().copied())?;
                (nodes_left > 0.0).then_some(Highest { index: index + lane as i64, log_height: heights[lane] })
            };
            self.walk(start, &mut add_batch)
        };
        if integrand.factors.count == 1 {
            add_row(0, 0)?;
        } else {
            self.walk(0, &mut |row, start| if settings.must_stop() { None } else { add_row(row, start) })?;
        }
        Some(sums)
    }

    /// Visits 0, 1, 2, … and then −1, −2, …, each for as long as the integrand matters or rises. A visit is told the
    /// index of the highest node of its neighbour.
    fn walk(&self, start: i64, visit: &mut dyn FnMut(i64, i64) -> Option<Highest>) -> Option<Highest> {
        let middle = visit(0, start)?;
        let mut highest = middle;
        for direction in [1, -1] {
            let mut last = middle;
            for distance in 1.. {
                let next = visit(direction * distance, last.index)?;
                if next.log_height > highest.log_height {
                    highest = next;
                }
                if !(next.log_height > self.log_floor || next.log_height > last.log_height) {
                    break;
                }
                last = next;
            }
        }
        Some(highest)
    }
}
