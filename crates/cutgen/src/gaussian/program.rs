//! The public description of a program, and the probabilities of given values of its variables.

use super::law::Law;
use crate::{Error, Settings};
use mvn_prob::{Gaussian, Probability, Student};
use solvers::{Affine, LinearProgram};

/// Without variance a limit is an ordinary constraint, which plans meet only up to the solvers'
/// tolerance. It counts as met within this share of its largest term.
const ROUNDING: f64 = 1e-8;

/// Maximise a linear or mixed-integer program subject to P(a + Ax ≤ ξ ≤ b + Bx) ≥ p.
///
/// Every way of solving it fails on a malformed program or settings, on an unbounded objective,
/// and if a solver gives up.
#[derive(Debug, Clone)]
pub struct ChanceProgram {
    pub(super) linear: LinearProgram,
    pub(super) law: Law,
    /// The limits of each coordinate of ξ.
    pub(super) limits: Vec<Interval>,
}

/// The limits of one coordinate, as functions of the variables.
#[derive(Debug, Clone, Default)]
pub(super) struct Interval {
    pub lower: Option<Affine>,
    pub upper: Option<Affine>,
}

impl ChanceProgram {
    /// Starts with no limit on any coordinate of ξ.
    ///
    /// # Errors
    /// If the linear program is not well formed.
    pub fn new(linear: LinearProgram, gaussian: Gaussian) -> Result<Self, Error> {
        Self::with_law(linear, Law::gaussian(gaussian))
    }

    /// The same for a ξ with Student's heavy tails. The constraint is convex for any degrees of freedom, so plans and
    /// bounds mean the same. A filtered law may have up to 2,000 coordinates here.
    ///
    /// # Errors
    /// As [`Self::new`], and if a filtered law is larger.
    pub fn student(linear: LinearProgram, student: Student) -> Result<Self, Error> {
        let dimension = student.gaussian().dimension();
        if dimension > mvn_prob::MAX_DIMENSION {
            return Err(mvn_prob::Error::TooLarge { dimension }.into());
        }
        Self::with_law(linear, Law::student(student)?)
    }

    fn with_law(linear: LinearProgram, law: Law) -> Result<Self, Error> {
        linear.validate()?;
        Ok(Self { linear, limits: vec![Interval::default(); law.gaussian.dimension()], law })
    }

    /// Requires `limit` ≤ ξ at coordinate `index`.
    ///
    /// # Errors
    /// If the coordinate or a variable does not exist, or a number is not finite.
    pub fn set_lower(&mut self, index: usize, limit: Affine) -> Result<(), Error> {
        self.check_limit(index, &limit)?;
        self.limits[index].lower = Some(limit);
        Ok(())
    }

    /// Requires ξ ≤ `limit` at coordinate `index`.
    ///
    /// # Errors
    /// As [`Self::set_lower`].
    pub fn set_upper(&mut self, index: usize, limit: Affine) -> Result<(), Error> {
        self.check_limit(index, &limit)?;
        self.limits[index].upper = Some(limit);
        Ok(())
    }

    /// The probability, to 1e-4, that all limits hold at once at these values of the variables.
    ///
    /// # Errors
    /// If there is not one number for each variable.
    pub fn probability(&self, values: &[f64], seed: u64) -> Result<Probability, Error> {
        self.probability_within(values, &Settings::default().with_seed(seed))
    }

    /// As [`Self::probability`], with the seed of `settings`. At their time limit it returns with a
    /// larger error.
    ///
    /// # Errors
    /// As [`Self::probability`].
    pub fn probability_within(&self, values: &[f64], settings: &Settings) -> Result<Probability, Error> {
        let sampling = mvn_prob::Settings::default().with_seed(settings.seed);
        self.probability_with(values, &sampling.with_stop(settings.countdown().stop_test()))
    }

    /// For each coordinate, the probability that its lower and its upper limit is broken at these
    /// values, whatever the others do. `None` where there is no limit, or no variance.
    ///
    /// # Errors
    /// If there is not one finite number for each variable.
    pub fn individual_risks(&self, values: &[f64]) -> Result<Vec<[Option<f64>; 2]>, Error> {
        self.check_values(values)?;
        let risks = |(i, limits): (usize, &Interval)| {
            let (mean, std) = (self.law.gaussian.mean()[i], self.law.gaussian.std()[i]);
            let standardised =
                |limit: &Option<Affine>| limit.as_ref().filter(|_| std > 0.0).map(|at| (at.at(values) - mean) / std);
            [
                standardised(&limits.lower).map(|lower| self.law.tail(-lower)),
                standardised(&limits.upper).map(|upper| self.law.tail(upper)),
            ]
        };
        Ok(self.limits.iter().enumerate().map(risks).collect())
    }

    pub(super) fn probability_with(&self, values: &[f64], settings: &mvn_prob::Settings) -> Result<Probability, Error> {
        self.check_values(values)?;
        let continuous = values.iter().zip(&self.linear.variables).filter(|(_, variable)| !variable.integer);
        let largest_value = continuous.fold(0.0, |most: f64, (value, _)| most.max(value.abs()));
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        for (limits, &std) in self.limits.iter().zip(self.law.gaussian.std()) {
            let rounding = |limit: &Affine| {
                let terms = limit.terms.iter().map(|&(_, a)| a.abs() * largest_value);
                if std == 0.0 { ROUNDING * terms.fold(limit.constant.abs(), f64::max) } else { 0.0 }
            };
            let low = limits.lower.as_ref().map_or(f64::NEG_INFINITY, |limit| limit.at(values) - rounding(limit));
            let high = limits.upper.as_ref().map_or(f64::INFINITY, |limit| limit.at(values) + rounding(limit));
            // Limits that have crossed are met by no ξ.
            lower.push(if low > high { f64::INFINITY } else { low });
            upper.push(if low > high { f64::INFINITY } else { high });
        }
        Ok(self.law.rectangle(&lower, &upper, settings)?)
    }

    pub(super) fn check_values(&self, values: &[f64]) -> Result<(), Error> {
        if values.len() != self.linear.variables.len() {
            return Err(Error::WrongLength { expected: self.linear.variables.len(), found: values.len() });
        }
        if values.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(Error::BadNumber { what: "a value" }) }
    }

    fn check_limit(&self, index: usize, limit: &Affine) -> Result<(), Error> {
        let cause = if index >= self.limits.len() {
            "there is no such coordinate"
        } else if limit.terms.iter().any(|&(j, _)| j >= self.linear.variables.len()) {
            "it names a variable that does not exist"
        } else if !(limit.constant.is_finite() && limit.terms.iter().all(|(_, a)| a.is_finite())) {
            "a number is not finite"
        } else {
            return Ok(());
        };
        Err(Error::BadLimit { index, cause })
    }
}

pub(super) fn check_probability(value: f64) -> Result<f64, Error> {
    if value > 0.0 && value < 1.0 { Ok(value) } else { Err(Error::BadProbability { value }) }
}
