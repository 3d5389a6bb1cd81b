//! The plan of highest probability, whatever it earns:
//!
//! ```text
//! minimise r(h(x))   subject to   x ∈ X
//! ```
//!
//! This is the "max p" problem of van Ackooij et al. (2010, section 3.3), in logarithms so that it is convex.

use super::lifted::{Goal, Lifted};
use super::newton::Newton;
use super::oracle::Oracle;
use super::scaled::Scaled;
use crate::settings::Limits;
use crate::tree::{Found, Incumbent, Start, search};
use crate::{Countdown, Error, Status, sparse};
use mvn_prob::Probability;
use solvers::{LinearProgram, Outcome};

/// With integers, the lowest face is raised to within this share of its highest. It is only a start.
const START_GAP: f64 = 1e-2;
/// The error of the risk at the start.
const START_ERROR: f64 = 2e-3;
/// From a probability below this, nothing of use can be reached.
const HOPELESS: f64 = 1e-12;
/// The search allows the risk of the start plus this many of its errors, and that times `HEADROOM`,
/// so that the start is strictly inside.
const ERRORS_ALLOWED: f64 = 3.0;
const HEADROOM: f64 = 1.01;

/// Searches from the point whose lowest face is highest. The objective found is minus the risk.
pub(super) fn least_risk(
    scaled: &Scaled<'_>,
    linear: &LinearProgram,
    limits: Limits<'_>,
    seed: u64,
) -> Result<Found<Probability>, Error> {
    let mut linear = linear.clone();
    linear.variables.iter_mut().for_each(|variable| variable.gain = 0.0);
    linear.constant = 0.0;
    // The allowed risk is not known yet, and any will do to evaluate the start.
    let provisional = Lifted::new(scaled, &linear, Goal::PricedRisk, 1.0);

    // Step 1: the start. No plan is safer than its lowest face alone, which is a first bound.
    let (point, lowest_height) = match raise_lowest_face(&provisional, &linear, limits.deadline)? {
        Outcome::Optimal { values, bound } | Outcome::TimeLimit { values: Some(values), bound } => (values, bound),
        Outcome::Infeasible => return Ok(Found::new(Status::Infeasible, None, f64::NEG_INFINITY)),
        Outcome::TimeLimit { .. } => return Ok(Found::new(Status::TimeLimit, None, 0.0)),
        _ => return Ok(Found::new(Status::Undecided, None, 0.0)),
    };
    let point = provisional.lift(point);
    let law = provisional.law();
    let bound = if lowest_height < provisional.max_height { -law.risk(law.tail(-lowest_height).ln()) } else { 0.0 };
    let first = Oracle::new(&provisional, !seed, limits.deadline).tangent(provisional.heights(&point), START_ERROR)?;
    let start = Incumbent { point: point.clone(), objective: -first.risk - first.error, evidence: first.probability };
    if !first.is_finite() || first.probability.value < HOPELESS {
        return Ok(Found::new(Status::Feasible, Some(start), bound));
    }
    if bound <= limits.cutoff(Some(start.objective)) {
        return Ok(Found::new(Status::Optimal, Some(start), bound));
    }

    // Step 2: the search, in which no risk above that of the start needs to be looked at.
    let max_risk = HEADROOM * (first.risk + ERRORS_ALLOWED * first.error) + limits.absolute_gap;
    let lifted = Lifted::new(scaled, &linear, Goal::PricedRisk, max_risk);
    let mut newton = Newton::new(&lifted, seed, limits.deadline).starting_at(Some(point));
    let start = Start { best: Some(start), bound, cuts: lifted.cut(&first).into_iter().collect(), ..Start::default() };
    search(&lifted.program, &mut newton, limits, start, &mut |_| {})
}

/// Maximises minᵢ hᵢ(x). Of all such points, the one in their middle keeps the other faces high too.
fn raise_lowest_face(lifted: &Lifted<'_>, linear: &LinearProgram, deadline: Countdown<'_>) -> Result<Outcome, Error> {
    let mut program = linear.clone();
    let lowest = program.add_variable(1.0, f64::NEG_INFINITY..=lifted.max_height);
    for height in lifted.scaled.faces.iter().flat_map(|face| &face.heights) {
        program.add_row(height.terms.iter().copied().chain([(lowest, -1.0)]), -height.constant..=f64::INFINITY);
    }
    let centre = if sparse::is_continuous(&program) { sparse::centre(&program, deadline)? } else { None };
    centre.map_or_else(|| sparse::by_highs(&program, START_GAP, deadline), Ok)
}
