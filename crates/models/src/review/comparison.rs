//! The plans of a model with a Gaussian chance constraint, side by side.

use super::checks::{Checked, SweepPoint};
use crate::cascade::Trajectory;
use crate::history::{Backtest, Likeness};
use crate::{Margins, ModelError, Outcome, Settings, Simulation};
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// In the order of a [`Selection`].
const NAMES: [&str; 4] = ["expected_value", "individual", "joint", "max_probability"];
/// Marginal values mean nothing at a plan that is further than this share from its bound.
const WIDEST_GAP: f64 = 0.02;
/// They get the time limit anew, and at least this.
const TIME_FOR_MARGINS: Duration = Duration::from_secs(1);
/// After an interrupt, the plans are followed through at most so many scenarios.
const SCENARIOS_IN_HASTE: usize = 200;

/// The expected-value, individual, joint and maximum-probability plans; `None` for one that was
/// not asked for.
pub type Selection<D> = [Option<Outcome<D>>; 4];

/// The review of a cascade, or of hydro with wind.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison<D> {
    /// The plans that were asked for, named `expected_value`, `individual`, `joint` and
    /// `max_probability`.
    pub plans: Vec<Checked<D>>,
    /// The marginal values at the joint plan, if that is near its bound and the run was not
    /// interrupted; or why they could not be found.
    pub margins: Option<Result<Margins, String>>,
    /// The joint plan for other probabilities.
    pub sweep: Vec<SweepPoint>,
    /// What stands in the way of a joint plan, if that is missing and the cause is known.
    pub obstacle: Option<String>,
    /// How each fitted inflow of a cascade matches its records.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fits: Vec<Likeness>,
    /// A cascade's joint plan along the inflows that the checks gave.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub followed: Vec<Trajectory>,
}

/// What a model must be able to do with its decisions to have them compared.
pub(super) trait Comparable {
    type Decisions;

    /// Follows all plans through the same scenarios.
    fn simulations(
        &self,
        plans: &[&Self::Decisions],
        scenarios: usize,
        seed: u64,
    ) -> Result<Vec<Simulation>, ModelError>;

    fn backtest_of(&self, plan: &Self::Decisions) -> Result<Option<Backtest>, ModelError>;

    fn has_margins(&self) -> bool {
        true
    }

    fn margins_of(&self, joint: &Self::Decisions, settings: &Settings) -> Result<Margins, ModelError>;
}

impl<D> Comparison<D> {
    /// The plan of this name, if it was asked for.
    pub fn named(&self, name: &str) -> Option<&Checked<D>> {
        self.plans.iter().find(|checked| checked.name == name)
    }

    /// Simulates and backtests each plan, and prices the joint one.
    pub(super) fn new(
        model: &impl Comparable<Decisions = D>,
        selection: Selection<D>,
        scenarios: usize,
        settings: &Settings,
    ) -> Result<Self, ModelError> {
        let existing = selection.iter().flatten().flat_map(|outcome| &outcome.plan);
        let decisions: Vec<&D> = existing.map(|plan| &plan.decisions).collect();
        let scenarios = if is_interrupted(settings) { scenarios.min(SCENARIOS_IN_HASTE) } else { scenarios };
        let mut simulations = model.simulations(&decisions, scenarios, settings.seed)?.into_iter();

        let [_, _, joint, _] = &selection;
        let priced =
            joint.as_ref().and_then(near_its_bound).filter(|_| model.has_margins() && !is_interrupted(settings));
        let mut for_margins = settings.clone();
        for_margins.time_limit = settings.time_limit.map(|limit| limit.max(TIME_FOR_MARGINS));
        let margins = priced.map(|joint| model.margins_of(joint, &for_margins).map_err(|error| error.to_string()));

        let mut plans = Vec::new();
        for (name, outcome) in NAMES.into_iter().zip(selection) {
            let Some(outcome) = outcome else { continue };
            let (simulation, backtest) = match &outcome.plan {
                Some(plan) => (simulations.next(), model.backtest_of(&plan.decisions)?),
                None => (None, None),
            };
            plans.push(Checked { name: name.into(), outcome, simulation, backtest });
        }
        Ok(Self { plans, margins, sweep: Vec::new(), obstacle: None, fits: Vec::new(), followed: Vec::new() })
    }
}

fn near_its_bound<D>(outcome: &Outcome<D>) -> Option<&D> {
    let (plan, bound) = outcome.plan.as_ref().zip(outcome.bound)?;
    (bound - plan.objective <= WIDEST_GAP * plan.objective.abs()).then_some(&plan.decisions)
}

fn is_interrupted(settings: &Settings) -> bool {
    let mut unlimited = settings.clone();
    unlimited.time_limit = None;
    unlimited.countdown().expired()
}
