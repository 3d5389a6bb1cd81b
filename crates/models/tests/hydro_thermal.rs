//! Commitments against HiGHS on the extensive form, and infeasible cases.

use models::hydro_thermal::{CostPoint, HydroThermal, Method, Obstacle, Plant, Storage, Tree, Unit};
use models::{ModelError, Settings, Status};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

#[test]
fn plan_and_bound_bracket_the_optimum_of_highs() {
    let (mut solved, mut excess) = (0, 0.0);
    for seed in 0..30 {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut case = HydroThermal::generate(4 + seed as usize % 4, 9, 1 + seed as usize % 3, seed).unwrap();
        case.plants.truncate(seed as usize % 3);
        for unit in &mut case.units {
            [unit.time_up_minimum, unit.time_down_minimum, unit.time_up_t0, unit.time_down_t0] =
                [(); 4].map(|()| random.random_range(0..4));
            unit.must_run = unit.unit_on_t0 && random.random_bool(0.2);
            for (start, lag) in unit.startup.iter_mut().zip([1, 3, 5]) {
                (start.lag, start.cost) = (lag, start.cost * random.random_range(0.0..0.5));
            }
        }
        case.demand.iter_mut().for_each(|demand| *demand *= random.random_range(0.8..1.3));
        let solve = |method| case.solve(method, &Settings::default().with_gap(1e-7), |_| {}).unwrap();
        let [exact, relaxed] = [Method::Extensive, Method::Lagrangian].map(solve);
        let Some(optimum) = exact.plan.map(|plan| plan.objective) else {
            assert!(relaxed.status == Status::Infeasible && relaxed.obstacle.is_some(), "{seed}");
            continue;
        };
        // The cost is computed apart from the program, so this also checks the formulation.
        assert_eq!(exact.status, Status::Optimal, "{seed}");
        let cost = relaxed.plan.unwrap().objective;
        assert!(relaxed.bound.unwrap() <= optimum * (1.0 + 1e-9) && optimum <= cost * (1.0 + 2e-7), "{seed}");
        (solved, excess) = (solved + 1, excess + cost / optimum - 1.0);
    }
    assert!(solved >= 20 && excess / f64::from(solved) < 1e-3, "{solved} {excess}");
}

fn one_unit(demand: Vec<f64>) -> HydroThermal {
    let unit = Unit::new("only", vec![CostPoint { mw: 40.0, cost: 500.0 }, CostPoint { mw: 100.0, cost: 1100.0 }]);
    let plant = Plant::new("lake", Storage::new(15.0, 10.0, 10.0, 1.0).with_levels(15.0, 0.0));
    HydroThermal::new(vec![unit], vec![plant], Tree::from_branching(&[1, 1]).unwrap(), demand, vec![5.0; 3])
}

#[test]
fn an_infeasible_case_names_the_first_node_and_the_amount() {
    let obstacle = |case: &HydroThermal| {
        case.solve(Method::Lagrangian, &Settings::default(), |_| {})
            .unwrap()
            .obstacle
            .map(|obstacle| obstacle.to_string())
    };
    let shortfall = |node, amount| Some(Obstacle::Shortfall { node, amount }.to_string());
    assert_eq!(obstacle(&one_unit(vec![60.0, 105.0, 95.0])), None);
    assert_eq!(obstacle(&one_unit(vec![60.0, 112.0, 200.0])), shortfall(1, 7.0));
    // The turbine would do, but the water does not last.
    assert_eq!(obstacle(&one_unit(vec![103.0, 103.0, 95.0])), shortfall(1, 1.0));
    // Too much for the storage alone, too little for the unit.
    assert!(obstacle(&one_unit(vec![60.0, 20.0, 60.0])).unwrap().contains("node 1"));
}

#[test]
fn a_minimum_time_alone_can_make_a_case_infeasible() {
    let mut case = one_unit(vec![60.0, 0.0, 0.0]);
    (case.units[0].time_up_minimum, case.reserve) = (3, vec![0.0; 3]);
    case.plants.clear();
    for method in [Method::Lagrangian, Method::Extensive] {
        let outcome = case.solve(method, &Settings::default(), |_| {}).unwrap();
        assert_eq!(
            (outcome.status, outcome.obstacle),
            (Status::Infeasible, Some(Obstacle::Shortfall { node: 0, amount: 60.0 }))
        );
    }
}

#[test]
fn no_demand_costs_nothing() {
    let mut case = one_unit(vec![0.0; 3]);
    (case.plants[0].storage.final_level, case.reserve) = (15.0, vec![0.0; 3]);
    for method in [Method::Lagrangian, Method::Extensive] {
        assert_eq!(case.solve(method, &Settings::default(), |_| {}).unwrap().plan.unwrap().objective, 0.0);
    }
}

#[test]
fn a_curve_that_is_not_convex_is_refused_with_the_name() {
    let mut case = one_unit(vec![60.0; 3]);
    case.units[0].piecewise_production.push(CostPoint { mw: 110.0, cost: 1150.0 });
    assert!(matches!(case.check(), Err(ModelError::Invalid { cause, .. }) if cause.contains("\"only\" is not convex")));
}
