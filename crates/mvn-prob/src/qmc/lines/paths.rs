//! Paths of filtered series in linear time, with the most even coordinates where they count most.
//!
//! The shocks of a series are built as a Brownian bridge (Caflisch, Morokoff and Owen 1997): first
//! their total, then how it splits between the halves, and so on. The first few of these normals
//! fix the course of a running sum, so they come from Sobol points, and the rest are pseudo-random.

use crate::filtered::{Filter, Group as SeriesGroup};
use crate::lanes::{ln, tail_inverse};
use crate::qmc::points::{Group, Points, WIDTH, derive_seed};
use fearless_simd::prelude::*;
use std::collections::VecDeque;
use std::ops::Range;

/// The normals of a path that come from Sobol points. More have not lowered the variance.
const SOBOL_DIMENSIONS: usize = 400;

/// One number for each of a group of points.
pub(super) type Lanes<S> = Group<S, f32>;

/// Computes each vector of a group. A closure in its place would lose the vector instructions.
macro_rules! lanes {
    (|$w:ident| $vector:expr) => {
        [
            {
                let $w = 0;
                $vector
            },
            {
                let $w = 1;
                $vector
            },
            {
                let $w = 2;
                $vector
            },
            {
                let $w = 3;
                $vector
            },
        ]
    };
}
pub(super) use lanes;

#[inline(always)]
pub(super) fn constant<S: Simd>(simd: S, value: f32) -> Lanes<S> {
    [S::f32s::splat(simd, value); WIDTH]
}

/// How the total of the shocks from `first` on is split at `middle`. Given a total T, the part
/// before the middle is normal with mean `share` × T and deviation `std`.
struct Split {
    first: usize,
    middle: usize,
    share: f32,
    std: f32,
}

/// What all paths of a group of series have in common.
pub(super) struct Bridge<'a> {
    series: &'a SeriesGroup,
    /// Widest first.
    splits: Vec<Split>,
    /// For the total and each split, and in it for each column of the mixing: its Sobol coordinate.
    sobol_coordinates: Vec<Option<usize>>,
    /// The rows of the mixing, without their trailing zeros.
    mixing: Vec<Vec<f32>>,
}

impl<'a> Bridge<'a> {
    pub fn new(series: &'a SeriesGroup) -> Self {
        let (periods, factor) = (series.periods(), &series.mixing.factor);
        let mut splits = Vec::with_capacity(periods);
        let mut open = VecDeque::from([(0, periods)]);
        while let Some((first, end)) = open.pop_front() {
            if end - first > 1 {
                let middle = first.midpoint(end);
                let share = (middle - first) as f64 / (end - first) as f64;
                let std = (share * (end - middle) as f64).sqrt();
                splits.push(Split { first, middle, share: share as f32, std: std as f32 });
                open.extend([(middle, end), (first, middle)]);
            }
        }

        // The k-th normal of a bridge adds about 1/k² to the variance of a running sum.
        let column_variances: Vec<f64> =
            (0..factor.columns).map(|column| (0..factor.rows).map(|row| factor[row][column].powi(2)).sum()).collect();
        let importance =
            |normal: usize| column_variances[normal % factor.columns] / ((normal / factor.columns + 1) as f64).powi(2);
        let mut by_importance: Vec<usize> = (0..periods.min(SOBOL_DIMENSIONS) * factor.columns).collect();
        by_importance.sort_by(|&a, &b| importance(b).total_cmp(&importance(a)));
        let mut sobol_coordinates = vec![None; periods * factor.columns];
        for (coordinate, &normal) in by_importance.iter().take(SOBOL_DIMENSIONS).enumerate() {
            sobol_coordinates[normal] = Some(coordinate);
        }

        let row = |row: usize| factor[row][..series.mixing.lengths[row]].iter().map(|&entry| entry as f32).collect();
        Self { series, splits, sobol_coordinates, mixing: (0..factor.rows).map(row).collect() }
    }

    /// Rough operations for one path.
    pub fn cost(&self) -> f64 {
        let filters = self.series.filters.iter().map(|filter| 5 + filter.band.lags + 3 * filter.recursions.len());
        let per_period = filters.sum::<usize>() + self.mixing.iter().map(Vec::len).sum::<usize>();
        (60 * self.sobol_coordinates.len() + per_period * self.series.periods()) as f64
    }
}

/// A stretch of one sequence of paths, a group of points at a time.
pub(super) struct Paths<'a, S: Simd> {
    bridge: &'a Bridge<'a>,
    points: Points,
    seed: u64,
    next_point: u64,
    uniforms: Vec<Lanes<S>>,
    normals: Vec<Lanes<S>>,
    /// The standardised coordinates of the current paths, by series and period.
    pub values: Vec<Lanes<S>>,
}

impl<'a, S: Simd> Paths<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, bridge: &'a Bridge<'a>, seed: u64, range: Range<u64>) -> Self {
        let (zero, dimensions) = (constant(simd, 0.0), bridge.sobol_coordinates.len().min(SOBOL_DIMENSIONS));
        Self {
            bridge,
            next_point: range.start,
            points: Points::new::<S, f32>(dimensions, seed, range),
            // The scrambles of the Sobol points take their streams from `seed` itself.
            seed: !seed,
            uniforms: vec![zero; dimensions],
            normals: vec![zero; bridge.series.mixing.factor.columns],
            values: vec![zero; bridge.mixing.len() * bridge.series.periods()],
        }
    }

    /// Draws the next paths; false once the stretch is used up.
    #[inline(always)]
    pub fn advance(&mut self, simd: S) -> bool {
        if !self.points.fill::<S, f32>(simd, &mut self.uniforms) {
            return false;
        }
        self.draw_shocks(simd);
        let series = self.bridge.series;
        for (filter, values) in series.filters.iter().zip(self.values.chunks_mut(series.periods())) {
            apply_filter(simd, filter, values);
        }
        true
    }

    /// Until a range of periods is split, the total of its shocks stands in its first period.
    #[inline(always)]
    fn draw_shocks(&mut self, simd: S) {
        let Bridge { series, splits, sobol_coordinates, mixing } = self.bridge;
        let periods = series.periods();
        let mut random = Xoshiro::new(simd, self.seed, self.next_point);
        self.next_point += (WIDTH * S::f32s::LEN) as u64;
        for (level, coordinates) in sobol_coordinates.chunks(self.normals.len()).enumerate() {
            for (normal, coordinate) in self.normals.iter_mut().zip(coordinates) {
                let u = match *coordinate {
                    Some(coordinate) => self.uniforms[coordinate],
                    None => random.uniforms(),
                };
                *normal = lanes!(|w| tail_inverse::<S, f32>(ln::<S, f32>(u[w].abs())).copysign(u[w]));
            }
            for (series, weights) in mixing.iter().enumerate() {
                let mut mixed = constant(simd, 0.0);
                for (&weight, normal) in weights.iter().zip(&self.normals) {
                    mixed = lanes!(|w| normal[w].mul_add(weight, mixed[w]));
                }
                let shocks = &mut self.values[series * periods..];
                if level == 0 {
                    shocks[0] = lanes!(|w| mixed[w] * (periods as f32).sqrt());
                } else {
                    let Split { first, middle, share, std } = splits[level - 1];
                    let total = shocks[first];
                    let before = lanes!(|w| total[w].mul_add(share, mixed[w] * std));
                    (shocks[first], shocks[middle]) = (before, lanes!(|w| total[w] - before[w]));
                }
            }
        }
    }
}

/// [`Filter::apply`] for a group of points.
#[inline(always)]
fn apply_filter<S: Simd>(simd: S, filter: &Filter, values: &mut [Lanes<S>]) {
    if filter.band.lags > 0 {
        for (period, row) in filter.band.rows.iter().enumerate().rev() {
            let mut sum = constant(simd, 0.0);
            for (&weight, shock) in row.iter().zip(&values[period + 1 - row.len()..]) {
                sum = lanes!(|w| shock[w].mul_add(weight as f32, sum[w]));
            }
            values[period] = sum;
        }
    }
    for steps in &filter.recursions {
        let mut state = constant(simd, 0.0);
        for (value, step) in values.iter_mut().zip(steps) {
            state = lanes!(|w| state[w].mul_add(step.carry as f32, value[w] * step.gain as f32));
            *value = state;
        }
    }
}

/// The generator xoshiro128+ of Blackman and Vigna (2021), with a stream for each point. So a
/// point depends neither on the width of the vectors nor on how the work is shared.
struct Xoshiro<S: Simd> {
    states: [[S::u32s; 4]; WIDTH],
}

impl<S: Simd> Xoshiro<S> {
    #[inline(always)]
    fn new(simd: S, seed: u64, first_point: u64) -> Self {
        let mut states = [[S::u32s::splat(simd, 0); 4]; WIDTH];
        for (w, state) in states.iter_mut().enumerate() {
            for lane in 0..S::u32s::LEN {
                let point = first_point + (w * S::u32s::LEN + lane) as u64;
                let (a, b) = (derive_seed(seed, 2 * point), derive_seed(seed, 2 * point + 1));
                for (word, bits) in state.iter_mut().zip([a, a >> 32, b, b >> 32]) {
                    word[lane] = bits as u32;
                }
            }
        }
        Self { states }
    }

    /// Uniform on (−½, ½), as [`Points`] gives them.
    #[inline(always)]
    fn uniforms(&mut self) -> Lanes<S> {
        const CELL: f32 = 1.0 / (1u64 << 32) as f32;
        lanes!(|w| {
            let [a, b, c, d] = self.states[w];
            let (mixed_c, mixed_d) = (c ^ a, d ^ b);
            self.states[w] = [a ^ mixed_d, b ^ mixed_c, mixed_c ^ (b << 9), (mixed_d << 11) | (mixed_d >> 21)];
            (a + d).cast_signed().to_float::<S::f32s>().mul_add(CELL, 0.5 * CELL)
        })
    }
}
