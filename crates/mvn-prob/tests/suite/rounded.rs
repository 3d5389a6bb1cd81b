//! Matrices that have been written down with few digits.

use crate::problems::*;
use mvn_prob::{Error, Gaussian, Method, Repair, Settings};

fn rounded(covariance: &[Vec<f64>], digits: i32) -> Vec<Vec<f64>> {
    matrix(covariance.len(), |i, j| (covariance[i][j] * 10f64.powi(digits)).round() / 10f64.powi(digits))
}

/// A correlation so smooth that most of its eigenvalues are below rounding.
fn smooth(n: usize, length: f64) -> Vec<Vec<f64>> {
    matrix(n, |i, j| (-0.5 * (i.abs_diff(j) as f64 / n as f64 / length).powi(2)).exp())
}

#[test]
fn an_eigenvalue_down_to_the_documented_limit_is_accepted() {
    for (n, length, digits) in [(20, 0.3, 9), (50, 0.2, 10), (100, 0.5, 11), (12, 1.0, 13), (5, 3.0, 9)] {
        let settings = Settings::default().with_abs_tol(3e-4);
        for height in [2.0, -1.0] {
            let right = Problem::cube(smooth(n, length), -INF, height).value(&settings.clone().with_abs_tol(1e-4));
            let found = Problem::cube(rounded(&smooth(n, length), digits), -INF, height).value(&settings);
            assert!(found.tolerance_met && (found.value - right.value).abs() < 2.0 * (found.error + right.error));
        }
    }
    // The smallest eigenvalue of this is 1 + 9 r.
    let with_eigenvalue = |value: f64| Gaussian::new(&[0.0; 10], &equicorrelated(10, (value - 1.0) / 9.0));
    assert!(with_eigenvalue(-0.99e-8).is_ok() && with_eigenvalue(-1.1e-8).is_err());
}

/// The example of Higham (2002).
#[test]
fn the_repair_is_the_nearest_correlation_and_keeps_the_variances() {
    let given = matrix(3, |i, j| f64::from(i.abs_diff(j) < 2) * (1 + i) as f64 * (1 + j) as f64);
    let (gaussian, repair) = Gaussian::repaired(&[0.0; 3], &given).unwrap();
    assert!((gaussian.correlation(0, 1) - 0.7607).abs() < 5e-5 && (gaussian.correlation(0, 2) - 0.1573).abs() < 5e-5);
    assert!((repair.distance - 0.5278).abs() < 5e-5 && (repair.largest_change - 0.2393).abs() < 5e-5);
    assert_eq!(gaussian.std(), [1.0, 2.0, 3.0]);
    assert_eq!(Gaussian::repaired(&[0.0; 3], &ar1(3, 0.5)).unwrap().1, Repair::default());
}

#[test]
fn a_repaired_matrix_is_no_further_off_than_the_rounding() {
    for (n, rank, digits) in [(6, 3, 7), (12, 4, 3), (40, 10, 5)] {
        let problem = Problem::dense(n, rank, 2.5, 1);
        let single = matrix(n, |i, j| f64::from(problem.covariance[i][j] as f32));
        for (given, size) in [(rounded(&problem.covariance, digits), 10f64.powi(-digits)), (single, 1e-7)] {
            assert!(matches!(Gaussian::new(&problem.mean, &given), Err(Error::NotPositiveSemidefinite { .. })));
            let (gaussian, repair) = Gaussian::repaired(&problem.mean, &given).unwrap();
            assert!(0.0 < repair.largest_change && repair.largest_change < 3.0 * size, "{repair:?}");
            let found = gaussian.rectangle(&problem.lower, &problem.upper, &Settings::default()).unwrap();
            assert!((found.value - problem.value(&Settings::default()).value).abs() < 3e-4 + size);
        }
    }
}

#[test]
fn what_is_no_rounding_is_not_repaired() {
    let refusal = |covariance: [[f64; 2]; 2]| Gaussian::repaired(&[0.0; 2], &covariance).unwrap_err();
    assert_eq!(refusal([[1.0, 0.0], [0.0, -1.0]]), Error::NotPositiveSemidefinite { index: 1 });
    assert_eq!(refusal([[1.0, 0.1], [0.1, 0.0]]), Error::BeyondRepair { row: 0, column: 1 });
    assert_eq!(refusal([[1.0, 0.5], [50.0, 1.0]]), Error::BeyondRepair { row: 1, column: 0 });
    let (averaged, _) = Gaussian::repaired(&[0.0; 2], &[[1.0, 0.5], [0.52, 1.0]]).unwrap();
    assert!((averaged.correlation(0, 1) - 0.51).abs() < 1e-15);
}

#[test]
fn a_rounded_chain_or_factor_model_is_still_one_if_the_tolerance_allows() {
    let loadings: Vec<f64> = (0..12).map(|i| 0.9 * f64::from(i).sin() + 0.05).collect();
    for (exact, method) in [(ar1(48, 0.85), Method::Markov), (one_factor(&loadings), Method::Factors)] {
        for (digits, lower, upper, tolerance) in [(10, -INF, 2.7, 1e-6), (6, -3.0, 3.0, 1e-4), (8, 2.0, INF, 1e-2)] {
            let found = Problem::cube(rounded(&exact, digits), lower, upper).value(&relative(tolerance));
            let right = Problem::cube(exact.clone(), lower, upper).value(&relative(1e-9));
            assert!(found.method == method && found.tolerance_met, "{digits} {found:?}");
            assert!((found.value / right.value - 1.0).abs() < tolerance, "{found:?} {right:?}");
        }
        let coarse = Problem::cube(rounded(&exact, 3), -INF, 2.0).value(&relative(3e-4));
        assert!(coarse.points > 0);
    }
}

#[test]
fn the_error_covers_the_distance_from_the_chain() {
    for seed in 0..100 {
        let mut problem = Problem::around(rounded(&ar1(4, [0.853, -0.617][seed as usize % 2]), 3), 1.5, seed);
        problem.mean[1] += (seed % 5) as f64;
        let [chain, right] =
            [Method::Markov, Method::Plackett].map(|method| problem.value(&relative(1e-9).with_method(method)));
        assert!(
            (chain.value - right.value).abs() <= chain.error + right.error && !chain.tolerance_met,
            "{chain:?} {right:?}"
        );
    }
}
