//! Cascades against hand calculation and simulation.

mod variants;

use models::cascade::{Cascade, CascadeModel, Reservoir, Turbine};
use models::{Correlation, Process, Settings, Status};
use mvn_prob::standard::quantile;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

fn lake(name: &str, periods: usize, max: f64, initial: f64, (mean, std): (f64, f64)) -> Reservoir {
    Reservoir::new(
        name,
        vec![0.0; periods],
        vec![max; periods],
        initial,
        Process::new(vec![mean; periods], vec![std; periods]),
    )
}

#[test]
fn one_period_keeps_a_quantile_in_reserve() {
    let reservoir = lake("lake", 1, 1e3, 50.0, (10.0, 4.0)).with_end_value(1.0);
    let model = CascadeModel::new(&Cascade::new(
        0.95,
        vec![6.0],
        vec![reservoir],
        vec![Turbine::new("plant", "lake", 1e9, 0.5)],
    ))
    .unwrap();
    let plan = model.joint(&Settings::default()).unwrap().plan.unwrap();
    let reserve = 4.0 * quantile(0.95);
    assert!((plan.decisions.release[0][0] - (60.0 - reserve)).abs() < 1e-3);
    assert!((plan.objective - (3.0 * (60.0 - reserve) + reserve)).abs() < 1e-2);
}

#[test]
fn two_like_lakes_share_the_risk_unless_they_move_as_one() {
    let reservoirs = ["east", "west"].map(|name| lake(name, 1, 1e3, 50.0, (10.0, 4.0)));
    let turbines = ["east", "west"].map(|name| Turbine::new(name, name, 1e3, 1.0));
    let apart = Cascade::new(0.81, vec![1.0], reservoirs.into(), turbines.into());
    let as_one = apart.clone().with_correlation(vec![vec![1.0; 2]; 2]);
    for (case, probability_of_each) in [(apart, 0.9), (as_one, 0.81)] {
        let joint = CascadeModel::new(&case).unwrap().joint(&Settings::default()).unwrap();
        let (objective, right) = (joint.plan.unwrap().objective, 2.0 * (60.0 - 4.0 * quantile(probability_of_each)));
        assert!((objective / right - 1.0).abs() < 1e-4 && joint.bound.unwrap() >= right - 1e-6, "{objective} {right}");
    }
}

#[test]
fn delayed_water_arrives_late_and_counts_while_it_travels() {
    let known = |name, initial| lake(name, 3, 100.0, initial, (0.0, 0.0));
    let reservoirs = vec![
        known("east", 10.0).with_downstream("low", 2),
        known("west", 4.0).with_downstream("low", 9),
        known("low", 0.0).with_end_value(2.0),
    ];
    let turbines = vec![
        Turbine::new("e", "east", 6.0, 1.0),
        Turbine::new("w", "west", 9.0, 1.0),
        Turbine::new("l", "low", 99.0, 1.0),
    ];
    let model = CascadeModel::new(&Cascade::new(0.9, vec![4.0, 1.0, 5.0], reservoirs, turbines)).unwrap();
    let plan = model.joint(&Settings::default()).unwrap().plan.unwrap();
    // Six units run twice, for 4 and then 5. Eight run once for 5, and are worth 2 on their way.
    assert!((plan.objective - (6.0 * 9.0 + 8.0 * 7.0)).abs() < 1e-6, "{plan:?}");
    assert_eq!((plan.probability, model.simulate(&plan.decisions, 10, 0).unwrap().violating), (1.0, 0));
}

fn random_cascade(seed: u64) -> Cascade {
    let mut random = Pcg64::seed_from_u64(seed);
    let (periods, count) = (random.random_range(1..12), random.random_range(1..5));
    let (mut reservoirs, mut turbines) = (Vec::new(), Vec::new());
    for index in 0..count {
        let name = format!("lake {index}");
        let max = random.random_range(30.0..150.0);
        let mut reservoir =
            lake(&name, periods, max, 0.5 * max, (random.random_range(3.0..15.0), random.random_range(0.5..3.0)));
        reservoir.end_value = random.random_range(0.0..60.0);
        for std in &mut reservoir.inflow.std {
            *std *= [0.0, 0.01, 1.0][random.random_range(0..10).min(2)];
        }
        reservoir.inflow.correlation = match random.random_range(0..5) {
            0 => Correlation::Independent,
            1 => Correlation::Band(vec![0.5, 0.2]),
            2 => Correlation::Ar1(1.0),
            _ => Correlation::Ar1(random.random_range(-0.9..0.9)),
        };
        if index + 1 < count {
            reservoir = reservoir
                .with_downstream(format!("lake {}", random.random_range(index + 1..count)), random.random_range(0..3));
        }
        reservoirs.push(reservoir);
        turbines.push(Turbine::new(
            format!("plant {index}"),
            &name,
            random.random_range(15.0..40.0) * (index + 1) as f64,
            random.random_range(0.3..1.0),
        ));
    }
    let price = (0..periods).map(|_| random.random_range(-10.0..70.0)).collect();
    Cascade::new([0.5, 0.8, 0.9, 0.99][seed as usize % 4], price, reservoirs, turbines)
}

#[test]
fn random_networks_hold_in_simulation() {
    const SCENARIOS: usize = 20_000;
    let (settings, mut solved) = (Settings::default().with_gap(1e-3), 0);
    for seed in 0..60 {
        let case = random_cascade(seed);
        let model = CascadeModel::new(&case).unwrap();
        let (joint, safest) = (model.joint(&settings).unwrap(), model.max_probability(&settings).unwrap());
        let Some(plan) = joint.plan else {
            assert_eq!(joint.status, Status::Infeasible, "{seed}");
            match safest.plan {
                Some(plan) => assert!(plan.probability < case.probability, "{seed}"),
                None => assert_eq!(safest.status, Status::Infeasible, "{seed}"),
            }
            continue;
        };
        solved += 1;
        assert_eq!(joint.status, Status::Optimal, "{seed}");
        assert!(
            plan.probability >= case.probability
                && safest.probability_bound.unwrap() >= plan.probability - plan.probability_error,
            "{seed}"
        );
        assert!(plan.objective <= model.individual(&settings).unwrap().bound.unwrap() + 1e-6, "{seed}");
        let held = 1.0 - model.simulate(&plan.decisions, SCENARIOS, seed).unwrap().violating as f64 / SCENARIOS as f64;
        let spread = (case.probability * (1.0 - case.probability) / SCENARIOS as f64).sqrt();
        assert!((held - plan.probability).abs() < 4.5 * spread, "{seed}: {held} {}", plan.probability);
    }
    assert!(solved >= 45, "{solved}");
}

fn two_lakes(max: f64, std: f64, spillway: f64) -> Cascade {
    let lake = |name, end_value| {
        let mut lake = lake(name, 12, max, 100.0, (35.0, std)).with_end_value(end_value);
        lake.inflow.correlation = Correlation::Ar1(0.5);
        lake
    };
    let turbines = vec![
        Turbine::new("a", "high", 60.0, 1.0),
        Turbine::new("b", "low", 120.0, 1.0),
        Turbine::new("spill", "high", spillway, 0.0),
    ];
    let price = (0..12).map(|period| 40.0 + 15.0 * (0.9 * f64::from(period)).sin()).collect();
    Cascade::new(0.9, price, vec![lake("high", 70.0).with_downstream("low", 1), lake("low", 35.0)], turbines)
}

#[test]
fn sizes_that_stand_for_no_limit_or_no_doubt_change_nothing() {
    let profit = |case: Cascade| {
        let joint = CascadeModel::new(&case).unwrap().joint(&Settings::default()).unwrap();
        assert_eq!(joint.status, Status::Optimal, "{case:?}");
        joint.plan.filter(|plan| plan.probability >= 0.9).unwrap().objective
    };
    let alike = [
        [(200.0, 6.0, 1e3), (200.0, 6.0, 1e12)],
        [(1e4, 6.0, 1e3), (1e30, 6.0, 1e30)],
        [(200.0, 0.0, 1e3), (200.0, 1e-9, 1e3)],
    ];
    for pair in alike {
        let [plain, extreme] = pair.map(|(max, std, spillway)| profit(two_lakes(max, std, spillway)));
        assert!((extreme / plain - 1.0).abs() < 1e-4, "{pair:?}");
    }
}

#[test]
fn builders_give_what_the_constructors_give() {
    let inflow = Process::new(vec![5.0], vec![6.0]);
    let named = || Reservoir::builder().name("high").min(vec![1.0]).max(vec![9.0]).initial(4.0).inflow(inflow.clone());
    let plain = Reservoir::new("high", vec![1.0], vec![9.0], 4.0, inflow.clone());
    assert_eq!(named().build(), plain);
    assert_eq!(
        named().end_value(7.0).downstream("low").delay(2).build(),
        plain.clone().with_end_value(7.0).with_downstream("low", 2)
    );

    let turbine = Turbine::builder().name("plant").reservoir("high").max(3.0).efficiency(0.8).build();
    assert_eq!(turbine, Turbine::new("plant", "high", 3.0, 0.8));

    let (reservoirs, turbines) = (vec![plain], vec![turbine]);
    let named = || {
        Cascade::builder().probability(0.9).price(vec![2.0]).reservoirs(reservoirs.clone()).turbines(turbines.clone())
    };
    let plain = Cascade::new(0.9, vec![2.0], reservoirs.clone(), turbines.clone());
    assert_eq!(named().build(), plain);
    assert_eq!(named().correlation(vec![vec![1.0]]).build(), plain.with_correlation(vec![vec![1.0]]));
}

#[test]
fn units_order_seed_and_threads_change_no_verdict() {
    let model = |seed: u64, variant: variants::Variant| {
        let (random, water) = (&mut Pcg64::seed_from_u64(seed), variant.amount);
        // The last case has too little room.
        let room = if seed == 5 { 12.0 } else { 90.0 } * water;
        let mut lakes = ["upper", "side", "lower"].map(|name| {
            let inflow = (random.random_range(4.0..9.0) * water, random.random_range(1.0..3.0) * water);
            let mut lake = lake(name, 5, room, 0.5 * room, inflow).with_end_value(5.0 * variant.money / water);
            lake.inflow.correlation = Correlation::Ar1(0.5);
            if name == "lower" { lake } else { lake.with_downstream("lower", 1) }
        });
        let mut turbines = ["upper", "side", "lower"].map(|name| Turbine::new(name, name, 30.0 * water, 1.0 / water));
        if variant.is_reordered {
            lakes.reverse();
            turbines.rotate_left(1);
        }
        let price = (0..5).map(|_| random.random_range(10.0..60.0) * variant.money).collect();
        CascadeModel::new(&Cascade::new(0.9, price, lakes.into(), turbines.into())).unwrap()
    };
    variants::assert_invariant(model, |_| Default::default(), 1e-3, (1.0, 1e-6));
}
