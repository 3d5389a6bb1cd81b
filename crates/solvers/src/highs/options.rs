//! The options of HiGHS that differ from its defaults.

use super::raw::failed;
use crate::Error;
use highs::{HighsOptionValue, Model};

/// Rows and reduced costs may be off by this much at first. A cut that is violated by less than the
/// tolerance does not move the optimum, so cutting planes need a finer one than HiGHS's 1e-7.
const INITIAL_TOLERANCE: f64 = 1e-9;
/// Integers may be off by this many times the tolerance, as in HiGHS's defaults.
const INTEGRALITY_FACTOR: f64 = 10.0;
/// So small that the relative gap decides, unless the optimum is about 0.
const ABSOLUTE_GAP: f64 = 1e-9;
/// HiGHS drops smaller coefficients as it loads them, which can make a cut invalid. It allows no less.
const SMALLEST_COEFFICIENT: f64 = 1e-12;
/// Callers run many small solves side by side, and results must not depend on the threads.
const THREADS: i32 = 1;
/// What pays only in a long search, or in one that has no point to start from.
const LONG_SEARCH: [&str; 6] = [
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_heuristic_run_feasibility_jump",
    "mip_allow_restart",
    "mip_detect_symmetry",
];

/// The options that can change. Each method sets one in an instance, and remembers it for the next.
#[derive(Debug, Clone, Copy)]
pub(super) struct Options {
    tolerance: f64,
    /// `None` leaves HiGHS's default.
    relative_gap: Option<f64>,
    presolve: bool,
    node_limit: Option<i32>,
    is_brief: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { tolerance: INITIAL_TOLERANCE, relative_gap: None, presolve: true, node_limit: None, is_brief: false }
    }
}

impl Options {
    /// Sets all options in a new instance. That must come before any coefficient is loaded.
    pub fn apply(mut self, model: &mut Model) -> Result<(), Error> {
        set(model, "threads", THREADS)?;
        set(model, "small_matrix_value", SMALLEST_COEFFICIENT)?;
        self.set_tolerance(model, self.tolerance)?;
        if let Some(gap) = self.relative_gap {
            self.set_gap(model, gap)?;
        }
        if let Some(nodes) = self.node_limit {
            self.set_node_limit(model, nodes)?;
        }
        if self.is_brief {
            self.set_brief_search(model)?;
        }
        if !self.presolve {
            self.turn_off_presolve(model)?;
        }
        Ok(())
    }

    pub fn set_tolerance(&mut self, model: &mut Model, tolerance: f64) -> Result<(), Error> {
        set(model, "primal_feasibility_tolerance", tolerance)?;
        set(model, "dual_feasibility_tolerance", tolerance)?;
        set(model, "mip_feasibility_tolerance", INTEGRALITY_FACTOR * tolerance)?;
        self.tolerance = tolerance;
        Ok(())
    }

    pub fn set_gap(&mut self, model: &mut Model, gap: f64) -> Result<(), Error> {
        set(model, "mip_rel_gap", gap)?;
        set(model, "mip_abs_gap", ABSOLUTE_GAP)?;
        self.relative_gap = Some(gap);
        Ok(())
    }

    pub fn set_node_limit(&mut self, model: &mut Model, nodes: i32) -> Result<(), Error> {
        set(model, "mip_max_nodes", nodes)?;
        self.node_limit = Some(nodes);
        Ok(())
    }

    pub fn set_brief_search(&mut self, model: &mut Model) -> Result<(), Error> {
        LONG_SEARCH.into_iter().try_for_each(|name| set(model, name, false))?;
        set(model, "mip_pscost_minreliable", 0)?;
        self.is_brief = true;
        Ok(())
    }

    pub fn turn_off_presolve(&mut self, model: &mut Model) -> Result<(), Error> {
        set(model, "presolve", c"off")?;
        self.presolve = false;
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
