//! Chance-constrained programs against closed forms and enumeration.

use cutgen::{Affine, ChanceProgram, Error, Gaussian, LinearProgram, Method, Settings, Solution, Status};
use mvn_prob::standard::{cdf, quantile};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::time::Duration;

const METHODS: [Method; 3] = [Method::Newton, Method::Veinott, Method::Level];

fn standard(n: usize, correlation: impl Fn(usize) -> f64) -> Gaussian {
    let row = |i: usize| (0..n).map(|j| if i == j { 1.0 } else { correlation(i.abs_diff(j)) }).collect();
    Gaussian::new(&vec![0.0; n], &(0..n).map(row).collect::<Vec<Vec<f64>>>()).unwrap()
}

/// Pay for each of the upper limits on ξ, none above `most`.
fn covering(gaussian: Gaussian, most: f64) -> ChanceProgram {
    let n = gaussian.dimension();
    let mut linear = LinearProgram::default();
    (0..n).for_each(|_| _ = linear.add_variable(-1.0, f64::NEG_INFINITY..=most));
    let mut program = ChanceProgram::new(linear, gaussian).unwrap();
    (0..n).for_each(|i| program.set_upper(i, Affine::new(0.0, [(i, 1.0)])).unwrap());
    program
}

/// The plan and the bound must bracket the true optimum, within the gap.
#[track_caller]
fn assert_proves(solution: &Solution, probability: f64, optimum: f64, gap: f64) {
    assert_eq!(solution.status, Status::Optimal, "{solution:?}");
    let (plan, bound, rounding) = (solution.plan.as_ref().unwrap(), solution.bound.unwrap(), 1e-7 * optimum.abs());
    assert!(plan.objective <= optimum + rounding && optimum <= bound + rounding, "{optimum} {solution:?}");
    assert!(bound - plan.objective <= gap * plan.objective.abs() + rounding, "{solution:?}");
    assert!(plan.probability.value >= probability, "{solution:?}");
}

#[test]
fn independent_limits_share_the_risk_equally() {
    for (n, p) in [(1, 0.9), (3, 0.3), (4, 0.01), (5, 0.99), (2, 0.999_999)] {
        for method in METHODS {
            let solution = covering(standard(n, |_| 0.0), f64::INFINITY)
                .solve(p, &Settings::default().with_method(method))
                .unwrap();
            assert_proves(&solution, p, -(n as f64) * quantile(p.powf(1.0 / n as f64)), 1e-4);
        }
    }
}

#[test]
fn a_common_factor_gives_a_true_plan_and_bound() {
    // With correlation ½ the coordinates are independent given one factor, and the limits are equal.
    let probability = |n: usize, limit: f64| {
        let given = |z: f64| cdf(limit * 2f64.sqrt() - z).powi(n as i32) * (-0.5 * z * z).exp();
        (-200..=200).map(|k| given(0.05 * f64::from(k))).sum::<f64>() * 0.05 / std::f64::consts::TAU.sqrt()
    };
    let runs = [
        (3, 1.0, Method::Veinott),
        (3, 1.0, Method::Newton),
        (6, 0.4, Method::Newton),
        (12, 2.4, Method::Newton),
        (20, 3.6, Method::Newton),
    ];
    for (seed, (n, limit, method)) in runs.into_iter().enumerate() {
        let settings = Settings::default().with_gap(1e-3).with_method(method).with_seed(seed as u64);
        let solution = covering(standard(n, |_| 0.5), 10.0).solve(probability(n, limit), &settings).unwrap();
        assert_proves(&solution, probability(n, limit), -(n as f64) * limit, 1e-3);
    }
}

#[test]
fn sampled_probabilities_give_a_true_plan_and_bound() {
    // Turning the coordinates in a ring changes nothing, so the limits are equal.
    for (n, limit, method) in
        [(6, 1.2, Method::Veinott), (7, 0.4, Method::Newton), (12, 2.4, Method::Newton), (20, 3.6, Method::Newton)]
    {
        let gaussian = standard(n, |lag| if lag == 1 || lag == n - 1 { 0.5 } else { 0.2 });
        let fine = mvn_prob::Settings::default().with_abs_tol(0.0).with_max_points(1 << 21);
        let at_limit = gaussian.cdf(&vec![limit; n], &fine).unwrap();
        let settings =
            Settings::default().with_gap(if method == Method::Newton { 1e-3 } else { 1e-2 }).with_method(method);
        let solution = covering(gaussian, 10.0).solve(at_limit.value, &settings).unwrap();
        assert!(solution.plan.as_ref().unwrap().probability.points > 0);
        assert_proves(
            &solution,
            at_limit.value,
            -(n as f64) * limit,
            if method == Method::Newton { 1e-3 } else { 1e-2 },
        );
    }
}

#[test]
fn a_sliding_window_is_safest_in_the_middle() {
    let mut linear = LinearProgram::default();
    let shift = linear.add_variable(1.0, -5.0..=5.0);
    let mut program = ChanceProgram::new(linear, standard(1, |_| 0.0)).unwrap();
    program.set_lower(0, Affine::new(-1.0, [(shift, 1.0)])).unwrap();
    program.set_upper(0, Affine::new(2.0, [(shift, 1.0)])).unwrap();
    let settings = Settings::default();

    let (safest, highest) = (program.max_probability(&settings).unwrap(), cdf(1.5) - cdf(-1.5));
    assert_eq!(safest.status, Status::Optimal);
    assert!((safest.plan.unwrap().probability.value - highest).abs() < 1e-4 && safest.bound.unwrap() >= highest);
    assert_proves(&program.solve(cdf(2.5) - cdf(-0.5), &settings).unwrap(), 0.6, 0.5, 1e-4);
    assert_proves(&program.solve_expected_value(&settings).unwrap(), 0.49, 1.0, 1e-4);
    assert_proves(&program.solve_individual(cdf(0.75), &settings).unwrap(), 0.7, 0.25, 1e-4);
    assert!((program.probability(&[0.0], 0).unwrap().value - (cdf(2.0) - cdf(-1.0))).abs() < 1e-12);
}

#[test]
fn a_probability_out_of_reach_is_infeasible() {
    let program = covering(standard(4, |_| 0.0), 1.5);
    for method in METHODS {
        let solution = program.solve(cdf(1.5).powi(4) + 1e-3, &Settings::default().with_method(method)).unwrap();
        assert_eq!((solution.status, solution.plan, solution.bound), (Status::Infeasible, None, None));
    }
}

#[test]
fn a_limit_without_variance_is_an_ordinary_constraint() {
    let gaussian = Gaussian::new(&[3.0, 0.0], &[[0.0, 0.0], [0.0, 1.0]]).unwrap();
    assert_proves(&covering(gaussian, 9.0).solve(0.9, &Settings::default()).unwrap(), 0.9, -3.0 - quantile(0.9), 1e-4);
}

/// Reserves that have a fixed cost and a least size, with their switches fixed to `pattern`.
fn reserves(n: usize, seed: u64, pattern: Option<usize>) -> ChanceProgram {
    let mut random = Pcg64::seed_from_u64(seed);
    let rho: f64 = random.random_range(-0.3..0.9);
    let mut linear = LinearProgram::default();
    linear.constant = 100.0;
    for i in 0..n {
        let size = linear.add_variable(-random.random_range(1.0..8.0), 0.0..=4.0);
        let cost = if seed.is_multiple_of(2) { 0.0 } else { random.random_range(0.0..2.0) };
        let on = match pattern.map(|pattern| (pattern >> i & 1) as f64) {
            Some(on) => linear.add_variable(-cost, on..=on),
            None => linear.add_integer(-cost, 0.0..=1.0),
        };
        linear.add_row([(size, 1.0), (on, -4.0)], f64::NEG_INFINITY..=0.0);
        linear.add_row([(size, 1.0), (on, -random.random_range(0.3..1.2))], 0.0..=f64::INFINITY);
    }
    linear.add_row((0..n).map(|i| (2 * i, 1.0)), 0.0..=random.random_range(1.0..5.0));
    let mut program = ChanceProgram::new(linear, standard(n, |lag| rho.powi(lag as i32))).unwrap();
    (0..n).for_each(|i| program.set_upper(i, Affine::new(random.random_range(1.0..2.4), [(2 * i, 1.0)])).unwrap());
    program
}

#[test]
fn the_tree_agrees_with_enumerating_every_pattern() {
    let mut infeasible = 0;
    for seed in 0..24 {
        let n = 3 + seed as usize % 4;
        let fine = Settings::default().with_gap(1e-7);
        let of_pattern =
            |pattern| reserves(n, seed, Some(pattern)).solve(0.92, &fine).unwrap().plan.map(|plan| plan.objective);
        let best = (0..1 << n).filter_map(of_pattern).reduce(f64::max);
        infeasible += usize::from(best.is_none());
        for method in METHODS {
            let solution = reserves(n, seed, None).solve(0.92, &Settings::default().with_method(method)).unwrap();
            match best {
                Some(best) => assert_proves(&solution, 0.92, best, 1e-4),
                None => assert_eq!(solution.status, Status::Infeasible),
            }
        }
        let safest = |pattern| {
            reserves(n, seed, pattern)
                .max_probability(&Settings::default())
                .unwrap()
                .plan
                .map(|plan| plan.probability.value)
        };
        let enumerated = (0..1 << n).filter_map(|pattern| safest(Some(pattern))).fold(0.0, f64::max);
        assert!((safest(None).unwrap() - enumerated).abs() <= 1e-4, "{seed}");
    }
    assert!((1..12).contains(&infeasible), "both outcomes must occur: {infeasible}");
}

#[test]
fn the_observer_sees_the_gap_close() {
    let mut seen = Vec::new();
    let solution =
        reserves(4, 1, None).solve_observed(0.9, &Settings::default(), |progress| seen.push(progress)).unwrap();
    let optimum = solution.plan.unwrap().objective;
    assert!(seen.windows(2).all(|pair| pair[1].best >= pair[0].best && pair[1].bound <= pair[0].bound + 1e-7));
    assert!(seen.iter().all(|progress| progress.bound >= optimum - 1e-7) && seen[0].bound > optimum + 0.1);
}

#[test]
fn no_time_still_gives_a_bound() {
    let solution =
        covering(standard(4, |_| 0.0), 9.0).solve(0.9, &Settings::default().with_time_limit(Duration::ZERO)).unwrap();
    assert_eq!((solution.status, &solution.plan), (Status::TimeLimit, &None));
    assert!((solution.bound.unwrap() + 4.0 * quantile(0.9)).abs() < 1e-7);
}

#[test]
fn bad_input_is_an_error() {
    let (mut program, settings) = (covering(standard(2, |_| 0.0), 9.0), Settings::default());
    assert_eq!(program.solve(1.0, &settings), Err(Error::BadProbability { value: 1.0 }));
    assert_eq!(program.solve(0.9, &settings.clone().with_gap(-1.0)), Err(Error::BadGap { value: -1.0 }));
    assert_eq!(program.probability(&[0.0], 0), Err(Error::WrongLength { expected: 2, found: 1 }));
    for (index, limit) in [(2, Affine::new(0.0, [])), (0, Affine::new(0.0, [(2, 1.0)])), (1, Affine::new(f64::NAN, []))]
    {
        assert!(matches!(program.set_lower(index, limit), Err(Error::BadLimit { index: found, .. }) if found == index));
    }
    let mut endless = LinearProgram::default();
    endless.add_variable(1.0, 0.0..=f64::INFINITY);
    assert_eq!(ChanceProgram::new(endless, standard(1, |_| 0.0)).unwrap().solve(0.9, &settings), Err(Error::Unbounded));
}
