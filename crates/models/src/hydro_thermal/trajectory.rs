//! The cheapest schedule of a unit with ramps, together with its outputs: subproblem (39) of Nowak (1996) under the rules
//! of [`super::ramps`], by dynamic programming over the tree.
//!
//! It is the recursion of [`super::schedule`] with the output, one of a few [`Levels`], as part of the state of a running
//! unit. With the weight π of a node n, the cost c of running there at the level b, and the price μ of reserve,
//!
//! ```text
//! F(n, a, age) = min over the levels b that can follow a of
//!                π(n) (c(n, b) − μ(n) min(limit, a + ramp up)) + Σ over children m of F(m, b, age + 1).
//! ```
//!
//! The limit is the range, or the shut-down limit if a child may rest. So beside the ages up to the minimum up time there
//! is one more, *leaving*, which has that limit and alone may be followed by a stop.
//!
//! A node's row of values has the ages of each level in turn, and then the states of rest.

use super::levels::Levels;
use super::schedule::Scheduler;
use std::ops::Range;

/// The cheapest way through the tree.
pub(super) struct Trajectory {
    pub cost: f64,
    /// By node: the index of the level, if the unit runs.
    pub levels: Vec<Option<usize>>,
}

/// The data of the formula.
#[derive(Clone, Copy)]
pub(super) struct Costs<'a> {
    pub weights: &'a [f64],
    /// c, with the levels of each node in turn.
    pub running: &'a [f64],
    /// μ by node; empty for none.
    pub reserve_prices: &'a [f64],
}

#[derive(Clone, Copy)]
enum State {
    /// The age is an index: 0 in the first period.
    Running { level: usize, age: usize },
    /// 0 if the unit has not run since before the root, and else the periods since it stopped.
    Resting(usize),
}

/// A state after a node, and its cost from that node on.
#[derive(Clone, Copy)]
struct Decision {
    cost: f64,
    next: State,
}

struct Recursion<'a> {
    scheduler: &'a Scheduler<'a>,
    levels: &'a Levels,
    costs: Costs<'a>,
    /// The index of the age *leaving*. The one before it has served the minimum time, and stays.
    leaving: usize,
    /// Where the states of rest begin in a row.
    resting: usize,
}

/// `f64::min` without its care for NaN, which keeps a loop from being vectorised.
#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

pub(super) fn cheapest(scheduler: &Scheduler<'_>, levels: &Levels, costs: Costs<'_>) -> Trajectory {
    let (tree, leaving) = (scheduler.tree, scheduler.last_on);
    let recursion = Recursion { scheduler, levels, costs, leaving, resting: levels.heights.len() * (leaving + 1) };
    let (nodes, states) = (tree.node_count(), recursion.resting + 1 + scheduler.rest_states());

    // 1. From the leaves up, add F of each node to its parent's row of `future`.
    let mut future = vec![0.0; nodes * states];
    let mut scratch = vec![0.0; recursion.resting + 2 * (leaving + 1)];
    for node in (0..nodes).rev() {
        let Some(parent) = tree.parent(node) else { break };
        let (earlier, rest) = future.split_at_mut(node * states);
        let (sums, after) = (&mut earlier[parent * states..][..states], &rest[..states]);
        recursion.add_running(node, after, sums, &mut scratch);
        recursion.add_resting(node, after, &mut sums[recursion.resting..]);
    }

    // 2. From the root down, follow the best decisions.
    let mut reached: Vec<Decision> = Vec::with_capacity(nodes);
    for node in 0..nodes {
        let before = tree.parent(node).map(|parent| reached[parent].next);
        reached.push(recursion.decide(node, before, &future[node * states..][..states]));
    }
    let level = |decision: &Decision| if let State::Running { level, .. } = decision.next { Some(level) } else { None };
    Trajectory { cost: reached[0].cost, levels: reached.iter().map(level).collect() }
}

impl Recursion<'_> {
    /// π c at each level.
    fn running_cost(&self, node: usize, level: usize) -> f64 {
        self.costs.weights[node] * self.costs.running[node * self.levels.heights.len() + level]
    }

    /// π μ min(limit, …), after the output `before`.
    fn reserve_income(&self, node: usize, before: Option<f64>, is_leaving: bool) -> f64 {
        let price = self.costs.reserve_prices.get(node).unwrap_or(&0.0);
        self.costs.weights[node] * price * self.levels.ramps.available(before, is_leaving)
    }

    /// Adds F(node, a, age) to `sums` for every level a and age. It is [`Self::decide`] for all at once.
    fn add_running(&self, node: usize, after: &[f64], sums: &mut [f64], scratch: &mut [f64]) {
        let (leaving, ages) = (self.leaving, self.leaving + 1);
        let (totals, rest) = scratch.split_at_mut(self.resting);
        let (beyond, best) = rest.split_at_mut(ages);

        // 1. The cost from here on, by the level and the age at this node.
        for (level, (totals, after)) in totals.chunks_exact_mut(ages).zip(after.chunks_exact(ages)).enumerate() {
            let cost = self.running_cost(node, level);
            totals.iter_mut().zip(after).for_each(|(total, after)| *total = cost + after);
            if level >= self.levels.at_stop {
                totals[leaving] = f64::INFINITY;
            }
        }
        let stopping = if self.scheduler.may_stop(node) { after[self.resting + 1] } else { f64::INFINITY };

        // 2. Its least over a window of levels that slides up. Below the pivot, `totals` has the least from each level
        //    up to the pivot, and `beyond` has that of the rest of the window. So each level is visited twice.
        let (mut pivot, mut end) = (0, 0);
        for ((window, &height), sums) in
            self.levels.next.iter().zip(&self.levels.heights).zip(sums.chunks_exact_mut(ages))
        {
            if window.start >= pivot {
                for level in (window.start..window.end - 1).rev() {
                    let (lower, higher) = totals[level * ages..][..2 * ages].split_at_mut(ages);
                    lower.iter_mut().zip(higher).for_each(|(lower, higher)| *lower = least(*lower, *higher));
                }
                (pivot, end) = (window.end, window.end);
                beyond.fill(f64::INFINITY);
            }
            for totals in totals[end * ages..window.end * ages].chunks_exact(ages) {
                beyond.iter_mut().zip(totals).for_each(|(beyond, total)| *beyond = least(*beyond, *total));
            }
            end = window.end;
            for ((best, below), beyond) in best.iter_mut().zip(&totals[window.start * ages..]).zip(&*beyond) {
                *best = least(*below, *beyond);
            }

            // 3. Each age leads to the next. Once the minimum time is served, the unit stays or is leaving.
            let income = self.reserve_income(node, Some(height), false);
            let served =
                least(best[leaving - 1] - income, best[leaving] - self.reserve_income(node, Some(height), true));
            let (young, old) = sums.split_at_mut(leaving.saturating_sub(2));
            young.iter_mut().zip(&best[1..]).for_each(|(sum, best)| *sum += best - income);
            let Some((is_leaving, staying)) = old.split_last_mut() else { continue };
            staying.iter_mut().for_each(|sum| *sum += served);
            *is_leaving += least(served, stopping);
        }
    }

    /// The same for the states of rest.
    fn add_resting(&self, node: usize, after: &[f64], sums: &mut [f64]) {
        let (once_started, weight) =
            (self.run(node, None, 0..self.levels.at_start, 0, after).cost, self.costs.weights[node]);
        let after = &after[self.resting..];
        sums[0] += self.start_or_rest(node, 0, once_started, after).0;
        self.scheduler.add_resting(weight, once_started, &after[1..], &mut sums[1..]);
    }

    /// The cost of a unit that has rested for `time`, and the time after the node if it goes on resting.
    fn start_or_rest(&self, node: usize, time: usize, once_started: f64, after: &[f64]) -> (f64, Option<usize>) {
        let next = if time == 0 { 0 } else { (time + 1).min(self.scheduler.rest_states()) };
        let start = self.scheduler.start_cost(node, time).map(|cost| once_started + self.costs.weights[node] * cost);
        match start {
            Some(cost) if cost < after[next] || self.scheduler.unit.must_run => (cost, None),
            _ => (after[next], Some(next)),
        }
    }

    /// The best of these levels for a unit that runs at this `age`, after the output `before`.
    fn run(&self, node: usize, before: Option<f64>, levels: Range<usize>, age: usize, after: &[f64]) -> Decision {
        let mut best = Decision { cost: f64::INFINITY, next: State::Running { level: levels.start, age } };
        let last_levels =
            if age + 1 == self.leaving { levels.start..levels.end.min(self.levels.at_stop) } else { 0..0 };
        for (age, levels) in [(age, levels), (self.leaving, last_levels)] {
            let income = self.reserve_income(node, before, age == self.leaving);
            for level in levels {
                let cost = self.running_cost(node, level) + after[level * (self.leaving + 1) + age] - income;
                if cost < best.cost {
                    best = Decision { cost, next: State::Running { level, age } };
                }
            }
        }
        best
    }

    /// The best decision at a node, after the state of its parent.
    fn decide(&self, node: usize, before: Option<State>, after: &[f64]) -> Decision {
        let levels = self.levels;
        let (output, window, age) = match (before, levels.ramps.initial) {
            (Some(State::Running { level, age }), _) => (levels.heights[level], levels.next[level].clone(), age),
            // The minimum time of the first run, and the ramps down from it, are in `may_stop`.
            (None, Some(initial)) => (initial, levels.first.clone(), self.leaving),
            _ => {
                let time = if let Some(State::Resting(time)) = before { time } else { 0 };
                let started = self.run(node, None, 0..levels.at_start, 0, after);
                let (cost, rest) = self.start_or_rest(node, time, started.cost, &after[self.resting..]);
                return Decision { cost, next: rest.map_or(started.next, State::Resting) };
            }
        };
        let running = self.run(node, Some(output), window, (age + 1).min(self.leaving - 1), after);
        let stopping = Decision { cost: after[self.resting + 1], next: State::Resting(1) };
        let may_stop = age == self.leaving && self.scheduler.may_stop(node);
        if may_stop && stopping.cost <= running.cost { stopping } else { running }
    }
}
