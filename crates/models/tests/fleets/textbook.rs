//! The optimum of a small case from the rules as they are published, with none of the model's tighter rows. Each scenario
//! has its own rows, over the variables of its nodes. A start costs at least each category whose rest is long enough.

use models::hydro_thermal::{HydroThermal, Unit};
use solvers::{Affine, Highs, LinearProgram, Outcome, VariableId};

const AT_MOST_0: std::ops::RangeInclusive<f64> = f64::NEG_INFINITY..=0.0;

/// `None` if there is no plan that serves the nodes that count. Colder starts must cost more.
pub fn optimum(case: &HydroThermal, counts: impl Fn(usize) -> bool) -> Option<f64> {
    let (mut program, probabilities) = (LinearProgram::default(), case.tree.probabilities());
    let nodes = probabilities.len();
    let (mut supply, mut reserve): (Vec<Affine>, Vec<Affine>) = (vec![0.0.into(); nodes], vec![0.0.into(); nodes]);
    for unit in &case.units {
        for (node, [on, above, spare]) in add_unit(&mut program, case, unit).into_iter().enumerate() {
            supply[node] = supply[node].clone() + unit.piecewise_production[0].mw * on + above;
            reserve[node] = reserve[node].clone() + spare;
        }
    }
    for plant in &case.plants {
        let (storage, mut levels) = (&plant.storage, Vec::<VariableId>::new());
        for node in 0..nodes {
            let (limits, is_leaf) = (storage.under(&plant.conditions).limits(node), case.tree.is_leaf(node));
            let [generate, pump, spill] = [limits.generate_max, limits.pump_max, limits.spill_max]
                .map(|most| program.continuous(0.0, 0.0..=most));
            let value = plant.conditions.final_value.filter(|_| is_leaf);
            levels.push(
                program.continuous(probabilities[node] * value.unwrap_or(0.0), limits.least_level..=limits.capacity),
            );
            if is_leaf && value.is_none() {
                program.constrain(levels[node], storage.final_level..=storage.final_level);
            }
            let before: Affine = case.tree.parent(node).map_or(storage.initial.into(), |parent| levels[parent].into());
            program.constrain(
                before + limits.inflow + storage.efficiency * pump - generate - spill - levels[node],
                0.0..=0.0,
            );
            if plant.exclusive {
                let generates = program.integer(0.0, 0.0..=1.0);
                program.constrain(generate - limits.generate_max * generates, AT_MOST_0);
                program.constrain(pump + limits.pump_max * generates - limits.pump_max, AT_MOST_0);
            }
            supply[node] = supply[node].clone() + generate - pump;
        }
    }
    for node in (0..nodes).filter(|&node| counts(node)) {
        let [demand, spare] =
            [(case.unserved_demand_price, &case.demand), (case.unserved_reserve_price, &case.reserve)].map(
                |(price, whole)| {
                    program.continuous(
                        -probabilities[node] * price.unwrap_or(0.0),
                        0.0..=price.map_or(0.0, |_| whole[node]),
                    )
                },
            );
        let ranges =
            case.renewables.iter().map(|source| source.power_output_minimum[node]..=source.power_output_maximum[node]);
        let renewable: Affine = ranges.map(|range| program.continuous(0.0, range)).sum();
        program.constrain(supply[node].clone() + renewable + demand - case.demand[node], 0.0..=0.0);
        program.constrain(reserve[node].clone() + spare, case.reserve[node]..=f64::INFINITY);
    }
    let mut highs = Highs::new(&program).unwrap();
    highs.set_gap(1e-7).and(highs.set_tolerance(1e-7)).unwrap();
    if let Outcome::Optimal { values, .. } = highs.solve(None).unwrap() {
        Some(-program.objective(&values))
    } else {
        None
    }
}

/// By node: whether it runs, its output above the least, and its reserve.
fn add_unit(program: &mut LinearProgram, case: &HydroThermal, unit: &Unit) -> Vec<[VariableId; 3]> {
    let curve = &unit.piecewise_production;
    let (least, most) = (curve[0].mw, curve[curve.len() - 1].mw);
    let mut all: Vec<[VariableId; 3]> = Vec::new();
    for (node, probability) in case.tree.probabilities().into_iter().enumerate() {
        let on = program.integer(0.0, f64::from(unit.must_run)..=1.0);
        let [above, spare] = [(); 2].map(|()| program.continuous(0.0, 0.0..=most));
        let [fuel, start] = [(); 2].map(|()| program.continuous(-probability, 0.0..=f64::INFINITY));
        all.push([on, above, spare]);
        for ends in curve.windows(2) {
            let slope = (ends[1].cost - ends[0].cost) / (ends[1].mw - ends[0].mw);
            program.constrain((ends[0].cost - slope * (ends[0].mw - least)) * on + slope * above - fuel, AT_MOST_0);
        }

        // Whether it ran so many periods ago. Before its time at the root it was in the other state.
        let path = case.tree.path(node);
        let held = if unit.unit_on_t0 { unit.time_up_t0 } else { unit.time_down_t0 };
        let ran = |ago: usize| -> Affine {
            path.len().checked_sub(ago + 1).map_or_else(
                || f64::from(unit.unit_on_t0 == (ago < path.len() + held)).into(),
                |at| all[path[at]][0].into(),
            )
        };
        for ago in 1..unit.time_up_minimum {
            program.constrain(ran(ago) - ran(ago + 1) - on, AT_MOST_0);
        }
        for ago in 1..unit.time_down_minimum {
            program.constrain(ran(ago + 1) - ran(ago) + on - 1.0, AT_MOST_0);
        }
        for (index, category) in unit.startup.iter().enumerate() {
            let recent: Affine = (1..=if index == 0 { 1 } else { category.lag }).map(ran).sum();
            program.constrain(category.cost * (on - recent) - start, AT_MOST_0);
        }

        let initial = if unit.unit_on_t0 { unit.power_output_t0.unwrap_or(least) - least } else { 0.0 };
        let (before, spare_before): (Affine, Affine) = case
            .tree
            .parent(node)
            .map_or((initial.into(), 0.0.into()), |parent| (all[parent][1].into(), all[parent][2].into()));
        let lost = |limit: Option<f64>| (most - limit.unwrap_or(most)).max(0.0);
        program.constrain(above + spare - (most - least) * on, AT_MOST_0);
        program.constrain(above + spare - (most - least) + lost(unit.ramp_startup_limit) * (on - ran(1)), AT_MOST_0);
        program.constrain(
            before.clone() + spare_before - (most - least) + lost(unit.ramp_shutdown_limit) * (ran(1) - on),
            AT_MOST_0,
        );
        program.constrain(above + spare - before.clone() - unit.ramp_up_limit.unwrap_or(most), AT_MOST_0);
        program.constrain(before - above - unit.ramp_down_limit.unwrap_or(most), AT_MOST_0);
    }
    all
}
