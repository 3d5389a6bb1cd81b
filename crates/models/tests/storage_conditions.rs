//! Inflows, limits by node, exclusive modes and rolling runs, against a recursion over whole levels.

use models::pumped_storage::{Method, PumpedStorage, Rolling, Storage, Tree};
use models::{Settings, Status};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

const CAPACITY: i32 = 6;
const EFFICIENCY: f64 = 0.5;

/// All amounts of water are whole, and so is an optimal plan.
fn random_case(seed: u64, nodes: usize, reach: usize) -> PumpedStorage {
    let random = &mut Pcg64::seed_from_u64(seed);
    let parent = |node: usize| (node > 0).then(|| random.random_range(node.saturating_sub(reach)..node));
    let tree = Tree::with_equal_probabilities(&(0..nodes).map(parent).collect::<Vec<_>>()).unwrap();
    let mut series = |share: f64, low: i32, high: i32| {
        let count = if random.random_bool(share) { nodes } else { 0 };
        (0..count).map(|_| f64::from(random.random_range(low..=high))).collect::<Vec<f64>>()
    };
    let (price, levels) = (series(1.0, -6, 9), series(1.0, 1, 4));
    let storage = Storage::new(CAPACITY.into(), 2.0, 4.0, EFFICIENCY).with_levels(levels[0], levels[nodes - 1]);
    let mut case = PumpedStorage::new(storage, tree, price);
    let conditions = &mut case.conditions;
    (conditions.inflow, conditions.spill_max) = (series(0.7, 0, 3), series(0.3, 0, 4));
    (conditions.capacity, conditions.least_level) = (series(0.4, 3, CAPACITY), series(0.4, 0, 2));
    conditions.generate_max = series(0.5, 0, 4);
    conditions.pump_max = series(0.5, 0, 2).iter().map(|stored| stored / EFFICIENCY).collect();
    conditions.final_value = series(0.5, -2, 8).first().copied();
    case.exclusive = seed.is_multiple_of(2);
    case
}

/// The best profit, by trying every whole flow from every whole level; −∞ if there is no plan.
fn enumerate(case: &PumpedStorage) -> f64 {
    let mut from: Vec<Vec<f64>> = vec![Vec::new(); case.price.len()];
    for node in (0..from.len()).rev() {
        let limits = case.storage.under(&case.conditions).limits(node);
        let after = |level: f64| match case.conditions.final_value {
            _ if level < limits.least_level || level > limits.capacity => f64::NEG_INFINITY,
            Some(value) if case.tree.is_leaf(node) => value * level,
            None if case.tree.is_leaf(node) && level != case.storage.final_level => f64::NEG_INFINITY,
            _ => case
                .tree
                .children(node)
                .map(|child| case.tree.conditional_probability(child) * from[child][level as usize])
                .sum(),
        };
        let up_to = |most: f64| (0..=most as i32).map(f64::from);
        let best_from = |level: f64| {
            let mut best = f64::NEG_INFINITY;
            for generate in up_to(limits.generate_max) {
                let pump_max = if case.exclusive && generate > 0.0 { 0.0 } else { limits.pump_max };
                for (stored, spill) in
                    up_to(EFFICIENCY * pump_max).flat_map(|a| up_to(limits.spill_max).map(move |b| (a, b)))
                {
                    let profit = case.price[node] * (generate - stored / EFFICIENCY);
                    best = best.max(profit + after(level + limits.inflow + stored - generate - spill));
                }
            }
            best
        };
        from[node] = up_to(CAPACITY.into()).map(best_from).collect();
    }
    from[0][case.storage.initial as usize]
}

/// Checks every limit and balance, and gives the expected profit.
fn replay(case: &PumpedStorage, [generate, pump, spill, level]: [&[f64]; 4]) -> f64 {
    let within = |value: f64, least: f64, most: f64| (least - 1e-9..=most + 1e-9).contains(&value);
    let mut profit = 0.0;
    for (node, probability) in case.tree.probabilities().into_iter().enumerate() {
        let (limits, spill) = (case.storage.under(&case.conditions).limits(node), spill.get(node).unwrap_or(&0.0));
        let before = case.tree.parent(node).map_or(case.storage.initial, |parent| level[parent]);
        assert!(within(
            before + limits.inflow - spill - generate[node] + EFFICIENCY * pump[node],
            level[node],
            level[node]
        ));
        assert!(within(generate[node], 0.0, limits.generate_max) && within(pump[node], 0.0, limits.pump_max));
        assert!(within(*spill, 0.0, limits.spill_max) && within(level[node], limits.least_level, limits.capacity));
        assert!(!case.exclusive || generate[node] * pump[node] == 0.0);
        profit += probability * case.price[node] * (generate[node] - pump[node]);
        match case.conditions.final_value {
            _ if !case.tree.is_leaf(node) => {}
            Some(value) => profit += probability * value * level[node],
            None => assert!(within(level[node], case.storage.final_level, case.storage.final_level)),
        }
    }
    profit
}

#[test]
fn all_methods_agree_with_enumeration() {
    let (mut solved, mut infeasible) = (0, 0);
    for seed in 0..600 {
        let case = random_case(seed, 1 + seed as usize % 23, 1 + seed as usize % 5);
        let best = enumerate(&case);
        for method in [Method::Recursion, Method::Descent, Method::Extensive] {
            let outcome = case.solve(method, &Settings::default().with_gap(1e-7)).unwrap();
            let Some(plan) = outcome.plan else {
                assert!(best == f64::NEG_INFINITY && outcome.status == Status::Infeasible, "{seed}");
                assert!(outcome.reachable.is_some() != outcome.blocked_node.is_some());
                infeasible += 1;
                continue;
            };
            let profit = replay(&case, [&plan.generate, &plan.pump, &plan.spill, &plan.level]);
            assert!(
                [profit, plan.objective, plan.bound].iter().all(|value| (value - best).abs() < 1e-6),
                "{seed} {method:?}"
            );
            solved += 1;
        }
    }
    assert!(solved > 1000 && infeasible > 100, "{solved} {infeasible}");
}

#[test]
fn a_seasonal_store_with_an_inflow_agrees_with_highs() {
    for seed in [1, 3, 5, 7] {
        let (mut case, random) = (random_case(seed, 1500, 1), &mut Pcg64::seed_from_u64(seed));
        case.price.iter_mut().for_each(|price| *price += random.random_range(0.0..1.0));
        case.storage = Storage::new(900.0, 2.0, 4.0, EFFICIENCY).with_levels(400.0, 500.0);
        case.conditions.capacity = (0..1500).map(|node| if node % 400 == 399 { 450.0 } else { 900.0 }).collect();
        case.conditions.least_level = (0..1500).map(|node| if node == 1000 { 500.0 } else { 0.0 }).collect();
        let [ours, highs] = [Method::Recursion, Method::Extensive]
            .map(|method| case.solve(method, &Settings::default()).unwrap().plan.unwrap());
        let profit = replay(&case, [&ours.generate, &ours.pump, &ours.spill, &ours.level]);
        assert!((profit / highs.bound - 1.0).abs() < 1e-9 && (ours.bound / profit - 1.0).abs() < 1e-9, "{seed}");
    }
}

#[test]
fn a_rolling_run_keeps_the_limits_and_uses_no_later_price() {
    let mut runs = 0;
    for seed in 0..120 {
        let mut case = random_case(seed, 38, 1);
        case.rolling = Some(Rolling::builder().day(4).lookahead(seed as usize % 3).history(3).scenarios(2).build());
        let solve = |case: &PumpedStorage| case.solve(Method::Recursion, &Settings::default()).unwrap();
        let outcome = solve(&case);
        let Some(foresight) = outcome.plan else { continue };
        let run = outcome.rolling.unwrap();
        let profit = replay(&case, [&run.generate, &run.pump, &run.spill, &run.level]);
        assert!((profit - run.objective).abs() < 1e-9 && profit <= foresight.bound + 1e-6, "{seed}");
        case.price[20..].iter_mut().for_each(|price| *price = 50.0 - 7.0 * *price);
        assert_eq!(solve(&case).rolling.unwrap().level[..20], run.level[..20], "{seed}");
        runs += 1;
    }
    assert!(runs > 60, "{runs}");
}

#[test]
fn days_that_repeat_are_as_good_as_foreseen() {
    let price = (0..40).map(|period| [10.0, 20.0, 90.0, 60.0][period % 4]).collect();
    let mut case =
        PumpedStorage::new(Storage::new(3.0, 2.0, 4.0, EFFICIENCY), Tree::from_branching(&[1; 39]).unwrap(), price);
    case.rolling = Some(Rolling::builder().day(4).build());
    let outcome = case.solve(Method::Recursion, &Settings::default()).unwrap();
    assert_eq!((outcome.rolling.unwrap().objective, outcome.plan.unwrap().objective), (1600.0, 1600.0));
}

#[test]
fn vast_limits_change_nothing() {
    for seed in 0..60 {
        let solve = |limit: f64, method| {
            let mut case = random_case(seed, 8, 2);
            (case.storage.capacity, case.storage.generate_max, case.conditions) = (limit, limit, Default::default());
            case.solve(method, &Settings::default().with_gap(1e-7))
                .unwrap()
                .plan
                .map(|plan| [plan.objective, plan.bound])
        };
        let right = solve(100.0, Method::Recursion).map(|[objective, _]| objective);
        for found in [Method::Recursion, Method::Extensive].map(|method| solve(1e9, method)) {
            assert_eq!(found.is_some(), right.is_some());
            assert!(
                found
                    .into_iter()
                    .flatten()
                    .zip(right.iter().cycle())
                    .all(|(found, right)| (found - right).abs() < 1e-5),
                "{seed}"
            );
        }
    }
}
