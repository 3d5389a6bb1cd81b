//! The data of a valley: section 3.2 of Lodi et al. (2016).

use serde::{Deserialize, Serialize};
use typed_builder::TypedBuilder;

/// The most nodes × plants that a valley may have.
pub const MAX_RELEASES: usize = 1_000_000;

/// Plants that sell into one market, on a tree of inflows and prices.
///
/// The builders put a name on each number, and do not compile if one is missing. The values are
/// checked by [`ValleyModel::new`](super::ValleyModel::new).
///
/// ```
/// use models::valley::{Method, Node, Plant, Power, Price, Valley, ValleyModel};
///
/// let power = Power::builder().nu(1.0).level(1.0).build();
/// let dam = Plant::builder().name("dam").min(0.0).max(100.0).initial(20.0).flow_max(5.0).power(power).build();
/// let node = |price| Node::builder().energy_max(100.0).price(Price::Linear { intercept: price, slope: 0.0 });
/// let now = node(30.0).probability(1.0).inflow(vec![0.0]).build();
/// let dry = node(60.0).parent(0).probability(0.5).inflow(vec![0.0]).build();
/// let wet = node(40.0).parent(0).probability(0.5).inflow(vec![5.0]).build();
/// let valley = Valley::builder().risk(0.0).hours(vec![10.0; 2]).plants(vec![dam]).nodes(vec![now, dry, wet]).build();
///
/// // All water is kept for the second period, and the wet scenario earns less.
/// let outcome = ValleyModel::new(&valley)?.quantile(Method::default(), &Default::default(), |_| {})?;
/// assert!((outcome.plan.unwrap().objective - 25.0 * 40.0).abs() < 0.1);
/// # Ok::<(), models::ModelError>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, TypedBuilder)]
#[non_exhaustive]
pub struct Valley {
    /// The probability α with which the profit may be missed.
    pub risk: f64,
    /// The length of each period.
    pub hours: Vec<f64>,
    /// The plants, each with a reservoir of its own.
    pub plants: Vec<Plant>,
    /// The tree, parents first. Every leaf is in the last period.
    pub nodes: Vec<Node>,
}

/// A plant of a [`Valley`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, TypedBuilder)]
#[non_exhaustive]
pub struct Plant {
    /// A name that no other plant has.
    #[builder(setter(into))]
    pub name: String,
    /// The least level at the end of a period.
    pub min: f64,
    /// The level above which water is spilled.
    pub max: f64,
    /// The level before the first period.
    pub initial: f64,
    /// The least level at the end of the last period. The builder takes `min` unless it is set.
    #[builder(default = *min)]
    pub final_min: f64,
    /// The greatest release in an hour.
    pub flow_max: f64,
    /// How water becomes energy.
    pub power: Power,
    /// The plant whose reservoir gets all water that leaves this one, within the same period.
    #[builder(default, setter(strip_option, into))]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub downstream: Option<String>,
}

/// The power (level + η)(ρq² + νq + σ) at a flow q: equation (9) of Lodi et al. (2016).
///
/// In [`Power::builder`], `eta`, `rho` and `sigma` are 0 unless they are set.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, TypedBuilder)]
#[non_exhaustive]
pub struct Power {
    /// η, the head at a level of 0.
    #[builder(default)]
    pub eta: f64,
    /// ρ, which must not be positive.
    #[builder(default)]
    pub rho: f64,
    /// ν, the power for a unit of head and of flow while the flow is small.
    pub nu: f64,
    /// σ, the power for a unit of head at no flow.
    #[builder(default)]
    pub sigma: f64,
    /// A constant that stands for the level. If `None` it is the level at the end of the period,
    /// and the problem is not convex.
    #[builder(default, setter(strip_option))]
    pub level: Option<f64>,
}

/// One period in one state of the world.
///
/// In [`Node::builder`], a node without `parent` is the root, and `energy_min` is 0 unless it is
/// set. `parent_opt` takes the parent as an `Option`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, TypedBuilder)]
#[non_exhaustive]
pub struct Node {
    /// `None` for the root.
    #[builder(default, setter(strip_option(fallback = parent_opt)))]
    pub parent: Option<usize>,
    /// The probability given the parent.
    pub probability: f64,
    /// The inflow of each plant.
    pub inflow: Vec<f64>,
    /// The least energy that must be sold.
    #[builder(default)]
    pub energy_min: f64,
    /// The most energy that can be sold.
    pub energy_max: f64,
    /// What it sells for.
    pub price: Price,
}

/// The price of all of a period's energy, by how much is sold.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Price {
    /// intercept + slope × energy, as in equation (10) of the paper.
    Linear {
        /// The price of the first unit.
        intercept: f64,
        /// Must not be positive.
        slope: f64,
    },
    /// For each step, the energy up to which it reaches and its price. Equations (11) of the paper
    /// have two.
    Steps(Vec<(f64, f64)>),
}

impl Valley {
    /// A valley over as many periods as `hours` has entries.
    pub fn new(risk: f64, hours: Vec<f64>, plants: Vec<Plant>, nodes: Vec<Node>) -> Self {
        Self { risk, hours, plants, nodes }
    }
}

impl Plant {
    /// A plant that may end at its least level.
    pub fn new(name: impl Into<String>, min: f64, max: f64, initial: f64, flow_max: f64, power: Power) -> Self {
        Self { name: name.into(), min, max, initial, final_min: min, flow_max, power, downstream: None }
    }

    /// Sets the least final level.
    #[must_use]
    pub fn with_final_min(self, final_min: f64) -> Self {
        Self { final_min, ..self }
    }

    /// Lets its water flow into the plant of this name.
    #[must_use]
    pub fn with_downstream(self, name: impl Into<String>) -> Self {
        Self { downstream: Some(name.into()), ..self }
    }
}

impl Power {
    /// A power that depends on the level.
    pub fn new(eta: f64, rho: f64, nu: f64, sigma: f64) -> Self {
        Self { eta, rho, nu, sigma, level: None }
    }

    /// Fixes the level in the formula.
    #[must_use]
    pub fn with_level(self, level: f64) -> Self {
        Self { level: Some(level), ..self }
    }
}

impl Node {
    /// A node at which any amount from `energy_min` to `energy_max` may be sold.
    pub fn new(
        parent: Option<usize>,
        probability: f64,
        inflow: Vec<f64>,
        energy_min: f64,
        energy_max: f64,
        price: Price,
    ) -> Self {
        Self { parent, probability, inflow, energy_min, energy_max, price }
    }
}
