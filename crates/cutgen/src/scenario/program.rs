//! A program over scenarios: its checks, and its solve from the master to the plan.

use super::master::Master;
use super::modes::Scenario;
use super::scaling::ScaledProgram;
use super::separator::ScenarioSeparator;
use super::solution::{ScenarioPlan, ScenarioSolution};
use super::strategy::{Cuts, Strategy};
use crate::tree::{Start, search};
use crate::{Error, Progress, Safety, Settings};
use solvers::LinearProgram;

/// The probabilities may miss a sum of 1 by this much, as when they were written with a few digits.
const SUM_TOLERANCE: f64 = 1e-6;
/// Probabilities that sum to the risk but for rounding are within it.
const RISK_SLACK: f64 = 1e-9;

/// A master program and its scenarios.
#[derive(Debug)]
pub struct ScenarioProgram {
    master: LinearProgram,
    scenarios: Vec<Scenario>,
}

impl ScenarioProgram {
    /// Starts without scenarios. The master's objective must be bounded, and so must the ranges of
    /// its variables on each side that a set cuts off.
    ///
    /// # Errors
    /// If the master is not well formed.
    pub fn new(master: LinearProgram) -> Result<Self, Error> {
        master.validate()?;
        Ok(Self { master, scenarios: Vec::new() })
    }

    /// Adds a scenario and gives its index.
    ///
    /// # Errors
    /// If its probability is not between 0 and 1, or a set names a variable twice or one that the
    /// master lacks.
    pub fn add(&mut self, mut scenario: Scenario) -> Result<usize, Error> {
        let index = self.scenarios.len();
        let bad = |cause| Error::BadScenario { index, cause };
        if !(0.0..=1.0).contains(&scenario.probability) {
            return Err(bad("its probability is not between 0 and 1"));
        }
        for set in [Some(&mut scenario.normal), scenario.recovery.as_mut()].into_iter().flatten() {
            let set = set.get_mut();
            let mut seen = std::collections::HashSet::new();
            if !set.variables().iter().all(|&j| seen.insert(j)) {
                return Err(bad("a set names a variable twice"));
            }
            let range = |&j: &usize| self.master.variables.get(j).map(|variable| (variable.lower, variable.upper));
            let ranges: Option<Vec<_>> = set.variables().iter().map(range).collect();
            set.confine(&ranges.ok_or(bad("a set names a variable that does not exist"))?);
        }
        self.scenarios.push(scenario);
        Ok(index)
    }

    /// The best plan whose scenarios hold as safely as asked.
    ///
    /// # Errors
    /// If the risk is not in [0, 1), the probabilities do not sum to 1, or a range that is needed is
    /// infinite.
    pub fn solve_for(
        &self,
        safety: Safety,
        strategy: Strategy,
        settings: &Settings,
    ) -> Result<ScenarioSolution, Error> {
        self.solve_for_observed(safety, strategy, settings, |_| {})
    }

    /// As [`Self::solve_for`] with [`Safety::Risk`].
    ///
    /// # Errors
    /// As [`Self::solve_for`].
    #[deprecated(
        note = "the number is a risk, unlike that of `ChanceProgram::solve`; use `solve_for(Safety::Risk(risk), …)`"
    )]
    pub fn solve(&self, risk: f64, strategy: Strategy, settings: &Settings) -> Result<ScenarioSolution, Error> {
        self.solve_for(Safety::Risk(risk), strategy, settings)
    }

    /// As [`Self::solve_for_observed`] with [`Safety::Risk`].
    ///
    /// # Errors
    /// As [`Self::solve_for`].
    #[deprecated(note = "the number is a risk; use `solve_for_observed(Safety::Risk(risk), …)`")]
    pub fn solve_observed(
        &self,
        risk: f64,
        strategy: Strategy,
        settings: &Settings,
        observer: impl FnMut(Progress),
    ) -> Result<ScenarioSolution, Error> {
        self.solve_for_observed(Safety::Risk(risk), strategy, settings, observer)
    }

    /// As [`Self::solve_for`], telling `observer` how far it has come.
    ///
    /// # Errors
    /// As [`Self::solve_for`].
    pub fn solve_for_observed(
        &self,
        safety: Safety,
        strategy: Strategy,
        settings: &Settings,
        mut observer: impl FnMut(Progress),
    ) -> Result<ScenarioSolution, Error> {
        let limits = settings.limits()?;
        let allowed_risk = self.allowed_risk(safety.risk(), strategy)?;

        // Step 1 of Algorithm 1: the master (3).
        let ScaledProgram { master, scenarios, units, objective_unit } =
            ScaledProgram::new(&self.master, &self.scenarios);
        let master = Master::new(&master, &scenarios, allowed_risk);
        let mut separator = ScenarioSeparator::new(&master, &scenarios, strategy, limits.deadline);
        if strategy.cuts != Cuts::BigM && !limits.expired() {
            separator.lift_objective()?;
        }

        // Steps 2 to 16: branch and cut.
        let observer = &mut |progress: Progress| observer(progress.times(objective_unit));
        let found = search(&master.program, &mut separator, limits, Start::default(), observer)?;

        // The plan, without the indicators and in the user's units.
        let plan = found.best.map(|best| {
            let values = best.point.iter().zip(&units).map(|(value, unit)| value * unit).collect();
            let failing = separator.failing(&best.point)?;
            Ok::<_, Error>(ScenarioPlan { values, objective: best.objective * objective_unit, failing })
        });
        Ok(ScenarioSolution {
            status: found.status,
            plan: plan.transpose()?,
            bound: Some(found.bound * objective_unit).filter(|bound| bound.is_finite()),
            nodes: found.progress.nodes,
            cuts: found.progress.cuts,
            subproblems: separator.subproblems_solved(),
        })
    }

    /// Checks the numbers of a solve, and gives α: what the probabilities of the failing scenarios may sum to.
    fn allowed_risk(&self, risk: f64, strategy: Strategy) -> Result<f64, Error> {
        if !(0.0..1.0).contains(&risk) {
            return Err(Error::BadNumber { what: "the risk" });
        }
        if !(strategy.tolerance > 0.0 && strategy.tolerance.is_finite()) {
            return Err(Error::BadNumber { what: "the tolerance" });
        }
        let sum: f64 = self.scenarios.iter().map(|scenario| scenario.probability).sum();
        if (sum - 1.0).abs() > SUM_TOLERANCE {
            return Err(Error::BadProbabilitySum { sum });
        }
        Ok(risk * sum + RISK_SLACK)
    }
}
