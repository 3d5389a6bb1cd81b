//! The program that the search sees: the scaled variables x, a height for each face, and the risk ρ.
//!
//! ```text
//! maximise     cᵀx,  or cᵀx − ρ
//! subject to   x ∈ X,   hᵢ ≤ hᵢ(x),   0 ≤ ρ ≤ r̄,   r(h) ≤ ρ
//! ```
//!
//! The risk r is convex (Prékopa 1971; van Ackooij et al. 2010, (5)), so the last constraint is left
//! to its tangents, which are added as cuts:
//!
//! ```text
//! ρ ≥ r(h₀) − gᵀ(h − h₀) − errors
//! ```
//!
//! Arnold et al. (2014, section 4.1, step 4) cut in x, and only where r = r̄. In h and ρ a tangent
//! taken anywhere is a cut, and it has one term for each face.

use super::face::Face;
use super::law::Law;
use super::mirror::Mirror;
use super::scaled::Scaled;
use super::tangent::Tangent;
use crate::tree::Incumbent;
use mvn_prob::{Limit, Probability};
use solvers::{LinearProgram, Row};
use std::ops::Range;

/// The cap is at least this far above the least height, so that a capped face takes next to none of
/// the allowed risk even where p is very near 1.
const LEAST_HEIGHT_RANGE: f64 = 2.5;
/// Slopes below this share of the risk are left out of a cut, to keep programs sparse.
const NEGLIGIBLE_SLOPE: f64 = 1e-10;
/// Solvers' tolerances are absolute, so a cut is in units of the allowed risk, or of this if that is more.
const LEAST_CUT_UNIT: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// The best objective within the allowed risk.
    Objective,
    /// The best objective minus the risk, which is known to be within the allowed one.
    PricedRisk,
}

pub(super) struct Lifted<'a> {
    pub scaled: &'a Scaled<'a>,
    pub program: LinearProgram,
    pub goal: Goal,
    /// r̄, the allowed risk.
    pub max_risk: f64,
    /// The index of the variable for the first face. The others follow.
    pub first_height: usize,
    /// The index of ρ, which is the last variable.
    pub risk_variable: usize,
    /// The height at which one face alone uses up the allowed risk.
    pub min_height: f64,
    /// The cap on all heights.
    pub max_height: f64,
    /// What the cap can add to the risk.
    pub risk_of_cap: f64,
    /// Replaces the risk where the program is one stretch of a longer one.
    pub mirror: Option<&'a Mirror>,
}

impl<'a> Lifted<'a> {
    /// `linear` is the scaled program, perhaps with other ranges and gains.
    pub fn new(scaled: &'a Scaled<'a>, linear: &LinearProgram, goal: Goal, max_risk: f64) -> Self {
        // Each face alone must hold with the probability p.
        let law = &scaled.source.law;
        let min_height = law.least_height(max_risk);
        let max_height = match goal {
            Goal::Objective => law.safe_height.max(min_height + LEAST_HEIGHT_RANGE * law.reach(min_height)),
            Goal::PricedRisk => law.safe_height,
        };
        let min_height = min_height.min(max_height);
        let risk_of_cap = scaled.faces.len() as f64 * law.tail(max_height);
        // So must each interval. The narrowest that does is centred on the mean.
        let min_width = 2.0 * law.height(0.5 * law.failure(max_risk)).min(max_height);

        let mut program = linear.clone();
        let first_height = program.variables.len();
        for (index, face) in scaled.faces.iter().enumerate() {
            let height = program.add_variable(0.0, min_height..=max_height);
            for affine in &face.heights {
                let terms = affine.terms.iter().map(|&(j, a)| (j, -a)).chain([(height, 1.0)]);
                program.add_row(terms, f64::NEG_INFINITY..=affine.constant);
            }
            // Only an upper face comes right after the lower face of its coordinate.
            let lower = scaled.faces[..index].last().filter(|before| before.limit == Limit::Lower(face.coordinate()));
            if let Some(lower) = lower
                && (max_height + min_height < min_width
                    || fixed_width(lower, face).is_none_or(|width| width < min_width))
            {
                program.add_row([(height - 1, 1.0), (height, 1.0)], min_width..=f64::INFINITY);
            }
        }
        let risk_variable = program.add_variable(if goal == Goal::PricedRisk { -1.0 } else { 0.0 }, 0.0..=max_risk);
        Self {
            scaled,
            program,
            goal,
            max_risk,
            first_height,
            risk_variable,
            min_height,
            max_height,
            risk_of_cap,
            mirror: None,
        }
    }

    pub fn law(&self) -> &'a Law {
        &self.scaled.source.law
    }

    /// The indices of the variables h.
    pub fn height_variables(&self) -> Range<usize> {
        self.first_height..self.risk_variable
    }

    /// The true heights h(x) of the faces at a point, up to the cap.
    pub fn heights(&self, point: &[f64]) -> Vec<f64> {
        self.scaled.faces.iter().map(|face| face.height_at(point).min(self.max_height)).collect()
    }

    /// A point of the scaled program, which may have further entries, as a point of this one.
    pub fn lift(&self, mut point: Vec<f64>) -> Vec<f64> {
        point.truncate(self.first_height);
        point.resize(self.program.variables.len(), 0.0);
        point
    }

    /// The objective at a point, without the term of the risk.
    pub fn profit(&self, point: &[f64]) -> f64 {
        self.program.objective(&point[..self.first_height])
    }

    /// A guess of the height of the faces that bind. Correlated faces count as fewer.
    pub fn plausible_height(&self) -> f64 {
        self.even_height((self.scaled.faces.len() as f64).sqrt())
    }

    /// The height at which `count` independent faces use up the allowed risk.
    pub fn even_height(&self, count: f64) -> f64 {
        self.law().height(self.law().failure(self.max_risk / count)).clamp(-self.max_height, self.max_height)
    }

    /// The cut of a tangent, lowered by its errors and by what the cap on the heights adds to the risk.
    pub fn cut(&self, tangent: &Tangent) -> Option<Row> {
        let mut least = tangent.risk - tangent.error - tangent.allowance - self.risk_of_cap;
        let mut terms = vec![(self.risk_variable, 1.0)];
        for ((variable, &slope), height) in self.height_variables().zip(&tangent.slopes).zip(&tangent.heights) {
            if slope > NEGLIGIBLE_SLOPE * tangent.risk {
                terms.push((variable, slope));
                least += slope * height;
            } else {
                // A face that is left out gets the most credit that it could earn.
                least -= slope * (self.max_height - height);
            }
        }
        let scale = 1.0 / self.max_risk.clamp(LEAST_CUT_UNIT, 1.0);
        let terms = terms.into_iter().map(|(j, a)| (j, a * scale));
        tangent.is_finite().then(|| Row::new(terms, least * scale..=f64::INFINITY))
    }

    /// The plan at `point`, if the risk there is within its limit even at the far end of its error.
    pub fn verify(&self, point: &[f64], tangent: &Tangent) -> Option<Incumbent<Probability>> {
        let objective = match self.goal {
            Goal::Objective if tangent.risk + tangent.error <= self.max_risk => self.program.objective(point),
            Goal::PricedRisk if tangent.is_finite() => self.profit(point) - tangent.risk - tangent.error,
            _ => return None,
        };
        Some(Incumbent { point: point.to_vec(), objective, evidence: tangent.probability })
    }
}

/// The sum of the heights of a lower and an upper face, if they move as one.
fn fixed_width(lower: &Face, upper: &Face) -> Option<f64> {
    let ([lower], [upper]) = (&lower.heights[..], &upper.heights[..]) else { return None };
    let move_as_one = lower.terms.iter().map(|&(j, a)| (j, -a)).eq(upper.terms.iter().copied());
    move_as_one.then_some(lower.constant + upper.constant)
}

/// The point at `share` of the way from one to another.
pub(super) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}
