//! Cuts a program over a long Markov chain into stretches that only a few rows couple.
//!
//! ```text
//! maximise     Σₛ cₛᵀxₛ
//! subject to   xₛ ∈ Xₛ,   shareₛ(hₛ) ≤ ρₛ                for each stretch s
//!              the rows that span stretches                }
//!              h′ᵢ ≤ hᵢ(x)  for each face where two meet   } the coupling rows
//!              Σₛ ρₛ ≤ r̄                                   }
//! ```
//!
//! The shares are those of `mirror`, so this is a relaxation. The coordinate at which two stretches
//! meet belongs to the earlier, and the later has copies h′ of its heights.

use super::face::Face;
use super::lifted::Lifted;
use super::mirror::{Mirror, convergence_rate, links};
use super::scaled::Scaled;
use super::spans::{Span, spans};
use crate::Error;
use solvers::{Affine, LinearProgram, Row, Variable};
use std::ops::RangeInclusive;

/// A stretch is so long that the correlation between its ends is below this,
const MAX_END_CORRELATION: f64 = 0.03;
/// and that its share converges at least at this rate, which asks for more where the probability is low.
const MAX_RATE: f64 = 0.25;
/// It has at least this many coordinates, since each cut between stretches weakens the bound.
const MIN_LENGTH: usize = 8;
/// A horizon with room for fewer stretches is short enough for one tree.
const MIN_STRETCHES: usize = 3;

pub(super) struct Stretch<'a> {
    pub scaled: Scaled<'a>,
    pub mirror: Mirror,
    /// The index in the coupled program of each of its variables, in ascending order.
    pub variables: Vec<usize>,
    /// The index there of ρₛ.
    pub risk_variable: usize,
}

pub(super) struct Stretches<'a> {
    pub stretches: Vec<Stretch<'a>>,
    /// The scaled variables, then those of the stretches alone. Only the coupling rows.
    pub coupled: LinearProgram,
    /// What each of those rows stands for.
    pub couplings: Vec<Coupling>,
    /// The variables that belong to no stretch.
    pub unassigned: Vec<usize>,
}

pub(super) enum Coupling {
    /// A row of the scaled program.
    Row(usize),
    /// The limit of a face that two stretches have in common, and the later of those.
    Face { face: usize, stretch: usize },
    /// The sum of the shares of the risk.
    Risk,
}

/// Which coordinates and which variables belong to each stretch.
struct Partition {
    ranges: Vec<RangeInclusive<usize>>,
    /// The stretch of each variable, if it has one.
    owners: Vec<Option<usize>>,
}

impl<'a> Stretches<'a> {
    /// `None` unless the law is a long chain and each integer variable belongs to one stretch of it.
    /// The stretches end far from the `fractional` variables.
    pub fn find(lifted: &Lifted<'a>, fractional: &[usize]) -> Result<Option<Self>, Error> {
        let scaled = lifted.scaled;
        // Student's scale ties all periods together, so only a Gaussian is a chain.
        let Some(links) = lifted.law().is_gaussian().then(|| links(&lifted.law().gaussian)).flatten() else {
            return Ok(None);
        };
        let Some(partition) = Partition::find(scaled, &links, fractional, lifted.max_risk) else { return Ok(None) };

        // Step 1: the rows that span stretches.
        let mut coupled = scaled.linear.clone();
        let spanning: Vec<usize> =
            (0..coupled.rows.len()).filter(|&i| partition.owner_of_row(&coupled.rows[i]).is_none()).collect();
        coupled.rows = spanning.iter().map(|&i| scaled.linear.rows[i].clone()).collect();
        let couplings = spanning.into_iter().map(Coupling::Row).collect();
        let mut parts = Self { stretches: Vec::new(), coupled, couplings, unassigned: partition.variables_of(None) };

        // Step 2: the stretches, with the rows for their common faces.
        for (index, range) in partition.ranges.iter().enumerate() {
            parts.add_stretch(lifted, &partition, index, Mirror::new(&links, range.clone(), lifted.max_risk)?);
        }

        // Step 3: the sum of their shares.
        let shares = parts.stretches.iter().map(|stretch| (stretch.risk_variable, 1.0));
        parts.coupled.add_row(shares, f64::NEG_INFINITY..=lifted.max_risk);
        parts.couplings.push(Coupling::Risk);
        Ok(Some(parts))
    }

    fn add_stretch(&mut self, lifted: &Lifted<'a>, partition: &Partition, index: usize, mirror: Mirror) {
        let scaled = lifted.scaled;
        let mut variables = partition.variables_of(Some(index));
        let mut faces = Vec::new();
        for (position, face) in scaled.faces.iter().enumerate() {
            if stretch_of(&partition.ranges, face.coordinate()) == index {
                faces.push(face.clone());
            } else if partition.ranges[index].contains(&face.coordinate()) {
                let copy = self.copy_height(lifted, position);
                variables.push(copy);
                faces.push(Face { limit: face.limit, heights: vec![Affine::new(0.0, [(copy, 1.0)])] });
            }
        }

        // The stretch numbers its variables from 0.
        let renumbered = |terms: &[(usize, f64)]| -> Vec<(usize, f64)> {
            terms.iter().map(|&(j, a)| (variables.partition_point(|&other| other < j), a)).collect()
        };
        faces.iter_mut().flat_map(|face| &mut face.heights).for_each(|height| height.terms = renumbered(&height.terms));
        let mut linear = LinearProgram::default();
        linear.variables.extend(variables.iter().map(|&j| self.coupled.variables[j]));
        for row in scaled.linear.rows.iter().filter(|row| partition.owner_of_row(row) == Some(index)) {
            linear.add_row(renumbered(&row.terms), row.lower..=row.upper);
        }
        let risk_variable = self.coupled.add_variable(0.0, 0.0..=f64::INFINITY);
        self.stretches.push(Stretch { scaled: scaled.part(linear, faces), mirror, variables, risk_variable });
    }

    /// Adds a variable h′ ≤ h(x) for a face, and gives its index.
    fn copy_height(&mut self, lifted: &Lifted<'_>, face: usize) -> usize {
        let copy = self.coupled.add_variable(0.0, lifted.min_height..=lifted.max_height);
        for height in &lifted.scaled.faces[face].heights {
            let terms = height.terms.iter().map(|&(j, a)| (j, -a)).chain([(copy, 1.0)]);
            self.coupled.add_row(terms, f64::NEG_INFINITY..=height.constant);
            self.couplings.push(Coupling::Face { face, stretch: self.stretches.len() });
        }
        copy
    }
}

impl Partition {
    fn find(scaled: &Scaled<'_>, links: &[f64], fractional: &[usize], max_risk: f64) -> Option<Self> {
        let spans = spans(scaled);
        let to_avoid: Vec<usize> = fractional.iter().filter_map(|&j| Some(spans[j]?.first)).collect();
        let ranges = split_chain(links, &to_avoid, max_risk);
        // A variable without a finite range could make the dual infinite.
        let fits = |(span, variable): (&Option<Span>, &Variable)| {
            let is_placed = match span {
                Some(span) => stretch_of(&ranges, span.first) == stretch_of(&ranges, span.last),
                None => !variable.integer,
            };
            is_placed && (variable.upper - variable.lower).is_finite()
        };
        if ranges.len() < MIN_STRETCHES || !spans.iter().zip(&scaled.linear.variables).all(fits) {
            return None;
        }
        let owners = spans.iter().map(|span| span.map(|span| stretch_of(&ranges, span.first))).collect();
        Some(Self { ranges, owners })
    }

    fn variables_of(&self, owner: Option<usize>) -> Vec<usize> {
        (0..self.owners.len()).filter(|&j| self.owners[j] == owner).collect()
    }

    /// The stretch that has all variables of a row, if there is one.
    fn owner_of_row(&self, row: &Row) -> Option<usize> {
        let &(first, _) = row.terms.first()?;
        self.owners[first].filter(|&owner| row.terms.iter().all(|&(j, _)| self.owners[j] == Some(owner)))
    }
}

/// The first of the ranges that has this coordinate.
fn stretch_of(ranges: &[RangeInclusive<usize>], coordinate: usize) -> usize {
    ranges.partition_point(|range| *range.end() < coordinate)
}

/// Stretches of up to half as long again as they must be, which end far from the coordinates `to_avoid`.
fn split_chain(links: &[f64], to_avoid: &[usize], max_risk: f64) -> Vec<RangeInclusive<usize>> {
    let last = links.len();
    let correlation = |a: usize, b: usize| links[a.min(b)..a.max(b)].iter().product::<f64>().abs();
    let nearness = |at: usize| to_avoid.iter().map(|&other| correlation(at, other).powi(2)).sum::<f64>();
    let is_weak = |ends: f64| ends <= MAX_END_CORRELATION && convergence_rate(ends, max_risk) <= MAX_RATE;
    let mut ranges = Vec::new();
    let mut start = 0;
    while let Some(earliest) = (start + MIN_LENGTH..last).find(|&end| is_weak(correlation(start, end))) {
        let length = earliest - start;
        // The two outer stretches are exact at any length, so they may be shorter.
        let outer_length = length / 3;
        let from = if start == 0 { outer_length } else { earliest };
        let ends = from..=(earliest + length / 2).min(last.saturating_sub(outer_length));
        let Some(end) = ends.min_by(|&a, &b| nearness(a).total_cmp(&nearness(b))) else { break };
        ranges.push(start..=end);
        start = end;
    }
    ranges.push(start..=last);
    ranges
}
