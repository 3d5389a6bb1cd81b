//! Fresh draws of the standard normals y that the faces hold down, in batches that do not depend on the threads.

use crate::Countdown;
use crate::gaussian::face::outward;
use crate::gaussian::lifted::Lifted;

/// Coordinates × outcomes in one batch: some hundredths of a second.
const BATCH_VALUES: usize = 1 << 20;
/// Keeps these seeds clear of those of the oracle.
const SEED_BIT: u64 = 1 << 62;

pub(super) struct Outcomes<'a> {
    pub lifted: &'a Lifted<'a>,
    next_seed: u64,
}

/// Some outcomes that are yet to be drawn.
#[derive(Clone, Copy)]
pub(super) struct Batch<'a> {
    lifted: &'a Lifted<'a>,
    seed: u64,
}

impl<'a> Outcomes<'a> {
    pub fn new(lifted: &'a Lifted<'a>, seed: u64) -> Self {
        Self { lifted, next_seed: seed.rotate_left(32) ^ SEED_BIT }
    }

    /// With at least so many outcomes together.
    pub fn batches(&mut self, count: usize) -> Vec<Batch<'a>> {
        let batches = count.div_ceil(2 * draws_in_batch(self.lifted));
        let batch = |_| {
            self.next_seed = self.next_seed.wrapping_add(1);
            Batch { lifted: self.lifted, seed: self.next_seed }
        };
        (0..batches).map(batch).collect()
    }
}

fn draws_in_batch(lifted: &Lifted<'_>) -> usize {
    BATCH_VALUES.div_ceil(2 * lifted.scaled.faces.len())
}

impl Batch<'_> {
    /// Shows each outcome by face, and gives their number; none once the time is up. Each draw also gives its negative,
    /// which costs nothing and hardly ever fails at the same face.
    pub fn for_each(self, deadline: Countdown<'_>, mut visit: impl FnMut(&[f64])) -> usize {
        let (gaussian, faces) = (&self.lifted.law().gaussian, &self.lifted.scaled.faces);
        let draws = if deadline.expired() { 0 } else { draws_in_batch(self.lifted) };
        let mut outcome = vec![0.0; faces.len()];
        for draw in gaussian.samples(self.seed).take(draws) {
            for (value, face) in outcome.iter_mut().zip(faces) {
                let coordinate = face.coordinate();
                *value =
                    outward(face.limit) * (draw[coordinate] - gaussian.mean()[coordinate]) / gaussian.std()[coordinate];
            }
            visit(&outcome);
            outcome.iter_mut().for_each(|value| *value = -*value);
            visit(&outcome);
        }
        2 * draws
    }
}
