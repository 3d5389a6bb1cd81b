//! The complement estimator as an integrand: the choice of its precision, and the estimate from its means.
//!
//! ```text
//! error of P = √(sampling error² + unseen²) + tails that were left out + rounding,
//! ```
//!
//! where `unseen` is what an event could add that is too rare to have been drawn.

use super::kernel::{CONTROL, FAILURE, FIRST_FACE, Kernel};
use super::terms::Terms;
use crate::block::Block;
use crate::estimate::{Estimate, Order};
use crate::faces::{Faces, coordinate_of, face_correlation};
use crate::lanes::Real;
use crate::matrix::Matrix;
use crate::method::Method;
use crate::qmc::likely::LikelyFaces;
use crate::qmc::run::{Averages, Integrand};
use crate::settings::Settings;
use crate::standard::{cdf, log_density, log_pair_density};
use std::ops::Range;

/// The rounding of a term in units of that of one special function, of which it takes several.
const ROUNDING_FACTOR: f64 = 4.0;
/// Single precision needs a tolerance this many times the rounding of the tails, so that sampling keeps most of it.
const SINGLE_MIN_TOLERANCE_RATIO: f64 = 30.0;
/// It needs every 1 − r above this, since the margins divide the rounding of the draws by it.
const SINGLE_MIN_DECORRELATION: f64 = 1e-4;
/// It needs the largest tail above this, far from exp(−40), where its exponential is clamped.
const SINGLE_MIN_TAIL: f64 = 1e-10;
/// Below this union bound, draws come near the faces too rarely for the control variate to help.
const CONTROL_MIN_UNION_BOUND: f64 = 0.02;
/// The absolute error for each face where the tails are clamped.
const SMALLEST_TAIL: f64 = 1e-303;

/// The estimator for one block, in single precision where that is safe.
pub(crate) fn complement_integrand(
    block: &Block,
    faces: &Faces,
    order: Order,
    settings: &Settings,
) -> Box<dyn Integrand> {
    let likely = LikelyFaces::new(faces, settings);
    let terms = Terms::new(&block.correlation, faces, &likely.kept, order);
    let single_suffices = terms.largest_correlation() < 1.0 - SINGLE_MIN_DECORRELATION
        && likely.tolerance > SINGLE_MIN_TOLERANCE_RATIO * f32::ROUNDING * likely.union_bound
        && likely.largest_tail > SINGLE_MIN_TAIL;
    if single_suffices {
        Box::new(Complement::<f32>::new(block, faces, order, likely, terms))
    } else {
        Box::new(Complement::<f64>::new(block, faces, order, likely, terms))
    }
}

struct Complement<T> {
    faces: Faces,
    order: Order,
    likely: LikelyFaces,
    terms: Terms,
    kernel: Kernel<T>,
    /// The size of the terms that are summed, to which their rounding is proportional.
    size: f64,
    is_controlled: bool,
    /// Empty unless the Hessian is wanted.
    block_correlation: Matrix,
}

impl<T: Real> Complement<T> {
    fn new(block: &Block, faces: &Faces, order: Order, likely: LikelyFaces, terms: Terms) -> Self {
        // A coordinate matters as much as its faces are likely to fail.
        let mut weights = vec![0.0; faces.dimension()];
        for (&face, &height) in terms.faces.iter().zip(&terms.heights) {
            weights[coordinate_of(face)] += cdf(-height) / likely.largest_tail.max(f64::MIN_POSITIVE);
        }
        let principal = block.principal_factor().weighted(&weights);
        let is_controlled = likely.union_bound > CONTROL_MIN_UNION_BOUND;
        let level = if is_controlled { terms.control_level(&principal) } else { 0.0 };
        let kernel = Kernel::new(&principal, &terms, level, order);
        let control_size = || terms.heights.iter().map(|height| cdf(-height - level)).sum();
        // A far tail magnifies the rounding of its argument.
        let size = (ROUNDING_FACTOR - likely.largest_tail.max(SMALLEST_TAIL).ln() / 2.0) * likely.union_bound
            + if is_controlled { control_size() } else { 0.0 };
        let block_correlation = if order == Order::Hessian { block.correlation.clone() } else { Matrix::default() };
        Self { faces: faces.clone(), order, likely, terms, kernel, size, is_controlled, block_correlation }
    }

    fn fill_gradient(&self, estimate: &mut Estimate, averages: &Averages<'_>, value: f64) {
        // The derivative in a face that was left out lies between 0 and its density.
        let relative_density = |face: usize| log_density(self.faces.heights[face]).exp() / value;
        for face in self.faces.finite() {
            estimate.gradient_error[face] = relative_density(face);
        }
        for (position, &face) in self.terms.faces.iter().enumerate() {
            let others_hold = averages.of(FIRST_FACE + position);
            let density = relative_density(face);
            estimate.gradient[face] = density * others_hold.mean;
            estimate.gradient_error[face] = density * others_hold.error.hypot(averages.unseen_probability());
        }
    }

    fn fill_hessian(&self, estimate: &mut Estimate, averages: &Averages<'_>, value: f64) {
        // The derivative in a pair that was left out lies between 0 and its density.
        let heights = &self.faces.heights;
        for a in self.faces.finite() {
            for b in self.faces.finite().filter(|&b| coordinate_of(b) < coordinate_of(a)) {
                let r = face_correlation(&self.block_correlation, a, b);
                estimate.set_hessian(a, b, 0.0, log_pair_density(heights[a], heights[b], r).exp() / value);
            }
        }
        let first_pair = FIRST_FACE + self.terms.faces.len();
        for (index, &(i, j)) in self.terms.pairs.iter().enumerate() {
            let others_hold = averages.of(first_pair + index);
            let density = self.terms.pair_density(i, j) / value;
            let error = density * others_hold.error.hypot(averages.unseen_probability());
            estimate.set_hessian(self.terms.faces[i], self.terms.faces[j], density * others_hold.mean, error);
        }
    }
}

impl<T: Real> Integrand for Complement<T> {
    fn outputs(&self) -> usize {
        self.kernel.outputs()
    }

    fn cost(&self) -> f64 {
        self.kernel.cost()
    }

    fn sums(&self, seed: u64, range: Range<u64>) -> Vec<f64> {
        self.kernel.sums(seed, range)
    }

    fn log_bias(&self, _: f64) -> f64 {
        (self.likely.dropped + T::ROUNDING * self.size + SMALLEST_TAIL * self.terms.faces.len() as f64).ln()
    }

    fn estimate(&self, averages: &Averages<'_>) -> Estimate {
        let failure = if self.is_controlled { averages.controlled(FAILURE, CONTROL) } else { averages.of(FAILURE) };
        let unseen = averages.unseen_probability() * self.likely.largest_tail;
        let error = failure.error.hypot(unseen) + self.log_bias(0.0).exp();
        if failure.mean >= 1.0 {
            return Estimate::at_most(Method::Complement, error.ln(), self.faces.count(), self.order);
        }
        let value = 1.0 - failure.mean;
        let log_value = (-failure.mean).ln_1p();
        let mut estimate = Estimate::new(Method::Complement, log_value, error / value, self.faces.count(), self.order);
        if self.order >= Order::Gradient {
            self.fill_gradient(&mut estimate, averages, value);
        }
        if self.order == Order::Hessian {
            self.fill_hessian(&mut estimate, averages, value);
        }
        estimate
    }
}
