//! The values of a column in order of time.

use crate::clock::Clock;
use crate::error::shown;
use crate::layout::Layout;
use crate::order;
use crate::source::{Dates, Source, Times};
use crate::stamp::{DAY, Day, Order, Stamp};
use crate::table::has_word;
use crate::values::Value;
use crate::when::When;
use crate::zones::{self, Moment};
use jiff::SignedDuration;
use jiff::civil::Time;
use jiff::tz::TimeZone;
use std::collections::BTreeMap;

/// In a record with fewer zeros than one in this many, a 0 may fill an hour that does not exist.
const RARE_ZEROS: usize = 20;
/// Each of these is the name of several zones.
const AMBIGUOUS_ZONES: [&str; 3] = ["cst", "ast", "ist"];
/// The rows above a table in which a zone is looked for, and the times at which two zones are compared.
const TITLES: usize = 500;
/// China's standard time, which is written CST like Chicago's.
const CHINA: i32 = 8 * 3600;

pub(crate) struct Reading {
    pub position: i64,
    pub line: usize,
    pub value: Value,
}

pub(crate) struct Timeline {
    /// That of the plan.
    pub clock: Clock,
    /// That of the file's own times.
    pub file_clock: Clock,
    /// Never empty.
    pub readings: Vec<Reading>,
    /// The order of the file's dates, if it shows one.
    pub order: Option<Order>,
    /// Whether the clock's zone was told from skipped and repeated hours.
    pub is_zone_inferred: bool,
    /// Whether the file, or `file_timezone`, names the zone of its times.
    pub has_own_zone: bool,
    /// Whether the times end their intervals.
    pub marks_ends: bool,
    /// The seconds from the start of the first row's interval to the time that it is labelled with.
    pub shift: i64,
    /// What is unsure about the order of the dates and about the zone.
    pub doubts: Vec<String>,
    /// What to do about rows that have the same time.
    pub about_repeats: String,
}

impl Timeline {
    pub fn new(layout: &Layout<'_>, values: Vec<Value>, source: &Source) -> Result<Self, String> {
        let mut timeline = Self {
            clock: Clock::Rows,
            file_clock: Clock::Rows,
            readings: Vec::new(),
            order: if let Dates::InOrder(order) = source.dates { Some(order) } else { None },
            is_zone_inferred: false,
            has_own_zone: false,
            marks_ends: false,
            shift: 0,
            doubts: Vec::new(),
            about_repeats: String::new(),
        };
        let mut readings: Vec<Reading> = (layout.cells.iter().zip(values).zip(0..))
            .map(|((cell, value), position)| Reading { position, line: cell.row.line, value })
            .collect();
        if let Some(when) = layout.when.filter(|_| !readings.is_empty()) {
            let mut positions = timeline.place(layout, when, &mut readings, source)?.into_iter();
            readings
                .retain_mut(|reading| positions.next().flatten().map(|position| reading.position = position).is_some());
            readings.sort_by_key(|reading| reading.position);
        }
        if readings.is_empty() { Err("has no rows below its header".into()) } else { Ok(Self { readings, ..timeline }) }
    }

    /// Chooses the clock, and gives the position of each reading. Those of a file that runs backwards are reversed.
    fn place(
        &mut self,
        layout: &Layout<'_>,
        when: When<'_>,
        readings: &mut [Reading],
        source: &Source,
    ) -> Result<Vec<Option<i64>>, String> {
        // 1. The times as they are written.
        let mut stamps: Vec<(usize, Stamp)> =
            layout.cells.iter().filter_map(|cell| Some((cell.row.line, cell.stamp?))).collect();
        match self.order {
            Some(given) => order::apply_to_points(&mut stamps, given),
            None => {
                self.order = order::shown_by(&stamps)?;
                self.doubts.extend(order::year_may_lead(&stamps, self.order));
            }
        }
        let plain_weeks = when.has_week_numbers()
            && stamps.iter().all(|stamped| matches!(stamped.1.day, Day::Week { week: ..=52, .. }));
        let zone = source.timezone.as_ref().map(|zone| &zone.0);
        let own_zone = source.file_timezone.as_ref().map(|zone| &zone.0);
        let mut moments = moments(&stamps, readings, self.order, plain_weeks, own_zone.or(zone))?;

        // 2. Whether they end their intervals. Numbered periods have been given their starts already.
        let has = |seconds| stamps.iter().any(|stamped| stamped.1.seconds == Some(seconds));
        let latest = stamps.iter().filter_map(|stamped| stamped.1.seconds).max();
        let is_said =
            source.times.map_or(when.marks_ends || (latest == Some(DAY) && !has(0)), |times| times == Times::End);
        self.marks_ends =
            is_said && !(when.is_numbered() && moments.iter().any(|moment| moment.civil.time() != Time::midnight()));

        // 3. Rows of a day or more are counted by the calendar.
        if plain_weeks || is_daily(&mut moments, zone) {
            if source.times == Some(Times::End) && !plain_weeks {
                move_days_to_starts(&mut moments, stamps[0].1.seconds.is_some());
            }
            self.clock = if plain_weeks { Clock::Weeks } else { calendar(&moments) };
            self.file_clock = self.clock.clone();
            return Ok(moments.iter().map(|moment| self.clock.position(moment.civil)).collect());
        }

        // 4. Shorter ones are instants.
        if self.marks_ends {
            set_shifts(&mut moments);
            self.shift = moments[0].shift;
        }
        let file_zone = self.file_zone(&moments, layout, when, own_zone, zone);
        self.clock = Clock::Seconds(zone.unwrap_or(&file_zone).clone());
        self.file_clock = Clock::Seconds(file_zone.clone());
        zones::starts(&file_zone, &moments).map_err(|line| {
            let key = if self.has_own_zone { "file_timezone" } else { "timezone" };
            format!("line {line}: the clocks skip this time in the `{key}`; `file_timezone` gives the file a clock of its own")
        })
    }

    /// The clock that the file's times follow: by the key, their offsets, the header, the plan's zone, or their gaps.
    fn file_zone(
        &mut self,
        moments: &[Moment],
        layout: &Layout<'_>,
        when: When<'_>,
        own: Option<&TimeZone>,
        plan: Option<&TimeZone>,
    ) -> TimeZone {
        let named = when.titles.iter().rev().find_map(|title| Some((title, zones::named_by(title)?)));
        self.has_own_zone = own.is_some() || moments[0].offset.is_some() || named.is_some();
        match (own, named, plan) {
            (Some(zone), ..) => zone.clone(),
            _ if moments[0].offset.is_some() => zones::of_offsets(moments),
            (_, Some((title, (candidates, is_sure))), _) => {
                let (zone, is_tied) = zones::most_regular(candidates, moments);
                if is_tied && !is_sure && plan.is_some_and(|plan| *plan != zone) {
                    let reading =
                        zone.iana_name().map_or("standard time all year".into(), |name| format!("the clock of {name}"));
                    self.doubts
                        .push(format!("the header {title:?} is read as {reading}; `file_timezone` says what it means"));
                }
                zone
            }
            (.., Some(zone)) => {
                let title = when.titles.into_iter().find(|title| has_word(title, &AMBIGUOUS_ZONES));
                let of_header = title.map(|title| {
                    format!("the header {title:?} fits several zones, and is read as `timezone`; `file_timezone` says what it means")
                });
                self.doubts.extend(of_header.or_else(|| other_zone_in_titles(layout, moments, zone)));
                zone.clone()
            }
            _ => {
                let (zone, _) = zones::most_regular(zones::usual_zones(), moments);
                self.is_zone_inferred = zone != TimeZone::UTC;
                zone
            }
        }
    }

    /// The usual distance between the rows from a position on; a record may change its resolution.
    pub fn step_from(&self, position: i64) -> i64 {
        let from = self
            .readings
            .partition_point(|reading| reading.position < position)
            .min(self.readings.len().saturating_sub(3));
        let times = || self.readings[from..].chunk_by(|a, b| a.position == b.position);
        let positions = |count| times().take(count).map(|same| same[0].position);
        // Just before a change of resolution, the rows that lead up to this one tell its length.
        let around: Vec<i64> =
            self.readings[from.saturating_sub(3)..].iter().take(5).map(|reading| reading.position).collect();
        if around.len() == 5
            && around.windows(3).all(|three| three[2] - three[1] == three[1] - three[0] && three[1] > three[0])
            && from >= 3
        {
            return around[1] - around[0];
        }
        let first: Vec<i64> = positions(4).collect();
        usual_step(positions(if first.windows(3).all(|three| three[2] - three[1] == three[1] - three[0]) {
            4
        } else {
            25
        }))
    }
}

/// A zone that is named above the table, if the times would be other instants in it than in the plan's.
fn other_zone_in_titles(layout: &Layout<'_>, moments: &[Moment], plan: &TimeZone) -> Option<String> {
    let first_line = layout.below.iter().find(|row| layout.table.is_data(row))?.line;
    let titles = layout.table.rows.iter().take_while(|row| row.line < first_line).take(TITLES);
    let cells = titles.flat_map(|row| row.filled().map(|cell| (row.line, cell.1)));
    let named: Vec<_> = cells.filter_map(|(line, text)| Some((line, text, zones::mentioned_in(text)?))).collect();
    let offsets = |zone: &TimeZone| -> Vec<_> {
        let sample = moments.iter().step_by(moments.len() / TITLES + 1);
        sample.map(|moment| zone.to_ambiguous_timestamp(moment.civil).offset()).collect()
    };
    if named.iter().flat_map(|found| &found.2).any(|zone| offsets(zone) == offsets(plan)) {
        return None;
    }
    let (line, text, _) = named.first()?;
    Some(format!(
        "line {line} names a zone, in {}, but the times are read as `timezone`; `file_timezone` says which clock they follow",
        shown(text)
    ))
}

/// The time of each reading. If the file runs backwards, both are reversed. `zone` is that of times without an offset.
fn moments(
    stamps: &[(usize, Stamp)],
    readings: &mut [Reading],
    order: Option<Order>,
    plain_weeks: bool,
    zone: Option<&TimeZone>,
) -> Result<Vec<Moment>, String> {
    let is_zero = |reading: &Reading| reading.value == Value::Number(0.0);
    let are_zeros_rare = RARE_ZEROS * readings.iter().filter(|reading| is_zero(reading)).count() <= readings.len();
    let is_chinese = zone.is_some_and(|zone| zone.to_offset(jiff::Timestamp::UNIX_EPOCH).seconds() == CHINA);
    let mut moments = Vec::with_capacity(readings.len());
    for (&(line, stamp), reading) in stamps.iter().zip(&*readings) {
        let civil = stamp.civil(order.unwrap_or(Order::Dmy), plain_weeks);
        moments.push(Moment {
            civil: civil.ok_or_else(|| format!("line {line}: there is no such date"))?,
            offset: stamp.offset.filter(|_| !(stamp.says_cst && is_chinese)),
            counted: stamp.seconds.zip(stamp.counted_day),
            shift: 0,
            line,
            is_blank: matches!(reading.value, Value::Missing(_)) || (are_zeros_rare && is_zero(reading)),
            is_zero: is_zero(reading),
        });
    }
    if 2 * moments.windows(2).filter(|pair| pair[0].civil > pair[1].civil).count() >= moments.len() {
        moments.reverse();
        readings.reverse();
    }
    let goes_back = moments.windows(2).find(|pair| pair[0].civil.year() > pair[1].civil.year() + 50);
    match goes_back.filter(|_| stamps[0].1.has_short_year) {
        Some(pair) => Err(format!("line {}: the century is ambiguous; write the years with four digits", pair[1].line)),
        None => Ok(moments),
    }
}

/// Whether the rows are days or longer. They keep the dates that they are written with, unless their times are the
/// midnights of `zone` in another one.
fn is_daily(moments: &mut [Moment], zone: Option<&TimeZone>) -> bool {
    let in_zone = |moment: &Moment| Some(zone?.to_datetime(moment.offset?.to_timestamp(moment.civil).ok()?));
    if moments.iter().all(|moment| in_zone(moment).is_some_and(|civil| civil.time() == Time::midnight())) {
        moments.iter_mut().for_each(|moment| moment.civil = in_zone(moment).unwrap_or(moment.civil));
    }
    moments.iter().all(|moment| moment.civil.time() == moments[0].civil.time())
}

/// What rows of a day or more are counted in.
fn calendar(moments: &[Moment]) -> Clock {
    let is_monthly = moments.iter().all(|moment| moment.civil.day() == moments[0].civil.day())
        || moments.iter().all(|moment| moment.civil.day() == moment.civil.days_in_month());
    if moments.len() > 1 && is_monthly { Clock::Months } else { Clock::Days }
}

/// A time ends the day or week before it, and a date without a time ends with that day.
fn move_days_to_starts(moments: &mut [Moment], has_times: bool) {
    let (first, is_monthly) = (moments[0].civil, calendar(moments) == Clock::Months);
    let step = usual_step(moments.iter().take(25).map(|moment| moment.civil.duration_since(first).as_hours() / 24));
    let days = if is_monthly { 1 } else { step } - i64::from(!has_times);
    for moment in moments {
        moment.civil = moment.civil.saturating_sub(SignedDuration::from_hours(24 * days));
    }
}

/// Gives each row that ends its interval the length of that: the distance from the row before, where its neighbours
/// are as far apart, and else the last such distance.
fn set_shifts(moments: &mut [Moment]) {
    let first = moments[0].civil;
    let seconds = |moment: &Moment| {
        moment.civil.duration_since(first).as_secs() - moment.offset.map_or(0, |offset| offset.seconds().into())
    };
    let gaps: Vec<i64> = moments.windows(2).map(|pair| seconds(&pair[1]) - seconds(&pair[0])).collect();
    let mut length = usual_step(moments.iter().take(25).map(seconds));
    for (at, moment) in moments.iter_mut().enumerate() {
        if let Some(&[a, b, c]) = gaps.get(at.saturating_sub(1)..at.max(1) + 2)
            && a > 0
            && a == b
            && b == c
        {
            length = a;
        }
        moment.shift = if (60..i64::from(DAY)).contains(&length) { length } else { 0 };
    }
}

fn usual_step(positions: impl Iterator<Item = i64>) -> i64 {
    let (positions, mut counts) = (positions.collect::<Vec<_>>(), BTreeMap::<i64, usize>::new());
    positions
        .windows(2)
        .filter(|pair| pair[1] > pair[0])
        .for_each(|pair| *counts.entry(pair[1] - pair[0]).or_default() += 1);
    counts.into_iter().rev().max_by_key(|counted| counted.1).map_or(1, |counted| counted.0)
}
