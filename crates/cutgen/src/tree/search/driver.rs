//! Branch-and-bound (Land and Doig 1960): the node of highest bound comes first, and dives look for plans.
//!
//! A *dive* follows the better child of each branching until both children are closed. A node is
//! *closed* once it is infeasible, or
//!
//! ```text
//! its bound ≤ cutoff = objective of the best plan + gap.
//! ```

use super::ends::{Extent, Found, OpenRoot, Start};
use super::state::{Purpose, Search};
use super::subproblem::{BranchingPoint, OpenNode, Origin, Subproblem};
use crate::settings::Limits;
use crate::tree::Separator;
use crate::tree::branching::Candidate;
use crate::{Error, Progress, Status};
use solvers::LinearProgram;

/// Once there is a plan, one node in this many tries to round its optimum to a better one. Each try
/// costs the rounds of a leaf.
const ROUNDING_PERIOD: usize = 64;
/// Once there is a plan, dives may take one node in this many, since they seldom lower the bound.
const DIVE_PERIOD: usize = 5;
/// In a tree with more nodes than this, local search takes turns with branching. A smaller one is
/// soon finished without it.
const SMALL_TREE: usize = 80;

/// Maximises the program's objective over the points that the separator accepts.
pub(crate) fn search<S: Separator>(
    program: &LinearProgram,
    separator: &mut S,
    limits: Limits<'_>,
    start: Start<S::Evidence>,
    observer: &mut dyn FnMut(Progress),
) -> Result<Found<S::Evidence>, Error> {
    let Start { bound, extent, .. } = start;
    let mut search = Search::new(program, separator, limits, start, observer)?;
    let root = Subproblem { ranges: search.root_ranges.clone(), bound, state: S::State::default(), origin: None };
    let open_root = if extent == Extent::Plan {
        search.try_leaf(root.ranges.iter().map(|range| range.lower).collect(), S::State::default(), Purpose::Plan)?;
        search.close(&root);
        None
    } else {
        search.explore(root, extent == Extent::Root)?
    };
    let fractional = |candidates: Vec<Candidate>| candidates.iter().map(|candidate| candidate.variable).collect();
    Ok(Found {
        status: search.status(),
        bound: search.bound(),
        progress: search.progress(),
        best: search.best,
        root: open_root.map(|at| OpenRoot { relaxed: at.guide.point, fractional: fractional(at.candidates) }),
    })
}

impl<S: Separator> Search<'_, S> {
    /// Goes on until no node is open. With `root_only` it stops where it would first branch, and gives
    /// that point.
    fn explore(&mut self, root: Subproblem<S::State>, root_only: bool) -> Result<Option<BranchingPoint>, Error> {
        let mut next_in_dive = self.visit(root)?;
        let mut is_diving = true;
        let mut nodes_in_dives = 0;
        while let Some(OpenNode { node, at }) = next_in_dive.take().or_else(|| self.dequeue()) {
            // 1. Branch, unless a later plan has closed the node or the time is up.
            let is_open = node.bound > self.cutoff() && !self.limits.expired();
            let Some(children) = self.branch(&node, &at).filter(|_| is_open) else {
                self.close(&node);
                continue;
            };
            self.parent_bound = node.bound;

            // 2. Look for plans. An exact separator finds them as it cuts.
            if !S::IS_EXACT && (self.best.is_none() || self.nodes % ROUNDING_PERIOD == 1) {
                self.try_rounding(&node, &at)?;
            }
            if root_only {
                self.closed_bound = node.bound;
                return Ok(Some(at));
            }
            if !S::IS_EXACT && !is_diving && self.nodes > SMALL_TREE {
                self.try_neighbour()?;
            }

            // 3. Visit both children at once, so that a dive can follow the better one.
            let mut open_children = Vec::new();
            for child in children {
                open_children.extend(self.visit(child)?);
            }
            open_children.sort_by(|a, b| a.at.guide.objective.total_cmp(&b.at.guide.objective));
            if is_diving {
                nodes_in_dives += 2;
                next_in_dive = open_children.pop();
            }
            open_children.into_iter().for_each(|child| self.enqueue(child));
            self.parent_bound = f64::NEG_INFINITY;

            // 4. Outside a dive, decide whether the next node starts one.
            if next_in_dive.is_none() {
                is_diving = self.best.is_none() || nodes_in_dives * DIVE_PERIOD < self.nodes;
            }
        }
        Ok(None)
    }

    /// Bounds a node, and gives it back unless that closes it.
    fn visit(&mut self, mut node: Subproblem<S::State>) -> Result<Option<OpenNode<S::State>>, Error> {
        self.nodes += 1;
        self.relaxation.drop_old_cuts()?;
        let at =
            if S::IS_EXACT { self.cut_exactly(&mut node)? } else { self.cut_in_rounds(&mut node, Purpose::Bound)? };
        self.current_bound = f64::NEG_INFINITY;
        if at.is_none() {
            self.close(&node);
        }
        Ok(at.map(|at| OpenNode { node, at }))
    }

    /// The two children of a node, the more promising first. `None` if all its integers are fixed.
    fn branch(&self, node: &Subproblem<S::State>, at: &BranchingPoint) -> Option<[Subproblem<S::State>; 2]> {
        let candidate = self.pseudocosts.choose(&at.candidates).or_else(|| self.first_unfixed(node, at))?;
        let position = self.integers.binary_search(&candidate.variable).ok()?;
        let cheaper = self.pseudocosts.cheaper_side(&candidate);
        Some([cheaper, cheaper.opposite()].map(|side| {
            let mut ranges = node.ranges.clone();
            ranges[position] = candidate.child_range(side, ranges[position]);
            let origin = Origin { candidate, side, parent_objective: at.guide.objective };
            Subproblem { ranges, bound: node.bound, state: node.state.clone(), origin: Some(origin) }
        }))
    }

    /// With nothing fractional and the node still open, any variable that is not fixed will do.
    fn first_unfixed(&self, node: &Subproblem<S::State>, at: &BranchingPoint) -> Option<Candidate> {
        let (&variable, range) = self.integers.iter().zip(&node.ranges).find(|(_, range)| range.lower < range.upper)?;
        Some(Candidate::forced(variable, at.guide.point[variable].min(range.upper - 1.0)))
    }

    /// How the search ended. A node that was closed above the cutoff leaves the gap open.
    fn status(&self) -> Status {
        match &self.best {
            Some(_) if self.closed_bound <= self.cutoff() => Status::Optimal,
            None if self.closed_bound == f64::NEG_INFINITY => Status::Infeasible,
            _ if self.limits.expired() => Status::TimeLimit,
            Some(_) => Status::Feasible,
            None => Status::Undecided,
        }
    }
}
