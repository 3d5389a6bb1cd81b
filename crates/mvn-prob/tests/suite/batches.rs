use crate::problems::*;
use mvn_prob::{Batch, Error, Gaussian, Settings};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// Problems with every pattern of limits, some far out and some singular, in the layout of a batch.
struct Flat {
    lower: Vec<f64>,
    upper: Vec<f64>,
    correlations: Vec<f64>,
    laws: Vec<Gaussian>,
}

fn flat(n: usize, count: u64) -> Flat {
    let mut flat = Flat { lower: Vec::new(), upper: Vec::new(), correlations: Vec::new(), laws: Vec::new() };
    for seed in 0..count {
        let mut random = Pcg64::seed_from_u64(seed);
        let source = Problem::dense(n, if seed % 50 == 7 { n.max(3) - 1 } else { n + 2 }, 1.0, seed).gaussian();
        flat.correlations
            .extend((0..n).flat_map(|i| (0..i).map(move |j| (i, j))).map(|(i, j)| source.correlation(i, j)));
        flat.laws.push(Gaussian::new(&vec![0.0; n], &matrix(n, |i, j| source.correlation(i, j))).unwrap());
        for _ in 0..n {
            let at = random.random_range(-1.0..1.0) * if seed % 10 == 3 { 7.0 } else { 1.5 };
            let (lower, upper) =
                [(-INF, at), (at, INF), (at - 1.0, at + 1.0), (-INF, at + 2.0), (-INF, INF)][random.random_range(0..5)];
            flat.lower.push(lower);
            flat.upper.push(upper);
        }
    }
    flat
}

#[test]
fn a_batch_agrees_with_one_problem_at_a_time() {
    for (n, count) in [(1, 100), (2, 5000), (3, 500), (4, 100), (5, 40)] {
        let Flat { lower, upper, correlations, laws } = flat(n, count);
        let batch = Batch::new(n, &lower, &upper, &correlations).unwrap();
        let (values, gradients) =
            (batch.probabilities(&Settings::default()).unwrap(), batch.gradients(&Settings::default()).unwrap());
        let fine = relative(1e-9).with_max_points(1 << 14);
        for (index, law) in laws.iter().enumerate() {
            let own = index * n..(index + 1) * n;
            let single = law.hessian(&lower[own.clone()], &upper[own], &fine).unwrap();
            let (found, right) = (values[index], single.gradient.probability);
            assert!(
                found.tolerance_met && (found.value - right.value).abs() <= found.error + right.error,
                "{found:?} {right:?}"
            );
            if found.points > 0 || right.points > 0 || right.value < 1e-300 {
                continue;
            }
            assert!((found.log_value - right.log_value).abs() < 1e-5, "{found:?} {right:?}");
            let close = |a: f64, b: f64| (a - b).abs() < 1e-4 * (1.0 + b.abs());
            let mut d_correlations = gradients.d_log_correlations[index * n * (n - 1) / 2..].iter();
            for i in 0..n {
                assert!(close(gradients.d_log_lower[index * n + i], single.gradient.d_log_lower[i]), "{n} {index}");
                assert!(close(gradients.d_log_upper[index * n + i], single.gradient.d_log_upper[i]), "{n} {index}");
                for j in 0..i {
                    assert!(close(*d_correlations.next().unwrap(), single.d_means(i, j) / right.value), "{n} {index}");
                }
            }
        }
    }
}

#[test]
fn neighbours_do_not_change_a_result() {
    let Flat { lower, upper, correlations, .. } = flat(3, 200);
    let all = Batch::new(3, &lower, &upper, &correlations)
        .unwrap()
        .probabilities(&relative(1e-9).with_max_points(0))
        .unwrap();
    for (index, found) in all.iter().enumerate().filter(|(_, found)| found.points == 0) {
        let own = 3 * index..3 * index + 3;
        let alone = Batch::new(3, &lower[own.clone()], &upper[own.clone()], &correlations[own]).unwrap();
        assert_eq!(alone.probabilities(&relative(1e-9)).unwrap(), [*found]);
    }
}

#[test]
fn one_correlation_serves_all() {
    let Flat { lower, upper, .. } = flat(2, 3000);
    let run =
        |correlations: &[f64]| Batch::new(2, &lower, &upper, correlations).unwrap().gradients(&Settings::default());
    assert_eq!(run(&[0.6]).unwrap(), run(&[0.6; 3000]).unwrap());
    assert!(Batch::new(2, &[], &[], &[]).unwrap().probabilities(&Settings::default()).unwrap().is_empty());
}

#[test]
fn a_bad_problem_is_named() {
    let refusal = |upper: &[f64], correlations: &[f64]| {
        Batch::new(3, &[0.0; 6], upper, correlations)
            .and_then(|batch| batch.probabilities(&Settings::default()))
            .unwrap_err()
    };
    let in_second = |cause| Error::InBatch { index: 1, cause: Box::new(cause) };
    assert_eq!(refusal(&[1.0, 1.0, 1.0, 1.0, -1.0, 1.0], &[0.0; 3]), in_second(Error::ReversedLimits { index: 1 }));
    assert_eq!(refusal(&[1.0, 1.0, 1.0, f64::NAN, 1.0, 1.0], &[0.0; 3]), in_second(Error::LimitIsNan { index: 0 }));
    assert_eq!(refusal(&[1.0; 6], &[0.0, 0.0, 0.0, 0.0, 1.5, 0.0]), in_second(Error::BadCorrelation { value: 1.5 }));
    assert!(refusal(&[1.0; 6], &[-0.6; 3]).to_string().starts_with("problem 0: covariance is not positive"));
    assert!(refusal(&[1.0; 6], &[f64::NAN; 3]).to_string().starts_with("problem 0: a correlation"));
    assert_eq!(refusal(&[1.0; 6], &[0.0; 4]), Error::BatchLength { what: "correlations", expected: 6, found: 4 });
    assert_eq!(Batch::new(6, &[], &[], &[]).unwrap_err(), Error::BatchDimension { dimension: 6 });
}

#[test]
fn a_sliver_has_no_nan() {
    let batch = Batch::new(3, &[-9.0, -INF, -INF], &[1e-300, 1.0, 0.0], &[1.0, -1.0, -1.0]).unwrap();
    assert!(batch.gradients(&Settings::default()).unwrap().d_log_correlations.iter().all(|d| !d.is_nan()));
}
