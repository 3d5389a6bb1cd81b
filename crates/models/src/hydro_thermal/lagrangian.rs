//! The Lagrangian method.
//!
//! ```text
//! 1. Maximise the dual of Nowak (1996), (29) to (31), for a bound.
//! 2. Round its recent schedules to commitments, and improve the best by local search.
//! 3. Dispatch that commitment.
//! 4. If the case is small, solve the extensive form from that plan.
//! 5. While a gap is left, improve the plan by small integer programs.
//! 6. If there is still no plan, only the extensive form can tell whether there is one.
//! ```

use super::account::Draft;
use super::dual::Dual;
use super::neighbourhood::Neighbourhoods;
use super::polish::Polish;
use super::schedule::Scheduler;
use super::search::{Search, SearchSpace};
use super::{Commitment, CommitmentOutcome, HydroThermal, Obstacle, dispatch, earliest, extensive};
use crate::time::Overtime;
use crate::{ModelError, Observer, Progress, Settings, Status, memory};
use cutgen::Countdown;
use rayon::prelude::*;

/// A gain is worth going on for if it is this share of the gap asked for.
const WORTHWHILE_SHARE_OF_GAP: f64 = 0.1;
/// For that purpose the gap counts as within these limits. A finer one is below the duality gap of
/// most fleets, and a coarser one would leave poor schedules to the search.
const FINEST_GAP: f64 = 1e-4;
const COARSEST_GAP: f64 = 1e-2;

/// The dual is left once this many steps together have gained nothing worthwhile. Single steps often
/// gain nothing, as the bundle only collects a cut.
const DUAL_WINDOW: usize = 60;
/// A limit on the work of step 1.
const MAX_DUAL_STEPS: usize = 3000;
/// The dual is at its maximum if the bundle expects to gain less than this share of it.
const DUAL_TOLERANCE: f64 = 1e-9;
/// A price below this share of the typical one is what the bundle has left of 0.
const PRICE_NOISE: f64 = 1e-6;

/// Searches that run side by side. A fixed number keeps results independent of the threads.
const SEARCHES: u64 = 2;
/// The first rounds start afresh from the dual's schedules; the later ones kick the best plan.
const FRESH_ROUNDS: u64 = 4;
/// Kicks in a round, times the nodes of the tree, so that rounds take about equally long.
const KICK_BUDGET: usize = 6000;
/// After this many kicks at most, the searches go on from the better of their plans.
const MAX_KICKS_IN_ROUND: usize = 20;
/// The search ends after this many kicks in a row that gain nothing worthwhile.
const PATIENCE: usize = 300;
/// The rounds of a search whose costs are only estimates, times the units and the nodes.
const ESTIMATE_BUDGET: usize = 100_000;
/// With at most so many units times nodes, the extensive form is small, and is better than programs over its parts.
const SMALL: usize = 1200;
/// With more than so many, a step of the dual takes long.
const LARGE: usize = 100_000;
/// Kicks and rounds in a case that is known to be infeasible, to rid its plan of misses that can be avoided.
const DIAGNOSIS_KICKS: usize = 20;
const DIAGNOSIS_ROUNDS: usize = 6;
/// The memory that each node takes for a unit, and for a point of its fuel curve, in all plans and searches together.
const BYTES_OF_COMMITMENT: f64 = 200.0;
const BYTES_OF_POINT: f64 = 40.0;

pub(super) fn solve(
    case: &HydroThermal,
    settings: &Settings,
    time: &Overtime<'_>,
    observer: Observer<'_>,
) -> Result<CommitmentOutcome, ModelError> {
    let (deadline, nodes) = (time.deadline, case.demand.len() as f64);
    let points: usize = case.units.iter().map(|unit| unit.piecewise_production.len()).sum();
    let bytes = nodes * (BYTES_OF_COMMITMENT * case.units.len() as f64 + BYTES_OF_POINT * points as f64);
    memory::require("tree", || format!("a fleet of {} units on {nodes} nodes", case.units.len()), bytes)?;

    // 1. The bound, which leaves half of the time to the plan, or more if that has to be dispatched window by window.
    let schedulers = schedulers(case);
    let share = if is_large(case) && !case.is_plain() { deadline.halfway().halfway() } else { deadline.halfway() };
    let dual = maximise_dual(case, &schedulers, settings, share, observer)?;
    let without_plan = || CommitmentOutcome::of(None, dual.bound, settings.gap, true);
    if time.is_over() {
        return Ok(without_plan());
    }

    // 2. The commitment.
    let space = SearchSpace::new(case, &schedulers, &dual.mean_output, time);
    let found = search(&space, &dual, settings, observer);
    let estimated_miss = found.first_miss();
    if time.is_over() && estimated_miss.is_some() {
        return Ok(without_plan());
    }

    // 3. Its dispatch. Every plan has the dual's prices, which tell the programs what is near the margin.
    let noise = PRICE_NOISE * case.price_scale().typical;
    let price: Vec<f64> =
        dual.prices().energy.iter().map(|&price| if price.abs() < noise { 0.0 } else { price }).collect();
    let mut first = dispatch::of_any(case, Commitment { price: price.clone(), ..found.into_plan() }, time)?;
    first.plan.price = price;

    // 4 to 6.
    let parts = Neighbourhoods { case, mean_commitment: &dual.mean_commitment, weights: case.weights() };
    let mut polish = Polish::new(parts, first, settings.seed, time);
    if let Some(bound) = improve(&mut polish, &space, &dual, settings, deadline, observer)? {
        return Ok(CommitmentOutcome::of(polish.best.into_plan(), bound, settings.gap, deadline.expired()));
    }

    // The plan that came nearest shows where to look for the first failure.
    let guess = polish.best.first_miss(case);
    let first_failure = earliest::first_failure(case, guess.as_ref(), Some(&polish.best.plan), deadline)?;
    let obstacle = estimated_miss.filter(|_| case.is_plain()).or(guess);
    Ok(CommitmentOutcome { obstacle, first_failure, ..CommitmentOutcome::empty(Status::Infeasible) })
}

/// Steps 4 to 6. Gives the bound, or `None` if the case is infeasible.
fn improve(
    polish: &mut Polish<'_>,
    space: &SearchSpace<'_>,
    dual: &Dual<'_>,
    settings: &Settings,
    deadline: Countdown<'_>,
    observer: Observer<'_>,
) -> Result<Option<f64>, ModelError> {
    let (case, mut bound) = (space.case, dual.bound);
    let mut goes_on = |best: &Draft, bound: f64| {
        let cost = best.is_feasible().then_some(best.plan.objective);
        observer(Progress::new(cost, bound));
        !deadline.expired() && !cost.is_some_and(|cost| is_proven(cost, bound, settings))
    };

    // A bound above the cost of any plan proves that there is none. A few rounds remove the misses that can be avoided.
    if bound > infeasible_above(case) && !polish.best.is_feasible() {
        (0..DIAGNOSIS_ROUNDS).take_while(|_| !deadline.expired()).try_for_each(|_| polish.round(bound))?;
        return Ok(None);
    }

    // 4. The whole of a small case.
    if case.units.len() * case.demand.len() <= SMALL && goes_on(&polish.best, bound) {
        let Some(proven) = solve_whole(case, polish, settings.gap, &Overtime::after(deadline.halfway()))? else {
            return Ok(None);
        };
        bound = bound.max(proven);
    }

    // 5. Its parts.
    if goes_on(&polish.best, bound) {
        polish.settle_what_is_open(&rounded(space, dual, &polish.best.plan))?;
    }
    while goes_on(&polish.best, bound) && !polish.has_stalled() {
        polish.round(bound)?;
    }

    // 6. The whole, as far as HiGHS can be hoped to get through it.
    if polish.best.is_feasible() || deadline.expired() || is_large(case) {
        return Ok(Some(bound));
    }
    Ok(solve_whole(case, polish, settings.gap, &Overtime::after(deadline))?.map(|proven| bound.max(proven)))
}

/// Solves the extensive form from the best plan, and gives its bound. `None` if the case is infeasible, a verdict that does
/// not count against a plan in hand.
fn solve_whole(
    case: &HydroThermal,
    polish: &mut Polish<'_>,
    gap: f64,
    time: &Overtime<'_>,
) -> Result<Option<f64>, ModelError> {
    let start = polish.best.is_feasible().then_some(&polish.best.plan);
    let outcome = extensive::solve(case, start, gap, time)?;
    if let Some(plan) = outcome.plan {
        polish.offer(Draft::new(case, Commitment { price: polish.best.plan.price.clone(), ..plan }));
    }
    let is_possible = outcome.status != Status::Infeasible || polish.best.is_feasible();
    Ok(is_possible.then(|| outcome.bound.unwrap_or(f64::NEG_INFINITY)))
}

/// The dual of an infeasible case may have no maximum. It is left well above the cost of any plan.
fn infeasible_above(case: &HydroThermal) -> f64 {
    2.0 * case.cost_ceiling() + 1.0
}

/// The plan with the dual's schedules and outputs in place of its own.
fn rounded(space: &SearchSpace<'_>, dual: &Dual<'_>, plan: &Commitment) -> Draft {
    let (case, mut plan) = (space.case, plan.clone());
    for (index, unit) in case.units.iter().enumerate() {
        plan.on[index] = space.rounded(index, &dual.mean_commitment[index], 0.5);
        plan.output[index] = dual.mean_output[index].iter().map(|above| unit.min_load().mw + above).collect();
        plan.keep_ramps(case, index);
    }
    Draft::new(case, plan)
}

fn is_large(case: &HydroThermal) -> bool {
    case.units.len() * case.demand.len() > LARGE
}

fn is_proven(cost: f64, bound: f64, settings: &Settings) -> bool {
    cost - bound <= settings.gap * cost.abs()
}

/// Where a search falls short in a case that is known to be infeasible.
pub(super) fn obstacle(case: &HydroThermal, time: &Overtime<'_>) -> Option<Obstacle> {
    time.go_on()?;
    let schedulers = schedulers(case);
    let space = SearchSpace::new(case, &schedulers, &[], time);
    let undecided = vec![vec![0.5; case.demand.len()]; case.units.len()];
    let mut search = Search::new(&space, &undecided, 0);
    (0..DIAGNOSIS_KICKS).for_each(|_| search.kick(&undecided));
    search.first_miss()
}

fn schedulers(case: &HydroThermal) -> Vec<Scheduler<'_>> {
    case.units.iter().map(|unit| Scheduler::new(unit, &case.tree)).collect()
}

/// The least relative gain that is worth going on for.
fn worthwhile_gain(settings: &Settings) -> f64 {
    WORTHWHILE_SHARE_OF_GAP * settings.gap.clamp(FINEST_GAP, COARSEST_GAP)
}

/// Step 1.
fn maximise_dual<'a>(
    case: &'a HydroThermal,
    schedulers: &'a [Scheduler<'a>],
    settings: &Settings,
    deadline: Countdown<'_>,
    observer: Observer<'_>,
) -> Result<Dual<'a>, ModelError> {
    let infeasible_above = infeasible_above(case);
    let mut dual = Dual::new(case, schedulers)?;
    // Good prices save the later steps more time than they cost, unless the case is large.
    let least_gain = if is_large(case) { worthwhile_gain(settings) } else { WORTHWHILE_SHARE_OF_GAP * FINEST_GAP };
    let mut bounds = Vec::new();
    while bounds.len() < MAX_DUAL_STEPS {
        let expected_gain = dual.step()?;
        bounds.push(dual.bound);
        observer(Progress::new(None, dual.bound));
        let recent_gain = bounds.iter().rev().nth(DUAL_WINDOW).map_or(f64::INFINITY, |earlier| dual.bound - earlier);
        let has_stalled = recent_gain <= least_gain * dual.bound.abs();
        let has_converged = expected_gain <= DUAL_TOLERANCE * dual.bound.abs();
        if dual.bound > infeasible_above || has_stalled || has_converged || deadline.expired() {
            break;
        }
    }
    Ok(dual)
}

/// Step 2.
fn search<'a>(space: &'a SearchSpace<'a>, dual: &Dual<'_>, settings: &Settings, observer: Observer<'_>) -> Search<'a> {
    let fresh = |seed| Search::new(space, &dual.mean_commitment, seed);
    // With ramps the cost of a search is only an estimate.
    let is_exact = space.case.is_plain();
    let kicks = (KICK_BUDGET / space.weights.len()).clamp(1, MAX_KICKS_IN_ROUND);

    let mut best = fresh(!settings.seed);
    let (mut round, mut idle_kicks, mut cost_at_last_gain) = (0, 0, best.cost);
    let rounds =
        if is_exact { u64::MAX } else { (ESTIMATE_BUDGET / (space.case.units.len() * space.weights.len())) as u64 };
    while round < rounds
        && idle_kicks < PATIENCE
        && !is_proven(best.cost, dual.bound, settings)
        && !space.deadline.expired()
    {
        let kicked = |seed| {
            let mut search = best.clone();
            search.reseed(seed);
            (0..kicks).for_each(|_| search.kick(&dual.mean_commitment));
            search
        };
        // The user's seed goes to the high bits, so that near seeds share no search.
        let seeds =
            (0..SEARCHES).into_par_iter().map(|index| settings.seed.rotate_left(32) ^ (round * SEARCHES + index));
        let found: Vec<Search<'_>> =
            if round < FRESH_ROUNDS { seeds.map(fresh).collect() } else { seeds.map(kicked).collect() };
        best = found.into_iter().fold(best, |best, other| if other.cost < best.cost { other } else { best });

        round += 1;
        idle_kicks += kicks;
        if cost_at_last_gain - best.cost > worthwhile_gain(settings) * best.cost.abs() {
            cost_at_last_gain = best.cost;
            idle_kicks = 0;
        }
        observer(Progress::new((is_exact && best.is_feasible()).then_some(best.cost), dual.bound));
    }
    best
}
