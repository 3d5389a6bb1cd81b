//! The supporting hyperplane method (Veinott 1967), as in section 4.1 of Arnold et al. (2014).
//!
//! With φ = r − r̄, their (4.2), a round of the search does this for their program (4.5):
//!
//! ```text
//! 1. ū    a Slater point: φ(ū) < 0
//! 2. uᵏ   the optimum of the linear program; it is a plan if φ(uᵏ) ≤ 0
//! 3. vᵏ   the point on [uᵏ, ū] with φ(vᵏ) = 0
//! 4.      the tangent at vᵏ is added as a cut
//! ```
//!
//! Probabilities are only known to a precision ε, so step 3 finds the two points of their (4.9): one
//! just outside for the cut, and one just inside as a plan. Unlike there, ε is not fixed. It starts
//! coarse, which is cheap, and is refined as uᵏ nears the feasible set.
//!
//! The stabilised method takes its uᵏ from `level` instead.

use super::least_risk::least_risk;
use super::level::Level;
use super::lifted::{Lifted, between};
use super::model::is_within;
use super::oracle::Oracle;
use crate::bisection::{Side, safe_bisection, step_bound};
use crate::settings::Limits;
use crate::tree::{Incumbent, Node, Separation, Separator};
use crate::{Countdown, Error};
use mvn_prob::Probability;
use std::rc::Rc;

/// The precision ε as a share of 1 − p: at first, and at the finest for a sampled and a deterministic risk.
const COARSEST: f64 = 1e-2;
const FINEST_SAMPLED: f64 = 1e-4;
const FINEST_EXACT: f64 = 1e-8;
/// The factor on ε for each refinement.
const REFINEMENT: f64 = 0.25;
/// An end of the segment must be this many ε from p: the 5 of Lemma 4.1, and 1 for its own estimate.
const CLEARANCE: f64 = 6.0;
/// A Slater point need not be the safest: its risk may be above the least by this share of the allowed one.
const SLATER_GAP: f64 = 0.02;
/// The linear solver's tolerance. A cut that is violated by less would change nothing.
const LEAST_VIOLATION: f64 = 1e-9;

pub(super) struct Veinott<'a> {
    oracle: Oracle<'a>,
    seed: u64,
    /// `None` for the plain method.
    level: Option<Level>,
    /// A plan from before the search, at which the first node may centre.
    first_centre: Option<Vec<f64>>,
}

struct Slater {
    point: Vec<f64>,
    /// The least that its probability can be.
    probability: f64,
}

#[derive(Clone, Default)]
pub(super) struct State {
    slater: Option<Rc<Slater>>,
    /// The best point of the node's relaxation that is known to be safe enough.
    centre: Option<Vec<f64>>,
    /// How often the precision has been refined at this node.
    refinements: i32,
}

/// What a round finds at one precision.
struct Round {
    found: Separation<Probability>,
    /// Whether that precision could tell the linear optimum from the boundary.
    was_precise_enough: bool,
    was_sampled: bool,
}

/// Where a bisection ends.
struct Crossing {
    point: Vec<f64>,
    probability: Probability,
}

impl Separator for Veinott<'_> {
    type State = State;
    type Evidence = Probability;
    /// A single hyperplane moves the bound very little.
    const PATIENCE: usize = 300;

    fn separate(&mut self, node: &Node<'_>, state: &mut State) -> Result<Separation<Probability>, Error> {
        if node.round == 0 {
            state.refinements = 0;
            // Step 1. Any Slater point gives cuts, but only one inside a leaf gives plans for it.
            if state.slater.is_none() || node.is_leaf {
                state.slater = self.slater_point(node)?.map(Rc::new);
            }
        }
        let (lifted, slater) = (self.oracle.lifted, state.slater.clone());
        if node.round == 0 {
            let known = [self.first_centre.take(), state.centre.take(), slater.as_ref().map(|it| it.point.clone())];
            state.centre = known.into_iter().flatten().find(|point| is_within(node.program, point));
        }

        // Step 2.
        let stabilised = match (&mut self.level, &state.centre) {
            (Some(level), Some(centre)) => level.project(lifted, node, centre)?,
            _ => None,
        };
        let mut found = self.refined_round(node, stabilised.as_deref().unwrap_or(node.point), state)?;
        if stabilised.is_some() && found.cuts.is_empty() {
            // The search takes a round without a cut for the last, so the linear optimum must give one if it can.
            let plain = self.refined_round(node, node.point, state)?;
            found = Separation { plan: better(found.plan, plain.plan), ..plain };
        }
        if let Some(level) = &mut self.level {
            level.add(&found.cuts);
        }
        Ok(found)
    }
}

fn better(
    plan: Option<Incumbent<Probability>>,
    other: Option<Incumbent<Probability>>,
) -> Option<Incumbent<Probability>> {
    plan.into_iter().chain(other).max_by(|a, b| a.objective.total_cmp(&b.objective))
}

impl<'a> Veinott<'a> {
    pub fn new(lifted: &'a Lifted<'a>, seed: u64, deadline: Countdown<'a>) -> Self {
        Self { oracle: Oracle::new(lifted, seed, deadline), seed, level: None, first_centre: None }
    }

    /// The level method, which starts at a plan if there is one.
    pub fn stabilised_at(self, plan: Option<&Incumbent<Probability>>) -> Self {
        Self { level: Some(Level::default()), first_centre: plan.map(|plan| plan.point.clone()), ..self }
    }

    /// Steps 2 to 4 for the point uᵏ, at the precision that it calls for.
    fn refined_round(
        &mut self,
        node: &Node<'_>,
        point: &[f64],
        state: &mut State,
    ) -> Result<Separation<Probability>, Error> {
        let lifted = self.oracle.lifted;
        let failure = lifted.law().failure(lifted.max_risk);
        loop {
            let share = COARSEST * REFINEMENT.powi(state.refinements);
            let mut round = self.round(node, point, state.slater.as_deref(), share * failure)?;
            if let Some(inside) = &round.found.plan
                && state.centre.as_ref().is_none_or(|centre| inside.objective > lifted.program.objective(centre))
            {
                state.centre = Some(inside.point.clone());
            }
            round.found.plan = round.found.plan.filter(|_| node.is_leaf);
            let finest = if round.was_sampled { FINEST_SAMPLED } else { FINEST_EXACT };
            if round.was_precise_enough || !node.is_leaf || share <= finest || node.limits.expired() {
                return Ok(round.found);
            }
            state.refinements += 1;
        }
    }

    /// The same at one precision. Its plan is one only at a leaf.
    fn round(
        &mut self,
        node: &Node<'_>,
        point: &[f64],
        slater: Option<&Slater>,
        precision: f64,
    ) -> Result<Round, Error> {
        let lifted = self.oracle.lifted;
        let level = lifted.law().log_probability(lifted.max_risk).exp();
        let mut found = Separation::default();

        // Step 2: the point may be feasible.
        let at_point = self.oracle.tangent(lifted.heights(point), precision)?;
        let was_sampled = at_point.probability.points > 0;
        found.plan = lifted.verify(point, &at_point);
        if found.plan.is_some() || (!node.is_leaf && at_point.risk <= lifted.max_risk) {
            return Ok(Round { found, was_precise_enough: true, was_sampled });
        }
        let shortfall = level - at_point.probability.value;

        // Step 3: safe bisection, for z₁ outside and z₂ inside.
        let mut at_boundary = None;
        if let Some(slater) = slater.filter(|slater| slater.probability > level) {
            let precision = precision.min((slater.probability - level) / CLEARANCE);
            if shortfall > CLEARANCE * precision
                && let Some(outside) = self.bisect(point, slater, precision, Side::Infeasible)?
            {
                at_boundary = Some(self.oracle.tangent(lifted.heights(&outside.point), precision)?);
            }
            if (node.is_leaf || self.level.is_some())
                && let Some(Crossing { point, probability }) = self.bisect(point, slater, precision, Side::Feasible)?
                && probability.value - probability.error >= level
            {
                found.plan =
                    Some(Incumbent { objective: lifted.program.objective(&point), point, evidence: probability });
            }
        }

        // Step 4: the cut. With no room for bisection, it is the tangent at the point.
        let mut cuts = at_boundary.iter().chain([&at_point]).filter_map(|tangent| lifted.cut(tangent));
        found.cuts.extend(cuts.find(|cut| cut.activity(point) < cut.lower - LEAST_VIOLATION));
        Ok(Round { found, was_precise_enough: shortfall > CLEARANCE * precision, was_sampled })
    }

    /// The safest point of the node's relaxation, as van Ackooij et al. (2010, section 3.3) suggest.
    fn slater_point(&self, node: &Node<'_>) -> Result<Option<Slater>, Error> {
        let lifted = self.oracle.lifted;
        let mut relaxed = lifted.scaled.linear.clone();
        for (variable, at_node) in relaxed.variables.iter_mut().zip(&node.program.variables) {
            (variable.lower, variable.upper, variable.integer) = (at_node.lower, at_node.upper, false);
        }
        let limits = Limits { relative_gap: 0.0, absolute_gap: SLATER_GAP * lifted.max_risk, ..node.limits };
        let best = least_risk(lifted.scaled, &relaxed, limits, !self.seed)?.best;
        Ok(best.map(|best| Slater { point: best.point, probability: best.evidence.value - best.evidence.error }))
    }

    fn bisect(
        &mut self,
        outside: &[f64],
        slater: &Slater,
        precision: f64,
        side: Side,
    ) -> Result<Option<Crossing>, Error> {
        let lifted = self.oracle.lifted;
        let faces = lifted.scaled.faces.iter();
        let distance = faces.map(|face| (face.height_at(outside) - face.height_at(&slater.point)).abs()).sum();
        // In heights every variance is 1.
        let max_steps = step_bound(distance, 1.0, precision);
        let mut last = None;
        let estimate = |share| {
            let point = between(outside, &slater.point, share);
            let probability = self.oracle.probability(&lifted.heights(&point), precision)?;
            last = Some(Crossing { point, probability });
            Ok::<_, Error>(probability.value)
        };
        // A bisection that succeeds ends at the last point that it has estimated.
        let share =
            safe_bisection(estimate, lifted.law().log_probability(lifted.max_risk).exp(), precision, side, max_steps)?;
        Ok(share.and(last))
    }
}
