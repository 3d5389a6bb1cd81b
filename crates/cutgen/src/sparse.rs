//! Gives each linear or quadratic program to the solver that suits its size, within a deadline.
//!
//! Large continuous programs go to the interior-point method, whose time grows about linearly. All
//! others, and those on which it gives up, go to HiGHS or Clarabel.

use crate::{Countdown, Error};
use solvers::{Highs, LinearProgram, Outcome, SparseOutcome, maximise_quadratic_until, maximise_sparse};

/// From this many variables on, the interior-point method is the faster.
const LARGE: usize = 1500;
/// Of a variable's distance from an end of its range and its reduced gain, one vanishes at an
/// interior optimum. The distance is taken to be that one if it is below this share of the other.
const VANISHING: f64 = 1e-3;
/// A vertex may fall short of the interior optimum by this share of it, or of 1.
const SHORTFALL: f64 = 1e-8;

/// An optimum, and what a unit more of each row's limits is worth there.
pub(crate) struct Priced {
    pub values: Vec<f64>,
    pub prices: Vec<f64>,
}

pub(crate) fn is_continuous(program: &LinearProgram) -> bool {
    program.variables.iter().all(|variable| !variable.integer)
}

/// Whether a linear program is one for the interior-point method.
pub(crate) fn is_large(program: &LinearProgram) -> bool {
    program.variables.len() >= LARGE && is_continuous(program)
}

/// The middle of all optima of a continuous program. `None` if another solver has to be asked.
pub(crate) fn centre(program: &LinearProgram, deadline: Countdown<'_>) -> Result<Option<Outcome>, Error> {
    Ok(match maximise_sparse(program, &[], || deadline.expired())? {
        SparseOutcome::Optimal(found) => Some(Outcome::Optimal { values: found.values, bound: found.bound }),
        SparseOutcome::Infeasible => Some(Outcome::Infeasible),
        _ => deadline.expired().then_some(Outcome::TimeLimit { values: None, bound: f64::INFINITY }),
    })
}

/// Any optimum, to within the relative `gap` if there are integers.
pub(crate) fn optimum(program: &LinearProgram, gap: f64, deadline: Countdown<'_>) -> Result<Outcome, Error> {
    let interior = if is_large(program) { centre(program, deadline)? } else { None };
    interior.map_or_else(|| by_highs(program, gap, deadline), Ok)
}

/// As [`optimum`], but at a vertex, where most variables are exactly at an end of their range.
pub(crate) fn vertex(program: &LinearProgram, gap: f64, deadline: Countdown<'_>) -> Result<Outcome, Error> {
    if is_large(program)
        && let SparseOutcome::Optimal(interior) = maximise_sparse(program, &[], || deadline.expired())?
    {
        // The crossover: little is left for the simplex method to do on the optimal face.
        let face = optimal_face(program, &interior.values, &interior.prices);
        let least = interior.bound - SHORTFALL * interior.bound.abs().max(1.0);
        let values = match by_highs(&face, gap, deadline) {
            Ok(Outcome::Optimal { values, bound }) if bound >= least => values,
            _ => interior.values,
        };
        return Ok(Outcome::Optimal { values, bound: interior.bound });
    }
    by_highs(program, gap, deadline)
}

/// The program with each variable held that every optimum has at an end of its range. By strict
/// complementarity, those are the ones whose reduced gain c − Aᵀy is not 0 at an interior optimum.
fn optimal_face(program: &LinearProgram, values: &[f64], prices: &[f64]) -> LinearProgram {
    let mut reduced_gains: Vec<f64> = program.variables.iter().map(|variable| variable.gain).collect();
    for (row, price) in program.rows.iter().zip(prices) {
        row.terms.iter().for_each(|&(j, a)| reduced_gains[j] -= price * a);
    }
    let mut face = program.clone();
    for ((variable, value), gain) in face.variables.iter_mut().zip(values).zip(reduced_gains) {
        let end = if gain > 0.0 { variable.upper } else { variable.lower };
        if (end - value).abs() < VANISHING * gain.abs() {
            (variable.lower, variable.upper) = (end, end);
        }
    }
    face
}

/// The optimum of the objective minus ½ xᵀQx, with integers taken as continuous, if one is found.
pub(crate) fn quadratic(
    program: &LinearProgram,
    curvature: &[(usize, usize, f64)],
    deadline: Countdown<'_>,
) -> Result<Option<Priced>, Error> {
    if program.variables.len() >= LARGE {
        match maximise_sparse(program, curvature, || deadline.expired())? {
            SparseOutcome::Optimal(found) => return Ok(Some(Priced { values: found.values, prices: found.prices })),
            SparseOutcome::Unsolved if !deadline.expired() => {}
            _ => return Ok(None),
        }
    }
    let found = maximise_quadratic_until(program, curvature, deadline.stop_test())?;
    Ok(found.map(|found| Priced { values: found.values, prices: found.prices }))
}

/// The prices of the rows of a continuous program, if an optimum is found.
pub(crate) fn prices(program: &LinearProgram, deadline: Countdown<'_>) -> Result<Option<Vec<f64>>, Error> {
    if is_large(program)
        && let SparseOutcome::Optimal(found) = maximise_sparse(program, &[], || deadline.expired())?
    {
        return Ok(Some(found.prices));
    }
    let mut highs = Highs::new(program)?;
    Ok(match deadline.solve(&mut highs) {
        Ok(Outcome::Optimal { .. }) => Some(highs.prices()?.1),
        _ => None,
    })
}

/// The optimum by HiGHS whatever the size, to within the relative `gap` if there are integers.
pub(crate) fn by_highs(program: &LinearProgram, gap: f64, deadline: Countdown<'_>) -> Result<Outcome, Error> {
    let mut highs = Highs::new(program)?;
    highs.set_gap(gap)?;
    Ok(deadline.solve(&mut highs)?)
}
