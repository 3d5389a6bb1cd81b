//! Stabilises the supporting hyperplanes by the level method of Lemaréchal, Nemirovskii and Nesterov (1995), "New variants
//! of bundle methods", doi:10.1007/BF01585555.
//!
//! The linear optimum jumps from corner to corner of the cuts, and far from the optimum its hyperplanes tell little. Its
//! place is taken by the nearest point to the best plan x̂ that promises a share of the gap:
//!
//! ```text
//! minimise ½ ‖h − h(x̂)‖²   subject to   the node,   the cuts so far,   cᵀx ≥ cᵀx̂ + κ (bound − cᵀx̂).
//! ```
//!
//! The distance is in heights, so it does not depend on units. The linear program still gives the bound.

use super::lifted::Lifted;
use crate::tree::Node;
use crate::{Error, sparse};
use solvers::Row;

/// κ.
const LEVEL_SHARE: f64 = 0.4;
/// A cut that has had no price in so many projections is forgotten. Each is a dense row.
const MAX_AGE: usize = 30;
/// The solver leaves no price at exactly 0. One below this share of the largest counts as none.
const LEAST_PRICE: f64 = 1e-6;

#[derive(Default)]
pub(super) struct Level {
    /// Each with the projections since it last had a price.
    cuts: Vec<(Row, usize)>,
}

impl Level {
    pub fn add(&mut self, cuts: &[Row]) {
        self.cuts.extend(cuts.iter().map(|cut| (cut.clone(), 0)));
    }

    /// The next point to cut towards, for the `centre` x̂. `None` if the solver finds none.
    pub fn project(&mut self, lifted: &Lifted<'_>, node: &Node<'_>, centre: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        let (best, bound) = (lifted.program.objective(centre), lifted.program.objective(node.point));
        let level = best + LEVEL_SHARE * (bound - best);
        let mut program = node.program.clone();
        let gains = program.variables.iter_mut().map(|variable| std::mem::take(&mut variable.gain));
        let objective = Row::new(gains.enumerate(), level - program.constant..=f64::INFINITY);
        program.rows.push(objective);
        let first_cut = program.rows.len();
        program.rows.extend(self.cuts.iter().map(|(cut, _)| cut.clone()));

        let mut curvature = Vec::new();
        for (variable, height) in lifted.height_variables().zip(lifted.heights(centre)) {
            program.variables[variable].gain = height;
            curvature.push((variable, variable, 1.0));
        }
        let Some(nearest) = sparse::quadratic(&program, &curvature, node.limits.deadline)? else { return Ok(None) };

        let prices = &nearest.prices[first_cut..];
        let least = LEAST_PRICE * prices.iter().fold(0.0, |most: f64, price| most.max(price.abs()));
        for ((_, age), price) in self.cuts.iter_mut().zip(prices) {
            *age = if price.abs() > least { 0 } else { *age + 1 };
        }
        self.cuts.retain(|&(_, age)| age <= MAX_AGE);
        Ok(Some(nearest.values))
    }
}
