//! The three plans of Arnold et al. (2014), and what follows from the joint one. They differ in
//! what they ask of the local energy x, the wind ξ and the demand d:
//!
//! ```text
//! expected value   x_t + E ξ_t ≥ d_t for all t              (3.1)
//! individual       P(x_t + ξ_t ≥ d_t) ≥ p for all t         (3.2)
//! joint            P(x_t + ξ_t ≥ d_t for all t) ≥ p         (2.2)
//! ```
//!
//! All share one [program](super::program), which `cutgen` solves.

use super::case::{HydroWind, Schedule};
use super::program::{Layout, formulate};
use crate::process::gaussian;
use crate::{Correlation, Margins, Method, Model, ModelError, Observer, Outcome, Progress, Settings, Trace, margins};
use cutgen::{ChanceProgram, Gaussian, Safety};

/// Beyond so many periods the wind is held as a filter, since the time for its matrix grows with their cube.
const LONG_HORIZON: usize = 100;
/// The same for independent or AR(1) wind, whose probabilities are exact and need no factor of the matrix.
const LONG_CHAIN: usize = 750;

/// A checked hydro-wind case, which gives the three plans of the paper.
///
/// Each plan fails only on bad settings or if a solver gives up.
#[derive(Debug, Clone)]
pub struct HydroWindModel {
    case: HydroWind,
    pub(super) wind: Gaussian,
    program: ChanceProgram,
    layout: Layout,
}

impl HydroWindModel {
    /// Checks the case and builds its program.
    ///
    /// # Errors
    /// [`ModelError::Invalid`] names the first value that is wrong.
    pub fn new(case: &HydroWind) -> Result<Self, ModelError> {
        case.check_numbers()?;
        let wind = match (&case.wind.correlation, case.periods()) {
            (Correlation::Independent | Correlation::Ar1(_), ..=LONG_CHAIN) | (_, ..=LONG_HORIZON) => {
                gaussian(&case.wind.mean, &case.wind.covariance("wind", case.periods())?)?
            }
            _ => case.wind.filtered("wind", case.periods())?,
        };
        let (program, layout) = formulate(case, wind.clone())?;
        Ok(Self { case: case.clone(), wind, program, layout })
    }

    /// The case that the model was built from.
    pub fn case(&self) -> &HydroWind {
        &self.case
    }

    /// The best plan if the wind were its mean.
    pub fn expected_value(&self, settings: &Settings) -> Result<Outcome<Schedule>, ModelError> {
        self.outcome(|| self.program.solve_expected_value(settings))
    }

    /// The best plan that meets the demand of each period, taken alone, with probability p.
    pub fn individual(&self, settings: &Settings) -> Result<Outcome<Schedule>, ModelError> {
        self.outcome(|| self.program.solve_individual(self.case.probability, settings))
    }

    /// The best plan that meets demand throughout with probability p.
    pub fn joint(&self, settings: &Settings) -> Result<Outcome<Schedule>, ModelError> {
        self.joint_observed(settings, |_| {})
    }

    /// As [`Self::joint`], telling `observer` how far it has come.
    pub fn joint_observed(
        &self,
        settings: &Settings,
        mut observer: impl FnMut(Progress),
    ) -> Result<Outcome<Schedule>, ModelError> {
        let safety = Safety::Probability(self.case.probability);
        let (outcome, trace) = Trace::record(&mut observer, |observer| {
            self.outcome(|| self.program.solve_for_observed(safety, settings, observer))
        });
        Ok(Outcome { trace, ..outcome? })
    }

    /// The safest plan, whatever it earns.
    pub fn max_probability(&self, settings: &Settings) -> Result<Outcome<Schedule>, ModelError> {
        Ok(self.outcome(|| self.program.max_probability(settings))?.bounding_probability())
    }

    /// The joint plan for each of these probabilities instead of the case's. Each solve starts from
    /// the plan of the next higher one, and has its own time limit.
    pub fn sweep(&self, probabilities: &[f64], settings: &Settings) -> Result<Vec<Outcome<Schedule>>, ModelError> {
        margins::sweep(&self.program, probabilities, settings, |values| self.layout.schedule(values))
    }

    /// What safety and water are worth at the joint plan, and which periods carry its risk.
    ///
    /// # Errors
    /// If the schedule has not one entry for each period, or cannot hold.
    pub fn margins(&self, joint: &Schedule, seed: u64) -> Result<Margins, ModelError> {
        self.margins_within(joint, &Settings::default().with_seed(seed))
    }

    /// The same, with the seed and the time limit of `settings`.
    pub(crate) fn margins_within(&self, joint: &Schedule, settings: &Settings) -> Result<Margins, ModelError> {
        let values = Layout::values(joint);
        let water_values = |row_prices: &[f64]| vec![self.layout.water_values(&self.case, row_prices)];
        Margins::at(&self.program, &values, self.case.probability, self.case.periods(), settings, water_values)
    }

    fn outcome(
        &self,
        solve: impl FnOnce() -> Result<cutgen::Solution, cutgen::Error>,
    ) -> Result<Outcome<Schedule>, ModelError> {
        Outcome::timed(solve, |values| self.layout.schedule(values))
    }
}

/// The main plan is the joint one. `method` replaces that of the settings.
impl Model for HydroWindModel {
    type Method = Method;
    type Outcome = Outcome<Schedule>;

    fn plan(
        &self,
        method: Method,
        settings: &Settings,
        observer: Observer<'_>,
    ) -> Result<Outcome<Schedule>, ModelError> {
        self.joint_observed(&settings.clone().with_method(method), observer)
    }
}
