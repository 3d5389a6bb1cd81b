//! What a real plant has beyond Nowak (1996): an inflow, limits that change from node to node, and a free final level.

use super::plant::Storage;
use crate::error::{Error, require};
use crate::limits::MAX_VALUE;
use crate::tree::Tree;
use serde::{Deserialize, Serialize};
use typed_builder::TypedBuilder;

/// The circumstances of a [`Storage`] at each node. A series that is left empty changes nothing.
///
/// With them, level = the parent's level + inflow − spill − generate + efficiency × pump.
///
/// ```
/// use scentree::{Conditions, Storage, Tree};
///
/// // The turbine is out in the dear second hour, and what is left at the end is worth 30.
/// let conditions =
///     Conditions::builder().inflow(vec![4.0, 4.0]).generate_max(vec![9.0, 0.0]).final_value(30.0).build();
/// let storage = Storage::new(3.0, 9.0, 0.0, 1.0);
/// let plan = storage.under(&conditions).solve(&Tree::from_branching(&[1])?, &[20.0, 90.0])?;
/// assert_eq!((plan.generate, plan.spill), (vec![4.0, 0.0], vec![0.0, 1.0]));
/// assert_eq!(plan.objective, 4.0 * 20.0 + 3.0 * 30.0);
/// # Ok::<(), scentree::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, TypedBuilder)]
#[builder(doc, field_defaults(default))]
#[serde(default)]
#[non_exhaustive]
pub struct Conditions {
    /// The energy that flows into the store.
    pub inflow: Vec<f64>,
    /// The most that can pass the turbine by. By default that is the inflow.
    pub spill_max: Vec<f64>,
    /// In place of the plant's, as for an outage.
    pub generate_max: Vec<f64>,
    /// In place of the plant's.
    pub pump_max: Vec<f64>,
    /// In place of the plant's.
    pub capacity: Vec<f64>,
    /// The least level after the node. By default that is 0.
    pub least_level: Vec<f64>,
    /// What a unit is worth that is left after a leaf. With it the final level is free.
    #[builder(setter(strip_option))]
    pub final_value: Option<f64>,
}

/// A plant under its conditions, from [`Storage::under`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Site<'a> {
    /// The plant.
    pub storage: &'a Storage,
    /// Its conditions.
    pub conditions: &'a Conditions,
}

/// The fields of [`Conditions`] at one node, with the plant's in place of those that are empty.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are those of the conditions")]
pub struct NodeLimits {
    pub inflow: f64,
    pub spill_max: f64,
    pub generate_max: f64,
    pub pump_max: f64,
    pub capacity: f64,
    pub least_level: f64,
}

impl Conditions {
    pub(super) const NONE: Self = Self {
        inflow: Vec::new(),
        spill_max: Vec::new(),
        generate_max: Vec::new(),
        pump_max: Vec::new(),
        capacity: Vec::new(),
        least_level: Vec::new(),
        final_value: None,
    };

    /// Whether they change nothing.
    pub fn is_empty(&self) -> bool {
        self.series().iter().all(|series| series.1.is_empty()) && self.final_value.is_none()
    }

    fn series(&self) -> [(&'static str, &[f64]); 6] {
        [
            ("inflow", &self.inflow),
            ("spill_max", &self.spill_max),
            ("generate_max", &self.generate_max),
            ("pump_max", &self.pump_max),
            ("capacity", &self.capacity),
            ("least_level", &self.least_level),
        ]
    }

    pub(super) fn check(&self, tree: &Tree) -> Result<(), Error> {
        for (name, values) in self.series().into_iter().filter(|series| !series.1.is_empty()) {
            require(
                values.len() == tree.node_count(),
                name,
                "have as many entries as the tree has nodes",
                values.len() as f64,
            )?;
            for &value in values {
                require((0.0..=MAX_VALUE).contains(&value), name, "lie between 0 and 1e30", value)?;
            }
        }
        let value = self.final_value.unwrap_or(0.0);
        require(value.abs() <= MAX_VALUE, "final_value", "be at most 1e30 in size", value)
    }
}

impl Storage {
    /// The plant with an inflow, with limits by node, or with a free final level.
    pub fn under<'a>(&'a self, conditions: &'a Conditions) -> Site<'a> {
        Site { storage: self, conditions }
    }
}

impl Site<'_> {
    /// What holds at a node.
    #[inline(always)]
    pub fn limits(&self, node: usize) -> NodeLimits {
        let Self { storage, conditions } = self;
        let at = |series: &[f64], otherwise: f64| series.get(node).copied().unwrap_or(otherwise);
        let inflow = at(&conditions.inflow, 0.0);
        NodeLimits {
            inflow,
            spill_max: at(&conditions.spill_max, inflow),
            generate_max: at(&conditions.generate_max, storage.generate_max),
            pump_max: at(&conditions.pump_max, storage.pump_max),
            capacity: at(&conditions.capacity, storage.capacity),
            least_level: at(&conditions.least_level, 0.0),
        }
    }
}
