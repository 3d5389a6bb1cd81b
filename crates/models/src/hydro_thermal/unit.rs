use crate::check;
use crate::error::{ModelError, invalid};
use serde::{Deserialize, Serialize};

/// A thermal unit. The fields are named as in pglib-uc, and times are in periods.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unit {
    /// A name that no other unit has.
    pub name: String,
    /// Whether it must run at every node.
    pub must_run: bool,
    /// The convex cost of a period, from the least output to the greatest.
    pub piecewise_production: Vec<CostPoint>,
    /// In ascending order of lag. A start costs the last entry whose lag is at most the time off,
    /// or else the first.
    pub startup: Vec<Startup>,
    /// How long it runs once started.
    pub time_up_minimum: usize,
    /// How long it rests once stopped.
    pub time_down_minimum: usize,
    /// Whether it runs before the root.
    pub unit_on_t0: bool,
    /// For how long it has then run.
    pub time_up_t0: usize,
    /// For how long it has then rested.
    pub time_down_t0: usize,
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

/// A fall in the marginal cost of up to this share is taken for rounding in the data.
const ROUNDING: f64 = 1e-6;

impl Unit {
    /// A unit that is off, and starts and stops at any time for free.
    pub fn new(name: impl Into<String>, piecewise_production: Vec<CostPoint>) -> Self {
        Self {
            name: name.into(),
            must_run: false,
            piecewise_production,
            startup: Vec::new(),
            time_up_minimum: 1,
            time_down_minimum: 1,
            unit_on_t0: false,
            time_up_t0: 0,
            time_down_t0: 1,
        }
    }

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
        let slopes: Vec<f64> = self.segments().map(|segment| segment.1).collect();
        if let Some(pair) = slopes.windows(2).find(|pair| pair[1] < pair[0] - ROUNDING * pair[0].abs()) {
            return fault(
                "piecewise_production",
                &format!("is not convex: its marginal cost falls from {} to {}", pair[0], pair[1]),
            );
        }
        if !self.startup.is_sorted_by_key(|start| start.lag) {
            return fault("startup", "must be in ascending order of lag");
        }
        if self.must_run && self.forced(0) == Some(false) {
            return fault("must_run", "contradicts its minimum down time, which has not passed");
        }
        Ok(())
    }

    pub(super) fn least(&self) -> CostPoint {
        self.piecewise_production[0]
    }

    pub(super) fn most(&self) -> CostPoint {
        self.piecewise_production[self.piecewise_production.len() - 1]
    }

    /// The length and marginal cost of each piece of the fuel curve.
    pub(super) fn segments(&self) -> impl Iterator<Item = (f64, f64)> {
        let pairs = self.piecewise_production.windows(2).filter(|pair| pair[0].mw < pair[1].mw);
        pairs.map(|pair| (pair[1].mw - pair[0].mw, (pair[1].cost - pair[0].cost) / (pair[1].mw - pair[0].mw)))
    }

    pub(super) fn fuel_cost(&self, output: f64) -> f64 {
        let fill = |(cost, left): (f64, f64), (length, slope): (f64, f64)| {
            (cost + slope * left.clamp(0.0, length), left - length)
        };
        self.segments().fold((self.least().cost, output - self.least().mw), fill).0
    }

    pub(super) fn start_cost(&self, time_off: usize) -> f64 {
        self.startup
            .iter()
            .rfind(|start| start.lag <= time_off)
            .or(self.startup.first())
            .map_or(0.0, |start| start.cost)
    }

    /// Whether the unit has to run, or to rest, at a stage whatever happened since the root.
    pub(super) fn forced(&self, stage: usize) -> Option<bool> {
        match self.unit_on_t0 {
            true if stage < self.time_up_minimum.saturating_sub(self.time_up_t0) => Some(true),
            false if stage < self.time_down_minimum.saturating_sub(self.time_down_t0) => Some(false),
            _ => self.must_run.then_some(true),
        }
    }

    /// The cost of the start at each node, or 0.
    pub(super) fn start_costs(&self, tree: &scentree::Tree, on: &[bool]) -> Vec<f64> {
        let mut time_off: Vec<Option<usize>> = Vec::with_capacity(on.len());
        let cost = |(node, &on): (usize, &bool)| {
            let before =
                tree.parent(node).map_or((!self.unit_on_t0).then_some(self.time_down_t0), |parent| time_off[parent]);
            time_off.push((!on).then(|| before.unwrap_or(0).saturating_add(1)));
            before.filter(|_| on).map_or(0.0, |time| self.start_cost(time))
        };
        on.iter().enumerate().map(cost).collect()
    }
}
