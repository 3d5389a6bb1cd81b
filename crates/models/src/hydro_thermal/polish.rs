//! Small integer programs over a few units and hours of the best plan: a large neighbourhood search.
//!
//! ```text
//! 1. Round the dual's schedules, and solve for all that it left open. In a large fleet the rest is right.
//! 2. Draw two parts of the best plan, and let HiGHS search each briefly, from that plan.
//! 3. Keep the better result, and add the other's schedules to it if that is better still. Go to 2.
//! ```
//!
//! The parts grow while they gain nothing. Their effort is limited by nodes and not by time, so a run that ends well before
//! its time limit gives the same on any machine.

use super::account::Draft;
use super::neighbourhood::{Neighbourhoods, OUTPUTS_PER_COMMITMENT};
use super::part::{Freedom, Part, widened};
use super::program::{Balance, Program};
use super::{Commitment, redispatch};
use crate::ModelError;
use crate::time::Overtime;
use rand::SeedableRng;
use rand_pcg::Pcg64;
use rayon::prelude::*;
use solvers::Outcome;

/// In step 1, a commitment is open if it differs from the dual's mean by one of these shares.
const OPEN_SHARES: [f64; 2] = [0.1, 0.02];
/// Programs that are solved side by side. A fixed number keeps results independent of the threads.
const PROGRAMS: usize = 2;
/// The free commitments of the first parts and of the last.
const FIRST_SIZE: f64 = 200.0;
const LAST_SIZE: f64 = 1200.0;
/// The growth of the parts after a round without a gain. Near the bound little is left to gain, so the search ends sooner.
const SLOW_GROWTH: f64 = 1.08;
const FAST_GROWTH: f64 = 1.3;
const NEAR_GAP: f64 = 2.5e-3;
/// The nodes of a branch-and-bound, times the commitments that it decides.
const EFFORT: usize = 60_000;
/// A share of the cost that is worth going on for. It does not grow with the gap asked for, since many small gains close it.
const WORTHWHILE_GAIN: f64 = 1e-5;
/// The gap of a part that has the whole horizon.
const PART_GAP: f64 = 5e-5;
/// Misses have shrunk if no more than this share of them is left.
const SHRUNK: f64 = 0.999;

pub(super) struct Polish<'a> {
    parts: Neighbourhoods<'a>,
    time: &'a Overtime<'a>,
    random: Pcg64,
    size: f64,
    cost_at_last_gain: f64,
    pub best: Draft,
}

/// A better plan, and the nodes at which it differs.
struct Found {
    draft: Draft,
    window: Vec<usize>,
}

impl<'a> Polish<'a> {
    pub fn new(parts: Neighbourhoods<'a>, best: Draft, seed: u64, time: &'a Overtime<'a>) -> Self {
        let (random, cost_at_last_gain) = (Pcg64::seed_from_u64(seed), best.plan.objective);
        Self { parts, time, random, size: FIRST_SIZE, cost_at_last_gain, best }
    }

    /// Whether even the largest programs have stopped gaining.
    pub fn has_stalled(&self) -> bool {
        self.size > LAST_SIZE
    }

    /// Takes a plan if it is better than the best.
    pub fn offer(&mut self, draft: Draft) {
        if draft.beats(&self.best) {
            self.best = draft;
        }
    }

    /// Step 1.
    pub fn settle_what_is_open(&mut self, rounded: &Draft) -> Result<(), ModelError> {
        let parts: Vec<Part> =
            OPEN_SHARES.iter().filter_map(|&share| self.parts.open_in_dual(&rounded.plan, share)).collect();
        self.improve_each(rounded, parts)?.into_iter().for_each(|found| self.offer(found.draft));
        self.cost_at_last_gain = self.best.plan.objective;
        Ok(())
    }

    /// Steps 2 and 3.
    pub fn round(&mut self, bound: f64) -> Result<(), ModelError> {
        let parts = (0..PROGRAMS).map(|_| self.parts.draw(&self.best, self.size as usize, &mut self.random)).collect();
        let (mut found, missed_before) = (self.improve_each(&self.best, parts)?.into_iter(), self.best.missed());
        if let Some(first) = found.next() {
            self.best = found.try_fold(first, |best, other| self.merge(best, other))?.draft;
        }

        let cost = self.best.plan.objective;
        let has_gained = match missed_before > 0.0 {
            true => self.best.missed() < SHRUNK * missed_before,
            false => self.cost_at_last_gain - cost > WORTHWHILE_GAIN * cost.abs(),
        };
        if has_gained {
            self.cost_at_last_gain = cost;
        } else {
            self.size *= if self.best.is_feasible() && cost - bound <= NEAR_GAP * cost.abs() {
                FAST_GROWTH
            } else {
                SLOW_GROWTH
            };
        }
        Ok(())
    }

    /// Those results that beat the best plan.
    fn improve_each(&self, base: &Draft, parts: Vec<Part>) -> Result<Vec<Found>, ModelError> {
        parts.into_par_iter().filter_map(|part| self.improve(base, part).transpose()).collect()
    }

    /// Where there is no plan yet, a program that may not miss is tried first, since no penalty rules out a tiny miss.
    fn improve(&self, base: &Draft, part: Part) -> Result<Option<Found>, ModelError> {
        let found = match self.search(&base.plan, &part, Balance::Strict)? {
            None if !self.best.is_feasible() => self.search(&base.plan, &part, Balance::Penalised)?,
            found => found,
        };
        let (case, Some(mut plan)) = (self.parts.case, found) else { return Ok(None) };

        // HiGHS keeps integers and rows only to its tolerance, so the outputs are worked out anew.
        let part = part.with_commitment_fixed(&plan);
        (0..case.units.len()).for_each(|unit| plan.keep_ramps(case, unit));
        let draft = redispatch::within(case, &mut plan, &part, self.time.end())?.then(|| Draft::new(case, plan));
        Ok(draft.filter(|draft| draft.beats(&self.best)).map(|draft| Found { draft, window: part.window }))
    }

    fn search(&self, plan: &Commitment, part: &Part, balance: Balance) -> Result<Option<Commitment>, cutgen::Error> {
        let (case, weights) = (self.parts.case, &self.parts.weights);
        let Some(mut program) = Program::new(case, Some(plan), part, balance, self.time.deadline) else {
            return Ok(None);
        };
        // The gap is relative to the whole cost, of which the program has about the fuel of its free outputs.
        let mut cost_outside = plan.objective;
        for (index, (unit, freedom)) in case.units.iter().zip(&part.freedom).enumerate() {
            for (&node, &freedom) in part.window.iter().zip(freedom).filter(|free| plan.on[index][*free.0]) {
                let fuel = unit.fuel_cost(plan.output[index][node]);
                cost_outside -= weights[node]
                    * match freedom {
                        Freedom::Nothing => 0.0,
                        Freedom::Output => fuel - unit.min_load().cost,
                        Freedom::Commitment => fuel,
                    };
            }
        }
        program.linear.constant = -cost_outside / program.money_unit;
        let share = part.window.iter().map(|&node| weights[node]).sum::<f64>() / case.tree.stage_count() as f64;

        let (mut highs, start) = (program.load(PART_GAP * share)?, program.start_from(plan));
        highs.set_brief_search()?;
        highs.set_node_limit(1 + EFFORT / start.len().max(1))?;
        highs.set_start(&start)?;
        // A part in which HiGHS gives up is no reason to lose the plan.
        let Ok(Outcome::Optimal { values, .. } | Outcome::TimeLimit { values: Some(values), .. }) =
            self.time.deadline.solve(&mut highs)
        else {
            return Ok(None);
        };
        let mut plan = plan.clone();
        program.apply(case, &values, &mut plan);
        Ok(Some(plan))
    }

    /// Step 3.
    fn merge(&self, a: Found, b: Found) -> Result<Found, ModelError> {
        let (better, other) = if b.draft.beats(&a.draft) { (b, a) } else { (a, b) };
        if self.time.deadline.expired() {
            return Ok(better);
        }
        let (case, before, mut plan) = (self.parts.case, &self.best.plan, better.draft.plan.clone());
        for unit in 0..plan.on.len() {
            if plan.on[unit] == before.on[unit] {
                plan.on[unit].clone_from(&other.draft.plan.on[unit]);
                other.window.iter().for_each(|&node| plan.output[unit][node] = other.draft.plan.output[unit][node]);
                plan.keep_ramps(case, unit);
            }
        }
        let window = widened(&case.tree, &[&better.window[..], &other.window].concat(), 0, 0);
        let part = Part::outputs(case, &plan, window.clone(), PROGRAMS * OUTPUTS_PER_COMMITMENT * self.size as usize);
        redispatch::within(case, &mut plan, &part, self.time.end())?;
        let draft = Draft::new(case, plan);
        Ok(if draft.beats(&better.draft) { Found { draft, window } } else { better })
    }
}
