//! The command line that every planning example shares.

use crate::Failure;

pub(crate) fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|x: &f64| x.is_finite() && *x >= 0.0).ok_or("expected a number that is not negative")
}

/// Starts the threads now, so that no timing includes that.
pub(crate) fn use_threads(count: Option<u16>) -> Result<(), Failure> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count.map_or(0, usize::from));
    pool.build_global().map_err(|cause| Failure::Other(format!("cannot start the threads: {cause}")))
}
