use crate::*;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;

const TWO_DAYS: &str = include_str!("../../cases/hydro_wind_48.toml");
/// Its best joint plan, by an independent solver.
const TWO_DAYS_OPTIMUM: f64 = 17_934.45;

/// Follows a schedule with nothing but the case file, and checks its limits, its profit, and its
/// probability in simulated winds. `standardised` turns independent standard normal numbers, of
/// which there are enough, into the wind's deviations from its mean.
fn assert_replays(case: &str, plan: &Value, standardised: fn(&[f64]) -> Vec<f64>) {
    const WINDS: u32 = 200_000;
    let case = serde_json::to_value(toml::from_str::<toml::Table>(case).unwrap()).unwrap();
    let (turbine, reservoir) = (|key| number(&case["turbine"][key]), |key| number(&case["reservoir"][key]));
    let [price, demand, local, sold] = [&case["price"], &case["demand"], &plan["local"], &plan["sold"]].map(numbers);
    let (mut level, mut profit) = (reservoir("initial"), 0.0);
    for (period, price) in price.iter().enumerate() {
        let output = local[period] + sold[period];
        assert!(local[period].min(sold[period]) >= -1e-6, "{period}");
        assert!(output == 0.0 || (turbine("min") - 1e-6..turbine("max") + 1e-6).contains(&output), "{period}");
        level += reservoir("inflow") - output / turbine("energy_per_water");
        assert!((reservoir("min") - 1e-5..reservoir("max") + 1e-5).contains(&level), "{period}");
        profit += price * sold[period];
    }
    assert!(level >= reservoir("final_min") - 1e-5, "{level}");
    assert_near(&plan["objective"], profit, 1e-6 * profit);

    let (mean, std) = (number(&case["wind"]["mean"]), number(&case["wind"]["std"]));
    let mut random = Pcg64::seed_from_u64(0);
    let holds = |_: &u32| {
        let noise: Vec<f64> = StandardNormal.sample_iter(&mut random).take(demand.len() + 4).collect();
        let deviations = standardised(&noise);
        (0..demand.len()).all(|period| local[period] + mean + std * deviations[period] >= demand[period])
    };
    // Four standard errors. A plan that was safer than asked would have left profit unused.
    let held = (0..WINDS).filter(holds).count() as f64 / f64::from(WINDS);
    assert!((held - 0.9).abs() < 2.7e-3, "{held}");
}

/// The correlation 0.85 to the power of the lag.
fn autoregressive(noise: &[f64]) -> Vec<f64> {
    let mut series = vec![noise[0]];
    for noise in &noise[1..] {
        series.push(0.85 * series[series.len() - 1] + f64::sqrt(1.0 - 0.85 * 0.85) * noise);
    }
    series
}

/// Sums of five neighbours have the correlations 0.8, 0.6, 0.4 and 0.2.
fn moving_average(noise: &[f64]) -> Vec<f64> {
    noise.windows(5).map(|window| window.iter().sum::<f64>() / f64::sqrt(5.0)).collect()
}

#[test]
fn the_bundled_case_has_its_right_values() {
    let plans = run("hydro_wind", &["--json"]).plans();
    assert_near(&plans["expected_value"]["objective"], 51_810.511_6, 1e-3);
    assert_near(&plans["expected_value"]["probability"], 0.027, 1e-3);
    assert_near(&plans["individual"]["objective"], 39_469.284_5, 1e-3);
    assert_near(&plans["individual"]["probability"], 0.344, 1e-3);
    assert_joint(&plans["joint"], TWO_DAYS_OPTIMUM, 0.01, 1e-4);
    assert_replays(TWO_DAYS, &plans["joint"], autoregressive);
    assert!(["local", "sold", "on"].iter().all(|key| numbers(&plans["joint"][key]).len() == 48));
}

#[test]
fn without_a_least_output_the_plan_is_the_relaxation() {
    assert_joint(
        &run_on("hydro_wind", &edit(TWO_DAYS, "min = 12.0", "min = 0"), &[]).plans()["joint"],
        18_434.15,
        0.01,
        1e-4,
    );
}

#[test]
fn an_infeasible_case_names_its_cause() {
    let result = run_on("hydro_wind", &edit(TWO_DAYS, "max = 48", "max = 24"), &[]);
    let plans = &result.json(3)["plans"];
    assert!(plans["joint"]["status"] == "infeasible" && number(&plans["max_probability"]["probability"]) < 0.9);
    assert!(
        result.stderr.contains("turbine size") && result.stderr.contains("highest probability"),
        "{}",
        result.stderr
    );
}

#[test]
fn bad_input_names_the_key() {
    run_on("hydro_wind", &edit(TWO_DAYS, "min = 12.0", "min = 50"), &[])
        .assert_refused(&["`turbine.min` must not be above"]);
    run_on("hydro_wind", &edit(TWO_DAYS, "per_water = 0.8", "per_water = 0"), &[])
        .assert_refused(&["must be positive"]);
    run_on("hydro_wind", &edit(TWO_DAYS, "[wind]", "[wnd]"), &[]).assert_refused(&["nearest known key is `wind`"]);
}

#[test]
#[ignore = "needs PENSTOCK_REFERENCE"]
fn german_prices_load_and_wind() {
    let plans = run_on("hydro_wind", &reference("cases/hydro_wind_germany.toml"), &[]).plans();
    assert_near(&plans["expected_value"]["objective"], 43_492.520_1, 1e-3);
    assert_near(&plans["individual"]["objective"], 32_202.275_8, 1e-3);
    assert_joint(&plans["joint"], 21_817.82, 0.01, 1e-4);
}

#[test]
fn a_week_is_proven_within_one_percent() {
    let week = include_str!("../../cases/hydro_wind_168.toml");
    let plans = run_on("hydro_wind", week, &["--gap", "0.01", "--time-limit", "3600"]).plans();
    assert_near(&plans["expected_value"]["objective"], 200_415.84, 0.01);
    assert_near(&plans["individual"]["objective"], 158_454.74, 0.01);
    // An independent branch-and-bound ended with a plan and a bound at these values.
    let (least, most) = (43_704.0, 49_609.0);
    assert_joint(&plans["joint"], 0.5 * (least + most), 0.5 * (most - least), 0.01);
    assert_replays(week, &plans["joint"], autoregressive);
}

#[test]
fn a_banded_correlation_is_proven_and_holds_in_simulation() {
    let banded = edit(TWO_DAYS, "ar1 = 0.85", "band = [0.8, 0.6, 0.4, 0.2]");
    let joint = run_on("hydro_wind", &banded, &["--gap", "0.005", "--time-limit", "3600", "--scenarios", "400000"])
        .plans()["joint"]
        .take();
    // No correlation is above that of the bundled wind, so by Slepian's inequality no plan is safer
    // than it is there. That bounds the optimum from above; the replay shows that the profit is earned.
    assert_joint(&joint, 0.5 * TWO_DAYS_OPTIMUM, 0.5 * TWO_DAYS_OPTIMUM, 0.005);
    assert_replays(&banded, &joint, moving_average);
    assert_near(&joint["probability"], 1.0 - number(&joint["simulation"]["violating"]) / 4e5, 2e-3);
}

#[test]
fn a_banded_week_gets_a_bound_that_no_seed_passes() {
    let week = edit(include_str!("../../cases/hydro_wind_168.toml"), "ar1 = 0.85", "band = [0.8, 0.6, 0.4, 0.2]");
    let runs = ["1", "2"].map(|seed| {
        let arguments = ["--plans", "joint", "--gap", "0.04", "--time-limit", "3600", "--seed", seed];
        run_on("hydro_wind", &week, &arguments).plans()["joint"].take()
    });
    for joint in &runs {
        assert_eq!(joint["status"], "optimal");
        assert_replays(&week, joint, moving_average);
        // A long search found a plan of that profit, which holds in simulation.
        let best = runs.iter().map(|run| number(&run["objective"])).fold(37_400.0, f64::max);
        assert!(number(&joint["bound"]) >= best, "{}", joint["bound"]);
    }
}
