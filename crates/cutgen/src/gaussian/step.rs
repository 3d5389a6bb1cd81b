//! One step of sequential quadratic programming, from the heights h₀ of a [`Model`].
//!
//! For a guess λ of the price, and with u the unit of risk, the step is the optimum of
//!
//! ```text
//! maximise     cᵀx/λu − ½ (h − h₀)ᵀ H (h − h₀)/u − M e
//! subject to   the rows and ranges of the node
//!              r(hₖ) − gₖᵀ(h − hₖ) − noiseₖ ≤ target + u e     at h₀, and for each earlier tangent k
//!              h ≥ min(h₀ − Δ, h̄)                               the trust region
//!              e ≥ 0
//! ```
//!
//! h̄ is the height at which all faces together would just use up the risk, so no face is held above it.
//! Where branching has cut h₀ off, there is no trust region.
//!
//! The excess e keeps the program feasible where the target is out of reach of one step. The
//! multipliers of the tangents sum to some μ ≤ M, and μλ is the next price. The curvature has been
//! weighted with λ in its place, so if μ is far from 1 the program is solved again with a better guess.
//!
//! Where the risk is in the objective, the price is known: M = 1 and e is free.
//!
//! The papers use no second derivatives: they take supporting hyperplanes, as `veinott` does.

use super::lifted::{Goal, Lifted};
use super::model::Model;
use super::tangent::{Curvature, Tangent};
use crate::{Countdown, Error, sparse};
use solvers::LinearProgram;
use std::ops::Range;
use std::rc::Rc;

/// M: the factor by which one quadratic program may change the price.
const MAX_PRICE_RATIO: f64 = 30.0;
/// With μ in this range the curvature had about the right weight, and the step is taken.
const GOOD_PRICE_RATIO: Range<f64> = 0.25..4.0;
/// Quadratic programs for one step. The next step goes on from the last price.
const MAX_PRICE_GUESSES: usize = 4;
/// The least λu and the greatest λ, which keep the gains within what the solvers can resolve.
const MIN_UNIT_PRICE: f64 = 1e-6;
const MAX_PRICE: f64 = 1e9;
/// Solvers' tolerances are absolute, so u is the allowed risk, kept between this and 1.
const MIN_RISK_UNIT: f64 = 1e-9;
/// An interior-point method starts midway between the limits, so those beyond this are dropped.
const VAST_LIMIT: f64 = 2e6;

/// The quadratic program of a step, but for the price.
pub(super) struct Subproblem<'a> {
    pub lifted: &'a Lifted<'a>,
    /// The lifted program with the ranges of a node.
    pub node: &'a LinearProgram,
    pub model: &'a Model,
    /// They show the model the kinks that its curvature misses.
    pub earlier_tangents: &'a [Rc<Tangent>],
    /// The risk to aim at.
    pub target: f64,
}

pub(super) struct Step {
    /// Where the full step ends.
    pub point: Vec<f64>,
    /// What a unit of risk is worth in the objective.
    pub price: f64,
    /// The same for each row of the node.
    pub row_prices: Vec<f64>,
    /// 1/μ: the price that the curvature was weighted with, over the one that the tangents got.
    pub curvature_weight: f64,
}

impl<'a> Subproblem<'a> {
    /// Aims at the allowed risk, from the model alone.
    pub fn new(lifted: &'a Lifted<'a>, node: &'a LinearProgram, model: &'a Model) -> Self {
        Self { lifted, node, model, earlier_tangents: &[], target: lifted.max_risk }
    }

    /// Starts from a guess of the price. `None` if the solver finds no optimum.
    pub fn solve(&self, mut price: f64, deadline: Countdown<'_>) -> Result<Option<Step>, Error> {
        let unit = self.risk_unit();
        let within_range = |price: f64| price.clamp(MIN_UNIT_PRICE / unit, MAX_PRICE);
        let mut program = self.constraints();
        let mut step = None;
        for _ in 0..MAX_PRICE_GUESSES {
            // Step 1: the quadratic program at this price.
            let curvature = self.set_objective(&mut program, price);
            let Some(solution) = sparse::quadratic(&program, &curvature, deadline)? else { break };
            let (of_rows, of_tangents) = solution.prices.split_at(self.node.rows.len());
            let row_prices = of_rows.iter().map(|multiplier| multiplier * price * unit).collect();
            if self.lifted.goal == Goal::PricedRisk {
                return Ok(Some(Step { point: solution.values, price, row_prices, curvature_weight: 1.0 }));
            }

            // Step 2: the next price. Far from the guess it goes half the way, in logarithms, since
            // μ itself changes with the weight of the curvature.
            let ratio = (-of_tangents.iter().sum::<f64>()).max(1.0 / MAX_PRICE_RATIO);
            let is_settled = GOOD_PRICE_RATIO.contains(&ratio) || within_range(price * ratio) == price;
            price = within_range(price * if is_settled { ratio } else { ratio.sqrt() });
            step = Some(Step { point: solution.values, price, row_prices, curvature_weight: 1.0 / ratio });
            if is_settled {
                break;
            }
        }
        Ok(step)
    }

    /// u.
    fn risk_unit(&self) -> f64 {
        self.lifted.max_risk.clamp(MIN_RISK_UNIT, 1.0)
    }

    /// The node with the trust region and the tangents. The variable of the risk stands for e.
    fn constraints(&self) -> LinearProgram {
        let mut program = self.node.clone();
        // A point that branching has cut off may be further from the node than the radius.
        if self.model.is_within(self.node) {
            self.add_trust_region(&mut program);
        }
        drop_vast_limits(&mut program);

        let excess = &mut program.variables[self.lifted.risk_variable];
        excess.lower = if self.lifted.goal == Goal::Objective { 0.0 } else { f64::NEG_INFINITY };
        excess.upper = f64::INFINITY;
        // Earlier tangents are lowered by their noise, so that none lies above the model at h₀.
        for tangent in self.earlier_tangents {
            self.add_tangent(&mut program, tangent, tangent.error + self.model.tangent.error);
        }
        self.add_tangent(&mut program, &self.model.tangent, 0.0);
        program
    }

    fn add_trust_region(&self, program: &mut LinearProgram) {
        let lifted = self.lifted;
        // Any face may drop to the height at which all of them together would just use up the risk.
        let harmless = lifted.even_height(lifted.scaled.faces.len() as f64);
        let variables = &mut program.variables[lifted.height_variables()];
        for (variable, height) in variables.iter_mut().zip(lifted.heights(&self.model.point)) {
            variable.lower =
                variable.lower.max((height - self.model.radius * lifted.law().reach(height)).min(harmless));
        }
    }

    /// Adds gᵀh/u + e ≥ (r(hₖ) − noise − target + gᵀhₖ)/u.
    fn add_tangent(&self, program: &mut LinearProgram, tangent: &Tangent, noise: f64) {
        let unit = self.risk_unit();
        let at_tangent: f64 = tangent.slopes.iter().zip(&tangent.heights).map(|(slope, height)| slope * height).sum();
        let terms = self.lifted.height_variables().zip(tangent.slopes.iter().map(|slope| slope / unit));
        program.add_row(
            terms.chain([(self.lifted.risk_variable, 1.0)]),
            (tangent.risk - noise - self.target + at_tangent) / unit..=f64::INFINITY,
        );
    }

    /// Sets the gains, with the term h₀ᵀHh/u among them, and gives H/u by variable.
    fn set_objective(&self, program: &mut LinearProgram, price: f64) -> Curvature {
        let (lifted, unit) = (self.lifted, self.risk_unit());
        for (variable, original) in program.variables.iter_mut().zip(&self.node.variables) {
            variable.gain = original.gain / (price * unit);
        }
        program.variables[lifted.risk_variable].gain =
            if lifted.goal == Goal::Objective { -MAX_PRICE_RATIO } else { -1.0 };

        let heights = &self.model.tangent.heights;
        let variables = &mut program.variables[lifted.height_variables()];
        let mut curvature = Vec::with_capacity(self.model.curvature.len());
        for &(a, b, entry) in &self.model.curvature {
            curvature.push((lifted.first_height + a, lifted.first_height + b, entry / unit));
            variables[a].gain += entry / unit * heights[b];
            if a != b {
                variables[b].gain += entry / unit * heights[a];
            }
        }
        curvature
    }
}

fn drop_vast_limits(program: &mut LinearProgram) {
    let of_variables = program.variables.iter_mut().map(|variable| (&mut variable.lower, &mut variable.upper));
    let of_rows = program.rows.iter_mut().map(|row| (&mut row.lower, &mut row.upper));
    for (lower, upper) in of_variables.chain(of_rows) {
        if *lower < -VAST_LIMIT {
            *lower = f64::NEG_INFINITY;
        }
        if *upper > VAST_LIMIT {
            *upper = f64::INFINITY;
        }
    }
}
