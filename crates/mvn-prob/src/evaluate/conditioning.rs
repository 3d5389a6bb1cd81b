//! Derivatives as conditional probabilities in one dimension less.
//!
//! This is Theorem 1, equations (2) and (3), of van Ackooij et al. (2010). For the faces y ≤ h of a standardised
//! rectangle, with the correlations r, both equations read
//!
//! ```text
//! ∂P/∂hₐ = φ(hₐ) P(all other faces hold | yₐ = hₐ).
//! ```
//!
//! Given yₐ = hₐ, a face b has the mean rₐ_b hₐ and the deviation s_b = √(1 − rₐ_b²), so its conditional height is
//! h'_b = (h_b − rₐ_b hₐ)/s_b. Differentiating once more gives the mixed second derivatives:
//!
//! ```text
//! ∂²P/∂hₐ∂h_b = φ(hₐ)/s_b × ∂P(all other faces hold | yₐ = hₐ)/∂h'_b.
//! ```
//!
//! The paper assumes a positive definite covariance and deletes the given coordinate. Here the covariance may be
//! singular, and the given coordinate keeps its place with a deviation of 0, so that no face is renumbered.

use crate::error::Error;
use crate::estimate::{Estimate, Order, gradient_tolerance};
use crate::faces::{Faces, LOWER, UPPER, coordinate_of, face_of, height, outward};
use crate::layout::Law;
use crate::matrix::{Matrix, ZERO_VARIANCE};
use crate::settings::Settings;
use crate::standard::log_density;

/// The share of the gradient's tolerance that a conditional probability aims at.
const SHARE_OF_TOLERANCE: f64 = 0.7;
/// The points that one takes for that, roughly.
const TYPICAL_POINTS: f64 = 4096.0;
/// The time of its factors for each cubed dimension, in operations of a vector kernel.
const FACTORISING_COST: f64 = 8.0;

/// How a conditional probability is computed.
pub(super) type Evaluator = fn(&Law, &Faces, Order, &Settings) -> Result<Estimate, Error>;

/// The estimate `value` with derivatives added, at the cost of one call of `evaluate` for each finite face.
/// `settings_at` gives its settings from the height of the face.
pub(super) fn differentiate(
    correlation: &Matrix,
    faces: &Faces,
    value: &Estimate,
    order: Order,
    settings_at: &dyn Fn(f64) -> Settings,
    evaluate: Evaluator,
) -> Result<Estimate, Error> {
    let mut result = Estimate {
        log_error: value.log_error,
        log_unit: if value.log_value.is_finite() { value.log_value } else { 0.0 },
        points: value.points,
        ..Estimate::new(value.method, value.log_value, 0.0, faces.count(), order)
    };
    let conditional_order = if order == Order::Hessian { Order::Gradient } else { Order::Value };
    for given in 0..faces.dimension() {
        // 1. Condition on the coordinate. Both of its faces share the conditional correlation.
        let mut given_faces = vec![face_of(given, LOWER), face_of(given, UPPER)];
        given_faces.retain(|&face| faces.heights[face].is_finite());
        if given_faces.is_empty() {
            continue;
        }
        let conditional = Conditional::new(correlation, given);
        for face in given_faces {
            // 2. Integrate the rest, on fresh points. A forced method need not suit the conditional law.
            let mut settings = settings_at(faces.heights[face]).branch(face);
            settings.method = None;
            let other_faces = conditional.faces(correlation, faces, face);
            let others_hold = evaluate(&conditional.law, &other_faces, conditional_order, &settings)?;

            // 3. Multiply by the density at the face.
            add_derivatives(&mut result, face, faces.heights[face], &others_hold, &conditional.std);
        }
    }
    result.fill_hessian_diagonal(correlation, faces);
    Ok(result)
}

/// Computes anew the first derivatives whose errors are above the tolerance.
///
/// Near a correlation of 1, a sampled derivative comes from the few points in a thin layer. A conditional probability
/// is standardised anew, and has no such layer.
pub(super) fn sharpen(
    correlation: &Matrix,
    faces: &Faces,
    estimate: &mut Estimate,
    settings: &Settings,
    evaluate: Evaluator,
) -> Result<(), Error> {
    // The largest errors come first, since the largest derivative, and so the tolerance, may change with them.
    let mut by_error: Vec<usize> = faces.finite().collect();
    by_error.sort_by(|&a, &b| estimate.gradient_error[b].total_cmp(&estimate.gradient_error[a]));
    for face in by_error {
        let least = |(derivative, error): (&f64, &f64)| (derivative - error).max(0.0);
        let assured: Vec<f64> = estimate.gradient.iter().zip(&estimate.gradient_error).map(least).collect();
        let tolerance = SHARE_OF_TOLERANCE * gradient_tolerance(assured.iter(), settings);
        if estimate.gradient_error[face] <= tolerance || settings.must_stop() {
            break;
        }
        let log_scale = log_density(faces.heights[face]) - estimate.log_unit;
        let settings = to_tolerance(settings, tolerance.ln() + estimate.log_unit, faces.heights[face])
            .with_rel_tol(SHARE_OF_TOLERANCE * settings.gradient_tol)
            .branch(face);
        let conditional = Conditional::new(correlation, coordinate_of(face));
        let others_hold =
            evaluate(&conditional.law, &conditional.faces(correlation, faces, face), Order::Value, &settings)?;
        if (log_scale + others_hold.log_error).exp() < estimate.gradient_error[face] {
            add_derivatives(estimate, face, faces.heights[face], &others_hold, &conditional.std);
        }
    }
    Ok(())
}

/// The settings of a conditional probability whose derivative, at this height, may have the error exp(`log_tolerance`).
pub(super) fn to_tolerance(settings: &Settings, log_tolerance: f64, height: f64) -> Settings {
    let abs_tol = (log_tolerance - log_density(height)).min(0.0).exp();
    let mut settings = settings.clone().with_tolerances_times(0.0).with_gradient_tol(0.0).with_min_points(0);
    settings.method = None;
    settings.with_abs_tol(abs_tol)
}

/// Rough operations for conditioning on each of so many faces, if a point takes `point_cost`.
pub(super) fn cost(face_count: usize, point_cost: f64) -> f64 {
    let dimension = (face_count / 2) as f64;
    face_count as f64 * (FACTORISING_COST * dimension.powi(3) + TYPICAL_POINTS * point_cost)
}

/// Enters the derivative in one face, and its half of the mixed ones if `others_hold` has a gradient.
fn add_derivatives(result: &mut Estimate, face: usize, height: f64, others_hold: &Estimate, conditional_std: &[f64]) {
    let log_scale = log_density(height) - result.log_unit;
    result.gradient[face] = (log_scale + others_hold.log_value).exp();
    // A small conditional variance is a difference of numbers near 1, and has lost digits.
    let least_std = conditional_std.iter().copied().filter(|&std| std > 0.0).fold(1.0, f64::min);
    let rounding = f64::EPSILON * (1.0 + height * height - others_hold.log_value) / (least_std * least_std);
    result.gradient_error[face] = (log_scale + others_hold.log_error).exp() + result.gradient[face] * rounding.min(1.0);
    result.points += others_hold.points;

    // Each mixed derivative is reached from both of its faces: take the mean.
    let half_unit = 0.5 * (log_scale + others_hold.log_unit).exp();
    for other in 0..others_hold.gradient.len() {
        let std = conditional_std[coordinate_of(other)];
        if std > 0.0 {
            let scale = half_unit / std;
            let entry = result.hessian[face][other] + scale * others_hold.gradient[other];
            let error = result.hessian_error[face][other] + scale * others_hold.gradient_error[other];
            result.set_hessian(face, other, entry, error);
        }
    }
}

/// The distribution given one coordinate.
struct Conditional {
    /// The law, standardised anew.
    law: Law,
    /// The deviation that is left to each coordinate; 0 for the given one and its copies.
    std: Vec<f64>,
}

impl Conditional {
    fn new(correlation: &Matrix, given: usize) -> Self {
        let with_given = &correlation[given];
        let variances = with_given.iter().map(|r| (1.0 - r) * (1.0 + r));
        let std: Vec<f64> = variances.map(|v| if v > ZERO_VARIANCE { v.sqrt() } else { 0.0 }).collect();
        let covariance = |i: usize, j: usize| correlation[i][j] - with_given[i] * with_given[j];
        Self { law: Law::new(Matrix::correlation(&std, covariance)), std }
    }

    /// The heights h' when the given coordinate lies on its face `active`.
    fn faces(&self, correlation: &Matrix, faces: &Faces, active: usize) -> Faces {
        let given_value = outward(active) * faces.heights[active];
        let mut heights = Vec::with_capacity(faces.count());
        for other in 0..faces.count() {
            let r = outward(other) * correlation[coordinate_of(active)][coordinate_of(other)];
            let slack = faces.heights[other] - r * given_value;
            let std = self.std[coordinate_of(other)];
            // Of two copies of one face only the first has a derivative, or it would be counted twice.
            let is_earlier_copy = std == 0.0 && slack == 0.0 && other < active && r * outward(active) > 0.0;
            heights.push(if is_earlier_copy { f64::NEG_INFINITY } else { height(slack, std) });
        }
        Faces { heights }
    }
}
