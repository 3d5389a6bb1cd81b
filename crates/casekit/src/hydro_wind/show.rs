use crate::chance::{Comparison, missing_plan};
use crate::output::Results;
use crate::page::{Chart, Page, by_period, cells, paths_shown, the_plan};
use crate::safety::Sweep;
use crate::{Arguments, Failure, Selection};
use models::hydro_wind::{HydroWind, HydroWindModel, Schedule};
use models::{Outcome, Status};
use serde_json::json;

const RESERVOIRS: [&str; 1] = ["reservoir"];

/// Checks and gives out the expected-value, individual and joint plans, with the margins of the
/// last and the sweep if that is asked for. If the last is infeasible, it also finds the cause and
/// the safest plan.
///
/// # Errors
/// After printing, if there is no joint plan.
pub fn show(arguments: &Arguments, model: &HydroWindModel, plans: &[Outcome<Schedule>; 3]) -> Result<(), Failure> {
    let [mean, individual, joint] = plans.clone().map(Some);
    show_selection(arguments, model, [mean, individual, joint, None])
}

/// As [`show`], for the plans that were asked for.
///
/// # Errors
/// After printing, if the joint plan was asked for and there is none.
pub fn show_selection(
    arguments: &Arguments,
    model: &HydroWindModel,
    mut plans: Selection<Schedule>,
) -> Result<(), Failure> {
    let (case, seed, mut cause) = (model.case(), arguments.seed, None);
    if let [_, _, Some(Outcome { status: Status::Infeasible | Status::Undecided, .. }), safest] = &mut plans {
        let diagnosis = model.diagnose(&arguments.settings().with_gap(arguments.gap.max(1e-3)))?;
        (cause, *safest) = (Some(diagnosis.cause.to_string()), Some(diagnosis.safest));
    }
    let [_, _, joint, safest] = &plans;
    let mut comparison = Comparison::new(
        &plans,
        |all| all.iter().map(|schedule| model.simulate(schedule, arguments.options.scenarios as usize, seed)).collect(),
        |schedule| model.backtest(schedule),
        |schedule| model.margins(schedule, seed),
        vec![["demand".into(), String::new()]],
    )?;
    let probabilities = arguments.options.safety.sweep(case.probability);
    comparison.sweep = Sweep::of(&probabilities, model.sweep(&probabilities, &arguments.settings())?);

    let switches = |schedule: &Schedule| schedule.on.iter().map(|&on| u8::from(on)).collect::<Vec<u8>>();
    let fields = |plan: Option<&Schedule>| json!({ "local": plan.map(|plan| &plan.local), "sold": plan.map(|plan| &plan.sold), "on": plan.map(switches) });
    let columns = |plan: &Schedule| {
        let on = switches(plan).into_iter().map(f64::from).collect();
        let values = [case.price.clone(), case.demand.clone(), on, plan.local.clone(), plan.sold.clone()];
        ["price", "demand", "on", "local", "sold"].map(String::from).into_iter().zip(values).collect()
    };
    let failure = joint.as_ref().and_then(|joint| missing_plan(joint, case.probability, cause, safest.as_ref()));
    let results = Results { plans: comparison.json(fields, &RESERVOIRS), sweep: comparison.sweep.json(), failure };
    results.deliver(arguments, || comparison.text(&RESERVOIRS, columns), || Ok(page(model, &comparison, seed)))
}

fn levels(case: &HydroWind, plan: &Schedule) -> Vec<f64> {
    let step = |level: &mut f64, t: usize| {
        *level += case.reservoir.inflow[t] - (plan.local[t] + plan.sold[t]) / case.turbine.energy_per_water;
        Some(*level)
    };
    (0..case.price.len()).scan(case.reservoir.initial, step).collect()
}

fn page<'a>(model: &'a HydroWindModel, comparison: &'a Comparison<'a, Schedule>, seed: u64) -> Page<'a> {
    let (case, mut page) = (model.case(), Page::new("Hydro with wind"));
    let (periods, series) = (case.price.len(), |values: &[f64]| by_period(values.iter().copied()));
    comparison.open(&mut page, "meets the demand over the whole horizon", "wind", &RESERVOIRS);
    if let Some(joint) = comparison.joint().map(|plan| &plan.decisions) {
        let chart = Chart::new("The joint plan", "period", "energy").price(series(&case.price));
        page.heading("Production against price");
        page.chart(chart.steps("for the local demand", series(&joint.local)).steps("sold", series(&joint.sold)));
    }

    let winds: Vec<Vec<f64>> = model.scenarios(seed).take(paths_shown(periods)).collect();
    page.heading("Simulated supply against demand");
    page.paragraph(format!("Each plan's local energy is added to the same {} simulated winds.", winds.len()));
    for (name, plan) in comparison.decisions() {
        let path = |wind: &Vec<f64>| {
            let supply: Vec<f64> = wind.iter().zip(&plan.local).map(|(wind, local)| wind + local).collect();
            (
                series(&supply),
                supply.iter().zip(&case.demand).any(|(supply, demand)| *supply < demand - 1e-8 * demand.abs()),
            )
        };
        let chart = Chart::new(the_plan(name), "period", "energy").small().scenarios("holds", winds.iter().map(path));
        page.chart(chart.limit("demand", series(&case.demand)));
    }
    let chart =
        comparison.decisions().fold(Chart::new("The reservoir", "period", "level").small(), |chart, (name, plan)| {
            chart.line(name, series(&levels(case, plan)))
        });
    page.chart(
        [case.reservoir.min, case.reservoir.max]
            .into_iter()
            .fold(chart, |chart, limit| chart.limit("limits", series(&vec![limit; periods]))),
    );

    let rows = comparison.decisions().flat_map(move |(name, plan)| {
        levels(case, plan).into_iter().enumerate().map(move |(t, level)| {
            cells![
                name,
                t + 1,
                plan.on[t],
                plan.local[t],
                plan.sold[t],
                level,
                case.price[t],
                case.demand[t],
                case.wind.mean[t],
                case.wind.std[t]
            ]
        })
    });
    page.sheet(
        "schedule",
        &["plan", "period", "on", "local", "sold", "level", "price", "demand", "wind_mean", "wind_std"],
        rows,
    );
    comparison.close(&mut page, &RESERVOIRS);
    page
}
