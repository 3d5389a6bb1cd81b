//! Backward passes: the best policy for weights on the totals, and the slopes of a given policy.
//!
//! With weights α on the profit, λ on the probability and ν on the release, Bellman's recursion is
//!
//! ```text
//! V_T(k, l)  = λ                                                   on a path that has not failed
//! Vₜ₋₁(k, l) = max over x of  (α (c l + d) + ν) x + E[Vₜ | k, l − x]
//! ```
//!
//! for the last inflow k and the level l. A path that has failed is worth 0. The function of x is
//! not concave, so every local maximum on the grid is tried.

use super::grid::Grid;
use super::lattice::Lattice;
use super::totals::{Releases, Table, Total, Totals};
use crate::time::Overtime;
use rayon::prelude::*;

/// The releases that are allowed.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct ReleaseRange {
    pub least: f64,
    pub most: f64,
}

/// The solution of the recursion.
pub(super) struct BestPolicy {
    pub releases: Releases,
    /// V₀ with the interpolation errors added, so that no policy has a higher weighted sum.
    pub bound: f64,
}

/// A release and its value in the recursion.
#[derive(Clone, Copy)]
struct Choice {
    release: f64,
    value: f64,
}

impl Lattice {
    pub fn all_releases(&self) -> ReleaseRange {
        ReleaseRange { least: 0.0, most: self.case.release_max }
    }

    /// The policy with the highest weighted totals whose first release is in `first_range`. Like all passes, it
    /// gives `None` if the time runs out.
    pub fn best_policy(&self, weights: Totals, first_range: ReleaseRange, time: &Overtime<'_>) -> Option<BestPolicy> {
        let mut values = self.states_after(self.stages.len() - 1, weights.probability);
        let mut releases = Releases::new();
        for (t, stage) in self.stages.iter().enumerate().rev() {
            time.go_on()?;
            let range = if t == 0 { first_range } else { self.all_releases() };
            let choose_by_level = |future: &Vec<f64>| -> (Vec<f64>, Vec<f64>) {
                let choose = |&level: &f64| {
                    let worth = weights.profit * self.case.worth(level) + weights.release;
                    best_release(&self.grid, future, level, worth, range)
                };
                stage.levels.iter().map(choose).map(|choice| (choice.release, choice.value)).unzip()
            };
            let chosen: Table;
            (chosen, values) = self.expect(t, &values).par_iter().map(choose_by_level).unzip();
            releases.push(chosen);
        }
        releases.reverse();
        Some(BestPolicy { releases, bound: values[0][0] })
    }

    /// The derivative of one total in each release, given that its state is reached. Times the
    /// probability of the state, it is the gradient.
    pub fn slopes(&self, releases: &Releases, total: Total, time: &Overtime<'_>) -> Option<Vec<Table>> {
        let mut values = self.states_after(self.stages.len() - 1, Totals::AT_END[total]);
        let mut slopes = releases.clone();
        for (t, stage) in self.stages.iter().enumerate().rev() {
            time.go_on()?;
            let futures = self.expect(t, &values);
            values = releases[t].clone();
            for (last_inflow, future) in futures.iter().enumerate() {
                for (cell, &level) in stage.levels.iter().enumerate() {
                    let release = releases[t][last_inflow][cell];
                    let worth = Totals::per_release(&self.case, level)[total];
                    let later = self.grid.interpolate(future, level - release);
                    values[last_inflow][cell] = worth * release + later.value;
                    slopes[t][last_inflow][cell] = worth - later.slope;
                }
            }
        }
        Some(slopes)
    }
}

/// The global maximum of worth × release + future(level − release), with the error of interpolation
/// added to its value.
fn best_release(grid: &Grid, future: &[f64], level: f64, worth: f64, range: ReleaseRange) -> Choice {
    let choice =
        |release: f64| Choice { release, value: worth * release + grid.interpolate(future, level - release).value };
    let better = |best: Choice, other: Choice| if other.value > best.value { other } else { best };

    // 1. The ends of the range.
    let mut best = better(choice(range.least), choice(range.most));

    // 2. Each peak: between the middles of two steps, the gain from keeping more water turns negative.
    let lowest = grid.nearest_inner_point(level - range.most);
    let highest = grid.nearest_inner_point(level - range.least);
    let worth_of_step = worth * grid.step;
    for (offset, near) in future[lowest - 1..=highest + 1].windows(3).enumerate() {
        let gain_below = near[1] - near[0] - worth_of_step;
        let gain_above = near[2] - near[1] - worth_of_step;
        if gain_below > 0.0 && gain_above <= 0.0 {
            let peak = (lowest + offset) as f64 - 0.5 + gain_below / (gain_below - gain_above);
            best = better(best, choice((level - grid.origin - peak * grid.step).clamp(range.least, range.most)));
        }
    }
    Choice { value: best.value + grid.interpolation_error(future, level - best.release), ..best }
}
