//! Dynamic programming on the slope of the value of water.
//!
//! The value of the level after a node is concave and piecewise linear. Trading at the node slides
//! two pieces into it, and its parent adds up its children's. Only two levels are kept of each
//! node: the one to raise the store to, and the one to lower it to.

use super::long_slopes::LongSlopes;
use super::problem::{Problem, RiseCost};

/// Along a path, a function with more pieces than this is changed in place.
const LONG: usize = 100;

/// The slope from the end of the piece before up to `end`.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub end: f64,
    pub slope: f64,
}

/// A concave function on the levels from `start` to the end of its last piece.
#[derive(Clone, Default)]
pub(super) struct Slopes {
    pub start: f64,
    pub pieces: Vec<Piece>,
}

impl Slopes {
    /// The level at which the first `count` pieces end.
    pub fn level(&self, count: usize) -> f64 {
        count.checked_sub(1).map_or(self.start, |last| self.pieces[last].end)
    }

    /// Turns the value after a node into `before` it, and gives the levels to raise and lower to.
    fn trade(&self, problem: &Problem<'_>, cost: RiseCost, weight: f64, before: &mut Self) -> [f64; 2] {
        // On a tie the plant stays as it is.
        let raise = self.pieces.partition_point(|piece| piece.slope > cost.slopes[1]);
        let lower = self.pieces.partition_point(|piece| piece.slope >= cost.slopes[0]);
        let [fall, rise] = problem.rises;
        before.start = (self.start - rise).max(0.0);
        before.pieces.clear();
        let mut reached = before.start;
        let mut push = |end: f64, slope: f64| {
            let end = end.min(problem.top);
            match before.pieces.last_mut() {
                Some(last) if end <= reached + problem.speck || last.slope == weight * slope => {
                    last.end = end.max(reached)
                }
                None if end <= reached => return,
                _ => before.pieces.push(Piece { end, slope: weight * slope }),
            }
            reached = end.max(reached);
        };
        self.pieces[..raise].iter().for_each(|piece| push(piece.end - rise, piece.slope));
        push(self.level(raise) - cost.kink, cost.slopes[1]);
        self.pieces[raise..lower].iter().for_each(|piece| push(piece.end - cost.kink, piece.slope));
        push(self.level(lower) - fall, cost.slopes[0]);
        self.pieces[lower..].iter().for_each(|piece| push(piece.end - fall, piece.slope));
        [self.level(raise), self.level(lower)]
    }

    /// The sum of two functions, on the levels that both allow.
    fn add(&self, other: &Self, speck: f64, sum: &mut Self) {
        sum.start = self.start.max(other.start);
        sum.pieces.clear();
        let (mut i, mut j) = (0, 0);
        while let (Some(a), Some(b)) = (self.pieces.get(i), other.pieces.get(j)) {
            let end = a.end.min(b.end);
            if end > sum.start {
                sum.pieces.push(Piece { end, slope: a.slope + b.slope });
            }
            i += usize::from(a.end <= end + speck);
            j += usize::from(b.end <= end + speck);
        }
    }
}

pub(super) fn levels(problem: &Problem<'_>) -> Vec<f64> {
    let tree = problem.tree;
    let mut targets = vec![[0.0; 2]; tree.node_count()];
    let at_leaf = Slopes { start: problem.storage.final_level, pieces: Vec::new() };
    // Depth first, so that only the sums along one path are alive, and those stay in the cache.
    let (mut sums, mut spare): (Vec<Slopes>, Vec<Slopes>) = (Vec::new(), Vec::new());
    let (mut traded, mut added) = (Slopes::default(), Slopes::default());
    // Each open node, and how many of its children are done.
    let mut path = vec![(0, 0)];
    let is_only_child = |node| tree.parent(node).is_some_and(|parent| tree.children(parent).len() == 1);
    while let Some(&(node, done)) = path.last() {
        if let Some(child) = tree.children(node).nth(done) {
            path.push((child, 0));
            continue;
        }
        if done == 1
            && is_only_child(node)
            && let Some(after) = sums.last_mut().filter(|after| after.pieces.len() > LONG)
        {
            let mut long = LongSlopes::new(after);
            while let Some((node, _)) = path.pop_if(|own| is_only_child(own.0)) {
                targets[node] = long.trade(problem, problem.rise_cost(node));
            }
            *after = long.flatten();
            path.last_mut().into_iter().for_each(|(_, done)| *done = 1);
            continue;
        }
        path.pop();
        let after = if done == 0 { None } else { sums.pop() };
        let weight = tree.conditional_probability(node);
        targets[node] = after.as_ref().unwrap_or(&at_leaf).trade(problem, problem.rise_cost(node), weight, &mut traded);
        spare.extend(after);
        let Some((_, siblings_done)) = path.last_mut() else { break };
        match sums.last_mut().filter(|_| *siblings_done > 0) {
            Some(sum) => {
                sum.add(&traded, problem.speck, &mut added);
                std::mem::swap(sum, &mut added);
            }
            None => sums.push(std::mem::replace(&mut traded, spare.pop().unwrap_or_default())),
        }
        *siblings_done += 1;
    }

    let mut levels = vec![0.0; targets.len()];
    for (node, [raise_to, lower_to]) in targets.into_iter().enumerate() {
        let before = problem.level_before(&levels, node);
        let wanted = (before + problem.rise_cost(node).kink).max(raise_to).min(lower_to);
        let reached = wanted.clamp(before + problem.rises[0], before + problem.rises[1]);
        // Rounding must not keep a leaf from its final level.
        levels[node] = if tree.is_leaf(node) || (wanted - reached).abs() <= problem.speck { wanted } else { reached };
    }
    levels
}
