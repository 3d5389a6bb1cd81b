//! Sobol points (Joe and Kuo 2008) under a random linear scramble and digital shift (Matoušek 1998).
//!
//! One coordinate of the point with the index i = Σ iᵦ 2ᵇ is, as a vector of 32 binary digits,
//!
//! ```text
//! x(i) = shift ⊕ ⨁ᵦ iᵦ M vᵦ,
//! ```
//!
//! where vᵦ are the direction numbers of the coordinate, M is a random unit lower triangular matrix over GF(2), and the
//! shift is uniform. Each point is then uniform, and the set is as evenly spread as before.
//!
//! Points are made a group at a time. The low bits of the index, which count within a group, are looked up in a
//! table. The high bits change by one exclusive or from each group to the next.

use crate::dimensions::MAX_DIMENSION;
use crate::lanes::{Real, Vector};
use crate::seed::derive_seed;
use fearless_simd::prelude::*;
use rand::Rng;
use rand_pcg::Pcg64Mcg;
use std::ops::Range;

/// Vectors that a kernel works on side by side, to hide the latency of each.
pub(super) const WIDTH: usize = 4;
/// Ranges of points start and end on multiples of this, which every group size divides.
pub(super) const BATCH: u64 = 64;
/// The length of the sequence.
pub(super) const MAX_POINTS: u64 = 1 << 31;
/// Rough operations for one uniform and the normal that is made from it.
pub(super) const NORMAL_COST: usize = 60;

/// The binary digits of a coordinate.
const DIGITS: usize = 32;
/// The width of the interval that a coordinate's digits leave open. The point is its middle, so never 0.
pub(super) const CELL: f64 = 1.0 / (1u64 << DIGITS) as f64;
/// The direction numbers of each coordinate in turn, as little-endian bytes from the build script.
static DIRECTION_NUMBERS: &[u8; MAX_DIMENSION * DIGITS * 4] =
    include_bytes!(concat!(env!("OUT_DIR"), "/direction_numbers"));

/// One coordinate of a group of points.
pub(super) type Group<S, T> = [Vector<S, T>; WIDTH];

/// The direction numbers of the first so many coordinates.
fn direction_numbers(dimension: usize) -> impl Iterator<Item = [u32; DIGITS]> {
    let (numbers, _) = DIRECTION_NUMBERS.as_chunks::<4>();
    numbers.as_chunks::<DIGITS>().0[..dimension].iter().map(|coordinate| coordinate.map(u32::from_le_bytes))
}

/// A range of one scrambled sequence, a group of points at a time.
///
/// A coordinate u comes as u if it is below ½ and as u − 1 otherwise, so that both tails keep
/// their digits in single precision.
pub(super) struct Points {
    coordinates: Vec<Coordinate>,
    /// The indices of the groups that are left.
    groups: Range<u64>,
}

/// The state of one coordinate.
struct Coordinate {
    /// The first point of the current group.
    base: u32,
    /// What the low bits of the index add to it.
    offsets: [u32; BATCH as usize],
    /// What changes in `base` when a carry reaches each of the higher bits.
    carries: [u32; DIGITS],
}

impl Points {
    pub fn new<S: Simd, T: Real>(dimension: usize, seed: u64, range: Range<u64>) -> Self {
        let low_bits = (WIDTH * Vector::<S, T>::LEN).ilog2() as usize;
        let mut coordinates = Vec::with_capacity(dimension);
        for (index, directions) in (0u64..).zip(direction_numbers(dimension)) {
            // Each coordinate has a separate stream, so its scramble does not depend on the range.
            let high = u128::from(derive_seed(seed, 2 * index));
            let low = u128::from(derive_seed(seed, 2 * index + 1));
            coordinates.push(Coordinate::new(&directions, Pcg64Mcg::new(high << 64 | low), low_bits, &range));
        }
        Self { coordinates, groups: range.start >> low_bits..range.end >> low_bits }
    }

    /// Writes the next group; false once the range is used up.
    #[inline(always)]
    pub fn fill<S: Simd, T: Real>(&mut self, simd: S, uniforms: &mut [Group<S, T>]) -> bool {
        let Some(index) = self.groups.next() else { return false };
        let lanes = Vector::<S, T>::LEN;
        let mut integers = [T::of(0.0); BATCH as usize];
        for (coordinate, group) in self.coordinates.iter_mut().zip(uniforms) {
            // Read as a signed integer, the upper half of the unit interval is u − 1.
            for (integer, offset) in integers[..WIDTH * lanes].iter_mut().zip(&coordinate.offsets) {
                *integer = T::from_int((coordinate.base ^ offset).cast_signed());
            }
            for (w, vector) in group.iter_mut().enumerate() {
                *vector = Vector::<S, T>::from_slice(simd, &integers[w * lanes..][..lanes])
                    .mul_add(T::of(CELL), T::of(0.5 * CELL));
            }
            // Counting up flips the trailing ones of the index and the bit above them.
            coordinate.base ^= coordinate.carries[index.trailing_ones() as usize];
        }
        true
    }
}

impl Coordinate {
    /// The coordinate at the start of `range`, for groups of 2^`low_bits` points.
    fn new(directions: &[u32], mut random: Pcg64Mcg, low_bits: usize, range: &Range<u64>) -> Self {
        let mut coordinate = Self { base: random.next_u32(), offsets: [0; BATCH as usize], carries: [0; DIGITS] };
        let mut matrix_columns = [0u32; DIGITS];
        let mut carry = 0;
        for bit in 0..range.end.ilog2() as usize + 1 {
            // 1. Draw the next column of M and form M v. This v has only `bit` + 1 digits, so it needs no later column.
            matrix_columns[bit] = (random.next_u32() | 1 << (DIGITS - 1)) >> bit;
            let mut scrambled = 0;
            for (digit, column) in matrix_columns[..=bit].iter().enumerate() {
                scrambled ^= column * (directions[bit] >> (DIGITS - 1 - digit) & 1);
            }

            // 2. Enter it into the first point, and into the table that this bit of the index belongs to.
            coordinate.base ^= scrambled * (range.start >> bit & 1) as u32;
            if bit < low_bits {
                let (without_bit, with_bit) = coordinate.offsets.split_at_mut(1 << bit);
                for (with_bit, without_bit) in with_bit.iter_mut().zip(without_bit) {
                    *with_bit = *without_bit ^ scrambled;
                }
            } else {
                carry ^= scrambled;
                coordinate.carries[bit - low_bits] = carry;
            }
        }
        coordinate
    }
}
