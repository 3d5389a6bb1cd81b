//! A rule that charges each outcome y to one face, fitted so that no face gains from leaving the heights h* of a plan.
//!
//! ```text
//! the face of highest score  sᵢ (yᵢ − h*ᵢ)  is charged,     with one sᵢ > 0 below h*ᵢ and another above it.
//! ```
//!
//! So an outcome that fails is charged to a face that it breaks, and Σ fᵢ(h*ᵢ) = q(h*). With all s = 1 that is the most
//! violated face, which suits a block whose c is smooth. But where c jumps, a face may gain from a long move:
//!
//! ```text
//! regret = max over h of (c(h) − λ f(h))  −  (c(h*) − λ f(h*)).
//! ```
//!
//! A lower s below h* charges it more for going down, and a lower s above h* saves it less for going up. So each s is
//! lowered until its side has no regret. Faces that still have some compete for the same outcomes, and gain from moving
//! together.

use super::blocks::Earnings;
use super::outcomes::{Batch, Outcomes};
use crate::Countdown;
use rayon::prelude::*;

/// The heights that are tried for a face are this far apart, and reach up to here.
const CELL_WIDTH: f64 = 0.05;
const LAST_CELL: f64 = 5.0;
/// In deviations.
const JUMP_TOLERANCE: f64 = 1e-4;
/// A move is judged only by so many outcomes or more. A shorter one is about even, and its noise would steer s.
const LEAST_OUTCOMES: f64 = 100.0;
/// A move should cost this many times what it gains, so that it does not pay on other outcomes either.
const SAFETY: f64 = 1.05;
/// Each round multiplies s by this power of the ratio that its side has reached, within these limits.
const ROUNDS: usize = 100;
const POWER: f64 = 0.12;
const FACTORS: [f64; 2] = [0.85, 1.05];
const SLOPES: [f64; 2] = [1e-12, 1.0];

pub(super) struct Rule {
    faces: Vec<Scoring>,
}

struct Scoring {
    /// h*.
    reference: f64,
    /// Going below this height gains nothing, so nothing is charged there.
    lowest: f64,
    /// s, below h* and above it.
    slopes: [f64; 2],
}

/// The best height of a face on the sample, and its regret.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub height: f64,
    pub regret: f64,
}

/// The heights that are tried for one face.
struct Cells {
    edges: Vec<f64>,
    /// c at each of them.
    earnings: Vec<f64>,
    /// The index of h* among them, and that of the first among those of all faces.
    reference: usize,
    first: usize,
}

/// An outcome's value at a face that it can be charged to.
struct Entry {
    face: u32,
    cell: u32,
    value: f64,
}

#[derive(Default)]
struct Sample {
    entries: Vec<Entry>,
    /// Where each outcome ends in that list.
    ends: Vec<usize>,
}

impl Rule {
    /// For the price λ, on about `count` outcomes. Also gives each face's best move. `None` if the time runs out.
    pub fn fit(
        earnings: &[Earnings],
        price: f64,
        reference: &[f64],
        outcomes: &mut Outcomes<'_>,
        count: usize,
        deadline: Countdown<'_>,
    ) -> Option<(Self, Vec<Move>)> {
        // Step 1: the cells.
        let mut cells: Vec<Cells> = Vec::new();
        for (earnings, &reference) in earnings.iter().zip(reference) {
            let first = cells.last().map_or(0, |last| last.first + last.edges.len());
            cells.push(Cells::new(earnings, outcomes.lifted.min_height, reference, first));
        }
        let scoring = |of: &Cells| Scoring { reference: of.edges[of.reference], lowest: of.edges[0], slopes: [1.0; 2] };
        let mut rule = Self { faces: cells.iter().map(scoring).collect() };

        // Step 2: the sample.
        let draw = |batch: Batch<'_>| {
            let mut sample = Sample::default();
            batch.for_each(deadline, |outcome| {
                for (face, (of, &value)) in
                    cells.iter().zip(outcome).enumerate().filter(|(_, (of, y))| **y > of.edges[0])
                {
                    let cell = of.first + of.edges.partition_point(|&edge| edge < value) - 1;
                    sample.entries.push(Entry { face: face as u32, cell: cell as u32, value });
                }
                sample.ends.push(sample.entries.len());
            });
            sample
        };
        let samples: Vec<Sample> = outcomes.batches(count).into_par_iter().map(draw).collect();
        let price_of_outcome = price / samples.iter().map(|sample| sample.ends.len() as f64).sum::<f64>();

        // Step 3: the slopes.
        let (size, mut moves) = (cells.iter().map(|of| of.edges.len()).sum(), Vec::new());
        for _ in 0..ROUNDS {
            if deadline.expired() {
                return None;
            }
            let charged = rule.count_charges(&samples, size);
            moves.clear();
            for (scoring, of) in rule.faces.iter_mut().zip(&cells) {
                let (ratios, best) = of.judge(&charged[of.first..][..of.edges.len()], price_of_outcome);
                for (slope, ratio) in scoring.slopes.iter_mut().zip(ratios) {
                    let factor = (ratio / SAFETY).powf(POWER).clamp(FACTORS[0], FACTORS[1]);
                    *slope = (*slope * factor).clamp(SLOPES[0], SLOPES[1]);
                }
                moves.push(best);
            }
        }
        Some((rule, moves))
    }

    /// The face that an outcome is charged to, if any.
    pub fn charge(&self, outcome: &[f64]) -> Option<usize> {
        let eligible = self.faces.iter().zip(outcome).enumerate().filter(|(_, (face, value))| **value > face.lowest);
        highest(eligible.map(|(index, (face, &value))| (index, face.score(value))))
    }

    /// The outcomes that are charged to each cell.
    fn count_charges(&self, samples: &[Sample], cells: usize) -> Vec<u32> {
        let add = |mut counts: Vec<u32>, Sample { entries, ends }: &Sample| {
            for (&start, &end) in [0].iter().chain(ends).zip(ends) {
                let score = |entry: &Entry| (entry.cell as usize, self.faces[entry.face as usize].score(entry.value));
                highest(entries[start..end].iter().map(score)).inspect(|&cell| counts[cell] += 1);
            }
            counts
        };
        let sum = |some: Vec<u32>, others: Vec<u32>| some.iter().zip(others).map(|(a, b)| a + b).collect();
        samples.par_iter().fold(|| vec![0; cells], add).reduce(|| vec![0; cells], sum)
    }

    pub fn lowest_height(&self, face: usize) -> f64 {
        self.faces[face].lowest
    }

    pub fn reference(&self) -> Vec<f64> {
        self.faces.iter().map(|face| face.reference).collect()
    }
}

fn highest(scores: impl Iterator<Item = (usize, f64)>) -> Option<usize> {
    scores.reduce(|best, other| if other.1 > best.1 { other } else { best }).map(|(index, _)| index)
}

impl Scoring {
    fn score(&self, value: f64) -> f64 {
        self.slopes[usize::from(value > self.reference)] * (value - self.reference)
    }
}

impl Cells {
    /// Even steps from h* and the jumps of c, from where c begins to fall to as far as can be reached.
    fn new(earnings: &Earnings, lowest: f64, reference: f64, first: usize) -> Self {
        // A plan that sits at a jump is beyond it only by the solver's tolerance.
        let reference = earnings.jumps().find(|jump| (jump - reference).abs() < JUMP_TOLERANCE).unwrap_or(reference);
        let steps = ((lowest - reference) / CELL_WIDTH).ceil() as i32..=((LAST_CELL - reference) / CELL_WIDTH) as i32;
        let even = steps.map(|step| reference + CELL_WIDTH * f64::from(step));
        let mut edges: Vec<f64> = even.chain(earnings.jumps()).filter(|&edge| earnings.at(edge).is_finite()).collect();
        edges.extend([lowest, reference]);
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let level =
            edges.iter().take_while(|&&edge| edge <= reference && earnings.at(edge) >= earnings.at(lowest)).count();
        edges.drain(..level.saturating_sub(1));
        let earnings = edges.iter().map(|&edge| earnings.at(edge)).collect();
        Self { reference: edges.partition_point(|&edge| edge < reference), edges, earnings, first }
    }

    /// For moves down and for moves up, the least ratio of cost to gain; and the best move.
    fn judge(&self, charged: &[u32], price_of_outcome: f64) -> ([f64; 2], Move) {
        let mut ratios = [f64::INFINITY; 2];
        let mut best = Move { height: self.edges[self.reference], regret: 0.0 };
        for edge in (0..self.edges.len()).filter(|&edge| edge != self.reference) {
            let is_up = edge > self.reference;
            let between = &charged[edge.min(self.reference)..edge.max(self.reference)];
            let of_risk = price_of_outcome * f64::from(between.iter().sum::<u32>());
            let of_earnings = (self.earnings[edge] - self.earnings[self.reference]).abs();
            let (cost, gain) = if is_up { (of_earnings, of_risk) } else { (of_risk, of_earnings) };
            if gain >= LEAST_OUTCOMES * price_of_outcome {
                ratios[usize::from(is_up)] = ratios[usize::from(is_up)].min(cost / gain);
                best = if gain - cost > best.regret {
                    Move { height: self.edges[edge], regret: gain - cost }
                } else {
                    best
                };
            }
        }
        (ratios, best)
    }
}
