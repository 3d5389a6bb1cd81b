//! The default separator: Newton steps find a node's optimum, and the tangents there prove it.
//!
//! At a node the integers are relaxed, which leaves the convex program (4.5) of Arnold et al. (2014):
//!
//! ```text
//! maximise cᵀx   subject to   x in the node,   r(h(x)) ≤ r̄
//! L(x, λ) = cᵀx − λ (r(h(x)) − r̄)
//! ```
//!
//! Their supporting hyperplanes need very many rounds beyond a few dimensions. Here a round takes one
//! step of sequential quadratic programming, with a line search on the Lagrangian L. Every tangent on
//! the way is a cut, so the bound of the linear program follows. Once the steps have converged,
//! rounds only add the cuts that the bound still lacks.

mod accuracy;
mod closing_cuts;
mod line_search;
mod state;

use super::lifted::{Goal, Lifted, between};
use super::model::{Model, StepProgress};
use super::oracle::Oracle;
use super::step::{Step, Subproblem};
use super::tangent::Tangent;
use crate::tree::{Guide, Incumbent, Node, Separation, Separator};
use crate::{Countdown, Error};
use accuracy::{coarsest_tolerance, resolution, tolerance};
use closing_cuts::add_closing_cut;
use line_search::{Landing, LineSearch};
use mvn_prob::Probability;
use state::State;
use std::rc::Rc;

/// Steps at one node after which only cuts are left to try.
const MAX_STEPS: usize = 100;
/// Rounds of cuts alone, after which the optimum that they have not confirmed is doubted.
const MAX_ROUNDS_WITHOUT_STEP: usize = 3;
/// Where no cut is found at all, the tolerance is refined this many times at once, which halves it.
const REFINEMENTS_WITHOUT_CUT: i32 = 3;

/// A plan must pass on fresh points, so it aims this many errors inside the allowed risk.
const MARGIN_IN_ERRORS: f64 = 1.8;
/// With an exact risk it keeps this share of the allowed one in hand, for the solvers' tolerance.
const EXACT_MARGIN: f64 = 1e-7;
/// The factor on the margin for each plan that has missed, up to `MAX_MARGIN` of the allowed risk.
const MARGIN_GROWTH: f64 = 1.4;
const MAX_MARGIN: f64 = 0.5;

/// While steps still change the objective, this many times that change is resolution enough.
const UNSETTLED_WEIGHT: f64 = 2.0;
/// A plan is the leaf's best once it is within this share of the resolution of L, beside its margin.
const PLAN_SHORTFALL: f64 = 0.5;
/// The constraint is inactive if the whole allowed risk is worth less than this share of the resolution.
const INACTIVE: f64 = 0.01;
/// The weight, beside the change of L, of the worth of the risk by which a step missed its target.
const RESIDUAL_WEIGHT: f64 = 0.5;
/// For the trust region a step gains at least this share of the resolution. Otherwise every model
/// would look poor at the optimum.
const LEAST_GAIN: f64 = 0.1;

pub(super) struct Newton<'a> {
    oracle: Oracle<'a>,
    /// A point that is known to be good, if there is one.
    start: Option<Vec<f64>>,
    /// A guess of the price of the risk there.
    pub first_price: Option<f64>,
    /// A verified plan, if the program has no integers.
    safe_plan: Option<SafePlan>,
}

struct SafePlan {
    point: Vec<f64>,
    /// The most that its risk can be.
    risk: f64,
}

/// What a step aims for.
struct Aim {
    /// How finely the objective must be known.
    resolution: f64,
    /// The error of the risk that this calls for.
    finest_tolerance: f64,
    /// How far inside the allowed risk the step is to end.
    margin: f64,
}

impl Separator for Newton<'_> {
    type State = State;
    type Evidence = Probability;
    /// The bound may stand still while the steps travel.
    const PATIENCE: usize = 40;

    fn separate(&mut self, node: &Node<'_>, state: &mut State) -> Result<Separation<Probability>, Error> {
        let mut found = Separation::default();

        // Step 1: the model of the last round or of the parent, or else a first one.
        if node.round == 0 {
            state.enter_node();
        }
        let model = match &state.model {
            Some(model) => model.clone(),
            None => self.first_model(node, state, &mut found)?,
        };

        // Step 2: the test of convergence.
        let mut has_converged = self.has_converged(node, state);
        state.rounds_without_step += 1;
        if has_converged && state.rounds_without_step > MAX_ROUNDS_WITHOUT_STEP {
            // The cuts do not confirm the optimum, so it or its gradient is not good enough yet.
            has_converged = false;
            state.refinements += 1;
        }

        // Step 3: a Newton step, or else a cut that brings the bound down.
        let has_stepped =
            !has_converged && state.steps < MAX_STEPS && self.take_step(node, &model, state, &mut found)?;
        if !has_stepped {
            add_closing_cut(&mut self.oracle, node, &model, state, &mut found)?;
            if found.cuts.is_empty() && !self.oracle.is_exact() && state.can_refine() {
                // The errors of the cuts and the margin of the plan take up the gap.
                state.refinements += REFINEMENTS_WITHOUT_CUT;
                self.take_step(node, &model, state, &mut found)?;
            }
        }

        // Step 4: the model's point guides the branching, once a step has been taken at this node.
        let model = state.model.as_ref().filter(|model| model.is_within(node.program) && state.change.is_finite());
        found.guide = model.map(|model| Guide { point: model.point.clone(), objective: state.estimate });
        Ok(found)
    }
}

impl<'a> Newton<'a> {
    pub fn new(lifted: &'a Lifted<'a>, seed: u64, deadline: Countdown<'a>) -> Self {
        Self { oracle: Oracle::new(lifted, seed, deadline), start: None, first_price: None, safe_plan: None }
    }

    pub fn starting_at(self, start: Option<Vec<f64>>) -> Self {
        Self { start, ..self }
    }

    /// Starts at the first plan of a program without integers, with a guess of the price of the risk.
    pub fn improving(self, plan: Option<&Incumbent<Probability>>, first_price: Option<f64>) -> Self {
        let safe_plan = plan.map(|plan| SafePlan {
            point: plan.point.clone(),
            risk: self.oracle.lifted.law().risk(plan.evidence.log_value - plan.evidence.relative_error),
        });
        Self { start: plan.map(|plan| plan.point.clone()), first_price, safe_plan, ..self }
    }

    fn first_model(
        &mut self,
        node: &Node<'_>,
        state: &mut State,
        found: &mut Separation<Probability>,
    ) -> Result<Rc<Model>, Error> {
        let lifted = self.oracle.lifted;
        let is_known_good = self.start.is_some();
        let point = self.start.take().unwrap_or_else(|| node.point.to_vec());
        let mut heights = lifted.heights(&point);
        if !is_known_good {
            // The linear optimum is far too risky; the model is better taken nearer the answer.
            let plausible = lifted.plausible_height();
            heights.iter_mut().for_each(|height| *height = height.max(plausible));
        }
        // Without a guess, the allowed risk is taken to be worth a unit of the scaled objective.
        let default_price = if lifted.goal == Goal::Objective { 1.0 / lifted.max_risk } else { 1.0 };
        state.price = self.first_price.unwrap_or(default_price);
        state.estimate = lifted.program.objective(node.point);

        let evaluation = self.oracle.evaluate(heights, coarsest_tolerance(lifted))?;
        found.cuts.extend(lifted.cut(&evaluation.tangent));
        let (tangent, curvature) = self.oracle.complete(evaluation)?;
        Ok(state.model.insert(Rc::new(Model::new(point, tangent, curvature))).clone())
    }

    /// Whether the last step was short and precise enough, and left a plan if one is due.
    fn has_converged(&self, node: &Node<'_>, state: &State) -> bool {
        let resolution = resolution(node, state.estimate);
        let is_precise =
            self.oracle.is_exact() || state.was_as_fine_as(tolerance(self.oracle.lifted, resolution, state.price));
        let wants_plan = node.is_leaf && !state.has_plan && state.estimate > node.cutoff;
        state.has_settled(resolution) && is_precise && !wants_plan
    }

    /// Takes a Newton step. False if there is none to take.
    fn take_step(
        &mut self,
        node: &Node<'_>,
        model: &Model,
        state: &mut State,
        found: &mut Separation<Probability>,
    ) -> Result<bool, Error> {
        let lifted = self.oracle.lifted;
        if !model.tangent.is_finite() {
            return Ok(false);
        }

        // Step 1: the quadratic program.
        let aim = self.aim(node, model, state);
        let subproblem = Subproblem {
            earlier_tangents: &state.earlier_tangents,
            target: lifted.max_risk - aim.margin,
            ..Subproblem::new(lifted, node.program, model)
        };
        let Some(step) = subproblem.solve(state.price, node.limits.deadline)? else { return Ok(false) };
        state.rounds_without_step = 0;

        // Step 2: the line search. Early steps are long, and need no fine risk.
        let unsettled = expected_change(lifted, model, &step).min(state.change);
        let resolution = aim.resolution.max(UNSETTLED_WEIGHT * unsettled);
        state.tolerance = tolerance(lifted, resolution, step.price) * state.fineness();
        let search = LineSearch { node, model, step: &step, tolerance: state.tolerance, resolution: aim.resolution };
        let landing = search.run(&mut self.oracle, &mut found.cuts, &mut state.earlier_tangents)?;
        if !landing.evaluation.tangent.is_finite() {
            return Ok(false);
        }
        state.change = observed_change(lifted, &landing, &aim, step.price);

        // Step 3: a plan, where the integers are fixed.
        if node.is_leaf {
            found.plan = self.plan_at(&landing, &aim, step.price, state);
        }

        // Step 4: the next model.
        let gain = landing.gain.abs().max(LEAST_GAIN * aim.resolution) / step.price;
        let progress = StepProgress { share: landing.share, gain };
        let (tangent, curvature) = self.oracle.complete(landing.evaluation)?;
        state.model = Some(Rc::new(model.moved_to(landing.point, tangent, curvature, progress)));
        state.remember(&model.tangent);
        state.price = step.price;
        state.estimate = landing.lagrangian;
        state.steps += 1;
        Ok(true)
    }

    fn aim(&self, node: &Node<'_>, model: &Model, state: &State) -> Aim {
        let lifted = self.oracle.lifted;
        let resolution = resolution(node, state.estimate);
        let finest_tolerance = tolerance(lifted, resolution, state.price) * state.fineness();
        // An evaluation that ran out of points shows the least error that can be had.
        let was_capped = model.tangent.error > state.tolerance && node.round > 0;
        let error = if was_capped { model.tangent.error } else { finest_tolerance };
        let margin = if self.oracle.is_exact() { EXACT_MARGIN * lifted.max_risk } else { MARGIN_IN_ERRORS * error };
        let widened = (margin * MARGIN_GROWTH.powi(state.misses)).min(MAX_MARGIN * lifted.max_risk);
        // Only leaves yield plans.
        Aim { resolution, finest_tolerance, margin: if node.is_leaf { widened } else { 0.0 } }
    }

    /// The plan that a step has led to. `state` learns whether that is good enough for the leaf.
    fn plan_at(&self, landing: &Landing, aim: &Aim, price: f64, state: &mut State) -> Option<Incumbent<Probability>> {
        let tangent = &landing.evaluation.tangent;
        let plan = self.oracle.lifted.verify(&landing.point, tangent);
        let allowed_shortfall = PLAN_SHORTFALL * aim.resolution + price * aim.margin;
        state.has_plan = plan.as_ref().is_some_and(|plan| landing.lagrangian - plan.objective <= allowed_shortfall);
        if plan.is_none() && state.has_settled(aim.resolution) && state.was_as_fine_as(aim.finest_tolerance) {
            state.misses += 1;
        }
        plan.or_else(|| self.mix_with_safe_plan(&landing.point, tangent))
    }

    /// The risk is convex, so a point that is too risky makes a plan when enough of a safe one is
    /// mixed in. That plan is not optimal, but a solve that is cut short is the better for it.
    fn mix_with_safe_plan(&self, point: &[f64], tangent: &Tangent) -> Option<Incumbent<Probability>> {
        let (lifted, safe) = (self.oracle.lifted, self.safe_plan.as_ref()?);
        let risk = tangent.risk + MARGIN_IN_ERRORS * tangent.error;
        let share = ((lifted.max_risk - safe.risk) / (risk - safe.risk)).clamp(0.0, 1.0);
        let point = between(&safe.point, point, share);
        Some(Incumbent { objective: lifted.program.objective(&point), point, evidence: tangent.probability })
    }
}

/// λ Σ gᵢ (hᵢ − h₀ᵢ)²: about what a step will change in L, since a face's curvature is of the order of
/// its slope.
fn expected_change(lifted: &Lifted<'_>, model: &Model, step: &Step) -> f64 {
    let Tangent { slopes, heights, .. } = model.tangent.as_ref();
    let reached = lifted.heights(&step.point);
    (0..slopes.len()).map(|face| step.price * slopes[face] * (reached[face] - heights[face]).powi(2)).sum()
}

/// How far a step was from convergence, in units of the objective: what the full step would have
/// changed in L, and the worth of the risk by which it missed its target.
fn observed_change(lifted: &Lifted<'_>, landing: &Landing, aim: &Aim, price: f64) -> f64 {
    let tangent = &landing.evaluation.tangent;
    let is_active = lifted.goal == Goal::Objective && price * lifted.max_risk >= INACTIVE * aim.resolution;
    let residual = if is_active { price * (tangent.risk + aim.margin - lifted.max_risk) } else { 0.0 };
    let beyond_noise = (residual.abs() - price * tangent.error).max(0.0);
    landing.gain.abs() / landing.share + RESIDUAL_WEIGHT * beyond_noise
}
