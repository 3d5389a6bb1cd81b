//! Plackett's reduction, common factors and first exits, against each other and against plain sums.

use crate::problems::*;
use crate::truths::*;
use mvn_prob::standard::cdf;
use mvn_prob::{Limit, Method, Probability, Settings};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::f64::consts::PI;

#[track_caller]
fn assert_agree(a: &Probability, b: &Probability) {
    assert!(
        (a.log_value - b.log_value).abs() <= a.relative_error + b.relative_error + 1e-15 * -a.log_value,
        "{a:?} {b:?}"
    );
}

/// A correlation with two common factors, which leave each coordinate a variance of about `noise`.
fn two_factors(n: usize, noise: f64, random: &mut Pcg64) -> Vec<Vec<f64>> {
    let polar: Vec<(f64, f64)> =
        (0..n).map(|_| ((1.0 - noise * random.random_range(0.5..1.5)).sqrt(), random.random_range(-PI..PI))).collect();
    matrix(n, |i, j| if i == j { 1.0 } else { polar[i].0 * polar[j].0 * (polar[i].1 - polar[j].1).cos() })
}

#[test]
fn trivariate_orthants_have_twelve_places_even_if_singular() {
    for seed in 0..300 {
        let problem = Problem::cube(Problem::dense(3, 2 + seed as usize % 3, 1.0, seed).covariance, 0.0, INF);
        let gaussian = problem.gaussian();
        let angles: f64 = [(0, 1), (0, 2), (1, 2)].iter().map(|&(i, j)| gaussian.correlation(i, j).asin()).sum();
        let (found, right) = (problem.value(&Settings::default().with_abs_tol(1e-12)), 0.125 + angles / (4.0 * PI));
        assert!(found.tolerance_met && (found.method == Method::Plackett || right < 1e-12), "{seed} {found:?}");
        assert!((found.value - right).abs() <= found.error + 1e-16, "{seed} {found:?} {right}");
    }
}

#[test]
fn placketts_error_holds_at_every_tolerance() {
    for seed in 0..900 {
        let mut random = Pcg64::seed_from_u64(seed);
        let (n, tolerance) = (3 + seed as usize % 3, [1e-4, 1e-7, 1e-10][seed as usize / 3 % 3]);
        let loadings: Vec<f64> = (0..n).map(|_| random.random_range(-0.98..0.98)).collect();
        let problem = Problem::around(one_factor(&loadings), random.random_range(0.3..4.0), seed);
        let found = problem.value(&Settings::default().with_abs_tol(tolerance).with_method(Method::Plackett));
        let right = one_factor_value(&loadings, &problem);
        assert!(found.tolerance_met && (found.value - right).abs() <= found.error, "{seed} {found:?} {right}");
    }
}

#[test]
fn dense_problems_in_four_and_five_dimensions_agree_with_sampling_and_with_finer_rules() {
    for seed in 0..60 {
        let n = 4 + seed as usize % 2;
        let problem = Problem::dense(n, n - 2 + seed as usize % 5, 1.8, seed);
        let found = problem.value(&Settings::default().with_abs_tol(1e-7));
        assert!(found.method == Method::Plackett && found.tolerance_met, "{seed} {found:?}");
        assert_agree(&found, &problem.value(&Settings::default().with_abs_tol(1e-9)));
        assert_agree(&found, &problem.value(&Settings::default()));
        assert_covers(&problem.value(&Settings::default().with_method(Method::Separation)), found.value);
    }
}

/// The end of the path is resolved only as far as the tolerance needs.
#[test]
fn placketts_error_holds_for_singular_and_nearly_equal_coordinates() {
    for seed in 0..300 {
        let mut problem = Problem::dense(4, 2 + seed as usize % 2, 1.5, seed);
        if seed % 3 == 0 {
            problem = Problem::around(equicorrelated(4, 1.0 - 0.1f64.powi(2 + seed as i32 % 7)), 1.0, seed);
        }
        let [loose, tight] =
            [1e-4, 1e-9].map(|to| problem.value(&Settings::default().with_abs_tol(to).with_method(Method::Plackett)));
        assert!(loose.tolerance_met && tight.tolerance_met);
        assert_agree(&loose, &tight);
    }
}

#[test]
fn one_factor_has_relative_accuracy_at_any_probability() {
    for seed in 0..200 {
        let mut random = Pcg64::seed_from_u64(seed);
        let loadings: Vec<f64> = (0..6 + seed % 30).map(|_| random.random_range(-0.9..0.9)).collect();
        let mut problem = Problem::around(one_factor(&loadings), random.random_range(0.1..4.0), seed);
        problem.mean[0] += (seed % 8) as f64;
        let (found, right) = (problem.value(&relative(1e-10)), one_factor_value(&loadings, &problem));
        assert!(found.method == Method::Factors && found.tolerance_met, "{seed} {found:?}");
        assert!((found.value - right).abs() <= found.error, "{seed} {found:?} {right}");
    }
}

#[test]
fn two_factors_agree_with_placketts_reduction_and_with_sampling() {
    for seed in 0..60 {
        let mut random = Pcg64::seed_from_u64(seed);
        let (n, noise) = (6 + seed as usize % 20, [0.6, 0.3, 0.05][seed as usize % 3]);
        let mut problem = Problem::around(two_factors(n, noise, &mut random), random.random_range(0.5..3.5), seed);
        let found = problem.value(&relative(1e-8));
        assert!(found.method == Method::Factors && found.tolerance_met, "{seed} {found:?}");
        let method = if found.value > 0.5 { Method::Complement } else { Method::Tilting };
        assert_covers(&problem.value(&relative(1e-3).with_method(method)), found.value);

        // With all but four limits far out, those four decide.
        for i in 4..n {
            (problem.lower[i], problem.upper[i]) = (-30.0, 30.0);
        }
        let wide = problem.value(&relative(1e-10));
        for i in 4..n {
            (problem.lower[i], problem.upper[i]) = (-INF, INF);
        }
        assert_eq!(wide.method, Method::Factors);
        assert_agree(&wide, &problem.value(&relative(1e-10).with_method(Method::Plackett)));
    }
}

#[test]
fn one_minus_p_keeps_its_digits_in_every_method() {
    let settings = Settings::default().with_abs_tol(0.0).with_complement_tol(1e-3);
    for (height, lower) in [(4.0, -4.5), (8.0, -INF), (13.0, -13.0), (19.0, -INF), (35.0, -35.5)] {
        for n in [1, 2, 3, 5, 9] {
            // The common factor alone, beside a chain that only sampling can check.
            let groups = Groups { common: vec![0.9; n], own: vec![0.0; n] };
            let problem = Problem::cube(groups.correlation(), lower, height);
            let right = groups.truth(&problem.lower, &problem.upper, 38.0).outside;
            let forced = [None, Some(Method::Complement), (n <= 5).then_some(Method::Plackett)];
            for method in forced {
                let found =
                    problem.value(&method.map_or(settings.clone(), |method| settings.clone().with_method(method)));
                let distance = (found.complement() - right).abs();
                assert!(
                    found.tolerance_met && distance <= 2.0 * found.complement_error() + 1e-9 * right,
                    "{n} {height} {found:?} {right:e}"
                );
            }
            let chain = Problem::cube(ar1(n + 2, 0.97), lower, height);
            let (exact, sampled) =
                (chain.gradient(&settings), chain.gradient(&settings.clone().with_method(Method::Complement)));
            let (p, q) = (exact.probability, sampled.probability);
            assert!(p.method == Method::Markov && p.complement_error() < 1e-8 * p.complement(), "{n} {height} {p:?}");
            assert!((p.complement() - q.complement()).abs() <= 2.0 * q.complement_error(), "{p:?} {q:?}");
            assert!((exact.d_upper[1] - sampled.d_upper[1]).abs() <= 2.0 * sampled.d_upper_error[1]);
        }
    }
}

#[test]
fn first_exits_agree_with_placketts_reduction() {
    for seed in 0..100 {
        let problem = Problem::around(
            ar1(3 + seed as usize % 2, [0.99, -0.7, 0.3][seed as usize % 3]),
            5.0 + seed as f64 / 10.0,
            seed,
        );
        let settings = Settings::default().with_abs_tol(0.0).with_complement_tol(1e-10);
        let (exits, reduced) = (problem.gradient(&settings), problem.gradient(&settings.with_method(Method::Plackett)));
        assert_agree(&exits.probability, &reduced.probability);
        let size = exits.probability.complement();
        assert!(exits.d_mean().iter().zip(reduced.d_mean()).all(|(a, b)| (a - b).abs() < 1e-7 * size), "{seed}");
    }
}

#[test]
fn derivatives_by_factors_match_those_by_conditioning() {
    for seed in 0..40 {
        let mut random = Pcg64::seed_from_u64(seed);
        let loadings: Vec<f64> = (0..4).map(|_| random.random_range(-0.95..0.95)).collect();
        let problem = Problem::around(one_factor(&loadings), [0.8, 3.0][seed as usize % 2], seed);
        let [a, b] =
            [Method::Factors, Method::Plackett].map(|method| problem.hessian(&relative(1e-9).with_method(method)));
        let limits = || (0..4).flat_map(|i| [Limit::Lower(i), Limit::Upper(i)]);
        for (x, y) in limits().flat_map(|x| limits().map(move |y| (x, y))) {
            let allowed = a.d_limits_error(x, y) + b.d_limits_error(x, y);
            assert!((a.d_limits(x, y) - b.d_limits(x, y)).abs() <= allowed && allowed < 1e-6, "{seed} {x:?} {y:?}");
        }
    }
}

#[test]
fn nearly_equal_coordinates_share_the_density() {
    for n in [3, 4, 8] {
        let gradient = Problem::cube(equicorrelated(n, 0.999_999), 3.0, INF).gradient(&Settings::default());
        let total: f64 = gradient.d_lower.iter().sum();
        assert!(
            (total / density(3.0) + 1.0).abs() < 0.01 && (gradient.probability.value / cdf(-3.0) - 1.0).abs() < 0.01
        );
        assert!(gradient.d_lower.iter().all(|slope| (slope * n as f64 / total - 1.0).abs() < 1e-6), "{gradient:?}");
    }
}

/// The correlation of the counts of a multinomial law, when these cells have this share of all draws.
fn multinomial(n: usize, share: f64, random: &mut Pcg64) -> Vec<Vec<f64>> {
    let cells: Vec<f64> = (0..n).map(|_| random.random_range(0.2..1.0)).collect();
    let cell = |i: usize| share * cells[i] / cells.iter().sum::<f64>();
    matrix(n, |i, j| f64::from(i == j) * cell(i) - cell(i) * cell(j))
}

#[test]
fn a_negative_factor_agrees_with_placketts_reduction_and_with_sampling() {
    let to = |tolerance| Settings::default().with_abs_tol(tolerance);
    for seed in 0..45 {
        let mut random = Pcg64::seed_from_u64(seed);
        let (share, room) = ([0.4, 0.95, 1.0][seed as usize % 3], random.random_range(0.8..3.0));
        let small = Problem::around(multinomial(5, share, &mut random), room, seed);
        let [a, b] = [Method::Factors, Method::Plackett].map(|method| small.value(&to(1e-9).with_method(method)));
        assert!(a.tolerance_met);
        assert_agree(&a, &b);

        let n = 6 + seed as usize;
        let equal = equicorrelated(n, -share / (n - 1) as f64);
        let large =
            Problem::around(if seed % 2 == 0 { equal } else { multinomial(n, share, &mut random) }, room + 0.5, seed);
        let found = large.value(&to(1e-10));
        assert!(found.method == Method::Factors && found.tolerance_met, "{seed} {found:?}");
        let sampled = large.gradient(&relative(1e-3).with_method(Method::Tilting));
        assert_covers(&sampled.probability, found.value);
        let slopes = large.gradient(&to(1e-4));
        assert!((0..n).all(|i| (slopes.d_upper[i] - sampled.d_upper[i]).abs()
            <= 2.0 * (sampled.d_upper_error[i] + slopes.d_upper_error[i])));
    }
}
