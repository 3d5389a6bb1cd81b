use super::{ThermalOptions, page};
use crate::format::{decimals, row, significant, table};
use crate::output::{PlanHead, Results};
use crate::trees::likeliest_path;
use crate::{Arguments, Failure};
use models::Status;
use models::hydro_thermal::{Commitment, CommitmentOutcome, HydroThermal};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;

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
    head: PlanHead,
    on: Option<Named<'a, u8>>,
    output: Option<Named<'a, f64>>,
    generate: Option<Named<'a, f64>>,
    pump: Option<Named<'a, f64>>,
    price: Option<&'a [f64]>,
    water_value: Option<Named<'a, f64>>,
}

/// Gives out the plan.
///
/// # Errors
/// After printing, if there is none.
pub fn show(
    arguments: &Arguments<ThermalOptions>,
    case: &HydroThermal,
    outcome: &CommitmentOutcome,
) -> Result<(), Failure> {
    let plan = outcome.plan.as_ref();
    let failure = plan.is_none().then(|| match (&outcome.obstacle, outcome.status) {
        (Some(obstacle), _) => Failure::Infeasible(obstacle.to_string()),
        (None, Status::Infeasible) => Failure::Infeasible(
            "no commitment meets demand and reserve within the units' least outputs and minimum times".into(),
        ),
        (None, _) => Failure::out_of_time(),
    });
    let water = plan.and_then(|plan| water_values(case, plan));
    let units: Vec<&str> = case.units.iter().map(|unit| unit.name.as_str()).collect();
    let plants: Vec<&str> = case.plants.iter().map(|plant| plant.name.as_str()).collect();
    let on: Option<Vec<Vec<u8>>> =
        plan.map(|plan| plan.on.iter().map(|own| own.iter().map(|&on| u8::from(on)).collect()).collect());
    let commitment = PlanJson {
        head: PlanHead {
            status: outcome.status,
            objective: plan.map(|plan| plan.objective),
            bound: outcome.bound,
            seconds: outcome.seconds,
        },
        on: on.as_ref().map(|on| Named(&units, on)),
        output: plan.map(|plan| Named(&units, &plan.output)),
        generate: plan.map(|plan| Named(&plants, &plan.generate)),
        pump: plan.map(|plan| Named(&plants, &plan.pump)),
        price: plan.map(|plan| &plan.price[..]),
        water_value: water.as_ref().map(|water| Named(&plants, water)),
    };
    let results = Results { plans: BTreeMap::from([("commitment", commitment)]), sweep: Vec::new(), failure };
    let text =
        || table(1, &summary(case, outcome)) + &plan.map(|plan| likeliest_scenario(case, plan)).unwrap_or_default();
    results.deliver(arguments, text, || Ok(page::of(case, outcome, water.as_deref().unwrap_or_default())))
}

/// For each plant and node, what a unit more of stored energy earns at the plan's prices.
fn water_values(case: &HydroThermal, plan: &Commitment) -> Option<Vec<Vec<f64>>> {
    case.plants.iter().map(|plant| Some(plant.storage.solve(&case.tree, &plan.price).ok()?.water_value)).collect()
}

pub(super) fn summary(case: &HydroThermal, outcome: &CommitmentOutcome) -> Vec<Vec<String>> {
    let cost = outcome.plan.as_ref().map(|plan| plan.objective);
    let [shown_cost, bound] = [cost, outcome.bound].map(|value| significant(value, 7));
    let gap = cost
        .zip(outcome.bound)
        .filter(|pair| pair.0 != 0.0)
        .map_or("-".into(), |(cost, bound)| format!("{:.3} %", 100.0 * (cost - bound) / cost.abs()));
    let [units, scenarios, nodes] =
        [case.units.len(), case.tree.leaves().count(), case.tree.node_count()].map(|count| count.to_string());
    let cells = row([
        &outcome.status.to_string(),
        &shown_cost,
        &bound,
        &gap,
        &units,
        &scenarios,
        &nodes,
        &format!("{:.2}", outcome.seconds),
    ]);
    vec![row(["status", "cost", "bound", "gap", "units", "scenarios", "nodes", "seconds"]), cells]
}

fn likeliest_scenario(case: &HydroThermal, plan: &Commitment) -> String {
    let (energy, money) = (decimals(case.demand.iter().copied(), 5), decimals(plan.price.iter().copied(), 4));
    let mut rows = vec![row(["node", "demand", "thermal", "generate", "pump", "running", "price"])];
    for node in likeliest_path(&case.tree) {
        let [thermal, generate, pump] = [&plan.output, &plan.generate, &plan.pump]
            .map(|all| format!("{:.energy$}", all.iter().fold(0.0, |sum, own| sum + own[node])));
        let (demand, running) =
            (format!("{:.energy$}", case.demand[node]), plan.on.iter().filter(|on| on[node]).count().to_string());
        rows.push(vec![
            node.to_string(),
            demand,
            thermal,
            generate,
            pump,
            running,
            format!("{:.money$}", plan.price[node]),
        ]);
    }
    format!("\nThe likeliest scenario; --json has every unit and node.\n\n{}", table(0, &rows))
}
