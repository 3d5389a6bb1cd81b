//! Seeded, invented valleys of any size, in which every node has its own inflow, price and quota. All numbers are made up
//! to look plausible.

use super::case::{MAX_RELEASES, Node, Plant, Power, Price, Valley};
use crate::error::{ModelError, invalid};
use crate::pumped_storage::widening_tree;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use typed_builder::TypedBuilder;

/// A month, four months and the rest of the year, as in Lodi et al. (2016).
const HOURS: [f64; 3] = [744.0, 2880.0, 5136.0];
const YEAR: f64 = 8760.0;

/// The size of a reservoir. Its other volumes are shares of that.
const CAPACITY: Range<f64> = 500.0..1900.0;
const MIN_LEVEL: f64 = 0.15;
const INITIAL_LEVEL: Range<f64> = 0.45..0.6;
const FINAL_LEVEL: f64 = 0.4;
const USUAL_LEVEL: f64 = 0.6;
const HEAD_WHEN_EMPTY: Range<f64> = 2.5..4.0;
const YEARLY_INFLOW: Range<f64> = 1.0..1.6;
const YEARLY_TURBINE_FLOW: Range<f64> = 4.0..8.0;
/// The energy from a unit of water at a small flow, and the share of it that is lost at the greatest.
const ENERGY_OF_WATER: Range<f64> = 300.0..600.0;
const LOSS_AT_FULL_FLOW: f64 = 0.12;

/// The factors on the mean inflow: of a node for all plants, and of each plant beside that.
const WETNESS: Range<f64> = 0.4..1.6;
const LOCAL_WETNESS: Range<f64> = 0.8..1.2;
const PRICE: Range<f64> = 55.0..105.0;
/// What must and can be sold, as shares of what the mean inflow gives.
const QUOTA: Range<f64> = 0.2..0.45;
const MOST_SOLD: f64 = 2.5;
/// The share by which a linear price falls up to that.
const PRICE_FALL: f64 = 0.33;
/// For each step, where it ends as a share of the most that is sold, and its share of the price.
const PRICE_STEPS: [(f64, f64); 3] = [(0.3, 1.0), (0.6, 0.88), (1.0, 0.75)];

/// The size and the kind of an invented valley over three periods.
///
/// ```
/// use models::valley::{ValleyGenerator, ValleyModel};
///
/// let case = ValleyGenerator::builder().plants(3).scenarios(16).build().generate()?;
/// assert_eq!(ValleyModel::new(&case)?.tree().leaves().count(), 16);
/// # Ok::<(), models::ModelError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, TypedBuilder)]
#[non_exhaustive]
pub struct ValleyGenerator {
    /// The number of plants.
    pub plants: usize,
    /// The number of leaves. The second period has about its square root in nodes.
    pub scenarios: usize,
    /// Default 0.1.
    #[builder(default = 0.1)]
    pub risk: f64,
    /// The seed of all random numbers. Default 0.
    #[builder(default)]
    pub seed: u64,
    /// Whether heads depend on the levels. Default `false`.
    #[builder(default)]
    pub variable_heads: bool,
    /// Whether prices move in three steps. Default `false`.
    #[builder(default)]
    pub price_steps: bool,
}

impl ValleyGenerator {
    /// The case.
    ///
    /// # Errors
    /// If a size is 0 or too large.
    pub fn generate(&self) -> Result<Valley, ModelError> {
        if self.plants == 0 {
            return Err(invalid("plants", "must be at least 1"));
        }
        if !(1..=MAX_RELEASES).contains(&self.plants.saturating_mul(self.scenarios)) {
            return Err(invalid("scenarios", format!("× `plants` must be between 1 and {MAX_RELEASES}")));
        }
        let tree = widening_tree(self.scenarios, HOURS.len(), |share| (self.scenarios as f64).powf(share))?;
        let random = &mut Pcg64::seed_from_u64(self.seed);
        let plants: Vec<Plant> = (0..self.plants).map(|index| self.plant(index, random)).collect();
        let hourly_inflows: Vec<f64> =
            plants.iter().map(|it| it.max * random.random_range(YEARLY_INFLOW) / YEAR).collect();
        let energy =
            |(plant, inflow): (&Plant, &f64)| inflow * plant.power.nu * plant.power.head(USUAL_LEVEL * plant.max);
        let hourly_energy: f64 = plants.iter().zip(&hourly_inflows).map(energy).sum();

        let node = |node: usize| {
            let (hours, wetness) = (HOURS[tree.stage(node)], random.random_range(WETNESS));
            let inflow =
                hourly_inflows.iter().map(|mean| hours * mean * wetness * random.random_range(LOCAL_WETNESS)).collect();
            let (least, most) = (random.random_range(QUOTA) * hours * hourly_energy, MOST_SOLD * hours * hourly_energy);
            let first = random.random_range(PRICE);
            let price = match self.price_steps {
                true => Price::Steps(PRICE_STEPS.map(|(end, share)| (end * most, share * first)).to_vec()),
                false => Price::Linear { intercept: first, slope: -PRICE_FALL * first / most },
            };
            let siblings = tree.parent(node).map_or(1, |parent| tree.children(parent).len());
            Node::new(tree.parent(node), 1.0 / siblings as f64, inflow, least, most, price)
        };
        Ok(Valley::new(self.risk, HOURS.to_vec(), plants.clone(), (0..tree.node_count()).map(node).collect()))
    }

    fn plant(&self, index: usize, random: &mut Pcg64) -> Plant {
        let max = random.random_range(CAPACITY);
        let (eta, flow_max) =
            (max * random.random_range(HEAD_WHEN_EMPTY), max * random.random_range(YEARLY_TURBINE_FLOW) / YEAR);
        let nu = random.random_range(ENERGY_OF_WATER) / (eta + USUAL_LEVEL * max);
        let mut power = Power::new(eta, -LOSS_AT_FULL_FLOW * nu / flow_max, nu, 0.0);
        power.level = (!self.variable_heads).then_some(USUAL_LEVEL * max);
        let initial = max * random.random_range(INITIAL_LEVEL);
        Plant::new(format!("P{}", index + 1), MIN_LEVEL * max, max, initial, flow_max, power)
            .with_final_min(FINAL_LEVEL * max)
    }
}
