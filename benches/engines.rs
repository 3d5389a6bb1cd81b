//! The general engines of `cutgen`, each beside another method on the same case.
//!
//! A word as the argument picks the rows that have it. `RAYON_NUM_THREADS` sets the threads.

#[path = "limits/bundled.rs"]
mod bundled;

use bundled::bundled;
use models::cascade::CascadeModel;
use models::hydro_wind::HydroWindModel;
use models::valley::{self, Cuts, Strategy, ValleyGenerator, ValleyModel};
use models::{Correlation, Method, Model, Settings, Solved};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use std::error::Error;
use std::time::Duration;

type Done = Result<(), Box<dyn Error>>;

fn main() -> Done {
    println!("| case | method | objective | bound | gap | seconds |\n|---|---|---|---|---|---|");
    let cascade: CascadeModel = bundled("cascade_paper")?;
    let methods = [("level", Method::Level), ("veinott", Method::Veinott), ("newton", Method::Newton)];
    compare("cascade_paper", &cascade, &methods, 1e-3, 20)?;

    let cuts = |cuts| valley::Method::Projection(Strategy::default().with_cuts(cuts));
    let conflicts = ("conflicts", valley::Method::Conflicts);
    let methods = [conflicts, ("star", cuts(Cuts::Star)), ("lifted", cuts(Cuts::Lifted)), ("big-m", cuts(Cuts::BigM))];
    let mut case = bundled::<ValleyModel>("valley_10x90")?.case().clone();
    compare("valley_10x90", &ValleyModel::new(&case)?, &methods, 1e-4, 60)?;
    case.plants.iter_mut().for_each(|plant| plant.power.level = None);
    compare("valley with variable heads", &ValleyModel::new(&case)?, &methods[..2], 1e-3, 60)?;
    let case = ValleyGenerator::builder().plants(10).scenarios(900).build().generate()?;
    compare("valley of 900 noisy scenarios", &ValleyModel::new(&case)?, &methods[..2], 1e-3, 60)?;

    let mut week = bundled::<HydroWindModel>("hydro_wind_168")?.case().clone();
    let methods = [("newton", Method::Newton), ("veinott", Method::Veinott)];
    compare("wind, AR(1)", &HydroWindModel::new(&week)?, &methods, 1e-4, 60)?;
    week.wind.correlation = Correlation::Band(vec![0.8, 0.6, 0.4, 0.2]);
    compare("wind, band", &HydroWindModel::new(&week)?, &methods, 1e-2, 60)?;
    week.wind.correlation = fitted(week.price.len());
    compare("wind, fitted", &HydroWindModel::new(&week)?, &methods, 1e-2, 60)
}

fn compare<M: Model<Method: Copy>>(
    case: &str,
    model: &M,
    methods: &[(&str, M::Method)],
    gap: f64,
    seconds: u64,
) -> Done {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let settings = Settings::default().with_gap(gap).with_time_limit(Duration::from_secs(seconds));
    for &(name, method) in methods.iter().filter(|(name, _)| format!("{case} | {name}").contains(&wanted)) {
        let found = model.plan(method, &settings, &mut |_| {})?.summary();
        let [objective, bound] =
            [found.objective, found.bound].map(|it| it.map_or("none".into(), |it| format!("{it:.1}")));
        let gap = found.objective.zip(found.bound).map(|(objective, bound)| 100.0 * (bound / objective - 1.0));
        let gap = gap.map_or("none".into(), |gap| format!("{gap:.3} %"));
        println!("| {case} | {name} | {objective} | {bound} | {gap} | {:.2} |", found.seconds);
    }
    Ok(())
}

/// The sample autocorrelation of a year of invented hours, with all its noise at the long lags.
fn fitted(periods: usize) -> Correlation {
    const HOURS: usize = 8760;
    const WEIGHTS: [f64; 2] = [1.1, -0.22];
    let (mut random, mut record) = (Pcg64::seed_from_u64(0), vec![0.0; HOURS]);
    for hour in 2..HOURS {
        let noise: f64 = random.sample(StandardNormal);
        record[hour] = WEIGHTS[0] * record[hour - 1] + WEIGHTS[1] * record[hour - 2] + noise;
    }
    let at_lag = |lag: usize| record.iter().zip(&record[lag..]).map(|(a, b)| a * b).sum::<f64>();
    let by_lag: Vec<f64> = (0..periods).map(|lag| at_lag(lag) / at_lag(0)).collect();
    Correlation::Matrix((0..periods).map(|i| (0..periods).map(|j| by_lag[i.abs_diff(j)]).collect()).collect())
}
