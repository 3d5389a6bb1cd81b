//! The mixed second derivatives between faces that move together, from their near ties.
//!
//! ∂²P/∂hᵢ∂hⱼ is the density of paths that touch both faces and violate none. Where a line leaves
//! the rectangle through face i, let the gap be the room of the nearest other face. Taking gaps as
//! exponential, the density of a gap of 0 is the count of gaps over their total length, so
//!
//! ```text
//! ∂²P/∂hᵢ∂hⱼ ≈ E[ φ/|lᵢ| ; exit through i, and j is nearest ] / mean gap at exits through i.
//! ```
//!
//! This needs no bandwidth, however strongly neighbours are correlated. It errs on the large side,
//! by up to about a half, which only shortens a Newton step.

use super::Lines;
use super::crossing::{Crossings, Exit};
use super::geometry::Geometry;
use super::paths::{Lanes, Paths, constant, lanes};
use crate::qmc::points::{BATCH, WIDTH, derive_seed};
use crate::qmc::run::map_tasks;
use fearless_simd::{Level, dispatch, prelude::*};
use std::ops::Range;

/// A gap of more deviations than this is no tie. It counts with this length.
const WIDEST_GAP: f32 = 0.3;
/// Copies of a face tie exactly; their mean gap is taken to be this.
const LEAST_MEAN_GAP: f64 = 1e-3;
/// A face with few exits has a mean gap of at least this share of its window's.
const SHARE_OF_WINDOW_GAP: f64 = 0.5;
/// Faces with a smaller loading on a line are hardly ever tied with its window.
const LEAST_LOADING: f32 = 0.6;
const TASKS: u64 = 4;

/// An estimate of ∂²P/∂h∂h for two faces.
pub(crate) struct Tie {
    pub faces: [usize; 2],
    pub density: f64,
}

/// Sums over the exits through one face, each weighted by the density of z.
#[derive(Clone, Default)]
struct Tally {
    exits: f64,
    gaps: f64,
    /// How often each other face was the nearest.
    nearest: Vec<(usize, f64)>,
}

impl Tally {
    fn add_nearest(&mut self, face: usize, weight: f64) {
        match self.nearest.iter_mut().find(|(known, _)| *known == face) {
            Some((_, sum)) => *sum += weight,
            None => self.nearest.push((face, weight)),
        }
    }

    fn merge(&mut self, other: Self) {
        (self.exits, self.gaps) = (self.exits + other.exits, self.gaps + other.gaps);
        other.nearest.into_iter().for_each(|(face, weight)| self.add_nearest(face, weight));
    }
}

impl Lines<'_> {
    /// Each pair of faces once, from about this many points. The densities are in the unit in which
    /// the first derivatives sum to `total_slope`.
    pub fn ties(&self, seed: u64, points: u64, total_slope: f64) -> Vec<Tie> {
        let length = points.div_ceil(TASKS * BATCH) * BATCH;
        let task = |task: usize| {
            let seed = derive_seed(seed, task as u64);
            dispatch!(Level::new(), simd => self.tally(simd, seed, 0..length))
        };
        let mut tallies = vec![Tally::default(); self.geometry.faces.len()];
        for part in map_tasks(TASKS as usize, true, task) {
            tallies.iter_mut().zip(part).for_each(|(tally, part)| tally.merge(part));
        }

        let (mut ties, mut total_exits) = (Vec::new(), 0.0);
        for (index, line) in self.geometry.lines.iter().enumerate() {
            let own = &tallies[line.own.clone()];
            let window_gap =
                own.iter().map(|tally| tally.gaps).sum::<f64>() / own.iter().map(|tally| tally.exits).sum::<f64>();
            for ((position, reach), tally) in self.geometry.reach(index, index).zip(own) {
                let mean_gap = (tally.gaps / tally.exits).max(SHARE_OF_WINDOW_GAP * window_gap).max(LEAST_MEAN_GAP);
                let reach = f64::from(reach.abs());
                total_exits += reach * tally.exits;
                // Each pair is reached from both of its faces: take the mean.
                let unit = 0.5 * reach / mean_gap;
                for &(other, weight) in &tally.nearest {
                    let [a, b] = [position, other].map(|position| self.geometry.faces[position].index);
                    ties.push(Tie { faces: [a.min(b), a.max(b)], density: unit * weight });
                }
            }
        }
        ties.sort_by_key(|tie| tie.faces);
        let merged = |same: &[Tie]| Tie {
            faces: same[0].faces,
            density: same.iter().map(|tie| tie.density).sum::<f64>() * total_slope / total_exits,
        };
        ties.chunk_by(|a, b| a.faces == b.faces).map(merged).collect()
    }

    #[inline(always)]
    fn tally<S: Simd>(&self, simd: S, seed: u64, range: Range<u64>) -> Vec<Tally> {
        let geometry = &self.geometry;
        let neighbours: Vec<Vec<Neighbour>> =
            (0..geometry.lines.len()).map(|line| neighbours(geometry, line)).collect();
        let mut paths = Paths::new(simd, &self.bridge, seed, range);
        let mut crossings = Crossings::new(simd, geometry);
        let mut tallies = vec![Tally::default(); geometry.faces.len()];
        while paths.advance(simd) {
            crossings.find(simd, geometry, &paths.values, geometry.lines.len());
            for (line, neighbours) in crossings.lines.iter().zip(&neighbours) {
                for (exit, direction) in line.exits(simd).into_iter().zip([-1.0, 1.0]) {
                    let (gaps, nearest) = nearest_face(simd, &exit, direction, neighbours, &crossings.room);
                    for w in 0..WIDTH {
                        for lane in (0..S::f32s::LEN).filter(|&lane| exit.density[w][lane] > 0.0) {
                            let (weight, gap) = (f64::from(exit.density[w][lane]), gaps[w][lane]);
                            let tally = &mut tallies[exit.face[w][lane] as usize];
                            tally.exits += weight;
                            tally.gaps += weight * f64::from(gap.max(0.0));
                            if gap < WIDEST_GAP {
                                tally.add_nearest(nearest[w][lane] as usize, weight);
                            }
                        }
                    }
                }
            }
        }
        tallies
    }
}

/// A face that a line approaches nearly as fast as its own.
struct Neighbour {
    position: usize,
    loading: f32,
}

fn neighbours(geometry: &Geometry, line: usize) -> Vec<Neighbour> {
    let all = (0..geometry.lines.len()).flat_map(|window| geometry.reach(line, window));
    let all = all.map(|(position, reach)| Neighbour { position, loading: 1.0 / reach });
    all.filter(|face| face.loading.abs() >= LEAST_LOADING).collect()
}

/// The gap at an exit, and the position of the face that makes it. Only the faces count that the
/// line approaches in the `direction` of the exit.
#[inline(always)]
fn nearest_face<S: Simd>(
    simd: S,
    exit: &Exit<S>,
    direction: f32,
    neighbours: &[Neighbour],
    room: &[Lanes<S>],
) -> (Lanes<S>, Lanes<S>) {
    let (mut gaps, mut nearest) = (constant(simd, WIDEST_GAP), exit.face);
    for &Neighbour { position, loading } in neighbours {
        if direction * loading > 0.0 {
            let face = S::f32s::splat(simd, position as f32);
            let gap = lanes!(|w| exit.distance[w].mul_add(-loading, room[position][w]));
            let is_nearer = lanes!(|w| gap[w].simd_lt(gaps[w]) & exit.face[w].simd_ne(face));
            gaps = lanes!(|w| is_nearer[w].select(gap[w], gaps[w]));
            nearest = lanes!(|w| is_nearer[w].select(face, nearest[w]));
        }
    }
    (gaps, nearest)
}
