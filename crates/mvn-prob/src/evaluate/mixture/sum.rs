//! The weighted sum of the Gaussian estimates at the nodes, and its error:
//!
//! ```text
//! error = √(sampling² + quadrature²) + the errors of the deterministic nodes + the nodes that were left out,
//! ```
//!
//! where `quadrature` is the change from the rule of twice the step. That change is either far above the true error
//! of the rule or is itself sampling noise, so it need not be added in full.

use super::scales::Scale;
use crate::estimate::{Estimate, Order};
use crate::faces::Faces;
use crate::logarithms::{log_add, log_complement, log_distance, log_sum};
use crate::matrix::{Matrix, index_of_max};
use crate::standard::log_density;

/// The relative rounding of the weights and of their sum.
const ROUNDING: f64 = 1e-14;

/// What is summed. The smaller of the two keeps its relative accuracy.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    /// P.
    Success,
    /// 1 − P.
    Failure,
}

impl Side {
    /// The logarithm of this side from ln P, and likewise ln P from the logarithm of this side.
    pub fn log_value(self, log_value: f64) -> f64 {
        if self == Self::Success { log_value } else { log_complement(log_value) }
    }

    /// The logarithm of an upper bound on this side, for a Gaussian.
    pub fn log_bound(self, faces: &Faces) -> f64 {
        if self == Self::Success { faces.log_smallest_marginal() } else { faces.union_bound().min(1.0).ln() }
    }
}

/// A node with its Gaussian estimate.
pub(super) struct Term<'r> {
    pub scale: &'r Scale,
    pub estimate: Estimate,
}

impl Term<'_> {
    /// ln(wₖ eₖ) for the error e of the estimate.
    pub fn log_error(&self) -> f64 {
        self.scale.log_weight + self.estimate.log_error
    }
}

/// One side, summed over a rule. All totals and errors are logarithms.
pub(super) struct Sum<'r> {
    pub side: Side,
    /// At least one.
    pub terms: Vec<Term<'r>>,
    omitted: Vec<&'r Scale>,
    pub log_total: f64,
    pub log_sampling: f64,
    pub log_quadrature: f64,
    log_error: f64,
}

impl<'r> Sum<'r> {
    pub fn new(side: Side, terms: Vec<Term<'r>>, omitted: Vec<&'r Scale>, log_omitted: f64) -> Self {
        let total = |log_weight: fn(&Scale) -> f64| {
            log_sum(terms.iter().map(|term| log_weight(term.scale) + side.log_value(term.estimate.log_value)))
        };
        let log_total = total(|scale| scale.log_weight);
        let log_quadrature = log_distance(log_total, total(|scale| scale.log_coarse_weight));
        let errors =
            |sampled| terms.iter().filter(move |term| (term.estimate.points > 0) == sampled).map(Term::log_error);
        let log_sampling = 0.5 * log_sum(errors(true).map(|log_error| 2.0 * log_error));
        let log_rounding = log_total + (ROUNDING + f64::EPSILON * log_total.abs().min(f64::MAX)).ln();
        let parts = [0.5 * log_add(2.0 * log_sampling, 2.0 * log_quadrature), log_omitted, log_rounding];
        let log_error = log_sum(errors(false).chain(parts));
        Self { side, terms, omitted, log_total, log_sampling, log_quadrature, log_error }
    }

    pub fn estimate(&self, faces: &Faces, order: Order) -> Estimate {
        let sizes = self.terms.iter().map(|term| term.scale.log_weight + self.side.log_value(term.estimate.log_value));
        let method = self.terms[index_of_max(sizes).unwrap_or(0)].estimate.method;
        let log_value = self.side.log_value(self.log_total).min(0.0);
        let mut estimate = Estimate {
            log_error: self.log_error,
            log_unit: if log_value.is_finite() { log_value } else { 0.0 },
            points: self.terms.iter().map(|term| term.estimate.points).sum(),
            ..Estimate::new(method, log_value, 0.0, faces.count(), order)
        };
        if order >= Order::Gradient {
            for face in faces.finite() {
                let (value, error) =
                    self.derivative(1, estimate.log_unit, |node| (node.gradient[face], node.gradient_error[face]));
                // At a node that was left out, the derivative lies between 0 and the density.
                let omitted = self.omitted.iter().map(|scale| {
                    let log_term = scale.log_weight + log_density(scale.value * faces.heights[face]);
                    (log_term + scale.value.ln() - estimate.log_unit).exp()
                });
                estimate.gradient[face] = value;
                estimate.gradient_error[face] = error + omitted.sum::<f64>();
            }
        }
        if order == Order::Hessian {
            for a in faces.finite() {
                for b in faces.finite().take_while(|&b| b <= a) {
                    let (value, error) =
                        self.derivative(2, estimate.log_unit, |node| (node.hessian[a][b], node.hessian_error[a][b]));
                    estimate.set_hessian(a, b, value, error);
                }
            }
            // The scale matrix is the covariance at every node, so its derivatives get no factor s².
            let entry = |a, b| self.derivative(0, estimate.log_unit, |node| (node.hessian[a][b], 0.0)).0;
            estimate.for_covariance = Some(Matrix::from_fn(faces.count(), faces.count(), entry));
        }
        estimate
    }

    /// Σₖ wₖ sₖ^`power` × one derivative of each node, and its error, in units of exp(`log_unit`).
    fn derivative(&self, power: i32, log_unit: f64, entry: impl Fn(&Estimate) -> (f64, f64)) -> (f64, f64) {
        let (mut fine, mut coarse, mut sampling, mut deterministic) = (0.0, 0.0, 0f64, 0.0);
        for Term { scale, estimate } in &self.terms {
            let (value, error) = entry(estimate);
            let log_factor = f64::from(power) * scale.value.max(f64::MIN_POSITIVE).ln() + estimate.log_unit - log_unit;
            let weight = (scale.log_weight + log_factor).exp();
            fine += weight * value;
            coarse += (scale.log_coarse_weight + log_factor).exp() * value;
            if estimate.points > 0 {
                sampling = sampling.hypot(weight * error);
            } else {
                deterministic += weight * error;
            }
        }
        (fine, sampling.hypot(fine - coarse) + deterministic)
    }
}
