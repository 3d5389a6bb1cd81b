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
const ROUNDING_PERIOD: usize = 16;
/// Dives may take one node in this many.
const DIVE_SHARE: usize = 5;

pub(crate) struct Found<E> {
    pub status: Status,
    pub best: Option<Incumbent<E>>,
    /// −∞ if the program is infeasible.
    pub bound: f64,
}

pub(crate) fn search<S: Separator>(
    program: &LinearProgram,
    separator: &mut S,
    limits: Limits,
    observer: &mut dyn FnMut(Progress),
) -> Result<Found<S::Evidence>, Error> {
    let integers: Vec<usize> = (0..program.variables.len()).filter(|&j| program.variables[j].integer).collect();
    let ranges =
        integers.iter().map(|&j| (program.variables[j].lower.ceil(), program.variables[j].upper.floor())).collect();
    let root = Open { ranges, bound: f64::INFINITY, state: S::State::default(), origin: None };
    let search = Search {
        relaxation: Relaxation::new(program)?,
        branching: Branching::new(program),
        separator,
        observer,
        limits,
        integers,
        open: Vec::new(),
        closed_bound: f64::NEG_INFINITY,
        best: None,
        tried: HashSet::new(),
        nodes: 0,
    };
    search.run(root)
}

/// A node that waits for its turn.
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

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Bound,
    /// A leaf that is visited for its plan alone; `within` bounds the node it came from.
    Plan {
        within: f64,
    },
}

struct Search<'a, S: Separator> {
    relaxation: Relaxation,
    branching: Branching,
    separator: &'a mut S,
    observer: &'a mut dyn FnMut(Progress),
    limits: Limits,
    integers: Vec<usize>,
    /// In ascending order of bound.
    open: Vec<Open<S::State>>,
    /// The highest bound of the nodes that are done with.
    closed_bound: f64,
    best: Option<Incumbent<S::Evidence>>,
    /// Assignments that the heuristic has tried.
    tried: HashSet<Vec<i64>>,
    nodes: usize,
}

impl<S: Separator> Search<'_, S> {
    fn run(mut self, root: Open<S::State>) -> Result<Found<S::Evidence>, Error> {
        let (mut next, mut diving, mut dived) = (Some(root), true, 0);
        while let Some(mut node) = next.take().or_else(|| self.open.pop()) {
            if self.nodes > 0 && (node.bound <= self.cutoff() || self.limits.expired()) {
                self.closed_bound = self.closed_bound.max(node.bound);
                continue;
            }
            self.nodes += 1;
            dived += usize::from(diving);
            self.relaxation.drop_old_cuts()?;
            let unsettled = self.tighten(&mut node, Purpose::Bound)?;
            if let Some(unsettled) = &unsettled
                && (self.nodes % ROUNDING_PERIOD == 1 || self.best.is_none())
            {
                self.try_rounding(&node, unsettled)?;
            }
            match unsettled.and_then(|unsettled| self.children(&node, &unsettled)) {
                Some([cheaper, dearer]) => {
                    self.queue(dearer);
                    if diving { next = Some(cheaper) } else { self.queue(cheaper) }
                }
                None => self.closed_bound = self.closed_bound.max(node.bound),
            }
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
        Ok(Found { status, bound: self.bound(f64::NEG_INFINITY), best: self.best })
    }

    fn cutoff(&self) -> f64 {
        self.best.as_ref().map_or(f64::NEG_INFINITY, |best| best.objective + self.limits.gap_at(best.objective))
    }

    fn bound(&self, current: f64) -> f64 {
        let others = [self.open.last().map(|node| node.bound), self.best.as_ref().map(|best| best.objective)];
        others.into_iter().flatten().fold(current.max(self.closed_bound), f64::max)
    }

    fn queue(&mut self, node: Open<S::State>) {
        self.open.insert(self.open.partition_point(|other| other.bound <= node.bound), node);
    }

    /// Cuts until the node is closed, is ready for branching, or makes no more progress.
    fn tighten(&mut self, node: &mut Open<S::State>, purpose: Purpose) -> Result<Option<Unsettled>, Error> {
        let is_leaf = node.ranges.iter().all(|range| range.0 == range.1);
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
            self.report(if let Purpose::Plan { within } = purpose { within } else { node.bound });
            let cutoff = self.cutoff();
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

            let view = Node { program: &self.relaxation.program, point: &point, cutoff, is_leaf, round };
            let separation = self.separator.separate(&view, &mut node.state)?;
            round += 1;
            exhausted = separation.cuts.is_empty();
            self.relaxation.add_cuts(separation.cuts)?;
            guide = separation.guide;
            if let Some(plan) = separation.plan {
                // A leaf visited for its plan is left once that is about as good as the leaf allows.
                let near_best = guide
                    .as_ref()
                    .is_none_or(|guide| guide.objective - plan.objective <= self.limits.gap_at(plan.objective));
                if self.best.as_ref().is_none_or(|best| plan.objective > best.objective) {
                    self.best = Some(plan);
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
            let up = self.best.is_none() && self.nodes % 2 == 1;
            point[candidate.variable] =
                candidate.floor + if up { 1.0 } else { self.branching.cheaper_side(candidate) as f64 };
        }
        if !self.tried.insert(self.integers.iter().map(|&j| point[j] as i64).collect()) {
            return Ok(false);
        }
        let ranges = self.integers.iter().map(|&j| (point[j], point[j])).collect();
        let mut leaf = Open { ranges, bound: node.bound, state: node.state.clone(), origin: None };
        self.tighten(&mut leaf, Purpose::Plan { within: node.bound })?;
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

    fn report(&mut self, current: f64) {
        let best = self.best.as_ref().map(|best| best.objective);
        let progress =
            Progress { best, bound: self.bound(current), nodes: self.nodes, cuts: self.relaxation.cuts_made };
        (self.observer)(progress);
    }
}
