//! The nonlinear program of Andrieu et al. (2010), section 5, for independent inflow.
//!
//! There is a release x(h) for each history h = (i₁, …, iₜ₋₁) of cells. With π(h) the probability of
//! a history, a product of normal probabilities as in Corollary 3,
//!
//! ```text
//! maximise    Σₕ π(h) x(h) (c l(h) + d)
//! subject to  Σ π(i₁, …, i_T) ≥ p
//!             Σₕ π(h) x(h) = E Σₜ ξₜ
//!             0 ≤ x(h) ≤ release_max
//! ```
//!
//! The paper's variables (11) are the transformed releases (8). Here they are the releases themselves,
//! whose limits are then plain bounds. The program is not convex, so Ipopt finds a local optimum.

use super::lattice::Lattice;
use super::repair::Repair;
use super::totals::{FeasiblePolicy, Releases, Total, Totals, entries_mut};
use crate::error::{ModelError, invalid};
use crate::time::Overtime;
use solvers::{Evaluation, maximise_smooth};
use std::f64::consts::TAU;

/// It admits three stages at the default of 160 cells, which have 25,761.
const MAX_VARIABLES: f64 = 30_000.0;
/// A history that is less likely hardly counts in the program, so its release means nothing.
const NEGLIGIBLE_MASS: f64 = 1e-12;
/// The objective and then the constraints, as Ipopt is given them.
const FUNCTIONS: [Total; 3] = [Total::Profit, Total::Probability, Total::Release];

/// Refuses a case that is too large, or whose inflow is correlated.
pub(super) fn check(lattice: &Lattice) -> Result<(), ModelError> {
    let size: f64 = (0..lattice.stages.len()).map(|t| (lattice.grid.cells() as f64).powi(t as i32)).sum();
    if size > MAX_VARIABLES {
        return Err(invalid(
            "cells",
            format!("and `stages` give the nonlinear program {size:.3e} variables, above the limit of {MAX_VARIABLES}"),
        ));
    }
    if lattice.stages.iter().any(|stage| stage.means.len() != 1) {
        return Err(invalid("inflow.correlation", "must be left out for the nonlinear program"));
    }
    Ok(())
}

/// The policy that Ipopt reaches from `start`, or `None` if it cannot be repaired.
pub(super) fn improve(
    lattice: &Lattice,
    start: &Releases,
    time: &Overtime<'_>,
) -> Result<Option<FeasiblePolicy>, ModelError> {
    let case = &lattice.case;
    let tree = HistoryTree::new(lattice);

    // 1. Give each history the release of its last cell, and run Ipopt.
    let first: Vec<f64> = tree.histories.iter().map(|history| start[history.stage][0][history.cell]).collect();
    let ranges = vec![(0.0, case.release_max); first.len()];
    let rows = [(case.probability, f64::INFINITY), (case.total_inflow(), case.total_inflow())];
    // Ipopt has no other way to be stopped than evaluations that fail.
    let evaluate =
        |releases: &[f64]| if time.deadline.expired() { Evaluation::new() } else { tree.evaluate(releases).functions };
    let solution = match maximise_smooth(&first, &ranges, &rows, evaluate) {
        _ if time.deadline.expired() => return Ok(None),
        solution => solution.map_err(cutgen::Error::from)?,
    };

    // 2. Give each cell the mean release of the histories that end in it, as a running mean.
    let mut releases = start.clone();
    let mut cell_masses = start.clone();
    entries_mut(&mut cell_masses).for_each(|mass| *mass = 0.0);
    for ((history, release), mass) in tree.histories.iter().zip(&solution).zip(tree.evaluate(&solution).masses) {
        if mass > NEGLIGIBLE_MASS {
            let cell_mass = &mut cell_masses[history.stage][0][history.cell];
            let mean = &mut releases[history.stage][0][history.cell];
            *cell_mass += mass;
            *mean += mass / *cell_mass * (release - *mean);
        }
    }

    // 3. Meet the constraints again.
    Ok(Repair::new(lattice, case.probability, time).apply(releases))
}

/// All histories, stage by stage. Each has a child for every cell.
struct HistoryTree<'a> {
    lattice: &'a Lattice,
    histories: Vec<CellHistory>,
}

/// The stage whose release a history decides, and its last cell.
struct CellHistory {
    stage: usize,
    cell: usize,
}

/// The program at one point.
struct Evaluated {
    functions: Evaluation,
    /// π of each history.
    masses: Vec<f64>,
}

impl<'a> HistoryTree<'a> {
    fn new(lattice: &'a Lattice) -> Self {
        let cells = lattice.grid.cells();
        let of_stage = |stage: usize| (0..cells.pow(stage as u32)).map(move |k| CellHistory { stage, cell: k % cells });
        Self { lattice, histories: (0..lattice.stages.len()).flat_map(of_stage).collect() }
    }

    /// The index of the history that goes on to `cell`. After the last stage it is out of range.
    fn child(&self, history: usize, cell: usize) -> usize {
        1 + history * self.lattice.grid.cells() + cell
    }

    fn parent(&self, history: usize) -> usize {
        (history - 1) / self.lattice.grid.cells()
    }

    fn evaluate(&self, releases: &[f64]) -> Evaluated {
        let (grid, count) = (&self.lattice.grid, releases.len());

        // 1. Backwards: the totals from each history on, their slopes in its release, and the
        //    probability of each history given its parent.
        let mut values = vec![Totals::default(); count];
        let mut slopes = vec![Totals::default(); count];
        let mut masses = vec![1.0; count];
        for (index, history) in self.histories.iter().enumerate().rev() {
            let stage = &self.lattice.stages[history.stage];
            let (level, release) = (stage.levels[history.cell], releases[index]);
            let density = |surprise: f64| (-0.5 * (surprise / stage.std).powi(2)).exp() / (stage.std * TAU.sqrt());
            slopes[index] = Totals::per_release(&self.lattice.case, level);
            for total in FUNCTIONS {
                values[index][total] = slopes[index][total] * release;
            }
            for (cell, midpoint) in grid.midpoints.iter().enumerate() {
                let surprise = midpoint - level + release - stage.means[0];
                let probability = grid.cell_probability(surprise, stage.std);
                let derivative =
                    density(surprise + 0.5 * grid.cell_width()) - density(surprise - 0.5 * grid.cell_width());
                let child = self.child(index, cell);
                let later = values.get(child).copied().unwrap_or(Totals::AT_END);
                for total in FUNCTIONS {
                    values[index][total] += probability * later[total];
                    slopes[index][total] += derivative * later[total];
                }
                if let Some(mass) = masses.get_mut(child) {
                    *mass = probability;
                }
            }
        }

        // 2. Forwards: π, which turns the slopes into gradients.
        for index in 1..count {
            masses[index] *= masses[self.parent(index)];
        }
        let gradient = |total: Total| slopes.iter().zip(&masses).map(|(slopes, mass)| mass * slopes[total]).collect();
        let functions = FUNCTIONS.map(|total| (values[0][total], gradient(total))).to_vec();
        Evaluated { functions, masses }
    }
}
