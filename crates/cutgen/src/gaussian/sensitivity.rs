//! What the probability and the constraints cost at a plan, and which limits carry its risk.

use super::lifted::{Goal, Lifted};
use super::risk::Oracle;
use super::scaled::Scaled;
use super::step::Model;
use crate::Error;
use mvn_prob::Limit;
use solvers::{Highs, LinearProgram, Outcome};
use std::rc::Rc;

/// The relative error of the risk behind the prices. Theirs is of the order of a percent.
const TOLERANCE: f64 = 2e-3;

/// Marginal values at an optimal plan, with its integer variables held.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// What the objective loses for each unit more of probability.
    pub cost_of_probability: f64,
    /// What it gains for each unit by which a row's limits are raised, if that could be found.
    pub row_prices: Option<Vec<f64>>,
    /// For each coordinate, the shares of its lower and upper limit in what the probability would
    /// gain if all limits moved out by the same number of deviations.
    pub shares: Vec<[f64; 2]>,
}

pub(super) fn at(scaled: &Scaled<'_>, values: &[f64], probability: f64, seed: u64) -> Result<Sensitivity, Error> {
    let (mut linear, mut point) = (scaled.linear.clone(), scaled.point(values));
    for (variable, &x) in linear.variables.iter_mut().zip(&point).filter(|(variable, _)| variable.integer) {
        (variable.lower, variable.upper, variable.integer) = (x, x, false);
    }
    let lifted = Lifted::new(scaled, &linear, Goal::Objective, -probability.ln());
    point.resize(lifted.program.variables.len(), 0.0);
    let mut oracle = Oracle::new(&lifted, seed);
    let tangent = Rc::new(oracle.tangent(lifted.heights(&point), TOLERANCE * lifted.max_risk.min(1.0))?);
    if !tangent.is_finite() {
        return Err(Error::BadNumber { what: "the probability of the plan" });
    }
    let model = Model { curvature: oracle.second_order(tangent.heights.clone())?.1, tangent: tangent.clone(), point };

    // The multiplier of the risk in a Newton step from the plan.
    let mut price = 1.0 / lifted.max_risk;
    for _ in 0..8 {
        let Some(step) = model.step(&lifted, &lifted.program, &[], lifted.max_risk, price)? else { break };
        let is_settled = (step.price / price - 1.0).abs() < 1e-3;
        price = step.price;
        if is_settled {
            break;
        }
    }
    let price = if price * lifted.max_risk < 1e-5 { 0.0 } else { price };

    let (total, mut shares) = (tangent.relief.iter().sum::<f64>(), vec![[0.0; 2]; scaled.source.limits.len()]);
    for (face, relief) in scaled.faces.iter().zip(&tangent.relief) {
        shares[face.coordinate()][usize::from(matches!(face.limit, Limit::Upper(_)))] = relief / total.max(1e-300);
        let lowest = face.heights.iter().min_by(|a, b| a.at(&model.point).total_cmp(&b.at(&model.point)));
        lowest
            .into_iter()
            .flat_map(|own| &own.terms)
            .for_each(|&(j, a)| linear.variables[j].gain += price * relief * a);
    }
    let row_prices = row_prices(&linear)?.map(|prices| scaled.user_prices(&prices));
    Ok(Sensitivity { cost_of_probability: price * scaled.objective_unit / probability, row_prices, shares })
}

/// With the priced risk in its objective, a linear program has the multipliers of the whole.
fn row_prices(lagrangian: &LinearProgram) -> Result<Option<Vec<f64>>, Error> {
    let mut highs = Highs::new(lagrangian)?;
    Ok(match highs.solve(None) {
        Ok(Outcome::Optimal { .. }) => Some(highs.prices()?.1),
        _ => None,
    })
}
