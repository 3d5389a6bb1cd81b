//! Independent replicates of one integrand, which grow until the error is small enough.

use super::points::{BATCH, MAX_POINTS, derive_seed};
use crate::Settings;
use crate::estimate::Estimate;
use crate::matrix::{Matrix, add_scaled};
use std::ops::Range;

const REPLICATES: usize = 16;
/// Student's 99 % quantile for 15 degrees of freedom, and a tenth more because the replicates are
/// not quite normal and a run stops when its error happens to look small.
const CONFIDENCE: f64 = 2.947 * 1.1;
/// Vector operations that make it worth waking another thread.
const TASK_COST: f64 = 4e4;
/// Operations of each replicate between two chances to stop.
const SLICE_COST: f64 = 1.5e8;

/// A function on the unit cube with several outputs, whose means make an estimate.
pub(crate) trait Integrand: Send + Sync {
    fn outputs(&self) -> usize;
    /// Rough operations for one point of the value alone.
    fn cost(&self) -> f64;
    /// The sum of each output over a stretch of the sequence scrambled by `seed`.
    fn sums(&self, seed: u64, range: Range<u64>) -> Vec<f64>;
    fn estimate(&self, averages: &Averages<'_>) -> Estimate;
    /// The part of the log error that more points do not reduce.
    fn log_bias(&self, log_value: f64) -> f64;
}

pub(crate) struct Run<'a> {
    integrand: Box<dyn Integrand + 'a>,
    seed: u64,
    sums: Matrix,
    /// Points so far, and allowed, in each replicate.
    length: u64,
    max_length: u64,
    stops_early: bool,
    at_precision: bool,
}

/// The mean of each output over the replicates.
pub(crate) struct Averages<'a>(&'a Run<'a>);

impl Averages<'_> {
    pub fn points(&self) -> f64 {
        (self.0.length * REPLICATES as u64) as f64
    }

    /// The mean and its 99 % error.
    pub fn of(&self, output: usize) -> (f64, f64) {
        let sums: [f64; REPLICATES] = std::array::from_fn(|replicate| self.0.sums[replicate][output]);
        let count = REPLICATES as f64;
        let mean = sums.iter().sum::<f64>() / count;
        let variance = sums.iter().map(|sum| (sum - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let length = self.0.length as f64;
        (mean / length, CONFIDENCE * (variance / count).sqrt() / length)
    }
}

impl<'a> Run<'a> {
    pub fn start(integrand: Box<dyn Integrand + 'a>, settings: &Settings) -> Self {
        let mut run = Self {
            sums: Matrix::zeros(REPLICATES, integrand.outputs()),
            integrand,
            seed: settings.seed,
            length: 0,
            max_length: (settings.max_points / REPLICATES as u64 / BATCH * BATCH).clamp(BATCH, MAX_POINTS),
            stops_early: settings.abs_tol > 0.0 || settings.rel_tol > 0.0,
            at_precision: false,
        };
        run.extend_to(BATCH);
        run
    }

    pub fn estimate(&self) -> Estimate {
        Estimate { points: self.length * REPLICATES as u64, ..self.integrand.estimate(&Averages(self)) }
    }

    /// Log of error² × cost, which is what a given accuracy takes.
    pub fn log_inefficiency(&self) -> f64 {
        2.0 * self.estimate().log_error + self.integrand.cost().ln()
    }

    pub fn can_grow(&self) -> bool {
        self.length < self.max_length && !self.at_precision
    }

    /// Adds points for an error that is `excess` times too large.
    pub fn grow(&mut self, excess: f64, settings: &Settings) {
        // Sobol points are at their best at powers of two, so leave them only when nearly done.
        let power = 1 << self.length.ilog2();
        let length = match excess {
            _ if !self.stops_early => self.max_length,
            ..1.1 => self.length + (power / 4).max(BATCH),
            ..1.25 => self.length + (power / 2).max(BATCH),
            ..8.0 => 2 * power,
            _ => 4 * power,
        };
        self.grow_to(length * REPLICATES as u64, settings);
        let Estimate { log_value, log_error, .. } = self.estimate();
        self.at_precision = log_error < self.integrand.log_bias(log_value) + 0.05;
    }

    /// Adds points until there are this many, the budget is spent, or the caller says to stop.
    pub fn grow_to(&mut self, points: u64, settings: &Settings) {
        let length = points.div_ceil(REPLICATES as u64).min(self.max_length).next_multiple_of(BATCH);
        let slice = ((SLICE_COST / self.integrand.cost()) as u64).next_power_of_two().max(BATCH);
        while self.length < length && !settings.must_stop() {
            self.extend_to(length.min(self.length + slice));
        }
    }

    /// The work is cut up and summed in a way that does not depend on the number of threads.
    fn extend_to(&mut self, length: u64) {
        let batches = (length - self.length) / BATCH;
        let cost = batches as f64 * self.integrand.cost() * 4.0;
        let pieces = if cost > 100.0 * TASK_COST && self.sums.columns < 10_000 { batches.min(4) } else { 1 };
        let edge = |piece: u64| self.length + batches * piece / pieces * BATCH;
        let task = |index: usize| {
            let piece = (index / REPLICATES) as u64;
            self.integrand.sums(derive_seed(self.seed, (index % REPLICATES) as u64), edge(piece)..edge(piece + 1))
        };
        let parts = map_tasks(REPLICATES * pieces as usize, cost * REPLICATES as f64 > 2.0 * TASK_COST, task);
        for (index, part) in parts.iter().enumerate() {
            add_scaled(&mut self.sums[index % REPLICATES], 1.0, part);
        }
        self.length = length;
    }
}

#[cfg_attr(not(feature = "threads"), expect(unused_variables))]
pub(super) fn map_tasks<T: Send>(count: usize, worth_threads: bool, task: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    #[cfg(feature = "threads")]
    if worth_threads && rayon::current_num_threads() > 1 {
        use rayon::prelude::*;
        return (0..count).into_par_iter().map(task).collect();
    }
    (0..count).map(task).collect()
}
