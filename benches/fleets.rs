//! The files of pglib-uc by the Lagrangian method, beside HiGHS on the extensive form.
//!
//! The method runs for a fixed time, and notes when it came within a share of the best known cost. HiGHS then gets three
//! and ten times as long for the same. `PENSTOCK_REFERENCE` names the folder that has `data/pglib_uc`.

use models::hydro_thermal::{HydroThermal, Method};
use models::{Model, Settings, Solved};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The name, the published best cost if there is one, the share that counts as reached, and the seconds.
const FILES: [(&str, Option<f64>, f64, u64); 8] = [
    ("2020-01-27", Some(1_230_475.37), 0.003, 20),
    ("2020-04-03", None, 0.003, 20),
    ("2020-07-06", Some(3_729_194.92), 0.003, 20),
    ("2020-12-23", None, 0.003, 20),
    ("2014-09-01_reserves_3", Some(48_407.91), 0.001, 20),
    ("Scenario400_reserves_1", None, 0.001, 20),
    ("2015-01-01_hw", None, 0.001, 40),
    ("2015-04-01_lw", Some(57_001_082.95), 0.001, 40),
];
const MULTIPLES: [u32; 2] = [3, 10];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::var_os("PENSTOCK_REFERENCE").ok_or("set PENSTOCK_REFERENCE")?);
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    println!("file | cost | bound | seconds | above the best | reached after | HiGHS above the best");
    for (name, published, share, seconds) in FILES {
        if !wanted.is_empty() && !wanted.iter().any(|part| name.contains(part)) {
            continue;
        }
        let case = cases::read::<HydroThermal>(folder.join(format!("data/pglib_uc/{name}.json")))?.model;
        let (start, mut costs) = (Instant::now(), Vec::new());
        let settings = Settings::default().with_time_limit(Duration::from_secs(seconds));
        let ours = case
            .plan(Method::Lagrangian, &settings, &mut |step| {
                costs.extend(step.best.map(|cost| (start.elapsed(), cost)))
            })?
            .summary();
        let (cost, bound) = ours.objective.zip(ours.bound).ok_or("no plan")?;
        let excess = |other: f64| other / published.unwrap_or(cost) - 1.0;
        let reached = costs.iter().find(|step| excess(step.1) <= share).map(|step| step.0);
        print!(
            "{name} | {cost:.2} | {bound:.2} | {:.1} | {:.3} % | {reached:.1?} |",
            ours.seconds,
            100.0 * excess(cost)
        );

        for multiple in MULTIPLES {
            let settings = Settings::default().with_time_limit(multiple * reached.unwrap_or(start.elapsed()));
            let peer = case.plan(Method::Extensive, &settings, &mut |_| {})?.summary();
            let above = peer.objective.map_or("no plan".into(), |cost| format!("{:.3} %", 100.0 * excess(cost)));
            print!(" {above} after {:.1} s;", peer.seconds);
            if peer.objective.is_some_and(|cost| excess(cost) <= share) {
                break;
            }
        }
        println!();
    }
    Ok(())
}
