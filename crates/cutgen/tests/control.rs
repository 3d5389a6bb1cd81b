//! How a solve is asked for and how it ends: safety, settings, interrupts and the undecided verdict.

use cutgen::{ChanceProgram, Error, Gaussian, LinearProgram, Method, Progress, Safety, Settings, Solution, Status};
use mvn_prob::standard::{cdf, quantile};
use serde_json::json;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

const METHODS: [Method; 3] = [Method::Newton, Method::Veinott, Method::Level];

/// Pay 1, 2, 3, … for the upper limits on `n` equally correlated standard normals, none above `most`.
fn covering(n: usize, correlation: f64, most: f64) -> ChanceProgram {
    let row = |i: usize| (0..n).map(|j| if i == j { 1.0 } else { correlation }).collect();
    let gaussian = Gaussian::new(&vec![0.0; n], &(0..n).map(row).collect::<Vec<Vec<f64>>>()).unwrap();
    let mut linear = LinearProgram::default();
    let limits: Vec<_> = (1..=n).map(|cost| linear.continuous(-(cost as f64), -9.0..=most)).collect();
    let mut program = ChanceProgram::new(linear, gaussian).unwrap();
    for (coordinate, limit) in limits.into_iter().enumerate() {
        program.set_upper(coordinate, limit.into()).unwrap();
    }
    program
}

/// An undecided solve claims no plan, and keeps a bound that the true optimum is within.
#[track_caller]
fn assert_undecided(solution: &Solution, optimum: f64) {
    assert_eq!((solution.status, &solution.plan), (Status::Undecided, &None));
    let bound = solution.bound.expect("only an infeasible program has no bound");
    assert!((optimum..optimum + 1e-3).contains(&bound), "{bound}");
}

#[test]
fn a_probability_within_rounding_of_the_highest_is_undecided() {
    // The safest plan has both limits at 1.5, and costs 4.5.
    let (program, highest) = (covering(2, 0.0, 1.5), cdf(1.5).powi(2));
    for method in METHODS {
        let settings = Settings::default().with_method(method);
        let solve = |probability| program.solve_for(Safety::Probability(probability), &settings).unwrap();
        assert_undecided(&solve(highest), -4.5);
        assert_undecided(&solve(highest + 1e-13), -4.5);
        // A little further away there is a verdict.
        assert_eq!(solve(highest - 1e-7).status, Status::Optimal);
        assert_eq!(solve(highest + 1e-7).status, Status::Infeasible);
    }
}

#[test]
fn a_probability_within_the_sampling_error_of_the_highest_is_undecided() {
    // Three normals with correlation ½ are all below 0 with probability ¼, and that plan costs nothing.
    let settings = Settings::default().with_method(Method::Veinott);
    assert_undecided(&covering(3, 0.5, 0.0).solve_for(Safety::Probability(0.25), &settings).unwrap(), 0.0);
}

#[test]
fn a_probability_and_its_risk_ask_for_the_same_plan() {
    let (program, settings) = (covering(1, 0.0, 9.0), Settings::default());
    let by_probability = program.solve_for(Safety::Probability(0.9), &settings).unwrap();
    assert_eq!(program.solve_for(Safety::Risk(0.1), &settings).unwrap(), by_probability);
    assert_eq!(program.solve(0.9, &settings).unwrap(), by_probability);
    assert!((by_probability.plan.as_ref().unwrap().values[0] - quantile(0.9)).abs() < 1e-3);

    let mut reports = 0;
    let observed = program.solve_for_observed(Safety::Risk(0.1), &settings, |_| reports += 1).unwrap();
    assert_eq!(observed, by_probability);
    assert!(reports > 0);

    // The same number as a risk is another request.
    let reckless = program.solve_for(Safety::Risk(0.9), &settings).unwrap();
    assert!((reckless.plan.unwrap().values[0] - quantile(0.1)).abs() < 1e-3);
}

#[test]
fn a_safety_outside_the_open_unit_interval_is_refused() {
    let (program, settings) = (covering(1, 0.0, 9.0), Settings::default());
    for value in [0.0, 1.0, -0.1, 90.0, f64::NAN, f64::INFINITY] {
        for safety in [Safety::Probability(value), Safety::Risk(value)] {
            for result in [program.solve_for(safety, &settings), program.solve_for_observed(safety, &settings, |_| {})]
            {
                assert!(matches!(result, Err(Error::BadProbability { .. })), "{safety:?}: {result:?}");
            }
        }
    }
}

#[test]
fn a_shared_flag_stops_a_solve_which_keeps_its_best_plan() {
    let program = covering(4, 0.0, 9.0);
    for method in METHODS {
        let flag = Arc::new(AtomicBool::new(false));
        let settings = Settings::default().with_method(method).with_shared_interrupt(Arc::clone(&flag));
        let mut best_seen = None;
        let stop_at_first_plan = |progress: Progress| {
            best_seen = progress.best;
            flag.store(best_seen.is_some(), Ordering::Relaxed);
        };
        let stopped = program.solve_for_observed(Safety::Risk(0.1), &settings, stop_at_first_plan).unwrap();
        assert_eq!(stopped.status, Status::TimeLimit);
        let plan = stopped.plan.unwrap();
        assert!(plan.objective >= best_seen.unwrap() - 1e-6);
        assert!(plan.values.iter().map(|&limit| cdf(limit)).product::<f64>() >= 0.9);

        // Only the flag kept it from the optimum.
        flag.store(false, Ordering::Relaxed);
        let finished = program.solve_for(Safety::Risk(0.1), &settings).unwrap();
        assert_eq!(finished.status, Status::Optimal);
        let optimum = finished.plan.unwrap().objective;
        assert!(plan.objective + 0.01 < optimum && optimum <= stopped.bound.unwrap());

        drop(settings);
        assert_eq!(Arc::strong_count(&flag), 1, "nothing may keep the flag alive");
    }
}

#[test]
fn only_the_last_flag_that_was_given_counts() {
    static SET: AtomicBool = AtomicBool::new(true);
    static CLEAR: AtomicBool = AtomicBool::new(false);
    let shared = |is_set| Arc::new(AtomicBool::new(is_set));
    assert!(!Settings::default().with_interrupt(&SET).with_shared_interrupt(shared(false)).countdown().expired());
    assert!(!Settings::default().with_shared_interrupt(shared(true)).with_interrupt(&CLEAR).countdown().expired());
    assert!(Settings::default().with_interrupt(&CLEAR).with_shared_interrupt(shared(true)).countdown().expired());
}

#[test]
fn a_shared_flag_stops_the_marginal_values() {
    let settings = Settings::default().with_shared_interrupt(Arc::new(AtomicBool::new(true)));
    assert_eq!(covering(1, 0.0, 9.0).sensitivity_within(&[quantile(0.9)], 0.9, &settings), Err(Error::OutOfTime));
}

#[test]
fn settings_survive_a_round_trip() {
    let settings = Settings::default()
        .with_gap(0.01)
        .with_probability_gap(0.002)
        .with_time_limit(Duration::from_millis(1500))
        .with_seed(u64::MAX)
        .with_method(Method::Veinott);
    let written =
        json!({"gap": 0.01, "probability_gap": 0.002, "time_limit": 1.5, "seed": u64::MAX, "method": "veinott"});
    assert_eq!(serde_json::to_value(&settings).unwrap(), written);
    for settings in [settings, Settings::default(), Settings::default().with_time_limit(Duration::MAX)] {
        let text = serde_json::to_string(&settings).unwrap();
        assert_eq!(serde_json::from_str::<Settings>(&text).unwrap(), settings, "{text}");
    }
}

#[test]
fn settings_are_read_with_defaults_and_without_their_flag() {
    assert_eq!(serde_json::from_value::<Settings>(json!({"seed": 7})).unwrap(), Settings::default().with_seed(7));
    let interrupted = Settings::default().with_shared_interrupt(Arc::new(AtomicBool::new(true)));
    assert_ne!(interrupted, Settings::default());
    assert_eq!(serde_json::from_value::<Settings>(json!(interrupted)).unwrap(), Settings::default());
}

#[test]
fn bad_settings_are_not_read() {
    let cases = [
        (json!({"gaps": 0.1}), "unknown field `gaps`"),
        (json!({"time_limit": -1}), "`time_limit` must be 0 seconds or more"),
        (json!({"method": "simplex"}), "unknown variant `simplex`"),
    ];
    for (value, cause) in cases {
        let message = serde_json::from_value::<Settings>(value).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_safety_is_written_with_its_kind() {
    for (safety, written) in
        [(Safety::Probability(0.9), json!({"probability": 0.9})), (Safety::Risk(0.1), json!({"risk": 0.1}))]
    {
        assert_eq!(json!(safety), written);
        assert_eq!(serde_json::from_value::<Safety>(written).unwrap(), safety);
    }
    assert!(serde_json::from_value::<Safety>(json!(0.9)).is_err());
}
