//! The program that the search sees: the user's variables, a height for each face, and the risk.
//!
//! The risk −ln P is a convex function of the heights (Prékopa 1971), so its tangents are cuts.

use super::mirror::Mirror;
use super::scaled::{Face, Scaled};
use mvn_prob::Limit;
use mvn_prob::standard::quantile;
use solvers::LinearProgram;

/// A face this far out adds less than 1e-10 to the risk. Capping heights there keeps a cut from
/// giving credit for moving a face that is already safe.
pub(super) const SAFE_HEIGHT: f64 = 6.5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// The best objective within the risk.
    Objective,
    /// The best objective minus the risk, which is known to be within the given one.
    PricedRisk,
}

pub(super) struct Lifted<'a> {
    pub scaled: &'a Scaled<'a>,
    pub program: LinearProgram,
    pub goal: Goal,
    pub max_risk: f64,
    /// Index of the variable for the first face; the others follow, and then the risk.
    pub first_height: usize,
    pub risk: usize,
    /// The range of the heights. At `least`, one face alone uses up the risk.
    pub least: f64,
    pub top: f64,
    /// Replaces the risk where the program is one stretch of a longer one.
    pub mirror: Option<&'a Mirror>,
}

impl<'a> Lifted<'a> {
    /// `linear` is the scaled program, perhaps with other ranges and gains.
    pub fn new(scaled: &'a Scaled<'a>, linear: &LinearProgram, goal: Goal, max_risk: f64) -> Self {
        let mut program = linear.clone();
        // Each face alone must hold with the probability, and each interval must be wide enough.
        let failure = -(-max_risk).exp_m1();
        let least = if max_risk < 20.0 { -quantile(failure.max(1e-300)) } else { -(2.0 * max_risk).sqrt() };
        let top = if goal == Goal::Objective { SAFE_HEIGHT.max(least + 2.5) } else { SAFE_HEIGHT };
        let least = least.min(top);
        let first_height = program.variables.len();
        for (index, face) in scaled.faces.iter().enumerate() {
            let height = program.add_variable(0.0, least..=top);
            for affine in &face.heights {
                let terms = affine.terms.iter().map(|&(j, a)| (j, -a)).chain([(height, 1.0)]);
                program.add_row(terms, f64::NEG_INFINITY..=affine.constant);
            }
            if let Limit::Upper(i) = face.limit
                && scaled.faces[..index].last().is_some_and(|before| before.limit == Limit::Lower(i))
            {
                let width = -2.0 * quantile(0.5 * failure).max(-top);
                if top + least < width || fixed_width(&scaled.faces[index - 1], face).is_none_or(|own| own < width) {
                    program.add_row([(height - 1, 1.0), (height, 1.0)], width..=f64::INFINITY);
                }
            }
        }
        let risk = program.add_variable(if goal == Goal::PricedRisk { -1.0 } else { 0.0 }, 0.0..=max_risk);
        Self { scaled, program, goal, max_risk, first_height, risk, least, top, mirror: None }
    }

    /// The true heights of the faces at a point, up to the cap.
    pub fn heights(&self, point: &[f64]) -> Vec<f64> {
        self.scaled.faces.iter().map(|face| face.height_at(point).min(self.top)).collect()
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

    /// The height at which `count` independent faces use up the risk.
    pub fn even_height(&self, count: f64) -> f64 {
        (-quantile(-(-self.max_risk / count).exp_m1())).clamp(-self.top, self.top)
    }
}

/// The sum of the heights of a lower and an upper face, if they move as one.
fn fixed_width(lower: &Face, upper: &Face) -> Option<f64> {
    let ([lower], [upper]) = (&lower.heights[..], &upper.heights[..]) else { return None };
    lower.terms.iter().map(|&(j, a)| (j, -a)).eq(upper.terms.iter().copied()).then_some(lower.constant + upper.constant)
}

/// The point at `share` of the way from one to another.
pub(super) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}
