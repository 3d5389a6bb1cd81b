//! What safety costs: the options that vary the probability, and profit against it.

use crate::format::{grouped, money, percent, row, some_of};
use crate::page::{Chart, Page, cells};
use models::history::Backtest;
use models::{Outcome, Status};
use serde_json::{Value, json};

const USUAL: [f64; 7] = [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99];

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct SafetyOptions {
    /// The probability with which the limits must hold, instead of the case's
    #[arg(long, value_name = "P", value_parser = share, allow_negative_numbers = true)]
    probability: Option<f64>,
    /// Also solve for these probabilities [default: the case's, and seven from 0.5 to 0.99]
    #[arg(long, value_name = "P,P,…", num_args = 0..=1, require_equals = true, value_delimiter = ',', value_parser = share)]
    sweep: Option<Vec<f64>>,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|p| *p > 0.0 && *p <= 1.0)
        .ok_or("expected a probability above 0 and at most 1, such as 0.9")
}

impl SafetyOptions {
    /// The probability that was asked for, where 1 is possible.
    pub fn asked(&self) -> Option<f64> {
        self.probability
    }

    /// The same for a Gaussian model, which no plan makes certain.
    pub fn below_one(&self) -> Result<Option<f64>, crate::Failure> {
        match self.probability.iter().chain(self.sweep.iter().flatten()).any(|&p| p == 1.0) {
            true => Err(crate::Failure::BadInput(
                "--probability and --sweep must be below 1 for Gaussian uncertainty".into(),
            )),
            false => Ok(self.probability),
        }
    }

    /// In ascending order; empty without `--sweep`.
    pub fn sweep(&self, own: f64) -> Vec<f64> {
        self.sweep_below(own, None)
    }

    /// The default points keep clear of the `highest` probability, beside which solves are slow.
    pub fn sweep_below(&self, own: f64, highest: Option<f64>) -> Vec<f64> {
        let Some(mut all) = self.sweep.clone() else { return Vec::new() };
        if all.is_empty() {
            let last = highest.map_or(1.0, |highest| (100.0 * (highest - 0.1 * (1.0 - highest))).floor() / 100.0);
            all.extend(USUAL.into_iter().map(|p| p.min(last)).filter(|&p| p > 0.0).chain([own]));
        }
        all.sort_by(f64::total_cmp);
        all.dedup_by(|a, b| (*a - *b).abs() < 1e-12);
        all
    }
}

/// The main plan for one probability.
pub(crate) struct SweepPoint {
    pub probability: f64,
    pub status: Status,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub seconds: f64,
}

#[derive(Default)]
pub(crate) struct Sweep(pub Vec<SweepPoint>);

impl Sweep {
    pub fn of<D>(probabilities: &[f64], outcomes: Vec<Outcome<D>>) -> Self {
        let point = |(&probability, own): (&f64, Outcome<D>)| SweepPoint {
            probability,
            status: own.status,
            objective: own.plan.map(|plan| plan.objective),
            bound: own.bound,
            seconds: own.seconds,
        };
        Self(probabilities.iter().zip(outcomes).map(point).collect())
    }

    pub fn json(&self) -> Vec<Value> {
        let point = |own: &SweepPoint| json!({ "probability": own.probability, "status": own.status, "objective": own.objective, "bound": own.bound, "seconds": own.seconds });
        self.0.iter().map(point).collect()
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let money = money(self.0.iter().filter_map(|own| own.objective));
        let point = |own: &SweepPoint| {
            row([
                &own.probability.to_string(),
                &own.status.to_string(),
                &money(own.objective),
                &money(own.bound),
                &format!("{:.2}", own.seconds),
            ])
        };
        [row(["probability", "status", "profit", "bound", "seconds"])]
            .into_iter()
            .chain(self.0.iter().map(point))
            .collect()
    }

    pub fn text(&self) -> String {
        if self.0.is_empty() {
            String::new()
        } else {
            format!("\nProfit against probability:\n\n{}", crate::format::table(2, &self.rows()))
        }
    }

    pub fn add_to<'a>(&'a self, page: &mut Page<'a>) {
        if self.0.is_empty() {
            return;
        }
        let points = |of: fn(&SweepPoint) -> Option<f64>| {
            self.0.iter().filter_map(|own| Some((own.probability, of(own)?))).collect()
        };
        let mut chart = Chart::new("Profit against probability", "probability", "profit")
            .marked("best plan", points(|own| own.objective));
        if self.0.iter().any(|own| own.status != Status::Optimal && own.bound.is_some()) {
            chart = chart.line("bound", points(|own| own.bound));
        }
        page.heading("What safety costs");
        page.chart(chart);
        page.table(2, self.rows());
        let rows = self
            .0
            .iter()
            .map(|own| cells![own.probability, own.status.to_string(), own.objective, own.bound, own.seconds]);
        page.sheet("sweep", &["probability", "status", "objective", "bound", "seconds"], rows);
    }
}

pub(crate) fn cost_sentence(cost: f64) -> String {
    match cost > 0.0 {
        true => format!("At the margin, one more percentage point of probability costs {}.", grouped(cost, 3)),
        false => "At the margin, more probability costs nothing.".into(),
    }
}

pub(crate) fn backtest_sentence(plan: &str, Backtest { records, held, failed, .. }: &Backtest) -> String {
    let kind =
        if failed.iter().all(|name| name.len() == 4) && !failed.is_empty() { "recorded years" } else { "records" };
    let others = if failed.is_empty() { String::new() } else { format!("; it fails in {}", some_of(failed)) };
    format!(
        "{plan} would have held in {held} of the {records} {kind} of the history ({}){others}.",
        percent(*held as f64 / *records as f64)
    )
}

/// A table of the records in which each plan fails.
pub(crate) fn backtest_sheet<'a>(page: &mut Page<'a>, backtests: Vec<(&'a str, &'a Backtest)>) {
    if !backtests.is_empty() {
        let rows = backtests
            .into_iter()
            .flat_map(|(plan, own)| own.failed.iter().map(move |record| cells![plan, record.as_str()]));
        page.sheet("backtest_failures", &["plan", "record"], rows);
    }
}
