use super::show::summary;
use crate::format::grouped;
use crate::page::{Chart, Page, Points, cells, proof};
use crate::trees::{likeliest_path, running_sums, some_paths};
use models::pumped_storage::{PumpedStorage, StorageOutcome};

/// A horizon with more periods than this is plotted as means, and its first periods singly.
const MOST_POINTS: usize = 366;
const CLOSE_UP: usize = 168;

pub(super) fn of<'a>(case: &'a PumpedStorage, outcome: &'a StorageOutcome) -> Page<'a> {
    let (mut page, tree, plan) = (Page::new("Pumped storage"), &case.tree, outcome.plan.as_ref());
    page.heading("The plan");
    page.table(1, summary(case, outcome));
    let head = cells![
        "optimal",
        outcome.status.to_string(),
        plan.map(|plan| plan.objective),
        plan.map(|plan| plan.bound),
        outcome.seconds
    ];
    page.sheet("plans", &["plan", "status", "objective", "bound", "seconds"], [head].into_iter());
    let Some(plan) = plan else { return page };

    let net: Vec<f64> = plan.generate.iter().zip(&plan.pump).map(|(generate, pump)| generate - pump).collect();
    let (earned, probabilities) = (running_sums(tree, |node| case.price[node] * net[node]), tree.probabilities());
    let profits: Vec<(f64, f64)> = tree.leaves().map(|leaf| (earned[leaf], probabilities[leaf])).collect();
    let scenarios = grouped(profits.len() as f64, 1);
    let over = if profits.len() > 1 { format!(", on average over {scenarios} scenarios") } else { String::new() };
    page.say([
        format!("The plant earns {} over the whole horizon{over}.", grouped(plan.objective, 7)),
        proof(outcome.status, plan.objective, Some(plan.bound), "earns more"),
        format!(
            "In the first period, at a price of {}, it generates {} and pumps {}. A unit of stored energy is then worth {}.",
            grouped(case.price[0], 4), grouped(plan.generate[0], 4), grouped(plan.pump[0], 4), grouped(plan.water_value[0], 4)
        ),
    ]);

    let (path, others) = (likeliest_path(tree), if profits.len() > 1 { some_paths(tree) } else { Vec::new() });
    let block = |path: &[usize]| path.len().div_ceil(MOST_POINTS);
    let along = |path: &[usize], values: &[f64]| -> Points {
        let mean = |own: &[usize]| own.iter().map(|&node| values[node]).sum::<f64>() / own.len() as f64;
        path.chunks(block(path))
            .enumerate()
            .map(|(index, own)| ((index * block(path)) as f64 + 0.5 * (own.len() + 1) as f64, mean(own)))
            .collect()
    };
    let which = if profits.len() > 1 { "The likeliest scenario" } else { "The plan" };
    let first = &path[..if block(&path) > 1 { CLOSE_UP } else { path.len() }];
    let title = if block(&path) > 1 { format!("{which}, in its first {CLOSE_UP} periods") } else { which.into() };
    page.heading("Operation against price");
    page.chart(
        Chart::new(title, "period", "generated less pumped")
            .steps("generated less pumped", along(first, &net))
            .price(along(first, &case.price)),
    );
    if block(&path) > 1 {
        page.paragraph(format!("The plots below show means over {} periods.", block(&path)));
        page.chart(Chart::new("The profit so far", "period", "profit").line("", along(&path, &earned)));
    }
    let fan = |title: &str, axis: &str, values: &[f64]| {
        let chart = Chart::new(title, "period", axis)
            .scenarios("other scenarios", others.iter().map(|own| (along(own, values), false)));
        chart.line(&which.to_lowercase(), along(&path, values))
    };
    page.heading("Levels and the value of water");
    let limits = [0.0, case.storage.capacity].map(|limit| vec![(1.0, limit), (path.len() as f64, limit)]);
    page.chart(
        limits
            .into_iter()
            .fold(fan("The level", "stored energy", &plan.level), |chart, own| chart.limit("limits", own)),
    );
    page.chart(fan("What a unit more of stored energy is worth", "value of water", &plan.water_value));
    if profits.len() > 1 {
        page.heading("Scenarios");
        page.chart(fan("Prices", "price", &case.price).small());
        let chart = Chart::new("Profit by scenario", "probability of at most this profit", "profit").small();
        page.chart(chart.distribution("", profits.iter().map(|own| (Some(own.0), own.1)).collect()));
    }

    let rows = (0..tree.node_count()).map(move |node| {
        let [generate, pump, level, value] =
            [&plan.generate, &plan.pump, &plan.level, &plan.water_value].map(|own| own[node]);
        cells![
            node,
            tree.parent(node),
            tree.stage(node) + 1,
            probabilities[node],
            case.price[node],
            generate,
            pump,
            level,
            value
        ]
    });
    page.sheet(
        "nodes",
        &["node", "parent", "period", "probability", "price", "generate", "pump", "level", "water_value"],
        rows,
    );
    page.sheet(
        "scenarios",
        &["leaf", "probability", "profit"],
        tree.leaves().zip(profits).map(|(leaf, own)| cells![leaf, own.1, own.0]),
    );
    page
}
