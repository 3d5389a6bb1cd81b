//! One block of dependent coordinates: its correlation matrix R, and what the methods derive from it.
//!
//! None of this depends on the limits, and most of it takes cubic time. So each part is computed on first use and
//! then serves every later rectangle.

use crate::exact::{Chain, Factors, Mismatch, NegativeFactor};
use crate::matrix::Matrix;
use crate::principal::PrincipalFactor;
use std::sync::OnceLock;

/// A correlation matrix with its factors.
#[derive(Debug)]
pub(crate) struct Block {
    pub correlation: Matrix,
    factor: OnceLock<Matrix>,
    principal_factor: OnceLock<PrincipalFactor>,
    chain: OnceLock<Option<(Chain, Mismatch)>>,
    common_factors: OnceLock<Vec<(Factors, Mismatch)>>,
    negative_factor: OnceLock<Option<(NegativeFactor, Mismatch)>>,
}

impl Block {
    pub fn new(correlation: Matrix) -> Self {
        Self {
            correlation,
            factor: OnceLock::new(),
            principal_factor: OnceLock::new(),
            chain: OnceLock::new(),
            common_factors: OnceLock::new(),
            negative_factor: OnceLock::new(),
        }
    }

    /// For a matrix that has been factorised already, in checking it.
    pub fn with_factor(correlation: Matrix, factor: Matrix) -> Self {
        Self { factor: factor.into(), ..Self::new(correlation) }
    }

    /// A matrix F with F Fᵀ = R and as many columns as the rank.
    pub fn factor(&self) -> &Matrix {
        self.factor.get_or_init(|| self.correlation.nearest_factor())
    }

    /// The same factor, rotated so that its first columns have the most variance.
    pub fn principal_factor(&self) -> &PrincipalFactor {
        self.principal_factor.get_or_init(|| PrincipalFactor::new(self.factor()))
    }

    /// The Markov chain that the coordinates form, if they nearly do.
    pub fn chain(&self) -> Option<&(Chain, Mismatch)> {
        self.chain.get_or_init(|| Chain::detect(&self.correlation)).as_ref()
    }

    /// The models with one or two common factors that nearly give the correlation, simplest first.
    pub fn common_factors(&self) -> &[(Factors, Mismatch)] {
        self.common_factors.get_or_init(|| Factors::detect(&self.correlation))
    }

    /// The model with one factor taken away, if that nearly gives the correlation.
    pub fn negative_factor(&self) -> Option<&(NegativeFactor, Mismatch)> {
        self.negative_factor.get_or_init(|| NegativeFactor::detect(&self.correlation)).as_ref()
    }
}
