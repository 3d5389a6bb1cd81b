//! Refuses a size that does not fit in memory, before any work is spent on it.

use crate::error::{ModelError, invalid};

/// Less than this is not worth asking for.
const SMALL: f64 = 5e7;

/// Asks the system for as many bytes as a job will need in all, and gives them back untouched. That fails beyond the limits
/// of the process, or beyond what the machine has.
pub(crate) fn require(key: &str, job: impl FnOnce() -> String, bytes: f64) -> Result<(), ModelError> {
    let mut room = Vec::<u8>::new();
    if bytes < SMALL || room.try_reserve_exact(bytes as usize).is_ok() {
        // The optimiser would take an allocation that is never used for granted.
        std::hint::black_box(room);
        return Ok(());
    }
    Err(invalid(
        key,
        format!("is too large: {} needs about {:.1} GB of memory, and that is not to be had", job(), bytes / 1e9),
    ))
}
