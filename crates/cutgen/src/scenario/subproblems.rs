//! The two questions that the search puts to a scenario's set, in the master's variables:
//!
//! ```text
//! (PROJ)   is x̂ in the set, and if not, which half-space γᵀx ≤ β separates it?
//! (12)     βᵢ = max { γᵀx : x ∈ X ∩ Cᵢ }.
//! ```
//!
//! The names are those of Lodi et al. (2016). Of X only the ranges are used in (12), which gives a βᵢ
//! that is valid but may be higher. A set can be a user's, so its answers are checked.

use super::master::Master;
use super::modes::{Mode, ScaledScenario};
use super::sets::{HalfSpace, Verdict};
use crate::{Countdown, Error};
use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Asks the sets, from any thread, and counts the questions.
pub(super) struct Subproblems<'a> {
    pub master: &'a Master,
    pub scenarios: &'a [ScaledScenario<'a>],
    pub deadline: Countdown<'a>,
    /// That of the strategy.
    tolerance: f64,
    solved: AtomicUsize,
}

/// What a scenario's set says of a point that it does not accept, or that is on its edge.
pub(super) struct Violation {
    pub scenario: usize,
    pub mode: Mode,
    pub verdict: Verdict,
}

impl<'a> Subproblems<'a> {
    pub fn new(
        master: &'a Master,
        scenarios: &'a [ScaledScenario<'a>],
        tolerance: f64,
        deadline: Countdown<'a>,
    ) -> Self {
        Self { master, scenarios, deadline, tolerance, solved: AtomicUsize::new(0) }
    }

    pub fn solved(&self) -> usize {
        self.solved.load(Ordering::Relaxed)
    }

    /// (PROJ), for the set of one mode.
    pub fn separate(&self, scenario: usize, mode: Mode, point: &[f64]) -> Result<Verdict, Error> {
        let Some(set) = self.scenarios[scenario].set(mode) else { return Ok(Verdict::Inside) };
        self.solved.fetch_add(1, Ordering::Relaxed);
        let values: Vec<f64> = set.variables().iter().map(|&j| point[j]).collect();
        match set.separate(&values, self.tolerance)? {
            Verdict::Outside(cut) if !cut.is_well_formed(values.len()) => Err(Error::BadScenario {
                index: scenario,
                cause: "its set gave a NaN, or a vector of the wrong length",
            }),
            verdict => Ok(verdict),
        }
    }

    /// (12), for the normal set; −∞ if that is empty. `direction` is γ, and `cut` the half-space that it
    /// came from.
    pub fn support(&self, scenario: usize, direction: &[(usize, f64)], cut: &HalfSpace) -> Result<f64, Error> {
        let (normal, over_ranges) = self.split(scenario, direction);
        self.solved.fetch_add(1, Ordering::Relaxed);
        match self.scenarios[scenario].normal.lift(&cut.with_normal(normal))? {
            f64::NEG_INFINITY => Ok(f64::NEG_INFINITY),
            limit if limit.is_nan() => Err(Error::BadScenario { index: scenario, cause: "its set gave a NaN" }),
            limit => Ok(limit + over_ranges),
        }
    }

    /// About the least that [`Self::support`] can give, as far as that is known without a solve.
    pub fn attained(&self, scenario: usize, direction: &[(usize, f64)]) -> f64 {
        let (normal, over_ranges) = self.split(scenario, direction);
        Some(self.scenarios[scenario].normal.attained(&normal))
            .filter(|it| it.is_finite())
            .map_or(f64::NEG_INFINITY, |it| it + over_ranges)
    }

    /// The part of γ on the variables of a normal set, and what the ranges allow for the rest.
    fn split(&self, scenario: usize, direction: &[(usize, f64)]) -> (Vec<f64>, f64) {
        let variables = self.scenarios[scenario].normal.variables();
        let mut unconstrained: HashMap<usize, f64> = direction.iter().copied().collect();
        let normal = variables.iter().map(|j| unconstrained.remove(j).unwrap_or(0.0)).collect();
        let rest = direction.iter().filter(|(j, _)| unconstrained.contains_key(j));
        (normal, rest.map(|&(j, a)| self.master.variables[j].most(a)).sum())
    }
}
