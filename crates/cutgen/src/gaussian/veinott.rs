//! The plain separator of Arnold et al. (2014): a supporting hyperplane (Veinott 1967) where the
//! way from the linear optimum to a Slater point enters the feasible set.

use super::lifted::{Lifted, between};
use super::risk::Oracle;
use super::solve::least_risk;
use crate::Error;
use crate::bisection::{Side, safe_bisection, step_bound};
use crate::settings::Limits;
use crate::tree::{Incumbent, Node, Separation, Separator};
use mvn_prob::Probability;
use std::rc::Rc;

/// The range of the precision ε, as shares of 1 − p.
const PRECISION_RANGE: (f64, f64) = (1e-4, 1e-2);

pub(super) struct Veinott<'a> {
    oracle: Oracle<'a>,
    limits: Limits,
    seed: u64,
}

pub(super) struct Slater {
    point: Vec<f64>,
    probability: f64,
}

impl Separator for Veinott<'_> {
    type State = Option<Rc<Slater>>;
    type Evidence = Probability;
    const PATIENCE: usize = 300;

    fn separate(&mut self, node: &Node<'_>, slater: &mut Self::State) -> Result<Separation<Probability>, Error> {
        let lifted = self.oracle.lifted;
        let level = (-lifted.max_risk).exp();
        // Any Slater point gives cuts, but only one inside a leaf gives plans for it.
        if node.round == 0 && (slater.is_none() || node.is_leaf) {
            *slater = self.slater_point(node)?.map(Rc::new);
        }
        let (finest, coarsest) = (PRECISION_RANGE.0 * (1.0 - level), PRECISION_RANGE.1 * (1.0 - level));
        let bound = lifted.program.objective(node.point);
        let open_share = ((bound - node.cutoff + self.limits.gap_at(bound)) / bound.abs()).min(1.0);
        let wanted =
            (0.1 * open_share * (1.0 - level)).min(coarsest).max(if self.oracle.is_exact() { 1e-10 } else { finest });

        let mut found = Separation::default();
        let outside = self.oracle.tangent(lifted.heights(node.point), wanted)?;
        found.plan = outside.verify(lifted, node.point).filter(|_| node.is_leaf);
        if found.plan.is_some() || (!node.is_leaf && outside.risk <= lifted.max_risk) {
            return Ok(found);
        }
        let mut tangent = None;
        if let Some(slater) = slater.as_deref().filter(|slater| slater.probability > level) {
            let precision = wanted.min((slater.probability - level) / 6.0);
            if level - outside.probability.value > 6.0 * precision
                && let Some((point, _)) = self.bisect(node.point, slater, precision, Side::Infeasible)?
            {
                tangent = Some(self.oracle.tangent(lifted.heights(&point), precision)?);
            }
            if node.is_leaf
                && let Some((point, evidence)) = self.bisect(node.point, slater, precision, Side::Feasible)?
                && evidence.value - evidence.error >= level
            {
                found.plan = Some(Incumbent { objective: lifted.program.objective(&point), point, evidence });
            }
        }
        // With no room for bisection, the tangent at the linear optimum is the cut.
        let cuts = tangent.iter().chain([&outside]).filter_map(|tangent| tangent.cut(lifted));
        found.cuts.extend(cuts.filter(|cut| cut.activity(node.point) < cut.lower - 1e-9).take(1));
        Ok(found)
    }
}

impl<'a> Veinott<'a> {
    pub fn new(lifted: &'a Lifted<'a>, limits: Limits, seed: u64) -> Self {
        Self { oracle: Oracle::new(lifted, seed), limits, seed }
    }

    fn slater_point(&self, node: &Node<'_>) -> Result<Option<Slater>, Error> {
        let lifted = self.oracle.lifted;
        let mut relaxed = lifted.scaled.linear.clone();
        for (variable, own) in relaxed.variables.iter_mut().zip(&node.program.variables) {
            (variable.lower, variable.upper, variable.integer) = (own.lower, own.upper, false);
        }
        let limits = Limits { relative_gap: 0.0, absolute_gap: 0.02 * lifted.max_risk, ..self.limits };
        let best = least_risk(lifted.scaled, &relaxed, limits, !self.seed)?.best;
        Ok(best.map(|best| Slater { point: best.point, probability: best.evidence.value - best.evidence.error }))
    }

    fn bisect(
        &mut self,
        outside: &[f64],
        slater: &Slater,
        precision: f64,
        side: Side,
    ) -> Result<Option<(Vec<f64>, Probability)>, Error> {
        let lifted = self.oracle.lifted;
        let faces = lifted.scaled.faces.iter();
        let distance = faces.map(|face| (face.height.at(outside) - face.height.at(&slater.point)).abs()).sum();
        let mut last = None;
        let estimate = |share| {
            let heights = lifted.heights(&between(outside, &slater.point, share));
            Ok::<_, Error>(last.insert(self.oracle.probability(&heights, precision)?).value)
        };
        let share =
            safe_bisection(estimate, (-lifted.max_risk).exp(), precision, side, step_bound(distance, 1.0, precision))?;
        Ok(share.map(|share| between(outside, &slater.point, share)).zip(last))
    }
}
