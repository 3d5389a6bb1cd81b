//! The options of HiGHS that differ from its defaults.

use super::raw::failed;
use crate::Error;
use highs::{HighsOptionValue, Model};

/// Rows and reduced costs may be off by this much at first. A cut that is violated by less than the
/// tolerance does not move the optimum, so cutting planes need a finer one than HiGHS's 1e-7.
const INITIAL_TOLERANCE: f64 = 1e-9;
/// HiGHS takes no finer one.
pub(super) const FINEST_TOLERANCE: f64 = 1e-10;
/// Integers may be off by this many times the tolerance, as in HiGHS's defaults.
const INTEGRALITY_FACTOR: f64 = 10.0;
/// HiGHS's default.
const INITIAL_GAP: f64 = 1e-4;
/// So small that the relative gap decides, unless the optimum is about 0.
const ABSOLUTE_GAP: f64 = 1e-9;
/// HiGHS drops smaller coefficients as it loads them, which can make a cut invalid. It allows no less.
pub(super) const SMALLEST_COEFFICIENT: f64 = 1e-12;
/// What pays only in a long search, or in one that has no point to start from.
const LONG_SEARCH: [&str; 6] = [
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_heuristic_run_feasibility_jump",
    "mip_allow_restart",
    "mip_detect_symmetry",
];

/// The options that can change from run to run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Options {
    pub tolerance: f64,
    pub relative_gap: f64,
    pub presolve: bool,
    pub node_limit: i32,
    pub is_brief: bool,
    /// We ask for one thread, since callers run many small solves side by side. But HiGHS keeps the count that was first
    /// asked for on a thread of the program, and refuses any other. If that was the host's, we take it as it is.
    pub takes_any_threads: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: INITIAL_TOLERANCE,
            relative_gap: INITIAL_GAP,
            presolve: true,
            node_limit: i32::MAX,
            is_brief: false,
            takes_any_threads: false,
        }
    }
}

impl Options {
    /// In a new instance, this must come before any coefficient is loaded.
    pub fn apply(self, model: &mut Model) -> Result<(), Error> {
        set(model, "threads", i32::from(!self.takes_any_threads))?;
        set(model, "small_matrix_value", SMALLEST_COEFFICIENT)?;
        set(model, "primal_feasibility_tolerance", self.tolerance)?;
        set(model, "dual_feasibility_tolerance", self.tolerance)?;
        set(model, "mip_feasibility_tolerance", INTEGRALITY_FACTOR * self.tolerance)?;
        set(model, "mip_rel_gap", self.relative_gap)?;
        set(model, "mip_abs_gap", ABSOLUTE_GAP)?;
        set(model, "mip_max_nodes", self.node_limit)?;
        set(model, "presolve", if self.presolve { c"choose" } else { c"off" })?;
        if self.is_brief {
            LONG_SEARCH.into_iter().try_for_each(|name| set(model, name, false))?;
            set(model, "mip_pscost_minreliable", 0)?;
        }
        Ok(())
    }
}

/// Makes solves end once the instance's clock shows `seconds`, which may be ∞.
pub(super) fn set_time_limit(model: &mut Model, seconds: f64) -> Result<(), Error> {
    set(model, "time_limit", seconds)
}

fn set(model: &mut Model, name: &str, value: impl HighsOptionValue) -> Result<(), Error> {
    model.try_set_option(name, value).map_err(|_| failed("set an option"))
}
