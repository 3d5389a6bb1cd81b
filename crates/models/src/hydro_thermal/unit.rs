//! A thermal unit: its fuel cost Bᵢ and start cost Aᵢ of Nowak (1996), (1), and its minimum times.

use super::ramps::{self, Ramps};
use crate::check;
use crate::error::{ModelError, invalid};
use scentree::Tree;
use serde::{Deserialize, Serialize};
use typed_builder::TypedBuilder;

/// A fall in the marginal cost of up to this share is taken for rounding in the data.
const ROUNDING: f64 = 1e-6;

/// A thermal unit. The fields are named as in pglib-uc, and times are in periods.
///
/// [`Unit::builder`] takes them by name. It needs the name and the fuel curve, and leaves the others
/// as [`Unit::new`] does.
///
/// ```
/// use models::hydro_thermal::{CostPoint, Unit};
///
/// let curve = vec![CostPoint { mw: 40.0, cost: 800.0 }, CostPoint { mw: 100.0, cost: 2000.0 }];
/// let unit = Unit::builder().name("coal").piecewise_production(curve).time_up_minimum(6).build();
/// assert_eq!((unit.time_up_minimum, unit.time_down_minimum, unit.unit_on_t0), (6, 1, false));
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, TypedBuilder)]
#[non_exhaustive]
pub struct Unit {
    /// A name that no other unit has.
    #[builder(setter(into))]
    pub name: String,
    /// Whether it must run at every node.
    #[builder(default = false)]
    pub must_run: bool,
    /// The convex cost of a period, from the least output to the greatest.
    pub piecewise_production: Vec<CostPoint>,
    /// In ascending order of lag. A start costs the last entry whose lag is at most the time off,
    /// or else the first.
    #[builder(default)]
    pub startup: Vec<Startup>,
    /// How long it runs once started.
    #[builder(default = 1)]
    pub time_up_minimum: usize,
    /// How long it rests once stopped.
    #[builder(default = 1)]
    pub time_down_minimum: usize,
    /// Whether it runs before the root.
    #[builder(default = false)]
    pub unit_on_t0: bool,
    /// For how long it has then run.
    #[builder(default = 0)]
    pub time_up_t0: usize,
    /// For how long it has then rested.
    #[builder(default = 1)]
    pub time_down_t0: usize,
    /// By how much its output and its reserve may exceed the output of the period before. The ramps count from
    /// the least output, so a start and a stop are within them too.
    #[builder(default, setter(strip_option))]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ramp_up_limit: Option<f64>,
    /// By how much its output may fall.
    #[builder(default, setter(strip_option))]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ramp_down_limit: Option<f64>,
    /// The most output and reserve in the first period of a run.
    #[builder(default, setter(strip_option))]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ramp_startup_limit: Option<f64>,
    /// The most output and reserve in the last.
    #[builder(default, setter(strip_option))]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ramp_shutdown_limit: Option<f64>,
    /// Its output before the root. A unit that runs then needs it, if it has a limit on its ramps or its stop.
    #[builder(default, setter(strip_option))]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub power_output_t0: Option<f64>,
}

/// A corner of a fuel curve.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct CostPoint {
    /// The output.
    pub mw: f64,
    /// The cost of a period at that output.
    pub cost: f64,
}

/// The cost of a start after at least `lag` periods off.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Startup {
    /// The time off.
    pub lag: usize,
    /// The cost.
    pub cost: f64,
}

/// A linear piece of a convex cost.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub length: f64,
    /// The marginal cost.
    pub slope: f64,
}

impl Unit {
    /// A unit that is off, and starts and stops at any time for free.
    pub fn new(name: impl Into<String>, piecewise_production: Vec<CostPoint>) -> Self {
        Self::builder().name(name).piecewise_production(piecewise_production).build()
    }

    /// `index` is the unit's place in its case, for the key of an error.
    pub(super) fn check(&self, index: usize) -> Result<(), ModelError> {
        let key = |field: &str| format!("unit[{index}].{field}");
        let fault = |field: &str, cause: &str| Err(invalid(key(field), format!("of unit {:?} {cause}", self.name)));
        for (k, point) in self.piecewise_production.iter().enumerate() {
            check::not_negative(&key(&format!("piecewise_production[{k}].mw")), point.mw)?;
            check::finite(&key(&format!("piecewise_production[{k}].cost")), point.cost)?;
        }
        for (k, start) in self.startup.iter().enumerate() {
            check::not_negative(&key(&format!("startup[{k}].cost")), start.cost)?;
        }
        let rises = |pair: &[CostPoint]| pair[0].mw < pair[1].mw || pair[0] == pair[1];
        if self.piecewise_production.is_empty() || !self.piecewise_production.windows(2).all(rises) {
            return fault("piecewise_production", "must have at least one point, and rising outputs");
        }
        let slopes: Vec<f64> = self.segments().map(|segment| segment.slope).collect();
        if let Some(pair) = slopes.windows(2).find(|pair| pair[1] < pair[0] - ROUNDING * pair[0].abs()) {
            return fault(
                "piecewise_production",
                &format!("is not convex: its marginal cost falls from {} to {}", pair[0], pair[1]),
            );
        }
        if !self.startup.is_sorted_by_key(|start| start.lag) {
            return fault("startup", "must be in ascending order of lag");
        }
        self.check_ramps(&key)?;
        if self.must_run && self.forced(0) == Some(false) {
            return fault("must_run", "contradicts its minimum down time, which has not passed");
        }
        Ok(())
    }

    fn check_ramps(&self, key: &dyn Fn(&str) -> String) -> Result<(), ModelError> {
        let (least, most) = (self.min_load().mw, self.full_load().mw);
        let (slack, before_root) = (ramps::ROUNDING * most, self.power_output_t0.filter(|_| self.unit_on_t0));
        for (field, value, range) in [
            ("ramp_up_limit", self.ramp_up_limit, 0.0..=f64::INFINITY),
            ("ramp_down_limit", self.ramp_down_limit, 0.0..=f64::INFINITY),
            ("ramp_startup_limit", self.ramp_startup_limit, least - slack..=f64::INFINITY),
            ("ramp_shutdown_limit", self.ramp_shutdown_limit, least - slack..=f64::INFINITY),
            ("power_output_t0", before_root, least - slack..=most + slack),
        ] {
            let Some(value) = value else { continue };
            check::not_negative(&key(field), value)?;
            let rule = format!("of unit {:?} must suit its outputs from {least} to {most}", self.name);
            check::require(range.contains(&value), &key(field), &rule, value)?;
        }
        let needs_output =
            [self.ramp_up_limit, self.ramp_down_limit, self.ramp_shutdown_limit].iter().any(Option::is_some);
        if self.unit_on_t0 && needs_output && before_root.is_none() {
            let cause = format!("of unit {:?} needs `power_output_t0`, from which its ramps count", self.name);
            return Err(invalid(key("unit_on_t0"), cause));
        }
        Ok(())
    }

    /// The least output of the running unit, and its cost.
    pub(super) fn min_load(&self) -> CostPoint {
        self.piecewise_production[0]
    }

    /// The greatest output, and its cost.
    pub(super) fn full_load(&self) -> CostPoint {
        self.piecewise_production[self.piecewise_production.len() - 1]
    }

    /// The cost of a unit of energy at full load, unless the unit can make none.
    pub(super) fn full_load_average_cost(&self) -> Option<f64> {
        let CostPoint { mw, cost } = self.full_load();
        (mw > 0.0).then(|| cost / mw)
    }

    /// The pieces of the fuel curve, from the least output up.
    pub(super) fn segments(&self) -> impl Iterator<Item = Segment> {
        self.piecewise_production.windows(2).filter(|pair| pair[0].mw < pair[1].mw).map(|pair| {
            let length = pair[1].mw - pair[0].mw;
            Segment { length, slope: (pair[1].cost - pair[0].cost) / length }
        })
    }

    /// The cost of a period in which the unit runs.
    pub(super) fn fuel_cost(&self, output: f64) -> f64 {
        let mut cost = self.min_load().cost;
        let mut remaining = output - self.min_load().mw;
        for Segment { length, slope } in self.segments() {
            cost += slope * remaining.clamp(0.0, length);
            remaining -= length;
        }
        cost
    }

    /// The cost of the last unit of an output, if that is above the least.
    pub(super) fn marginal_cost(&self, output: f64) -> Option<f64> {
        let mut reached = self.min_load().mw + ramps::ROUNDING * self.full_load().mw;
        let is_used = |segment: &Segment| {
            reached += segment.length;
            output > reached - segment.length
        };
        self.segments().take_while(is_used).last().map(|segment| segment.slope)
    }

    /// For how many periods a start or a stop bears on what the unit may do, or on what that costs.
    pub(super) fn memory(&self) -> usize {
        self.time_up_minimum.max(self.time_down_minimum).max(self.startup.last().map_or(0, |start| start.lag))
    }

    /// For how many periods it must stay as it is before the root.
    pub(super) fn held_periods(&self) -> usize {
        match self.unit_on_t0 {
            true => self.time_up_minimum.saturating_sub(self.time_up_t0).max(Ramps::of(self).periods_to_stop()),
            false => self.time_down_minimum.saturating_sub(self.time_down_t0),
        }
    }

    /// The cost of a start after so many periods off.
    pub(super) fn start_cost(&self, time_off: usize) -> f64 {
        self.startup
            .iter()
            .rfind(|start| start.lag <= time_off)
            .or(self.startup.first())
            .map_or(0.0, |start| start.cost)
    }

    /// Whether the unit has to run, or to rest, at a stage whatever happened since the root.
    pub(super) fn forced(&self, stage: usize) -> Option<bool> {
        if stage < self.held_periods() { Some(self.unit_on_t0) } else { self.must_run.then_some(true) }
    }

    /// The cost of the start at each node, or 0.
    pub(super) fn start_costs(&self, tree: &Tree, on: &[bool]) -> Vec<f64> {
        let time_off_before_root = (!self.unit_on_t0).then_some(self.time_down_t0);
        // The time off after each node; `None` while the unit runs.
        let mut time_off: Vec<Option<usize>> = Vec::with_capacity(on.len());
        let mut costs = Vec::with_capacity(on.len());
        for (node, &is_on) in on.iter().enumerate() {
            let before = tree.parent(node).map_or(time_off_before_root, |parent| time_off[parent]);
            costs.push(before.filter(|_| is_on).map_or(0.0, |time| self.start_cost(time)));
            time_off.push((!is_on).then(|| before.unwrap_or(0).saturating_add(1)));
        }
        costs
    }
}
