//! Fleets with ramps, renewables and real storage, against the published rules written out apart from the model.

mod audit;
mod textbook;
#[path = "../variants/mod.rs"]
mod variants;

use audit::audit;
use models::hydro_thermal::{CostPoint, FleetGenerator, HydroThermal, Method, Obstacle, Renewable, Tree, Unit};
use models::{ModelError, Settings, Status};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rayon::prelude::*;

/// Two of three have ramps. Each other feature is in some.
fn random_fleet(seed: u64, units: usize, hours: usize, scenarios: usize) -> HydroThermal {
    let random = &mut Pcg64::seed_from_u64(seed);
    let mut case = HydroThermal::generate(units, hours, scenarios, seed).unwrap();
    let nodes = case.demand.len();
    for unit in &mut case.units {
        [unit.time_up_minimum, unit.time_down_minimum, unit.time_up_t0, unit.time_down_t0] =
            [(); 4].map(|()| random.random_range(1..5));
        unit.must_run = unit.unit_on_t0 && random.random_bool(0.1);
        for (start, lag) in unit.startup.iter_mut().zip([1, 3, 5]) {
            (start.lag, start.cost) = (lag, 0.2 * start.cost);
        }
        let (least, most) = (unit.piecewise_production[0].mw, unit.piecewise_production[3].mw);
        let mut part = |from: f64| {
            (!seed.is_multiple_of(3) && random.random_bool(0.8))
                .then(|| random.random_range(from..1.1) * (most - least))
        };
        (unit.ramp_up_limit, unit.ramp_down_limit) = (part(0.25), part(0.25));
        [unit.ramp_startup_limit, unit.ramp_shutdown_limit] =
            [(); 2].map(|()| part(-0.5).map(|above| least + above.max(0.0)));
        unit.power_output_t0 = Some(random.random_range(least..most));
    }
    case.demand.iter_mut().for_each(|demand| *demand *= random.random_range(0.85..1.25));
    case.plants.truncate(random.random_range(0..3));
    for plant in &mut case.plants {
        let power = plant.storage.generate_max;
        plant.exclusive = random.random_bool(0.3);
        if random.random_bool(0.4) {
            let mut series = |most: f64| (0..nodes).map(|_| random.random_range(0.0..most)).collect();
            let conditions = &mut plant.conditions;
            (conditions.inflow, conditions.generate_max, conditions.least_level) =
                (series(power), series(2.0 * power), series(power));
            conditions.final_value = random.random_bool(0.5).then_some(25.0);
        }
    }
    if random.random_bool(0.4) {
        let most: Vec<f64> = case.demand.iter().map(|demand| random.random_range(0.0..0.7) * demand).collect();
        case.renewables.push(Renewable::new("wind", most.iter().map(|most| 0.1 * most).collect(), most));
    }
    case.unserved_demand_price = random.random_bool(0.2).then(|| 10_f64.powf(random.random_range(1.5..5.0)));
    case.unserved_reserve_price = random.random_bool(0.2).then(|| 10_f64.powf(random.random_range(0.0..4.5)));
    case
}

fn assert_near(found: f64, right: f64, share: f64, seed: u64) {
    assert!((found - right).abs() <= share * right.abs(), "{seed}: {found} is not {right}");
}

#[test]
fn hundreds_of_small_fleets_end_at_the_optimum_or_at_the_first_node_that_must_fail() {
    let is_solved = |seed: u64| {
        let mut case = random_fleet(seed, 3 + seed as usize % 4, 6, 1 + seed as usize / 4 % 3);
        if seed.is_multiple_of(5) {
            case.demand.iter_mut().zip(0..).for_each(|(demand, node)| *demand *= [1.0, 1.5, 0.6, 1.9, 2.2][node % 5]);
        }
        let mut dual_bound = f64::NEG_INFINITY;
        let outcome =
            case.solve(Method::Lagrangian, &Settings::default(), |progress| dual_bound = progress.bound).unwrap();
        let Some(optimum) = textbook::optimum(&case, |_| true) else {
            assert_eq!(outcome.status, Status::Infeasible, "{seed}");
            let Some(Obstacle::Shortfall { node, .. } | Obstacle::Surplus { node, .. }) = outcome.first_failure else {
                panic!("{seed}")
            };
            // The generator numbers its nodes stage by stage.
            assert!(
                textbook::optimum(&case, |at| at < node).is_some()
                    && textbook::optimum(&case, |at| at <= node).is_none(),
                "{seed}"
            );
            return false;
        };
        assert_eq!(outcome.status, Status::Optimal, "{seed}");
        let plan = outcome.plan.unwrap();
        assert_near(audit(&case, &plan), plan.objective, 1e-9, seed);
        assert_near(plan.objective, optimum, 1e-4, seed);
        assert!(dual_bound.max(outcome.bound.unwrap()) <= optimum + 1e-6 * optimum.abs(), "{seed}");
        true
    };
    let solved = (0..450_u64).into_par_iter().filter(|&seed| is_solved(seed)).count();
    assert!((300..430).contains(&solved), "{solved}");
}

#[test]
fn a_fleet_beyond_the_extensive_form_keeps_the_rules_in_any_units() {
    for seed in [1, 2, 3] {
        let mut case = random_fleet(seed, 60, 12, 3);
        case.demand.iter_mut().for_each(|demand| *demand *= 0.9);
        let (energy, money) = [(1.0, 1.0), (1e6, 1e-3), (1e-3, 1e4)][seed as usize % 3];
        rescale(&mut case, energy, money);
        let outcome = case.solve(Method::Lagrangian, &Settings::default().with_gap(0.006), |_| {}).unwrap();
        assert_eq!(outcome.status, Status::Optimal, "{seed}");
        let plan = outcome.plan.unwrap();
        assert_near(audit(&case, &plan), plan.objective, 1e-9, seed);
    }
}

fn rescale(case: &mut HydroThermal, energy: f64, money: f64) {
    let mut energies: Vec<&mut f64> = case.demand.iter_mut().chain(&mut case.reserve).collect();
    let mut prices: Vec<&mut f64> =
        case.unserved_demand_price.iter_mut().chain(&mut case.unserved_reserve_price).collect();
    for unit in &mut case.units {
        unit.piecewise_production
            .iter_mut()
            .for_each(|point| *point = CostPoint { mw: energy * point.mw, cost: money * point.cost });
        unit.startup.iter_mut().for_each(|start| start.cost *= money);
        let limits = [
            &mut unit.ramp_up_limit,
            &mut unit.ramp_down_limit,
            &mut unit.ramp_startup_limit,
            &mut unit.ramp_shutdown_limit,
        ];
        energies.extend(limits.into_iter().flatten().chain(&mut unit.power_output_t0));
    }
    for plant in &mut case.plants {
        let (storage, conditions) = (&mut plant.storage, &mut plant.conditions);
        energies.extend([
            &mut storage.capacity,
            &mut storage.initial,
            &mut storage.final_level,
            &mut storage.generate_max,
            &mut storage.pump_max,
        ]);
        energies.extend(
            [&mut conditions.inflow, &mut conditions.generate_max, &mut conditions.least_level].into_iter().flatten(),
        );
        prices.extend(&mut conditions.final_value);
    }
    for source in &mut case.renewables {
        energies.extend(source.power_output_minimum.iter_mut().chain(&mut source.power_output_maximum));
    }
    energies.into_iter().for_each(|amount| *amount *= energy);
    prices.into_iter().for_each(|price| *price *= money / energy);
}

#[test]
fn a_tree_of_many_windows_is_dispatched_within_the_ramps_on_any_threads() {
    let case = FleetGenerator::builder().units(30).hours(72).scenarios(12).ramps(true).build().generate().unwrap();
    let solve = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| case.solve(Method::Lagrangian, &Settings::default().with_gap(0.008), |_| {}).unwrap())
    };
    let (outcome, again) = (solve(1), solve(3));
    assert_eq!((outcome.status, &outcome.plan), (Status::Optimal, &again.plan));
    let plan = outcome.plan.unwrap();
    assert_near(audit(&case, &plan), plan.objective, 1e-9, 0);
}

fn slow_unit(demand: Vec<f64>) -> HydroThermal {
    let curve = vec![CostPoint { mw: 40.0, cost: 400.0 }, CostPoint { mw: 100.0, cost: 1000.0 }];
    let unit = Unit::builder()
        .name("slow")
        .piecewise_production(curve)
        .unit_on_t0(true)
        .power_output_t0(50.0)
        .ramp_up_limit(20.0);
    let tree = Tree::from_branching(&vec![1; demand.len() - 1]).unwrap();
    HydroThermal::new(vec![unit.build()], Vec::new(), tree, demand.clone(), vec![5.0; demand.len()])
}

#[test]
fn a_tight_day_says_what_is_short() {
    // From 60 the unit reaches 80, with its reserve. The last node fails whatever came before.
    let mut case = slow_unit(vec![60.0, 83.0, 90.0, 200.0]);
    let solve = |case: &HydroThermal| case.solve(Method::Lagrangian, &Settings::default(), |_| {}).unwrap();
    assert_eq!(
        solve(&case).first_failure.unwrap().to_string(),
        Obstacle::Shortfall { node: 1, amount: 8.0 }.to_string()
    );
    (case.unserved_demand_price, case.unserved_reserve_price) = (Some(1000.0), Some(100.0));
    let plan = solve(&case).plan.unwrap();
    let rounded = |amounts: &[f64]| amounts.iter().map(|amount| (amount * 1e6).round() / 1e6).collect::<Vec<f64>>();
    assert_eq!(
        [rounded(&plan.unserved_demand), rounded(&plan.unserved_reserve)],
        [[0.0, 3.0, 0.0, 100.0], [0.0, 5.0, 0.0, 5.0]]
    );
    assert_near(plan.objective, 3300.0 + 103.0 * 1000.0 + 10.0 * 100.0, 1e-9, 0);
    (case.unserved_demand_price, case.unserved_reserve_price) = (Some(1e6), Some(1e4));
    assert_near(solve(&case).plan.unwrap().objective, 3300.0 + 103.0 * 1e6 + 10.0 * 1e4, 1e-9, 0);
}

#[test]
fn a_vast_unit_is_solved_or_named() {
    let mut case = slow_unit(vec![60.0, 130.0]);
    case.units
        .push(Unit::new("import", vec![CostPoint { mw: 0.0, cost: 500.0 }, CostPoint { mw: 1e20, cost: 4.5e21 }]));
    for method in [Method::Lagrangian, Method::Extensive] {
        let plan = case.solve(method, &Settings::default(), |_| {}).unwrap().plan.unwrap();
        assert_near(plan.objective, 600.0 + 800.0 + 500.0 + 50.0 * 45.0, 1e-9, 0);
    }
    case.units[1].piecewise_production[0] = CostPoint { mw: 1e19, cost: 4.5e20 };
    assert!(matches!(case.check(), Err(ModelError::Invalid { key, .. }) if key == "unit[1].piecewise_production"));
}

#[test]
fn units_order_seed_and_threads_change_no_verdict() {
    let model = |seed: u64, variant: variants::Variant| {
        let mut case = random_fleet(seed, 5, 6, 2);
        rescale(&mut case, variant.amount, variant.money);
        if variant.is_reordered {
            case.units.reverse();
            case.plants.reverse();
        }
        case
    };
    for method in [Method::Lagrangian, Method::Extensive] {
        variants::assert_invariant(model, |_| method, 1e-4, (-1.0, 1e-6));
    }
}
