//! From runs of Clarabel to an outcome that has been checked. A claim that fails its check leads to the next attempt:
//!
//! ```text
//! 1. without refining each step, which takes half the time and is seldom needed,
//! 2. with that, and with a finer test of infeasibility,
//! 3. the same in units that take vast limits at their word, if those are other units.
//! ```

use super::cone::{Cone, SecondOrder};
use super::program::{ConicOutcome, ConicProgram, ConicSolution};
use crate::certificate::{Judge, gains, without_noise, without_objective};
use crate::interior::{Duals, StandardForm, Stop};
use crate::units::{Sizing, Units};
use crate::{Error, Row};
use clarabel::solver::{DefaultSettings, SolverStatus};

/// A point may break a constraint by this share of its size. Clarabel aims at 1e-8, and settles for 1e-4.
const FEASIBILITY_TOLERANCE: f64 = 1e-5;
/// Its multipliers may leave this share of the objective to gain.
const OPTIMALITY_TOLERANCE: f64 = 1e-4;
/// The same for a point that is not worth a second attempt.
const FINE_FEASIBILITY: f64 = 3e-8;
const FINE_OPTIMALITY: f64 = 1e-7;
/// A row that is impossible by less than this share of its size is left to Clarabel.
const ROUNDING: f64 = 1e-8;
/// Clarabel's default of 1e-8 may leave too much of a weight that should cancel.
const FINE_INFEASIBILITY: f64 = 1e-11;
/// The rays have no interior, so that only about half of the digits are right.
const LEAST_GAIN_OF_RAY: f64 = 1e-3;

/// A program in the units of one attempt.
struct Scaled {
    units: Units,
    program: ConicProgram,
    cones: Vec<SecondOrder>,
}

pub(super) fn decide(program: &ConicProgram, stop: &Stop) -> Result<ConicOutcome, Error> {
    let cautious = Scaled::new(program, program.measure(Sizing::Cautious));
    if cautious.judge(program).has_impossible_limit(ROUNDING) {
        return Ok(ConicOutcome::Infeasible);
    }
    let quick = DefaultSettings { iterative_refinement_enable: false, ..DefaultSettings::default() };
    let careful = DefaultSettings { tol_infeas_rel: FINE_INFEASIBILITY, ..DefaultSettings::default() };
    for settings in [quick, careful.clone()] {
        if let Some(outcome) = attempt(program, &cautious, &cautious, settings, stop)? {
            return Ok(outcome);
        }
    }
    let units = program.measure(Sizing::ByLimits);
    if units == cautious.units {
        return Ok(ConicOutcome::Undecided);
    }
    Ok(attempt(program, &Scaled::new(program, units), &cautious, careful, stop)?.unwrap_or(ConicOutcome::Undecided))
}

/// The outcome, if Clarabel's claim on `scaled` stands. Tolerances always refer to the `cautious` units.
fn attempt(
    program: &ConicProgram,
    scaled: &Scaled,
    cautious: &Scaled,
    settings: DefaultSettings<f64>,
    stop: &Stop,
) -> Result<Option<ConicOutcome>, Error> {
    let is_careful = settings.iterative_refinement_enable;
    let mut standard = StandardForm::new(&scaled.program.linear);
    scaled.cones.iter().for_each(|cone| standard.add_cone(&cone.0));
    let found = standard.solve(&[], settings, stop)?;
    let judge = cautious.judge(program);
    let optimum_within = |feasibility: f64, optimality: f64| {
        let values = scaled.units.user_values(&standard.values(&found));
        let (prices, tangents) = scaled.user_duals(standard.duals(&found.z));
        let stands = judge.is_feasible(&values, feasibility)
            && cautious.is_in_cones(&values, feasibility)
            && judge.is_optimal(&values, &prices, &tangents, optimality);
        stands.then_some(ConicOutcome::Optimal(ConicSolution { values, prices, tangents }))
    };
    Ok(match found.status {
        SolverStatus::CallbackTerminated => Some(ConicOutcome::Undecided),
        // Without refinement it often stalls just short of its own tolerance.
        SolverStatus::AlmostSolved | SolverStatus::InsufficientProgress if !is_careful => {
            optimum_within(FINE_FEASIBILITY, FINE_OPTIMALITY)
        }
        SolverStatus::Solved | SolverStatus::AlmostSolved => {
            optimum_within(FEASIBILITY_TOLERANCE, OPTIMALITY_TOLERANCE)
        }
        SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => without_maximum(program, judge, stop)?,
        // Multipliers may be a proof even where Clarabel has given up.
        _ => {
            let mut proofs = without_noise(&found.z).map(|multipliers| scaled.user_duals(standard.duals(&multipliers)));
            let is_proven = proofs.any(|(prices, tangents)| judge.proves_infeasibility(&prices, &tangents));
            is_proven.then_some(ConicOutcome::Infeasible)
        }
    })
}

/// Looks for a point, and for a ray that gains. Neither of those programs can be unbounded.
fn without_maximum(program: &ConicProgram, judge: Judge<'_>, stop: &Stop) -> Result<Option<ConicOutcome>, Error> {
    let linear = judge.rays();
    if linear.variables.iter().all(|variable| variable.gain == 0.0) {
        return Ok(None);
    }
    match decide(&ConicProgram { linear: without_objective(&program.linear), cones: program.cones.clone() }, stop)? {
        ConicOutcome::Optimal(_) => {}
        ConicOutcome::Infeasible => return Ok(Some(ConicOutcome::Infeasible)),
        _ => return Ok(None),
    }
    let moves = |j: usize| linear.variables[j].lower < linear.variables[j].upper;
    let cones = program.cones.iter().flat_map(|cone| cone.of_rays(moves)).collect();
    let rays = ConicProgram { linear, cones };
    let ConicOutcome::Optimal(ray) = decide(&rays, stop)? else { return Ok(None) };
    Ok(gains(&rays.linear, &ray.values, LEAST_GAIN_OF_RAY).then_some(ConicOutcome::Unbounded))
}

impl Scaled {
    fn new(program: &ConicProgram, units: Units) -> Self {
        let program = program.scaled(&units);
        Self { cones: program.cones.iter().map(Cone::second_order).collect(), units, program }
    }

    fn judge<'a>(&'a self, program: &'a ConicProgram) -> Judge<'a> {
        Judge { program: &program.linear, units: &self.units }
    }

    /// Takes the user's values.
    fn is_in_cones(&self, values: &[f64], tolerance: f64) -> bool {
        let scaled: Vec<f64> = values.iter().zip(&self.units.variables).map(|(value, unit)| value / unit).collect();
        self.cones.iter().all(|cone| cone.holds(&scaled, tolerance))
    }

    /// The prices of the rows and the tangents of the cones, in the user's units.
    fn user_duals(&self, Duals { row_prices, mut cone_multipliers }: Duals<'_>) -> (Vec<f64>, Vec<Row>) {
        let mut tangents = Vec::with_capacity(self.cones.len());
        for cone in &self.cones {
            let (of_cone, of_later_cones) = cone_multipliers.split_at(cone.0.len());
            let mut tangent = cone.tangent(of_cone);
            tangent.terms.iter_mut().for_each(|(j, a)| *a *= self.units.objective / self.units.variables[*j]);
            tangent.upper *= self.units.objective;
            tangents.push(tangent);
            cone_multipliers = of_later_cones;
        }
        (self.units.user_prices(&row_prices), tangents)
    }
}
