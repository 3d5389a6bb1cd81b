//! Linear programs over the storage plants: the exact dispatch of a commitment, and the test of
//! whether any commitment could serve the demand.

use super::merit::Supply;
use super::{Commitment, HydroThermal, Obstacle};
use crate::ModelError;
use solvers::{Highs, LinearProgram, Outcome};

/// A program whose first variables are generate, pump and level of each plant at each node, in a
/// unit of energy that suits the solver's tolerances.
pub(super) struct StorageProgram<'a> {
    case: &'a HydroThermal,
    pub linear: LinearProgram,
    pub unit: f64,
}

impl<'a> StorageProgram<'a> {
    pub fn new(case: &'a HydroThermal) -> Self {
        let (mut linear, unit) = (LinearProgram::default(), (1e8 * case.speck()).max(1e-30));
        for plant in &case.plants {
            crate::pumped_storage::add_plant(&mut linear, &plant.storage, &case.tree, unit, |_| 0.0);
        }
        Self { case, linear, unit }
    }

    /// The terms of the plants' net output at a node.
    pub fn net_output(&self, node: usize) -> impl Iterator<Item = (usize, f64)> + use<> {
        let nodes = self.case.demand.len();
        (0..self.case.plants.len())
            .flat_map(move |plant| [(3 * (plant * nodes + node), 1.0), (3 * (plant * nodes + node) + 1, -1.0)])
    }

    fn solve(mut self) -> Result<Option<Vec<f64>>, ModelError> {
        // HiGHS takes no program without variables.
        self.linear.add_variable(0.0, 0.0..=0.0);
        match Highs::new(&self.linear).and_then(|mut highs| highs.solve(None)).map_err(cutgen::Error::from)? {
            Outcome::Optimal { values, .. } => Ok(Some(values.iter().map(|value| value * self.unit).collect())),
            _ => Ok(None),
        }
    }
}

/// The cheapest outputs for a commitment, or `None` if it cannot serve the demand.
pub(super) fn dispatch(supply: &Supply<'_>) -> Result<Option<Commitment>, ModelError> {
    let case = supply.order.case;
    let (nodes, probabilities) = (case.demand.len(), case.tree.probabilities());
    let reach = |flow: fn(&scentree::Storage) -> f64| case.plants.iter().map(|plant| flow(&plant.storage)).sum::<f64>();
    let (generate_max, pump_max) = (reach(|storage| storage.generate_max), reach(|storage| storage.pump_max));
    let mut program = StorageProgram::new(case);
    for (node, (demand, weight)) in case.demand.iter().zip(case.weights()).enumerate() {
        let ((least, most), unit) = (supply.range(node), program.unit);
        let (from, to) = (least.max(demand - generate_max), most.min(demand + pump_max));
        if from > to + case.speck() {
            return Ok(None);
        }
        let mut terms: Vec<(usize, f64)> = program.net_output(node).collect();
        supply.pieces(node, from, to, 0.0, |length, slope| {
            terms.push((
                program.linear.add_variable(-100.0 * weight * slope / supply.order.typical, 0.0..=length / unit),
                1.0,
            ));
        });
        program.linear.add_row(terms, (demand - from) / unit..=(demand - from) / unit);
    }
    let Some(values) = program.solve()? else { return Ok(None) };

    let flows = |offset: usize| -> Vec<Vec<f64>> {
        (0..case.plants.len())
            .map(|plant| (0..nodes).map(|node| values[3 * (plant * nodes + node) + offset].max(0.0) + 0.0).collect())
            .collect()
    };
    let output = vec![Vec::with_capacity(nodes); case.units.len()];
    let mut plan = Commitment {
        objective: 0.0,
        on: supply.on.clone(),
        output,
        generate: flows(0),
        pump: flows(1),
        price: Vec::new(),
    };
    for (node, demand) in case.demand.iter().enumerate() {
        let stored: f64 =
            plan.generate.iter().zip(&plan.pump).map(|(generate, pump)| pump[node] - generate[node]).sum();
        let (outputs, price) = supply.outputs(node, demand + stored);
        plan.output.iter_mut().zip(outputs).for_each(|(own, output)| own.push(output));
        plan.price.push(price);
    }
    for ((unit, on), output) in case.units.iter().zip(&plan.on).zip(&plan.output) {
        let starts = unit.start_costs(&case.tree, on);
        plan.objective += (0..nodes)
            .filter(|&k| on[k])
            .map(|k| probabilities[k] * (starts[k] + unit.fuel_cost(output[k])))
            .sum::<f64>();
    }
    Ok(Some(plan))
}

/// What rules out every plan, even if the units that are free to run had no least output.
pub(super) fn obstacle(case: &HydroThermal) -> Result<Option<Obstacle>, ModelError> {
    for plant in &case.plants {
        if let Err(scentree::Error::Unreachable { least, most, .. }) = plant.storage.check(&case.tree, &case.demand) {
            return Ok(Some(Obstacle::FinalLevel { plant: plant.name.clone(), least, most }));
        }
    }
    let mut program = StorageProgram::new(case);
    let (first_miss, unit, stages) = (program.linear.variables.len(), program.unit, case.tree.stage_count() as f64);
    let probabilities = scentree::Tree::with_equal_probabilities(
        &(0..case.demand.len()).map(|node| case.tree.parent(node)).collect::<Vec<_>>(),
    )?
    .probabilities();
    for (node, (demand, reserve)) in case.demand.iter().zip(&case.reserve).enumerate() {
        let stage = case.tree.stage(node);
        let (mut least, mut most, mut spare) = (0.0, 0.0, 0.0);
        for own in case.units.iter().filter(|own| own.forced(stage) != Some(false)) {
            least += if own.forced(stage).is_some() { own.least().mw } else { 0.0 };
            (most, spare) = (most + own.most().mw, spare + own.most().mw - own.least().mw);
        }
        // Earlier misses cost more, so that the node named is one that waiting does not help.
        let cost = probabilities[node].max(1e-6) * (2.0 - stage as f64 / stages);
        let shortfall = program.linear.add_variable(-cost, (reserve - spare).max(0.0) / unit..=f64::INFINITY);
        let surplus = program.linear.add_variable(-cost, 0.0..=f64::INFINITY);
        program.linear.add_row(
            program.net_output(node).chain([(shortfall, 1.0)]),
            (demand + reserve - most) / unit..=f64::INFINITY,
        );
        program
            .linear
            .add_row(program.net_output(node).chain([(surplus, -1.0)]), f64::NEG_INFINITY..=(demand - least) / unit);
    }
    let Some(values) = program.solve()? else { return Ok(None) };
    let misses = values[first_miss..].iter().enumerate().filter(|(_, amount)| **amount > 10.0 * case.speck());
    Ok(misses.min_by_key(|(index, _)| case.tree.stage(index / 2)).map(|(index, &amount)| match index % 2 {
        0 => Obstacle::Shortfall { node: index / 2, amount },
        _ => Obstacle::Surplus { node: index / 2, amount },
    }))
}
