//! A long solve for every method of every model.

#[path = "bundled.rs"]
mod bundled;
#[path = "../cascades/rivers.rs"]
mod rivers;

use bundled::bundled;
use models::cascade::CascadeModel;
use models::cascade_policy::PolicyModel;
use models::dynamic_release::{self, ReleaseModel};
use models::hydro_thermal::{self, FleetGenerator};
use models::hydro_wind::HydroWindModel;
use models::pumped_storage::{self, PumpedStorage, Storage};
use models::valley::{self, Strategy, ValleyGenerator, ValleyModel};
use models::{Correlation, Method, Model, Settings, Solved, Summary};
use rivers::River;
use std::error::Error;

/// A model that is built, and waits for its settings.
pub struct Job {
    pub name: String,
    pub solve: Box<dyn Fn(&Settings) -> Summary>,
}

fn job<M: Model<Method: Copy> + 'static>(name: String, model: M, method: M::Method) -> Job {
    let solve = move |settings: &Settings| model.plan(method, settings, &mut |_| {}).expect("a valid case").summary();
    Job { name, solve: Box::new(solve) }
}

/// At `times` the usual size. The methods whose work is all inside HiGHS are [`extensive_forms`].
pub fn all(times: usize) -> Result<Vec<Job>, Box<dyn Error>> {
    let mut jobs = Vec::new();
    let river = River::new(10, 168 * times).case();
    for method in [Method::Newton, Method::Veinott, Method::Level] {
        jobs.push(job(format!("cascade, {method:?}, 10 × {}", 168 * times), CascadeModel::new(&river)?, method));
    }
    let river = River::new(4, 52 * times).case();
    jobs.push(job(format!("cascade_policy, 4 × {}", 52 * times), PolicyModel::new(&river)?, ()));

    let mut wind = bundled::<HydroWindModel>("hydro_wind_168")?.case().clone();
    let series =
        [&mut wind.price, &mut wind.demand, &mut wind.wind.mean, &mut wind.wind.std, &mut wind.reservoir.inflow];
    series.into_iter().for_each(|series| *series = series.repeat(times));
    for (name, correlation) in
        [("AR(1)", Correlation::Ar1(0.85)), ("band", Correlation::Band(vec![0.8, 0.6, 0.4, 0.2]))]
    {
        wind.wind.correlation = correlation;
        jobs.push(job(format!("hydro_wind, {name}, {} h", 168 * times), HydroWindModel::new(&wind)?, Method::Newton));
    }

    let mut release = bundled::<ReleaseModel>("dynamic_release_ar1")?.case().clone();
    [&mut release.inflow.mean, &mut release.inflow.std].into_iter().for_each(|series| *series = series.repeat(times));
    let name = format!("dynamic_release, AR(1), {} stages", release.inflow.mean.len());
    jobs.push(job(name, ReleaseModel::new(&release)?, dynamic_release::Method::Recursion));

    let case = ValleyGenerator::builder().plants(10).scenarios(90 * times).variable_heads(true).build().generate()?;
    for (name, method) in
        [("conflicts", valley::Method::Conflicts), ("cuts", valley::Method::Projection(Strategy::default()))]
    {
        jobs.push(job(format!("valley, {name}, 10 × {}", 90 * times), ValleyModel::new(&case)?, method));
    }

    for method in [pumped_storage::Method::Recursion, pumped_storage::Method::Descent] {
        let scenarios = 131_072 * times;
        jobs.push(job(format!("pumped_storage, {method:?}, {scenarios} scenarios"), storage(scenarios)?, method));
    }
    jobs.push(fleet(10 * times, hydro_thermal::Method::Lagrangian)?);
    Ok(jobs)
}

#[allow(dead_code, reason = "the test of interrupts cannot count the work of HiGHS")]
pub fn extensive_forms(times: usize) -> Result<Vec<Job>, Box<dyn Error>> {
    let (scenarios, method) = (16_384 * times, pumped_storage::Method::Extensive);
    let storage = job(format!("pumped_storage, {method:?}, {scenarios} scenarios"), storage(scenarios)?, method);
    Ok(vec![storage, fleet(10 * times, hydro_thermal::Method::Extensive)?])
}

fn storage(scenarios: usize) -> Result<PumpedStorage, Box<dyn Error>> {
    Ok(PumpedStorage::generate(Storage::new(1000.0, 150.0, 150.0, 0.75).with_levels(500.0, 500.0), scenarios, None, 0)?)
}

fn fleet(scenarios: usize, method: hydro_thermal::Method) -> Result<Job, Box<dyn Error>> {
    let case = FleetGenerator::builder().units(100).hours(168).scenarios(scenarios).ramps(true).build().generate()?;
    Ok(job(format!("hydro_thermal, {method:?}, 100 units, {scenarios} scenarios"), case, method))
}
