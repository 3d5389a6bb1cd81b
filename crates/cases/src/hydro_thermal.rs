//! The keys of a thermal fleet with storage.

use crate::document::{Document, Entry, Table};
use crate::error::Error;
use crate::fleet::{self, RAMPS};
use crate::pglib;
use crate::pumped_storage::{self, PlantData, STORAGE_KEYS};
use crate::trees::{self, TREE_KEYS};
use models::ModelError;
use models::hydro_thermal::{HydroThermal, Plant, Tree, Unit};

const KEYS: [&str; 9] = [
    "fleet",
    "unit",
    "storage",
    "tree",
    "ramps",
    "renewables",
    "renewable",
    "unserved_demand_price",
    "unserved_reserve_price",
];

pub(crate) fn read(document: &Document<'_>) -> Result<HydroThermal, Error> {
    // 1. The units.
    let root = document.root().table(&KEYS)?;
    let (ramps, renewables) = (root.maybe("ramps", Entry::flag)?, root.maybe("renewables", Entry::flag)?);
    if let (Some(file), Some(_)) = (root.optional("fleet"), root.optional("unit")) {
        return Err(file.fault("and `[[unit]]` tables exclude each other"));
    }
    let path = root.maybe("fleet", Entry::path)?;
    let file = path.as_ref().map(|path| pglib::File::parse(path, &tables::read_text(path)?)).transpose()?;
    let (units, has_ramps) = match &file {
        Some(file) => (file.units(ramps == Some(true))?, file.has_ramps()),
        None => table_units(&root.get("unit")?, ramps == Some(true))?,
    };

    // 2. The tree, and what is given by node.
    let (tree, demand, reserve) =
        load(document, &root.get("tree")?.table(&[&TREE_KEYS[..], &["demand", "reserve"]].concat())?)?;
    let plants = root.all("storage", |entry| plant(entry, &tree))?;
    let mut case = HydroThermal::new(units, plants, tree, demand, reserve);
    if renewables != Some(false) {
        case.renewables = root.all("renewable", |entry| fleet::renewable(entry, &case.tree))?;
    }
    let own_renewables = case.renewables.len();
    if let (Some(file), Some(true)) = (&file, renewables) {
        case.renewables.extend(file.renewables(&case.tree)?);
    }
    case.unserved_demand_price = root.maybe("unserved_demand_price", Entry::number)?;
    case.unserved_reserve_price = root.maybe("unserved_reserve_price", Entry::number)?;
    case.check().map_err(|error| match &file {
        Some(file) if is_of_fleet(&error, own_renewables) => file.locate(error, &case),
        _ => document.locate(error),
    })?;

    // 3. What the case has not decided on.
    let has_renewables = file.is_some_and(|file| file.has_renewables());
    let parts = [
        (has_ramps && ramps.is_none(), "ramp limits", "`ramps = true`"),
        (has_renewables && renewables.is_none(), "renewable units", "`renewables = true`"),
    ];
    let (ignored, keys): (Vec<&str>, Vec<&str>) =
        parts.into_iter().filter(|part| part.0).map(|part| (part.1, part.2)).unzip();
    if !ignored.is_empty() {
        let warning = format!("the fleet's {} are not modelled without {}", ignored.join(" and "), keys.join(" and "));
        document.root().notes().warn(warning);
    }
    Ok(case)
}

/// The units, and whether any has ramp limits.
fn table_units(tables: &Entry<'_>, with_ramps: bool) -> Result<(Vec<Unit>, bool), Error> {
    let has_ramps = tables.each(|entry| Ok(RAMPS.iter().any(|key| entry.has(key))))?.contains(&true);
    Ok((tables.each(|entry| fleet::unit(entry, with_ramps))?, has_ramps))
}

/// The tree with its demand and its reserve.
fn load(document: &Document<'_>, nodes: &Table<'_>) -> Result<(Tree, Vec<f64>, Vec<f64>), Error> {
    let (tree, demand) = trees::read(document, nodes, "demand")?;
    // The nodes of a tree from history are not known to the case, but its periods are.
    let (count, is_reduced) = (tree.node_count(), nodes.optional("scenarios").is_some());
    let by_period = |series: Vec<f64>| (0..count).map(|node| series[tree.stage(node)]).collect();
    let reserve = nodes.maybe("reserve", |entry| {
        if is_reduced { entry.series(tree.stage_count()).map(by_period) } else { entry.series_by(count, "nodes") }
    })?;
    Ok((tree, demand, reserve.unwrap_or_else(|| vec![0.0; count])))
}

fn plant(entry: &Entry<'_>, tree: &Tree) -> Result<Plant, Error> {
    let table = entry.table(&[&["name"], &STORAGE_KEYS[..]].concat())?;
    let name = table.get("name")?.text()?;
    let PlantData { storage, conditions, exclusive } = pumped_storage::plant(&table, tree)?;
    let mut plant = Plant::new(name, storage);
    (plant.conditions, plant.exclusive) = (conditions, exclusive);
    Ok(plant)
}

/// Whether a fault is in the file of the fleet. Its renewables follow the case's own.
fn is_of_fleet(error: &ModelError, own_renewables: usize) -> bool {
    let ModelError::Invalid { key, .. } = error else { return false };
    let renewable = key.strip_prefix("renewable[").and_then(|rest| rest.split(']').next()?.parse::<usize>().ok());
    key.starts_with("unit") || renewable.is_some_and(|index| index >= own_renewables)
}
