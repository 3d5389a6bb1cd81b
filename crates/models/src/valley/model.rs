//! The plans of a valley. A method finds releases and a bound; the releases are then polished, and
//! everything that is reported comes from following them through the true model.

use super::case::{Node, Valley};
use super::evaluation::{evaluate, profit_quantile};
use super::market::Market;
use super::outcome::{Found, ValleyOutcome, ValleyPlan, ValleyProgress};
use super::polish::polish;
use super::problem::{ByNode, Problem};
use super::river::River;
use super::search::Search;
use super::validation::{check_case, check_risk};
use super::water_value::water_value;
use super::{equivalent, first_sale, frugal, obstacles, projection, scaling};
use crate::time::Overtime;
use crate::{Model, ModelError, Observer, Progress, Settings, Status, Trace, check};
use cutgen::scenario::Strategy;
use scentree::Tree;
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// The interior-point method cannot prove a smaller gap.
const LEAST_GAP: f64 = 2e-6;
/// Polishing may cost this share of the gap, which both methods leave open for it,
const GAP_SHARE_OF_POLISH: f64 = 0.05;
/// and at most this share of the quantile, since a wide gap is no reason to give profit away.
const MOST_COST_OF_POLISH: f64 = 1e-6;

/// How the quantile is maximised.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Bounds the few sets of scenarios that hold the quantile down. By far the fastest, and it
    /// branches on price steps and variable heads.
    #[default]
    Conflicts,
    /// The paper's branch-and-cut with projection cuts. The tolerance follows from the gap.
    Projection(Strategy),
}

/// A checked [`Valley`].
#[derive(Debug, Clone)]
pub struct ValleyModel {
    problem: Problem,
}

impl ValleyModel {
    /// Checks the case.
    ///
    /// # Errors
    /// [`ModelError::Invalid`] names the first value that is wrong.
    pub fn new(case: &Valley) -> Result<Self, ModelError> {
        let tree = check_case(case)?;
        Ok(Self::assemble(case.clone(), tree, River::new(&case.plants)?, case.nodes.iter().map(Market::of).collect()))
    }

    fn assemble(case: Valley, tree: Tree, river: River, markets: Vec<Market>) -> Self {
        let mut problem = Problem::unscaled(case, tree, river, markets);
        problem.scales = scaling::measure(&problem);
        Self { problem }
    }

    /// The case.
    pub fn case(&self) -> &Valley {
        &self.problem.case
    }

    /// Its scenario tree.
    pub fn tree(&self) -> &Tree {
        &self.problem.tree
    }

    /// The plan with the highest profit that is reached with probability 1 − risk. Among such
    /// plans it then raises the profit of the other scenarios.
    ///
    /// # Errors
    /// On a bad gap.
    pub fn quantile(
        &self,
        method: Method,
        settings: &Settings,
        mut observer: impl FnMut(ValleyProgress),
    ) -> Result<ValleyOutcome, ModelError> {
        Model::plan(self, method, settings, &mut |Progress { best, bound, .. }| {
            observer(ValleyProgress { best, bound })
        })
    }

    /// As [`Self::quantile`] for several risks, each with its own time limit. The default method
    /// starts each from all that it has learnt before.
    ///
    /// # Errors
    /// As [`Self::quantile`], and on a risk outside [0, 1).
    pub fn sweep(
        &self,
        risks: &[f64],
        method: Method,
        settings: &Settings,
        mut observer: impl FnMut(ValleyProgress),
    ) -> Result<Vec<ValleyOutcome>, ModelError> {
        check::not_negative("gap", settings.gap)?;
        let settings = settings.clone().with_gap(settings.gap.max(LEAST_GAP));
        let parts = first_sale::parts(&self.problem);
        let mut searches: Vec<Search<'_>> = parts.iter().map(|part| Search::new(part)).collect();
        let solve = |&risk: &f64| {
            check_risk(risk)?;
            let (start, time) = (Instant::now(), Overtime::after(settings.countdown()));
            let found = match method {
                Method::Conflicts => {
                    first_sale::solve(&self.problem, &mut searches, risk, settings.gap, &time, &mut observer)?
                }
                Method::Projection(strategy) => {
                    projection::solve(&self.problem, risk, strategy, &settings, &time, &mut observer)?
                }
            };
            let outcome = self.outcome(found, risk, settings.gap, &time)?;
            Ok(ValleyOutcome { seconds: start.elapsed().as_secs_f64(), ..outcome })
        };
        risks.iter().map(solve).collect()
    }

    /// The best plan for the mean inflow, limits and prices of each period, with those releases at
    /// every node. Its objective and bound are for that mean scenario.
    ///
    /// # Errors
    /// As [`Self::quantile`].
    pub fn expected_value(&self, settings: &Settings) -> Result<ValleyOutcome, ModelError> {
        let problem = &self.problem;
        let mut outcome = self.mean_scenario()?.quantile(Method::Conflicts, settings, |_| {})?;
        outcome.plan = outcome.plan.map(|mean| {
            let mut by_period = mean.release;
            by_period
                .iter_mut()
                .flatten()
                .zip(mean.bypass.iter().flatten())
                .for_each(|(release, past)| *release += past);
            let release = (0..problem.case.nodes.len()).map(|node| by_period[problem.tree.stage(node)].clone());
            let plan = evaluate(problem, release.collect(), mean.objective, problem.case.risk);
            ValleyPlan { water_value: mean.water_value, ..plan }
        });
        Ok(outcome)
    }

    /// The whole problem as one mixed-integer program with convex quadratic constraints, in the LP
    /// format that SCIP, CPLEX and Gurobi read. Its objective is the quantile.
    ///
    /// Variables are scaled to be near 1. `x_N_P` is the release of plant P at node N, in units
    /// that a comment gives, and `z_N` is 1 if the limits at node N need not hold.
    ///
    /// # Errors
    /// If a head is variable, since that is not convex.
    pub fn deterministic_equivalent(&self) -> Result<String, ModelError> {
        equivalent::lp_file(&self.problem)
    }

    /// The valley with one node for each period, which has the mean data of that period.
    fn mean_scenario(&self) -> Result<Self, ModelError> {
        let Problem { case, tree, probabilities, .. } = &self.problem;
        let (mut nodes, mut markets) = (Vec::new(), Vec::new());
        for (period, stage) in tree.stages().into_iter().enumerate() {
            let weighted: Vec<(f64, &Node)> =
                stage.iter().map(|&node| (probabilities[node], &case.nodes[node])).collect();
            let mean_inflow = |plant: usize| weighted.iter().map(|(weight, node)| weight * node.inflow[plant]).sum();
            let inflow = (0..case.plants.len()).map(mean_inflow).collect();
            // The price and the limits on energy are read from the market, not from the node.
            nodes.push(Node {
                parent: period.checked_sub(1),
                probability: 1.0,
                inflow,
                ..case.nodes[stage[0]].clone()
            });
            markets.push(Market::mean(&weighted));
        }
        let path = Tree::from_branching(&vec![1; nodes.len() - 1])?;
        Ok(Self::assemble(
            Valley::new(0.0, case.hours.clone(), case.plants.clone(), nodes),
            path,
            self.problem.river.clone(),
            markets,
        ))
    }

    fn outcome(&self, found: Found, risk: f64, gap: f64, time: &Overtime<'_>) -> Result<ValleyOutcome, ModelError> {
        let timed_out = time.deadline.expired();
        let quantile = |release: &ByNode| profit_quantile(&self.problem, release, risk);
        let candidates = timed_out.then(|| frugal::releases(&self.problem)).into_iter().chain(found.release);
        let best = candidates.max_by(|a, b| quantile(a).total_cmp(&quantile(b)));
        let plan = best.map(|release| self.finished_plan(release, risk, gap, time)).transpose()?.flatten();
        let bound = plan.as_ref().map_or(found.bound, |plan| found.bound.max(plan.objective));
        let status = match &plan {
            Some(plan) if bound - plan.objective <= self.problem.absolute_gap(gap, plan.objective) => Status::Optimal,
            None if bound == f64::NEG_INFINITY => Status::Infeasible,
            _ if timed_out => Status::TimeLimit,
            Some(_) => Status::Feasible,
            None => Status::Undecided,
        };
        let bound = bound.is_finite().then_some(bound);
        let obstacles = match status {
            Status::Infeasible => obstacles::find(&self.problem, risk, time.end())?,
            _ => Vec::new(),
        };
        Ok(ValleyOutcome { status, plan, bound, obstacles, work: found.work, seconds: 0.0, trace: Trace::default() })
    }

    /// Polishes and evaluates a method's releases. `None` if too many scenarios break a limit.
    fn finished_plan(
        &self,
        mut release: ByNode,
        risk: f64,
        gap: f64,
        time: &Overtime<'_>,
    ) -> Result<Option<ValleyPlan>, ModelError> {
        let problem = &self.problem;
        let quantile = profit_quantile(problem, &release, risk);
        if quantile.is_infinite() {
            return Ok(None);
        }
        let allowance = problem.absolute_gap((GAP_SHARE_OF_POLISH * gap).min(MOST_COST_OF_POLISH), quantile);
        polish(problem, &mut release, quantile, allowance, time.deadline)?;

        let objective = profit_quantile(problem, &release, risk);
        let water_value = water_value(problem, &release, objective, time.end())?;
        Ok(Some(ValleyPlan { water_value, ..evaluate(problem, release, objective, risk) }))
    }
}

/// The main plan is that of [`ValleyModel::quantile`].
impl Model for ValleyModel {
    type Method = Method;
    type Outcome = ValleyOutcome;

    fn plan(&self, method: Method, settings: &Settings, observer: Observer<'_>) -> Result<ValleyOutcome, ModelError> {
        let (outcomes, trace) = Trace::record(observer, |observer| {
            self.sweep(&[self.case().risk], method, settings, |progress| {
                observer(Progress::new(progress.best, progress.bound))
            })
        });
        Ok(ValleyOutcome { trace, ..outcomes?.swap_remove(0) })
    }
}
