//! From a half-space γᵀx ≤ β that holds one scenario's set to a family of cuts for the master (Lodi et al.
//! 2016, section 4.1). What is needed is a *cap*, a limit on γᵀx that holds for every plan:
//!
//! ```text
//! big M           the greatest γᵀx within the master's ranges,
//! lifted          β_{p+1}, where β₁ ≤ β₂ ≤ … are the limits (12) of all scenarios and p = ⌊αk⌋,
//! recovery mode   the greater of β and the limit (12) of the same scenario's normal set.
//! ```
//!
//! At most p scenarios fail, so one of the first p + 1 holds. For unequal probabilities, β_{p+1} is the
//! least limit such that the scenarios at or below it cannot all fail. The last line is not in the paper:
//! a scenario is always in one of its two modes.
//!
//! Only the limits below the cap enter a cut. So the scenarios are taken in the order of what their known points attain,
//! and the rest are left out once that is above the cap so far. The paper solves (12) for all.

use super::family::{ConditionalLimit, CutFamily};
use super::modes::{Mode, ScaledScenario};
use super::sets::HalfSpace;
use super::strategy::Cuts;
use super::subproblems::Subproblems;
use crate::Error;
use rayon::prelude::*;

/// Scenarios whose limits are found together. The batches do not depend on the threads, so neither does the result.
const BATCH: usize = 4;
/// The same where nothing is known of the scenarios, and a batch only limits the time between looks at the clock.
const BLIND_BATCH: usize = 64;

/// A scenario's βᵢ and pᵢ.
#[derive(Clone, Copy)]
struct WeightedLimit {
    limit: f64,
    probability: f64,
}

/// What follows from a half-space that holds the set of one scenario's mode.
pub(super) fn family_of_cut(
    subproblems: &Subproblems<'_>,
    kind: Cuts,
    scenario: usize,
    mode: Mode,
    cut: &HalfSpace,
) -> Result<CutFamily, Error> {
    let variables = subproblems.scenarios[scenario].set(mode).map_or(&[][..], |set| set.variables());
    let cut = cut.normalised();
    let direction = nonzero_terms(variables.iter().copied(), &cut);
    let cap = match (kind, mode) {
        (Cuts::BigM, _) => f64::INFINITY,
        (_, Mode::Recovery) => subproblems.support(scenario, &direction, &cut)?.max(cut.limit),
        (_, Mode::Normal) => return lift(subproblems, direction, &cut, Some(scenario)),
    };
    let limit = ConditionalLimit { indicator: subproblems.master.indicator(scenario), mode, limit: cut.limit };
    capped_by_ranges(subproblems, direction, cap, vec![limit])
}

/// Lifts γ = c: no plan beats the quantile of the scenarios' separate optima. This is not in the paper.
/// `None` if that gives no finite cap.
pub(super) fn family_of_objective(subproblems: &Subproblems<'_>) -> Result<Option<CutFamily>, Error> {
    let gains = subproblems.master.variables.iter().map(|variable| variable.gain).collect();
    let objective = HalfSpace::new(gains, 0.0).normalised();
    match lift(subproblems, nonzero_terms(0.., &objective), &objective, None) {
        Err(Error::InfiniteRange { .. }) => Ok(None),
        lifted => lifted.map(Some),
    }
}

/// γ in the master's variables, given the master's index of each entry of the normal.
fn nonzero_terms(variables: impl Iterator<Item = usize>, cut: &HalfSpace) -> Vec<(usize, f64)> {
    variables.zip(cut.normal.iter().copied()).filter(|&(_, coefficient)| coefficient != 0.0).collect()
}

/// Bounds γᵀx in every scenario. The limit in the `source` of the cut is known already.
fn lift(
    subproblems: &Subproblems<'_>,
    direction: Vec<(usize, f64)>,
    cut: &HalfSpace,
    source: Option<usize>,
) -> Result<CutFamily, Error> {
    let Subproblems { master, scenarios, .. } = *subproblems;

    // 1. The βᵢ of (12). One that is left out counts as ∞, which is always valid.
    let unknown =
        |scenario: &ScaledScenario<'_>| WeightedLimit { limit: f64::INFINITY, probability: scenario.probability };
    let mut limits: Vec<WeightedLimit> = scenarios.iter().map(unknown).collect();
    source.inspect(|&i| limits[i].limit = cut.limit);
    let others = (0..scenarios.len()).filter(|&i| source != Some(i));
    let mut waiting: Vec<(f64, usize)> = others.map(|i| (subproblems.attained(i, &direction), i)).collect();
    waiting.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    while let Some(&(attained, _)) = waiting.last()
        && (attained.is_infinite() || attained < quantile(limits.clone(), master.allowed_risk))
        && !subproblems.deadline.expired()
    {
        let batch =
            waiting.split_off(waiting.len().saturating_sub(if attained.is_finite() { BATCH } else { BLIND_BATCH }));
        let found = batch.into_par_iter().map(|(_, i)| Ok((i, subproblems.support(i, &direction, cut)?)));
        found.collect::<Result<Vec<_>, Error>>()?.into_iter().for_each(|(i, limit)| limits[i].limit = limit);
    }

    // 2. β_{p+1}. It is −∞ if more sets are empty than may fail.
    let cap = quantile(limits.clone(), master.allowed_risk);
    if cap == f64::NEG_INFINITY {
        return Ok(CutFamily::infeasible());
    }

    // 3. Each finite βᵢ holds while zᵢ = 0. An empty set is dealt with when it is next projected on.
    let conditional = |(i, &WeightedLimit { limit, .. }): (usize, &WeightedLimit)| {
        limit.is_finite().then(|| ConditionalLimit { indicator: master.indicator(i), mode: Mode::Normal, limit })
    };
    capped_by_ranges(subproblems, direction, cap, limits.iter().enumerate().filter_map(conditional).collect())
}

/// The family, with its cap lowered to what the ranges allow. Fails if it is infinite even then.
fn capped_by_ranges(
    subproblems: &Subproblems<'_>,
    direction: Vec<(usize, f64)>,
    cap: f64,
    limits: Vec<ConditionalLimit>,
) -> Result<CutFamily, Error> {
    let most = |&(j, a): &(usize, f64)| subproblems.master.variables[j].most(a);
    let cap = cap.min(direction.iter().map(most).sum());
    match direction.iter().find(|term| most(term).is_infinite()) {
        // With more time, the limits that are missing might have given a cap.
        Some(_) if cap.is_infinite() && subproblems.deadline.expired() => {
            Ok(CutFamily::new(Vec::new(), 0.0, Vec::new()))
        }
        Some(&(index, _)) if cap.is_infinite() => Err(Error::InfiniteRange { index }),
        _ => Ok(CutFamily::new(direction, cap, limits)),
    }
}

/// β_{p+1}, for any probabilities.
fn quantile(mut limits: Vec<WeightedLimit>, allowed_risk: f64) -> f64 {
    limits.sort_by(|a, b| a.limit.total_cmp(&b.limit));
    let mut sum = 0.0;
    for WeightedLimit { limit, probability } in limits {
        sum += probability;
        if sum > allowed_risk {
            return limit;
        }
    }
    f64::INFINITY
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantile_weighs_scenarios() {
        let limits =
            [(3.0, 0.5), (1.0, 0.125), (2.0, 0.375)].map(|(limit, probability)| WeightedLimit { limit, probability });
        assert_eq!([0.1, 0.125, 0.5].map(|allowed| quantile(limits.to_vec(), allowed)), [1.0, 2.0, 3.0]);
    }
}
