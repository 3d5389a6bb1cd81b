//! The sum Σᵢ max over h of (cᵢ(h) − λ fᵢ(h)) for a given rule, from outcomes that had no part in its fit.
//!
//! Noise in the fᵢ can only raise the expectation of a maximum, so the estimate errs on the safe side. Most of that noise is
//! the sample's own share of failures. It is taken out at the heights of the rule's plan, whose q is known finely:
//!
//! ```text
//! estimate = Σᵢ max over h of (cᵢ(h) − λ f̂ᵢ(h))  +  λ (q̂(reference) − q(reference)).
//! ```
//!
//! What varies then is only what is charged between the reference and the best heights, and the error follows from that.

use super::blocks::Earnings;
use super::outcomes::{Batch, Outcomes};
use super::rule::Rule;
use crate::Countdown;
use rayon::prelude::*;

/// The histograms go from a face's lowest height to this one, and over at least one deviation. Their last bin is open.
const HIGHEST: f64 = 5.5;
/// A bin gives away its width in height, so it is narrow, as far as the bins of all faces together allow.
const MOST_BINS_OF_FACE: usize = 16_384;
const MOST_BINS: usize = 1 << 22;
/// Batches whose outcomes are in memory at once.
const BATCHES_AT_ONCE: usize = 64;
/// Standard errors in a 99 % bound.
const STANDARD_ERRORS: f64 = 2.576;

pub(super) struct Tally<'a> {
    rule: &'a Rule,
    bins: usize,
    /// The outcomes that are charged to each bin, face by face.
    charged: Vec<u32>,
    count: usize,
    /// Those that fail at the rule's reference.
    failures: usize,
}

pub(super) struct Estimate {
    pub value: f64,
    /// A 99 % bound.
    pub error: f64,
}

impl<'a> Tally<'a> {
    pub fn new(rule: &'a Rule, faces: usize) -> Self {
        let bins = MOST_BINS_OF_FACE.min(MOST_BINS.div_ceil(faces));
        Self { rule, bins, charged: vec![0; bins * faces], count: 0, failures: 0 }
    }

    /// Adds about `count` outcomes, or as many as the time allows.
    pub fn add(&mut self, outcomes: &mut Outcomes<'_>, count: usize, deadline: Countdown<'_>) {
        let (rule, bins, reference) = (self.rule, self.bins, self.rule.reference());
        let charge = |batch: &Batch<'_>| {
            let (mut places, mut failures) = (Vec::new(), 0);
            let count = batch.for_each(deadline, |outcome| {
                let Some(face) = rule.charge(outcome) else { return };
                let bin = ((outcome[face] - rule.lowest_height(face)) / bin_width(rule, face, bins)) as usize;
                places.push(face * bins + bin.min(bins - 1));
                failures += usize::from(outcome[face] > reference[face]);
            });
            (places, count, failures)
        };
        for batches in outcomes.batches(count).chunks(BATCHES_AT_ONCE) {
            for (places, count, failures) in batches.par_iter().map(charge).collect::<Vec<_>>() {
                places.into_iter().for_each(|place| self.charged[place] += 1);
                self.count += count;
                self.failures += failures;
            }
        }
    }

    /// Takes λ, and q at the reference. `None` without any outcome.
    pub fn best_sum(&self, earnings: &[Earnings], price: f64, failure: f64) -> Option<Estimate> {
        let (count, reference) = (Some(self.count as f64).filter(|&count| count > 0.0)?, self.rule.reference());
        let mut value = price * (self.failures as f64 / count - failure);
        // The outcomes that add 1 or −1 to the estimate of Σ f − q.
        let mut varying = 1.0;
        for (face, earnings) in earnings.iter().enumerate() {
            // Within a bin, c is at most that at its lower end, and f at least that at its upper end.
            let (mut above, mut at_reference, mut at_best, mut best) = (0.0, 0.0, 0.0_f64, f64::NEG_INFINITY);
            for bin in (0..self.bins).rev() {
                let height = self.rule.lowest_height(face) + bin as f64 * bin_width(self.rule, face, self.bins);
                let net = earnings.at(height) - price * above / count;
                if net > best {
                    (best, at_best) = (net, above);
                }
                above += f64::from(self.charged[face * self.bins + bin]);
                at_reference = if height >= reference[face] { above } else { at_reference };
            }
            value += best;
            varying += (at_best - at_reference).abs();
        }
        Some(Estimate { value, error: STANDARD_ERRORS * price * varying.sqrt() / count })
    }
}

fn bin_width(rule: &Rule, face: usize, bins: usize) -> f64 {
    (HIGHEST - rule.lowest_height(face)).max(1.0) / bins as f64
}
