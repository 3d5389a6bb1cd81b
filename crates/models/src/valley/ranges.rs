//! Ranges of the releases, levels and price steps of a subtree, as branching narrows them.
//!
//! They begin as (5c) and (5d) of Lodi et al. (2016), and are tightened by interval arithmetic on
//! the water balance (5b):
//!
//! ```text
//! level ≤ level before + inflow − release        with equality where nothing can spill
//! ```

use super::interval::Interval;
use super::market::StepRange;
use super::problem::ByNode;
use super::subtree::Subtree;

/// [`Ranges::widened`] adds this share of a plant's largest release.
const WIDENING: f64 = 0.1;

/// All are by position in the subtree.
#[derive(Clone)]
pub(super) struct Ranges {
    pub release: ByNode<Interval>,
    pub level: ByNode<Interval>,
    pub steps: Vec<StepRange>,
}

impl Ranges {
    /// The ranges before any branching.
    pub fn new(subtree: &Subtree<'_>) -> Self {
        let problem = subtree.problem;
        let releases = |&node: &usize| problem.useful_releases(node).map(|most| Interval::new(0.0, most)).collect();
        let mut level: ByNode<Interval> = vec![Vec::new(); subtree.nodes.len()];
        for (plant, data) in problem.case.plants.iter().enumerate() {
            let from_upstream = if problem.river.is_fed(plant) { f64::INFINITY } else { 0.0 };
            let reserves = subtree.reserves(plant, |at| problem.inflow(subtree.nodes[at], plant) + from_upstream);
            for (levels, reserve) in level.iter_mut().zip(reserves) {
                levels.push(Interval::new(reserve.min(data.max), data.max));
            }
        }
        let mut ranges = Self {
            release: subtree.nodes.iter().map(releases).collect(),
            level,
            steps: subtree.nodes.iter().map(|&node| problem.markets[node].all_steps()).collect(),
        };
        ranges.tighten(subtree);
        ranges
    }

    /// Narrows each range by the water balances: down the tree, up, and down again. None becomes
    /// empty; it is left to a program to find that the ranges hold no plan.
    pub fn tighten(&mut self, subtree: &Subtree<'_>) {
        let downwards = || 0..subtree.nodes.len();
        for position in downwards().chain(downwards().rev()).chain(downwards()) {
            for &plant in &subtree.problem.river.order {
                self.tighten_by_balance(subtree, position, plant);
            }
        }
    }

    /// A plant's own inflow, with the releases of those upstream. What runs over there counts as released.
    pub fn inflow(&self, subtree: &Subtree<'_>, position: usize, plant: usize) -> Interval {
        let own = Interval::point(subtree.problem.inflow(subtree.nodes[position], plant));
        let releases = subtree.problem.river.upstream[plant].iter().map(|&above| self.release[position][above]);
        releases.fold(own, |sum, release| Interval::new(sum.lower + release.lower, sum.upper + release.upper))
    }

    /// The part of a release that goes through the turbines.
    pub fn turbined(&self, subtree: &Subtree<'_>, position: usize, plant: usize) -> Interval {
        let Interval { lower, upper } = self.release[position][plant];
        let [lower, upper] = [lower, upper].map(|end| subtree.problem.turbined(subtree.nodes[position], plant, end));
        Interval::new(lower, upper)
    }

    /// Solves one balance for each of its three variables in turn.
    fn tighten_by_balance(&mut self, subtree: &Subtree<'_>, position: usize, plant: usize) {
        let (data, parent) = (&subtree.problem.case.plants[plant], subtree.parents[position]);
        let inflow = self.inflow(subtree, position, plant);
        let mut before =
            parent.map_or(Interval::point(subtree.start.levels[plant]), |parent| self.level[parent][plant]);
        let (release, level) = (&mut self.release[position][plant], &mut self.level[position][plant]);

        let keeps_water = data.spills_only_when_full();
        let lowest = if keeps_water { before.lower + inflow.lower - release.upper } else { f64::NEG_INFINITY };
        level.narrow(lowest, before.upper + inflow.upper - release.lower);

        // What is not released is kept or spilled. Without a spill, that is at most the level.
        let most_unreleased = if keeps_water && level.upper < data.max { level.upper } else { f64::INFINITY };
        release.narrow(before.lower + inflow.lower - most_unreleased, before.upper + inflow.upper - level.lower);
        before.narrow(level.lower + release.lower - inflow.upper, most_unreleased + release.upper - inflow.lower);
        if let Some(parent) = parent {
            self.level[parent][plant] = before;
        }
    }

    /// With room wherever only the water at hand sets a limit. A range that binds would take a part
    /// of the water's price away from the balances.
    pub fn widened(mut self, subtree: &Subtree<'_>) -> Self {
        let problem = subtree.problem;
        for (position, &node) in subtree.nodes.iter().enumerate() {
            for (plant, useful) in problem.useful_releases(node).enumerate() {
                let room = WIDENING * problem.scales.water[plant];
                let (release, level) = (&mut self.release[position][plant], &mut self.level[position][plant]);
                *release = Interval::new(0.0, useful.min(release.upper + room));
                level.lower = problem.least_level(node, plant).max(level.lower - room);
                level.upper = problem.case.plants[plant].max.min(level.upper + room);
            }
        }
        self
    }

    /// The range of one plant's energy. It grows with every useful release and is linear in the
    /// level, so its extremes are at corners.
    pub fn energy(&self, subtree: &Subtree<'_>, position: usize, plant: usize) -> Interval {
        let (data, hours) = (&subtree.problem.case.plants[plant], subtree.problem.hours(subtree.nodes[position]));
        let (release, level) = (self.turbined(subtree, position, plant), self.level[position][plant]);
        let corners = |release| [level.lower, level.upper].map(|level| data.energy(hours, release, level));
        Interval::new(
            corners(release.lower).into_iter().fold(f64::INFINITY, f64::min),
            corners(release.upper).into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }

    /// From all plants together.
    pub fn most_energy(&self, subtree: &Subtree<'_>, position: usize) -> f64 {
        (0..self.release[position].len()).map(|plant| self.energy(subtree, position, plant).upper).sum()
    }
}
