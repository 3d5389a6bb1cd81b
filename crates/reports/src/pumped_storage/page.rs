//! The page of pumped storage.

use super::tables::summary;
use super::{about_rolling, rolling_summary};
use crate::format::grouped;
use crate::page::{Chart, Page, Points, cells, proof};
use crate::paths::{likeliest_path, running_sums, some_paths};
use models::pumped_storage::{PumpedStorage, RollingPlan, StorageOutcome, StoragePlan};
use models::{Solved, Status, Summary};

/// A horizon with more periods than this is plotted as means, and its first periods singly.
const MOST_POINTS: usize = 366;
const CLOSE_UP: usize = 168;

/// A plan with what follows from it at each node.
struct Operation<'a> {
    case: &'a PumpedStorage,
    plan: &'a StoragePlan,
    /// Generated less pumped.
    net: Vec<f64>,
    /// The profit from the root to the node.
    earned: Vec<f64>,
    scenarios: usize,
}

pub(super) fn of<'a>(case: &'a PumpedStorage, outcome: &'a StorageOutcome) -> Page<'a> {
    let mut page = Page::new("Pumped storage");
    page.heading("The plan");
    page.table(1, summary(case, outcome));
    let plans = [("optimal", Some(outcome.summary())), ("rolling", rolling_summary(case, outcome))];
    let head = |(name, summary): (&'static str, Option<Summary>)| {
        let Summary { status, objective, bound, seconds, .. } = summary?;
        Some(cells![name, status.to_string(), objective, bound, seconds])
    };
    page.sheet("plans", &["plan", "status", "objective", "bound", "seconds"], plans.into_iter().filter_map(head));
    if let Some(plan) = &outcome.plan {
        let net: Vec<f64> = plan.generate.iter().zip(&plan.pump).map(|(generate, pump)| generate - pump).collect();
        let earned = running_sums(&case.tree, |node| case.price[node] * net[node]);
        let operation = Operation { case, plan, net, earned, scenarios: case.tree.leaves().count() };
        page.say(operation.answer(outcome.status));
        page.say(about_rolling(case, outcome));
        operation.add_charts(&mut page);
        outcome.rolling.iter().for_each(|run| operation.add_rolling(&mut page, run));
        operation.add_sheets(&mut page);
    }
    page
}

/// The periods that one point of a plot stands for.
fn block(path: &[usize]) -> usize {
    path.len().div_ceil(MOST_POINTS)
}

/// The means of the values over the blocks of a path.
fn along(path: &[usize], values: &[f64]) -> Points {
    let point = |(index, nodes): (usize, &[usize])| {
        let middle = (index * block(path)) as f64 + 0.5 * (nodes.len() + 1) as f64;
        (middle, nodes.iter().map(|&node| values[node]).sum::<f64>() / nodes.len() as f64)
    };
    path.chunks(block(path)).enumerate().map(point).collect()
}

impl<'a> Operation<'a> {
    fn answer(&self, status: Status) -> [String; 3] {
        let plan = self.plan;
        let over = match self.scenarios {
            1 => String::new(),
            count => format!(", on average over {} scenarios", grouped(count as f64, 1)),
        };
        let [price, generate, pump, worth] =
            [&self.case.price, &plan.generate, &plan.pump, &plan.water_value].map(|series| grouped(series[0], 4));
        [
            format!("The plant earns {} over the whole horizon{over}.", grouped(plan.objective, 7)),
            proof(status, plan.objective, Some(plan.bound), "earns more"),
            format!(
                "In the first period, at a price of {price}, it generates {generate} and pumps {pump}. \
                 A unit of stored energy is then worth {worth}."
            ),
        ]
    }

    fn add_charts(&self, page: &mut Page<'_>) {
        let (case, plan, tree) = (self.case, self.plan, &self.case.tree);
        let (path, is_tree) = (likeliest_path(tree), self.scenarios > 1);
        let which = if is_tree { "The likeliest scenario" } else { "The plan" };
        self.add_operation(page, &path, which);

        let others = if is_tree { some_paths(tree) } else { Vec::new() };
        let fan = |title: &str, axis: &str, values: &[f64]| {
            Chart::new(title, "period", axis)
                .scenarios("other scenarios", others.iter().map(|other| (along(other, values), false)))
                .line(&which.to_lowercase(), along(&path, values))
        };
        let limit = |by_node: &[f64], level: f64| match by_node {
            [] => vec![(1.0, level), (path.len() as f64, level)],
            _ => along(&path, by_node),
        };
        let (empty, full) =
            (limit(&case.conditions.least_level, 0.0), limit(&case.conditions.capacity, case.storage.capacity));
        page.heading("Levels and the value of water");
        page.chart(fan("The level", "stored energy", &plan.level).limit("limits", empty).limit("limits", full));
        page.chart(fan("What a unit more of stored energy is worth", "value of water", &plan.water_value));
        if is_tree {
            let probabilities = tree.probabilities();
            let profits = tree.leaves().map(|leaf| (Some(self.earned[leaf]), probabilities[leaf])).collect();
            let chart = Chart::new("Profit by scenario", "probability of at most this profit", "profit").small();
            page.heading("Scenarios");
            page.chart(fan("Prices", "price", &case.price).small());
            page.chart(chart.distribution("", profits));
        }
    }

    /// `which` names the path.
    fn add_operation(&self, page: &mut Page<'_>, path: &[usize], which: &str) {
        let is_long = block(path) > 1;
        let first = if is_long { &path[..CLOSE_UP] } else { path };
        let title = if is_long { format!("{which}, in its first {CLOSE_UP} periods") } else { which.into() };
        page.heading("Operation against price");
        page.chart(
            Chart::new(title, "period", "generated less pumped")
                .steps("generated less pumped", along(first, &self.net))
                .price(along(first, &self.case.price)),
        );
        if is_long {
            page.paragraph(format!("The plots below show means over {} periods.", block(path)));
            page.chart(Chart::new("The profit so far", "period", "profit").line("", along(path, &self.earned)));
        }
    }

    fn add_rolling(&self, page: &mut Page<'a>, run: &'a RollingPlan) {
        let (tree, price) = (&self.case.tree, &self.case.price);
        let (path, earned) =
            (likeliest_path(tree), running_sums(tree, |at| price[at] * (run.generate[at] - run.pump[at])));
        let chart = Chart::new("The profit so far", "period", "profit");
        page.heading("Day by day");
        page.chart(chart.line("perfect foresight", along(&path, &self.earned)).line("rolling", along(&path, &earned)));
        let row =
            move |at: usize| cells![at + 1, price[at], run.generate[at], run.pump[at], run.spill[at], run.level[at]];
        page.sheet("rolling", &["period", "price", "generate", "pump", "spill", "level"], (0..price.len()).map(row));
    }

    fn add_sheets(self, page: &mut Page<'a>) {
        let Self { case: PumpedStorage { tree, price, conditions, .. }, plan, earned, .. } = self;
        let probabilities = tree.probabilities();
        let rows = (0..tree.node_count()).map(move |node| {
            let mut row = cells![node, tree.parent(node), tree.stage(node) + 1, probabilities[node]];
            row.extend(
                [price, &plan.generate, &plan.pump, &plan.level, &plan.water_value].map(|series| series[node].into()),
            );
            row.extend((!conditions.is_empty()).then(|| plan.spill[node].into()));
            row
        });
        let header =
            &["node", "parent", "period", "probability", "price", "generate", "pump", "level", "water_value", "spill"];
        page.sheet("nodes", &header[..header.len() - usize::from(conditions.is_empty())], rows);
        let probabilities = tree.probabilities();
        let rows = tree.leaves().map(move |leaf| cells![leaf, probabilities[leaf], earned[leaf]]);
        page.sheet("scenarios", &["leaf", "probability", "profit"], rows);
    }
}
