//! Which plans of a model with a Gaussian chance constraint a run makes.

use crate::Arguments;
use clap::ValueEnum;
use models::{ModelError, Outcome};

/// A plan, as `--plans` and the results name it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
#[value(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PlanName {
    /// The best plan if everything were its mean
    ExpectedValue,
    /// The best plan under which each limit alone holds with the probability
    Individual,
    /// The best plan under which all limits hold at once with the probability
    Joint,
    /// The safest plan, whatever it earns
    MaxProbability,
}

/// The plans in the order of [`PlanName`]; `None` for one that was not asked for.
pub type Selection<D> = [Option<Outcome<D>>; 4];

impl Arguments {
    /// Whether `--plans` names this plan.
    pub fn names(&self, plan: PlanName) -> bool {
        self.options.plans.contains(&plan)
    }

    /// Solves for a plan, unless `--plans` leaves it out.
    ///
    /// # Errors
    /// Those of `solve`.
    pub fn if_wanted<D>(
        &self,
        plan: PlanName,
        solve: impl FnOnce() -> Result<Outcome<D>, ModelError>,
    ) -> Result<Option<Outcome<D>>, ModelError> {
        (self.options.plans.is_empty() || self.names(plan)).then(solve).transpose()
    }
}
