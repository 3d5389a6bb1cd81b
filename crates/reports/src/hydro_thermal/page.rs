//! The page of a thermal fleet with storage.

use super::tables::summary;
use super::what_is_short;
use crate::format::{grouped, some_of};
use crate::page::{Chart, MOST_PLOTTED, Page, by_period, cells, proof};
use crate::paths::{likeliest_path, some_paths};
use models::hydro_thermal::{Commitment, CommitmentOutcome, HydroThermal};

/// Units that the plot of the commitment has room for.
const UNITS_SHOWN: usize = 60;

/// `water` is the value of stored energy by plant and node.
pub(super) fn of<'a>(case: &'a HydroThermal, outcome: &'a CommitmentOutcome, water: &'a [Vec<f64>]) -> Page<'a> {
    let (mut page, cost) = (Page::new("Thermal fleet with storage"), outcome.plan.as_ref().map(|plan| plan.objective));
    page.heading("The plan");
    page.table(1, summary(case, outcome));
    let head = cells!["commitment", outcome.status.to_string(), cost, outcome.bound, outcome.seconds];
    page.sheet("plans", &["plan", "status", "objective", "bound", "seconds"], [head].into_iter());
    if let Some(plan) = &outcome.plan {
        let worth: Vec<String> = case
            .plants
            .iter()
            .zip(water)
            .map(|(plant, series)| format!("{} {}", plant.name, grouped(series[0], 3)))
            .collect();
        let short = what_is_short(case, plan);
        let meets = if short.is_empty() {
            "meets demand and reserve in every scenario"
        } else {
            "leaves some of the load unserved"
        };
        page.say([
            format!("The commitment {meets}, at an expected cost of {}.", grouped(plan.objective, 7)),
            proof(outcome.status, plan.objective, outcome.bound, "costs less"),
            format!(
                "In the first period {} of {} units run, and the price of energy is {}.",
                plan.on.iter().filter(|on| on[0]).count(),
                case.units.len(),
                grouped(plan.price[0], 4)
            ),
        ]);
        page.say(short);
        page.say(
            (!worth.is_empty()).then(|| format!("The value of a unit of stored energy then: {}.", some_of(&worth))),
        );
        let path = likeliest_path(&case.tree);
        add_commitment(&mut page, case, plan, &path);
        add_supply(&mut page, case, plan, water, &path);
        add_sheets(&mut page, case, plan, water);
    }
    page.search("cost", outcome);
    page
}

fn add_commitment(page: &mut Page<'_>, case: &HydroThermal, plan: &Commitment, path: &[usize]) {
    let mut units: Vec<(String, Vec<bool>)> = case
        .units
        .iter()
        .zip(&plan.on)
        .map(|(unit, on)| (unit.name.clone(), path.iter().map(|&node| on[node]).collect()))
        .collect();
    units.retain(|(_, on)| on.contains(&true));
    units.sort_by_key(|(_, on)| on.iter().filter(|&&on| on).count());
    let (running, shown) = (units.len(), units.len().min(UNITS_SHOWN));
    units.truncate(shown);
    page.heading("The commitment");
    let part =
        if shown < running { format!(" The plot has the {shown} of them that run least.") } else { String::new() };
    page.paragraph(format!(
        "In the likeliest scenario {running} of {} units run at some time.{part}",
        case.units.len()
    ));
    page.chart(Chart::new("When each unit runs", "period", "unit").spells("running", units));
}

fn add_supply(page: &mut Page<'_>, case: &HydroThermal, plan: &Commitment, water: &[Vec<f64>], path: &[usize]) {
    let along = |path: &[usize], values: &[f64]| by_period(path.iter().map(|&node| values[node]));
    let total = |all: &[Vec<f64>], node: usize| all.iter().fold(0.0, |sum, series| sum + series[node]);
    let chart = Chart::new("Supply in the likeliest scenario", "period", "energy").price(along(path, &plan.price));
    let chart = chart.steps("thermal", by_period(path.iter().map(|&node| total(&plan.output, node))));
    let mut chart = chart.steps("demand", along(path, &case.demand));
    if !plan.renewable_output.is_empty() {
        chart = chart.steps("renewable", by_period(path.iter().map(|&node| total(&plan.renewable_output, node))));
    }
    page.heading("Supply against price");
    page.chart(chart.steps(
        "storage: generated less pumped",
        by_period(path.iter().map(|&node| total(&plan.generate, node) - total(&plan.pump, node))),
    ));
    let others = some_paths(&case.tree).into_iter().map(|other| (along(&other, &case.demand), false));
    page.chart(
        Chart::new("Scenarios of demand", "period", "demand")
            .small()
            .scenarios("others", others)
            .line("the likeliest", along(path, &case.demand)),
    );
    if !water.is_empty() {
        let chart = Chart::new("The value of stored energy in the likeliest", "period", "value of water").small();
        page.chart(
            case.plants
                .iter()
                .zip(water)
                .take(MOST_PLOTTED)
                .fold(chart, |chart, (plant, series)| chart.steps(&plant.name, along(path, series))),
        );
    }
}

fn add_sheets<'a>(page: &mut Page<'a>, case: &'a HydroThermal, plan: &'a Commitment, water: &'a [Vec<f64>]) {
    let (tree, probabilities) = (&case.tree, case.tree.probabilities());
    let nodes = move || 0..tree.node_count();
    let rows = nodes().map(move |node| {
        cells![
            node,
            tree.parent(node),
            tree.stage(node) + 1,
            probabilities[node],
            case.demand[node],
            case.reserve[node],
            plan.price[node]
        ]
    });
    page.sheet("nodes", &["node", "parent", "period", "probability", "demand", "reserve", "price"], rows);
    let rows = case.units.iter().enumerate().flat_map(move |(k, unit)| {
        nodes().map(move |node| cells![unit.name.as_str(), node, plan.on[k][node], plan.output[k][node]])
    });
    page.sheet("commitment", &["unit", "node", "on", "output"], rows);
    let rows = case.plants.iter().enumerate().flat_map(move |(k, plant)| {
        nodes().map(move |node| {
            cells![
                plant.name.as_str(),
                node,
                plan.generate[k][node],
                plan.pump[k][node],
                water.get(k).map(|series| series[node])
            ]
        })
    });
    page.sheet("storage", &["plant", "node", "generate", "pump", "water_value"], rows);
    add_optional_sheets(page, case, plan);
}

/// Those of renewables, of plants with conditions, and of what is unserved.
fn add_optional_sheets<'a>(page: &mut Page<'a>, case: &'a HydroThermal, plan: &'a Commitment) {
    let nodes = move || 0..case.tree.node_count();
    if !plan.renewable_output.is_empty() {
        let rows = case.renewables.iter().zip(&plan.renewable_output).flat_map(move |(source, output)| {
            nodes().map(move |node| {
                cells![source.name.as_str(), node, output[node], source.power_output_maximum[node] - output[node]]
            })
        });
        page.sheet("renewables", &["renewable", "node", "output", "curtailed"], rows);
    }
    if case.plants.iter().any(|plant| !plant.conditions.is_empty()) {
        let rows =
            case.plants.iter().zip(plan.level.iter().zip(&plan.spill)).flat_map(move |(plant, (level, spill))| {
                nodes().map(move |node| cells![plant.name.as_str(), node, level[node], spill[node]])
            });
        page.sheet("levels", &["plant", "node", "level", "spill"], rows);
    }
    if !(plan.unserved_demand.is_empty() && plan.unserved_reserve.is_empty()) {
        let row = move |node: usize| {
            cells![node, plan.unserved_demand.get(node).copied(), plan.unserved_reserve.get(node).copied()]
        };
        page.sheet("unserved", &["node", "demand", "reserve"], nodes().map(row));
    }
}
