//! Hard problems, and those from the tests of other libraries, each at its own tolerance and over many seeds.

use mvn_prob::{Gaussian, Gradient, Probability, Settings, Student};
use serde::Deserialize;

const SEEDS: u64 = 30;
/// Of so many runs, a 99 % bound fails more often than this with a probability of 2e-4.
const MAX_MISSES: usize = 3;

#[derive(Deserialize)]
struct Known {
    name: String,
    mean: Vec<f64>,
    covariance: Vec<Vec<f64>>,
    lower: Vec<Option<f64>>,
    upper: Vec<Option<f64>>,
    dof: Option<f64>,
    #[serde(default)]
    repair: bool,
    abs_tol: f64,
    rel_tol: f64,
    truth: f64,
    log_truth: Option<f64>,
    truth_error: Option<f64>,
    true_d_lower: Option<Vec<f64>>,
}

impl Known {
    fn read(file: &str) -> Vec<Self> {
        let folder = std::env::var("PENSTOCK_REFERENCE").expect("PENSTOCK_REFERENCE must be set");
        serde_json::from_str(&std::fs::read_to_string(format!("{folder}/probability/{file}")).unwrap()).unwrap()
    }

    fn solve(&self, seed: u64, with_gradient: bool) -> (Probability, Option<Gradient>) {
        let limits = |limits: &[Option<f64>], open: f64| limits.iter().map(|at| at.unwrap_or(open)).collect::<Vec<_>>();
        let (lower, upper) = (limits(&self.lower, f64::NEG_INFINITY), limits(&self.upper, f64::INFINITY));
        let gaussian = match self.repair {
            true => Gaussian::repaired(&self.mean, &self.covariance).unwrap().0,
            false => Gaussian::new(&self.mean, &self.covariance).unwrap(),
        };
        let settings = Settings::default().with_abs_tol(self.abs_tol).with_rel_tol(self.rel_tol).with_seed(seed);
        let value = match self.dof {
            Some(dof) => Student::from_gaussian(gaussian.clone(), dof).unwrap().rectangle(&lower, &upper, &settings),
            None => gaussian.rectangle(&lower, &upper, &settings),
        };
        (value.unwrap(), with_gradient.then(|| gaussian.gradient(&lower, &upper, &settings).unwrap()))
    }

    fn is_within(&self, found: &Probability) -> bool {
        match self.log_truth {
            Some(right) if self.truth == 0.0 => (found.log_value - right).abs() <= found.relative_error - 1e-9 * right,
            _ => (found.value - self.truth).abs() <= found.error + self.truth_error.unwrap_or(0.0),
        }
    }
}

fn check(file: &str) {
    for known in Known::read(file) {
        let mut misses = 0;
        for seed in 0..SEEDS {
            let (found, gradient) = known.solve(seed, known.true_d_lower.is_some());
            assert!(found.tolerance_met, "{}: {found:?}", known.name);
            misses += usize::from(!known.is_within(&found));
            for (slope, right) in
                gradient.iter().flat_map(|found| &found.d_lower).zip(known.true_d_lower.iter().flatten())
            {
                assert!((slope / right - 1.0).abs() < 0.05, "{}: {slope} is not {right}", known.name);
            }
        }
        assert!(misses <= MAX_MISSES, "{}: {misses} of {SEEDS} outside the bound", known.name);
    }
}

#[test]
#[ignore = "needs PENSTOCK_REFERENCE"]
fn hard_problems() {
    check("hard.json");
}

#[test]
#[ignore = "needs PENSTOCK_REFERENCE"]
fn the_problems_of_other_libraries() {
    check("peers.json");
}
