//! A plant that cannot pump and generate at once.
//!
//! Doing both pays only at a negative price, where it makes the value of the level no longer concave. So a binary mₖ
//! chooses the mode at those nodes, and HiGHS proves the best choice:
//!
//! ```text
//! sₖ ≤ mₖ s_max,    wₖ ≤ (1 − mₖ) w_max    wherever λₖ < 0.
//! ```
//!
//! With the modes fixed, the recursion gives the exact flows and the water values.

use super::{PumpedStorage, StoragePlan, extensive};
use crate::ModelError;
use cutgen::Countdown;

/// The best plan with one mode at each node. `relaxed` is the best without that rule.
pub(super) fn solve(
    case: &PumpedStorage,
    relaxed: StoragePlan,
    deadline: Countdown<'_>,
) -> Result<StoragePlan, ModelError> {
    if relaxed.simultaneous_nodes().is_empty() {
        return Ok(relaxed);
    }
    // 1. Netting the two flows keeps every level, so there is a plan whatever the time.
    let efficiency = case.storage.efficiency;
    let mut best = in_modes(case, |node| relaxed.generate[node] > efficiency * relaxed.pump[node])?;

    // 2. The best modes.
    let mut bound = relaxed.bound;
    if !deadline.expired() {
        let modes = extensive::best_modes(case, deadline)?;
        bound = bound.min(modes.bound);
        // Within its tolerance, the solver may have used a mode that it did not choose.
        let found = modes.generates.and_then(|generates| in_modes(case, |node| generates[node]).ok());
        best = found.filter(|found| found.objective > best.objective).unwrap_or(best);
    }
    best.bound = bound.max(best.objective);
    Ok(best)
}

/// The best plan that, at a negative price, has only its turbine where it `generates` and else only its pump.
fn in_modes(case: &PumpedStorage, generates: impl Fn(usize) -> bool) -> Result<StoragePlan, scentree::Error> {
    let flow_limits = |node: usize| match (case.site().limits(node), case.price[node] < 0.0) {
        (limits, true) if generates(node) => (limits.generate_max, 0.0),
        (limits, true) => (0.0, limits.pump_max),
        (limits, false) => (limits.generate_max, limits.pump_max),
    };
    let mut conditions = case.conditions.clone();
    (conditions.generate_max, conditions.pump_max) = (0..case.price.len()).map(flow_limits).unzip();
    case.storage.under(&conditions).solve(&case.tree, &case.price)
}
