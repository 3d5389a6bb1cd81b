//! One step of sequential quadratic programming on the risk.

use super::lifted::{Goal, Lifted};
use super::risk::{Curvature, Tangent};
use crate::Error;
use solvers::{LinearProgram, maximise_quadratic};

/// Deviations by which a face may drop in one step. The risk grows faster than its quadratic model.
const TRUST: f64 = 0.6;
/// By how much the price may grow in one quadratic program before the risk is allowed to overshoot.
const PRICE_GROWTH: f64 = 30.0;
const PRICE_RANGE: (f64, f64) = (1e-6, 1e9);

/// A quadratic model of the risk at a point.
pub(super) struct Model {
    pub point: Vec<f64>,
    pub tangent: Tangent,
    pub curvature: Curvature,
}

pub(super) struct Step {
    pub point: Vec<f64>,
    /// What a unit of risk is worth in the objective.
    pub price: f64,
}

impl Model {
    pub fn is_within(&self, program: &LinearProgram) -> bool {
        let mut pairs = program.variables.iter().zip(&self.point);
        pairs.all(|(variable, x)| !variable.integer || (variable.lower - 1e-9..=variable.upper + 1e-9).contains(x))
    }

    /// The optimum of the model for a risk of `target`, starting from a guess of the price.
    pub fn step(
        &self,
        lifted: &Lifted<'_>,
        node: &LinearProgram,
        target: f64,
        mut price: f64,
    ) -> Result<Option<Step>, Error> {
        let mut program = node.clone();
        let Tangent { heights, relief, risk, .. } = &self.tangent;
        if self.is_within(node) {
            let harmless = lifted.even_height(heights.len() as f64);
            for (variable, height) in
                program.variables[lifted.first_height..].iter_mut().zip(lifted.heights(&self.point))
            {
                variable.lower = variable.lower.max((height - TRUST).min(harmless));
            }
        }
        // The risk variable becomes the excess over the target, in units of the allowed risk.
        let unit = lifted.max_risk.clamp(1e-9, 1.0);
        let excess = &mut program.variables[lifted.risk];
        (excess.lower, excess.upper) =
            (if lifted.goal == Goal::Objective { 0.0 } else { f64::NEG_INFINITY }, f64::INFINITY);
        let level = risk - target + relief.iter().zip(heights).map(|(relief, height)| relief * height).sum::<f64>();
        let terms = relief.iter().enumerate().map(|(face, relief)| (lifted.first_height + face, relief / unit));
        let row = program.add_row(terms.chain([(lifted.risk, 1.0)]), level / unit..=f64::INFINITY);

        let mut step = None;
        for _ in 0..4 {
            // The objective is divided by price × unit, which leaves the curvature as it is.
            for (variable, original) in program.variables.iter_mut().zip(&node.variables) {
                variable.gain = original.gain / (price * unit);
            }
            program.variables[lifted.risk].gain = if lifted.goal == Goal::Objective { -PRICE_GROWTH } else { -1.0 };
            let mut curvature = Vec::with_capacity(self.curvature.len());
            for &(a, b, entry) in &self.curvature {
                curvature.push((lifted.first_height + a, lifted.first_height + b, entry / unit));
                program.variables[lifted.first_height + a].gain += entry / unit * heights[b];
                if a != b {
                    program.variables[lifted.first_height + b].gain += entry / unit * heights[a];
                }
            }
            let Some(solution) = maximise_quadratic(&program, &curvature)? else { break };
            let ratio = (-solution.prices[row]).max(1.0 / PRICE_GROWTH);
            let within = |price: f64| price.clamp(PRICE_RANGE.0 / unit, PRICE_RANGE.1);
            let settled = (0.25..4.0).contains(&ratio) || within(price * ratio) == price;
            if lifted.goal == Goal::LeastRisk {
                return Ok(Some(Step { point: solution.values, price }));
            }
            step = Some(Step {
                point: solution.values,
                price: within(price * if settled { ratio } else { ratio.sqrt() }),
            });
            if settled {
                break;
            }
            price = within(price * ratio.sqrt());
        }
        Ok(step)
    }
}
