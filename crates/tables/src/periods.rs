//! Cuts a timeline into the periods of a case.

use crate::clock::{Clock, Span};
use crate::error::shown;
use crate::limits::{MAX_CELLS, MAX_ROWS};
use crate::runs::{Run, Runs};
use crate::source::{Aggregate, Fill, Source};
use crate::stamp::{DAY, Order, Stamp};
use crate::timeline::{Reading, Timeline};
use crate::values::Value;

/// The part of a timeline that a source asks for.
pub(crate) struct Cutter<'a> {
    timeline: &'a Timeline,
    source: &'a Source,
    /// Whether records are cut, of which one may be skipped.
    is_history: bool,
    pub start: i64,
    /// The position after the last row that may be used.
    pub end: i64,
    /// The length of the row at the start, and that of the shortest.
    step: i64,
    shortest: i64,
    pub runs: Runs,
    /// The positions and values of the rows that have one, if gaps are filled from them.
    known: Vec<(i64, f64)>,
    pub filled: usize,
    /// The position of the last row used.
    pub last: i64,
    rows_used: usize,
}

/// The name and the values of each record.
pub(crate) type Records = Vec<(String, Vec<f64>)>;

impl<'a> Cutter<'a> {
    pub fn new(timeline: &'a Timeline, source: &'a Source, is_history: bool) -> Result<Self, String> {
        let (readings, clock) = (&timeline.readings, &timeline.clock);
        let (first, last) = (readings[0].position, readings[readings.len() - 1].position);
        let start = source.start.map_or(Ok(first), |date| position(timeline, source, date.first(), "start"))?;
        // A date without a time stands for the first row of that day.
        let next = readings
            .get(readings.partition_point(|reading| reading.position < start))
            .map_or(start, |reading| reading.position);
        let step = timeline.step_from(start);
        let is_loose = matches!(clock, Clock::Seconds(_))
            && source.start.is_some_and(|date| date.first().seconds.is_none())
            && next - start < step;
        let start = if is_loose { next } else { start };
        if !(first..=last).contains(&start) || (next - start) % step != 0 {
            return Err(format!(
                "has no row dated {} for `start`; its rows run from {} to {}",
                clock.label(start),
                clock.label(first),
                clock.label(last)
            ));
        }
        let end = source.end.map_or(Ok(i64::MAX), |date| position(timeline, source, date.last(), "end"))?;
        if end < start {
            return Err(format!(
                "has no rows between `start`, {}, and `end`, {}",
                clock.label(start),
                clock.label(end)
            ));
        }
        let runs = Runs::new(timeline, Run { from: start, step }, source.period.is_some());
        let last_row = runs.row_at(end.min(last));
        let end = last_row.from + last_row.step;
        let shortest = runs.shortest_before(end);
        let number = |reading: &Reading| {
            if let Value::Number(value) = reading.value { Some((reading.position, value)) } else { None }
        };
        let known = readings.iter().filter(|_| source.fill.is_some()).filter_map(number).collect();
        Ok(Self {
            timeline,
            source,
            is_history,
            start,
            end,
            step,
            shortest,
            runs,
            known,
            filled: 0,
            last: start,
            rows_used: 0,
        })
    }

    /// `count` periods, or as many whole ones as there are.
    pub fn series(&mut self, count: Option<usize>) -> Result<Vec<f64>, String> {
        let bounds = self.whole_periods(count)?;
        Ok(self.cut(&bounds)?.unwrap_or_default())
    }

    /// The rows of each of `count` periods, scaled.
    pub fn rows(&mut self, count: usize) -> Result<Vec<Vec<f64>>, String> {
        let bounds = self.whole_periods(Some(count))?;
        let step = self.runs.shortest_before(bounds[count]) as usize;
        let mut periods = Vec::with_capacity(count);
        for pair in bounds.windows(2) {
            let each_row: Vec<i64> = (pair[0]..=pair[1]).step_by(step).collect();
            periods.push(self.cut(&each_row)?.unwrap_or_default());
        }
        Ok(periods)
    }

    /// The limits of `count` periods, or of as many whole ones as there are.
    pub fn whole_periods(&self, count: Option<usize>) -> Result<Vec<i64>, String> {
        let bounds = self.bounds(self.start, count.unwrap_or(MAX_ROWS + 1))?;
        match (bounds.len() - 1, count) {
            (found, _) if found > MAX_ROWS => Err(format!("spans more than {MAX_ROWS} periods")),
            (found, _) if found < count.unwrap_or(1) => {
                let [from, to] = [self.start, self.runs.row_at(self.end - 1).from]
                    .map(|position| self.timeline.clock.label(position));
                Err(format!("has {found} whole periods from {from} to {to}, but {} are needed", count.unwrap_or(1)))
            }
            _ => Ok(bounds),
        }
    }

    /// `count` periods from the start, and again `every` span later; and the records left out.
    pub fn records(&mut self, count: usize, every: Span) -> Result<(Records, Vec<String>), String> {
        let (clock, mut records, mut skipped) = (&self.timeline.clock, Vec::new(), Vec::new());
        for index in 0.. {
            let due = match clock {
                Clock::Rows => self.start + index * count as i64,
                _ => clock.advance(self.start, every, index).ok_or("cannot be counted in spans of `every`")?,
            };
            // Rows a week apart miss the anniversary by up to three days.
            let start = self.runs.row_at(due + self.runs.row_at(due).step / 2).from;
            if index == 1 && due - self.start < self.step {
                return Err("has rows that are further apart than `every`".into());
            }
            let bounds = if start < self.end { self.bounds(start, count)? } else { Vec::new() };
            if bounds.len() <= count {
                break;
            }
            let name = match (clock.civil(due), every) {
                (Some(civil), Span::Months(months)) if months % 12 == 0 => civil.year().to_string(),
                _ => clock.label(start),
            };
            match self.cut(&bounds)? {
                Some(values) => records.push((name, values)),
                None => skipped.push(name),
            }
        }
        Ok((records, skipped))
    }

    /// The limits of up to `count` whole periods.
    fn bounds(&self, start: i64, count: usize) -> Result<Vec<i64>, String> {
        let mut bounds = vec![start];
        for index in 1..=count as i64 {
            let next = match self.source.period.map(|length| length.0) {
                Some(_) if self.timeline.clock == Clock::Rows => {
                    return Err("has no dates, which `period` needs".into());
                }
                Some(span) => self.timeline.clock.advance(start, span, index),
                None => Some(start + index * self.step),
            };
            match next {
                Some(next) if next > self.end => break,
                Some(next) if self.source.period.is_none() && self.runs.row_at(next - self.step).step != self.step => {
                    let change = self.timeline.clock.label(next - self.step);
                    return Err(format!(
                        "has rows of another length from {change}; `period` and `aggregate` say how to join them"
                    ));
                }
                Some(next) if (next - start) % self.shortest == 0 && next > bounds[bounds.len() - 1] => {
                    bounds.push(next)
                }
                _ => return Err("has rows that do not make up whole periods of the length `period`".into()),
            }
        }
        Ok(bounds)
    }

    /// `None` if a value is missing and the record is to be skipped for that.
    fn cut(&mut self, bounds: &[i64]) -> Result<Option<Vec<f64>>, String> {
        self.rows_used += ((bounds[bounds.len() - 1] - bounds[0]) / self.shortest) as usize;
        if self.rows_used > MAX_CELLS {
            return Err(format!("would give more than {MAX_CELLS} values"));
        }
        let mut values = Vec::with_capacity(bounds.len() - 1);
        for pair in bounds.windows(2) {
            // A row counts in a mean by its time within the period, and in a sum by the share of itself that this is.
            let (mut sum, mut weighted, mut rows, mut is_split, mut position) = (0.0, 0.0, 0, false, pair[0]);
            let unit = self.runs.row_at(position).step as f64;
            while position < pair[1] {
                let row = self.runs.row_at(position);
                let Some(value) = self.value(row)? else { return Ok(None) };
                let within = (row.from + row.step).min(pair[1]) - position;
                sum += value * (within as f64 / row.step as f64);
                weighted += value * (within as f64 / unit);
                (self.last, rows, is_split, position) =
                    (row.from, rows + 1, is_split || within < row.step, position + within);
            }
            let value = match self.source.aggregate {
                Some(Aggregate::Sum) => sum,
                Some(Aggregate::Mean) => weighted / ((pair[1] - pair[0]) as f64 / unit),
                None if is_split => {
                    return Err("has rows longer than a `period`, so `aggregate` must be \"mean\" or \"sum\"".into());
                }
                None if rows > 1 => {
                    return Err(format!("has {rows} rows in a `period`, so `aggregate` must be \"mean\" or \"sum\""));
                }
                None => sum,
            };
            values.push(self.source.scale * value);
        }
        Ok(Some(values))
    }

    /// Whether rows that may be used follow the last that was.
    pub fn has_rows_left(&self) -> bool {
        self.last + self.runs.row_at(self.last).step < self.end
    }

    /// Where the rows that were used get longer, which could also be gaps.
    pub fn doubt(&self) -> Option<String> {
        let longer = self.runs.0.windows(2).find(|pair| pair[1].step > pair[0].step && pair[1].from <= self.last)?[1];
        let from = self.timeline.clock.label(longer.from);
        Some(format!(
            "from {from} the rows are {} minutes apart, and each is taken to last that long",
            longer.step / 60
        ))
    }

    fn value(&mut self, Run { from: position, step }: Run) -> Result<Option<f64>, String> {
        let (readings, label) = (&self.timeline.readings, |position| self.timeline.clock.label(position));
        let at = readings.partition_point(|reading| reading.position < position);
        let rows = &readings
            [at..at + readings[at..].iter().take(2).take_while(|reading| reading.position < position + step).count()];
        if let Some(reading) = rows.iter().find(|reading| reading.position != position) {
            return Err(format!(
                "line {}: {} is not as far from its neighbours as the rows at `start` are",
                reading.line,
                label(reading.position)
            ));
        }
        let (line, text) = match rows {
            [first, second] => {
                return Err(format!(
                    "line {}: {} is also in line {}; {}",
                    second.line,
                    label(position),
                    first.line,
                    self.timeline.about_repeats
                ));
            }
            [Reading { value: Value::Number(value), .. }] => return Ok(Some(*value)),
            [Reading { value: Value::Faulty(cause), line, .. }] => return Err(format!("line {line}: {cause}")),
            [Reading { value: Value::Missing(text), line, .. }] => (*line, Some(text)),
            _ => (readings[at.min(readings.len() - 1)].line, None),
        };
        let after = self.known.partition_point(|known| known.0 < position);
        let remedy =
            match (self.source.fill, after.checked_sub(1).map(|before| self.known[before]), self.known.get(after)) {
                (Some(Fill::Skip), ..) => return Ok(None),
                (Some(Fill::Constant(value)), ..) | (Some(Fill::Previous), Some((_, value)), _) => Ok(value),
                (Some(Fill::Linear), Some(from), Some(to)) => {
                    Ok(from.1 + (to.1 - from.1) * (position - from.0) as f64 / (to.0 - from.0) as f64)
                }
                (Some(_), ..) => Err("`fill` has no value beside it to go by"),
                (None, ..) if self.is_history => Err("set `fill` to \"skip\", \"linear\", \"previous\" or a number"),
                (None, ..) => Err("set `fill` to \"linear\", \"previous\" or a number"),
            };
        self.filled += 1;
        remedy.map(Some).map_err(|remedy| match text {
            Some(text) => {
                format!("line {line}: the value for {} is missing ({}); {remedy}", label(position), shown(text))
            }
            None => format!("line {line}: the row for {} is missing before this one; {remedy}", label(position)),
        })
    }
}

/// A position within the row that `start` or `end` names. As `end`, a date without a time stands for its end.
fn position(timeline: &Timeline, source: &Source, stamp: Stamp, key: &str) -> Result<i64, String> {
    let (clock, is_end) = (&timeline.clock, key == "end");
    if *clock == Clock::Rows {
        return Err(format!("has no column of dates, which `{key}` needs"));
    }
    let Some(order) = stamp.shows().or(timeline.order).or((!stamp.is_open()).then_some(Order::Dmy)) else {
        return Err(format!("cannot be read from the ambiguous `{key}`; write it as year-month-day, or give `dates`"));
    };
    if stamp.offset.is_some()
        && matches!(clock, Clock::Seconds(_))
        && !(source.timezone.is_some() || timeline.has_own_zone || timeline.is_zone_inferred)
    {
        return Err(format!("does not show its zone, so the offset of `{key}` needs `timezone`"));
    }
    let civil = if is_end {
        stamp.civil_end(order, *clock == Clock::Weeks)
    } else {
        stamp.civil(order, *clock == Clock::Weeks)
    };
    let position = civil.and_then(|civil| match (stamp.offset, clock) {
        (Some(offset), Clock::Seconds(_)) => offset.to_timestamp(civil).ok().map(|moment| moment.as_second()),
        _ => clock.position(civil),
    });
    // A time names a row as the file labels it. With `times` it is an instant, and the last row ends there.
    let back = match (stamp.seconds, source.times) {
        (None, _) => 0,
        (Some(_), None) => timeline.shift,
        (Some(seconds), Some(_)) => i64::from(is_end && (matches!(clock, Clock::Seconds(_)) || seconds % DAY == 0)),
    };
    position.map(|position| position - back).ok_or(format!("has no such date as `{key}`"))
}
