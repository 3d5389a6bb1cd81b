//! What a search knows, and the steps that every kind of visit shares.
//!
//! Every plan lies in a node that is closed, is queued, is being branched on or is being visited. So
//!
//! ```text
//! bound of the search = max { best plan, bounds of the nodes of those four kinds }.
//! ```

use super::ends::Start;
use super::subproblem::{OpenNode, Origin, Subproblem};
use crate::settings::Limits;
use crate::tree::branching::Pseudocosts;
use crate::tree::range::Range;
use crate::tree::relaxation::{Relaxation, Solved};
use crate::tree::rounding::Rounder;
use crate::tree::{Incumbent, Separator};
use crate::{Error, Progress, sparse};
use solvers::LinearProgram;
use std::collections::HashSet;

/// Solves for which a cut may be slack before it is dropped.
const MAX_AGE: usize = 40;
/// An exact separator finds a cut again cheaply.
const MAX_AGE_EXACT: usize = 10;
/// A large program pays for each cut in every step of every solve.
const MAX_AGE_LARGE: usize = 6;

/// Why a node is visited.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Purpose {
    /// It is a node of the tree.
    Bound,
    /// A leaf that is visited for its plan alone, because a node's optimum lies in it.
    Plan,
    /// A leaf that a heuristic proposes. Its plan is not worth much effort.
    Guess,
}

pub(super) struct Search<'a, S: Separator> {
    pub separator: &'a mut S,
    observer: &'a mut dyn FnMut(Progress),
    pub limits: Limits<'a>,
    pub relaxation: Relaxation<'a>,
    pub rounder: Rounder,
    pub pseudocosts: Pseudocosts,
    /// The integer variables in ascending order, and their ranges at the root.
    pub integers: Vec<usize>,
    pub root_ranges: Vec<Range>,

    /// In ascending order of bound.
    #[allow(clippy::vec_box, reason = "an insertion moves all later entries")]
    queue: Vec<Box<OpenNode<S::State>>>,
    /// Nodes of the tree visited, with the current one.
    pub nodes: usize,
    /// The highest bound of the nodes that are done with.
    pub closed_bound: f64,
    /// The bound of the node whose children are being visited, or −∞.
    pub parent_bound: f64,
    /// The bound of the node that is being visited, or −∞.
    pub current_bound: f64,

    pub best: Option<Incumbent<S::Evidence>>,
    /// The separator's state where that plan was found, for the visits to its neighbours.
    pub best_state: S::State,
    /// The leaves visited out of turn, by the values of their integers.
    pub tried_leaves: HashSet<(Vec<i64>, Purpose)>,
    /// Neighbours proposed, so that each local search goes on where the last one stopped.
    pub moves: usize,
}

impl<'a, S: Separator> Search<'a, S> {
    pub fn new(
        program: &LinearProgram,
        separator: &'a mut S,
        limits: Limits<'a>,
        start: Start<S::Evidence>,
        observer: &'a mut dyn FnMut(Progress),
    ) -> Result<Self, Error> {
        let mut relaxation = if S::IS_EXACT {
            Relaxation::by_simplex(program, MAX_AGE_EXACT, limits.deadline)?
        } else if sparse::is_large(program) {
            Relaxation::by_interior_point(program, MAX_AGE_LARGE, limits.deadline)
        } else {
            Relaxation::by_simplex(program, MAX_AGE, limits.deadline)?
        };
        relaxation.add_cuts(start.cuts)?;
        let integers: Vec<usize> = (0..program.variables.len()).filter(|&j| program.variables[j].integer).collect();
        Ok(Self {
            separator,
            observer,
            limits,
            relaxation,
            rounder: Rounder::new(program),
            pseudocosts: Pseudocosts::new(program.variables.len()),
            root_ranges: integers.iter().map(|&j| Range::of(&program.variables[j]).whole()).collect(),
            integers,
            queue: Vec::new(),
            nodes: 0,
            closed_bound: f64::NEG_INFINITY,
            parent_bound: f64::NEG_INFINITY,
            current_bound: f64::NEG_INFINITY,
            best: start.best,
            best_state: S::State::default(),
            tried_leaves: HashSet::new(),
            moves: 0,
        })
    }

    pub fn is_at_root(&self) -> bool {
        self.nodes == 1
    }

    pub fn best_objective(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.objective)
    }

    /// A node is closed once its bound is at most this.
    pub fn cutoff(&self) -> f64 {
        self.limits.cutoff(self.best_objective())
    }

    /// No plan has a higher objective than this.
    pub fn bound(&self) -> f64 {
        let unqueued = self.current_bound.max(self.closed_bound).max(self.parent_bound);
        let queued = self.queue.last().map(|open| open.node.bound);
        [queued, self.best_objective()].into_iter().flatten().fold(unqueued, f64::max)
    }

    pub fn progress(&self) -> Progress {
        Progress {
            best: self.best_objective(),
            bound: self.bound(),
            nodes: self.nodes,
            cuts: self.relaxation.cuts_made,
        }
    }

    pub fn enqueue(&mut self, open: OpenNode<S::State>) {
        let place = self.queue.partition_point(|other| other.node.bound <= open.node.bound);
        self.queue.insert(place, Box::new(open));
    }

    /// Takes the node of highest bound out of the queue.
    pub fn dequeue(&mut self) -> Option<OpenNode<S::State>> {
        self.queue.pop().map(|open| *open)
    }

    /// The node is not looked at again, but its bound still counts.
    pub fn close(&mut self, node: &Subproblem<S::State>) {
        self.closed_bound = self.closed_bound.max(node.bound);
    }

    /// Keeps a plan if it is the best so far.
    pub fn offer(&mut self, plan: Incumbent<S::Evidence>, state: &S::State) {
        if self.best_objective().is_none_or(|best| plan.objective > best) {
            self.best = Some(plan);
            self.best_state = state.clone();
        }
    }

    /// Makes the relaxation that of this node.
    pub fn load_ranges(&mut self, node: &Subproblem<S::State>) -> Result<(), Error> {
        for (&variable, &range) in self.integers.iter().zip(&node.ranges) {
            self.relaxation.set_range(variable, range)?;
        }
        Ok(())
    }

    /// Solves the relaxation, lowers the node's bound to its optimum, and tells the observer.
    pub fn solve_relaxation(&mut self, node: &mut Subproblem<S::State>, purpose: Purpose) -> Result<Solved, Error> {
        let solved = self.relaxation.solve()?;
        match &solved {
            Solved::Infeasible => {
                node.bound = f64::NEG_INFINITY;
                return Ok(solved);
            }
            Solved::Optimal(optimum) => node.bound = node.bound.min(optimum.objective),
            Solved::Unsolved => {}
        }
        if purpose == Purpose::Bound {
            self.current_bound = node.bound;
        }
        let progress = self.progress();
        (self.observer)(progress);
        Ok(solved)
    }

    /// Updates the pseudocosts of the branching that made a node, now that its objective is known.
    pub fn record_branching(&mut self, node: &Subproblem<S::State>, objective: f64) {
        if let Some(Origin { candidate, side, parent_objective }) = node.origin {
            self.pseudocosts.record(&candidate, side, parent_objective - objective);
        }
    }
}
