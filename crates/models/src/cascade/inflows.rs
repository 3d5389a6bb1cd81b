//! The joint law of the inflows, and of the levels that they add up to.

use super::Cascade;
use crate::process::gaussian;
use crate::{Correlation, ModelError};
use cutgen::Gaussian;
use mvn_prob::Filter;

/// Up to this many periods of each reservoir, and of all together, exact integration takes about as
/// long as sampling.
const LONGEST_EXACT: usize = 64;
const LARGEST_EXACT: usize = 256;

/// Both have their coordinates by reservoir and period.
pub(super) struct Laws {
    pub inflows: Gaussian,
    /// How far each level is from its expected value: the sum of the inflow's surprises so far.
    pub levels: Gaussian,
}

/// Each period's new surprises are correlated between reservoirs as the case says, and each
/// reservoir carries its own on through time. That is a valid law whatever the series are.
pub(super) fn laws(case: &Cascade) -> Result<Laws, ModelError> {
    let (periods, count) = (case.price.len(), case.reservoirs.len());
    let mut inflows = Vec::with_capacity(count);
    for (index, reservoir) in case.reservoirs.iter().enumerate() {
        inflows.push(reservoir.inflow.filter(&format!("reservoir[{index}].inflow"), periods)?);
    }
    if let Some(between) = &case.correlation {
        Correlation::check_between("correlation", between, count)?;
    }
    let between = case.correlation.as_deref().unwrap_or_default();
    let law =
        |mean: &[f64], filters: &[Filter]| Gaussian::filtered(mean, filters, between).map_err(cutgen::Error::from);

    let mean: Vec<f64> = case.reservoirs.iter().flat_map(|own| own.inflow.mean.iter().copied()).collect();
    let sums: Vec<Filter> = inflows.iter().cloned().map(Filter::summed).collect();
    let levels = law(&vec![0.0; mean.len()], &sums)?;
    Ok(Laws { inflows: law(&mean, &inflows)?, levels: if suits_a_matrix(case) { as_matrix(&levels)? } else { levels } })
}

/// Whether the methods for a covariance matrix are exact and quick. They are for two values that
/// depend on each other, and for a random walk.
fn suits_a_matrix(case: &Cascade) -> bool {
    let (periods, count) = (case.price.len(), case.reservoirs.len());
    let are_walks = case.reservoirs.iter().all(|own| own.inflow.correlation == Correlation::Independent);
    let is_exact = if case.correlation.is_some() { periods * count <= 2 } else { periods <= 2 || are_walks };
    is_exact && periods <= LONGEST_EXACT && periods * count <= LARGEST_EXACT
}

fn as_matrix(law: &Gaussian) -> Result<Gaussian, ModelError> {
    let std = law.std();
    let row = |i: usize| (0..std.len()).map(|j| std[i] * std[j] * law.correlation(i, j)).collect();
    gaussian(law.mean(), &(0..std.len()).map(row).collect::<Vec<_>>())
}
