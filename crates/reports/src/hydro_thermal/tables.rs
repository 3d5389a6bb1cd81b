//! A commitment as tables.

use crate::format::{decimals, row, significant, table};
use crate::paths::likeliest_path;
use models::hydro_thermal::{Commitment, CommitmentOutcome, HydroThermal};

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

pub(super) fn likeliest_scenario(case: &HydroThermal, plan: &Commitment) -> String {
    let (energy, money) = (decimals(case.demand.iter().copied(), 5), decimals(plan.price.iter().copied(), 4));
    let (unserved, short) = (std::slice::from_ref(&plan.unserved_demand), std::slice::from_ref(&plan.unserved_reserve));
    let optional = [("renewable", &plan.renewable_output[..]), ("unserved", unserved), ("reserve short", short)];
    let sums = [("thermal", &plan.output[..]), ("generate", &plan.generate), ("pump", &plan.pump)];
    let sums =
        sums.into_iter().chain(optional.into_iter().filter(|column| column.1.iter().any(|series| !series.is_empty())));
    let header = ["node", "demand"].into_iter().chain(sums.clone().map(|column| column.0)).chain(["running", "price"]);
    let mut rows = vec![header.map(String::from).collect()];
    for node in likeliest_path(&case.tree) {
        let mut cells = vec![node.to_string(), format!("{:.energy$}", case.demand[node])];
        let sum = |all: &[Vec<f64>]| all.iter().fold(0.0, |sum, series| sum + series[node]);
        cells.extend(sums.clone().map(|column| format!("{:.energy$}", sum(column.1))));
        cells.extend([
            plan.on.iter().filter(|on| on[node]).count().to_string(),
            format!("{:.money$}", plan.price[node]),
        ]);
        rows.push(cells);
    }
    format!("\nThe likeliest scenario; --json has every unit and node.\n\n{}", table(0, &rows))
}
