//! The choice of a deterministic method for one block.
//!
//! Each method that applies is tried in turn, until one is as accurate as sampling would be: a chain, common
//! factors, and Plackett's reduction, which in three dimensions comes before the factors. A negative factor is last.
//! A correlation that is only nearly a chain or a factor model counts as one if the difference fits into the tolerance.

use crate::block::Block;
use crate::error::Error;
use crate::estimate::{Estimate, Order};
use crate::exact::plackett::{MAX_PLACKETT_DIMENSION, SINGLE_INTEGRAL_DIMENSION, plackett};
use crate::exact::{self, Mismatch, NegativeFactor, SHARE_OF_TOLERANCE, TIGHTEST_AIM, aim, frugal_aim, is_good_enough};
use crate::faces::Faces;
use crate::method::Method;
use crate::settings::Settings;
use std::iter::once_with;

/// Beyond this dimension, a gradient by conditioning is slower than a sampled one.
const MAX_CONDITIONED: usize = 32;

/// What the deterministic methods give. An estimate may lack its derivatives.
pub(super) enum Found {
    /// One that is as good as sampling would give, or that of the forced method.
    Enough(Estimate),
    /// The best of those that are not, if any method applies.
    Fallback(Option<Estimate>),
}

/// An error if the forced method does not apply.
pub(super) fn deterministic(block: &Block, faces: &Faces, order: Order, settings: &Settings) -> Result<Found, Error> {
    let dimension = faces.dimension();
    let by_chain = |(chain, mismatch): &(_, Mismatch)| Some(mismatch.widen(exact::markov(chain, faces, order)?, faces));
    let by_factors = |(factors, mismatch): &(_, Mismatch)| {
        Some(mismatch.widen(exact::by_factors(factors, faces, order, settings)?, faces))
    };
    let by_negative_factor = |(factor, mismatch): &(NegativeFactor, Mismatch)| {
        Some(mismatch.widen(factor.probability(faces, aim(settings))?, faces))
    };
    // Its derivatives take a conditional probability for each face or pair of faces.
    let suits_negative_factor = order == Order::Value || (order == Order::Gradient && dimension <= MAX_CONDITIONED);
    let by_plackett = || {
        let (aim, enough) = match dimension {
            ..=SINGLE_INTEGRAL_DIMENSION => (TIGHTEST_AIM, 0.0),
            _ => (frugal_aim(settings, faces), SHARE_OF_TOLERANCE * settings.abs_tol),
        };
        (dimension <= MAX_PLACKETT_DIMENSION).then(|| plackett(&block.correlation, faces, aim, enough))
    };

    let refuse = |method, reason| Error::MethodDoesNotApply { method, reason };
    let converged =
        |method, found: Option<Estimate>| found.map(Found::Enough).ok_or(refuse(method, "it does not converge"));
    match (dimension, settings.method) {
        (_, Some(Method::Lines)) => Err(Error::lines_need_filters()),
        (1, _) => Ok(Found::Enough(exact::univariate(faces, order))),
        (2, None | Some(Method::Bivariate | Method::Factors)) => {
            Ok(Found::Enough(exact::bivariate(&block.correlation, faces, order)))
        }
        (_, None) => {
            let plackett_if = |is_its_turn: bool| once_with(move || is_its_turn.then(by_plackett).flatten());
            let candidates = once_with(|| block.chain().and_then(by_chain))
                .chain(plackett_if(dimension <= SINGLE_INTEGRAL_DIMENSION))
                .chain(once_with(|| block.common_factors()).flatten().map(by_factors))
                .chain(plackett_if(dimension > SINGLE_INTEGRAL_DIMENSION))
                .chain(once_with(|| {
                    block.negative_factor().filter(|_| suits_negative_factor).and_then(by_negative_factor)
                }));
            let mut short = Vec::new();
            for estimate in candidates.flatten() {
                // An exact chain is taken at any tolerance, since its error is rounding.
                let is_exact_chain = estimate.method == Method::Markov && block.chain().is_some_and(|c| c.1.is_exact());
                if is_exact_chain || is_good_enough(&estimate, settings) {
                    return Ok(Found::Enough(estimate));
                }
                short.push(estimate);
            }
            Ok(Found::Fallback(short.into_iter().min_by(|a, b| a.log_error.total_cmp(&b.log_error))))
        }
        (_, Some(method @ Method::Markov)) => {
            let chain = block.chain().ok_or(refuse(method, "the coordinates are no Markov chain"))?;
            converged(method, by_chain(chain))
        }
        (_, Some(method @ Method::Factors)) => match (block.common_factors().last(), block.negative_factor()) {
            (Some(model), _) => converged(method, by_factors(model)),
            (None, Some(model)) => converged(method, by_negative_factor(model)),
            (None, None) => Err(refuse(method, "there are no one or two common factors")),
        },
        (..=MAX_PLACKETT_DIMENSION, Some(method @ Method::Plackett)) => converged(method, by_plackett()),
        (_, Some(method @ (Method::Univariate | Method::Bivariate | Method::Plackett))) => {
            Err(refuse(method, "too many coordinates depend on each other"))
        }
        (_, Some(Method::Complement | Method::Separation | Method::Tilting)) => Ok(Found::Fallback(None)),
    }
}
