//! The report of pumped storage.

mod page;
mod tables;

use crate::content::{Content, Envelope};
use crate::format::{grouped, table};
use crate::missing::Missing;
use crate::page::Page;
use crate::report::Report;
use models::pumped_storage::{PumpedStorage, StorageOutcome, StoragePlan};
use models::{ModelError, Solved, Status, Summary};
use serde::Serialize;
use std::collections::BTreeMap;
use std::io::{self, Write};

/// The report of a storage plant's plan.
pub fn pumped_storage<'a>(case: &'a PumpedStorage, outcome: &'a StorageOutcome) -> Report<'a> {
    Report::new(Results { case, outcome })
}

struct Results<'a> {
    case: &'a PumpedStorage,
    outcome: &'a StorageOutcome,
}

/// Borrows the arrays, which may have millions of entries.
#[derive(Serialize)]
struct PlanJson<'a> {
    #[serde(flatten)]
    summary: Summary,
    generate: Option<&'a [f64]>,
    pump: Option<&'a [f64]>,
    #[serde(skip_serializing_if = "<[f64]>::is_empty")]
    spill: &'a [f64],
    level: Option<&'a [f64]>,
    water_value: Option<&'a [f64]>,
    simultaneous: Option<Vec<usize>>,
}

/// That of the rolling run, if the case asks for one. Perfect foresight bounds it.
fn rolling_summary(case: &PumpedStorage, outcome: &StorageOutcome) -> Option<Summary> {
    let mut summary = case.rolling.map(|_| outcome.summary())?;
    summary.objective = outcome.rolling.as_ref().map(|run| run.objective);
    summary.status = match (&outcome.rolling, outcome.status) {
        (Some(_), _) => Status::Feasible,
        (None, Status::Infeasible) => Status::Infeasible,
        (None, _) => Status::TimeLimit,
    };
    Some(summary)
}

/// The same in a sentence.
fn about_rolling(case: &PumpedStorage, outcome: &StorageOutcome) -> Option<String> {
    let foresight = case.rolling.and(outcome.plan.as_ref())?.objective;
    let Some(run) = &outcome.rolling else {
        return Some("The time ran out before the rolling run was through.".into());
    };
    let share = format!(", or {:.1} % of that with perfect foresight", 100.0 * run.objective / foresight);
    let share = if foresight > 0.0 { &share } else { "" };
    Some(format!("Planned each day on what was known then, the profit is {}{share}.", grouped(run.objective, 7)))
}

impl Content for Results<'_> {
    fn write_json(&self, envelope: Envelope<'_>, out: &mut dyn Write) -> io::Result<()> {
        let plan = self.outcome.plan.as_ref();
        let optimal = PlanJson {
            summary: self.outcome.summary(),
            generate: plan.map(|plan| &plan.generate[..]),
            pump: plan.map(|plan| &plan.pump[..]),
            spill: plan.map_or(&[], |plan| &plan.spill),
            level: plan.map(|plan| &plan.level[..]),
            water_value: plan.map(|plan| &plan.water_value[..]),
            simultaneous: plan.map(StoragePlan::simultaneous_nodes),
        };
        let mut plans = BTreeMap::from([("optimal", optimal)]);
        if let Some(summary) = rolling_summary(self.case, self.outcome) {
            let run = self.outcome.rolling.as_ref();
            let rolling = PlanJson {
                summary,
                generate: run.map(|run| &run.generate[..]),
                pump: run.map(|run| &run.pump[..]),
                spill: run.filter(|_| !self.case.conditions.is_empty()).map_or(&[], |run| &run.spill),
                level: run.map(|run| &run.level[..]),
                water_value: None,
                simultaneous: run
                    .map(|run| (0..run.pump.len()).filter(|&at| run.pump[at].min(run.generate[at]) > 0.0).collect()),
            };
            plans.insert("rolling", rolling);
        }
        envelope.write(plans, out)
    }

    fn text(&self) -> String {
        let details = self.outcome.plan.as_ref().map(|plan| tables::details(self.case, plan));
        let rolling = about_rolling(self.case, self.outcome).map_or(String::new(), |text| format!("\n{text}\n"));
        table(1, &tables::summary(self.case, self.outcome)) + &rolling + &details.unwrap_or_default()
    }

    fn page(&self) -> Result<Page<'_>, ModelError> {
        Ok(page::of(self.case, self.outcome))
    }

    fn missing(&self) -> Option<Missing> {
        self.outcome.plan.is_none().then(|| match (self.outcome.reachable, self.outcome.blocked_node) {
            (_, Some(node)) => Missing::Infeasible(format!(
                "no level after node {node} can be reached and keeps the limits of the store from there on"
            )),
            (Some([least, most]), _) => Missing::Infeasible(format!(
                "the final level {} cannot be reached in every scenario; the reachable range is {least} to {most}",
                self.case.storage.final_level
            )),
            _ => Missing::out_of_time(),
        })
    }
}
