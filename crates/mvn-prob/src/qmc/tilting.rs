//! The minimax shift of each variable's mean (Botev 2017).
//!
//! Botev's saddle point is found as the maximum of a concave function ψ, by Newton's method with
//! a line search. Every shift gives an unbiased estimate, so a search that stalls costs points but
//! is never wrong.

use super::ordering::{Row, Stages};
use crate::matrix::{Matrix, dot};
use crate::standard::Truncated;

pub(super) struct Tilt {
    pub shifts: Vec<f64>,
    /// The log weight of a typical point.
    pub log_weight: f64,
}

/// Each row's sum follows a unit normal about `centres`, cut to the row's limits.
struct Iterate {
    centres: Vec<f64>,
    laws: Vec<Truncated>,
    /// The variables at which every row's sum is at its mean.
    path: Vec<f64>,
    psi: f64,
}

impl Iterate {
    fn new(rows: &[&Row], centres: Vec<f64>) -> Self {
        let (mut laws, mut path, mut psi) = (Vec::new(), Vec::new(), 0.0);
        for (row, centre) in rows.iter().zip(&centres) {
            let law = Truncated::new(row.lower - centre, row.upper - centre);
            let variable = centre + law.mean - dot(&row.coefficients, &path);
            psi += law.log_mass + 0.5 * (law.mean - variable) * (law.mean + variable);
            path.push(variable);
            laws.push(law);
        }
        Self { centres, laws, path, psi }
    }

    fn newton_step(&self, covariance: &Matrix) -> Option<Vec<f64>> {
        let means: Vec<f64> = self.laws.iter().map(|law| law.mean).collect();
        let n = means.len();
        let descent: Vec<f64> = (0..n).map(|k| dot(&covariance[k], &means) - means[k] - self.centres[k]).collect();
        let mut system = covariance.clone();
        for (k, law) in self.laws.iter().enumerate() {
            system[k][k] += (law.variance / (1.0 - law.variance)).clamp(1e-12, 1e12);
        }
        let dual = system.solve_definite(descent.clone())?;
        Some((0..n).map(|k| descent[k] - dot(&covariance[k], &dual) + dual[k]).collect())
    }
}

/// A dependent row with a little noise of its own, as the variable at `position`, so that it steers
/// the shifts like any other.
fn blur(row: &Row, position: usize) -> Row {
    const NOISE: f64 = 0.02;
    let factor = row.scale / NOISE;
    let mut coefficients: Vec<f64> = row.coefficients.iter().chain(&[1.0]).map(|c| c * factor).collect();
    coefficients.resize(position, 0.0);
    Row { coefficients, lower: row.lower * factor, upper: row.upper * factor, faces: row.faces, scale: NOISE }
}

pub(super) fn minimax(stages: &Stages) -> Tilt {
    let count = stages.stages.len();
    let dependent = stages.stages.iter().flat_map(|stage| &stage.rows[1..]);
    let blurred: Vec<Row> = dependent.zip(count..).map(|(row, position)| blur(row, position)).collect();
    let rows: Vec<&Row> = stages.stages.iter().map(|stage| &stage.rows[0]).chain(&blurred).collect();
    let covariance = Matrix::from_fn(rows.len(), rows.len(), |i, j| {
        let (short, long) = (&rows[i.min(j)].coefficients, &rows[i.max(j)].coefficients);
        dot(short, long) + long.get(short.len()).unwrap_or(&1.0)
    });
    let mut untilted: Vec<f64> = stages.stages.iter().map(|stage| stage.typical.mean).collect();
    untilted.resize(rows.len(), 0.0);
    let mut best = Iterate::new(&rows, rows.iter().map(|row| dot(&row.coefficients, &untilted)).collect());
    for _ in 0..100 {
        let Some(step) = best.newton_step(&covariance) else { break };
        let trial =
            |length: f64| Iterate::new(&rows, best.centres.iter().zip(&step).map(|(c, s)| c + length * s).collect());
        let mut trials = (0..20).map(|halvings| trial(0.5f64.powi(halvings)));
        let Some(next) = trials.find(|next| next.psi > best.psi && next.psi <= 0.0) else { break };
        let gain = next.psi - best.psi;
        best = next;
        if gain < 1e-4 {
            break;
        }
    }
    let mut shifts: Vec<f64> = best.path.iter().zip(&best.laws).map(|(x, law)| x - law.mean).collect();
    // The last variable is integrated exactly, which needs no shift.
    shifts.truncate(count - 1);
    shifts.push(0.0);
    Tilt { shifts, log_weight: best.psi }
}
