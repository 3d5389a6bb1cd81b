//! Seeded, invented fleets and demand trees of any size. All numbers are made up to look plausible.

use super::{CostPoint, HydroThermal, Plant, Startup, Storage, Tree, Unit};
use crate::error::{ModelError, invalid};
use crate::pumped_storage::widening_tree;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;
use typed_builder::TypedBuilder;

/// The merit order takes memory quadratic in the units, so larger fleets would be refused anyway.
const MAX_UNITS: usize = 10_000;

/// A kind of unit. The capacity and the fuel price of each unit are scattered around these.
struct UnitKind {
    name: &'static str,
    capacity: f64,
    /// The least output, as a share of the capacity.
    min_load: f64,
    fuel_price: f64,
    /// The minimum up and down time.
    min_hours: usize,
    /// The cost of a cold start, in hours of fuel at full load.
    start_hours: f64,
}

const UNIT_KINDS: [UnitKind; 5] = [
    UnitKind { name: "lignite", capacity: 450.0, min_load: 0.5, fuel_price: 16.0, min_hours: 10, start_hours: 7.0 },
    UnitKind { name: "gas", capacity: 300.0, min_load: 0.4, fuel_price: 33.0, min_hours: 4, start_hours: 2.0 },
    UnitKind { name: "coal", capacity: 250.0, min_load: 0.4, fuel_price: 24.0, min_hours: 6, start_hours: 4.0 },
    UnitKind { name: "turbine", capacity: 90.0, min_load: 0.3, fuel_price: 55.0, min_hours: 2, start_hours: 0.5 },
    UnitKind { name: "oil", capacity: 40.0, min_load: 0.25, fuel_price: 95.0, min_hours: 1, start_hours: 0.2 },
];
/// The ramp of each kind in an hour, and the output of a unit that runs before the root, as shares of the capacity.
const RAMP_SHARES: [f64; 5] = [0.2, 0.4, 0.25, 1.0, 1.0];
const INITIAL_LOAD: f64 = 0.8;
/// The pieces of each fuel curve.
const SEGMENTS: u8 = 3;
/// Units with cheaper fuel serve the base load, and have run for a day before the root.
const BASE_LOAD_PRICE: f64 = 28.0;

/// A kind of storage plant.
struct PlantKind {
    name: &'static str,
    /// The turbine, as a share of the fleet's capacity.
    power: f64,
    /// How long a full store lasts.
    hours: f64,
    efficiency: f64,
}

const PLANT_KINDS: [PlantKind; 2] = [
    PlantKind { name: "daily", power: 0.02, hours: 5.0, efficiency: 0.75 },
    PlantKind { name: "weekly", power: 0.03, hours: 9.0, efficiency: 0.78 },
];
/// The pump as a share of the turbine.
const PUMP_SHARE: f64 = 0.85;

/// The mean demand of a working day and its fall at the weekend, as shares of the fleet's capacity.
const MEAN_LOAD: f64 = 0.62;
const WEEKEND_FALL: f64 = 0.08;
/// The relative error of the demand keeps this share from hour to hour, and gets a uniform shock.
const ERROR_PERSISTENCE: f64 = 0.97;
/// The greatest shock where the tree branches, and elsewhere.
const BRANCH_SHOCK: f64 = 0.05;
const HOURLY_SHOCK: f64 = 0.008;
/// The greatest error, which keeps demand and reserve within the fleet's capacity.
const MAX_ERROR: f64 = 0.12;
/// The reserve as a share of the demand.
const RESERVE_SHARE: f64 = 0.04;

/// The arguments of [`HydroThermal::generate`], by name.
///
/// ```
/// use models::hydro_thermal::{FleetGenerator, HydroThermal};
///
/// let case = FleetGenerator::builder().units(10).hours(24).scenarios(3).build().generate()?;
/// assert_eq!(case, HydroThermal::generate(10, 24, 3, 0)?);
/// assert_eq!((case.units.len(), case.tree.stage_count(), case.tree.leaves().count()), (10, 24, 3));
/// # Ok::<(), models::ModelError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, TypedBuilder)]
#[non_exhaustive]
pub struct FleetGenerator {
    /// The number of thermal units.
    pub units: usize,
    /// The number of stages.
    pub hours: usize,
    /// The number of leaves.
    pub scenarios: usize,
    /// The seed of all random numbers. Default 0.
    #[builder(default = 0)]
    #[serde(default)]
    pub seed: u64,
    /// Whether the units have ramps. They then start and stop at their least output. Default `false`.
    #[builder(default = false)]
    #[serde(default)]
    pub ramps: bool,
}

impl FleetGenerator {
    /// The case, as [`HydroThermal::generate`] describes it.
    ///
    /// # Errors
    /// If a size is 0 or too large.
    pub fn generate(&self) -> Result<HydroThermal, ModelError> {
        if !(1..=MAX_UNITS).contains(&self.units) {
            return Err(invalid("units", format!("must be between 1 and {MAX_UNITS}")));
        }
        let tree = widening_tree(self.scenarios, self.hours, |share| 1.0 + (self.scenarios - 1) as f64 * share)?;
        let mut random = Pcg64::seed_from_u64(self.seed);
        let units: Vec<Unit> = (0..self.units).map(|index| unit(index, self.ramps, &mut random)).collect();
        let capacity: f64 = units.iter().map(|unit| unit.full_load().mw).sum();
        let plants = PLANT_KINDS.iter().map(|kind| plant(kind, capacity)).collect();
        let demand = demand(&tree, capacity, &mut random);
        let reserve = demand.iter().map(|demand| RESERVE_SHARE * demand).collect();
        let case = HydroThermal::new(units, plants, tree, demand, reserve);
        case.check()?;
        Ok(case)
    }
}

impl HydroThermal {
    /// An invented case: five kinds of unit, two storage plants, and an hourly demand with a daily
    /// and a weekly cycle and a slowly fading random error. The tree gains its scenarios evenly.
    /// [`FleetGenerator`] takes the sizes by name.
    ///
    /// # Errors
    /// If a size is 0 or too large.
    pub fn generate(units: usize, hours: usize, scenarios: usize, seed: u64) -> Result<Self, ModelError> {
        FleetGenerator { units, hours, scenarios, seed, ramps: false }.generate()
    }
}

/// The kinds take turns.
fn unit(index: usize, has_ramps: bool, random: &mut Pcg64) -> Unit {
    let kind = &UNIT_KINDS[index % UNIT_KINDS.len()];
    let capacity = (kind.capacity * random.random_range(0.7..1.3)).round();
    let fuel_price = kind.fuel_price * random.random_range(0.85..1.15);
    // Corners on a parabola that is 1 at full load.
    let corner = |corner: u8| {
        let load = kind.min_load + (1.0 - kind.min_load) * f64::from(corner) / f64::from(SEGMENTS);
        CostPoint { mw: load * capacity, cost: fuel_price * capacity * (0.12 + 0.73 * load + 0.15 * load * load) }
    };
    let start = |lag: usize, share_of_cold: f64| Startup {
        lag,
        cost: share_of_cold * kind.start_hours * fuel_price * capacity,
    };
    let is_base_load = fuel_price < BASE_LOAD_PRICE;
    let unit = Unit::builder()
        .name(format!("{} {}", kind.name, index / UNIT_KINDS.len() + 1))
        .piecewise_production((0..=SEGMENTS).map(corner).collect())
        .startup(vec![start(kind.min_hours, 0.5), start(2 * kind.min_hours, 0.75), start(3 * kind.min_hours, 1.0)])
        .time_up_minimum(kind.min_hours)
        .time_down_minimum(kind.min_hours)
        .unit_on_t0(is_base_load)
        .time_up_t0(if is_base_load { 24 } else { 0 })
        .time_down_t0(if is_base_load { 0 } else { kind.min_hours })
        .build();
    let (ramp, least) = (has_ramps.then_some(RAMP_SHARES[index % UNIT_KINDS.len()] * capacity), unit.min_load().mw);
    Unit {
        ramp_up_limit: ramp,
        ramp_down_limit: ramp,
        ramp_startup_limit: has_ramps.then_some(least),
        ramp_shutdown_limit: has_ramps.then_some(least),
        power_output_t0: (has_ramps && is_base_load).then_some(INITIAL_LOAD * capacity),
        ..unit
    }
}

/// It starts and ends half full.
fn plant(kind: &PlantKind, fleet_capacity: f64) -> Plant {
    let power = (kind.power * fleet_capacity).round();
    let half_full = 0.5 * power * kind.hours;
    let storage = Storage::new(power * kind.hours, power, PUMP_SHARE * power, kind.efficiency);
    Plant::new(kind.name, storage.with_levels(half_full, half_full))
}

/// The root is the first hour of a Monday.
fn demand(tree: &Tree, fleet_capacity: f64, random: &mut Pcg64) -> Vec<f64> {
    let mut errors: Vec<f64> = Vec::new();
    for node in 0..tree.node_count() {
        let error = tree.parent(node).map_or(0.0, |parent| {
            let shock = if tree.children(parent).len() > 1 { BRANCH_SHOCK } else { HOURLY_SHOCK };
            ERROR_PERSISTENCE * errors[parent] + shock * random.random_range(-1.0..1.0)
        });
        errors.push(error.clamp(-MAX_ERROR, MAX_ERROR));
    }
    errors
        .iter()
        .enumerate()
        .map(|(node, error)| fleet_capacity * load_profile(tree.stage(node)) * (1.0 + error))
        .collect()
}

/// The expected demand as a share of the fleet's capacity. Waves of a day and of half a day give it a
/// trough at night and a broad peak by day.
fn load_profile(hour: usize) -> f64 {
    let wave = |trough: f64, period: f64| (TAU * (hour as f64 - trough) / period).cos();
    let daily = -0.15 * wave(2.0, 24.0) - 0.05 * wave(3.0, 12.0);
    let is_weekend = hour / 24 % 7 >= 5;
    MEAN_LOAD + daily - if is_weekend { WEEKEND_FALL } else { 0.0 }
}
