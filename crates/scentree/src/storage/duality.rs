//! An upper bound on the profit of any plan, by Lagrangian duality. The paper has none.
//!
//! Give the water balance of node k, (53) of Nowak (1996), the multiplier Pₖ πₖ, where π is a price of water. The
//! problem then falls apart into one choice of a rise r and one of a level L for each node:
//!
//! ```text
//! bound = π_root L_in + Σₖ Pₖ [ max over r of (πₖ r − cₖ(r)) + max over L of (Σ p(c) π_c − πₖ) L ],
//! ```
//!
//! where cₖ is the cost of a rise, and the inner sum is over the children c with their conditional probabilities p.
//! Any prices give a bound, so it does not rest on the plan being right. Those that support an optimal plan give its
//! objective.

use super::margins::Margins;
use super::problem::Problem;

/// Nodes that are less likely count as impossible. They add nothing, and dividing by their probability could overflow.
const NEGLIGIBLE_PROBABILITY: f64 = 1e-100;

/// The bound at prices of water that are chosen from the root down, within the ranges that `margins` allows.
pub(super) fn dual_bound<const N: usize>(problem: &Problem<'_, N>, margins: &Margins, probabilities: &[f64]) -> f64 {
    let tree = problem.tree;
    let needed_levels = problem.needed_levels();
    let mut prices: Vec<f64> = (0..tree.node_count()).map(|node| margins.water_value(node)).collect();
    let mut bound = prices[0] * problem.site.storage.initial;
    for (node, &probability) in probabilities.iter().enumerate() {
        if probability <= NEGLIGIBLE_PROBABILITY {
            continue;
        }
        // 1. Move the children's prices until they average to this one, as far as their ranges allow.
        let price = prices[node];
        let weight = |child: usize| tree.conditional_probability(child);
        let children = tree.children(node).filter(|&child| probability * weight(child) > NEGLIGIBLE_PROBABILITY);
        let onward = children.clone().map(|child| weight(child) * prices[child]).sum::<f64>();
        let mut reduced_cost = problem.final_value().filter(|_| tree.is_leaf(node)).unwrap_or(onward) - price;
        for child in children {
            let range = margins.price_range(child);
            let moved = (prices[child] - reduced_cost / weight(child)).min(range.upper).max(range.lower);
            reduced_cost += weight(child) * (moved - prices[child]);
            prices[child] = moved;
        }

        // 2. The best rise is at a kink or at a limit.
        let cost = problem.rise_cost(node);
        let mut from_rise = problem.profit(node, cost.min_rise) + price * cost.min_rise;
        for rise in cost.ends {
            from_rise = from_rise.max(problem.profit(node, rise) + price * rise);
        }

        // 3. The best level is at a limit. These limits, unlike the capacity, hold what the impossible branches demand.
        let levels = needed_levels[node];
        let from_level = (reduced_cost * levels.lower).max(reduced_cost * levels.upper);
        bound += probability * (from_rise + from_level);
    }
    bound
}
