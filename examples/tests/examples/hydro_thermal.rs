use crate::*;

const BUNDLED: &str = include_str!("../../cases/thermal_fleet.toml");

/// Checks every constraint and the cost from the files alone, with none of the model's code.
fn audit(case: &Value, units: &[Value], plan: &Value) {
    let parents: Vec<Option<usize>> =
        numbers(&case["tree"]["parent"]).iter().map(|&parent| (parent >= 0.0).then_some(parent as usize)).collect();
    let nodes = parents.len();
    let series = |key: &str, node: usize| case["tree"][key].as_f64().or(case["tree"][key][node].as_f64());
    let mut reach = vec![1.0; nodes];
    for node in 1..nodes {
        let siblings = parents.iter().filter(|parent| **parent == parents[node]).count();
        reach[node] = reach[parents[node].unwrap()] * series("probability", node).unwrap_or(1.0 / siblings as f64);
    }
    let (mut supply, mut spare, mut cost) = (vec![0.0; nodes], vec![0.0; nodes], 0.0);
    for unit in units {
        let [on, output] = ["on", "output"].map(|key| numbers(&plan[key][unit["name"].as_str().unwrap()]));
        let curve: Vec<[f64; 2]> = unit["piecewise_production"]
            .as_array()
            .unwrap()
            .iter()
            .map(|point| [number(&point["mw"]), number(&point["cost"])])
            .collect();
        let time =
            |what: &str, on: f64| number(&unit[format!("time_{}_{what}", if on == 1.0 { "up" } else { "down" })]);
        let mut states: Vec<(f64, f64)> = Vec::new();
        for node in 0..nodes {
            let at_first = number(&unit["unit_on_t0"]);
            let (was_on, since) =
                parents[node].map_or_else(|| (at_first, time("t0", at_first)), |parent| states[parent]);
            assert!(on[node] == was_on || since >= time("minimum", was_on));
            states.push((on[node], if on[node] == was_on { since + 1.0 } else { 1.0 }));
            if on[node] == 0.0 {
                assert!(output[node] == 0.0 && unit["must_run"] != 1);
                continue;
            }
            assert!((curve[0][0]..=curve[curve.len() - 1][0]).contains(&output[node]));
            let chord = |ends: &[[f64; 2]]| {
                ends[0][1] + (ends[1][1] - ends[0][1]) * (output[node] - ends[0][0]) / (ends[1][0] - ends[0][0])
            };
            let starts = unit["startup"].as_array().unwrap();
            let start = starts.iter().rfind(|start| number(&start["lag"]) <= since).unwrap_or(&starts[0]);
            cost += reach[node]
                * (curve.windows(2).map(chord).fold(curve[0][1], f64::max) + (1.0 - was_on) * number(&start["cost"]));
            supply[node] += output[node];
            spare[node] += curve[curve.len() - 1][0] - output[node];
        }
    }
    for plant in case["storage"].as_array().unwrap() {
        let [generate, pump] = ["generate", "pump"].map(|key| numbers(&plan[key][plant["name"].as_str().unwrap()]));
        let within = |value: f64, key: &str| (-1e-6..number(&plant[key]) + 1e-6).contains(&value);
        let mut levels: Vec<f64> = Vec::new();
        for node in 0..nodes {
            let before = parents[node].map_or(number(&plant["initial"]), |parent| levels[parent]);
            levels.push(before - generate[node] + number(&plant["efficiency"]) * pump[node]);
            assert!(
                within(generate[node], "generate_max")
                    && within(pump[node], "pump_max")
                    && within(levels[node], "capacity")
            );
            assert!(parents.contains(&Some(node)) || (levels[node] - number(&plant["final"])).abs() < 1e-6);
            supply[node] += generate[node] - pump[node];
        }
    }
    for node in 0..nodes {
        assert!(
            (supply[node] - series("demand", node).unwrap()).abs() < 1e-6
                && spare[node] > series("reserve", node).unwrap() - 1e-6
        );
    }
    assert_near(&plan["objective"], cost, 1e-9 * cost);
    assert_eq!(numbers(&plan["price"]).len(), nodes);
}

#[test]
fn the_bundled_fleet_passes_an_audit_by_both_methods_on_any_threads() {
    let case: Value = toml::from_str(BUNDLED).unwrap();
    let solve = |arguments: &[&str]| run_on("hydro_thermal", BUNDLED, arguments).plans()["commitment"].take();
    let (relaxed, exact) = (solve(&["--threads", "1"]), solve(&["--method", "extensive", "--time-limit", "3600"]));
    [&relaxed, &exact].iter().for_each(|plan| audit(&case, case["unit"].as_array().unwrap(), plan));
    assert!(exact["status"] == "optimal" && number(&relaxed["bound"]) <= number(&exact["objective"]));
    assert_near(&relaxed["objective"], number(&exact["bound"]), 2e-3 * number(&exact["bound"]));
    assert_eq!(relaxed["output"], solve(&["--threads", "3"])["output"]);
}

#[test]
fn bad_and_infeasible_cases() {
    let result = run_on("hydro_thermal", &edit(BUNDLED, "reserve = 60", "reserve = 1000"), &[]);
    assert!(result.json(3)["plans"]["commitment"]["status"] == "infeasible" && result.stderr.contains("shortfall is"));
    run_on("hydro_thermal", &edit(BUNDLED, "mw = 360", "mw = 300"), &[])
        .assert_refused(&["line 5", "\"Lignite A\" is not convex"]);
    run_on("hydro_thermal", &edit(BUNDLED, "unit_on_t0 = 1", "unit_on_t0 = 2"), &[])
        .assert_refused(&["unit[0].unit_on_t0"]);
    run_on("hydro_thermal", "fleet = 'absent.json'", &[]).assert_refused(&["absent.json", "cannot be read"]);
}

#[test]
#[ignore = "needs PENSTOCK_REFERENCE"]
fn a_real_fleet_is_within_a_fifth_of_a_percent_of_highs() {
    for (file, bound, optimum) in [
        ("cases/hydro_thermal_1.toml", 4_561_616.0, 4_561_700.0),
        ("cases/hydro_thermal_16.toml", 4_575_497.0, 4_575_939.0),
    ] {
        let case: Value = toml::from_str(&reference(file)).unwrap();
        let fleet: Value =
            serde_json::from_str(&reference(&format!("cases/{}", case["fleet"].as_str().unwrap()))).unwrap();
        let result = run("hydro_thermal", &[reference_path(file).to_str().unwrap(), "--json"]);
        let plan = &result.plans()["commitment"];
        audit(&case, &fleet["thermal_generators"].as_object().unwrap().values().cloned().collect::<Vec<_>>(), plan);
        assert!((bound..=1.002 * optimum).contains(&number(&plan["objective"])) && number(&plan["bound"]) <= optimum);
        assert_eq!(result.stderr.matches("ramp limits and renewable units are not modelled").count(), 1);
    }
}
