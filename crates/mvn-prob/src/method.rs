//! The names of the methods. `exact` has the deterministic ones, and `qmc` those that sample.

use serde::{Deserialize, Serialize};
use std::fmt;

/// A way to integrate one independent block of coordinates. It is displayed and serialised in lowercase.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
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
    /// Quasi-Monte Carlo on paths in linear time, with an exact integral along a line for each
    /// window of periods. Only for a law made by [`Gaussian::filtered`](crate::Gaussian::filtered).
    Lines,
    /// Quadrature along the correlations (Plackett 1954), in up to five dimensions.
    Plackett,
    /// Quadrature over one or two common factors, as behind equal correlations.
    Factors,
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
            Self::Lines => "lines",
            Self::Plackett => "plackett",
            Self::Factors => "factors",
        })
    }
}
