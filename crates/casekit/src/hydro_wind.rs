//! Hydro-wind case files and their plans.

use crate::document::Document;
use crate::report::{Report, missing_plan};
use crate::{Arguments, Failure};
use models::hydro_wind::{HydroWind, HydroWindModel, Reservoir, Schedule, Turbine};
use models::{Outcome, Status};
use serde_json::json;

/// Reads and checks the case that the arguments name, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments, bundled: &str) -> Result<HydroWindModel, Failure> {
    arguments.read_case(bundled, read)
}

fn read(document: &Document<'_>) -> Result<HydroWindModel, Failure> {
    let root = document.root().table(&["periods", "probability", "price", "demand", "wind", "turbine", "reservoir"])?;
    let periods = root.get("periods")?.periods()?;
    let turbine = root.get("turbine")?.table(&["min", "max", "energy_per_water"])?;
    let reservoir = root.get("reservoir")?.table(&["min", "max", "initial", "final_min", "inflow"])?;
    let level = |key| reservoir.get(key)?.number();
    let case = HydroWind::new(
        root.get("probability")?.number()?,
        root.get("price")?.series(periods)?,
        root.get("demand")?.series(periods)?,
        root.get("wind")?.process(periods)?,
        Turbine::new(
            turbine.get("min")?.number()?,
            turbine.get("max")?.number()?,
            turbine.get("energy_per_water")?.number()?,
        ),
        Reservoir::new(level("min")?, level("max")?, level("initial")?, reservoir.get("inflow")?.series(periods)?)
            .with_final_min(level("final_min")?),
    );
    HydroWindModel::new(&case).map_err(|error| document.locate(error))
}

/// Simulates and prints the expected-value, individual and joint plans. If the last is infeasible,
/// it also finds the cause and the safest plan.
///
/// # Errors
/// After printing, if there is no joint plan.
pub fn show(arguments: &Arguments, model: &HydroWindModel, plans: &[Outcome<Schedule>; 3]) -> Result<(), Failure> {
    let unreachable = matches!(plans[2].status, Status::Infeasible | Status::Undecided);
    let diagnosis =
        unreachable.then(|| model.diagnose(&arguments.settings().with_gap(arguments.gap.max(1e-3)))).transpose()?;
    let (cause, safest) = diagnosis.as_ref().map(|diagnosis| (diagnosis.cause.to_string(), &diagnosis.safest)).unzip();
    let named: Vec<_> = ["expected_value", "individual", "joint", "max_probability"]
        .into_iter()
        .zip(plans.iter().chain(safest))
        .collect();
    let report =
        Report::new(&named, |schedule| model.simulate(schedule, arguments.options.scenarios as usize, arguments.seed))?;
    let failure = missing_plan(&plans[2], model.case().probability, cause, safest);

    let switches = |schedule: &Schedule| schedule.on.iter().map(|&on| u8::from(on)).collect::<Vec<u8>>();
    let fields = |plan: Option<&Schedule>| json!({ "local": plan.map(|plan| &plan.local), "sold": plan.map(|plan| &plan.sold), "on": plan.map(switches) });
    let columns = |plan: &Schedule| {
        let (case, on) = (model.case(), switches(plan).into_iter().map(f64::from).collect());
        let values = [case.price.clone(), case.demand.clone(), on, plan.local.clone(), plan.sold.clone()];
        ["price", "demand", "on", "local", "sold"].map(String::from).into_iter().zip(values).collect()
    };
    report.print(arguments, failure.as_ref(), fields, columns)?;
    failure.map_or(Ok(()), Err)
}
