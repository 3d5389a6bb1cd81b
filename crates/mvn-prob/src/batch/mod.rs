//! Many small problems at once, as in the likelihood of a multivariate probit model: the public entry points.
//!
//! `lanes` does nearly all of them with one problem in each lane of a vector. What it cannot do accurately, such as a
//! far tail or a singular correlation, is done here one at a time, by the general methods.

mod lanes;
mod problems;

use crate::error::Error;
use crate::float;
use crate::gaussian::Gaussian;
use crate::method::Method;
use crate::qmc::map_tasks;
use crate::results::{Limit, Probability};
use crate::settings::Settings;
use problems::{Answers, Problems, pair_index, pairs};
use serde::{Deserialize, Serialize};
use std::sync::{Mutex, PoisonError};

/// The problems of one task: enough to fill the vectors of each class, and few enough to stay in the cache.
const CHUNK: usize = 2048;
/// What stands in the place of an answer until it is found.
const UNSOLVED: Probability = Probability {
    value: 0.0,
    log_value: f64::NEG_INFINITY,
    error: 1.0,
    relative_error: f64::INFINITY,
    tolerance_met: false,
    method: Method::Plackett,
    points: 0,
};

/// Rectangles for standard normal coordinates in one to five dimensions, each with a correlation of its own or all
/// with the same.
///
/// Each probability is also accurate relative to itself, so that its logarithm suits a likelihood. Its bits do not
/// depend on the other problems, unless it has to be sampled.
///
/// ```
/// use mvn_prob::{Batch, Settings};
///
/// // Two bivariate orthants, with the correlations 0.5 and −0.5.
/// let batch = Batch::new(2, &[f64::NEG_INFINITY; 4], &[0.0; 4], &[0.5, -0.5])?;
/// let found = batch.probabilities(&Settings::default())?;
/// assert!((found[0].value - 1.0 / 3.0).abs() < 1e-7 && (found[1].value - 1.0 / 6.0).abs() < 1e-7);
///
/// let scores = batch.gradients(&Settings::default())?;
/// assert!(scores.d_log_correlations[1] > scores.d_log_correlations[0]);
/// # Ok::<(), mvn_prob::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Batch<'a> {
    problems: Problems<'a>,
}

/// The probabilities P of a [`Batch`], with the derivatives of each ln P. Those are 0 where P is, and in a limit that
/// is infinite.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BatchGradients {
    /// One for each problem.
    pub probabilities: Vec<Probability>,
    /// ∂ ln P/∂lower, laid out as the limits are.
    #[serde(with = "float::list")]
    pub d_log_lower: Vec<f64>,
    /// ∂ ln P/∂upper.
    #[serde(with = "float::list")]
    pub d_log_upper: Vec<f64>,
    /// ∂ ln P/∂correlation, for each problem in turn even if they share their correlations.
    #[serde(with = "float::list")]
    pub d_log_correlations: Vec<f64>,
}

impl<'a> Batch<'a> {
    /// `lower` and `upper` have the limits of one problem after another. `correlations` has the entries below the
    /// diagonal by rows, r₁₀, r₂₀, r₂₁, r₃₀, …: those of each problem in turn, or one set for all.
    ///
    /// # Errors
    /// If the dimension is not from 1 to 5, or the lengths do not fit it.
    pub fn new(dimension: usize, lower: &'a [f64], upper: &'a [f64], correlations: &'a [f64]) -> Result<Self, Error> {
        Ok(Self { problems: Problems::new(dimension, lower, upper, correlations)? })
    }

    /// The probability of each problem.
    ///
    /// # Errors
    /// [`Error::InBatch`] for the first problem that [`Gaussian::new`] or [`Gaussian::rectangle`] would refuse.
    pub fn probabilities(&self, settings: &Settings) -> Result<Vec<Probability>, Error> {
        Ok(self.evaluate(false, settings)?.probabilities)
    }

    /// The probabilities with the derivatives of their logarithms, which have about as many digits.
    ///
    /// # Errors
    /// As [`Self::probabilities`].
    pub fn gradients(&self, settings: &Settings) -> Result<BatchGradients, Error> {
        self.evaluate(true, settings)
    }

    fn evaluate(&self, with_gradient: bool, settings: &Settings) -> Result<BatchGradients, Error> {
        // 1. Make room for all answers, and cut it into chunks.
        settings.validate()?;
        let (count, dimension) = (self.problems.count(), self.problems.dimension);
        let zeros = |each: usize| vec![0.0; if with_gradient { each * count } else { 0 }];
        let mut all = BatchGradients {
            probabilities: vec![UNSOLVED; count],
            d_log_lower: zeros(dimension),
            d_log_upper: zeros(dimension),
            d_log_correlations: zeros(pair_index(dimension, 0)),
        };
        let mut rest = Answers {
            probabilities: &mut all.probabilities,
            d_log_limits: [&mut all.d_log_lower, &mut all.d_log_upper],
            d_log_correlations: &mut all.d_log_correlations,
        };
        let chunks: Vec<_> = (0..count.div_ceil(CHUNK)).map(|_| Mutex::new(rest.take(CHUNK, dimension))).collect();

        // 2. Solve them. Each lock is taken by one task only.
        let task = |chunk: usize| {
            let mut answers = chunks[chunk].lock().unwrap_or_else(PoisonError::into_inner);
            let problems = self.problems.part(chunk * CHUNK..count.min((chunk + 1) * CHUNK));
            lanes::evaluate(&problems, settings, &mut answers).into_iter().try_for_each(|position| {
                let index = chunk * CHUNK + position;
                one_at_a_time(&problems, position, &settings.branch(index), &mut answers)
                    .map_err(|cause| Error::InBatch { index, cause: Box::new(cause) })
            })
        };
        map_tasks(chunks.len(), chunks.len() > 1, task).into_iter().collect::<Result<(), Error>>()?;
        Ok(all)
    }
}

fn one_at_a_time(
    problems: &Problems<'_>,
    index: usize,
    settings: &Settings,
    answers: &mut Answers<'_>,
) -> Result<(), Error> {
    let n = problems.dimension;
    let correlations = problems.correlations(index);
    if let Some(&value) = correlations.iter().find(|r| r.is_nan() || r.abs() > 1.0) {
        return Err(Error::BadCorrelation { value });
    }
    let entry = |i: usize, j: usize| if i == j { 1.0 } else { correlations[pair_index(i.max(j), i.min(j))] };
    let rows: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
    let gaussian = Gaussian::new(&vec![0.0; n], &rows)?;
    let [lower, upper] = problems.limits(index);
    if !answers.has_gradient() {
        answers.probabilities[index] = gaussian.rectangle(lower, upper, settings)?;
        return Ok(());
    }
    let hessian = gaussian.hessian(lower, upper, settings)?;
    let gradient = &hessian.gradient;
    answers.probabilities[index] = gradient.probability;
    for (all, own) in answers.d_log_limits.iter_mut().zip([&gradient.d_log_lower, &gradient.d_log_upper]) {
        all[index * n..][..n].copy_from_slice(own);
    }
    // Plackett's identity, ∂P/∂rᵢⱼ = ∂²P/∂meanᵢ∂meanⱼ, in terms that survive underflow.
    let slope = |i: usize| gradient.d_log_lower[i] + gradient.d_log_upper[i];
    let both = |i| [Limit::Lower(i), Limit::Upper(i)];
    for (i, j) in pairs(n) {
        let curvature: f64 = both(i).iter().flat_map(|&a| both(j).map(|b| hessian.d_log_limits(a, b))).sum();
        // In a sliver of a rectangle those terms overflow instead.
        let derivatives = [curvature + slope(i) * slope(j), hessian.d_means(i, j) / gradient.probability.value];
        let derivative = derivatives.into_iter().find(|derivative| !derivative.is_nan());
        answers.d_log_correlations[index * correlations.len() + pair_index(i, j)] = derivative.unwrap_or(0.0);
    }
    Ok(())
}
