//! Cuts a series into windows of periods that rise and fall together.

use super::Filter;
use std::ops::Range;

/// The least correlation between a window's last period and its others. A running sum then gets
/// windows that shrink geometrically towards its start.
const COHERENCE: f64 = 0.8;

/// Neighbouring periods of one series.
#[derive(Debug)]
pub(crate) struct Window {
    pub series: usize,
    pub periods: Range<usize>,
    /// For each period, the sign of its correlation with the last one.
    pub signs: Vec<f64>,
}

/// At most `most` windows that cover the periods with variance, of a standardised filter.
/// Where there would be more, they are made longer than their correlation allows.
pub(super) fn windows(series: usize, filter: &Filter, std: &[f64], most: usize) -> Vec<Window> {
    let mut windows: Vec<Window> = Vec::new();
    let mut end = std.len();
    while let Some(last) = std[..end].iter().rposition(|&std| std > 0.0) {
        let mut correlation = filter.row(last);
        filter.apply(&mut correlation);
        let is_apart = |&period: &usize| std[period] > 0.0 && correlation[period].abs() < COHERENCE;
        let least_length = (last + 1).div_ceil(most - windows.len());
        let first = (0..last + 1 - least_length).rev().find(is_apart).map_or(0, |apart| apart + 1);
        let signs = correlation[first..=last].iter().map(|r| r.signum()).collect();
        windows.push(Window { series, periods: first..last + 1, signs });
        end = first;
    }
    windows
}
