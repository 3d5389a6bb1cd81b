//! What is known about sets of scenarios, and the best choice of failing ones that this allows.
//!
//! The *value* v(S) of a set is the highest profit that its scenarios can all reach under one plan.
//! For a quantile above v(S) they are in conflict: one of them must fail. So
//!
//! ```text
//! quantile ≤ max over the failing sets F with P(F) ≤ risk of  min { v(S) : S known, S ∩ F = ∅ }
//! ```
//!
//! This takes the place of the master problem (7) of Lodi et al. (2016), and has no releases in it.

use super::covering::{Cover, hitting_set, unused_risk};
use super::problem::{ByNode, Problem};
use crate::ModelError;
use cutgen::Countdown;
use std::collections::{BTreeMap, BTreeSet};

/// What is known of v(S).
#[derive(Clone)]
pub(super) struct SetValue {
    /// It is at least this,
    pub attained: f64,
    /// and at most this.
    pub bound: f64,
    /// Releases on the paths of the set that reach `attained`.
    pub release: ByNode,
}

#[derive(Default)]
pub(super) struct Conflicts {
    /// Each set has its leaves in ascending order.
    pub sets: BTreeMap<Vec<usize>, SetValue>,
}

/// Scenarios to give up, and the profit that this leaves open.
pub(super) struct Selection {
    pub profit: f64,
    pub failing: BTreeSet<usize>,
}

struct RankedSet<'a> {
    value: f64,
    leaves: &'a [usize],
}

impl Conflicts {
    /// Adds to what is known about a set.
    pub fn record(&mut self, leaves: Vec<usize>, new: SetValue) {
        let known = self.sets.entry(leaves).or_insert_with(|| new.clone());
        if new.attained > known.attained {
            (known.attained, known.release) = (new.attained, new.release);
        }
        known.bound = known.bound.min(new.bound).max(known.attained);
    }

    /// The highest profit that no set rules out, if `value` gives v(S), and the leaves that fail
    /// for it. Nothing below `floor` is looked for. `None` if the time runs out.
    pub fn select(
        &self,
        problem: &Problem,
        risk: f64,
        floor: f64,
        value: fn(&SetValue) -> f64,
        deadline: Countdown<'_>,
    ) -> Result<Option<Selection>, ModelError> {
        // 1. Rank the sets, the poorest first.
        let mut ranked: Vec<RankedSet<'_>> =
            self.sets.iter().map(|(leaves, known)| RankedSet { value: value(known), leaves }).collect();
        ranked.sort_by(|a, b| a.value.total_cmp(&b.value));

        // 2. Bisect for the most of them, from the poorest on, that the risk allows to hit.
        let hit_first =
            |count: usize| hitting_set(problem, risk, ranked[..count].iter().map(|set| set.leaves).collect(), deadline);
        let mut possible = ranked.partition_point(|set| set.value <= floor);
        let mut failing = match hit_first(possible)? {
            Cover::By(leaves) => leaves,
            Cover::Impossible => return Ok(Some(Selection { profit: floor, failing: BTreeSet::new() })),
            Cover::Unknown => return Ok(None),
        };
        let mut impossible = ranked.len() + 1;
        while possible + 1 < impossible {
            let middle = (possible + impossible) / 2;
            match hit_first(middle)? {
                Cover::By(leaves) => (possible, failing) = (middle, leaves),
                Cover::Impossible => impossible = middle,
                Cover::Unknown => return Ok(None),
            }
        }

        // 3. Risk that is left goes to the poorest single scenarios.
        let mut unused = unused_risk(problem, risk, &failing);
        for set in &ranked {
            if let &[leaf] = set.leaves
                && problem.probabilities[leaf] <= unused
                && failing.len() + 1 < problem.leaves.len()
                && failing.insert(leaf)
            {
                unused -= problem.probabilities[leaf];
            }
        }
        Ok(Some(Selection {
            profit: ranked.get(possible).map_or(problem.scales.profit.upper, |set| set.value),
            failing,
        }))
    }

    /// The set of least attained value in which no scenario fails.
    pub fn poorest_without(&self, failing: &BTreeSet<usize>) -> Option<&Vec<usize>> {
        let intact = self.sets.iter().filter(|(leaves, _)| leaves.iter().all(|leaf| !failing.contains(leaf)));
        intact.min_by(|(_, a), (_, b)| a.attained.total_cmp(&b.attained)).map(|(leaves, _)| leaves)
    }

    /// The sets that seem to be worth at most `cutoff` but are not proven so. One with a subset that
    /// seems as poor is left out, since a proof for the subset serves both.
    pub fn unproven(&self, cutoff: f64) -> Vec<Vec<usize>> {
        let poor: Vec<(&Vec<usize>, &SetValue)> =
            self.sets.iter().filter(|(_, known)| known.attained <= cutoff).collect();
        let is_minimal = |leaves: &[usize]| {
            !poor.iter().any(|(other, _)| other.len() < leaves.len() && other.iter().all(|leaf| leaves.contains(leaf)))
        };
        let unproven = poor.iter().filter(|(leaves, known)| known.bound > cutoff && is_minimal(leaves));
        unproven.map(|(leaves, _)| leaves.to_vec()).collect()
    }
}
