//! One case, written and run in ways that must not matter: other units, order, seed and threads.

use models::{Model, Settings, Solved, Status, Summary};

/// The seeded cases of each model.
const CASES: u64 = 6;

#[derive(Debug, Clone, Copy)]
pub struct Variant {
    /// What amounts of water or energy, and of money, are multiplied by.
    pub amount: f64,
    pub money: f64,
    /// Whether the plants, reservoirs or nodes come in another order.
    #[allow(dead_code, reason = "one reservoir has no order")]
    pub is_reordered: bool,
    seed: u64,
    threads: usize,
}

const VARIANTS: [Variant; 5] = [
    Variant { amount: 1.0, money: 1.0, is_reordered: false, seed: 0, threads: 1 },
    Variant { amount: 1e-9, money: 1.0, is_reordered: true, seed: 1, threads: 2 },
    Variant { amount: 1e12, money: 1e3, is_reordered: false, seed: 2, threads: 3 },
    Variant { amount: 1e6, money: 1e12, is_reordered: true, seed: 3, threads: 1 },
    Variant { amount: 1e-3, money: 1e-9, is_reordered: false, seed: 4, threads: 2 },
];

/// All variants of each case end with one status, and no bound excludes another's plan by more than `slack` of it. Some
/// of the cases must have a plan. `sign` is 1 for a profit and −1 for a cost.
pub fn assert_invariant<M: Model + Sync>(
    model: impl Fn(u64, Variant) -> M,
    method: impl Fn(u64) -> M::Method + Sync,
    gap: f64,
    (sign, slack): (f64, f64),
) {
    let mut with_plan = 0;
    for case in 0..CASES {
        let solve = |variant: Variant| {
            let (model, settings) = (model(case, variant), Settings::default().with_gap(gap).with_seed(variant.seed));
            let pool = rayon::ThreadPoolBuilder::new().num_threads(variant.threads).build().unwrap();
            let solved = pool.install(|| model.plan(method(case), &settings, &mut |_| {}).map(|found| found.summary()));
            let Summary { status, objective, bound, .. } =
                solved.unwrap_or_else(|error| panic!("case {case}, {variant:?}: {error}"));
            (status, [objective, bound].map(|value| value.map(|value| sign * value / variant.money)))
        };
        let runs = VARIANTS.map(solve);
        assert!(runs.iter().all(|run| run.0 == runs[0].0), "case {case}: {runs:?}");
        let best = runs.iter().filter_map(|(_, [objective, _])| *objective).reduce(f64::max);
        assert_eq!(best.is_none(), runs[0].0 == Status::Infeasible, "case {case}: {runs:?}");
        if let Some(best) = best {
            let least = best - slack * best.abs();
            assert!(runs.iter().all(|(_, [_, bound])| bound.unwrap() >= least), "case {case}: {runs:?}");
            with_plan += 1;
        }
    }
    assert!(with_plan >= CASES / 3, "{with_plan}");
}
