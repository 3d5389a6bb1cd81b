//! The distribution: validation, and the public entry points.

use crate::estimate::{Estimate, Faces, Order};
use crate::layout::Law;
use crate::matrix::{Matrix, dot};
use crate::{Error, Gradient, Hessian, Probability, Settings, conditioning, evaluate::evaluate};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use std::sync::Arc;

/// The largest dimension that [`Gaussian::new`] accepts.
pub const MAX_DIMENSION: usize = 2000;

/// How far apart a correlation and its mirror image may be through rounding.
const ASYMMETRY: f64 = 1e-8;
/// A limit this many deviations outside stands for no limit.
const UNLIMITED: f64 = 1e12;

/// A multivariate normal distribution, validated and factorised once and evaluated many times.
///
/// Clones share the factors, and any number of threads may evaluate one distribution at once.
#[derive(Debug, Clone)]
pub struct Gaussian {
    mean: Vec<f64>,
    std: Vec<f64>,
    law: Arc<Law>,
}

impl Gaussian {
    /// Takes the mean and the rows of the covariance, which may be singular.
    ///
    /// # Errors
    /// If the sizes differ, an entry is not finite, the dimension is above [`MAX_DIMENSION`], or
    /// the correlations are further than 1e-8 from symmetric and positive semidefinite.
    pub fn new(mean: &[f64], covariance: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        let n = mean.len();
        if n > MAX_DIMENSION {
            return Err(Error::TooLarge { dimension: n });
        }
        check_length("covariance", n, covariance.len())?;
        if let Some(index) = mean.iter().position(|m| !m.is_finite()) {
            return Err(Error::MeanNotFinite { index });
        }
        for (row, entries) in covariance.iter().map(AsRef::as_ref).enumerate() {
            if entries.len() != n {
                return Err(Error::WrongRowLength { row, expected: n, found: entries.len() });
            }
            if let Some(column) = entries.iter().position(|c| !c.is_finite()) {
                return Err(Error::CovarianceNotFinite { row, column });
            }
            if entries[row] < 0.0 {
                return Err(Error::NotPositiveSemidefinite { index: row });
            }
        }
        let entry = |i: usize, j: usize| covariance[i].as_ref()[j];
        let std: Vec<f64> = (0..n).map(|i| entry(i, i).sqrt()).collect();
        for (row, column) in (0..n).flat_map(|i| (i + 1..n).map(move |j| (i, j))) {
            let scale = std[row] * std[column];
            if (entry(row, column) - entry(column, row)).abs() > ASYMMETRY * scale {
                return Err(Error::NotSymmetric { row, column });
            }
            if entry(row, column).abs() > (1.0 + ASYMMETRY) * scale {
                return Err(Error::NotPositiveSemidefinite { index: column });
            }
        }
        let law = Law::checked(correlation_of(&std, entry))?;
        Ok(Self { mean: mean.to_vec(), std, law: Arc::new(law) })
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        self.mean.len()
    }

    /// The mean of each coordinate.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The standard deviation of each coordinate.
    pub fn std(&self) -> &[f64] {
        &self.std
    }

    /// The correlation of two coordinates; 0 between different ones if either has no variance.
    ///
    /// # Panics
    /// If an index is not below the dimension.
    pub fn correlation(&self, i: usize, j: usize) -> f64 {
        self.law.correlation()[i][j]
    }

    /// The distribution function P(ξ ≤ upper).
    ///
    /// # Errors
    /// As [`Self::rectangle`].
    pub fn cdf(&self, upper: &[f64], settings: &Settings) -> Result<Probability, Error> {
        self.rectangle(&vec![f64::NEG_INFINITY; self.dimension()], upper, settings)
    }

    /// P(lower ≤ ξ ≤ upper). Limits may be infinite.
    ///
    /// # Errors
    /// If the limits have the wrong length, are NaN or are reversed, a tolerance is negative, or a
    /// forced method does not apply.
    pub fn rectangle(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Probability, Error> {
        Ok(Probability::new(&self.estimate(lower, upper, Order::Value, settings)?, settings))
    }

    /// P(lower ≤ ξ ≤ upper) and its first derivatives, from one pass over the points.
    ///
    /// # Errors
    /// As [`Self::rectangle`].
    pub fn gradient(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Gradient, Error> {
        Ok(Gradient::new(&self.estimate(lower, upper, Order::Gradient, settings)?, &self.std, settings))
    }

    /// The same derivatives by Theorem 1 of van Ackooij et al. (2010): for each limit, the density
    /// there times a conditional probability in one dimension less, each computed to the
    /// tolerance. It is the slow reference for [`Self::gradient`].
    ///
    /// # Errors
    /// As [`Self::rectangle`].
    pub fn gradient_by_conditioning(
        &self,
        lower: &[f64],
        upper: &[f64],
        settings: &Settings,
    ) -> Result<Gradient, Error> {
        let faces = self.faces(lower, upper, settings)?;
        let value = evaluate(&self.law, &faces, Order::Value, settings)?;
        let estimate = conditioning::differentiate(self.law.correlation(), &faces, &value, Order::Gradient, settings)?;
        Ok(Gradient::new(&estimate, &self.std, settings))
    }

    /// P(lower ≤ ξ ≤ upper) with its first and second derivatives. Outside Markov chains this
    /// costs up to about as many gradients as there are finite limits.
    ///
    /// # Errors
    /// As [`Self::rectangle`].
    pub fn hessian(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Hessian, Error> {
        Ok(Hessian::new(self.estimate(lower, upper, Order::Hessian, settings)?, &self.std, settings))
    }

    /// An endless stream of independent draws.
    pub fn samples(&self, seed: u64) -> Sampler {
        Sampler { gaussian: self.clone(), random: Pcg64::seed_from_u64(seed) }
    }

    fn estimate(&self, lower: &[f64], upper: &[f64], order: Order, settings: &Settings) -> Result<Estimate, Error> {
        evaluate(&self.law, &self.faces(lower, upper, settings)?, order, settings)
    }

    fn faces(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Faces, Error> {
        settings.validate()?;
        check_length("lower", self.dimension(), lower.len())?;
        check_length("upper", self.dimension(), upper.len())?;
        let mut heights = Vec::with_capacity(2 * lower.len());
        for (index, (&lower, &upper)) in lower.iter().zip(upper).enumerate() {
            if lower.is_nan() || upper.is_nan() {
                return Err(Error::LimitIsNan { index });
            }
            if lower > upper {
                return Err(Error::ReversedLimits { index });
            }
            let (mean, std) = (self.mean[index], self.std[index]);
            heights.extend([height(mean - lower, std), height(upper - mean, std)]);
        }
        Ok(Faces(heights))
    }
}

/// The standardised height of a face that lies `room` outside the mean.
pub(crate) fn height(room: f64, std: f64) -> f64 {
    if room >= UNLIMITED * std { f64::INFINITY } else { room / std }
}

/// Coordinates without variance count as independent of the rest.
pub(crate) fn correlation_of(std: &[f64], covariance: impl Fn(usize, usize) -> f64) -> Matrix {
    Matrix::from_fn(std.len(), std.len(), |i, j| {
        let (i, j) = (i.min(j), i.max(j));
        if i == j {
            1.0
        } else if std[i] == 0.0 || std[j] == 0.0 {
            0.0
        } else {
            (covariance(i, j) / std[i] / std[j]).clamp(-1.0, 1.0)
        }
    })
}

fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::WrongLength { what, expected, found }) }
}

/// Independent draws from a [`Gaussian`], made by [`Gaussian::samples`].
#[derive(Debug, Clone)]
pub struct Sampler {
    gaussian: Gaussian,
    random: Pcg64,
}

impl Iterator for Sampler {
    type Item = Vec<f64>;

    fn next(&mut self) -> Option<Vec<f64>> {
        let Gaussian { mean, std, law } = &self.gaussian;
        let factor = law.factor();
        let noise: Vec<f64> = (0..factor.columns).map(|_| self.random.sample(StandardNormal)).collect();
        Some((0..mean.len()).map(|i| mean[i] + std[i] * dot(&factor[i], &noise)).collect())
    }
}
