//! What `--out` writes, and how a run ends early.

use super::*;
use std::process::Stdio;

const RIVER: &str = "periods = 3\nprobability = 0.9\nprice = [30, 55, 40]\n\
    [[reservoir]]\nname = 'lake'\nmin = 0\nmax = 40\ninitial = 20\nend_value = 30\ninflow = { mean = 10, std = 2 }\n\
    [[turbine]]\nname = 'plant'\nreservoir = 'lake'\nmax = 25\nefficiency = 0.9\n";
const FLEET: &str = include_str!("../../cases/thermal_fleet.toml");
const VALLEY: &str = include_str!("../../cases/valley_2x12.toml");

/// The page and all tables of a run.
fn report(example: &str, case: &str, arguments: &[&str], code: i32) -> (String, String) {
    let folder = Folder::new();
    let result = run_on(example, case, &[arguments, &["--out", &folder.path("new/out")]].concat());
    assert_eq!((result.code, folder.read("new/out/result.json")), (Some(code), result.stdout), "{}", result.stderr);
    let mut tables = String::new();
    for file in
        std::fs::read_dir(folder.path("new/out")).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap())
    {
        assert!(!file.starts_with('.'), "{file}");
        if file.ends_with(".csv") {
            let table = folder.read(&format!("new/out/{file}"));
            let cells = |line: &str| line.split('"').step_by(2).collect::<String>().matches(',').count();
            assert!(table.lines().all(|line| cells(line) == cells(table.lines().next().unwrap())), "{file}");
            tables += &table;
        }
    }
    let page = folder.read("new/out/report.html");
    for stray in ["http", "src=", "href=", "<script", "NaN", "inf<"] {
        assert!(!page.replace("http-equiv", "").contains(stray) && !tables.contains("NaN"), "{example}: {stray}");
    }
    (page, tables)
}

#[test]
fn every_model_has_a_report_with_its_plots() {
    let wind = edit(include_str!("../../cases/hydro_wind_48.toml"), "min = 12", "min = 0");
    for (example, case, arguments, titles) in [
        (
            "cascade",
            RIVER,
            &["--sweep"][..],
            &["The joint plan earns", "Releases against price", "The joint plan: lake", "Profit against probability"][..],
        ),
        ("hydro_wind", &wind, &[], &["Simulated supply against demand", "Which limits carry the risk", "over time"]),
        (
            "dynamic_release",
            include_str!("../../cases/dynamic_release_paper.toml"),
            &["--sweep=0.8,0.9"],
            &["stage 2", "What safety costs"],
        ),
        (
            "dynamic_release",
            include_str!("../../cases/dynamic_release_paper.toml"),
            &["--study", "probability"],
            &["The profit goes from"],
        ),
        ("valley", VALLEY, &[], &["earns at least 74,00", "Profit by scenario", "over time"]),
        (
            "pumped_storage",
            include_str!("../../cases/pumped_storage_512.toml"),
            &[],
            &["earns 11,736.99", "Profit by scenario"],
        ),
        ("hydro_thermal", FLEET, &[], &["When each unit runs", "over time"]),
    ] {
        let (page, tables) = report(example, case, arguments, 0);
        assert!(page.matches("<svg").count() >= 3 && tables.contains("plan,status,objective,bound"), "{example}");
        titles.iter().for_each(|title| assert!(page.contains(title), "{example}: {title}"));
    }
}

#[test]
fn a_case_without_a_plan_says_so_first() {
    let (page, _) = report("cascade", &edit(RIVER, "max = 40", "max = [40, 3, 40]"), &[], 3);
    assert!(
        page.contains("<section class=\"answer\">\n<p>There is no plan")
            && page.contains("of &quot;lake&quot; in period 2")
    );
}

#[test]
fn names_stay_text() {
    let name = "=1<script>&";
    let first_unit = FLEET.lines().find(|line| line.starts_with("name")).unwrap();
    for (example, case) in [
        ("cascade", RIVER.replace("lake", name).replace("plant", &format!("@{name}"))),
        ("valley", edit(VALLEY, "P1", name)),
        ("hydro_thermal", edit(FLEET, first_unit, &format!("name = '{name}'"))),
    ] {
        let (page, tables) = report(example, &case, &[], 0);
        assert!(page.contains("=1&lt;script&gt;&amp;") && tables.contains("'=1<script>&"), "{example}");
        assert!(!tables.split([',', '\n']).any(|cell| cell.starts_with(['=', '@'])), "{example}");
    }
}

#[test]
fn the_probability_can_be_overridden_and_swept() {
    let result = run_on("cascade", RIVER, &["--probability", "0.7", "--sweep=0.9,0.7"]).json(0);
    assert_near(&result["plans"]["joint"]["probability"], 0.7, 2e-3);
    assert_near(&result["sweep"][0]["objective"], number(&result["plans"]["joint"]["objective"]), 0.3);
    assert_near(
        &result["sweep"][1]["objective"],
        number(&run_on("cascade", RIVER, &[]).plans()["joint"]["objective"]),
        0.3,
    );
    ["0", "1", "90", "nan"]
        .into_iter()
        .for_each(|bad| run_on("cascade", RIVER, &["--probability", bad]).assert_refused(&["--probability"]));
}

#[test]
fn a_folder_that_cannot_be_written_is_refused_before_the_solve() {
    let folder = Folder::new();
    run_on("cascade", RIVER, &["--out", &folder.write("taken", "")]).assert_refused(&["--out", "taken"]);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status =
        command("pumped_storage").arg("--json").stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
    assert_eq!(status.code(), Some(0));
}

#[cfg(unix)]
#[test]
fn ctrl_c_returns_the_best_plan_so_far() {
    // This method needs hours for the paper's cascade. The wait grows until it has found a plan.
    for seconds in [3, 10, 40] {
        let mut command = command("cascade");
        let child = command
            .args(["--json", "--method", "veinott", "--time-limit", "1e6"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(std::time::Duration::from_secs(seconds));
        assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
        let output = child.wait_with_output().unwrap();
        let joint = &serde_json::from_slice::<Value>(&output.stdout).unwrap()["plans"]["joint"];
        assert_eq!(joint["status"], "time_limit");
        if output.status.success() {
            return assert!(
                number(&joint["probability"]) >= 0.9 && number(&joint["objective"]) < number(&joint["bound"])
            );
        }
    }
    panic!("no plan was returned");
}
