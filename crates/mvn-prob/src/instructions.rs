//! The choice of vector instructions: the widest that the processor has, unless the environment asks for less.

use fearless_simd::Level;
use std::sync::OnceLock;

/// `avx2` or `baseline` in this variable caps the instructions, to test and time them or to repeat another
/// machine's bits. Any other value is ignored.
const VARIABLE: &str = "MVN_PROB_SIMD";

/// The level on which all kernels run.
pub(crate) fn level() -> Level {
    // A constant of the process, found on first use.
    static LEVEL: OnceLock<Level> = OnceLock::new();
    *LEVEL.get_or_init(|| capped(Level::new(), &std::env::var(VARIABLE).unwrap_or_default()))
}

fn capped(best: Level, cap: &str) -> Level {
    match cap {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        "avx2" => best.as_avx2().map_or(best, Level::Avx2),
        "baseline" => Level::baseline(),
        _ => best,
    }
}

#[cfg(all(test, target_arch = "x86_64", not(target_feature = "avx2")))]
mod tests {
    use super::*;
    use fearless_simd::{dispatch, prelude::*};

    fn lanes<S: Simd>(_: S) -> usize {
        S::f32s::LEN
    }

    #[test]
    fn a_cap_narrows_the_vectors() {
        let lanes_with = |cap| dispatch!(capped(Level::new(), cap), simd => lanes(simd));
        assert_eq!(lanes_with("baseline"), 4);
        assert_eq!(lanes_with("avx2"), lanes_with("").min(8));
    }
}
