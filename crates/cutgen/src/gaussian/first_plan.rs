//! A verified plan before the search begins, so that a solve that is cut short has one.
//!
//! The plan keeps every face the same number η of deviations away:
//!
//! ```text
//! maximise cᵀx   subject to   x ∈ X,   hᵢ(x) ≥ η for all i
//! ```
//!
//! These are the individual constraints (3.3) of Arnold et al. (2014), at a level that is raised until
//! the joint one holds. That takes one linear program for each height that is tried, and is often
//! within 0.1 % of the optimum. Where no common height is safe enough, the risk is lowered from the
//! safest such plan until it is within its limit.

use super::least_risk::least_risk;
use super::lifted::Lifted;
use super::oracle::Oracle;
use super::tangent::Tangent;
use crate::settings::Limits;
use crate::tree::Incumbent;
use crate::{Error, Progress, sparse};
use mvn_prob::Probability;
use solvers::{Outcome, Row};

/// Heights that are tried at most. Each costs a linear program.
const MAX_ATTEMPTS: usize = 5;
/// The share of the allowed risk that a height aims at. It is below 1, since only a safe miss is of use.
const AIMED_SHARE: f64 = 0.85;
/// A plan that uses this share of the allowed risk is not worth another try.
const GOOD_ENOUGH_SHARE: f64 = 0.5;
/// The share of the allowed risk to which the risk is estimated: well within the room that the aim leaves.
const TOLERANCE: f64 = 0.03;
/// Integer programs are solved to this gap, since the search improves the plan anyway.
const INTEGER_GAP: f64 = 0.02;
/// Deviations by which a height that was too low is raised at least. Faces that cannot follow leave a
/// rest of the risk, which makes the aim fall short.
const LEAST_RAISE: f64 = 0.15;
/// Deviations that are left below the heights of a known point, so that it is well inside.
const SLACK: f64 = 1e-5;
/// The least risk is resolved down to this share of the allowed one, to tell if it is below that.
const FINEST_VERDICT: f64 = 2e-4;

/// What is known of a program before the search.
pub(super) struct FirstPlan {
    pub best: Option<Incumbent<Probability>>,
    /// No plan earns more; −∞ if there is none.
    pub bound: f64,
    /// A rough price of the risk.
    pub price: Option<f64>,
    /// The tangents that were made on the way.
    pub cuts: Vec<Row>,
}

/// A common height, with what the best plan for it earns.
#[derive(Clone, Copy)]
struct Attempt {
    height: f64,
    objective: f64,
}

impl FirstPlan {
    /// `known` may be a plan already. `observer` hears of each plan that is the best so far.
    pub fn find(
        lifted: &Lifted<'_>,
        known: Option<&[f64]>,
        limits: Limits<'_>,
        seed: u64,
        observer: &mut dyn FnMut(Progress),
    ) -> Result<Self, Error> {
        let mut first = Self { best: None, bound: f64::INFINITY, price: None, cuts: Vec::new() };
        // Each stage has a seed of its own, so that none shares its points with the search.
        let (heights_seed, least_risk_seed) = (!seed, seed.rotate_left(32) ^ 1);
        let mut oracle = Oracle::new(lifted, heights_seed, limits.deadline);
        if let Some(point) = known {
            first.try_point(&mut oracle, point.to_vec(), &mut |_| {})?;
        }

        // Step 1: each face alone must hold with the probability, which bounds the objective.
        let mut relaxation = lifted.scaled.with_heights(|_| lifted.min_height);
        relaxation.variables.iter_mut().for_each(|variable| variable.integer = false);
        match sparse::optimum(&relaxation, 0.0, limits.deadline)? {
            Outcome::Optimal { bound, .. } => first.bound = bound,
            // The search gives the verdict.
            _ => return Ok(first),
        }
        observer(first.progress());

        // Step 2: a common height.
        first.search_heights(&mut oracle, &vec![lifted.max_height; lifted.scaled.faces.len()], limits, observer)?;
        if first.best.is_some() || limits.expired() {
            return Ok(first);
        }

        // Step 3: any plan that is safe enough, and then a common height wherever that plan has room.
        first.lower_risk(lifted, limits, least_risk_seed)?;
        if let Some(safe) = &first.best {
            observer(first.progress());
            let reached: Vec<f64> = lifted.heights(&safe.point).into_iter().map(|height| height - SLACK).collect();
            first.search_heights(&mut oracle, &reached, limits, observer)?;
        }
        Ok(first)
    }

    /// Tries common heights, each face up to its entry in `caps`.
    fn search_heights(
        &mut self,
        oracle: &mut Oracle<'_>,
        caps: &[f64],
        limits: Limits<'_>,
        observer: &mut dyn FnMut(Progress),
    ) -> Result<(), Error> {
        let lifted = oracle.lifted;
        let (mut too_low, mut too_high) = (lifted.min_height, lifted.max_height);
        let mut last = Attempt { height: lifted.min_height, objective: self.bound };
        let mut height = lifted.plausible_height();
        for _ in (0..MAX_ATTEMPTS).take_while(|_| !limits.expired()) {
            // Step 1: the best point at this height, and its risk.
            let program = lifted.scaled.with_heights(|face| height.min(caps[face]));
            let deadline = if sparse::is_continuous(&program) { limits.deadline } else { limits.deadline.halfway() };
            let (Outcome::Optimal { values, .. } | Outcome::TimeLimit { values: Some(values), .. }) =
                sparse::optimum(&program, INTEGER_GAP, deadline)?
            else {
                break;
            };
            let attempt = Attempt { height, objective: program.objective(&values) };
            let tangent = self.try_point(oracle, values, observer)?;

            // Step 2: the price, as what a unit of height costs over the risk that it removes.
            let price = (last.objective - attempt.objective) / (attempt.height - last.height) / tangent.total_slope();
            if price.is_normal() && price > 0.0 {
                self.price = Some(price);
            }
            last = attempt;

            let is_safe = tangent.risk + tangent.error <= lifted.max_risk;
            let is_proven = self.bound - attempt.objective <= limits.gap_at(attempt.objective);
            if is_safe && (is_proven || tangent.risk >= GOOD_ENOUGH_SHARE * lifted.max_risk) {
                break;
            }

            // Step 3: the next height, as if the risk were in proportion to the tail at η, or else by bisection.
            let law = lifted.law();
            let mut aimed = law.height(law.tail(height) * AIMED_SHARE * lifted.max_risk / tangent.risk);
            if is_safe {
                too_high = height;
            } else {
                too_low = height;
                aimed = aimed.max(height + LEAST_RAISE * law.reach(height));
            }
            height = if too_low < aimed && aimed < too_high { aimed } else { too_low.midpoint(too_high) };
        }
        Ok(())
    }

    /// Keeps the point if it is a plan, and the best so far.
    fn try_point(
        &mut self,
        oracle: &mut Oracle<'_>,
        point: Vec<f64>,
        observer: &mut dyn FnMut(Progress),
    ) -> Result<Tangent, Error> {
        let lifted = oracle.lifted;
        let point = lifted.lift(point);
        let tangent = oracle.tangent(lifted.heights(&point), TOLERANCE * lifted.max_risk.min(1.0))?;
        self.cuts.extend(lifted.cut(&tangent));
        if let Some(plan) = lifted.verify(&point, &tangent)
            && self.best.as_ref().is_none_or(|best| plan.objective > best.objective)
        {
            self.best = Some(plan);
            observer(self.progress());
        }
        Ok(tangent)
    }

    /// Minimises the risk until it is verified to be within its limit, or proven not to be.
    fn lower_risk(&mut self, lifted: &Lifted<'_>, limits: Limits<'_>, seed: u64) -> Result<(), Error> {
        let target = -lifted.max_risk;
        let limits = Limits {
            relative_gap: 0.0,
            absolute_gap: FINEST_VERDICT * lifted.max_risk,
            target: Some(target),
            ..limits
        };
        let found = least_risk(lifted.scaled, &lifted.scaled.linear, limits, seed)?;
        match found.best.filter(|safest| safest.objective >= target) {
            Some(Incumbent { point, evidence, .. }) => {
                let point = lifted.lift(point);
                self.best = Some(Incumbent { objective: lifted.program.objective(&point), point, evidence });
            }
            None if found.bound < target => self.bound = f64::NEG_INFINITY,
            None => {}
        }
        Ok(())
    }

    fn progress(&self) -> Progress {
        Progress::new(self.best.as_ref().map(|best| best.objective), self.bound)
    }
}
