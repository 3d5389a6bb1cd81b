//! What is known about sets of scenarios, and the best choice of failing ones that this allows.

use super::ValleyModel;
use super::part::ByNode;
use crate::ModelError;
use solvers::{Highs, LinearProgram, Outcome};
use std::collections::{BTreeMap, BTreeSet};

/// Probabilities that sum to the risk but for rounding are within it.
pub(super) const RISK_SLACK: f64 = 1e-9;

/// The profit that some scenarios can all reach under one plan lies in this range.
#[derive(Clone)]
pub(super) struct Worth {
    pub found: f64,
    pub bound: f64,
    /// Releases on their paths that reach `found`.
    pub release: ByNode,
}

/// Sets of leaves in ascending order. To earn more than a set is worth, one of them must fail.
#[derive(Default)]
pub(super) struct Conflicts(pub BTreeMap<Vec<usize>, Worth>);

impl Conflicts {
    pub fn record(&mut self, leaves: Vec<usize>, worth: Worth) {
        let own = self.0.entry(leaves).or_insert_with(|| worth.clone());
        if worth.found > own.found {
            (own.found, own.release) = (worth.found, worth.release);
        }
        own.bound = own.bound.min(worth.bound).max(own.found);
    }

    /// The highest profit that no set rules out, each being worth `value`, and the leaves that fail
    /// for it. Nothing below `floor` is looked for.
    pub fn best(
        &self,
        model: &ValleyModel,
        risk: f64,
        floor: f64,
        value: fn(&Worth) -> f64,
    ) -> Result<(f64, BTreeSet<usize>), ModelError> {
        let mut sets: Vec<(f64, &[usize])> = self.0.iter().map(|(leaves, worth)| (value(worth), &leaves[..])).collect();
        sets.sort_by(|a, b| a.0.total_cmp(&b.0));
        let meets = |count: usize| hitting_set(model, risk, sets[..count].iter().map(|set| set.1).collect());
        let mut met = sets.partition_point(|set| set.0 <= floor);
        let Some(mut failing) = meets(met)? else { return Ok((floor, BTreeSet::new())) };
        let mut unmet = sets.len() + 1;
        while met + 1 < unmet {
            let middle = (met + unmet) / 2;
            match meets(middle)? {
                Some(own) => (met, failing) = (middle, own),
                None => unmet = middle,
            }
        }
        // Risk that is left goes to the scenarios that are worth least.
        let mut left = risk + RISK_SLACK - failing.iter().map(|&leaf| model.probabilities[leaf]).sum::<f64>();
        for (_, leaves) in &sets {
            if let &&[leaf] = leaves
                && model.probabilities[leaf] <= left
                && failing.len() + 1 < model.leaves.len()
                && failing.insert(leaf)
            {
                left -= model.probabilities[leaf];
            }
        }
        Ok((sets.get(met).map_or(model.scales.profit.1, |set| set.0), failing))
    }
}

/// Leaves that meet every set and have a probability within the risk, if there are any.
fn hitting_set(model: &ValleyModel, risk: f64, mut sets: Vec<&[usize]>) -> Result<Option<BTreeSet<usize>>, ModelError> {
    let mut chosen: BTreeSet<usize> = sets.iter().filter(|set| set.len() == 1).map(|set| set[0]).collect();
    let left = |chosen: &BTreeSet<usize>| {
        risk + RISK_SLACK - chosen.iter().map(|&leaf| model.probabilities[leaf]).sum::<f64>()
    };
    sets.retain(|set| !set.iter().any(|leaf| chosen.contains(leaf)));
    if left(&chosen) >= 0.0 && !sets.is_empty() {
        let leaves: Vec<usize> =
            sets.iter().flat_map(|set| set.iter().copied()).collect::<BTreeSet<_>>().into_iter().collect();
        let unit = leaves.iter().map(|&leaf| model.probabilities[leaf]).fold(1e-12, f64::max);
        let mut program = LinearProgram::default();
        leaves.iter().for_each(|&leaf| _ = program.add_integer(-model.probabilities[leaf] / unit, 0.0..=1.0));
        for set in sets {
            program.add_row(
                set.iter().filter_map(|leaf| Some((leaves.binary_search(leaf).ok()?, 1.0))),
                1.0..=f64::INFINITY,
            );
        }
        let solved = Highs::new(&program).and_then(|mut highs| highs.set_gap(0.0).and_then(|()| highs.solve(None)));
        let Outcome::Optimal { values, .. } = solved.map_err(cutgen::Error::from)? else {
            return Err(cutgen::Error::from(solvers::Error::Failed {
                solver: "HiGHS",
                action: "cover the sets of scenarios".into(),
            })
            .into());
        };
        chosen.extend(leaves.iter().zip(values).filter(|(_, value)| *value > 0.5).map(|(leaf, _)| leaf));
    }
    Ok((left(&chosen) >= 0.0 && chosen.len() < model.leaves.len()).then_some(chosen))
}
