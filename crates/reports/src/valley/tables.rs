//! The plans of a valley as tables and sentences.

use crate::format::{decimals, grouped, money, percent, row, some_of, table};
use models::review::ValleyReview;
use models::valley::{Breach, Obstacle, ValleyModel, ValleyOutcome, ValleyPlan};

/// A table shows this many scenarios; JSON has all.
const SCENARIOS_SHOWN: usize = 100;
/// The same for the limits that make a case infeasible.
const OBSTACLES_SHOWN: usize = 3;

pub(super) fn named(review: &ValleyReview) -> [(&'static str, &ValleyOutcome); 2] {
    [("expected_value", &review.expected_value), ("quantile", &review.quantile)]
}

/// The plans that exist, with their names.
pub(super) fn existing(review: &ValleyReview) -> impl DoubleEndedIterator<Item = (&str, &ValleyPlan)> {
    named(review).into_iter().filter_map(|(name, outcome)| Some((name, outcome.plan.as_ref()?)))
}

pub(super) fn limit_name(model: &ValleyModel, breach: Breach) -> String {
    let Some(plant) = breach.plant.map(|plant| &model.case().plants[plant]) else { return "energy_min".into() };
    let is_final = model.tree().is_leaf(breach.node) && plant.final_min >= plant.min;
    format!("{} {}", plant.name, if is_final { "final_min" } else { "min" })
}

/// What stands in the way of a plan, to follow the words that there is none.
pub(super) fn obstacles(model: &ValleyModel, obstacles: &[Obstacle]) -> String {
    let sentence = |&Obstacle { breach, shortfall, probability, is_unavoidable, .. }: &Obstacle| {
        format!(
            "{} in period {} is missed by the releases that come nearest{} in {} of the scenarios, as at node {} by {}",
            limit_name(model, breach),
            model.tree().stage(breach.node) + 1,
            if is_unavoidable { "" } else { ", for the sake of other scenarios," },
            percent(probability),
            breach.node,
            grouped(shortfall, 3),
        )
    };
    let sentences: Vec<String> = obstacles.iter().take(OBSTACLES_SHOWN).map(sentence).collect();
    if sentences.is_empty() { String::new() } else { format!(": {}", sentences.join("; ")) }
}

/// The probability of each way in which scenarios fail, the likeliest first.
pub(super) fn failures(model: &ValleyModel, plan: &ValleyPlan) -> Vec<(String, f64)> {
    let (tree, probabilities, mut ways) =
        (model.tree(), model.tree().probabilities(), std::collections::BTreeMap::<String, f64>::new());
    for ((leaf, profit), breach) in tree.leaves().zip(&plan.scenario_profit).zip(&plan.breaches) {
        let way =
            breach.map(|breach| format!("{} in period {}", limit_name(model, breach), tree.stage(breach.node) + 1));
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

/// Where the risk of the quantile plan lies, and what less of it costs.
pub(super) fn remarks(model: &ValleyModel, review: &ValleyReview) -> Vec<String> {
    let Some(plan) = &review.quantile.plan else { return Vec::new() };
    let ways: Vec<String> =
        failures(model, plan).into_iter().map(|(way, share)| format!("{way} ({})", percent(share))).collect();
    let cost = review.cost_of_one_point.map(|cost| match cost > 1e-4 * plan.objective.abs() {
        true => format!("One more percentage point of probability costs {}.", grouped(cost, 3)),
        false => "One more percentage point of probability costs less than 0.01 % of the profit.".into(),
    });
    (!ways.is_empty())
        .then(|| format!("The quantile plan's risk lies in: {}.", some_of(&ways)))
        .into_iter()
        .chain(cost)
        .collect()
}

pub(super) fn summary(review: &ValleyReview) -> Vec<Vec<String>> {
    let money = money(existing(review).map(|(_, plan)| plan.objective));
    let mut rows = vec![row(["plan", "status", "profit", "bound", "reached in", "mean profit", "seconds"])];
    for (name, outcome) in named(review) {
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
    let mut columns =
        vec![("first release", &plan.release[0]), ("level after it", &plan.level[0]), ("value of water", &values)];
    columns.splice(1..1, plan.bypass.first().map(|bypass| ("let past", bypass)));
    let plant = |(h, plant): (usize, &models::valley::Plant)| {
        let figure = |(_, by_plant): &(&str, &Vec<f64>)| {
            let digits = decimals(by_plant.iter().copied(), 4);
            by_plant.get(h).map_or("-".into(), |value| format!("{value:.digits$}"))
        };
        [plant.name.clone()].into_iter().chain(columns.iter().map(figure)).collect()
    };
    [["plant"].into_iter().chain(columns.iter().map(|&(name, _)| name)).map(String::from).collect()]
        .into_iter()
        .chain(model.case().plants.iter().enumerate().map(plant))
        .collect()
}

pub(super) fn scenarios(model: &ValleyModel, review: &ValleyReview) -> String {
    let (tree, probabilities) = (model.tree(), model.tree().probabilities());
    let money = money(existing(review).map(|(_, plan)| plan.objective));
    let mut rows = vec![row(["leaf", "probability", "expected_value", "quantile"])];
    for (index, leaf) in tree.leaves().enumerate().take(SCENARIOS_SHOWN) {
        let profit =
            |outcome: &ValleyOutcome| money(outcome.plan.as_ref().and_then(|plan| plan.scenario_profit[index]));
        rows.push(row([
            &leaf.to_string(),
            &format!("{:.5}", probabilities[leaf]),
            &profit(&review.expected_value),
            &profit(&review.quantile),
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
