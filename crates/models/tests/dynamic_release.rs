//! Policies against an independent recursion, simulation, search, and each other.

mod variants;

use models::dynamic_release::{DynamicRelease, Method, Policy, ReleaseModel, Reservoir};
use models::{Correlation, ModelError, Process, Settings, Status};
use mvn_prob::standard::cdf;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

fn paper(stages: usize, cells: usize) -> DynamicRelease {
    let inflow = Process::new(vec![1.0; stages], vec![0.3; stages]);
    DynamicRelease::new(0.9, Reservoir::new(1.0, 3.0, 1.6), 3.0, inflow).with_head(2.0, 1.0).with_cells(cells)
}

/// Profit, probability and release of a policy for independent inflow, from the model's definition.
fn replay(case: &DynamicRelease, policy: &Policy) -> [f64; 3] {
    let edge = |j: usize| case.reservoir.min + (case.reservoir.max - case.reservoir.min) * j as f64 / case.cells as f64;
    let (mut states, mut profit, mut released) = (vec![(case.reservoir.initial, 1.0)], 0.0, 0.0);
    for (stage, (mean, std)) in case.inflow.mean.iter().zip(&case.inflow.std).enumerate() {
        let mut next: Vec<(f64, f64)> = (0..case.cells).map(|j| (0.5 * (edge(j) + edge(j + 1)), 0.0)).collect();
        for (level, mass) in states {
            let release = policy.release(stage, level, 0.0);
            assert!((0.0..=case.release_max).contains(&release));
            (profit, released) =
                (profit + mass * release * (case.slope * level + case.offset), released + mass * release);
            let below = |j| cdf((edge(j) - level + release - mean) / std);
            next.iter_mut().enumerate().for_each(|(j, (_, reached))| *reached += mass * (below(j + 1) - below(j)));
        }
        states = next;
    }
    [profit, states.iter().map(|state| state.1).sum(), released]
}

#[test]
fn random_cases_meet_both_constraints_and_their_bound() {
    let (mut solved, mut static_plans) = (0, 0);
    for seed in 0..60 {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut case = paper(random.random_range(2..7), random.random_range(30..120));
        case.inflow.mean.iter_mut().for_each(|mean| *mean = random.random_range(0.6..1.4));
        case.inflow.std.iter_mut().for_each(|std| *std = random.random_range(0.1..0.4));
        (case.reservoir.initial, case.release_max) = (random.random_range(1.2..2.8), random.random_range(1.5..4.0));
        (case.probability, case.slope) = (random.random_range(0.5..0.97), random.random_range(0.0..3.0));
        let (model, settings) = (ReleaseModel::new(&case).unwrap(), Settings::default());
        // An outcome's bound is raised to its plan's profit, which would hide a dual value that is too low.
        let mut dual_bound = f64::NAN;
        let dynamic = model.dynamic_observed(&settings, |_, bound| dual_bound = bound).unwrap();
        let safest = model.max_probability(&settings).unwrap();
        let Some(plan) = dynamic.plan else {
            assert!(
                dynamic.status == Status::Infeasible && safest.plan.unwrap().probability < case.probability,
                "{seed}"
            );
            continue;
        };
        let bound = dynamic.bound.unwrap();
        assert!(bound - plan.objective < 1e-3 * bound, "{seed}: {bound} {}", plan.objective);
        let (highest, limit) = (safest.plan.unwrap().probability, safest.probability_bound.unwrap());
        assert!(limit >= plan.probability && limit - highest < 3e-3, "{seed}: {highest} {limit}");
        let static_plan = model.static_plan(&settings).unwrap().plan;
        static_plans += usize::from(static_plan.is_some());
        for plan in [Some(plan), static_plan].into_iter().flatten() {
            let [profit, probability, released] = replay(&case, &plan.decisions);
            assert!((profit - plan.objective).abs() < 1e-9 && (probability - plan.probability).abs() < 1e-10, "{seed}");
            assert!(
                probability >= case.probability && (released - case.inflow.mean.iter().sum::<f64>()).abs() < 1e-8,
                "{seed}"
            );
            assert!(profit <= bound + 1e-9 && profit <= dual_bound + 1e-9, "{seed}: {profit} {dual_bound}");
        }
        solved += 1;
    }
    assert!(solved >= 40 && static_plans >= 20, "{solved} {static_plans}");
}

#[test]
fn a_search_over_the_first_release_finds_the_static_plan_and_nothing_better() {
    let case = paper(2, 40);
    let plan = ReleaseModel::new(&case).unwrap().static_plan(&Settings::default()).unwrap().plan.unwrap();
    let (mut policy, mut best) = (plan.decisions.clone(), 0.0f64);
    for step in 0..=2000 {
        // The second release is made only on the paths that survive the first stage.
        policy.first_release = f64::from(step) / 2000.0;
        let below = |level: f64| cdf((level - 1.6 + policy.first_release - 1.0) / 0.3);
        policy.releases[0][0].fill((2.0 - policy.first_release) / (below(3.0) - below(1.0)));
        let [profit, probability, released] = replay(&case, &policy);
        assert!((released - 2.0).abs() < 1e-9);
        if probability >= case.probability {
            best = best.max(profit);
        }
    }
    assert!((-1e-5..5e-3).contains(&(plan.objective - best)), "{} {best}", plan.objective);
}

#[test]
fn the_correlated_method_at_no_correlation_is_the_independent_one() {
    let profit = |correlation| {
        let mut case = paper(4, 80);
        case.inflow.correlation = correlation;
        ReleaseModel::new(&case).unwrap().dynamic(&Settings::default()).unwrap().plan.unwrap().objective
    };
    assert!((profit(Correlation::Ar1(0.0)) / profit(Correlation::Independent) - 1.0).abs() < 1e-4);
}

#[test]
fn simulation_without_cells_confirms_profit_and_probability() {
    for correlation in [Correlation::Independent, Correlation::Ar1(-0.3), Correlation::Ar1(0.9)] {
        let mut case = paper(4, 160);
        case.inflow.correlation = correlation;
        let model = ReleaseModel::new(&case).unwrap();
        let plan = model.dynamic(&Settings::default()).unwrap().plan.unwrap();
        let run = model.simulate(&plan.decisions, 400_000, 1);
        assert!((run.probability - plan.probability).abs() < 2.0 * run.probability_error, "{case:?} {run:?}");
        assert!((run.profit - plan.objective).abs() < 2.0 * run.profit_error, "{case:?} {run:?} {}", plan.objective);
    }
}

#[cfg(feature = "ipopt")]
#[test]
fn the_nonlinear_program_finds_nothing_above_the_bound() {
    for case in [paper(2, 160), paper(3, 20)] {
        let model = ReleaseModel::new(&case).unwrap();
        let (recursion, program) = (
            model.dynamic(&Settings::default()).unwrap(),
            model.dynamic_by_nonlinear_program(&Settings::default()).unwrap(),
        );
        let [profit, probability, _] = replay(&case, &program.plan.unwrap().decisions);
        assert!(probability >= 0.9 && (0.0..1e-4 * profit).contains(&(recursion.bound.unwrap() - profit)));
    }
    let too_large = ReleaseModel::new(&paper(5, 160)).unwrap().dynamic_by_nonlinear_program(&Settings::default());
    assert!(matches!(too_large, Err(ModelError::Invalid { cause, .. }) if cause.contains("6.595e8 variables")));
}

#[test]
fn too_much_memory_is_refused_with_the_size() {
    assert!(
        matches!(ReleaseModel::new(&paper(52, 1 << 40)), Err(ModelError::Invalid { cause, .. }) if cause.contains("GB of memory"))
    );
}

#[test]
fn a_builder_needs_only_what_has_no_default() {
    let reservoir = Reservoir::builder().min(1.0).max(3.0).initial(1.6).build();
    let inflow = Process::builder().std(vec![0.3; 2]).mean(vec![1.0; 2]).build();
    let case = DynamicRelease::builder().probability(0.9).reservoir(reservoir).release_max(3.0).inflow(inflow).build();
    assert_eq!(case, paper(2, 160).with_head(0.0, 1.0));
}

#[test]
fn settings_and_results_survive_json() {
    let case = paper(3, 20);
    let model = ReleaseModel::new(&case).unwrap();
    let outcome = model.dynamic(&Settings::default()).unwrap();
    let simulation = model.simulate(&outcome.plan.as_ref().unwrap().decisions, 100, 0);
    let all = (case, Method::Recursion, outcome, simulation);
    assert_eq!(all, serde_json::from_str(&serde_json::to_string(&all).unwrap()).unwrap());
}

#[test]
fn units_seed_and_threads_change_no_verdict() {
    let model = |seed: u64, variant: variants::Variant| {
        let (random, water) = (&mut Pcg64::seed_from_u64(seed), variant.amount);
        let mut series = |from: f64, to: f64| (0..4).map(|_| random.random_range(from..to) * water).collect();
        // The last case has too much noise.
        let inflow = Process::new(series(0.8, 1.2), series(0.1, if seed == 5 { 3.0 } else { 0.3 }));
        let case = DynamicRelease::new(0.9, Reservoir::new(water, 3.0 * water, 1.6 * water), 3.0 * water, inflow);
        let price = variant.money / water;
        ReleaseModel::new(&case.with_head(2.0 * price / water, price).with_cells(60)).unwrap()
    };
    variants::assert_invariant(model, |_| Method::Recursion, 1e-3, (1.0, 1e-6));
}
