//! Polytopes, and the singular laws that they bring.

use crate::problems::*;
use crate::truths::*;
use mvn_prob::standard::cdf;
use mvn_prob::{Error, Gaussian, Method, Settings};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

fn independent(n: usize) -> Gaussian {
    Gaussian::new(&vec![0.0; n], &equicorrelated(n, 0.0)).unwrap()
}

#[test]
fn all_pairs_in_order_are_one_permutation() {
    for (count, permutations) in [(3, 6.0), (6, 720.0), (10, 3_628_800.0)] {
        let rows = all_pairs(count);
        let found = independent(count)
            .polytope(&rows, &vec![0.0; rows.len()], &vec![INF; rows.len()], &relative(2e-3))
            .unwrap();
        assert!(found.tolerance_met);
        assert_covers(&found, 1.0 / permutations);
    }
}

#[test]
fn a_polytope_agrees_with_counting_draws() {
    const DRAWS: usize = 200_000;
    let gaussian = Problem::dense(4, 5, 1.0, 2).gaussian();
    let rows = Problem::dense(7, 4, 1.0, 3).covariance.iter().map(|row| row[..4].to_vec()).collect::<Vec<_>>();
    let mapped = gaussian.mapped(&rows).unwrap();
    let limits = |height: f64| (0..7).map(|i| mapped.mean()[i] + height * mapped.std()[i]).collect::<Vec<_>>();
    let (lower, upper) = (limits(-1.0), limits(2.0));
    let is_inside =
        |x: &Vec<f64>| (0..7).all(|i| (lower[i]..upper[i]).contains(&rows[i].iter().zip(x).map(|(a, x)| a * x).sum()));
    let share = gaussian.samples(0).take(DRAWS).filter(is_inside).count() as f64 / DRAWS as f64;
    assert!((gaussian.polytope(&rows, &lower, &upper, &Settings::default()).unwrap().value - share).abs() < 0.005);
}

#[test]
fn rows_that_cancel_are_certain_and_bad_rows_are_named() {
    let twins = Gaussian::new(&[1.0, 3.0], &[[1e200, 1e200], [1e200, 1e200]]).unwrap();
    let mapped = twins.mapped(&[[1.0, -1.0], [0.0, 0.0], [1e100, 0.0]]).unwrap();
    assert_eq!((&mapped.mean()[..2], &mapped.std()[..2]), (&[-2.0, 0.0][..], &[0.0, 0.0][..]));
    assert_covers(&mapped.cdf(&[-2.0, 0.0, 1e100], &Settings::default()).unwrap(), 0.5);
    let balanced = Gaussian::new(&[0.3, -0.1, -0.2], &equicorrelated(3, -0.5)).unwrap();
    assert_eq!(balanced.polytope(&[[1.0; 3]], &[0.0], &[INF], &Settings::default()).unwrap().value, 1.0);
    assert_eq!(twins.mapped(&[[1.0]]).unwrap_err(), Error::WrongMapLength { row: 0, expected: 2, found: 1 });
    for entry in [f64::NAN, INF, 1e300] {
        assert_eq!(twins.mapped(&[[1.0, 1.0], [entry, 0.0]]).unwrap_err(), Error::MapNotFinite { row: 1 });
    }
}

/// The limits of the variables themselves decide. Those of positive mixtures of them hold wherever these do, but each
/// alone is tighter, which leads a greedy order astray.
#[test]
fn a_far_corner_among_many_dependent_limits() {
    for (rank, count, corner) in [(5, 12, 0.3), (10, 40, 1.0), (20, 60, 2.0), (3, 30, 9.0)] {
        let mut random = Pcg64::seed_from_u64(count as u64);
        let mut rows = equicorrelated(rank, 0.0);
        rows.resize_with(count, || (0..rank).map(|_| random.sample::<f64, _>(StandardNormal).powi(2)).collect());
        let lower: Vec<f64> = rows.iter().map(|row| corner * row.iter().sum::<f64>()).collect();
        let found = independent(rank).polytope(&rows, &lower, &vec![INF; count], &relative(0.01)).unwrap();
        assert!(found.tolerance_met && found.method == Method::Tilting, "{rank} {found:?}");
        assert_covers(&found, cdf(-corner).powi(rank as i32));
    }
}

#[test]
fn an_empty_polytope_gets_a_bound_at_once_and_no_error_of_zero() {
    // Each is above 1, yet their sum is below 4.
    let mut rows = equicorrelated(6, 0.0);
    rows.push(vec![-1.0; 6]);
    let lower = [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, -4.0];
    let found = independent(6).mapped(&rows).unwrap().gradient(&lower, &[INF; 7], &relative(0.01)).unwrap();
    let p = found.probability;
    assert!(p.value == 0.0 && p.error > 0.0 && p.error < 1e-300 && p.points <= 1024 && !p.tolerance_met, "{p:?}");
    assert!(found.d_lower_error.iter().all(|error| *error > 0.0));
}
