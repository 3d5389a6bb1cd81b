//! The hot loop of the complement estimator. For each point, with the symbols of the parent module:
//!
//! ```text
//! z = Φ⁻¹(point),    u = ± F z − h,    mᵢ = minⱼ (uᵢ − uⱼ)/(1 − rᵢⱼ),    Σᵢ 1 − Φ(hᵢ + max(0, uᵢ − mᵢ)).
//! ```
//!
//! F is a factor of the correlation. Each lane of a vector is one point, and no step waits for another face.

use super::terms::Terms;
use crate::estimate::Order;
use crate::faces::{coordinate_of, outward};
use crate::instructions::level;
use crate::lanes::{Real, Vector, bell, drain, ln, splat, tail_from_bell, tail_inverse};
use crate::principal::PrincipalFactor;
use crate::qmc::points::{Group, NORMAL_COST, Points, WIDTH};
use crate::standard::{PEAK_DENSITY, cdf};
use fearless_simd::{dispatch, prelude::*};
use std::ops::Range;

/// The output that estimates 1 − P.
pub(super) const FAILURE: usize = 0;
/// The output that is the control variate.
pub(super) const CONTROL: usize = 1;
/// The outputs from here on count how often all other faces hold: one for each face, and then one for each pair.
pub(super) const FIRST_FACE: usize = 2;

/// Faces whose running maxima stay in registers.
const TILE: usize = 8;
/// The violation of a face that takes no part, such as the padding of the last tile. It is never the worst.
const ABSENT: f64 = -1e15;
/// The counts are moved into double precision this often, since single precision counts exactly only up to 2²⁴.
const GROUPS_PER_DRAIN: u32 = 1 << 16;
/// Rough operations for the tail of one face.
const TAIL_COST: usize = 40;

/// The tables of one rectangle, in the order in which the loop reads them.
pub(super) struct Kernel<T> {
    outputs: usize,
    /// c.
    control_level: f64,
    /// The number of independent normals.
    rank: usize,
    /// The rows of F that are needed, interleaved two at a time so that each normal is loaded once for both.
    row_pairs: Vec<Vec<[T; 2]>>,
    faces: Vec<Face<T>>,
    /// For each tile, 1/(1 − r) between its faces and every face up to its last one.
    tiles: Vec<Vec<[T; TILE]>>,
    /// The pairs for the Hessian.
    pairs: Vec<Pair<T>>,
    /// The correlation of the faces, by rows; empty unless the Hessian is wanted.
    correlation: Vec<Vec<T>>,
}

/// A face whose violation is `sign` × the draw of `row` − `height`.
struct Face<T> {
    /// The position of its coordinate among the rows that are drawn.
    row: usize,
    sign: T,
    height: T,
    /// 1 − Φ(h).
    tail: T,
    /// −(h + c).
    minus_level: T,
}

/// Two faces, by their positions.
struct Pair<T> {
    first: usize,
    second: usize,
    correlation: T,
    negated_correlation: T,
    /// 1/(1 − r²).
    inverse_determinant: T,
}

impl<T: Real> Kernel<T> {
    pub fn new(principal: &PrincipalFactor, terms: &Terms, control_level: f64, order: Order) -> Self {
        // Rows are sorted by length, so that the two of a pair are about equally long.
        let sort_key = |coordinate: usize| (principal.lengths[coordinate], coordinate);
        let mut coordinates: Vec<usize> = terms.faces.iter().map(|&face| coordinate_of(face)).collect();
        coordinates.sort_unstable_by_key(|&coordinate| sort_key(coordinate));
        coordinates.dedup();
        let face = |(&face, &height): (&usize, &f64)| Face {
            row: coordinates.partition_point(|&coordinate| sort_key(coordinate) < sort_key(coordinate_of(face))),
            sign: T::of(outward(face)),
            height: T::of(height),
            tail: T::of(cdf(-height)),
            minus_level: T::of(-(height + control_level)),
        };
        let count = terms.faces.len();
        let correlation_rows = if order == Order::Hessian { count } else { 0 };
        Self {
            outputs: FIRST_FACE + if order == Order::Value { 0 } else { count + terms.pairs.len() },
            control_level,
            rank: principal.factor.columns(),
            row_pairs: coordinates.chunks(2).map(|rows| interleave(principal, rows)).collect(),
            faces: terms.faces.iter().zip(&terms.heights).map(face).collect(),
            tiles: (0..count).step_by(TILE).map(|first| tile(terms, first)).collect(),
            pairs: terms.pairs.iter().map(|&(i, j)| Pair::new(i, j, terms.correlation[i][j])).collect(),
            correlation: (0..correlation_rows)
                .map(|i| terms.correlation[i].iter().map(|&r| T::of(r)).collect())
                .collect(),
        }
    }

    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// Rough operations for one point of the value.
    pub fn cost(&self) -> f64 {
        let product: usize = self.row_pairs.iter().map(|rows| 2 * rows.len()).sum();
        // Half of the table is computed, with four operations for an entry.
        let margins = 2 * (self.tiles.len() * TILE).pow(2);
        (NORMAL_COST * self.rank + product + TAIL_COST * self.faces.len() + margins) as f64 * T::RELATIVE_COST
    }

    /// The sum of each output over a range of the sequence scrambled by `seed`.
    pub fn sums(&self, seed: u64, range: Range<u64>) -> Vec<f64> {
        dispatch!(level(), simd => self.sums_on(simd, seed, range))
    }

    #[inline(always)]
    fn sums_on<S: Simd>(&self, simd: S, seed: u64, range: Range<u64>) -> Vec<f64> {
        let zero = splat::<S, T>(simd, 0.0);
        let face_count = self.faces.len();
        let mut points = Points::new::<S, T>(self.rank, seed, range);
        let mut normals = vec![[zero; WIDTH]; self.rank];
        let mut draws = vec![[zero; WIDTH]; 2 * self.row_pairs.len()];
        let mut violations = vec![splat::<S, T>(simd, ABSENT); self.tiles.len() * TILE];
        let mut margins = violations.clone();
        let mut bells = violations.clone();
        let mut counts = vec![zero; face_count + self.pairs.len()];
        let mut sums = vec![0.0; self.outputs];
        let mut groups = 0u32;
        while points.fill::<S, T>(simd, &mut normals) {
            // 1. Turn the uniforms into independent normals, and those into correlated ones.
            //    Here and below, two short loops are faster than one: the processor overlaps more of their turns.
            for value in normals.as_flattened_mut() {
                *value = ln::<S, T>(value.abs()).copysign(*value);
            }
            for value in normals.as_flattened_mut() {
                *value = tail_inverse::<S, T>(-value.abs()).copysign(*value);
            }
            self.correlate(simd, &normals, &mut draws);

            // 2. Add the terms of all faces, one vector of points at a time, since the margins need all registers.
            let (mut failure, mut control) = (zero, zero);
            #[expect(clippy::needless_range_loop, reason = "w picks a vector of every row, not a row")]
            for w in 0..WIDTH {
                for (violation, face) in violations.iter_mut().zip(&self.faces) {
                    *violation = draws[face.row][w].mul_sub(face.sign, face.height);
                }
                self.find_margins(simd, &violations, &mut margins);
                let terms = self.sum_tails(simd, &violations, &mut margins, &mut bells, &mut counts);
                failure += terms[FAILURE];
                control += terms[CONTROL];
                self.count_pairs(simd, &mut violations[..face_count], &mut counts[face_count..]);
            }
            sums[FAILURE] += failure.reduce_sum().widen();
            sums[CONTROL] += control.reduce_sum().widen();
            groups += 1;
            if groups.is_multiple_of(GROUPS_PER_DRAIN) {
                drain::<S, T>(&mut counts, &mut sums[FIRST_FACE..]);
            }
        }
        drain::<S, T>(&mut counts, &mut sums[FIRST_FACE..]);
        sums
    }

    /// draws ← F normals.
    #[inline(always)]
    fn correlate<S: Simd>(&self, simd: S, normals: &[Group<S, T>], draws: &mut [Group<S, T>]) {
        for (rows, draws) in self.row_pairs.iter().zip(draws.as_chunks_mut::<2>().0) {
            let mut sums = [[splat::<S, T>(simd, 0.0); WIDTH]; 2];
            for (entries, normal) in rows.iter().zip(normals) {
                for w in 0..WIDTH {
                    sums[0][w] = normal[w].mul_add(entries[0], sums[0][w]);
                    sums[1][w] = normal[w].mul_add(entries[1], sums[1][w]);
                }
            }
            *draws = sums;
        }
    }

    /// mᵢ = minⱼ (uᵢ − uⱼ)/(1 − rᵢⱼ). The table is antisymmetric, so each entry serves two faces.
    #[inline(always)]
    fn find_margins<S: Simd>(&self, simd: S, violations: &[Vector<S, T>], margins: &mut [Vector<S, T>]) {
        for (index, (tile, &in_tile)) in self.tiles.iter().zip(violations.as_chunks::<TILE>().0).enumerate() {
            let (with_earlier, within) = tile.split_at(index * TILE);

            // 1. The tile against each earlier face. Its margins are kept negated, as maxima of the same entries.
            let mut negated = [splat::<S, T>(simd, ABSENT); TILE];
            for ((factors, &earlier), margin) in with_earlier.iter().zip(violations).zip(margins.iter_mut()) {
                let mut smallest = *margin;
                for i in 0..TILE {
                    let entry = (earlier - in_tile[i]) * factors[i];
                    negated[i] = negated[i].max(entry);
                    smallest = smallest.min(entry);
                }
                *margin = smallest;
            }

            // 2. The tile against itself. Loops of a fixed length are unrolled, which removes the test.
            let within = &within[..TILE];
            let margins = &mut margins[index * TILE..][..TILE];
            for j in 0..TILE {
                let mut smallest = -negated[j];
                for i in 0..TILE {
                    if i > j {
                        let entry = (in_tile[j] - in_tile[i]) * within[j][i];
                        negated[i] = negated[i].max(entry);
                        smallest = smallest.min(entry);
                    }
                }
                margins[j] = smallest;
            }
        }
    }

    /// Σᵢ 1 − Φ(tᵢ), and the control variate. Also counts, for each face, the points with tᵢ = hᵢ.
    /// The margins are replaced by the thresholds τ, and `bells` is room for exp(−τ²/2).
    #[inline(always)]
    fn sum_tails<S: Simd>(
        &self,
        simd: S,
        violations: &[Vector<S, T>],
        margins: &mut [Vector<S, T>],
        bells: &mut [Vector<S, T>],
        counts: &mut [Vector<S, T>],
    ) -> [Vector<S, T>; 2] {
        let zero = splat::<S, T>(simd, 0.0);
        let level = splat::<S, T>(simd, self.control_level);
        let (mut tails, mut excesses, mut worst) = (zero, zero, level);
        for (i, face) in self.faces.iter().enumerate() {
            let above_height = violations[i] - margins[i];
            margins[i] = above_height.max(level) + face.height;
            bells[i] = bell::<S, T>(margins[i] * margins[i]);
            worst = worst.max(violations[i]);
            counts[i] = above_height.simd_le(zero).select(counts[i] + T::of(1.0), counts[i]);
        }
        for ((face, &threshold), &bell) in self.faces.iter().zip(&*margins).zip(&*bells) {
            let tail = tail_from_bell::<S, T>(threshold, bell);
            tails += tail.min(face.tail);
            excesses += tail.mul_add(face.minus_level, bell * T::of(PEAK_DENSITY));
        }
        [tails, worst - level - excesses]
    }

    /// Conditions the draw on both faces of each pair, and counts where all other faces then hold.
    #[inline(always)]
    fn count_pairs<S: Simd>(&self, simd: S, violations: &mut [Vector<S, T>], counts: &mut [Vector<S, T>]) {
        let absent = splat::<S, T>(simd, ABSENT);
        for (pair, count) in self.pairs.iter().zip(counts) {
            // 1. Solve a + r b = −u₁ and r a + b = −u₂: moving by a and b along the two faces makes both active.
            let first = violations[pair.first];
            let second = violations[pair.second];
            let along_second = first.mul_sub(pair.correlation, second) * pair.inverse_determinant;
            let along_first = along_second.mul_sub(pair.negated_correlation, first);

            // 2. Move every other face k by a r₁ₖ + b r₂ₖ. The pair itself is hidden, or its rounding would count.
            violations[pair.first] = absent;
            violations[pair.second] = absent;
            let mut worst = absent;
            for ((&violation, &with_first), &with_second) in
                violations.iter().zip(&self.correlation[pair.first]).zip(&self.correlation[pair.second])
            {
                worst = worst.max(along_second.mul_add(with_second, along_first.mul_add(with_first, violation)));
            }
            violations[pair.first] = first;
            violations[pair.second] = second;
            *count = worst.simd_le(T::of(0.0)).select(*count + T::of(1.0), *count);
        }
    }
}

impl<T: Real> Pair<T> {
    fn new(first: usize, second: usize, r: f64) -> Self {
        let inverse_determinant = T::of(1.0 / ((1.0 - r) * (1.0 + r)));
        Self { first, second, correlation: T::of(r), negated_correlation: T::of(-r), inverse_determinant }
    }
}

/// Two rows of the factor, of which the second is the longer, entry by entry. A single row is doubled.
fn interleave<T: Real>(principal: &PrincipalFactor, rows: &[usize]) -> Vec<[T; 2]> {
    let shorter = rows[0];
    let longer = rows[rows.len() - 1];
    let entries = |column: usize| [shorter, longer].map(|row| T::of(principal.factor[row][column]));
    (0..principal.lengths[longer]).map(entries).collect()
}

/// 1/(1 − rᵢⱼ) for the faces i of the tile that starts at `first` and all j < i; 1 in the unused places.
fn tile<T: Real>(terms: &Terms, first: usize) -> Vec<[T; TILE]> {
    let factor = |i: usize, j: usize| {
        T::of(if i < terms.faces.len() && j < i { 1.0 / (1.0 - terms.correlation[i][j]) } else { 1.0 })
    };
    (0..first + TILE).map(|j| std::array::from_fn(|offset| factor(first + offset, j))).collect()
}
