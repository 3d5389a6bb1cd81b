//! The product of the probabilities Pₖ of independent blocks, and the loop that makes it accurate enough.
//!
//! Sampled blocks have independent points, so their relative errors εₖ add in squares. Those of the others add up:
//!
//! ```text
//! ln P = Σₖ ln Pₖ,    ln(1 + ε) = √(Σ_sampled ln(1 + εₖ)²) + Σ_others ln(1 + εₖ).
//! ```
//!
//! Derivatives are kept as multiples of their probability, so those of a block are those of the product too.
//! Across two blocks, a second derivative is the product of the first ones.

use crate::estimate::{Estimate, Order, gradient_tolerance};
use crate::logarithms::log_add;
use crate::matrix::index_of_max;
use crate::method::Method;
use crate::qmc::Run;
use crate::settings::Settings;

/// The share of the gradient's tolerance for the errors in the values of the other blocks.
const SHARE_OF_OTHER_BLOCKS: f64 = 0.3;

/// A block's estimate, and the run that can improve it unless it is deterministic.
pub(super) struct Progress<'a> {
    pub estimate: Estimate,
    run: Option<Run<'a>>,
}

impl<'a> Progress<'a> {
    pub fn sampled(run: Run<'a>) -> Self {
        Self { estimate: run.estimate(), run: Some(run) }
    }

    pub fn finished(estimate: Estimate) -> Self {
        Self { estimate, run: None }
    }

    /// Log of error² × cost, which is what a given accuracy takes.
    pub fn log_inefficiency(&self) -> f64 {
        2.0 * self.estimate.log_error + self.run.as_ref().map_or(0.0, |run| run.cost().ln())
    }

    /// The block's claim on more points: its relative error, or less than any error if it can take none.
    fn priority(&self) -> f64 {
        match &self.run {
            Some(run) if run.can_grow() => self.estimate.relative_error(),
            _ => -1.0,
        }
    }
}

/// The settings for one of `count` independent blocks: separate points, and an equal share of the tolerance.
pub(super) fn block_settings(settings: &Settings, index: usize, count: usize) -> Settings {
    settings.branch(index).with_tolerances_times(1.0 / count as f64)
}

/// Adds points until the product meets the tolerance, no block can take more, or the caller says to stop.
pub(super) fn refine(blocks: &mut [Progress<'_>], settings: &Settings) {
    // 1. Give each block its share of the points that were asked for in any case.
    let min_points = settings.min_points / blocks.len().max(1) as u64;
    for Progress { estimate, run } in blocks.iter_mut() {
        if let Some(run) = run
            && estimate.points < min_points
        {
            run.grow_to(min_points, settings);
            *estimate = run.estimate();
        }
    }

    // 2. Always grow the block with the largest relative error, since it dominates the sum of squares.
    loop {
        let LogProduct { log_value, log_error } = LogProduct::of(blocks.iter().map(|block| &block.estimate));
        let log_tolerance = settings.log_tolerance(log_value);
        if log_error.is_nan() || log_error <= log_tolerance || settings.must_stop() {
            return;
        }
        let Some(worst) = index_of_max(blocks.iter().map(Progress::priority)) else { return };
        let Progress { estimate, run: Some(run) } = &mut blocks[worst] else { return };
        if !run.can_grow() {
            return;
        }
        run.grow((log_error - log_tolerance).exp(), settings);
        *estimate = run.estimate();
    }
}

/// Adds points until the gradient meets its tolerance too. A block stops early if its `alternative`, the operations of
/// another way for its faces and cost of a point, is the cheaper.
pub(super) fn refine_gradient(blocks: &mut [Progress<'_>], settings: &Settings, alternative: fn(usize, f64) -> f64) {
    let is_product = blocks.len() > 1;
    let allowed_in_value = settings.gradient_tol * SHARE_OF_OTHER_BLOCKS / (blocks.len() as f64).sqrt();
    for index in 0..blocks.len() {
        loop {
            let tolerance = gradient_tolerance(blocks.iter().flat_map(|block| &block.estimate.gradient), settings);
            let Progress { estimate, run: Some(run) } = &mut blocks[index] else { break };
            let mut excess = estimate.largest_gradient_error() / tolerance;
            if is_product && tolerance.is_finite() {
                // The derivatives of the other blocks are multiplied by this value.
                excess = (excess / (1.0 - SHARE_OF_OTHER_BLOCKS)).max(estimate.relative_error() / allowed_in_value);
            }
            let needed = excess * excess * estimate.points as f64 * run.cost();
            let is_worth_it = excess > 1.0 && needed < alternative(estimate.gradient.len(), run.cost());
            if !is_worth_it || !run.can_grow() || settings.must_stop() {
                break;
            }
            run.grow(excess, settings);
            *estimate = run.estimate();
        }
    }
}

/// The logarithms of a product and of its absolute error.
struct LogProduct {
    log_value: f64,
    log_error: f64,
}

impl LogProduct {
    fn of<'a>(blocks: impl Iterator<Item = &'a Estimate> + Clone) -> Self {
        let log_value: f64 = blocks.clone().map(|block| block.log_value).sum();
        if log_value == f64::NEG_INFINITY {
            // A zero has no relative error. The truth is at most the product of the upper bounds.
            return Self { log_value, log_error: blocks.map(|block| log_add(block.log_value, block.log_error)).sum() };
        }
        let errors = |sampled| {
            let blocks = blocks.clone().filter(move |block| (block.points > 0) == sampled);
            blocks.map(|block| block.relative_error().ln_1p())
        };
        let log_ratio = errors(true).fold(0.0, f64::hypot) + errors(false).sum::<f64>();
        Self { log_value, log_error: log_value + log_ratio.exp_m1().ln() }
    }
}

/// The product of independent blocks. `binding` names the face of the whole for each face of a block.
pub(super) fn multiply(blocks: &[Estimate], binding: &[Vec<usize>], face_count: usize, order: Order) -> Estimate {
    let LogProduct { log_value, log_error } = LogProduct::of(blocks.iter());
    let largest = index_of_max(binding.iter().map(|faces| faces.len() as f64));
    let method = largest.map_or(Method::Univariate, |index| blocks[index].method);
    let points = blocks.iter().map(|block| block.points).sum();
    let mut product = Estimate { log_error, points, ..Estimate::new(method, log_value, 0.0, face_count, order) };
    if order == Order::Value || log_value == f64::NEG_INFINITY {
        return product;
    }
    for (block, faces) in blocks.iter().zip(binding) {
        let others_error = relative_error_of_others(&product, block);
        for (a, &face) in faces.iter().enumerate() {
            product.gradient[face] = block.gradient[a];
            product.gradient_error[face] = block.gradient_error[a] + block.gradient[a] * others_error;
        }
    }
    if order == Order::Hessian {
        fill_hessian(&mut product, blocks, binding);
    }
    product
}

/// Fills the Hessian of a product that has its gradient.
fn fill_hessian(product: &mut Estimate, blocks: &[Estimate], binding: &[Vec<usize>]) {
    // 1. Take every pair of faces to lie in different blocks.
    for a in 0..product.gradient.len() {
        for b in 0..a {
            let Estimate { gradient, gradient_error, .. } = &*product;
            let value = gradient[a] * gradient[b];
            let error = gradient[a] * gradient_error[b] + gradient[b] * gradient_error[a];
            product.set_hessian(a, b, value, error);
        }
    }

    // 2. Overwrite the pairs within a block.
    for (block, faces) in blocks.iter().zip(binding) {
        let others_error = relative_error_of_others(product, block);
        for a in 0..faces.len() {
            for b in 0..=a {
                let value = block.hessian[a][b];
                product.set_hessian(faces[a], faces[b], value, block.hessian_error[a][b] + value.abs() * others_error);
            }
        }
    }
}

/// The relative error of the product of all other blocks, by which the derivatives of this one are multiplied.
fn relative_error_of_others(product: &Estimate, block: &Estimate) -> f64 {
    (product.relative_error().powi(2) - block.relative_error().powi(2)).max(0.0).sqrt()
}
