//! Student's law, and the critical values of the tests that rest on it.

use crate::problems::*;
use crate::truths::*;
use mvn_prob::standard::{cdf, quantile};
use mvn_prob::{Error, Filter, Gaussian, Limit, Settings, Student, Tail};
use statrs::distribution::{Continuous, ContinuousCDF, StudentsT};
use std::f64::consts::{PI, SQRT_2};

fn standard(correlation: &[Vec<f64>], dof: f64) -> Student {
    Student::new(&vec![0.0; correlation.len()], correlation, dof).unwrap()
}

#[test]
fn one_dimension_agrees_with_the_incomplete_beta_function() {
    for dof in [0.05, 0.5, 1.0, 2.5, 7.0, 100.0, 1e4] {
        for x in [-1e6, -40.0, -3.0, -0.01, 0.5, 6.0] {
            let found = Student::new(&[1.0], &[[4.0]], dof).unwrap().cdf(&[1.0 + 2.0 * x], &relative(1e-10)).unwrap();
            let right = StudentsT::new(0.0, 1.0, dof).unwrap().cdf(x);
            assert!(
                found.tolerance_met && (found.value - right).abs() <= 1e-9 * right + 1e-300,
                "{dof} {x} {found:?} {right}"
            );
        }
    }
}

#[test]
fn very_many_degrees_of_freedom_give_the_gaussian() {
    let problem = Problem::around(ar1(6, 0.6), 2.0, 1);
    for dof in [1e9, 1e18, 1e300] {
        let student = Student::from_gaussian(problem.gaussian(), dof).unwrap();
        let found = student.rectangle(&problem.lower, &problem.upper, &relative(1e-9)).unwrap();
        assert!((found.value - problem.value(&Settings::default()).value).abs() < 1e-8, "{dof} {found:?}");
    }
}

#[test]
fn heavy_tails_agree_with_a_plain_double_integral() {
    let loadings = [0.8, -0.5, 0.3, 0.6, 0.7, -0.2, 0.9];
    for (dof, seed) in [(0.7, 0), (2.5, 1), (11.0, 2)] {
        let problem = Problem::around(one_factor(&loadings), 2.5, seed);
        let right = over_scale(dof, |scale| {
            let scaled = |limits: &[f64]| {
                limits.iter().zip(&problem.mean).map(|(x, mean)| (x - mean) * scale).collect::<Vec<_>>()
            };
            one_factor_value(
                &loadings,
                &Problem::new(problem.covariance.clone(), &scaled(&problem.lower), &scaled(&problem.upper)),
            )
        });
        let student = Student::from_gaussian(problem.gaussian(), dof).unwrap();
        let found = student.rectangle(&problem.lower, &problem.upper, &relative(1e-9)).unwrap();
        assert!(found.tolerance_met && (found.value - right).abs() <= found.error, "{found:?} {right}");
    }
}

#[test]
fn derivatives_match_differences() {
    const STEP: f64 = 1e-4;
    for (problem, dof) in [(Problem::dense(3, 4, 1.5, 1), 3.0), (Problem::around(ar1(6, 0.7), 6.0, 2), 0.8)] {
        let student = Student::from_gaussian(problem.gaussian(), dof).unwrap();
        let hessian = student.hessian(&problem.lower, &problem.upper, &relative(1e-10)).unwrap();
        for i in (0..problem.mean.len()).filter(|&i| problem.upper[i] < INF) {
            let [below, above] = [-STEP, STEP].map(|step| {
                let mut upper = problem.upper.clone();
                upper[i] += step;
                student.gradient(&problem.lower, &upper, &relative(1e-10)).unwrap()
            });
            let slope = (above.probability.value - below.probability.value) / (2.0 * STEP);
            assert!((hessian.gradient.d_upper[i] - slope).abs() < 1e-6, "{dof} {i}");
            for j in 0..problem.mean.len() {
                let second = (above.d_upper[j] - below.d_upper[j]) / (2.0 * STEP);
                assert!((hessian.d_limits(Limit::Upper(i), Limit::Upper(j)) - second).abs() < 1e-5, "{dof} {i} {j}");
            }
        }
    }
}

#[test]
fn the_derivative_in_the_scale_matrix_matches_differences() {
    let at = |step: f64, (i, j): (usize, usize)| {
        let mut scale = [[2.0, 0.7], [0.7, 0.5]];
        scale[i][j] += 0.5 * step;
        scale[j][i] += 0.5 * step;
        Student::new(&[0.0; 2], &scale, 2.5).unwrap().hessian(&[-3.0, -INF], &[1.0, 2.0], &relative(1e-11)).unwrap()
    };
    for (i, j) in [(0, 0), (0, 1), (1, 1)] {
        let [below, above] = [-1e-4, 1e-4].map(|step| at(step, (i, j)).gradient.probability.value);
        assert!((at(0.0, (i, j)).d_covariance(i, j) - (above - below) / 2e-4).abs() < 1e-7);
    }
}

#[test]
fn a_derivative_is_the_density_times_a_conditional_probability() {
    for (dof, upper) in
        [(1.0, [0.0, 0.0]), (3.0, [0.0, 0.0]), (5.0, [-4.0, 0.0]), (10.0, [-10.0, 0.0]), (30.0, [-4.0, 1.0])]
    {
        let found = standard(&ar1(2, 0.5), dof).gradient(&[-INF; 2], &upper, &Settings::default()).unwrap();
        let conditional = (upper[0] - 0.5 * upper[1]) / (0.75 * (dof + upper[1] * upper[1]) / (dof + 1.0)).sqrt();
        let law = |dof| StudentsT::new(0.0, 1.0, dof).unwrap();
        let right = law(dof).pdf(upper[1]) * law(dof + 1.0).cdf(conditional);
        assert!(
            found.probability.tolerance_met && (found.d_upper[1] - right).abs() <= found.d_upper_error[1],
            "{found:?}"
        );
    }
}

#[test]
fn extreme_inputs_end_and_claim_nothing_false() {
    for (dof, limit, right) in
        [(1e100, -1e10, -5e19), (1e300, -1e12, -5e23), (1e4, -1e150, -3.41e6), (1e6, -1e20, -3.9e7)]
    {
        let found = standard(&[vec![1.0]], dof).cdf(&[limit], &relative(1e-8)).unwrap();
        assert!((found.log_value / right - 1.0).abs() < 0.01 || !found.tolerance_met, "{dof} {found:?}");
    }
    let stopped = standard(&ar1(3, 0.5), 4.0).cdf(&[1.0; 3], &Settings::default().with_stop(|| true)).unwrap();
    let right = standard(&ar1(3, 0.5), 4.0).cdf(&[1.0; 3], &Settings::default()).unwrap();
    assert!(!stopped.tolerance_met && (stopped.value - right.value).abs() <= stopped.error, "{stopped:?}");
}

#[test]
fn quantiles_hold_where_a_narrow_coordinate_begins_to_bind() {
    for step in 0..200 {
        let (mean, std) = (1.58 + 0.0005 * f64::from(step), [0.01, 0.001][step as usize % 2]);
        let gaussian = Gaussian::new(&[0.0, mean], &[[1.0, 0.0], [0.0, std * std]]).unwrap();
        for (p, tail, sign) in [(0.05, Tail::Upper, -1.0), (0.95, Tail::Lower, 1.0)] {
            let found = gaussian.quantile(p, tail, &Settings::default()).unwrap();
            let at = |q: f64| cdf(sign * q) * cdf(sign * (q - mean) / std);
            assert!(found.tolerance_met && (at(found.value) - p).abs() <= 1e-4, "{mean} {found:?}");
            assert!(
                (at(found.value - found.error) - p) * (at(found.value + found.error) - p) <= 0.0,
                "{mean} {found:?}"
            );
        }
    }
}

#[test]
fn a_filtered_law_agrees_with_its_chain() {
    let filtered = Gaussian::filtered(&[0.0; 30], &[Filter::ar1(30, 0.9).unwrap()], &[[1.0]]).unwrap();
    let settings = Settings::default().with_abs_tol(5e-4);
    let found = Student::from_gaussian(filtered, 4.0).unwrap().gradient(&[-INF; 30], &[3.0; 30], &settings).unwrap();
    let right = standard(&ar1(30, 0.9), 4.0).gradient(&[-INF; 30], &[3.0; 30], &relative(1e-8)).unwrap();
    assert!(found.probability.tolerance_met && found.probability.points > 0, "{found:?}");
    assert_covers(&found.probability, right.probability.value);
    assert!((0..30).all(|i| (found.d_upper[i] - right.d_upper[i]).abs() <= 2.0 * found.d_upper_error[i]));
}

/// From the usual tables of Dunnett's test, which have two decimals.
#[test]
fn dunnetts_critical_values() {
    for (treatments, dof, p, tail, right) in [
        (2, 5.0, 0.95, Tail::Lower, 2.44),
        (3, 10.0, 0.95, Tail::Lower, 2.34),
        (9, 20.0, 0.95, Tail::Lower, 2.60),
        (5, 20.0, 0.99, Tail::Lower, 3.17),
        (2, 10.0, 0.95, Tail::Both, 2.57),
        (5, 20.0, 0.95, Tail::Both, 2.73),
        (9, 60.0, 0.95, Tail::Both, 2.77),
        (4, 10.0, 0.99, Tail::Both, 3.88),
    ] {
        let found = standard(&equicorrelated(treatments, 0.5), dof).quantile(p, tail, &relative(1e-6)).unwrap();
        assert!(found.tolerance_met && (found.value - right).abs() < 0.0051, "{treatments} {dof} {found:?}");
    }
}

/// From the usual tables of the studentised range, which have three decimals.
#[test]
fn tukeys_critical_values() {
    for (groups, dof, p, right) in
        [(3, 10.0, 0.95, 3.877), (4, 20.0, 0.95, 3.958), (5, 30.0, 0.99, 5.048), (10, 60.0, 0.95, 4.646)]
    {
        let differences = standard(&equicorrelated(groups, 0.0), dof).mapped(&all_pairs(groups)).unwrap();
        let found = differences.quantile(p, Tail::Both, &relative(0.0).with_complement_tol(2e-3)).unwrap();
        assert!(found.tolerance_met && found.error < 3e-3, "{groups} {found:?}");
        assert!((found.value - right).abs() < 5e-4 + 2.0 * found.error, "{groups} {found:?}");
    }
}

#[test]
fn quantiles_have_their_closed_forms_at_any_probability_and_scale() {
    for p in [1e-200, 1e-9, 0.01, 0.5, 0.9, 1.0 - 1e-12] {
        for unit in [1e-9, 1.0, 1e12] {
            let independent =
                Gaussian::new(&[3.0 * unit; 4], &matrix(4, |i, j| f64::from(i == j) * unit * unit)).unwrap();
            let height = if p < 0.5 { quantile(f64::powf(p, 0.25)) } else { -quantile(-(0.25 * p.ln()).exp_m1()) };
            for (tail, right) in [(Tail::Lower, 3.0 + height), (Tail::Upper, 3.0 - height)] {
                let found = independent.quantile(p, tail, &Settings::default()).unwrap();
                assert!(
                    found.tolerance_met && (found.value - right * unit).abs() <= found.error,
                    "{p} {unit} {found:?}"
                );
                assert!(found.error < 0.01 * unit);
            }
        }
        let cauchy = standard(&[vec![1.0]], 1.0).quantile(p, Tail::Both, &Settings::default()).unwrap();
        let right = if p < 0.5 { (0.5 * PI * p).tan() } else { 1.0 / (0.5 * PI * (1.0 - p)).tan() };
        assert!(cauchy.tolerance_met && (cauchy.value - right).abs() <= cauchy.error, "{p} {cauchy:?} {right}");
    }
}

#[test]
fn the_error_of_a_sampled_quantile_holds() {
    let (problem, truth) = range_problem(&[0.0; 5], &[1.0; 5], 2.7 * SQRT_2);
    let is_inside = |seed| {
        let settings = Settings::default().with_abs_tol(5e-4).with_seed(seed);
        let found = problem.gaussian().quantile(truth.inside, Tail::Both, &settings).unwrap();
        found.tolerance_met && (found.value - 2.7 * SQRT_2).abs() <= found.error
    };
    assert!((0..200).filter(|&seed| is_inside(seed)).count() >= 196);
}

#[test]
fn a_jump_or_a_stop_ends_the_search_without_a_claim() {
    // The second coordinate is 5 for certain, so the probability jumps from 0 to nearly 1 there.
    let gaussian = Gaussian::new(&[0.0, 5.0], &[[1.0, 0.0], [0.0, 0.0]]).unwrap();
    let jump = gaussian.quantile(0.5, Tail::Lower, &Settings::default()).unwrap();
    assert!(!jump.tolerance_met && (jump.value - 5.0).abs() < 1e-12, "{jump:?}");
    let dense = Problem::dense(12, 14, 1.0, 1).gaussian();
    let stopped = dense.quantile(0.9, Tail::Lower, &relative(1e-7).with_stop(|| true)).unwrap();
    let right = dense.quantile(0.9, Tail::Lower, &Settings::default()).unwrap();
    assert!(!stopped.tolerance_met && (stopped.value - right.value).abs() <= 2.0 * stopped.error, "{stopped:?}");
}

#[test]
fn bad_degrees_of_freedom_and_probabilities_are_refused() {
    for dof in [0.0, -1.0, INF, f64::NAN] {
        assert!(matches!(Student::new(&[0.0], &[[1.0]], dof), Err(Error::BadDof { .. })));
    }
    let quantile = |variance, p| Gaussian::new(&[0.0], &[[variance]]).unwrap().quantile(p, Tail::Both, &relative(0.1));
    assert!([0.0, 1.0, f64::NAN].iter().all(|&p| matches!(quantile(1.0, p), Err(Error::BadProbability { .. }))));
    assert_eq!(quantile(0.0, 0.5), Err(Error::NoVariance));
}
