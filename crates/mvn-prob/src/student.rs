//! Student's t distribution in several dimensions, and the public entry points for its rectangles.

use crate::error::Error;
use crate::estimate::{Estimate, Order};
use crate::evaluate::evaluate_mixture;
use crate::gaussian::Gaussian;
use crate::hessian::Hessian;
use crate::results::{Gradient, Probability};
use crate::settings::Settings;

/// A multivariate t distribution: ξ = μ + Z/S, where Z is a centred Gaussian and ν S² an independent χ² variable with
/// ν degrees of freedom.
///
/// The covariance of Z is the *scale matrix*. That of ξ is ν/(ν − 2) times as large, if ν is above 2. Coordinates
/// without correlation still depend on each other, through S.
///
/// ```
/// use mvn_prob::{Settings, Student};
///
/// // With one degree of freedom it is Cauchy's distribution.
/// let cauchy = Student::new(&[0.0], &[[1.0]], 1.0)?;
/// let below_one = cauchy.cdf(&[1.0], &Settings::default().with_abs_tol(1e-10))?;
/// assert!((below_one.value - 0.75).abs() < 1e-10);
/// # Ok::<(), mvn_prob::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Student {
    gaussian: Gaussian,
    dof: f64,
}

impl Student {
    /// Takes the location μ, the rows of the scale matrix, and the degrees of freedom, which need not be whole.
    ///
    /// # Errors
    /// As [`Gaussian::new`] and [`Self::from_gaussian`].
    pub fn new(location: &[f64], scale: &[impl AsRef<[f64]>], dof: f64) -> Result<Self, Error> {
        Self::from_gaussian(Gaussian::new(location, scale)?, dof)
    }

    /// Takes the law of μ + Z, which may be filtered.
    ///
    /// # Errors
    /// Unless the degrees of freedom are positive and finite.
    pub fn from_gaussian(gaussian: Gaussian, dof: f64) -> Result<Self, Error> {
        if dof > 0.0 && dof.is_finite() { Ok(Self { gaussian, dof }) } else { Err(Error::BadDof { value: dof }) }
    }

    /// The law of μ + Z, which has the location and the scale matrix.
    pub fn gaussian(&self) -> &Gaussian {
        &self.gaussian
    }

    /// The degrees of freedom ν.
    pub fn dof(&self) -> f64 {
        self.dof
    }

    /// The distribution function P(ξ ≤ upper).
    ///
    /// # Errors
    /// As [`Gaussian::rectangle`].
    pub fn cdf(&self, upper: &[f64], settings: &Settings) -> Result<Probability, Error> {
        self.rectangle(&vec![f64::NEG_INFINITY; self.gaussian.dimension()], upper, settings)
    }

    /// P(lower ≤ ξ ≤ upper). Limits may be infinite.
    ///
    /// # Errors
    /// As [`Gaussian::rectangle`].
    pub fn rectangle(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Probability, Error> {
        Ok(Probability::new(&self.estimate(lower, upper, Order::Value, settings)?, settings))
    }

    /// P(lower ≤ ξ ≤ upper) and its first derivatives.
    ///
    /// # Errors
    /// As [`Gaussian::rectangle`].
    pub fn gradient(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Gradient, Error> {
        Ok(Gradient::new(&self.estimate(lower, upper, Order::Gradient, settings)?, self.gaussian.std(), settings))
    }

    /// P(lower ≤ ξ ≤ upper) with its first and second derivatives. [`Hessian::d_covariance`] is the derivative in the
    /// scale matrix.
    ///
    /// # Errors
    /// As [`Gaussian::hessian`].
    pub fn hessian(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Hessian, Error> {
        Ok(Hessian::new(self.estimate(lower, upper, Order::Hessian, settings)?, self.gaussian.std(), settings))
    }

    fn estimate(&self, lower: &[f64], upper: &[f64], order: Order, settings: &Settings) -> Result<Estimate, Error> {
        // Heavy tails reach any finite limit, so none stands for an infinite one.
        let height = |slack: f64, std: f64| if std == 0.0 && slack >= 0.0 { f64::INFINITY } else { slack / std };
        let faces = self.gaussian.faces_by(lower, upper, settings, height)?;
        evaluate_mixture(self.dof, &faces, order, settings, &|faces, settings| {
            self.gaussian.evaluate(faces, order, settings)
        })
    }
}
