//! Best-bound search with dives, rounds of cuts at each node, and a rounding heuristic.

use super::branching::{Branching, Candidate};
use super::relaxation::Relaxation;
use super::{Guide, Incumbent, Node, Separator};
use crate::settings::Limits;
use crate::{Error, Progress, Status};
use solvers::LinearProgram;
use std::collections::HashSet;

/// Rounds of cuts before branching (Arnold et al. 2014, section 4.2).
const ROUNDS: usize = 5;
/// Rounds at the root, and at a node that its guide expects to be closed.
const LONG_ROUNDS: usize = 25;
/// One node in this many tries to round its optimum to a plan.
const ROUNDING_PERIOD: usize = 64;
/// Dives may take one node in this many.
const DIVE_SHARE: usize = 5;
/// In a tree with more nodes than this, local search takes turns with branching.
const SMALL_TREE: usize = 80;
const LONGEST_MOVE: usize = 4;
const GUESS_GAP: f64 = 2e-3;

pub(crate) struct Found<E> {
    pub status: Status,
    pub best: Option<Incumbent<E>>,
    /// −∞ if the program is infeasible.
    pub bound: f64,
    pub progress: Progress,
    /// If the search stopped at an open root: its optimum, and the integer variables undecided there.
    pub root: Option<(Vec<f64>, Vec<usize>)>,
}

impl<E> Found<E> {
    pub fn new(status: Status, best: Option<Incumbent<E>>, bound: f64) -> Self {
        let progress = Progress { best: best.as_ref().map(|best| best.objective), bound, nodes: 0, cuts: 0 };
        Self { status, best, bound, progress, root: None }
    }
}

/// What is known before a search, and how far it is to go.
pub(crate) struct Start<E> {
    pub best: Option<Incumbent<E>>,
    pub bound: f64,
    pub root_only: bool,
}

impl<E> Default for Start<E> {
    fn default() -> Self {
        Self { best: None, bound: f64::INFINITY, root_only: false }
    }
}

pub(crate) fn search<S: Separator>(
    program: &LinearProgram,
    separator: &mut S,
    limits: Limits,
    start: Start<S::Evidence>,
    observer: &mut dyn FnMut(Progress),
) -> Result<Found<S::Evidence>, Error> {
    let integers: Vec<usize> = (0..program.variables.len()).filter(|&j| program.variables[j].integer).collect();
    let ranges =
        integers.iter().map(|&j| (program.variables[j].lower.ceil(), program.variables[j].upper.floor())).collect();
    let root = Open { ranges, bound: start.bound, state: S::State::default(), origin: None };
    let search = Search {
        relaxation: Relaxation::new(program)?,
        branching: Branching::new(program),
        separator,
        observer,
        limits,
        integers,
        open: Vec::new(),
        branching_bound: f64::NEG_INFINITY,
        node_bound: f64::NEG_INFINITY,
        best_state: S::State::default(),
        root_ranges: root.ranges.clone(),
        moves: 0,
        closed_bound: f64::NEG_INFINITY,
        best: start.best,
        tried: HashSet::new(),
        nodes: 0,
    };
    search.run(root, start.root_only)
}

/// A node of the tree.
struct Open<State> {
    /// The range of each integer variable.
    ranges: Vec<(f64, f64)>,
    bound: f64,
    state: State,
    /// The branching that made it, its side, and the objective of the parent.
    origin: Option<(Candidate, usize, f64)>,
}

/// Where the rounds of cuts left a node that is not closed.
struct Unsettled {
    /// The optimum of its relaxation, rounded where that is free.
    guide: Guide,
    candidates: Vec<Candidate>,
}

type Visited<State> = (Open<State>, Unsettled);

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Bound,
    /// A leaf that is visited for its plan alone, because a node's optimum lies in it.
    Plan,
    /// A leaf that a heuristic proposes. Its plan is not worth many points.
    Guess,
}

struct Search<'a, S: Separator> {
    relaxation: Relaxation,
    branching: Branching,
    separator: &'a mut S,
    observer: &'a mut dyn FnMut(Progress),
    limits: Limits,
    integers: Vec<usize>,
    /// In ascending order of bound.
    open: Vec<Visited<S::State>>,
    /// The bound of the node whose children are being visited.
    branching_bound: f64,
    /// The bound of the node that is being visited.
    node_bound: f64,
    /// The highest bound of the nodes that are done with.
    closed_bound: f64,
    best: Option<Incumbent<S::Evidence>>,
    best_state: S::State,
    root_ranges: Vec<(f64, f64)>,
    /// Leaves visited for their plans, and whether as a guess.
    tried: HashSet<(Vec<i64>, bool)>,
    moves: usize,
    nodes: usize,
}

impl<S: Separator> Search<'_, S> {
    fn run(mut self, root: Open<S::State>, root_only: bool) -> Result<Found<S::Evidence>, Error> {
        let (mut next, mut diving, mut dived) = (self.visit(root)?, true, 0);
        let mut open_root = None;
        while let Some((node, unsettled)) = next.take().or_else(|| self.open.pop()) {
            let is_open = node.bound > self.cutoff() && !self.limits.expired();
            let Some(children) = self.children(&node, &unsettled).filter(|_| is_open) else {
                self.closed_bound = self.closed_bound.max(node.bound);
                continue;
            };
            self.branching_bound = node.bound;
            if self.best.is_none() || self.nodes % ROUNDING_PERIOD == 1 {
                self.try_rounding(&node, &unsettled)?;
            }
            if root_only {
                open_root =
                    Some((unsettled.guide.point, unsettled.candidates.iter().map(|own| own.variable).collect()));
                self.closed_bound = node.bound;
                break;
            }
            if !diving && self.nodes > SMALL_TREE {
                self.try_neighbour()?;
            }
            // Both children are visited at once, so that a dive can follow the better one.
            let mut visited = Vec::new();
            for child in children {
                visited.extend(self.visit(child)?);
            }
            visited.sort_by(|a, b| a.1.guide.objective.total_cmp(&b.1.guide.objective));
            if diving {
                dived += 2;
                next = visited.pop();
            }
            visited.into_iter().for_each(|child| self.queue(child));
            self.branching_bound = f64::NEG_INFINITY;
            if next.is_none() {
                diving = self.best.is_none() || dived * DIVE_SHARE < self.nodes;
            }
        }
        let status = match &self.best {
            Some(_) if self.closed_bound <= self.cutoff() => Status::Optimal,
            None if self.closed_bound == f64::NEG_INFINITY => Status::Infeasible,
            _ if self.limits.expired() => Status::TimeLimit,
            Some(_) => Status::Feasible,
            None => Status::Undecided,
        };
        Ok(Found { status, bound: self.bound(), progress: self.progress(), best: self.best, root: open_root })
    }

    /// Bounds a node, and gives it back unless that closes it.
    fn visit(&mut self, mut node: Open<S::State>) -> Result<Option<Visited<S::State>>, Error> {
        self.nodes += 1;
        self.relaxation.drop_old_cuts()?;
        let unsettled = self.tighten(&mut node, Purpose::Bound)?;
        self.node_bound = f64::NEG_INFINITY;
        if unsettled.is_none() {
            self.closed_bound = self.closed_bound.max(node.bound);
        }
        Ok(unsettled.map(|unsettled| (node, unsettled)))
    }

    fn cutoff(&self) -> f64 {
        self.best.as_ref().map_or(f64::NEG_INFINITY, |best| best.objective + self.limits.gap_at(best.objective))
    }

    fn bound(&self) -> f64 {
        let others = [self.open.last().map(|visited| visited.0.bound), self.best.as_ref().map(|best| best.objective)];
        others.into_iter().flatten().fold(self.node_bound.max(self.closed_bound).max(self.branching_bound), f64::max)
    }

    fn queue(&mut self, visited: Visited<S::State>) {
        self.open.insert(self.open.partition_point(|other| other.0.bound <= visited.0.bound), visited);
    }

    /// Cuts until the node is closed, is ready for branching, or makes no more progress.
    fn tighten(&mut self, node: &mut Open<S::State>, purpose: Purpose) -> Result<Option<Unsettled>, Error> {
        let is_leaf = node.ranges.iter().all(|range| range.0 == range.1);
        let least_gap = if purpose == Purpose::Guess { GUESS_GAP } else { 0.0 };
        let limits = Limits { relative_gap: self.limits.relative_gap.max(least_gap), ..self.limits };
        let mut guide: Option<Guide> = None;
        let (mut least_gap, mut idle, mut exhausted) = (f64::INFINITY, 0, false);
        let mut round = 0;
        let unsettled = loop {
            for (&variable, &range) in self.integers.iter().zip(&node.ranges) {
                self.relaxation.set_range(variable, range)?;
            }
            let Some((point, bound)) = self.relaxation.solve()? else {
                node.bound = f64::NEG_INFINITY;
                return Ok(None);
            };
            node.bound = node.bound.min(bound);
            if purpose == Purpose::Bound {
                self.node_bound = node.bound;
            }
            let progress = self.progress();
            (self.observer)(progress);
            // A guess is of use if it is better at all.
            let to_beat = self.best.as_ref().filter(|_| purpose == Purpose::Guess).map(|best| best.objective);
            let cutoff = to_beat.unwrap_or(self.cutoff());
            if node.bound <= cutoff || self.limits.expired() {
                break None;
            }

            let gap = node.bound - cutoff;
            (least_gap, idle) = if gap < 0.98 * least_gap { (gap, 0) } else { (least_gap, idle + 1) };
            let stalled = exhausted || idle > S::PATIENCE;
            if is_leaf && stalled {
                break None;
            }
            if !is_leaf && round > 0 {
                let guided = guide.as_ref().map(|guide| (guide.point.clone(), guide.objective));
                let unsettled = self.unsettled(guided.unwrap_or_else(|| (point.clone(), bound)), true);
                if unsettled.candidates.is_empty() {
                    if self.try_rounding(node, &unsettled)? {
                        continue;
                    }
                    if stalled || round >= LONG_ROUNDS {
                        break Some(self.unsettled((point, bound), false));
                    }
                } else if stalled || self.ready_to_branch(node.bound, guide.as_ref(), round) {
                    break Some(unsettled);
                }
            }

            let view = Node { program: &self.relaxation.program, point: &point, cutoff, limits, is_leaf, round };
            let separation = self.separator.separate(&view, &mut node.state)?;
            round += 1;
            exhausted = separation.cuts.is_empty();
            self.relaxation.add_cuts(separation.cuts)?;
            guide = separation.guide;
            if let Some(plan) = separation.plan {
                // A leaf visited for its plan is left once that is about as good as the leaf allows.
                let near_best = guide
                    .as_ref()
                    .is_none_or(|guide| guide.objective - plan.objective <= limits.gap_at(plan.objective));
                if self.best.as_ref().is_none_or(|best| plan.objective > best.objective) {
                    (self.best, self.best_state) = (Some(plan), node.state.clone());
                }
                if purpose != Purpose::Bound && near_best && round > 1 {
                    break None;
                }
            }
            if purpose != Purpose::Bound
                && (round >= LONG_ROUNDS || guide.as_ref().is_some_and(|guide| round > 1 && guide.objective < cutoff))
            {
                break None;
            }
        };
        if let Some((candidate, side, parent)) = node.origin {
            self.branching.record(&candidate, side, parent - guide.map_or(node.bound, |guide| guide.objective));
        }
        Ok(unsettled)
    }

    fn ready_to_branch(&self, bound: f64, guide: Option<&Guide>, round: usize) -> bool {
        let Some(guide) = guide else { return round >= ROUNDS };
        let beyond_cutoff = (guide.objective - self.cutoff()).min(1e-2 * bound.abs());
        let allowed = if self.nodes == 1 || beyond_cutoff < 0.0 { LONG_ROUNDS } else { ROUNDS };
        round >= allowed || bound - guide.objective <= 0.3 * beyond_cutoff
    }

    fn unsettled(&self, (mut point, objective): (Vec<f64>, f64), for_free: bool) -> Unsettled {
        let candidates = self.branching.round(&self.relaxation.program, &mut point, for_free);
        Unsettled { guide: Guide { point, objective }, candidates }
    }

    /// Visits the leaf nearest to a node's optimum. False if that was done before.
    fn try_rounding(&mut self, node: &Open<S::State>, unsettled: &Unsettled) -> Result<bool, Error> {
        let mut point = unsettled.guide.point.clone();
        for candidate in &unsettled.candidates {
            // Without any plan yet, alternate with rounding up: an open switch rules out the least.
            let up = self.best.is_none() && self.nodes % 4 == 1;
            point[candidate.variable] =
                candidate.floor + if up { 1.0 } else { self.branching.cheaper_side(candidate) as f64 };
        }
        let values = self.integers.iter().map(|&j| point[j]).collect();
        self.try_leaf(values, node.state.clone(), !unsettled.candidates.is_empty())
    }

    /// Visits the next leaf that differs from the best plan in a short run of contested variables.
    fn try_neighbour(&mut self) -> Result<(), Error> {
        let contested: Vec<usize> =
            (0..self.integers.len()).filter(|&k| self.branching.is_contested(self.integers[k])).collect();
        let Some(best) = &self.best else { return Ok(()) };
        let plan: Vec<f64> = self.integers.iter().map(|&j| best.point[j].round()).collect();
        for length in 1..=LONGEST_MOVE.min(contested.len()) {
            for _ in 0..contested.len() {
                self.moves += 1;
                let mut values = plan.clone();
                for &k in contested.iter().skip(self.moves % contested.len()).take(length) {
                    let (lower, upper) = self.root_ranges[k];
                    values[k] = if values[k] < upper { values[k] + 1.0 } else { lower.max(values[k] - 1.0) };
                }
                if self.try_leaf(values, self.best_state.clone(), true)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn try_leaf(&mut self, values: Vec<f64>, state: S::State, is_guess: bool) -> Result<bool, Error> {
        if !self.tried.insert((values.iter().map(|&value| value as i64).collect(), is_guess)) {
            return Ok(false);
        }
        let ranges = values.into_iter().map(|value| (value, value)).collect();
        let mut leaf = Open { ranges, bound: f64::INFINITY, state, origin: None };
        self.tighten(&mut leaf, if is_guess { Purpose::Guess } else { Purpose::Plan })?;
        Ok(true)
    }

    /// The two halves of a node, the more promising first.
    fn children(&self, node: &Open<S::State>, unsettled: &Unsettled) -> Option<[Open<S::State>; 2]> {
        // With nothing fractional and the node still open, any variable that is not fixed will do.
        let unfixed = || {
            let position = node.ranges.iter().position(|range| range.0 < range.1)?;
            let variable = self.integers[position];
            Some(Candidate {
                variable,
                floor: unsettled.guide.point[variable].min(node.ranges[position].1 - 1.0),
                distance: [1.0; 2],
            })
        };
        let candidate = self.branching.choose(&unsettled.candidates).or_else(unfixed)?;
        let position = self.integers.binary_search(&candidate.variable).ok()?;
        let cheaper = self.branching.cheaper_side(&candidate);
        Some([cheaper, 1 - cheaper].map(|side| {
            let mut ranges = node.ranges.clone();
            let (lower, upper) = ranges[position];
            ranges[position] = [(lower, candidate.floor), (candidate.floor + 1.0, upper)][side];
            Open {
                ranges,
                bound: node.bound,
                state: node.state.clone(),
                origin: Some((candidate, side, unsettled.guide.objective)),
            }
        }))
    }

    fn progress(&self) -> Progress {
        let best = self.best.as_ref().map(|best| best.objective);
        Progress { best, bound: self.bound(), nodes: self.nodes, cuts: self.relaxation.cuts_made }
    }
}
