//! Model (5) of Lodi et al. (2016) on a subtree, as a second-order cone program.
//!
//! ```text
//! maximise    ψ
//! subject to  ψ ≤ earned before + Σ of r along the path        for each scenario       (6)
//!             the constraints of each node                                             (5b)–(5g)
//! ```
//!
//! Scenarios share the variables of the nodes that they share, which is (7c). The program is exact
//! where the model is convex, and otherwise an [`Approximation`] from outside or from inside. Other
//! [goals](Goal) maximise the mean instead of the worst, or minus the violation instead of the revenue.

use super::constraints::{Balance, Centre, Constraints, NodeVariables};
use super::interval::Interval;
use super::market::{Breakpoint, StepRange};
use super::problem::ByNode;
use super::ranges::Ranges;
use super::scaled::ScaledProgram;
use super::subtree::Subtree;
use crate::ModelError;
use cutgen::Countdown;
use solvers::{Affine, ConicOutcome, ConicProgram, ConicSolution, VariableId};

/// A scaled violation up to this is the solver's inaccuracy.
pub(super) const VIOLATION_TOLERANCE: f64 = 1e-6;

/// What stands for the price steps and the variable heads.
#[derive(Clone, Copy)]
pub(super) enum Approximation<'a> {
    /// A relaxation: it holds every plan within the ranges, and so gives a bound.
    Outer(&'a Ranges),
    /// A restriction: it holds only true plans, and among them these releases if they are one.
    /// Each node stays in its price step, and makes a share `margin` more than the required energy.
    Inner { release: &'a ByNode, margin: f64 },
}

/// What is optimised: the worst or the mean of one number for each scenario.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    WorstProfit,
    MeanProfit {
        /// What every scenario must still earn.
        at_least: f64,
    },
    /// The amount by which limits are broken, in the elastic form.
    WorstViolation,
    MeanViolation,
    /// The same for the energy alone, with all levels kept.
    MeanShortfall,
}

pub(super) enum Answer {
    Solved(Box<Solution>),
    /// With a certificate that has been checked.
    Infeasible,
    /// The solver reached neither, or the time ran out.
    Unknown,
}

/// The optimum of a subproblem, in the case's units and by position.
pub(super) struct Solution {
    /// On the worst profit, if that was the goal. In the elastic form it is negative only if a violation cannot be avoided.
    /// It comes from the multipliers, and holds however inexact they are.
    pub bound: f64,
    pub release: ByNode,
    pub level: ByNode,
    /// What the program takes each plant to make; 0 where the head is constant.
    pub energy: ByNode,
    /// What it takes to be sold and earned, if the goal was a profit.
    pub sales: Vec<Breakpoint>,
    /// The multiplier of (6) for each scenario: its share in holding down the worst.
    pub multipliers: Vec<f64>,
    /// Of each scenario, if the goal was a violation.
    pub violations: Vec<f64>,
    /// What the worst profit gains from a unit more of each plant's water, and of energy.
    pub water_value: ByNode,
    pub energy_value: Vec<f64>,
}

pub(super) struct Subproblem<'a> {
    subtree: &'a Subtree<'a>,
    goal: Goal,
    program: ScaledProgram,
    /// By position and plant.
    release: ByNode<VariableId>,
    /// By position.
    nodes: Vec<NodeVariables>,
    /// The row (6) of each scenario.
    scenario_rows: Vec<usize>,
}

impl Goal {
    fn is_elastic(self) -> bool {
        matches!(self, Self::WorstViolation | Self::MeanViolation | Self::MeanShortfall)
    }

    fn is_mean(self) -> bool {
        matches!(self, Self::MeanProfit { .. } | Self::MeanViolation | Self::MeanShortfall)
    }

    /// The unit of the objective.
    fn scale(self, subtree: &Subtree<'_>) -> f64 {
        if self.is_elastic() { 1.0 } else { subtree.problem.scales.money }
    }

    /// The range of ψ.
    fn range_of_worst(self, subtree: &Subtree<'_>) -> Interval {
        let scales = &subtree.problem.scales;
        match self {
            Self::WorstProfit => {
                let bounds = subtree.ends.iter().map(|&end| scales.most_profit[subtree.nodes[end]]);
                Interval::new(scales.profit.lower, bounds.fold(scales.profit.upper, f64::min))
            }
            Self::MeanProfit { at_least } => Interval::point(at_least.max(scales.profit.lower)),
            Self::WorstViolation | Self::MeanViolation | Self::MeanShortfall => Interval::at_most(0.0),
        }
    }
}

impl Answer {
    pub fn solved(self) -> Option<Solution> {
        match self {
            Self::Solved(solution) => Some(*solution),
            Self::Infeasible | Self::Unknown => None,
        }
    }
}

impl<'a> Subproblem<'a> {
    pub fn new(subtree: &'a Subtree<'a>, approximation: Approximation<'_>, goal: Goal) -> Self {
        match approximation {
            Approximation::Outer(ranges) => Self::within(subtree, ranges, None, goal),
            Approximation::Inner { release, margin } => {
                let states = subtree.replay(release);
                let steps = states.iter().map(|state| StepRange::only(state.sale.step)).collect();
                let ranges = Ranges { steps, ..Ranges::new(subtree).widened(subtree) };
                Self::within(subtree, &ranges, Some(Centre { release, states, margin }), goal)
            }
        }
    }

    fn within(subtree: &'a Subtree<'a>, ranges: &Ranges, centre: Option<Centre<'_>>, goal: Goal) -> Self {
        let mut program = ScaledProgram::default();
        let worst = program.variable(goal.range_of_worst(subtree), goal.scale(subtree));
        let add_releases = |ranges: &Vec<Interval>| {
            let plants = ranges.iter().zip(&subtree.problem.scales.water);
            plants.map(|(&range, &scale)| program.variable(range, scale)).collect()
        };
        let release: ByNode<VariableId> = ranges.release.iter().map(add_releases).collect();

        let (is_elastic, keeps_balances) = (goal.is_elastic(), matches!(goal, Goal::MeanShortfall));
        let constraints = Constraints { subtree, ranges, release: &release, centre, is_elastic, keeps_balances };
        let mut nodes: Vec<NodeVariables> = Vec::with_capacity(subtree.nodes.len());
        for (position, parent) in subtree.parents.iter().enumerate() {
            nodes.push(constraints.add_node(&mut program, position, parent.map(|parent| &nodes[parent])));
        }

        let mut subproblem = Self { subtree, goal, program, release, nodes, scenario_rows: Vec::new() };
        subproblem.add_goal(worst);
        subproblem
    }

    /// Adds the rows (6) and the objective.
    fn add_goal(&mut self, worst: VariableId) {
        let (subtree, scale) = (self.subtree, self.goal.scale(self.subtree));
        let (sign, before) = if self.goal.is_elastic() { (-1.0, 0.0) } else { (1.0, subtree.start.earned) };
        let weight = |end: usize| subtree.problem.weight(subtree.nodes[end]);
        let total_weight: f64 = subtree.ends.iter().map(|&end| weight(end)).sum();
        for &end in &subtree.ends {
            let scores = || subtree.path(end).map(|position| self.nodes[position].score);
            if self.goal.is_mean() {
                for score in scores() {
                    self.program.add_to_objective(sign * weight(end) / total_weight, score, scale);
                }
            }
            let excess = scores().map(|score| -sign * score).sum::<Affine>() + worst;
            self.scenario_rows.push(self.program.constrain(&excess, Interval::at_most(before), scale));
        }
        if !self.goal.is_mean() {
            self.program.add_to_objective(1.0, worst, scale);
        }
    }

    /// The program in the solver's units. Its first variable is ψ, and the releases follow by
    /// position and plant.
    pub fn into_conic(self) -> ConicProgram {
        self.program.conic
    }

    pub fn solve(&self, deadline: Countdown<'_>) -> Result<Answer, ModelError> {
        Ok(match deadline.maximise(&self.program.conic).map_err(cutgen::Error::from)? {
            ConicOutcome::Optimal(optimum) => Answer::Solved(Box::new(self.solution(&optimum))),
            ConicOutcome::Infeasible => Answer::Infeasible,
            _ => Answer::Unknown,
        })
    }

    fn solution(&self, optimum: &ConicSolution) -> Solution {
        let money = self.subtree.problem.scales.money;
        let value = |variable: VariableId| self.program.value(&optimum.values, variable);
        let levels = |node: &NodeVariables| node.balances.iter().map(|balance| value(balance.level)).collect();
        let energies = |node: &NodeVariables| node.energy.iter().map(|energy| energy.map_or(0.0, value)).collect();
        let sale = |node: &NodeVariables| Breakpoint { energy: value(node.sold), revenue: value(node.score) };
        let violation = |&end: &usize| self.subtree.path(end).map(|position| value(self.nodes[position].score)).sum();
        let water_value = |balance: &Balance| optimum.prices[balance.row] * money / balance.scale;
        Solution {
            bound: self.bound(optimum),
            release: self.release.iter().map(|release| release.iter().copied().map(value).collect()).collect(),
            level: self.nodes.iter().map(levels).collect(),
            energy: self.nodes.iter().map(energies).collect(),
            sales: self.nodes.iter().map(sale).collect(),
            multipliers: self.scenario_rows.iter().map(|&row| optimum.prices[row]).collect(),
            violations: if self.goal.is_elastic() {
                self.subtree.ends.iter().map(violation).collect()
            } else {
                Vec::new()
            },
            water_value: self.nodes.iter().map(|node| node.balances.iter().map(water_value).collect()).collect(),
            energy_value: self
                .nodes
                .iter()
                .map(|node| money * self.program.charge(optimum, node.supply, node.sold))
                .collect(),
        }
    }

    fn bound(&self, optimum: &ConicSolution) -> f64 {
        if !self.goal.is_elastic() {
            return self.subtree.problem.scales.money * self.program.conic.bound(optimum);
        }
        // Only ψ and the violations have an open end. With those at 0, a negative bound is a proof that there is no plan.
        let mut strict = self.program.conic.clone();
        for variable in strict.linear.variables.iter_mut().filter(|it| (it.upper - it.lower).is_infinite()) {
            (variable.lower, variable.upper) = (0.0, 0.0);
        }
        strict.bound(optimum)
    }
}
