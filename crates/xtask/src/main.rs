//! `cargo xtask`: installs missing system packages, then calls cargo.

mod packages;

use std::process::{Command, ExitCode};

const USAGE: &str = "\
usage: cargo xtask run EXAMPLE [ARGUMENTS]   run an example, such as cascade
       cargo xtask test [ARGUMENTS]          run the tests; the arguments go to `cargo test`
       cargo xtask setup                     only install missing system packages";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    // One profile and one set of features, so that HiGHS is compiled once.
    let cargo_arguments = match arguments[..] {
        ["run", example, "--", ref rest @ ..] | ["run", example, ref rest @ ..] if !example.starts_with('-') => {
            [&["run", "--release", "--all-features", "--example", example, "--"], rest].concat()
        }
        ["test", ref rest @ ..] => [&["test", "--release", "--all-features"], rest].concat(),
        ["setup"] => Vec::new(),
        ["help" | "--help" | "-h"] => {
            println!("{USAGE}");
            return ExitCode::SUCCESS;
        }
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    packages::install_missing().and_then(|()| cargo(&cargo_arguments)).unwrap_or_else(|cause| {
        eprintln!("error: {cause}");
        ExitCode::FAILURE
    })
}

/// Passes on cargo's exit code, which is that of the example.
fn cargo(arguments: &[&str]) -> Result<ExitCode, String> {
    let Some((subcommand, rest)) = arguments.split_first() else { return Ok(ExitCode::SUCCESS) };
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    // The outer `cargo run` describes xtask in these, and build scripts that watch them would rerun.
    for (name, _) in std::env::vars_os() {
        if name.to_str().is_some_and(|name| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")) {
            command.env_remove(name);
        }
    }
    let manifest = concat!(env!("CARGO_MANIFEST_DIR"), "/../../Cargo.toml");
    let status = command.args([subcommand, "--manifest-path", manifest]).args(rest).status();
    let code = status.map_err(|cause| format!("cannot start cargo: {cause}"))?.code();
    Ok(code.and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from))
}
