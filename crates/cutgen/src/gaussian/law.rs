//! All that differs between a Gaussian ξ and one with Student's law of ν degrees of freedom.
//!
//! Student's density is not log-concave, so −ln P need not be convex. But it is (−1/(ν + n))-concave, which by Borell
//! (1975), "Convex set functions in d-space", makes P^(−1/ν) convex in the limits for every positive ν. The risk is
//!
//! ```text
//! r = ν (P^(−1/ν) − 1),    ∇r = −k ∇ln P,    ∇²r = k (∇ln P ∇ln Pᵀ/ν − ∇²ln P),    k = 1 + r/ν,
//! ```
//!
//! which becomes the Gaussian −ln P as ν grows. A height is in units of the root of the scale matrix's diagonal.

use mvn_prob::standard::{cdf, quantile};
use mvn_prob::{Error, Gaussian, Gradient, Hessian, Probability, Settings, Student, Tail};

/// A Gaussian face this far out adds less than 1e-10 to the risk.
const GAUSSIAN_SAFE_HEIGHT: f64 = 6.5;
/// Student's safe height is that of this tail, but no more than solvers can tell from a deviation.
const STUDENT_SAFE_TAIL: f64 = 1e-9;
const MAX_HEIGHT: f64 = 1e5;
/// The relative error of the tails and quantiles of one face.
const FACE_TOLERANCE: f64 = 1e-11;
/// From this −ln p on, 1 − p has too few digits left, and Φ(h) ≤ exp(−h²/2) gives a Gaussian's least height.
const HUGE_RISK: f64 = 20.0;
/// Keeps quantiles finite.
const LEAST_TAIL: f64 = 1e-300;
/// Near a useful plan, the slope of a Gaussian face falls at least at this rate as the face rises.
const GAUSSIAN_RATE: f64 = 2.0;

/// The law of ξ.
#[derive(Debug, Clone)]
pub(super) struct Law {
    /// For Student's law, this has the location and the scale matrix.
    pub gaussian: Gaussian,
    heavy: Option<Heavy>,
    /// Capping heights here keeps a cut from giving credit for moving a face that is already safe.
    pub safe_height: f64,
}

#[derive(Debug, Clone)]
struct Heavy {
    whole: Student,
    /// The law of one face.
    face: Student,
}

impl Law {
    pub fn gaussian(gaussian: Gaussian) -> Self {
        Self { gaussian, heavy: None, safe_height: GAUSSIAN_SAFE_HEIGHT }
    }

    pub fn student(whole: Student) -> Result<Self, Error> {
        let face = Student::new(&[0.0], &[[1.0]], whole.dof())?;
        let law = Self { gaussian: whole.gaussian().clone(), heavy: Some(Heavy { whole, face }), safe_height: 0.0 };
        Ok(Self { safe_height: law.height(STUDENT_SAFE_TAIL), ..law })
    }

    pub fn is_gaussian(&self) -> bool {
        self.heavy.is_none()
    }

    /// Whether it is evaluated along lines, with a sparse curvature.
    pub fn is_along_lines(&self) -> bool {
        self.is_gaussian() && self.gaussian.is_filtered()
    }

    /// 1/ν, which is 0 for a Gaussian.
    pub fn inverse_dof(&self) -> f64 {
        self.dof().map_or(0.0, f64::recip)
    }

    /// r, from ln P.
    pub fn risk(&self, log_probability: f64) -> f64 {
        self.dof().map_or(-log_probability, |dof| dof * (-log_probability / dof).exp_m1())
    }

    /// ln P, from r.
    pub fn log_probability(&self, risk: f64) -> f64 {
        self.dof().map_or(-risk, |dof| -dof * (risk / dof).ln_1p())
    }

    /// 1 − P, from r.
    pub fn failure(&self, risk: f64) -> f64 {
        -self.log_probability(risk).exp_m1()
    }

    /// k: the change of the risk for a relative change of the probability.
    pub fn stretch(&self, risk: f64) -> f64 {
        self.dof().map_or(1.0, |dof| 1.0 + risk / dof)
    }

    /// The probability that one face of this height is broken.
    pub fn tail(&self, height: f64) -> f64 {
        let Some(Heavy { face, .. }) = &self.heavy else { return cdf(-height) };
        face.cdf(&[-height], &face_settings()).map_or(f64::NAN, |tail| tail.value)
    }

    /// The height of a face that is broken with this probability.
    pub fn height(&self, tail: f64) -> f64 {
        let Some(Heavy { face, .. }) = &self.heavy else { return -quantile(tail) };
        match face.quantile(tail.max(LEAST_TAIL), Tail::Upper, &face_settings()) {
            Ok(height) => height.value.clamp(-MAX_HEIGHT, MAX_HEIGHT),
            // The tail is 1 or more.
            Err(_) => -MAX_HEIGHT,
        }
    }

    /// A height below which one face alone has more than this risk.
    pub fn least_height(&self, risk: f64) -> f64 {
        if self.is_gaussian() && risk >= HUGE_RISK {
            -(2.0 * risk).sqrt()
        } else {
            self.height(self.failure(risk).max(LEAST_TAIL))
        }
    }

    /// About the curvature of the risk in a face over its slope. A heavy tail flattens out as the face rises.
    pub fn rate(&self, height: f64) -> f64 {
        let height = height.abs().max(GAUSSIAN_RATE);
        self.dof().map_or(GAUSSIAN_RATE, |dof| ((dof + 1.0) * height / (dof + height * height)).min(GAUSSIAN_RATE))
    }

    /// How many times as far as for a Gaussian a quadratic model of the risk holds.
    pub fn reach(&self, height: f64) -> f64 {
        GAUSSIAN_RATE / self.rate(height)
    }

    pub fn rectangle(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Probability, Error> {
        match &self.heavy {
            Some(heavy) => heavy.whole.rectangle(lower, upper, settings),
            None => self.gaussian.rectangle(lower, upper, settings),
        }
    }

    pub fn gradient(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Gradient, Error> {
        match &self.heavy {
            Some(heavy) => heavy.whole.gradient(lower, upper, settings),
            None => self.gaussian.gradient(lower, upper, settings),
        }
    }

    pub fn hessian(&self, lower: &[f64], upper: &[f64], settings: &Settings) -> Result<Hessian, Error> {
        match &self.heavy {
            Some(heavy) => heavy.whole.hessian(lower, upper, settings),
            None => self.gaussian.hessian(lower, upper, settings),
        }
    }

    fn dof(&self) -> Option<f64> {
        self.heavy.as_ref().map(|heavy| heavy.whole.dof())
    }
}

fn face_settings() -> Settings {
    Settings::default().with_abs_tol(0.0).with_rel_tol(FACE_TOLERANCE)
}
