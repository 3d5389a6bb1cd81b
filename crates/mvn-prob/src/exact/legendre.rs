//! Gauss-Legendre rules.

use std::f64::consts::PI;
use std::sync::OnceLock;

pub(super) const MAX_NODES: usize = 64;

/// Ascending nodes and their weights on [from, to], for `count` up to [`MAX_NODES`].
pub(super) fn rule(count: usize, from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    static RULES: [OnceLock<Vec<(f64, f64)>>; MAX_NODES] = [const { OnceLock::new() }; MAX_NODES];
    let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
    let unit = RULES[count - 1].get_or_init(|| (0..count).map(|index| node(count, index)).collect());
    unit.iter().map(move |(x, weight)| (middle + half * x, half * weight))
}

/// Newton's method on the Legendre polynomial.
fn node(count: usize, index: usize) -> (f64, f64) {
    let n = count as f64;
    let mut x = -(PI * (index as f64 + 0.75) / (n + 0.5)).cos();
    let mut slope = 1.0;
    for _ in 0..6 {
        let (mut previous, mut value) = (1.0, x);
        for k in (2..=count).map(|k| k as f64) {
            (previous, value) = (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * previous) / k);
        }
        slope = n * (x * value - previous) / (x * x - 1.0);
        x -= value / slope;
    }
    (x, 2.0 / ((1.0 - x * x) * slope * slope))
}
