//! What safety and water are worth at a plan, and profit against probability.

use crate::{ModelError, Outcome, Settings, check};
use cutgen::{ChanceProgram, Sensitivity, Sweep};
use serde::{Deserialize, Serialize};

/// Marginal values at a joint plan, with its on/off decisions held. They are good to about 3 %.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Margins {
    /// What the profit loses for one more percentage point of probability.
    pub cost_of_one_point: f64,
    /// For each reservoir and period, what it gains from a unit more of certain inflow.
    pub water_value: Option<Vec<Vec<f64>>>,
    /// Every limit, those with the largest share first.
    pub limits: Vec<LimitRisk>,
}

/// The part that one limit has in the risk of a plan.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LimitRisk {
    /// The reservoir; 0 for the demand of hydro with wind.
    pub series: usize,
    /// The period, from 0.
    pub period: usize,
    /// Whether it is the upper limit.
    pub is_upper: bool,
    /// The probability that it is broken, whatever the others do.
    pub probability: f64,
    /// Its share in what the probability would gain if all limits moved out by as many deviations.
    pub share: f64,
}

impl Margins {
    /// `water_value` takes the prices of the program's rows.
    pub(crate) fn at(
        program: &ChanceProgram,
        values: &[f64],
        (probability, periods): (f64, usize),
        settings: &Settings,
        water_value: impl FnOnce(Vec<f64>) -> Vec<Vec<f64>>,
    ) -> Result<Self, ModelError> {
        let Sensitivity { cost_of_probability, row_prices, shares, .. } =
            program.sensitivity_within(values, probability, settings)?;
        let mut limits = Vec::new();
        for (index, (alone, shares)) in program.individual_risks(values)?.into_iter().zip(shares).enumerate() {
            let risk = |side: usize| {
                let (series, period) = (index / periods, index % periods);
                alone[side].map(|probability| LimitRisk {
                    series,
                    period,
                    is_upper: side == 1,
                    probability,
                    share: shares[side],
                })
            };
            limits.extend((0..2).filter_map(risk));
        }
        limits.sort_by(|a, b| b.share.total_cmp(&a.share));
        Ok(Self { cost_of_one_point: 0.01 * cost_of_probability, water_value: row_prices.map(water_value), limits })
    }
}

/// The joint plan for each probability, solved from the highest down.
pub(crate) fn sweep<D>(
    program: &ChanceProgram,
    probabilities: &[f64],
    settings: &Settings,
    decisions: impl Fn(&[f64]) -> D,
) -> Result<Vec<Outcome<D>>, ModelError> {
    probabilities.iter().try_for_each(|&probability| check::probability("probability", probability))?;
    let mut order: Vec<usize> = (0..probabilities.len()).collect();
    order.sort_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a]));
    let mut sweep = Sweep::new(program);
    let solve =
        |index: usize| Ok((index, Outcome::timed(|| sweep.solve(probabilities[index], settings, |_| {}), &decisions)?));
    let mut outcomes: Vec<(usize, Outcome<D>)> = order.into_iter().map(solve).collect::<Result<_, ModelError>>()?;
    outcomes.sort_by_key(|own| own.0);
    Ok(outcomes.into_iter().map(|own| own.1).collect())
}
