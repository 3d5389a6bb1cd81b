use crate::check;
use crate::error::{ModelError, invalid};
use crate::history::History;
use mvn_prob::{Filter, Gaussian, MAX_DIMENSION};
use serde::{Deserialize, Serialize};

/// An uncertain series with a Gaussian law.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Process {
    /// The mean in each period.
    pub mean: Vec<f64>,
    /// The standard deviation in each period; 0 where the value is known.
    pub std: Vec<f64>,
    /// How the periods depend on each other.
    #[serde(default)]
    pub correlation: Correlation,
    /// The records that it was fitted to, on which plans can be tried.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub history: Option<History>,
}

/// The correlation between the periods of a [`Process`].
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Correlation {
    /// None.
    #[default]
    Independent,
    /// This number to the power of the lag.
    Ar1(f64),
    /// One number for each lag from 1 on, and 0 beyond.
    Band(Vec<f64>),
    /// One row for each period.
    Matrix(Vec<Vec<f64>>),
}

impl Process {
    /// A process with independent periods.
    pub fn new(mean: Vec<f64>, std: Vec<f64>) -> Self {
        Self { mean, std, correlation: Correlation::Independent, history: None }
    }

    /// Sets the correlation.
    #[must_use]
    pub fn with_correlation(self, correlation: Correlation) -> Self {
        Self { correlation, ..self }
    }

    fn check(&self, key: &str, periods: usize) -> Result<(), ModelError> {
        check::series(&format!("{key}.mean"), &self.mean, periods, check::finite)?;
        check::series(&format!("{key}.std"), &self.std, periods, check::not_negative)?;
        if self.history.as_ref().is_some_and(|history| history.records()[0].1.len() != periods) {
            return Err(invalid(format!("{key}.history"), format!("must have records of {periods} periods")));
        }
        Ok(())
    }

    /// Checks the process and gives its covariance.
    pub(crate) fn covariance(&self, key: &str, periods: usize) -> Result<Vec<Vec<f64>>, ModelError> {
        self.check(key, periods)?;
        let mut matrix = self.correlation.matrix(&format!("{key}.correlation"), periods)?;
        for (row, std) in matrix.iter_mut().zip(&self.std) {
            row.iter_mut().zip(&self.std).for_each(|(entry, other)| *entry *= std * other);
        }
        Ok(matrix)
    }

    /// Checks the process and gives the filter that makes its surprises.
    pub(crate) fn filter(&self, key: &str, periods: usize) -> Result<Filter, ModelError> {
        self.check(key, periods)?;
        let filter = self.correlation.filter(&format!("{key}.correlation"), periods)?;
        Ok(filter.scaled(&self.std).map_err(cutgen::Error::from)?)
    }
}

impl Correlation {
    /// Checks a correlation matrix between reservoirs.
    pub(crate) fn check_between(key: &str, rows: &[Vec<f64>], count: usize) -> Result<(), ModelError> {
        Self::Matrix(rows.to_vec()).matrix(key, count).map(drop).map_err(|error| match error {
            ModelError::Invalid { key, cause } => {
                invalid(key.replace(".matrix", ""), cause.replace("periods", "reservoirs"))
            }
            other => other,
        })
    }

    fn filter(&self, key: &str, periods: usize) -> Result<Filter, ModelError> {
        let within_one = |value: &f64| value.clamp(-1.0, 1.0);
        let filter = match self {
            Self::Independent => Filter::white(periods),
            Self::Ar1(rho) => {
                coefficient(&format!("{key}.ar1"), *rho)?;
                Filter::ar1(periods, within_one(rho))
            }
            Self::Band(band) => {
                check::series(&format!("{key}.band"), band, band.len(), coefficient)?;
                Filter::banded(periods, &band.iter().map(within_one).collect::<Vec<f64>>())
            }
            Self::Matrix(_) if periods > MAX_DIMENSION => {
                let cause = format!("is limited to {MAX_DIMENSION} periods; for {periods}, use `ar1` or `band`");
                return Err(invalid(format!("{key}.matrix"), cause));
            }
            Self::Matrix(_) => Filter::from_covariance(&self.matrix(key, periods)?),
        };
        filter.map_err(|error| match error {
            mvn_prob::Error::NotPositiveSemidefinite { .. } => not_semidefinite(key, periods),
            other => invalid(key, format!("cannot be used: {other}")),
        })
    }

    fn matrix(&self, key: &str, periods: usize) -> Result<Vec<Vec<f64>>, ModelError> {
        let by_lag = |entry: &dyn Fn(usize) -> f64| -> Vec<Vec<f64>> {
            (0..periods)
                .map(|i| (0..periods).map(|j| if i == j { 1.0 } else { entry(i.abs_diff(j)) }).collect())
                .collect()
        };
        let matrix = match self {
            Self::Independent => return Ok(by_lag(&|_| 0.0)),
            Self::Ar1(rho) => {
                coefficient(&format!("{key}.ar1"), *rho)?;
                return Ok(by_lag(&|lag| rho.powi(lag as i32)));
            }
            Self::Band(band) => {
                check::series(&format!("{key}.band"), band, band.len(), coefficient)?;
                by_lag(&|lag| band.get(lag - 1).copied().unwrap_or(0.0))
            }
            Self::Matrix(rows) => {
                if rows.len() != periods {
                    return Err(invalid(
                        format!("{key}.matrix"),
                        format!("has {} rows, but there are {periods} periods", rows.len()),
                    ));
                }
                for (i, row) in rows.iter().enumerate() {
                    check::series(&format!("{key}.matrix[{i}]"), row, periods, coefficient)?;
                    if (row[i] - 1.0).abs() > 1e-9 {
                        return Err(invalid(
                            format!("{key}.matrix[{i}][{i}]"),
                            format!("is on the diagonal and must be 1, but is {}", row[i]),
                        ));
                    }
                }
                rows.clone()
            }
        };
        match Gaussian::new(&vec![0.0; periods], &matrix) {
            Ok(_) => Ok(matrix),
            Err(mvn_prob::Error::NotSymmetric { row, column }) => Err(invalid(
                format!("{key}.matrix[{row}][{column}]"),
                "differs from its mirror image: the matrix is not symmetric",
            )),
            Err(_) => Err(not_semidefinite(key, periods)),
        }
    }
}

fn not_semidefinite(key: &str, periods: usize) -> ModelError {
    invalid(key, format!("is not positive semidefinite over {periods} periods, so no series can have it"))
}

fn coefficient(key: &str, value: f64) -> Result<(), ModelError> {
    if value.abs() <= 1.0 + 1e-12 {
        Ok(())
    } else {
        Err(invalid(key, format!("must lie between -1 and 1, but is {value}")))
    }
}

pub(crate) fn gaussian(mean: &[f64], covariance: &[Vec<f64>]) -> Result<Gaussian, ModelError> {
    Ok(Gaussian::new(mean, covariance).map_err(cutgen::Error::from)?)
}
