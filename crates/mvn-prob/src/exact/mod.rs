//! The deterministic methods: closed forms and quadrature, for few coordinates, Markov chains and common factors.

mod accuracy;
mod bivariate;
mod chain;
mod exits;
mod factors;
mod legendre;
mod log_concave;
mod markov;
mod mismatch;
pub(crate) mod plackett;
mod transition;
mod univariate;

pub(crate) use accuracy::{SHARE_OF_TOLERANCE, TIGHTEST_AIM, aim, frugal_aim, is_good_enough};
pub(crate) use bivariate::bivariate;
pub(crate) use chain::Chain;
pub(crate) use factors::{Factors, NegativeFactor, by_factors};
pub(crate) use legendre::Node;
pub(crate) use markov::markov;
pub(crate) use mismatch::Mismatch;
pub(crate) use univariate::univariate;
