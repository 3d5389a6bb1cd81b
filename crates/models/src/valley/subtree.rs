//! Some scenarios of the tree from some node on, and what given releases come to in them.
//!
//! [`Subtree::replay`] is the true model, (5) of Lodi et al. (2016) with the releases given. Every
//! profit that is reported comes from it:
//!
//! ```text
//! level   = min(level before + inflow − release, max)          (5b), (5d)
//! inflow  = its own + all that leaves the plants upstream
//! energy  = Σ over the plants of g(level, release)             (5e), (5g)
//! revenue = that of the best sale of at most this energy       (5a), (5f)
//! ```

use super::market::Sale;
use super::outcome::Breach;
use super::problem::{ByNode, Problem};
use std::collections::{BTreeMap, BTreeSet};

/// A level counts as kept up to this share of the water that passes, which is only rounding.
pub(super) const LEVEL_TOLERANCE: f64 = 1e-10;
/// Energy, and the water that a level needs from upstream, come from a solver, whose last digits no repair can put right.
const SOLVER_TOLERANCE: f64 = 1e-7;

/// How things stand after a node.
#[derive(Debug, Clone)]
pub(super) struct State {
    pub levels: Vec<f64>,
    /// The revenue since the root.
    pub earned: f64,
    /// At this node: the energy that the plants make, and what is sold of it.
    pub made: f64,
    pub sale: Sale,
    /// The first since the root.
    pub breach: Option<Breach>,
}

/// Within a subtree, a node is known by its *position* in `nodes`. Releases for it are by position too.
pub(super) struct Subtree<'a> {
    pub problem: &'a Problem,
    /// In ascending order, so parents come first.
    pub nodes: Vec<usize>,
    /// The position of each one's parent.
    pub parents: Vec<Option<usize>>,
    /// The positions at which its scenarios end.
    pub ends: Vec<usize>,
    /// The state before the first node.
    pub start: State,
}

impl State {
    /// −∞ after a breach.
    pub fn profit(&self) -> f64 {
        if self.breach.is_some() { f64::NEG_INFINITY } else { self.earned }
    }
}

impl<'a> Subtree<'a> {
    /// The paths from the root to these nodes.
    pub fn new(problem: &'a Problem, ends: &[usize]) -> Self {
        let levels = problem.case.plants.iter().map(|plant| plant.initial).collect();
        Self::below(problem, 0, State { levels, earned: 0.0, made: 0.0, sale: Sale::default(), breach: None }, ends)
    }

    /// All scenarios, so that a position is the node itself.
    pub fn whole(problem: &'a Problem) -> Self {
        Self::new(problem, &problem.leaves)
    }

    /// The paths from `first` to these nodes below it.
    pub fn below(problem: &'a Problem, first: usize, start: State, ends: &[usize]) -> Self {
        let mut nodes = BTreeSet::from([first]);
        for &end in ends {
            let mut next = Some(end);
            while let Some(node) = next
                && nodes.insert(node)
            {
                next = problem.tree.parent(node);
            }
        }
        let nodes: Vec<usize> = nodes.into_iter().collect();
        let position = |node: usize| nodes.binary_search(&node).ok();
        let parents = nodes.iter().map(|&node| problem.tree.parent(node).and_then(position)).collect();
        let ends = ends.iter().filter_map(|&end| position(end)).collect();
        Self { problem, nodes, parents, ends, start }
    }

    /// These scenarios after the tree's first branching, one subtree for each branch. Once the
    /// releases on the trunk are fixed, as they are by `release`, the branches are independent.
    pub fn branches(problem: &'a Problem, release: &ByNode, leaves: &[usize]) -> Vec<Self> {
        let tree = &problem.tree;
        let mut fork = 0;
        while tree.children(fork).len() == 1 {
            fork = tree.children(fork).next().unwrap_or(fork);
        }
        let trunk = Self::new(problem, &[fork]);
        let after_trunk = trunk.replay(&trunk.gather(release)).swap_remove(trunk.ends[0]);

        let mut leaves_by_branch = BTreeMap::<usize, Vec<usize>>::new();
        for &leaf in leaves.iter().filter(|&&leaf| leaf != fork) {
            leaves_by_branch.entry(tree.path(leaf)[trunk.nodes.len()]).or_default().push(leaf);
        }
        let branch = |(first, leaves): (usize, Vec<usize>)| Self::below(problem, first, after_trunk.clone(), &leaves);
        leaves_by_branch.into_iter().map(branch).collect()
    }

    /// All scenarios from a node on.
    pub fn from_node(problem: &'a Problem, node: usize, before: State) -> Self {
        let mut leaves = vec![node];
        for _ in problem.tree.stage(node) + 1..problem.case.hours.len() {
            leaves = leaves.iter().flat_map(|&parent| problem.tree.children(parent)).collect();
        }
        Self::below(problem, node, before, &leaves)
    }

    /// The nodes at which its scenarios end.
    pub fn leaves(&self) -> Vec<usize> {
        self.ends.iter().map(|&end| self.nodes[end]).collect()
    }

    /// A position and those above it.
    pub fn path(&self, position: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(position), |&position| self.parents[position])
    }

    /// Picks the releases of this subtree out of those of the whole tree.
    pub fn gather(&self, whole: &ByNode) -> ByNode {
        self.nodes.iter().map(|&node| whole[node].clone()).collect()
    }

    /// Writes the releases of this subtree into those of the whole tree.
    pub fn scatter(&self, release: &ByNode, whole: &mut ByNode) {
        self.nodes.iter().zip(release).for_each(|(&node, release)| whole[node].clone_from(release));
    }

    /// For each position, the least level of a plant from which no later one need be too low, given its `inflow` there:
    ///
    /// ```text
    /// reserve = max(least level, max over the children of (their reserve − their inflow))
    /// ```
    pub fn reserves(&self, plant: usize, inflow: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut reserves: Vec<f64> = self.nodes.iter().map(|&node| self.problem.least_level(node, plant)).collect();
        for (position, parent) in self.parents.iter().enumerate().rev() {
            if let &Some(parent) = parent {
                reserves[parent] = reserves[parent].max(reserves[position] - inflow(position));
            }
        }
        reserves
    }

    /// Cuts releases to the water that can be spared and is of use, from the top of the river down.
    pub fn repair(&self, release: &mut ByNode) {
        let problem = self.problem;
        let mut inflows: ByNode = self.nodes.iter().map(|&node| problem.case.nodes[node].inflow.clone()).collect();
        for &plant in &problem.river.order {
            let reserves = self.reserves(plant, |position| inflows[position][plant]);
            let mut levels: Vec<f64> = Vec::with_capacity(self.nodes.len());
            for (position, &node) in self.nodes.iter().enumerate() {
                let before = self.parents[position].map_or(self.start.levels[plant], |parent| levels[parent]);
                let (water, release) = (before + inflows[position][plant], &mut release[position][plant]);
                *release = release.min(water - reserves[position]).min(problem.useful_release(node, plant)).max(0.0);
                levels.push((water - *release).min(problem.case.plants[plant].max));
                if let Some(downstream) = problem.river.downstream[plant] {
                    inflows[position][downstream] += water - levels[position];
                }
            }
        }
    }

    /// The state after each node, in the true model.
    pub fn replay(&self, release: &ByNode) -> Vec<State> {
        let mut states: Vec<State> = Vec::with_capacity(self.nodes.len());
        for (position, &node) in self.nodes.iter().enumerate() {
            let before = self.parents[position].map_or(&self.start, |parent| &states[parent]);
            states.push(self.state_after(before.clone(), node, &release[position]));
        }
        states
    }

    /// The state after one node.
    pub fn state_after(&self, mut state: State, node: usize, release: &[f64]) -> State {
        let problem = self.problem;
        let mut energy = 0.0;
        let mut from_upstream = vec![0.0; if problem.river.has_links() { release.len() } else { 0 }];
        for &index in &problem.river.order {
            let plant = &problem.case.plants[index];
            let inflow = problem.inflow(node, index) + from_upstream.get(index).unwrap_or(&0.0);
            let level = (state.levels[index] + inflow - release[index]).min(plant.max);
            let passing = state.levels[index].abs() + plant.initial.abs() + inflow.abs();
            let tolerance = if problem.river.is_fed(index) { SOLVER_TOLERANCE } else { LEVEL_TOLERANCE };
            if level < problem.least_level(node, index) - tolerance * passing {
                state.breach.get_or_insert(Breach { node, plant: Some(index) });
            }
            if let Some(downstream) = problem.river.downstream[index] {
                from_upstream[downstream] += state.levels[index] + inflow - level;
            }
            state.levels[index] = level;
            energy += plant.energy(problem.hours(node), problem.turbined(node, index, release[index]), level);
        }
        let market = &problem.markets[node];
        if energy < market.least() - SOLVER_TOLERANCE * problem.required_energy(node) {
            state.breach.get_or_insert(Breach { node, plant: None });
        }
        (state.made, state.sale) = (energy, market.sell(energy));
        state.earned += state.sale.revenue;
        state
    }

    /// The least profit of its scenarios; −∞ if one breaks a limit.
    pub fn worst_profit(&self, release: &ByNode) -> f64 {
        let states = self.replay(release);
        self.ends.iter().map(|&end| states[end].profit()).fold(f64::INFINITY, f64::min)
    }
}
