//! Writes a rectangle as limits on one independent normal after another, tightest first.
//!
//! Stage k takes the coordinate i that is the least likely to be within its limits a and b when the earlier variables
//! are at their truncated means x̄:
//!
//! ```text
//! minimise over i:  Φ((bᵢ − mᵢ)/sᵢ) − Φ((aᵢ − mᵢ)/sᵢ),    mᵢ = Σ_{j<k} Fᵢⱼ x̄ⱼ,    sᵢ² = Σ_{j≥k} Fᵢⱼ²,
//! ```
//!
//! where F is a factor of the correlation. Most of the weight's variation then comes from the first variables. This is
//! the ordering of Gibson, Glasbey and Elston (1994), "Monte Carlo evaluation of multivariate normal integrals and
//! sensitivity to variate ordering".
//!
//! The covariance may be singular here. A coordinate that has no variance left after stage k becomes a further row of
//! that stage. And instead of factorising anew, a given F is made triangular by reflections, so that a small pivot
//! cannot blur which rows depend on the earlier ones.

use crate::faces::{Faces, LOWER, SignedCoordinate, UPPER, coordinate_of, outward};
use crate::matrix::{Matrix, ZERO_VARIANCE, dot, index_of_max};
use crate::standard::Restricted;

/// A row with a smaller conditional deviation is all but dependent: it magnifies rounding, and cuts off sharp corners.
pub(super) const NEARLY_DEPENDENT_SCALE: f64 = 0.05;

/// One coordinate as lower ≤ coefficients · (earlier variables) + (the stage's variable) ≤ upper.
pub(super) struct Row {
    pub coefficients: Vec<f64>,
    pub lower: f64,
    pub upper: f64,
    /// The faces behind `lower` and `upper`.
    pub faces: [usize; 2],
    /// What the row was divided by: the coordinate's deviation given the earlier variables.
    pub scale: f64,
    /// A factor of the weight that depends on the row's value.
    pub correction: Option<Correction<f64>>,
}

/// exp(d (`slope` + d `half_curvature`)), for the distance d of a row's value from `centre`.
#[derive(Clone, Copy)]
pub(super) struct Correction<T> {
    pub centre: T,
    pub slope: T,
    pub half_curvature: T,
}

/// One independent normal, and the rows in which it is the last.
pub(super) struct Stage {
    /// The first row has a finite lower limit. More follow only if the covariance is singular.
    pub rows: Vec<Row>,
    /// The variable's law when the earlier ones are at their means.
    pub typical: Restricted,
}

/// An ordered rectangle.
pub(crate) struct Stages {
    pub(super) stages: Vec<Stage>,
    /// The number of leading stages whose limits steer the tilting.
    pub(super) steering: usize,
    /// The logarithm of a constant factor of all weights.
    pub(super) log_constant: f64,
    /// The logarithm of an upper bound on the probability.
    pub(super) log_bound: f64,
    /// The mean of each coordinate when no variable is restricted.
    pub(super) means: Vec<f64>,
}

/// A coordinate that is in no stage yet, with its law when the variables so far are at their means.
struct Candidate {
    coordinate: usize,
    mean: f64,
    variance: f64,
}

impl Stages {
    pub fn new(factor: &Matrix, faces: &Faces) -> Self {
        Self::starting_with(&[], factor.clone(), faces)
    }

    /// The same with the coordinates `first` in the first stages. The rows of the factor may have any length.
    pub(super) fn starting_with(first: &[usize], mut factor: Matrix, faces: &Faces) -> Self {
        let candidate = |i: usize| Candidate { coordinate: i, mean: 0.0, variance: dot(&factor[i], &factor[i]) };
        let mut candidates: Vec<Candidate> = (0..factor.rows()).map(candidate).collect();
        let mut stages: Vec<Stage> = Vec::new();
        let next = |candidates: &[Candidate], k: usize| {
            let given = first.get(k).and_then(|&i| candidates.iter().position(|candidate| candidate.coordinate == i));
            given.or_else(|| index_of_max(candidates.iter().map(|candidate| -candidate.log_mass(faces))))
        };
        while let Some(tightest) = next(&candidates, stages.len()) {
            // 1. Reflect the factor so that the tightest row ends in column k. The sign gives the variable a finite
            //    lower limit, so that a one-sided stage needs only one tail.
            let k = stages.len();
            let coordinate = candidates[tightest].coordinate;
            let sign = if faces.lower(coordinate).is_finite() { 1.0 } else { -1.0 };
            let direction: Vec<f64> = factor[coordinate][k..].iter().map(|entry| sign * entry).collect();
            factor.reflect_onto_axis(&direction, candidates.iter().map(|candidate| candidate.coordinate));

            // 2. That row limits variable k.
            let pivot = candidates.swap_remove(tightest);
            let row = Row::new(&factor[coordinate][..=k], faces, coordinate);
            let offset = pivot.mean / factor[coordinate][k];
            let typical = Restricted::new(row.lower - offset, row.upper - offset);

            // 3. Condition the other coordinates on its mean. Those that it determines limit it too.
            let mut rows = vec![row];
            candidates.retain_mut(|candidate| {
                let (known, unknown) = factor[candidate.coordinate].split_at(k + 1);
                candidate.mean += known[k] * typical.mean;
                candidate.variance = dot(unknown, unknown);
                if candidate.variance <= ZERO_VARIANCE {
                    rows.push(Row::new(known, faces, candidate.coordinate));
                }
                candidate.variance > ZERO_VARIANCE
            });
            stages.push(Stage { rows, typical });
        }
        let log_bound = faces.log_smallest_marginal();
        Self { steering: stages.len(), stages, log_constant: 0.0, log_bound, means: vec![0.0; faces.dimension()] }
    }

    /// Whether some row has no variable of its own, or hardly one.
    pub fn has_dependent_rows(&self) -> bool {
        self.rows().count() > self.stages.len() || self.rows().any(|row| row.scale < NEARLY_DEPENDENT_SCALE)
    }

    /// The logarithm of an upper bound on the probability.
    pub fn log_bound(&self) -> f64 {
        self.log_bound
    }

    /// The standardised coordinates for these variables.
    pub(super) fn coordinates(&self, variables: &[f64], coordinates: &mut [f64]) {
        for row in self.rows() {
            let value = dot(&row.coefficients, variables) + variables[row.coefficients.len()];
            coordinates[row.coordinate()] = self.means[row.coordinate()] + row.pivot() * value;
        }
    }

    /// The log probability along the path of the means: a rough guess.
    pub fn log_guess(&self) -> f64 {
        self.log_constant + self.stages.iter().map(|stage| stage.typical.log_mass).sum::<f64>()
    }

    /// The rows of all stages in turn.
    pub(super) fn rows(&self) -> impl Iterator<Item = &Row> {
        self.stages.iter().flat_map(|stage| &stage.rows)
    }
}

impl Candidate {
    /// The log probability that it is within its limits.
    fn log_mass(&self, faces: &Faces) -> f64 {
        let std = self.variance.sqrt();
        let lower = (faces.lower(self.coordinate) - self.mean) / std;
        let upper = (faces.upper(self.coordinate) - self.mean) / std;
        Restricted::new(lower, upper).log_mass
    }
}

impl Row {
    /// Divides a row of the factor by its last entry. A negative one swaps the two faces.
    fn new(entries: &[f64], faces: &Faces, coordinate: usize) -> Self {
        let pivot = entries[entries.len() - 1];
        let signed = SignedCoordinate { index: coordinate, negated: pivot < 0.0 };
        let scale = pivot.abs();
        Self {
            coefficients: entries[..entries.len() - 1].iter().map(|entry| entry / pivot).collect(),
            lower: -faces.heights[signed.face(LOWER)] / scale,
            upper: faces.heights[signed.face(UPPER)] / scale,
            faces: [signed.face(LOWER), signed.face(UPPER)],
            scale,
            correction: None,
        }
    }

    pub fn coordinate(&self) -> usize {
        coordinate_of(self.faces[UPPER])
    }

    /// The factor from the row's value to its coordinate.
    pub fn pivot(&self) -> f64 {
        outward(self.faces[UPPER]) * self.scale
    }
}
