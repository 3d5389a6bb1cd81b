//! The default method, apart for each price step in which the root may sell.
//!
//! All scenarios share that step. If some want one and some another, every pair of them is a conflict, and the
//! [search](super::search) would have to find them pair by pair. With the step fixed, each of them shows that alone.

use super::evaluation::profit_quantile;
use super::market::Market;
use super::outcome::{Found, ValleyProgress};
use super::problem::Problem;
use super::ranges::Ranges;
use super::search::Search;
use super::subtree::Subtree;
use crate::ModelError;
use crate::time::Overtime;
use std::borrow::Cow;

/// Each step costs a solve of every scenario, so more than so many stay together in runs.
const MOST_PARTS: usize = 4;

/// The problem with the root's market cut to each step that it can reach. Every plan is one of some part.
pub(super) fn parts(problem: &Problem) -> Vec<Cow<'_, Problem>> {
    let (root, market) = (Subtree::new(problem, &[0]), &problem.markets[0]);
    let most = Ranges::new(&root).most_energy(&root, 0);
    let reachable = &market.steps[..market.steps.partition_point(|step| step.from <= most)];
    if reachable.len() <= 1 || problem.leaves.len() == 1 {
        return vec![Cow::Borrowed(problem)];
    }
    let part = |steps: &[_]| {
        let mut part = problem.clone();
        part.markets[0] = Market { steps: steps.to_vec(), slope: market.slope };
        Cow::Owned(part)
    };
    reachable.chunks(reachable.len().div_ceil(MOST_PARTS)).map(part).collect()
}

/// Runs the search of each part, the most promising first. A later one need only beat the best plan so far.
pub(super) fn solve<'a>(
    problem: &Problem,
    searches: &mut [Search<'a>],
    risk: f64,
    gap: f64,
    time: &Overtime<'a>,
    observer: &mut dyn FnMut(ValleyProgress),
) -> Result<Found, ModelError> {
    let mut bounds: Vec<f64> = searches.iter_mut().map(|it| it.begin(risk, gap, time)).collect::<Result<_, _>>()?;
    let mut order: Vec<usize> = (0..searches.len()).collect();
    order.sort_by(|&a, &b| bounds[b].total_cmp(&bounds[a]));

    let (mut best, mut quantile) = (None, f64::NEG_INFINITY);
    for part in order {
        bounds[part] = f64::NEG_INFINITY;
        let of_others = bounds.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let observer = &mut |now: ValleyProgress| observer(ValleyProgress { bound: now.bound.max(of_others), ..now });
        let found = searches[part].run(quantile, time, observer)?;
        bounds[part] = found.bound;
        let reached = found.release.as_ref().map(|release| profit_quantile(problem, release, risk));
        if let Some(reached) = reached.filter(|&reached| reached > quantile) {
            (best, quantile) = (found.release, reached);
        }
    }
    Ok(Found { release: best, bound: bounds.into_iter().fold(f64::NEG_INFINITY, f64::max), work: None })
}
