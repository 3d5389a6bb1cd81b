//! Cuts a program over a long Markov chain into stretches that only a few rows tie together.

use super::lifted::Lifted;
use super::mirror::{Mirror, links};
use super::scaled::{Face, Scaled};
use crate::Affine;
use crate::Error;
use solvers::{LinearProgram, Row};
use std::ops::RangeInclusive;

/// A stretch is so long that the correlation between its ends is below this.
const MEMORY: f64 = 0.03;
/// It has at least this many coordinates, since each cut between stretches weakens the bound.
const SHORTEST: usize = 8;

pub(super) struct Stretch<'a> {
    pub scaled: Scaled<'a>,
    pub mirror: Mirror,
    /// The index in the joined program of each of its variables.
    pub variables: Vec<usize>,
    /// The index there of its share of the risk.
    pub risk: usize,
}

pub(super) struct Stretches<'a> {
    pub stretches: Vec<Stretch<'a>>,
    /// The scaled variables, then those of the stretches alone. Only the rows that tie stretches.
    pub joined: LinearProgram,
    /// What each of those rows stands for.
    pub ties: Vec<Tie>,
    /// The variables that belong to no stretch.
    pub shared: Vec<usize>,
}

pub(super) enum Tie {
    /// A row of the scaled program.
    Row(usize),
    /// The limit of a face that two stretches have in common.
    Face(usize),
    /// The sum of the shares of the risk.
    Risk,
}

impl<'a> Stretches<'a> {
    /// `None` unless the law is a long chain and each integer variable belongs to one stretch of it.
    /// The cuts keep away from the `contested` integer variables.
    pub fn find(lifted: &Lifted<'a>, contested: &[usize]) -> Result<Option<Self>, Error> {
        let scaled = lifted.scaled;
        let Some(links) = links(&scaled.source.gaussian) else { return Ok(None) };
        let spans = spans(scaled);
        let trouble: Vec<usize> = contested.iter().filter_map(|&j| Some(spans[j]?.0)).collect();
        let ranges = cut(&links, &trouble);
        // The coordinate at which two stretches meet belongs to the earlier.
        let stretch_of = |coordinate: usize| ranges.partition_point(|range| *range.end() < coordinate);
        let owners: Vec<Option<usize>> = spans.iter().map(|span| span.map(|span| stretch_of(span.0))).collect();
        let fits = |(span, variable): (&Option<(usize, usize)>, &solvers::Variable)| match span {
            Some((first, last)) => {
                stretch_of(*first) == stretch_of(*last) && (variable.upper - variable.lower).is_finite()
            }
            None => !variable.integer && (variable.upper - variable.lower).is_finite(),
        };
        if ranges.len() < 3 || !spans.iter().zip(&scaled.linear.variables).all(fits) {
            return Ok(None);
        }

        let owner = |row: &Row| {
            owners[row.terms.first()?.0].filter(|&own| row.terms.iter().all(|term| owners[term.0] == Some(own)))
        };
        let mut joined = scaled.linear.clone();
        joined.rows.retain(|row| owner(row).is_none());
        let mut ties: Vec<Tie> =
            (0..scaled.linear.rows.len()).filter(|&i| owner(&scaled.linear.rows[i]).is_none()).map(Tie::Row).collect();
        let (mut stretches, mut shares) = (Vec::new(), Vec::new());
        for (index, range) in ranges.iter().enumerate() {
            let mut variables: Vec<usize> = (0..owners.len()).filter(|&j| owners[j] == Some(index)).collect();
            let mut faces = Vec::new();
            for (position, face) in
                scaled.faces.iter().enumerate().filter(|(_, face)| range.contains(&face.coordinate()))
            {
                let mut heights = face.heights.clone();
                if stretch_of(face.coordinate()) != index {
                    let own = lifted.program.variables[lifted.first_height + position];
                    let copy = joined.add_variable(0.0, own.lower..=own.upper);
                    for height in heights.drain(..) {
                        joined.add_row(
                            height.terms.iter().map(|&(j, a)| (j, -a)).chain([(copy, 1.0)]),
                            f64::NEG_INFINITY..=height.constant,
                        );
                        ties.push(Tie::Face(position));
                    }
                    variables.push(copy);
                    heights.push(Affine::new(0.0, [(copy, 1.0)]));
                }
                faces.push(Face { limit: face.limit, heights });
            }
            let local = |terms: &[(usize, f64)]| -> Vec<(usize, f64)> {
                terms.iter().map(|&(j, a)| (variables.partition_point(|&own| own < j), a)).collect()
            };
            faces.iter_mut().flat_map(|face| &mut face.heights).for_each(|height| height.terms = local(&height.terms));
            let mut linear = LinearProgram::default();
            linear.variables.extend(variables.iter().map(|&j| joined.variables[j]));
            for row in scaled.linear.rows.iter().filter(|row| owner(row) == Some(index)) {
                linear.add_row(local(&row.terms), row.lower..=row.upper);
            }
            let mirror = Mirror::new(&links, range.clone())?;
            let risk = joined.add_variable(0.0, 0.0..=f64::INFINITY);
            shares.push((risk, 1.0 / (1.0 + mirror.overstatement(lifted.max_risk))));
            stretches.push(Stretch { scaled: scaled.part(linear, faces), mirror, variables, risk });
        }
        joined.add_row(shares, f64::NEG_INFINITY..=lifted.max_risk);
        ties.push(Tie::Risk);
        Ok(Some(Self { stretches, joined, ties, shared: (0..owners.len()).filter(|&j| owners[j].is_none()).collect() }))
    }
}

/// For each variable, the first and last coordinate that it is bound to, through a face or through
/// rows with integer variables.
fn spans(scaled: &Scaled<'_>) -> Vec<Option<(usize, usize)>> {
    let join = |a: (usize, usize), b: (usize, usize)| (a.0.min(b.0), a.1.max(b.1));
    let mut spans = vec![None; scaled.linear.variables.len()];
    for face in &scaled.faces {
        let own = (face.coordinate(), face.coordinate());
        for &(j, _) in face.heights.iter().flat_map(|height| &height.terms) {
            spans[j] = Some(spans[j].map_or(own, |span| join(span, own)));
        }
    }
    loop {
        let before = spans.clone();
        for row in
            scaled.linear.rows.iter().filter(|row| row.terms.iter().any(|term| scaled.linear.variables[term.0].integer))
        {
            let span = row.terms.iter().filter_map(|term| spans[term.0]).reduce(join);
            row.terms.iter().for_each(|term| spans[term.0] = span);
        }
        if spans == before {
            return spans;
        }
    }
}

/// Stretches of up to half as long again as they must be, which end far from `trouble`.
fn cut(links: &[f64], trouble: &[usize]) -> Vec<RangeInclusive<usize>> {
    let last = links.len();
    let correlation = |a: usize, b: usize| links[a.min(b)..a.max(b)].iter().product::<f64>().abs();
    let nearness = |at: usize| trouble.iter().map(|&other| correlation(at, other).powi(2)).sum::<f64>();
    let mut ranges = Vec::new();
    let mut start = 0;
    while let Some(earliest) = (start + SHORTEST..last).find(|&end| correlation(start, end) <= MEMORY) {
        let length = earliest - start;
        // The two outer stretches are exact at any length.
        let from = if start == 0 { length / 3 } else { earliest };
        let ends = from..=(earliest + length / 2).min(last.saturating_sub(length / 3));
        let Some(end) = ends.min_by(|&a, &b| nearness(a).total_cmp(&nearness(b))) else { break };
        ranges.push(start..=end);
        start = end;
    }
    ranges.push(start..=last);
    ranges
}
