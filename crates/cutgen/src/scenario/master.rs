//! The master problem (3) of Lodi et al. (2016), with an indicator zᵢ that is 1 if scenario i may fail:
//!
//! ```text
//! maximise cᵀx   subject to   x ∈ X,   Σᵢ pᵢ zᵢ ≤ α,   z ∈ {0, 1}ᵏ.
//! ```

use super::modes::{Mode, ScaledScenario};
use solvers::{LinearProgram, Variable};

/// Probabilities that differ by less than this share are equal but for rounding.
const EQUAL_PROBABILITIES: f64 = 1e-12;

pub(super) struct Master {
    /// x and then z.
    pub program: LinearProgram,
    /// The same variables, with the ends of each integer's range made whole, as rounding a cut requires.
    pub variables: Vec<Variable>,
    /// α.
    pub allowed_risk: f64,
    first_indicator: usize,
}

impl Master {
    /// Takes c and X.
    pub fn new(deterministic: &LinearProgram, scenarios: &[ScaledScenario<'_>], allowed_risk: f64) -> Self {
        let mut program = deterministic.clone();
        let probabilities = || scenarios.iter().map(|scenario| scenario.probability);

        // The row is scaled to a largest coefficient of 1. With equal probabilities it then counts
        // scenarios, and its limit is rounded down to the paper's p = ⌊αk⌋.
        let greatest = probabilities().fold(0.0, f64::max);
        let mut terms = Vec::with_capacity(scenarios.len());
        for probability in probabilities() {
            let may_fail = probability <= allowed_risk;
            terms.push((program.add_integer(0.0, 0.0..=f64::from(may_fail)), probability / greatest));
        }
        let are_equal = probabilities().all(|probability| probability >= greatest * (1.0 - EQUAL_PROBABILITIES));
        let limit = allowed_risk / greatest;
        program.add_row(terms, f64::NEG_INFINITY..=if are_equal { limit.floor() } else { limit });

        let mut variables = program.variables.clone();
        for variable in variables.iter_mut().filter(|variable| variable.integer) {
            variable.lower = variable.lower.ceil();
            variable.upper = variable.upper.floor();
        }
        Self { program, variables, allowed_risk, first_indicator: deterministic.variables.len() }
    }

    /// The index of a scenario's z.
    pub fn indicator(&self, scenario: usize) -> usize {
        self.first_indicator + scenario
    }

    /// The mode that a point asks of a scenario.
    pub fn mode(&self, scenario: usize, point: &[f64]) -> Mode {
        Mode::of(point[self.indicator(scenario)])
    }
}
