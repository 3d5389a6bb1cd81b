//! Independent replicates of one integrand, which grow until the error is small enough.
//!
//! Each of R replicates is the mean Iᵣ of the integrand over the first N points of a separately scrambled Sobol
//! sequence. They are unbiased and independent, so Student's interval applies:
//!
//! ```text
//! Ī = Σᵣ Iᵣ/R,    error = t × √(Σᵣ (Iᵣ − Ī)²/(R (R − 1))).
//! ```

use super::points::{BATCH, MAX_POINTS};
use crate::estimate::Estimate;
use crate::matrix::{Matrix, add_scaled, dot};
use crate::seed::derive_seed;
use crate::settings::Settings;
use std::ops::Range;

/// R. Fewer would estimate the error poorly, and more would shorten the sequences, which gain from their length.
pub(super) const REPLICATES: usize = 16;
const COUNT: f64 = REPLICATES as f64;
/// t: Student's 99 % quantile for 15 degrees of freedom, and a tenth more because the replicates are
/// not quite normal and a run stops when its error happens to look small.
pub(super) const CONFIDENCE: f64 = 2.947 * 1.1;
/// The same for the 14 degrees of freedom that a control variate leaves.
const CONTROLLED_CONFIDENCE: f64 = 2.977 * 1.1;
/// An event that is expected this often among all points escapes them with probability e⁻⁵, just under 1 %.
pub(super) const UNSEEN_EVENTS: f64 = 5.0;

/// Between two powers of two, a run stops at multiples of the lower one over this.
const STEPS_PER_DOUBLING: u64 = 4;
/// An error above this many times the tolerance skips a power of two, which would not be enough.
const EXCESS_FOR_SKIPPING: f64 = 8.0;
/// Once the log error is this near to its bias, within 5 %, more points cannot lower it.
const LOG_BIAS_MARGIN: f64 = 0.05;

/// Operations of each replicate between two chances to stop.
const SLICE_COST: f64 = 1.5e8;
/// Vector operations that make it worth waking another thread.
const TASK_COST: f64 = 4e4;
/// The vectors of a batch, at 16 lanes. It is fixed, so that the cuts do not depend on the processor.
const VECTORS_PER_BATCH: f64 = 4.0;
/// A replicate with more vector operations than this is cut into pieces, to occupy more threads than replicates.
const MIN_COST_FOR_PIECES: f64 = 100.0 * TASK_COST;
/// The most pieces. Each sets up its scrambles anew.
const MAX_PIECES: u64 = 4;
/// From this many outputs on there are no pieces, since each holds a copy of all sums.
const MAX_OUTPUTS_FOR_PIECES: usize = 10_000;

/// A function on the unit cube with several outputs, whose means make an estimate.
pub(crate) trait Integrand: Send + Sync {
    /// The number of outputs.
    fn outputs(&self) -> usize;
    /// Rough operations for one point of the value alone.
    fn cost(&self) -> f64;
    /// The sum of each output over a range of the sequence scrambled by `seed`.
    fn sums(&self, seed: u64, range: Range<u64>) -> Vec<f64>;
    /// The probability and its derivatives from the means of the outputs.
    fn estimate(&self, averages: &Averages<'_>) -> Estimate;
    /// The logarithm of the part of the error that more points do not reduce.
    fn log_bias(&self, log_value: f64) -> f64;
}

/// An integrand with the sums over its points so far.
pub(crate) struct Run<'a> {
    integrand: Box<dyn Integrand + 'a>,
    seed: u64,
    /// A row for each replicate, and a column for each output.
    sums: Matrix,
    /// N: the points so far in each replicate.
    length: u64,
    /// The budget of each replicate.
    max_length: u64,
    /// Without a tolerance, the whole budget is spent.
    has_tolerance: bool,
    /// Whether the error is all bias.
    at_precision: bool,
}

/// The means of the outputs of a run.
pub(crate) struct Averages<'a> {
    sums: &'a Matrix,
    length: u64,
}

/// The mean of one output, and its 99 % error.
pub(crate) struct Average {
    pub mean: f64,
    pub error: f64,
}

impl Averages<'_> {
    /// The points of all replicates.
    pub fn points(&self) -> f64 {
        (self.length * REPLICATES as u64) as f64
    }

    /// An event rarer than this may have escaped every replicate, and then shows in no error.
    pub fn unseen_probability(&self) -> f64 {
        UNSEEN_EVENTS / self.points()
    }

    pub fn of(&self, output: usize) -> Average {
        let (mean, deviations) = self.spread(output);
        Average { mean, error: CONFIDENCE * norm(&deviations) / (COUNT * (COUNT - 1.0)).sqrt() }
    }

    /// The same with a control variate: an output whose mean is known to be 0. The estimate is the intercept of the
    /// regression of the replicates on it, with the standard error of that intercept.
    pub fn controlled(&self, output: usize, control: usize) -> Average {
        let (mean, mut residuals) = self.spread(output);
        let (control_mean, control_deviations) = self.spread(control);
        let control_norm = norm(&control_deviations);
        if control_norm == 0.0 {
            return self.of(output);
        }
        let slope = dot(&residuals, &control_deviations) / (control_norm * control_norm);
        add_scaled(&mut residuals, -slope, &control_deviations);
        let leverage = 1.0 / COUNT + (control_mean / control_norm).powi(2);
        let error = CONTROLLED_CONFIDENCE * norm(&residuals) * (leverage / (COUNT - 2.0)).sqrt();
        Average { mean: mean - slope * control_mean, error }
    }

    /// The mean of the replicates, and the deviation of each from it.
    fn spread(&self, output: usize) -> (f64, [f64; REPLICATES]) {
        let means: [f64; REPLICATES] =
            std::array::from_fn(|replicate| self.sums[replicate][output] / self.length as f64);
        let mean = means.iter().sum::<f64>() / COUNT;
        (mean, means.map(|replicate| replicate - mean))
    }
}

/// The Euclidean norm, of entries whose squares may underflow.
fn norm(entries: &[f64; REPLICATES]) -> f64 {
    let largest = entries.iter().fold(f64::MIN_POSITIVE, |largest, entry| largest.max(entry.abs()));
    largest * entries.iter().map(|entry| (entry / largest).powi(2)).sum::<f64>().sqrt()
}

impl<'a> Run<'a> {
    /// Evaluates one batch in each replicate, which also serves as the pilot.
    pub fn start(integrand: Box<dyn Integrand + 'a>, settings: &Settings) -> Self {
        let mut run = Self {
            sums: Matrix::zeros(REPLICATES, integrand.outputs()),
            integrand,
            seed: settings.seed,
            length: 0,
            max_length: (settings.max_points / REPLICATES as u64 / BATCH * BATCH).clamp(BATCH, MAX_POINTS),
            has_tolerance: settings.has_tolerance(),
            at_precision: false,
        };
        run.extend_to(BATCH);
        run
    }

    pub fn estimate(&self) -> Estimate {
        let averages = Averages { sums: &self.sums, length: self.length };
        Estimate { points: self.length * REPLICATES as u64, ..self.integrand.estimate(&averages) }
    }

    /// Rough operations for one point.
    pub fn cost(&self) -> f64 {
        self.integrand.cost()
    }

    /// Whether more points are allowed, and would help.
    pub fn can_grow(&self) -> bool {
        self.length < self.max_length && !self.at_precision
    }

    /// Adds points for an error that is `excess` times too large.
    pub fn grow(&mut self, excess: f64, settings: &Settings) {
        // The error falls at most in proportion to the points. Sobol points are at their best at powers of two.
        let power = 1 << self.length.ilog2();
        let least = ((self.length as f64 * excess) as u64).clamp(self.length + 1, 2 * power);
        let length = match excess {
            _ if !self.has_tolerance => self.max_length,
            ..EXCESS_FOR_SKIPPING => least.next_multiple_of(power / STEPS_PER_DOUBLING),
            _ => 4 * power,
        };
        self.grow_to(length * REPLICATES as u64, settings);
        let estimate = self.estimate();
        self.at_precision = estimate.log_error < self.integrand.log_bias(estimate.log_value) + LOG_BIAS_MARGIN
            && estimate.gradient_excess(settings) <= 1.0;
    }

    /// Adds points until there are this many, the budget is spent, or the caller says to stop.
    pub fn grow_to(&mut self, points: u64, settings: &Settings) {
        let length = points.div_ceil(REPLICATES as u64).min(self.max_length).next_multiple_of(BATCH);
        let slice = ((SLICE_COST / self.integrand.cost()) as u64).next_power_of_two().max(BATCH);
        while self.length < length && !settings.must_stop() {
            self.extend_to(length.min(self.length + slice));
        }
    }

    /// Brings every replicate to `length` points.
    fn extend_to(&mut self, length: u64) {
        // 1. Cut the new points into tasks. The cuts do not depend on the number of threads.
        let batches = (length - self.length) / BATCH;
        let replicate_cost = batches as f64 * self.integrand.cost() * VECTORS_PER_BATCH;
        let worth_pieces = replicate_cost > MIN_COST_FOR_PIECES && self.sums.columns() < MAX_OUTPUTS_FOR_PIECES;
        let pieces = if worth_pieces { batches.min(MAX_PIECES) } else { 1 };
        let piece_start = |piece: u64| self.length + batches * piece / pieces * BATCH;
        let task = |index: usize| {
            let piece = (index / REPLICATES) as u64;
            let replicate = (index % REPLICATES) as u64;
            self.integrand.sums(derive_seed(self.seed, replicate), piece_start(piece)..piece_start(piece + 1))
        };

        // 2. Run them, and add their sums in a fixed order, so that one seed always gives the same bits.
        let worth_threads = replicate_cost * REPLICATES as f64 > 2.0 * TASK_COST;
        let results = map_tasks(REPLICATES * pieces as usize, worth_threads, task);
        for (index, sums) in results.iter().enumerate() {
            add_scaled(&mut self.sums[index % REPLICATES], 1.0, sums);
        }
        self.length = length;
    }
}

/// The results of `count` tasks in their order, from the current rayon pool if there is one and it is worth it.
#[cfg_attr(not(feature = "threads"), expect(unused_variables))]
pub(crate) fn map_tasks<T: Send>(count: usize, worth_threads: bool, task: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    #[cfg(feature = "threads")]
    if worth_threads && rayon::current_num_threads() > 1 {
        use rayon::prelude::*;
        return (0..count).into_par_iter().map(task).collect();
    }
    (0..count).map(task).collect()
}
