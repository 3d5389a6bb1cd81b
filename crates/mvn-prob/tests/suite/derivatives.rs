use crate::problems::*;
use mvn_prob::{Gradient, Limit, Method, Settings};

const STEP: f64 = 1e-4;

fn limits(n: usize) -> impl Iterator<Item = Limit> {
    (0..n).flat_map(|i| [Limit::Lower(i), Limit::Upper(i)])
}

fn entry(gradient: &Gradient, limit: Limit) -> (f64, f64, f64) {
    match limit {
        Limit::Lower(i) => (gradient.d_lower[i], gradient.d_lower_error[i], gradient.d_log_lower[i]),
        Limit::Upper(i) => (gradient.d_upper[i], gradient.d_upper_error[i], gradient.d_log_upper[i]),
    }
}

fn shift(problem: &mut Problem, limit: Limit, step: f64) {
    match limit {
        Limit::Lower(i) => problem.lower[i] += step,
        Limit::Upper(i) => problem.upper[i] += step,
    }
}

fn difference(problem: &Problem, change: impl Fn(&mut Problem, f64), read: impl Fn(&Gradient) -> f64) -> f64 {
    let at = |step| {
        let mut moved = problem.clone();
        change(&mut moved, step);
        read(&moved.gradient(&Settings::default()))
    };
    (at(STEP) - at(-STEP)) / (2.0 * STEP)
}

/// Problems of every deterministic method, with unequal variances and independent blocks.
fn exact_problems() -> Vec<Problem> {
    let scaled = |c: Vec<Vec<f64>>| matrix(c.len(), |i, j| c[i][j] * (1.0 + 0.3 * i as f64) * (1.0 + 0.3 * j as f64));
    let blocks = matrix(6, |i, j| if i % 2 == j % 2 { 0.7f64.powi(i.abs_diff(j) as i32) } else { 0.0 });
    let covariances = [ar1(1, 0.0), ar1(2, -0.6), ar1(2, 0.97), ar1(5, 0.85), ar1(4, -0.5), blocks];
    let mut problems: Vec<Problem> =
        covariances.into_iter().zip(0..).map(|(c, seed)| Problem::around(scaled(c), 1.3, seed)).collect();
    problems.extend([Problem::cube(ar1(2, -0.4), 30.0, INF), Problem::cube(ar1(4, 0.5), 30.0, 30.5)]);
    problems
}

#[test]
fn deterministic_derivatives_match_differences() {
    let close = |found: f64, right: f64| (found - right).abs() < 1e-5 * (0.1 + right.abs());
    for problem in exact_problems() {
        let (n, hessian) = (problem.mean.len(), problem.hessian(&Settings::default()));
        assert_eq!(hessian.gradient.probability.points, 0);
        for a in limits(n) {
            let slope = |read: &dyn Fn(&Gradient) -> f64| difference(&problem, |p, step| shift(p, a, step), read);
            assert!(close(entry(&hessian.gradient, a).0, slope(&|g| g.probability.value)), "{a:?} {problem:?}");
            assert!(close(entry(&hessian.gradient, a).2, slope(&|g| g.probability.log_value)), "{a:?} {problem:?}");
            for b in limits(n) {
                assert!(close(hessian.d_limits(a, b), slope(&|g| entry(g, b).0)), "{a:?} {b:?} {problem:?}");
                assert!(close(hessian.d_log_limits(a, b), slope(&|g| entry(g, b).2)), "{a:?} {b:?} {problem:?}");
            }
        }
        for (i, found) in hessian.gradient.d_mean().into_iter().enumerate() {
            assert!(close(found, difference(&problem, |p, step| p.mean[i] += step, |g| g.probability.value)));
        }
    }
}

#[test]
fn covariance_derivative_matches_differences() {
    let problem = Problem::around(vec![vec![2.0, 0.7], vec![0.7, 0.5]], 1.0, 3);
    let hessian = problem.hessian(&Settings::default());
    for (i, j) in [(0, 0), (0, 1), (1, 1)] {
        let change = |p: &mut Problem, step: f64| {
            p.covariance[i][j] += 0.5 * step;
            p.covariance[j][i] += 0.5 * step;
        };
        assert!((hessian.d_covariance(i, j) - difference(&problem, change, |g| g.probability.value)).abs() < 1e-7);
    }
}

#[test]
fn sampled_hessians_match_the_recursion() {
    for (method, seed) in SAMPLED.into_iter().flat_map(|method| (0..3).map(move |seed| (method, seed))) {
        let problem = Problem::around(ar1(11, [0.8, -0.6, 0.95][seed as usize]), 2.0, seed);
        let exact = problem.hessian(&Settings::default());
        let found = problem.hessian(&Settings::default().with_method(method).with_abs_tol(5e-5));
        for a in limits(11) {
            let (slope, error, _) = entry(&found.gradient, a);
            assert!((slope - entry(&exact.gradient, a).0).abs() <= 2.0 * error && error < 2e-3, "{method} {a:?}");
            for b in limits(11) {
                let error = found.d_limits_error(a, b);
                let distance = (found.d_limits(a, b) - exact.d_limits(a, b)).abs();
                assert!(distance <= 2.0 * error + 1e-6 && error < 2e-2, "{method} {a:?} {b:?} {distance} {error}");
            }
        }
    }
}

#[test]
fn fast_gradients_match_theorem_1() {
    for (seed, (n, rank)) in [(4, 6), (9, 12), (6, 3), (5, 2)].into_iter().enumerate() {
        let problem = Problem::dense(n, rank, 1.8, seed as u64);
        let literal =
            problem.gaussian().gradient_by_conditioning(&problem.lower, &problem.upper, &Settings::default()).unwrap();
        for method in SAMPLED {
            let fast = problem.gradient(&Settings::default().with_method(method).with_abs_tol(1e-5));
            for limit in limits(n) {
                let (fast, literal) = (entry(&fast, limit), entry(&literal, limit));
                assert!(
                    (fast.0 - literal.0).abs() <= 2.0 * (fast.1 + literal.1),
                    "{method} {seed} {limit:?} {fast:?} {literal:?}"
                );
                assert!(fast.1 < 5e-3);
            }
        }
    }
}

#[test]
fn tilted_log_gradient_holds_where_the_value_underflows() {
    let problem = Problem::cube(ar1(8, 0.6), 30.0, INF);
    let (exact, tilted) =
        (problem.gradient(&relative(1e-4)), problem.gradient(&relative(1e-4).with_method(Method::Tilting)));
    for (exact, tilted) in exact.d_log_lower.iter().zip(&tilted.d_log_lower) {
        assert!(*exact < -5.0 && (tilted / exact - 1.0).abs() < 1e-3, "{exact} {tilted}");
    }
}

#[test]
fn a_rectangle_without_width_has_a_gradient() {
    let gradient = Problem::new(ar1(2, 0.5), &[0.0, 0.0], &[0.0, INF]).gradient(&Settings::default());
    let right = 0.5 / std::f64::consts::TAU.sqrt();
    assert!((gradient.d_upper[0] - right).abs() < 1e-12 && (gradient.d_lower[0] + right).abs() < 1e-12);
    assert_eq!((gradient.probability.value, gradient.d_lower[1]), (0.0, 0.0));
}

#[test]
fn of_two_copies_the_binding_limit_has_the_derivative() {
    let problem = Problem::new(equicorrelated(2, -1.0), &[-1.0, -0.5], &[1.0, 2.0]);
    let fast = problem.gradient(&Settings::default());
    let literal =
        problem.gaussian().gradient_by_conditioning(&problem.lower, &problem.upper, &Settings::default()).unwrap();
    for limit in limits(2) {
        assert!((entry(&fast, limit).0 - entry(&literal, limit).0).abs() < 1e-12);
        assert_eq!(entry(&fast, limit).0 == 0.0, matches!(limit, Limit::Upper(_)));
    }
}
