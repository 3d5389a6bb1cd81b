//! The sizes of a case, from which the methods take their units and their tolerances.

use super::{CostPoint, HydroThermal, Plant, Unit};
use crate::error::{ModelError, invalid};
use std::borrow::Cow;

/// The weight of a node that cannot occur: too small to matter, but enough to have it served sensibly.
const LEAST_WEIGHT: f64 = 1e-9;
/// Energy below this share of the largest demand is rounding, as in a sum over many units.
const ENERGY_ROUNDING: f64 = 1e-10;
/// The unit of energy of a program, in energy tolerances: a hundredth of the largest demand. The solver's tolerances are
/// absolute, and suit numbers of that size.
const UNIT_IN_TOLERANCES: f64 = 1e8;
/// Keeps that unit away from 0, since the data are divided by it.
const LEAST_UNIT: f64 = 1e-30;
/// A unit that is so many times larger than any load is cut down, or it would drown the others in rounding.
const VAST: f64 = 10.0;
/// A number that is so many times the usual ones of its kind is refused, for the same reason.
const MAX_SPREAD: f64 = 1e10;

/// Prices of energy, from the marginal and the average costs of the units.
pub(super) struct PriceScale {
    pub dearest: f64,
    /// Their median, which a unit that stands for lost load does not move.
    pub typical: f64,
}

impl HydroThermal {
    /// The probabilities of the nodes, with none at 0.
    pub(super) fn weights(&self) -> Vec<f64> {
        self.tree.probabilities().into_iter().map(|probability| probability.max(LEAST_WEIGHT)).collect()
    }

    /// Energy below this is rounding.
    pub(super) fn energy_tolerance(&self) -> f64 {
        let largest_demand =
            self.demand.iter().chain(&self.reserve).fold(0.0, |most: f64, amount| most.max(amount.abs()));
        let largest_unit = self.units.iter().fold(0.0, |most, unit| unit.full_load().mw.max(most));
        ENERGY_ROUNDING * [largest_demand, largest_unit].into_iter().find(|&size| size > 0.0).unwrap_or(1.0)
    }

    /// No plan costs more: every unit pays its dearest start and fuel in every period, and nothing is served.
    pub(super) fn cost_ceiling(&self) -> f64 {
        let dearest_period = |unit: &Unit| {
            let fuel = unit.piecewise_production.iter().fold(0.0, |most, point| point.cost.max(most));
            fuel + unit.startup.iter().fold(0.0, |most, start| start.cost.max(most))
        };
        let unserved = [self.unserved_demand_price, self.unserved_reserve_price].into_iter().flatten().sum::<f64>();
        let dearest = self.units.iter().map(dearest_period).sum::<f64>() + unserved * self.largest_load();
        let left_over =
            self.plants.iter().map(|plant| plant.conditions.final_value.unwrap_or(0.0).abs() * plant.storage.capacity);
        self.tree.stage_count() as f64 * dearest + left_over.sum::<f64>()
    }

    /// The energy that a value of 1 stands for in a program.
    pub(super) fn energy_unit(&self) -> f64 {
        (UNIT_IN_TOLERANCES * self.energy_tolerance()).max(LEAST_UNIT)
    }

    pub(super) fn price_scale(&self) -> PriceScale {
        let marginal_costs = self.units.iter().flat_map(Unit::segments).map(|segment| segment.slope);
        let average_costs = self.units.iter().filter_map(Unit::full_load_average_cost);
        let mut costs: Vec<f64> =
            marginal_costs.chain(average_costs).map(f64::abs).filter(|cost| *cost > 0.0).collect();
        costs.sort_by(f64::total_cmp);
        PriceScale {
            dearest: costs.last().copied().unwrap_or(1.0),
            typical: costs.get(costs.len().saturating_sub(1) / 2).copied().unwrap_or(1.0),
        }
    }

    /// No plan needs more output and reserve of the units at any node.
    fn largest_load(&self) -> f64 {
        let load = |node: usize| {
            let pumping: f64 = self.plants.iter().map(|plant| plant.site().limits(node).pump_max).sum();
            self.demand[node].abs() + self.reserve[node] + pumping + self.renewable_range(node)[0].abs()
        };
        (0..self.demand.len()).map(load).fold(0.0, f64::max)
    }

    /// The same case, without the part of a vast unit's curve that no plan can use.
    pub(super) fn within_reach(&self) -> Cow<'_, Self> {
        let (mut case, load) = (Cow::Borrowed(self), self.largest_load());
        for (index, unit) in self.units.iter().enumerate() {
            let mw = load + unit.power_output_t0.unwrap_or(0.0).max(unit.min_load().mw);
            if load > 0.0 && unit.full_load().mw > VAST * mw {
                let curve = &mut case.to_mut().units[index].piecewise_production;
                curve.retain(|point| point.mw < mw);
                curve.push(CostPoint { mw, cost: unit.fuel_cost(mw) });
            }
        }
        case
    }

    /// Refuses a number that would leave no digits for the others.
    pub(super) fn check_scales(&self) -> Result<(), ModelError> {
        let largest_demand = self.energy_tolerance() / ENERGY_ROUNDING;
        let usual_cost = self.price_scale().typical * largest_demand;
        let too_large =
            |key: String| invalid(key, format!("is over {MAX_SPREAD:e} times the demand or its usual cost"));
        for (index, unit) in self.units.iter().enumerate() {
            let costs = unit.piecewise_production.iter().map(|point| ("piecewise_production", point.cost / usual_cost));
            let starts = unit.startup.iter().map(|start| ("startup", start.cost / usual_cost));
            let mut sizes = costs.chain(starts).chain([("piecewise_production", unit.full_load().mw / largest_demand)]);
            if let Some((field, _)) = sizes.find(|size| size.1.abs() > MAX_SPREAD) {
                return Err(too_large(format!("unit[{index}].{field}")));
            }
        }
        for (index, Plant { storage, conditions, .. }) in self.plants.iter().enumerate() {
            let sizes =
                conditions.inflow.iter().map(|&inflow| ("inflow", inflow)).chain([("initial", storage.initial)]);
            let value = ("final_value", conditions.final_value.unwrap_or(0.0) / usual_cost * largest_demand);
            let mut sizes = sizes.map(|(field, size)| (field, size / largest_demand)).chain([value]);
            if let Some((field, _)) = sizes.find(|size| size.1.abs() > MAX_SPREAD) {
                return Err(too_large(format!("storage[{index}].{field}")));
            }
        }
        for (key, price) in [
            ("unserved_demand_price", self.unserved_demand_price),
            ("unserved_reserve_price", self.unserved_reserve_price),
        ] {
            if price.is_some_and(|price| price * largest_demand > MAX_SPREAD * usual_cost) {
                return Err(too_large(key.into()));
            }
        }
        Ok(())
    }
}
