//! Times from numbered hours and trading periods.
//!
//! Numbers count from 0 if any is 0, and else from 1. A day on which the clocks change is numbered in one of two ways.
//! It may keep the numbers of the clock, and skip or repeat one. Or it is counted through, to 23 or 25 hours: the
//! number then tells the time that has passed since midnight.

use crate::clock::Span;
use crate::error::shown;
use crate::grid::Row;
use crate::stamp::{DAY, Stamp};

/// The usual numbers of periods in a day.
const PER_DAY: [i32; 6] = [24, 48, 96, 144, 288, 1440];

/// The columns that number the rows of a day.
#[derive(Clone, Copy)]
pub(crate) struct Numbering {
    pub hour: Option<usize>,
    pub minute: Option<usize>,
    /// Within the hour if that has a column and these numbers are few, and else within the day.
    pub interval: Option<usize>,
    /// The length of such a period, if it is given.
    pub length: Option<Span>,
    /// Whether its header is that of markets with half hours, which decides for a part of a single day.
    pub is_half_hours: bool,
}

/// The numbers of one column, counted from 0.
struct Numbers {
    column: usize,
    first: i32,
    /// One more than the highest.
    count: i32,
}

pub(crate) fn whole(row: &Row, column: usize) -> Option<i32> {
    row.cell(column).trim_end_matches(".0").parse().ok()
}

/// The number in a cell such as `3`, `HE03` or `3B`. `H2Q1` is the fifth quarter hour.
pub(crate) fn number_in(text: &str) -> Option<i32> {
    if let Some((hour, quarter)) = text.strip_prefix('H').and_then(|text| text.split_once('Q')) {
        return Some(4 * (i32::from(hour.parse::<u8>().ok()?) - 1) + i32::from(quarter.parse::<u8>().ok()?));
    }
    let digits = text.trim_matches(|c: char| c.is_alphabetic() || matches!(c, ' ' | '*' | '_'));
    digits.trim_end_matches(".0").parse::<u16>().ok().map(i32::from)
}

impl Numbers {
    fn new(rows: &[(&Row, Stamp)], column: usize) -> Self {
        let numbers = || rows.iter().filter_map(|dated| number_in(dated.0.cell(column)));
        let first = i32::from(!numbers().any(|number| number == 0));
        Self { column, first, count: numbers().max().unwrap_or(0) + 1 - first }
    }

    fn of(&self, row: &Row) -> Result<i32, String> {
        number_in(row.cell(self.column)).map(|number| number - self.first).ok_or_else(|| unreadable(row, self.column))
    }
}

fn unreadable(row: &Row, column: usize) -> String {
    format!(
        "line {}: the hour or period {} cannot be read; `time` says where the times are",
        row.line,
        shown(row.cell(column))
    )
}

/// The usual number of periods that a day of so many is within an hour of.
pub(crate) fn usual_day(count: i32) -> Option<i32> {
    PER_DAY.into_iter().find(|usual| (count - usual).abs() * 24 <= *usual)
}

fn periods_per_day(length: Span) -> Result<i32, String> {
    match length {
        Span::Minutes(minutes) if 1440 % minutes == 0 => Ok((1440 / minutes) as i32),
        _ => Err("cannot be read with this `interval_length`, which must divide a day".into()),
    }
}

impl Numbering {
    /// Gives a time to rows that have only a date.
    pub fn add_times(self, rows: &mut [(&Row, Stamp)]) -> Result<(), String> {
        // 1. The column that counts through the day, and the one that counts within the hour.
        let has_days_of_rows = rows.windows(2).any(|pair| pair[0].1.day == pair[1].1.day);
        if self.length.is_some() && self.interval.is_none() {
            return Err(
                "needs the column of its periods for `interval_length`, as in `time = { date = 1, interval = 2 }`"
                    .into(),
            );
        }
        let given = self.length.map(periods_per_day).transpose()?;
        let interval =
            self.interval.filter(|_| has_days_of_rows || given.is_some()).map(|column| Numbers::new(rows, column));
        let (through, within) = match (self.hour.map(|column| Numbers::new(rows, column)), interval) {
            (Some(hour), Some(interval)) if (1..=given.map_or(12, |count| count / 24)).contains(&interval.count) => {
                (hour, Some(Numbers { count: given.map_or(interval.count, |count| count / 24), ..interval }))
            }
            (_, Some(through)) | (Some(through), None) => (through, None),
            (None, None) => return Ok(()),
        };
        let is_hours = Some(through.column) == self.hour && through.count <= 25;
        let has_whole_day = rows.first().map(|dated| dated.1.day) != rows.last().map(|dated| dated.1.day);
        let divides_day = has_whole_day && (1..24).contains(&through.count) && 24 % through.count == 0;
        let is_part_of_day = self.is_half_hours && !has_whole_day && through.count <= 48;
        let given = given.filter(|_| Some(through.column) == self.interval);
        let usual = match given.or(usual_day(through.count)) {
            _ if is_hours => 24,
            _ if is_part_of_day && given.is_none() => 48,
            Some(usual) => usual,
            None if divides_day => through.count,
            None => {
                let count = through.count;
                return Err(format!(
                    "has periods numbered up to {count}, which is no whole day; `interval_length` says how long they are"
                ));
            }
        };

        // 2. Each day. A market may have changed from hours to quarter hours, but a lone day with fewer is cut short.
        let days: Vec<&mut [(&Row, Stamp)]> = rows.chunk_by_mut(|a, b| a.1.day == b.1.day).collect();
        let highest = |day: &[(&Row, Stamp)]| day.iter().filter_map(|dated| through.of(dated.0).ok()).max();
        let own: Vec<Option<i32>> = days.iter().map(|day| usual_day(highest(day)? + 1)).collect();
        let may_change = !divides_day && !self.is_half_hours && given.is_none() && days.len() > 1;
        for (at, day) in days.into_iter().enumerate() {
            let mut numbers = day.iter().map(|dated| through.of(dated.0)).collect::<Result<Vec<i32>, String>>()?;
            let count = numbers.iter().max().map_or(0, |highest| highest + 1);
            let has_company = at == 0 || own[at - 1] == own[at] || own.get(at + 1) == Some(&own[at]);
            let per_day = own[at].filter(|_| may_change && has_company).unwrap_or(usual);
            if 24 * count > 25 * per_day {
                return Err(format!(
                    "line {}: {count} periods of this `interval_length` do not fit in a day",
                    day[0].0.line
                ));
            }
            let length = DAY / per_day;
            let mut times = Vec::with_capacity(day.len());
            for ((row, _), number) in day.iter().zip(&numbers) {
                times.push(number * length + self.seconds_within_hour(row, within.as_ref().filter(|_| per_day == 24))?);
            }

            // 3. A day is counted through if it has not the usual highest number, and none is skipped or repeated.
            let mut distinct = times.clone();
            for list in [&mut numbers, &mut distinct] {
                list.sort_unstable();
                list.dedup();
            }
            let is_counted =
                count != per_day && distinct.len() == day.len() && numbers[0] + numbers.len() as i32 == count;
            for ((_, stamp), time) in day.iter_mut().zip(times) {
                (stamp.seconds, stamp.counted_day) = (Some(time), is_counted.then_some(count * length));
            }
        }
        Ok(())
    }

    fn seconds_within_hour(self, row: &Row, interval: Option<&Numbers>) -> Result<i32, String> {
        match (interval, self.minute) {
            (Some(interval), _) => Ok(interval.of(row)? * 3600 / interval.count),
            (None, Some(column)) if self.interval.is_none() => whole(row, column)
                .filter(|minute| (0..60).contains(minute))
                .map(|minute| 60 * minute)
                .ok_or_else(|| unreadable(row, column)),
            _ => Ok(0),
        }
    }
}
