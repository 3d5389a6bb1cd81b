//! A concave function of many pieces, kept in blocks so that a trade changes only a few of them.
//!
//! A seasonal store on a long path gains two pieces at each node, and copying all would be quadratic. If pieces are
//! stored by their lengths instead of their ends, nothing has to be moved. A trade is then:
//!
//! ```text
//! insert (length kink − min_rise, the slope below the kink) and (length max_rise − kink, the slope above it),
//! widen the domain [start, end] to [start − max_rise, end − min_rise], and cut it to [0, max_level].
//! ```

use super::problem::Problem;
use super::slopes::{Piece, Slopes, Thresholds};
use std::collections::VecDeque;

/// The pieces of a new block; one of twice as many is split. An insertion takes time for the pieces of one block and
/// for the number of blocks, which this balances at some ten thousand pieces.
const BLOCK_SIZE: usize = 128;

/// The same function as a [`Slopes`], on the levels from `start` to `end`.
pub(super) struct LongSlopes {
    start: f64,
    end: f64,
    blocks: VecDeque<Block>,
}

/// Neighbouring pieces, with descending slopes; never empty.
struct Block {
    /// The sum of their lengths.
    length: f64,
    last_slope: f64,
    segments: Vec<Segment>,
}

/// A piece, by its length.
#[derive(Clone, Copy)]
struct Segment {
    length: f64,
    slope: f64,
}

/// An end of the domain.
#[derive(Clone, Copy)]
enum Side {
    Start,
    End,
}

impl Block {
    fn new(segments: Vec<Segment>) -> Self {
        Self { length: total_length(&segments), last_slope: segments[segments.len() - 1].slope, segments }
    }
}

fn total_length(segments: &[Segment]) -> f64 {
    segments.iter().map(|segment| segment.length).sum()
}

impl LongSlopes {
    pub fn new(slopes: &Slopes) -> Self {
        let segment = |(k, piece): (usize, &Piece)| Segment { length: piece.end - slopes.level(k), slope: piece.slope };
        let segments: Vec<Segment> = slopes.pieces.iter().enumerate().map(segment).collect();
        let blocks = segments.chunks(BLOCK_SIZE).map(|chunk| Block::new(chunk.to_vec())).collect();
        Self { start: slopes.start, end: slopes.level(segments.len()), blocks }
    }

    pub fn into_slopes(self) -> Slopes {
        let mut pieces = Vec::new();
        let mut end = self.start;
        for segment in self.blocks.into_iter().flat_map(|block| block.segments) {
            // The rounding of the lengths must not widen the domain.
            end = (end + segment.length).min(self.end);
            pieces.push(Piece { end, slope: segment.slope });
        }
        Slopes { start: self.start, pieces }
    }

    /// As [`Slopes::trade`] with a weight of 1, in place.
    pub fn trade<const N: usize>(&mut self, problem: &Problem<'_, N>, node: usize) -> Thresholds<N> {
        let (cost, store) = (problem.rise_cost(node), problem.limits_before(node));

        // 1. Insert the new pieces. The flatter go in first, so that they do not move the levels of the steeper.
        let thresholds = std::array::from_fn(|new| {
            let segment = Segment { length: cost.ends[new] - cost.start(new), slope: cost.slopes[new] };
            self.insert(segment, |slope| cost.is_outbid(new, slope)).min(self.end)
        });

        // 2. The domain has widened by their lengths. Cut off what lies outside the store.
        let wide_start = self.start - cost.max_rise();
        let wide_end = self.end - cost.min_rise;
        self.start = wide_start.max(store.lower);
        self.end = wide_end.min(store.upper);
        self.trim(self.start - wide_start, Side::Start);
        self.trim(wide_end - self.end, Side::End);
        thresholds
    }

    /// Adds a piece after those whose slope `precedes` it, and gives the level at which they end.
    fn insert(&mut self, segment: Segment, precedes: impl Fn(f64) -> bool) -> f64 {
        let Some(last) = self.blocks.len().checked_sub(1) else {
            self.blocks.push_back(Block::new(vec![segment]));
            return self.start;
        };
        // 1. Find its block, and its place in that.
        let index = self.blocks.partition_point(|block| precedes(block.last_slope)).min(last);
        let earlier_blocks: f64 = self.blocks.range(..index).map(|block| block.length).sum();
        let block = &mut self.blocks[index];
        let position = block.segments.partition_point(|other| precedes(other.slope));
        let level = self.start + earlier_blocks + total_length(&block.segments[..position]);

        if segment.length == 0.0 {
            return level;
        }

        // 2. Insert it, and split a block that has grown too long.
        block.segments.insert(position, segment);
        block.length += segment.length;
        block.last_slope = block.last_slope.min(segment.slope);
        if block.segments.len() > 2 * BLOCK_SIZE {
            let second_half = Block::new(block.segments.split_off(BLOCK_SIZE));
            *block = Block::new(std::mem::take(&mut block.segments));
            self.blocks.insert(index + 1, second_half);
        }
        level
    }

    /// Takes the length `excess` off one side, a block at a time.
    fn trim(&mut self, mut excess: f64, side: Side) {
        while excess > 0.0 {
            let outermost = match side {
                Side::Start => self.blocks.pop_front(),
                Side::End => self.blocks.pop_back(),
            };
            let Some(Block { mut segments, .. }) = outermost else { return };
            while excess > 0.0 && !segments.is_empty() {
                let index = match side {
                    Side::Start => 0,
                    Side::End => segments.len() - 1,
                };
                let length = segments[index].length;
                if length <= excess {
                    segments.remove(index);
                } else {
                    segments[index].length = length - excess;
                }
                excess -= length;
            }
            if !segments.is_empty() {
                match side {
                    Side::Start => self.blocks.push_front(Block::new(segments)),
                    Side::End => self.blocks.push_back(Block::new(segments)),
                }
            }
        }
    }
}
