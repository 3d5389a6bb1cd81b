//! The work at one node for a separator that can judge any point: steps 3, 4 and 15 of Algorithm 1
//! in Lodi et al. (2016).
//!
//! Where the integers are whole, cuts are added until the point is a plan or the node is closed. The
//! paper leaves the rest of the tree to CPLEX. Here a fractional point gets a few rounds of cuts as
//! well, and before a branching there is
//!
//! ```text
//! reduced-cost fixing   xⱼ stays at its end if  objective − |reduced gain of xⱼ| < best plan,
//! strong branching      both children of a variable are solved while its pseudocosts are unreliable.
//! ```
//!
//! The latter is the reliability branching of Achterberg, Koch and Martin (2005), "Branching rules
//! revisited", doi:10.1016/j.orl.2004.04.002.

use super::state::{Purpose, Search};
use super::subproblem::{BranchingPoint, Subproblem};
use crate::Error;
use crate::tree::branching::{Candidate, Side};
use crate::tree::range::Range;
use crate::tree::relaxation::{Optimum, Solved};
use crate::tree::rounding::Reach;
use crate::tree::{Guide, Node, Separator};
use solvers::Row;

/// Rounds of cuts at fractional points before branching.
const ROUNDS: usize = 3;
/// The same at the root, where a tighter bound serves the whole tree.
const ROOT_ROUNDS: usize = 300;
/// For that reason the root also has this many times the separator's patience.
const ROOT_PATIENCE_FACTOR: usize = 5;
/// A round that lowers the objective by less than this share of it is tailing off.
const LEAST_PROGRESS: f64 = 1e-5;
/// A cut that is violated by less is too near the solver's tolerance of 1e-9 to move the optimum.
const LEAST_VIOLATION: f64 = 1e-8;
/// Variables tried by strong branching at a node. Each costs two solves.
const STRONG_CANDIDATES: usize = 8;
/// Without a plan, a child counts as losing at most this share of the objective. An infeasible one
/// would make the pseudocosts infinite otherwise.
const GREATEST_LOSS: f64 = 0.1;

/// Decides how long to go on cutting at fractional points.
struct Budget {
    most_rounds: usize,
    patience: usize,
    /// Rounds done at fractional points.
    rounds: usize,
    /// The objective at the last progress, and the solves since.
    last_objective: f64,
    idle: usize,
}

impl Budget {
    fn new(is_root: bool, patience: usize) -> Self {
        Self {
            most_rounds: if is_root { ROOT_ROUNDS } else { ROUNDS },
            patience: if is_root { ROOT_PATIENCE_FACTOR * patience } else { patience },
            rounds: 0,
            last_objective: f64::INFINITY,
            idle: 0,
        }
    }

    /// Takes the objective of a solve, and says whether that is progress.
    fn observe(&mut self, objective: f64) -> bool {
        let is_progress = objective < self.last_objective - LEAST_PROGRESS * objective.abs();
        if is_progress {
            self.last_objective = objective;
            self.idle = 0;
        } else {
            self.idle += 1;
        }
        is_progress
    }

    fn allows_round(&self) -> bool {
        self.rounds < self.most_rounds && self.idle <= self.patience
    }
}

impl<S: Separator> Search<'_, S> {
    /// Cuts until the node is ready for branching, or else is closed, which gives `None`.
    pub(super) fn cut_exactly(&mut self, node: &mut Subproblem<S::State>) -> Result<Option<BranchingPoint>, Error> {
        self.load_ranges(node)?;
        let mut budget = Budget::new(self.is_at_root(), S::PATIENCE);
        let at = loop {
            // 1. Solve the relaxation.
            let Optimum { point, objective } = match self.solve_relaxation(node, Purpose::Bound)? {
                Solved::Infeasible => return Ok(None),
                Solved::Optimal(optimum) if node.bound > self.cutoff() && !self.limits.expired() => optimum,
                _ => break None,
            };
            let is_progress = budget.observe(objective);

            // 2. Separate: always if the integers are whole, and else within the budget.
            let mut rounded = point.clone();
            let mut candidates = self.rounder.round(&self.relaxation.program, &mut rounded, Reach::Tolerance);
            let is_leaf = candidates.is_empty();
            let mut cuts = Vec::new();
            if is_leaf || budget.allows_round() {
                cuts = self.separate_point(&rounded, is_leaf, budget.rounds, &mut node.state)?;
                budget.rounds += usize::from(!is_leaf);
            }
            if node.bound <= self.cutoff() {
                break None;
            }

            // 3. Branch if no cut removes the solver's point. With a large M, that can be so although one
            //    removes the rounded point: an indicator that is only nearly whole hides the violation.
            cuts.retain(|cut| cut.activity(&point) > cut.upper + LEAST_VIOLATION);
            if cuts.is_empty() {
                if is_leaf {
                    candidates.extend(self.most_fractional(node, &point));
                }
                self.fix_by_reduced_gains(node, objective)?;
                break Some(BranchingPoint { guide: Guide { point: rounded, objective }, candidates });
            }

            // 4. Otherwise add the cuts.
            self.relaxation.add_cuts(cuts)?;
            if is_progress {
                self.relaxation.drop_old_cuts()?;
            }
        };
        self.record_branching(node, node.bound);
        if let Some(at) = &at {
            self.branch_strongly(at)?;
        }
        Ok(at)
    }

    /// Gives the separator's cuts, and keeps its plan if that is the best.
    fn separate_point(
        &mut self,
        point: &[f64],
        is_leaf: bool,
        round: usize,
        state: &mut S::State,
    ) -> Result<Vec<Row>, Error> {
        let program = &self.relaxation.program;
        let view = Node { program, point, cutoff: self.cutoff(), limits: self.limits, is_leaf, round };
        let separation = self.separator.separate(&view, state)?;
        if let Some(plan) = separation.plan {
            self.offer(plan, state);
        }
        Ok(separation.cuts)
    }

    /// Of the integer variables strictly inside their ranges, the one farthest from a whole number.
    fn most_fractional(&self, node: &Subproblem<S::State>, point: &[f64]) -> Option<Candidate> {
        let is_inside = |&(&j, range): &(&usize, &Range)| range.lower < point[j] && point[j] < range.upper;
        let inside = self.integers.iter().zip(&node.ranges).filter(is_inside).map(|(&j, _)| j);
        let fractionality = |j: usize| (point[j] - point[j].round()).abs();
        let variable = inside.max_by(|&a, &b| fractionality(a).total_cmp(&fractionality(b)))?;
        Some(Candidate::forced(variable, point[variable].floor()))
    }

    /// Fixes the variables that cannot leave their end without losing to the best plan.
    fn fix_by_reduced_gains(&mut self, node: &mut Subproblem<S::State>, objective: f64) -> Result<(), Error> {
        let Some(best) = self.best_objective() else { return Ok(()) };
        let gains = self.relaxation.reduced_gains()?;
        for (&j, range) in self.integers.iter().zip(&mut node.ranges) {
            if objective - gains[j].abs() < best {
                *range = Range::fixed_at(if gains[j] > 0.0 { range.upper } else { range.lower });
            }
        }
        Ok(())
    }

    /// Feeds the pseudocosts of the most promising candidates that are still unreliable.
    fn branch_strongly(&mut self, at: &BranchingPoint) -> Result<(), Error> {
        if at.candidates.len() <= 1 {
            return Ok(());
        }
        let mut unreliable = at.candidates.clone();
        unreliable.retain(|candidate| !self.pseudocosts.is_reliable(candidate.variable));
        let objective = at.guide.objective;
        // A child that falls to the cutoff is closed, and falling farther is worth no more.
        let greatest_loss =
            if self.best.is_some() { objective - self.cutoff() } else { GREATEST_LOSS * objective.abs() };
        let limits = self.limits;
        for _ in (0..STRONG_CANDIDATES).take_while(|_| !limits.expired()) {
            let Some(candidate) = self.pseudocosts.choose(&unreliable) else { break };
            unreliable.retain(|other| other.variable != candidate.variable);
            for side in [Side::Down, Side::Up] {
                let range = candidate.child_range(side, self.relaxation.range(candidate.variable));
                let loss = objective - self.relaxation.objective_within(candidate.variable, range)?;
                self.pseudocosts.record(&candidate, side, loss.min(greatest_loss));
            }
        }
        Ok(())
    }
}
