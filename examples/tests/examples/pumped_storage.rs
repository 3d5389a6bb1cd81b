use crate::*;

const SMALL: &str = "\
[storage]
capacity = 10
initial = 0
final = 0
generate_max = 9
pump_max = 8
efficiency = 0.5

[tree]
parent = [-1, 0, 0, 0]
probability = [1, 0.333, 0.333, 0.333]
price = [10, 4, 40, 49]
";

fn plan(case: &str, arguments: &[&str]) -> Value {
    run_on("pumped_storage", case, arguments).plans()["optimal"].take()
}

fn assert_each_method_gives(case: &str, right: f64) {
    for method in ["recursion", "descent", "extensive"] {
        let plan = plan(case, &["--method", method]);
        assert_eq!(plan["status"], "optimal");
        ["objective", "bound"].iter().for_each(|key| assert_near(&plan[key], right, 1e-9 * right));
    }
}

#[test]
fn the_bundled_case_has_its_right_value() {
    assert_each_method_gives(include_str!("../../cases/pumped_storage_512.toml"), 11_736.986_735);
}

#[test]
fn rounded_probabilities_and_a_single_path() {
    assert_each_method_gives(SMALL, 4.0 * 31.0 - 80.0);
    let path = edit(SMALL, "parent = [-1, 0, 0, 0]\nprobability = [1, 0.333, 0.333, 0.333]\n", "");
    assert_each_method_gives(&path, 8.0 * 49.0 - 8.0 * 14.0);
    assert_eq!(plan(&edit(&path, "[10, 4, 40, 49]", "[5, -1]"), &[])["simultaneous"], serde_json::json!([1]));
}

#[test]
fn a_long_file_gives_the_same_by_either_reader() {
    let prices: Vec<String> = (0..40_000).map(|node| format!("{}.5", node * 37 % 101 - 9)).collect();
    let case = format!("{}price = [{}]\n", SMALL.split("parent").next().unwrap(), prices.join(", "));
    assert_eq!(plan(&case, &[])["level"], plan(&edit(&case, ", ", ", # a comment\n"), &[])["level"]);
    run_on("pumped_storage", &format!("{case}prize = 1"), &[])
        .assert_refused(&["line 11", "nearest known key is `price`"]);
}

#[test]
fn an_unreachable_final_level_is_infeasible() {
    let result = run_on("pumped_storage", &edit(SMALL, "final = 0", "final = 9"), &[]);
    assert_eq!(result.json(3)["plans"]["optimal"]["status"], "infeasible");
    assert!(result.stderr.contains("range is 0 to 8"), "{}", result.stderr);
}

#[test]
fn bad_input_names_the_node() {
    let faults: [(&str, &str, &[&str]); 7] = [
        ("[-1, 0, 0, 0]", "[-1, 2, 0, 0]", &["line 10", "node 1 has the parent 2"]),
        ("[-1, 0, 0, 0]", "[-1, 0, -1, 0]", &["node 2 is a second root"]),
        ("[-1, 0, 0, 0]", "[-1, 0, 0.5, 0]", &["node 2 has the parent 0.5"]),
        ("0.333]", "0.3]", &["line 11", "children of node 0 sum to 0.96"]),
        ("40", "nan", &["line 12", "node 2 has a price that is NaN"]),
        (", 49", "", &["`tree.price` has 3 entries, but there are 4 nodes"]),
        ("efficiency = 0.5", "efficiency = 1.5", &["line 7", "`storage.efficiency` must be"]),
    ];
    for (from, to, words) in faults {
        run_on("pumped_storage", &edit(SMALL, from, to), &[]).assert_refused(words);
    }
}

#[test]
#[ignore = "needs PENSTOCK_REFERENCE"]
fn four_german_weeks() {
    assert_each_method_gives(&reference("cases/pumped_storage_germany.toml"), 334_651.339_583);
}

#[test]
fn series_of_a_plant_go_by_period_or_by_node() {
    // The root pumps 8 and has 2 of inflow. Of those 6, the leaves keep all, sell all, and sell the 1 that they can.
    let keys = "final_value = 30\ninflow = [2, 0]\ngenerate_max = [9, 9, 9, 1]";
    let case = edit(&edit(SMALL, "generate_max = 9\n", ""), "final = 0", keys);
    assert_each_method_gives(&case, (180.0 + 240.0 + 49.0 + 150.0 + 4.0 * 30.0 - 8.0 * 4.0) / 3.0 - 80.0);
    run_on("pumped_storage", &edit(&case, "[2, 0]", "[2, 0, 1]"), &[])
        .assert_refused(&["inflow", "2 periods and 4 nodes"]);
    run_on("pumped_storage", &edit(&case, "[2, 0]", "[2, -1]"), &[]).assert_refused(&["storage.inflow", "-1"]);
    run_on("pumped_storage", &case, &["--rolling"]).assert_refused(&["single path"]);
    let result = run_on("pumped_storage", &edit(&case, "initial = 0", "initial = 0\nleast_level = 7"), &[]);
    assert!(result.json(3)["plans"]["optimal"]["status"] == "infeasible" && result.stderr.contains("after node 0"));
}

#[test]
#[ignore = "needs PENSTOCK_REFERENCE"]
fn a_year_in_one_mode_at_a_time_earns_a_little_less_and_day_by_day_less_again() {
    let file = reference_path("data/smard/Gro_handelspreise_202401010000_202501010000_Stunde.csv");
    let plant = "capacity = 600\ninitial = 300\nfinal = 300\ngenerate_max = 130\npump_max = 110\nefficiency = 0.75";
    let case = |keys: &str| {
        format!("[storage]\n{plant}\n{keys}\n[tree]\nprice = {{ file = {file:?}, column = 'Deutschland/Luxemburg' }}")
    };
    let free = plan(&case(""), &[]);
    let plans =
        run_on("pumped_storage", &case("exclusive = true"), &["--rolling", "--gap", "0", "--time-limit", "3600"])
            .plans();
    let [free_profit, profit, earned] =
        [&free, &plans["optimal"], &plans["rolling"]].map(|plan| number(&plan["objective"]));
    assert!(plans["optimal"]["status"] == "optimal" && !numbers(&free["simultaneous"]).is_empty());
    assert!(["optimal", "rolling"].iter().all(|name| numbers(&plans[name]["simultaneous"]).is_empty()));
    assert!(0.95 * free_profit < earned && earned < profit && profit < free_profit, "{earned} {profit} {free_profit}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_size_beyond_the_memory_is_refused_with_what_it_needs() {
    let capped = "ulimit -v 2000000 && exec \"$0\" --generate 30000000 --threads 1";
    let output = Command::new("sh").args(["-c", capped]).arg(command("pumped_storage").get_program()).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(2) && message.contains("GB of memory"), "{}: {message}", output.status);
}
