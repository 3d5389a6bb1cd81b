//! The search for the best policy and its bound.
//!
//! ```text
//! 1. Minimise the dual by a proximal bundle method. Its least value is a bound.
//! 2. Repair the policies near the best multipliers, so that they meet both constraints.
//! 3. Branch on the first release, and do 1 and 2 for each part of its range.
//! 4. Improve the best policy by projected gradient steps.
//! ```
//!
//! Later releases are spread over many states, and a few of those can change sides to meet a
//! constraint. The first release is one decision for all paths, so it can leave a duality gap of its
//! own. That is why step 3 branches on it alone.

use super::Prices;
use super::backward::ReleaseRange;
use super::dual::Dual;
use super::lattice::Lattice;
use super::repair::Repair;
use super::totals::{FeasiblePolicy, Total, entries, entries_mut};
use super::trials::Trials;
use crate::time::Overtime;
use crate::{ModelError, Observer, Progress, Settings, check};
use cutgen::Countdown;
use cutgen::bundle::Bundle;

/// Limits on the work of steps 1, 3 and 4, for cases in which the gap does not close.
const MAX_BUNDLE_STEPS: usize = 150;
const MAX_BRANCHES: usize = 9;
const MAX_GRADIENT_STEPS: usize = 30;

/// The dual is solved to this share of the gap, since the policies settle more slowly than the bound.
const DUAL_SHARE_OF_GAP: f64 = 1e-3;
/// For that purpose the gap counts as within these limits. A coarse gap still needs policies that can
/// be repaired.
const FINEST_GAP: f64 = 1e-6;
const COARSEST_GAP: f64 = 1e-4;

/// First releases that differ by less than this many deviations of inflow are left to the repair.
const LEAST_BRANCH_DISTANCE: f64 = 0.1;

/// The gradient step grows gently after a success, and shrinks fast after a failure.
const STEP_GROWTH: f64 = 1.5;
const STEP_SHRINKAGE: f64 = 0.3;

/// What a search ends with.
pub(super) struct Found {
    pub best: Option<FeasiblePolicy>,
    /// −∞ if there is no policy, and ∞ if nothing is known.
    pub bound: f64,
    pub timed_out: bool,
    pub prices: Option<Prices>,
}

/// The policies whose first release is in one range.
#[derive(Clone, Copy)]
struct Branch {
    range: ReleaseRange,
    bound: f64,
    /// Where to split the range, if the multipliers leave the first release undecided.
    split: Option<f64>,
}

/// The end of step 1.
struct DualSolution {
    bound: f64,
    /// Whether the chance constraint has a price at the best multipliers.
    is_binding: bool,
    trials: Trials,
    steps: usize,
    /// Whether more steps would be of no use.
    is_final: bool,
}

struct Search<'a> {
    lattice: &'a Lattice,
    dual: Dual<'a>,
    /// The total to be maximised.
    goal: Total,
    gap: f64,
    deadline: Countdown<'a>,
    /// A pass that has begun may end in this.
    time: &'a Overtime<'a>,
    observer: Observer<'a>,
    first_prices: Option<Prices>,
    best: Option<FeasiblePolicy>,
    /// The best prices and their bound before any branching, when the profit is maximised.
    root_prices: Option<Prices>,
    root_bound: f64,
}

/// Maximises the profit under both constraints, or the probability under the cycling constraint.
pub(super) fn maximise(lattice: &Lattice, goal: Total, settings: &Settings) -> Result<Found, ModelError> {
    maximise_from(lattice, goal, settings, None, &mut |_| {})
}

/// As [`maximise`], with a guess at the prices and an observer.
pub(super) fn maximise_from(
    lattice: &Lattice,
    goal: Total,
    settings: &Settings,
    first_prices: Option<Prices>,
    observer: Observer<'_>,
) -> Result<Found, ModelError> {
    check::not_negative("gap", settings.gap)?;
    let time = &Overtime::after(settings.countdown());
    let mut search = Search {
        lattice,
        dual: Dual::new(lattice, goal),
        goal,
        gap: settings.gap,
        deadline: time.deadline,
        time,
        observer: &mut *observer,
        first_prices,
        best: None,
        root_prices: None,
        root_bound: f64::INFINITY,
    };
    let bound = search.branch_and_bound()?;
    search.ascend(bound);
    let bound = search.best_objective().map_or(bound, |objective| bound.max(objective));
    Ok(Found { bound, timed_out: search.deadline.expired(), prices: search.root_prices, best: search.best })
}

impl Search<'_> {
    fn best_objective(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.totals[self.goal])
    }

    /// Whether the best policy is within the gap of `bound`.
    fn is_proven(&self, bound: f64) -> bool {
        self.best_objective().is_some_and(|objective| bound - objective <= self.gap * objective.abs())
    }

    /// Takes `policy` for the best if it is better, and says whether it was.
    fn offer(&mut self, policy: FeasiblePolicy) -> bool {
        let is_better = self.best_objective().is_none_or(|objective| policy.totals[self.goal] > objective);
        if is_better {
            self.best = Some(policy);
        }
        is_better
    }

    /// Step 3: always splits the branch with the highest bound. Gives the highest that is left.
    fn branch_and_bound(&mut self) -> Result<f64, ModelError> {
        let mut branches = vec![self.solve_branch(self.lattice.all_releases())?];
        while branches.len() < MAX_BRANCHES && !self.deadline.expired() {
            branches.sort_by(|a, b| a.bound.total_cmp(&b.bound));
            let parent = branches[branches.len() - 1];
            let Some(split) = parent.split.filter(|_| !self.is_proven(parent.bound)) else { break };
            branches.pop();
            for range in [ReleaseRange { most: split, ..parent.range }, ReleaseRange { least: split, ..parent.range }] {
                let child = self.solve_branch(range)?;
                branches.push(Branch { bound: child.bound.min(parent.bound), ..child });
            }
        }
        Ok(branches.iter().fold(f64::NEG_INFINITY, |highest, branch| branch.bound.max(highest)))
    }

    /// Steps 1 and 2 for one range of the first release. Step 1 pauses at half of the time that is left, so that a
    /// solve which is cut short has had time for a policy.
    fn solve_branch(&mut self, range: ReleaseRange) -> Result<Branch, ModelError> {
        let mut bundle = self.dual.bundle(self.first_prices)?;
        let mut solution = DualSolution {
            bound: f64::INFINITY,
            is_binding: false,
            trials: Trials::default(),
            steps: 0,
            is_final: false,
        };
        loop {
            self.minimise_dual(range, &mut bundle, &mut solution, self.deadline.halfway())?;
            if self.dual.proves_infeasible(solution.bound) {
                return Ok(Branch { range, bound: f64::NEG_INFINITY, split: None });
            }
            self.recover_policies(&solution);
            if solution.is_final || self.is_proven(solution.bound) || self.deadline.expired() {
                let split = solution.trials.split(LEAST_BRANCH_DISTANCE * self.lattice.inflow_scale());
                return Ok(Branch { range, bound: solution.bound, split });
            }
        }
    }

    /// Step 1, until the `pause`.
    fn minimise_dual(
        &mut self,
        range: ReleaseRange,
        bundle: &mut Bundle,
        solution: &mut DualSolution,
        pause: Countdown<'_>,
    ) -> Result<(), ModelError> {
        let is_root_of_profit = self.goal == Total::Profit && range == self.lattice.all_releases();
        let tolerance = DUAL_SHARE_OF_GAP * self.gap.clamp(FINEST_GAP, COARSEST_GAP);
        // Solve the dynamic program at the bundle's multipliers.
        while let Some(point) = self.dual.evaluate(bundle, range, self.time) {
            solution.bound = solution.bound.min(point.value);
            if self.dual.proves_infeasible(solution.bound) {
                break;
            }

            // Remember the multipliers if they are the best so far.
            if point.value <= solution.bound {
                solution.is_binding = self.dual.is_binding(point.multipliers);
                if is_root_of_profit {
                    self.root_prices = Some(self.dual.prices(point.multipliers));
                    self.root_bound = solution.bound;
                }
            }
            let progress = Progress::new(self.best_objective(), self.root_bound);
            (self.observer)(progress);

            // Move the multipliers, and keep the policy for step 2.
            let expected_gain = point.update(bundle)?;
            solution.trials.consider(point, solution.is_binding);
            solution.steps += 1;
            solution.is_final = expected_gain <= tolerance || solution.steps == MAX_BUNDLE_STEPS;
            if solution.is_final || self.is_proven(solution.bound) || pause.expired() {
                break;
            }
        }
        Ok(())
    }

    /// Step 2.
    fn recover_policies(&mut self, solution: &DualSolution) {
        let at_least = Repair::new(self.lattice, self.dual.required_probability, self.time);
        let exactly = Repair { is_binding: true, ..at_least };
        for releases in solution.trials.candidates(self.lattice, self.dual.required_probability, self.time) {
            if self.is_proven(solution.bound) {
                break;
            }
            // Probability that has a price should not be given away, but a safer policy beats none.
            let tight = if solution.is_binding { exactly.apply(releases.clone()) } else { None };
            if let Some(policy) = tight.or_else(|| at_least.apply(releases)) {
                self.offer(policy);
            }
            // The mixtures take long, and are for multipliers that have settled.
            if self.best.is_some() && !solution.is_final {
                break;
            }
        }
    }

    /// Step 4. Where cells jump between two releases, repairs are long and leave room for it.
    fn ascend(&mut self, bound: f64) {
        let lattice = self.lattice;
        let repair = Repair::new(lattice, self.dual.required_probability, self.time);
        // If a stage's objective is earned over a deviation of water, the first step is about one too.
        let objective_per_stage = match self.best_objective() {
            Some(profit) if self.goal == Total::Profit => profit.abs() / lattice.stages.len() as f64,
            _ => 1.0,
        };
        let mut step = lattice.inflow_scale().powi(2) / objective_per_stage.max(f64::MIN_POSITIVE);
        for _ in 0..MAX_GRADIENT_STEPS {
            let Some(best) = &self.best else { return };
            if self.is_proven(bound) || self.deadline.expired() {
                return;
            }
            let Some(slopes) = lattice.slopes(&best.releases, self.goal, self.time) else { return };
            let mut moved = best.releases.clone();
            for (release, slope) in entries_mut(&mut moved).zip(entries(&slopes)) {
                *release = lattice.case.clamp_release(*release + step * slope);
            }
            let improved = repair.apply(moved).is_some_and(|policy| self.offer(policy));
            step *= if improved { STEP_GROWTH } else { STEP_SHRINKAGE };
        }
    }
}
