//! The review of a cascade's plans.

use super::checks::{Checked, Checks, sweep_points};
use super::comparison::{Comparable, Comparison, Selection};
use crate::cascade::records::likenesses;
use crate::cascade::{CascadeModel, Releases};
use crate::history::Backtest;
use crate::{Margins, ModelError, Settings, Simulation};

impl CascadeModel {
    /// Checks the plans and prices the joint one. A joint solve that was cut short takes over
    /// another plan that is safe enough, if that earns more.
    ///
    /// # Errors
    /// On bad checks or settings, on plans of another model, and if a solver gives up.
    pub fn review(
        &self,
        mut plans: Selection<Releases>,
        checks: &Checks,
        settings: &Settings,
    ) -> Result<Comparison<Releases>, ModelError> {
        checks.validate()?;
        if let [mean, individual, Some(joint), safest] = &mut plans {
            self.improve_joint(joint, [&*mean, &*individual, &*safest].into_iter().flatten(), settings.seed)?;
        }
        let [_, _, joint, safest] = &plans;
        let safest = safest.as_ref().and_then(|safest| safest.plan.as_ref());
        let obstacle = match joint {
            Some(joint) if joint.plan.is_none() => self.obstacle(safest.map(|safest| &safest.decisions), settings)?,
            _ => None,
        };
        let probabilities = checks.sweep.probabilities(self.case().probability, safest.map(|plan| plan.probability));

        let comparison = Comparison::new(self, plans, checks.scenarios, settings)?;
        let sweep = sweep_points(&probabilities, &self.sweep(&probabilities, settings)?);
        let fits = likenesses(self.case(), settings.seed)?;
        let joint = comparison.named("joint").and_then(Checked::decisions).filter(|_| !checks.follow.is_empty());
        let followed = joint.map(|joint| self.follow(joint, &checks.follow)).transpose()?.unwrap_or_default();
        Ok(Comparison { sweep, obstacle, fits, followed, ..comparison })
    }
}

impl Comparable for CascadeModel {
    type Decisions = Releases;

    fn simulations(&self, plans: &[&Releases], scenarios: usize, seed: u64) -> Result<Vec<Simulation>, ModelError> {
        self.simulate_all(plans, scenarios, seed)
    }

    fn backtest_of(&self, plan: &Releases) -> Result<Option<Backtest>, ModelError> {
        self.backtest(plan)
    }

    fn has_margins(&self) -> bool {
        !self.is_sampled()
    }

    fn margins_of(&self, joint: &Releases, settings: &Settings) -> Result<Margins, ModelError> {
        self.margins_within(joint, settings)
    }
}
