//! Draws and moments within a rectangle, against plain rejection, closed forms and each other.

use crate::problems::*;
use crate::truths::*;
use mvn_prob::standard::cdf;
use mvn_prob::{Error, Moments, Settings, Truncated};

const DRAWS: usize = 20_000;

fn truncated(problem: &Problem) -> Truncated {
    problem.gaussian().truncated(&problem.lower, &problem.upper).unwrap()
}

/// Each sample moment must be within five of its standard errors.
#[track_caller]
fn assert_moments(draws: &[Vec<f64>], moments: &Moments) {
    let is_near = |right: f64, error: f64, term: &dyn Fn(&[f64]) -> f64| {
        let count = draws.len() as f64;
        let mean = draws.iter().map(|x| term(x)).sum::<f64>() / count;
        let variance = draws.iter().map(|x| (term(x) - mean).powi(2)).sum::<f64>() / count;
        (mean - right).abs() <= 5.0 * (variance / count).sqrt() + error
    };
    for i in 0..moments.mean.len() {
        assert!(is_near(moments.mean[i], moments.mean_error[i], &|x| x[i]), "mean {i} {moments:?}");
        for j in 0..=i {
            let product = |x: &[f64]| (x[i] - moments.mean[i]) * (x[j] - moments.mean[j]);
            assert!(is_near(moments.covariance[i][j], moments.covariance_error[i][j], &product), "{i} {j} {moments:?}");
        }
    }
}

#[test]
fn draws_and_moments_agree_with_plain_rejection() {
    let mut problems: Vec<Problem> =
        [(1, 1), (3, 4), (7, 9), (8, 3), (5, 2)].map(|(n, rank)| Problem::dense(n, rank, 1.0, 3)).into();
    problems.extend([Problem::around(ar1(9, 0.8), 1.2, 1), Problem::around(equicorrelated(7, 0.6), 1.0, 2)]);
    // A coordinate without limits still moves with the others.
    (problems[2].lower[0], problems[2].upper[0]) = (-INF, INF);
    for problem in problems {
        let is_inside = |x: &Vec<f64>| (0..x.len()).all(|i| (problem.lower[i]..=problem.upper[i]).contains(&x[i]));
        let moments = truncated(&problem).moments(2e-3, &Settings::default()).unwrap();
        assert!(moments.tolerance_met);
        assert_moments(&problem.gaussian().samples(1).filter(is_inside).take(DRAWS).collect::<Vec<_>>(), &moments);
        let draws: Vec<Vec<f64>> = truncated(&problem).samples(2).unwrap().take(DRAWS).collect();
        assert!(draws.iter().all(is_inside));
        assert_moments(&draws, &moments);
    }
}

#[test]
fn draws_and_moments_agree_where_rejection_would_never_end() {
    let singular = range_problem(&[0.0, 3.0, 6.0, 9.0, 12.0], &[1.0; 5], 1.0).0;
    let narrow = Problem::cube(ar1(4, -0.6), 30.0, 30.001);
    let dense = Problem::cube(Problem::dense(12, 30, 1.0, 1).covariance, 8.0, INF);
    for problem in [Problem::cube(ar1(20, 0.7), 4.0, INF), singular, narrow, dense] {
        let moments = truncated(&problem).moments(3e-3, &Settings::default()).unwrap();
        assert!(moments.tolerance_met && problem.value(&relative(0.1)).value < 1e-10);
        assert_moments(&truncated(&problem).samples(3).unwrap().take(DRAWS).collect::<Vec<_>>(), &moments);
    }
}

/// Kolmogorov's test of a margin, whose distribution function is a ratio of rectangle probabilities.
#[test]
fn a_margin_has_its_exact_distribution() {
    let problem = Problem::new(equicorrelated(4, 0.6), &[2.0, 3.0, -1.0, 2.5], &[INF, 3.5, 1.0, INF]);
    let mut margin: Vec<f64> = truncated(&problem).samples(4).unwrap().take(100_000).map(|x| x[3]).collect();
    margin.sort_by(f64::total_cmp);
    for rank in (5000..100_000).step_by(5000) {
        let mut below = problem.clone();
        below.upper[3] = margin[rank];
        let share = below.value(&relative(1e-6)).value / problem.value(&relative(1e-6)).value;
        assert!((share - rank as f64 / 1e5).abs() < 1.95 / 1e5f64.sqrt(), "{rank} {share}");
    }
}

#[test]
fn one_dimension_has_its_closed_form_in_any_unit() {
    for (unit, limit) in [(1.0, 0.0), (1e-9, -2.0), (1e12, 5.0)] {
        let problem = Problem::new(vec![vec![unit * unit]], &[limit * unit], &[INF]);
        let moments = truncated(&problem).moments(1e-8, &Settings::default()).unwrap();
        let mean = density(limit) / cdf(-limit);
        assert!(moments.tolerance_met && moments.points == 0 && (moments.mean[0] / unit - mean).abs() < 1e-10);
        assert!((moments.covariance[0][0] / unit / unit - (1.0 + limit * mean - mean * mean)).abs() < 1e-9);
    }
}

#[test]
fn the_errors_of_sampled_moments_hold() {
    // Six of the coordinates have limits too far out to matter, so the first three decide.
    let mut problem = Problem::dense(9, 11, 0.8, 5);
    let far =
        |problem: &mut Problem, limit: f64| (3..9).for_each(|i| (problem.lower[i], problem.upper[i]) = (-limit, limit));
    far(&mut problem, INF);
    let right = truncated(&problem).moments(1e-8, &Settings::default()).unwrap();
    far(&mut problem, 40.0);
    let (mut inside, mut entries) = (0, 0);
    for seed in 0..100 {
        let found = truncated(&problem).moments(0.02, &Settings::default().with_seed(seed)).unwrap();
        assert!(right.points == 0 && found.points > 0);
        for i in 0..9 {
            inside += u32::from((found.mean[i] - right.mean[i]).abs() <= found.mean_error[i]);
            inside += u32::from(
                (found.covariance[i][8 - i] - right.covariance[i][8 - i]).abs() <= found.covariance_error[i][8 - i],
            );
            entries += 2;
        }
    }
    assert!(100 * inside >= 98 * entries, "{inside} of {entries}");
}

#[test]
fn an_empty_rectangle_is_refused() {
    let gaussian = Problem::cube(equicorrelated(3, -0.5), 0.0, 0.0).gaussian();
    assert_eq!(gaussian.truncated(&[0.0; 3], &[1.0, 0.0, 1.0]).unwrap_err(), Error::EmptyRectangle);
    // Three that sum to zero cannot all be above 1.
    let empty = gaussian.truncated(&[1.0; 3], &[INF; 3]).unwrap();
    assert!(matches!(empty.samples(0), Err(Error::TooUnlikely { .. })));
    assert!(matches!(empty.moments(0.01, &Settings::default()), Err(Error::TooUnlikely { .. })));
}
