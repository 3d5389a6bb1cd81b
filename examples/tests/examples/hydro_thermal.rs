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
    let solve = |arguments: &[&str]| {
        run_on("hydro_thermal", BUNDLED, &[arguments, &["--time-limit", "3600"]].concat()).plans()["commitment"].take()
    };
    let (relaxed, exact) = (solve(&["--threads", "1"]), solve(&["--method", "extensive"]));
    [&relaxed, &exact].iter().for_each(|plan| audit(&case, case["unit"].as_array().unwrap(), plan));
    assert!(exact["status"] == "optimal" && number(&relaxed["bound"]) <= number(&exact["objective"]));
    assert_eq!(relaxed["status"], "optimal");
    assert_near(&relaxed["objective"], number(&exact["objective"]), 1e-4 * number(&exact["bound"]));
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
        let result = run("hydro_thermal", &[reference_path(file).to_str().unwrap(), "--json", "--gap", "0.002"]);
        let plan = &result.plans()["commitment"];
        audit(&case, &fleet["thermal_generators"].as_object().unwrap().values().cloned().collect::<Vec<_>>(), plan);
        assert!((bound..=1.002 * optimum).contains(&number(&plan["objective"])) && number(&plan["bound"]) <= optimum);
        assert_eq!(result.stderr.matches("ramp limits and renewable units are not modelled").count(), 1);
    }
}

const PGLIB: &str = r#"{
  "time_periods": 3, "demand": [70, 130, 60], "reserves": [5, 5, 5],
  "thermal_generators": {
    "slow": {
      "must_run": 0, "unit_on_t0": 1, "time_up_t0": 9, "time_down_t0": 0, "time_up_minimum": 2, "time_down_minimum": 2,
      "power_output_minimum": 40, "power_output_maximum": 100, "power_output_t0": 50, "startup": [{"lag": 2, "cost": 900}],
      "ramp_up_limit": 25, "ramp_down_limit": 40, "ramp_startup_limit": 40, "ramp_shutdown_limit": 40,
      "piecewise_production": [{"mw": 40, "cost": 400}, {"mw": 100, "cost": 1000}]
    }
  },
  "renewable_generators": {"wind": {"power_output_minimum": [0, 0, 0], "power_output_maximum": [30, 50, 30]}}
}"#;

#[test]
fn a_pglib_file_is_solved_as_it_is_and_by_the_keys_of_a_case() {
    let folder = Folder::new();
    let file = folder.write("day.json", PGLIB);
    let case = |keys: &str| {
        folder.write("case.toml", format!("fleet = 'day.json'\n{keys}\n[tree]\ndemand = [70, 130, 60]\nreserve = 5"))
    };
    for path in [file.clone(), case("ramps = true\nrenewables = true")] {
        // The unit must reach 85 with its reserve, so it begins at 60 and the wind is curtailed.
        let result = run("hydro_thermal", &[&path, "--json"]);
        let plan = &result.plans()["commitment"];
        assert!(plan["status"] == "optimal" && !result.stderr.contains("warning"));
        assert_near(&plan["objective"], 1800.0, 1e-6);
        (0..3).for_each(|node| assert_near(&plan["renewable_output"]["wind"][node], [10.0, 50.0, 20.0][node], 1e-6));
    }
    let result = run("hydro_thermal", &[&case("renewables = true"), "--json"]);
    assert_near(&result.plans()["commitment"]["objective"], 1600.0, 1e-6);
    assert!(result.stderr.contains("ramp limits are not modelled without `ramps = true`"));
    let result = run("hydro_thermal", &[&case("ramps = false\nunserved_demand_price = 500")]);
    assert!(result.stdout.contains("The demand is short at 1 of 3 nodes, first at node 1 by 35"), "{}", result.stdout);

    for (from, to, words) in [
        ("\"power_output_maximum\": 100", "\"power_output_maximum\": 90", "`piecewise_production` has its end at 100"),
        ("\"ramp_startup_limit\": 40", "\"ramp_startup_limit\": 30", "unit \"slow\": `ramp_startup_limit`"),
        ("[0, 0, 0]", "[0, 60, 0]", "renewable \"wind\": `power_output_maximum[1]`"),
        ("[5, 5, 5]", "[5, 5]", "`reserves` has 2 entries"),
    ] {
        run("hydro_thermal", &[&folder.write("bad.json", edit(PGLIB, from, to))]).assert_refused(&["bad.json", words]);
    }
}

#[test]
fn a_maximum_that_the_curve_passes_is_refused() {
    let case = edit(BUNDLED, "time_up_t0 = 24", "time_up_t0 = 24\npower_output_maximum = 400");
    run_on("hydro_thermal", &case, &[]).assert_refused(&["power_output_maximum", "piecewise_production"]);
}

#[test]
#[ignore = "needs PENSTOCK_REFERENCE"]
fn a_small_fleet_ends_at_its_optimum() {
    let result = run_on("hydro_thermal", &reference("faults/hydro_thermal_small_fleet.toml"), &[]);
    assert_near(&result.plans()["commitment"]["objective"], 532_886.87, 0.01);
}

#[test]
fn a_fleet_without_demand_or_capacity_costs_nothing() {
    let case = "[[unit]]\nname = 'a'\npiecewise_production = [{ mw = 0, cost = 100 }]\n[tree]\ndemand = [0]";
    assert_near(&run_on("hydro_thermal", case, &[]).plans()["commitment"]["objective"], 0.0, 0.0);
}
