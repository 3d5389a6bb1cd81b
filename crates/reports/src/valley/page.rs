//! The page of a valley.

use super::tables::{existing, failures, first_period, limit_name, named, remarks, summary};
use crate::format::{grouped, percent, row};
use crate::page::{Chart, MOST_PLOTTED, Page, by_period, cells, proof};
use crate::paths::some_paths;
use crate::safety::add_sweep;
use models::review::ValleyReview;
use models::valley::{ValleyModel, ValleyPlan};

pub(super) fn of<'a>(model: &'a ValleyModel, review: &'a ValleyReview) -> Page<'a> {
    let mut page = Page::new("Hydro valley");
    add_answer(&mut page, review);
    page.say(remarks(model, review));
    page.heading("The plans");
    page.table(2, summary(review));
    add_profits(&mut page, model, review);
    if let Some(plan) = &review.quantile.plan {
        page.heading("The first period");
        page.table(1, first_period(model, plan));
        add_levels(&mut page, model, plan);
        page.heading("Which limits carry the risk");
        let ways = existing(review).flat_map(|(name, plan)| {
            failures(model, plan).into_iter().map(move |(way, share)| row([name, &way, &percent(share)]))
        });
        page.table(2, [row(["plan", "first limit broken", "probability"])].into_iter().chain(ways).collect());
    }
    add_sweep(&mut page, &review.sweep);
    page.search("profit", &review.quantile);
    add_sheets(&mut page, model, review);
    page
}

fn add_answer(page: &mut Page<'_>, ValleyReview { expected_value: mean, quantile: main, .. }: &ValleyReview) {
    if let Some(plan) = &main.plan {
        page.say([
            format!(
                "The quantile plan keeps all limits and earns at least {} with probability {}.",
                grouped(plan.objective, 7),
                percent(plan.probability)
            ),
            proof(main.status, plan.objective, main.bound, "as safe promises more"),
            format!(
                "Its mean profit is {}, with nothing for a scenario in which it cannot be carried out.",
                grouped(plan.expected_profit, 7)
            ),
        ]);
    }
    page.say(mean.plan.as_ref().map(|plan| {
        format!(
            "A plan for the mean scenario promises {}, and keeps that promise with probability {}.",
            grouped(plan.objective, 7),
            percent(plan.probability)
        )
    }));
}

fn add_profits(page: &mut Page<'_>, model: &ValleyModel, review: &ValleyReview) {
    let (tree, probabilities) = (model.tree(), model.tree().probabilities());
    let chart = existing(review).rev().fold(
        Chart::new("Profit by scenario", "probability of at most this profit", "profit"),
        |chart, (name, plan)| {
            chart.distribution(
                name,
                plan.scenario_profit.iter().copied().zip(tree.leaves().map(|leaf| probabilities[leaf])).collect(),
            )
        },
    );
    page.chart(chart.limit(
        "the quantile",
        review.quantile.plan.iter().flat_map(|plan| [(0.0, plan.objective), (1.0, plan.objective)]).collect(),
    ));
    page.paragraph("A line begins after the scenarios in which its plan cannot be carried out.");
}

fn add_levels(page: &mut Page<'_>, model: &ValleyModel, plan: &ValleyPlan) {
    let (paths, leaves) = (some_paths(model.tree()), model.tree().leaves().collect::<Vec<_>>());
    let breaks =
        |path: &[usize]| leaves.binary_search(&path[path.len() - 1]).is_ok_and(|index| plan.breaches[index].is_some());
    page.heading("Energy and levels under the quantile plan");
    let sales = paths.iter().map(|path| {
        (
            by_period(path.iter().map(|&node| plan.energy[node] / model.case().hours[model.tree().stage(node)])),
            breaks(path),
        )
    });
    page.chart(Chart::new("Energy sold in an hour", "period", "power").small().scenarios("scenarios", sales));
    for (h, plant) in model.case().plants.iter().enumerate().take(MOST_PLOTTED) {
        let levels = |path: &Vec<usize>| {
            (
                [(0.0, plant.initial)]
                    .into_iter()
                    .chain(by_period(path.iter().map(|&node| plan.level[node][h])))
                    .collect(),
                breaks(path),
            )
        };
        let end = model.case().hours.len() as f64;
        let floor =
            vec![(0.0, plant.min), (end - 1.0, plant.min), (end, plant.min), (end, plant.min.max(plant.final_min))];
        let chart = Chart::new(&plant.name, "period", "level").small().scenarios("scenarios", paths.iter().map(levels));
        page.chart(chart.limit("limits", floor).limit("limits", vec![(0.0, plant.max), (end, plant.max)]));
    }
}

fn add_sheets<'a>(page: &mut Page<'a>, model: &'a ValleyModel, review: &'a ValleyReview) {
    let (tree, plants) = (model.tree(), &model.case().plants);
    let rows = named(review).into_iter().map(|(name, outcome)| {
        let [objective, probability, mean] = outcome
            .plan
            .as_ref()
            .map_or([None; 3], |plan| [plan.objective, plan.probability, plan.expected_profit].map(Some));
        cells![name, outcome.status.to_string(), objective, outcome.bound, probability, mean, outcome.seconds]
    });
    page.sheet("plans", &["plan", "status", "objective", "bound", "probability", "expected_profit", "seconds"], rows);
    let by_node = move || {
        existing(review).flat_map(move |(name, plan)| (0..tree.node_count()).map(move |node| (name, plan, node)))
    };
    let rows = by_node().flat_map(move |(name, plan, node)| {
        plants.iter().enumerate().map(move |(h, plant)| {
            cells![name, node, tree.stage(node) + 1, plant.name.as_str(), plan.release[node][h], plan.level[node][h]]
        })
    });
    page.sheet("releases", &["plan", "node", "period", "plant", "release", "level"], rows);
    if plants.iter().any(|plant| plant.downstream.is_some()) {
        let rows = by_node().flat_map(move |(name, plan, node)| {
            let by_plant = plants.iter().zip(plan.bypass.get(node).into_iter().flatten());
            by_plant.map(move |(plant, &past)| cells![name, node, tree.stage(node) + 1, plant.name.as_str(), past])
        });
        page.sheet("bypass", &["plan", "node", "period", "plant", "bypass"], rows);
    }
    let rows = by_node()
        .map(move |(name, plan, node)| cells![name, node, tree.parent(node), tree.stage(node) + 1, plan.energy[node]]);
    page.sheet("nodes", &["plan", "node", "parent", "period", "energy"], rows);
    let rows = existing(review).flat_map(move |(name, plan)| {
        let probabilities = tree.probabilities();
        tree.leaves().zip(&plan.scenario_profit).zip(&plan.breaches).map(move |((leaf, &profit), breach)| {
            cells![
                name,
                leaf,
                probabilities[leaf],
                profit,
                breach.map(|breach| limit_name(model, breach)).unwrap_or_default(),
                breach.map(|breach| breach.node)
            ]
        })
    });
    page.sheet("scenarios", &["plan", "leaf", "probability", "profit", "limit_broken", "at_node"], rows);
}
