//! Gaussian processes fitted to recorded years, and plans tried on those years.
//!
//! ```
//! use models::history::{Fit, History};
//!
//! let years = [("2021", [5.0, 9.0]), ("2022", [3.0, 6.0]), ("2023", [4.0, 9.0])];
//! let history = History::new(years.map(|(year, inflow)| (year.to_owned(), inflow.to_vec())).to_vec())?;
//! let process = history.fit(Fit::Ar1);
//! assert_eq!((process.mean, process.std[0]), (vec![4.0, 8.0], 1.0));
//! # Ok::<(), models::ModelError>(())
//! ```

use crate::cascade::Cascade;
use crate::error::invalid;
use crate::{Correlation, ModelError, Process, check};
use serde::{Deserialize, Serialize};

/// A deviation needs at least this many records to mean anything.
const LEAST_RECORDS: usize = 3;

/// Records of one series over the periods of a plan, such as the same weeks of many years.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<(String, Vec<f64>)>", into = "Vec<(String, Vec<f64>)>")]
pub struct History {
    records: Vec<(String, Vec<f64>)>,
}

/// The correlation between periods that is fitted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Fit {
    /// None.
    Independent,
    /// One coefficient, from all pairs of neighbouring periods.
    #[default]
    Ar1,
    /// The sample correlation, shrunk towards that AR(1) by as much as its own noise calls for
    /// (Schäfer and Strimmer 2005). It is positive definite however few the records. A matrix
    /// is limited to 2,000 periods, so a longer history gets the AR(1).
    Full,
}

/// How far the records, in deviations from their mean, are from the shape of a Gaussian.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shape {
    /// 0 for a Gaussian; positive if floods are farther from the mean than droughts.
    pub skewness: f64,
    /// 0 for a Gaussian; positive for heavy tails.
    pub excess_kurtosis: f64,
    /// Whether either is both large and beyond what chance would give.
    pub is_clearly_not_gaussian: bool,
}

/// How a plan would have fared in the records that its process was fitted to.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Backtest {
    /// The number of records.
    pub records: usize,
    /// In how many all limits held.
    pub held: usize,
    /// The names of the others.
    pub failed: Vec<String>,
}

impl Backtest {
    pub(crate) fn of<'a>(results: impl Iterator<Item = (&'a str, bool)>) -> Self {
        let (held, failed): (Vec<_>, Vec<_>) = results.partition(|result| result.1);
        Self {
            records: held.len() + failed.len(),
            held: held.len(),
            failed: failed.into_iter().map(|own| own.0.to_owned()).collect(),
        }
    }
}

impl TryFrom<Vec<(String, Vec<f64>)>> for History {
    type Error = ModelError;

    fn try_from(records: Vec<(String, Vec<f64>)>) -> Result<Self, ModelError> {
        Self::new(records)
    }
}

impl From<History> for Vec<(String, Vec<f64>)> {
    fn from(history: History) -> Self {
        history.records
    }
}

impl History {
    /// Takes the name and the values of each record.
    ///
    /// # Errors
    /// If there are fewer than three, they differ in length, or a value is not finite.
    pub fn new(records: Vec<(String, Vec<f64>)>) -> Result<Self, ModelError> {
        if records.len() < LEAST_RECORDS {
            return Err(invalid(
                "history",
                format!("has {} complete records, but a fit needs at least {LEAST_RECORDS}", records.len()),
            ));
        }
        let periods = records[0].1.len();
        check::horizon(periods, Cascade::max_periods(1))?;
        records.iter().try_for_each(|record| check::series("history", &record.1, periods, check::finite))?;
        Ok(Self { records })
    }

    /// The name and the values of each record.
    pub fn records(&self) -> &[(String, Vec<f64>)] {
        &self.records
    }

    /// The process with each period's sample mean and deviation. It keeps the history, for backtests.
    pub fn fit(&self, fit: Fit) -> Process {
        let Standardised { mean, std, scores } =
            Standardised::of(self.records.iter().map(|record| &record.1[..]).collect());
        let correlation = match fit {
            Fit::Independent => Correlation::Independent,
            Fit::Full if scores.len() <= mvn_prob::MAX_DIMENSION => Correlation::Matrix(shrunk(&scores)),
            Fit::Ar1 | Fit::Full => Correlation::Ar1(lag_one(&scores)),
        };
        Process { mean, std, correlation, history: Some(self.clone()) }
    }

    /// The skewness and the kurtosis over all periods.
    pub fn shape(&self) -> Shape {
        let scores = Standardised::of(self.records.iter().map(|record| &record.1[..]).collect()).scores;
        let varying: Vec<f64> = scores.iter().filter(|own| varies(own)).flatten().copied().collect();
        let moment = |power| varying.iter().map(|z| z.powi(power)).sum::<f64>() / varying.len().max(1) as f64;
        let (variance, records) = (moment(2).max(1e-300), self.records.len() as f64);
        // A Gaussian sample of this size has a kurtosis below 3.
        let expected = if varying.is_empty() { 0.0 } else { 3.0 * (records - 1.0) / (records + 1.0) };
        let (skewness, excess_kurtosis) =
            (moment(3) / variance / variance.sqrt(), moment(4) / variance / variance - expected);
        // Correlated periods count as fewer.
        let cube = lag_one(&scores).abs().powi(3);
        let count = (varying.len() as f64 * (1.0 - cube) / (1.0 + cube)).max(records);
        let is_clearly_not_gaussian = skewness.abs() > (3.5 * (6.0 / count).sqrt()).max(0.5)
            || excess_kurtosis.abs() > (5.0 * (24.0 / count).sqrt()).max(1.0);
        Shape { skewness, excess_kurtosis, is_clearly_not_gaussian }
    }

    pub(crate) fn record(&self, name: &str) -> Option<&[f64]> {
        self.records.iter().find(|record| record.0 == name).map(|record| &record.1[..])
    }
}

/// The correlation between series in the same period, over all periods of the records that they
/// share. A series without a history is independent of the others.
///
/// # Errors
/// If the histories share fewer than three records.
pub fn correlation_between(histories: &[Option<&History>]) -> Result<Vec<Vec<f64>>, ModelError> {
    let names = shared_records(histories);
    if names.len() < LEAST_RECORDS {
        let cause =
            format!("cannot be fitted: the histories share {} records, and it needs {LEAST_RECORDS}", names.len());
        return Err(invalid("correlation", cause));
    }
    let scores = |history: &History| {
        Standardised::of(names.iter().filter_map(|name| history.record(name)).collect()).scores.concat()
    };
    let scores: Vec<Vec<f64>> = histories.iter().map(|history| history.map(scores).unwrap_or_default()).collect();
    let entry = |i: usize, j: usize| if i == j { 1.0 } else { cosine(&scores[i], &scores[j]) };
    Ok((0..scores.len()).map(|i| (0..scores.len()).map(|j| entry(i, j)).collect()).collect())
}

/// The names of the records that are in every history there is.
pub(crate) fn shared_records<'a>(histories: &[Option<&'a History>]) -> Vec<&'a str> {
    let names = histories.iter().flatten().take(1).flat_map(|first| &first.records).map(|record| record.0.as_str());
    names.filter(|name| histories.iter().flatten().all(|other| other.record(name).is_some())).collect()
}

struct Standardised {
    mean: Vec<f64>,
    std: Vec<f64>,
    /// By period and record; 0 in a period that never varies.
    scores: Vec<Vec<f64>>,
}

impl Standardised {
    fn of(records: Vec<&[f64]>) -> Self {
        let (count, mut all) = (records.len() as f64, Self { mean: Vec::new(), std: Vec::new(), scores: Vec::new() });
        for period in 0..records[0].len() {
            let values = || records.iter().map(|record| record[period]);
            let is_constant = values().all(|value| value == records[0][period]);
            let mean = if is_constant { records[0][period] } else { values().sum::<f64>() / count };
            let std = (values().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
            all.scores.push(values().map(|value| if std > 0.0 { (value - mean) / std } else { 0.0 }).collect());
            all.mean.push(mean);
            all.std.push(std);
        }
        all
    }
}

fn varies(scores: &[f64]) -> bool {
    scores.iter().any(|&z| z != 0.0)
}

fn cosine(a: &[f64], b: &[f64]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>();
    (dot(a, b) / (dot(a, a) * dot(b, b)).sqrt().max(1e-300)).clamp(-1.0, 1.0)
}

fn lag_one(scores: &[Vec<f64>]) -> f64 {
    let pairs: Vec<f64> = scores
        .windows(2)
        .filter(|pair| varies(&pair[0]) && varies(&pair[1]))
        .map(|pair| cosine(&pair[0], &pair[1]))
        .collect();
    (pairs.iter().sum::<f64>() / pairs.len().max(1) as f64).clamp(-0.999, 0.999)
}

fn shrunk(scores: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let (periods, count, rho) = (scores.len(), scores[0].len() as f64, lag_one(scores));
    let target = |i: usize, j: usize| rho.powi(i.abs_diff(j) as i32);
    let (mut sample, mut noise, mut distance) = (vec![vec![1.0; periods]; periods], 0.0, 0.0);
    for (i, j) in (0..periods).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let r = cosine(&scores[i], &scores[j]);
        (sample[i][j], sample[j][i]) = (r, r);
        if varies(&scores[i]) && varies(&scores[j]) {
            // The variance of a Gaussian sample's correlation, at the target's value.
            noise += (1.0 - target(i, j).powi(2)).powi(2) / (count - 1.0);
            distance += (r - target(i, j)).powi(2);
        }
    }
    let weight = if distance > noise { noise / distance } else { 1.0 };
    let entry = |i: usize, j: usize| if i == j { 1.0 } else { weight * target(i, j) + (1.0 - weight) * sample[i][j] };
    (0..periods).map(|i| (0..periods).map(|j| entry(i, j)).collect()).collect()
}
