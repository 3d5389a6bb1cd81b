//! Plans under a chance constraint, side by side as a table or as JSON.

use crate::output::{decimals, print, print_json, row, table};
use crate::{Arguments, Failure};
use models::{ModelError, Outcome, Simulation, Status};
use serde_json::{Map, Value, json};

/// Named plans, each with its check by simulation.
pub(crate) struct Report<'a, D> {
    plans: Vec<(&'a str, &'a Outcome<D>, Option<Simulation>)>,
}

impl<'a, D> Report<'a, D> {
    pub fn new(
        plans: &[(&'a str, &'a Outcome<D>)],
        simulate: impl Fn(&D) -> Result<Simulation, ModelError>,
    ) -> Result<Self, Failure> {
        let checked = |&(name, outcome): &(&'a str, &'a Outcome<D>)| {
            Ok((name, outcome, outcome.plan.as_ref().map(|plan| simulate(&plan.decisions)).transpose()?))
        };
        Ok(Self { plans: plans.iter().map(checked).collect::<Result<_, ModelError>>()? })
    }

    /// `fields` gives a plan's decisions in JSON, and `columns` those of the joint plan in a table.
    pub fn print(
        &self,
        arguments: &Arguments,
        failure: Option<&Failure>,
        fields: impl Fn(Option<&D>) -> Value,
        columns: impl Fn(&D) -> Vec<(String, Vec<f64>)>,
    ) -> Result<(), Failure> {
        if arguments.json {
            return print_json(self.json(fields), failure);
        }
        let joint = self.plans.iter().find(|plan| plan.0 == "joint").and_then(|plan| plan.1.plan.as_ref());
        let details = joint.map(|plan| format!("\nThe joint plan:\n\n{}", by_period(&columns(&plan.decisions))));
        print(&(self.summary() + &details.unwrap_or_default()))
    }

    fn json(&self, fields: impl Fn(Option<&D>) -> Value) -> Map<String, Value> {
        let entry = |(name, outcome, simulation): &(&str, &Outcome<D>, Option<Simulation>)| {
            let plan = outcome.plan.as_ref();
            let mut entry = plan_json(outcome, json!(simulation));
            for (key, value) in fields(plan.map(|plan| &plan.decisions)).as_object().into_iter().flatten() {
                entry[key] = value.clone();
            }
            (name.to_string(), entry)
        };
        self.plans.iter().map(entry).collect()
    }

    fn summary(&self) -> String {
        let digits = decimals(self.plans.iter().filter_map(|plan| Some(plan.1.plan.as_ref()?.objective)), 7);
        let money = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:.digits$}"));
        let mut rows = vec![row(["plan", "status", "profit", "bound", "probability", "error", "simulated", "seconds"])];
        for (name, outcome, simulation) in &self.plans {
            let plan = outcome.plan.as_ref();
            let held =
                |run: &Simulation| format!("{:.1} %", 100.0 * (1.0 - run.violating as f64 / run.scenarios as f64));
            rows.push(vec![
                name.to_string(),
                outcome.status.to_string(),
                money(plan.map(|plan| plan.objective)),
                money(outcome.bound),
                plan.map_or("-".into(), |plan| format!("{:.5}", plan.probability)),
                plan.map_or("-".into(), |plan| format!("{:.0e}", plan.probability_error)),
                simulation.as_ref().map_or("-".into(), held),
                format!("{:.2}", outcome.seconds),
            ]);
        }
        table(2, &rows)
    }
}

/// The keys that every plan under a chance constraint has.
pub(crate) fn plan_json<D>(outcome: &Outcome<D>, simulation: Value) -> Value {
    let plan = outcome.plan.as_ref();
    let mut entry = json!({
        "status": outcome.status,
        "objective": plan.map(|plan| plan.objective),
        "bound": outcome.bound,
        "seconds": outcome.seconds,
        "probability": plan.map(|plan| plan.probability),
        "probability_error": plan.map(|plan| plan.probability_error),
        "simulation": simulation,
    });
    if let Some(bound) = outcome.probability_bound {
        entry["probability_bound"] = json!(bound);
    }
    entry
}

fn by_period(columns: &[(String, Vec<f64>)]) -> String {
    let mut rows =
        vec![["period".to_owned()].into_iter().chain(columns.iter().map(|column| column.0.clone())).collect()];
    let whole = |values: &[f64]| values.iter().all(|value| value.fract() == 0.0);
    let digits: Vec<usize> =
        columns.iter().map(|(_, values)| if whole(values) { 0 } else { decimals(values.iter().copied(), 5) }).collect();
    for period in 0..columns.first().map_or(0, |column| column.1.len()) {
        let cells = columns.iter().zip(&digits).map(|((_, values), &digits)| format!("{:.digits$}", values[period]));
        rows.push([(period + 1).to_string()].into_iter().chain(cells).collect());
    }
    table(0, &rows)
}

/// What to tell the user if the main plan is missing. `cause` and `safest` explain an infeasible one.
pub(crate) fn missing_plan<D>(
    joint: &Outcome<D>,
    probability: f64,
    cause: Option<String>,
    safest: Option<&Outcome<D>>,
) -> Option<Failure> {
    if joint.plan.is_some() {
        return None;
    }
    let cause = cause.map(|cause| format!(": {cause}")).unwrap_or_default();
    let highest = match safest.map(|safest| (safest, &safest.plan)) {
        Some((Outcome { status: Status::Optimal, .. }, Some(plan))) => {
            format!("; the highest probability that can is {:.5}", plan.probability)
        }
        Some((safest, Some(plan))) => {
            let bound = safest.probability_bound.unwrap_or(1.0);
            format!("; the highest probability found is {:.5}, and none is above {bound:.5}", plan.probability)
        }
        Some((Outcome { status: Status::Infeasible, .. }, None)) => {
            "; even the limits that involve no chance cannot be kept, so the highest probability is 0".into()
        }
        _ => String::new(),
    };
    Some(match joint.status {
        Status::Infeasible => {
            Failure::Infeasible(format!("the probability {probability} cannot be reached{cause}{highest}"))
        }
        Status::TimeLimit => Failure::Other(format!("{}{highest}", Failure::out_of_time())),
        _ => Failure::Other(format!(
            "the probability {probability} is too near the limit of what can be reached to verify a plan{highest}"
        )),
    })
}
