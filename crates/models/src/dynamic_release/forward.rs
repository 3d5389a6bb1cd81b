//! The forward pass: what a given policy achieves.
//!
//! With πₜ(s) the probability of reaching the state s after stage t without having failed,
//!
//! ```text
//! πₜ(s′)      = Σₛ πₜ₋₁(s) P(s′ | s, xₜ(s))
//! profit      = Σₜ Σₛ πₜ₋₁(s) xₜ(s) (c l(s) + d)
//! release     = Σₜ Σₛ πₜ₋₁(s) xₜ(s)
//! probability = Σₛ π_T(s)
//! ```
//!
//! These are the sums over histories of Andrieu et al. (2010), Theorem 2 and section 5, with the
//! histories that end in one state taken together.

use super::lattice::Lattice;
use super::totals::{Releases, Table, Totals};
use crate::time::Overtime;

/// A state with less probability is not followed. It is at the rounding of a sum near 1.
const NEGLIGIBLE_MASS: f64 = 1e-15;

/// How the transitions are computed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Transitions {
    /// From the kernels on the grid, which is fast.
    Interpolated,
    /// From the normal distribution, for each state and cell.
    Exact,
}

pub(super) struct Evaluation {
    pub totals: Totals,
    /// π before each stage.
    pub masses: Vec<Table>,
}

impl Lattice {
    /// `None` if the time runs out.
    pub fn evaluate(&self, releases: &Releases, transitions: Transitions, time: &Overtime<'_>) -> Option<Evaluation> {
        let mut totals = Totals::default();
        let mut masses = Vec::with_capacity(self.stages.len());
        let mut current: Table = vec![vec![1.0]];
        for (t, releases) in releases.iter().enumerate() {
            time.go_on()?;
            let next = self.advance(t, releases, &current, transitions, &mut totals);
            masses.push(std::mem::replace(&mut current, next));
        }
        totals.probability = current.iter().flatten().sum();
        Some(Evaluation { totals, masses })
    }

    /// Adds the profit and the release of stage `t` to `totals`, and gives the masses after it.
    fn advance(
        &self,
        t: usize,
        releases: &Table,
        masses: &Table,
        transitions: Transitions,
        totals: &mut Totals,
    ) -> Table {
        let mut on_grid = self.post_decision_states(t);
        let mut next = self.states_after(t, 0.0);
        for (last_inflow, (masses, releases)) in masses.iter().zip(releases).enumerate() {
            let states = masses.iter().zip(releases).zip(&self.stages[t].levels);
            // Interpolation has negative weights, so a mass can be below 0.
            for ((&mass, release), &level) in states.filter(|((mass, _), _)| mass.abs() > NEGLIGIBLE_MASS) {
                totals.profit += mass * release * self.case.worth(level);
                totals.release += mass * release;
                if transitions == Transitions::Exact {
                    self.propagate_exactly(t, last_inflow, level - release, mass, &mut next);
                } else if let Some(stencil) = self.grid.locate(level - release) {
                    let near = on_grid[last_inflow][stencil.first..].iter_mut();
                    near.zip(stencil.weights()).for_each(|(sum, weight)| *sum += weight * mass);
                }
            }
        }
        match transitions {
            Transitions::Exact => next,
            Transitions::Interpolated => self.propagate(t, &on_grid),
        }
    }
}

/// The mean of a stage's values over the states that are reached.
pub(super) fn conditional_mean(values: &Table, masses: &Table) -> f64 {
    let sum: f64 = values.iter().flatten().zip(masses.iter().flatten()).map(|(value, mass)| value * mass).sum();
    sum / masses.iter().flatten().sum::<f64>().max(f64::MIN_POSITIVE)
}
