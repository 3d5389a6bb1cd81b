//! Separation of variables as an integrand: the choice of its precision, and the estimate from its means.
//!
//! The kernel gives weights w in units of a typical one, exp(ψ₀), and their derivatives in the limits of each row:
//!
//! ```text
//! ln P = ψ₀ + ln mean(w),    ∂ ln P/∂h = ± mean(∂w/∂limit)/(mean(w) × the scale of the row).
//! ```
//!
//! Replicates cannot show what none of them has met. Count the points as N = (Σ w)²/Σ w², the number of equal weights
//! that would be as good. A region with the share 5/N of the probability may have had no point, and a slack limit may
//! be broken mostly there. So the relative error is taken to be at least
//!
//! ```text
//! 5/N × min(1, Σᵢ P(face i is violated | its conditional mean is among its highest 5 P/N)).
//! ```
//!
//! With a very small N, even that count means nothing, and only a bound on the weights or on P is believed.

use super::kernel::{Kernel, SQUARED_WEIGHT, WEIGHT, derivative_output};
use super::ordering::{NEARLY_DEPENDENT_SCALE, Stages};
use super::tilting::Tilt;
use crate::estimate::{Estimate, Order};
use crate::faces::{Faces, LOWER, UPPER};
use crate::lanes::Real;
use crate::method::Method;
use crate::qmc::run::{Averages, Integrand, UNSEEN_EVENTS};
use crate::settings::Settings;
use crate::standard::{Restricted, cdf, log_density, quantile};
use std::ops::Range;

/// What every row adds to the rounding, in units of that of one special function.
const ROUNDING_PER_ROW: f64 = 0.5;
/// For the choice of precision, a looser relative tolerance counts as this, since it rests on a guess of P.
const LOOSEST_TOLERANCE: f64 = 1e-2;
/// The relative error that a fixed budget is taken to aim at.
const FIXED_BUDGET_TOLERANCE: f64 = 1e-4;
/// Single precision needs a tolerance this many times its rounding, so that sampling keeps most of it.
const SINGLE_MIN_TOLERANCE_RATIO: f64 = 10.0;
/// It needs a typical log weight above this, so that the tails stay clear of the end of its exponential.
const SINGLE_MIN_LOG_WEIGHT: f64 = -25.0;
/// Without tilting it needs one above this, since the weights of a small probability are then far apart.
const SINGLE_MIN_UNTILTED_LOG_WEIGHT: f64 = -5.0;
/// A mean log weight this near to the limit of the exponential has been distorted by clamping.
const CLAMPING_MARGIN: f64 = 15.0;
/// Fewer effective points than this say too little about the weights that they have missed.
const MIN_EFFECTIVE_POINTS: f64 = 50.0;

/// The estimator for one ordered rectangle, in single precision where that is safe.
pub(crate) fn separation_integrand(
    stages: &Stages,
    faces: &Faces,
    tilted: bool,
    order: Order,
    settings: &Settings,
) -> Box<dyn Integrand> {
    let method = if tilted { Method::Tilting } else { Method::Separation };
    let tilt = if tilted { Tilt::minimax(stages) } else { Tilt::none(stages) };

    // Rounding grows where a narrow interval cancels, and with the size of the logarithms.
    let amplification = stages.rows().map(|row| ROUNDING_PER_ROW + 1.0 / (row.upper - row.lower)).sum::<f64>()
        + tilt.log_weight.abs()
        + stages.log_constant.abs()
        + tilt.shifts.iter().map(|shift| shift * shift).sum::<f64>();
    let tolerance = (settings.log_tolerance(tilt.log_weight) - tilt.log_weight).exp();
    let tolerance = if tolerance > 0.0 { tolerance.min(LOOSEST_TOLERANCE) } else { FIXED_BUDGET_TOLERANCE };
    let min_log_weight = if tilted { SINGLE_MIN_LOG_WEIGHT } else { SINGLE_MIN_UNTILTED_LOG_WEIGHT };
    let single_suffices = tilt.log_weight > min_log_weight
        && stages.rows().all(|row| row.scale > NEARLY_DEPENDENT_SCALE && row.correction.is_none())
        && SINGLE_MIN_TOLERANCE_RATIO * f32::ROUNDING * amplification < tolerance;
    if single_suffices {
        Box::new(Separation::<f32>::new(stages, faces, &tilt, method, order, amplification))
    } else {
        Box::new(Separation::<f64>::new(stages, faces, &tilt, method, order, amplification))
    }
}

struct Separation<T> {
    kernel: Kernel<T>,
    faces: Faces,
    /// The relative error from rounding.
    rounding: f64,
    /// The deviation of each face given the variables before its stage; none if there is one stage, which is exact.
    conditional_std: Vec<(usize, f64)>,
    /// The logarithms of bounds on P, and on every weight.
    log_bound: f64,
    log_max_weight: f64,
    method: Method,
    order: Order,
}

impl<T: Real> Separation<T> {
    fn new(stages: &Stages, faces: &Faces, tilt: &Tilt, method: Method, order: Order, amplification: f64) -> Self {
        let has_corrections = stages.rows().any(|row| row.correction.is_some());
        let sampled_rows = stages.rows().skip(1).filter(|_| stages.stages.len() > 1 || has_corrections);
        let by_face = sampled_rows.flat_map(|row| row.faces.map(|face| (face, row.scale.min(1.0))));
        Self {
            kernel: Kernel::new(stages, tilt, order),
            faces: faces.clone(),
            rounding: T::ROUNDING * amplification,
            conditional_std: by_face.filter(|&(face, _)| faces.heights[face].is_finite()).collect(),
            log_bound: stages.log_bound,
            log_max_weight: if has_corrections { f64::INFINITY } else { tilt.log_max_weight },
            method,
            order,
        }
    }

    /// The probability that some face is violated within a region of this probability, if it lies as badly as can be.
    fn share_that_may_fail(&self, log_region: f64) -> f64 {
        let highest = Restricted::new(-quantile(log_region.exp().clamp(f64::MIN_POSITIVE, 0.5)), f64::INFINITY);
        let violated = |&(face, std): &(usize, f64)| {
            let explained = 1.0 - std * std;
            let slack = self.faces.heights[face] - explained.sqrt() * highest.mean;
            cdf(-slack / (std * std + explained * highest.variance).sqrt())
        };
        self.conditional_std.iter().map(violated).sum::<f64>().min(1.0)
    }

    /// The logarithm of the most that the points may have missed, by bounds alone.
    fn log_missed(&self, averages: &Averages<'_>) -> f64 {
        self.log_bound.min(self.log_max_weight + averages.unseen_probability().ln())
    }

    /// A derivative lies between 0 and the density, and the share `unseen` of the points may be where it is largest.
    fn fill_gradient(&self, estimate: &mut Estimate, averages: &Averages<'_>, mean_weight: f64, unseen: f64) {
        for (index, row) in self.kernel.rows.iter().enumerate() {
            // Raising the height of a lower face lowers its limit.
            for (side, sign) in [(LOWER, -1.0), (UPPER, 1.0)] {
                let face = row.faces[side];
                if self.faces.heights[face].is_finite() {
                    let derivative = averages.of(derivative_output(index, side));
                    let unit = mean_weight * row.scale;
                    let entry = (sign * derivative.mean / unit).max(0.0);
                    let density = (log_density(self.faces.heights[face]) - estimate.log_value).exp();
                    let missed = density.min(unseen * (entry + 1.0 / row.scale));
                    estimate.gradient[face] = entry;
                    estimate.gradient_error[face] = (derivative.error / unit).hypot(missed) + entry * self.rounding;
                }
            }
        }
    }
}

impl<T: Real> Integrand for Separation<T> {
    fn outputs(&self) -> usize {
        self.kernel.outputs()
    }

    fn cost(&self) -> f64 {
        self.kernel.cost()
    }

    fn sums(&self, seed: u64, range: Range<u64>) -> Vec<f64> {
        self.kernel.sums(seed, range)
    }

    fn log_bias(&self, log_value: f64) -> f64 {
        log_value + self.rounding.ln()
    }

    fn estimate(&self, averages: &Averages<'_>) -> Estimate {
        // 1. Weights far from the unit have been clamped, or no point was inside. Only a bound is left.
        let weight = averages.of(WEIGHT);
        if weight.mean.is_nan() || weight.mean.ln().abs() > T::EXP_LIMIT - CLAMPING_MARGIN {
            let log_bound = if weight.mean < 1.0 { self.log_missed(averages) } else { self.log_bound };
            return Estimate::at_most(self.method, log_bound, self.faces.count(), self.order);
        }

        // 2. What the points may have missed, relative to the value.
        let log_value = self.kernel.log_unit + weight.mean.ln();
        let effective_points = averages.points() * weight.mean * (weight.mean / averages.of(SQUARED_WEIGHT).mean);
        let unseen = if self.conditional_std.is_empty() { 0.0 } else { UNSEEN_EVENTS / effective_points };
        let missed = if effective_points < MIN_EFFECTIVE_POINTS {
            (self.log_missed(averages) - log_value).exp().max(unseen).min(f64::MAX)
        } else {
            unseen * self.share_that_may_fail(log_value + unseen.ln())
        };
        let error = (weight.error / weight.mean).hypot(missed) + self.rounding;
        let mut estimate = Estimate::new(self.method, log_value, error, self.faces.count(), self.order);
        if self.order >= Order::Gradient {
            self.fill_gradient(&mut estimate, averages, weight.mean, unseen.max(missed));
        }
        estimate
    }
}
