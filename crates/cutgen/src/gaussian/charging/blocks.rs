//! A program as one small block of variables for each face, and the most that a block earns at each height:
//!
//! ```text
//! c(h) = max { reduced gains · x : x in the block,  h(x) ≥ h }.
//! ```
//!
//! For fixed integers that is concave and piecewise linear, and the prices of a few linear programs give all its pieces
//! (Eisner and Severance 1976). The integers' values are enumerated.

use crate::gaussian::lifted::Lifted;
use crate::gaussian::patterns::Pattern;
use crate::gaussian::spans::spans;
use crate::{Countdown, Error};
use rayon::prelude::*;
use solvers::{Highs, LinearProgram, Outcome};

/// A block may have so many values of its integers.
const MOST_CHOICES: f64 = 32.0;
/// Tangents for one of them. With fewer than its pieces, c is overstated, which is valid.
const MOST_TANGENTS: usize = 24;
/// Heights, and shares of the earnings, that differ by less are equal but for the solver's tolerance.
const ROUNDING: f64 = 1e-8;

pub(in crate::gaussian) struct Blocks {
    /// By face.
    blocks: Vec<Block>,
    pub(super) coupling_rows: Vec<usize>,
    /// The variables that belong to no block.
    pub(super) unassigned: Vec<usize>,
}

#[derive(Default)]
struct Block {
    /// In ascending order.
    variables: Vec<usize>,
    rows: Vec<usize>,
}

/// c, for one face.
pub(super) struct Earnings {
    choices: Vec<Choice>,
}

/// c for fixed integers: the least of some tangents, up to the highest height that can be reached.
struct Choice {
    integers: Pattern,
    reach: f64,
    tangents: Vec<Line>,
}

#[derive(Clone, Copy)]
struct Line {
    height: f64,
    value: f64,
    slope: f64,
}

impl Blocks {
    /// `None` unless the law is Gaussian, each face has variables of its own, and those include all integers.
    pub fn find(lifted: &Lifted<'_>) -> Option<Self> {
        let (linear, faces) = (&lifted.scaled.linear, &lifted.scaled.faces);
        if !lifted.law().is_gaussian() || !faces.is_sorted_by(|a, b| a.coordinate() < b.coordinate()) {
            return None;
        }
        let mut blocks: Vec<Block> = faces.iter().map(|_| Block::default()).collect();
        let (mut owners, mut unassigned, mut coupling_rows) = (Vec::new(), Vec::new(), Vec::new());
        for (j, (span, variable)) in spans(lifted.scaled).into_iter().zip(&linear.variables).enumerate() {
            // A variable without a finite range could make the bound infinite.
            if span.map_or(variable.integer, |span| span.first < span.last)
                || (variable.upper - variable.lower).is_infinite()
            {
                return None;
            }
            let owner = span.map(|span| faces.partition_point(|face| face.coordinate() < span.first));
            owner.map_or(&mut unassigned, |owner| &mut blocks[owner].variables).push(j);
            owners.push(owner);
        }
        for (index, row) in linear.rows.iter().enumerate() {
            let first = row.terms.first().and_then(|&(j, _)| owners[j]);
            let owner = first.filter(|_| row.terms.iter().all(|&(j, _)| owners[j] == first));
            owner.map_or(&mut coupling_rows, |owner| &mut blocks[owner].rows).push(index);
        }
        let choices = |block: &Block| {
            let integers = block.variables.iter().map(|&j| linear.variables[j]).filter(|variable| variable.integer);
            integers.map(|variable| variable.upper - variable.lower + 1.0).product::<f64>()
        };
        blocks.iter().all(|block| choices(block) <= MOST_CHOICES).then_some(Self { blocks, coupling_rows, unassigned })
    }

    /// `None` if the time runs out, or a block has no solution.
    pub(super) fn earnings(
        &self,
        lifted: &Lifted<'_>,
        gains: &[f64],
        deadline: Countdown<'_>,
    ) -> Result<Option<Vec<Earnings>>, Error> {
        self.blocks.par_iter().enumerate().map(|(face, block)| block.earnings(lifted, face, gains, deadline)).collect()
    }
}

impl Block {
    fn earnings(
        &self,
        lifted: &Lifted<'_>,
        face: usize,
        gains: &[f64],
        deadline: Countdown<'_>,
    ) -> Result<Option<Earnings>, Error> {
        // The block as a continuous program of its own, whose last variable is the height.
        let (linear, mut program) = (&lifted.scaled.linear, LinearProgram::default());
        let renumbered = |&(j, a): &(usize, f64)| (self.variables.partition_point(|&other| other < j), a);
        let mut patterns: Vec<Pattern> = vec![Vec::new()];
        for (&j, variable) in self.variables.iter().map(|j| (j, linear.variables[*j])) {
            program.add_variable(gains[j], variable.lower..=variable.upper);
            if variable.integer {
                let values = variable.lower.ceil() as i64..=variable.upper.floor() as i64;
                let with_each =
                    |pattern: Pattern| values.clone().map(move |value| [&pattern[..], &[(j, value as f64)]].concat());
                patterns = patterns.into_iter().flat_map(with_each).collect();
            }
        }
        let height = program.add_variable(0.0, lifted.min_height..=lifted.max_height);
        for row in self.rows.iter().map(|&row| &linear.rows[row]) {
            program.add_row(row.terms.iter().map(renumbered), row.lower..=row.upper);
        }
        for limit in &lifted.scaled.faces[face].heights {
            program
                .add_row(limit.terms.iter().map(renumbered).chain([(height, -1.0)]), -limit.constant..=f64::INFINITY);
        }

        let mut choices = Vec::new();
        for integers in patterns {
            for (j, value) in integers.iter().map(renumbered) {
                (program.variables[j].lower, program.variables[j].upper) = (value, value);
            }
            let mut highest = program.clone();
            highest.variables.iter_mut().enumerate().for_each(|(j, variable)| variable.gain = f64::from(j == height));
            let reach = match deadline.solve(&mut Highs::new(&highest)?)? {
                Outcome::Optimal { bound, .. } => bound,
                Outcome::Infeasible => continue,
                _ => return Ok(None),
            };
            let Some(tangents) = tangents(&program, [lifted.min_height, reach], deadline)? else { return Ok(None) };
            // A face at the cap may be higher still.
            choices.push(Choice {
                integers,
                reach: if reach < lifted.max_height { reach } else { f64::INFINITY },
                tangents,
            });
        }
        Ok((!choices.is_empty()).then_some(Earnings { choices }))
    }
}

/// Those at the two ends, and then wherever two of them meet above the function.
fn tangents(program: &LinearProgram, ends: [f64; 2], deadline: Countdown<'_>) -> Result<Option<Vec<Line>>, Error> {
    let (mut highs, variable) = (Highs::new(program)?, program.variables.len() - 1);
    let mut tangent = |height: f64| -> Result<Option<Line>, Error> {
        highs.set_range(variable, height, height)?;
        let Outcome::Optimal { bound, .. } = deadline.solve(&mut highs)? else { return Ok(None) };
        Ok(Some(Line { height, value: bound, slope: highs.prices()?.0[variable].min(0.0) }))
    };
    let (Some(first), Some(last)) = (tangent(ends[0])?, tangent(ends[1])?) else { return Ok(None) };
    let (mut tangents, mut open) = (vec![first, last], vec![(first, last)]);
    while let Some((left, right)) = open.pop().filter(|_| tangents.len() < MOST_TANGENTS) {
        let meeting = left.height + (right.at(left.height) - left.value) / (left.slope - right.slope);
        if left.height + ROUNDING < meeting && meeting < right.height - ROUNDING {
            let Some(middle) = tangent(meeting)? else { return Ok(None) };
            if middle.value < left.at(meeting) - ROUNDING * (left.value - right.value) {
                tangents.push(middle);
                open.extend([(left, middle), (middle, right)]);
            }
        }
    }
    Ok(Some(tangents))
}

impl Line {
    fn at(self, height: f64) -> f64 {
        self.value + self.slope * (height - self.height)
    }
}

impl Choice {
    fn at(&self, height: f64) -> f64 {
        let least = self.tangents.iter().map(|line| line.at(height)).fold(f64::INFINITY, f64::min);
        if height <= self.reach + ROUNDING { least } else { f64::NEG_INFINITY }
    }
}

impl Earnings {
    /// −∞ for a height that cannot be reached.
    pub fn at(&self, height: f64) -> f64 {
        self.choices.iter().map(|choice| choice.at(height)).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The integers that earn that.
    pub fn integers_at(&self, height: f64) -> &[(usize, f64)] {
        self.choices.iter().max_by(|a, b| a.at(height).total_cmp(&b.at(height))).map_or(&[], |choice| &choice.integers)
    }

    /// The heights just above which c may drop at once.
    pub fn jumps(&self) -> impl Iterator<Item = f64> {
        self.choices.iter().map(|choice| choice.reach).filter(|reach| reach.is_finite())
    }
}
