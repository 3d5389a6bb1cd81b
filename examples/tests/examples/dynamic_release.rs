use crate::*;

const PAPER: &str = include_str!("../../cases/dynamic_release_paper.toml");

#[test]
fn the_two_stages_of_the_paper() {
    let plans = run("dynamic_release", &["--json"]).plans();
    assert_joint(&plans["dynamic"], 11.833, 5e-4, 1e-4);
    assert_near(&plans["dynamic"]["first_release"], 0.105, 2e-3);
    assert_near(&plans["static"]["objective"], 10.90, 5e-3);
    assert_near(&plans["static"]["release"][0], 0.268, 1e-3);
    let policy = numbers(&plans["dynamic"]["policy"][0]);
    assert!(
        policy.len() == 160 && policy.windows(2).all(|pair| (0.0..0.06).contains(&(pair[1] - pair[0]))),
        "{policy:?}"
    );
}

#[test]
fn a_year_of_weeks() {
    let plans = run_on("dynamic_release", include_str!("../../cases/dynamic_release_52.toml"), &[]).plans();
    assert_joint(&plans["dynamic"], 285.69, 0.02, 1e-4);
    assert_eq!(plans["static"]["status"], "infeasible");
}

#[test]
fn the_studies_of_the_paper() {
    let study = |name| run("dynamic_release", &["--json", "--study", name, "--scenarios", "10"]).plans();
    let profits: Vec<f64> =
        study("probability").as_object().unwrap().values().filter_map(|plan| plan["objective"].as_f64()).collect();
    assert!(profits.len() >= 7 && profits.is_sorted_by(|a, b| a * 1.0001 >= *b), "{profits:?}");
    let safest = study("initial-level");
    assert!(number(&safest["initial=2"]["probability"]) > number(&safest["initial=1"]["probability"]) + 0.2);
    assert_eq!(numbers(&study("correlation")["ar1=0.9"]["policy"][0][22]).len(), 160);
}

#[test]
fn doubtful_policies_come_with_a_warning() {
    let warning = |from, to| run_on("dynamic_release", &edit(PAPER, from, to), &[]).stderr;
    assert_eq!(warning("cells = 160", "cells = 160"), "");
    assert!(warning("cells = 160", "cells = 2").contains("use more `cells`"));
    assert!(warning("release_max = 3", "release_max = 10").contains("sure to fail"));
}

#[test]
fn unreachable_and_bad_cases() {
    let result = run_on("dynamic_release", &edit(PAPER, "probability = 0.9", "probability = 0.999"), &[]);
    assert!(
        result.json(3)["plans"]["dynamic"]["status"] == "infeasible" && result.stderr.contains("probability is 0.9"),
        "{}",
        result.stderr
    );
    let result = run_on("dynamic_release", &edit(PAPER, "release_max = 3", "release_max = 0.5"), &[]);
    assert_eq!(result.json(3)["plans"]["max_probability"]["status"], "infeasible");
    assert!(result.stderr.contains("`release_max` of 0.5"), "{}", result.stderr);
    run_on("dynamic_release", &edit(PAPER, "std = 0.3", "std = 0"), &[])
        .assert_refused(&["`inflow.std` must be positive"]);
    run_on("dynamic_release", &edit(PAPER, "cells = 160", "cells = 1e9"), &[]).assert_refused(&["line 3", "GB"]);
}
