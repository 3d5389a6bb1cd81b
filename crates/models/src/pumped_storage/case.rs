//! The data of a case and their checks.

use super::Rolling;
use crate::error::{ModelError, invalid};
use scentree::{Conditions, Site, Storage, Tree};
use serde::{Deserialize, Serialize};

/// A plant and the prices that it faces.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PumpedStorage {
    /// The plant.
    pub storage: Storage,
    /// The scenarios.
    pub tree: Tree,
    /// The price at each node; may be negative.
    pub price: Vec<f64>,
    /// The inflow, limits by node, and the value of a free final level. By default there are none.
    #[serde(default, skip_serializing_if = "Conditions::is_empty")]
    pub conditions: Conditions,
    /// Whether the plant cannot pump and generate at once. Default `false`.
    #[serde(default)]
    pub exclusive: bool,
    /// A run day by day, beside the plan that knows all prices. By default there is none.
    #[serde(default)]
    pub rolling: Option<Rolling>,
}

impl PumpedStorage {
    /// A case with one price for each node of the tree.
    pub fn new(storage: Storage, tree: Tree, price: Vec<f64>) -> Self {
        Self { storage, tree, price, conditions: Conditions::default(), exclusive: false, rolling: None }
    }

    pub(super) fn site(&self) -> Site<'_> {
        self.storage.under(&self.conditions)
    }

    /// Checks the data. A level that is out of reach is no fault but a status.
    ///
    /// # Errors
    /// [`ModelError::Invalid`] names the first value that is wrong.
    pub fn check(&self) -> Result<(), ModelError> {
        self.rolling.map_or(Ok(()), |rolling| rolling.check(&self.tree))?;
        match self.site().check(&self.tree, &self.price) {
            Ok(()) | Err(scentree::Error::Unreachable { .. } | scentree::Error::NoLevel { .. }) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// The greatest size of a price, whatever its sign.
    pub(super) fn highest_price(&self) -> f64 {
        self.price.iter().chain(&self.conditions.final_value).fold(0.0, |most: f64, price| most.max(price.abs()))
    }
}

/// Names the value at fault by its key in a case.
impl From<scentree::Error> for ModelError {
    fn from(error: scentree::Error) -> Self {
        use scentree::Error::*;
        let key = match &error {
            BadParameter { name, rule, value } => {
                return invalid(format!("storage.{name}"), format!("must {rule}, but is {value}"));
            }
            ParentNotBefore { node, .. } | SecondRoot { node } => format!("tree.parent[{node}]"),
            BadProbability { node, .. } => format!("tree.probability[{node}]"),
            BadRootProbability { .. } | BadProbabilitySum { .. } => "tree.probability".into(),
            BadValue { what, node } => format!("tree.{what}[{node}]"),
            WrongLength { what, .. } => format!("tree.{what}"),
            _ => "tree".into(),
        };
        invalid(key, format!("is wrong: {error}"))
    }
}
