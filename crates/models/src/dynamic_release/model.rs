use super::dual::{Found, maximise};
use super::lattice::Lattice;
use super::sweep::{PROFIT, Releases, SURVIVAL, Totals};
use super::{DynamicRelease, Policy, constant};
use crate::process::gaussian;
use crate::{ModelError, Outcome, Plan, Settings, Status};
use cutgen::Gaussian;
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// A checked case, which gives its policies. Their profits and probabilities are exact in the
/// model with cells.
///
/// Each fails only on bad settings or if a solver gives up.
pub struct ReleaseModel {
    lattice: Lattice,
    inflow: Gaussian,
    has_no_static_plan: bool,
}

/// How a policy fares on the model without cells.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicySimulation {
    /// The number of simulated paths.
    pub scenarios: usize,
    /// The share that stayed within the limits.
    pub probability: f64,
    /// A 99 % bound on the error of that.
    pub probability_error: f64,
    /// Their mean profit.
    pub profit: f64,
    /// A 99 % bound on the error of that.
    pub profit_error: f64,
}

impl ReleaseModel {
    /// Checks the case and tabulates its transitions.
    ///
    /// # Errors
    /// [`ModelError::Invalid`] names the first value that is wrong, or the memory that is too much.
    pub fn new(case: &DynamicRelease) -> Result<Self, ModelError> {
        let covariance = case.covariance()?;
        let lattice = Lattice::new(case, &covariance)?;
        Ok(Self {
            has_no_static_plan: constant::is_hopeless(&lattice, &covariance),
            inflow: gaussian(&case.inflow.mean, &covariance)?,
            lattice,
        })
    }

    /// The case that the model was built from.
    pub fn case(&self) -> &DynamicRelease {
        &self.lattice.case
    }

    /// The most profitable policy.
    pub fn dynamic(&self, settings: &Settings) -> Result<Outcome<Policy>, ModelError> {
        let start = Instant::now();
        let mut found = maximise(&self.lattice, PROFIT, settings)?;
        if found.best.is_none() && found.bound.is_finite() && !found.timed_out {
            // With cells far wider than a deviation no repair may succeed, but a safe policy is a plan.
            let safest = maximise(&self.lattice, SURVIVAL, settings)?.best;
            found.best = safest.filter(|safest| safest.1[SURVIVAL] >= self.case().probability);
        }
        Ok(self.outcome(found, PROFIT, settings, start))
    }

    /// The policy that Ipopt reaches from [`Self::dynamic`] in the paper's nonlinear program.
    ///
    /// # Errors
    /// Ipopt takes no time limit. It also fails if the inflow is correlated, or the program has more than 30,000 variables.
    #[cfg(feature = "ipopt")]
    pub fn dynamic_by_nonlinear_program(&self, settings: &Settings) -> Result<Outcome<Policy>, ModelError> {
        super::nonlinear::check(&self.lattice)?;
        let start = Instant::now();
        let mut found = maximise(&self.lattice, PROFIT, settings)?;
        found.best = found.best.map(|best| super::nonlinear::improve(&self.lattice, &best.0)).transpose()?.flatten();
        Ok(self.outcome(found, PROFIT, settings, start))
    }

    /// The safest policy that releases the expected inflow.
    pub fn max_probability(&self, settings: &Settings) -> Result<Outcome<Policy>, ModelError> {
        let start = Instant::now();
        let mut found = maximise(&self.lattice, SURVIVAL, settings)?;
        found.bound = found.bound.min(1.0);
        Ok(self.outcome(found, SURVIVAL, settings, start).bounding_probability())
    }

    /// Releases that are fixed in advance: a local optimum, without a bound.
    pub fn static_plan(&self, settings: &Settings) -> Result<Outcome<Policy>, ModelError> {
        let start = Instant::now();
        let deadline = settings.deadline();
        let (best, bound) = if self.has_no_static_plan {
            (None, f64::NEG_INFINITY)
        } else {
            (constant::best(&self.lattice, deadline)?, f64::INFINITY)
        };
        let timed_out = deadline.expired();
        Ok(self.outcome(Found { best, bound, timed_out }, PROFIT, settings, start))
    }

    /// Follows a policy through at least one simulated inflow, with levels that are not rounded.
    pub fn simulate(&self, policy: &Policy, scenarios: usize, seed: u64) -> PolicySimulation {
        let (case, scenarios) = (self.case(), scenarios.max(1));
        let (mut held, mut sum, mut squares) = (0.0, 0.0, 0.0);
        for inflows in self.inflow.samples(seed).take(scenarios) {
            let (mut level, mut profit, mut last) = (case.reservoir.initial, 0.0, 0.0);
            held += f64::from(inflows.into_iter().enumerate().all(|(stage, inflow)| {
                let release = policy.release(stage, level, last);
                profit += release * case.worth(level);
                (level, last) = (level - release + inflow, inflow);
                (case.reservoir.min..=case.reservoir.max).contains(&level)
            }));
            (sum, squares) = (sum + profit, squares + profit * profit);
        }
        let count = scenarios as f64;
        let (probability, profit) = (held / count, sum / count);
        let error = |variance: f64| 2.576 * (variance.max(0.0) / count).sqrt();
        let probability_error = error(probability * (1.0 - probability)).max(4.6 / count);
        PolicySimulation {
            scenarios,
            probability,
            probability_error,
            profit,
            profit_error: error(squares / count - profit * profit),
        }
    }

    fn outcome(
        &self,
        Found { best, bound, timed_out }: Found,
        goal: usize,
        settings: &Settings,
        start: Instant,
    ) -> Outcome<Policy> {
        let bound = best.iter().fold(bound, |bound, best| bound.max(best.1[goal]));
        let status = match &best {
            Some((_, totals)) if bound - totals[goal] <= settings.gap * totals[goal].abs() => Status::Optimal,
            None if bound == f64::NEG_INFINITY => Status::Infeasible,
            _ if timed_out => Status::TimeLimit,
            Some(_) => Status::Feasible,
            None => Status::Undecided,
        };
        let plan = best.map(|(releases, totals)| self.plan(releases, totals));
        Outcome {
            status,
            plan,
            bound: bound.is_finite().then_some(bound),
            probability_bound: None,
            seconds: start.elapsed().as_secs_f64(),
        }
    }

    fn plan(&self, mut releases: Releases, totals: Totals) -> Plan<Policy> {
        let first_release = releases.remove(0)[0][0];
        let inflows = self.lattice.stages[1..].iter().map(|stage| stage.memories.clone()).collect();
        let decisions = Policy { first_release, levels: self.lattice.midpoints.clone(), inflows, releases };
        // Only rounding, and the states too rare to follow, are left.
        Plan { decisions, objective: totals[PROFIT], probability: totals[SURVIVAL].min(1.0), probability_error: 1e-10 }
    }
}
