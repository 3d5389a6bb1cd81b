//! How often the truth lies within the 99 % bound, in each family of problems. `--nocapture` prints the figures.

use crate::problems::*;
use crate::truths::*;
use mvn_prob::{Method, Probability, Settings, Student};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

const PROBLEMS: u64 = 40;
const SEEDS: u64 = 25;
const LEAST_SHARE: f64 = 0.98;
const TARGETS: [f64; 10] = [1e-10, 1e-6, 1e-3, 0.05, 0.3, 0.7, 0.9, 0.99, 0.999, 0.9999];
const DIMENSIONS: [usize; 7] = [3, 4, 6, 10, 16, 25, 40];

/// A problem, its value, and the settings but for the seed and the tolerance.
struct Case {
    problem: Problem,
    truth: Truth,
    settings: Settings,
    dof: Option<f64>,
    /// The range of the decimal logarithm of the tolerance, which is relative to the smaller of P and 1 − P.
    digits: (f64, f64),
}

impl Case {
    fn new((problem, truth): (Problem, Truth)) -> Self {
        Self { problem, truth, settings: Settings::default(), dof: None, digits: (-2.7, -1.5) }
    }

    fn by(self, method: Method) -> Self {
        Self { settings: self.settings.with_method(method), ..self }
    }

    fn run(&self, seed: u64, random: &mut Pcg64) -> Probability {
        let tolerance = 10f64.powf(random.random_range(self.digits.0..self.digits.1));
        let settings = self.settings.clone().with_abs_tol(0.0).with_seed(seed).with_max_points(1 << 22);
        let settings = if self.truth.inside < 0.5 {
            settings.with_rel_tol(tolerance)
        } else {
            settings.with_complement_tol(tolerance)
        };
        let Some(dof) = self.dof else { return self.problem.value(&settings) };
        let student = Student::from_gaussian(self.problem.gaussian(), dof).unwrap();
        student.rectangle(&self.problem.lower, &self.problem.upper, &settings).unwrap()
    }
}

fn report(family: &str, inside: u64, runs: u64) {
    println!("{family}: {inside} of {runs}");
    assert!(inside as f64 >= LEAST_SHARE * runs as f64, "{family}: {inside} of {runs}");
}

/// Every run must be sampled and meet its tolerance, or a wide bound would pass for a good one.
fn check(family: &str, case: impl Fn(usize, &mut Pcg64) -> Case) {
    let mut inside = 0;
    for index in 0..PROBLEMS {
        let mut random = Pcg64::seed_from_u64(index);
        let case = case(index as usize, &mut random);
        for seed in index * SEEDS..(index + 1) * SEEDS {
            let found = case.run(seed, &mut random);
            assert!(found.points > 0 && found.tolerance_met, "{family} {index} {found:?} {:?}", case.truth);
            inside += u64::from(match case.truth {
                Truth { inside: ..0.5, .. } => (found.value - case.truth.inside).abs() <= found.error,
                Truth { outside, .. } => (found.complement() - outside).abs() <= found.complement_error(),
            });
        }
    }
    report(family, inside, PROBLEMS * SEEDS);
}

fn uniforms(n: usize, from: f64, to: f64, random: &mut Pcg64) -> Vec<f64> {
    (0..n).map(|_| random.random_range(from..to)).collect()
}

/// Groups whose factors explain about `explained` of each variance, most of it by the common one.
fn strong_groups(n: usize, explained: f64, random: &mut Pcg64) -> Groups {
    let own: Vec<f64> = uniforms(n, 0.5, 1.0, random).iter().map(|share| share * (1.0 - explained).sqrt()).collect();
    Groups { common: own.iter().map(|own| (explained - own * own).sqrt()).collect(), own }
}

fn mixed_groups(n: usize, random: &mut Pcg64) -> Groups {
    Groups { common: uniforms(n, -0.5, 0.75, random), own: uniforms(n, 0.3, 0.6, random) }
}

fn in_groups(groups: &Groups, lower: &[f64], upper: &[f64], radius: f64) -> Case {
    Case::new((Problem::new(groups.correlation(), lower, upper), groups.truth(lower, upper, radius)))
}

/// A problem with a probability close to `target`: one common factor, or an AR(1) chain.
fn problem_near(target: f64, n: usize, chain: bool, random: &mut Pcg64) -> (Problem, Truth) {
    let loadings = uniforms(n, -0.6, 0.95, random);
    let covariance = if chain { ar1(n, random.random_range(-0.7..0.95)) } else { one_factor(&loadings) };
    let shape: Vec<(f64, bool)> = (0..n).map(|_| (random.random_range(-0.4..0.4), random.random_bool(0.4))).collect();
    let at = |room: f64| {
        let upper: Vec<f64> = shape.iter().map(|(offset, _)| room + offset).collect();
        let lower: Vec<f64> = shape.iter().map(|&(_, closed)| if closed { -room.abs() - 1.5 } else { -INF }).collect();
        let problem = Problem::new(covariance.clone(), &lower, &upper);
        let exact = || problem.value(&Settings::default().with_method(Method::Markov)).value;
        let value = if chain { exact() } else { one_factor_value(&loadings, &problem) };
        (problem, Truth::of(value))
    };
    let (mut low, mut high) = (-8.0, 6.0);
    for _ in 0..7 {
        let middle = 0.5 * (low + high);
        if at(middle).1.inside < target { low = middle } else { high = middle }
    }
    at(if target < 0.5 { low } else { high })
}

#[test]
fn each_method_over_its_range() {
    for (method, targets) in SAMPLED.into_iter().zip([&TARGETS[4..], &TARGETS[2..8], &TARGETS[..7]]) {
        check(&format!("{method} over its range"), |index, random| {
            let (target, n) = (targets[index % targets.len()], DIMENSIONS[index / 2 % 7]);
            Case::new(problem_near(target, n, index % 5 < 2, random)).by(method)
        });
    }
}

fn one_tight_limit(index: usize, random: &mut Pcg64) -> Case {
    let n = [8, 12, 20, 40][index % 4];
    let groups = strong_groups(n, random.random_range(0.88..0.975), random);
    let tight = random.random_range(0.8..2.0);
    let mut upper = vec![tight + random.random_range(0.7..1.5); n];
    upper[index % n] = tight;
    Case { digits: (-3.4, -2.0), ..in_groups(&groups, &vec![-INF; n], &upper, 8.0) }
}

#[test]
fn one_tight_limit_among_slack_ones() {
    check("one tight limit", one_tight_limit);
}

#[test]
fn one_tight_limit_by_separation() {
    check("one tight limit, separation", |index, random| Case {
        digits: (-3.3, -2.0),
        ..one_tight_limit(index, random).by(Method::Separation)
    });
}

#[test]
fn correlations_near_one() {
    check("correlations near 1", |index, random| {
        let n = 7 + index % 6;
        let groups = strong_groups(n, 1.0 - 10f64.powf(random.random_range(-3.7..-2.0)), random);
        let level = random.random_range(-2.5..2.5);
        let case = in_groups(&groups, &vec![-INF; n], &uniforms(n, level, level + 0.1, random), 7.0);
        Case { digits: (-3.0, -2.0), ..case }
    });
}

#[test]
fn far_tails_and_narrow_intervals() {
    check("far tails and narrow intervals", |index, random| {
        let n = 7 + index % 14;
        let lower = uniforms(n, -0.5, random.random_range(1.0..4.0), random);
        let widths = [INF, 1.0, 0.01];
        let upper: Vec<f64> = lower.iter().map(|lower| lower + widths[random.random_range(0..=index % 3)]).collect();
        in_groups(&mixed_groups(n, random), &lower, &upper, 12.0)
    });
}

#[test]
fn p_values() {
    check("1 − P from 1e-3 to 1e-50", |index, random| {
        let n = 7 + index % 14;
        let groups = if index % 2 == 0 { mixed_groups(n, random) } else { strong_groups(n, 0.9, random) };
        let level = 3.5 + 12.0 * random.random::<f64>().powi(2);
        let lower = if index % 3 == 0 { -level } else { -INF };
        let case = in_groups(&groups, &vec![lower; n], &uniforms(n, level, level + 0.2, random), level + 6.0);
        Case { digits: (-3.3, -2.0), ..case }
    });
}

fn ranges(index: usize, spread: f64, width: f64, random: &mut Pcg64) -> Case {
    let count = 4 + index % 5;
    Case::new(range_problem(&uniforms(count, 0.0, spread, random), &uniforms(count, 0.7, 1.4, random), width))
}

#[test]
fn singular_and_likely() {
    check("singular, likely", |index, random| ranges(index, 1.0, random.random_range(2.5..6.0), random));
}

#[test]
fn singular_and_unlikely() {
    check("singular, unlikely", |index, random| Case {
        digits: (-2.3, -1.5),
        ..ranges(index, random.random_range(1.0..14.0), random.random_range(0.1..2.5), random)
    });
}

#[test]
fn nearly_singular_and_unlikely() {
    check("nearly singular, unlikely", |index, random| {
        // Two factors and little noise, whose quadrature is the truth.
        let n = 6 + index % 10;
        let angles = uniforms(n, -1.2, 1.2, random);
        let explained = 1.0 - 10f64.powf(random.random_range(-3.7..-2.7));
        let correlation = matrix(n, |i, j| if i == j { 1.0 } else { explained * (angles[i] - angles[j]).cos() });
        let problem =
            Problem::new(correlation, &uniforms(n, 0.0, random.random_range(0.5..4.0), random), &vec![INF; n]);
        let truth = Truth::of(problem.value(&relative(1e-7).with_method(Method::Factors)).value);
        Case { digits: (-2.3, -1.5), ..Case::new((problem, truth)).by(Method::Tilting) }
    });
}

#[test]
fn students_law() {
    check("Student", |index, random| {
        let (count, dof) = (4 + index % 3, [1.0, 2.5, 6.0, 30.0][index % 4]);
        let (std, width) = (uniforms(count, 0.7, 1.4, random), random.random_range(1.5..7.0));
        let at = |scale: f64| range_problem(&vec![0.0; count], &std, width * scale);
        let truth = Truth::of(over_scale(dof, |scale| at(scale).1.inside));
        Case { dof: Some(dof), digits: (-3.0, -2.0), ..Case::new((at(1.0).0, truth)) }
    });
}

#[test]
fn gradients() {
    for (method, level) in [(Method::Complement, 2.0), (Method::Separation, 0.5), (Method::Tilting, -3.0)] {
        let (mut inside, mut entries) = (0, 0);
        for seed in 0..300 {
            let mut random = Pcg64::seed_from_u64(seed);
            let n = 3 + seed as usize % 8;
            let noise = 10f64.powf(random.random_range(-5.0..-0.2));
            let loadings: Vec<f64> =
                uniforms(n, 0.5, 1.0, &mut random).iter().map(|u| (1.0 - u * noise).sqrt()).collect();
            let upper = uniforms(n, level, level + 2.0 * noise.sqrt(), &mut random);
            let problem = Problem::new(one_factor(&loadings), &vec![-INF; n], &upper);
            let exact = problem.gradient(&relative(1e-8).with_method(Method::Factors));
            let found = problem.gradient(&Settings::default().with_abs_tol(1e-3).with_method(method).with_seed(seed));
            let largest = exact.d_upper.iter().copied().fold(0.0, f64::max);
            for i in 0..n {
                let distance = (found.d_upper[i] - exact.d_upper[i]).abs();
                assert!(found.probability.tolerance_met && distance < 0.05 * largest, "{seed} {found:?}");
                inside += u64::from(distance <= found.d_upper_error[i] + exact.d_upper_error[i]);
                entries += 1;
            }
        }
        report(&format!("derivatives, {method}"), inside, entries);
    }
}
