//! Writes a rectangle as limits on one independent normal after another, tightest first
//! (Gibson, Glasbey and Elston 1994).

use crate::estimate::Faces;
use crate::matrix::{Matrix, ZERO_VARIANCE, dot, index_of_max};
use crate::standard::Truncated;

/// lower ≤ coefficients · (earlier variables) + (the stage's variable) ≤ upper.
pub(super) struct Row {
    pub coefficients: Vec<f64>,
    pub lower: f64,
    pub upper: f64,
    /// The faces behind `lower` and `upper`.
    pub faces: [usize; 2],
    /// What the row was divided by.
    pub scale: f64,
}

pub(super) struct Stage {
    /// The first row has a finite lower limit. More follow only if the covariance is singular.
    pub rows: Vec<Row>,
    /// The variable's law when the earlier ones are at their means.
    pub typical: Truncated,
}

pub(super) struct Stages {
    pub stages: Vec<Stage>,
    pub faces: usize,
}

impl Stages {
    /// Rotates the rows of a factor instead of factorising anew, so that a small pivot cannot blur
    /// which rows depend on the earlier ones.
    pub fn new(factor: &Matrix, faces: &Faces) -> Self {
        let mut factor = factor.clone();
        let variance = |factor: &Matrix, i: usize, from: usize| dot(&factor[i][from..], &factor[i][from..]);
        // Each open row with its mean and variance given the stages so far.
        let mut open: Vec<(usize, f64, f64)> = (0..factor.rows).map(|i| (i, 0.0, 1.0)).collect();
        let mut stages: Vec<Stage> = Vec::new();
        let log_mass = |&(i, mean, variance): &(usize, f64, f64)| {
            let std = f64::sqrt(variance);
            Truncated::new((faces.lower(i) - mean) / std, (faces.upper(i) - mean) / std).log_mass
        };
        while let Some(tightest) = index_of_max(open.iter().map(|row| -log_mass(row))) {
            let k = stages.len();
            let sign = if faces.lower(open[tightest].0).is_finite() { 1.0 } else { -1.0 };
            let direction: Vec<f64> = factor[open[tightest].0][k..].iter().map(|x| sign * x).collect();
            factor.align(&direction, open.iter().map(|row| row.0));
            let (pivot, mean, _) = open.swap_remove(tightest);
            let mut rows = vec![Row::new(&factor[pivot][..=k], faces, pivot)];
            let centre = mean / factor[pivot][k];
            let typical = Truncated::new(rows[0].lower - centre, rows[0].upper - centre);
            open.retain_mut(|(i, mean, left)| {
                *mean += factor[*i][k] * typical.mean;
                *left = variance(&factor, *i, k + 1);
                if *left <= ZERO_VARIANCE {
                    rows.push(Row::new(&factor[*i][..=k], faces, *i));
                }
                *left > ZERO_VARIANCE
            });
            stages.push(Stage { rows, typical });
        }
        Self { stages, faces: faces.0.len() }
    }

    /// The log probability along the path of the means: a rough guess.
    pub fn log_guess(&self) -> f64 {
        self.stages.iter().map(|stage| stage.typical.log_mass).sum()
    }
}

impl Row {
    fn new(entries: &[f64], faces: &Faces, coordinate: usize) -> Self {
        let (earlier, pivot) = (&entries[..entries.len() - 1], entries[entries.len() - 1]);
        let own = [0, 1].map(|side| 2 * coordinate + (side ^ usize::from(pivot < 0.0)));
        let scale = pivot.abs();
        let coefficients = earlier.iter().map(|x| x / pivot).collect();
        Self { coefficients, lower: -faces.0[own[0]] / scale, upper: faces.0[own[1]] / scale, faces: own, scale }
    }
}
