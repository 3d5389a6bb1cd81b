//! A bound and plans for a long horizon with integer variables, whatever the correlation. This is not in the papers.
//!
//! Let yᵢ be the standard normal that face i holds down, and q(h) = P(yᵢ > hᵢ for some i). Any rule that *charges* each
//! outcome to at most one face gives
//!
//! ```text
//! q(h) ≥ Σᵢ fᵢ(hᵢ),      fᵢ(h) = P(y is charged to face i, and yᵢ > h).
//! ```
//!
//! That is separable. With prices on the rows that join the faces' *blocks* of variables, and λ on q(h) ≤ 1 − p,
//!
//! ```text
//! objective ≤ the priced limits + λ (1 − p) + Σᵢ max over h of (cᵢ(h) − λ fᵢ(h)),
//! ```
//!
//! where cᵢ(h) is the most that block i earns at a height of h or more. The probability of a union is submodular, so the best
//! rule, if it may draw lots, loses nothing by the separation (Edmonds 1970).
//!
//! | step | file |
//! |---|---|
//! | the blocks, and each one's cᵢ | `blocks` |
//! | a rule that is fitted to a plan; it also tells which integers to change | `rule` |
//! | the bound for that rule, on fresh samples and with their error | `tally` |

mod blocks;
mod outcomes;
mod rule;
mod tally;

use super::lifted::Lifted;
use super::oracle::Oracle;
use super::patterns::{Pattern, Relaxed, plan_for, prices_at, program_of};
use crate::settings::Limits;
use crate::tree::{Incumbent, Start};
use crate::{Error, Progress};
pub(super) use blocks::Blocks;
use blocks::Earnings;
use mvn_prob::Probability;
use outcomes::Outcomes;
use rule::{Move, Rule};
use solvers::LinearProgram;
use std::collections::HashSet;
use tally::Tally;

/// Rounds of a plan, its prices and a rule. They end sooner after so many without a better promise.
const MAX_ROUNDS: usize = 16;
const PATIENCE: usize = 2;
/// The share of all regret that one round acts on. Each move changes the prices at which the others pay.
const SHARE_OF_REGRET: f64 = 0.4;
/// The rounds may take this share of the time. They end once a rule promises this share of the gap, and leave the rest to noise.
const SHARE_OF_ROUNDS: f64 = 0.7;
const PROMISE_SHARE: f64 = 0.4;
/// A rule is fitted to about so many outcomes that fail, and to at most so many coordinates × outcomes.
const FAILURES_TO_FIT: f64 = 40_000.0;
const MOST_VALUES_TO_FIT: usize = 1 << 27;
/// The bound starts with as many outcomes. They are doubled while their error is above this share of the gap that is
/// left, but at most so often.
const ERROR_SHARE: f64 = 0.05;
const MAX_DOUBLINGS: usize = 6;
/// A round's plan is found to this gap. The last one gets a share of the gap that is asked for, but no finer one than this.
const ROUGH_GAP: f64 = 0.02;
const PATTERN_SHARE: f64 = 0.4;
const FINEST_GAP: f64 = 3e-3;
/// The share of 1 − p to which the probability at the reference point is estimated.
const REFERENCE_TOLERANCE: f64 = 5e-4;

pub(super) struct Charging<'a> {
    pub lifted: &'a Lifted<'a>,
    pub blocks: Blocks,
    pub limits: Limits<'a>,
    pub seed: u64,
}

/// The Lagrangian at the prices of a plan, and a rule that was fitted to it.
struct Dual {
    /// The program with the plan's integers, its optimum, and about what that earns.
    node: LinearProgram,
    point: Vec<f64>,
    objective: f64,
    /// All but the sum over the faces.
    constant: f64,
    /// λ.
    price: f64,
    earnings: Vec<Earnings>,
    rule: Rule,
    moves: Vec<Move>,
}

impl Charging<'_> {
    /// Improves the plan and the bound that are `known`. It needs a plan, and may have a guess of the price of the risk.
    pub fn improve(
        &self,
        known: &mut Start<Probability>,
        first_price: Option<f64>,
        observer: &mut dyn FnMut(Progress),
    ) -> Result<(), Error> {
        let (lifted, mut outcomes) = (self.lifted, Outcomes::new(self.lifted, self.seed));
        let Some(first) = &known.best else { return Ok(()) };
        let integers = (0..lifted.first_height).filter(|&j| lifted.program.variables[j].integer);
        let mut pattern: Pattern = integers.map(|j| (j, first.point[j].round())).collect();
        let (mut tried, mut best_dual, mut idle) = (HashSet::new(), None::<Dual>, 0);
        // The bound needs a part of the time.
        let for_rounds = Limits { deadline: self.limits.deadline.at_share(SHARE_OF_ROUNDS), ..self.limits };
        let (mut point, mut price) = (first.point.clone(), first_price);
        for round in 0..MAX_ROUNDS as u64 {
            if idle == PATIENCE || !tried.insert(pattern.iter().map(|&(_, value)| value as i64).collect::<Vec<_>>()) {
                break;
            }

            // Step 1: the plan with these integers, roughly.
            let (node, limits) = (program_of(lifted, &pattern), Limits { relative_gap: ROUGH_GAP, ..for_rounds });
            let near = price.map(|price| (&point[..], price));
            let Some(plan) = plan_for(lifted, &node, limits, near, self.seed.wrapping_add(round))? else { break };
            point.clone_from(&plan.point);
            offer(plan, known, observer);

            // Step 2: a rule at its prices, and the integers that this suggests.
            let Some(dual) = self.fit(node, &point, &mut outcomes, for_rounds)? else { break };
            dual.change(&mut pattern);
            price = Some(dual.price);
            let is_near_enough = dual.promise() - dual.objective <= PROMISE_SHARE * self.limits.gap_at(dual.objective);
            idle += 1;
            if best_dual.as_ref().is_none_or(|best| dual.promise() < best.promise()) {
                (best_dual, idle) = (Some(dual), 0);
            }
            if is_near_enough {
                break;
            }
        }
        let Some(dual) = best_dual else { return Ok(()) };

        // Step 3: the plan of the most promising rule, finely, and its bound.
        let relative_gap = (PATTERN_SHARE * self.limits.relative_gap).max(FINEST_GAP);
        let limits = Limits { relative_gap, deadline: self.limits.deadline.halfway(), ..self.limits };
        let plan = plan_for(lifted, &dual.node, limits, Some((&dual.point, dual.price)), !self.seed)?;
        plan.into_iter().for_each(|plan| offer(plan, known, observer));
        self.bound(&dual, known, &mut outcomes, observer)
    }

    /// The outcomes that a rule is fitted to.
    fn sample_size(&self) -> usize {
        let failure = self.lifted.law().failure(self.lifted.max_risk);
        ((FAILURES_TO_FIT / failure) as usize).min(MOST_VALUES_TO_FIT / self.lifted.scaled.faces.len())
    }

    /// `None` if the time runs out, or a solver gives up.
    fn fit(
        &self,
        node: LinearProgram,
        point: &[f64],
        outcomes: &mut Outcomes<'_>,
        Limits { deadline, .. }: Limits<'_>,
    ) -> Result<Option<Dual>, Error> {
        let (lifted, linear) = (self.lifted, &self.lifted.scaled.linear);
        let Some(step) = prices_at(lifted, &node, point, deadline)? else { return Ok(None) };
        let priced = self.blocks.coupling_rows.iter().map(|&row| (&linear.rows[row], step.row_prices[row]));
        let Relaxed { constant, reduced_gains } = Relaxed::new(linear, priced, &self.blocks.unassigned);
        let Some(earnings) = self.blocks.earnings(lifted, &reduced_gains, deadline)? else { return Ok(None) };

        // The step has the price of −ln P, whose slope in q is 1/p. Its end is the optimum that those prices belong to.
        let failure = lifted.law().failure(lifted.max_risk);
        let (price, reference) = (step.price / (1.0 - failure), lifted.heights(&step.point));
        let fitted = Rule::fit(&earnings, price, &reference, outcomes, self.sample_size(), deadline);
        Ok(fitted.map(|(rule, moves)| {
            let earned: f64 = earnings.iter().zip(rule.reference()).map(|(earnings, height)| earnings.at(height)).sum();
            let objective = constant + earned;
            Dual {
                node,
                point: step.point,
                objective,
                constant: constant + price * failure,
                price,
                earnings,
                rule,
                moves,
            }
        }))
    }

    fn bound(
        &self,
        dual: &Dual,
        known: &mut Start<Probability>,
        outcomes: &mut Outcomes<'_>,
        observer: &mut dyn FnMut(Progress),
    ) -> Result<(), Error> {
        let (lifted, deadline, best) =
            (self.lifted, self.limits.deadline, known.best.as_ref().map(|best| best.objective));
        let tolerance = REFERENCE_TOLERANCE * lifted.law().failure(lifted.max_risk);
        let holds =
            Oracle::new(lifted, !self.seed, deadline.halfway()).probability(&dual.rule.reference(), tolerance)?;
        let (mut tally, earlier) = (Tally::new(&dual.rule, dual.earnings.len()), known.bound);
        for doubling in 0..=MAX_DOUBLINGS {
            tally.add(outcomes, self.sample_size() << doubling.saturating_sub(1), deadline);
            let Some(sum) = tally.best_sum(&dual.earnings, dual.price, 1.0 - holds.value) else { break };
            // Only the last estimate counts. The least of them all would be biased.
            let error = sum.error.hypot(dual.price * holds.error);
            known.bound = earlier.min(dual.constant + sum.value + error);
            observer(Progress::new(best, known.bound));
            let is_fine = best.is_some_and(|best| sum.error <= ERROR_SHARE * (known.bound - best));
            if is_fine || known.bound <= self.limits.cutoff(best) || deadline.expired() {
                break;
            }
        }
        Ok(())
    }
}

/// Keeps a plan if it is the best so far.
fn offer(plan: Incumbent<Probability>, known: &mut Start<Probability>, observer: &mut dyn FnMut(Progress)) {
    if known.best.as_ref().is_none_or(|best| plan.objective > best.objective) {
        observer(Progress::new(Some(plan.objective), known.bound));
        known.best = Some(plan);
    }
}

impl Dual {
    /// The bound as far as the fit tells.
    fn promise(&self) -> f64 {
        self.objective + self.moves.iter().map(|best| best.regret).sum::<f64>()
    }

    /// Makes the moves of most regret. Neighbouring faces whose integers change go together.
    fn change(&self, pattern: &mut Pattern) {
        let integers = |face: usize| self.earnings[face].integers_at(self.moves[face].height);
        let is_new = |&face: &usize| {
            self.moves[face].regret > 0.0 && integers(face).iter().any(|value| !pattern.contains(value))
        };
        let faces: Vec<usize> = (0..self.moves.len()).filter(is_new).collect();
        let regret = |run: &[usize]| run.iter().map(|&face| self.moves[face].regret).sum::<f64>();
        let mut runs: Vec<&[usize]> = faces.chunk_by(|face, next| face + 1 == *next).collect();
        runs.sort_by(|a, b| regret(a).total_cmp(&regret(b)));
        let mut left = SHARE_OF_REGRET * regret(&faces);
        while let Some(run) = runs.pop().filter(|_| left > 0.0) {
            left -= regret(run);
            for &(j, value) in run.iter().flat_map(|&face| integers(face)) {
                let place = pattern.partition_point(|&(other, _)| other < j);
                pattern[place].1 = value;
            }
        }
    }
}
