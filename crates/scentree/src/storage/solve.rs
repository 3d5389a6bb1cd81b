//! The entry points. Each method finds only the levels: the flows, the water values and the bound follow from those.

use super::conditions::{Conditions, Site};
use super::descent::descend;
use super::duality::dual_bound;
use super::margins::Margins;
use super::plan::StoragePlan;
use super::plant::Storage;
use super::problem::{CONDITIONED, PLAIN, Problem};
use super::recursion::optimal_levels;
use super::watch::Watch;
use crate::error::Error;
use crate::tree::Tree;

impl Storage {
    /// Checks that there is a plan, without finding it.
    ///
    /// # Errors
    /// If a parameter is out of range, there is not one finite price for each node, or the final
    /// level is [`Error::Unreachable`].
    pub fn check(&self, tree: &Tree, prices: &[f64]) -> Result<(), Error> {
        self.under(&Conditions::NONE).check(tree, prices)
    }

    /// The optimal plan, by an exact recursion on piecewise-linear value functions.
    ///
    /// # Errors
    /// As [`Self::check`].
    pub fn solve(&self, tree: &Tree, prices: &[f64]) -> Result<StoragePlan, Error> {
        self.under(&Conditions::NONE).solve(tree, prices)
    }

    /// The optimal plan, by the subtree descent of Nowak (1996). It starts from the feasible levels
    /// nearest to `start`, such as those of the last plan if only the prices have changed.
    ///
    /// # Errors
    /// As [`Self::check`], and if `start` has not one finite level for each node.
    pub fn solve_by_descent(&self, tree: &Tree, prices: &[f64], start: Option<&[f64]>) -> Result<StoragePlan, Error> {
        self.under(&Conditions::NONE).solve_by_descent(tree, prices, start)
    }

    /// The best plan with the feasible levels nearest to these. Its bound tells how good it is.
    ///
    /// # Errors
    /// As [`Self::check`], and if there is not one finite level for each node.
    pub fn follow(&self, tree: &Tree, prices: &[f64], levels: &[f64]) -> Result<StoragePlan, Error> {
        self.under(&Conditions::NONE).follow(tree, prices, levels)
    }
}

/// How the levels are found.
enum Method<'a> {
    Recursion { stop: &'a dyn Fn() -> bool },
    Descent { start: Option<&'a [f64]>, stop: &'a dyn Fn() -> bool },
    Follow(&'a [f64]),
}

impl Site<'_> {
    /// As [`Storage::check`].
    ///
    /// # Errors
    /// Also if a series has not one entry for each node, and [`Error::NoLevel`] if the limits cannot be kept.
    pub fn check(&self, tree: &Tree, prices: &[f64]) -> Result<(), Error> {
        match self.conditions.is_empty() {
            true => Problem::<PLAIN>::new(*self, tree, prices).map(drop),
            false => Problem::<CONDITIONED>::new(*self, tree, prices).map(drop),
        }
    }

    /// As [`Storage::solve`].
    ///
    /// # Errors
    /// As [`Self::check`].
    pub fn solve(&self, tree: &Tree, prices: &[f64]) -> Result<StoragePlan, Error> {
        self.solve_until(tree, prices, &|| false)
    }

    /// As [`Storage::solve_by_descent`].
    ///
    /// # Errors
    /// As that, and as [`Self::check`].
    pub fn solve_by_descent(&self, tree: &Tree, prices: &[f64], start: Option<&[f64]>) -> Result<StoragePlan, Error> {
        self.solve_by_descent_until(tree, prices, start, &|| false)
    }

    /// As [`Self::solve`], asking `stop` now and then. Once that says so, the plan does as little as it may, and its
    /// bound tells what is lost.
    ///
    /// # Errors
    /// As [`Self::check`].
    pub fn solve_until(&self, tree: &Tree, prices: &[f64], stop: &dyn Fn() -> bool) -> Result<StoragePlan, Error> {
        self.plan(tree, prices, Method::Recursion { stop })
    }

    /// As [`Self::solve_by_descent`], asking `stop` now and then. Once that says so, the plan is the one reached by then.
    ///
    /// # Errors
    /// As [`Self::solve_by_descent`].
    pub fn solve_by_descent_until(
        &self,
        tree: &Tree,
        prices: &[f64],
        start: Option<&[f64]>,
        stop: &dyn Fn() -> bool,
    ) -> Result<StoragePlan, Error> {
        self.plan(tree, prices, Method::Descent { start, stop })
    }

    /// As [`Storage::follow`].
    ///
    /// # Errors
    /// As that, and as [`Self::check`].
    pub fn follow(&self, tree: &Tree, prices: &[f64], levels: &[f64]) -> Result<StoragePlan, Error> {
        self.plan(tree, prices, Method::Follow(levels))
    }

    fn plan(&self, tree: &Tree, prices: &[f64], method: Method<'_>) -> Result<StoragePlan, Error> {
        match self.conditions.is_empty() {
            true => plan_by(&Problem::<PLAIN>::new(*self, tree, prices)?, method),
            false => plan_by(&Problem::<CONDITIONED>::new(*self, tree, prices)?, method),
        }
    }
}

fn plan_by<const N: usize>(problem: &Problem<'_, N>, method: Method<'_>) -> Result<StoragePlan, Error> {
    let levels = match method {
        Method::Recursion { stop } => {
            optimal_levels(problem, Watch::new(stop)).map_or_else(|| problem.feasible_levels(None), Ok)?
        }
        Method::Descent { start, stop } => descend(problem, problem.feasible_levels(start)?, Watch::new(stop)),
        Method::Follow(levels) => problem.feasible_levels(Some(levels))?,
    };
    Ok(complete_plan(problem, levels))
}

/// The best plan that has these feasible levels.
fn complete_plan<const N: usize>(problem: &Problem<'_, N>, level: Vec<f64>) -> StoragePlan {
    // 1. The flows at each node, and the objective (49) with its sign turned. Starting from 0 avoids a −0.
    let probabilities = problem.tree.probabilities();
    let mut generate = Vec::with_capacity(level.len());
    let mut pump = Vec::with_capacity(level.len());
    let (mut spill, mut objective) = (Vec::new(), 0.0);
    for (node, probability) in probabilities.iter().enumerate() {
        let flows = problem.flows(node, problem.rise(&level, node));
        objective += probability * problem.prices[node] * (flows.generate - flows.pump);
        generate.push(flows.generate);
        pump.push(flows.pump);
        spill.extend((N == CONDITIONED).then_some(flows.spill));
    }
    if let Some(value) = problem.final_value() {
        objective += problem.tree.leaves().map(|leaf| probabilities[leaf] * value * level[leaf]).sum::<f64>();
    }

    // 2. The dual side. Only rounding could put the bound below the objective.
    let margins = Margins::new(problem, &level);
    let water_value = (0..level.len()).map(|node| margins.water_value(node)).collect();
    let bound = dual_bound(problem, &margins, &probabilities).max(objective);
    StoragePlan { objective, bound, generate, pump, spill, level, water_value }
}
