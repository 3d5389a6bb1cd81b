//! Estimates 1 − P by charging each failure to its most violated face.
//!
//! Let u = y − h for a draw y of all faces. Given what is independent of yᵢ, face i is violated
//! and the worst exactly when yᵢ exceeds hᵢ + max(0, eᵢ), with eᵢ = uᵢ + maxⱼ (uⱼ − uᵢ)/(1 − rᵢⱼ).
//! So 1 − P is the mean of Σᵢ 1 − Φ(hᵢ + max(0, eᵢ)), and ∂P/∂hᵢ is φ(hᵢ) P(eᵢ ≤ 0).

use super::likely::LikelyFaces;
use super::points::{Group, Points, WIDTH};
use super::run::{Averages, Integrand};
use crate::block::Block;
use crate::estimate::{Estimate, Faces, Order, face_correlation, outward};
use crate::lanes::{Real, Vector, drain, ln, splat, tail, tail_inverse};
use crate::matrix::Matrix;
use crate::standard::{log_density, log_pair_density};
use crate::{Method, Settings};
use fearless_simd::{Level, dispatch, prelude::*};
use std::ops::Range;

/// Faces whose running maxima stay in registers.
const TILE: usize = 8;
/// The u of a face that takes no part.
const ABSENT: f64 = -1e15;
/// Pairs of faces with a smaller share of the largest density are left to the error bound.
const NEGLIGIBLE_PAIR: f64 = 1e-5;

pub(super) fn integrand(block: &Block, faces: &Faces, order: Order, settings: &Settings) -> Box<dyn Integrand> {
    let LikelyFaces { kept, largest_tail, union_bound, dropped, tolerance } = LikelyFaces::new(faces, settings);
    let correlation =
        Matrix::from_fn(kept.len(), kept.len(), |i, j| face_correlation(&block.correlation, kept[i], kept[j]));
    let closest = (0..kept.len()).flat_map(|i| &correlation[i][..i]).fold(0.0, |most: f64, r| most.max(*r));
    let terms = Terms { faces: faces.clone(), kept, correlation, order, union_bound, largest_tail, dropped };
    if closest < 1.0 - 1e-4 && tolerance > 30.0 * f32::ROUNDING * union_bound && terms.largest_tail > 1e-10 {
        Box::new(Complement::<f32>::new(block, terms))
    } else {
        Box::new(Complement::<f64>::new(block, terms))
    }
}

/// The faces that take part, likeliest first.
struct Terms {
    faces: Faces,
    kept: Vec<usize>,
    correlation: Matrix,
    order: Order,
    union_bound: f64,
    largest_tail: f64,
    /// The tails of the faces that were left out.
    dropped: f64,
}

impl Terms {
    fn pair_density(&self, i: usize, j: usize) -> f64 {
        let (a, b) = (self.kept[i], self.kept[j]);
        if a / 2 == b / 2 {
            0.0
        } else {
            log_pair_density(self.faces.0[a], self.faces.0[b], self.correlation[i][j]).exp()
        }
    }
}

/// Outputs: the sum of tails, then for each face and each pair how often all others hold.
struct Complement<T> {
    terms: Terms,
    rank: usize,
    /// The factor's rows, interleaved two at a time.
    row_pairs: Vec<Vec<[T; 2]>>,
    /// For each face: its row, its sign and its height.
    sources: Vec<(usize, T, T)>,
    /// 1/(1 − r) between each tile and every face up to its own last one.
    tiles: Vec<Vec<[T; TILE]>>,
    pairs: Vec<(usize, usize)>,
    pair_correlation: Vec<Vec<T>>,
    /// Empty, like the pairs, unless the Hessian is wanted.
    block_correlation: Matrix,
}

impl<T: Real> Complement<T> {
    fn new(block: &Block, terms: Terms) -> Self {
        let principal = block.principal_factor();
        let (m, r) = (terms.kept.len(), &terms.correlation);
        let mut rows: Vec<usize> = terms.kept.iter().map(|face| face / 2).collect();
        rows.sort_unstable_by_key(|&row| (principal.lengths[row], row));
        rows.dedup();
        let interleave = |pair: &[usize]| {
            let pair = [pair[0], pair[pair.len() - 1]];
            (0..principal.lengths[pair[1]]).map(|j| pair.map(|row| T::of(principal.factor[row][j]))).collect()
        };
        let source = |&face: &usize| {
            let row =
                rows.partition_point(|&row| (principal.lengths[row], row) < (principal.lengths[face / 2], face / 2));
            (row, T::of(outward(face)), T::of(terms.faces.0[face]))
        };
        let steepness = |i: usize, j: usize| T::of(if i < m && j < i { 1.0 / (1.0 - r[i][j]) } else { 1.0 });
        let tile =
            |first: usize| (0..first + TILE).map(|j| std::array::from_fn(|lane| steepness(first + lane, j))).collect();
        let (mut pairs, mut pair_correlation) = (Vec::new(), Vec::new());
        if terms.order == Order::Hessian {
            let least = NEGLIGIBLE_PAIR * log_density(terms.faces.0[terms.kept[0]].max(0.0)).exp();
            pairs.extend(
                (0..m).flat_map(|i| (0..i).map(move |j| (i, j))).filter(|&(i, j)| terms.pair_density(i, j) > least),
            );
            pair_correlation.extend((0..m).map(|i| r[i].iter().map(|&r| T::of(r)).collect()));
        }
        Self {
            rank: principal.factor.columns,
            row_pairs: rows.chunks(2).map(interleave).collect(),
            sources: terms.kept.iter().map(source).collect(),
            tiles: (0..m).step_by(TILE).map(tile).collect(),
            pairs,
            pair_correlation,
            block_correlation: if terms.order == Order::Hessian {
                block.correlation.clone()
            } else {
                Matrix::default()
            },
            terms,
        }
    }

    #[inline(always)]
    fn sums_on<S: Simd>(&self, simd: S, seed: u64, range: Range<u64>) -> Vec<f64> {
        let zero = splat::<S, T>(simd, 0.0);
        let m = self.sources.len();
        let mut points = Points::new::<S, T>(self.rank, seed, range);
        let mut noise = vec![[zero; WIDTH]; self.rank];
        let mut draws = vec![[zero; WIDTH]; 2 * self.row_pairs.len()];
        let mut excess = vec![splat::<S, T>(simd, ABSENT); self.tiles.len() * TILE];
        let mut lead = excess.clone();
        let mut held = vec![zero; m + self.pairs.len()];
        let mut sums = vec![0.0; self.outputs()];
        let mut groups = 0u32;
        while points.fill::<S, T>(simd, &mut noise) {
            for u in noise.as_flattened_mut() {
                *u = tail_inverse::<S, T>(ln::<S, T>(u.abs())).copysign(*u);
            }
            self.correlate(simd, &noise, &mut draws);
            let mut failure = zero;
            #[expect(clippy::needless_range_loop, reason = "w picks a vector of every row, not a row")]
            for w in 0..WIDTH {
                for (u, &(row, sign, height)) in excess.iter_mut().zip(&self.sources) {
                    *u = draws[row][w].mul_sub(sign, height);
                }
                self.leads(simd, &excess, &mut lead);
                let mut tails = zero;
                for (((&u, &lead), source), held) in excess.iter().zip(&lead).zip(&self.sources).zip(&mut held) {
                    let delay = (u - lead).max(zero);
                    tails += tail::<S, T>(delay + source.2);
                    *held = delay.simd_eq(zero).select(*held + T::of(1.0), *held);
                }
                failure += tails;
                self.count_pairs(simd, &mut excess[..m], &mut held[m..]);
            }
            sums[0] += failure.reduce_sum().widen();
            groups += 1;
            // Single precision counts exactly only so far.
            if groups.is_multiple_of(1 << 16) {
                drain::<S, T>(&mut held, &mut sums[1..]);
            }
        }
        drain::<S, T>(&mut held, &mut sums[1..]);
        sums
    }

    #[inline(always)]
    fn correlate<S: Simd>(&self, simd: S, noise: &[Group<S, T>], draws: &mut [Group<S, T>]) {
        for (rows, draws) in self.row_pairs.iter().zip(draws.as_chunks_mut::<2>().0) {
            let mut sums = [[splat::<S, T>(simd, 0.0); WIDTH]; 2];
            for (entries, noise) in rows.iter().zip(noise) {
                for w in 0..WIDTH {
                    sums[0][w] = noise[w].mul_add(entries[0], sums[0][w]);
                    sums[1][w] = noise[w].mul_add(entries[1], sums[1][w]);
                }
            }
            *draws = sums;
        }
    }

    /// leadᵢ = minⱼ (uᵢ − uⱼ)/(1 − rᵢⱼ). The table is antisymmetric, so each entry serves two faces.
    #[inline(always)]
    fn leads<S: Simd>(&self, simd: S, excess: &[Vector<S, T>], lead: &mut [Vector<S, T>]) {
        for (index, (tile, &own)) in self.tiles.iter().zip(excess.as_chunks::<TILE>().0).enumerate() {
            let (before, within) = tile.split_at(index * TILE);
            let mut lag = [splat::<S, T>(simd, ABSENT); TILE];
            for ((steepness, &other), lead) in before.iter().zip(excess).zip(lead.iter_mut()) {
                let mut least = *lead;
                for i in 0..TILE {
                    let gap = (other - own[i]) * steepness[i];
                    lag[i] = lag[i].max(gap);
                    least = least.min(gap);
                }
                *lead = least;
            }
            let (within, lead) = (&within[..TILE], &mut lead[index * TILE..][..TILE]);
            for j in 0..TILE {
                let mut least = -lag[j];
                for i in 0..TILE {
                    if i > j {
                        let gap = (own[j] - own[i]) * within[j][i];
                        lag[i] = lag[i].max(gap);
                        least = least.min(gap);
                    }
                }
                lead[j] = least;
            }
        }
    }

    /// Moves the draw onto both faces of each pair, and counts where all other faces then hold.
    #[inline(always)]
    fn count_pairs<S: Simd>(&self, simd: S, excess: &mut [Vector<S, T>], held: &mut [Vector<S, T>]) {
        let absent = splat::<S, T>(simd, ABSENT);
        for (&(i, j), held) in self.pairs.iter().zip(held) {
            let r = self.terms.correlation[i][j];
            let (first, second) = (excess[i], excess[j]);
            let along_second = first.mul_sub(T::of(r), second) * T::of(1.0 / ((1.0 - r) * (1.0 + r)));
            let along_first = along_second.mul_sub(T::of(-r), first);
            (excess[i], excess[j]) = (absent, absent);
            let mut worst = absent;
            for ((&u, &with_first), &with_second) in
                excess.iter().zip(&self.pair_correlation[i]).zip(&self.pair_correlation[j])
            {
                worst = worst.max(along_second.mul_add(with_second, along_first.mul_add(with_first, u)));
            }
            (excess[i], excess[j]) = (first, second);
            *held = worst.simd_le(T::of(0.0)).select(*held + T::of(1.0), *held);
        }
    }
}

impl<T: Real> Integrand for Complement<T> {
    fn outputs(&self) -> usize {
        1 + if self.terms.order == Order::Value { 0 } else { self.sources.len() + self.pairs.len() }
    }

    fn cost(&self) -> f64 {
        let product: usize = self.row_pairs.iter().map(|rows| 2 * rows.len()).sum();
        let operations = 60 * self.rank + product + 40 * self.sources.len() + 2 * (self.tiles.len() * TILE).pow(2);
        operations as f64 * if T::DOUBLE { 3.0 } else { 1.0 }
    }

    fn sums(&self, seed: u64, range: Range<u64>) -> Vec<f64> {
        dispatch!(Level::new(), simd => self.sums_on(simd, seed, range))
    }

    fn log_bias(&self, _: f64) -> f64 {
        (self.terms.dropped + 4.0 * T::ROUNDING * self.terms.union_bound + f64::EPSILON).ln()
    }

    fn estimate(&self, averages: &Averages<'_>) -> Estimate {
        let Terms { faces, kept, order, largest_tail, .. } = &self.terms;
        // An event rarer than this may have escaped every replicate.
        let unseen = 5.0 / averages.points();
        let (failure, spread) = averages.of(0);
        let error = spread.hypot(unseen * largest_tail) + self.log_bias(0.0).exp();
        if failure >= 1.0 {
            return Estimate::at_most(Method::Complement, error.ln(), faces.0.len(), *order);
        }
        let value = 1.0 - failure;
        let mut estimate = Estimate::new(Method::Complement, (-failure).ln_1p(), error / value, faces.0.len(), *order);
        if *order == Order::Value {
            return estimate;
        }
        let times_share = |density: f64, output: usize| {
            let (share, spread) = averages.of(output);
            (density / value * share, density / value * spread.hypot(unseen))
        };
        for face in faces.finite() {
            estimate.slope_error[face] = log_density(faces.0[face]).exp() / value;
        }
        for (i, &face) in kept.iter().enumerate() {
            (estimate.slope[face], estimate.slope_error[face]) = times_share(log_density(faces.0[face]).exp(), 1 + i);
        }
        if *order == Order::Hessian {
            // A pair that was left out lies between 0 and its density.
            for (a, b) in
                faces.finite().flat_map(|a| faces.finite().filter(move |b| b / 2 < a / 2).map(move |b| (a, b)))
            {
                let r = face_correlation(&self.block_correlation, a, b);
                estimate.set_curvature(a, b, 0.0, log_pair_density(faces.0[a], faces.0[b], r).exp() / value);
            }
            for (index, &(i, j)) in self.pairs.iter().enumerate() {
                let (entry, error) = times_share(self.terms.pair_density(i, j), 1 + kept.len() + index);
                estimate.set_curvature(kept[i], kept[j], entry, error);
            }
        }
        estimate
    }
}
