//! The four problems that van Ackooij et al. (2010) compare in their section 3.3, in heights h(x):
//!
//! ```text
//! joint            maximise cᵀx     subject to  r(h(x)) ≤ −ln p     their (4)
//! max p            minimise r(h(x))
//! individual       maximise cᵀx     subject to  hᵢ(x) ≥ Φ⁻¹(p)      Arnold et al. (2014), (3.3)
//! expected value   maximise cᵀx     subject to  hᵢ(x) ≥ 0           Arnold et al. (2014), (3.1)
//! ```

use super::charging::{Blocks, Charging};
use super::decomposition::Decomposition;
use super::first_plan::FirstPlan;
use super::least_risk::least_risk;
use super::lifted::{Goal, Lifted};
use super::newton::Newton;
use super::program::{ChanceProgram, check_probability};
use super::report;
use super::scaled::Scaled;
use super::stretches::Stretches;
use super::veinott::Veinott;
use crate::settings::Limits;
use crate::tree::{Extent, Found, OpenRoot, Start, search};
use crate::{Error, Method, Progress, Safety, Settings, Solution, Status, sparse};
use mvn_prob::Probability;
use solvers::Outcome;

/// Programs without a chance constraint are cheap to solve more finely than was asked.
const LINEAR_GAP: f64 = 1e-6;
/// With fewer fractional variables at the root than this, one tree is quicker than a decomposition.
const MANY_FRACTIONAL: usize = 24;
/// The same for the faces of a law that is no Markov chain.
const LONG_HORIZON: usize = 60;

impl ChanceProgram {
    /// The best plan under which all limits hold at once as safely as asked.
    ///
    /// # Errors
    /// See the type.
    pub fn solve_for(&self, safety: Safety, settings: &Settings) -> Result<Solution, Error> {
        self.solve(safety.probability(), settings)
    }

    /// As [`Self::solve_for`], telling `observer` how far it has come.
    ///
    /// # Errors
    /// See the type.
    pub fn solve_for_observed(
        &self,
        safety: Safety,
        settings: &Settings,
        observer: impl FnMut(Progress),
    ) -> Result<Solution, Error> {
        self.solve_observed(safety.probability(), settings, observer)
    }

    /// As [`Self::solve_for`] with [`Safety::Probability`].
    ///
    /// # Errors
    /// See the type.
    pub fn solve(&self, probability: f64, settings: &Settings) -> Result<Solution, Error> {
        self.solve_observed(probability, settings, |_| {})
    }

    /// As [`Self::solve`], telling `observer` how far it has come.
    ///
    /// # Errors
    /// See the type.
    pub fn solve_observed(
        &self,
        probability: f64,
        settings: &Settings,
        mut observer: impl FnMut(Progress),
    ) -> Result<Solution, Error> {
        joint(&Scaled::new(self, None), check_probability(probability)?, None, settings, &mut observer)
    }

    /// The plan under which all limits hold at once with the highest probability. The gap and the
    /// bound refer to that probability. It is a Slater point for any lower one.
    ///
    /// # Errors
    /// See the type.
    pub fn max_probability(&self, settings: &Settings) -> Result<Solution, Error> {
        let scaled = Scaled::new(self, None);
        let limits = settings.limits_on_risk()?;
        let found = least_risk(&scaled, &scaled.linear, limits, settings.seed)?;
        let plan =
            found.best.map(|best| report::verified(&scaled, &best, 0.0, limits.deadline, settings.seed)).transpose()?;
        let bound = plan.iter().fold(self.law.log_probability(-found.bound.min(0.0)).exp(), |bound, plan| {
            bound.max(plan.probability.value)
        });
        Ok(Solution { status: found.status, plan, bound: (found.status != Status::Infeasible).then_some(bound) })
    }

    /// The best plan under which each limit, taken alone, holds with at least `probability`.
    ///
    /// # Errors
    /// See the type.
    pub fn solve_individual(&self, probability: f64, settings: &Settings) -> Result<Solution, Error> {
        with_least_height(self, -self.law.height(check_probability(probability)?), settings)
    }

    /// The best plan under which the mean of ξ is within all limits.
    ///
    /// # Errors
    /// See the type.
    pub fn solve_expected_value(&self, settings: &Settings) -> Result<Solution, Error> {
        with_least_height(self, 0.0, settings)
    }
}

/// The joint problem. `known` are the user's values of a plan for a nearby probability.
pub(super) fn joint(
    scaled: &Scaled<'_>,
    probability: f64,
    known: Option<&[f64]>,
    settings: &Settings,
    observer: &mut dyn FnMut(Progress),
) -> Result<Solution, Error> {
    let limits = settings.limits()?;
    let (unit, seed) = (scaled.objective_unit, settings.seed);
    let lifted = Lifted::new(scaled, &scaled.linear, Goal::Objective, scaled.source.law.risk(probability.ln()));
    let known = known.map(|values| lifted.lift(scaled.point(values)));
    let observer = &mut |progress: Progress| observer(progress.times(unit));

    // Step 1: a first plan and a first bound.
    let first = FirstPlan::find(&lifted, known.as_deref(), limits, seed, observer)?;
    if first.bound == f64::NEG_INFINITY {
        return Ok(Solution { status: Status::Infeasible, plan: None, bound: None });
    }

    // Step 2: the search.
    let mut start = Start { best: first.best, bound: first.bound, ..Start::default() };
    let found = match settings.method {
        Method::Veinott => {
            search(&lifted.program, &mut Veinott::new(&lifted, seed, limits.deadline), limits, start, observer)?
        }
        Method::Level => {
            let mut separator = Veinott::new(&lifted, seed, limits.deadline).stabilised_at(start.best.as_ref());
            search(&lifted.program, &mut separator, limits, start, observer)?
        }
        Method::Newton if sparse::is_continuous(&lifted.program) => {
            let mut newton = Newton::new(&lifted, seed, limits.deadline).improving(start.best.as_ref(), first.price);
            start.cuts = first.cuts;
            search(&lifted.program, &mut newton, limits, start, observer)?
        }
        Method::Newton => {
            let newton = Newton::new(&lifted, seed, limits.deadline).starting_at(known);
            integer_search(&lifted, limits, newton, start, first.price, seed, observer)?
        }
    };

    // Step 3: the plan in the user's units. Moving it to a vertex may close the gap.
    let plan =
        found.best.map(|best| report::verified(scaled, &best, probability, limits.deadline, seed)).transpose()?;
    let bound = plan.iter().fold(found.bound * unit, |bound, plan| bound.max(plan.objective));
    let is_proven =
        plan.as_ref().is_some_and(|plan| bound - plan.objective <= unit * limits.gap_at(plan.objective / unit));
    let status = if is_proven { Status::Optimal } else { found.status };
    Ok(Solution { status, plan, bound: bound.is_finite().then_some(bound) })
}

/// The tree search, with a decomposition after its root where that applies.
fn integer_search(
    lifted: &Lifted<'_>,
    limits: Limits<'_>,
    mut separator: Newton<'_>,
    mut start: Start<Probability>,
    first_price: Option<f64>,
    seed: u64,
    observer: &mut dyn FnMut(Progress),
) -> Result<Found<Probability>, Error> {
    if Stretches::find(lifted, &[])?.is_some() {
        let mut found =
            search(&lifted.program, &mut separator, limits, Start { extent: Extent::Root, ..start }, observer)?;
        let Some(OpenRoot { relaxed, fractional }) = found.root.take() else { return Ok(found) };
        if fractional.len() >= MANY_FRACTIONAL
            && let Some(parts) = Stretches::find(lifted, &fractional)?
        {
            Decomposition::new(lifted, parts, limits).improve(&mut found, &relaxed, observer)?;
        }
        start = Start { best: found.best, bound: found.bound, ..Start::default() };
    } else if let Some(blocks) = Blocks::find(lifted).filter(|_| lifted.scaled.faces.len() >= LONG_HORIZON) {
        Charging { lifted, blocks, limits, seed }.improve(&mut start, first_price, observer)?;
    }
    search(&lifted.program, &mut separator, limits, start, observer)
}

/// The best plan that keeps every face at least `height` deviations outside the mean.
fn with_least_height(source: &ChanceProgram, height: f64, settings: &Settings) -> Result<Solution, Error> {
    let limits = settings.limits()?;
    let scaled = Scaled::new(source, Some(height));
    let program = scaled.with_heights(|_| height);
    let (status, point, bound) = match sparse::vertex(&program, limits.relative_gap.min(LINEAR_GAP), limits.deadline)? {
        Outcome::Optimal { values, bound } => (Status::Optimal, Some(values), bound),
        Outcome::TimeLimit { values, bound } => (Status::TimeLimit, values, bound),
        Outcome::Infeasible => (Status::Infeasible, None, f64::NEG_INFINITY),
        Outcome::Unbounded => return Err(Error::Unbounded),
        _ => (Status::Undecided, None, f64::INFINITY),
    };
    let plan = point.map(|point| report::unverified(&scaled, &point, limits.deadline, settings.seed)).transpose()?;
    let bound = plan.iter().fold(bound * scaled.objective_unit, |bound, plan| bound.max(plan.objective));
    Ok(Solution { status, plan, bound: bound.is_finite().then_some(bound) })
}
