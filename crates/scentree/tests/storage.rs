//! The two storage methods against hand calculation, each other and their dual bound.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use scentree::{Error, Storage, StoragePlan, Tree};

fn path(nodes: usize) -> Tree {
    Tree::from_branching(&vec![1; nodes - 1]).unwrap()
}

fn both(storage: &Storage, tree: &Tree, prices: &[f64]) -> [StoragePlan; 2] {
    [storage.solve(tree, prices).unwrap(), storage.solve_by_descent(tree, prices, None).unwrap()]
}

#[test]
fn buys_low_and_sells_at_the_expected_high() {
    let tree = Tree::from_parents(&[None, Some(0), Some(0)], &[1.0, 0.25, 0.75]).unwrap();
    for plan in both(&Storage::new(10.0, 9.0, 8.0, 0.5), &tree, &[10.0, 4.0, 40.0]) {
        assert_eq!((plan.objective, plan.bound), (4.0 * 31.0 - 80.0, 44.0));
        assert_eq!((plan.pump, plan.generate), (vec![8.0, 0.0, 0.0], vec![0.0, 4.0, 4.0]));
        assert_eq!(plan.water_value, [31.0, 4.0, 40.0]);
    }
}

#[test]
fn a_negative_price_is_burnt_unless_nothing_is_lost() {
    for plan in both(&Storage::new(0.0, 9.0, 8.0, 0.5), &path(2), &[-10.0, 10.0]) {
        assert_eq!((plan.objective, plan.simultaneous_nodes()), (40.0, vec![0]));
    }
    for plan in both(&Storage::new(5.0, 9.0, 8.0, 1.0), &path(2), &[-10.0, 10.0]) {
        assert_eq!((plan.objective, plan.simultaneous_nodes()), (100.0, vec![]));
    }
}

#[test]
fn an_unreachable_level_comes_with_the_range_of_the_shortest_scenario() {
    let tree = Tree::from_parents(&[None, Some(0), Some(0), Some(2)], &[1.0, 0.0, 1.0, 1.0]).unwrap();
    let storage = Storage::new(100.0, 10.0, 10.0, 0.5);
    assert_eq!(
        storage.with_levels(50.0, 61.0).solve(&tree, &[1.0; 4]),
        Err(Error::Unreachable { level: 61.0, least: 30.0, most: 60.0 })
    );
    assert_eq!(storage.with_levels(50.0, 60.0).solve(&tree, &[1.0; 4]).unwrap().objective, -20.0);
    assert_eq!(storage.solve(&tree, &[1.0, 1.0, f64::NAN, 1.0]), Err(Error::BadValue { what: "price", node: 2 }));
    assert!(matches!(
        storage.with_levels(101.0, 0.0).check(&tree, &[1.0; 4]),
        Err(Error::BadParameter { name: "initial", .. })
    ));
}

/// Uneven trees with impossible branches; every other one has whole numbers, and so many ties.
fn random_problem(seed: u64) -> (Storage, Tree, Vec<f64>) {
    let mut random = Pcg64::seed_from_u64(seed);
    let (n, reach) = (random.random_range(1..120), [1, 2, 5, 200][random.random_range(0..4)]);
    let parents: Vec<Option<usize>> =
        (0..n).map(|node: usize| (node > 0).then(|| random.random_range(node.saturating_sub(reach)..node))).collect();
    let shape = Tree::with_equal_probabilities(&parents).unwrap();
    let mut probabilities = vec![1.0; n];
    for node in 0..n {
        let weights: Vec<f64> = shape
            .children(node)
            .enumerate()
            .map(|(index, _)| f64::from(random.random_range(u8::from(index == 0)..4)))
            .collect();
        shape
            .children(node)
            .zip(&weights)
            .for_each(|(child, weight)| probabilities[child] = weight / weights.iter().sum::<f64>());
    }
    let mut number = |low: f64, high: f64| {
        Some(random.random_range(low..high)).map(|x| if seed.is_multiple_of(2) { x.round() } else { x }).unwrap()
    };
    let prices = (0..n).map(|_| number(-3.0, 8.0)).collect();
    let capacity = number(0.0, 12.0);
    let storage = Storage::new(capacity, number(0.0, 5.0), number(0.0, 5.0), [1.0, 0.5, 0.73][seed as usize % 3]);
    let initial = number(-3.0, 14.0).clamp(0.0, capacity);
    let storage = storage.with_levels(initial, (initial + number(-3.0, 3.0)).clamp(0.0, capacity));
    (storage, Tree::from_parents(&parents, &probabilities).unwrap(), prices)
}

#[track_caller]
fn assert_feasible_and_proven(storage: &Storage, tree: &Tree, prices: &[f64], plan: &StoragePlan) {
    let (mut levels, mut profits) = (Vec::new(), Vec::new());
    for (node, price) in prices.iter().enumerate() {
        let (generate, pump) = (plan.generate[node], plan.pump[node]);
        let level =
            tree.parent(node).map_or(storage.initial, |parent| levels[parent]) - generate + storage.efficiency * pump;
        assert!((0.0..=storage.generate_max).contains(&generate) && (0.0..=storage.pump_max).contains(&pump));
        assert!((level - plan.level[node]).abs() < 1e-7 && (0.0..=storage.capacity).contains(&plan.level[node]));
        assert!(!tree.is_leaf(node) || plan.level[node] == storage.final_level);
        assert!(generate == 0.0 || pump == 0.0 || *price < 0.0);
        levels.push(level);
        profits.push(price * (generate - pump));
    }
    let rounding = 1e-9 * (1.0 + plan.objective.abs());
    assert!((tree.expectation(&profits).unwrap() - plan.objective).abs() < rounding);
    assert!(plan.bound - plan.objective < rounding, "{storage:?} {} {}", plan.objective, plan.bound);
}

#[test]
fn the_methods_agree_on_thousands_of_trees() {
    let mut solved = 0;
    for seed in 0..10_000 {
        let (storage, tree, prices) = random_problem(seed);
        if matches!(storage.check(&tree, &prices), Err(Error::Unreachable { .. })) {
            continue;
        }
        let [exact, descended] = both(&storage, &tree, &prices);
        let other_prices: Vec<f64> = prices.iter().rev().copied().collect();
        let stale = storage.solve(&tree, &other_prices).unwrap().level;
        let warm = storage.solve_by_descent(&tree, &prices, Some(&stale)).unwrap();
        for plan in [&exact, &descended, &warm] {
            assert_feasible_and_proven(&storage, &tree, &prices, plan);
            assert!((plan.objective - exact.objective).abs() < 1e-9, "{seed}");
        }
        let followed = storage.follow(&tree, &prices, &stale).unwrap();
        assert!(followed.objective <= exact.objective + 1e-9 && followed.bound >= exact.objective - 1e-9, "{seed}");
        solved += 1;
    }
    assert!(solved > 7000, "{solved}");
}

#[test]
fn the_water_value_is_the_slope_of_the_profit() {
    let mut checked = 0;
    for seed in 0..500 {
        let (storage, tree, prices) = random_problem(seed);
        let fuller = storage.with_levels(storage.initial + 1e-6, storage.final_level);
        if let (Ok(plan), Ok(more)) = (storage.solve(&tree, &prices), fuller.solve(&tree, &prices)) {
            assert!(((more.objective - plan.objective) / 1e-6 - plan.water_value[0]).abs() < 1e-4, "{seed}");
            checked += 1;
        }
    }
    assert!(checked > 150, "{checked}");
}

#[test]
fn a_year_of_quarter_hours_with_a_branch_each_hour() {
    let mut parents: Vec<Option<usize>> = (0..35_040usize).map(|node| node.checked_sub(1)).collect();
    for fork in (0..35_040).step_by(4) {
        let first = parents.len();
        parents.extend([fork, first, first + 1].map(Some));
    }
    let mut random = Pcg64::seed_from_u64(1);
    let storage = Storage::new(600.0, 32.5, 27.5, 0.75).with_levels(300.0, 300.0);
    for tree in [path(35_040), Tree::with_equal_probabilities(&parents).unwrap()] {
        let prices: Vec<f64> = (0..tree.node_count()).map(|_| random.random_range(-10.0..90.0)).collect();
        both(&storage, &tree, &prices)
            .iter()
            .for_each(|plan| assert_feasible_and_proven(&storage, &tree, &prices, plan));
    }
}

#[test]
fn a_seasonal_store_on_long_branches() {
    for seed in 0..12 {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut factors = vec![1; 1500];
        (factors[300], factors[700]) = (2, 2);
        let tree = Tree::from_branching(&factors).unwrap();
        let digits = [1.0, 1e6][seed as usize % 2];
        let prices: Vec<f64> =
            (0..tree.node_count()).map(|_| f64::round(digits * random.random_range(-20.0..200.0)) / digits).collect();
        let capacity = [150.0, 400.0, 1e30][seed as usize % 3];
        let storage = Storage::new(capacity, 1.3, 1.1, [0.75, 1.0][seed as usize / 6]).with_levels(140.0, 10.0);
        both(&storage, &tree, &prices)
            .iter()
            .for_each(|plan| assert_feasible_and_proven(&storage, &tree, &prices, plan));
    }
}

#[test]
fn sizes_far_apart() {
    let without_pump = Storage::new(1e30, 130.0, 0.0, 0.75);
    assert!(matches!(without_pump.with_levels(0.0, 50.0).solve(&path(3), &[1.0; 3]), Err(Error::Unreachable { .. })));
    both(&without_pump, &path(3), &[1.0; 3]).iter().for_each(|plan| assert_eq!(plan.level, [0.0; 3]));
    assert!(matches!(without_pump.with_levels(1e15, 1e15).check(&path(3), &[1.0; 3]), Err(Error::BadParameter { .. })));
    for plan in both(&Storage::new(2.0, 1e30, 1e30, 0.5).with_levels(2.0, 0.0), &path(2), &[6.0, 1.0]) {
        assert_eq!((plan.objective, plan.water_value[0]), (12.0, 6.0));
    }
}

#[test]
fn a_solve_that_is_stopped_asks_no_more_and_keeps_a_plan_and_a_bound() {
    let (tree, mut random) = (Tree::from_branching(&[2; 16]).unwrap(), Pcg64::seed_from_u64(0));
    let prices: Vec<f64> = (0..tree.node_count()).map(|_| random.random_range(10.0..90.0)).collect();
    let (storage, conditions) = (Storage::new(10.0, 3.0, 3.0, 0.8).with_levels(5.0, 5.0), Default::default());
    let (site, optimum) = (storage.under(&conditions), storage.solve(&tree, &prices).unwrap().objective);
    for (is_descent, last_question) in [(false, 1), (false, 3), (true, 1), (true, 3)] {
        let questions = std::cell::Cell::new(0);
        let stop = || questions.replace(questions.get() + 1) + 1 >= last_question;
        let plan = if is_descent {
            site.solve_by_descent_until(&tree, &prices, None, &stop).unwrap()
        } else {
            site.solve_until(&tree, &prices, &stop).unwrap()
        };
        assert!((last_question..=last_question + 1).contains(&questions.get()), "{questions:?}");
        assert!(plan.objective < optimum - 1e-6 && optimum <= plan.bound + 1e-6, "{} {}", plan.objective, plan.bound);
        assert!(tree.leaves().all(|leaf| (plan.level[leaf] - 5.0).abs() < 1e-9));
    }
}
