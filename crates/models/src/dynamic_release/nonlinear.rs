//! The paper's nonlinear program (section 5), with a release for each history of cells.

use super::lattice::Lattice;
use super::repair::repair;
use super::sweep::{PROFIT, Releases, SURVIVAL, Totals};
use crate::error::{ModelError, invalid};
use solvers::{Evaluation, maximise_smooth};

const MAX_VARIABLES: f64 = 30_000.0;

pub(super) fn check(lattice: &Lattice) -> Result<(), ModelError> {
    let size: f64 = (0..lattice.stages.len()).map(|t| (lattice.midpoints.len() as f64).powi(t as i32)).sum();
    if size > MAX_VARIABLES {
        return Err(invalid(
            "cells",
            format!("and `stages` give the nonlinear program {size:.3e} variables, above the limit of {MAX_VARIABLES}"),
        ));
    }
    match lattice.stages.iter().all(|stage| stage.means.len() == 1) {
        true => Ok(()),
        false => Err(invalid("inflow.correlation", "must be left out for the nonlinear program")),
    }
}

/// Runs Ipopt from `start`, and folds the histories that end in one cell back into a policy.
pub(super) fn improve(lattice: &Lattice, start: &Releases) -> Result<Option<(Releases, Totals)>, ModelError> {
    let (case, histories) = (&lattice.case, Histories::new(lattice));
    let point: Vec<f64> = histories.places.iter().map(|&(t, cell)| start[t][0][cell]).collect();
    let rows = [(case.probability, f64::INFINITY), (case.total_inflow(), case.total_inflow())];
    let ranges = vec![(0.0, case.release_max); point.len()];
    let point = maximise_smooth(&point, &ranges, &rows, |x| histories.evaluate(x).0).map_err(cutgen::Error::from)?;

    let (mut releases, mut seen) = (start.clone(), start.clone());
    seen.iter_mut().flatten().flatten().for_each(|mass| *mass = 0.0);
    for ((&(t, cell), release), mass) in
        histories.places.iter().zip(&point).zip(histories.evaluate(&point).1).filter(|(_, mass)| *mass > 1e-12)
    {
        seen[t][0][cell] += mass;
        releases[t][0][cell] += mass / seen[t][0][cell] * (release - releases[t][0][cell]);
    }
    Ok(repair(lattice, releases, case.probability, false, false))
}

/// The tree of histories. The children of history k are 1 + k × cells and those after it.
struct Histories<'a> {
    lattice: &'a Lattice,
    /// The stage and the last cell of each.
    places: Vec<(usize, usize)>,
}

impl<'a> Histories<'a> {
    fn new(lattice: &'a Lattice) -> Self {
        let cells = lattice.midpoints.len();
        Self {
            lattice,
            places: (0..lattice.stages.len())
                .flat_map(|t| (0..cells.pow(t as u32)).map(move |k| (t, k % cells)))
                .collect(),
        }
    }

    /// The three totals with their gradients, and the probability of each history.
    fn evaluate(&self, releases: &[f64]) -> (Evaluation, Vec<f64>) {
        let (lattice, n) = (self.lattice, releases.len());
        let (mut values, mut slopes, mut chances) = (vec![[0.0; 3]; n], vec![[0.0; 3]; n], vec![1.0; n]);
        for (own, &(t, cell)) in self.places.iter().enumerate().rev() {
            let stage = &lattice.stages[t];
            let density = |x: f64| (-0.5 * (x / stage.std).powi(2)).exp() / (stage.std * std::f64::consts::TAU.sqrt());
            slopes[own] = [lattice.case.worth(stage.levels[cell]), 0.0, 1.0];
            values[own] = slopes[own].map(|worth| worth * releases[own]);
            for (next, midpoint) in lattice.midpoints.iter().enumerate() {
                let surprise = midpoint - stage.levels[cell] + releases[own] - stage.means[0];
                let (chance, child) = (lattice.landing(surprise, stage.std), 1 + own * lattice.midpoints.len() + next);
                let d_chance = density(surprise + 0.5 * lattice.cell()) - density(surprise - 0.5 * lattice.cell());
                let later =
                    values.get(child).copied().unwrap_or(std::array::from_fn(|total| f64::from(total == SURVIVAL)));
                for (total, later) in later.iter().enumerate() {
                    values[own][total] += chance * later;
                    slopes[own][total] += d_chance * later;
                }
                chances.get_mut(child).into_iter().for_each(|own| *own = chance);
            }
        }
        (1..n).for_each(|own| chances[own] *= chances[(own - 1) / lattice.midpoints.len()]);
        let function = |total: usize| {
            (values[0][total], slopes.iter().zip(&chances).map(|(slopes, mass)| mass * slopes[total]).collect())
        };
        ((PROFIT..3).map(function).collect(), chances)
    }
}
