use super::{ReleaseOptions, Study, page};
use crate::chance::{missing_plan, plan_json};
use crate::format::{decimals, grouped, row, significant, table};
use crate::output::Results;
use crate::safety::{Sweep, backtest_sentence, cost_sentence};
use crate::{Arguments, Failure, journal};
use models::dynamic_release::{DynamicRelease, Policy, PolicySimulation, ReleaseModel};
use models::history::Backtest;
use models::{Correlation, Outcome, Status};
use serde_json::{Map, Value, json};

/// A table shows the policy of the second stage at about this many levels.
const LEVELS_SHOWN: usize = 16;

/// A policy with its checks.
pub(super) struct Entry {
    pub name: String,
    pub outcome: Outcome<Policy>,
    simulation: Option<PolicySimulation>,
    pub backtest: Option<Backtest>,
}

fn entry(arguments: &Arguments<ReleaseOptions>, model: &ReleaseModel, name: &str, outcome: Outcome<Policy>) -> Entry {
    let simulation = outcome
        .plan
        .as_ref()
        .map(|plan| model.simulate(&plan.decisions, arguments.options.scenarios as usize, arguments.seed));
    let backtest = outcome.plan.as_ref().and_then(|plan| model.backtest(&plan.decisions));
    Entry { name: name.into(), outcome, simulation, backtest }
}

/// Checks and gives out the dynamic and the static plan, the safest one if the first is missing, and
/// the sweep if that is asked for.
///
/// # Errors
/// After printing, if there is no dynamic plan.
pub fn show(
    arguments: &Arguments<ReleaseOptions>,
    model: &ReleaseModel,
    dynamic: Outcome<Policy>,
    mut fixed: Outcome<Policy>,
) -> Result<(), Failure> {
    let safest = dynamic.plan.is_none().then(|| model.max_probability(&arguments.limits())).transpose()?;
    let case = model.case();
    let failure = match &safest {
        Some(safest) if safest.status == Status::Infeasible => Some(Failure::Infeasible(format!(
            "no policy makes the expected release equal the expected inflow of {}, with a `release_max` of {} over {} stages",
            case.inflow.mean.iter().sum::<f64>(),
            case.release_max,
            case.inflow.mean.len()
        ))),
        _ => missing_plan(&dynamic, case.probability, None, safest.as_ref()),
    };
    if dynamic.status == Status::Infeasible {
        // A static plan is a policy too.
        fixed.status = Status::Infeasible;
    }
    let gain =
        dynamic.plan.as_ref().zip(fixed.plan.as_ref()).map(|(dynamic, fixed)| dynamic.objective - fixed.objective);
    let named = ["dynamic", "static", "max_probability"].into_iter().zip([dynamic, fixed].into_iter().chain(safest));
    let entries: Vec<Entry> = named.map(|(name, outcome)| entry(arguments, model, name, outcome)).collect();
    warn(case, &entries[0]);
    let probabilities = arguments.options.safety.sweep(case.probability);
    let sweep = Sweep::of(&probabilities, model.sweep(&probabilities, &arguments.limits())?);
    let remarks = remarks(&entries[0], gain);
    let text = || {
        format!("{}\n{}\n{}{}", table(2, &summary(&entries)), remarks.join("\n"), second_stage(&entries), sweep.text())
    };
    let results = Results { plans: all_as_json(&entries, gain), sweep: sweep.json(), failure };
    results.deliver(arguments, text, || Ok(page::of_case(model, &entries, &remarks, &sweep, arguments.seed)))
}

fn remarks(dynamic: &Entry, gain: Option<f64>) -> Vec<String> {
    let gain = gain.map(|gain| format!("The value of the dynamic solution is {}.", significant(Some(gain), 5)));
    let prices = dynamic.outcome.plan.as_ref().and_then(|plan| plan.decisions.prices).into_iter().flat_map(|prices| {
        [
            cost_sentence(0.01 * prices.probability),
            format!("A unit more of expected release is worth {}.", grouped(prices.water, 3)),
        ]
    });
    gain.into_iter()
        .chain(dynamic.backtest.iter().map(|own| backtest_sentence("The policy", own)))
        .chain(prices)
        .collect()
}

/// Says where the model with cells is not to be taken at its word.
fn warn(case: &DynamicRelease, Entry { outcome, simulation, .. }: &Entry) {
    let Some((plan, run)) = outcome.plan.as_ref().zip(simulation.as_ref()) else { return };
    if run.probability + 2.0 * run.probability_error < case.probability {
        journal::warn(format!(
            "without cells the policy holds with probability {:.3} only; use more `cells`",
            run.probability
        ));
    }
    let Policy { levels, releases, .. } = &plan.decisions;
    let is_dry = |stage: usize, level: f64, release: f64| {
        level - release + case.inflow.mean[stage] + 3.0 * case.inflow.std[stage] < case.reservoir.min
    };
    let gives_up = |(later, by_inflow): (usize, &Vec<Vec<f64>>)| {
        by_inflow.iter().any(|own| levels.iter().zip(own).any(|(&level, &release)| is_dry(later + 1, level, release)))
    };
    if releases.iter().enumerate().any(gives_up) {
        journal::warn(
            "at some levels the policy releases so much that it is sure to fail; the model pays for all of it, so check `release_max`".into(),
        );
    }
}

/// Solves and prints the variations of the case that make up the study asked for.
///
/// # Errors
/// If a variation is too large, or a solver gives up.
pub fn study(arguments: &Arguments<ReleaseOptions>, case: &DynamicRelease) -> Result<(), Failure> {
    let (min, max) = (case.reservoir.min, case.reservoir.max);
    let (name, values) = match arguments.options.study {
        Some(Study::Correlation) => ("ar1", vec![-0.3, 0.0, 0.9]),
        Some(Study::InitialLevel | Study::FirstRelease) => {
            ("initial", (0..=10).map(|step| (min * f64::from(10 - step) + max * f64::from(step)) / 10.0).collect())
        }
        Some(Study::Probability) | None => ("probability", vec![0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.99]),
    };
    let solve = |value: f64| {
        let mut case = case.clone();
        match name {
            "ar1" => case.inflow.correlation = Correlation::Ar1(value),
            "initial" => case.reservoir.initial = value,
            _ => case.probability = value,
        }
        let model = ReleaseModel::new(&case)?;
        let outcome = if matches!(arguments.options.study, Some(Study::InitialLevel)) {
            model.max_probability(&arguments.limits())
        } else {
            model.dynamic(&arguments.limits())
        };
        Ok(entry(arguments, &model, &format!("{name}={value}"), outcome?))
    };
    let entries = values.iter().copied().map(solve).collect::<Result<Vec<_>, Failure>>()?;
    let results = Results { plans: all_as_json(&entries, None), sweep: Vec::new(), failure: None };
    let text = || table(2, &summary(&entries)) + &second_stage(&entries);
    let is_about_safety = matches!(arguments.options.study, Some(Study::InitialLevel));
    results.deliver(arguments, text, || Ok(page::of_study(name, &values, &entries, is_about_safety)))
}

fn all_as_json(entries: &[Entry], gain: Option<f64>) -> Map<String, Value> {
    entries.iter().map(|entry| (entry.name.clone(), as_json(entry, gain))).collect()
}

pub(super) fn summary(entries: &[Entry]) -> Vec<Vec<String>> {
    let shown = |value| significant(value, 5);
    let mut rows = vec![row([
        "plan",
        "status",
        "profit",
        "bound",
        "probability",
        "first release",
        "simulated profit",
        "and probability",
        "seconds",
    ])];
    for Entry { name, outcome, simulation, .. } in entries {
        let (plan, run) = (outcome.plan.as_ref(), simulation.as_ref());
        let exact = [
            plan.map(|plan| plan.objective),
            outcome.bound.or(outcome.probability_bound),
            plan.map(|plan| plan.probability),
            plan.map(|plan| plan.decisions.first_release),
        ];
        let simulated =
            [run.map(|run| (run.profit, run.profit_error)), run.map(|run| (run.probability, run.probability_error))];
        let simulated = simulated.map(|pair| {
            pair.map_or("-".into(), |(value, error)| {
                format!("{} ± {error:.1$}", shown(Some(value)), decimals([error].into_iter(), 2))
            })
        });
        rows.push(
            [name.clone(), outcome.status.to_string()]
                .into_iter()
                .chain(exact.map(shown))
                .chain(simulated)
                .chain([format!("{:.2}", outcome.seconds)])
                .collect(),
        );
    }
    rows
}

fn as_json(Entry { name, outcome, simulation, backtest }: &Entry, gain: Option<f64>) -> Value {
    let mut result = plan_json(outcome, json!(simulation), backtest.as_ref());
    let policy = outcome.plan.as_ref().map(|plan| &plan.decisions);
    if name == "static" {
        let amounts = |policy: &Policy| {
            (0..=policy.releases.len()).map(|stage| policy.release(stage, 0.0, 0.0)).collect::<Vec<f64>>()
        };
        result["release"] = json!(policy.map(amounts));
        return result;
    }
    let stage = |by_inflow: &Vec<Vec<f64>>| if by_inflow.len() == 1 { json!(by_inflow[0]) } else { json!(by_inflow) };
    result["first_release"] = json!(policy.map(|policy| policy.first_release));
    result["policy"] = json!(policy.map(|policy| policy.releases.iter().map(stage).collect::<Value>()));
    result["levels"] = json!(policy.map(|policy| &policy.levels));
    result["last_inflows"] =
        json!(policy.map(|policy| &policy.inflows).filter(|inflows| inflows.iter().any(|own| own.len() > 1)));
    let prices = policy.and_then(|policy| policy.prices);
    result["cost_of_one_point"] = json!(prices.map(|prices| 0.01 * prices.probability));
    result["water_value"] = json!(prices.map(|prices| prices.water));
    result["value_of_dynamic_solution"] = json!(gain);
    result
}

/// The release of the second stage against the level, for up to three plans.
fn second_stage(entries: &[Entry]) -> String {
    let plans = entries.iter().filter_map(|entry| Some((&entry.name, &entry.outcome.plan.as_ref()?.decisions)));
    let plans: Vec<(&String, &Policy)> =
        plans.filter(|plan| !plan.1.releases.is_empty() && entries.len() <= 3).collect();
    let Some(levels) = plans.first().map(|plan| &plan.1.levels) else { return String::new() };
    let digits = decimals(levels.iter().copied(), 4);
    let mut rows = vec![["level".to_owned()].into_iter().chain(plans.iter().map(|plan| plan.0.clone())).collect()];
    for &level in levels.iter().step_by(levels.len().div_ceil(LEVELS_SHOWN)) {
        let releases =
            plans.iter().map(|(_, policy)| policy.release(1, level, policy.inflows[0][policy.inflows[0].len() / 2]));
        rows.push([level].into_iter().chain(releases).map(|value| format!("{value:.digits$}")).collect());
    }
    format!("\nReleases of the second stage, after a mean inflow; --json has the whole policy.\n\n{}", table(0, &rows))
}
