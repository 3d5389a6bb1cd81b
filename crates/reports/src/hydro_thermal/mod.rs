//! The report of a thermal fleet with storage.

mod page;
mod tables;

use crate::content::{Content, Envelope};
use crate::format::{grouped, table};
use crate::missing::Missing;
use crate::page::Page;
use crate::report::Report;
use models::hydro_thermal::{Commitment, CommitmentOutcome, HydroThermal, Obstacle};
use models::{ModelError, Solved, Status, Summary};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;
use std::io::{self, Write};

/// The report of a commitment. `water_values` are those of [`HydroThermal::water_values`].
pub fn hydro_thermal<'a>(
    case: &'a HydroThermal,
    outcome: &'a CommitmentOutcome,
    water_values: Option<&'a [Vec<f64>]>,
) -> Report<'a> {
    Report::new(Results { case, outcome, water_values })
}

struct Results<'a> {
    case: &'a HydroThermal,
    outcome: &'a CommitmentOutcome,
    water_values: Option<&'a [Vec<f64>]>,
}

/// Series by name, in the order of the case.
struct Named<'a, T>(&'a [&'a str], &'a [Vec<T>]);

impl<T: Serialize> Serialize for Named<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}

#[derive(Serialize)]
struct PlanJson<'a> {
    #[serde(flatten)]
    summary: Summary,
    on: Option<Named<'a, u8>>,
    output: Option<Named<'a, f64>>,
    generate: Option<Named<'a, f64>>,
    pump: Option<Named<'a, f64>>,
    spill: Option<Named<'a, f64>>,
    level: Option<Named<'a, f64>>,
    renewable_output: Option<Named<'a, f64>>,
    #[serde(skip_serializing_if = "<[f64]>::is_empty")]
    unserved_demand: &'a [f64],
    #[serde(skip_serializing_if = "<[f64]>::is_empty")]
    unserved_reserve: &'a [f64],
    price: Option<&'a [f64]>,
    water_value: Option<Named<'a, f64>>,
}

/// A sentence each on the demand and on the reserve, if some of it is not served.
fn what_is_short(case: &HydroThermal, plan: &Commitment) -> Vec<String> {
    let about = |(what, amounts): (&str, &Vec<f64>)| {
        let short = || (0..amounts.len()).filter(|&node| amounts[node] > 0.0);
        let (first, expected) =
            (short().min_by_key(|&node| case.tree.stage(node))?, case.tree.expectation(amounts).ok()?);
        Some(format!(
            "The {what} is short at {} of {} nodes, first at node {first} by {}. The expected sum is {}.",
            short().count(),
            amounts.len(),
            grouped(amounts[first], 4),
            grouped(expected, 4)
        ))
    };
    [("demand", &plan.unserved_demand), ("reserve", &plan.unserved_reserve)].into_iter().filter_map(about).collect()
}

impl Content for Results<'_> {
    fn write_json(&self, envelope: Envelope<'_>, out: &mut dyn Write) -> io::Result<()> {
        let (case, plan) = (self.case, self.outcome.plan.as_ref());
        let units: Vec<&str> = case.units.iter().map(|unit| unit.name.as_str()).collect();
        let plants: Vec<&str> = case.plants.iter().map(|plant| plant.name.as_str()).collect();
        let renewables: Vec<&str> = case.renewables.iter().map(|renewable| renewable.name.as_str()).collect();
        let on: Option<Vec<Vec<u8>>> =
            plan.map(|plan| plan.on.iter().map(|by_node| by_node.iter().map(|&on| u8::from(on)).collect()).collect());
        let commitment = PlanJson {
            summary: self.outcome.summary(),
            on: on.as_ref().map(|on| Named(&units, on)),
            output: plan.map(|plan| Named(&units, &plan.output)),
            generate: plan.map(|plan| Named(&plants, &plan.generate)),
            pump: plan.map(|plan| Named(&plants, &plan.pump)),
            spill: plan.map(|plan| Named(&plants, &plan.spill)),
            level: plan.map(|plan| Named(&plants, &plan.level)),
            renewable_output: plan.map(|plan| Named(&renewables, &plan.renewable_output)),
            unserved_demand: plan.map_or(&[], |plan| &plan.unserved_demand),
            unserved_reserve: plan.map_or(&[], |plan| &plan.unserved_reserve),
            price: plan.map(|plan| &plan.price[..]),
            water_value: self.water_values.map(|water| Named(&plants, water)),
        };
        envelope.write(BTreeMap::from([("commitment", commitment)]), out)
    }

    fn text(&self) -> String {
        let details = self.outcome.plan.as_ref().map(|plan| tables::likeliest_scenario(self.case, plan));
        let short =
            self.outcome.plan.iter().flat_map(|plan| what_is_short(self.case, plan)).map(|text| format!("\n{text}\n"));
        table(1, &tables::summary(self.case, self.outcome)) + &short.collect::<String>() + &details.unwrap_or_default()
    }

    fn page(&self) -> Result<Page<'_>, ModelError> {
        Ok(page::of(self.case, self.outcome, self.water_values.unwrap_or_default()))
    }

    fn missing(&self) -> Option<Missing> {
        let outcome = self.outcome;
        outcome.plan.is_none().then(|| {
            match (outcome.first_failure.as_ref().or(outcome.obstacle.as_ref()), outcome.status) {
                (Some(obstacle @ (Obstacle::Shortfall { .. } | Obstacle::Surplus { .. })), _)
                    if outcome.first_failure.is_none() =>
                {
                    Missing::Infeasible(format!(
                        "{obstacle}. That is where one plan fails, and it is not proven that every plan does"
                    ))
                }
                (Some(obstacle), _) => Missing::Infeasible(obstacle.to_string()),
                (None, Status::Infeasible) => Missing::Infeasible(
                    "no commitment meets demand and reserve within the units' least outputs and minimum times".into(),
                ),
                (None, Status::Undecided) => Missing::Undecided("no plan was found, and none was ruled out".into()),
                (None, _) => Missing::out_of_time(),
            }
        })
    }
}
