use crate::problems::*;
use mvn_prob::{Method, Probability, Settings};

fn settings(seed: u64) -> Settings {
    Settings::default().with_abs_tol(3e-4).with_seed(seed)
}

/// Dense problems of full and of deficient rank, with probabilities from small to near 1.
fn problems() -> impl Iterator<Item = (u64, Problem)> {
    (0..40).map(|seed| {
        let n = 2 + seed as usize % 11;
        let rank = if seed % 4 == 3 { n / 2 + 1 } else { n + 3 };
        (seed, Problem::dense(n, rank, 0.8 + 0.5 * (seed % 6) as f64, seed))
    })
}

#[track_caller]
fn assert_agree(a: Probability, b: Probability) {
    assert!((a.value - b.value).abs() <= 2.0 * a.error.hypot(b.error), "{a:?} {b:?}");
}

#[test]
fn permuting_and_scaling_change_nothing() {
    for (seed, problem) in problems() {
        let n = problem.mean.len();
        let (source, scale) = (|i: usize| (2 * n - i + seed as usize) % n, |i: usize| 1e5f64.powi(i as i32 % 5 - 2));
        let moved = |values: &[f64]| (0..n).map(|i| values[source(i)] * scale(i)).collect();
        let other = Problem {
            mean: moved(&problem.mean),
            covariance: matrix(n, |i, j| problem.covariance[source(i)][source(j)] * scale(i) * scale(j)),
            lower: moved(&problem.lower),
            upper: moved(&problem.upper),
        };
        assert_agree(problem.value(&settings(seed)), other.value(&settings(seed + 100)));
    }
}

#[test]
fn split_boxes_add_up_and_are_smaller() {
    for (seed, problem) in problems() {
        let (mut left, mut right) = (problem.clone(), problem.clone());
        (left.upper[1], right.lower[1]) = (problem.mean[1], problem.mean[1]);
        let [whole, left, right] = [problem, left, right].map(|p| p.value(&settings(seed)));
        assert!((left.value + right.value - whole.value).abs() <= 2.0 * (left.error + right.error + whole.error));
        assert!(left.value < whole.value && right.value < whole.value);
    }
}

#[test]
fn methods_agree() {
    for (seed, problem) in problems() {
        let automatic = problem.value(&settings(seed + 100));
        for method in SAMPLED {
            let forced = problem.value(&settings(seed).with_method(method));
            assert_eq!(forced.method, method);
            assert_agree(automatic, forced);
        }
    }
}

#[test]
fn the_recursion_agrees_with_the_bivariate_rule() {
    for seed in 0..200 {
        let rho = [-0.999, -0.8, 0.3, 0.93, 0.9999][seed as usize % 5];
        let mut problem = Problem::around(ar1(2, rho), 1.0, seed);
        problem.mean[0] += (seed % 7) as f64;
        let (rule, recursion) = (problem.value(&settings(0)), problem.value(&settings(0).with_method(Method::Markov)));
        let allowed = rule.relative_error + recursion.relative_error;
        assert!((rule.log_value - recursion.log_value).abs() <= allowed, "{problem:?} {rule:?} {recursion:?}");
    }
}

#[test]
fn the_seed_decides_the_points() {
    let problem = Problem::dense(8, 10, 2.0, 1);
    assert_eq!(problem.value(&settings(1)), problem.value(&settings(1)));
    assert_ne!(problem.value(&settings(1)).value, problem.value(&settings(2)).value);
}

#[cfg(feature = "threads")]
#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let problem = Problem::dense(30, 40, 2.6, 1);
    for method in SAMPLED {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| problem.gradient(&settings(7).with_method(method)))
        };
        assert_eq!(on(1), on(2));
        assert_eq!(on(1), on(5));
    }
}

#[test]
fn threads_can_share_a_distribution_across_patterns_of_limits() {
    let gaussian = Problem::dense(6, 8, 2.0, 1).gaussian();
    let leave_open = |open: usize| {
        let upper: Vec<f64> = (0..6).map(|i| if i == open { INF } else { 2.0 }).collect();
        gaussian.cdf(&upper, &settings(0)).unwrap()
    };
    std::thread::scope(|scope| {
        for open in 0..6 {
            let alone = leave_open(open);
            scope.spawn(move || (0..10).for_each(|_| assert_eq!(leave_open(open), alone)));
        }
    });
}

#[test]
fn a_spent_budget_is_reported() {
    let problem = Problem::dense(10, 12, 2.0, 1);
    let short = problem.value(&Settings::default().with_abs_tol(1e-9).with_max_points(5000));
    assert!(!short.tolerance_met && short.points == 4096);
    assert_agree(short, problem.value(&Settings::default()));
}

#[test]
fn extreme_limits_give_numbers() {
    let edges = [-1e300, -1e13, -1e6, -50.0, 0.0, 1e-300, 1e-9, 38.0, 1e4, 1e9, 1e160, 1e300, INF];
    let few = relative(1e-2).with_max_points(2048);
    for covariance in [
        ar1(1, 0.0),
        ar1(2, -0.9),
        ar1(2, 0.3),
        ar1(4, 0.999_999_9),
        ar1(3, -0.5),
        equicorrelated(4, 0.4),
        equicorrelated(3, -0.5),
    ] {
        for (lower, upper) in edges.iter().flat_map(|a| edges.iter().filter(move |b| a <= *b).map(move |b| (*a, *b))) {
            let hessian = Problem::cube(covariance.clone(), lower, upper).hessian(&few);
            let (gradient, p) = (&hessian.gradient, hessian.gradient.probability);
            let sound =
                (0.0..=1.0).contains(&p.value) && p.error >= 0.0 && p.log_value <= 0.0 && p.relative_error >= 0.0;
            let derivatives = [gradient.d_mean()[0], gradient.d_log_lower[0], hessian.d_covariance(0, 0)];
            assert!(sound && derivatives.iter().all(|d| !d.is_nan()), "{covariance:?} {lower} {upper} {gradient:?}");
        }
    }
}
