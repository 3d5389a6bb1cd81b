//! Exact dynamic programming for the problem (49) to (55) of Nowak (1996). The method is not from the paper.
//!
//! Let Wₖ(L) be the expected profit after node k if it leaves the level L, and Vₖ(L) that from node k on if it finds L:
//!
//! ```text
//! Vₖ(L) = max over r of  Wₖ(L + r) − cₖ(r),      min_rise ≤ r ≤ max_rise,  0 ≤ L ≤ L_max,
//! Wₖ(L) = Σ p(c) V_c(L)                          over the children c, with their conditional probabilities p,
//! ```
//!
//! where cₖ is the cost of the rise r. At a leaf, W is defined at L_end only, or is linear if that is free. All these
//! functions are concave and piecewise linear, so the best rise follows from two or three thresholds,
//! and nothing else is kept of a node.

use super::long_slopes::LongSlopes;
use super::problem::Problem;
use super::slopes::{Piece, Slopes, Thresholds};
use super::watch::Watch;

/// Along a path, a function with more pieces than this, about one block, is changed in place instead of being copied.
const MAX_COPIED_PIECES: usize = 100;

/// The levels of an optimal plan, unless it is stopped.
pub(super) fn optimal_levels<const N: usize>(problem: &Problem<'_, N>, watch: Watch<'_>) -> Option<Vec<f64>> {
    let thresholds = BackwardPass::new(problem).run(watch)?;
    Some(forward_pass(problem, &thresholds))
}

/// A node on the path from the root to the current one.
#[derive(Clone, Copy)]
struct Visit {
    node: usize,
    finished_children: usize,
}

/// The walk from the leaves to the root. It goes depth first, so that only the functions along one path are alive, and
/// those stay in the cache. The path is a stack and no recursion, since a tree may be millions of nodes deep.
struct BackwardPass<'a, const N: usize> {
    problem: &'a Problem<'a, N>,
    thresholds: Vec<Thresholds<N>>,
    path: Vec<Visit>,
    /// For each node of the path that has a finished child, the sum over those children: its W so far.
    sums: Vec<Slopes>,
    /// W at a leaf.
    at_leaf: Slopes,
    /// p V of the node that was finished last.
    weighted_value: Slopes,
    /// Buffers to use again, so that the walk hardly allocates.
    scratch: Slopes,
    spare: Vec<Slopes>,
}

impl<'a, const N: usize> BackwardPass<'a, N> {
    fn new(problem: &'a Problem<'a, N>) -> Self {
        Self {
            problem,
            thresholds: vec![[0.0; N]; problem.tree.node_count()],
            path: vec![Visit { node: 0, finished_children: 0 }],
            sums: Vec::new(),
            at_leaf: Slopes { start: problem.site.storage.final_level, pieces: Vec::new() },
            weighted_value: Slopes::default(),
            scratch: Slopes::default(),
            spare: Vec::new(),
        }
    }

    /// The policy of every node.
    fn run(mut self, mut watch: Watch<'_>) -> Option<Vec<Thresholds<N>>> {
        while let Some(&visit) = self.path.last() {
            if let Some(child) = self.problem.tree.children(visit.node).nth(visit.finished_children) {
                self.path.push(Visit { node: child, finished_children: 0 });
            } else if self.starts_long_chain(visit) {
                self.finish_chain(&mut watch)?;
            } else if watch.says_stop(1) {
                return None;
            } else {
                self.finish_node(visit);
            }
        }
        Some(self.thresholds)
    }

    /// Whether a node whose children are finished lies on a path without branches, and has a W of many pieces.
    fn starts_long_chain(&self, visit: Visit) -> bool {
        visit.finished_children == 1
            && is_only_child(self.problem, visit.node)
            && self.sums.last().is_some_and(|sum| sum.pieces.len() > MAX_COPIED_PIECES)
    }

    /// Finishes the last node of the path.
    fn finish_node(&mut self, Visit { node, finished_children }: Visit) {
        let problem = self.problem;
        self.path.pop();

        // 1. Turn its W into p V.
        let sum = if finished_children == 0 { None } else { self.sums.pop() };
        if let (None, Some(slope)) = (&sum, problem.final_value()) {
            let store = problem.level_limits(node);
            self.at_leaf.start = store.lower;
            self.at_leaf.pieces.splice(.., [Piece { end: store.upper, slope }]);
        }
        self.thresholds[node] = sum.as_ref().unwrap_or(&self.at_leaf).trade(problem, node, &mut self.weighted_value);
        self.spare.extend(sum);

        // 2. Add that to the parent's W, which the first child starts.
        let Some(parent) = self.path.last_mut() else { return };
        match self.sums.last_mut() {
            Some(sum) if parent.finished_children > 0 => {
                sum.add(&self.weighted_value, problem.tolerance, &mut self.scratch);
                std::mem::swap(sum, &mut self.scratch);
            }
            _ => self.sums.push(std::mem::replace(&mut self.weighted_value, self.spare.pop().unwrap_or_default())),
        }
        parent.finished_children += 1;
    }

    /// Finishes the nodes at the end of the path for as long as each is an only child. Its V is its parent's W, so one
    /// function serves them all.
    fn finish_chain(&mut self, watch: &mut Watch<'_>) -> Option<()> {
        let problem = self.problem;
        let Some(sum) = self.sums.last_mut() else { return Some(()) };
        let mut value = LongSlopes::new(sum);
        while let Some(Visit { node, .. }) = self.path.pop_if(|visit| is_only_child(problem, visit.node)) {
            self.thresholds[node] = value.trade(problem, node);
            if watch.says_stop(1) {
                return None;
            }
        }
        *sum = value.into_slopes();
        if let Some(parent) = self.path.last_mut() {
            parent.finished_children = 1;
        }
        Some(())
    }
}

fn is_only_child<const N: usize>(problem: &Problem<'_, N>, node: usize) -> bool {
    problem.tree.parent(node).is_some_and(|parent| problem.tree.children(parent).len() == 1)
}

/// Follows the policy from the root down.
fn forward_pass<const N: usize>(problem: &Problem<'_, N>, thresholds: &[Thresholds<N>]) -> Vec<f64> {
    let mut levels = vec![0.0; thresholds.len()];
    for (node, thresholds) in thresholds.iter().enumerate() {
        let (before, cost) = (problem.level_before(&levels, node), problem.rise_cost(node));
        // Each piece of the cost is used as far as its threshold, if the level at its end is beyond that.
        let use_piece = |wanted: f64, piece: usize| wanted.max(before + cost.ends[piece]).min(thresholds[piece]);
        let wanted = (0..N - 1).rev().fold(thresholds[N - 1], use_piece);
        let reached = cost.nearest_reachable(before, wanted);
        // Rounding must not keep a node from its threshold, nor a leaf from its final level.
        let is_final = problem.tree.is_leaf(node) && problem.final_value().is_none();
        let is_reached = is_final || (wanted - reached).abs() <= problem.tolerance;
        levels[node] = if is_reached { wanted } else { reached };
    }
    levels
}
