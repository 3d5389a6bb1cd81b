//! The exact dispatch of a commitment without ramps: (19) to (28) of Nowak (1996) with every uᵢ fixed.
//!
//! That is a linear program over the storage plants. The fleet enters by the segments k of each node's
//! supply curve, and only by those that the storage can reach:
//!
//! ```text
//! minimise    E Σₜ Σₖ marginal costₖ yₖ
//! subject to  lowest load + Σₖ yₖ + Σⱼ (sⱼ − wⱼ) = demand,    0 ≤ yₖ ≤ lengthₖ
//!             the limits and the balance of each plant
//! ```

use super::account::Draft;
use super::merit::{LoadRange, MeritOrder, NodeDispatch, Supply};
use super::storage_program::StorageProgram;
use super::unit::Segment;
use super::{Commitment, HydroThermal, redispatch};
use crate::ModelError;
use crate::pumped_storage::StorageVariables;
use crate::time::Overtime;
use cutgen::Countdown;
use solvers::{Affine, VariableId};

/// What the typical marginal cost is scaled to, so that unlikely nodes stay above the solver's tolerance.
const TYPICAL_COEFFICIENT: f64 = 100.0;

/// Dispatches the commitment of a plan anew: exactly if the case is plain, and else by [`redispatch`].
/// If the time runs out, the plan keeps the outputs that it has.
pub(super) fn of_any(case: &HydroThermal, plan: Commitment, time: &Overtime<'_>) -> Result<Draft, ModelError> {
    if case.is_plain()
        && !time.is_over()
        && let Some(exact) = dispatch(&Supply::new(&MeritOrder::new(case, &[]), &plan.on), time.end())?
    {
        return Ok(Draft::new(case, exact));
    }
    redispatch::sweep(case, Draft::new(case, plan), time)
}

/// The cheapest outputs for a commitment, or `None` if it cannot serve the demand or the time runs out.
fn dispatch(supply: &Supply<'_>, deadline: Countdown<'_>) -> Result<Option<Commitment>, ModelError> {
    let case = supply.order.case;

    // 1. The flows of the storage plants, by the linear program.
    let Some(program) = dispatch_program(supply) else { return Ok(None) };
    let Some(values) = program.solve(deadline)? else { return Ok(None) };
    let flows = |flow: fn(&StorageVariables) -> VariableId| -> Vec<Vec<f64>> {
        // Adding 0 turns −0 into 0.
        program
            .plants
            .iter()
            .map(|plant| plant.iter().map(|node| values[flow(node)].max(0.0) + 0.0).collect())
            .collect()
    };
    let (generate, pump) = (flows(|node| node.generate), flows(|node| node.pump));
    let level = flows(|node| node.level);

    // 2. The units share the load that is left, in merit order.
    let mut output = vec![Vec::with_capacity(case.demand.len()); case.units.len()];
    let mut price = Vec::with_capacity(case.demand.len());
    for (node, demand) in case.demand.iter().enumerate() {
        let net_pumping: f64 = generate.iter().zip(&pump).map(|(generate, pump)| pump[node] - generate[node]).sum();
        let NodeDispatch { outputs, marginal_cost } = supply.dispatch(node, demand + net_pumping);
        output.iter_mut().zip(outputs).for_each(|(by_node, output)| by_node.push(output));
        price.push(marginal_cost);
    }
    Ok(Some(Commitment { on: supply.on.clone(), output, generate, pump, level, price, ..Commitment::blank(case) }))
}

/// `None` if a node's demand is out of reach even with all plants at their limits.
fn dispatch_program(supply: &Supply<'_>) -> Option<StorageProgram> {
    let case = supply.order.case;
    let generate_max: f64 = case.plants.iter().map(|plant| plant.storage.generate_max).sum();
    let pump_max: f64 = case.plants.iter().map(|plant| plant.storage.pump_max).sum();
    let tolerance = case.energy_tolerance();
    let mut program = StorageProgram::new(case);
    let energy_unit = program.energy_unit;
    for (node, (demand, weight)) in case.demand.iter().zip(case.weights()).enumerate() {
        let LoadRange { least, most } = supply.range(node);
        let (lowest_load, highest_load) = (least.max(demand - generate_max), most.min(demand + pump_max));
        if lowest_load > highest_load + tolerance {
            return None;
        }
        let mut segments = Vec::new();
        supply.for_each_segment(node, lowest_load, highest_load, 0.0, |Segment { length, slope }| {
            let gain = -TYPICAL_COEFFICIENT * weight * slope / supply.order.typical_cost;
            segments.push(program.linear.continuous(gain, 0.0..=length / energy_unit));
        });
        let supplied = program.net_output(node) + segments.into_iter().sum::<Affine>();
        let remaining_demand = (demand - lowest_load) / energy_unit;
        program.linear.constrain(supplied, remaining_demand..=remaining_demand);
    }
    Some(program)
}
