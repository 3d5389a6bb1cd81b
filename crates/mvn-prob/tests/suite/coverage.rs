//! How often the truth lies within the 99 % bound. Run with `--nocapture` for the figures.

use crate::problems::*;
use mvn_prob::{Method, Settings};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::collections::BTreeMap;

const RUNS: u64 = 2000;
const TARGETS: [f64; 10] = [1e-10, 1e-6, 1e-3, 0.05, 0.3, 0.7, 0.9, 0.99, 0.999, 0.9999];
const DIMENSIONS: [usize; 7] = [3, 4, 6, 10, 16, 25, 40];

/// A problem with a known probability close to `target`: one common factor, or an AR(1) chain.
fn problem_near(target: f64, n: usize, chain: bool, random: &mut Pcg64) -> (Problem, f64) {
    let loadings: Vec<f64> = (0..n).map(|_| random.random_range(-0.6..0.95)).collect();
    let covariance = if chain { ar1(n, random.random_range(-0.7..0.95)) } else { one_factor(&loadings) };
    let shape: Vec<(f64, bool)> = (0..n).map(|_| (random.random_range(-0.4..0.4), random.random_bool(0.4))).collect();
    let at = |room: f64| {
        let upper: Vec<f64> = shape.iter().map(|(offset, _)| room + offset).collect();
        let lower: Vec<f64> = shape.iter().map(|&(_, closed)| if closed { -room.abs() - 1.5 } else { -INF }).collect();
        let problem = Problem::new(covariance.clone(), &lower, &upper);
        let exact = || problem.value(&Settings::default().with_method(Method::Markov)).value;
        let value = if chain { exact() } else { one_factor_value(&loadings, &problem) };
        (problem, value)
    };
    let (mut low, mut high) = (-8.0, 6.0);
    for _ in 0..7 {
        let middle = 0.5 * (low + high);
        if at(middle).1 < target { low = middle } else { high = middle }
    }
    at(if target < 0.5 { low } else { high })
}

#[test]
fn the_error_bound_holds_in_98_percent_of_runs() {
    let mut tally: BTreeMap<String, (u32, u32)> = BTreeMap::new();
    for seed in 0..RUNS {
        let mut random = Pcg64::seed_from_u64(seed);
        let (target, n, chain) = (TARGETS[seed as usize % 10], DIMENSIONS[seed as usize % 7], seed % 3 == 0);
        let (problem, truth) = problem_near(target, n, chain, &mut random);
        let tolerance = truth.min(1.0 - truth) * 10f64.powf(random.random_range(-2.7..-1.5));
        let mut settings = Settings::default().with_abs_tol(tolerance).with_seed(seed).with_max_points(1 << 20);
        // Each method over the range in which it is a sensible choice; else the automatic one.
        let suits = [target >= 0.3, (1e-3..=0.99).contains(&target), target <= 0.9];
        let choice = random.random_range(0..4);
        if choice < 3 && suits[choice] {
            settings.method = Some(SAMPLED[choice]);
        } else if chain {
            settings.method = Some(if target > 0.5 { Method::Complement } else { Method::Tilting });
        }
        let found = problem.value(&settings);
        for key in ["all".to_owned(), found.method.to_string(), format!("P near {target:e}")] {
            let (inside, runs) = tally.entry(key).or_default();
            *inside += u32::from((found.value - truth).abs() <= found.error);
            *runs += 1;
        }
    }
    for (key, (inside, runs)) in &tally {
        println!("{key}: {inside} of {runs}");
        let least = if key == "all" { 0.98 } else { 0.96 };
        assert!(f64::from(*inside) >= least * f64::from(*runs), "{key}: {inside} of {runs}");
    }
}
