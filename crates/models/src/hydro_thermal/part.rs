//! The part of a plan that one program may change: a window of nodes, and in it some units.

use super::ramps::ROUNDING;
use super::{Commitment, HydroThermal, Tree};
use std::collections::VecDeque;

/// An output counts as near the margin if it is so at a node within this many periods, since ramps tie them together.
const RAMP_REACH: usize = 2;

/// What a program may change of one unit at one node.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freedom {
    Nothing,
    Output,
    Commitment,
}

#[derive(Clone)]
pub(super) struct Part {
    /// In ascending order. The storage plants are free at these nodes.
    pub window: Vec<usize>,
    /// By unit and place in the window.
    pub freedom: Vec<Vec<Freedom>>,
}

/// Up to `size` nodes from `top` down, stage by stage, and the children that are left out.
pub(super) fn subtree(tree: &Tree, top: usize, size: usize) -> (Vec<usize>, Vec<usize>) {
    let (mut nodes, mut frontier) = (Vec::new(), VecDeque::from([top]));
    while let Some(node) = frontier.pop_front() {
        nodes.push(node);
        frontier.extend(tree.children(node));
        if nodes.len() >= size {
            break;
        }
    }
    nodes.sort_unstable();
    (nodes, frontier.into())
}

/// The nodes with those up to so many periods before and after them, in ascending order.
pub(super) fn widened(tree: &Tree, nodes: &[usize], before: usize, after: usize) -> Vec<usize> {
    let mut is_in = vec![false; tree.node_count()];
    nodes.iter().for_each(|&node| is_in[node] = true);
    let mut frontier = nodes.to_vec();
    for _ in 0..after.min(tree.stage_count()) {
        frontier = frontier.iter().flat_map(|&node| tree.children(node)).filter(|&child| !is_in[child]).collect();
        frontier.iter().for_each(|&node| is_in[node] = true);
    }
    for &node in nodes {
        std::iter::successors(tree.parent(node), |&at| tree.parent(at)).take(before).for_each(|at| is_in[at] = true);
    }
    (0..is_in.len()).filter(|&node| is_in[node]).collect()
}

impl Part {
    /// Every unit is free at these nodes.
    pub fn all_units(case: &HydroThermal, window: Vec<usize>) -> Self {
        Self { freedom: vec![vec![Freedom::Commitment; window.len()]; case.units.len()], window }
    }

    /// The outputs of the running units are free, or `most` of them that are nearest to the margin at the plan's prices.
    pub fn outputs(case: &HydroThermal, plan: &Commitment, window: Vec<usize>, most: usize) -> Self {
        let mut running: Vec<(f64, usize, usize)> = Vec::new();
        for unit in 0..case.units.len() {
            let distances = distances_to_margin(case, plan, unit, &window).into_iter().enumerate();
            running.extend(
                distances.filter(|&(at, _)| plan.on[unit][window[at]]).map(|(at, distance)| (distance, unit, at)),
            );
        }
        if running.len() > most {
            running.select_nth_unstable_by(most, |a, b| a.0.total_cmp(&b.0));
            running.truncate(most);
        }
        let mut freedom = vec![vec![Freedom::Nothing; window.len()]; case.units.len()];
        running.into_iter().for_each(|(_, unit, at)| freedom[unit][at] = Freedom::Output);
        Self { window, freedom }
    }

    /// Frees the commitment of a unit at some nodes of the window, in ascending order, and its output at the others.
    pub fn free_commitment(&mut self, plan: &Commitment, unit: usize, nodes: &[usize]) {
        for (freedom, &node) in self.freedom[unit].iter_mut().zip(&self.window) {
            if nodes.binary_search(&node).is_ok() {
                *freedom = Freedom::Commitment;
            } else if plan.on[unit][node] {
                *freedom = Freedom::Output;
            }
        }
    }

    /// The same part with the commitment of a plan.
    pub fn with_commitment_fixed(mut self, plan: &Commitment) -> Self {
        for (freedom, on) in self.freedom.iter_mut().zip(&plan.on) {
            for (freedom, &node) in freedom.iter_mut().zip(&self.window).filter(|free| *free.0 == Freedom::Commitment) {
                *freedom = if on[node] { Freedom::Output } else { Freedom::Nothing };
            }
        }
        self
    }
}

/// For each node of a window, how far the price is from making the unit move. It is negative if the unit should.
fn distances_to_margin(case: &HydroThermal, plan: &Commitment, index: usize, window: &[usize]) -> Vec<f64> {
    let (unit, tolerance) = (&case.units[index], ROUNDING * case.units[index].full_load().mw);
    let distance = |&node: &usize| {
        let (mut distance, mut above) = (f64::INFINITY, plan.output[index][node] - unit.min_load().mw);
        for segment in unit.segments().filter(|_| plan.on[index][node]) {
            let margin = plan.price[node] - segment.slope;
            distance = distance.min(if above > tolerance { margin } else { f64::INFINITY });
            above -= segment.length;
            distance = distance.min(if above < -tolerance { -margin } else { f64::INFINITY });
        }
        distance
    };
    let mut distances: Vec<f64> = window.iter().map(distance).collect();
    for _ in 0..RAMP_REACH {
        let own = distances.clone();
        for (at, &node) in window.iter().enumerate() {
            if let Some(Ok(parent)) = case.tree.parent(node).map(|parent| window.binary_search(&parent)) {
                distances[at] = distances[at].min(own[parent]);
                distances[parent] = distances[parent].min(own[at]);
            }
        }
    }
    distances
}
