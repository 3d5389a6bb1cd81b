//! Student's t as a mixture of Gaussians. For the faces y/S ≤ h,
//!
//! ```text
//! P = E[G(S h)] ≈ Σₖ wₖ G(sₖ h),    ∂P/∂h ≈ Σₖ wₖ sₖ G'(sₖ h),    ∂²P/∂h² ≈ Σₖ wₖ sₖ² G''(sₖ h),
//! ```
//!
//! where G is the Gaussian probability of a rectangle, and sₖ and wₖ are the nodes and weights of a rule for S. This is
//! the χ-Φ form of Genz and Bretz (2002), "Comparison of methods for the computation of multivariate t probabilities",
//! doi:10.1198/106186002394. They sample S as one more variable. Here it is integrated by quadrature, so that each
//! node gets the Gaussian method that suits it, and what is deterministic for a Gaussian stays so.
//!
//! Sampled nodes have independent points, so their errors add in squares. Together they then need about as many points
//! as one Gaussian probability does.

mod scales;
mod sum;

use crate::error::Error;
use crate::estimate::{Estimate, Order};
use crate::faces::{Faces, height};
use crate::logarithms::{log_add, log_sum};
use crate::settings::Settings;
use crate::standard::log_density;
use scales::{MAX_HALVINGS, Scale, scales};
use std::collections::BTreeMap;
use sum::{Side, Sum, Term};

/// The rule reaches out to densities of exp(−this) times the sum, which is below its rounding.
const DEPTH: f64 = 40.0;
/// How often that reach may be extended. Once is enough, unless ln P is so large that it swallows the depth.
const MAX_DEEPENINGS: u32 = 3;
/// The share of the tolerance for the rule over S, and again for the deterministic rules at its nodes.
const QUADRATURE_SHARE: f64 = 0.2;
/// The share for the nodes that are left out.
const OMITTED_SHARE: f64 = 0.02;
/// The share for sampling. It leaves room for the noise in the comparison of two rules.
const SAMPLING_SHARE: f64 = 0.85;
/// Both sides, P and 1 − P, get this relative accuracy from the rule over S, whatever the tolerance.
const MAX_RELATIVE_ERROR: f64 = 1e-3;
/// The least relative error that is asked of that rule: a little above the rounding of its nodes.
const MIN_RELATIVE_ERROR: f64 = 1e-13;
/// How often the sampled nodes may be evaluated anew. Each time aims this much lower than the last.
const MAX_ROUNDS: i32 = 3;
const ROUND_FACTOR: f64 = 0.7;

/// The Gaussian probability of some faces.
pub(crate) type Inner<'a> = &'a dyn Fn(&Faces, &Settings) -> Result<Estimate, Error>;

/// The probability that all faces hold under Student's law, with derivatives up to `order`.
pub(crate) fn evaluate_mixture(
    dof: f64,
    faces: &Faces,
    order: Order,
    settings: &Settings,
    inner: Inner<'_>,
) -> Result<Estimate, Error> {
    let farthest_limit = faces.finite().map(|face| faces.heights[face].abs()).fold(0.0, f64::max);
    let scale_matters = farthest_limit > 0.0 || (order > Order::Value && faces.finite().next().is_some());
    if faces.is_impossible() || !scale_matters {
        return inner(faces, settings);
    }
    let mut mixture = Mixture { faces, order, settings, inner, known: BTreeMap::new() };
    let (mut halvings, mut depth, mut deepenings, mut rounds) = (0, 2.0 * DEPTH, 0, 0);
    let mut last: Option<Estimate> = None;
    loop {
        // 1. Give each node that matters a first estimate.
        let (rule, reached) = scales(dof, farthest_limit, halvings, depth);
        let sum = mixture.sum(&rule, reached)?;
        let estimate = sum.estimate(faces, order);
        let is_value_met = estimate.is_value_met(settings);
        let is_gradient_met = estimate.gradient_excess(settings) <= 1.0;

        // 2. Mend what is least accurate: the reach of the rule, its step, or the sampling at its nodes.
        let log_allowed = log_add(mixture.log_aim(sum.side, sum.log_total) + QUADRATURE_SHARE.ln(), sum.log_sampling);
        let is_too_shallow = sum.log_total.is_finite() && reached + sum.log_total < DEPTH;
        if settings.must_stop() {
            // A sum that was cut short can be worse than the one before.
            return Ok(last.filter(|last| last.log_error < estimate.log_error).unwrap_or(estimate));
        } else if is_too_shallow && reached == depth && deepenings < MAX_DEEPENINGS {
            depth = 2.0 * DEPTH - sum.log_total;
            deepenings += 1;
        } else if sum.log_quadrature > log_allowed && halvings < MAX_HALVINGS && !is_too_shallow {
            halvings += 1;
        } else if estimate.points > 0 && !(is_value_met && is_gradient_met) && rounds < MAX_ROUNDS {
            let log_target =
                settings.log_tolerance(estimate.log_value) + (SAMPLING_SHARE * ROUND_FACTOR.powi(rounds)).ln();
            let gradient_tol = if is_value_met { settings.gradient_tol * ROUND_FACTOR.powi(rounds) } else { 0.0 };
            let work = mixture.share_out(&sum, log_target, gradient_tol);
            if work.is_empty() {
                return Ok(estimate);
            }
            for (scale, settings) in work {
                mixture.improve(scale, &settings)?;
            }
            rounds += 1;
        } else {
            return Ok(estimate);
        }
        last = Some(estimate);
    }
}

struct Mixture<'a> {
    faces: &'a Faces,
    order: Order,
    settings: &'a Settings,
    inner: Inner<'a>,
    /// The estimate at each node that has one, by its key.
    known: BTreeMap<i64, Estimate>,
}

impl Mixture<'_> {
    /// The logarithm of the error that the rule over S aims at, for a sum of exp(`log_total`).
    fn log_aim(&self, side: Side, log_total: f64) -> f64 {
        let log_tolerance = self.settings.log_tolerance(side.log_value(log_total));
        // A large logarithm has few digits left for its exponential.
        let least = MIN_RELATIVE_ERROR * (1.0 + log_total.abs().min(f64::MAX) / DEPTH);
        log_tolerance.min(log_total + MAX_RELATIVE_ERROR.ln()).max(log_total + least.ln())
    }

    fn faces_at(&self, scale: &Scale) -> Faces {
        let scaled = |h: &f64| if h.is_finite() { height(h * scale.value, 1.0) } else { *h };
        Faces { heights: self.faces.heights.iter().map(scaled).collect() }
    }

    /// The logarithm of a bound on what a node adds to the gradient, for relative changes of the far limits.
    fn log_derivative_bound(&self, scale: &Scale) -> f64 {
        let heights = self.faces.finite().filter(|_| self.order > Order::Value).map(|face| self.faces.heights[face]);
        let of_face = |h: f64| log_density(scale.value * h) + (scale.value * h.abs().max(1.0)).ln();
        scale.log_weight + log_sum(heights.map(of_face))
    }

    /// The settings of a node, with separate points and without a tolerance on the gradient.
    fn settings_at(&self, scale: &Scale) -> Settings {
        self.settings.branch(scale.key as usize).with_gradient_tol(0.0)
    }

    /// Sums over the rule, from the largest bound on a term down, until the rest cannot matter.
    fn sum<'r>(&mut self, rule: &'r [Scale], depth: f64) -> Result<Sum<'r>, Error> {
        // 1. Bound each term, on the side that is the smaller. A derivative can matter where its value does not.
        let log_bound = |side: Side, scale: &Scale| scale.log_weight + side.log_bound(&self.faces_at(scale));
        let is_failure_rarer = log_sum(rule.iter().map(|scale| log_bound(Side::Failure, scale))) < 0.5f64.ln();
        let side = if is_failure_rarer { Side::Failure } else { Side::Success };
        let with_bound = |scale: &'r Scale| (log_bound(side, scale).max(self.log_derivative_bound(scale)), scale);
        let mut pending: Vec<(f64, &'r Scale)> = rule.iter().map(with_bound).collect();
        pending.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut log_rest = -depth;
        for (log_bound, _) in &mut pending {
            log_rest = log_add(log_rest, *log_bound);
            *log_bound = log_rest;
        }

        // 2. Take terms from the end.
        let mut terms = Vec::new();
        let mut log_total = f64::NEG_INFINITY;
        while let Some(&(log_rest, scale)) = pending.last()
            && (terms.is_empty() || log_rest > (self.log_aim(side, log_total) + OMITTED_SHARE.ln()).max(-depth))
        {
            if !self.known.contains_key(&scale.key) {
                if !terms.is_empty() && self.settings.must_stop() {
                    break;
                }
                let pilot = self.settings_at(scale).with_tolerances_times(QUADRATURE_SHARE).with_max_points(0);
                self.known.insert(scale.key, (self.inner)(&self.faces_at(scale), &pilot)?);
            }
            let estimate = self.known[&scale.key].clone();
            log_total = log_add(log_total, scale.log_weight + side.log_value(estimate.log_value));
            terms.push(Term { scale, estimate });
            pending.pop();
        }
        let log_omitted = pending.last().map_or(-depth, |rest| rest.0);
        Ok(Sum::new(side, terms, pending.into_iter().map(|rest| rest.1).collect(), log_omitted))
    }

    /// New settings for the nodes that need more points. Each gets the share of the budget, and of the squared
    /// target, that it has of the sum of the deviations wₖ eₖ √Nₖ. That takes the fewest points in all.
    fn share_out<'r>(&self, sum: &Sum<'r>, log_target: f64, gradient_tol: f64) -> Vec<(&'r Scale, Settings)> {
        let sampled = || sum.terms.iter().filter(|term| term.estimate.points > 0);
        let log_deviation = |term: &Term<'_>| term.log_error() + 0.5 * (term.estimate.points as f64).ln();
        let log_deviations = log_sum(sampled().map(log_deviation));
        let mut work = Vec::new();
        for term in sampled() {
            let log_share = log_deviation(term) - log_deviations;
            let log_tolerance = log_target + 0.5 * log_share - term.scale.log_weight;
            let max_points = (self.settings.max_points as f64 * log_share.exp()) as u64;
            let is_coarse = term.estimate.log_error > log_tolerance && max_points > term.estimate.points;
            if is_coarse || gradient_tol > 0.0 {
                // As a relative tolerance it cannot underflow.
                let settings = self.settings_at(term.scale).with_tolerances_times(0.0).with_max_points(max_points);
                let settings = match term.estimate.log_value {
                    f64::NEG_INFINITY => settings.with_abs_tol(log_tolerance.min(0.0).exp()),
                    log_value => settings.with_rel_tol((log_tolerance - log_value).min(0.0).exp()),
                };
                work.push((term.scale, settings.with_gradient_tol(gradient_tol)));
            }
        }
        work
    }

    fn improve(&mut self, scale: &Scale, settings: &Settings) -> Result<(), Error> {
        if !settings.must_stop() {
            self.known.insert(scale.key, (self.inner)(&self.faces_at(scale), settings)?);
        }
        Ok(())
    }
}
