//! Checks a plan against the published rules of pglib-uc, scenario by scenario. It uses only the public data of the case and
//! of the plan, and none of the model's code.

use models::hydro_thermal::{Commitment, CostPoint, HydroThermal, Unit};

/// What a unit makes and can keep in reserve in each period of a scenario, and what it costs in all.
pub struct Run {
    pub reserve: Vec<f64>,
    pub cost: f64,
}

/// `None` if the schedule or the outputs break a rule by more than `slack`.
pub fn run(unit: &Unit, on: &[bool], output: &[f64], slack: f64) -> Option<Run> {
    let curve = &unit.piecewise_production;
    let (least, most) = (curve[0].mw, curve[curve.len() - 1].mw);
    let limit = |limit: Option<f64>| limit.unwrap_or(f64::INFINITY);
    let mut was_on = unit.unit_on_t0;
    let mut time = if was_on { unit.time_up_t0 } else { unit.time_down_t0 };
    let mut last = if was_on { unit.power_output_t0.unwrap_or(least) - least } else { 0.0 };
    (!was_on || on[0] || least + last <= limit(unit.ramp_shutdown_limit) + slack).then_some(())?;
    let mut result = Run { reserve: Vec::new(), cost: 0.0 };
    for (period, (&is_on, &output)) in on.iter().zip(output).enumerate() {
        let minimum = if was_on { unit.time_up_minimum } else { unit.time_down_minimum };
        ((is_on == was_on || time >= minimum) && (is_on || (!unit.must_run && output == 0.0))).then_some(())?;
        let above = if is_on { output - least } else { 0.0 };
        let mut ceiling = if is_on { most.min(least + last + limit(unit.ramp_up_limit)) } else { 0.0 };
        if is_on && !was_on {
            ceiling = ceiling.min(limit(unit.ramp_startup_limit));
            let start = unit.startup.iter().rfind(|start| start.lag <= time).or(unit.startup.first());
            result.cost += start.map_or(0.0, |start| start.cost);
        }
        if on.get(period + 1) == Some(&false) {
            ceiling = ceiling.min(limit(unit.ramp_shutdown_limit));
        }
        (above >= -slack && output <= ceiling + slack && last - above <= limit(unit.ramp_down_limit) + slack)
            .then_some(())?;
        // A convex curve is the highest of its lines.
        let line = |ends: &[CostPoint]| {
            ends[0].cost + (ends[1].cost - ends[0].cost) / (ends[1].mw - ends[0].mw) * (output - ends[0].mw)
        };
        result.cost += f64::from(is_on) * curve.windows(2).map(line).reduce(f64::max).unwrap_or(curve[0].cost);
        result.reserve.push(ceiling - output);
        (was_on, time, last) = (is_on, if is_on == was_on { time + 1 } else { 1 }, above);
    }
    Some(result)
}

/// The expected cost. Panics at the first rule that is broken.
pub fn audit(case: &HydroThermal, plan: &Commitment) -> f64 {
    let slack = 1e-8 * case.demand.iter().fold(0.0, |most: f64, demand| most.max(*demand));
    let within = |value: f64, least: f64, most: f64| (least - slack..=most + slack).contains(&value);
    let (nodes, mut expected) = (case.demand.len(), 0.0);
    // A reserve is held before it is known which scenario follows.
    let mut reserves = vec![vec![f64::INFINITY; nodes]; case.units.len()];
    for leaf in case.tree.leaves() {
        let (path, mut cost) = (case.tree.path(leaf), 0.0);
        for (index, unit) in case.units.iter().enumerate() {
            let (on, output): (Vec<bool>, Vec<f64>) =
                path.iter().map(|&node| (plan.on[index][node], plan.output[index][node])).unzip();
            let run =
                run(unit, &on, &output, slack).unwrap_or_else(|| panic!("{} breaks a rule: {output:?}", unit.name));
            path.iter()
                .zip(run.reserve)
                .for_each(|(&node, reserve)| reserves[index][node] = reserves[index][node].min(reserve));
            cost += run.cost;
        }
        for (index, plant) in case.plants.iter().enumerate() {
            let (storage, conditions, mut level) = (&plant.storage, &plant.conditions, plant.storage.initial);
            for &node in &path {
                let at = |series: &[f64], otherwise: f64| series.get(node).copied().unwrap_or(otherwise);
                let [generate, pump, spill] = [&plan.generate, &plan.pump, &plan.spill].map(|all| all[index][node]);
                let inflow = at(&conditions.inflow, 0.0);
                level += inflow + storage.efficiency * pump - generate - spill;
                assert!(within(generate, 0.0, at(&conditions.generate_max, storage.generate_max)));
                assert!(
                    within(pump, 0.0, at(&conditions.pump_max, storage.pump_max))
                        && within(spill, 0.0, at(&conditions.spill_max, inflow))
                );
                assert!(within(level, at(&conditions.least_level, 0.0), at(&conditions.capacity, storage.capacity)));
                assert!(within(plan.level[index][node], level, level) && !(plant.exclusive && generate * pump > 0.0));
            }
            assert!(conditions.final_value.is_some() || within(level, storage.final_level, storage.final_level));
            cost -= conditions.final_value.unwrap_or(0.0) * level;
        }
        for (unserved, price) in
            [(&plan.unserved_demand, case.unserved_demand_price), (&plan.unserved_reserve, case.unserved_reserve_price)]
        {
            assert_eq!(unserved.is_empty(), price.is_none());
            cost += price.map_or(0.0, |price| path.iter().map(|&node| price * unserved[node]).sum());
        }
        expected += case.tree.probabilities()[leaf] * cost;
    }
    for node in 0..nodes {
        let sum = |all: &[Vec<f64>]| all.iter().map(|series| series[node]).sum::<f64>();
        let [demand, reserve] =
            [&plan.unserved_demand, &plan.unserved_reserve].map(|series| series.get(node).copied().unwrap_or(0.0));
        let supply = sum(&plan.output) + sum(&plan.renewable_output) + sum(&plan.generate) - sum(&plan.pump);
        assert!(within(supply + demand, case.demand[node], case.demand[node]), "the demand at node {node}");
        assert!(sum(&reserves) + reserve >= case.reserve[node] - slack, "the reserve at node {node}");
        assert!(demand >= 0.0 && reserve >= 0.0);
        for (source, output) in case.renewables.iter().zip(&plan.renewable_output) {
            assert!(within(output[node], source.power_output_minimum[node], source.power_output_maximum[node]));
        }
    }
    expected
}
