//! Chance constraints under Student's law, against closed forms, symmetry and enumeration.

use cutgen::{Affine, ChanceProgram, Filter, Gaussian, LinearProgram, Method, Settings, Solution, Status, Student};
use statrs::distribution::{ContinuousCDF, StudentsT};

/// A law whose coordinates can be turned in a ring without changing it.
fn ring(n: usize, neighbours: f64, dof: f64) -> Student {
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => 1.0,
        lag if lag == 1 || lag == n - 1 => neighbours,
        _ => 0.2,
    };
    Student::new(&vec![0.0; n], &(0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect::<Vec<Vec<_>>>(), dof)
        .unwrap()
}

/// Pay these costs for the upper limits on ξ, none above `most`.
fn covering(student: &Student, costs: &[f64], most: f64, integer: bool) -> ChanceProgram {
    let mut linear = LinearProgram::default();
    for cost in costs {
        let variable = linear.add_variable(-cost, -most..=most);
        linear.variables[variable].integer = integer;
    }
    let mut program = ChanceProgram::student(linear, student.clone()).unwrap();
    (0..costs.len()).for_each(|i| program.set_upper(i, Affine::new(0.0, [(i, 1.0)])).unwrap());
    program
}

fn probability(student: &Student, limits: &[f64]) -> f64 {
    student.cdf(limits, &mvn_prob::Settings::default().with_abs_tol(0.0).with_complement_tol(2e-4)).unwrap().value
}

#[track_caller]
fn assert_brackets(solution: &Solution, optimum: f64, allowance: f64) {
    assert_eq!(solution.status, Status::Optimal, "{solution:?}");
    let (plan, bound) = (solution.plan.as_ref().unwrap(), solution.bound.unwrap());
    let slack = allowance * optimum.abs();
    assert!(plan.objective <= optimum + slack && optimum <= bound + slack, "{optimum} {solution:?}");
}

#[test]
fn one_limit_is_at_its_quantile() {
    for (dof, p) in [(1.0, 0.9), (2.5, 0.999), (4.0, 0.2), (30.0, 0.95), (0.7, 0.8)] {
        let (program, law) = (covering(&ring(1, 0.0, dof), &[1.0], 1e3, false), StudentsT::new(0.0, 1.0, dof).unwrap());
        for method in [Method::Newton, Method::Veinott, Method::Level] {
            assert_brackets(
                &program.solve(p, &Settings::default().with_method(method)).unwrap(),
                -law.inverse_cdf(p),
                1e-6,
            );
        }
        assert_brackets(&program.solve_individual(p, &Settings::default()).unwrap(), -law.inverse_cdf(p), 1e-6);
        assert!((program.individual_risks(&[3.0]).unwrap()[0][1].unwrap() - law.sf(3.0)).abs() < 1e-9);
    }
}

/// The feasible set is convex and the same in every turn of the ring, so equal limits are optimal.
#[test]
fn a_symmetric_program_has_equal_limits() {
    for (n, dof, limit) in [(2, 1.0, 20.0), (3, 3.0, 1.0), (5, 2.0, 12.0), (8, 5.0, 3.5), (12, 3.0, 6.0)] {
        let student = ring(n, 0.5, dof);
        let p = probability(&student, &vec![limit; n]);
        let solution =
            covering(&student, &vec![1.0; n], 1e3, false).solve(p, &Settings::default().with_gap(2e-3)).unwrap();
        assert_brackets(&solution, -limit * n as f64, 3e-4);
        assert!(probability(&student, &solution.plan.unwrap().values) >= p - 4e-4 * (1.0 - p));
    }
}

/// With costs in proportion to the gradient at a point, that point meets the conditions of optimality.
#[test]
fn costs_along_the_gradient_make_a_point_optimal() {
    for (dof, limits) in [(1.5, [30.0, 8.0, 14.0]), (4.0, [1.5, 4.0, 2.5]), (3.0, [-0.5, 0.3, 1.0])] {
        let student = ring(3, -0.3, dof);
        let at = student
            .gradient(&[f64::NEG_INFINITY; 3], &limits, &mvn_prob::Settings::default().with_abs_tol(1e-11))
            .unwrap();
        let (program, p) = (covering(&student, &at.d_upper, 500.0, false), at.probability.value);
        let optimum = -at.d_upper.iter().zip(limits).map(|(cost, limit)| cost * limit).sum::<f64>();
        let solution = program.solve(p, &Settings::default()).unwrap();
        assert_brackets(&solution, optimum, 1e-6);
        // A unit of probability then costs exactly 1.
        let cost = program.sensitivity(&solution.plan.unwrap().values, p, 0).unwrap().cost_of_probability;
        assert!((cost - 1.0).abs() < 0.03, "{dof} {cost}");
    }
}

#[test]
fn integers_agree_with_enumeration() {
    let (student, costs, p) = (ring(2, 0.4, 2.0), [3.0, 1.0], 0.93);
    let points = (0..=20).flat_map(|a| (0..=20).map(move |b| [f64::from(a), f64::from(b)]));
    let plans = points.filter(|point| probability(&student, point) >= p);
    let best = plans.map(|[a, b]| -costs[0] * a - costs[1] * b).fold(f64::NEG_INFINITY, f64::max);
    assert_brackets(&covering(&student, &costs, 20.0, true).solve(p, &Settings::default()).unwrap(), best, 1e-9);
}

#[test]
fn the_safest_plan_and_a_probability_beyond_it() {
    let student = ring(3, 0.5, 2.0);
    let (program, highest) = (covering(&student, &[1.0; 3], 4.0, false), probability(&student, &[4.0; 3]));
    let safest = program.max_probability(&Settings::default()).unwrap();
    assert!((safest.plan.unwrap().probability.value - highest).abs() < 2e-4 && safest.bound.unwrap() >= highest - 2e-5);
    assert_eq!(program.solve(highest + 0.005, &Settings::default()).unwrap().status, Status::Infeasible);
}

#[test]
fn a_filtered_law_gives_the_plan_of_its_matrix() {
    const PERIODS: usize = 10;
    let filtered = Gaussian::filtered(&[0.0; PERIODS], &[Filter::ar1(PERIODS, 0.8).unwrap()], &[[1.0]]).unwrap();
    let dense = Gaussian::from_nalgebra(&filtered.mean_vector(), &filtered.covariance_matrix().unwrap()).unwrap();
    let [by_filter, by_matrix] = [filtered, dense].map(|gaussian| {
        let program = covering(&Student::from_gaussian(gaussian, 4.0).unwrap(), &[1.0; PERIODS], 100.0, false);
        program.solve(0.9, &Settings::default().with_gap(3e-3)).unwrap()
    });
    assert_brackets(&by_filter, by_matrix.plan.unwrap().objective, 3e-3);
}
