//! The probability of a rectangle under a law that is stated by its correlation matrix.
//!
//! ```text
//! P(y ≤ h) = Πₖ P(the faces of block k hold)
//! ```
//!
//! over the independent blocks k of the coordinates that have a limit. Each block gets the method that suits it.

use super::choice;
use super::conditioning::{self, differentiate};
use super::product::{block_settings, multiply, refine, refine_gradient};
use crate::error::Error;
use crate::estimate::{Estimate, Order};
use crate::exact::aim;
use crate::faces::Faces;
use crate::layout::Law;
use crate::logarithms::log_smaller_side;
use crate::matrix::Matrix;
use crate::method::Method;
use crate::settings::Settings;

/// The probability that all faces hold, with derivatives up to `order`.
pub(crate) fn evaluate_dense(law: &Law, faces: &Faces, order: Order, settings: &Settings) -> Result<Estimate, Error> {
    if faces.is_impossible() {
        return Ok(Estimate::zero(faces.count(), order));
    }

    // 1. Split into independent blocks. Where coordinates are copies, the tightest of their faces binds.
    let layout = law.layout(faces);
    let binding: Vec<Vec<usize>> = layout.parts.iter().map(|part| part.binding_faces(faces)).collect();
    let rectangles: Vec<Faces> = binding.iter().map(|indices| faces.select(indices)).collect();
    if rectangles.iter().any(|rectangle| rectangle.log_smallest_marginal() == f64::NEG_INFINITY) {
        // A rectangle without width has no probability, but it does have derivatives.
        let zero = Estimate::zero(faces.count(), Order::Value);
        return match order {
            Order::Value => Ok(zero),
            _ => differentiate(law.correlation(), faces, &zero, order, &|_| settings.clone(), evaluate_dense),
        };
    }

    // 2. Start each block, and add points until the product is accurate enough.
    let mut blocks = Vec::with_capacity(binding.len());
    for (index, (part, rectangle)) in layout.parts.iter().zip(&rectangles).enumerate() {
        blocks.push(choice::start(&part.block, rectangle, order, &block_settings(settings, index, binding.len()))?);
    }
    refine(&mut blocks, settings);
    refine_gradient(&mut blocks, settings, conditioning::cost);

    // 3. Complete the derivatives of each block, and multiply.
    let mut estimates = Vec::with_capacity(blocks.len());
    for ((progress, part), rectangle) in blocks.into_iter().zip(&layout.parts).zip(&rectangles) {
        estimates.push(finish_block(progress.estimate, &part.block.correlation, rectangle, order, settings)?);
    }
    Ok(multiply(&estimates, &binding, faces.count(), order))
}

/// The probability with its gradient from one conditional probability for each face.
pub(crate) fn gradient_by_conditioning(law: &Law, faces: &Faces, settings: &Settings) -> Result<Estimate, Error> {
    let value = evaluate_dense(law, faces, Order::Value, settings)?;
    differentiate(law.correlation(), faces, &value, Order::Gradient, &|_| settings.clone(), evaluate_dense)
}

/// Adds the derivatives that the block's method does not give, or not accurately enough.
fn finish_block(
    mut estimate: Estimate,
    correlation: &Matrix,
    faces: &Faces,
    order: Order,
    settings: &Settings,
) -> Result<Estimate, Error> {
    let may_spend_more = estimate.points > 0 && 2 * estimate.points <= settings.max_points;
    if order == Order::Hessian && matches!(estimate.method, Method::Separation | Method::Tilting) {
        // No conditional gradient gets more points than the value needed.
        let settings = settings.clone().with_max_points(estimate.points).with_gradient_tol(0.0);
        estimate = differentiate(correlation, faces, &estimate, order, &|_| settings.clone(), evaluate_dense)?;
    } else if order > Order::Value && estimate.gradient.is_empty() {
        // The derivatives get the digits that the value aimed at, or has if those are fewer.
        let log_tolerance = (log_smaller_side(estimate.log_value) + aim(settings).ln()).max(estimate.log_error);
        let settings_at = |height| conditioning::to_tolerance(settings, log_tolerance, height);
        estimate = differentiate(correlation, faces, &estimate, order, &settings_at, evaluate_dense)?;
    }
    if may_spend_more && estimate.gradient_excess(settings) > 1.0 {
        conditioning::sharpen(correlation, faces, &mut estimate, settings, evaluate_dense)?;
    }
    estimate.fill_hessian_diagonal(correlation, faces);
    if !estimate.is_finite() {
        // The limits are so far out that their squares overflow, and only a bound is left.
        estimate = Estimate::at_most(estimate.method, faces.log_smallest_marginal(), faces.count(), order);
    }
    Ok(estimate)
}
