//! The optimum of a leaf, where each scenario's mode is fixed, as one conic program:
//!
//! ```text
//! maximise cᵀx   subject to   x ∈ X with the leaf's integers,   x = xᵢ,   xᵢ in the set of scenario i, for i ∈ W.
//! ```
//!
//! This is not in Lodi et al. (2016), whose cuts at the master's optimum approach a curved set only slowly. The multiplier
//! γᵢ of x = xᵢ is the normal of a half-space that touches set i at the leaf's optimum. So one round of those cuts brings
//! the master down to that optimum, as in outer approximation (Duran and Grossmann 1986).
//!
//! The *working set* W starts with the scenarios that were binding in earlier leaves, and takes in those whose sets do
//! not hold its optimum. It needs the sets' constraints, so it serves only ready-made ones.

use super::modes::Mode;
use super::sets::{Region, Verdict, largest};
use super::subproblems::{Subproblems, Violation};
use crate::Error;
use crate::tree::Node;
use rayon::prelude::*;
use solvers::{Combination, ConicOutcome, ConicProgram, ConicSolution};
use std::collections::HashSet;

/// So many scenarios join the working set at once, or as many as it has if that is more.
const LEAST_JOINING: usize = 4;
/// Scenarios that are projected on together. The batches do not depend on the threads, so neither does the result.
const BATCH: usize = 8;
/// So many binding scenarios are remembered for the next leaf.
const MOST_REMEMBERED: usize = 24;
/// A scenario is binding if its multiplier is at least this share of the largest. The solver leaves none at exactly 0.
const LEAST_MULTIPLIER: f64 = 1e-5;

/// What the leaves so far have shown.
#[derive(Default)]
pub(super) struct Leaves {
    /// By the values of their integers.
    solved: HashSet<Vec<i64>>,
    /// The latest first.
    binding: Vec<usize>,
}

#[derive(Default)]
pub(super) struct LeafOptimum {
    /// The half-space of each binding scenario.
    pub supports: Vec<Violation>,
    /// The optimum, if all sets hold it.
    pub plan: Option<Vec<f64>>,
}

/// A scenario of the working set, and where its constraints begin in the program.
struct Member<'a> {
    scenario: usize,
    mode: Mode,
    region: &'a Region,
    first_variable: usize,
    first_row: usize,
    first_cone: usize,
}

impl Leaves {
    /// `None` unless all constraints are known, and some are curved. Cuts meet a polyhedron exactly.
    pub fn if_of_use(subproblems: &Subproblems<'_>) -> Option<Self> {
        let sets = subproblems.scenarios.iter().flat_map(|it| [Mode::Normal, Mode::Recovery].map(|mode| it.set(mode)));
        let regions: Vec<&Region> = sets.flatten().map(|set| set.region()).collect::<Option<_>>()?;
        regions.iter().any(|region| !region.program.cones.is_empty()).then(Self::default)
    }

    /// Solves the leaf that a node's point lies in. Gives nothing for one that was solved before or has no optimum, which
    /// is left to the projections.
    pub fn solve(&mut self, subproblems: &Subproblems<'_>, node: &Node<'_>) -> Result<LeafOptimum, Error> {
        let (mut program, mut integers) = (ConicProgram::from(node.program.clone()), Vec::new());
        for (variable, &value) in program.linear.variables.iter_mut().zip(node.point).filter(|(it, _)| it.integer) {
            (variable.lower, variable.upper) = (value, value);
            integers.push(value as i64);
        }
        if !self.solved.insert(integers) {
            return Ok(LeafOptimum::default());
        }

        let (mut members, mut joining) = (Vec::new(), self.binding.clone());
        let mut others: Vec<usize> = (0..subproblems.scenarios.len()).filter(|i| !joining.contains(i)).collect();
        loop {
            // 1. The optimum over the working set.
            members.extend(joining.iter().filter_map(|&i| Member::join(subproblems, i, node.point, &mut program)));
            let ConicOutcome::Optimal(solution) = node.limits.deadline.maximise(&program)? else {
                return Ok(LeafOptimum::default());
            };
            let point = &solution.values[..node.point.len()];

            // 2. If it is too low, its cuts close the leaf. Otherwise the other sets must hold it too.
            let is_closed = node.program.objective(point) <= node.cutoff;
            if !is_closed {
                joining = take_violated(subproblems, &mut others, point, LEAST_JOINING.max(members.len()), node)?;
            }
            if is_closed || joining.is_empty() || node.limits.expired() {
                let mut inside: Vec<usize> = members.iter().map(|member| member.scenario).collect();
                let is_plan = !is_closed
                    && joining.is_empty()
                    && take_violated(subproblems, &mut inside, point, 1, node)?.is_empty();
                let supports = self.supports(&members, &solution);
                return Ok(LeafOptimum { supports, plan: is_plan.then(|| point.to_vec()) });
            }
        }
    }

    /// The half-spaces of the binding scenarios, which are remembered.
    fn supports(&mut self, members: &[Member<'_>], solution: &ConicSolution) -> Vec<Violation> {
        let weight = |member: &Member<'_>| largest(member.normal(solution));
        let least = LEAST_MULTIPLIER * members.iter().map(weight).fold(0.0, f64::max);
        let binding: Vec<&Member<'_>> = members.iter().filter(|member| weight(member) > least).collect();
        self.binding.retain(|&earlier| binding.iter().all(|member| member.scenario != earlier));
        self.binding.truncate(MOST_REMEMBERED.saturating_sub(binding.len()));
        self.binding.splice(..0, binding.iter().map(|member| member.scenario));
        binding.into_iter().map(|member| member.support(solution)).collect()
    }
}

/// Takes scenarios out of the list that do not hold the point, until there are `enough`. Once the time is up, none counts
/// as holding it.
fn take_violated(
    subproblems: &Subproblems<'_>,
    scenarios: &mut Vec<usize>,
    point: &[f64],
    enough: usize,
    node: &Node<'_>,
) -> Result<Vec<usize>, Error> {
    let is_violated = |&i: &usize| {
        let mode = subproblems.master.mode(i, point);
        Ok((node.limits.expired() || subproblems.separate(i, mode, point)? != Verdict::Inside).then_some(i))
    };
    let (mut violated, mut asked) = (Vec::new(), 0);
    for batch in scenarios.chunks(BATCH) {
        let found: Result<Vec<usize>, Error> =
            batch.par_iter().map(is_violated).filter_map(Result::transpose).collect();
        violated.extend(found?);
        asked += batch.len();
        if violated.len() >= enough {
            break;
        }
    }
    // Those that were not asked come first the next time.
    scenarios.rotate_left(asked);
    scenarios.retain(|i| !violated.contains(i));
    Ok(violated)
}

impl<'a> Member<'a> {
    /// Adds a scenario's constraints to the program, unless its mode at the point has none.
    fn join(subproblems: &Subproblems<'a>, scenario: usize, point: &[f64], program: &mut ConicProgram) -> Option<Self> {
        let mode = subproblems.master.mode(scenario, point);
        let region = subproblems.scenarios[scenario].set(mode)?.region()?;
        let (first_variable, first_row) = (program.linear.variables.len(), program.linear.rows.len());
        let member = Self { scenario, mode, region, first_variable, first_row, first_cone: program.cones.len() };
        region.add_to(program);
        Some(member)
    }

    /// γᵢ.
    fn normal<'s>(&self, solution: &'s ConicSolution) -> &'s [f64] {
        &solution.prices[self.first_row + self.region.program.linear.rows.len()..][..self.region.variables.len()]
    }

    /// The half-space in the direction γᵢ, from the multipliers of the set's own constraints.
    fn support(&self, solution: &ConicSolution) -> Violation {
        let ConicProgram { linear, cones, .. } = &self.region.program;
        let mut tangents = solution.tangents[self.first_cone..][..cones.len()].to_vec();
        tangents.iter_mut().flat_map(|tangent| &mut tangent.terms).for_each(|(j, _)| *j -= self.first_variable);
        let sum = Combination::new(linear, &solution.prices[self.first_row..], &tangents);
        let verdict = self.region.cut_along(self.normal(solution), &sum, &solution.values[self.first_variable..]);
        Violation { scenario: self.scenario, mode: self.mode, verdict }
    }
}
