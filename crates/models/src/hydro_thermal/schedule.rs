//! The cheapest on/off schedule of one unit: subproblem (39) of Nowak (1996), by dynamic programming
//! over the tree.
//!
//! With the weight π of a node n, the cost c of running there, and the unit's state s before it,
//!
//! ```text
//! F(n, s) = min over on and off, as the minimum times allow, of
//!           π(n) (c(n) if on, plus the start cost if it was off) + Σ over children m of F(m, next state)
//! ```
//!
//! A state is how long the unit has been on or off. Times count only as far as they matter, and no
//! further than the tree is deep. The time since before the root can be longer, so it has a state of its own:
//!
//! ```text
//! 0                      not switched since before the root
//! 1 ..= last_on          on for so many periods; the last may stop
//! first_off ..= last_off off for 1, 2, … periods
//! ```

use super::Unit;
use scentree::Tree;

const UNSWITCHED: usize = 0;
const JUST_STARTED: usize = 1;

/// The states of one unit.
pub(super) struct Scheduler<'a> {
    pub unit: &'a Unit,
    pub tree: &'a Tree,
    pub last_on: usize,
    /// The unit cannot switch before this stage.
    held_periods: usize,
    /// The cost of a start from each off state; ∞ if it is too early.
    start_costs: Vec<f64>,
}

pub(super) struct Schedule {
    pub cost: f64,
    /// Whether the unit runs, by node.
    pub on: Vec<bool>,
}

/// What the decision at one node depends on.
#[derive(Clone, Copy)]
struct NodeCosts<'a> {
    node: usize,
    /// π and c.
    weight: f64,
    running: f64,
    /// The sum of F over the children, by the state after the node.
    after: &'a [f64],
}

/// A decision at a node, as the state that it leads to, and its cost from there on.
struct Decision {
    cost: f64,
    next: usize,
}

impl<'a> Scheduler<'a> {
    pub fn new(unit: &'a Unit, tree: &'a Tree) -> Self {
        let stages = tree.stage_count();
        let longest_lag = unit.startup.last().map_or(0, |start| start.lag);
        let off_states = longest_lag.max(unit.time_down_minimum).clamp(1, stages);
        let start_cost = |time| if time < unit.time_down_minimum { f64::INFINITY } else { unit.start_cost(time) };
        let start_costs = (1..=off_states).map(start_cost).collect();
        Self {
            unit,
            tree,
            last_on: unit.time_up_minimum.clamp(1, stages),
            held_periods: unit.held_periods(),
            start_costs,
        }
    }

    /// Minimises the sum of `weights` × (start costs, and `running` where the unit is on).
    pub fn cheapest(&self, weights: &[f64], running: &[f64]) -> Schedule {
        let (nodes, states) = (weights.len(), self.last_off() + 1);

        // 1. From the leaves up, add F of each node to its parent's row of `future`.
        let mut future = vec![0.0; nodes * states];
        for node in (0..nodes).rev() {
            let Some(parent) = self.tree.parent(node) else { break };
            let (earlier, rest) = future.split_at_mut(node * states);
            let costs = NodeCosts { node, weight: weights[node], running: running[node], after: &rest[..states] };
            self.add_least_costs(costs, &mut earlier[parent * states..][..states]);
        }

        // 2. From the root down, follow the best decisions.
        let costs_at = |node: usize| {
            let after = &future[node * states..][..states];
            NodeCosts { node, weight: weights[node], running: running[node], after }
        };
        let mut reached = Vec::with_capacity(nodes);
        for node in 0..nodes {
            let state = self.tree.parent(node).map_or(UNSWITCHED, |parent| reached[parent]);
            reached.push(self.decide(costs_at(node), state).next);
        }
        let is_on = |&state: &usize| if state == UNSWITCHED { self.unit.unit_on_t0 } else { state <= self.last_on };
        Schedule { cost: self.decide(costs_at(0), UNSWITCHED).cost, on: reached.iter().map(is_on).collect() }
    }

    /// The number of states after a stop.
    pub fn rest_states(&self) -> usize {
        self.start_costs.len()
    }

    /// Whether the unit may rest at a node, if it has run for its minimum time.
    pub fn may_stop(&self, node: usize) -> bool {
        !self.unit.must_run && self.tree.stage(node) >= self.held_periods
    }

    /// The cost of a start at a node so many periods after a stop, or for 0 of the first since before the root. `None` if it
    /// is too early.
    pub fn start_cost(&self, node: usize, time_off: usize) -> Option<f64> {
        let stage = self.tree.stage(node);
        match time_off.checked_sub(1) {
            Some(state) => Some(self.start_costs[state]).filter(|cost| cost.is_finite()),
            None => {
                (stage >= self.held_periods).then(|| self.unit.start_cost(self.unit.time_down_t0.saturating_add(stage)))
            }
        }
    }

    /// Adds F to `sums` for each state after a stop: the unit starts, with `once_started` from there on, or rests.
    #[inline]
    pub fn add_resting(&self, weight: f64, once_started: f64, after: &[f64], sums: &mut [f64]) {
        // A start that is too early costs ∞, or NaN at a weight of 0, and loses.
        let start_or_rest = |start_cost: f64, resting: f64| {
            let starting = once_started + weight * start_cost;
            if starting < resting { starting } else { resting }
        };
        for ((sum, &start_cost), &resting) in sums.iter_mut().zip(&self.start_costs).zip(&after[1..]) {
            *sum += start_or_rest(start_cost, resting);
        }
        let last = self.start_costs.len() - 1;
        sums[last] += start_or_rest(self.start_costs[last], after[last]);
    }

    fn first_off(&self) -> usize {
        self.last_on + 1
    }

    fn last_off(&self) -> usize {
        self.last_on + self.start_costs.len()
    }

    /// Adds F(node, s) to `sums[s]` for every state s. It is [`Self::decide`] for each, in loops
    /// without branches, since this is the innermost work of both the dual and the search.
    fn add_least_costs(&self, costs: NodeCosts<'_>, sums: &mut [f64]) {
        let (last_on, first_off) = (self.last_on, self.first_off());
        let (after, on_cost) = (costs.after, costs.weight * costs.running);
        sums[UNSWITCHED] += self.decide(costs, UNSWITCHED).cost;

        // On: the unit has to go on until its minimum time has passed.
        for (sum, later) in sums[JUST_STARTED..last_on].iter_mut().zip(&after[JUST_STARTED + 1..]) {
            *sum += on_cost + later;
        }
        sums[last_on] += self.decide(costs, last_on).cost;

        self.add_resting(costs.weight, on_cost + after[JUST_STARTED], &after[first_off..], &mut sums[first_off..]);
    }

    /// The best decision at a node in one state. A tie goes to resting.
    // Inlined, a call with a known state keeps only its arm of the match.
    #[inline(always)]
    fn decide(&self, NodeCosts { node, weight, running, after }: NodeCosts<'_>, state: usize) -> Decision {
        let unit = self.unit;
        let run = |next: usize, start_cost: f64| {
            start_cost.is_finite().then(|| Decision { cost: weight * (running + start_cost) + after[next], next })
        };
        let rest = |next: usize| (!unit.must_run).then(|| Decision { cost: after[next], next });
        let (on, off) = match state {
            UNSWITCHED if unit.unit_on_t0 => {
                (run(UNSWITCHED, 0.0), rest(self.first_off()).filter(|_| self.may_stop(node)))
            }
            UNSWITCHED => (self.start_cost(node, 0).and_then(|cost| run(JUST_STARTED, cost)), rest(UNSWITCHED)),
            _ if state < self.last_on => (run(state + 1, 0.0), None),
            _ if state == self.last_on => (run(state, 0.0), rest(self.first_off())),
            _ => {
                (run(JUST_STARTED, self.start_costs[state - self.first_off()]), rest((state + 1).min(self.last_off())))
            }
        };
        match (on, off) {
            (Some(on), Some(off)) if on.cost < off.cost => on,
            (_, Some(off)) => off,
            (Some(on), None) => on,
            // A state that a unit which must run never reaches.
            (None, None) => Decision { cost: 0.0, next: state },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hydro_thermal::{CostPoint, Startup};
    use rand::{RngExt, SeedableRng};

    /// Follows each scenario, period by period.
    fn cost(unit: &Unit, tree: &Tree, running: &[f64], on: &[bool]) -> Option<f64> {
        let mut total = 0.0;
        for leaf in tree.leaves() {
            let (mut was_on, mut time) =
                (unit.unit_on_t0, if unit.unit_on_t0 { unit.time_up_t0 } else { unit.time_down_t0 });
            for node in tree.path(leaf) {
                let too_soon = time < if was_on { unit.time_up_minimum } else { unit.time_down_minimum };
                if (on[node] != was_on && too_soon) || (unit.must_run && !on[node]) {
                    return None;
                }
                let start = if was_on { 0.0 } else { unit.start_cost(time) };
                total += tree.probabilities()[leaf] * f64::from(on[node]) * (running[node] + start);
                (was_on, time) = (on[node], if on[node] == was_on { time + 1 } else { 1 });
            }
        }
        Some(total)
    }

    #[test]
    fn agrees_with_enumeration() {
        for seed in 0..1500 {
            let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
            let n: usize = random.random_range(1..10);
            let parents: Vec<_> =
                (0..n).map(|node| (node > 0).then(|| random.random_range(node.saturating_sub(2)..node))).collect();
            let tree = Tree::with_equal_probabilities(&parents).unwrap();
            let mut unit = Unit::new("", vec![CostPoint { mw: 1.0, cost: 0.0 }]);
            [unit.time_up_minimum, unit.time_down_minimum, unit.time_up_t0, unit.time_down_t0] =
                [(); 4].map(|()| random.random_range(0..5));
            (unit.unit_on_t0, unit.must_run) = (random.random_bool(0.5), random.random_bool(0.1));
            unit.startup = [2, 3, 7][..random.random_range(0..4)]
                .iter()
                .map(|&lag| Startup { lag, cost: random.random_range(0.0..3.0) })
                .collect();
            let running: Vec<f64> = (0..n).map(|_| random.random_range(-4.0..4.0)).collect();
            let patterns =
                (0..1 << n).map(|bits: usize| (0..n).map(|node| bits >> node & 1 == 1).collect::<Vec<bool>>());
            let best = patterns.filter_map(|on| cost(&unit, &tree, &running, &on)).reduce(f64::min);
            assert_eq!(best.is_some(), unit.check(0).is_ok(), "{seed}");
            if let Some(best) = best {
                let Schedule { cost: value, on } =
                    Scheduler::new(&unit, &tree).cheapest(&tree.probabilities(), &running);
                assert!(
                    (value - best).abs() < 1e-12 && (cost(&unit, &tree, &running, &on).unwrap() - best).abs() < 1e-12,
                    "{seed}"
                );
            }
        }
    }
}
