//! The whole suite once more on each narrower set of vector instructions. That is chosen once in a process.

use std::process::Command;

const VARIABLE: &str = "MVN_PROB_SIMD";

fn run_on(level: &str) {
    // The coverage depends on the points and not on the kernels, and takes most of the time.
    let arguments = ["--skip", "instructions::", "--skip", "coverage::", "--skip", "the_coverage_of_lines"];
    let output = Command::new(std::env::current_exe().unwrap()).args(arguments).env(VARIABLE, level).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && printed.contains("methods_agree ... ok"), "{printed}");
}

#[test]
fn the_kernels_are_right_on_avx2() {
    run_on("avx2");
}

#[test]
fn the_kernels_are_right_on_the_baseline() {
    run_on("baseline");
}
