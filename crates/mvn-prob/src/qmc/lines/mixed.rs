//! The mixed second derivatives between faces that move together, from how often both are nearly active.
//!
//! ∂²P/∂hᵢ∂hⱼ is the density of paths that touch both faces and violate none. Where a line leaves
//! the rectangle through face i, let the *gap* be the slack of the nearest other face. Taking gaps as
//! exponential, the density of a gap of 0 is the count of gaps over their total length, so
//!
//! ```text
//! ∂²P/∂hᵢ∂hⱼ ≈ E[ φ/|lᵢ| ; exit through i, and j is nearest ] / mean gap at exits through i.
//! ```
//!
//! This needs no bandwidth, however strongly neighbours are correlated. It errs on the large side,
//! by up to about a half, which only shortens a Newton step.

use super::bridge::Bridge;
use super::crossing::{Crossings, Exit};
use super::geometry::Geometry;
use super::paths::Paths;
use super::vectors::{Lanes, constant, lanes};
use crate::estimate::MixedDerivative;
use crate::instructions::level;
use crate::qmc::points::{BATCH, WIDTH};
use crate::qmc::run::map_tasks;
use crate::seed::derive_seed;
use fearless_simd::{dispatch, prelude::*};
use std::ops::Range;

/// Gaps are censored at this many deviations: a wider one says little about 0, and only adds this to the length.
const MAX_GAP: f32 = 0.3;
/// Copies of a face have no gap at all. Their mean gap is taken to be this, which keeps the derivative finite.
const MIN_MEAN_GAP: f64 = 1e-3;
/// A face with few exits has a noisy mean gap, so it gets at least this share of its window's.
const SHARE_OF_WINDOW_GAP: f64 = 0.5;
/// Faces with a smaller loading on a line are hardly ever active together with its window, and are not searched.
const MIN_NEIGHBOUR_LOADING: f32 = 0.6;
/// The points are shared among this many sequences, however many threads there are.
const TASKS: u64 = 4;

/// Sums over the exits through one face, each weighted by the density of z.
#[derive(Clone, Default)]
struct Tally {
    exits: f64,
    gaps: f64,
    /// How often each other face was the nearest.
    nearest: Vec<NearestCount>,
}

#[derive(Clone)]
struct NearestCount {
    position: usize,
    weight: f64,
}

/// A face that a line approaches nearly as fast as those of its window.
struct Neighbour {
    position: usize,
    loading: f32,
}

/// The face nearest to an exit, for each of a group of paths.
struct Nearest<S: Simd> {
    gap: Lanes<S>,
    position: Lanes<S>,
}

impl Tally {
    fn add_nearest(&mut self, position: usize, weight: f64) {
        match self.nearest.iter_mut().find(|count| count.position == position) {
            Some(count) => count.weight += weight,
            None => self.nearest.push(NearestCount { position, weight }),
        }
    }

    fn merge(&mut self, other: Self) {
        self.exits += other.exits;
        self.gaps += other.gaps;
        for count in other.nearest {
            self.add_nearest(count.position, count.weight);
        }
    }
}

/// Each pair of faces once, from about this many points, in the unit in which the first derivatives sum to
/// `gradient_sum`.
pub(super) fn estimate_mixed_derivatives(
    geometry: &Geometry,
    bridge: &Bridge<'_>,
    seed: u64,
    points: u64,
    gradient_sum: f64,
) -> Vec<MixedDerivative> {
    // 1. Tally the exits through each face.
    let tallies = tally_all(geometry, bridge, seed, points);

    // 2. Divide the counts by the mean gaps. Each pair is reached from both of its faces, so each side gives half.
    let mut halves = Vec::new();
    let mut sampled_gradient_sum = 0.0;
    for (window, line) in geometry.lines.iter().enumerate() {
        let tallies = &tallies[line.faces.clone()];
        let window_gap =
            tallies.iter().map(|tally| tally.gaps).sum::<f64>() / tallies.iter().map(|tally| tally.exits).sum::<f64>();
        for ((position, inverse_loading), tally) in geometry.inverse_loadings(window, window).zip(tallies) {
            let mean_gap = (tally.gaps / tally.exits).max(SHARE_OF_WINDOW_GAP * window_gap).max(MIN_MEAN_GAP);
            let inverse_loading = f64::from(inverse_loading.abs());
            sampled_gradient_sum += inverse_loading * tally.exits;
            let scale = 0.5 * inverse_loading / mean_gap;
            for count in &tally.nearest {
                let a = geometry.faces[position].index;
                let b = geometry.faces[count.position].index;
                halves.push(MixedDerivative { faces: [a.min(b), a.max(b)], value: scale * count.weight });
            }
        }
    }

    // 3. Join the halves. The same exits estimate the gradient, so its known sum sets the unit.
    halves.sort_by_key(|half| half.faces);
    let join = |same_pair: &[MixedDerivative]| MixedDerivative {
        faces: same_pair[0].faces,
        value: same_pair.iter().map(|half| half.value).sum::<f64>() * gradient_sum / sampled_gradient_sum,
    };
    halves.chunk_by(|a, b| a.faces == b.faces).map(join).collect()
}

/// A tally for each face, by position, over all tasks.
fn tally_all(geometry: &Geometry, bridge: &Bridge<'_>, seed: u64, points: u64) -> Vec<Tally> {
    let length = points.div_ceil(TASKS * BATCH) * BATCH;
    let task = |task: usize| {
        let seed = derive_seed(seed, task as u64);
        dispatch!(level(), simd => tally_sequence(simd, geometry, bridge, seed, 0..length))
    };
    let mut totals = vec![Tally::default(); geometry.faces.len()];
    for tallies in map_tasks(TASKS as usize, true, task) {
        for (total, tally) in totals.iter_mut().zip(tallies) {
            total.merge(tally);
        }
    }
    totals
}

#[inline(always)]
fn tally_sequence<S: Simd>(
    simd: S,
    geometry: &Geometry,
    bridge: &Bridge<'_>,
    seed: u64,
    range: Range<u64>,
) -> Vec<Tally> {
    let neighbours: Vec<Vec<Neighbour>> = (0..geometry.lines.len()).map(|line| neighbours(geometry, line)).collect();
    let mut paths = Paths::new(simd, bridge, seed, range);
    let mut crossings = Crossings::new(simd, geometry);
    let mut tallies = vec![Tally::default(); geometry.faces.len()];
    while paths.advance(simd) {
        crossings.find(simd, geometry, &paths.values, geometry.lines.len());
        for (line, neighbours) in crossings.lines.iter().zip(&neighbours) {
            for (exit, direction) in line.exits(simd).into_iter().zip([-1.0, 1.0]) {
                let nearest = nearest_face(simd, &exit, direction, neighbours, &crossings.slacks);
                tally_exit(&exit, &nearest, &mut tallies);
            }
        }
    }
    tallies
}

/// Enters the paths that have this exit, one lane at a time, since each may leave through another face.
#[inline(always)]
fn tally_exit<S: Simd>(exit: &Exit<S>, nearest: &Nearest<S>, tallies: &mut [Tally]) {
    for w in 0..WIDTH {
        for lane in (0..S::f32s::LEN).filter(|&lane| exit.density[w][lane] > 0.0) {
            let weight = f64::from(exit.density[w][lane]);
            let gap = nearest.gap[w][lane];
            let tally = &mut tallies[exit.face[w][lane] as usize];
            tally.exits += weight;
            tally.gaps += weight * f64::from(gap.max(0.0));
            if gap < MAX_GAP {
                tally.add_nearest(nearest.position[w][lane] as usize, weight);
            }
        }
    }
}

fn neighbours(geometry: &Geometry, line: usize) -> Vec<Neighbour> {
    let mut neighbours = Vec::new();
    for window in 0..geometry.lines.len() {
        for (position, inverse_loading) in geometry.inverse_loadings(line, window) {
            let loading = 1.0 / inverse_loading;
            if loading.abs() >= MIN_NEIGHBOUR_LOADING {
                neighbours.push(Neighbour { position, loading });
            }
        }
    }
    neighbours
}

/// The other face with the least slack at an exit. Only the faces count that the line approaches in the
/// `direction` of the exit.
#[inline(always)]
fn nearest_face<S: Simd>(
    simd: S,
    exit: &Exit<S>,
    direction: f32,
    neighbours: &[Neighbour],
    slacks: &[Lanes<S>],
) -> Nearest<S> {
    let mut nearest = Nearest { gap: constant(simd, MAX_GAP), position: exit.face };
    for &Neighbour { position, loading } in neighbours {
        if direction * loading > 0.0 {
            let face = S::f32s::splat(simd, position as f32);
            let gap = lanes!(|w| exit.distance[w].mul_add(-loading, slacks[position][w]));
            let is_nearer = lanes!(|w| gap[w].simd_lt(nearest.gap[w]) & exit.face[w].simd_ne(face));
            nearest.gap = lanes!(|w| is_nearer[w].select(gap[w], nearest.gap[w]));
            nearest.position = lanes!(|w| is_nearer[w].select(face, nearest.position[w]));
        }
    }
    nearest
}
