//! The keys of pumped storage.

use crate::document::{Document, Entry, Table};
use crate::error::Error;
use crate::trees::{self, TREE_KEYS, by_node};
use models::pumped_storage::{Conditions, PumpedStorage, Rolling, Storage, Tree};

pub(crate) const STORAGE_KEYS: [&str; 11] = [
    "capacity",
    "initial",
    "final",
    "generate_max",
    "pump_max",
    "efficiency",
    "inflow",
    "spill_max",
    "least_level",
    "final_value",
    "exclusive",
];

/// What the keys of a plant say.
pub(crate) struct PlantData {
    pub storage: Storage,
    pub conditions: Conditions,
    pub exclusive: bool,
}

pub(crate) fn read(document: &Document<'_>) -> Result<PumpedStorage, Error> {
    let root = document.root().table(&["storage", "tree", "rolling"])?;
    let keys = root.get("storage")?.table(&STORAGE_KEYS)?;
    let (tree, price) =
        trees::read(document, &root.get("tree")?.table(&[&TREE_KEYS[..], &["price"]].concat())?, "price")?;
    let PlantData { storage, conditions, exclusive } = plant(&keys, &tree)?;
    let mut case = PumpedStorage::new(storage, tree, price);
    (case.conditions, case.exclusive, case.rolling) = (conditions, exclusive, root.maybe("rolling", rolling)?);
    case.check().map_err(|error| document.locate(error))?;
    Ok(case)
}

pub(crate) fn plant(table: &Table<'_>, tree: &Tree) -> Result<PlantData, Error> {
    let number = |key| table.get(key)?.number();
    let series = |key| table.maybe(key, |entry| by_node(entry, tree)).map(Option::unwrap_or_default);
    // The plant's own limit is the greatest of a series.
    let limit = |key| match table.get(key)? {
        entry if entry.is_table() || entry.length().is_some() => {
            by_node(&entry, tree).map(|series| (series.iter().copied().fold(0.0, f64::max), series))
        }
        entry => Ok((entry.number()?, Vec::new())),
    };
    let (capacity, generate_max, pump_max) = (limit("capacity")?, limit("generate_max")?, limit("pump_max")?);
    let storage = Storage::new(capacity.0, generate_max.0, pump_max.0, number("efficiency")?);
    let mut conditions = Conditions::builder()
        .capacity(capacity.1)
        .generate_max(generate_max.1)
        .pump_max(pump_max.1)
        .inflow(series("inflow")?)
        .spill_max(series("spill_max")?)
        .least_level(series("least_level")?)
        .build();
    table.exclusive("final", "final_value")?;
    conditions.final_value = table.maybe("final_value", Entry::number)?;
    let initial = number("initial")?;
    let final_level = if conditions.final_value.is_some() { 0.0 } else { number("final")? };
    let exclusive = table.maybe("exclusive", Entry::flag)?.unwrap_or(false);
    Ok(PlantData { storage: storage.with_levels(initial, final_level), conditions, exclusive })
}

fn rolling(entry: &Entry<'_>) -> Result<Rolling, Error> {
    const KEYS: [&str; 4] = ["day", "lookahead", "history", "scenarios"];
    let (table, mut rolling) = (entry.table(&KEYS)?, Rolling::default());
    let fields = [&mut rolling.day, &mut rolling.lookahead, &mut rolling.history, &mut rolling.scenarios];
    for (field, key) in fields.into_iter().zip(KEYS) {
        *field = table.maybe(key, Entry::count)?.unwrap_or(*field);
    }
    Ok(rolling)
}
