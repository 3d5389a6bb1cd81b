//! Whether the risk allows one scenario of each of some sets to fail: a hitting set problem.
//!
//! ```text
//! minimise    Σ_i p_i z_i
//! subject to  Σ_{i in S} z_i ≥ 1 for each set S,    z_i ∈ {0, 1}
//! ```
//!
//! As in (3) of Lodi et al. (2016), scenario i fails if z_i = 1, and the sum may be at most the risk.

use super::problem::{LEAST_WEIGHT, Problem, RISK_ROUNDING};
use crate::ModelError;
use cutgen::Countdown;
use solvers::{Affine, Highs, LinearProgram, Outcome, VariableId};
use std::collections::{BTreeMap, BTreeSet};

/// What is left of the risk if these leaves fail.
pub(super) fn unused_risk(problem: &Problem, risk: f64, failing: &BTreeSet<usize>) -> f64 {
    risk + RISK_ROUNDING - failing.iter().map(|&leaf| problem.probabilities[leaf]).sum::<f64>()
}

/// Whether some sets can all be hit.
pub(super) enum Cover {
    /// By these leaves, which have a probability within the risk, and are never all leaves.
    By(BTreeSet<usize>),
    Impossible,
    /// The time ran out.
    Unknown,
}

pub(super) fn hitting_set(
    problem: &Problem,
    risk: f64,
    mut sets: Vec<&[usize]>,
    deadline: Countdown<'_>,
) -> Result<Cover, ModelError> {
    // A set of one leaves no choice.
    let mut failing: BTreeSet<usize> = sets.iter().filter(|set| set.len() == 1).map(|set| set[0]).collect();
    sets.retain(|set| !set.iter().any(|leaf| failing.contains(leaf)));
    if unused_risk(problem, risk, &failing) >= 0.0 && !sets.is_empty() {
        let least = least_probable_hitting_set(problem, &sets, deadline).map_err(cutgen::Error::from)?;
        let Some(least) = least else { return Ok(Cover::Unknown) };
        failing.extend(least);
    }
    let is_allowed = unused_risk(problem, risk, &failing) >= 0.0 && failing.len() < problem.leaves.len();
    Ok(if is_allowed { Cover::By(failing) } else { Cover::Impossible })
}

fn least_probable_hitting_set(
    problem: &Problem,
    sets: &[&[usize]],
    deadline: Countdown<'_>,
) -> Result<Option<Vec<usize>>, solvers::Error> {
    let leaves: BTreeSet<usize> = sets.iter().flat_map(|set| set.iter().copied()).collect();
    let scale = leaves.iter().map(|&leaf| problem.probabilities[leaf]).fold(LEAST_WEIGHT, f64::max);

    let mut program = LinearProgram::default();
    let fails: BTreeMap<usize, VariableId> = leaves
        .into_iter()
        .map(|leaf| (leaf, program.integer(-problem.probabilities[leaf] / scale, 0.0..=1.0)))
        .collect();
    for set in sets {
        program.constrain(set.iter().map(|leaf| fails[leaf]).sum::<Affine>(), 1.0..=f64::INFINITY);
    }

    let mut highs = Highs::new(&program)?;
    highs.set_gap(0.0)?;
    let Outcome::Optimal { values, .. } = deadline.solve(&mut highs)? else { return Ok(None) };
    Ok(Some(fails.into_iter().filter(|&(_, fails)| values[fails] > 0.5).map(|(leaf, _)| leaf).collect()))
}
