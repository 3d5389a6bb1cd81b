//! Plans under a joint chance constraint, side by side: as text, as JSON and in a report.

use crate::format::{decimals, grouped, lines, money, percent, row, significant, table};
use crate::journal::{self, Point};
use crate::page::{Chart, Page, cells, proof};
use crate::safety::{Sweep, backtest_sentence, backtest_sheet, cost_sentence};
use crate::{Failure, Selection};
use models::history::Backtest;
use models::{LimitRisk, Margins, ModelError, Outcome, Plan, Simulation, Status};
use serde_json::{Map, Value, json};

const EXPECTED_VALUE: &str = "expected_value";
const JOINT: &str = "joint";
/// In the order of a [`Selection`].
const NAMES: [&str; 4] = [EXPECTED_VALUE, "individual", JOINT, "max_probability"];
/// The limits that text and reports list.
const LIMITS_SHOWN: usize = 8;
/// Marginal values mean nothing at a plan that is further than this from its bound.
const WIDEST_GAP: f64 = 0.02;

/// A plan with its checks.
struct Checked<'a, D> {
    name: &'a str,
    outcome: &'a Outcome<D>,
    simulation: Option<Simulation>,
    backtest: Option<Backtest>,
}

pub(crate) struct Comparison<'a, D> {
    /// Those that were asked for.
    plans: Vec<Checked<'a, D>>,
    margins: Option<Margins>,
    /// The names of the lower and the upper limit of each series.
    limit_names: Vec<[String; 2]>,
    pub sweep: Sweep,
}

impl<'a, D> Comparison<'a, D> {
    /// `simulate` follows all plans through the same scenarios.
    pub fn new(
        selection: &'a Selection<D>,
        simulate: impl FnOnce(&[&D]) -> Result<Vec<Simulation>, ModelError>,
        backtest: impl Fn(&D) -> Result<Option<Backtest>, ModelError>,
        margins: impl FnOnce(&D) -> Result<Margins, ModelError>,
        limit_names: Vec<[String; 2]>,
    ) -> Result<Self, Failure> {
        let decisions: Vec<&D> =
            selection.iter().flatten().flat_map(|own| &own.plan).map(|plan| &plan.decisions).collect();
        let (mut simulations, mut plans) = (simulate(&decisions)?.into_iter(), Vec::new());
        for (name, outcome) in NAMES.into_iter().zip(selection).filter_map(|(name, own)| Some((name, own.as_ref()?))) {
            let simulation = outcome.plan.as_ref().and_then(|_| simulations.next());
            let backtest = outcome.plan.as_ref().map(|plan| backtest(&plan.decisions)).transpose()?.flatten();
            plans.push(Checked { name, outcome, simulation, backtest });
        }
        let [_, _, joint, _] = selection;
        let bound = joint.as_ref().and_then(|joint| joint.bound);
        let is_near =
            |plan: &&Plan<D>| bound.is_some_and(|bound| bound - plan.objective <= WIDEST_GAP * plan.objective.abs());
        let margins = joint
            .as_ref()
            .and_then(|joint| joint.plan.as_ref())
            .filter(is_near)
            .filter(|_| !crate::progress::was_interrupted())
            .map(|plan| margins(&plan.decisions));
        let margins = margins.and_then(|own| {
            own.inspect_err(|error| journal::warn(format!("there are no marginal values: {error}"))).ok()
        });
        Ok(Self { plans, margins, limit_names, sweep: Sweep::default() })
    }

    /// The plans that exist, with their names.
    pub fn decisions(&self) -> impl Iterator<Item = (&'a str, &'a D)> + Clone {
        self.plans.iter().filter_map(|own| Some((own.name, &own.outcome.plan.as_ref()?.decisions)))
    }

    pub fn joint(&self) -> Option<&'a Plan<D>> {
        self.named(JOINT)?.outcome.plan.as_ref()
    }

    fn named(&self, name: &str) -> Option<&Checked<'a, D>> {
        self.plans.iter().find(|own| own.name == name)
    }

    /// `fields` gives a plan's decisions, and `reservoirs` names the values of water.
    pub fn json(&self, fields: impl Fn(Option<&D>) -> Value, reservoirs: &[&str]) -> Map<String, Value> {
        let entry = |own: &Checked<'_, D>| {
            let mut entry = plan_json(own.outcome, json!(own.simulation), own.backtest.as_ref());
            for (key, value) in
                fields(own.outcome.plan.as_ref().map(|plan| &plan.decisions)).as_object().into_iter().flatten()
            {
                entry[key] = value.clone();
            }
            (own.name.to_string(), entry)
        };
        let mut plans: Map<String, Value> = self.plans.iter().map(entry).collect();
        if let Some(margins) = &self.margins {
            let named = |values: &Vec<Vec<f64>>| {
                reservoirs.iter().zip(values).map(|(name, own)| (name.to_string(), json!(own))).collect::<Map<_, _>>()
            };
            let limit = |own: &LimitRisk| json!({ "limit": self.limit_name(own), "period": own.period + 1, "probability": own.probability, "share": own.share });
            plans["joint"]["cost_of_one_point"] = json!(margins.cost_of_one_point);
            plans["joint"]["water_value"] = json!(margins.water_value.as_ref().map(named));
            plans["joint"]["limits"] = margins.limits.iter().filter(|own| own.share >= 1e-4).map(limit).collect();
        }
        plans
    }

    /// `columns` are the joint plan's decisions by period.
    pub fn text(&self, reservoirs: &[&str], columns: impl FnOnce(&D) -> Vec<(String, Vec<f64>)>) -> String {
        let mut text = table(2, &self.summary());
        let sentences = lines(&self.remarks(reservoirs));
        text += &self
            .joint()
            .map(|plan| format!("\nThe joint plan:\n\n{}\n{sentences}", by_period(&columns(&plan.decisions))))
            .unwrap_or_default();
        text + &self.sweep.text()
    }

    /// Opens a page with the answer and the plans. `promise` is what the joint plan keeps to.
    pub fn open(&'a self, page: &mut Page<'a>, promise: &str, uncertain: &str, reservoirs: &[&str]) {
        if let Some((plan, Checked { outcome, .. })) = self.joint().zip(self.named(JOINT)) {
            page.say([
                format!(
                    "The joint plan earns {} and {promise} with probability {}.",
                    grouped(plan.objective, 7),
                    percent(plan.probability)
                ),
                proof(outcome.status, plan.objective, outcome.bound, "as safe earns more"),
            ]);
        }
        page.say(self.named(EXPECTED_VALUE).and_then(|own| own.outcome.plan.as_ref()).map(|mean| {
            format!(
                "A plan for the mean {uncertain} promises {}, and holds with probability {}.",
                grouped(mean.objective, 7),
                percent(mean.probability)
            )
        }));
        page.say(self.remarks(reservoirs));
        page.heading("The plans");
        page.table(2, self.summary());
        let rows = self.plans.iter().map(|own| {
            let (outcome, plan) = (own.outcome, own.outcome.plan.as_ref());
            let [objective, probability, error] =
                plan.map_or([None; 3], |plan| [plan.objective, plan.probability, plan.probability_error].map(Some));
            let (held, records) = own.backtest.as_ref().map(|own| (own.held, own.records)).unzip();
            cells![
                own.name,
                outcome.status.to_string(),
                objective,
                outcome.bound,
                probability,
                error,
                held,
                records,
                outcome.seconds
            ]
        });
        let header = &[
            "plan",
            "status",
            "objective",
            "bound",
            "probability",
            "probability_error",
            "backtest_held",
            "backtest_records",
            "seconds",
        ];
        page.sheet("plans", header, rows);
        backtest_sheet(page, self.plans.iter().filter_map(|own| Some((own.name, own.backtest.as_ref()?))).collect());
    }

    /// Ends a page with the margins, the sweep and the search.
    pub fn close(&'a self, page: &mut Page<'a>, reservoirs: &'a [&'a str]) {
        if let Some(margins) = &self.margins {
            self.add_limits(page, margins);
            if let Some(values) = &margins.water_value {
                let chart =
                    Chart::new("What a unit more of inflow would add to the profit", "period", "value of water");
                let named = || reservoirs.iter().copied().zip(values);
                page.heading("The value of water");
                page.chart(
                    named().fold(chart, |chart, (name, own)| {
                        chart.steps(name, crate::page::by_period(own.iter().copied()))
                    }),
                );
                let rows = named().flat_map(|(name, own)| {
                    own.iter().zip(1usize..).map(move |(&value, period)| cells![name, period, value])
                });
                page.sheet("water_value", &["reservoir", "period", "value"], rows);
            }
        }
        self.sweep.add_to(page);
        if let Some(Checked { outcome, .. }) = self.named(JOINT) {
            let best = self.joint().map(|plan| plan.objective);
            page.progress("profit", Point { seconds: outcome.seconds, best, bound: outcome.bound });
        }
    }

    fn add_limits(&'a self, page: &mut Page<'a>, margins: &'a Margins) {
        if margins.limits.is_empty() {
            return;
        }
        let mut chart =
            Chart::new("The probability that each limit is broken under the joint plan", "period", "probability, %");
        for (series, is_upper) in (0..self.limit_names.len()).flat_map(|series| [(series, false), (series, true)]) {
            let own = margins.limits.iter().filter(|own| (own.series, own.is_upper) == (series, is_upper));
            let mut points: Vec<(f64, f64)> =
                own.map(|own| (own.period as f64 + 1.0, 100.0 * own.probability)).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            if points.iter().any(|point| point.1 >= margins.limits[0].probability) {
                chart = chart.steps(&self.limit_names[series][usize::from(is_upper)], points);
            }
        }
        let listed = margins.limits.iter().take(LIMITS_SHOWN).filter(|own| own.share >= 1e-3);
        let listed = listed.map(|own| {
            row([
                self.limit_name(own),
                &(own.period + 1).to_string(),
                &percent(own.share),
                &format!("{} %", significant(Some(100.0 * own.probability), 2)),
            ])
        });
        page.heading("Which limits carry the risk");
        page.chart(chart);
        page.paragraph("A limit's share is its part in what the probability would gain if all limits moved out by as many deviations.");
        page.table(1, [row(["limit", "period", "share", "broken"])].into_iter().chain(listed).collect());
        let rows =
            margins.limits.iter().map(|own| cells![self.limit_name(own), own.period + 1, own.share, own.probability]);
        page.sheet("limits", &["limit", "period", "share", "probability_broken"], rows);
    }

    fn limit_name(&self, limit: &LimitRisk) -> &str {
        &self.limit_names[limit.series][usize::from(limit.is_upper)]
    }

    fn remarks(&self, reservoirs: &[&str]) -> Vec<String> {
        let mut remarks: Vec<String> = self
            .named(JOINT)
            .into_iter()
            .flat_map(|own| &own.backtest)
            .map(|own| backtest_sentence("The joint plan", own))
            .collect();
        let Some(margins) = &self.margins else { return remarks };
        remarks.push(cost_sentence(margins.cost_of_one_point));
        let worst = margins.limits.iter().take(3).filter(|own| own.share >= 1e-3 && margins.cost_of_one_point > 0.0);
        let worst: Vec<String> = worst
            .map(|own| format!("{} in period {} ({:.0} %)", self.limit_name(own), own.period + 1, 100.0 * own.share))
            .collect();
        remarks.extend((!worst.is_empty()).then(|| format!("The largest shares of the risk: {}.", worst.join(", "))));
        remarks.extend(margins.water_value.as_ref().map(|values| {
            let worth: Vec<String> =
                reservoirs.iter().zip(values).map(|(name, own)| format!("{name} {}", grouped(own[0], 3))).collect();
            format!("The value of a unit of water now: {}.", crate::format::some_of(&worth))
        }));
        remarks
    }

    fn summary(&self) -> Vec<Vec<String>> {
        let money = money(self.plans.iter().filter_map(|own| Some(own.outcome.plan.as_ref()?.objective)));
        let mut rows = vec![row([
            "plan",
            "status",
            "profit",
            "bound",
            "probability",
            "error",
            "simulated",
            "backtest",
            "seconds",
        ])];
        for Checked { name, outcome, simulation, backtest } in &self.plans {
            let plan = outcome.plan.as_ref();
            rows.push(vec![
                name.to_string(),
                outcome.status.to_string(),
                money(plan.map(|plan| plan.objective)),
                money(outcome.bound),
                plan.map_or("-".into(), |plan| format!("{:.5}", plan.probability)),
                plan.map_or("-".into(), |plan| format!("{:.0e}", plan.probability_error)),
                simulation
                    .as_ref()
                    .map_or("-".into(), |run| percent(1.0 - run.violating as f64 / run.scenarios as f64)),
                backtest.as_ref().map_or("-".into(), |own| format!("{} of {}", own.held, own.records)),
                format!("{:.2}", outcome.seconds),
            ]);
        }
        if self.plans.iter().all(|own| own.backtest.is_none()) {
            rows.iter_mut().for_each(|cells| _ = cells.remove(7));
        }
        rows
    }
}

/// The keys that every plan under a chance constraint has.
pub(crate) fn plan_json<D>(outcome: &Outcome<D>, simulation: Value, backtest: Option<&Backtest>) -> Value {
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
    if let Some(backtest) = backtest {
        entry["backtest"] = json!(backtest);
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
        Some((Outcome { status: Status::Optimal, probability_bound, .. }, Some(plan))) => {
            let bound = probability_bound.filter(|bound| bound - plan.probability >= 1e-5);
            let up_to = bound.map(|bound| format!(" to {bound:.5}")).unwrap_or_default();
            format!("; the highest probability is {:.5}{up_to}", plan.probability)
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
