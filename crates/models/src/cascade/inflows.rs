//! The joint law of the inflows, and of the levels that they add up to.

use super::Cascade;
use crate::process::gaussian;
use crate::{Correlation, ModelError};
use cutgen::Gaussian;
use mvn_prob::Filter;

/// Up to this many periods, a random walk is integrated exactly in less time than it is sampled.
const LONGEST_EXACT_WALK: usize = 64;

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

/// Whether the methods for a covariance matrix are the better ones. They are exact for one or two
/// periods and for random walks, and a short horizon leaves filters no structure to use.
fn suits_a_matrix(case: &Cascade) -> bool {
    let (periods, count) = (case.price.len(), case.reservoirs.len());
    let are_walks = case.correlation.is_none()
        && case.reservoirs.iter().all(|own| own.inflow.correlation == Correlation::Independent);
    periods * count <= mvn_prob::MAX_DIMENSION && (periods <= 2 || (are_walks && periods <= LONGEST_EXACT_WALK))
}

fn as_matrix(law: &Gaussian) -> Result<Gaussian, ModelError> {
    let std = law.std();
    let row = |i: usize| (0..std.len()).map(|j| std[i] * std[j] * law.correlation(i, j)).collect();
    gaussian(law.mean(), &(0..std.len()).map(row).collect::<Vec<_>>())
}
