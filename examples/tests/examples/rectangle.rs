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

#[test]
fn a_rounded_matrix_is_repaired_on_request_and_says_how_far() {
    let file = r#"[{"name": "sum", "mean": [0, 0, 0], "covariance": [[1, 0, 0.7072], [0, 1, 0.7072], [0.7072, 0.7072, 1]],
                    "lower": [0, 0, 0], "upper": [null, null, null]},
                   {"name": "valid", "mean": [0], "covariance": [[1]], "lower": [0], "upper": [null]}]"#;
    assert!(run_on("rectangle", file, &[]).json(2)[0]["failure"].as_str().unwrap().contains("--repair"));
    let results = run_on("rectangle", file, &["--repair"]).json(0);
    assert_near(&results[0]["value"], 0.25, 1e-4);
    assert_near(&results[0]["repair"]["largest_change"], 7e-5, 3e-5);
    assert!(results[1].get("repair").is_none());
}

#[test]
fn students_law_p_values_and_the_errors_of_derivatives() {
    let file = r#"[{"name": "cauchy", "mean": [0], "covariance": [[1]], "lower": [null], "upper": [1], "dof": 1},
                   {"name": "far", "mean": [0], "covariance": [[1]], "lower": [null], "upper": [10], "dof": null},
                   {"name": "text", "mean": [0], "covariance": [[1]], "lower": [0], "upper": [1], "dof": "3"},
                   {"name": "none", "mean": [0], "covariance": [[1]], "lower": [0], "upper": [1], "dof": 0}]"#;
    let results = run_on("rectangle", file, &["--gradient", "--abs-tol", "0", "--complement-tol", "1e-9"]).json(2);
    assert_near(&results[0]["value"], 0.75, 1e-9);
    assert_near(&results[0]["d_upper"][0], 1.0 / std::f64::consts::TAU, number(&results[0]["d_upper_error"][0]));
    assert_near(&results[1]["complement"], 7.619853024160527e-24, number(&results[1]["complement_error"]));
    assert!(results[1]["tolerance_met"] == true && number(&results[1]["complement_error"]) < 1e-32);
    assert!(results[2]["failure"].as_str().unwrap().starts_with("`dof`"));
    assert!(results[3]["failure"].as_str().unwrap().contains("degrees of freedom"));
}
