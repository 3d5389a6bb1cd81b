//! The plan of a storage plant as tables.

use crate::format::{decimals, row, significant, table};
use models::pumped_storage::{PumpedStorage, StorageOutcome, StoragePlan};

/// A table shows this many nodes; JSON has all.
const NODES_SHOWN: usize = 24;

pub(super) fn summary(case: &PumpedStorage, outcome: &StorageOutcome) -> Vec<Vec<String>> {
    let plan = outcome.plan.as_ref();
    let [profit, bound] =
        [plan.map(|plan| plan.objective), plan.map(|plan| plan.bound)].map(|value| significant(value, 9));
    let [scenarios, nodes] = [case.tree.leaves().count(), case.tree.node_count()].map(|count| count.to_string());
    let cells =
        row([&outcome.status.to_string(), &profit, &bound, &scenarios, &nodes, &format!("{:.4}", outcome.seconds)]);
    vec![row(["status", "profit", "bound", "scenarios", "nodes", "seconds"]), cells]
}

pub(super) fn details(case: &PumpedStorage, plan: &StoragePlan) -> String {
    let shown = case.price.len().min(NODES_SHOWN);
    let columns = [
        ("price", &case.price),
        ("generate", &plan.generate),
        ("pump", &plan.pump),
        ("spill", if case.conditions.is_empty() { &Vec::new() } else { &plan.spill }),
        ("level", &plan.level),
        ("water value", &plan.water_value),
    ];
    let columns = columns.into_iter().filter(|column| !column.1.is_empty());
    let mut rows =
        vec![["node", "parent"].into_iter().chain(columns.clone().map(|column| column.0)).map(String::from).collect()];
    let columns = columns.map(|(_, values)| (values, decimals(values[..shown].iter().copied(), 5)));
    for node in 0..shown {
        let place = [node.to_string(), case.tree.parent(node).map_or("-".into(), |parent| parent.to_string())];
        rows.push(
            place
                .into_iter()
                .chain(columns.clone().map(|(values, digits)| format!("{:.digits$}", values[node])))
                .collect(),
        );
    }
    let mut text = format!("\n{}", table(0, &rows));
    if shown < case.price.len() {
        text += &format!("... and {} more nodes; --json has them all.\n", case.price.len() - shown);
    }
    let both = plan.simultaneous_nodes();
    if !both.is_empty() {
        let named: Vec<String> = both.iter().take(NODES_SHOWN).map(usize::to_string).collect();
        let (count, more) = (both.len(), if both.len() > NODES_SHOWN { ", ..." } else { "" });
        text += &format!(
            "\nNodes with a negative price at which the plan pumps and generates at once ({count}): {}{more}\n",
            named.join(", ")
        );
    }
    text
}
