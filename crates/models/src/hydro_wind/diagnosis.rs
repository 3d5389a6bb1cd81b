//! Why a case has no joint plan.

use super::HydroWindModel;
use crate::{ModelError, Settings, Status};
use serde::{Deserialize, Serialize};
use std::fmt;

/// What stands in the way of a joint plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// There is too little water, even for the mean wind.
    Water,
    /// The turbine cannot cover what the mean wind leaves.
    TurbineForDemand,
    /// The turbine's limits cannot keep the reservoir in its own.
    TurbineForWater,
    /// The mean wind can be covered, but the water does not last for the probability asked.
    ProbabilityForWater,
    /// The mean wind can be covered, but even full output does not give the probability asked.
    ProbabilityForTurbine,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Water => "there is too little water",
            Self::TurbineForDemand => "the turbine size is below the demand that the mean wind leaves",
            Self::TurbineForWater => "no output within the turbine size keeps the reservoir within its limits",
            Self::ProbabilityForWater => "the probability is too high for the water there is",
            Self::ProbabilityForTurbine => "the probability is too high for the turbine size",
        })
    }
}

/// Why there is no joint plan, and what can be had instead.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The cause.
    pub cause: Cause,
    /// The safest plan; it has none if no schedule keeps the reservoir within its limits.
    pub safest: crate::Outcome<super::Schedule>,
}

impl HydroWindModel {
    /// Explains a joint plan that is infeasible.
    ///
    /// # Errors
    /// On bad settings, or if a solver gives up.
    pub fn diagnose(&self, settings: &Settings) -> Result<Diagnosis, ModelError> {
        let case = self.case();
        let shortfall = |period: usize| case.demand[period] - case.wind.mean[period];
        let cause = if self.expected_value(settings)?.status != Status::Infeasible {
            let needed: Vec<f64> = case.demand.iter().map(|demand| demand - case.turbine.max).collect();
            let flat_out =
                self.wind.rectangle(&needed, &vec![f64::INFINITY; needed.len()], &mvn_prob::Settings::default());
            let enough = flat_out.map_err(cutgen::Error::from)?.value >= case.probability;
            if enough { Cause::ProbabilityForWater } else { Cause::ProbabilityForTurbine }
        } else if (0..case.demand.len()).any(|period| shortfall(period) > case.turbine.max) {
            Cause::TurbineForDemand
        } else {
            // If a turbine without limits would do, the water is not to blame.
            let mut unlimited = case.clone();
            (unlimited.turbine.min, unlimited.turbine.max) = (0.0, 1e30);
            let fails = Self::new(&unlimited)?.expected_value(settings)?.status == Status::Infeasible;
            if fails { Cause::Water } else { Cause::TurbineForWater }
        };
        Ok(Diagnosis { cause, safest: self.max_probability(settings)? })
    }
}
