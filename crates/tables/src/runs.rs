//! The length of the rows, which changes where a market moves from hours to quarter hours.

use crate::clock::Clock;
use crate::stamp::DAY;
use crate::timeline::Timeline;

/// Shorter rows count as a change from this many equal distances on.
const SHORTER_RUN: usize = 2;
/// Longer ones could be missing rows. They count from this many on, or from the second number if they end the file.
const LONGER_RUN: usize = 24;
const LONGER_RUN_AT_END: usize = 3;

/// From a position on, rows of one length.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub from: i64,
    pub step: i64,
}

/// The runs from a start on, in order. There is at least one.
pub(crate) struct Runs(pub Vec<Run>);

impl Runs {
    /// Unless rows `may_lengthen`, longer distances are gaps.
    pub fn new(timeline: &Timeline, first: Run, may_lengthen: bool) -> Self {
        let mut runs = vec![first];
        let readings = &timeline.readings[timeline.readings.partition_point(|reading| reading.position < first.from)..];
        let mut current = first;
        for at in (1..readings.len()).filter(|_| matches!(timeline.clock, Clock::Seconds(_))) {
            let (from, step) = (readings[at - 1].position, readings[at].position - readings[at - 1].position);
            if step == 0 || step == current.step || (from - current.from) % current.step != 0 {
                continue;
            }
            let distances = readings[at - 1..].windows(2).map(|pair| pair[1].position - pair[0].position);
            let equal = distances.take(LONGER_RUN).take_while(|&distance| distance == step).count();
            let is_shorter = current.step % step == 0 && equal >= SHORTER_RUN;
            let needed = if at + equal == readings.len() { LONGER_RUN_AT_END } else { LONGER_RUN };
            let is_longer = may_lengthen && step % current.step == 0 && step <= DAY.into() && equal >= needed;
            if is_shorter || is_longer {
                current = Run { from, step };
                runs.push(current);
            }
        }
        Self(runs)
    }

    /// The place of the row that covers a position, whether or not the file has it.
    pub fn row_at(&self, position: i64) -> Run {
        let Run { from, step } = self.0[self.0.partition_point(|run| run.from <= position).saturating_sub(1)];
        Run { from: from + (position - from).div_euclid(step) * step, step }
    }

    /// The shortest row that begins before a position.
    pub fn shortest_before(&self, position: i64) -> i64 {
        self.0.iter().take_while(|run| run.from < position).map(|run| run.step).min().unwrap_or(self.0[0].step)
    }
}
