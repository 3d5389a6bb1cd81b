//! A proximal bundle method (Kiwiel 1990) for the maximum of a concave function, such as a
//! Lagrangian dual, that is known through its values and supergradients.
//!
//! The caller drives the loop, and scales the variables so that equal steps matter equally.
//!
//! ```
//! use cutgen::bundle::Bundle;
//!
//! // Maximise −|x − 3| − |y + 1| over y ≥ 0.
//! let mut bundle = Bundle::new(vec![0.0, 5.0], vec![f64::NEG_INFINITY, 0.0], 1.0)?;
//! loop {
//!     let [x, y] = [bundle.point()[0] - 3.0, bundle.point()[1] + 1.0];
//!     if bundle.update(-x.abs() - y.abs(), vec![-x.signum(), -y.signum()])? < 1e-6 {
//!         break;
//!     }
//! }
//! assert!((bundle.best().1 + 1.0).abs() < 1e-5);
//! # Ok::<(), cutgen::Error>(())
//! ```

use crate::Error;
use nalgebra::{DVector, DVectorView};
use solvers::{LinearProgram, maximise_quadratic};

const MAX_CUTS: usize = 40;
/// A step moves the centre if it gains this share of what the cuts promised.
const SERIOUS: f64 = 0.05;
/// Steps in a row that must fail before the stride is shortened.
const PATIENCE: usize = 12;

/// The state of the method.
#[derive(Debug, Clone)]
pub struct Bundle {
    lower: Vec<f64>,
    point: Vec<f64>,
    centre: Vec<f64>,
    at_centre: f64,
    promised: f64,
    /// The step for a unit of supergradient; before the first update, the length of the first step.
    stride: f64,
    failures: usize,
    cuts: Vec<Cut>,
    /// Variables that the next step is expected to leave on their lower limit.
    held: Vec<bool>,
}

#[derive(Debug, Clone)]
struct Cut {
    slope: DVector<f64>,
    /// How far it lies above the function at the centre.
    error: f64,
    weight: f64,
    /// Its products with this and each earlier cut, over the variables that are not held.
    products: Vec<f64>,
}

impl Bundle {
    /// Starts at `start`, keeps each variable at or above `lower`, and first moves by `first_step`.
    ///
    /// # Errors
    /// If the lengths differ, the start is not finite or below its limits, or the step is not positive.
    pub fn new(start: Vec<f64>, lower: Vec<f64>, first_step: f64) -> Result<Self, Error> {
        if lower.len() != start.len() {
            return Err(Error::WrongLength { expected: start.len(), found: lower.len() });
        }
        if !(first_step > 0.0
            && first_step.is_finite()
            && start.iter().zip(&lower).all(|(x, lower)| x.is_finite() && x >= lower))
        {
            return Err(Error::BadNumber { what: "the start or the first step" });
        }
        let (point, held) = (start.clone(), vec![false; start.len()]);
        Ok(Self {
            lower,
            point,
            centre: start,
            at_centre: f64::NEG_INFINITY,
            promised: 0.0,
            stride: first_step,
            failures: 0,
            cuts: Vec::new(),
            held,
        })
    }

    /// Where to evaluate the function next.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// The last point that made real progress, and its value.
    pub fn best(&self) -> (&[f64], f64) {
        (&self.centre, self.at_centre)
    }

    /// Takes the value and a supergradient at [`Self::point`], and moves that on. Gives the gain
    /// that the cuts promise there, which falls to 0 at the maximum.
    ///
    /// # Errors
    /// If a number is not finite, the supergradient has the wrong length, or the steps run off
    /// because the function has no maximum.
    pub fn update(&mut self, value: f64, supergradient: Vec<f64>) -> Result<f64, Error> {
        if supergradient.len() != self.point.len() {
            return Err(Error::WrongLength { expected: self.point.len(), found: supergradient.len() });
        }
        if !(value.is_finite() && supergradient.iter().all(|slope| slope.is_finite())) {
            return Err(Error::BadNumber { what: "the value or the supergradient" });
        }
        let slope = DVector::from_vec(supergradient);
        let step = DVectorView::from(&self.point[..]) - DVectorView::from(&self.centre[..]);
        let gain = value - self.at_centre;
        let mut error = 0.0;
        if self.cuts.is_empty() {
            (self.at_centre, self.stride) = (value, self.stride / slope.norm().max(1e-100));
        } else if gain > SERIOUS * self.promised {
            self.cuts.iter_mut().for_each(|cut| cut.error = (cut.error + cut.slope.dot(&step) - gain).max(0.0));
            self.stride *= if gain > 0.5 * self.promised { 1.7 } else { 1.0 };
            (self.centre, self.at_centre, self.failures) = (self.point.clone(), value, 0);
        } else {
            error = (gain - slope.dot(&step)).max(0.0);
            self.failures += 1;
            if self.failures >= PATIENCE && gain < 0.0 {
                (self.stride, self.failures) = (0.7 * self.stride, 0);
            }
        }
        if self.stride * slope.norm() > 1e100 {
            return Err(Error::Unbounded);
        }
        self.make_room();
        self.push(slope, error);
        // Which variables are held depends on the step, and the step on them.
        for _ in 0..4 {
            self.weigh_cuts()?;
            if !self.step() {
                break;
            }
        }
        Ok(self.promised)
    }

    fn push(&mut self, slope: DVector<f64>, error: f64) {
        let free = DVector::from_iterator(
            slope.len(),
            slope.iter().zip(&self.held).map(|(slope, &held)| if held { 0.0 } else { *slope }),
        );
        let products = self.cuts.iter().map(|cut| &cut.slope).chain([&slope]).map(|other| other.dot(&free)).collect();
        self.cuts.push(Cut { slope, error, weight: 0.0, products });
    }

    fn aggregate(&self) -> (DVector<f64>, f64) {
        let mut slope = DVector::zeros(self.point.len());
        self.cuts.iter().for_each(|cut| slope.axpy(cut.weight, &cut.slope, 1.0));
        (slope, self.cuts.iter().map(|cut| cut.weight * cut.error).sum())
    }

    /// Drops the lightest cuts. What they contributed lives on in the aggregate.
    fn make_room(&mut self) {
        if self.cuts.len() < MAX_CUTS {
            return;
        }
        let (slope, error) = self.aggregate();
        let mut lost = 0.0;
        for _ in 0..2 {
            let lightest =
                (0..self.cuts.len()).min_by(|&a, &b| self.cuts[a].weight.total_cmp(&self.cuts[b].weight)).unwrap_or(0);
            lost += self.cuts.remove(lightest).weight;
            self.cuts[lightest..].iter_mut().for_each(|cut| _ = cut.products.remove(lightest));
        }
        if lost > 1e-6 {
            self.push(slope, error);
        }
    }

    /// The dual of the proximal step: the mixture of cuts with the least slope and error.
    fn weigh_cuts(&mut self) -> Result<(), Error> {
        let held: Vec<usize> =
            (0..self.held.len()).filter(|&j| self.held[j] && self.centre[j] > self.lower[j]).collect();
        // One very steep cut must not set the scale.
        let flattest = self.cuts.iter().map(|cut| cut.products[cut.products.len() - 1]).fold(f64::INFINITY, f64::min);
        let unit = (1e-3 * self.stride * flattest + self.promised).max(1e-12 * self.at_centre.abs()).max(1e-100);
        let (mut program, mut curvature) = (LinearProgram::default(), Vec::new());
        for (index, cut) in self.cuts.iter().enumerate() {
            let to_limits: f64 = held.iter().map(|&j| cut.slope[j] * (self.lower[j] - self.centre[j])).sum();
            program.add_variable(-(cut.error + to_limits) / unit, 0.0..=f64::INFINITY);
            curvature.extend(
                cut.products.iter().enumerate().map(|(other, product)| (other, index, self.stride * product / unit)),
            );
        }
        program.add_row((0..self.cuts.len()).map(|index| (index, 1.0)), 1.0..=1.0);
        // Any mixture gives a valid step, so a failure only costs progress.
        let weights =
            maximise_quadratic(&program, &curvature)?.map_or(vec![1.0; self.cuts.len()], |solution| solution.values);
        let total: f64 = weights.iter().sum();
        self.cuts.iter_mut().zip(weights).for_each(|(cut, weight)| cut.weight = weight / total);
        Ok(())
    }

    /// Sets the next point. True if that holds other variables than were expected.
    fn step(&mut self) -> bool {
        let (slope, error) = self.aggregate();
        self.promised = error;
        let mut changed = false;
        for (j, slope) in slope.iter().enumerate() {
            let free = self.centre[j] + self.stride * slope;
            self.point[j] = free.max(self.lower[j]);
            self.promised += slope * (self.point[j] - self.centre[j]);
            if self.held[j] != (free < self.lower[j]) {
                (self.held[j], changed) = (!self.held[j], true);
                let column: Vec<f64> = self.cuts.iter().map(|cut| cut.slope[j]).collect();
                for (cut, own) in self.cuts.iter_mut().zip(&column) {
                    let own = if self.held[j] { -own } else { *own };
                    cut.products.iter_mut().zip(&column).for_each(|(product, other)| *product += own * other);
                }
            }
        }
        changed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use solvers::{Highs, Outcome};

    #[test]
    fn the_least_of_many_planes_has_the_maximum_that_highs_finds() {
        const N: usize = 12;
        for seed in 0..10 {
            let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
            let planes: Vec<Vec<f64>> =
                (0..90).map(|_| (0..=N).map(|_| random.random_range(-1.0..1.0)).collect()).collect();
            let lower: Vec<f64> = (0..N).map(|j| if j % 2 == 0 { 0.1 } else { f64::NEG_INFINITY }).collect();
            let mut program = LinearProgram::default();
            lower.iter().for_each(|&lower| _ = program.add_variable(0.0, lower..=f64::INFINITY));
            let height = program.add_variable(1.0, f64::NEG_INFINITY..=f64::INFINITY);
            for plane in &planes {
                program.add_row((0..N).map(|j| (j, plane[j])).chain([(height, -1.0)]), -plane[N]..=f64::INFINITY);
            }
            let Ok(Outcome::Optimal { bound, .. }) = Highs::new(&program).unwrap().solve(None) else {
                panic!("{seed}")
            };

            let mut bundle = Bundle::new(vec![3.0; N], lower, 1.0).unwrap();
            for _ in 0..150 {
                let at = |plane: &[f64]| plane[N] + plane.iter().zip(bundle.point()).map(|(a, x)| a * x).sum::<f64>();
                let lowest = planes.iter().min_by(|a, b| at(a).total_cmp(&at(b))).unwrap();
                bundle.update(at(lowest), lowest[..N].to_vec()).unwrap();
            }
            assert!((bundle.best().1 - bound).abs() < 1e-5, "{seed}: {} {bound}", bundle.best().1);
        }
    }
}
