use crate::chance::{Comparison, missing_plan};
use crate::output::Results;
use crate::page::{Chart, MOST_PLOTTED, Page, by_period, cells, paths_shown, the_plan};
use crate::safety::Sweep;
use crate::{Arguments, Failure, Selection};
use models::Outcome;
use models::cascade::{CascadeModel, Releases};
use serde_json::{Map, Value, json};
use std::time::Duration;

/// Marginal values get a time limit of their own, and at least this.
const TIME_FOR_MARGINS: Duration = Duration::from_secs(1);

/// Checks and gives out the expected-value, individual, joint and maximum-probability plans, with
/// the margins of the joint one and the sweep if that is asked for.
///
/// # Errors
/// After printing, if there is no joint plan.
pub fn show(arguments: &Arguments, model: &CascadeModel, plans: &[Outcome<Releases>; 4]) -> Result<(), Failure> {
    show_selection(arguments, model, plans.clone().map(Some))
}

/// As [`show`], for the plans that were asked for. A joint solve that was cut short takes over
/// another plan that is safe enough, if that earns more.
///
/// # Errors
/// After printing, if the joint plan was asked for and there is none.
pub fn show_selection(
    arguments: &Arguments,
    model: &CascadeModel,
    mut plans: Selection<Releases>,
) -> Result<(), Failure> {
    let (case, seed) = (model.case(), arguments.seed);
    if let [mean, individual, Some(joint), safest] = &mut plans {
        model.improve_joint(joint, [mean, individual, safest].into_iter().flat_map(|own| own.as_ref()), seed)?;
    }
    let [_, _, joint, safest] = &plans;
    let names: Vec<&str> = case.reservoirs.iter().map(|own| own.name.as_str()).collect();
    let mut comparison = Comparison::new(
        &plans,
        |releases| model.simulate_all(releases, arguments.options.scenarios as usize, seed),
        |releases| model.backtest(releases),
        |releases| model.margins_within(releases, &arguments.limits_of_at_least(TIME_FOR_MARGINS)),
        names.iter().map(|name| ["min", "max"].map(|side| format!("{name} {side}"))).collect(),
    )?;
    let safest_plan = safest.as_ref().and_then(|safest| safest.plan.as_ref());
    let highest = safest_plan.map(|plan| plan.probability);
    let probabilities = arguments.options.safety.sweep_below(case.probability, highest);
    comparison.sweep = Sweep::of(&probabilities, model.sweep(&probabilities, &arguments.settings())?);

    let columns = |releases: &Releases| -> Vec<(String, Vec<f64>)> {
        case.turbines.iter().map(|turbine| turbine.name.clone()).zip(releases.release.clone()).collect()
    };
    let by_name = |releases: &Releases| {
        columns(releases).into_iter().map(|(name, own)| (name, json!(own))).collect::<Map<String, Value>>()
    };
    let is_missing = joint.as_ref().is_some_and(|joint| joint.plan.is_none());
    let cause =
        safest_plan.filter(|_| is_missing).map(|plan| tightest_limit(model, &plan.decisions, seed)).transpose()?;
    let results = Results {
        plans: comparison.json(|releases| json!({ "release": releases.map(by_name) }), &names),
        sweep: comparison.sweep.json(),
        failure: joint
            .as_ref()
            .and_then(|joint| missing_plan(joint, case.probability, cause.flatten(), safest.as_ref())),
    };
    results.deliver(arguments, || comparison.text(&names, columns), || page(model, &comparison, &names, seed))
}

/// The limit that the safest plan breaks most often.
fn tightest_limit(model: &CascadeModel, safest: &Releases, seed: u64) -> Result<Option<String>, Failure> {
    let mut counts = std::collections::BTreeMap::<_, usize>::new();
    for inflows in model.scenarios(seed).take(2000) {
        for (own, levels) in model.case().reservoirs.iter().zip(model.levels(safest, &inflows)?) {
            for (t, level) in
                levels.into_iter().enumerate().filter(|&(t, level)| !(own.min[t]..=own.max[t]).contains(&level))
            {
                *counts.entry((&own.name, if level < own.min[t] { "min" } else { "max" }, t + 1)).or_default() += 1;
            }
        }
    }
    let most = counts.into_iter().rev().max_by_key(|own| own.1);
    Ok(most
        .map(|((name, side, period), _)| format!("the tightest limit is the `{side}` of {name:?} in period {period}")))
}

fn page<'a>(
    model: &'a CascadeModel,
    comparison: &'a Comparison<'a, Releases>,
    names: &'a [&'a str],
    seed: u64,
) -> Result<Page<'a>, Failure> {
    let (case, mut page) = (model.case(), Page::new("Reservoir cascade"));
    comparison.open(&mut page, "keeps every level within its limits over the whole horizon", "inflow", names);
    page.heading("Releases against price");
    let shown = || {
        comparison
            .decisions()
            .filter(|own| own.0 == "joint")
            .chain(comparison.decisions().filter(|own| own.0 != "joint"))
    };
    for (index, (name, plan)) in shown().take(3).enumerate() {
        let chart = Chart::new(the_plan(name), "period", "release").price(by_period(case.price.iter().copied()));
        let turbines = case.turbines.iter().zip(&plan.release).take(MOST_PLOTTED);
        let chart =
            turbines.fold(chart, |chart, (turbine, own)| chart.steps(&turbine.name, by_period(own.iter().copied())));
        page.chart(if index == 0 { chart } else { chart.small() });
    }
    add_levels(&mut page, model, comparison, seed)?;

    let releases = comparison.decisions().flat_map(move |(name, plan)| {
        case.turbines.iter().zip(&plan.release).flat_map(move |(turbine, own)| {
            own.iter()
                .enumerate()
                .map(move |(t, &release)| cells![name, turbine.name.as_str(), t + 1, release, case.price[t]])
        })
    });
    page.sheet("releases", &["plan", "turbine", "period", "release", "price"], releases);
    let (means, mut rows) = (case.reservoirs.iter().map(|own| own.inflow.mean.clone()).collect::<Vec<_>>(), Vec::new());
    for (name, plan) in comparison.decisions() {
        for (own, levels) in case.reservoirs.iter().zip(model.levels(plan, &means)?) {
            let row = |(t, level): (usize, f64)| {
                cells![
                    name,
                    own.name.as_str(),
                    t + 1,
                    level,
                    own.min[t],
                    own.max[t],
                    own.inflow.mean[t],
                    own.inflow.std[t]
                ]
            };
            rows.extend(levels.into_iter().enumerate().map(row));
        }
    }
    page.sheet(
        "levels",
        &["plan", "reservoir", "period", "expected_level", "min", "max", "inflow_mean", "inflow_std"],
        rows.into_iter(),
    );
    comparison.close(&mut page, names);
    Ok(page)
}

fn add_levels(
    page: &mut Page<'_>,
    model: &CascadeModel,
    comparison: &Comparison<'_, Releases>,
    seed: u64,
) -> Result<(), Failure> {
    let case = model.case();
    let inflows: Vec<_> = model.scenarios(seed).take(paths_shown(case.price.len())).collect();
    let follow =
        |(name, plan)| Ok((name, inflows.iter().map(|own| model.levels(plan, own)).collect::<Result<Vec<_>, _>>()?));
    let plans: Vec<_> = comparison.decisions().map(follow).collect::<Result<_, Failure>>()?;
    page.heading("Simulated levels against their limits");
    page.paragraph(format!("Each plan is followed through the same {} simulated inflows.", inflows.len()));
    for (index, own) in case.reservoirs.iter().enumerate().take(MOST_PLOTTED) {
        for (name, scenarios) in &plans {
            let path = |levels: &Vec<Vec<f64>>| {
                let room = 1e-9 * own.initial.abs();
                let breaks = levels[index]
                    .iter()
                    .enumerate()
                    .any(|(t, level)| !(own.min[t] - room..=own.max[t] + room).contains(level));
                ([(0.0, own.initial)].into_iter().chain(by_period(levels[index].iter().copied())).collect(), breaks)
            };
            let chart = Chart::new(format!("{}: {}", the_plan(name), own.name), "period", "level")
                .small()
                .scenarios("holds", scenarios.iter().map(path));
            page.chart(
                chart
                    .limit("limits", by_period(own.min.iter().copied()))
                    .limit("limits", by_period(own.max.iter().copied())),
            );
        }
    }
    Ok(())
}
