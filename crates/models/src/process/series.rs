//! An uncertain series ξ, by its moments:
//!
//! ```text
//! E ξₜ = meanₜ,    cov(ξₛ, ξₜ) = stdₛ stdₜ correlation(s, t)
//! ```

use super::autoregression::Autoregression;
use super::correlation::Correlation;
use super::distribution::Distribution;
use crate::check;
use crate::error::{ModelError, invalid};
use crate::history::History;
use mvn_prob::{Filter, Gaussian};
use serde::{Deserialize, Serialize};
use typed_builder::TypedBuilder;

/// A lognormal series whose deviation is more than this many means has nearly all of its mean in floods that
/// no simulation sees.
const MOST_VARIATION: f64 = 1e3;

/// An uncertain series, which is Gaussian unless it says otherwise.
///
/// [`Process::builder`] takes the fields by name. All but the mean and the deviation may be left out.
///
/// ```
/// use models::{Correlation, Process};
///
/// let (mean, std, ar1) = (vec![10.0, 12.0], vec![2.0, 3.0], Correlation::Ar1(0.6));
/// let inflow = Process::builder().mean(mean.clone()).std(std.clone()).correlation(ar1.clone()).build();
/// assert_eq!(inflow, Process::new(mean, std).with_correlation(ar1));
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, TypedBuilder)]
#[non_exhaustive]
pub struct Process {
    /// The mean in each period.
    pub mean: Vec<f64>,
    /// The standard deviation in each period; 0 where the value is known.
    pub std: Vec<f64>,
    /// How the periods depend on each other.
    #[serde(default)]
    #[builder(default)]
    pub correlation: Correlation,
    /// The records that it was fitted to, on which plans can be tried.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[builder(default, setter(strip_option))]
    pub history: Option<History>,
    /// Its shape.
    #[serde(default, skip_serializing_if = "Distribution::is_gaussian")]
    #[builder(default)]
    pub distribution: Distribution,
    /// The value just before the first period, which that then depends on. Only for the inflows of a cascade.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[builder(default, setter(strip_option))]
    pub last: Option<f64>,
    /// Named records that the fit has not seen, on which plans are tried too. Only for the inflows of a cascade.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[builder(default)]
    pub held_out: Vec<(String, Vec<f64>)>,
}

impl Process {
    /// A process with independent periods.
    pub fn new(mean: Vec<f64>, std: Vec<f64>) -> Self {
        Self::builder().mean(mean).std(std).build()
    }

    /// Sets the correlation.
    #[must_use]
    pub fn with_correlation(self, correlation: Correlation) -> Self {
        Self { correlation, ..self }
    }

    /// Sets the distribution.
    #[must_use]
    pub fn with_distribution(self, distribution: Distribution) -> Self {
        Self { distribution, ..self }
    }

    /// Sets the value just before the first period.
    #[must_use]
    pub fn with_last(self, last: f64) -> Self {
        Self { last: Some(last), ..self }
    }

    pub(crate) fn is_uncertain(&self) -> bool {
        self.std.iter().any(|&std| std > 0.0)
    }

    pub(crate) fn is_skewed(&self) -> bool {
        self.is_uncertain() && !self.distribution.is_gaussian()
    }

    fn check(&self, key: &str, periods: usize) -> Result<(), ModelError> {
        check::series(&format!("{key}.mean"), &self.mean, periods, check::finite)?;
        check::series(&format!("{key}.std"), &self.std, periods, check::not_negative)?;
        if self.history.as_ref().is_some_and(|history| history.periods() != periods) {
            return Err(invalid(format!("{key}.history"), format!("must have records of {periods} periods")));
        }
        let mut held_out = self.held_out.iter();
        held_out.try_for_each(|(_, values)| check::series(&format!("{key}.held_out"), values, periods, check::finite))
    }

    /// Checks the process and gives it as a rule from one period to the next.
    pub(crate) fn autoregression(&self, key: &str, periods: usize) -> Result<Autoregression, ModelError> {
        self.filter(key, periods)?;
        let rho = match self.correlation {
            Correlation::Independent => 0.0,
            Correlation::Ar1(rho) => rho,
            _ => {
                let cause = match (self.distribution, self.last) {
                    (Distribution::Lognormal, _) => "must be `ar1` or independent for a lognormal `distribution`",
                    (_, Some(_)) => "must be `ar1` or independent to go on from `last`",
                    _ => "must be `ar1` or independent for a policy; the fixed plans of `cascade` take any",
                };
                return Err(invalid(format!("{key}.correlation"), cause));
            }
        };
        let last_key = format!("{key}.last");
        self.last.map_or(Ok(()), |last| check::finite(&last_key, last))?;
        if self.distribution == Distribution::Lognormal {
            let rule = "must not be negative for a lognormal `distribution`";
            check::require(rho >= 0.0, &format!("{key}.correlation.ar1"), rule, rho)?;
            self.last.map_or(Ok(()), |last| check::require(last >= 0.0, &last_key, rule, last))?;
            let is_wrong = |(&mean, &std): (&f64, &f64)| mean < 0.0 || std > MOST_VARIATION * mean;
            if let Some(period) = self.mean.iter().zip(&self.std).position(is_wrong) {
                let rule = "must be positive, and at least a thousandth of `std`, for a lognormal `distribution`";
                check::require(false, &format!("{key}.mean[{period}]"), rule, self.mean[period])?;
            }
        }
        Ok(Autoregression::new(self.distribution, &self.mean, &self.std, rho, self.last))
    }

    /// Checks the process and gives its covariance, for a model that takes it as a Gaussian with these moments.
    pub(crate) fn covariance(&self, key: &str, periods: usize) -> Result<Vec<Vec<f64>>, ModelError> {
        self.check_plain(key, periods)?;
        let mut matrix = self.correlation.matrix(&format!("{key}.correlation"), periods)?;
        for (row, std) in matrix.iter_mut().zip(&self.std) {
            row.iter_mut().zip(&self.std).for_each(|(entry, other)| *entry *= std * other);
        }
        Ok(matrix)
    }

    /// The same law, without its matrix.
    pub(crate) fn filtered(&self, key: &str, periods: usize) -> Result<Gaussian, ModelError> {
        self.check_plain(key, periods)?;
        let filters = [self.filter(key, periods)?];
        Gaussian::filtered(&self.mean, &filters, &[[1.0]])
            .map_err(|error| invalid(key, format!("cannot be used: {error}")))
    }

    /// Checks that it is Gaussian and has nothing that only a cascade takes.
    fn check_plain(&self, key: &str, periods: usize) -> Result<(), ModelError> {
        self.check(key, periods)?;
        let of_cascades = [
            ("distribution", self.is_skewed()),
            ("last", self.last.is_some()),
            ("held_out", !self.held_out.is_empty()),
        ];
        let Some((field, _)) = of_cascades.into_iter().find(|&(_, is_given)| is_given) else { return Ok(()) };
        Err(invalid(format!("{key}.{field}"), "is only for the inflows of `cascade` and `cascade_policy`"))
    }

    /// Checks the process and gives the filter that turns white noise into its deviations from the mean.
    pub(crate) fn filter(&self, key: &str, periods: usize) -> Result<Filter, ModelError> {
        self.check(key, periods)?;
        let filter = self.correlation.filter(&format!("{key}.correlation"), periods)?;
        Ok(filter.scaled(&self.std).map_err(cutgen::Error::from)?)
    }
}

/// The Gaussian with these moments, with its error as a model's.
pub(crate) fn gaussian(mean: &[f64], covariance: &[Vec<f64>]) -> Result<Gaussian, ModelError> {
    Ok(Gaussian::new(mean, covariance).map_err(cutgen::Error::from)?)
}
