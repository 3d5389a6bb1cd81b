use crate::Error;
use std::fmt;

/// A way to integrate one independent block of coordinates.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Closed form, for one coordinate or none.
    Univariate,
    /// Quadrature in two dimensions, accurate relative to the value.
    Bivariate,
    /// Deterministic recursion along a Markov chain, such as AR(1) or a random walk.
    Markov,
    /// Quasi-Monte Carlo on 1 − P, face by face. Best for high probabilities.
    Complement,
    /// Quasi-Monte Carlo by separation of variables with reordering (Genz 1992).
    Separation,
    /// Separation of variables with minimax tilting (Botev 2017). Best for small probabilities.
    Tilting,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Univariate => "univariate",
            Self::Bivariate => "bivariate",
            Self::Markov => "markov",
            Self::Complement => "complement",
            Self::Separation => "separation",
            Self::Tilting => "tilting",
        })
    }
}

/// How accurate a result must be, and what may be spent on it.
///
/// Work stops once the error is below `abs_tol` or below `rel_tol` × value. A tolerance of 0 is
/// switched off. With both off the whole budget is spent, on points that depend on the seed alone.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Absolute tolerance. Default 1e-4.
    pub abs_tol: f64,
    /// Relative tolerance. Default 0.
    pub rel_tol: f64,
    /// Budget of points for each independent block, rounded down to a multiple of 1,024 but no
    /// less than that. Default 2²⁶.
    pub max_points: u64,
    /// Seed of the randomised points. Default 0.
    pub seed: u64,
    /// The method for every block of two or more coordinates. Default `None`: chosen by problem.
    pub method: Option<Method>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { abs_tol: 1e-4, rel_tol: 0.0, max_points: 1 << 26, seed: 0, method: None }
    }
}

impl Settings {
    /// Sets the absolute tolerance.
    #[must_use]
    pub fn with_abs_tol(self, abs_tol: f64) -> Self {
        Self { abs_tol, ..self }
    }

    /// Sets the relative tolerance. To stop on it alone, also set the absolute one to 0.
    #[must_use]
    pub fn with_rel_tol(self, rel_tol: f64) -> Self {
        Self { rel_tol, ..self }
    }

    /// Sets the budget of points.
    #[must_use]
    pub fn with_max_points(self, max_points: u64) -> Self {
        Self { max_points, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Forces a method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        match [self.abs_tol, self.rel_tol].into_iter().find(|t| !(t.is_finite() && *t >= 0.0)) {
            Some(value) => Err(Error::BadTolerance { value }),
            None => Ok(()),
        }
    }

    /// Logarithm of the error allowed at a value; −∞ when both tolerances are off.
    pub(crate) fn log_tolerance(&self, log_value: f64) -> f64 {
        self.abs_tol.ln().max(self.rel_tol.ln() + log_value)
    }

    /// The same settings on an unrelated point set.
    pub(crate) fn branch(&self, index: usize) -> Self {
        self.clone().with_seed(crate::qmc::derive_seed(self.seed, index as u64))
    }
}
