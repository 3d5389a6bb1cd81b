//! Which scenarios are projected on in a round, and in what order: sepAll and sepGroup of Lodi et al. (2016),
//! section 4.1, and a third rule that starts with those last violated.
//!
//! Scenarios go to the threads in batches, since one lifted cut often cuts the point off from many sets,
//! which then need no projection. The batches do not depend on the threads, so neither does the result.

use super::master::Master;
use super::modes::ScaledScenario;
use super::strategy::{Cuts, Separation, Strategy};
use crate::tree::Node;
use std::collections::{HashMap, HashSet};

/// Scenarios looked at in one round at a fractional point. The paper found separating there (sepFrac)
/// too costly, so they are few.
const AT_FRACTIONAL_POINT: usize = 2;
/// Tasks in the first batch, if cuts are lifted: few, since the first cut may make the others needless.
const LIFTED_BATCH: usize = 2;
/// A big-M cut speaks of its own scenario alone, so a batch only limits the time between looks at the clock.
const BIG_M_BATCH: usize = 64;
/// The batch grows by this factor while it finds no violation.
const BATCH_GROWTH: usize = 2;

/// Scenarios that one thread goes through until one is violated: a group, or a single scenario.
pub(super) type Task = Vec<usize>;

/// What earlier rounds have shown about the scenarios.
pub(super) struct Schedule {
    strategy: Strategy,
    /// The scenarios, those that were last violated first.
    order: Vec<usize>,
    /// How many were violated in the last round at a whole point that found any.
    recently_violated: usize,
}

/// The tasks that are left in one round.
pub(super) struct Round {
    due: Vec<Task>,
    /// Done only if none of the others finds a violation.
    deferred: Vec<Task>,
    batch_size: usize,
}

impl Schedule {
    pub fn new(scenarios: usize, strategy: Strategy) -> Self {
        Self { strategy, order: (0..scenarios).collect(), recently_violated: 0 }
    }

    /// The round at a node's point.
    pub fn round(&self, master: &Master, scenarios: &[ScaledScenario<'_>], node: &Node<'_>) -> Round {
        // 1. The scenarios that ask something of the point in their present mode.
        let has_set = |&i: &usize| scenarios[i].set(master.mode(i, node.point)).is_some();
        let count = if node.is_leaf { usize::MAX } else { AT_FRACTIONAL_POINT };
        let chosen = self.order.iter().copied().filter(has_set).take(count);

        // 2. A task for each of them, or for each group.
        let mut due: Vec<Task> = Vec::new();
        let mut task_of_group = HashMap::new();
        for i in chosen {
            let group = scenarios[i].group.filter(|_| self.strategy.separation == Separation::ByGroup);
            let task = group.map_or(due.len(), |group| *task_of_group.entry(group).or_insert(due.len()));
            match due.get_mut(task) {
                Some(task) => task.push(i),
                None => due.push(vec![i]),
            }
        }

        // 3. All but those last violated may wait.
        let defers = self.strategy.separation == Separation::Recent && node.is_leaf && self.recently_violated > 0;
        let deferred = if defers { due.split_off(self.recently_violated.min(due.len())) } else { Vec::new() };
        let batch_size = if self.strategy.cuts == Cuts::BigM { BIG_M_BATCH } else { LIFTED_BATCH };
        Round { due, deferred, batch_size }
    }

    /// Takes the scenarios that a finished round has found violated.
    pub fn record(&mut self, violated: &HashSet<usize>, is_leaf: bool) {
        self.order.sort_by_key(|i| !violated.contains(i));
        if is_leaf && !violated.is_empty() {
            self.recently_violated = violated.len();
        }
    }
}

impl Round {
    /// `None` once the round is over.
    pub fn next_batch(&mut self, has_violation: bool) -> Option<Vec<Task>> {
        if self.due.is_empty() && !has_violation {
            self.due = std::mem::take(&mut self.deferred);
        }
        let size = self.batch_size.min(self.due.len());
        (size > 0).then(|| self.due.drain(..size).collect())
    }

    /// For after a batch without a violation.
    pub fn grow_batch(&mut self) {
        self.batch_size *= BATCH_GROWTH;
    }

    /// Drops the tasks with a scenario that is known to be violated.
    pub fn skip(&mut self, is_violated: impl Fn(usize) -> bool) {
        self.due.retain(|task| !task.iter().any(|&i| is_violated(i)));
    }
}
