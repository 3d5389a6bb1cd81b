//! The units in which a solver is given a program, so that the user's units change nothing.
//!
//! Solvers have absolute tolerances, drop small coefficients and take large limits for infinite. So each variable is divided
//! by its size, and then each row, and the objective, by its largest term. A size comes from the variable's range, or else
//! from what its rows hold:
//!
//! ```text
//! row i suggests for xⱼ     max( |limitᵢ|,  max over k ≠ j of |aᵢₖ| sizeₖ ) / |aᵢⱼ|.
//! ```
//!
//! A unit is a power of two, so that scaling rounds nothing. It is 1 for a size that the solver copes with.

use crate::{LinearProgram, Row, Variable};
use std::ops::RangeInclusive;

/// Sizes that are taken as they come, even if a row suggests another.
const PLAUSIBLE: RangeInclusive<f64> = 1e-2..=1e2;
/// A range that is this many times wider, or narrower, than a row suggests says nothing about the size.
const OUT_OF_PROPORTION: f64 = 256.0;
/// Sizes spread from ranges and limits over at most this many rows.
const MAX_WAVES: usize = 16;
/// Passes over the rows that look for ranges out of proportion, forwards and backwards in turn.
const MAX_PASSES: usize = 4;
/// A scaled row asks for at most this much. HiGHS refuses a row that asks for 1e20.
const MOST_DEMANDED: f64 = 1e9;
/// Keeps units and their products finite.
const LARGEST_EXPONENT: f64 = 1000.0;

/// What to believe where a range and the rows disagree about a size.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Sizing {
    /// Whichever is nearer to 1, since a vast limit mostly stands for none.
    Cautious,
    /// The widest limit.
    ByLimits,
}

/// The solver that the units are for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Target {
    /// Its points are vertices, and exact far beyond its tolerance.
    Simplex,
    /// It loses a digit for each by which two sizes differ.
    InteriorPoint,
}

impl Target {
    /// The unit for something of this size.
    pub fn unit_for(self, size: f64) -> f64 {
        let ordinary = if self == Self::Simplex { 1e-2..=1e4 } else { 0.1..=16.0 };
        if ordinary.contains(&size) || size < f64::MIN_POSITIVE {
            return 1.0;
        }
        size.log2().round().clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT).exp2()
    }
}

/// The size of each variable. `rows` need only have the right magnitudes.
pub(crate) fn sizes(variables: &[Variable], rows: &[&Row], sizing: Sizing) -> Vec<f64> {
    // 1. From the ranges. A size of 0 is one that is not known yet.
    let of_range = |variable: &Variable| {
        let size = variable.lower.abs().max(variable.upper.abs());
        if variable.integer { 1.0 } else { Some(size).filter(|size| size.is_normal()).unwrap_or(0.0) }
    };
    let mut sizes: Vec<f64> = variables.iter().map(of_range).collect();

    // 2. From the rows, where a range is open.
    for _ in 0..MAX_WAVES {
        if !sizes.contains(&0.0) || !spread(&mut sizes, variables, rows, sizing) {
            break;
        }
    }

    // What no row reaches is given as much weight in the objective as the others.
    let worth = variables.iter().zip(&sizes).map(|(variable, size)| variable.gain.abs() * size).fold(0.0, f64::max);
    for (size, variable) in sizes.iter_mut().zip(variables).filter(|(size, _)| **size == 0.0) {
        *size = Some(worth / variable.gain.abs()).filter(|size| size.is_normal()).unwrap_or(1.0);
    }

    // 3. Towards 1, where a range is out of proportion.
    for pass in (0..MAX_PASSES).filter(|_| sizing == Sizing::Cautious) {
        if sizes.iter().all(|size| PLAUSIBLE.contains(size)) || !moderate(&mut sizes, variables, rows, pass % 2 == 1) {
            break;
        }
    }
    sizes
}

/// Gives a size to each variable that has none, and shares a row with something that has. False if there is no such.
fn spread(sizes: &mut [f64], variables: &[Variable], rows: &[&Row], sizing: Sizing) -> bool {
    let is_unknown = |j: usize| sizes[j] == 0.0;
    let mut suggestions: Vec<(usize, f64)> = (0..sizes.len())
        .filter(|&j| is_unknown(j))
        .map(|j| (j, limit_size(variables[j].lower, variables[j].upper, sizing)))
        .collect();
    for row in rows.iter().filter(|row| row.terms.iter().any(|&(j, _)| is_unknown(j))) {
        let size = largest_term(&row.terms, sizes).max(limit_size(row.lower, row.upper, sizing));
        suggestions.extend(row.terms.iter().filter(|&&(j, _)| is_unknown(j)).map(|&(j, a)| (j, size / a.abs())));
    }
    suggestions.retain(|(_, size)| size.is_normal());
    suggestions.sort_unstable_by(|(j, a), (k, b)| j.cmp(k).then(a.total_cmp(b)));
    for of_one in suggestions.chunk_by(|(j, _), (k, _)| j == k) {
        let (j, size) = of_one[if sizing == Sizing::Cautious { of_one.len() / 2 } else { of_one.len() - 1 }];
        sizes[j] = size;
    }
    !suggestions.is_empty()
}

/// Moves a size towards 1 if the least that a row suggests for it is far that way. False if none has moved.
fn moderate(sizes: &mut [f64], variables: &[Variable], rows: &[&Row], is_backwards: bool) -> bool {
    let mut least_suggested = vec![f64::INFINITY; sizes.len()];
    let mut has_moved = false;
    for index in 0..rows.len() {
        let row = rows[if is_backwards { rows.len() - 1 - index } else { index }];
        let (mut first, mut second) = (0.0, 0.0_f64);
        for term in row.terms.iter().map(|&(j, a)| a.abs() * sizes[j]) {
            (first, second) = if term > first { (term, first) } else { (first, second.max(term)) };
        }
        let limit = limit_size(row.lower, row.upper, Sizing::Cautious);
        has_moved |= hold_down(sizes, variables, row);
        for &(j, a) in &row.terms {
            let others = if a.abs() * sizes[j] == first { second } else { first };
            let suggested = limit_size(others, limit, Sizing::Cautious) / a.abs();
            if !suggested.is_normal() || PLAUSIBLE.contains(&sizes[j]) {
                continue;
            }
            least_suggested[j] = least_suggested[j].min(suggested);
            // One row can hold a variable down, and the next row may as well know.
            let lowered = suggested.max(1.0).max(distance_from_zero(variables[j].lower, variables[j].upper));
            if OUT_OF_PROPORTION * lowered < sizes[j] {
                (sizes[j], has_moved) = (lowered, true);
            }
        }
    }
    // It takes all of its rows to show that a variable is just pinned near 0.
    for (size, suggested) in sizes.iter_mut().zip(least_suggested) {
        if suggested.is_finite() && suggested.min(1.0) > OUT_OF_PROPORTION * *size {
            (*size, has_moved) = (suggested.min(1.0), true);
        }
    }
    has_moved
}

/// Terms of one sign cannot make room for each other, however vast their ranges. So each is limited by the row's limit and
/// the terms of the other sign. False if that lowers no size.
fn hold_down(sizes: &mut [f64], variables: &[Variable], row: &Row) -> bool {
    // Whether a term can be positive, and whether it can be negative.
    let signs = |j: usize, a: f64| {
        let (rises, falls) = (variables[j].upper > 0.0, variables[j].lower < 0.0);
        if a > 0.0 { [rises, falls] } else { [falls, rises] }
    };
    let total = |side: usize| -> f64 {
        row.terms.iter().filter(|&&(j, a)| signs(j, a)[side]).map(|&(j, a)| a.abs() * sizes[j]).sum()
    };
    let (room_above, room_below, mut has_moved) = (row.upper.abs() + total(1), row.lower.abs() + total(0), false);
    for &(j, a) in &row.terms {
        let room = match signs(j, a) {
            [true, false] => room_above,
            [false, true] => room_below,
            _ => continue,
        };
        // No room at all pins a variable, and says nothing about its size.
        let lowered = (room / a.abs()).max(1.0).max(distance_from_zero(variables[j].lower, variables[j].upper));
        if room > 0.0 && OUT_OF_PROPORTION * lowered < sizes[j] {
            (sizes[j], has_moved) = (lowered, true);
        }
    }
    has_moved
}

/// The magnitude of the nearer or the farther of two limits that are finite and not 0; otherwise 0.
fn limit_size(lower: f64, upper: f64, sizing: Sizing) -> f64 {
    let ends = [lower.abs(), upper.abs()].into_iter().filter(|end| end.is_normal());
    ends.reduce(if sizing == Sizing::Cautious { f64::min } else { f64::max }).unwrap_or(0.0)
}

fn distance_from_zero(lower: f64, upper: f64) -> f64 {
    lower.max(-upper).max(0.0)
}

pub(crate) fn largest_term(terms: &[(usize, f64)], sizes: &[f64]) -> f64 {
    terms.iter().map(|&(j, a)| a.abs() * sizes[j]).fold(0.0, f64::max)
}

/// What a value of 1 stands for in the solver's program.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Units {
    pub variables: Vec<f64>,
    pub rows: Vec<f64>,
    pub objective: f64,
    pub target: Target,
}

impl Units {
    pub fn measure(program: &LinearProgram, sizing: Sizing, target: Target) -> Self {
        let sizes = sizes(&program.variables, &program.rows.iter().collect::<Vec<_>>(), sizing);
        Self::given(program, sizes.into_iter().map(|size| target.unit_for(size)).collect(), target)
    }

    /// The units of the rows and the objective follow from those of the variables.
    pub fn given(program: &LinearProgram, variables: Vec<f64>, target: Target) -> Self {
        let gains = program.variables.iter().zip(&variables).map(|(variable, unit)| variable.gain.abs() * unit);
        let objective = target.unit_for(gains.fold(0.0, f64::max));
        let mut units = Self { variables, rows: Vec::new(), objective, target };
        units.rows = program.rows.iter().map(|row| units.for_row(row)).collect();

        // A row without terms has no size of its own. It must not be lost in the tolerance where all others are tiny.
        let with_terms = program.rows.iter().zip(&units.rows).filter(|(row, _)| !row.terms.is_empty());
        let largest = with_terms.map(|(_, &unit)| unit).reduce(f64::max).unwrap_or(1.0);
        for (unit, _) in units.rows.iter_mut().zip(&program.rows).filter(|(_, row)| row.terms.is_empty()) {
            *unit *= largest.min(1.0);
        }
        units
    }

    pub fn for_row(&self, row: &Row) -> f64 {
        let demanded = distance_from_zero(row.lower, row.upper) / MOST_DEMANDED;
        let size = if row.terms.is_empty() { 1.0 } else { largest_term(&row.terms, &self.variables) };
        self.target.unit_for(size.max(demanded))
    }

    /// Whether no unit differs from the other's by more than a factor.
    pub fn is_near(&self, other: &Self, factor: f64) -> bool {
        let mut pairs = self.all().zip(other.all());
        pairs.all(|(a, b)| a <= factor * b && b <= factor * a)
    }

    fn all(&self) -> impl Iterator<Item = f64> {
        self.variables.iter().chain(&self.rows).copied().chain([self.objective])
    }

    pub fn scaled_variable(&self, index: usize, variable: &Variable) -> Variable {
        let unit = self.variables[index];
        let Variable { gain, lower, upper, integer } = *variable;
        Variable { gain: gain * unit / self.objective, lower: lower / unit, upper: upper / unit, integer }
    }

    pub fn scaled_row(&self, index: usize, row: &Row) -> Row {
        let unit = self.rows[index];
        let terms = row.terms.iter().map(|&(j, a)| (j, a * self.variables[j] / unit)).collect();
        Row { terms, lower: row.lower / unit, upper: row.upper / unit }
    }

    pub fn scaled(&self, program: &LinearProgram) -> LinearProgram {
        LinearProgram {
            variables: program.variables.iter().enumerate().map(|(j, x)| self.scaled_variable(j, x)).collect(),
            rows: program.rows.iter().enumerate().map(|(i, row)| self.scaled_row(i, row)).collect(),
            constant: program.constant / self.objective,
        }
    }

    /// A solver's point, in the user's units.
    pub fn user_values(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.variables).map(|(value, unit)| value * unit).collect()
    }

    /// A solver's prices of the rows, in the user's units.
    pub fn user_prices(&self, prices: &[f64]) -> Vec<f64> {
        prices.iter().zip(&self.rows).map(|(price, unit)| price * self.objective / unit).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// x + y ≤ 8 with these upper limits, and z ≤ x.
    fn units_of(unit: f64, upper: f64, sizing: Sizing) -> Vec<f64> {
        let mut program = LinearProgram::default();
        let [x, y, z] = [upper, upper, f64::INFINITY].map(|upper| program.continuous(1.0, 0.0..=upper * unit));
        program.constrain(x + y, f64::NEG_INFINITY..=8.0 * unit);
        program.constrain(z - x, f64::NEG_INFINITY..=0.0);
        Units::measure(&program, sizing, Target::Simplex).variables
    }

    #[test]
    fn units_follow_the_program_and_not_a_limit_that_stands_for_none() {
        let [tiny, huge] = [-40.0, 40.0].map(f64::exp2);
        assert_eq!(units_of(1.0, 4.0, Sizing::Cautious), [1.0; 3]);
        assert_eq!(units_of(huge, 4.0, Sizing::Cautious), [4.0 * huge; 3]);
        assert_eq!(units_of(tiny, f64::INFINITY, Sizing::Cautious), [8.0 * tiny; 3]);
        assert_eq!(units_of(1.0, huge, Sizing::Cautious), [1.0; 3]);
        assert_eq!(units_of(1.0, huge, Sizing::ByLimits), [huge; 3]);
    }

    #[test]
    fn two_vast_limits_in_a_balance_do_not_bear_each_other_out() {
        let mut program = LinearProgram::default();
        let [inflow, level, release] = [4.0, 1e12, 1e12].map(|upper| program.continuous(1.0, 0.0..=upper));
        program.constrain(level + release - inflow, 0.0..=0.0);
        assert_eq!(Units::measure(&program, Sizing::Cautious, Target::Simplex).variables, [1.0; 3]);
    }
}
