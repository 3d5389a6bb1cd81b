//! Programs over a filtered law, against the same programs solved with exact probabilities.

use cutgen::{Affine, ChanceProgram, Filter, Gaussian, LinearProgram, Method, Settings, Solution, Status};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::sync::atomic::{AtomicBool, Ordering};

const PERIODS: usize = 20;

/// A random walk, which the Markov recursion integrates exactly if it is given as a matrix.
fn walk(is_filtered: bool) -> Gaussian {
    let row = |i: usize| (0..PERIODS).map(|j| 1.0 + i.min(j) as f64).collect();
    let law = if is_filtered {
        Gaussian::filtered(&[0.0; PERIODS], &[Filter::white(PERIODS).unwrap().summed()], &[[1.0]])
    } else {
        Gaussian::new(&[0.0; PERIODS], &(0..PERIODS).map(row).collect::<Vec<Vec<f64>>>())
    };
    law.unwrap()
}

/// A store that trades at random prices, while the walk adds to its level, which must stay within ± `room`.
fn store(gaussian: Gaussian, room: f64, seed: u64, is_integer: bool) -> ChanceProgram {
    let (mut random, mut linear) = (Pcg64::seed_from_u64(seed), LinearProgram::default());
    linear.constant = 300.0;
    for period in 0..PERIODS {
        let sold = linear.add_variable(random.random_range(-1.0..1.0), -4.0..=4.0);
        linear.variables[sold].integer = is_integer && period % 7 == 0;
        let level = linear.add_variable(0.0, -room..=room);
        linear
            .add_row([(level, 1.0), (sold, 1.0)].into_iter().chain((period > 0).then(|| (level - 2, -1.0))), 0.0..=0.0);
    }
    let mut program = ChanceProgram::new(linear, gaussian).unwrap();
    for period in 0..PERIODS {
        program.set_lower(period, Affine::new(-room, [(2 * period + 1, -1.0)])).unwrap();
        program.set_upper(period, Affine::new(room, [(2 * period + 1, -1.0)])).unwrap();
    }
    program
}

/// The exact probability of the plan is at least `probability`, and the bound is above the optimum.
#[track_caller]
fn assert_true(found: &Solution, exact: &ChanceProgram, probability: f64) {
    let optimum = exact.solve(probability, &Settings::default().with_gap(1e-6)).unwrap().plan.unwrap().objective;
    let plan = found.plan.as_ref().unwrap();
    let truth = exact.probability(&plan.values, 0).unwrap().value;
    assert!(
        truth >= probability && (truth - plan.probability.value).abs() <= 2.0 * plan.probability.error,
        "{truth} {found:?}"
    );
    assert!(found.bound.unwrap() >= optimum, "{optimum} {found:?}");
}

#[test]
fn plans_hold_and_bounds_are_above_the_exact_optimum() {
    for seed in 0..24 {
        let (probability, room) = [(0.2, 6.0), (0.5, 8.0), (0.9, 11.0), (0.999, 19.0)][seed as usize % 4];
        let [sampled, exact] = [true, false].map(|is_filtered| store(walk(is_filtered), room, seed, seed >= 20));
        let found = sampled.solve(probability, &Settings::default().with_seed(seed)).unwrap();
        assert_eq!(found.status, Status::Optimal, "{seed}");
        assert_true(&found, &exact, probability);
    }
}

#[test]
fn the_gap_closes_just_below_the_highest_probability_and_a_verdict_falls_just_above() {
    let [sampled, exact] = [true, false].map(|is_filtered| store(walk(is_filtered), 9.0, 1, false));
    let settings = Settings::default();
    let highest = exact.max_probability(&settings.clone().with_gap(1e-6)).unwrap().plan.unwrap().probability.value;
    let safest = sampled.max_probability(&settings.clone().with_gap(0.0).with_probability_gap(1e-3)).unwrap();
    assert!(
        safest.status == Status::Optimal && (highest..highest + 1e-3).contains(&safest.bound.unwrap()),
        "{safest:?}"
    );

    let found = sampled.solve(highest - 1e-3, &settings).unwrap();
    assert_eq!(found.status, Status::Optimal);
    assert_true(&found, &exact, highest - 1e-3);
    assert_eq!(sampled.solve(highest + 1e-3, &settings).unwrap().status, Status::Infeasible);
}

#[test]
fn a_solve_that_is_stopped_after_any_round_keeps_its_best_plan() {
    static STOP: AtomicBool = AtomicBool::new(false);
    let runs = [(true, false, Method::Newton), (false, true, Method::Newton), (false, false, Method::Veinott)];
    // In the smaller store no common height is safe enough.
    for ((is_filtered, is_integer, method), room) in runs.into_iter().flat_map(|run| [(run, 13.0), (run, 9.0)]) {
        let [program, exact] = [is_filtered, false].map(|is_filtered| store(walk(is_filtered), room, 3, is_integer));
        for rounds_with_plan in 1..=3 {
            STOP.store(false, Ordering::Relaxed);
            let (settings, mut seen) = (Settings::default().with_method(method).with_interrupt(&STOP), Vec::new());
            let mut first_node = None;
            let observer = |progress: cutgen::Progress| {
                first_node = first_node.or(progress.best.map(|_| progress.nodes));
                seen.extend(progress.best);
                STOP.store(seen.len() >= rounds_with_plan, Ordering::Relaxed);
            };
            let found = program.solve_observed(0.9, &settings, observer).unwrap();
            assert_eq!((found.status, first_node), (Status::TimeLimit, Some(0)), "a plan comes before the search");
            assert!(seen.is_sorted() && found.plan.as_ref().unwrap().objective >= seen[seen.len() - 1] - 1e-6);
            assert_true(&found, &exact, 0.9);
        }
    }
}

#[test]
fn the_reported_probability_is_unbiased() {
    const RUNS: u64 = 60;
    let [sampled, exact] = [true, false].map(|is_filtered| store(walk(is_filtered), 11.0, 0, false));
    let in_errors = |seed: u64| {
        let plan = sampled.solve(0.9, &Settings::default().with_gap(1e-3).with_seed(seed)).unwrap().plan.unwrap();
        (plan.probability.value - exact.probability(&plan.values, 0).unwrap().value) / plan.probability.error
    };
    // A 99 % error is about three deviations.
    let mean = (0..RUNS).map(in_errors).sum::<f64>() / RUNS as f64;
    assert!(mean.abs() < 1.2 / (RUNS as f64).sqrt(), "{mean}");
}
