//! The method of Lodi et al. (2016): Algorithm 1 on the master problem of section 3.3.
//!
//! ```text
//! maximise    ψ                                                           (7a)
//! subject to  Σ_i p_i z_i ≤ α,  z_i ∈ {0, 1}                              (7b), (7e)
//!             0 ≤ x ≤ u at the nodes before the last period               (7c), (7d)
//!             z_i = 0  ⇒  (ψ, x) can be completed in scenario i           (5b)–(5f), (6)
//! ```
//!
//! The last line is met by cuts from the projection (PROJ), which [`cutgen::scenario`] makes. The
//! paper's scenarios are equally likely, so its (7b) counts them. Its cuts need convex sets, so here
//! they are made on the relaxation, and the result is then turned into a plan of the true model.

use super::evaluation::profit_quantile;
use super::global::{self, LEAST_LOCAL_GAIN, Stopping};
use super::local::{Candidate, improve};
use super::market::StepRange;
use super::outcome::{Found, ValleyProgress, Work};
use super::problem::{ByNode, Problem};
use super::ranges::Ranges;
use super::subproblem::{Approximation, Goal, Subproblem};
use super::subtree::Subtree;
use super::union::Union;
use crate::time::{Overtime, with_time_of};
use crate::{ModelError, memory};
use cutgen::scenario::{ConvexSet, Cuts, QuadraticSet, Scenario, ScenarioProgram, ScenarioSolution, Strategy};
use cutgen::{Countdown, Error, LinearProgram, Progress, Safety, Settings, Status, VariableId};

/// The heuristic projects on every combination of price steps along a scenario, so it is left out
/// if there are more than this.
const MOST_STEP_COMBINATIONS: usize = 64;
/// It only has to choose steps and scenarios, since its releases are improved afterwards.
const GAP_OF_HEURISTIC: f64 = 4e-3;
/// The shares of the gap that go to the branch-and-cut, to the distance at which a point counts as
/// within a set, and to making a true plan of the result. Together they leave some for polishing.
const GAP_SHARE_OF_SEARCH: f64 = 0.5;
const GAP_SHARE_OF_DISTANCE: f64 = 1.0 / 16.0;
const GAP_SHARE_OF_PLAN: f64 = 0.25;
/// A smaller distance is lost in the inaccuracy of a projection.
const LEAST_DISTANCE: f64 = 1e-7;
/// The memory that a release takes in the set of each scenario that has it.
const BYTES_OF_RELEASE: f64 = 1000.0;

pub(super) fn solve(
    problem: &Problem,
    risk: f64,
    strategy: Strategy,
    settings: &Settings,
    time: &Overtime<'_>,
    observer: &mut dyn FnMut(ValleyProgress),
) -> Result<Found, ModelError> {
    let releases = problem.leaves.len() * problem.case.hours.len() * problem.case.plants.len();
    let job = || format!("the projection method on {} scenarios", problem.leaves.len());
    memory::require("node", job, BYTES_OF_RELEASE * releases as f64)?;
    let (master, deadline, money) = (Master::new(problem), time.deadline, problem.scales.money);
    let branch_and_cut =
        |program: ScenarioProgram, strategy: Strategy, gap: f64, observer: &mut dyn FnMut(Progress)| {
            let settings = with_time_of(settings, deadline).with_gap(GAP_SHARE_OF_SEARCH * gap);
            let strategy = strategy.with_tolerance((GAP_SHARE_OF_DISTANCE * gap).max(LEAST_DISTANCE));
            program.solve_for_observed(Safety::Risk(risk), strategy, &settings, observer)
        };
    let quantile = |release: &Option<ByNode>| {
        release.as_ref().map_or(f64::NEG_INFINITY, |release| profit_quantile(problem, release, risk))
    };

    // 1. The relaxation gives the bound, and a first plan.
    let relaxation = master.with_scenarios(|path| master.convex_set(path, &Ranges::new(path)))?;
    let relaxed = branch_and_cut(relaxation, strategy, settings.gap, &mut |now| {
        observer(ValleyProgress { best: None, bound: now.bound * money })
    })?;
    let bound = match relaxed.status {
        Status::Infeasible => f64::NEG_INFINITY,
        _ => relaxed.bound.map_or(problem.scales.profit.upper, |bound| bound * money),
    };
    let mut release = master.true_releases(&relaxed, settings.gap, time.end())?;
    let mut work = Work { nodes: relaxed.nodes, cuts: relaxed.cuts, subproblems: relaxed.subproblems };

    // 2. If that leaves a gap, search again with whole price steps, as in section 4.3.
    let is_open = bound - quantile(&release) > problem.absolute_gap(settings.gap, bound);
    if is_open && !deadline.expired() && (2..=MOST_STEP_COMBINATIONS).contains(&most_step_combinations(problem)) {
        // Lifting would cost a solve for each combination of steps in each scenario.
        let (unions, strategy) = (master.with_scenarios(|path| master.union(path))?, strategy.with_cuts(Cuts::BigM));
        let heuristic = branch_and_cut(unions, strategy, settings.gap.max(GAP_OF_HEURISTIC), &mut |_| {})?;
        work.nodes += heuristic.nodes;
        work.cuts += heuristic.cuts;
        work.subproblems += heuristic.subproblems;
        let other = master.true_releases(&heuristic, settings.gap, time.end())?;
        if quantile(&other) > quantile(&release) {
            release = other;
        }
    }
    Ok(Found { release, bound, work: Some(work) })
}

/// Over all scenarios.
fn most_step_combinations(problem: &Problem) -> usize {
    let combinations = |&leaf: &usize| {
        let steps = problem.tree.path(leaf).into_iter().map(|node| problem.markets[node].steps.len());
        steps.fold(1, usize::saturating_mul)
    };
    problem.leaves.iter().map(combinations).max().unwrap_or(0)
}

/// Problem (7) without its z, in the solver's units of a [`Subproblem`].
struct Master<'a> {
    problem: &'a Problem,
    program: LinearProgram,
    /// ψ.
    quantile: VariableId,
    /// x, by node and plant; none at the leaves.
    release: ByNode<VariableId>,
}

impl<'a> Master<'a> {
    fn new(problem: &'a Problem) -> Self {
        let (scales, mut program) = (&problem.scales, LinearProgram::default());
        let quantile = program.continuous(1.0, scales.profit.lower / scales.money..=scales.profit.upper / scales.money);
        let add_releases = |node: usize| {
            if problem.tree.is_leaf(node) {
                return Vec::new();
            }
            let plants = problem.useful_releases(node).zip(&scales.water);
            plants.map(|(useful, scale)| program.continuous(0.0, 0.0..=(useful / scale).min(1.0))).collect()
        };
        let release = (0..problem.case.nodes.len()).map(add_releases).collect();
        Self { problem, program, quantile, release }
    }

    /// The master with a set for each scenario. They are grouped by their node in the second
    /// period, as for the paper's sepGroup.
    fn with_scenarios<S: ConvexSet + 'static>(
        &self,
        set: impl Fn(&Subtree<'_>) -> Result<S, Error>,
    ) -> Result<ScenarioProgram, Error> {
        let mut program = ScenarioProgram::new(self.program.clone())?;
        for &leaf in &self.problem.leaves {
            let path = Subtree::new(self.problem, &[leaf]);
            let scenario = Scenario::new(self.problem.probabilities[leaf].min(1.0), set(&path)?);
            program.add(scenario.with_group(path.nodes.get(1).copied().unwrap_or(0)))?;
        }
        Ok(program)
    }

    /// The relaxation of one scenario. Its first variables are the master's along the path.
    fn convex_set(&self, path: &Subtree<'_>, ranges: &Ranges) -> Result<QuadraticSet, Error> {
        let releases = path.nodes.iter().flat_map(|&node| self.release[node].iter().copied());
        let shared = std::iter::once(self.quantile).chain(releases).map(VariableId::index);
        QuadraticSet::new(Subproblem::new(path, Approximation::Outer(ranges), Goal::WorstProfit).into_conic(), shared)
    }

    /// One scenario with whole price steps.
    fn union(&self, path: &Subtree<'_>) -> Result<Union, Error> {
        let all_steps = Ranges::new(path);
        let mut combinations = vec![all_steps.clone()];
        for (position, steps) in all_steps.steps.iter().enumerate() {
            let with_step = |ranges: &Ranges, step: usize| {
                let mut ranges = ranges.clone();
                ranges.steps[position] = StepRange::only(step);
                ranges
            };
            let with_each_step = |ranges| (steps.first..=steps.last).map(move |step| with_step(ranges, step));
            combinations = combinations.iter().flat_map(with_each_step).collect();
        }
        let pieces = combinations.iter().map(|ranges| self.convex_set(path, ranges)).collect::<Result<_, _>>()?;
        Ok(Union { relaxed: self.convex_set(path, &all_steps)?, pieces })
    }

    /// The releases at a point of the master, in the case's units. The leaves release all they can.
    fn releases_at(&self, values: &[f64]) -> ByNode {
        let at_node = |variables: &Vec<VariableId>| {
            let release =
                |(plant, scale): (usize, &f64)| variables.get(plant).map_or(f64::INFINITY, |&x| scale * values[x]);
            self.problem.scales.water.iter().enumerate().map(release).collect()
        };
        self.release.iter().map(at_node).collect()
    }

    /// The master's releases, made into a plan of the true model for the scenarios that it keeps.
    fn true_releases(
        &self,
        solution: &ScenarioSolution,
        gap: f64,
        deadline: Countdown<'_>,
    ) -> Result<Option<ByNode>, ModelError> {
        let (Some(plan), problem) = (&solution.plan, self.problem) else { return Ok(None) };
        let mut release = self.releases_at(&plan.values);
        let holding = problem.leaves.iter().enumerate().filter(|(index, _)| plan.failing.binary_search(index).is_err());
        let kept = Subtree::new(problem, &holding.map(|(_, &leaf)| leaf).collect::<Vec<_>>());
        let target = plan.objective * problem.scales.money;
        let tolerance = GAP_SHARE_OF_PLAN * problem.absolute_gap(gap, target);

        // 1. Take them as they are, and improve them locally unless they are known to be good.
        let mut candidate = Candidate::new(&kept, kept.gather(&release), Vec::new());
        if candidate.worst_profit < target - tolerance || !problem.is_convex() {
            candidate = improve(&kept, candidate, LEAST_LOCAL_GAIN * tolerance, f64::INFINITY, deadline)?;
        }

        // 2. If they still break a limit, start afresh from the relaxation of the kept scenarios.
        if candidate.worst_profit.is_infinite() {
            let stopping = Stopping { tolerance, cutoff: f64::NEG_INFINITY, target, branchings: 0, deadline };
            candidate = global::solve(&kept, candidate.release, stopping)?.best;
        }

        Subtree::whole(problem).repair(&mut release);
        kept.scatter(&candidate.release, &mut release);
        Ok(Some(release))
    }
}
