//! The report of a valley.

mod page;
mod tables;

use crate::content::{Content, Envelope};
use crate::format::{lines, table};
use crate::missing::Missing;
use crate::page::Page;
use crate::report::Report;
use crate::safety::sweep_text;
use models::review::{SweepPoint, ValleyReview, complement};
use models::valley::{Breach, Obstacle, ValleyModel, ValleyOutcome};
use models::{ModelError, Solved, Status};
use serde_json::{Value, json};
use std::io::{self, Write};

/// The report of a valley's plans.
pub fn valley<'a>(model: &'a ValleyModel, review: &'a ValleyReview) -> Report<'a> {
    Report::new(Results { model, review })
}

struct Results<'a> {
    model: &'a ValleyModel,
    review: &'a ValleyReview,
}

impl Content for Results<'_> {
    fn write_json(&self, envelope: Envelope<'_>, out: &mut dyn Write) -> io::Result<()> {
        let named = tables::named(self.review).into_iter();
        let mut plans: Value = named.map(|(name, outcome)| (name, as_json(self.model, outcome))).collect();
        plans["quantile"]["cost_of_one_point"] = json!(self.review.cost_of_one_point);
        envelope.write(plans, out)
    }

    fn text(&self) -> String {
        let Self { model, review } = *self;
        let mut text = table(2, &tables::summary(review));
        if let Some(plan) = &review.quantile.plan {
            let (remarks, first) =
                (lines(&tables::remarks(model, review)), table(1, &tables::first_period(model, plan)));
            text += &format!("\n{remarks}\n{first}\n{}", tables::scenarios(model, review));
        }
        text + &sweep_text(&review.sweep)
    }

    fn page(&self) -> Result<Page<'_>, ModelError> {
        Ok(page::of(self.model, self.review))
    }

    fn missing(&self) -> Option<Missing> {
        let main = &self.review.quantile;
        main.plan.is_none().then(|| match main.status {
            Status::Infeasible => Missing::Infeasible(format!(
                "the limits on levels and energy cannot be kept with probability {}{}",
                complement(self.model.case().risk),
                tables::obstacles(self.model, &main.obstacles)
            )),
            Status::TimeLimit => Missing::out_of_time(),
            _ => Missing::Undecided("no plan was found, and none was ruled out".into()),
        })
    }

    fn sweep(&self) -> &[SweepPoint] {
        &self.review.sweep
    }
}

fn as_json(model: &ValleyModel, outcome: &ValleyOutcome) -> Value {
    let plan = outcome.plan.as_ref();
    let summary = outcome.summary();
    let breach = |breach: &Option<Breach>| {
        breach.map(|breach| json!({ "node": breach.node, "limit": tables::limit_name(model, breach) }))
    };
    let mut json = json!({
        "status": summary.status,
        "objective": summary.objective,
        "bound": summary.bound,
        "seconds": summary.seconds,
        "probability": plan.map(|plan| plan.probability),
        "quantile": plan.and_then(|plan| plan.quantile),
        "expected_profit": plan.map(|plan| plan.expected_profit),
        "release": plan.map(|plan| &plan.release),
        "level": plan.map(|plan| &plan.level),
        "energy": plan.map(|plan| &plan.energy),
        "scenario_profit": plan.map(|plan| &plan.scenario_profit),
        "breaches": plan.map(|plan| plan.breaches.iter().map(breach).collect::<Vec<_>>()),
        "water_value": plan.map(|plan| &plan.water_value),
        "work": outcome.work,
    });
    if let Some(plan) = plan.filter(|plan| !plan.bypass.is_empty()) {
        json["bypass"] = json!(plan.bypass);
    }
    if !outcome.obstacles.is_empty() {
        let obstacle = |&Obstacle { breach, shortfall, probability, is_unavoidable, .. }: &Obstacle| {
            json!({
                "node": breach.node,
                "limit": tables::limit_name(model, breach),
                "shortfall": shortfall,
                "probability": probability,
                "is_unavoidable": is_unavoidable,
            })
        };
        json["obstacles"] = outcome.obstacles.iter().map(obstacle).collect();
    }
    json
}
