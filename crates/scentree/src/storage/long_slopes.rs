//! A concave function of many pieces, kept in blocks so that a trade changes only two of them. A
//! seasonal store on a long path gains two pieces at each node, and copying all would be quadratic.

use super::problem::{Problem, RiseCost};
use super::recursion::{Piece, Slopes};
use std::collections::VecDeque;

const BLOCK: usize = 128;

pub(super) struct LongSlopes {
    start: f64,
    end: f64,
    blocks: VecDeque<Block>,
}

/// Lengths and descending slopes; never empty.
struct Block {
    length: f64,
    last_slope: f64,
    pieces: Vec<(f64, f64)>,
}

impl Block {
    fn new(pieces: Vec<(f64, f64)>) -> Self {
        Self { length: pieces.iter().map(|piece| piece.0).sum(), last_slope: pieces[pieces.len() - 1].1, pieces }
    }
}

impl LongSlopes {
    pub fn new(slopes: &Slopes) -> Self {
        let pieces: Vec<(f64, f64)> =
            slopes.pieces.iter().enumerate().map(|(k, piece)| (piece.end - slopes.level(k), piece.slope)).collect();
        let blocks = pieces.chunks(BLOCK).map(|chunk| Block::new(chunk.to_vec())).collect();
        Self { start: slopes.start, end: slopes.level(pieces.len()), blocks }
    }

    pub fn flatten(self) -> Slopes {
        let mut end = self.start;
        let piece = |(length, slope): (f64, f64)| {
            end = (end + length).min(self.end);
            Piece { end, slope }
        };
        Slopes {
            start: self.start,
            pieces: self.blocks.into_iter().flat_map(|block| block.pieces).map(piece).collect(),
        }
    }

    /// As [`Slopes::trade`], in place.
    pub fn trade(&mut self, problem: &Problem<'_>, cost: RiseCost) -> [f64; 2] {
        let [fall, rise] = problem.rises;
        // The flatter piece goes in first, so that it does not move the level of the steeper.
        let lower = self.insert(cost.kink - fall, cost.slopes[0], |slope| slope >= cost.slopes[0]);
        let raise = self.insert(rise - cost.kink, cost.slopes[1], |slope| slope > cost.slopes[1]);
        let (start, end) = (self.start - rise, self.end - fall);
        let levels = [raise, lower].map(|level| level.min(self.end));
        (self.start, self.end) = (start.max(0.0), end.min(problem.top));
        self.trim(self.start - start, true);
        self.trim(end - self.end, false);
        levels
    }

    /// Adds a piece after those that `precede` it, and gives the level at which they end.
    fn insert(&mut self, length: f64, slope: f64, precedes: impl Fn(f64) -> bool) -> f64 {
        let Some(last) = self.blocks.len().checked_sub(1) else {
            self.blocks.push_back(Block::new(vec![(length, slope)]));
            return self.start;
        };
        let index = self.blocks.partition_point(|block| precedes(block.last_slope)).min(last);
        let before: f64 = self.blocks.range(..index).map(|block| block.length).sum();
        let block = &mut self.blocks[index];
        let position = block.pieces.partition_point(|piece| precedes(piece.1));
        let level = self.start + before + block.pieces[..position].iter().map(|piece| piece.0).sum::<f64>();
        block.pieces.insert(position, (length, slope));
        (block.length, block.last_slope) = (block.length + length, block.last_slope.min(slope));
        if block.pieces.len() > 2 * BLOCK {
            let upper = Block::new(block.pieces.split_off(BLOCK));
            *block = Block::new(std::mem::take(&mut block.pieces));
            self.blocks.insert(index + 1, upper);
        }
        level
    }

    fn trim(&mut self, mut excess: f64, at_front: bool) {
        while excess > 0.0
            && let Some(Block { mut pieces, .. }) =
                if at_front { self.blocks.pop_front() } else { self.blocks.pop_back() }
        {
            while excess > 0.0 && !pieces.is_empty() {
                let index = if at_front { 0 } else { pieces.len() - 1 };
                (pieces[index].0, excess) = (pieces[index].0 - excess, excess - pieces[index].0);
                if excess >= 0.0 {
                    pieces.remove(index);
                }
            }
            match (pieces.is_empty(), at_front) {
                (true, _) => {}
                (false, true) => self.blocks.push_front(Block::new(pieces)),
                (false, false) => self.blocks.push_back(Block::new(pieces)),
            }
        }
    }
}
