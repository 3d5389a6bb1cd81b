//! The best worst profit of many scenarios, by programs over the few that hold it down.
//!
//! ```text
//! 1. Solve a working set of the scenarios. Its bound holds for all of them.
//! 2. Let every other scenario release all that it can spare in its last period, and follow it through the true model.
//! 3. Those that fall short of the working set join it, the worst first. Go to 1.
//! ```

use super::global::{self, Bracket, Stopping};
use super::local::Candidate;
use super::problem::ByNode;
use super::subtree::Subtree;
use crate::ModelError;

/// So many scenarios are solved as one program.
const FEW: usize = 4;
/// The working set grows by at least so many scenarios, and by half once it is larger.
const LEAST_JOINING: usize = 2;
/// The others may fall short of it by this share of the tolerance.
const TOLERANCE_SHARE: f64 = 0.05;

/// As [`global::solve`].
pub(super) fn solve(subtree: &Subtree<'_>, guess: ByNode, stopping: Stopping<'_>) -> Result<Bracket, ModelError> {
    if subtree.ends.len() <= FEW {
        return global::solve(subtree, guess, stopping);
    }
    let problem = subtree.problem;
    let mut best = Candidate::new(subtree, guess.clone(), vec![1.0; subtree.ends.len()]);
    let (mut release, mut bound, mut aim) = (guess, problem.scales.profit.upper, stopping.target);
    // By their places among the ends, in ascending order.
    let (mut working, mut multipliers) = (Vec::new(), best.multipliers.clone());
    loop {
        // 2.
        let others = || (0..subtree.ends.len()).filter(|place| !working.contains(place));
        others().for_each(|place| release[subtree.ends[place]].fill(f64::INFINITY));
        let candidate = Candidate::new(subtree, release, multipliers.clone());
        release = candidate.release.clone();
        best = Candidate { multipliers, ..best.better(candidate) };

        // 3.
        let states = subtree.replay(&release);
        let profit = |place: usize| states[subtree.ends[place]].profit();
        let mut short: Vec<usize> = others().filter(|&place| profit(place) < aim).collect();
        if short.is_empty()
            || best.worst_profit >= stopping.target
            || bound <= stopping.cutoff
            || stopping.deadline.expired()
        {
            return Ok(Bracket { bound: bound.max(best.worst_profit), best });
        }
        short.sort_by(|&a, &b| profit(a).total_cmp(&profit(b)));
        short.truncate(LEAST_JOINING.max(working.len() / 2));
        working.append(&mut short);
        working.sort_unstable();

        // 1.
        let leaves: Vec<usize> = working.iter().map(|&place| subtree.nodes[subtree.ends[place]]).collect();
        let part = Subtree::below(problem, subtree.nodes[0], subtree.start.clone(), &leaves);
        let positions: Vec<usize> =
            part.nodes.iter().filter_map(|node| subtree.nodes.binary_search(node).ok()).collect();
        let solved =
            global::solve(&part, positions.iter().map(|&position| release[position].clone()).collect(), stopping)?;
        let reached = solved.best.worst_profit;
        bound = bound.min(solved.bound);
        aim = if reached >= stopping.target { stopping.target } else { reached - TOLERANCE_SHARE * stopping.tolerance };
        positions.into_iter().zip(solved.best.release).for_each(|(position, of_node)| release[position] = of_node);
        multipliers = vec![0.0; subtree.ends.len()];
        working.iter().zip(solved.best.multipliers).for_each(|(&place, multiplier)| multipliers[place] = multiplier);
    }
}
