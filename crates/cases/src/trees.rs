//! The scenario tree of a case: given node by node, a single path, or reduced from a history.

use crate::document::{Document, Entry, Table};
use crate::error::Error;
use crate::limits::{MAX_PERIODS, MAX_RECORDS};
use crate::series;
use scentree::{Fan, Size, Tree};

pub(crate) const TREE_KEYS: [&str; 4] = ["parent", "probability", "periods", "scenarios"];

/// The tree, and the value of the key `main` at each node.
pub(crate) fn read(document: &Document<'_>, nodes: &Table<'_>, main: &str) -> Result<(Tree, Vec<f64>), Error> {
    let main = nodes.get(main)?;
    let periods = nodes.maybe("periods", |entry| match entry.count()? {
        periods @ 1..=MAX_PERIODS => Ok(periods),
        _ => Err(entry.fault(&format!("must be between 1 and {MAX_PERIODS}"))),
    })?;
    if main.has("history") {
        return reduced(nodes, &main, periods.map_or_else(|| nodes.get("periods")?.count(), Ok)?);
    }
    if let Some(entry) = nodes.optional("scenarios") {
        return Err(entry.fault(&format!("needs `{} = {{ history = … }}`", main.key())));
    }
    let (parents, values) = match (nodes.maybe("parent", parents)?, periods) {
        (Some(_), Some(_)) => return Err(nodes.get("periods")?.fault("and `parent` exclude each other")),
        (Some(parents), None) if parents.is_empty() => {
            return Err(nodes.get("parent")?.fault("must have at least one entry"));
        }
        (Some(parents), None) => main.series_by(parents.len(), "nodes").map(|values| (parents, values))?,
        (None, _) => {
            let values = periods.map_or_else(|| main.numbers(), |periods| main.series(periods))?;
            ((0..values.len()).map(|node| node.checked_sub(1)).collect(), values)
        }
    };
    if values.is_empty() {
        return Err(main.fault("must have at least one entry"));
    }
    let tree = match nodes.optional("probability") {
        Some(entry) => Tree::from_parents(&parents, &entry.series_by(parents.len(), "nodes")?),
        None => Tree::with_equal_probabilities(&parents),
    };
    Ok((tree.map_err(|error| document.locate(error.into()))?, values))
}

/// A value for each node, from a series by period or from an array with as many entries as there are nodes.
pub(crate) fn by_node(entry: &Entry<'_>, tree: &Tree) -> Result<Vec<f64>, Error> {
    let (nodes, periods) = (tree.node_count(), tree.stage_count());
    match entry.length() {
        Some(length) if length == nodes => entry.array(),
        Some(length) if length != periods && nodes != periods => {
            Err(entry.fault(&format!("has {length} entries, but there are {periods} periods and {nodes} nodes")))
        }
        _ => entry.series(periods).map(|series| (0..nodes).map(|node| series[tree.stage(node)]).collect()),
    }
}

fn parents(entry: &Entry<'_>) -> Result<Vec<Option<usize>>, Error> {
    let parent = |(node, parent): (usize, f64)| match parent {
        -1.0 => Ok(None),
        0.0.. if parent.fract() == 0.0 => Ok(Some(parent as usize)),
        _ => {
            Err(entry.fault(&format!("is wrong: node {node} has the parent {parent}, which is neither a node nor -1")))
        }
    };
    entry.numbers()?.into_iter().enumerate().map(parent).collect()
}

fn reduced(nodes: &Table<'_>, main: &Entry<'_>, periods: usize) -> Result<(Tree, Vec<f64>), Error> {
    if let Some(entry) = nodes.optional("parent").or(nodes.optional("probability")) {
        return Err(entry.fault("and a `history` exclude each other"));
    }
    let (source, size) = (main.table(&["history"])?.get("history")?, nodes.get("scenarios")?);
    let scenarios = Some(size.count()?).filter(|&count| count > 0).ok_or_else(|| size.fault("must be at least 1"))?;
    let records = series::records(&source, periods)?;
    if records.len() > MAX_RECORDS {
        return Err(
            source.fault(&format!("has {} records, but a tree is built from at most {MAX_RECORDS}", records.len()))
        );
    }
    let fan = Fan::new(records.into_iter().map(|record| record.1).collect());
    let reduction = fan.and_then(|fan| fan.construct(Size::Scenarios(scenarios)));
    reduction
        .map(|reduced| (reduced.tree, reduced.values))
        .map_err(|error| source.fault(&format!("gives no tree: {error}")))
}
