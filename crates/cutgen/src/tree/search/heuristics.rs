//! Leaves that are visited out of turn, for their plans.

use super::{Open, Purpose, Search, Unsettled};
use crate::Error;
use crate::tree::Separator;

const LONGEST_MOVE: usize = 4;

impl<S: Separator> Search<'_, S> {
    /// Visits the leaf nearest to a node's optimum. False if that was done before.
    pub(super) fn try_rounding(&mut self, node: &Open<S::State>, unsettled: &Unsettled) -> Result<bool, Error> {
        let mut point = unsettled.guide.point.clone();
        for candidate in &unsettled.candidates {
            // Without any plan yet, alternate with rounding up: an open switch rules out the least.
            let up = self.best.is_none() && self.nodes % 4 == 1;
            point[candidate.variable] =
                candidate.floor + if up { 1.0 } else { self.branching.cheaper_side(candidate) as f64 };
        }
        let values = self.integers.iter().map(|&j| point[j]).collect();
        self.try_leaf(values, node.state.clone(), !unsettled.candidates.is_empty())
    }

    /// Visits the next leaf that differs from the best plan in a short run of contested variables.
    pub(super) fn try_neighbour(&mut self) -> Result<(), Error> {
        let contested: Vec<usize> =
            (0..self.integers.len()).filter(|&k| self.branching.is_contested(self.integers[k])).collect();
        let Some(best) = &self.best else { return Ok(()) };
        let plan: Vec<f64> = self.integers.iter().map(|&j| best.point[j].round()).collect();
        for length in 1..=LONGEST_MOVE.min(contested.len()) {
            for _ in 0..contested.len() {
                self.moves += 1;
                let mut values = plan.clone();
                for &k in contested.iter().skip(self.moves % contested.len()).take(length) {
                    let (lower, upper) = self.root_ranges[k];
                    values[k] = if values[k] < upper { values[k] + 1.0 } else { lower.max(values[k] - 1.0) };
                }
                if self.try_leaf(values, self.best_state.clone(), true)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn try_leaf(&mut self, values: Vec<f64>, state: S::State, is_guess: bool) -> Result<bool, Error> {
        if !self.tried.insert((values.iter().map(|&value| value as i64).collect(), is_guess)) {
            return Ok(false);
        }
        let ranges = values.into_iter().map(|value| (value, value)).collect();
        let mut leaf = Open { ranges, bound: f64::INFINITY, state, origin: None };
        self.tighten(&mut leaf, if is_guess { Purpose::Guess } else { Purpose::Plan })?;
        Ok(true)
    }
}
