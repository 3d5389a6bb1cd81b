//! The rounds of cuts at one node.

use super::{Open, Search, Unsettled};
use crate::Error;
use crate::settings::Limits;
use crate::tree::{Guide, Node, Separator};

/// Rounds of cuts before branching (Arnold et al. 2014, section 4.2).
const ROUNDS: usize = 5;
/// Rounds at the root, and at a node that its guide expects to be closed.
const LONG_ROUNDS: usize = 25;
const GUESS_GAP: f64 = 2e-3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Bound,
    /// A leaf that is visited for its plan alone, because a node's optimum lies in it.
    Plan,
    /// A leaf that a heuristic proposes. Its plan is not worth many points.
    Guess,
}

impl<S: Separator> Search<'_, S> {
    /// Cuts until the node is closed, is ready for branching, or makes no more progress.
    pub(super) fn tighten(&mut self, node: &mut Open<S::State>, purpose: Purpose) -> Result<Option<Unsettled>, Error> {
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
            if node.bound <= cutoff || self.limits.expired() || point.is_empty() {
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
}
