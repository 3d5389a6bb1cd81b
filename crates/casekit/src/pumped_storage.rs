//! Pumped-storage case files and their plans.

use crate::document::{Document, Entry, Table};
use crate::output::{PlanHead, decimals, print, print_json, row, significant, table};
use crate::{Arguments, Failure};
use clap::ValueEnum;
use models::pumped_storage::{Method, PumpedStorage, Storage, StorageOutcome, StoragePlan, Tree};
use serde::Serialize;
use std::collections::BTreeMap;

/// A table shows this many nodes; JSON has all.
const NODES_SHOWN: usize = 24;
pub(crate) const STORAGE_KEYS: [&str; 6] = ["capacity", "initial", "final", "generate_max", "pump_max", "efficiency"];

/// The arguments that only this example has.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct StorageOptions {
    /// How the plan is found
    #[arg(long, value_enum, default_value_t = MethodName::Recursion)]
    method: MethodName,
    /// Replace the case's tree by a seeded one with this many scenarios
    #[arg(long, value_name = "SCENARIOS")]
    generate: Option<usize>,
    /// The stages of that tree [default: as many as a binary tree needs]
    #[arg(long, requires = "generate")]
    stages: Option<usize>,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodName {
    /// An exact recursion on value functions
    Recursion,
    /// The subtree descent of Nowak (1996)
    Descent,
    /// One linear program for HiGHS
    Extensive,
}

impl StorageOptions {
    /// The method asked for.
    pub fn method(&self) -> Method {
        match self.method {
            MethodName::Recursion => Method::Recursion,
            MethodName::Descent => Method::Descent,
            MethodName::Extensive => Method::Extensive,
        }
    }
}

/// Reads and checks the case that the arguments name, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments<StorageOptions>, bundled: &str) -> Result<PumpedStorage, Failure> {
    let case = arguments.read_case(bundled, read)?;
    match arguments.options.generate {
        Some(scenarios) => {
            Ok(PumpedStorage::generate(case.storage, scenarios, arguments.options.stages, arguments.seed)?)
        }
        None => Ok(case),
    }
}

fn read(document: &Document<'_>) -> Result<PumpedStorage, Failure> {
    let root = document.root().table(&["storage", "tree"])?;
    let storage = storage(&root.get("storage")?.table(&STORAGE_KEYS)?)?;
    let nodes = root.get("tree")?.table(&["parent", "probability", "price"])?;
    let tree = tree(document, &nodes, "price")?;
    let price = nodes.get("price")?.series_by(tree.node_count(), "nodes")?;
    let case = PumpedStorage::new(storage, tree, price);
    case.check().map_err(|error| document.locate(error))?;
    Ok(case)
}

pub(crate) fn storage(table: &Table<'_>) -> Result<Storage, Failure> {
    let number = |key| table.get(key)?.number();
    let storage =
        Storage::new(number("capacity")?, number("generate_max")?, number("pump_max")?, number("efficiency")?);
    Ok(storage.with_levels(number("initial")?, number("final")?))
}

/// Without parents, the tree is a path with a node for each entry of `series`.
pub(crate) fn tree(document: &Document<'_>, nodes: &Table<'_>, series: &str) -> Result<Tree, Failure> {
    let parents = match nodes.optional("parent") {
        Some(entry) => parents(&entry)?,
        None => (0..nodes.get(series)?.numbers()?.len()).map(|node| node.checked_sub(1)).collect(),
    };
    if parents.is_empty() {
        return Err(nodes
            .optional("parent")
            .map_or_else(|| nodes.get(series), Ok)?
            .fault("must have at least one entry"));
    }
    let tree = match nodes.optional("probability") {
        Some(entry) => Tree::from_parents(&parents, &entry.series_by(parents.len(), "nodes")?),
        None => Tree::with_equal_probabilities(&parents),
    };
    tree.map_err(|error| document.locate(error.into()))
}

fn parents(entry: &Entry<'_>) -> Result<Vec<Option<usize>>, Failure> {
    let parent = |(node, parent): (usize, f64)| match parent {
        -1.0 => Ok(None),
        0.0.. if parent.fract() == 0.0 => Ok(Some(parent as usize)),
        _ => {
            Err(entry.fault(&format!("is wrong: node {node} has the parent {parent}, which is neither a node nor -1")))
        }
    };
    entry.numbers()?.into_iter().enumerate().map(parent).collect()
}

/// Borrows the arrays, which may have millions of entries.
#[derive(Serialize)]
struct PlanJson<'a> {
    #[serde(flatten)]
    head: PlanHead,
    generate: Option<&'a [f64]>,
    pump: Option<&'a [f64]>,
    level: Option<&'a [f64]>,
    water_value: Option<&'a [f64]>,
    simultaneous: Option<Vec<usize>>,
}

/// Prints the plan.
///
/// # Errors
/// After printing, if there is none.
pub fn show(
    arguments: &Arguments<StorageOptions>,
    case: &PumpedStorage,
    outcome: &StorageOutcome,
) -> Result<(), Failure> {
    let failure = match (&outcome.plan, outcome.reachable) {
        (Some(_), _) => None,
        (None, Some([least, most])) => Some(Failure::Infeasible(format!(
            "the final level {} cannot be reached in every scenario; the reachable range is {least} to {most}",
            case.storage.final_level
        ))),
        (None, None) => Some(Failure::out_of_time()),
    };
    let plan = outcome.plan.as_ref();
    if arguments.json {
        let optimal = PlanJson {
            head: PlanHead {
                status: outcome.status,
                objective: plan.map(|plan| plan.objective),
                bound: plan.map(|plan| plan.bound),
                seconds: outcome.seconds,
            },
            generate: plan.map(|plan| &plan.generate[..]),
            pump: plan.map(|plan| &plan.pump[..]),
            level: plan.map(|plan| &plan.level[..]),
            water_value: plan.map(|plan| &plan.water_value[..]),
            simultaneous: plan.map(StoragePlan::simultaneous_nodes),
        };
        print_json(BTreeMap::from([("optimal", optimal)]), failure.as_ref())?;
    } else {
        print(&(summary(case, outcome) + &plan.map(|plan| details(case, plan)).unwrap_or_default()))?;
    }
    failure.map_or(Ok(()), Err)
}

fn summary(case: &PumpedStorage, outcome: &StorageOutcome) -> String {
    let plan = outcome.plan.as_ref();
    let [profit, bound] =
        [plan.map(|plan| plan.objective), plan.map(|plan| plan.bound)].map(|value| significant(value, 9));
    let [scenarios, nodes] = [case.tree.leaves().count(), case.tree.node_count()].map(|count| count.to_string());
    let cells =
        row([&outcome.status.to_string(), &profit, &bound, &scenarios, &nodes, &format!("{:.4}", outcome.seconds)]);
    table(1, &[row(["status", "profit", "bound", "scenarios", "nodes", "seconds"]), cells])
}

fn details(case: &PumpedStorage, plan: &StoragePlan) -> String {
    let shown = case.price.len().min(NODES_SHOWN);
    let columns = [&case.price, &plan.generate, &plan.pump, &plan.level, &plan.water_value];
    let columns = columns.map(|values| (values, decimals(values[..shown].iter().copied(), 5)));
    let mut rows = vec![row(["node", "parent", "price", "generate", "pump", "level", "water value"])];
    for node in 0..shown {
        let place = [node.to_string(), case.tree.parent(node).map_or("-".into(), |parent| parent.to_string())];
        rows.push(
            place.into_iter().chain(columns.map(|(values, digits)| format!("{:.digits$}", values[node]))).collect(),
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
