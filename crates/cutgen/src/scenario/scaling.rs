//! A program over scenarios in units that bring its numbers near 1, so that the user's units change nothing.
//!
//! The master alone may not show the size of a variable, since its range can be vast and stand for none. So a few sets are
//! measured together with it.

use super::modes::{ScaledScenario, Scenario};
use super::sets::{ConvexSet, UnitsByShape};
use solvers::{ConicProgram, LinearProgram};

/// Each variable is measured in at least so many of its sets, if it has them.
const SETS_FOR_VARIABLE: usize = 3;
/// A set that shows no constraints is asked how far it reaches, unless the unit lies within this factor of 1.
const PLAUSIBLE_UNIT: f64 = 256.0;

pub(super) struct ScaledProgram<'a> {
    pub master: LinearProgram,
    pub scenarios: Vec<ScaledScenario<'a>>,
    /// What a value of 1 stands for, for each master variable and for the objective.
    pub units: Vec<f64>,
    pub objective_unit: f64,
}

impl<'a> ScaledProgram<'a> {
    pub fn new(master: &LinearProgram, scenarios: &'a [Scenario]) -> Self {
        let master = ConicProgram::from(master.clone());
        let units = master_units(&master, scenarios);
        let mut by_shape = UnitsByShape::new();
        let scaled = |scenario: &'a Scenario| ScaledScenario {
            probability: scenario.probability,
            normal: scenario.normal.scaled(&units, &mut by_shape),
            recovery: scenario.recovery.as_ref().map(|set| set.scaled(&units, &mut by_shape)),
            group: scenario.group,
        };
        let scenarios = scenarios.iter().map(scaled).collect();
        let (master, objective_unit) = master.in_units(&units);
        Self { master: master.linear, scenarios, units, objective_unit }
    }
}

fn master_units(master: &ConicProgram, scenarios: &[Scenario]) -> Vec<f64> {
    let alone = master.units();
    let (mut together, mut times_seen) = (master.clone(), vec![0; alone.len()]);
    let sets = scenarios.iter().flat_map(|scenario| [Some(&scenario.normal), scenario.recovery.as_ref()]).flatten();
    for set in sets {
        let variables = set.get().variables();
        if variables.iter().all(|&j| times_seen[j] >= SETS_FOR_VARIABLE) {
            continue;
        }
        variables.iter().for_each(|&j| times_seen[j] += 1);
        match set.region() {
            Some(region) => region.add_to(&mut together),
            None => add_reach(set.get(), &alone, &mut together.linear),
        }
    }
    let mut units = together.units();
    units.truncate(alone.len());
    units
}

/// Adds rows that hold the set: for each variable of doubtful size, and for their sum.
fn add_reach(set: &dyn ConvexSet, units: &[f64], program: &mut LinearProgram) {
    let variables = set.variables();
    let is_open = |j: usize| (program.variables[j].upper - program.variables[j].lower).is_infinite();
    let doubtful: Vec<usize> = variables.iter().copied().filter(|&j| units[j] > PLAUSIBLE_UNIT || is_open(j)).collect();
    for summed in doubtful.chunks(1).chain((doubtful.len() > 1).then_some(&doubtful[..])) {
        // A set that cannot answer now will say so when it matters.
        let reach = |sign: f64| {
            let direction: Vec<f64> = variables.iter().map(|j| if summed.contains(j) { sign } else { 0.0 }).collect();
            set.support(&direction).ok().filter(|reach| reach.is_finite()).map_or(0.0, f64::abs)
        };
        let size = reach(1.0).max(reach(-1.0));
        program.add_row(summed.iter().map(|&j| (j, 1.0)), -size..=size);
    }
}
