//! Iterated local search on commitments. It minimises the cost (19) of Nowak (1996), with the demand
//! (27) and the reserve (28) moved into the objective by an exact penalty ρ:
//!
//! ```text
//! Σ over nodes of  probability × (start costs + C(thermal load; ρ))
//! thermal load = demand − what the renewables can give − Σⱼ (sⱼ − wⱼ)
//! ```
//!
//! where C is the cost of dispatch of [`super::merit`]. A *descent* plans one unit or storage plant at
//! a time anew, exactly, with all others as they are. A *kick* forces one unit to switch, lets the
//! others adapt by descents, and is kept if the result is cheaper.

use super::levels::Levels;
use super::merit::{MeritOrder, RESTING, Supply, WHOLE};
use super::ramps::Ramps;
use super::schedule::Scheduler;
use super::shifting::{Shift, best_shift};
use super::trajectory::{self, Costs};
use super::{Commitment, CostPoint, HydroThermal, Obstacle};
use crate::time::Overtime;
use cutgen::Countdown;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rayon::prelude::*;
use std::ops::Range;
use std::time::Instant;

/// Penalties, as multiples of the dearest fuel. A soft one lets units and storage make way for each
/// other. The firm one outweighs most starts, and the hard one is meant never to be paid.
const SOFT_PENALTIES: [f64; 3] = [0.1, 0.5, 3.0];
const FIRM_PENALTY: f64 = 50.0;
const HARD_PENALTY: f64 = 1e5;
/// A limit on the passes of one descent over all units and plants.
const MAX_PASSES: usize = 12;
/// The soft descents need about so many together.
const PASSES_OF_SOFT_DESCENTS: u32 = 6;
/// From so many nodes on, a pass takes long: its costs are shared among the threads, and its time is watched.
const MANY_NODES: usize = 4000;

/// A unit is rounded to on where it ran for more than a share drawn from this range. The draw makes
/// fresh starts differ, and the range leans to on, as a missing unit costs more than an idle one.
const ROUNDING_THRESHOLDS: Range<f64> = 0.2..0.7;
/// The overriding cost, in energy tolerances of the dearest fuel: 10,000 times the largest demand.
const OVERRIDING_ENERGY: f64 = 1e14;
/// The share of the overriding cost with which a kicked unit holds on to the rest of its schedule.
const KEEP_SHARE: f64 = 1e-3;
/// The share with which any unit does, so that equal units do not trade places for ever.
const TIE_BREAK_SHARE: f64 = 1e-12;

/// A kick reaches back over up to this many periods, and ahead over up to a third of the square of one
/// less: mostly a few hours, and now and then a day.
const KICK_REACH: usize = 10;
/// Added to a unit's disagreement with the dual, so that every unit and node has a chance of a kick.
const LEAST_DISAGREEMENT: f64 = 0.002;
/// Penalties only rise after the first descent of a kick, so a plan that is by then dearer by this share
/// is seldom saved, and is given up.
const HOPELESS_EXCESS: f64 = 1e-4;

/// What all searches of a case share.
pub(super) struct SearchSpace<'a> {
    pub case: &'a HydroThermal,
    order: MeritOrder<'a>,
    schedulers: &'a [Scheduler<'a>],
    /// The tops that each unit can have, if it has ramps.
    ceilings: Vec<Option<Levels>>,
    pub weights: Vec<f64>,
    energy_tolerance: f64,
    /// A cost for one period that outweighs any start.
    overriding_cost: f64,
    /// Half of the time is left to the later steps, unless the demand is not yet met.
    pub deadline: Countdown<'a>,
    time: &'a Overtime<'a>,
}

/// One commitment with its use of the storage, and the random numbers that move it.
#[derive(Clone)]
pub(super) struct Search<'a> {
    space: &'a SearchSpace<'a>,
    pub supply: Supply<'a>,
    /// What each storage plant does, and the thermal load that they leave, by node.
    shifts: Vec<Shift>,
    loads: Vec<f64>,
    /// Includes the hard penalty.
    pub cost: f64,
    random: Pcg64,
}

/// A node whose load is out of the range of its running units.
struct Miss {
    node: usize,
    /// Negative for a surplus.
    shortfall: f64,
}

impl<'a> SearchSpace<'a> {
    /// `expected` are the outputs above the least that the dual suggests, by unit and node.
    pub fn new(
        case: &'a HydroThermal,
        schedulers: &'a [Scheduler<'a>],
        expected: &'a [Vec<f64>],
        time: &'a Overtime<'a>,
    ) -> Self {
        let order = MeritOrder::new(case, expected);
        let ceilings =
            case.units.iter().map(|unit| Ramps::of(unit).can_bind().then(|| Levels::of_ceilings(unit))).collect();
        let energy_tolerance = case.energy_tolerance();
        let overriding_cost = OVERRIDING_ENERGY * order.dearest_cost * energy_tolerance;
        let deadline = time.deadline.halfway();
        Self {
            case,
            order,
            schedulers,
            ceilings,
            weights: case.weights(),
            energy_tolerance,
            overriding_cost,
            deadline,
            time,
        }
    }

    /// The cheapest schedule of a unit, at these costs of running by node.
    fn schedule(&self, unit: usize, running: &[f64]) -> Vec<bool> {
        self.schedulers[unit].cheapest(&self.weights, running).on
    }

    /// The schedule that is nearest to running wherever the unit's `shares` are above a threshold.
    pub fn rounded(&self, unit: usize, shares: &[f64], threshold: f64) -> Vec<bool> {
        self.schedule(
            unit,
            &shares.iter().map(|share| self.overriding_cost * (threshold - share)).collect::<Vec<f64>>(),
        )
    }
}

impl<'a> Search<'a> {
    /// Rounds a fractional commitment to the nearest schedules that the minimum times allow, and
    /// descends from there under rising penalties.
    pub fn new(space: &'a SearchSpace<'a>, mean_commitment: &[Vec<f64>], seed: u64) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        let round =
            |(unit, shares): (usize, &Vec<f64>)| space.rounded(unit, shares, random.random_range(ROUNDING_THRESHOLDS));
        let on: Vec<Vec<bool>> = mean_commitment.iter().enumerate().map(round).collect();
        let zeros = vec![0.0; space.weights.len()];
        let net_demand = |(node, demand): (usize, &f64)| demand - space.case.renewable_range(node)[1];
        let mut search = Self {
            space,
            supply: Supply::new(&space.order, &on),
            shifts: vec![
                Shift { net_output: zeros.clone(), spill: zeros.clone(), level: zeros };
                space.case.plants.len()
            ],
            loads: space.case.demand.iter().enumerate().map(net_demand).collect(),
            cost: 0.0,
            random,
        };
        // A soft descent that is cut short leaves more demand unmet than the rounding did.
        let soft: &[f64] = if search.has_time_for(PASSES_OF_SOFT_DESCENTS) { &SOFT_PENALTIES } else { &[] };
        for &penalty in soft.iter().chain(&[FIRM_PENALTY, HARD_PENALTY]) {
            search.descend(penalty, None);
        }
        search.cost = search.total_cost(HARD_PENALTY);
        search
    }

    /// A pass costs each node about once for each unit.
    fn has_time_for(&self, passes: u32) -> bool {
        let is_watched = self.space.weights.len() >= MANY_NODES;
        let Some(left) = self.space.deadline.time_left().filter(|_| is_watched) else { return true };
        let start = Instant::now();
        std::hint::black_box(self.node_costs(self.space.order.dearest_cost).sum::<f64>());
        start.elapsed() * passes * (self.space.schedulers.len() as u32) < left
    }

    pub fn reseed(&mut self, seed: u64) {
        self.random = Pcg64::seed_from_u64(seed);
    }

    /// Whether demand and reserve are met at every node.
    pub fn is_feasible(&self) -> bool {
        self.misses().next().is_none()
    }

    /// The earliest node at which they are not.
    pub fn first_miss(&self) -> Option<Obstacle> {
        let Miss { node, shortfall } = self.misses().min_by_key(|miss| self.space.case.tree.stage(miss.node))?;
        Some(Obstacle::of(node, shortfall))
    }

    /// The commitment and the storage, with outputs in merit order as far as the ramps allow.
    pub fn into_plan(mut self) -> Commitment {
        let case = self.space.case;
        self.replan_storage(HARD_PENALTY * self.space.order.dearest_cost);
        let mut plan = Commitment { on: self.supply.on.clone(), ..Commitment::blank(case) };
        for (node, &load) in self.loads.iter().enumerate() {
            plan.output
                .iter_mut()
                .zip(self.supply.dispatch(node, load).outputs)
                .for_each(|(all, output)| all[node] = output);
        }
        (0..case.units.len()).for_each(|unit| plan.keep_ramps(case, unit));
        for (index, Shift { net_output, spill, level }) in self.shifts.into_iter().enumerate() {
            plan.generate[index] = net_output.iter().map(|net| net.max(0.0)).collect();
            plan.pump[index] = net_output.iter().map(|net| (-net).max(0.0)).collect();
            (plan.spill[index], plan.level[index]) = (spill, level);
        }
        plan
    }

    /// One kick, most likely where the commitment differs from the dual's `mean_commitment`.
    pub fn kick(&mut self, mean_commitment: &[Vec<f64>]) {
        if self.space.time.deadline.expired() {
            return;
        }
        let (old_on, old_shifts, old_loads) = (self.supply.on.clone(), self.shifts.clone(), self.loads.clone());

        // 1. Switch a unit around a node, if its minimum times let it.
        let (unit, node) = self.pick_unit_and_node(mean_commitment);
        let schedule = self.switched_schedule(unit, node);
        if schedule == old_on[unit] {
            return;
        }
        self.supply.commit(unit, &schedule, |_| {});

        // 2. Let the others adapt to it, and then all to the demand.
        let soft_penalty = SOFT_PENALTIES[self.random.random_range(0..SOFT_PENALTIES.len())];
        self.descend(soft_penalty, Some(unit));
        if self.total_cost(soft_penalty) < self.cost * (1.0 + HOPELESS_EXCESS.copysign(self.cost)) {
            self.descend(FIRM_PENALTY, None);
            self.descend(HARD_PENALTY, None);
        }

        // 3. Keep the result, or go back.
        let cost = self.total_cost(HARD_PENALTY);
        if cost < self.cost {
            self.cost = cost;
        } else {
            old_on.iter().enumerate().for_each(|(unit, on)| self.supply.commit(unit, on, |_| {}));
            self.shifts = old_shifts;
            self.loads = old_loads;
        }
    }

    fn misses(&self) -> impl Iterator<Item = Miss> {
        let tolerance = self.space.energy_tolerance;
        let miss = |(node, &load): (usize, &f64)| Miss { node, shortfall: self.supply.shortfall(node, load) };
        self.loads.iter().enumerate().map(miss).filter(move |miss| miss.shortfall.abs() > tolerance)
    }

    /// Any unit at a node that is missed. If there is none, draws by rejection, in proportion to the
    /// disagreement with the dual and to the root of the node's probability.
    fn pick_unit_and_node(&mut self, mean_commitment: &[Vec<f64>]) -> (usize, usize) {
        let weights = &self.space.weights;
        let heaviest = weights.iter().fold(0.0, |most: f64, weight| most.max(*weight));
        let missed_nodes: Vec<usize> = self.misses().map(|miss| miss.node).collect();
        loop {
            let unit = self.random.random_range(0..mean_commitment.len());
            let node = self.random.random_range(0..weights.len());
            if !missed_nodes.is_empty() {
                return (unit, missed_nodes[node % missed_nodes.len()]);
            }
            let disagreement = (mean_commitment[unit][node] - f64::from(self.supply.on[unit][node])).abs();
            if self.random.random::<f64>() < (disagreement + LEAST_DISAGREEMENT) * (weights[node] / heaviest).sqrt() {
                return (unit, node);
            }
        }
    }

    /// The unit's schedule with the opposite of its state at `node` over a random subtree around that
    /// node. Elsewhere it is kept, as far as the minimum times allow.
    fn switched_schedule(&mut self, unit: usize, node: usize) -> Vec<bool> {
        let (tree, on) = (&self.space.case.tree, &self.supply.on[unit]);
        let periods_back = self.random.random_range(1..=KICK_REACH);
        let periods_ahead = self.random.random_range(0..KICK_REACH).pow(2) / 3;
        let ancestors = std::iter::successors(Some(node), |&at| tree.parent(at)).take(periods_back);
        let subtree_root = ancestors.take_while(|&at| on[at] == on[node]).last().unwrap_or(node);
        let last_stage = tree.stage(node) + periods_ahead;

        let cost_towards = |wanted_on: bool, size: f64| if wanted_on { -size } else { size };
        let mut running: Vec<f64> =
            on.iter().map(|&on| cost_towards(on, KEEP_SHARE * self.space.overriding_cost)).collect();
        let mut pending = vec![subtree_root];
        while let Some(at) = pending.pop() {
            running[at] = cost_towards(!on[node], self.space.overriding_cost);
            pending.extend(tree.children(at).filter(|&child| tree.stage(child) <= last_stage));
        }
        self.space.schedule(unit, &running)
    }

    /// Plans all plants, and all units but the `frozen` one, anew until no unit changes.
    fn descend(&mut self, relative_penalty: f64, frozen: Option<usize>) {
        let penalty = relative_penalty * self.space.order.dearest_cost;
        let mut units: Vec<usize> = (0..self.space.schedulers.len()).filter(|&unit| Some(unit) != frozen).collect();
        for _ in 0..MAX_PASSES {
            if self.must_stop(relative_penalty) {
                break;
            }
            self.replan_storage(penalty);
            units.shuffle(&mut self.random);
            let mut costs: Vec<f64> = self.node_costs(penalty).collect();
            let mut has_changed = false;
            for &unit in &units {
                has_changed |= self.replan_unit(unit, penalty, &mut costs);
                if self.must_stop(relative_penalty) {
                    return;
                }
            }
            if !has_changed {
                break;
            }
        }
    }

    /// After its deadline, a descent goes on only to meet the demand. A small miss takes the hard penalty for that.
    fn must_stop(&self, relative_penalty: f64) -> bool {
        self.space.deadline.expired()
            && (relative_penalty < HARD_PENALTY || self.space.time.is_over() || self.is_feasible())
    }

    fn replan_storage(&mut self, penalty: f64) {
        for (plant, shift) in self.space.case.plants.iter().zip(&mut self.shifts) {
            self.loads.iter_mut().zip(&shift.net_output).for_each(|(load, output)| *load += output);
            *shift = best_shift(plant.site(), &self.supply, &self.loads, &self.space.weights, penalty);
            self.loads.iter_mut().zip(&shift.net_output).for_each(|(load, output)| *load -= output);
        }
    }

    /// Says whether the unit's schedule changed. `costs` holds C of each node, before and after.
    fn replan_unit(&mut self, unit: usize, penalty: f64, costs: &mut [f64]) -> bool {
        let (space, on) = (self.space, &self.supply.on[unit]);
        if space.case.units[unit].must_run {
            return false;
        }
        // The cost of running at a node is C with the unit less C without it.
        let cost_with = |node: usize, top: CostPoint| match self.supply.has_top(unit, node, top) {
            true => costs[node],
            false => self.supply.cost(node, self.loads[node], penalty, Some((unit, top))),
        };
        let tie_break = TIE_BREAK_SHARE * space.overriding_cost;
        let without = |node: usize| cost_with(node, RESTING) + if on[node] { tie_break } else { -tie_break };
        let schedule = match &space.ceilings[unit] {
            None => {
                let running = |node: usize| cost_with(node, WHOLE) - without(node);
                let running: Vec<f64> = match on.len() {
                    nodes @ ..MANY_NODES => (0..nodes).map(running).collect(),
                    nodes => (0..nodes).into_par_iter().map(running).collect(),
                };
                space.schedule(unit, &running)
            }
            Some(levels) => {
                let mut running = Vec::with_capacity(on.len() * levels.heights.len());
                for node in 0..on.len() {
                    let (without, mut last) = (without(node), None);
                    for &height in &levels.heights {
                        let top = space.order.top(unit, &levels.ramps, node, height);
                        let known = last.filter(|&(last_top, _)| last_top == top);
                        running.push(last.insert(known.unwrap_or_else(|| (top, cost_with(node, top) - without))).1);
                    }
                }
                let costs = Costs { weights: &space.weights, running: &running, reserve_prices: &[] };
                trajectory::cheapest(&space.schedulers[unit], levels, costs)
                    .levels
                    .iter()
                    .map(Option::is_some)
                    .collect()
            }
        };
        let mut changed = Vec::new();
        self.supply.commit(unit, &schedule, |node| changed.push(node));
        changed.iter().for_each(|&node| costs[node] = self.supply.cost(node, self.loads[node], penalty, None));
        !changed.is_empty()
    }

    /// C of each node.
    fn node_costs(&self, penalty: f64) -> impl Iterator<Item = f64> {
        self.loads.iter().enumerate().map(move |(node, &load)| self.supply.cost(node, load, penalty, None))
    }

    /// The objective of the formula.
    fn total_cost(&self, relative_penalty: f64) -> f64 {
        let SearchSpace { case, order, weights, .. } = self.space;
        let schedules = case.units.iter().zip(&self.supply.on);
        let starts = schedules.flat_map(|(unit, on)| unit.start_costs(&case.tree, on).into_iter().zip(weights));
        let dispatch = self.node_costs(relative_penalty * order.dearest_cost).zip(weights);
        let left_over = case.plants.iter().zip(&self.shifts).flat_map(|(plant, shift)| {
            let value = plant.conditions.final_value.unwrap_or(0.0);
            case.tree.leaves().map(move |leaf| (-value * shift.level[leaf], &weights[leaf]))
        });
        starts.chain(dispatch).chain(left_over).map(|(cost, weight)| cost * weight).sum()
    }
}
