//! The time of values, derivatives and each method, by dimension and by tolerance; and that of the
//! routines that stay ours beside statrs and nalgebra (`cargo bench --bench probabilities -- crates/`).
#![allow(missing_docs, reason = "criterion generates public items")]

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use matrix::Matrix;
use mvn_prob::standard::{cdf, quantile};
use mvn_prob::{Batch, Gaussian, Method, Settings, Student, Tail};
use nalgebra::{DMatrix, DVector, Reflection, Unit};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use statrs::distribution::{ContinuousCDF, Normal};
use std::hint::black_box;
use std::time::Duration;

// The routines are private to mvn-prob, so their source is compiled here.
#[allow(dead_code, reason = "only some of it is timed")]
#[path = "../crates/mvn-prob/src/matrix.rs"]
mod matrix;
#[allow(dead_code, reason = "only some of it is timed")]
#[path = "../crates/mvn-prob/src/principal.rs"]
mod principal;

/// The dimensions at which the linear algebra is compared.
const SIZES: [usize; 3] = [3, 50, 500];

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

/// The deterministic rules, with the distribution factorised beforehand.
fn quadrature(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("quadrature");
    let mut time = |name: &str, problem: &Problem, settings: Settings| {
        let (gaussian, Problem { lower, upper, .. }) = (problem.gaussian(), problem);
        assert_eq!(gaussian.rectangle(lower, upper, &settings).unwrap().points, 0);
        let id = BenchmarkId::new(name, upper.len());
        group.bench_function(id, |bencher| bencher.iter(|| gaussian.rectangle(lower, upper, &settings)));
    };
    let to = |tolerance| Settings::default().with_abs_tol(tolerance);
    for (n, tolerance) in [(3, 1e-12), (4, 1e-7), (5, 1e-7)] {
        let mut problem = Problem::dense(n, 0.9);
        time("plackett, one-sided", &problem, to(tolerance).with_method(Method::Plackett));
        problem.lower = problem.upper.iter().map(|upper| -upper).collect();
        time("plackett, two-sided", &problem, to(tolerance).with_method(Method::Plackett));
    }
    for n in [10, 100, 1000] {
        time("one factor", &Problem::new(n, 0.9, |lag| if lag == 0.0 { 1.0 } else { 0.5 }), to(1e-10));
        let negative = -0.5 / n as f64;
        time("negative factor", &Problem::new(n, 0.9, |lag| if lag == 0.0 { 1.0 } else { negative }), to(1e-10));
        time("two factors", &Problem::new(n, 0.9, |lag| if lag == 0.0 { 1.0 } else { 0.5 * lag.cos() }), to(1e-7));
    }
    time("first exits", &Problem::new(20, 1.0 - 1e-14, |lag| 0.7f64.powf(lag)), to(0.0).with_complement_tol(1e-8));
}

/// Observations of a probit model, each with correlations of its own. The throughput is in problems.
fn batches(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("batch");
    let mut random = Pcg64::seed_from_u64(0);
    for (n, count) in [(2, 100_000), (3, 10_000), (4, 2000), (5, 200)] {
        let (mut lower, mut upper, mut correlations) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..count {
            let loadings: Vec<f64> = (0..n).map(|_| random.random_range(-0.95..0.95)).collect();
            let common: f64 = random.sample(StandardNormal);
            for (i, loading) in loadings.iter().enumerate() {
                correlations.extend(loadings[..i].iter().map(|other| loading * other));
                let [index, own]: [f64; 2] = [(); 2].map(|()| random.sample(StandardNormal));
                let is_below = loading * common + (1.0 - loading * loading).sqrt() * own < index;
                lower.push(if is_below { f64::NEG_INFINITY } else { index });
                upper.push(if is_below { index } else { f64::INFINITY });
            }
        }
        let (batch, settings) = (Batch::new(n, &lower, &upper, &correlations).unwrap(), Settings::default());
        group.throughput(Throughput::Elements(count));
        group.bench_function(BenchmarkId::new("values", n), |bencher| bencher.iter(|| batch.probabilities(&settings)));
        group.bench_function(BenchmarkId::new("gradients", n), |bencher| bencher.iter(|| batch.gradients(&settings)));
    }
}

/// All that is built on rectangles, in 20 dimensions unless the name says otherwise.
fn beyond_rectangles(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("beyond");
    let mut time = |name: &str, job: &dyn Fn() -> f64| _ = group.bench_function(name, |bencher| bencher.iter(job));
    let (problem, settings) = (Problem::dense(20, 0.9), &Settings::default());
    let (gaussian, Problem { lower, upper, .. }) = (problem.gaussian(), &problem);
    let student = Student::from_gaussian(gaussian.clone(), 5.0).unwrap();
    time("gaussian", &|| gaussian.rectangle(lower, upper, settings).unwrap().value);
    time("student", &|| student.rectangle(lower, upper, settings).unwrap().value);
    time("student gradient", &|| student.gradient(lower, upper, settings).unwrap().d_upper[0]);
    time("quantile", &|| gaussian.quantile(0.95, Tail::Lower, settings).unwrap().value);
    let contrasts = Problem::new(5, 0.9, |lag| if lag == 0.0 { 1.0 } else { 0.5 }).gaussian();
    let contrasts = Student::from_gaussian(contrasts, 20.0).unwrap();
    time("dunnett 5", &|| contrasts.quantile(0.95, Tail::Both, settings).unwrap().value);

    let corner = gaussian.truncated(&[3.0; 20], &[f64::INFINITY; 20]).unwrap();
    time("1000 truncated draws", &|| corner.samples(0).unwrap().take(1000).map(|draw| draw[0]).sum());
    time("truncated moments", &|| corner.moments(1e-2, settings).unwrap().mean[0]);

    // Eight independent values in ascending order, stated by all 28 differences.
    let independent = Problem::new(8, 0.9, |lag| f64::from(lag == 0.0)).gaussian();
    let difference = |i, j| (0..8).map(|k| f64::from(k == i) - f64::from(k == j)).collect();
    let pairs: Vec<Vec<f64>> = (0..8).flat_map(|i| (0..i).map(move |j| difference(i, j))).collect();
    let relative = &Settings::default().with_abs_tol(0.0).with_rel_tol(1e-3);
    time("polytope 28 by 8", &|| {
        independent.polytope(&pairs, &[0.0; 28], &[f64::INFINITY; 28], relative).unwrap().value
    });

    let rounded = Problem::new(100, 0.9, |lag| (1e4 * (-(lag / 20.0).powi(2)).exp()).round() / 1e4).covariance;
    time("repair 100", &|| Gaussian::repaired(&[0.0; 100], &rounded).unwrap().1.distance);
}

/// Times one job as mvn-prob does it and as another crate does.
fn compare<A, B>(criterion: &mut Criterion, job: &str, mut ours: impl FnMut() -> A, mut theirs: impl FnMut() -> B) {
    let mut group = criterion.benchmark_group(format!("crates/{job}"));
    // There are many jobs, and the differences that matter are large, so each is timed briefly.
    group.sampling_mode(SamplingMode::Flat).nresamples(2000);
    group.warm_up_time(Duration::from_millis(50)).measurement_time(Duration::from_millis(250));
    group.bench_function("ours", |bencher| bencher.iter(&mut ours));
    group.bench_function("theirs", |bencher| bencher.iter(&mut theirs));
}

/// Each time is for 1,000 arguments, spread over ± 8 deviations.
fn beside_statrs(criterion: &mut Criterion) {
    fn sum_over(arguments: &[f64], function: impl Fn(f64) -> f64) -> f64 {
        black_box(arguments).iter().map(|&argument| function(argument)).sum()
    }
    let normal = Normal::standard();
    let limits: Vec<f64> = (0..1000).map(|k| 16.0 * (f64::from(k) + 0.5) / 1000.0 - 8.0).collect();
    compare(criterion, "cdf", || sum_over(&limits, cdf), || sum_over(&limits, |x| normal.cdf(x)));
}

fn dense_correlation(i: usize, j: usize) -> f64 {
    1.0 / (1.0 + 0.5 * i.abs_diff(j) as f64)
}

/// A row of ours is a column of nalgebra's, so both work on neighbouring entries.
fn rows_beside_nalgebra(criterion: &mut Criterion) {
    for n in SIZES {
        let mut ours = Matrix::from_fn(n, n, dense_correlation);
        let mut theirs = DMatrix::from_fn(n, n, dense_correlation);
        let vector = DVector::from_fn(n, |i, _| 1.0 / (1.0 + i as f64));
        let slice = vector.as_slice();
        compare(
            criterion,
            &format!("dot/{n}"),
            || matrix::dot(&black_box(&ours)[1], black_box(slice)),
            || black_box(&theirs).column(1).dot(black_box(&vector)),
        );
        compare(
            criterion,
            &format!("add_scaled/{n}"),
            || matrix::add_scaled(&mut black_box(&mut ours)[1], 1e-9, black_box(slice)),
            || black_box(&mut theirs).column_mut(1).axpy(1e-9, black_box(&vector), 1.0),
        );
        compare(
            criterion,
            &format!("reflect/{n}"),
            || black_box(&mut ours).reflect_onto_axis(slice, 0..n),
            || {
                let mut normal = vector.clone();
                normal[0] += vector.norm();
                Reflection::new(Unit::new_normalize(normal), 0.0).reflect(black_box(&mut theirs));
            },
        );
    }
}

/// nalgebra's Cholesky factor refuses a singular matrix, which its eigendecomposition takes.
fn factors_beside_nalgebra(criterion: &mut Criterion) {
    for n in SIZES {
        let ours = Matrix::from_fn(n, n, dense_correlation);
        let theirs = DMatrix::from_fn(n, n, dense_correlation);
        compare(criterion, &format!("cholesky/{n}"), || ours.pivoted_cholesky(), || theirs.clone().cholesky());
        compare(
            criterion,
            &format!("principal_components/{n}"),
            || principal::PrincipalFactor::new(&ours.pivoted_cholesky().factor),
            || theirs.clone().symmetric_eigen(),
        );
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = by_dimension, by_tolerance, by_method, derivatives, quadrature, batches, beyond_rectangles,
        beside_statrs, rows_beside_nalgebra, factors_beside_nalgebra
}
criterion_main!(benches);
