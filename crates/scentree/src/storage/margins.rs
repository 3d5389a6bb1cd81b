//! What a little more or less water is worth at each node of a plan. These are the auxiliary
//! variables (120) to (127) of Nowak (1996), given the node rather than weighted by its probability,
//! so that deep and impossible branches keep their digits.

use super::problem::Problem;

/// Sides: getting rid of extra water, and making up for missing water.
pub(super) const MORE: usize = 0;
pub(super) const LESS: usize = 1;
pub(super) const SIGN: [f64; 2] = [1.0, -1.0];

/// One way of dealing with a change in the water that arrives.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    /// The profit for each unit; −∞ if there is no way.
    pub gain: f64,
    /// The units for which that holds.
    pub room: f64,
}

const NO_OFFER: Offer = Offer { gain: f64::NEG_INFINITY, room: 0.0 };

pub(super) struct Margins {
    /// For each node and side, the better of its own offer and that of its children.
    pub best: Vec<[Offer; 2]>,
    /// Whether that is its own, which makes it a leaf of the subtree that a step moves.
    pub is_own: Vec<[bool; 2]>,
}

/// The offer of the node's own turbine and pump, which leaves its level as it is.
pub(super) fn own_offer(problem: &Problem<'_>, levels: &[f64], node: usize, side: usize) -> Offer {
    let (rise, cost) = (levels[node] - problem.level_before(levels, node), problem.rise_cost(node));
    let (to_kink, to_end) = (SIGN[side] * (rise - cost.kink), SIGN[side] * (rise - problem.rises[side]));
    if to_kink > problem.speck {
        Offer { gain: SIGN[side] * cost.slopes[1 - side], room: to_kink }
    } else if to_end > problem.speck {
        Offer { gain: SIGN[side] * cost.slopes[side], room: to_end }
    } else {
        NO_OFFER
    }
}

impl Margins {
    pub fn blank(nodes: usize) -> Self {
        Self { best: vec![[NO_OFFER; 2]; nodes], is_own: vec![[true; 2]; nodes] }
    }

    pub fn new(problem: &Problem<'_>, levels: &[f64]) -> Self {
        let mut margins = Self::blank(levels.len());
        (0..levels.len()).rev().for_each(|node| margins.update(problem, levels, node));
        margins
    }

    /// The offer of changing the node's level and leaving the rest to all its children.
    pub fn onward_offer(&self, problem: &Problem<'_>, levels: &[f64], node: usize, side: usize) -> Offer {
        let mut offer = Offer { gain: 0.0, room: [problem.top - levels[node], levels[node]][side] };
        for child in problem.tree.children(node) {
            let own = self.best[child][side];
            offer = Offer {
                gain: offer.gain + problem.tree.conditional_probability(child) * own.gain,
                room: offer.room.min(own.room),
            };
        }
        if offer.room > problem.speck && !problem.tree.is_leaf(node) { offer } else { NO_OFFER }
    }

    /// The node's children must be up to date.
    pub fn update(&mut self, problem: &Problem<'_>, levels: &[f64], node: usize) {
        for side in [MORE, LESS] {
            let (own, onward) =
                (own_offer(problem, levels, node, side), self.onward_offer(problem, levels, node, side));
            self.is_own[node][side] = own.gain >= onward.gain;
            self.best[node][side] = if own.gain >= onward.gain { own } else { onward };
        }
    }

    /// The range of the prices of water that support the plan from this node on.
    fn range(&self, node: usize) -> (f64, f64) {
        (self.best[node][MORE].gain, -self.best[node][LESS].gain)
    }

    pub fn water_value(&self, node: usize) -> f64 {
        let (least, most) = self.range(node);
        [least, most].into_iter().find(|value| value.is_finite()).unwrap_or(0.0) + 0.0
    }
}

/// The Lagrangian at prices of water chosen from the root down. Any prices give a bound, so it does
/// not rest on the plan being right; those that support an optimal plan give its objective.
pub(super) fn dual_bound(problem: &Problem<'_>, margins: &Margins, probabilities: &[f64]) -> f64 {
    let (tree, steps) = (problem.tree, problem.steps_to_leaf());
    let mut prices: Vec<f64> = (0..tree.node_count()).map(|node| margins.water_value(node)).collect();
    let mut bound = prices[0] * problem.storage.initial;
    for (node, probability) in probabilities.iter().enumerate().filter(|(_, probability)| **probability > 1e-100) {
        let price = prices[node];
        let possible = tree
            .children(node)
            .map(|child| (child, tree.conditional_probability(child)))
            .filter(|child| probability * child.1 > 1e-100);
        // The children's prices should average to this one, as far as their ranges allow.
        let mut excess = possible.clone().map(|(child, weight)| weight * prices[child]).sum::<f64>() - price;
        for (child, weight) in possible {
            let (least, most) = margins.range(child);
            let moved = (prices[child] - excess / weight).min(most).max(least);
            excess += weight * (moved - prices[child]);
            prices[child] = moved;
        }
        let rises = [problem.rises[0], problem.rise_cost(node).kink, problem.rises[1]];
        let traded =
            rises.into_iter().map(|rise| problem.profit(node, rise) + price * rise).fold(f64::NEG_INFINITY, f64::max);
        // These limits, unlike the capacity, hold what the impossible branches demand.
        let (least, most) = problem.level_range(steps[node]);
        bound += probability * (traded + (excess * least).max(excess * most));
    }
    bound
}
