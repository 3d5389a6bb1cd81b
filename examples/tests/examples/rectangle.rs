use crate::*;

#[test]
fn a_bad_problem_does_not_stop_the_others() {
    let file = r#"[
        {"name": "reversed", "mean": [0], "covariance": [[1]], "lower": [1], "upper": [0]},
        {"name": "text", "mean": ["0"], "covariance": [[1]], "lower": [0], "upper": [1]},
        {"name": "half", "mean": [3], "covariance": [[4]], "lower": [null], "upper": [3], "note": "ignored"}
    ]"#;
    let results = run_on("rectangle", file, &["--gradient"]).json(2);
    assert_eq!(results[0]["failure"], "lower limit above upper limit at index 0");
    assert!(results[1]["failure"].as_str().unwrap().starts_with("`mean` at index 0"));
    assert_near(&results[2]["value"], 0.5, 1e-15);
    assert_near(&results[2]["d_upper"][0], 0.5 / std::f64::consts::TAU.sqrt(), 1e-15);
    run_on("rectangle", "{}", &[]).assert_refused(&["not a JSON array"]);
}

#[test]
fn the_bundled_problems_have_their_closed_forms() {
    let file = include_str!("../../cases/rectangles.json");
    let problems: Vec<Value> = serde_json::from_str(file).unwrap();
    let results = run_on("rectangle", file, &["--abs-tol", "0", "--rel-tol", "1e-4"]).json(0);
    for (index, problem) in problems.iter().enumerate() {
        assert_near(&results[index]["value"], number(&problem["exact"]), 2e-4 * number(&problem["exact"]));
    }
}

#[test]
#[ignore = "needs PENSTOCK_REFERENCE"]
fn the_known_values() {
    let file = reference("probability/known.json");
    let problems: Vec<Value> = serde_json::from_str(&file).unwrap();
    let results = run_on("rectangle", &file, &["--abs-tol", "0", "--rel-tol", "1e-3", "--gradient"]).json(2);
    for (problem, result) in problems.iter().zip(results.as_array().unwrap()) {
        if let Some(cause) = problem["expected_error"].as_str() {
            assert!(result["failure"].as_str().unwrap().contains(cause), "{result}");
            continue;
        }
        let right = number(&problem["expected"]);
        assert_near(&result["value"], right, problem["within"].as_f64().unwrap_or(1e-3 * right));
        if let Some(right) = problem["expected_log"].as_f64() {
            assert_near(&result["log_value"], right, 1e-3);
        }
        for side in ["d_lower", "d_upper"] {
            for (index, right) in problem[format!("expected_{side}")].as_array().into_iter().flatten().enumerate() {
                assert_near(&result[side][index], number(right), 1e-9);
            }
        }
    }
}
