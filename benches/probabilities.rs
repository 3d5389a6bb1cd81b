//! The time of values, derivatives and each method, by dimension and by tolerance.
#![allow(missing_docs, reason = "criterion generates public items")]

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use mvn_prob::standard::quantile;
use mvn_prob::{Gaussian, Method, Settings};
use std::time::Duration;

struct Problem {
    covariance: Vec<Vec<f64>>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Problem {
    /// Upper limits that would hold with `probability` if the coordinates were independent.
    fn new(n: usize, probability: f64, correlation: impl Fn(f64) -> f64) -> Self {
        let covariance = (0..n).map(|i| (0..n).map(|j| correlation(i.abs_diff(j) as f64)).collect()).collect();
        let limit = quantile(probability.powf(1.0 / n as f64));
        Self { covariance, lower: vec![f64::NEG_INFINITY; n], upper: vec![limit; n] }
    }

    /// A slowly falling correlation, which is no Markov chain.
    fn dense(n: usize, probability: f64) -> Self {
        Self::new(n, probability, |lag| 1.0 / (1.0 + 0.5 * lag))
    }

    fn gaussian(&self) -> Gaussian {
        Gaussian::new(&vec![0.0; self.upper.len()], &self.covariance).unwrap()
    }

    /// Includes factorising.
    fn value(&self, settings: &Settings) -> f64 {
        self.gaussian().rectangle(&self.lower, &self.upper, settings).unwrap().value
    }
}

fn by_dimension(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("dimension");
    for n in [2, 5, 20, 100, 300, 1000] {
        let (dense, chain) = (Problem::dense(n, 0.9), Problem::new(n, 0.9, |lag| 0.85f64.powf(lag)));
        let settings = Settings::default().with_abs_tol(1e-3);
        group.bench_function(BenchmarkId::new("dense", n), |bencher| bencher.iter(|| dense.value(&settings)));
        group.bench_function(BenchmarkId::new("markov", n), |bencher| bencher.iter(|| chain.value(&settings)));
    }
}

fn by_tolerance(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("tolerance");
    let problem = Problem::dense(20, 0.9);
    for tolerance in [1e-3, 1e-4, 1e-5] {
        let settings = Settings::default().with_abs_tol(tolerance);
        group.bench_function(format!("{tolerance:e}"), |bencher| bencher.iter(|| problem.value(&settings)));
    }
}

fn by_method(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("method");
    let runs =
        [(0.9, Method::Complement), (0.9, Method::Separation), (1e-20, Method::Separation), (1e-20, Method::Tilting)];
    for (probability, method) in runs {
        let problem = Problem::dense(20, probability);
        let settings = Settings::default().with_abs_tol(0.0).with_rel_tol(if probability > 0.5 { 1e-4 } else { 1e-3 });
        let (settings, id) =
            (settings.with_method(method), BenchmarkId::new(method.to_string(), format!("{probability:e}")));
        group.bench_function(id, |bencher| bencher.iter(|| problem.value(&settings)));
    }
}

/// All on the same 16,384 points, with the distribution factorised beforehand.
fn derivatives(criterion: &mut Criterion) {
    let (dense, chain) = (Problem::dense(50, 0.9), Problem::new(50, 0.9, |lag| 0.85f64.powf(lag)));
    for (method, problem) in [(Method::Complement, &dense), (Method::Separation, &dense), (Method::Markov, &chain)] {
        let mut group = criterion.benchmark_group(format!("derivatives/{method}"));
        let settings = &Settings::default().with_abs_tol(0.0).with_max_points(1 << 14).with_method(method);
        let (gaussian, Problem { lower, upper, .. }) = (problem.gaussian(), problem);
        group.bench_function("value", |bencher| bencher.iter(|| gaussian.rectangle(lower, upper, settings)));
        group.bench_function("gradient", |bencher| bencher.iter(|| gaussian.gradient(lower, upper, settings)));
        group.bench_function("hessian", |bencher| bencher.iter(|| gaussian.hessian(lower, upper, settings)));
        group.bench_function("theorem_1", |bencher| {
            bencher.iter(|| gaussian.gradient_by_conditioning(lower, upper, settings))
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = by_dimension, by_tolerance, by_method, derivatives
}
criterion_main!(benches);
