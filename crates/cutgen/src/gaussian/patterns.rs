//! What both ways of taking a long horizon apart need of the whole program: the plan for given integer values, the prices
//! at a point, and the objective with rows moved into it at their prices.

use super::lifted::Lifted;
use super::model::Model;
use super::newton::Newton;
use super::oracle::Oracle;
use super::step::{Step, Subproblem};
use crate::settings::Limits;
use crate::tree::{Extent, Incumbent, Start, search};
use crate::{Countdown, Error};
use mvn_prob::Probability;
use solvers::{LinearProgram, Row};

/// Prices need the risk to this share of the allowed one.
const PRICE_TOLERANCE: f64 = 2e-3;

/// The index and the value of each integer variable.
pub(super) type Pattern = Vec<(usize, f64)>;

/// The lifted program with those values.
pub(super) fn program_of(lifted: &Lifted<'_>, pattern: &Pattern) -> LinearProgram {
    let mut program = lifted.program.clone();
    for &(j, value) in pattern {
        (program.variables[j].lower, program.variables[j].upper) = (value, value);
    }
    program
}

/// The best plan of such a program. It may start `near` another plan, with the price of the risk there.
pub(super) fn plan_for(
    lifted: &Lifted<'_>,
    program: &LinearProgram,
    limits: Limits<'_>,
    near: Option<(&[f64], f64)>,
    seed: u64,
) -> Result<Option<Incumbent<Probability>>, Error> {
    let mut separator = Newton::new(lifted, seed, limits.deadline).starting_at(near.map(|(point, _)| point.to_vec()));
    separator.first_price = near.map(|(_, price)| price);
    Ok(search(program, &mut separator, limits, Start { extent: Extent::Plan, ..Start::default() }, &mut |_| {})?.best)
}

/// A Newton step from about the optimum of a node, for its prices.
pub(super) fn prices_at(
    lifted: &Lifted<'_>,
    node: &LinearProgram,
    point: &[f64],
    deadline: Countdown<'_>,
) -> Result<Option<Step>, Error> {
    let mut oracle = Oracle::new(lifted, 0, deadline);
    let evaluation = oracle.evaluate(lifted.heights(point), PRICE_TOLERANCE * lifted.max_risk.min(1.0))?;
    let (tangent, curvature) = oracle.complete(evaluation)?;
    if !tangent.is_finite() {
        return Ok(None);
    }
    Subproblem::new(lifted, node, &Model::new(point.to_vec(), tangent, curvature))
        .solve(1.0 / lifted.max_risk, deadline)
}

/// The Lagrangian Σᵢ max(λᵢ lᵢ, λᵢ uᵢ) + (c − Aᵀλ)ᵀx of some rows.
pub(super) struct Relaxed {
    /// With the most that the variables which belong to no part can add.
    pub constant: f64,
    pub reduced_gains: Vec<f64>,
}

impl Relaxed {
    pub fn new<'a>(
        program: &LinearProgram,
        priced: impl Iterator<Item = (&'a Row, f64)>,
        unassigned: &[usize],
    ) -> Self {
        let mut reduced_gains: Vec<f64> = program.variables.iter().map(|variable| variable.gain).collect();
        let mut constant = program.constant;
        for (row, price) in priced {
            // A price of the wrong sign is the solver's rounding, and counts as 0.
            let limit = if price > 0.0 { row.upper } else { row.lower };
            if limit.is_finite() {
                constant += price * limit;
                row.terms.iter().for_each(|&(j, a)| reduced_gains[j] -= price * a);
            }
        }
        constant += unassigned.iter().map(|&j| program.variables[j].most(reduced_gains[j])).sum::<f64>();
        Self { constant, reduced_gains }
    }
}
