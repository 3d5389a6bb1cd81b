//! What is understood of a file, for a look before planning.

use crate::clock::Clock;
use crate::periods::Cutter;
use crate::timeline::{Reading, Timeline};
use crate::values::Value;

/// The rows that are shown at either end.
const SHOWN: usize = 3;

/// A column as it is read, between `start` and `end`. Times are the starts of their rows, on the plan's clock.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Overview {
    /// The header of the column that is read.
    pub column: String,
    /// The header of each column, which may be empty, and whether it has the times or a part of them.
    pub columns: Vec<(String, bool)>,
    /// The clock of the times, in words.
    pub clock: String,
    /// The time from which the rows have each length, and that length in words.
    pub steps: Vec<(String, String)>,
    /// The number of rows.
    pub rows: usize,
    /// The time and the value of the first and the last few. A value that is missing or faulty is `None`.
    pub ends: Vec<(String, Option<f64>)>,
    /// The first and the last time of each stretch without a value.
    pub gaps: Vec<(String, String)>,
    /// What the user may have meant otherwise, in a sentence each.
    pub doubts: Vec<String>,
}

impl Overview {
    pub(crate) fn new(
        column: String,
        columns: Vec<(String, bool)>,
        timeline: &Timeline,
        cutter: &Cutter<'_>,
        doubts: Vec<String>,
    ) -> Self {
        let index = |position| timeline.readings.partition_point(|reading| reading.position < position);
        let readings = &timeline.readings[index(cutter.start)..index(cutter.end)];
        let label = |position| timeline.clock.label(position);
        let number = |reading: &Reading| if let Value::Number(value) = reading.value { Some(value) } else { None };

        let (mut gaps, mut due) = (Vec::new(), cutter.start);
        let known = readings.iter().filter(|reading| number(reading).is_some()).map(|reading| reading.position);
        for position in known.chain([cutter.end]) {
            let row = cutter.runs.row_at(position);
            if row.from > due {
                gaps.push((label(due), label(cutter.runs.row_at(row.from - 1).from)));
            }
            due = row.from + row.step;
        }
        let ends = readings.iter().enumerate().filter(|(at, _)| *at < SHOWN || at + SHOWN >= readings.len());
        let runs = cutter.runs.0.iter().take_while(|run| run.from < cutter.end);
        Self {
            column,
            columns,
            clock: clock_in_words(timeline),
            steps: runs.map(|run| (label(run.from), length_in_words(&timeline.clock, run.step))).collect(),
            rows: readings.len(),
            ends: ends.map(|(_, reading)| (label(reading.position), number(reading))).collect(),
            gaps,
            doubts,
        }
    }
}

fn clock_in_words(timeline: &Timeline) -> String {
    let (Clock::Seconds(plan), Clock::Seconds(file)) = (&timeline.clock, &timeline.file_clock) else {
        return if timeline.clock == Clock::Rows { "none; the rows are taken as they come" } else { "the calendar" }
            .into();
    };
    let name = |zone: &jiff::tz::TimeZone| match (zone.iana_name(), zone.to_fixed_offset()) {
        (None, Ok(offset)) => format!("UTC{offset}"),
        (name, _) => name.unwrap_or("UTC").into(),
    };
    let zone = match () {
        () if plan != file => format!("{} in the file, converted to {}", name(file), name(plan)),
        () if timeline.is_zone_inferred => format!("local time, which changes as in {}", name(file)),
        () if !timeline.has_own_zone && *file == jiff::tz::TimeZone::UTC => "as written, without changes".into(),
        () => name(file),
    };
    zone + if timeline.marks_ends { "; the file's times end their intervals" } else { "" }
}

fn length_in_words(clock: &Clock, step: i64) -> String {
    let (count, unit) = match clock {
        Clock::Rows => (step, "row"),
        Clock::Seconds(_) if step % 3600 == 0 => (step / 3600, "hour"),
        Clock::Seconds(_) if step % 60 == 0 => (step / 60, "minute"),
        Clock::Seconds(_) => (step, "second"),
        Clock::Days => (step, "day"),
        Clock::Weeks => (step, "week"),
        Clock::Months => (step, "month"),
    };
    format!("{count} {unit}{}", if count == 1 { "" } else { "s" })
}
