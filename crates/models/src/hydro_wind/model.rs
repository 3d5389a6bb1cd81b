use super::HydroWind;
use crate::process::gaussian;
use crate::{ModelError, Outcome, Progress, Settings, Simulation, check};
use cutgen::{Affine, ChanceProgram, Gaussian, LinearProgram};
use serde::{Deserialize, Serialize};

/// Variables of each period: local, sold, on, and the energy made so far.
const STRIDE: usize = 4;

/// The decisions of a hydro-wind case, by period.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schedule {
    /// Energy for the local demand.
    pub local: Vec<f64>,
    /// Energy sold.
    pub sold: Vec<f64>,
    /// Whether the turbine runs.
    pub on: Vec<bool>,
}

/// A checked hydro-wind case, which gives the three plans of the paper.
///
/// Each plan fails only on bad settings or if a solver gives up.
#[derive(Debug, Clone)]
pub struct HydroWindModel {
    case: HydroWind,
    pub(super) wind: Gaussian,
    program: ChanceProgram,
}

impl HydroWindModel {
    /// Checks the case and builds its program.
    ///
    /// # Errors
    /// [`ModelError::Invalid`] names the first value that is wrong.
    pub fn new(case: &HydroWind) -> Result<Self, ModelError> {
        case.check_numbers()?;
        let wind = gaussian(&case.wind.mean, &case.wind.covariance("wind", case.price.len())?)?;
        let mut program = ChanceProgram::new(plant(case), wind.clone())?;
        for (period, &demand) in case.demand.iter().enumerate() {
            program.set_lower(period, Affine::new(demand, [(STRIDE * period, -1.0)]))?;
        }
        Ok(Self { case: case.clone(), wind, program })
    }

    /// The case that the model was built from.
    pub fn case(&self) -> &HydroWind {
        &self.case
    }

    /// The best plan if the wind were its mean.
    pub fn expected_value(&self, settings: &Settings) -> Result<Outcome<Schedule>, ModelError> {
        Outcome::timed(|| self.program.solve_expected_value(settings), schedule)
    }

    /// The best plan that meets the demand of each period, taken alone, with probability p.
    pub fn individual(&self, settings: &Settings) -> Result<Outcome<Schedule>, ModelError> {
        Outcome::timed(|| self.program.solve_individual(self.case.probability, settings), schedule)
    }

    /// The best plan that meets demand throughout with probability p.
    pub fn joint(&self, settings: &Settings) -> Result<Outcome<Schedule>, ModelError> {
        self.joint_observed(settings, |_| {})
    }

    /// As [`Self::joint`], telling `observer` how far it has come.
    pub fn joint_observed(
        &self,
        settings: &Settings,
        observer: impl FnMut(Progress),
    ) -> Result<Outcome<Schedule>, ModelError> {
        Outcome::timed(|| self.program.solve_observed(self.case.probability, settings, observer), schedule)
    }

    /// The safest plan, whatever it earns.
    pub fn max_probability(&self, settings: &Settings) -> Result<Outcome<Schedule>, ModelError> {
        Ok(Outcome::timed(|| self.program.max_probability(settings), schedule)?.bounding_probability())
    }

    /// Counts the simulated winds in which demand is not met.
    ///
    /// # Errors
    /// If there is not one finite local share for each period.
    pub fn simulate(&self, schedule: &Schedule, scenarios: usize, seed: u64) -> Result<Simulation, ModelError> {
        let demand = &self.case.demand;
        check::series("local", &schedule.local, demand.len(), check::finite)?;
        let mut winds = self.wind.samples(seed);
        Ok(Simulation::count(scenarios, demand.len(), || {
            let supply = winds.next().into_iter().flatten().zip(&schedule.local).map(|(wind, local)| wind + local);
            // Where the wind is known, supply may equal demand up to rounding.
            supply.zip(demand).map(|(supply, demand)| supply < demand - 1e-8 * demand.abs()).collect()
        }))
    }
}

fn plant(case: &HydroWind) -> LinearProgram {
    let (turbine, reservoir) = (&case.turbine, &case.reservoir);
    let mut linear = LinearProgram::default();
    // The level if nothing were released.
    let mut untouched = reservoir.initial;
    let mut made_at_least = 0.0;
    for (period, (&price, inflow)) in case.price.iter().zip(&reservoir.inflow).enumerate() {
        untouched += inflow;
        let floor = if period + 1 == case.price.len() { reservoir.min.max(reservoir.final_min) } else { reservoir.min };
        let [least, most] = [reservoir.max, floor].map(|level| (untouched - level) * turbine.energy_per_water);
        // A turbine larger than the water allows would only weaken the relaxation.
        let max = turbine.max.min(most - made_at_least).max(turbine.min);
        made_at_least = least.max(made_at_least);
        let local = linear.add_variable(0.0, 0.0..=max);
        let sold = linear.add_variable(price, 0.0..=max);
        let on = linear.add_integer(0.0, 0.0..=1.0);
        let made = linear.add_variable(0.0, least..=most);
        linear.add_row([(local, 1.0), (sold, 1.0), (on, -turbine.min)], 0.0..=f64::INFINITY);
        linear.add_row([(local, 1.0), (sold, 1.0), (on, -max)], f64::NEG_INFINITY..=0.0);
        let before = (period > 0).then(|| (made - STRIDE, 1.0));
        linear.add_row([(local, 1.0), (sold, 1.0), (made, -1.0)].into_iter().chain(before), 0.0..=0.0);
    }
    linear
}

fn schedule(values: &[f64]) -> Schedule {
    let periods = || values.chunks(STRIDE);
    let on: Vec<bool> = periods().map(|period| period[2] > 0.5 && period[0] + period[1] > 0.0).collect();
    let energy = |index: usize| periods().zip(&on).map(|(period, &on)| if on { period[index] } else { 0.0 }).collect();
    Schedule { local: energy(0), sold: energy(1), on }
}
