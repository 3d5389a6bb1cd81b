use crate::problems::*;
use mvn_prob::{Error, Gaussian, MAX_DIMENSION, Method, Settings};

#[test]
fn bad_distributions() {
    let refusal = |covariance: &[Vec<f64>]| Gaussian::new(&vec![0.0; covariance.len()], covariance).unwrap_err();
    assert!(matches!(refusal(&equicorrelated(3, -0.6)), Error::NotPositiveSemidefinite { .. }));
    assert_eq!(refusal(&[vec![-1.0]]), Error::NotPositiveSemidefinite { index: 0 });
    assert_eq!(refusal(&[vec![1.0, 1e-9], vec![1e-9, 0.0]]), Error::NotPositiveSemidefinite { index: 1 });
    // Both are copies of the first, yet they are opposite to each other.
    let contradiction = [vec![1.0, 1.0, 1.0], vec![1.0, 1.0, -1.0], vec![1.0, -1.0, 1.0]];
    assert!(matches!(refusal(&contradiction), Error::NotPositiveSemidefinite { .. }));
    assert_eq!(refusal(&[vec![1.0, 0.2], vec![0.3, 1.0]]), Error::NotSymmetric { row: 0, column: 1 });
    assert_eq!(refusal(&[vec![1.0, 0.0], vec![f64::NAN, 1.0]]), Error::CovarianceNotFinite { row: 1, column: 0 });
    assert_eq!(refusal(&[vec![1.0, 0.0], vec![1.0]]), Error::WrongRowLength { row: 1, expected: 2, found: 1 });
    assert_eq!(refusal(&vec![Vec::new(); MAX_DIMENSION + 1]), Error::TooLarge { dimension: MAX_DIMENSION + 1 });
    assert_eq!(Gaussian::new(&[INF], &[[1.0]]).unwrap_err(), Error::MeanNotFinite { index: 0 });
}

#[test]
fn bad_limits_and_settings() {
    let gaussian = Gaussian::new(&[0.0; 3], &equicorrelated(3, 0.5)).unwrap();
    let refusal = |upper: &[f64], settings: Settings| gaussian.rectangle(&[0.0; 3], upper, &settings).unwrap_err();
    assert_eq!(refusal(&[1.0, -1.0, 1.0], Settings::default()), Error::ReversedLimits { index: 1 });
    assert_eq!(refusal(&[1.0, 1.0, f64::NAN], Settings::default()), Error::LimitIsNan { index: 2 });
    assert_eq!(refusal(&[1.0], Settings::default()), Error::WrongLength { what: "upper", expected: 3, found: 1 });
    assert_eq!(refusal(&[1.0; 3], relative(-1.0)), Error::BadTolerance { value: -1.0 });
    for method in [Method::Univariate, Method::Bivariate, Method::Markov] {
        assert!(matches!(
            refusal(&[1.0; 3], Settings::default().with_method(method)),
            Error::MethodDoesNotApply { .. }
        ));
    }
}
