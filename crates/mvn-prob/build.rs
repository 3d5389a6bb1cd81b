//! Unpacks Sobol's direction numbers (Joe and Kuo 2008). At run time that would take longer than a small problem does.

use sobol::{Sobol, params::JoeKuoD6};
use std::path::PathBuf;

#[allow(dead_code, reason = "only the limit for a matrix is needed")]
#[path = "src/dimensions.rs"]
mod dimensions;

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=src/dimensions.rs");
    let table = Sobol::<u32>::init_direction_vals(dimensions::MAX_DIMENSION, u32::BITS as usize, &JoeKuoD6::extended());
    let bytes: Vec<u8> = table.iter().flatten().flat_map(|number| number.to_le_bytes()).collect();
    let folder = PathBuf::from(std::env::var_os("OUT_DIR").unwrap_or_default());
    std::fs::write(folder.join("direction_numbers"), bytes)
}
