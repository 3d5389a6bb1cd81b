//! The distribution ξ ~ N(μ, Σ), and the public entry points for
//!
//! ```text
//! P = P(lower ≤ ξ ≤ upper)
//! ```
//!
//! and its derivatives. This is the function F_ξ(a, b) of van Ackooij et al. (2010). The mean and the deviations stay
//! here: every method sees only a correlation and the standardised faces of the rectangle.

use crate::covariance::{CORRELATION_TOLERANCE, Standardised, check_mean, standardise, standardise_or_repair};
use crate::curvature::Curvature;
use crate::dimensions::MAX_FILTERED_DIMENSION;
use crate::error::{Error, check_length};
use crate::estimate::{Estimate, Order};
use crate::evaluate::{evaluate_dense, evaluate_filtered, gradient_by_conditioning, mixed_derivatives};
use crate::faces::{Faces, height};
use crate::filtered::{Filter, FilteredLaw};
use crate::hessian::Hessian;
use crate::layout::Law;
use crate::matrix::dot;
use crate::repair::Repair;
use crate::results::{Gradient, Probability};
use crate::settings::Settings;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use std::sync::Arc;

/// A multivariate normal distribution, validated and factorised once and evaluated many times.
///
/// Clones share the factors, and any number of threads may evaluate one distribution at once.
#[derive(Debug, Clone)]
pub struct Gaussian {
    mean: Vec<f64>,
    std: Vec<f64>,
    form: Arc<Form>,
}

/// How the standardised law was stated.
#[derive(Debug)]
enum Form {
    Matrix(Law),
    Filters(FilteredLaw),
}

impl Gaussian {
    /// Takes the mean and the rows of the covariance, which may be singular.
    ///
    /// # Errors
    /// If the sizes differ, an entry is not finite, the dimension is above [`MAX_DIMENSION`](crate::MAX_DIMENSION), or
    /// the correlations are further than 1e-8 from symmetric or have an eigenvalue below −1e-8. [`Self::repaired`]
    /// takes those too.
    pub fn new(mean: &[f64], covariance: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        Ok(Self::from_parts(mean.to_vec(), standardise(mean, covariance)?))
    }

    /// As [`Self::new`], but a covariance that is not symmetric or not semidefinite is replaced by the nearest one with
    /// the same variances. That suits a matrix rounded to a few digits or to single precision. The errors of results
    /// refer to the repaired matrix, so look at how far it moved.
    ///
    /// ```
    /// use mvn_prob::Gaussian;
    ///
    /// // The correlations of x, y and x + y, rounded up.
    /// let rounded = [[1.0, 0.0, 0.71], [0.0, 1.0, 0.71], [0.71, 0.71, 1.0]];
    /// assert!(Gaussian::new(&[0.0; 3], &rounded).is_err());
    /// let (gaussian, repair) = Gaussian::repaired(&[0.0; 3], &rounded)?;
    /// assert!(repair.largest_change < 0.003 && gaussian.correlation(0, 2) < 0.71);
    /// # Ok::<(), mvn_prob::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Self::new`] for the sizes and single entries, and if a correlation is beyond ±2.
    pub fn repaired(mean: &[f64], covariance: &[impl AsRef<[f64]>]) -> Result<(Self, Repair), Error> {
        let (standardised, repair) = standardise_or_repair(mean, covariance)?;
        Ok((Self::from_parts(mean.to_vec(), standardised), repair))
    }

    pub(crate) fn from_parts(mean: Vec<f64>, Standardised { std, law }: Standardised) -> Self {
        Self { mean, std, form: Arc::new(Form::Matrix(law)) }
    }

    /// Takes series of equal length, each made by a [`Filter`] from separate shocks. The
    /// coordinates run through the periods of each series in turn. `between` has the rows of the
    /// correlation between the series' shocks of one period; without rows they are independent.
    ///
    /// No covariance is formed: memory, and the time of a point, grow linearly with the periods.
    /// Probabilities come from [`Method::Lines`](crate::Method::Lines). Up to [`MAX_DIMENSION`](crate::MAX_DIMENSION),
    /// the matrix is formed after all for a Hessian, for another method that is forced, for a probability below
    /// 0.01 that is wanted without an absolute tolerance, and for the digits of a 1 − P below 1e-12.
    ///
    /// ```
    /// use mvn_prob::{Filter, Gaussian, Settings};
    ///
    /// // The levels of two stores over 5,000 periods, each the running sum of an autoregression.
    /// let level = Filter::ar1(5000, 0.7)?.scaled(&[2.0; 5000])?.summed();
    /// let gaussian = Gaussian::filtered(&[0.0; 10_000], &[level.clone(), level], &[[1.0, 0.5], [0.5, 1.0]])?;
    /// let held = gaussian.cdf(&[700.0; 10_000], &Settings::default().with_abs_tol(1e-3))?;
    /// assert!(held.tolerance_met && (held.value - 0.935).abs() < 0.005);
    /// # Ok::<(), mvn_prob::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the sizes differ, the dimension is above [`MAX_FILTERED_DIMENSION`], a mean or variance
    /// is not finite, or `between` is not a correlation matrix that [`Self::new`] accepts.
    pub fn filtered(mean: &[f64], filters: &[Filter], between: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        let periods = filters.first().map_or(0, Filter::periods);
        if let Some(index) = filters.iter().position(|filter| filter.periods() != periods) {
            return Err(Error::WrongFilterLength { index, expected: periods, found: filters[index].periods() });
        }
        let dimension = filters.len() * periods;
        if dimension > MAX_FILTERED_DIMENSION {
            return Err(Error::FilterTooLarge { dimension });
        }
        check_length("mean", dimension, mean.len())?;
        check_mean(mean)?;
        let (law, std) = if between.is_empty() {
            FilteredLaw::new(filters, |r, s| f64::from(r == s))
        } else {
            let shocks = standardise(&vec![0.0; filters.len()], between)?;
            if let Some(index) = shocks.std.iter().position(|std| (std - 1.0).abs() > CORRELATION_TOLERANCE) {
                return Err(Error::NotUnitDiagonal { index });
            }
            FilteredLaw::new(filters, |r, s| shocks.law.correlation()[r][s])
        };
        if let Some(index) = std.iter().position(|std| !std.is_finite()) {
            return Err(Error::CovarianceNotFinite { row: index, column: index });
        }
        Ok(Self { mean: mean.to_vec(), std, form: Arc::new(Form::Filters(law)) })
    }

    /// Whether the law was made by [`Self::filtered`].
    pub fn is_filtered(&self) -> bool {
        matches!(*self.form, Form::Filters(_))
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
    /// For a filtered law it takes time in proportion to the periods.
    ///
    /// # Panics
    /// If an index is not below the dimension.
    pub fn correlation(&self, i: usize, j: usize) -> f64 {
        match &*self.form {
            Form::Matrix(law) => law.correlation()[i][j],
            Form::Filters(law) => law.correlation(i, j),
        }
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
    /// As [`Self::hessian`].
    pub fn gradient_by_conditioning(
        &self,
        lower: &[f64],
        upper: &[f64],
        settings: &Settings,
    ) -> Result<Gradient, Error> {
        let faces = self.faces(lower, upper, settings)?;
        let estimate = gradient_by_conditioning(self.dense_law()?, &faces, settings)?;
        Ok(Gradient::new(&estimate, &self.std, settings))
    }

    /// P(lower ≤ ξ ≤ upper) with its first and second derivatives. Outside Markov chains this
    /// costs up to about as many gradients as there are finite limits.
    ///
    /// # Errors
    /// As [`Self::rectangle`], and if a filtered law has a dimension above [`MAX_DIMENSION`](crate::MAX_DIMENSION).
    pub fn hessian(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Hessian, Error> {
        Ok(Hessian::new(self.estimate(lower, upper, Order::Hessian, settings)?, &self.std, settings))
    }

    /// For a filtered law: P(lower ≤ ξ ≤ upper), its gradient, and enough of the Hessian of ln P for
    /// Newton's method. It costs little more than the gradient, and has a few entries for each limit.
    ///
    /// # Errors
    /// As [`Self::rectangle`], and if the law is not filtered.
    pub fn curvature(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Curvature, Error> {
        let Form::Filters(law) = &*self.form else { return Err(Error::lines_need_filters()) };
        let faces = self.faces(lower, upper, settings)?;
        let estimate = evaluate_filtered(law, &faces, Order::Gradient, settings)?;
        let pairs = mixed_derivatives(law, &faces, &estimate, settings);
        Ok(Curvature::new(&estimate, &faces, pairs, &self.std, settings))
    }

    /// An endless stream of independent draws.
    pub fn samples(&self, seed: u64) -> Sampler {
        Sampler { gaussian: self.clone(), random: Pcg64::seed_from_u64(seed) }
    }

    /// The law as a correlation matrix, which a filtered law forms on first use.
    pub(crate) fn dense_law(&self) -> Result<&Law, Error> {
        match &*self.form {
            Form::Matrix(law) => Ok(law),
            Form::Filters(law) => law.dense(),
        }
    }

    fn estimate(&self, lower: &[f64], upper: &[f64], order: Order, settings: &Settings) -> Result<Estimate, Error> {
        self.evaluate(&self.faces(lower, upper, settings)?, order, settings)
    }

    pub(crate) fn evaluate(&self, faces: &Faces, order: Order, settings: &Settings) -> Result<Estimate, Error> {
        let estimate = match &*self.form {
            Form::Matrix(law) => evaluate_dense(law, faces, order, settings),
            Form::Filters(law) => evaluate_filtered(law, faces, order, settings),
        };
        Ok(estimate?.with_bounded_gradient(faces))
    }

    /// Checks the settings and the limits, and standardises the rectangle.
    pub(crate) fn faces(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Faces, Error> {
        self.faces_by(lower, upper, settings, height)
    }

    /// The same, with the `height` of a face from its slack at the mean and its deviation.
    pub(crate) fn faces_by(
        &self,
        lower: &[f64],
        upper: &[f64],
        settings: &Settings,
        height: fn(f64, f64) -> f64,
    ) -> Result<Faces, Error> {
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
        Ok(Faces { heights })
    }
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
        let Gaussian { mean, std, form } = &self.gaussian;
        // A standardised draw is the factor, or the filters, applied to independent normals.
        let mut draw: Vec<f64> = match &**form {
            Form::Matrix(law) => {
                let factor = law.factor();
                let noise: Vec<f64> = (0..factor.columns()).map(|_| self.random.sample(StandardNormal)).collect();
                (0..mean.len()).map(|i| dot(&factor[i], &noise)).collect()
            }
            Form::Filters(law) => law.draw(&mut self.random),
        };
        for (i, value) in draw.iter_mut().enumerate() {
            *value = mean[i] + std[i] * *value;
        }
        Some(draw)
    }
}
