//! One block of dependent coordinates: its factors, and the choice of its method.

use crate::estimate::{Estimate, Faces, Order};
use crate::exact::{self, Chain};
use crate::matrix::Matrix;
use crate::qmc::{self, Run};
use crate::{Error, Method, Settings};
use std::sync::OnceLock;

/// A correlation matrix with what the methods derive from it, each computed on first use.
#[derive(Debug)]
pub(crate) struct Block {
    pub correlation: Matrix,
    factor: OnceLock<Matrix>,
    principal_factor: OnceLock<qmc::PrincipalFactor>,
    chain: OnceLock<Option<Chain>>,
}

/// A block's estimate, and the run that can improve it unless it is deterministic.
pub(crate) struct Progress<'a> {
    pub estimate: Estimate,
    pub run: Option<Run<'a>>,
}

impl Block {
    pub fn new(correlation: Matrix) -> Self {
        Self { correlation, factor: OnceLock::new(), principal_factor: OnceLock::new(), chain: OnceLock::new() }
    }

    pub fn with_factor(correlation: Matrix, factor: Matrix) -> Self {
        Self { factor: factor.into(), ..Self::new(correlation) }
    }

    pub fn factor(&self) -> &Matrix {
        self.factor.get_or_init(|| self.correlation.semidefinite_factor().0)
    }

    pub fn principal_factor(&self) -> &qmc::PrincipalFactor {
        self.principal_factor.get_or_init(|| qmc::PrincipalFactor::new(self.factor()))
    }

    pub fn start(&self, faces: &Faces, order: Order, settings: &Settings) -> Result<Progress<'static>, Error> {
        if let Some(estimate) = self.deterministic(faces, order, settings.method)? {
            return Ok(Progress { estimate, run: None });
        }
        let run = qmc::start(self, faces, order, settings);
        Ok(Progress { estimate: run.estimate(), run: Some(run) })
    }

    fn deterministic(&self, faces: &Faces, order: Order, forced: Option<Method>) -> Result<Option<Estimate>, Error> {
        let refuse = |method, reason| Error::MethodDoesNotApply { method, reason };
        let chain = || self.chain.get_or_init(|| Chain::detect(&self.correlation)).as_ref();
        match (faces.dimension(), forced) {
            (_, Some(Method::Lines)) => Err(Method::lines_need_filters()),
            (1, _) => Ok(Some(exact::univariate(faces, order))),
            (2, None | Some(Method::Bivariate)) => Ok(Some(exact::bivariate(self.correlation[0][1], faces, order))),
            (_, Some(method @ (Method::Univariate | Method::Bivariate))) => {
                Err(refuse(method, "too many coordinates depend on each other"))
            }
            (_, None) => Ok(chain().and_then(|chain| exact::markov(chain, faces, order))),
            (_, Some(method @ Method::Markov)) => {
                let chain = chain().ok_or(refuse(method, "the coordinates are no Markov chain"))?;
                exact::markov(chain, faces, order).map(Some).ok_or(refuse(method, "the recursion does not converge"))
            }
            (_, Some(Method::Complement | Method::Separation | Method::Tilting)) => Ok(None),
        }
    }
}
