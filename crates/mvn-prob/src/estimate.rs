//! What every method returns: a probability P, its derivatives in the heights h of the faces, and their errors.
//!
//! Probabilities are kept as logarithms and derivatives as multiples of P, so that neither underflows:
//!
//! ```text
//! gradient[a] = (∂P/∂hₐ)/U,    hessian[a][b] = (∂²P/∂hₐ∂h_b)/U,    U = exp(log_unit).
//! ```
//!
//! The unit U is P, unless P is 0. Every error is the half-width of a 99 % interval, in the unit of its value.

use crate::faces::{Faces, coordinate_of, face_correlation};
use crate::matrix::Matrix;
use crate::method::Method;
use crate::settings::Settings;
use crate::standard::log_density;

/// Where more faces than this share the gradient, the tolerance refers to this fraction of its sum. Each of thousands
/// of tiny derivatives would otherwise need millions of points to itself.
const MAX_RESOLVED_FACES: f64 = 100.0;
/// An error in a derivative of ln P that is always allowed: where densities underflow, none can be smaller.
const NEGLIGIBLE_DERIVATIVE: f64 = 1e-290;

/// How many derivatives are wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Order {
    Value,
    Gradient,
    Hessian,
}

/// A probability with its derivatives, by face. Derivatives that were not asked for are empty.
#[derive(Debug, Clone)]
pub(crate) struct Estimate {
    /// ln P.
    pub log_value: f64,
    /// The logarithm of the absolute error of P.
    pub log_error: f64,
    /// Equal to `log_value` unless the probability is zero.
    pub log_unit: f64,
    pub method: Method,
    /// The points that were sampled; 0 for a deterministic method.
    pub points: u64,
    pub gradient: Vec<f64>,
    pub gradient_error: Vec<f64>,
    pub hessian: Matrix,
    pub hessian_error: Matrix,
    /// What stands for the Hessian in the derivatives in the covariance, if the law is not Gaussian.
    pub for_covariance: Option<Matrix>,
}

/// One entry of a sparse Hessian, off its diagonal.
pub(crate) struct MixedDerivative {
    /// The two faces, in ascending order.
    pub faces: [usize; 2],
    /// (∂²P/∂h∂h)/P, which is never negative.
    pub value: f64,
}

impl Estimate {
    /// An estimate with all derivatives zero.
    pub fn new(method: Method, log_value: f64, relative_error: f64, face_count: usize, order: Order) -> Self {
        let gradient_size = if order >= Order::Gradient { face_count } else { 0 };
        let hessian_size = if order >= Order::Hessian { face_count } else { 0 };
        Self {
            log_value,
            log_error: log_value + relative_error.ln(),
            log_unit: log_value,
            method,
            points: 0,
            gradient: vec![0.0; gradient_size],
            gradient_error: vec![0.0; gradient_size],
            hessian: Matrix::zeros(hessian_size, hessian_size),
            hessian_error: Matrix::zeros(hessian_size, hessian_size),
            for_covariance: None,
        }
    }

    /// All that is known is that the probability lies between 0 and exp(`log_bound`).
    pub fn at_most(method: Method, log_bound: f64, face_count: usize, order: Order) -> Self {
        Self { log_error: log_bound, ..Self::new(method, f64::NEG_INFINITY, 0.0, face_count, order) }
    }

    /// A probability that is exactly 0.
    pub fn zero(face_count: usize, order: Order) -> Self {
        Self::at_most(Method::Univariate, f64::NEG_INFINITY, face_count, order)
    }

    /// Where only a bound on the value is known, each derivative lies between 0 and its density.
    pub fn with_bounded_gradient(mut self, faces: &Faces) -> Self {
        if self.log_unit == f64::NEG_INFINITY && self.log_error > f64::NEG_INFINITY {
            self.log_unit = 0.0;
            for (error, &height) in self.gradient_error.iter_mut().zip(&faces.heights) {
                *error = log_density(height).exp();
            }
        }
        self
    }

    /// The error over the value; 0 for an exact zero, and infinite for any other zero.
    pub fn relative_error(&self) -> f64 {
        if self.log_error == f64::NEG_INFINITY { 0.0 } else { (self.log_error - self.log_value).exp() }
    }

    pub fn largest_gradient_error(&self) -> f64 {
        self.gradient_error.iter().copied().fold(0.0, f64::max)
    }

    /// Whether the error of the value is within its tolerance.
    pub fn is_value_met(&self, settings: &Settings) -> bool {
        self.log_error <= settings.log_tolerance(self.log_value)
    }

    /// The largest error of a first derivative over its tolerance; 0 if there is none.
    pub fn gradient_excess(&self, settings: &Settings) -> f64 {
        let error = self.largest_gradient_error();
        if error > 0.0 { error / gradient_tolerance(self.gradient.iter(), settings) } else { 0.0 }
    }

    /// Whether nothing has overflowed or become NaN.
    pub fn is_finite(&self) -> bool {
        let mut derivatives = self.gradient.iter().chain(&self.gradient_error).chain(self.hessian.entries());
        self.log_value < f64::INFINITY && self.log_error < f64::INFINITY && derivatives.all(|d| d.is_finite())
    }

    /// Adds this share of the largest first derivative to the error of each, and likewise for the second ones.
    /// A face without a limit keeps its exact 0.
    pub fn widen_derivatives(&mut self, faces: &Faces, share: f64) {
        let largest = |entries: &[f64]| entries.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        let (first, second) = (largest(&self.gradient), largest(self.hessian.entries()));
        let face_count = self.gradient.len();
        for a in faces.finite().take_while(|&a| a < face_count) {
            self.gradient_error[a] += share * first;
            if self.hessian.rows() > 0 {
                faces.finite().for_each(|b| self.hessian_error[a][b] += share * second.max(first));
            }
        }
    }

    /// Sets an entry of the Hessian and its mirror image.
    pub fn set_hessian(&mut self, a: usize, b: usize, value: f64, error: f64) {
        self.hessian[a][b] = value;
        self.hessian[b][a] = value;
        self.hessian_error[a][b] = error;
        self.hessian_error[b][a] = error;
    }

    /// Fills the diagonal of the Hessian H, if there is one, from its other entries and the gradient g.
    ///
    /// Differentiating gₐ = φ(hₐ) P(the other faces hold | yₐ = hₐ) in hₐ gives
    ///
    /// ```text
    /// Hₐₐ = −hₐ gₐ − Σ_b rₐ_b Hₐ_b,
    /// ```
    ///
    /// where b runs over the faces of the other coordinates and r is the correlation of two faces.
    pub fn fill_hessian_diagonal(&mut self, correlation: &Matrix, faces: &Faces) {
        if self.hessian.rows() == 0 {
            return;
        }
        for a in faces.finite() {
            let mut value = -faces.heights[a] * self.gradient[a];
            let mut error = faces.heights[a].abs() * self.gradient_error[a];
            for b in faces.finite().filter(|&b| coordinate_of(b) != coordinate_of(a)) {
                let r = face_correlation(correlation, a, b);
                value -= r * self.hessian[a][b];
                error += r.abs() * self.hessian_error[a][b];
            }
            self.set_hessian(a, a, value, error);
        }
    }
}

/// The error that each of these derivatives may have; infinite without a tolerance on the gradient or on the value.
pub(crate) fn gradient_tolerance<'a>(gradient: impl Iterator<Item = &'a f64>, settings: &Settings) -> f64 {
    if settings.gradient_tol == 0.0 || !settings.has_tolerance() {
        return f64::INFINITY;
    }
    let (largest, sum) = gradient.fold((0f64, 0.0), |(largest, sum), &entry| (largest.max(entry), sum + entry));
    (settings.gradient_tol * largest.max(sum / MAX_RESOLVED_FACES)).max(NEGLIGIBLE_DERIVATIVE)
}
