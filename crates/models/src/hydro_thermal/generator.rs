//! Seeded, invented fleets and demand trees of any size.

use super::{CostPoint, HydroThermal, Plant, Startup, Storage, Unit};
use crate::error::{ModelError, invalid};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::f64::consts::TAU;

const MAX_UNITS: usize = 10_000;

/// Name, capacity, least share of it, fuel price, minimum time, and hours of fuel for a cold start.
const KINDS: [(&str, f64, f64, f64, usize, f64); 5] = [
    ("lignite", 450.0, 0.5, 16.0, 10, 7.0),
    ("gas", 300.0, 0.4, 33.0, 4, 2.0),
    ("coal", 250.0, 0.4, 24.0, 6, 4.0),
    ("turbine", 90.0, 0.3, 55.0, 2, 0.5),
    ("oil", 40.0, 0.25, 95.0, 1, 0.2),
];

impl HydroThermal {
    /// An invented case: five kinds of unit, two storage plants, and an hourly demand with a daily
    /// and a weekly cycle and a slowly fading random error. The tree gains its scenarios evenly.
    ///
    /// # Errors
    /// If a size is 0 or too large.
    pub fn generate(units: usize, hours: usize, scenarios: usize, seed: u64) -> Result<Self, ModelError> {
        if !(1..=MAX_UNITS).contains(&units) {
            return Err(invalid("units", format!("must be between 1 and {MAX_UNITS}")));
        }
        let tree =
            crate::pumped_storage::widening_tree(scenarios, hours, |share| 1.0 + (scenarios - 1) as f64 * share)?;
        let mut random = Pcg64::seed_from_u64(seed);
        let units: Vec<Unit> = (0..units).map(|index| unit(index, &mut random)).collect();
        let capacity: f64 = units.iter().map(|unit| unit.most().mw).sum();
        let plant = |name, power: f64, hours: f64, efficiency| {
            Plant::new(
                name,
                Storage::new(power * hours, power, 0.85 * power, efficiency)
                    .with_levels(0.5 * power * hours, 0.5 * power * hours),
            )
        };
        let plants = vec![
            plant("daily", (0.02 * capacity).round(), 5.0, 0.75),
            plant("weekly", (0.03 * capacity).round(), 9.0, 0.78),
        ];

        let (mut errors, mut demand) = (Vec::new(), Vec::new());
        for node in 0..tree.node_count() {
            let surprise = |parent| if tree.children(parent).len() > 1 { 0.05 } else { 0.008 };
            let error: f64 = tree
                .parent(node)
                .map_or(0.0, |parent| 0.97 * errors[parent] + surprise(parent) * random.random_range(-1.0..1.0));
            errors.push(error.clamp(-0.12, 0.12));
            let hour = tree.stage(node);
            let daily =
                -0.15 * (TAU * (hour as f64 - 2.0) / 24.0).cos() - 0.05 * (TAU * (hour as f64 - 3.0) / 12.0).cos();
            demand.push(capacity * (0.62 + daily - if hour / 24 % 7 >= 5 { 0.08 } else { 0.0 }) * (1.0 + errors[node]));
        }
        let reserve = demand.iter().map(|demand| 0.04 * demand).collect();
        let case = Self::new(units, plants, tree, demand, reserve);
        case.check().map(|()| case)
    }
}

fn unit(index: usize, random: &mut Pcg64) -> Unit {
    let (kind, capacity, least, fuel, time, start_hours) = KINDS[index % KINDS.len()];
    let (capacity, fuel) = ((capacity * random.random_range(0.7..1.3)).round(), fuel * random.random_range(0.85..1.15));
    let point = |step: u8| {
        let share = least + (1.0 - least) * f64::from(step) / 3.0;
        CostPoint { mw: share * capacity, cost: fuel * capacity * (0.12 + 0.73 * share + 0.15 * share * share) }
    };
    let start = |(lag, share): (usize, f64)| Startup { lag, cost: share * start_hours * fuel * capacity };
    let on = fuel < 28.0;
    Unit {
        startup: [(time, 0.5), (2 * time, 0.75), (3 * time, 1.0)].map(start).to_vec(),
        time_up_minimum: time,
        time_down_minimum: time,
        unit_on_t0: on,
        time_up_t0: if on { 24 } else { 0 },
        time_down_t0: if on { 0 } else { time },
        ..Unit::new(format!("{kind} {}", index / KINDS.len() + 1), (0..4).map(point).collect())
    }
}
