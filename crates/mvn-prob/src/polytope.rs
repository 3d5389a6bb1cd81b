//! Linear maps and polytopes. P(lower ≤ Aξ ≤ upper) is a rectangle for Aξ, whose law is of the same kind:
//!
//! ```text
//! mean A μ,    covariance G Gᵀ,    G = A diag(σ) F,
//! ```
//!
//! where F is a factor of the correlation. Going through G keeps the covariance semidefinite, however much cancels.

use crate::covariance::Standardised;
use crate::dimensions::MAX_DIMENSION;
use crate::error::Error;
use crate::gaussian::Gaussian;
use crate::layout::Law;
use crate::matrix::{Matrix, add_scaled, dot};
use crate::results::Probability;
use crate::settings::Settings;
use crate::student::Student;

/// A deviation or a certain value below this share of its terms, or a correlation below this, is what rounding leaves of 0.
const CANCELLED: f64 = 1e-14;

impl Gaussian {
    /// The law of Aξ, from the rows of A. There may be more rows than coordinates. It has the derivatives, quantiles
    /// and all else for a polytope.
    ///
    /// # Errors
    /// If a row has the wrong length or is not finite, or there are more than [`MAX_DIMENSION`] rows or coordinates.
    pub fn mapped(&self, matrix: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        if matrix.len() > MAX_DIMENSION {
            return Err(Error::TooLarge { dimension: matrix.len() });
        }
        let factor = self.dense_law()?.factor();
        let mut mapped = Matrix::zeros(matrix.len(), factor.columns());
        let (mut mean, mut std, mut lengths) = (Vec::new(), Vec::new(), Vec::new());
        for (row, entries) in matrix.iter().map(AsRef::as_ref).enumerate() {
            if entries.len() != self.dimension() {
                return Err(Error::WrongMapLength { row, expected: self.dimension(), found: entries.len() });
            }
            // Each row is kept in units of its largest term, so that its square cannot overflow.
            let terms: Vec<f64> = entries.iter().zip(self.std()).map(|(entry, std)| entry * std).collect();
            let unit = terms.iter().fold(f64::MIN_POSITIVE, |largest, term| largest.max(term.abs()));
            for (i, term) in terms.iter().enumerate().filter(|(_, term)| **term != 0.0) {
                add_scaled(&mut mapped[row], term / unit, &factor[i]);
            }
            let length = dot(&mapped[row], &mapped[row]).sqrt();
            lengths.push(if length < CANCELLED { 0.0 } else { length });
            let size: f64 = entries.iter().zip(self.mean()).map(|(entry, mean)| (entry * mean).abs()).sum();
            let sum = dot(entries, self.mean());
            mean.push(if lengths[row] == 0.0 && sum.abs() < CANCELLED * size { 0.0 } else { sum });
            std.push(unit * lengths[row]);
            if !(mean[row].is_finite() && std[row].is_finite()) {
                return Err(Error::MapNotFinite { row });
            }
        }
        // Exact zeros let independent rows be integrated apart.
        let covariance = |i: usize, j: usize| {
            let product = dot(&mapped[i], &mapped[j]);
            if product.abs() < CANCELLED * lengths[i] * lengths[j] { 0.0 } else { product }
        };
        Ok(Self::from_parts(mean, Standardised { law: Law::new(Matrix::correlation(&lengths, covariance)), std }))
    }

    /// P(lower ≤ Aξ ≤ upper), from the rows of A. For many limits on one A, keep [`Self::mapped`] instead.
    ///
    /// ```
    /// use mvn_prob::{Gaussian, Settings};
    ///
    /// // Three independent draws are in ascending order one time in six.
    /// let draws = Gaussian::new(&[0.0; 3], &[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])?;
    /// let steps = [[-1.0, 1.0, 0.0], [0.0, -1.0, 1.0]];
    /// let ascending = draws.polytope(&steps, &[0.0; 2], &[f64::INFINITY; 2], &Settings::default())?;
    /// assert!((ascending.value - 1.0 / 6.0).abs() < 1e-12);
    /// # Ok::<(), mvn_prob::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Self::mapped`] and [`Self::rectangle`].
    pub fn polytope(
        &self,
        matrix: &[impl AsRef<[f64]>],
        lower: &[f64],
        upper: &[f64],
        settings: &Settings,
    ) -> Result<Probability, Error> {
        self.mapped(matrix)?.rectangle(lower, upper, settings)
    }
}

impl Student {
    /// The law of Aξ, from the rows of A. It has the same degrees of freedom.
    ///
    /// # Errors
    /// As [`Gaussian::mapped`].
    pub fn mapped(&self, matrix: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        Self::from_gaussian(self.gaussian().mapped(matrix)?, self.dof())
    }

    /// P(lower ≤ Aξ ≤ upper), from the rows of A.
    ///
    /// # Errors
    /// As [`Gaussian::polytope`].
    pub fn polytope(
        &self,
        matrix: &[impl AsRef<[f64]>],
        lower: &[f64],
        upper: &[f64],
        settings: &Settings,
    ) -> Result<Probability, Error> {
        self.mapped(matrix)?.rectangle(lower, upper, settings)
    }
}
