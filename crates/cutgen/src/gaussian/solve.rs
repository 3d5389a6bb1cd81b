//! From a scaled program to a solution: set up the search, tidy its plan, and evaluate that afresh.

use super::decomposition::Decomposition;
use super::lifted::{Goal, Lifted};
use super::newton::Newton;
use super::risk::Oracle;
use super::scaled::Scaled;
use super::stretches::Stretches;
use super::veinott::Veinott;
use crate::settings::Limits;
use crate::tree::{Found, Incumbent, Start, search};
use crate::{ChanceProgram, Error, Method, Plan, Progress, Settings, Solution, Status};
use mvn_prob::Probability;
use solvers::{Highs, LinearProgram, Outcome};

/// Programs without a chance constraint are cheap to solve more finely than was asked.
const LINEAR_GAP: f64 = 1e-6;
/// A plan's probability is reported to this error, or to the one it was verified with.
const REPORTED_ERROR: f64 = 1e-4;
/// With fewer undecided integer variables than this, one tree is quicker than a decomposition.
const MANY_CONTESTED: usize = 24;

pub(super) fn joint(
    scaled: &Scaled<'_>,
    probability: f64,
    known: Option<&[f64]>,
    settings: &Settings,
    observer: &mut dyn FnMut(Progress),
) -> Result<Solution, Error> {
    let (limits, unit) = (settings.limits()?, scaled.objective_unit);
    let lifted = Lifted::new(scaled, &scaled.linear, Goal::Objective, -probability.ln());
    let observer = &mut |progress: Progress| {
        observer(Progress { best: progress.best.map(|best| best * unit), bound: progress.bound * unit, ..progress });
    };
    let near = known.map(|values| {
        let mut point = scaled.point(values);
        point.resize(lifted.program.variables.len(), 0.0);
        point
    });
    let mut start = Start::default();
    if let Some(point) = &near {
        let tangent = Oracle::new(&lifted, !settings.seed).tangent(lifted.heights(point), 1e-2 * lifted.max_risk)?;
        start.best = tangent.verify(&lifted, point);
    }
    let found = match settings.method {
        Method::Newton => newton_search(&lifted, limits, Newton::new(&lifted, settings.seed, near), start, observer)?,
        Method::Veinott => search(&lifted.program, &mut Veinott::new(&lifted, settings.seed), limits, start, observer)?,
    };
    let plan = found.best.map(|best| finish(scaled, &best, probability, settings.seed)).transpose()?;
    let bound = plan.iter().fold(found.bound * unit, |bound, plan| bound.max(plan.objective));
    // Tidying the plan may have closed the gap.
    let is_proven =
        plan.as_ref().is_some_and(|plan| bound - plan.objective <= unit * limits.gap_at(plan.objective / unit));
    Ok(Solution {
        status: if is_proven { Status::Optimal } else { found.status },
        plan,
        bound: bound.is_finite().then_some(bound),
    })
}

/// The tree search, with a decomposition after its root where that applies.
fn newton_search(
    lifted: &Lifted<'_>,
    limits: Limits,
    mut separator: Newton<'_>,
    mut start: Start<Probability>,
    observer: &mut dyn FnMut(Progress),
) -> Result<Found<Probability>, Error> {
    if lifted.program.variables.iter().any(|variable| variable.integer) && Stretches::find(lifted, &[])?.is_some() {
        let mut found = search(&lifted.program, &mut separator, limits, Start { root_only: true, ..start }, observer)?;
        let Some((near, contested)) = found.root.take() else { return Ok(found) };
        if contested.len() >= MANY_CONTESTED
            && let Some(parts) = Stretches::find(lifted, &contested)?
        {
            Decomposition::new(lifted, parts, limits).improve(&mut found, &near, observer)?;
        }
        start = Start { best: found.best, bound: found.bound, root_only: false };
    }
    search(&lifted.program, &mut separator, limits, start, observer)
}

pub(super) fn max_probability(scaled: &Scaled<'_>, settings: &Settings) -> Result<Solution, Error> {
    let limits = settings.limits()?;
    // A relative gap in the probability is an absolute one in the risk.
    let limits = Limits { relative_gap: 0.0, absolute_gap: limits.relative_gap.ln_1p(), ..limits };
    let found = least_risk(scaled, &scaled.linear, limits, settings.seed)?;
    let plan = found.best.map(|best| finish(scaled, &best, 0.0, settings.seed)).transpose()?;
    let bound = plan.iter().fold(found.bound.exp().min(1.0), |bound, plan| bound.max(plan.probability.value));
    Ok(Solution { status: found.status, plan, bound: (found.status != Status::Infeasible).then_some(bound) })
}

/// Searches from the point whose lowest face is highest. The objective found is minus the risk.
pub(super) fn least_risk(
    scaled: &Scaled<'_>,
    linear: &LinearProgram,
    limits: Limits,
    seed: u64,
) -> Result<Found<Probability>, Error> {
    let without_plan = |status, bound| Found::new(status, None, bound);
    let mut linear = linear.clone();
    linear.variables.iter_mut().for_each(|variable| variable.gain = 0.0);
    linear.constant = 0.0;
    let frame = Lifted::new(scaled, &linear, Goal::PricedRisk, 1.0);
    let mut levelling = linear.clone();
    let lowest = levelling.add_variable(1.0, f64::NEG_INFINITY..=frame.top);
    for height in scaled.faces.iter().flat_map(|face| &face.heights) {
        levelling.add_row(height.terms.iter().copied().chain([(lowest, -1.0)]), -height.constant..=f64::INFINITY);
    }
    let mut highs = Highs::new(&levelling)?;
    highs.set_gap(1e-2)?;
    let mut point = match limits.deadline.solve(&mut highs)? {
        Outcome::Optimal { values, .. } | Outcome::TimeLimit { values: Some(values), .. } => values,
        Outcome::Infeasible => return Ok(without_plan(Status::Infeasible, f64::NEG_INFINITY)),
        _ => return Ok(without_plan(Status::TimeLimit, 0.0)),
    };
    let lowest = point[lowest];
    point.resize(frame.program.variables.len(), 0.0);
    let first = Oracle::new(&frame, !seed).tangent(frame.heights(&point), 1e-3)?;
    let start = Incumbent { point: point.clone(), objective: -first.risk - first.error, evidence: first.probability };
    if !first.is_finite() || first.probability.value < 1e-12 {
        // Nothing of use can be reached, and the lowest face bounds how little.
        let bound = mvn_prob::standard::cdf(lowest + 1e-2 * lowest.abs()).ln();
        return Ok(Found::new(Status::Feasible, Some(start), bound));
    }

    let lifted =
        Lifted::new(scaled, &linear, Goal::PricedRisk, 1.01 * (first.risk + 3.0 * first.error) + limits.absolute_gap);
    let mut found =
        search(&lifted.program, &mut Newton::new(&lifted, seed, Some(point)), limits, Start::default(), &mut |_| {})?;
    if found.best.as_ref().is_none_or(|best| best.objective < start.objective) {
        if found.best.is_none() && found.status != Status::TimeLimit {
            found.status = Status::Feasible;
        }
        found.bound = if found.bound.is_finite() { found.bound } else { 0.0 };
        found.best = Some(start);
    }
    Ok(found)
}

/// The best plan that keeps every face at least `height` deviations outside the mean.
pub(super) fn with_least_height(source: &ChanceProgram, height: f64, settings: &Settings) -> Result<Solution, Error> {
    let (limits, scaled) = (settings.limits()?, &Scaled::new(source, Some(height)));
    let mut program = scaled.with_heights(|_| height);
    if program.variables.is_empty() {
        program.add_variable(0.0, 0.0..=0.0);
    }
    let mut highs = Highs::new(&program)?;
    highs.set_gap(limits.relative_gap.min(LINEAR_GAP))?;
    let (status, point, bound) = match limits.deadline.solve(&mut highs)? {
        Outcome::Optimal { values, bound } => (Status::Optimal, Some(values), bound),
        Outcome::TimeLimit { values, bound } => (Status::TimeLimit, values, bound),
        Outcome::Infeasible => (Status::Infeasible, None, f64::NEG_INFINITY),
        _ => return Err(Error::Unbounded),
    };
    let plan = point.map(|point| evaluate(scaled, &point, REPORTED_ERROR, settings.seed)).transpose()?;
    let bound = plan.iter().fold(bound * scaled.objective_unit, |bound, plan| bound.max(plan.objective));
    Ok(Solution { status, plan, bound: bound.is_finite().then_some(bound) })
}

/// Moves a verified plan to the best vertex at which no face is lower. That cannot lower its
/// probability, and it clears the specks that an interior-point method leaves.
fn finish(scaled: &Scaled<'_>, best: &Incumbent<Probability>, probability: f64, seed: u64) -> Result<Plan, Error> {
    let frame = Lifted::new(scaled, &scaled.linear, Goal::Objective, -probability.max(0.5).ln());
    let heights = frame.heights(&best.point);
    let mut program = scaled.with_heights(|face| heights[face] - 1e-8);
    for (variable, x) in program.variables.iter_mut().zip(&best.point).filter(|(variable, _)| variable.integer) {
        (variable.lower, variable.upper, variable.integer) = (x.round(), x.round(), false);
    }
    let vertex = match Highs::new(&program)?.solve(None) {
        Ok(Outcome::Optimal { values, .. }) => values,
        _ => best.point.clone(),
    };
    let error = best.evidence.error.clamp(1e-12, REPORTED_ERROR);
    let plan = evaluate(scaled, &vertex, error, seed)?;
    if plan.probability.value >= probability {
        return Ok(plan);
    }
    let values = scaled.user_values(&best.point);
    Ok(Plan { objective: scaled.source.linear.objective(&values), values, probability: best.evidence })
}

fn evaluate(scaled: &Scaled<'_>, point: &[f64], error: f64, seed: u64) -> Result<Plan, Error> {
    let values = scaled.user_values(point);
    // The search counts its seeds upwards from a multiple of this one.
    let settings =
        mvn_prob::Settings::default().with_abs_tol(error).with_max_points(1 << 23).with_seed(seed ^ (1 << 63));
    let probability = scaled.source.probability_with(&values, &settings)?;
    Ok(Plan { objective: scaled.source.linear.objective(&values), values, probability })
}
