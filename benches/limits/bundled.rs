//! The cases in `examples/cases`.

use std::error::Error;

pub fn bundled<M: cases::Case>(name: &str) -> Result<M, Box<dyn Error>> {
    Ok(cases::read::<M>(format!("{}/examples/cases/{name}.toml", env!("CARGO_MANIFEST_DIR")))?.model)
}
