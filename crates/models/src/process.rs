use crate::check;
use crate::error::{ModelError, invalid};
use crate::history::History;
use mvn_prob::Gaussian;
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

    /// Checks the process and gives its covariance.
    pub(crate) fn covariance(&self, key: &str, periods: usize) -> Result<Vec<Vec<f64>>, ModelError> {
        check::series(&format!("{key}.mean"), &self.mean, periods, check::finite)?;
        check::series(&format!("{key}.std"), &self.std, periods, check::not_negative)?;
        if self.history.as_ref().is_some_and(|history| history.records()[0].1.len() != periods) {
            return Err(invalid(format!("{key}.history"), format!("must have records of {periods} periods")));
        }
        let mut matrix = self.correlation.matrix(&format!("{key}.correlation"), periods)?;
        for (row, std) in matrix.iter_mut().zip(&self.std) {
            row.iter_mut().zip(&self.std).for_each(|(entry, other)| *entry *= std * other);
        }
        Ok(matrix)
    }

    /// The rows, up to the diagonal, of the Cholesky factor of the covariance of a checked process.
    pub(crate) fn factor(&self, key: &str) -> Result<Vec<Vec<f64>>, ModelError> {
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for correlations in self.correlation.matrix(key, self.mean.len())? {
            let mut row = Vec::with_capacity(rows.len() + 1);
            for (above, correlation) in rows.iter().zip(correlations) {
                let (rest, pivot) =
                    (correlation - above.iter().zip(&row).map(|(a, b)| a * b).sum::<f64>(), above[row.len()]);
                row.push(if pivot > 0.0 { rest / pivot } else { 0.0 });
            }
            let rest = 1.0 - row.iter().map(|a| a * a).sum::<f64>();
            row.push(if rest > 1e-12 { rest.sqrt() } else { 0.0 });
            rows.push(row);
        }
        rows.iter_mut().zip(&self.std).for_each(|(row, std)| row.iter_mut().for_each(|entry| *entry *= std));
        Ok(rows)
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
            Err(_) => Err(invalid(
                key,
                format!("is not positive semidefinite over {periods} periods, so no series can have it"),
            )),
        }
    }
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
