//! The quadratic model of the risk that Newton steps work with, and its trust region.
//!
//! ```text
//! m(h) = r(h₀) − gᵀ(h − h₀) + ½ (h − h₀)ᵀ H (h − h₀)      trusted for h ≥ h₀ − Δ
//! ```
//!
//! The region is open upwards, since raising a face never adds risk, and `step` widens it for faces that
//! are far out. With a full Hessian the radius Δ is fixed. With the sparse curvature of a filtered law it
//! follows how well m predicted the last step.

use super::tangent::{Curvature, Tangent};
use solvers::LinearProgram;
use std::rc::Rc;

/// The largest radius, in deviations. The risk grows faster than its quadratic model.
const MAX_RADIUS: f64 = 0.6;
/// The least radius. Sampling noise can fail any step, and must not bring the steps to a halt.
const MIN_RADIUS: f64 = 0.1;
/// The factor on the radius after a step that was shortened, or that missed more than it gained.
const SHRINK: f64 = 0.5;
/// The factor after a step at which the model missed less than `GOOD_MODEL` of the gain.
const GROW: f64 = 1.5;
const GOOD_MODEL: f64 = 0.2;
/// The weights of the sparse curvatures of the last steps, the latest first. A face that a step has
/// lifted clear of its neighbours has no curvature left, and the next step would drop it too far. The
/// weights sum to more than 1, since a sparse curvature lacks the many weak couplings.
const HISTORY_WEIGHTS: [f64; 3] = [1.0, 0.5, 0.25];
/// The linear solver's tolerance on the range of a variable.
const RANGE_TOLERANCE: f64 = 1e-9;

/// A quadratic model of the risk at a point.
pub(super) struct Model {
    /// A point of the lifted program.
    pub point: Vec<f64>,
    pub tangent: Rc<Tangent>,
    pub curvature: Curvature,
    /// Δ: the deviations by which a face may drop in one step.
    pub radius: f64,
    /// The sparse curvatures that `curvature` was made of, the latest first.
    history: Vec<Curvature>,
}

/// How a step went.
pub(super) struct StepProgress {
    /// The share of the full step that was taken.
    pub share: f64,
    /// By how much it changed the Lagrangian, in units of the risk.
    pub gain: f64,
}

impl Model {
    pub fn new(point: Vec<f64>, tangent: Tangent, curvature: Curvature) -> Self {
        Self { point, tangent: Rc::new(tangent), curvature, radius: MAX_RADIUS, history: Vec::new() }
    }

    /// The same tangent with another curvature, and no trust region.
    pub fn unlimited_with(&self, curvature: Curvature) -> Self {
        Self {
            point: self.point.clone(),
            tangent: self.tangent.clone(),
            curvature,
            radius: f64::INFINITY,
            history: Vec::new(),
        }
    }

    /// The model at the end of a step. A full Hessian stands by itself. A sparse curvature is joined
    /// by those before it, and is trusted as far as the last step bore it out.
    pub fn moved_to(&self, point: Vec<f64>, tangent: Tangent, curvature: Curvature, progress: StepProgress) -> Self {
        let is_full_hessian = tangent.slope_errors.is_none();
        if is_full_hessian {
            return Self::new(point, tangent, curvature);
        }
        let radius = self.next_radius(&tangent, progress);
        let earlier = if self.history.is_empty() { std::slice::from_ref(&self.curvature) } else { &self.history };
        let history: Vec<Curvature> =
            [curvature].into_iter().chain(earlier.iter().cloned()).take(HISTORY_WEIGHTS.len()).collect();
        let mut weighted = Curvature::new();
        for (curvature, weight) in history.iter().zip(HISTORY_WEIGHTS) {
            weighted.extend(curvature.iter().map(|&(a, b, entry)| (a, b, weight * entry)));
        }
        Self { point, tangent: Rc::new(tangent), curvature: weighted, radius, history }
    }

    /// Whether the point is within a node's ranges. It is not if branching has just cut it off.
    pub fn is_within(&self, node: &LinearProgram) -> bool {
        is_within(node, &self.point)
    }

    fn next_radius(&self, reached: &Tangent, progress: StepProgress) -> f64 {
        // The risk that the model did not predict, beyond what sampling explains.
        let missed = reached.risk - self.risk_at(&reached.heights) - reached.error - self.tangent.error;
        if progress.share < 1.0 || missed > progress.gain {
            (SHRINK * self.radius).max(MIN_RADIUS)
        } else if missed < GOOD_MODEL * progress.gain {
            (GROW * self.radius).min(MAX_RADIUS)
        } else {
            self.radius
        }
    }

    /// m(h).
    fn risk_at(&self, heights: &[f64]) -> f64 {
        let moves: Vec<f64> = heights.iter().zip(&self.tangent.heights).map(|(to, from)| to - from).collect();
        let linear: f64 = moves.iter().zip(&self.tangent.slopes).map(|(moved, slope)| moved * slope).sum();
        let term = |&(a, b, entry): &(usize, usize, f64)| entry * moves[a] * moves[b] * if a == b { 0.5 } else { 1.0 };
        self.tangent.risk - linear + self.curvature.iter().map(term).sum::<f64>()
    }
}

/// Whether the integer variables of a point are within a node's ranges.
pub(super) fn is_within(node: &LinearProgram, point: &[f64]) -> bool {
    node.variables.iter().zip(point).all(|(variable, x)| {
        !variable.integer || (variable.lower - RANGE_TOLERANCE..=variable.upper + RANGE_TOLERANCE).contains(x)
    })
}
