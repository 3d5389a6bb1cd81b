//! From runs of HiGHS to an outcome that has been checked. A claim that fails its check leads to the next attempt:
//!
//! ```text
//! 1. from the last basis,
//! 2. from a cold start and without presolve,
//! 3. the same in units that take vast limits at their word, if those are other units.
//! ```
//!
//! Branch-and-bound leaves no certificate, and presolve has been seen to call a feasible program infeasible. So a program
//! with integers counts as infeasible only if all attempts say so.

use super::claim::{Claim, Reading};
use super::instance::Instance;
use super::options::Options;
use super::outcome::Outcome;
use super::solver::{Highs, Prices};
use super::watch::Stop;
use crate::certificate::{Judge, gains, without_noise, without_objective};
use crate::units::{Sizing, Target, Units};

/// A point may be off by this many times the tolerance, which HiGHS applies to its own presolved and scaled program.
const FEASIBILITY_FACTOR: f64 = 100.0;
/// The errors of all reduced gains add up in the bound.
const OPTIMALITY_FACTOR: f64 = 1000.0;
/// A basis is given up once the program has changed so much that one of its units should change by this factor.
const MOST_DRIFT: f64 = 1024.0;

#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    Warm,
    Cold,
    ByLimits,
}

impl Highs {
    pub(super) fn decide(&mut self, stop: &Stop<'_>) -> Outcome {
        self.prices = None;
        let cautious = Units::measure(&self.program, Sizing::Cautious, Target::Simplex);
        if self.program.variables.is_empty() {
            return self.without_variables(&cautious);
        }
        let mut all_say_infeasible = self.has_integers;
        for attempt in [Attempt::Warm, Attempt::Cold, Attempt::ByLimits] {
            let units = match attempt {
                Attempt::ByLimits if self.has_integers => {
                    Units::measure(&self.program, Sizing::ByLimits, Target::Simplex)
                }
                // Another linear solve costs little, so it is worth a try in units that are only a little better.
                Attempt::ByLimits => Units::measure(&self.program, Sizing::ByLimits, Target::InteriorPoint),
                _ => cautious.clone(),
            };
            if attempt == Attempt::ByLimits && units == cautious {
                break;
            }
            if attempt != Attempt::Warm && stop.is_due() {
                return Outcome::TimeLimit { values: None, bound: f64::INFINITY };
            }
            let (claim, units) = self.run(attempt, units, stop);
            all_say_infeasible &= matches!(claim, Claim::Infeasible { .. });
            if let Some(outcome) = self.checked(claim, &units, &cautious, stop) {
                return outcome;
            }
        }
        if all_say_infeasible { Outcome::Infeasible } else { Outcome::Undecided }
    }

    /// HiGHS takes no such program.
    fn without_variables(&mut self, units: &Units) -> Outcome {
        if (Judge { program: &self.program, units }).has_impossible_limit(self.options.tolerance) {
            return Outcome::Infeasible;
        }
        self.prices = Some(Prices { of_variables: Vec::new(), of_rows: vec![0.0; self.program.rows.len()] });
        Outcome::Optimal { values: Vec::new(), bound: self.program.constant }
    }

    /// Gives the claim, and the units that it is in.
    fn run(&mut self, attempt: Attempt, units: Units, stop: &Stop<'_>) -> (Claim, Units) {
        let is_warm = attempt == Attempt::Warm;
        let options = Options { presolve: is_warm, ..self.options };
        let kept = self.instance.take().filter(|instance| is_warm && instance.units.is_near(&units, MOST_DRIFT));
        let loaded = kept.or_else(|| Instance::load(&self.program, units.clone(), options, stop));
        let started = if self.start.is_empty() { loaded } else { loaded.and_then(|it| it.set_start(&self.start)) };
        let Some(instance) = started else { return (Claim::Nothing, units) };

        let units = instance.units.clone();
        let reading = Reading { has_integers: self.has_integers, insists_on_ray: !is_warm };
        let claim;
        (self.instance, claim) = instance.run(&self.program, options, reading, stop);
        let has_failed = self.instance.is_none() && matches!(claim, Claim::Nothing);
        if has_failed && !options.takes_any_threads {
            self.options.takes_any_threads = true;
            return self.run(attempt, units, stop);
        }
        (claim, units)
    }

    /// The outcome, if a claim in these `units` stands. Tolerances always refer to the `cautious` ones.
    fn checked(&mut self, claim: Claim, units: &Units, cautious: &Units, stop: &Stop<'_>) -> Option<Outcome> {
        let (judge, tolerance) = (Judge { program: &self.program, units: cautious }, self.options.tolerance);
        let if_feasible = |values: Vec<f64>| {
            Some(units.user_values(&values)).filter(|values| judge.is_feasible(values, FEASIBILITY_FACTOR * tolerance))
        };
        // Without prices, a bound is only as good as the program that HiGHS has seen.
        let is_whole = || !self.instance.as_ref().is_some_and(|instance| instance.has_lost_a_term(&self.program));
        match claim {
            Claim::Optimal { values, bound, row_prices, reduced_gains } => {
                let (values, of_rows) = (if_feasible(values)?, units.user_prices(&row_prices));
                let is_proven = match self.has_integers {
                    true => is_whole(),
                    false => judge.is_optimal(&values, &of_rows, &[], OPTIMALITY_FACTOR * tolerance),
                };
                let of_variables = reduced_gains.iter().zip(&units.variables);
                let of_variables = of_variables.map(|(gain, unit)| gain * units.objective / unit).collect();
                self.prices = is_proven.then_some(Prices { of_variables, of_rows });
                is_proven.then_some(Outcome::Optimal { values, bound: bound * units.objective })
            }
            Claim::Stopped { values, bound } => Some(Outcome::TimeLimit {
                values: values.and_then(if_feasible),
                bound: if is_whole() { bound * units.objective } else { f64::INFINITY },
            }),
            Claim::Infeasible { ray } => {
                // HiGHS's ray has the sign of a minimisation.
                let ray: Vec<f64> = ray.unwrap_or_default().into_iter().map(|price| -price).collect();
                let is_proven =
                    without_noise(&ray).any(|ray| judge.proves_infeasibility(&units.user_prices(&ray), &[]));
                (is_proven || judge.has_impossible_limit(tolerance)).then_some(Outcome::Infeasible)
            }
            Claim::Unbounded => self.without_maximum(judge, stop),
            Claim::Nothing => None,
        }
    }

    /// Looks for a point, and for a ray that gains. Neither of those programs can be unbounded.
    fn without_maximum(&self, judge: Judge<'_>, stop: &Stop<'_>) -> Option<Outcome> {
        let rays = judge.rays();
        if rays.variables.iter().all(|variable| variable.gain == 0.0) {
            return None;
        }
        let decide = |program| Highs::unloaded(program, self.options).decide(stop);
        match decide(without_objective(&self.program)) {
            Outcome::Optimal { .. } => {}
            Outcome::Infeasible => return Some(Outcome::Infeasible),
            _ => return None,
        }
        let Outcome::Optimal { values, .. } = decide(rays.clone()) else { return None };
        gains(&rays, &values, OPTIMALITY_FACTOR * self.options.tolerance).then_some(Outcome::Unbounded)
    }
}
