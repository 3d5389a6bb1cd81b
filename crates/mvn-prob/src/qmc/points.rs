//! Sobol points (Joe and Kuo 2008) under a random linear scramble and digital shift (Matoušek 1998).

use crate::lanes::{Real, Vector};
use fearless_simd::prelude::*;
use rand::Rng;
use rand_pcg::Pcg64Mcg;
use sobol::{Sobol, params::JoeKuoD6};
use std::ops::Range;
use std::sync::OnceLock;

/// Vectors that a kernel works on side by side, to hide the latency of each.
pub(super) const WIDTH: usize = 4;
/// Ranges of points start and end on multiples of this, which every group size divides.
pub(super) const BATCH: u64 = 64;
/// The length of the sequence.
pub(super) const MAX_POINTS: u64 = 1 << 31;

/// One coordinate of a group of points.
pub(super) type Group<S, T> = [Vector<S, T>; WIDTH];

/// A seed unrelated to `seed` and to those of other indices (the SplitMix64 finaliser).
pub(crate) fn derive_seed(seed: u64, index: u64) -> u64 {
    let mix = |x: u64| {
        let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ (x >> 31)
    };
    mix(mix(seed).wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}

/// The tables are compressed, so only the smallest that suffices is unpacked.
fn directions(dimension: usize) -> &'static [Vec<u32>] {
    static TABLES: [OnceLock<Vec<Vec<u32>>>; 3] = [const { OnceLock::new() }; 3];
    let (table, size, load): (usize, usize, fn() -> JoeKuoD6) = match dimension {
        0..=100 => (0, 100, JoeKuoD6::minimal),
        101..=1000 => (1, 1000, JoeKuoD6::standard),
        _ => (2, crate::MAX_DIMENSION, JoeKuoD6::extended),
    };
    &TABLES[table].get_or_init(|| Sobol::<u32>::init_direction_vals(size, 32, &load()))[..dimension]
}

/// A stretch of one scrambled sequence, a group of points at a time.
///
/// A coordinate u comes as u if it is below ½ and as u − 1 otherwise, so that both tails keep
/// their digits in single precision.
pub(super) struct Points {
    coordinates: Vec<Coordinate>,
    groups: Range<u64>,
}

struct Coordinate {
    /// The first point of the current group.
    base: u32,
    /// What the low bits of the index add to it.
    offsets: [u32; BATCH as usize],
    /// What changes in `base` when a carry reaches each of the higher bits.
    carries: [u32; 32],
}

impl Points {
    pub fn new<S: Simd, T: Real>(dimension: usize, seed: u64, range: Range<u64>) -> Self {
        let low_bits = (WIDTH * Vector::<S, T>::LEN).ilog2() as usize;
        let bits = range.end.ilog2() as usize + 1;
        let coordinate = |(index, directions): (usize, &Vec<u32>)| {
            let stream = |half| u128::from(derive_seed(seed, 2 * index as u64 + half));
            let mut random = Pcg64Mcg::new(stream(0) << 64 | stream(1));
            let mut own = Coordinate { base: random.next_u32(), offsets: [0; BATCH as usize], carries: [0; 32] };
            let (mut columns, mut carry) = ([0u32; 32], 0);
            for bit in 0..bits {
                // Direction `bit` has no digits below its own, so later columns cannot change it.
                columns[bit] = (random.next_u32() | 1 << 31) >> bit;
                let direction =
                    (0..=bit).fold(0, |sum, digit| sum ^ (columns[digit] * (directions[bit] >> (31 - digit) & 1)));
                own.base ^= direction * (range.start >> bit & 1) as u32;
                if bit < low_bits {
                    let (known, new) = own.offsets.split_at_mut(1 << bit);
                    new.iter_mut().zip(known).for_each(|(new, known)| *new = *known ^ direction);
                } else {
                    carry ^= direction;
                    own.carries[bit - low_bits] = carry;
                }
            }
            own
        };
        let coordinates = directions(dimension).iter().enumerate().map(coordinate).collect();
        Self { coordinates, groups: range.start >> low_bits..range.end >> low_bits }
    }

    /// Writes the next group; false once the stretch is used up.
    #[inline(always)]
    pub fn fill<S: Simd, T: Real>(&mut self, simd: S, uniforms: &mut [Group<S, T>]) -> bool {
        let Some(index) = self.groups.next() else { return false };
        let lanes = Vector::<S, T>::LEN;
        let mut whole = [T::of(0.0); BATCH as usize];
        for (own, group) in self.coordinates.iter_mut().zip(uniforms) {
            for (whole, offset) in whole[..WIDTH * lanes].iter_mut().zip(&own.offsets) {
                *whole = T::from_int((own.base ^ offset).cast_signed());
            }
            for (w, vector) in group.iter_mut().enumerate() {
                const CELL: f64 = 1.0 / (1u64 << 32) as f64;
                *vector = Vector::<S, T>::from_slice(simd, &whole[w * lanes..][..lanes])
                    .mul_add(T::of(CELL), T::of(0.5 * CELL));
            }
            own.base ^= own.carries[index.trailing_ones() as usize];
        }
        true
    }
}
