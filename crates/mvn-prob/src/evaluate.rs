//! The driving loop: start each independent block, refine the worst, and multiply.

use crate::block::Progress;
use crate::estimate::{Estimate, Faces, Order, log_add};
use crate::layout::Law;
use crate::matrix::index_of_max;
use crate::standard::log_mass;
use crate::{Error, Method, Settings, conditioning};

pub(crate) fn evaluate(law: &Law, faces: &Faces, order: Order, settings: &Settings) -> Result<Estimate, Error> {
    let size = faces.0.len();
    let zero = |order| Estimate::at_most(Method::Univariate, f64::NEG_INFINITY, size, order);
    if faces.0.contains(&f64::NEG_INFINITY) {
        return Ok(zero(order));
    }
    let layout = law.layout(faces);
    let binding: Vec<Vec<usize>> = layout.parts.iter().map(|part| part.binding_faces(faces)).collect();
    let block_faces: Vec<Faces> = binding.iter().map(|own| Faces(own.iter().map(|&f| faces.0[f]).collect())).collect();
    if block_faces.iter().any(|own| log_least_marginal(own) == f64::NEG_INFINITY) {
        // A rectangle without width has no probability, but it does have derivatives.
        return match order {
            Order::Value => Ok(zero(order)),
            _ => conditioning::differentiate(law.correlation(), faces, &zero(Order::Value), order, settings),
        };
    }

    let mut blocks = Vec::with_capacity(binding.len());
    for (index, (part, own)) in layout.parts.iter().zip(&block_faces).enumerate() {
        blocks.push(part.block.start(own, order, &share_of(settings, index, binding.len()))?);
    }
    refine(&mut blocks, settings);

    let mut estimates = Vec::with_capacity(blocks.len());
    for ((block, part), own) in blocks.into_iter().zip(&layout.parts).zip(&block_faces) {
        let (mut estimate, correlation) = (block.estimate, &part.block.correlation);
        if order == Order::Hessian && matches!(estimate.method, Method::Separation | Method::Tilting) {
            let settings = settings.clone().with_max_points(estimate.points);
            estimate = conditioning::differentiate(correlation, own, &estimate, order, &settings)?;
        }
        estimate.complete_curvature(correlation, own);
        if !estimate.is_sound() {
            // Limits so far out that their squares overflow.
            estimate = Estimate::at_most(estimate.method, log_least_marginal(own), own.0.len(), order);
        }
        estimates.push(estimate);
    }
    Ok(multiply(&estimates, &binding, size, order))
}

/// The settings for one of `count` independent blocks: its own points, and its share of the tolerance.
pub(crate) fn share_of(settings: &Settings, index: usize, count: usize) -> Settings {
    let share = 1.0 / count as f64;
    settings.branch(index).with_abs_tol(settings.abs_tol * share).with_rel_tol(settings.rel_tol * share)
}

/// An upper bound on the log probability.
fn log_least_marginal(faces: &Faces) -> f64 {
    (0..faces.dimension()).map(|k| log_mass(faces.lower(k), faces.upper(k))).fold(0.0, f64::min)
}

/// Adds points to the block with the largest error until the product meets the tolerance.
pub(crate) fn refine(blocks: &mut [Progress<'_>], settings: &Settings) {
    let least = settings.min_points / blocks.len().max(1) as u64;
    for Progress { estimate, run } in blocks.iter_mut().filter(|block| block.estimate.points < least) {
        if let Some(run) = run {
            run.grow_to(least, settings);
            *estimate = run.estimate();
        }
    }
    loop {
        let (log_value, log_error) = log_product(blocks.iter().map(|block| &block.estimate));
        let log_tolerance = settings.log_tolerance(log_value);
        if log_error.is_nan() || log_error <= log_tolerance || settings.must_stop() {
            return;
        }
        let need = |block: &Progress<'_>| match &block.run {
            Some(run) if run.can_grow() => block.estimate.relative_error(),
            _ => -1.0,
        };
        let Some(worst) = index_of_max(blocks.iter().map(need)) else { return };
        let Progress { estimate, run: Some(run) } = &mut blocks[worst] else { return };
        if !run.can_grow() {
            return;
        }
        run.grow((log_error - log_tolerance).exp(), settings);
        *estimate = run.estimate();
    }
}

/// Logarithms of the product and of its error. Blocks have independent points, so their relative
/// errors add in squares.
fn log_product<'a>(estimates: impl Iterator<Item = &'a Estimate> + Clone) -> (f64, f64) {
    let log_value: f64 = estimates.clone().map(|e| e.log_value).sum();
    if log_value == f64::NEG_INFINITY {
        return (log_value, estimates.map(|e| log_add(e.log_value, e.log_error)).sum());
    }
    let spread = estimates.map(|e| e.relative_error().ln_1p().powi(2)).sum::<f64>().sqrt();
    (log_value, log_value + spread.exp_m1().ln())
}

/// The product of independent blocks. `binding` names the face of the whole for each face of a block.
pub(crate) fn multiply(estimates: &[Estimate], binding: &[Vec<usize>], size: usize, order: Order) -> Estimate {
    let (log_value, log_error) = log_product(estimates.iter());
    let largest = index_of_max(binding.iter().map(|own| own.len() as f64));
    let method = largest.map_or(Method::Univariate, |index| estimates[index].method);
    let points = estimates.iter().map(|e| e.points).sum();
    let mut total = Estimate { log_error, points, ..Estimate::new(method, log_value, 0.0, size, order) };
    if order == Order::Value || log_value == f64::NEG_INFINITY {
        return total;
    }
    let relative_error = total.relative_error();
    let error_of_others = |own: &Estimate| (relative_error.powi(2) - own.relative_error().powi(2)).max(0.0).sqrt();
    for (own, faces) in estimates.iter().zip(binding) {
        for (a, &face) in faces.iter().enumerate() {
            total.slope[face] = own.slope[a];
            total.slope_error[face] = own.slope_error[a] + own.slope[a] * error_of_others(own);
        }
    }
    if order == Order::Hessian {
        // Across blocks the second derivative is a product of first ones.
        for (a, b) in (0..size).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let (slope, error) = (&total.slope, &total.slope_error);
            let (value, error) = (slope[a] * slope[b], slope[a] * error[b] + slope[b] * error[a]);
            total.set_curvature(a, b, value, error);
        }
        for (own, faces) in estimates.iter().zip(binding) {
            let others = error_of_others(own);
            for (a, b) in (0..faces.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                let value = own.curvature[a][b];
                total.set_curvature(faces[a], faces[b], value, own.curvature_error[a][b] + value.abs() * others);
            }
        }
    }
    total
}
