//! A profit that could have been earned: each day is planned on what was known then, and carried out.
//!
//! ```text
//! 1. The prices of today are known, as after a day-ahead auction.
//! 2. Those of the next days are a tree, built from the stretches of as many days that ended lately. Each is shifted to
//!    go on from today's last price, by an amount that fades.
//! 3. What is left after them is worth the mean of the recent prices, and must allow the later limits to be kept.
//! 4. The plan of today is carried out, and its last level is the first of tomorrow.
//! ```
//!
//! Inflows and outages are taken as known.

use super::{Conditions, Method, PumpedStorage, Tree};
use crate::error::{ModelError, invalid};
use cutgen::Countdown;
use scentree::{Fan, NodeLimits, Size};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use typed_builder::TypedBuilder;

/// The share of a difference in price that is left a day later.
const DAILY_PERSISTENCE: f64 = 0.5;
/// A tree takes time in proportion to the square of its records.
const MAX_HISTORY: usize = 1000;

/// How a path of prices is run through day by day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, TypedBuilder)]
#[serde(default)]
#[non_exhaustive]
pub struct Rolling {
    /// The periods of a day, whose prices become known together. Default 24.
    #[builder(default = 24)]
    pub day: usize,
    /// The days after today that a plan looks at. Default 2.
    #[builder(default = 2)]
    pub lookahead: usize,
    /// The past days from which their tree is built. Default 28.
    #[builder(default = 28)]
    pub history: usize,
    /// The most scenarios of that tree. Default 8.
    #[builder(default = 8)]
    pub scenarios: usize,
}

/// What a rolling run has done in each period.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RollingPlan {
    /// The profit, with the value of a free final level.
    pub objective: f64,
    /// Energy generated.
    pub generate: Vec<f64>,
    /// Energy spent on pumping.
    pub pump: Vec<f64>,
    /// Energy that passes the turbine by.
    pub spill: Vec<f64>,
    /// The level afterwards.
    pub level: Vec<f64>,
}

impl Default for Rolling {
    fn default() -> Self {
        Self::builder().build()
    }
}

impl Rolling {
    pub(super) fn check(&self, tree: &Tree) -> Result<(), ModelError> {
        if tree.node_count() != tree.stage_count() {
            return Err(invalid("rolling", "needs a single path of prices, but the tree branches"));
        }
        for (key, value, range) in [
            ("day", self.day, 1..=scentree::MAX_NODES),
            ("lookahead", self.lookahead, 0..=MAX_HISTORY),
            ("history", self.history, 1..=MAX_HISTORY),
            ("scenarios", self.scenarios, 1..=MAX_HISTORY),
        ] {
            if !range.contains(&value) {
                let cause = format!("must be between {} and {}, but is {value}", range.start(), range.end());
                return Err(invalid(format!("rolling.{key}"), cause));
            }
        }
        Ok(())
    }

    /// Runs through a feasible case. `None` if the time runs out.
    pub(super) fn run(&self, case: &PumpedStorage, deadline: Countdown<'_>) -> Result<Option<RollingPlan>, ModelError> {
        let (periods, needed) = (case.price.len(), needed_levels(case));
        let mut done = RollingPlan::default();
        for first in (0..periods).step_by(self.day) {
            if deadline.expired() {
                return Ok(None);
            }
            let today = first..periods.min(first + self.day);
            let level = done.level.last().copied().unwrap_or(case.storage.initial);
            let outlook = self.outlook(case, today.clone(), level, &needed)?;
            let Some(plan) = outlook.best_plan(Method::Recursion, deadline)?.filter(|_| !deadline.expired()) else {
                return Ok(None);
            };
            for (node, price) in case.price[today].iter().enumerate() {
                done.objective += price * (plan.generate[node] - plan.pump[node]);
                done.generate.push(plan.generate[node]);
                done.pump.push(plan.pump[node]);
                done.spill.push(plan.spill[node]);
                done.level.push(plan.level[node]);
            }
        }
        done.objective += case.conditions.final_value.unwrap_or(0.0) * done.level[periods - 1];
        Ok(Some(done))
    }

    /// The case that is solved on one day. Its first nodes are the periods of that day.
    fn outlook(
        &self,
        case: &PumpedStorage,
        today: Range<usize>,
        level: f64,
        needed: &[[f64; 2]],
    ) -> Result<PumpedStorage, ModelError> {
        // 1. Each record begins with today's last price. Until enough days are known, the first is repeated.
        let (known, days_before) = (&case.price[..today.end], today.start / self.day);
        let ahead = (self.lookahead * self.day).min(case.price.len() - today.end);
        let record = |age: usize| {
            let day_of = |period: usize| (days_before + 1 + period / self.day).saturating_sub(age + self.lookahead);
            let past = |period: usize| known[day_of(period) * self.day + period % self.day];
            let (now, then) = (known[today.end - 1], known[(day_of(0).max(1) * self.day).min(today.end) - 1]);
            let shift = |period: usize| (now - then) * DAILY_PERSISTENCE.powf((period + 1) as f64 / self.day as f64);
            [now].into_iter().chain((0..ahead).map(|period| past(period) + shift(period))).collect()
        };
        let records = (0..self.history.min(days_before + 1)).map(record).collect();
        let future = Fan::new(records)?.construct(Size::Scenarios(self.scenarios))?;

        // 2. That tree grows from the end of today.
        let (root, later) = (today.len() - 1, 1..future.values.len());
        let parent = |node: usize| future.tree.parent(node).map(|parent| root + parent);
        let parents: Vec<_> = (0..=root).map(|node| node.checked_sub(1)).chain(later.clone().map(parent)).collect();
        let mut probabilities = vec![1.0; today.len()];
        probabilities.extend(later.map(|node| future.tree.conditional_probability(node)));
        let tree = Tree::from_parents(&parents, &probabilities)?;
        let price = [&known[today.clone()], &future.values[1..]].concat();

        // 3. The limits of each node are those of its period.
        let periods = || (0..parents.len()).map(|node| today.start + tree.stage(node));
        let series = |of: fn(NodeLimits) -> f64| periods().map(|period| of(case.site().limits(period))).collect();
        let recent = &known[today.end.saturating_sub(self.history * self.day)..];
        let is_last = today.end + ahead == case.price.len();
        let mean_price = recent.iter().sum::<f64>() / recent.len() as f64;
        let conditions = Conditions::builder()
            .inflow(series(|limits| limits.inflow))
            .spill_max(series(|limits| limits.spill_max))
            .generate_max(series(|limits| limits.generate_max))
            .pump_max(series(|limits| limits.pump_max))
            .least_level(periods().map(|period| needed[period][0]).collect())
            .capacity(periods().map(|period| needed[period][1]).collect())
            .final_value(case.conditions.final_value.filter(|_| is_last).unwrap_or(mean_price))
            .build();
        let mut storage = case.storage.with_levels(level.max(0.0), 0.0);
        storage.capacity = storage.capacity.max(level);
        Ok(PumpedStorage { conditions, exclusive: case.exclusive, ..PumpedStorage::new(storage, tree, price) })
    }
}

/// For each period, the least and the greatest level after it from which all later limits can be kept.
fn needed_levels(case: &PumpedStorage) -> Vec<[f64; 2]> {
    let mut needed = vec![[0.0; 2]; case.price.len()];
    let [mut least, mut most] = match case.conditions.final_value {
        Some(_) => [0.0, f64::INFINITY],
        None => [case.storage.final_level; 2],
    };
    for period in (0..needed.len()).rev() {
        let limits = case.site().limits(period);
        (least, most) = (least.max(limits.least_level), most.min(limits.capacity).max(0.0));
        needed[period] = [least.min(most), most];
        least -= limits.inflow + case.storage.efficiency * limits.pump_max;
        most -= limits.inflow - limits.spill_max - limits.generate_max;
    }
    needed
}
