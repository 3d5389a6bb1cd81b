//! Results and settings through JSON and back.

use crate::problems::*;
use mvn_prob::{Error, Filter, Gaussian, Hessian, Limit, Method, Probability, Settings};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{from_value, json, to_value};
use std::fmt::Debug;

/// The debug text of a float tells all its bits, so it also compares types without `PartialEq`.
#[track_caller]
fn assert_round_trip<T: Serialize + DeserializeOwned + Debug>(value: &T) {
    let back: T = serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap();
    assert_eq!(format!("{back:?}"), format!("{value:?}"));
}

#[test]
fn results_keep_their_bits() {
    let settings = Settings::default().with_max_points(2048);
    let problems = [
        Problem::dense(4, 6, 2.0, 1),
        Problem::cube(ar1(3, 0.6), 40.0, INF),
        Problem::cube(ar1(3, 0.6), 0.5, 0.5),
        Problem::cube(ar1(3, 0.6), INF, INF),
        Problem::cube(Vec::new(), 0.0, 0.0),
    ];
    for problem in problems {
        assert_round_trip(&problem.value(&settings));
        assert_round_trip(&problem.gradient(&settings));
        assert_round_trip(&problem.hessian(&settings));
    }
    let walk = Gaussian::filtered(&[0.0; 20], &[Filter::white(20).unwrap().summed()], &[[1.0]]).unwrap();
    let curvature = walk.curvature(&[-8.0; 20], &[7.0; 20], &settings).unwrap();
    assert!(!curvature.entries.is_empty());
    assert_round_trip(&curvature);
}

#[test]
fn infinities_are_words() {
    let empty = Problem::cube(ar1(3, 0.6), 0.5, 0.5).value(&Settings::default());
    let written = to_value(empty).unwrap();
    assert_eq!((&written["value"], &written["log_value"]), (&json!(0.0), &json!("-inf")));
    assert_eq!(from_value::<Probability>(written).unwrap(), empty);
    for (value, word) in [(INF, "inf"), (f64::NAN, "nan")] {
        assert_eq!(to_value(relative(value)).unwrap()["rel_tol"], json!(word));
        assert_round_trip(&relative(value));
    }

    // A derivative of ln P overflows on a very narrow interval.
    let steep = Problem::cube(vec![vec![1e-300]], 0.0, 1e-310).gradient(&Settings::default());
    assert_eq!(steep.d_log_lower, [-INF]);
    assert_round_trip(&steep);
}

#[test]
fn methods_and_limits_are_lowercase() {
    use Method::*;
    for method in [Univariate, Bivariate, Markov, Complement, Separation, Tilting, Lines] {
        assert_eq!(to_value(method).unwrap(), json!(method.to_string()));
        assert_round_trip(&method);
    }
    assert_eq!(to_value([Limit::Lower(0), Limit::Upper(3)]).unwrap(), json!([{"lower": 0}, {"upper": 3}]));
}

#[test]
fn settings_have_defaults_and_no_other_keys() {
    assert_eq!(from_value::<Settings>(json!({})).unwrap(), Settings::default());
    let read: Settings = from_value(json!({"abs_tol": 0, "rel_tol": 1e-3, "method": "tilting"})).unwrap();
    assert_eq!(read, relative(1e-3).with_method(Method::Tilting));
    for wrong in [json!({"abs_tolerance": 1}), json!({"stop": null}), json!({"abs_tol": "1"}), json!({"abs_tol": null})]
    {
        assert!(from_value::<Settings>(wrong).is_err());
    }
    let settings = read.with_seed(u64::MAX).with_min_points(5);
    assert_eq!(from_value::<Settings>(to_value(settings.clone().with_stop(|| true)).unwrap()).unwrap(), settings);
}

/// Settings are checked where they are used, since their fields are public.
#[test]
fn extreme_settings_give_a_result_or_an_error() {
    let gaussian = Problem::dense(6, 8, 2.0, 1).gaussian();
    let run = |settings| gaussian.cdf(&[1.0; 6], &from_value(settings).unwrap());
    assert_eq!(run(json!({"max_points": 0, "min_points": u64::MAX})).unwrap().points, 1024);
    assert!(run(json!({"max_points": u64::MAX, "abs_tol": 1e-2})).unwrap().tolerance_met);
    for tolerance in [json!(-1), json!("inf"), json!("nan")] {
        assert!(matches!(run(json!({"rel_tol": tolerance})), Err(Error::BadTolerance { .. })));
    }
    assert!(matches!(run(json!({"method": "bivariate"})), Err(Error::MethodDoesNotApply { .. })));
}

#[test]
fn a_hessian_of_the_wrong_shape_is_refused() {
    let written = to_value(Problem::cube(ar1(2, 0.5), -1.0, 1.0).hessian(&Settings::default())).unwrap();
    let scaled = ["/std", "/first", "/second", "/second/1", "/second_error", "/second_error/3"];
    for pointer in scaled.into_iter().chain(["/gradient/d_lower", "/gradient/d_log_upper"]) {
        let mut damaged = written.clone();
        damaged.pointer_mut(pointer).unwrap().as_array_mut().unwrap().pop();
        assert!(from_value::<Hessian>(damaged).is_err(), "{pointer}");
    }
}
