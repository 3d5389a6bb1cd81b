//! A checked valley, with what every method needs to know about it.

use super::case::Valley;
use super::interval::Interval;
use super::market::Market;
use super::river::River;
use scentree::Tree;

/// Probabilities that sum to the risk but for rounding are within it.
pub(super) const RISK_ROUNDING: f64 = 1e-9;
/// In a mean, a scenario of probability 0 counts this much, so that weights never sum to 0.
pub(super) const LEAST_WEIGHT: f64 = 1e-12;
/// For a relative gap, a profit counts as at least this share of [`Scales::money`], so that one of
/// 0 can be optimal.
const LEAST_PROFIT: f64 = 1e-3;

/// A value for each node and plant.
pub(super) type ByNode<T = f64> = Vec<Vec<T>>;

#[derive(Debug, Clone)]
pub(super) struct Problem {
    pub case: Valley,
    pub tree: Tree,
    pub river: River,
    /// In ascending order. A scenario is known by its leaf.
    pub leaves: Vec<usize>,
    /// Of each node, from the root.
    pub probabilities: Vec<f64>,
    /// At each node.
    pub markets: Vec<Market>,
    pub scales: Scales,
    /// The most that each plant's turbines can put to use.
    pub turbine_limits: ByNode,
    pub has_price_steps: bool,
}

/// Sizes that bring the numbers of every program near 1, and bounds on the profit.
#[derive(Debug, Clone, Default)]
pub(super) struct Scales {
    /// Of each plant's releases.
    pub water: Vec<f64>,
    /// Of the energy sold at a node.
    pub energy: f64,
    /// Of the profit.
    pub money: f64,
    /// No scenario's profit lies outside this.
    pub profit: Interval,
    /// The same from above for each leaf; ∞ at other nodes.
    pub most_profit: Vec<f64>,
}

impl Problem {
    /// The scales are still empty, since they are [measured](super::scaling::measure) on the problem.
    pub fn unscaled(case: Valley, tree: Tree, river: River, markets: Vec<Market>) -> Self {
        let (leaves, probabilities) = (tree.leaves().collect(), tree.probabilities());
        let has_price_steps = markets.iter().any(|market| market.steps.len() > 1);
        let (scales, turbine_limits) = (Scales::default(), Vec::new());
        let mut problem =
            Self { case, tree, river, leaves, probabilities, markets, scales, turbine_limits, has_price_steps };
        let at_node = |(node, market): (usize, &Market)| {
            let enough = market.most() - market.least() + problem.required_energy(node);
            problem.case.plants.iter().map(|plant| plant.useful_release(problem.hours(node), enough)).collect()
        };
        problem.turbine_limits = problem.markets.iter().enumerate().map(at_node).collect();
        problem
    }

    /// θ, the length of a node's period.
    pub fn hours(&self, node: usize) -> f64 {
        self.case.hours[self.tree.stage(node)]
    }

    /// f in (5b).
    pub fn inflow(&self, node: usize, plant: usize) -> f64 {
        self.case.nodes[node].inflow[plant]
    }

    /// q in (5d).
    pub fn least_level(&self, node: usize, plant: usize) -> f64 {
        let plant = &self.case.plants[plant];
        if self.tree.is_leaf(node) { plant.min.max(plant.final_min) } else { plant.min }
    }

    /// The size of the energy that has to be made at a node: d in (5f), and what idle plants use up.
    pub fn required_energy(&self, node: usize) -> f64 {
        let idle_loss: f64 = self.case.plants.iter().map(|plant| plant.idle_loss(self.hours(node))).sum();
        self.markets[node].least() + idle_loss
    }

    /// u in (5c), cut to what is of use at this node. Any release may be of use to a plant downstream.
    pub fn useful_release(&self, node: usize, plant: usize) -> f64 {
        if self.river.downstream[plant].is_some() { f64::INFINITY } else { self.turbine_limits[node][plant] }
    }

    /// The same for each plant.
    pub fn useful_releases(&self, node: usize) -> impl Iterator<Item = f64> {
        (0..self.case.plants.len()).map(move |plant| self.useful_release(node, plant))
    }

    /// The part of a release that goes through the turbines.
    pub fn turbined(&self, node: usize, plant: usize, release: f64) -> f64 {
        if self.river.downstream[plant].is_some() { release.min(self.turbine_limits[node][plant]) } else { release }
    }

    /// The weight of a scenario in a mean.
    pub fn weight(&self, leaf: usize) -> f64 {
        self.probabilities[leaf].max(LEAST_WEIGHT)
    }

    pub fn has_variable_head(&self) -> bool {
        self.case.plants.iter().any(|plant| plant.has_variable_head())
    }

    pub fn is_convex(&self) -> bool {
        !self.has_price_steps && !self.has_variable_head()
    }

    /// A relative gap at this profit, as an amount of money.
    pub fn absolute_gap(&self, gap: f64, profit: f64) -> f64 {
        gap * profit.abs().max(LEAST_PROFIT * self.scales.money)
    }

    /// The quantile sup { q : P(value ≥ q) ≥ 1 − risk } of section 3.1. Takes a value for each leaf.
    pub fn quantile(&self, values: impl Iterator<Item = f64>, risk: f64) -> f64 {
        let mut ascending: Vec<(f64, usize)> = values.zip(self.leaves.iter().copied()).collect();
        ascending.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let (mut quantile, mut probability_up_to) = (f64::NEG_INFINITY, 0.0);
        for (value, leaf) in ascending {
            quantile = value;
            probability_up_to += self.probabilities[leaf];
            if probability_up_to > risk + RISK_ROUNDING {
                break;
            }
        }
        quantile
    }
}
