//! The system packages that HiGHS and Ipopt need.

use std::process::Command;

const PACKAGES: [&str; 6] = ["cmake", "make", "g++", "pkg-config", "libclang-dev", "coinor-libipopt-dev"];

/// Everything goes to stderr, since stdout may be an example's JSON.
pub fn install_missing() -> Result<(), String> {
    if output("dpkg-query", &["--version"]).is_none() || output("apt-get", &["--version"]).is_none() {
        if output("cmake", &["--version"]).and(output("pkg-config", &["ipopt"])).is_none() {
            eprintln!("Building needs CMake, make, a C++ compiler, pkg-config, libclang and Ipopt.");
            eprintln!("  Fedora: dnf install cmake make gcc-c++ pkgconf clang-devel coin-or-Ipopt-devel");
            eprintln!("  macOS:  xcode-select --install; brew install cmake pkg-config ipopt");
        }
        return Ok(());
    }
    let installed = |package: &str| {
        output("dpkg-query", &["--show", "--showformat=${db:Status-Status}", package])
            .is_some_and(|status| status.starts_with("installed"))
    };
    let missing: Vec<&str> = PACKAGES.into_iter().filter(|package| !installed(package)).collect();
    if missing.is_empty() {
        return Ok(());
    }
    eprintln!("Installing missing system packages: {}", missing.join(" "));
    // A stale source in the list need not stop the installation.
    apt_get(&["update"]);
    match apt_get(&[&["install", "--yes", "--no-install-recommends"], &missing[..]].concat()) {
        true => Ok(()),
        false => Err(format!("the installation failed; as root, run: apt-get install {}", missing.join(" "))),
    }
}

fn apt_get(arguments: &[&str]) -> bool {
    let is_root = output("id", &["-u"]).is_some_and(|id| id.trim() == "0");
    let mut command = Command::new(if is_root { "env" } else { "sudo" });
    command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get"]).args(arguments).stdout(std::io::stderr());
    command.status().is_ok_and(|status| status.success())
}

/// What a command prints, if it exists and succeeds.
fn output(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
}
