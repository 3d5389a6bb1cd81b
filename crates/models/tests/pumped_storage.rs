//! The storage algorithms against HiGHS on the extensive form.

mod variants;

use models::pumped_storage::{Method, PumpedStorage, Storage, StoragePlan, Tree};
use models::{Settings, Status};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// The least and the greatest level that every leaf can have, node by node.
fn reachable(PumpedStorage { storage, tree, .. }: &PumpedStorage) -> [f64; 2] {
    let step = |[least, most]: [f64; 2], _| {
        [(least - storage.generate_max).max(0.0), (most + storage.efficiency * storage.pump_max).min(storage.capacity)]
    };
    let by_leaf = tree.leaves().map(|leaf| tree.path(leaf).into_iter().fold([storage.initial; 2], step));
    by_leaf.reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])]).unwrap()
}

/// Checks the limits and the balance of every node to within `slack`, and gives the expected profit.
fn replay(PumpedStorage { storage, tree, price, .. }: &PumpedStorage, plan: &StoragePlan, slack: f64) -> f64 {
    let within = |value: f64, most: f64| (-slack..=most + slack).contains(&value);
    let mut profit = 0.0;
    for (node, probability) in tree.probabilities().into_iter().enumerate() {
        let (generate, pump, level) = (plan.generate[node], plan.pump[node], plan.level[node]);
        let before = tree.parent(node).map_or(storage.initial, |parent| plan.level[parent]);
        assert!(
            within(generate, storage.generate_max) && within(pump, storage.pump_max) && within(level, storage.capacity)
        );
        assert!((before - generate + storage.efficiency * pump - level).abs() <= slack);
        assert!(!tree.is_leaf(node) || (level - storage.final_level).abs() <= slack);
        profit += probability * price[node] * (generate - pump);
    }
    profit
}

#[test]
fn hundreds_of_trees_agree_with_highs() {
    let (mut solved, mut infeasible) = (0, 0);
    for seed in 0..400 {
        let mut random = Pcg64::seed_from_u64(seed);
        let parents = (0..random.random_range(1..150))
            .map(|node: usize| (node > 0).then(|| random.random_range(node.saturating_sub(6)..node)));
        let tree = Tree::with_equal_probabilities(&parents.collect::<Vec<_>>()).unwrap();
        let mut whole = |low: i32, high: i32| f64::from(random.random_range(low..=high));
        let price = (0..tree.node_count()).map(|_| whole(-4, 9)).collect();
        let unit = 1e6f64.powi(seed as i32 % 3 - 1);
        let storage = Storage::new(6.0 * unit, whole(0, 4) * unit, whole(0, 4) * unit, [1.0, 0.8][seed as usize % 2]);
        let case = PumpedStorage::new(storage.with_levels(whole(0, 6) * unit, whole(0, 6) * unit), tree, price);

        let solve = |method| case.solve(method, &Settings::default().with_gap(1e-9)).unwrap();
        let outcomes = [Method::Extensive, Method::Recursion, Method::Descent].map(solve);
        // All methods share one test of feasibility, so their agreement on it would prove nothing.
        let ([least, most], slack) = (reachable(&case), 1e-9 * unit);
        if !(least - slack..=most + slack).contains(&case.storage.final_level) {
            for outcome in outcomes {
                let [low, high] = outcome.reachable.unwrap();
                assert!(outcome.status == Status::Infeasible && outcome.plan.is_none(), "{seed}");
                assert!((low - least).abs() < slack && (high - most).abs() < slack, "{seed}");
            }
            infeasible += 1;
            continue;
        }
        let optimum = outcomes[0].plan.as_ref().unwrap().bound;
        for outcome in outcomes {
            assert_eq!(outcome.status, Status::Optimal, "{seed}");
            let plan = outcome.plan.unwrap();
            for profit in [plan.objective, replay(&case, &plan, slack)] {
                assert!((profit - optimum).abs() < 1e-7 * unit, "{seed}");
            }
        }
        solved += 1;
    }
    assert!(solved >= 300 && infeasible >= 20, "{solved} {infeasible}");
}

#[test]
fn generated_trees_have_the_size_asked_for() {
    let generate = |scenarios, stages| PumpedStorage::generate(Storage::new(1.0, 1.0, 1.0, 1.0), scenarios, stages, 0);
    assert_eq!(generate(64, None).unwrap().tree, Tree::from_branching(&[2; 6]).unwrap());
    for (scenarios, stages, depth) in
        [(1, None, 1), (1, Some(500), 500), (1000, None, 11), (77, Some(2), 2), (10, Some(99), 99)]
    {
        let tree = generate(scenarios, stages).unwrap().tree;
        assert!(tree.leaves().count() == scenarios && tree.leaves().all(|leaf| tree.stage(leaf) + 1 == depth));
    }
    assert!(generate(0, None).is_err() && generate(2, Some(1)).is_err() && generate(usize::MAX, None).is_err());
}

#[test]
fn settings_and_results_survive_json() {
    let names = r#"["recursion","descent","extensive"]"#;
    let methods: Vec<Method> = serde_json::from_str(names).unwrap();
    assert_eq!(methods, [Method::Recursion, Method::Descent, Method::Extensive]);
    assert_eq!(serde_json::to_string(&methods).unwrap(), names);

    let case = PumpedStorage::generate(Storage::new(6.0, 1.0, 2.0, 0.8), 8, None, 0).unwrap();
    let outcome = case.solve(methods[0], &Settings::default()).unwrap();
    assert!(outcome.plan.is_some());
    let both = (case, outcome);
    assert_eq!(both, serde_json::from_str(&serde_json::to_string(&both).unwrap()).unwrap());
}

#[test]
fn units_order_seed_and_threads_change_no_verdict() {
    let model = |seed: u64, variant: variants::Variant| {
        let (random, energy) = (&mut Pcg64::seed_from_u64(seed), variant.amount);
        // A binary tree, or its mirror image.
        let parents: Vec<_> = (0..31).map(|node: usize| node.checked_sub(1).map(|before| before / 2)).collect();
        let mut price: Vec<f64> = (0..31).map(|_| random.random_range(-5.0..60.0) * variant.money / energy).collect();
        if variant.is_reordered {
            (0..5).for_each(|stage| price[(1 << stage) - 1..(2 << stage) - 1].reverse());
        }
        let storage = Storage::new(10.0 * energy, 2.0 * energy, 1.5 * energy, 0.8);
        let storage = storage.with_levels(2.0 * energy, (3.5 + seed as f64) * energy);
        PumpedStorage::new(storage, Tree::with_equal_probabilities(&parents).unwrap(), price)
    };
    for method in [Method::Recursion, Method::Descent, Method::Extensive] {
        variants::assert_invariant(model, |_| method, 1e-6, (1.0, 1e-8));
    }
}
