//! The cheapest on/off schedule of one unit, by dynamic programming over the tree.

use super::Unit;
use scentree::Tree;

/// A unit's states between two periods: still as before the root, or on, or off, for so long.
/// Times count only as far as they matter, and no further than the tree is deep.
pub(super) struct Scheduler<'a> {
    unit: &'a Unit,
    tree: &'a Tree,
    /// States 1..=ups are on; the `start_costs.len()` after them are off.
    ups: usize,
    /// The cost of a start from each off state; ∞ if it is too early.
    start_costs: Vec<f64>,
}

const AS_BEFORE: usize = 0;

impl<'a> Scheduler<'a> {
    pub fn new(unit: &'a Unit, tree: &'a Tree) -> Self {
        let stages = tree.stage_count();
        let downs = unit.startup.last().map_or(0, |start| start.lag).max(unit.time_down_minimum).clamp(1, stages);
        let cost = |time| if time < unit.time_down_minimum { f64::INFINITY } else { unit.start_cost(time) };
        Self { unit, tree, ups: unit.time_up_minimum.clamp(1, stages), start_costs: (1..=downs).map(cost).collect() }
    }

    /// Minimises the sum of `weights` × (start costs, and `running` where the unit is on).
    pub fn cheapest(&self, weights: &[f64], running: &[f64]) -> (f64, Vec<bool>) {
        let (nodes, ups) = (weights.len(), self.ups);
        let (first_down, states) = (ups + 1, ups + 1 + self.start_costs.len());
        // The least cost below each node, by the state after it.
        let mut future = vec![0.0; nodes * states];
        let mut total = 0.0;
        for node in (0..nodes).rev() {
            let (above, own) = future.split_at_mut(node * states);
            let (after, on_cost) = (&own[..states], weights[node] * running[node]);
            let first = self.choice(node, AS_BEFORE, after, weights[node], running[node]).0;
            let Some(parent) = self.tree.parent(node) else {
                total = first;
                break;
            };
            let before = &mut above[parent * states..][..states];
            before[AS_BEFORE] += first;
            before[1..ups].iter_mut().zip(&after[2..]).for_each(|(before, after)| *before += on_cost + after);
            before[ups] += self.choice(node, ups, after, weights[node], running[node]).0;
            // Not min(): ∞ × 0 is NaN where a node cannot occur, and must lose.
            let started = on_cost + after[1];
            let lesser = |start: f64, rest: f64| {
                Some(started + weights[node] * start).filter(|cost| *cost < rest).unwrap_or(rest)
            };
            for ((before, &start), &rest) in
                before[first_down..].iter_mut().zip(&self.start_costs).zip(&after[first_down + 1..])
            {
                *before += lesser(start, rest);
            }
            before[states - 1] += lesser(self.start_costs[states - 1 - first_down], after[states - 1]);
        }

        let (mut on, mut reached) = (Vec::with_capacity(nodes), Vec::with_capacity(nodes));
        for node in 0..nodes {
            let state = self.tree.parent(node).map_or(AS_BEFORE, |parent| reached[parent]);
            let next = self.choice(node, state, &future[node * states..][..states], weights[node], running[node]).1;
            reached.push(next);
            on.push(if next == AS_BEFORE { self.unit.unit_on_t0 } else { next <= ups });
        }
        (total, on)
    }

    /// The least cost from a node on, and the state after it.
    fn choice(&self, node: usize, state: usize, after: &[f64], weight: f64, running: f64) -> (f64, usize) {
        let (unit, stage, first_down) = (self.unit, self.tree.stage(node), self.ups + 1);
        let run = |next: usize, start: f64| start.is_finite().then(|| (weight * (running + start) + after[next], next));
        let rest = |next: usize| (!unit.must_run).then(|| (after[next], next));
        let (on, off) = match state {
            AS_BEFORE if unit.unit_on_t0 => {
                (run(AS_BEFORE, 0.0), rest(first_down).filter(|_| unit.forced(stage).is_none()))
            }
            AS_BEFORE => {
                let start = unit.start_cost(unit.time_down_t0.saturating_add(stage));
                (run(1, start).filter(|_| unit.forced(stage) != Some(false)), rest(AS_BEFORE))
            }
            _ if state < self.ups => (run(state + 1, 0.0), None),
            _ if state == self.ups => (run(state, 0.0), rest(first_down)),
            _ => (run(1, self.start_costs[state - first_down]), rest((state + 1).min(after.len() - 1))),
        };
        match (on, off) {
            (Some(on), Some(off)) => {
                if on.0 < off.0 {
                    on
                } else {
                    off
                }
            }
            // A state that a unit which must run never reaches.
            _ => on.or(off).unwrap_or((0.0, state)),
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
                let (value, on) = Scheduler::new(&unit, &tree).cheapest(&tree.probabilities(), &running);
                assert!(
                    (value - best).abs() < 1e-12 && (cost(&unit, &tree, &running, &on).unwrap() - best).abs() < 1e-12,
                    "{seed}"
                );
            }
        }
    }
}
