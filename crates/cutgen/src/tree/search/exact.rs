//! The work at one node for a separator that can judge any point: Algorithm 1 of Lodi et al. (2016).

use super::{Open, Search, Unsettled};
use crate::Error;
use crate::tree::branching::Candidate;
use crate::tree::{Guide, Node, Separator};

/// Rounds of cuts at fractional points before branching.
const ROUNDS: usize = 3;
const ROOT_ROUNDS: usize = 300;
/// Variables at a node whose branching is tried out while their pseudocosts are unreliable.
const PROBES: usize = 8;

impl<S: Separator> Search<'_, S> {
    /// Cuts until the node is closed or is ready for branching.
    pub(super) fn settle(&mut self, node: &mut Open<S::State>) -> Result<Option<Unsettled>, Error> {
        for (&variable, &range) in self.integers.iter().zip(&node.ranges) {
            self.relaxation.set_range(variable, range)?;
        }
        let (most_rounds, patience) =
            if self.nodes == 1 { (ROOT_ROUNDS, 5 * S::PATIENCE) } else { (ROUNDS, S::PATIENCE) };
        let (mut round, mut idle, mut last) = (0, 0, f64::INFINITY);
        let unsettled = loop {
            let Some((point, bound)) = self.relaxation.solve()? else {
                node.bound = f64::NEG_INFINITY;
                return Ok(None);
            };
            node.bound = node.bound.min(bound);
            self.node_bound = node.bound;
            let progress = self.progress();
            (self.observer)(progress);
            if node.bound <= self.cutoff() || self.limits.expired() {
                break None;
            }
            let advanced = bound < last - 1e-5 * bound.abs();
            (last, idle) = if advanced { (bound, 0) } else { (last, idle + 1) };

            let mut rounded = point.clone();
            let mut candidates = self.branching.round(&self.relaxation.program, &mut rounded, false);
            let is_leaf = candidates.is_empty();
            let mut cuts = Vec::new();
            if is_leaf || (round < most_rounds && idle <= patience) {
                let (program, cutoff, limits) = (&self.relaxation.program, self.cutoff(), self.limits);
                let view = Node { program, point: &rounded, cutoff, limits, is_leaf, round };
                let separation = self.separator.separate(&view, &mut node.state)?;
                round += usize::from(!is_leaf);
                cuts = separation.cuts;
                if let Some(plan) = separation.plan
                    && self.best.as_ref().is_none_or(|best| plan.objective > best.objective)
                {
                    self.best = Some(plan);
                }
            }
            // With a large M, a switch that is whole within the tolerance can hide a violation.
            cuts.retain(|cut| cut.activity(&point) > cut.upper + 1e-8);
            if node.bound <= self.cutoff() {
                break None;
            } else if cuts.is_empty() {
                if is_leaf {
                    candidates.extend(self.least_whole(node, &point));
                }
                self.fix_by_reduced_gains(node, bound)?;
                break Some(Unsettled { guide: Guide { point: rounded, objective: bound }, candidates });
            }
            self.relaxation.add_cuts(cuts)?;
            if advanced {
                self.relaxation.drop_old_cuts()?;
            }
        };
        if let Some((candidate, side, parent)) = node.origin {
            self.branching.record(&candidate, side, parent - node.bound);
        }
        if let Some(unsettled) = &unsettled {
            self.probe(unsettled)?;
        }
        Ok(unsettled)
    }

    fn least_whole(&self, node: &Open<S::State>, point: &[f64]) -> Option<Candidate> {
        let inside =
            self.integers.iter().zip(&node.ranges).filter(|&(&j, range)| range.0 < point[j] && point[j] < range.1);
        let off = |j: usize| (point[j] - point[j].round()).abs();
        let variable = inside.map(|(&j, _)| j).max_by(|&a, &b| off(a).total_cmp(&off(b)))?;
        Some(Candidate { variable, floor: point[variable].floor(), distance: [1.0; 2] })
    }

    /// Fixes the variables that cannot leave their end without losing to the best plan.
    fn fix_by_reduced_gains(&mut self, node: &mut Open<S::State>, bound: f64) -> Result<(), Error> {
        let Some(best) = &self.best else { return Ok(()) };
        let gains = self.relaxation.reduced_gains()?;
        for (&j, range) in self.integers.iter().zip(&mut node.ranges) {
            if bound - gains[j].abs() < best.objective {
                *range = if gains[j] > 0.0 { (range.1, range.1) } else { (range.0, range.0) };
            }
        }
        Ok(())
    }

    /// Reliability branching (Achterberg et al. 2005).
    fn probe(&mut self, unsettled: &Unsettled) -> Result<(), Error> {
        let mut unknown = unsettled.candidates.clone();
        unknown.retain(|own| unsettled.candidates.len() > 1 && !self.branching.is_reliable(own.variable));
        let parent = unsettled.guide.objective;
        let most = if self.best.is_some() { parent - self.cutoff() } else { 0.1 * parent.abs() };
        for _ in 0..PROBES {
            let Some(candidate) = self.branching.choose(&unknown) else { break };
            unknown.retain(|other| other.variable != candidate.variable);
            let own = self.relaxation.program.variables[candidate.variable];
            for (side, range) in
                [(own.lower, candidate.floor), (candidate.floor + 1.0, own.upper)].into_iter().enumerate()
            {
                let loss = parent - self.relaxation.probe(candidate.variable, range)?;
                self.branching.record(&candidate, side, loss.min(most));
            }
        }
        Ok(())
    }
}
