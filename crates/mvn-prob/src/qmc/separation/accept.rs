//! Exact draws within a rectangle, by acceptance and rejection: the method of Botev (2017).
//!
//! A proposal x of tilted separation has the weight w(x), in proportion to which its density is too low. If no weight
//! is above W, then accepting x with the probability w(x)/W leaves exactly the law within the rectangle. The share that
//! is accepted is P/W, and the minimax shifts make W as small as can be.

use super::ordering::{Correction, Stages};
use super::tilting::Tilt;
use crate::faces::Faces;
use crate::logarithms::log_add;
use crate::matrix::{Matrix, dot};
use crate::standard::log_mass;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use rand_pcg::Pcg64;

/// The proposals from which the share is estimated, unless that many have no weight.
const PILOT_PROPOSALS: usize = 256;
/// Proposals × variables of the pilot in that case.
const MAX_PILOT_WORK: usize = 1 << 21;
/// An interval on which ln φ varies by less than this is drawn from uniform proposals.
const FLAT_LOG_RANGE: f64 = 1.0;

/// The proposal distribution, with an exact bound on its weights.
pub(crate) struct Proposal {
    stages: Stages,
    tilt: Tilt,
}

impl Proposal {
    /// The one with the lowest bound.
    pub fn new(factor: &Matrix, faces: &Faces) -> Self {
        let bounded = |stages: Stages| Self { tilt: Tilt::bounded(&stages), stages };
        let plain = bounded(Stages::new(factor, faces));
        let guided = plain.stages.has_dependent_rows().then(|| Stages::guided_and_bounded(factor, faces)).flatten();
        guided.map(bounded).filter(|guided| guided.tilt.log_max_weight < plain.tilt.log_max_weight).unwrap_or(plain)
    }

    /// An estimate of the share of proposals that is accepted.
    pub fn acceptance(&self) -> f64 {
        let mut random = Pcg64::seed_from_u64(0);
        let mut variables = Vec::new();
        let (mut log_sum, mut count) = (f64::NEG_INFINITY, 0);
        while count < PILOT_PROPOSALS || (!log_sum.is_finite() && count * self.stages.stages.len() < MAX_PILOT_WORK) {
            log_sum = log_add(log_sum, self.propose(&mut random, &mut variables));
            count += 1;
        }
        (log_sum.exp() / count as f64).min(1.0)
    }

    /// One draw of the standardised coordinates.
    pub fn sample(&self, random: &mut Pcg64) -> Vec<f64> {
        let mut variables = Vec::with_capacity(self.stages.stages.len());
        while -self.propose(random, &mut variables) >= random.sample::<f64, _>(Exp1) {}
        let mut coordinates = vec![0.0; self.stages.means.len()];
        self.stages.coordinates(&variables, &mut coordinates);
        coordinates
    }

    /// Draws the variables and returns ln(w/W), or −∞ as soon as an interval is empty.
    fn propose(&self, random: &mut Pcg64, variables: &mut Vec<f64>) -> f64 {
        variables.clear();
        let mut log_weight = self.stages.log_constant - self.tilt.log_max_weight;
        let mut sums = Vec::new();
        for (stage, &shift) in self.stages.stages.iter().zip(&self.tilt.shifts) {
            // 1. The interval of x − μ.
            sums.clear();
            sums.extend(stage.rows.iter().map(|row| dot(&row.coefficients, variables)));
            let rows = || stage.rows.iter().zip(&sums);
            let lower = rows().map(|(row, sum)| row.lower - sum).fold(f64::NEG_INFINITY, f64::max) - shift;
            let upper = rows().map(|(row, sum)| row.upper - sum).fold(f64::INFINITY, f64::min) - shift;
            log_weight += log_mass(lower, upper);
            if !log_weight.is_finite() {
                return f64::NEG_INFINITY;
            }

            // 2. The variable, its likelihood ratio, and the corrections.
            let variable = shift + truncated_normal(lower, upper, random);
            variables.push(variable);
            log_weight += shift * (0.5 * shift - variable);
            for (row, sum) in rows() {
                if let Some(Correction { centre, slope, .. }) = row.correction {
                    log_weight += slope * (sum + variable - centre);
                }
            }
        }
        log_weight
    }
}

/// A standard normal between two limits, by the three proposals of Robert (1995), "Simulation of truncated normal
/// variables". Each is accepted at least three times in ten.
fn truncated_normal(lower: f64, upper: f64, random: &mut Pcg64) -> f64 {
    if lower + upper < 0.0 {
        return -truncated_normal(-upper, -lower, random);
    }
    let mode = lower.max(0.0);
    let fall = |x: f64| 0.5 * (x - mode) * (x + mode);
    loop {
        let (x, log_rejection) = if fall(upper) < FLAT_LOG_RANGE {
            let x = lower + (upper - lower) * random.random::<f64>();
            (x, fall(x))
        } else if lower > 0.0 {
            let rate = 0.5 * (lower + lower.hypot(2.0));
            let x = lower + random.sample::<f64, _>(Exp1) / rate;
            (x, 0.5 * (x - rate) * (x - rate))
        } else {
            (random.sample(StandardNormal), 0.0)
        };
        if (lower..=upper).contains(&x) && log_rejection <= random.sample::<f64, _>(Exp1) {
            return x;
        }
    }
}
