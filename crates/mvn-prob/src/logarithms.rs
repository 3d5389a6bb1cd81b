//! Sums and complements of probabilities that are kept as logarithms.

use std::f64::consts::LN_2;

/// ln(eᵃ + eᵇ).
pub(crate) fn log_add(a: f64, b: f64) -> f64 {
    let (small, large) = if a < b { (a, b) } else { (b, a) };
    if small == f64::NEG_INFINITY { large } else { large + (small - large).exp().ln_1p() }
}

/// ln Σ exp(term); −∞ for no terms.
pub(crate) fn log_sum(terms: impl Iterator<Item = f64>) -> f64 {
    terms.fold(f64::NEG_INFINITY, log_add)
}

/// ln |eᵃ − eᵇ|.
pub(crate) fn log_distance(a: f64, b: f64) -> f64 {
    if a == b { f64::NEG_INFINITY } else { a.max(b) + log_complement(-(a - b).abs()) }
}

/// ln(1 − P) from ln P, accurate at both ends.
pub(crate) fn log_complement(log_value: f64) -> f64 {
    if log_value < -LN_2 { (-log_value.exp()).ln_1p() } else { (-log_value.min(0.0).exp_m1()).ln() }
}

/// ln min(P, 1 − P) from ln P.
pub(crate) fn log_smaller_side(log_value: f64) -> f64 {
    if log_value < -LN_2 { log_value } else { log_complement(log_value) }
}
