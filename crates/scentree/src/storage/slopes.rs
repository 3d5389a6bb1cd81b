//! A concave, piecewise-linear function of the level, stored as its slopes, and the two operations of the recursion.
//!
//! Trading at a node turns the value W of the level after it into the value V of the level before it:
//!
//! ```text
//! V(L) = max over r of  W(L + r) − c(r).
//! ```
//!
//! This is a sup-convolution, so the pieces of V are those of W and the two of the cost c, sorted by slope:
//!
//! ```text
//! pieces of W steeper than c's slope above its kink    move by −max_rise    (pump flat out)
//! a new piece with the slope above the kink
//! pieces of W between the two slopes                   move by −kink        (stay at the kink)
//! a new piece with the slope below the kink
//! pieces of W flatter than that                        move by −min_rise    (generate flat out)
//! ```
//!
//! A plant that can spill has a third piece, which is sorted in alike. The values themselves are never needed, since
//! the decisions depend on the slopes alone.

use super::problem::Problem;
use super::rise::RiseCost;

/// The slope from the end of the piece before up to `end`.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub end: f64,
    pub slope: f64,
}

/// A concave function on the levels from `start` to the end of its last piece.
#[derive(Clone, Default)]
pub(super) struct Slopes {
    pub start: f64,
    /// Their slopes descend.
    pub pieces: Vec<Piece>,
}

/// The optimal policy at a node. For each piece of the cost, it is the level below which a unit in the store is worth
/// more than that piece's slope. Without spill those are the levels to generate down to and to pump up to.
pub(super) type Thresholds<const N: usize> = [f64; N];

impl Slopes {
    /// The level at which the first `count` pieces end.
    pub fn level(&self, count: usize) -> f64 {
        count.checked_sub(1).map_or(self.start, |last| self.pieces[last].end)
    }

    /// With this function as W, writes V times the probability of the node into `before`, and gives the node's policy.
    #[inline]
    pub fn trade<const N: usize>(&self, problem: &Problem<'_, N>, node: usize, before: &mut Self) -> Thresholds<N> {
        let (cost, store): (RiseCost<N>, _) = (problem.rise_cost(node), problem.limits_before(node));
        let weight = problem.tree.conditional_probability(node);

        // 1. Find where the new pieces go.
        let places: [usize; N] =
            std::array::from_fn(|new| self.pieces.partition_point(|piece| cost.is_outbid(new, piece.slope)));
        let thresholds = places.map(|place| self.level(place));

        // 2. Write the parts, cut to the store. A piece too short to matter, or as steep as the last, joins it.
        before.start = (self.start - cost.max_rise()).max(store.lower);
        before.pieces.clear();
        let mut reached = before.start;
        let mut push = |end: f64, slope: f64| {
            let end = end.min(store.upper);
            match before.pieces.last_mut() {
                Some(last) if end <= reached + problem.tolerance || last.slope == weight * slope => {
                    last.end = end.max(reached)
                }
                None if end <= reached => return,
                _ => before.pieces.push(Piece { end, slope: weight * slope }),
            }
            reached = end.max(reached);
        };
        let mut written = 0;
        for new in (0..N).rev() {
            for piece in &self.pieces[written..places[new]] {
                push(piece.end - cost.ends[new], piece.slope);
            }
            push(thresholds[new] - cost.start(new), cost.slopes[new]);
            written = places[new];
        }
        for piece in &self.pieces[written..] {
            push(piece.end - cost.min_rise, piece.slope);
        }
        thresholds
    }

    /// Writes the sum of two functions, on the levels that both allow. Ends within `tolerance` count as one.
    #[inline]
    pub fn add(&self, other: &Self, tolerance: f64, sum: &mut Self) {
        sum.start = self.start.max(other.start);
        sum.pieces.clear();
        let mut i = 0;
        let mut j = 0;
        while let (Some(a), Some(b)) = (self.pieces.get(i), other.pieces.get(j)) {
            let end = a.end.min(b.end);
            if end > sum.start {
                sum.pieces.push(Piece { end, slope: a.slope + b.slope });
            }
            i += usize::from(a.end <= end + tolerance);
            j += usize::from(b.end <= end + tolerance);
        }
    }
}
