use crate::problems::*;
use mvn_prob::standard::cdf;
use mvn_prob::{Method, Settings};
use std::f64::consts::TAU;

#[track_caller]
fn check(problem: &Problem, right: f64, method: Method) {
    let found = problem.value(&relative(1e-3));
    assert!(found.tolerance_met && found.method == method, "{found:?}");
    assert_covers(&found, right);
}

#[test]
fn infinite_limits_and_empty_rectangles() {
    check(&Problem::cube(equicorrelated(4, 0.5), -INF, INF), 1.0, Method::Univariate);
    check(&Problem::cube(Vec::new(), 0.0, 0.0), 1.0, Method::Univariate);
    check(&Problem::cube(equicorrelated(4, 0.5), -f64::MAX, f64::MAX), 1.0, Method::Univariate);
    check(&Problem::new(equicorrelated(3, 0.5), &[-INF, 7.5, -INF], &[INF; 3]), cdf(-7.5), Method::Univariate);
    for at in [0.3, INF, -INF] {
        check(&Problem::new(equicorrelated(3, 0.5), &[-1.0, at, 0.0], &[1.0, at, 1.0]), 0.0, Method::Univariate);
    }
}

#[test]
fn bivariate_orthants_follow_the_arcsine_law() {
    for rho in [-0.999_999, -0.95, -0.5, 0.1, 0.8, 0.93, 0.999_999] {
        let found = Problem::cube(equicorrelated(2, rho), 0.0, INF).value(&Settings::default());
        assert!((found.value / (f64::acos(-rho) / TAU) - 1.0).abs() < 1e-9, "{rho} {found:?}");
    }
}

#[test]
fn bivariate_tails_have_relative_accuracy() {
    for (loading, sign) in [(0.5, 1.0), (0.7, -1.0), (0.9, -1.0), (0.98, 1.0)] {
        let loadings = [loading, sign * loading];
        for (lower, upper) in [([5.0, 6.0], [INF, INF]), ([4.0, -3.0], [4.1, -2.0]), ([-INF, 3.0], [-2.0, 3.001])] {
            let problem = Problem::new(one_factor(&loadings), &lower, &upper);
            let (found, right) = (problem.value(&Settings::default()), one_factor_value(&loadings, &problem));
            assert!((found.value / right - 1.0).abs() < 1e-9, "{problem:?} {found:?} {right}");
        }
    }
}

#[test]
fn singular_covariances() {
    check(&Problem::new(equicorrelated(2, 1.0), &[-1.0, 0.0], &[2.0, 3.0]), cdf(2.0) - 0.5, Method::Univariate);
    check(&Problem::cube(equicorrelated(2, -1.0), 1.0, INF), 0.0, Method::Univariate);
    let constant = vec![vec![1.0, 0.0], vec![0.0, 0.0]];
    check(&Problem::new(constant.clone(), &[0.0, 0.0], &[INF, 0.0]), 0.5, Method::Univariate);
    check(&Problem::new(constant, &[0.0, 1e-300], &[INF, 1.0]), 0.0, Method::Univariate);
    // x, y and x − y are all positive on an eighth of the plane.
    let wedge = Problem::cube(vec![vec![1.0, 0.0, 1.0], vec![0.0, 1.0, -1.0], vec![1.0, -1.0, 2.0]], 0.0, INF);
    for method in SAMPLED {
        assert_covers(&wedge.value(&Settings::default().with_method(method)), 0.125);
    }
    // Three that sum to zero cannot all be above 1.
    let empty = Problem::cube(equicorrelated(3, -0.5), 1.0, INF).value(&Settings::default());
    assert!(empty.value == 0.0 && empty.tolerance_met, "{empty:?}");
}

#[test]
fn orthants_with_correlation_one_half() {
    for n in [3, 20, 100] {
        let scale = |i: usize| 10f64.powi(i as i32 % 14 * 10 - 70);
        let covariance = matrix(n, |i, j| scale(i) * scale(j) * if i == j { 1.0 } else { 0.5 });
        let (problem, right) = (Problem::cube(covariance, 0.0, INF), 1.0 / (n + 1) as f64);
        check(&problem, right, if n == 3 { Method::Plackett } else { Method::Factors });
        assert!((problem.value(&relative(1e-11)).value / right - 1.0).abs() < 1e-11);
        assert_covers(&problem.value(&relative(1e-3).with_method(Method::Tilting)), right);
    }
}

#[test]
fn sorted_draws_are_as_rare_as_one_permutation() {
    let differences = matrix(10, |i, j| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)]);
    check(&Problem::cube(differences, 0.0, INF), 1.0 / 39_916_800.0, Method::Tilting);
}

#[test]
fn a_random_walk_stays_positive_as_sparre_andersen_says() {
    for n in [3, 50, 300] {
        // The steps are shuffled, and every other one negated.
        let (time, sign) = (|i: usize| (i * 7 % n + 1) as f64, |i: usize| [1.0, -1.0][i % 2]);
        let mut problem = Problem::cube(matrix(n, |i, j| sign(i) * sign(j) * time(i).min(time(j))), 0.0, INF);
        (1..n).step_by(2).for_each(|i| (problem.lower[i], problem.upper[i]) = (-INF, 0.0));
        let right: f64 = (1..=n).map(|k| 1.0 - 0.5 / k as f64).product();
        check(&problem, right, Method::Markov);
        assert!(problem.value(&Settings::default()).relative_error < 2e-9);
    }
}

#[test]
fn logarithms_hold_below_the_smallest_double() {
    let independent = Problem::cube(equicorrelated(50, 0.0), 10.0, INF).value(&relative(1e-3));
    assert!((independent.log_value - 50.0 * cdf(-10.0).ln()).abs() < 1e-9 && independent.tolerance_met);
    let chain = Problem::cube(ar1(20, 0.6), 25.0, INF);
    let (exact, tilted) = (chain.value(&relative(1e-3)), chain.value(&relative(1e-3).with_method(Method::Tilting)));
    assert!(exact.method == Method::Markov && exact.value == 0.0 && exact.log_value < -1500.0);
    assert!(tilted.tolerance_met && (tilted.log_value - exact.log_value).abs() < 2e-3, "{tilted:?} {exact:?}");
}

#[test]
fn a_thousand_dimensions() {
    let loadings = vec![0.7; 1000];
    let problem = Problem::cube(one_factor(&loadings), -INF, 3.8);
    for settings in [Settings::default(), Settings::default().with_method(Method::Complement)] {
        let found = problem.value(&settings.with_abs_tol(1e-3));
        assert!(found.tolerance_met);
        assert_covers(&found, one_factor_value(&loadings, &problem));
    }
}

#[test]
fn samples_have_the_moments_and_fill_the_rectangle() {
    const COUNT: usize = 100_000;
    let problem = Problem::dense(4, 3, 1.5, 1);
    let samples: Vec<Vec<f64>> = problem.gaussian().samples(5).take(COUNT).collect();
    let mean_of = |f: &dyn Fn(&[f64]) -> f64| samples.iter().map(|x| f(x)).sum::<f64>() / COUNT as f64;
    for (i, j) in [(0, 0), (1, 3), (2, 0)] {
        let moment = mean_of(&|x| (x[i] - problem.mean[i]) * (x[j] - problem.mean[j]));
        assert!((moment - problem.covariance[i][j]).abs() < 0.03);
    }
    let inside = mean_of(&|x| f64::from((0..4).all(|i| (problem.lower[i]..problem.upper[i]).contains(&x[i]))));
    assert!((inside - problem.value(&Settings::default()).value).abs() < 0.007);
}

#[test]
fn nearly_identical_coordinates_are_no_chain() {
    let found = Problem::cube(equicorrelated(20, 1.0 - 1e-12), 1.0, 1.001).value(&relative(1e-3));
    // The range of 20 normals of deviation 1e-6, which is 3.735 deviations, is lost from the width.
    let right = (cdf(1.001) - cdf(1.0)) * (1.0 - 3.735e-3);
    assert!((found.value / right - 1.0).abs() < 1e-3, "{found:?}");
}

#[test]
fn a_far_corner_behind_a_dependent_limit() {
    // x and y are independent, and x + y is the tightest limit alone but does not bind.
    let covariance = vec![vec![1.0, 0.0, 1.0], vec![0.0, 1.0, 1.0], vec![1.0, 1.0, 2.0]];
    check(&Problem::new(covariance, &[7.0, 7.0, 11.0], &[INF; 3]), cdf(-7.0).powi(2), Method::Tilting);
}
