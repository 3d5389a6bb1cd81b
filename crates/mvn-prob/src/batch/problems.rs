//! The flat layout of a batch and of its answers.

use crate::error::Error;
use crate::exact::plackett::MAX_PLACKETT_DIMENSION;
use crate::results::Probability;
use std::ops::Range;

/// Slices whose lengths fit each other.
#[derive(Debug, Clone, Copy)]
pub(super) struct Problems<'a> {
    pub dimension: usize,
    /// The lower and the upper limits.
    pub limits: [&'a [f64]; 2],
    pub correlations: &'a [f64],
    /// From the correlations of one problem to those of the next; 0 if they are shared.
    pub stride: usize,
}

/// Where the answers to some problems go. The derivatives are empty unless they are wanted.
pub(super) struct Answers<'a> {
    pub probabilities: &'a mut [Probability],
    /// In the lower and in the upper limits.
    pub d_log_limits: [&'a mut [f64]; 2],
    pub d_log_correlations: &'a mut [f64],
}

/// The position of rᵢⱼ among the correlations of a problem, for j < i. That of (n, 0) is their number.
#[inline(always)]
pub(super) fn pair_index(i: usize, j: usize) -> usize {
    i * (i - 1) / 2 + j
}

/// The pairs (i, j) in that order.
#[inline(always)]
pub(super) fn pairs(dimension: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dimension).flat_map(|i| (0..i).map(move |j| (i, j)))
}

impl<'a> Problems<'a> {
    pub fn new(dimension: usize, lower: &'a [f64], upper: &'a [f64], correlations: &'a [f64]) -> Result<Self, Error> {
        if !(1..=MAX_PLACKETT_DIMENSION).contains(&dimension) {
            return Err(Error::BatchDimension { dimension });
        }
        let count = lower.len().div_ceil(dimension);
        let pair_count = pair_index(dimension, 0);
        let stride = if correlations.len() == pair_count { 0 } else { pair_count };
        let lengths = [
            ("lower", count * dimension, lower.len()),
            ("upper", count * dimension, upper.len()),
            ("correlations", if stride == 0 { pair_count } else { count * pair_count }, correlations.len()),
        ];
        match lengths.into_iter().find(|(_, expected, found)| expected != found) {
            Some((what, expected, found)) => Err(Error::BatchLength { what, expected, found }),
            None => Ok(Self { dimension, limits: [lower, upper], correlations, stride }),
        }
    }

    pub fn count(&self) -> usize {
        self.limits[0].len() / self.dimension
    }

    pub fn part(&self, range: Range<usize>) -> Self {
        let limits = self.limits.map(|limits| &limits[range.start * self.dimension..range.end * self.dimension]);
        Self { limits, correlations: &self.correlations[range.start * self.stride..], ..*self }
    }

    /// The lower and the upper limits of one problem.
    #[inline(always)]
    pub fn limits(&self, index: usize) -> [&'a [f64]; 2] {
        let of = |side: usize| &self.limits[side][index * self.dimension..][..self.dimension];
        [of(0), of(1)]
    }

    #[inline(always)]
    pub fn correlations(&self, index: usize) -> &'a [f64] {
        &self.correlations[index * self.stride..][..pair_index(self.dimension, 0)]
    }
}

impl<'a> Answers<'a> {
    pub fn has_gradient(&self) -> bool {
        !self.d_log_limits[0].is_empty()
    }

    /// Splits off the room for the first `count` problems, or for all if there are fewer.
    pub fn take(&mut self, count: usize, dimension: usize) -> Self {
        fn front<'a, T>(rest: &mut &'a mut [T], length: usize) -> &'a mut [T] {
            rest.split_off_mut(..length.min(rest.len())).unwrap_or_default()
        }
        Self {
            probabilities: front(&mut self.probabilities, count),
            d_log_limits: self.d_log_limits.each_mut().map(|rest| front(rest, count * dimension)),
            d_log_correlations: front(&mut self.d_log_correlations, count * pair_index(dimension, 0)),
        }
    }
}
