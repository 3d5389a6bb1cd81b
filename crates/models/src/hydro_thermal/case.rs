//! The data of a case, and their checks.

use super::Unit;
use super::ramps::Ramps;
use crate::check;
use crate::error::{ModelError, invalid};
use scentree::{Conditions, Site, Storage, Tree};
use serde::{Deserialize, Serialize};
use typed_builder::TypedBuilder;

/// The search keeps two numbers for each node and piece of a fuel curve.
const MAX_NODE_SEGMENTS: usize = 200_000_000;

/// A fleet, storage plants, and the demand that they serve.
///
/// [`HydroThermal::builder`] takes the fields by name, as in the [module's example](super). The plants,
/// the renewables and the prices may be left out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, TypedBuilder)]
#[non_exhaustive]
pub struct HydroThermal {
    /// The thermal units.
    pub units: Vec<Unit>,
    /// The storage plants.
    #[builder(default)]
    pub plants: Vec<Plant>,
    /// The scenarios; each stage is one period.
    pub tree: Tree,
    /// The demand at each node, which is met exactly.
    pub demand: Vec<f64>,
    /// The spare capacity that the running thermal units must have at each node.
    pub reserve: Vec<f64>,
    /// Sources that cost nothing and hold no reserve.
    #[builder(default)]
    #[serde(default)]
    pub renewables: Vec<Renewable>,
    /// With this price, some of the demand may go unserved.
    #[builder(default, setter(strip_option))]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unserved_demand_price: Option<f64>,
    /// With this price, some of the reserve may.
    #[builder(default, setter(strip_option))]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unserved_reserve_price: Option<f64>,
}

/// A storage plant of a [`HydroThermal`] case.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plant {
    /// A name that no other plant has.
    pub name: String,
    /// Its data.
    pub storage: Storage,
    /// Its inflow, its limits by node, and the value of a free final level. By default there are none.
    #[serde(default, skip_serializing_if = "Conditions::is_empty")]
    pub conditions: Conditions,
    /// Whether it cannot pump and generate at once. Default `false`.
    #[serde(default)]
    pub exclusive: bool,
}

/// Wind, sun or a river, whose output may be anywhere between two series. The fields are named as in pglib-uc.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Renewable {
    /// A name that no other renewable has.
    pub name: String,
    /// What must be taken at each node.
    pub power_output_minimum: Vec<f64>,
    /// What can be.
    pub power_output_maximum: Vec<f64>,
}

impl Renewable {
    /// Takes its least and its greatest output at each node.
    pub fn new(name: impl Into<String>, power_output_minimum: Vec<f64>, power_output_maximum: Vec<f64>) -> Self {
        Self { name: name.into(), power_output_minimum, power_output_maximum }
    }

    fn check(&self, index: usize, nodes: usize) -> Result<(), ModelError> {
        let [least, most] = ["minimum", "maximum"].map(|end| format!("renewable[{index}].power_output_{end}"));
        check::list(&least, &self.power_output_minimum, (nodes, "nodes"))?;
        check::list(&most, &self.power_output_maximum, (nodes, "nodes"))?;
        let outputs = || self.power_output_minimum.iter().zip(&self.power_output_maximum);
        outputs().position(|(least, most)| least > most).map_or(Ok(()), |node| {
            let (floor, value) = (self.power_output_minimum[node], self.power_output_maximum[node]);
            Err(invalid(
                format!("{most}[{node}]"),
                format!("must not be below the least output, {floor}, but is {value}"),
            ))
        })
    }
}

impl Plant {
    /// Names a storage plant.
    pub fn new(name: impl Into<String>, storage: Storage) -> Self {
        Self { name: name.into(), storage, conditions: Conditions::default(), exclusive: false }
    }

    pub(crate) fn site(&self) -> Site<'_> {
        self.storage.under(&self.conditions)
    }
}

impl HydroThermal {
    /// A case with one demand and one reserve for each node of the tree.
    pub fn new(units: Vec<Unit>, plants: Vec<Plant>, tree: Tree, demand: Vec<f64>, reserve: Vec<f64>) -> Self {
        Self::builder().units(units).plants(plants).tree(tree).demand(demand).reserve(reserve).build()
    }

    /// Checks the data. A demand that cannot be met is no fault but a status.
    ///
    /// # Errors
    /// [`ModelError::Invalid`] names the first value that is wrong.
    pub fn check(&self) -> Result<(), ModelError> {
        let nodes = self.tree.node_count();
        for (key, values, each) in [
            ("tree.demand", &self.demand, check::finite as check::Check),
            ("tree.reserve", &self.reserve, check::not_negative),
        ] {
            if values.len() != nodes {
                return Err(invalid(key, format!("has {} entries, but there are {nodes} nodes", values.len())));
            }
            check::series(key, values, nodes, each)?;
        }
        if self.units.is_empty() {
            return Err(invalid("unit", "must have at least one entry"));
        }
        check::unique("unit", self.units.iter().map(|unit| unit.name.as_str()))?;
        check::unique("storage", self.plants.iter().map(|plant| plant.name.as_str()))?;
        self.units.iter().enumerate().try_for_each(|(index, unit)| unit.check(index))?;
        for (index, plant) in self.plants.iter().enumerate() {
            if let Err(scentree::Error::BadParameter { name, rule, value }) =
                plant.site().check(&self.tree, &self.demand)
            {
                return Err(invalid(format!("storage[{index}].{name}"), format!("must {rule}, but is {value}")));
            }
        }
        check::unique("renewable", self.renewables.iter().map(|renewable| renewable.name.as_str()))?;
        self.renewables.iter().enumerate().try_for_each(|(index, renewable)| renewable.check(index, nodes))?;
        for (key, price) in [
            ("unserved_demand_price", self.unserved_demand_price),
            ("unserved_reserve_price", self.unserved_reserve_price),
        ] {
            price.map_or(Ok(()), |price| check::not_negative(key, price))?;
        }
        self.within_reach().check_scales()?;
        let points: usize = self.units.iter().map(|unit| unit.piecewise_production.len()).sum();
        if points.saturating_mul(nodes + self.units.len()) > MAX_NODE_SEGMENTS {
            return Err(invalid(
                "tree",
                format!("is too large: {nodes} nodes by {points} points of fuel curves would not fit in memory"),
            ));
        }
        Ok(())
    }

    /// The least and the greatest output of all renewables at a node.
    pub(super) fn renewable_range(&self, node: usize) -> [f64; 2] {
        let add = |[least, most]: [f64; 2], source: &Renewable| {
            [least + source.power_output_minimum[node], most + source.power_output_maximum[node]]
        };
        self.renewables.iter().fold([0.0; 2], add)
    }

    /// Whether the nodes are tied together by storage alone, and that is the paper's.
    pub(super) fn is_plain(&self) -> bool {
        self.renewables.is_empty()
            && self.unserved_demand_price.or(self.unserved_reserve_price).is_none()
            && self.units.iter().all(|unit| !Ramps::of(unit).can_bind())
            && self.plants.iter().all(|plant| plant.conditions.is_empty() && !plant.exclusive)
    }
}
