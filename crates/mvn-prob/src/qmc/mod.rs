//! The randomised quasi-Monte Carlo methods, and the choice among them.

mod complement;
mod likely;
mod lines;
mod ordering;
mod points;
mod principal;
mod run;
mod separation;
mod tilting;

pub(crate) use lines::{Lines, Tie};
pub(crate) use points::derive_seed;
pub(crate) use principal::PrincipalFactor;
pub(crate) use run::Run;

use crate::block::Block;
use crate::estimate::{Faces, Order};
use crate::standard::cdf;
use crate::{Method, Settings};
use ordering::Stages;

/// Starts the forced method, or the one that a short pilot shows to be the most efficient.
pub(crate) fn start(block: &Block, faces: &Faces, order: Order, settings: &Settings) -> Run<'static> {
    let complement = || Run::start(complement::integrand(block, faces, order, settings), settings);
    let stages = || Stages::new(block.factor(), faces);
    let separation =
        |stages: &Stages, tilted| Run::start(separation::integrand(stages, tilted, order, settings), settings);
    match settings.method {
        Some(Method::Complement) => return complement(),
        Some(method) => return separation(&stages(), method == Method::Tilting),
        None => {}
    }
    let union_bound: f64 = faces.0.iter().map(|h| cdf(-h)).sum();
    // Separation misses rare failures that the complement counts face by face.
    if union_bound < 0.02 || (union_bound < 0.4 && faces.dimension() >= 16) {
        return complement();
    }
    let stages = stages();
    let mut best = separation(&stages, stages.log_guess() < -0.7);
    let pilot = best.estimate();
    let tolerance_met = pilot.log_error <= settings.log_tolerance(pilot.log_value);
    if pilot.log_value > -1.5 && (!tolerance_met || order == Order::Hessian) {
        let rival = complement();
        // The complement also has the cheaper Hessian.
        let allowance = if order == Order::Hessian { 3.0 } else { 0.0 };
        if rival.log_inefficiency() < best.log_inefficiency() + allowance {
            best = rival;
        }
    }
    best
}
