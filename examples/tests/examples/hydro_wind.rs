use crate::*;

const TWO_DAYS: &str = include_str!("../../cases/hydro_wind_48.toml");

#[test]
fn the_bundled_case_has_its_right_values() {
    let plans = run("hydro_wind", &["--json"]).plans();
    assert_near(&plans["expected_value"]["objective"], 51_810.511_6, 1e-3);
    assert_near(&plans["expected_value"]["probability"], 0.027, 1e-3);
    assert_near(&plans["individual"]["objective"], 39_469.284_5, 1e-3);
    assert_near(&plans["individual"]["probability"], 0.344, 1e-3);
    assert_joint(&plans["joint"], 17_934.45, 0.01, 1e-4);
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
    // An independent branch-and-bound found a plan that earns this.
    assert!(number(&plans["joint"]["bound"]) >= 43_704.0);
    assert_joint(&plans["joint"], number(&plans["joint"]["objective"]), 0.0, 0.01);
}

#[test]
fn a_banded_correlation_is_proven_and_holds_in_simulation() {
    let banded = edit(TWO_DAYS, "ar1 = 0.85", "band = [0.8, 0.6, 0.4, 0.2]");
    let joint = run_on("hydro_wind", &banded, &["--gap", "0.005", "--time-limit", "3600", "--scenarios", "400000"])
        .plans()["joint"]
        .take();
    assert_joint(&joint, number(&joint["objective"]), 0.0, 0.005);
    assert_near(&joint["probability"], 1.0 - number(&joint["simulation"]["violating"]) / 4e5, 2e-3);
}
