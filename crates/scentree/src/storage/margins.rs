//! What a little more or less water is worth at each node of a plan: Nowak (1996), section 4.3.
//!
//! A node can absorb a surplus or a shortfall in the water that arrives in two ways:
//!
//! ```text
//! locally, by its turbine or pump:   gain = ± the slope of its cost                      (120), (121)
//!                                    step = the distance to the next kink or limit       (122), (123)
//! onward, by all its children c:     gain = Σ p(c) gain(c)                               (124), (125)
//!                                    step = min(the slack of its level, min step(c))     (126), (127)
//! ```
//!
//! It takes the way with the larger gain, as in step 3 of section 4.4. The gain is the paper's r, the step its d, and
//! the choice its b. The paper weights r by the probability of the node. Here it is given the node, with the
//! conditional probabilities p, so that deep and impossible branches keep their digits.

use super::problem::{Interval, Problem};

/// A small change in the water that arrives at a node.
#[derive(Clone, Copy)]
pub(super) enum Imbalance {
    /// More water, which has to be used.
    Surplus,
    /// Less water, which has to be made up.
    Shortfall,
}

impl Imbalance {
    pub const BOTH: [Self; 2] = [Self::Surplus, Self::Shortfall];

    /// The sign of the change.
    pub fn sign(self) -> f64 {
        match self {
            Self::Surplus => 1.0,
            Self::Shortfall => -1.0,
        }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Surplus => Self::Shortfall,
            Self::Shortfall => Self::Surplus,
        }
    }
}

/// One way of absorbing an imbalance.
#[derive(Clone, Copy)]
pub(super) struct Margin {
    /// The profit for each unit; −∞ if there is no way.
    pub gain: f64,
    /// The units for which that holds.
    pub max_step: f64,
}

const BLOCKED: Margin = Margin { gain: f64::NEG_INFINITY, max_step: 0.0 };

/// The margins of all nodes. Pairs are indexed by [`Imbalance`].
pub(super) struct Margins {
    /// The better of the local and the onward margin.
    best: Vec<[Margin; 2]>,
    /// Whether that is the local one.
    is_local: Vec<[bool; 2]>,
}

/// The margin of the node's turbine and pump, which leaves its level as it is.
#[inline]
pub(super) fn local_margin<const N: usize>(
    problem: &Problem<'_, N>,
    levels: &[f64],
    node: usize,
    imbalance: Imbalance,
) -> Margin {
    let rise = problem.rise(levels, node);
    let cost = problem.rise_cost(node);
    // A surplus lowers the rise and saves its cost, and a shortfall raises it.
    let mut margins = (0..N).map(|index| match imbalance {
        Imbalance::Surplus => Margin { gain: cost.slopes[N - 1 - index], max_step: rise - cost.start(N - 1 - index) },
        Imbalance::Shortfall => Margin { gain: -cost.slopes[index], max_step: cost.ends[index] - rise },
    });
    margins.find(|margin| margin.max_step > problem.tolerance).unwrap_or(BLOCKED)
}

impl Margins {
    /// Margins that have yet to be updated, children first.
    pub fn blank(nodes: usize) -> Self {
        Self { best: vec![[BLOCKED; 2]; nodes], is_local: vec![[true; 2]; nodes] }
    }

    pub fn new<const N: usize>(problem: &Problem<'_, N>, levels: &[f64]) -> Self {
        let mut margins = Self::blank(levels.len());
        for node in (0..levels.len()).rev() {
            margins.update(problem, levels, node);
        }
        margins
    }

    /// Whether the node absorbs an imbalance itself, which makes it a leaf of the subtree that a step moves.
    pub fn is_local(&self, node: usize, imbalance: Imbalance) -> bool {
        self.is_local[node][imbalance as usize]
    }

    /// The margin of changing the node's level and leaving the rest to all its children. After a leaf, only
    /// a free level can change.
    #[inline]
    pub fn onward_margin<const N: usize>(
        &self,
        problem: &Problem<'_, N>,
        levels: &[f64],
        node: usize,
        imbalance: Imbalance,
    ) -> Margin {
        let store = problem.level_limits(node);
        let level_slack = match imbalance {
            Imbalance::Surplus => store.upper - levels[node],
            Imbalance::Shortfall => levels[node] - store.lower,
        };
        let final_value = problem.final_value().filter(|_| problem.tree.is_leaf(node)).unwrap_or(0.0);
        let mut margin = Margin { gain: imbalance.sign() * final_value, max_step: level_slack };
        for child in problem.tree.children(node) {
            let of_child = self.best[child][imbalance as usize];
            margin.gain += problem.tree.conditional_probability(child) * of_child.gain;
            margin.max_step = margin.max_step.min(of_child.max_step);
        }
        if margin.max_step > problem.tolerance { margin } else { BLOCKED }
    }

    /// Chooses between the two ways at a node, whose children must be up to date.
    pub fn update<const N: usize>(&mut self, problem: &Problem<'_, N>, levels: &[f64], node: usize) {
        for imbalance in Imbalance::BOTH {
            let local = local_margin(problem, levels, node, imbalance);
            let onward = self.onward_margin(problem, levels, node, imbalance);
            let is_local = local.gain >= onward.gain;
            self.is_local[node][imbalance as usize] = is_local;
            self.best[node][imbalance as usize] = if is_local { local } else { onward };
        }
    }

    /// The prices of water that support the plan from this node on: from what a unit more would earn, to what a unit
    /// less would cost.
    pub fn price_range(&self, node: usize) -> Interval {
        let [surplus, shortfall] = self.best[node];
        Interval { lower: surplus.gain, upper: -shortfall.gain }
    }

    /// The first finite end of that range, or else 0.
    pub fn water_value(&self, node: usize) -> f64 {
        let Interval { lower, upper } = self.price_range(node);
        // Adding zero turns −0 into 0.
        [lower, upper].into_iter().find(|value| value.is_finite()).unwrap_or(0.0) + 0.0
    }
}
