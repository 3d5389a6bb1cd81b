//! Derivatives by Theorem 1 of van Ackooij et al. (2010): ∂P/∂h = φ(h) P(the rest holds | y = h).

use crate::estimate::{Estimate, Faces, Order, outward};
use crate::evaluate::evaluate;
use crate::gaussian::{correlation_of, height};
use crate::layout::Law;
use crate::matrix::{Matrix, ZERO_VARIANCE};
use crate::standard::log_density;
use crate::{Error, Settings};

/// Adds derivatives to `value`. Second ones come from the gradient of each conditional probability.
pub(crate) fn differentiate(
    correlation: &Matrix,
    faces: &Faces,
    value: &Estimate,
    order: Order,
    settings: &Settings,
) -> Result<Estimate, Error> {
    let size = faces.0.len();
    let mut result = Estimate {
        log_error: value.log_error,
        log_unit: if value.log_value.is_finite() { value.log_value } else { 0.0 },
        points: value.points,
        ..Estimate::new(value.method, value.log_value, 0.0, size, order)
    };
    let inner_order = if order == Order::Hessian { Order::Gradient } else { Order::Value };
    for given in 0..faces.dimension() {
        let own = [2 * given, 2 * given + 1].into_iter().filter(|&face| faces.0[face].is_finite());
        if own.clone().next().is_none() {
            continue;
        }
        let (law, std) = conditional_law(correlation, given);
        for face in own {
            let rest = conditional_faces(correlation, faces, face, &std);
            let mut settings = settings.branch(face);
            settings.method = None;
            let inner = evaluate(&law, &rest, inner_order, &settings)?;
            let log_scale = log_density(faces.0[face]) - result.log_unit;
            result.slope[face] = (log_scale + inner.log_value).exp();
            result.slope_error[face] = (log_scale + inner.log_error).exp();
            result.points += inner.points;
            // Each mixed derivative is reached from both of its faces: take the mean.
            let unit = 0.5 * (log_scale + inner.log_unit).exp();
            for other in (0..inner.slope.len()).filter(|other| std[other / 2] > 0.0) {
                let scale = unit / std[other / 2];
                let entry = result.curvature[face][other] + scale * inner.slope[other];
                let error = result.curvature_error[face][other] + scale * inner.slope_error[other];
                result.set_curvature(face, other, entry, error);
            }
        }
    }
    result.complete_curvature(correlation, faces);
    Ok(result)
}

/// The law given one coordinate, which keeps its place with a deviation of zero.
fn conditional_law(correlation: &Matrix, given: usize) -> (Law, Vec<f64>) {
    let r = &correlation[given];
    let variances = r.iter().map(|r| (1.0 - r) * (1.0 + r));
    let std: Vec<f64> = variances.map(|v| if v > ZERO_VARIANCE { v.sqrt() } else { 0.0 }).collect();
    (Law::new(correlation_of(&std, |i, j| correlation[i][j] - r[i] * r[j])), std)
}

fn conditional_faces(correlation: &Matrix, faces: &Faces, face: usize, std: &[f64]) -> Faces {
    let at = outward(face) * faces.0[face];
    let heights = faces.0.iter().enumerate().map(|(other, h)| {
        let r = outward(other) * correlation[face / 2][other / 2];
        let (room, std) = (h - r * at, std[other / 2]);
        // Of two copies of one face, only the first counts as binding.
        let shadows = std == 0.0 && room == 0.0 && other < face && r * outward(face) > 0.0;
        if shadows { f64::NEG_INFINITY } else { height(room, std) }
    });
    Faces(heights.collect())
}
