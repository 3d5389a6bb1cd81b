//! What the probability and the constraints cost at a plan x*, and which limits carry its risk.
//!
//! With the integers held, and λ the multiplier of r ≤ −ln p in a Newton step from x*:
//!
//! ```text
//! cost of probability   λ / p
//! prices of the rows    the duals of   maximise cᵀx + λ gᵀh(x)   subject to   x ∈ X
//! share of face i       gᵢ / Σ g
//! ```

use super::lifted::{Goal, Lifted};
use super::model::Model;
use super::oracle::Oracle;
use super::program::{ChanceProgram, check_probability};
use super::scaled::Scaled;
use super::step::Subproblem;
use super::tangent::Tangent;
use crate::{Countdown, Error, Settings, float, sparse};
use serde::{Deserialize, Serialize};
use solvers::{LinearProgram, Outcome};

/// The relative error of the risk behind the prices. Theirs is of the order of a percent.
const TOLERANCE: f64 = 2e-3;
/// Coordinates × points that a filtered law may take for that: some tenths of a second.
const MAX_WORK: u64 = 1 << 27;
/// The price of the risk is taken once a step changes it by less than this share, or after so many.
const SETTLED: f64 = 5e-3;
const MAX_STEPS: usize = 8;
/// Deviations by which all faces are lowered for a first guess of that price.
const PROBE: f64 = 0.05;
/// A step never gives a price of 0. If the whole allowed risk is worth less than this in the scaled
/// objective, the constraint is inactive.
const INACTIVE: f64 = 1e-5;
/// Stands in for a sum of slopes of 0, in a division.
const LEAST_TOTAL_SLOPE: f64 = 1e-300;

/// Marginal values at an optimal plan, with its integer variables held.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// What the objective loses for each unit more of probability.
    #[serde(with = "float")]
    pub cost_of_probability: f64,
    /// What it gains for each unit by which a row's limits are raised, if that could be found.
    pub row_prices: Option<Vec<f64>>,
    /// For each coordinate, the shares of its lower and upper limit in what the probability would
    /// gain if all limits moved out by the same number of deviations.
    pub shares: Vec<[f64; 2]>,
}

impl ChanceProgram {
    /// Marginal values at the `values` of a plan that is optimal for `probability`.
    ///
    /// # Errors
    /// If there is not one finite number for each variable, or the plan has no chance to hold.
    pub fn sensitivity(&self, values: &[f64], probability: f64, seed: u64) -> Result<Sensitivity, Error> {
        self.sensitivity_within(values, probability, &Settings::default().with_seed(seed))
    }

    /// As [`Self::sensitivity`], with the seed and the time limit of `settings`.
    ///
    /// # Errors
    /// As [`Self::sensitivity`], and if the time runs out.
    pub fn sensitivity_within(
        &self,
        values: &[f64],
        probability: f64,
        settings: &Settings,
    ) -> Result<Sensitivity, Error> {
        self.check_values(values)?;
        let scaled = Scaled::new(self, None);
        let max_risk = self.law.risk(check_probability(probability)?.ln());
        let deadline = settings.countdown();

        // Step 1: the integers are held.
        let point = scaled.point(values);
        let mut linear = scaled.linear.clone();
        for (variable, &x) in linear.variables.iter_mut().zip(&point).filter(|(variable, _)| variable.integer) {
            (variable.lower, variable.upper, variable.integer) = (x, x, false);
        }
        let lifted = Lifted::new(&scaled, &linear, Goal::Objective, max_risk);

        // Step 2: the price of the risk.
        let model = model_at(&lifted, lifted.lift(point), settings.seed, deadline)?;
        let price = price_of_risk(&lifted, &model, rough_price(&lifted, &linear, &model, deadline), deadline)?;

        // Step 3: with the priced risk in its objective, a linear program has the multipliers of the whole.
        add_priced_risk(&mut linear, &scaled, &model, price);
        Ok(Sensitivity {
            cost_of_probability: price * self.law.stretch(max_risk) * scaled.objective_unit / probability,
            row_prices: sparse::prices(&linear, deadline)?.map(|prices| scaled.user_prices(&prices)),
            shares: shares(&scaled, &model.tangent),
        })
    }
}

fn model_at(lifted: &Lifted<'_>, point: Vec<f64>, seed: u64, deadline: Countdown<'_>) -> Result<Model, Error> {
    let mut oracle = Oracle::new(lifted, seed, deadline).with_max_work(MAX_WORK);
    let evaluation = oracle.evaluate(lifted.heights(&point), TOLERANCE * lifted.max_risk.min(1.0))?;
    if !evaluation.tangent.is_finite() {
        return Err(Error::BadNumber { what: "the probability of the plan" });
    }
    let (tangent, curvature) = oracle.complete(evaluation)?;
    Ok(Model::new(point, tangent, curvature))
}

/// What the objective gains when every face is a little lower, over the risk that this adds.
/// `linear` has the integers held.
fn rough_price(lifted: &Lifted<'_>, linear: &LinearProgram, model: &Model, deadline: Countdown<'_>) -> f64 {
    let with_integers_held = lifted.scaled.part(linear.clone(), lifted.scaled.faces.clone());
    let lowered = with_integers_held.with_heights(|face| model.tangent.heights[face] - PROBE);
    let price = match sparse::optimum(&lowered, 0.0, deadline) {
        Ok(Outcome::Optimal { bound, .. }) => {
            (bound - lifted.profit(&model.point)) / (PROBE * model.tangent.total_slope())
        }
        _ => 0.0,
    };
    if price.is_normal() && price > 0.0 { price } else { 1.0 / lifted.max_risk }
}

/// The multiplier of the risk in a Newton step from the plan, repeated from a guess until it settles.
fn price_of_risk(lifted: &Lifted<'_>, model: &Model, mut price: f64, deadline: Countdown<'_>) -> Result<f64, Error> {
    let subproblem = Subproblem::new(lifted, &lifted.program, model);
    for _ in 0..MAX_STEPS {
        let Some(step) = subproblem.solve(price, deadline)? else { break };
        let is_settled = (step.price / price - 1.0).abs() < SETTLED;
        price = step.price;
        if is_settled {
            break;
        }
    }
    if deadline.expired() {
        return Err(Error::OutOfTime);
    }
    Ok(if price * lifted.max_risk < INACTIVE { 0.0 } else { price })
}

/// Adds λ gᵀh(x) to the objective. Of several limits on one face, the lowest counts.
fn add_priced_risk(linear: &mut LinearProgram, scaled: &Scaled<'_>, model: &Model, price: f64) {
    for (face, slope) in scaled.faces.iter().zip(&model.tangent.slopes) {
        let lowest = face.heights.iter().min_by(|a, b| a.at(&model.point).total_cmp(&b.at(&model.point)));
        for &(j, a) in lowest.into_iter().flat_map(|height| &height.terms) {
            linear.variables[j].gain += price * slope * a;
        }
    }
}

fn shares(scaled: &Scaled<'_>, tangent: &Tangent) -> Vec<[f64; 2]> {
    let total = tangent.total_slope().max(LEAST_TOTAL_SLOPE);
    let mut shares = vec![[0.0; 2]; scaled.source.limits.len()];
    for (face, slope) in scaled.faces.iter().zip(&tangent.slopes) {
        shares[face.coordinate()][usize::from(face.is_upper())] = slope / total;
    }
    shares
}
