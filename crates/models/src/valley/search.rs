//! The default method, which is not in Lodi et al. (2016). With v(S) the best worst profit of a
//! set of scenarios, the best quantile is
//!
//! ```text
//! max over the failing sets F with P(F) ≤ risk of  v(all scenarios but F)
//! ```
//!
//! Few scenarios hold v down, and a subset is worth at least as much as its set. So the method
//! collects small sets with low values, the [`Conflicts`], which bound the quantile. It lets the
//! scenarios fail that stand in the way, and looks for a plan for the rest. That gives either a
//! better plan or a new conflict.

use super::conflicts::{Conflicts, Selection, SetValue};
use super::evaluation::profit_quantile;
use super::global::{Bracket, Stopping};
use super::local::with_margin;
use super::outcome::{Found, ValleyProgress};
use super::problem::{ByNode, Problem};
use super::subtree::Subtree;
use super::working_set;
use crate::ModelError;
use crate::time::Overtime;
use cutgen::Countdown;
use rayon::prelude::*;
use std::collections::BTreeSet;

/// Branchings when a set is first solved. Price steps can be exhausted; the ranges of a variable
/// head cannot, so they are split only once a proof is needed.
const FIRST_BRANCHINGS_ON_STEPS: usize = 32;
const FIRST_BRANCHINGS_ON_HEADS: usize = 0;

/// Branchings for each set in the first round of proofs, and their growth from round to round.
const FIRST_PROOF_BRANCHINGS: usize = 16;
const PROOF_GROWTH: usize = 4;
/// Rounds up to this size are cheap, and always made.
const CHEAP_PROOF_BRANCHINGS: usize = 64;
/// A larger one is made only if the last left less than this share of the gap,
const MOST_GAP_LEFT: f64 = 0.75;
/// and never beyond this size.
const MOST_PROOF_BRANCHINGS: usize = 1 << 14;

/// The search closes this share of the gap. The rest is kept for [polishing](super::polish).
const GAP_SHARE_OF_SEARCH: f64 = 0.9;
/// A set is solved to this share of the gap, since the errors of several solves add up in one plan.
const GAP_SHARE_OF_SET: f64 = 0.2;
/// However wide the gap is, it counts as at most this for a set, so that sets are ranked rightly.
const WIDEST_GAP_OF_SET: f64 = 1e-3;
/// While no profit is known, gaps refer to this share of the unit of money.
const PROVISIONAL_PROFIT: f64 = 0.1;
/// The share of a set's tolerance that may be spent on a margin for the branches.
const TOLERANCE_SHARE_OF_MARGIN: f64 = 0.5;
/// A subset is as poor as its set if it is worth at most this share of the tolerance more.
const TOLERANCE_SHARE_OF_SUBSET: f64 = 0.1;

/// A scenario is binding if its multiplier is at least this share of the largest. Those of an
/// interior-point method are never exactly 0.
const LEAST_BINDING_MULTIPLIER: f64 = 1e-4;
/// So many branches add their binding scenarios to the working set in one round, which keeps its
/// program small.
const MOST_JOINING_BRANCHES: usize = 3;
/// So many scenarios of a set are each left out on trial. Each trial costs a solve.
const MOST_DELETIONS: usize = 8;

/// What it has learnt holds for every risk, so one search can serve several.
pub(super) struct Search<'a> {
    problem: &'a Problem,
    conflicts: Conflicts,
    /// The latest releases for every node.
    guess: ByNode,
    knows_each_scenario: bool,
    incumbent: Option<Incumbent>,
    /// The quantile of a plan that was found elsewhere.
    floor: f64,
    risk: f64,
    gap: f64,
    deadline: Countdown<'a>,
}

/// The best plan so far.
struct Incumbent {
    quantile: f64,
    release: ByNode,
}

/// A set of scenarios with its value.
struct SolvedSet {
    /// In ascending order.
    leaves: Vec<usize>,
    value: Bracket,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            conflicts: Conflicts::default(),
            guess: vec![vec![0.0; problem.case.plants.len()]; problem.case.nodes.len()],
            knows_each_scenario: false,
            incumbent: None,
            floor: f64::NEG_INFINITY,
            risk: 0.0,
            gap: 0.0,
            deadline: Countdown::default(),
        }
    }

    /// Prepares a run for this risk, and gives a first bound.
    pub fn begin(&mut self, risk: f64, gap: f64, time: &Overtime<'a>) -> Result<f64, ModelError> {
        (self.risk, self.gap, self.deadline, self.floor) = (risk, gap, time.deadline, f64::NEG_INFINITY);
        if let Some(for_other_risk) = self.incumbent.take() {
            self.offer(for_other_risk.release);
        }
        if !self.knows_each_scenario {
            self.solve_each_scenario()?;
            self.knows_each_scenario = !self.deadline.expired();
        }
        Ok(self.bound_of_single_scenarios())
    }

    /// Looks only for plans above `floor`. Its bound holds for those.
    pub fn run(
        &mut self,
        floor: f64,
        time: &Overtime<'_>,
        observer: &mut dyn FnMut(ValleyProgress),
    ) -> Result<Found, ModelError> {
        let (risk, deadline) = (self.risk, self.deadline);
        self.floor = floor;
        let (mut branchings, mut gap_before) = (FIRST_PROOF_BRANCHINGS, f64::INFINITY);
        let mut bound = self.bound_of_single_scenarios();
        loop {
            // 1. Bound the quantile by what is proven about the sets.
            let proven =
                self.conflicts.select(self.problem, risk, self.best_quantile(), |set| set.bound, time.end())?;
            bound = proven.map_or(bound, |proven| proven.profit.min(bound));
            observer(self.progress(bound));
            if bound <= self.cutoff() || deadline.expired() {
                break;
            }

            // 2. Choose the failing scenarios by what the sets have attained, and plan for the others.
            let promising = self.conflicts.select(self.problem, risk, self.cutoff(), |set| set.attained, deadline)?;
            let Some(Selection { profit, failing }) = promising else { break };
            if profit > self.cutoff() {
                self.plan_without(&failing, bound, observer)?;
                continue;
            }

            // 3. No choice promises more. Prove that by branching, for as long as more work pays.
            let gap_now = bound - self.best_quantile();
            let pays = gap_now.is_infinite() || gap_now < MOST_GAP_LEFT * gap_before;
            if branchings > MOST_PROOF_BRANCHINGS || (branchings > CHEAP_PROOF_BRANCHINGS && !pays) {
                break;
            }
            let cutoff = self.cutoff();
            self.solve_sets(self.conflicts.unproven(cutoff), Stopping { cutoff, branchings, ..self.stopping(cutoff) })?;
            (branchings, gap_before) = (PROOF_GROWTH * branchings, gap_now);
        }
        Ok(Found { release: self.incumbent.as_ref().map(|best| best.release.clone()), bound, work: None })
    }

    /// Each scenario alone is the first set. The first guess at a node is the plan of the poorest
    /// scenario through it that can hold.
    fn solve_each_scenario(&mut self) -> Result<(), ModelError> {
        let singletons = self.problem.leaves.iter().map(|&leaf| vec![leaf]).collect();
        let stopping = self.stopping(f64::NEG_INFINITY);
        self.solve_sets(singletons, Stopping { branchings: 0, ..stopping })?;

        // Branching is of use only for those that may be at the quantile or below it.
        let highest = self.bound_of_single_scenarios();
        let is_open = |known: &SetValue| known.attained < highest && known.bound - known.attained > stopping.tolerance;
        let open = self.conflicts.sets.iter().filter(|(_, known)| stopping.branchings > 0 && is_open(known));
        self.solve_sets(open.map(|(leaves, _)| leaves.clone()).collect(), Stopping { target: highest, ..stopping })?;

        // Later ones overwrite earlier ones: first those that cannot hold, then from rich to poor.
        let mut scenarios: Vec<(&Vec<usize>, &SetValue)> = self.conflicts.sets.iter().collect();
        scenarios.sort_by(|(_, a), (_, b)| {
            a.attained.is_finite().cmp(&b.attained.is_finite()).then(b.attained.total_cmp(&a.attained))
        });
        for (leaves, known) in scenarios {
            Subtree::new(self.problem, leaves).scatter(&known.release, &mut self.guess);
        }
        let mut release = self.guess.clone();
        Subtree::whole(self.problem).repair(&mut release);
        self.offer(release);
        Ok(())
    }

    /// The quantile of what each scenario could earn alone.
    fn bound_of_single_scenarios(&self) -> f64 {
        let bound = |&leaf: &usize| self.conflicts.sets[&vec![leaf]].bound.min(self.problem.scales.most_profit[leaf]);
        self.problem.quantile(self.problem.leaves.iter().map(bound), self.risk)
    }

    /// Finds the best plan for all scenarios but the failing ones, or a set of them that is worth
    /// too little. Only a working set is solved as one program, and it grows as needed.
    fn plan_without(
        &mut self,
        failing: &BTreeSet<usize>,
        bound: f64,
        observer: &mut dyn FnMut(ValleyProgress),
    ) -> Result<(), ModelError> {
        let kept: Vec<usize> = self.problem.leaves.iter().copied().filter(|leaf| !failing.contains(leaf)).collect();
        let mut working = self.conflicts.poorest_without(failing).unwrap_or(&kept).clone();
        let stopping = self.stopping(bound);
        loop {
            // 1. Solve the working set, and record the few of its scenarios that hold it down.
            let subtree = Subtree::new(self.problem, &working);
            let solved = self.solve_set(working.clone(), stopping)?;
            let (attained, working_bound) = (solved.attained(), solved.value.bound);
            let release = with_margin(
                &subtree,
                &solved.value.best,
                TOLERANCE_SHARE_OF_MARGIN * stopping.tolerance,
                self.deadline,
            )?;
            let core = self.shrink(solved, stopping)?;
            let core_leaves = core.leaves.clone();
            self.record(core);
            if attained <= self.cutoff() || self.deadline.expired() {
                return Ok(());
            }

            // 2. Keep its releases on the trunk, and plan every branch for the same profit.
            subtree.scatter(&release, &mut self.guess);
            let short = self.plan_branches(&kept, attained - stopping.tolerance)?;
            observer(self.progress(bound));
            if attained <= self.cutoff() {
                return Ok(());
            }

            // 3. A branch that falls short is in conflict with the core. That may rule this choice out.
            if self.record_conflicts(&core_leaves, &short, stopping)? <= self.cutoff() {
                return Ok(());
            }

            // 4. Otherwise the trunk must allow for those branches too.
            let larger = union(&working, &joining(self.problem, &working, &short));
            if larger == working {
                // Only rounding is left. This choice must not come up again.
                let value = SetValue { attained: self.best_quantile(), bound: working_bound, release };
                self.conflicts.sets.insert(working, value);
                return Ok(());
            }
            working = larger;
        }
    }

    /// Keeps the guess on the trunk, and plans each branch for at least `target`, on all cores.
    /// Gives those that fall short, the worst first.
    fn plan_branches(&mut self, kept: &[usize], target: f64) -> Result<Vec<SolvedSet>, ModelError> {
        let stopping = Stopping { target, ..self.stopping(target) };
        let branches = Subtree::branches(self.problem, &self.guess, kept);
        let solve = |branch: &Subtree<'_>| working_set::solve(branch, branch.gather(&self.guess), stopping);
        let values: Vec<Bracket> = branches.par_iter().map(solve).collect::<Result<_, _>>()?;

        let mut short = Vec::new();
        for (branch, value) in branches.iter().zip(values) {
            branch.scatter(&value.best.release, &mut self.guess);
            if value.best.worst_profit < target {
                short.push(SolvedSet { leaves: branch.leaves(), value });
            }
        }
        self.offer(self.guess.clone());
        short.sort_by(|a, b| a.attained().total_cmp(&b.attained()));
        Ok(short)
    }

    /// Solves the core together with the binding scenarios of each branch, and records the results.
    /// Gives the least value among them, or ∞.
    fn record_conflicts(
        &mut self,
        core: &[usize],
        branches: &[SolvedSet],
        stopping: Stopping<'_>,
    ) -> Result<f64, ModelError> {
        let conflict = |branch: &SolvedSet| {
            // The branch may be too poor whatever the trunk does, and that is the smaller program.
            let alone = self.solve_set(
                branch.suspects(self.problem),
                Stopping { cutoff: self.cutoff(), target: self.cutoff(), ..stopping },
            )?;
            let set = if alone.attained() < self.cutoff() {
                alone
            } else {
                self.solve_set(union(core, &alone.leaves), stopping)?
            };
            self.shrink(set, stopping)
        };
        let conflicts: Vec<SolvedSet> = branches.par_iter().map(conflict).collect::<Result<_, _>>()?;
        let least = conflicts.iter().map(SolvedSet::attained).fold(f64::INFINITY, f64::min);
        conflicts.into_iter().for_each(|conflict| self.record(conflict));
        Ok(least)
    }

    /// A subset that is as poor, or too poor, rules out more choices than the set itself. Tries the
    /// binding scenarios alone, and then leaves them out one by one: a deletion filter.
    fn shrink(&self, mut set: SolvedSet, stopping: Stopping<'_>) -> Result<SolvedSet, ModelError> {
        let ceiling = if set.attained() <= self.cutoff() {
            self.cutoff()
        } else {
            set.attained() + TOLERANCE_SHARE_OF_SUBSET * stopping.tolerance
        };
        let stopping = Stopping { target: ceiling + stopping.tolerance, cutoff: self.cutoff(), ..stopping };
        let subset_if_poor = |set: SolvedSet, subset: Vec<usize>| -> Result<SolvedSet, ModelError> {
            let is_known_richer = self.conflicts.sets.get(&subset).is_some_and(|known| known.attained > ceiling);
            if is_known_richer || !(1..set.leaves.len()).contains(&subset.len()) {
                return Ok(set);
            }
            let subset = self.solve_set(subset, stopping)?;
            Ok(if subset.attained() <= ceiling { subset } else { set })
        };

        let (binding, suspects) = (set.binding(), set.suspects(self.problem));
        set = subset_if_poor(set, binding.clone())?;
        if suspects != binding {
            set = subset_if_poor(set, suspects.clone())?;
        }
        for &left_out in suspects.iter().take(MOST_DELETIONS).rev() {
            let others = set.leaves.iter().copied().filter(|&leaf| leaf != left_out).collect();
            set = subset_if_poor(set, others)?;
        }
        Ok(set)
    }

    /// Brackets the value of a set, starting from its best known releases.
    fn solve_set(&self, leaves: Vec<usize>, stopping: Stopping<'_>) -> Result<SolvedSet, ModelError> {
        let subtree = Subtree::new(self.problem, &leaves);
        let known = self.conflicts.sets.get(&leaves).map(|known| known.release.clone());
        let value = working_set::solve(&subtree, known.unwrap_or_else(|| subtree.gather(&self.guess)), stopping)?;
        Ok(SolvedSet { leaves, value })
    }

    /// Solves sets on all cores, and records their values.
    fn solve_sets(&mut self, sets: Vec<Vec<usize>>, stopping: Stopping<'_>) -> Result<(), ModelError> {
        let solved: Vec<SolvedSet> =
            sets.into_par_iter().map(|leaves| self.solve_set(leaves, stopping)).collect::<Result<_, _>>()?;
        solved.into_iter().for_each(|set| self.record(set));
        Ok(())
    }

    fn record(&mut self, set: SolvedSet) {
        let Bracket { best, bound } = set.value;
        self.conflicts.record(set.leaves, SetValue { attained: best.worst_profit, bound, release: best.release });
    }

    /// Makes releases for the whole tree the incumbent if they are better.
    fn offer(&mut self, release: ByNode) {
        let quantile = profit_quantile(self.problem, &release, self.risk);
        if quantile > self.best_quantile() {
            self.incumbent = Some(Incumbent { quantile, release });
        }
    }

    fn best_quantile(&self) -> f64 {
        self.incumbent.as_ref().map_or(self.floor, |best| best.quantile.max(self.floor))
    }

    /// A profit up to this is within the gap of the incumbent, and of no interest.
    fn cutoff(&self) -> f64 {
        let Some(quantile) = Some(self.best_quantile()).filter(|best| best.is_finite()) else {
            return f64::NEG_INFINITY;
        };
        quantile + GAP_SHARE_OF_SEARCH * self.problem.absolute_gap(self.gap, quantile)
    }

    /// When to stop solving a set whose value is near `profit`, which is infinite if it is not known.
    fn stopping(&self, profit: f64) -> Stopping<'a> {
        let problem = self.problem;
        let profit = if profit.is_finite() { profit } else { PROVISIONAL_PROFIT * problem.scales.money };
        Stopping {
            tolerance: GAP_SHARE_OF_SET * problem.absolute_gap(self.gap.min(WIDEST_GAP_OF_SET), profit),
            cutoff: f64::NEG_INFINITY,
            target: f64::INFINITY,
            branchings: if problem.has_variable_head() { FIRST_BRANCHINGS_ON_HEADS } else { FIRST_BRANCHINGS_ON_STEPS },
            deadline: self.deadline,
        }
    }

    fn progress(&self, bound: f64) -> ValleyProgress {
        ValleyProgress { best: Some(self.best_quantile()).filter(|best| best.is_finite()), bound }
    }
}

impl SolvedSet {
    fn attained(&self) -> f64 {
        self.value.best.worst_profit
    }

    /// The leaves that may hold its value down. The multipliers are those of one choice of price steps, and do not show a
    /// scenario that rules out a better choice. So with steps these are all that were in its program.
    fn suspects(&self, problem: &Problem) -> Vec<usize> {
        let in_program =
            self.leaves.iter().zip(&self.value.best.multipliers).filter(|&(_, &multiplier)| multiplier != 0.0);
        let in_program: Vec<usize> = in_program.map(|(&leaf, _)| leaf).collect();
        if problem.has_price_steps && !in_program.is_empty() { in_program } else { self.binding() }
    }

    /// The leaves that hold its value down; all, if the multipliers do not tell.
    fn binding(&self) -> Vec<usize> {
        let multipliers = &self.value.best.multipliers;
        let largest = multipliers.iter().copied().fold(0.0, f64::max);
        let is_binding = |multiplier: f64| largest <= 0.0 || multiplier >= LEAST_BINDING_MULTIPLIER * largest;
        self.leaves
            .iter()
            .zip(multipliers)
            .filter(|&(_, &multiplier)| is_binding(multiplier))
            .map(|(&leaf, _)| leaf)
            .collect()
    }
}

/// The scenarios that join the working set: the binding ones of the worst branches that have new
/// ones, or failing that all of every branch that falls short.
fn joining(problem: &Problem, working: &[usize], short: &[SolvedSet]) -> Vec<usize> {
    let with_new = short
        .iter()
        .map(|branch| branch.suspects(problem))
        .filter(|leaves| leaves.iter().any(|leaf| !working.contains(leaf)));
    let joining: Vec<usize> = with_new.take(MOST_JOINING_BRANCHES).flatten().collect();
    if joining.is_empty() { short.iter().flat_map(|branch| &branch.leaves).copied().collect() } else { joining }
}

/// In ascending order.
fn union(some: &[usize], others: &[usize]) -> Vec<usize> {
    some.iter().chain(others).copied().collect::<BTreeSet<_>>().into_iter().collect()
}
