//! The review of the plans of hydro with wind.

use super::checks::{Checks, sweep_points};
use super::comparison::{Comparable, Comparison, Selection};
use crate::history::Backtest;
use crate::hydro_wind::{HydroWindModel, Schedule};
use crate::{Margins, ModelError, Outcome, Settings, Simulation, Status};

/// Three digits of the highest probability are enough to choose another.
const DIAGNOSIS_GAP: f64 = 1e-3;

impl HydroWindModel {
    /// Checks the plans and prices the joint one. If that is infeasible, it finds the cause and the
    /// safest plan.
    ///
    /// # Errors
    /// On bad checks or settings, on plans of another model, and if a solver gives up.
    pub fn review(
        &self,
        mut plans: Selection<Schedule>,
        checks: &Checks,
        settings: &Settings,
    ) -> Result<Comparison<Schedule>, ModelError> {
        checks.validate()?;
        let mut obstacle = None;
        if let [_, _, Some(Outcome { status: Status::Infeasible | Status::Undecided, .. }), safest] = &mut plans {
            let diagnosis = self.diagnose(&settings.clone().with_gap(settings.gap.max(DIAGNOSIS_GAP)))?;
            obstacle = Some(diagnosis.cause.to_string());
            *safest = Some(diagnosis.safest);
        }
        let comparison = Comparison::new(self, plans, checks.scenarios, settings)?;
        let probabilities = checks.sweep.probabilities(self.case().probability, None);
        let sweep = sweep_points(&probabilities, &self.sweep(&probabilities, settings)?);
        Ok(Comparison { sweep, obstacle, ..comparison })
    }
}

impl Comparable for HydroWindModel {
    type Decisions = Schedule;

    fn simulations(&self, plans: &[&Schedule], scenarios: usize, seed: u64) -> Result<Vec<Simulation>, ModelError> {
        plans.iter().map(|schedule| self.simulate(schedule, scenarios, seed)).collect()
    }

    fn backtest_of(&self, plan: &Schedule) -> Result<Option<Backtest>, ModelError> {
        self.backtest(plan)
    }

    fn margins_of(&self, joint: &Schedule, settings: &Settings) -> Result<Margins, ModelError> {
        self.margins_within(joint, settings)
    }
}
