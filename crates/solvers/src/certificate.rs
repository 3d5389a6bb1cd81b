//! Checks what a solver claims, on the program as the user gave it.
//!
//! Any prices y of the rows give a bound, by weak duality:
//!
//! ```text
//! cᵀx  ≤  Σᵢ max { yᵢ s : s within the limits of row i }  +  Σⱼ max { (c − Aᵀy)ⱼ xⱼ : xⱼ within its range }.
//! ```
//!
//! | claim | its proof |
//! |---|---|
//! | a point is feasible | each row and range holds there |
//! | it is optimal | the bound at its prices is its objective |
//! | there is no point | for c = 0, some prices make the bound negative: Farkas's lemma |
//! | there is no maximum | there is a point, and a ray from it that gains and meets no limit |

use crate::units::Units;
use crate::{LinearProgram, Row, Variable};

/// An entry of c − Aᵀy below this share of its terms is what rounding and the solver have left of 0.
const CANCELLED: f64 = 1e-7;
/// Such an entry is left out only towards a limit that is this many units away, or open.
const FAR: f64 = 1e6;
/// A bound is negative if by this share of its terms, so that rounding does not decide.
const MARGIN: f64 = 1e-13;
/// A solver's multipliers have noise where they should be 0. They are tried without those below each of these shares of the largest.
const NOISE_LEVELS: [f64; 4] = [0.0, 1e-11, 1e-8, 1e-5];
/// A reduced gain above this share of the variable's own gain is no noise, however small it is.
const SHARE_OF_GAIN: f64 = 0.01;

/// A program, with the units that its tolerances refer to.
#[derive(Clone, Copy)]
pub(crate) struct Judge<'a> {
    pub program: &'a LinearProgram,
    pub units: &'a Units,
}

/// Rows that are added up at their prices.
struct Sum {
    /// Aᵀy, and the sum of the magnitudes of the terms of each entry.
    weights: Vec<f64>,
    magnitudes: Vec<f64>,
    /// The first sum of the bound, and the sum of the magnitudes of its terms.
    limit: f64,
    size: f64,
}

impl Judge<'_> {
    /// Whether no row or range is broken by more than a share of its unit, or of its terms if they are larger.
    pub fn is_feasible(&self, values: &[f64], tolerance: f64) -> bool {
        let is_within = |value: f64, lower: f64, upper: f64, size: f64| {
            value >= lower - tolerance * size && value <= upper + tolerance * size
        };
        let in_range = |((variable, &value), unit): ((&Variable, &f64), &f64)| {
            value.is_finite() && is_within(value, variable.lower, variable.upper, unit.max(value.abs()))
        };
        let holds = |(row, unit): (&Row, &f64)| {
            let terms = row.terms.iter().map(|&(j, a)| a * values[j]);
            let (activity, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
            is_within(activity, row.lower, row.upper, unit.max(size))
        };
        values.len() == self.program.variables.len()
            && self.program.variables.iter().zip(values).zip(&self.units.variables).all(in_range)
            && self.program.rows.iter().zip(&self.units.rows).all(holds)
    }

    /// Whether prices, and tangents that carry theirs, leave no more than a share of the objective to gain.
    pub fn is_optimal(&self, values: &[f64], prices: &[f64], tangents: &[Row], tolerance: f64) -> bool {
        let sum = self.sum(prices, tangents);
        let (mut gap, mut size) = (sum.limit, self.units.objective + sum.size);
        for (j, variable) in self.program.variables.iter().enumerate() {
            let reduced_gain = variable.gain - sum.weights[j];
            // A solver's tolerance on a reduced gain cannot be told from a true one, unless that is the whole gain.
            let is_tolerated = reduced_gain.abs() * self.units.variables[j] <= tolerance * self.units.objective
                && (variable.gain == 0.0 || reduced_gain.abs() <= SHARE_OF_GAIN * variable.gain.abs());
            let is_noise = is_tolerated || reduced_gain.abs() <= CANCELLED * sum.magnitudes[j];
            let is_ignored = is_noise && self.is_far(j, reduced_gain);
            gap += if is_ignored { reduced_gain * values[j] } else { variable.most(reduced_gain) };
            gap -= variable.gain * values[j];
            size += (variable.gain * values[j]).abs();
        }
        gap <= tolerance * size
    }

    /// Whether prices and tangents add up to an inequality that nothing within the ranges meets.
    pub fn proves_infeasibility(&self, prices: &[f64], tangents: &[Row]) -> bool {
        let Sum { weights, magnitudes, mut limit, mut size } = self.sum(prices, tangents);
        for (j, variable) in self.program.variables.iter().enumerate() {
            if weights[j].abs() > CANCELLED * magnitudes[j] || !self.is_far(j, -weights[j]) {
                limit += variable.most(-weights[j]);
                size += variable.most(-weights[j]).abs();
            }
        }
        limit < -MARGIN * size
    }

    /// Whether one range or one row is impossible by itself, by more than a share of its unit. Solvers give no proof of that.
    pub fn has_impossible_limit(&self, tolerance: f64) -> bool {
        let variables = &self.program.variables;
        let is_out_of_reach = |(row, unit): (&Row, &f64)| {
            let most = |sign: f64| row.terms.iter().map(|&(j, a)| variables[j].most(sign * a)).sum::<f64>();
            row.lower.max(-most(-1.0)) > row.upper.min(most(1.0)) + tolerance * unit
        };
        variables.iter().any(|variable| variable.lower > variable.upper)
            || self.program.rows.iter().zip(&self.units.rows).any(is_out_of_reach)
    }

    /// The program of the rays along which no limit is met. Each variable moves by at most its unit.
    pub fn rays(&self) -> LinearProgram {
        let towards = |limit: f64, open: f64| if limit.is_finite() { 0.0 } else { open };
        let mut rays = LinearProgram::default();
        for (variable, &unit) in self.program.variables.iter().zip(&self.units.variables) {
            let range = towards(variable.lower, -unit)..=towards(variable.upper, unit);
            rays.add_variable(if range.start() < range.end() { variable.gain } else { 0.0 }, range);
        }
        for row in &self.program.rows {
            let moves = |&(j, _): &(usize, f64)| rays.variables[j].lower < rays.variables[j].upper;
            let terms: Vec<(usize, f64)> = row.terms.iter().copied().filter(moves).collect();
            rays.add_row(terms, towards(row.lower, row.lower)..=towards(row.upper, row.upper));
        }
        rays
    }

    fn is_far(&self, variable: usize, direction: f64) -> bool {
        self.program.variables[variable].most(direction.signum()) > FAR * self.units.variables[variable]
    }

    /// A price that points to an open end of its row counts as 0.
    fn sum(&self, prices: &[f64], tangents: &[Row]) -> Sum {
        let zeros = vec![0.0; self.program.variables.len()];
        let mut sum = Sum { weights: zeros.clone(), magnitudes: zeros, limit: 0.0, size: 0.0 };
        let rows = self.program.rows.iter().zip(prices.iter().copied());
        for (row, price) in rows.chain(tangents.iter().map(|tangent| (tangent, 1.0))) {
            let limit = price * if price > 0.0 { row.upper } else { row.lower };
            if price != 0.0 && limit.is_finite() {
                sum.limit += limit;
                sum.size += limit.abs();
                for &(j, a) in &row.terms {
                    sum.weights[j] += price * a;
                    sum.magnitudes[j] += (price * a).abs();
                }
            }
        }
        sum
    }
}

/// Whether a ray gains more than a share of what the best variable could gain alone.
pub(crate) fn gains(rays: &LinearProgram, ray: &[f64], share: f64) -> bool {
    let most = rays.variables.iter().map(|variable| variable.most(variable.gain)).fold(0.0, f64::max);
    rays.objective(ray) > share * most && most > 0.0
}

/// The same constraints, with nothing to gain.
pub(crate) fn without_objective(program: &LinearProgram) -> LinearProgram {
    let mut program = program.clone();
    program.variables.iter_mut().for_each(|variable| variable.gain = 0.0);
    program
}

/// A solver's multipliers, with more and more of the small ones set to 0. Any multipliers may be tried for a proof.
pub(crate) fn without_noise(multipliers: &[f64]) -> impl Iterator<Item = Vec<f64>> {
    let largest = multipliers.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    let above =
        move |level: f64| multipliers.iter().map(|&y| if y.abs() > level * largest { y } else { 0.0 }).collect();
    NOISE_LEVELS.into_iter().map(above)
}
