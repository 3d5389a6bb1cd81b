//! Dynamic-release case files, the paper's studies, and their policies.

use crate::document::Document;
use crate::output::{decimals, note, print, print_json, row, significant, table};
use crate::report::missing_plan;
use crate::{Arguments, Failure};
use clap::ValueEnum;
use models::dynamic_release::{DynamicRelease, Policy, PolicySimulation, ReleaseModel, Reservoir};
use models::{Correlation, Outcome, Status};
use serde_json::{Map, Value, json};

/// A table shows the policy of the second stage at about this many levels.
const LEVELS_SHOWN: usize = 16;

/// The arguments that only this example has.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ReleaseOptions {
    /// How the policy is found
    #[arg(long, value_enum, default_value_t = MethodName::Recursion)]
    method: MethodName,
    /// Vary the case as the paper does
    #[arg(long, value_enum, conflicts_with = "method")]
    study: Option<Study>,
    /// Simulated inflows that each policy is checked on
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    scenarios: u32,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodName {
    /// Prices on both constraints, and a recursion over the level cells
    Recursion,
    /// The paper's nonlinear program, started from that; needs the feature `ipopt`
    Nlp,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Study {
    /// Policies for inflow correlations of -0.3, 0 and 0.9
    Correlation,
    /// The highest probability against the initial level
    InitialLevel,
    /// The first release and the profit against the initial level
    FirstRelease,
    /// The profit against the probability
    Probability,
}

/// Reads and checks the case that the arguments name, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments<ReleaseOptions>, bundled: &str) -> Result<ReleaseModel, Failure> {
    arguments.read_case(bundled, read)
}

fn read(document: &Document<'_>) -> Result<ReleaseModel, Failure> {
    let root =
        document.root().table(&["stages", "cells", "probability", "release_max", "reservoir", "head", "inflow"])?;
    let (reservoir, head) =
        (root.get("reservoir")?.table(&["min", "max", "initial"])?, root.get("head")?.table(&["slope", "offset"])?);
    let level = |key| reservoir.get(key)?.number();
    let (reservoir, inflow) = (
        Reservoir::new(level("min")?, level("max")?, level("initial")?),
        root.get("inflow")?.process(root.get("stages")?.periods()?)?,
    );
    let case =
        DynamicRelease::new(root.get("probability")?.number()?, reservoir, root.get("release_max")?.number()?, inflow);
    let case = case
        .with_cells(root.get("cells")?.count()?)
        .with_head(head.get("slope")?.number()?, head.get("offset")?.number()?);
    ReleaseModel::new(&case).map_err(|error| document.locate(error))
}

impl ReleaseOptions {
    /// Whether a study is asked for, instead of the case as it is.
    pub fn has_study(&self) -> bool {
        self.study.is_some()
    }
}

/// The best policy, by the method asked for.
///
/// # Errors
/// If the method does not apply or was not built, or a solver gives up.
pub fn dynamic(arguments: &Arguments<ReleaseOptions>, model: &ReleaseModel) -> Result<Outcome<Policy>, Failure> {
    match arguments.options.method {
        MethodName::Recursion => Ok(model.dynamic(&arguments.limits())?),
        #[cfg(feature = "ipopt")]
        MethodName::Nlp => Ok(model.dynamic_by_nonlinear_program(&arguments.limits())?),
        #[cfg(not(feature = "ipopt"))]
        MethodName::Nlp => {
            Err(Failure::BadInput("--method nlp needs Ipopt: use `cargo xtask run`, or `--features ipopt`".into()))
        }
    }
}

struct Entry {
    name: String,
    outcome: Outcome<Policy>,
    simulation: Option<PolicySimulation>,
}

fn entry(arguments: &Arguments<ReleaseOptions>, model: &ReleaseModel, name: &str, outcome: Outcome<Policy>) -> Entry {
    let simulation = outcome
        .plan
        .as_ref()
        .map(|plan| model.simulate(&plan.decisions, arguments.options.scenarios as usize, arguments.seed));
    Entry { name: name.into(), outcome, simulation }
}

/// Simulates and prints the dynamic and the static plan, and the safest one if the first is missing.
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
    report(arguments, &entries, gain, failure.as_ref())?;
    warn(case, &entries[0]);
    failure.map_or(Ok(()), Err)
}

/// Says where the model with cells is not to be taken at its word.
fn warn(case: &DynamicRelease, Entry { outcome, simulation, .. }: &Entry) {
    let Some((plan, run)) = outcome.plan.as_ref().zip(simulation.as_ref()) else { return };
    if run.probability + 2.0 * run.probability_error < case.probability {
        note(&format!(
            "warning: without cells the policy holds with probability {:.3} only; use more `cells`",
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
        note(
            "warning: at some levels the policy releases so much that it is sure to fail; the model pays for all of it, so check `release_max`",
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
    report(arguments, &values.into_iter().map(solve).collect::<Result<Vec<_>, Failure>>()?, None, None)
}

fn report(
    arguments: &Arguments<ReleaseOptions>,
    entries: &[Entry],
    gain: Option<f64>,
    failure: Option<&Failure>,
) -> Result<(), Failure> {
    if arguments.json {
        return print_json(
            entries.iter().map(|entry| (entry.name.clone(), as_json(entry, gain))).collect::<Map<_, _>>(),
            failure,
        );
    }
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
    for Entry { name, outcome, simulation } in entries {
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
    let gain = gain.map(|gain| format!("\nThe value of the dynamic solution is {}.\n", shown(Some(gain))));
    print(&(table(2, &rows) + &gain.unwrap_or_default() + &second_stage(entries)))
}

fn as_json(Entry { name, outcome, simulation }: &Entry, gain: Option<f64>) -> Value {
    let mut result = crate::report::plan_json(outcome, json!(simulation));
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
