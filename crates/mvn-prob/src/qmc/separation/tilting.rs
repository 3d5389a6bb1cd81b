//! The minimax shift μ of each variable's mean, from Botev (2017), doi:10.1111/rssb.12162.
//!
//! The log weight ψ(x; μ) of the parent module is concave in x and convex in μ. Botev takes the μ whose largest weight
//! is the smallest, which is a saddle point:
//!
//! ```text
//! min_μ max_x ψ(x; μ) = max_x min_μ ψ(x; μ).
//! ```
//!
//! The paper solves ∇ψ = 0 in x and μ together. Here the inner minimum is eliminated, which halves the system and
//! keeps every iterate inside the rectangle. Write the rows as lower ≤ L x ≤ upper, with a unit triangular L, and take
//! as unknowns the *centres* tₖ = μₖ + Σ_{j<k} Lₖⱼ xⱼ. Let pₖ, mₖ and vₖ be the mass, mean and variance of a standard
//! normal between lowerₖ − tₖ and upperₖ − tₖ. Then ∂ψ/∂μ = 0 says x = μ + m, and what is left is
//!
//! ```text
//! maximise  ψ = Σₖ ln pₖ + (mₖ² − xₖ²)/2,    L x = t + m,
//! ```
//!
//! which is stationary where the residual g = C m − m − t is zero, with C = L Lᵀ. As ∂mₖ/∂tₖ = vₖ − 1, Newton's step is
//!
//! ```text
//! Δt = (I + D) w,    (C + D) w = g,    D = diag(vₖ/(1 − vₖ)).
//! ```
//!
//! Every shift gives an unbiased estimate, so a search that stalls costs points but is never wrong.
//!
//! A bound on the weights needs more care. For any x, the shifts μₖ = Σ_{j>k} Lⱼₖ mⱼ, taken from the last to the
//! first, make ∂ψ/∂x = 0. The concave ψ then has its maximum exactly at that x. Dependent rows only lower a weight.

use super::ordering::{Row, Stages};
use crate::matrix::{Matrix, add_scaled, dot};
use crate::standard::Restricted;

/// A bound on the work; the search usually ends on [`MIN_GAIN`].
const MAX_NEWTON_STEPS: usize = 100;
/// The line search halves the step, and gives up at about a millionth of it.
const MAX_TRIAL_STEPS: i32 = 20;
/// The search ends on a smaller gain in ψ, which changes the typical weight by a hundredth of a percent.
const MIN_GAIN: f64 = 1e-4;
/// The least entry of D, for a very narrow interval. It keeps the system definite.
const MIN_DIAGONAL: f64 = 1e-12;
/// The largest entry of D, for limits so far out that v rounds to 1.
const MAX_DIAGONAL: f64 = 1e12;
/// The exact bound is taken with its shifts if it is within this of the ψ at which the search ended.
const MAX_BOUND_EXCESS: f64 = 0.5;

/// The proposal distribution of separation.
pub(super) struct Tilt {
    /// μ, for each stage.
    pub shifts: Vec<f64>,
    /// The log weight of a typical point.
    pub log_weight: f64,
    /// The logarithm of a bound on every weight, but for the corrections of rows; infinite if none is known.
    pub log_max_weight: f64,
}

impl Tilt {
    /// No shifts, as in Genz (1992). No weight is above the probability of the first stage.
    pub fn none(stages: &Stages) -> Self {
        let log_max_weight = stages.log_constant + stages.stages[0].typical.log_mass;
        Self { shifts: vec![0.0; stages.stages.len()], log_weight: stages.log_guess(), log_max_weight }
    }

    /// The shifts at the saddle point.
    pub fn minimax(stages: &Stages) -> Self {
        let [searched, bounded] = Self::near_saddle(stages);
        if bounded.log_max_weight < searched.log_weight + MAX_BOUND_EXCESS { bounded } else { searched }
    }

    /// The shifts with the lowest exact bound.
    pub fn bounded(stages: &Stages) -> Self {
        let ([_, bounded], none) = (Self::near_saddle(stages), Self::none(stages));
        if bounded.log_max_weight < none.log_max_weight { bounded } else { none }
    }

    /// The shifts at which the search ends, and those that have an exact bound there.
    fn near_saddle(stages: &Stages) -> [Self; 2] {
        // 1. Search from μ = 0, with the variables at their truncated means.
        let steering = &stages.stages[..stages.steering];
        let rows: Vec<&Row> = steering.iter().map(|stage| &stage.rows[0]).collect();
        let means: Vec<f64> = steering.iter().map(|stage| stage.typical.mean).collect();
        let centres = rows.iter().map(|row| dot(&row.coefficients, &means)).collect();
        let best = maximise(&rows, Iterate::new(&rows, centres));

        // 2. Read off μ = x − m. The last of these variables steers no other, and needs no shift.
        let mut searched: Vec<f64> = best.variables.iter().zip(&best.laws).map(|(x, law)| x - law.mean).collect();
        searched.truncate(rows.len() - 1);
        searched.resize(stages.stages.len(), 0.0);

        // 3. Run backwards for the shifts under which this x has the largest weight.
        let mut bounded = vec![0.0; stages.stages.len()];
        let mut log_max_weight = stages.log_constant;
        for (k, row) in rows.iter().enumerate().rev() {
            let centre = bounded[k] + dot(&row.coefficients, &best.variables);
            let law = Restricted::new(row.lower - centre, row.upper - centre);
            log_max_weight += law.log_mass + bounded[k] * (0.5 * bounded[k] - best.variables[k]);
            add_scaled(&mut bounded, law.mean, &row.coefficients);
        }
        let log_weight = stages.log_constant + best.psi;
        [
            Self { shifts: searched, log_weight, log_max_weight: f64::INFINITY },
            Self { shifts: bounded, log_weight, log_max_weight },
        ]
    }
}

/// The centres, and all that follows from them.
struct Iterate {
    /// t.
    centres: Vec<f64>,
    /// p, m and v of each row.
    laws: Vec<Restricted>,
    /// x, at which every row's sum is at its truncated mean.
    variables: Vec<f64>,
    psi: f64,
}

impl Iterate {
    fn new(rows: &[&Row], centres: Vec<f64>) -> Self {
        let mut laws = Vec::new();
        let mut variables = Vec::new();
        let mut psi = 0.0;
        for (row, centre) in rows.iter().zip(&centres) {
            let law = Restricted::new(row.lower - centre, row.upper - centre);
            // Forward substitution in L x = t + m.
            let variable = centre + law.mean - dot(&row.coefficients, &variables);
            psi += law.log_mass + 0.5 * (law.mean - variable) * (law.mean + variable);
            variables.push(variable);
            laws.push(law);
        }
        Self { centres, laws, variables, psi }
    }

    /// Δt; `None` if rounding has made the system indefinite.
    fn newton_step(&self, covariance: &Matrix) -> Option<Vec<f64>> {
        let means: Vec<f64> = self.laws.iter().map(|law| law.mean).collect();
        let n = means.len();
        let residual: Vec<f64> = (0..n).map(|k| dot(&covariance[k], &means) - means[k] - self.centres[k]).collect();
        let mut system = covariance.clone();
        for (k, law) in self.laws.iter().enumerate() {
            system[k][k] += (law.variance / (1.0 - law.variance)).clamp(MIN_DIAGONAL, MAX_DIAGONAL);
        }
        let solution = system.solve_definite(residual.clone())?;
        // D w is taken as g − C w, since D may be huge.
        Some((0..n).map(|k| residual[k] - dot(&covariance[k], &solution) + solution[k]).collect())
    }

    /// The first of the steps Δt, Δt/2, Δt/4, … that raises ψ. A ψ above 0 can only be rounding, and is refused.
    fn line_search(&self, rows: &[&Row], step: &[f64]) -> Option<Self> {
        for halvings in 0..MAX_TRIAL_STEPS {
            let length = 0.5f64.powi(halvings);
            let centres = self.centres.iter().zip(step).map(|(centre, step)| centre + length * step).collect();
            let trial = Self::new(rows, centres);
            if trial.psi > self.psi && trial.psi <= 0.0 {
                return Some(trial);
            }
        }
        None
    }
}

/// Newton's method with a line search, which returns its best iterate however it ends.
fn maximise(rows: &[&Row], start: Iterate) -> Iterate {
    let covariance = row_covariance(rows);
    let mut best = start;
    for _ in 0..MAX_NEWTON_STEPS {
        let Some(step) = best.newton_step(&covariance) else { break };
        let Some(next) = best.line_search(rows, &step) else { break };
        let gain = next.psi - best.psi;
        best = next;
        if gain < MIN_GAIN {
            break;
        }
    }
    best
}

/// C = L Lᵀ. The rows store their coefficients without the 1 on the diagonal.
fn row_covariance(rows: &[&Row]) -> Matrix {
    Matrix::from_fn(rows.len(), rows.len(), |i, j| {
        let shorter = &rows[i.min(j)].coefficients;
        let longer = &rows[i.max(j)].coefficients;
        dot(shorter, longer) + longer.get(shorter.len()).unwrap_or(&1.0)
    })
}
