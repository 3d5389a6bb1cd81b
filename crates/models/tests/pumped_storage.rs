//! The storage algorithms against HiGHS on the extensive form.

use models::pumped_storage::{Method, PumpedStorage, Storage, Tree};
use models::{Settings, Status};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

#[test]
fn hundreds_of_trees_agree_with_highs() {
    let mut solved = 0;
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
        let [reference, others @ ..] = [Method::Extensive, Method::Recursion, Method::Descent].map(solve);
        let Some(reference) = reference.plan else {
            assert!(others.iter().all(|other| other.status == Status::Infeasible && other.reachable.is_some()));
            continue;
        };
        for other in others {
            assert_eq!(other.status, Status::Optimal, "{seed}");
            assert!((other.plan.unwrap().objective - reference.bound).abs() < 1e-7 * unit, "{seed}");
        }
        solved += 1;
    }
    assert!(solved >= 300, "{solved}");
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
