use super::{ValleyOptions, complement, page};
use crate::format::{decimals, grouped, lines, money, percent, row, some_of, table};
use crate::output::Results;
use crate::safety::{Sweep, SweepPoint};
use crate::{Arguments, Failure};
use models::Status;
use models::valley::{Breach, ValleyModel, ValleyOutcome, ValleyPlan};
use serde_json::{Map, Value, json};

pub(super) const NAMES: [&str; 2] = ["expected_value", "quantile"];
/// A table shows this many scenarios; JSON has all.
const SCENARIOS_SHOWN: usize = 100;

/// Gives out the expected-value and the quantile plan, and the sweep if that is asked for. For a
/// sweep or a report it also solves with one point more of probability.
///
/// # Errors
/// After printing, if there is no quantile plan.
pub fn show(
    arguments: &Arguments<ValleyOptions>,
    model: &ValleyModel,
    plans: &[ValleyOutcome; 2],
) -> Result<(), Failure> {
    let (risk, main) = (model.case().risk, plans[1].plan.as_ref());
    let probabilities = arguments.options.safety.sweep(complement(risk));
    let is_priced = main.is_some() && risk >= 0.01 && (arguments.out.is_some() || !probabilities.is_empty());
    let risks: Vec<f64> =
        probabilities.iter().copied().map(complement).chain(is_priced.then_some(risk - 0.01)).collect();
    let mut outcomes = model.sweep(&risks, arguments.options.method(), &arguments.limits(), |_| {})?;
    let safer = outcomes
        .split_off(probabilities.len())
        .pop()
        .filter(|own| own.status != Status::TimeLimit)
        .and_then(|own| own.plan);
    let cost = main.zip(safer).map(|(plan, safer)| (plan.objective - safer.objective).max(0.0));
    let point = |(&probability, own): (&f64, ValleyOutcome)| SweepPoint {
        probability,
        status: own.status,
        objective: own.plan.map(|plan| plan.objective),
        bound: own.bound,
        seconds: own.seconds,
    };
    let sweep = Sweep(probabilities.iter().zip(outcomes).map(point).collect());

    let failure = main.is_none().then(|| match plans[1].status {
        Status::Infeasible => Failure::Infeasible(format!(
            "the limits on levels and energy cannot be kept with probability {}",
            complement(risk)
        )),
        Status::TimeLimit => Failure::out_of_time(),
        _ => Failure::Other("no plan was found, and none was ruled out".into()),
    });
    let mut json: Map<String, Value> =
        NAMES.into_iter().zip(plans).map(|(name, own)| (name.into(), as_json(model, own))).collect();
    json["quantile"]["cost_of_one_point"] = json!(cost);
    let remarks = main.map(|plan| remarks(model, plan, cost)).unwrap_or_default();
    let text = || {
        let remarks = lines(&remarks);
        let details = main
            .map(|plan| format!("\n{remarks}\n{}\n{}", table(1, &first_period(model, plan)), scenarios(model, plans)));
        table(2, &summary(plans)) + &details.unwrap_or_default() + &sweep.text()
    };
    Results { plans: json, sweep: sweep.json(), failure }
        .deliver(arguments, text, || Ok(page::of(model, plans, &remarks, &sweep)))
}

fn as_json(model: &ValleyModel, outcome: &ValleyOutcome) -> Value {
    let plan = outcome.plan.as_ref();
    let breach = |own: &Option<Breach>| own.map(|own| json!({ "node": own.node, "limit": limit_name(model, own) }));
    json!({
        "status": outcome.status,
        "objective": plan.map(|plan| plan.objective),
        "bound": outcome.bound,
        "seconds": outcome.seconds,
        "probability": plan.map(|plan| plan.probability),
        "quantile": plan.and_then(|plan| plan.quantile),
        "expected_profit": plan.map(|plan| plan.expected_profit),
        "release": plan.map(|plan| &plan.release),
        "level": plan.map(|plan| &plan.level),
        "energy": plan.map(|plan| &plan.energy),
        "scenario_profit": plan.map(|plan| &plan.scenario_profit),
        "breaches": plan.map(|plan| plan.breaches.iter().map(breach).collect::<Vec<_>>()),
        "water_value": plan.map(|plan| &plan.water_value),
        "work": outcome.work,
    })
}

pub(super) fn limit_name(model: &ValleyModel, breach: Breach) -> String {
    let floor = if model.tree().is_leaf(breach.node) { "final_min" } else { "min" };
    breach.plant.map_or("energy_min".into(), |plant| format!("{} {floor}", model.case().plants[plant].name))
}

/// The probability of each way in which scenarios fail, the likeliest first.
pub(super) fn failures(model: &ValleyModel, plan: &ValleyPlan) -> Vec<(String, f64)> {
    let (tree, probabilities, mut ways) =
        (model.tree(), model.tree().probabilities(), std::collections::BTreeMap::<String, f64>::new());
    for ((leaf, profit), breach) in tree.leaves().zip(&plan.scenario_profit).zip(&plan.breaches) {
        let way = breach.map(|own| format!("{} in period {}", limit_name(model, own), tree.stage(own.node) + 1));
        if let Some(way) = way.or(profit
            .filter(|&profit| profit < plan.objective - 1e-9 * plan.objective.abs())
            .map(|_| "a lower profit".into()))
        {
            *ways.entry(way).or_default() += probabilities[leaf];
        }
    }
    let mut ways: Vec<(String, f64)> = ways.into_iter().collect();
    ways.sort_by(|a, b| b.1.total_cmp(&a.1));
    ways
}

fn remarks(model: &ValleyModel, plan: &ValleyPlan, cost: Option<f64>) -> Vec<String> {
    let ways: Vec<String> =
        failures(model, plan).into_iter().map(|(way, share)| format!("{way} ({})", percent(share))).collect();
    let cost = cost.map(|cost| match cost > 1e-4 * plan.objective.abs() {
        true => format!("One more percentage point of probability costs {}.", grouped(cost, 3)),
        false => "One more percentage point of probability costs less than 0.01 % of the profit.".into(),
    });
    (!ways.is_empty())
        .then(|| format!("The quantile plan's risk lies in: {}.", some_of(&ways)))
        .into_iter()
        .chain(cost)
        .collect()
}

pub(super) fn summary(plans: &[ValleyOutcome; 2]) -> Vec<Vec<String>> {
    let money = money(plans.iter().filter_map(|own| Some(own.plan.as_ref()?.objective)));
    let mut rows = vec![row(["plan", "status", "profit", "bound", "reached in", "mean profit", "seconds"])];
    for (name, outcome) in NAMES.into_iter().zip(plans) {
        let plan = outcome.plan.as_ref();
        let [profit, bound, mean] =
            [plan.map(|plan| plan.objective), outcome.bound, plan.map(|plan| plan.expected_profit)].map(money);
        let reached = plan.map_or("-".into(), |plan| percent(plan.probability));
        rows.push(row([
            name,
            &outcome.status.to_string(),
            &profit,
            &bound,
            &reached,
            &mean,
            &format!("{:.2}", outcome.seconds),
        ]));
    }
    rows
}

pub(super) fn first_period(model: &ValleyModel, plan: &ValleyPlan) -> Vec<Vec<String>> {
    let values = plan.water_value.clone().unwrap_or_default();
    let columns = [&plan.release[0], &plan.level[0], &values].map(|own| (own, decimals(own.iter().copied(), 4)));
    let plant = |(h, plant): (usize, &models::valley::Plant)| {
        let figures = columns.map(|(own, digits)| own.get(h).map_or("-".into(), |value| format!("{value:.digits$}")));
        [plant.name.clone()].into_iter().chain(figures).collect()
    };
    [row(["plant", "first release", "level after it", "value of water"])]
        .into_iter()
        .chain(model.case().plants.iter().enumerate().map(plant))
        .collect()
}

fn scenarios(model: &ValleyModel, plans: &[ValleyOutcome; 2]) -> String {
    let (tree, probabilities) = (model.tree(), model.tree().probabilities());
    let money = money(plans.iter().filter_map(|own| Some(own.plan.as_ref()?.objective)));
    let mut rows = vec![row(["leaf", "probability", NAMES[0], NAMES[1]])];
    for (index, leaf) in tree.leaves().enumerate().take(SCENARIOS_SHOWN) {
        let profit = |own: &ValleyOutcome| money(own.plan.as_ref().and_then(|plan| plan.scenario_profit[index]));
        rows.push(row([
            &leaf.to_string(),
            &format!("{:.5}", probabilities[leaf]),
            &profit(&plans[0]),
            &profit(&plans[1]),
        ]));
    }
    let more = tree
        .leaves()
        .count()
        .checked_sub(SCENARIOS_SHOWN + 1)
        .map(|more| format!("... and {} more; --json has them all.\n", more + 1));
    format!(
        "Profit by scenario, with a dash where the plan cannot be carried out:\n\n{}{}",
        table(0, &rows),
        more.unwrap_or_default()
    )
}
