//! The extensive form: the whole tree as one linear program, (49) to (55) of Nowak (1996).

use super::{PumpedStorage, StoragePlan, Tree};
use crate::ModelError;
use cutgen::Countdown;
use scentree::{NodeLimits, Site};
use solvers::{Affine, Highs, LinearProgram, Outcome, VariableId};

/// The unit of price as a share of the highest, so that unlikely nodes stay above the solver's tolerance.
const PRICE_UNIT_SHARE: f64 = 1e-2;

/// s, w and L of a plant at one node, and what it spills.
#[derive(Clone, Copy)]
pub(crate) struct StorageVariables {
    pub generate: VariableId,
    pub pump: VariableId,
    pub spill: Option<VariableId>,
    pub level: VariableId,
}

/// Writes a plant into a program, in which a value of 1 stands for `energy_unit`.
#[derive(Clone, Copy)]
pub(crate) struct PlantRows<'a> {
    site: Site<'a>,
    tree: &'a Tree,
    energy_unit: f64,
    /// No plan has a higher level, however vast the capacity.
    highest_level: f64,
}

/// The answer of [`best_modes`].
pub(super) struct Modes {
    /// Whether the plant may generate at each node, in the best plan found.
    pub generates: Option<Vec<bool>>,
    pub bound: f64,
}

struct ExtensiveForm<'a> {
    program: LinearProgram,
    plant: PlantRows<'a>,
    nodes: Vec<StorageVariables>,
    /// The profit that an objective of 1 stands for.
    money_unit: f64,
}

/// `None` if the time runs out. The case must be feasible.
pub(super) fn solve(case: &PumpedStorage, deadline: Countdown<'_>) -> Result<Option<StoragePlan>, ModelError> {
    let form = ExtensiveForm::new(case);
    let Outcome::Optimal { values, bound } = form.solve(deadline)? else { return Ok(None) };
    // Only the levels are taken over. The flows that follow from them balance exactly.
    let levels: Vec<f64> = form.nodes.iter().map(|node| values[node.level] * form.plant.energy_unit).collect();
    let mut plan = case.site().follow(&case.tree, &case.price, &levels)?;
    plan.bound = (bound * form.money_unit).max(plan.objective);
    Ok(Some(plan))
}

/// Solves the program of [`super::exclusive`].
pub(super) fn best_modes(case: &PumpedStorage, deadline: Countdown<'_>) -> Result<Modes, ModelError> {
    let mut form = ExtensiveForm::new(case);
    let add_mode = |(node, variables): (usize, &StorageVariables)| {
        (case.price[node] < 0.0).then(|| form.plant.add_mode(&mut form.program, node, variables))
    };
    let modes: Vec<Option<VariableId>> = form.nodes.iter().enumerate().map(add_mode).collect();
    let (values, bound) = match form.solve(deadline)? {
        Outcome::Optimal { values, bound } => (Some(values), bound),
        Outcome::TimeLimit { values, bound } => (values, bound),
        _ => (None, f64::INFINITY),
    };
    let generates = |values: Vec<f64>| modes.iter().map(|mode| mode.is_some_and(|mode| values[mode] > 0.5)).collect();
    Ok(Modes { generates: values.map(generates), bound: bound * form.money_unit })
}

impl<'a> ExtensiveForm<'a> {
    fn new(case: &'a PumpedStorage) -> Self {
        // The solver's tolerances are absolute, so the units follow the case.
        let or_one = |size: f64| if size > 0.0 { size } else { 1.0 };
        let (tree, energy_unit) = (&case.tree, or_one(largest_trade(case)));
        let price_unit = PRICE_UNIT_SHARE * or_one(case.highest_price());

        let (mut program, plant) = (LinearProgram::default(), PlantRows::new(case.site(), tree, energy_unit));
        let nodes = plant.add_all(&mut program);
        for (node, probability) in tree.probabilities().into_iter().enumerate() {
            let StorageVariables { generate, pump, level, .. } = nodes[node];
            let (price, final_value) = (case.price[node], plant.value_after(node));
            for (variable, worth) in [(generate, price), (pump, -price), (level, final_value)] {
                program.variables[variable.index()].gain = probability * worth / price_unit;
            }
        }
        Self { program, plant, nodes, money_unit: energy_unit * price_unit }
    }

    /// Ends at the optimum or at the deadline.
    fn solve(&self, deadline: Countdown<'_>) -> Result<Outcome, cutgen::Error> {
        if deadline.expired() {
            return Ok(Outcome::TimeLimit { values: None, bound: f64::INFINITY });
        }
        let mut highs = Highs::new(&self.program)?;
        highs.set_gap(0.0)?;
        match deadline.solve(&mut highs)? {
            outcome @ (Outcome::Optimal { .. } | Outcome::TimeLimit { .. }) => Ok(outcome),
            // The case is known to be feasible and bounded.
            _ => Err(cutgen::Error::Undecided),
        }
    }
}

/// About the most that a plan can trade at one node. A store that stays empty can only burn energy, or else do nothing.
pub(super) fn largest_trade(case: &PumpedStorage) -> f64 {
    let (generate, pump) = (case.storage.generate_max, case.storage.pump_max);
    let sizes = [generate.max(pump).min(highest_level(case.site(), &case.tree)), generate.min(pump)];
    sizes.into_iter().find(|&size| size > 0.0).unwrap_or(generate.max(pump))
}

/// None is higher than pumping can reach, or than generating can bring back to a fixed final level.
fn highest_level(site: Site<'_>, tree: &Tree) -> f64 {
    let (storage, stages) = (site.storage, tree.stage_count() as f64);
    let nodes = if site.conditions.is_empty() { 1 } else { tree.node_count() };
    let largest = |of: &dyn Fn(NodeLimits) -> f64| (0..nodes).map(|node| of(site.limits(node))).fold(0.0, f64::max);
    let reached = storage.initial + stages * largest(&|at| at.inflow + storage.efficiency * at.pump_max);
    let returnable = match site.conditions.final_value {
        Some(_) => f64::INFINITY,
        None => storage.final_level + stages * largest(&|at| at.generate_max + at.spill_max),
    };
    largest(&|at| at.capacity).min(reached).min(returnable).max(storage.initial)
}

impl<'a> PlantRows<'a> {
    pub fn new(site: Site<'a>, tree: &'a Tree, energy_unit: f64) -> Self {
        Self { site, tree, energy_unit, highest_level: highest_level(site, tree) }
    }

    /// Adds the variables and rows of every node. They add nothing to the objective.
    pub fn add_all(&self, program: &mut LinearProgram) -> Vec<StorageVariables> {
        let mut nodes: Vec<StorageVariables> = Vec::with_capacity(self.tree.node_count());
        for node in 0..self.tree.node_count() {
            let level_before = self.tree.parent(node).map(|parent| nodes[parent].level.into());
            nodes.push(self.add_node(program, node, level_before));
        }
        nodes
    }

    /// Adds those of one node. The root has no `level_before`.
    pub fn add_node(&self, program: &mut LinearProgram, node: usize, level_before: Option<Affine>) -> StorageVariables {
        let (storage, limits, unit) = (self.site.storage, self.site.limits(node), self.energy_unit);

        // The limits (50) to (52), and the final level (55).
        let generate = program.continuous(0.0, 0.0..=limits.generate_max / unit);
        let pump = program.continuous(0.0, 0.0..=limits.pump_max / unit);
        let spill = (limits.spill_max > 0.0).then(|| program.continuous(0.0, 0.0..=limits.spill_max / unit));
        let is_final = self.tree.is_leaf(node) && self.site.conditions.final_value.is_none();
        let [least, most] = if is_final { [storage.final_level; 2] } else { [limits.least_level, limits.capacity] };
        let level = program.continuous(0.0, least / unit..=most / unit);

        // The balance (53). The root has one too, from the initial level.
        let level_before = level_before.unwrap_or((storage.initial / unit).into());
        let outflow = generate - storage.efficiency * pump + spill.into_iter().sum::<Affine>();
        program.constrain(level - level_before + outflow - limits.inflow / unit, 0.0..=0.0);
        StorageVariables { generate, pump, spill, level }
    }

    /// Adds a binary that is 1 if the plant may generate at a node, and 0 if it may pump.
    pub fn add_mode(&self, program: &mut LinearProgram, node: usize, variables: &StorageVariables) -> VariableId {
        let (storage, limits) = (self.site.storage, self.site.limits(node));
        // One flow alone is limited by the store too, which keeps a vast limit out of the rows.
        let generate_max = limits.generate_max.min(self.highest_level + limits.inflow) / self.energy_unit;
        let pump_max =
            limits.pump_max.min((self.highest_level + limits.spill_max) / storage.efficiency) / self.energy_unit;
        let mode = program.integer(0.0, 0.0..=1.0);
        program.constrain(variables.generate - generate_max * mode, f64::NEG_INFINITY..=0.0);
        program.constrain(variables.pump + pump_max * mode, f64::NEG_INFINITY..=pump_max);
        mode
    }

    /// What a unit is worth that is left after a node: nothing, unless that is a leaf with a free level.
    pub fn value_after(&self, node: usize) -> f64 {
        self.site.conditions.final_value.filter(|_| self.tree.is_leaf(node)).unwrap_or(0.0)
    }
}
