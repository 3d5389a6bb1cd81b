//! The examples as a user runs them: arguments, files, JSON and exit codes.
//!
//! Tests marked `ignore` read cases that are not part of the repository, from the folder that
//! `PENSTOCK_REFERENCE` names.

#[path = "examples/cascade.rs"]
mod cascade;
#[path = "examples/cascade_policy.rs"]
mod cascade_policy;
#[path = "examples/dynamic_release.rs"]
mod dynamic_release;
#[path = "examples/files.rs"]
mod files;
#[path = "examples/history.rs"]
mod history;
#[path = "examples/hydro_thermal.rs"]
mod hydro_thermal;
#[path = "examples/hydro_wind.rs"]
mod hydro_wind;
#[path = "examples/libraries.rs"]
mod libraries;
#[path = "examples/published_fleets.rs"]
mod published_fleets;
#[path = "examples/pumped_storage.rs"]
mod pumped_storage;
#[path = "examples/real_sizes.rs"]
mod real_sizes;
#[path = "examples/rectangle.rs"]
mod rectangle;
#[path = "examples/reports.rs"]
mod reports;
#[path = "examples/river.rs"]
mod river;
#[path = "examples/valley.rs"]
mod valley;

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

struct Run {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Run {
    #[track_caller]
    fn json(&self, code: i32) -> Value {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    fn plans(&self) -> Value {
        self.json(0)["plans"].take()
    }

    #[track_caller]
    fn assert_refused(&self, words: &[&str]) {
        assert!(self.code == Some(2) && self.stdout.is_empty(), "{words:?}: {}{}", self.stdout, self.stderr);
        assert!(words.iter().all(|word| self.stderr.contains(word)), "{words:?}: {}", self.stderr);
    }
}

/// A scratch folder that is removed at the end.
struct Folder(PathBuf);

impl Folder {
    fn new() -> Self {
        static FOLDERS: AtomicUsize = AtomicUsize::new(0);
        let name = format!("run-{}-{}", std::process::id(), FOLDERS.fetch_add(1, Ordering::Relaxed));
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        std::fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    fn path(&self, file: &str) -> String {
        self.0.join(file).to_str().unwrap().into()
    }

    fn write(&self, file: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(file), content).unwrap();
        self.path(file)
    }

    fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).unwrap()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

/// `cargo test` builds the examples beside the folder of this test.
fn command(example: &str) -> Command {
    Command::new(std::env::current_exe().unwrap().parent().unwrap().with_file_name("examples").join(example))
}

fn run(example: &str, arguments: &[&str]) -> Run {
    let output = command(example).args(arguments).output().expect("the examples are built");
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// Runs an example with `--json` on a file that holds `text`.
fn run_on(example: &str, text: &str, arguments: &[&str]) -> Run {
    run(example, &[&[&Folder::new().write("case.toml", text), "--json"], arguments].concat())
}

#[track_caller]
fn edit(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from}");
    text.replacen(from, to, 1)
}

fn reference_path(file: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("PENSTOCK_REFERENCE").expect("PENSTOCK_REFERENCE is set")).join(file)
}

fn reference(file: &str) -> String {
    std::fs::read_to_string(reference_path(file)).unwrap()
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(number).collect()
}

#[track_caller]
fn assert_near(found: &Value, right: f64, within: f64) {
    assert!((number(found) - right).abs() <= within, "{found} is not within {within} of {right}");
}

/// The plan is optimal, holds with probability 0.9, and brackets an optimum known to `known_to`.
#[track_caller]
fn assert_joint(plan: &Value, optimum: f64, known_to: f64, gap: f64) {
    let (objective, bound) = (number(&plan["objective"]), number(&plan["bound"]));
    assert!(plan["status"] == "optimal" && number(&plan["probability"]) >= 0.9, "{plan}");
    assert!(objective <= optimum + known_to && optimum - known_to <= bound, "{objective} {optimum} {bound}");
    assert!(bound - objective <= 1.001 * gap * objective, "{objective} {bound}");
}
