//! Steps 5 to 15 of Algorithm 1 in Lodi et al. (2016): from a point (x̂, ẑ) of the master to cuts, or to a plan.
//!
//! ```text
//! for each scenario i, with the set Cᵢ if ẑᵢ = 0 and C̄ᵢ if ẑᵢ = 1:     steps 5, 6, 10
//!     if x̂ is not in it, separate it by some γᵀx ≤ β,                  steps 7, 11
//!     and add that to the master, relaxed by zᵢ or by 1 − zᵢ;          steps 8, 12
//! if x̂ is in all of them and the integers are whole, it is a plan.     step 15
//! ```
//!
//! Unlike in the paper, the directions γ of earlier rounds are tried first. Fractional points are separated
//! too: the paper tried that (sepFrac, section 4.1) and dropped it for its many projections, which the earlier
//! directions mostly spare. And among ready-made curved sets, a whole point is first replaced by the optimum of its `leaf`.

use super::family::CutFamily;
use super::leaf::{LeafOptimum, Leaves};
use super::lifting::{family_of_cut, family_of_objective};
use super::master::Master;
use super::modes::{Mode, ScaledScenario};
use super::pool::violated_cuts;
use super::schedule::{Schedule, Task};
use super::sets::Verdict;
use super::strategy::Strategy;
use super::subproblems::{Subproblems, Violation};
use crate::tree::{Incumbent, Node, Separation, Separator};
use crate::{Countdown, Error};
use rayon::prelude::*;
use solvers::Row;
use std::collections::HashSet;
use std::time::Duration;

/// How long after the deadline a plan is still asked which scenarios it keeps without having to.
const GRACE: Duration = Duration::from_millis(200);

pub(super) struct ScenarioSeparator<'a> {
    master: &'a Master,
    strategy: Strategy,
    subproblems: Subproblems<'a>,
    schedule: Schedule,
    /// Every direction found so far.
    pool: Vec<CutFamily>,
    leaves: Option<Leaves>,
}

impl<'a> ScenarioSeparator<'a> {
    pub fn new(
        master: &'a Master,
        scenarios: &'a [ScaledScenario<'a>],
        strategy: Strategy,
        deadline: Countdown<'a>,
    ) -> Self {
        let subproblems = Subproblems::new(master, scenarios, strategy.tolerance, deadline);
        let (schedule, leaves) = (Schedule::new(scenarios.len(), strategy), Leaves::if_of_use(&subproblems));
        Self { master, strategy, subproblems, schedule, pool: Vec::new(), leaves }
    }

    pub fn subproblems_solved(&self) -> usize {
        self.subproblems.solved()
    }

    /// Starts the pool with the direction of the objective.
    pub fn lift_objective(&mut self) -> Result<(), Error> {
        self.pool.extend(family_of_objective(&self.subproblems)?);
        Ok(())
    }

    /// The scenarios that a plan lets fail, but for those that hold anyway.
    pub fn failing(&self, point: &[f64]) -> Result<Vec<usize>, Error> {
        let scenarios = 0..self.subproblems.scenarios.len();
        let may_fail: Vec<usize> = scenarios.filter(|&i| self.master.mode(i, point) == Mode::Recovery).collect();
        let deadline = self.subproblems.deadline.extended_by(GRACE);
        let holds =
            |i| Ok(!deadline.expired() && self.subproblems.separate(i, Mode::Normal, point)? == Verdict::Inside);
        let fails = |&i: &usize| holds(i).map(|holds| (!holds).then_some(i));
        may_fail.par_iter().map(fails).filter_map(Result::transpose).collect()
    }

    /// Pools the cuts at the optimum of the point's leaf, and gives that optimum if it is a plan.
    fn solve_leaf(&mut self, node: &Node<'_>) -> Result<Option<Vec<f64>>, Error> {
        let Some(leaves) = self.leaves.as_mut().filter(|_| node.is_leaf) else { return Ok(None) };
        let LeafOptimum { supports, plan } = leaves.solve(&self.subproblems, node)?;
        for support in supports {
            let family = self.family(support)?;
            self.pool.extend(family);
        }
        Ok(plan)
    }

    /// Asks the sets about the node's point, and pools what they say. True if it is in all that were due.
    fn ask_sets(&mut self, node: &Node<'_>) -> Result<bool, Error> {
        let mut round = self.schedule.round(self.master, self.subproblems.scenarios, node);
        // A set that the point only just misses may give no cut, so it is no reason to stop asking.
        let (mut violated, first_new) = (HashSet::new(), self.pool.len());
        let has_cut = |this: &Self| !node.is_leaf || !this.cuts_from(first_new, node).is_empty();
        while let Some(batch) = round.next_batch(!violated.is_empty() && has_cut(self)) {
            if node.limits.expired() {
                return Ok(false);
            }

            // 1. Project, on all cores.
            let first_violation = |task: Task| self.first_violation(&task, node.point).transpose();
            let violations: Vec<Violation> =
                batch.into_par_iter().filter_map(first_violation).collect::<Result<_, _>>()?;
            if violations.is_empty() {
                round.grow_batch();
            }

            // 2. Make a family of each cut, unless an earlier one already cuts the point off from that set.
            let mut covered_indicators = HashSet::new();
            for violation in violations {
                violated.insert(violation.scenario);
                let is_covered = covered_indicators.contains(&self.master.indicator(violation.scenario));
                if !is_covered
                    && !node.limits.expired()
                    && let Some(family) = self.family(violation)?
                {
                    covered_indicators.extend(family.violated_indicators(node.point, self.strategy.tolerance));
                    self.pool.push(family);
                }
            }

            // 3. Such sets need no projection either.
            round.skip(|i| covered_indicators.contains(&self.master.indicator(i)));
        }
        self.schedule.record(&violated, node.is_leaf);
        Ok(violated.is_empty())
    }

    fn first_violation(&self, scenarios: &[usize], point: &[f64]) -> Result<Option<Violation>, Error> {
        for &scenario in scenarios {
            let mode = self.master.mode(scenario, point);
            let verdict = self.subproblems.separate(scenario, mode, point)?;
            if verdict != Verdict::Inside {
                return Ok(Some(Violation { scenario, mode, verdict }));
            }
        }
        Ok(None)
    }

    /// `None` if the set could give no cut.
    fn family(&self, Violation { scenario, mode, verdict }: Violation) -> Result<Option<CutFamily>, Error> {
        Ok(match verdict {
            Verdict::Outside(cut) => Some(family_of_cut(&self.subproblems, self.strategy.cuts, scenario, mode, &cut)?),
            Verdict::Empty => Some(CutFamily::forbidding(self.master.indicator(scenario), mode)),
            Verdict::Inside | Verdict::Unknown => None,
        })
    }

    /// The violated cuts of the pool, from the family `first` on.
    fn cuts_from(&self, first: usize, node: &Node<'_>) -> Vec<Row> {
        violated_cuts(&self.pool[first..], self.strategy.cuts, &self.master.variables, node)
    }
}

impl Separator for ScenarioSeparator<'_> {
    type State = ();
    type Evidence = ();
    /// It applies only at fractional points, where branching is the alternative.
    const PATIENCE: usize = 3;
    const IS_EXACT: bool = true;

    fn separate(&mut self, node: &Node<'_>, _: &mut ()) -> Result<Separation<()>, Error> {
        // 1. The pool, which needs no subproblem.
        let cuts = self.cuts_from(0, node);
        if !cuts.is_empty() {
            return Ok(Separation { cuts, ..Separation::default() });
        }

        // 2. The optimum of the leaf.
        let plan_at = |point: Vec<f64>| Incumbent { objective: node.program.objective(&point), point, evidence: () };
        let first_new = self.pool.len();
        let of_leaf = self.solve_leaf(node)?.map(plan_at);
        let cuts = self.cuts_from(first_new, node);
        if !cuts.is_empty() {
            return Ok(Separation { cuts, guide: None, plan: of_leaf });
        }

        // 3. The sets: steps 5 to 14, and step 15.
        let is_plan = self.ask_sets(node)? && node.is_leaf;
        let plan = is_plan.then(|| plan_at(node.point.to_vec())).or(of_leaf);
        Ok(Separation { cuts: self.cuts_from(first_new, node), guide: None, plan })
    }
}
