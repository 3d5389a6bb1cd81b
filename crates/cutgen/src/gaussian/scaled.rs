//! A program in units of its own, so that the user's units change nothing.

use super::ChanceProgram;
use super::copies::originals;
use super::lifted::SAFE_HEIGHT;
use crate::Affine;
use mvn_prob::Limit;
use solvers::{LinearProgram, Row, Variable};

/// A variable is measured in what moves a limit by this many deviations, if its range allows.
const DEVIATIONS: f64 = 10.0;
/// A wide range counts as no limit once it is this many times what else its rows hold.
const HEADROOM: f64 = 10.0;

/// Where a limit starts this many deviations from the mean, solvers cannot resolve a deviation.
const CERTAIN: f64 = 1e6;

/// One side of a coordinate with variance.
#[derive(Clone)]
pub(super) struct Face {
    pub limit: Limit,
    /// The number of deviations by which each limit lies outside the mean. Copies of a coordinate
    /// share its faces, since the risk would have a kink where their limits cross.
    pub heights: Vec<Affine>,
}

impl Face {
    pub fn coordinate(&self) -> usize {
        let (Limit::Lower(index) | Limit::Upper(index)) = self.limit;
        index
    }

    pub fn height_at(&self, point: &[f64]) -> f64 {
        self.heights.iter().map(|height| height.at(point)).fold(f64::INFINITY, f64::min)
    }
}

pub(super) struct Scaled<'a> {
    pub source: &'a ChanceProgram,
    /// Includes the limits on coordinates without variance.
    pub linear: LinearProgram,
    pub faces: Vec<Face>,
    pub objective_unit: f64,
    units: Vec<f64>,
    /// Of the user's rows, which come first.
    row_units: Vec<f64>,
}

impl<'a> Scaled<'a> {
    /// Limits that are as good as certain become ordinary rows, at `certain_height` if that is given and
    /// otherwise where they cannot fail.
    pub fn new(source: &'a ChanceProgram, certain_height: Option<f64>) -> Self {
        let mut linear = source.linear.clone();
        let gaussian = &source.gaussian;
        let both_sides = |i| [Limit::Lower(i), Limit::Upper(i)].map(|limit| Face { limit, heights: Vec::new() });
        let mut faces: Vec<Face> = (0..gaussian.dimension()).flat_map(both_sides).collect();
        for (i, (limits, original)) in source.limits.iter().zip(originals(gaussian)).enumerate() {
            let (mean, std) = (gaussian.mean()[i], gaussian.std()[i]);
            let is_negated = original != i && gaussian.correlation(i, original) < 0.0;
            for (side, affine) in limits.iter().enumerate() {
                let Some(Affine { constant, terms, .. }) = affine else { continue };
                let factor = [-1.0, 1.0][side] / if std > 0.0 { std } else { 1.0 };
                let height = Affine::new(factor * (constant - mean), terms.iter().map(|&(j, a)| (j, factor * a)));
                if std > 0.0 && height.constant.abs() < CERTAIN {
                    faces[2 * original + (side ^ usize::from(is_negated))].heights.push(height);
                } else {
                    let safe = SAFE_HEIGHT + 1e-8 * height.constant.abs();
                    let least = if std > 0.0 { certain_height.unwrap_or(safe) } else { 0.0 };
                    linear.add_row(height.terms, least - height.constant..=f64::INFINITY);
                }
            }
        }
        faces.retain(|face| !face.heights.is_empty());

        let units = variable_units(&linear, &faces);
        let rescale = |terms: &mut [(usize, f64)]| terms.iter_mut().for_each(|(j, a)| *a *= units[*j]);
        faces.iter_mut().flat_map(|face| &mut face.heights).for_each(|height| rescale(&mut height.terms));
        let mut row_units = Vec::new();
        for row in &mut linear.rows {
            rescale(&mut row.terms);
            let unit = largest(row.terms.iter().map(|term| term.1)).or(largest([row.lower, row.upper])).unwrap_or(1.0);
            *row = Row::new(row.terms.iter().map(|&(j, a)| (j, a / unit)), row.lower / unit..=row.upper / unit);
            row_units.push(unit);
        }
        row_units.truncate(source.linear.rows.len());
        let objective_unit = largest(linear.variables.iter().zip(&units).map(|(v, unit)| v.gain * unit)).unwrap_or(1.0);
        for (variable, unit) in linear.variables.iter_mut().zip(&units) {
            variable.gain *= unit / objective_unit;
            (variable.lower, variable.upper) = (variable.lower / unit, variable.upper / unit);
        }
        linear.constant /= objective_unit;
        Self { source, linear, faces, objective_unit, units, row_units }
    }

    /// A part of this program, with variables of its own that mean nothing to the user.
    pub fn part(&self, linear: LinearProgram, faces: Vec<Face>) -> Self {
        Self { linear, faces, units: Vec::new(), row_units: Vec::new(), ..*self }
    }

    /// The user's variables at a point, which may have further entries.
    pub fn user_values(&self, point: &[f64]) -> Vec<f64> {
        let variables = self.source.linear.variables.iter().zip(&self.units).zip(point);
        // Adding zero turns −0 into 0.
        variables
            .map(|((v, unit), x)| if v.integer { x.round() } else { (x * unit).max(v.lower).min(v.upper) } + 0.0)
            .collect()
    }

    /// The point for the user's values.
    pub fn point(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.units).map(|(x, unit)| x / unit).collect()
    }

    pub fn user_prices(&self, prices: &[f64]) -> Vec<f64> {
        prices.iter().zip(&self.row_units).map(|(price, unit)| price * self.objective_unit / unit + 0.0).collect()
    }

    /// The linear program with each face at least as high as `least` says.
    pub fn with_heights(&self, least: impl Fn(usize) -> f64) -> LinearProgram {
        let mut program = self.linear.clone();
        for (index, face) in self.faces.iter().enumerate() {
            for height in &face.heights {
                let needed = least(index) - height.constant;
                match height.terms[..] {
                    // A range is much cheaper than a row. One that would be empty is left to the
                    // solver, which has a tolerance for it.
                    [(j, a)] if a != 0.0 && can_reach(&program.variables[j], a, needed) => {
                        let variable = &mut program.variables[j];
                        let end = (needed / a).clamp(variable.lower, variable.upper);
                        *(if a > 0.0 { &mut variable.lower } else { &mut variable.upper }) = end;
                    }
                    _ => _ = program.add_row(height.terms.iter().copied(), needed..=f64::INFINITY),
                }
            }
        }
        if program.variables.is_empty() {
            program.add_variable(0.0, 0.0..=0.0);
        }
        program
    }
}

/// Whether a variable is continuous, and `coefficient` times it can be as much as `needed`.
fn can_reach(variable: &Variable, coefficient: f64, needed: f64) -> bool {
    !variable.integer && variable.lower <= variable.upper && variable.most(coefficient) >= needed
}

/// The largest magnitude that is finite and not zero.
fn largest(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    values.into_iter().map(f64::abs).filter(|value| value.is_normal()).reduce(f64::max)
}

/// Integers and the variables in faces have a natural unit, which spreads through the rows.
fn variable_units(linear: &LinearProgram, faces: &[Face]) -> Vec<f64> {
    let range = |j: usize| largest([linear.variables[j].lower, linear.variables[j].upper]);
    let mut units: Vec<Option<f64>> = linear.variables.iter().map(|variable| variable.integer.then_some(1.0)).collect();
    let mut proposals: Vec<(usize, f64)> = faces
        .iter()
        .flat_map(|face| &face.heights)
        .flat_map(|height| &height.terms)
        .map(|&(j, a)| (j, DEVIATIONS / a.abs()))
        .collect();
    loop {
        // The largest proposal wins: one small deviation must not set the scale.
        proposals.retain(|&(j, unit)| units[j].is_none() && unit.is_normal());
        proposals.sort_by(|a, b| a.1.total_cmp(&b.1));
        let progressed = !proposals.is_empty();
        for (j, unit) in proposals.drain(..) {
            units[j] = Some(range(j).map_or(unit, |range| range.min(unit)));
        }
        for row in &linear.rows {
            let known = row.terms.iter().filter_map(|&(j, a)| Some(a * units[j]?));
            if let Some(size) = largest(known.chain([row.lower, row.upper])) {
                let open = row.terms.iter().filter(|term| units[term.0].is_none());
                proposals
                    .extend(open.map(|&(j, a)| (j, size / a.abs() * if range(j).is_some() { HEADROOM } else { 1.0 })));
            }
        }
        if !progressed && !proposals.iter().any(|proposal| proposal.1.is_normal()) {
            return units.iter().enumerate().map(|(j, unit)| unit.or(range(j)).unwrap_or(1.0)).collect();
        }
    }
}
