//! What every method takes and gives, in standardised coordinates.
//!
//! A rectangle in n dimensions has 2n faces y ≤ h. Face 2k is the lower limit of coordinate k, with
//! y and h negated, and face 2k + 1 is its upper limit. A larger h always widens the rectangle.

use crate::{Method, matrix::Matrix};

/// How many derivatives are wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Order {
    Value,
    Gradient,
    Hessian,
}

/// The heights h of all faces; infinite where there is no limit.
#[derive(Debug, Clone)]
pub(crate) struct Faces(pub Vec<f64>);

impl Faces {
    pub fn dimension(&self) -> usize {
        self.0.len() / 2
    }

    pub fn lower(&self, coordinate: usize) -> f64 {
        -self.0[2 * coordinate]
    }

    pub fn upper(&self, coordinate: usize) -> f64 {
        self.0[2 * coordinate + 1]
    }

    pub fn finite(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.0.len()).filter(|&face| self.0[face].is_finite())
    }
}

/// The sign with which a face's coordinate enters it.
pub(crate) fn outward(face: usize) -> f64 {
    if face % 2 == 1 { 1.0 } else { -1.0 }
}

pub(crate) fn face_correlation(correlation: &Matrix, a: usize, b: usize) -> f64 {
    outward(a) * outward(b) * correlation[a / 2][b / 2]
}

/// A probability with its derivatives in the heights, which are in units of exp(`log_unit`) so
/// that they survive underflow. Derivatives that were not asked for are empty.
#[derive(Debug, Clone)]
pub(crate) struct Estimate {
    pub log_value: f64,
    pub log_error: f64,
    /// Equal to `log_value` unless the probability is zero.
    pub log_unit: f64,
    pub method: Method,
    pub points: u64,
    pub slope: Vec<f64>,
    pub slope_error: Vec<f64>,
    pub curvature: Matrix,
    pub curvature_error: Matrix,
}

impl Estimate {
    /// An estimate with all derivatives zero.
    pub fn new(method: Method, log_value: f64, relative_error: f64, faces: usize, order: Order) -> Self {
        let size = |needed| if order >= needed { faces } else { 0 };
        let (first, second) = (size(Order::Gradient), size(Order::Hessian));
        Self {
            log_value,
            log_error: log_value + relative_error.ln(),
            log_unit: log_value,
            method,
            points: 0,
            slope: vec![0.0; first],
            slope_error: vec![0.0; first],
            curvature: Matrix::zeros(second, second),
            curvature_error: Matrix::zeros(second, second),
        }
    }

    /// All that is known is that the probability lies between 0 and exp(`log_bound`).
    pub fn at_most(method: Method, log_bound: f64, faces: usize, order: Order) -> Self {
        Self { log_error: log_bound, ..Self::new(method, f64::NEG_INFINITY, 0.0, faces, order) }
    }

    pub fn relative_error(&self) -> f64 {
        if self.log_error == f64::NEG_INFINITY { 0.0 } else { (self.log_error - self.log_value).exp() }
    }

    pub fn is_sound(&self) -> bool {
        let mut derivatives = self.slope.iter().chain(&self.slope_error).chain(self.curvature.entries());
        self.log_value < f64::INFINITY && self.log_error < f64::INFINITY && derivatives.all(|d| d.is_finite())
    }

    pub fn set_curvature(&mut self, a: usize, b: usize, value: f64, error: f64) {
        (self.curvature[a][b], self.curvature[b][a]) = (value, value);
        (self.curvature_error[a][b], self.curvature_error[b][a]) = (error, error);
    }

    /// Fills the diagonal of the Hessian from the rest. Differentiating φ(h) P(rest | y = h) in h
    /// gives H_aa = −h_a g_a − Σ_b r_ab H_ab.
    pub fn complete_curvature(&mut self, correlation: &Matrix, faces: &Faces) {
        if self.curvature.rows == 0 {
            return;
        }
        for a in faces.finite() {
            let mut value = -faces.0[a] * self.slope[a];
            let mut error = faces.0[a].abs() * self.slope_error[a];
            for b in faces.finite().filter(|b| b / 2 != a / 2) {
                let r = face_correlation(correlation, a, b);
                value -= r * self.curvature[a][b];
                error += r.abs() * self.curvature_error[a][b];
            }
            self.set_curvature(a, a, value, error);
        }
    }
}

/// ln(eᵃ + eᵇ).
pub(crate) fn log_add(a: f64, b: f64) -> f64 {
    let (small, large) = if a < b { (a, b) } else { (b, a) };
    if small == f64::NEG_INFINITY { large } else { large + (small - large).exp().ln_1p() }
}
