//! A quick proof that no commitment can serve the demand, which also says where.
//!
//! It relaxes (20), (27) and (28) of Nowak (1996): a unit that is free to run may make anything from 0
//! to its capacity, as far as it can have ramped since the root. The renewables are taken off the demand, and what has
//! a price need not be served. What is left is a linear program over the storage plants,
//!
//! ```text
//! minimise    Σ over nodes of  weight × (shortfall + surplus)
//! subject to  capacity + Σⱼ (sⱼ − wⱼ) + shortfall ≥ demand + reserve
//!             forced output + Σⱼ (sⱼ − wⱼ) − surplus ≤ demand
//!             shortfall ≥ reserve − Σᵢ (pᵢ_max − pᵢ_min)
//! ```
//!
//! and the case is infeasible unless its optimum is 0. It may be infeasible even then.

use super::account::LEAST_MISS;
use super::ramps::Ramps;
use super::storage_program::StorageProgram;
use super::{HydroThermal, Obstacle, Tree};
use crate::ModelError;
use cutgen::Countdown;
use solvers::VariableId;

/// The least weight of a node, which keeps it above the solver's tolerance.
const LEAST_WEIGHT: f64 = 1e-6;

/// What the fleet can do at one stage, whatever happened since the root.
#[derive(Default)]
struct FleetLimits {
    /// The least output of the units that have to run.
    forced_output: f64,
    /// The greatest output of the units that may run, and the greatest reserve.
    capacity: f64,
    reserve: f64,
}

/// What the fleet leaves to the storage plants at a node.
struct Need {
    /// The least and the most of Σⱼ (sⱼ − wⱼ).
    least: f64,
    most: f64,
    /// Storage gives no reserve.
    missing_reserve: f64,
}

struct MissVariables {
    shortfall: VariableId,
    surplus: VariableId,
}

/// What rules out every plan, if the relaxation shows it in time.
pub(super) fn obstacle(case: &HydroThermal, deadline: Countdown<'_>) -> Result<Option<Obstacle>, ModelError> {
    for plant in &case.plants {
        let name = plant.name.clone();
        match plant.site().check(&case.tree, &case.demand) {
            Err(scentree::Error::Unreachable { least, most, .. }) => {
                return Ok(Some(Obstacle::FinalLevel { plant: name, least, most }));
            }
            Err(scentree::Error::NoLevel { node }) => return Ok(Some(Obstacle::Level { plant: name, node })),
            _ => {}
        }
    }
    let needs = needs(case);
    if are_met_at_rest(case, &needs)? {
        return Ok(None);
    }
    let mut program = StorageProgram::new(case);
    let misses = add_misses(&mut program, case, &needs)?;
    let Some(values) = program.solve(deadline)? else { return Ok(None) };

    let least_miss = LEAST_MISS * case.energy_tolerance();
    let missed = misses.iter().enumerate().filter_map(|(node, miss)| {
        if values[miss.shortfall] > least_miss {
            Some((node, Obstacle::Shortfall { node, amount: values[miss.shortfall] }))
        } else if values[miss.surplus] > least_miss {
            Some((node, Obstacle::Surplus { node, amount: values[miss.surplus] }))
        } else {
            None
        }
    });
    Ok(missed.min_by_key(|&(node, _)| case.tree.stage(node)).map(|(_, obstacle)| obstacle))
}

fn needs(case: &HydroThermal) -> Vec<Need> {
    let fleets: Vec<FleetLimits> = (0..case.tree.stage_count()).map(|stage| FleetLimits::at(case, stage)).collect();
    let at_node = |(node, &demand): (usize, &f64)| {
        let (fleet, [least_renewable, most_renewable]) = (&fleets[case.tree.stage(node)], case.renewable_range(node));
        let needed = if case.unserved_demand_price.is_some() { demand.min(0.0) } else { demand };
        let reserve = if case.unserved_reserve_price.is_some() { 0.0 } else { case.reserve[node] };
        Need {
            least: needed - most_renewable + reserve - fleet.capacity,
            most: demand - least_renewable - fleet.forced_output,
            missing_reserve: (reserve - fleet.reserve).max(0.0),
        }
    };
    case.demand.iter().enumerate().map(at_node).collect()
}

/// Whether the plants miss nothing while they keep their levels as far as they may. That is the usual case, and it spares
/// a program that takes minutes on a large tree.
fn are_met_at_rest(case: &HydroThermal, needs: &[Need]) -> Result<bool, ModelError> {
    let mut net_output = vec![0.0; needs.len()];
    for plant in &case.plants {
        let plan =
            plant.site().follow(&case.tree, &vec![1.0; needs.len()], &vec![plant.storage.initial; needs.len()])?;
        net_output.iter_mut().enumerate().for_each(|(node, net)| *net += plan.generate[node] - plan.pump[node]);
    }
    Ok(needs
        .iter()
        .zip(net_output)
        .all(|(need, net)| need.missing_reserve == 0.0 && (need.least..=need.most).contains(&net)))
}

/// Adds the variables and rows of each node.
fn add_misses(
    program: &mut StorageProgram,
    case: &HydroThermal,
    needs: &[Need],
) -> Result<Vec<MissVariables>, ModelError> {
    // An unlikely node must be served like any other, so siblings count equally.
    let parents: Vec<Option<usize>> = (0..case.tree.node_count()).map(|node| case.tree.parent(node)).collect();
    let shares = Tree::with_equal_probabilities(&parents)?.probabilities();
    let (energy_unit, stages) = (program.energy_unit, case.tree.stage_count() as f64);

    let mut misses = Vec::with_capacity(parents.len());
    for (node, need) in needs.iter().enumerate() {
        // Earlier misses cost more, so that the node named is one that waiting does not help.
        let weight = shares[node].max(LEAST_WEIGHT) * (2.0 - case.tree.stage(node) as f64 / stages);
        let shortfall = program.linear.continuous(-weight, need.missing_reserve / energy_unit..=f64::INFINITY);
        let surplus = program.linear.continuous(-weight, 0.0..=f64::INFINITY);
        program.linear.constrain(program.net_output(node) + shortfall, need.least / energy_unit..=f64::INFINITY);
        program.linear.constrain(program.net_output(node) - surplus, f64::NEG_INFINITY..=need.most / energy_unit);
        misses.push(MissVariables { shortfall, surplus });
    }
    Ok(misses)
}

impl FleetLimits {
    fn at(case: &HydroThermal, stage: usize) -> Self {
        let mut limits = Self::default();
        for unit in case.units.iter().filter(|unit| unit.forced(stage) != Some(false)) {
            let (ramps, least, periods) = (Ramps::of(unit), unit.min_load().mw, (stage + 1) as f64);
            if unit.forced(stage) == Some(true) {
                limits.forced_output += least + (ramps.initial.unwrap_or(0.0) - periods * ramps.down).max(0.0);
            }
            let reach = (ramps.initial.unwrap_or(0.0) + periods * ramps.up).min(ramps.range);
            limits.capacity += least + reach;
            limits.reserve += reach;
        }
        limits
    }
}
