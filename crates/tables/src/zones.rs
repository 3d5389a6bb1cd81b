//! From the times of a file to instants: which clock they follow, and where on it each row begins.

use crate::stamp::{DAY, offset};
use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use std::collections::{BTreeMap, HashSet};

/// One zone for each rule of changing the clocks that is tried when nothing names one.
const ZONES: [&str; 8] = [
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "America/Sao_Paulo",
    "America/Santiago",
    "Australia/Sydney",
    "Pacific/Auckland",
];
/// Words of a header that mean a local clock, and words for its standard time, which may mean either.
const LOCAL_CLOCKS: [(&str, &str, &str); 10] = [
    ("Europe/Berlin", "CEST MESZ", "CET MEZ"),
    ("Europe/Helsinki", "EEST", "EET"),
    ("Europe/London", "BST", "WET"),
    ("America/New_York", "EPT EDT", "EST"),
    ("America/Chicago", "CPT CDT", ""),
    ("America/Denver", "MPT MDT", "MST"),
    ("America/Los_Angeles", "PPT PDT", "PST"),
    ("Australia/Sydney", "AEDT", "AEST"),
    ("Pacific/Auckland", "NZDT", "NZST"),
    ("Asia/Tokyo", "JST KST", ""),
];
/// The rows on which zones are compared with the offsets, beside those at which the offset changes.
const OFFSET_SAMPLE: usize = 500;

/// The time of one row.
pub(crate) struct Moment {
    pub civil: DateTime,
    pub offset: Option<Offset>,
    /// For a day that is counted through: the seconds since its midnight, and those that it has in all.
    pub counted: Option<(i32, i32)>,
    /// The seconds from the start of the row's interval to its time.
    pub shift: i64,
    pub line: usize,
    /// Whether it has no value, or a 0 that may stand for none.
    pub is_blank: bool,
    pub is_zero: bool,
}

/// Where a time that ends its interval is moved to the start. The two differ when the clocks change.
#[derive(Clone, Copy)]
enum Ends {
    /// On the clock, as with the labels "hour ending 01:00".
    Labels,
    /// In real time.
    Instants,
}

/// The start of each row in seconds; `None` for a row without a value at a time that the clocks skip.
pub(crate) type Starts = Vec<Option<i64>>;

/// The starts, or the line of a row with a value at a time that the clocks skip.
pub(crate) fn starts(zone: &TimeZone, moments: &[Moment]) -> Result<Starts, usize> {
    let by_labels = starts_by(zone, moments, Ends::Labels);
    if moments.iter().all(|moment| moment.shift == 0 || moment.offset.is_some()) {
        return by_labels;
    }
    let by_instants = starts_by(zone, moments, Ends::Instants);
    if faults(zone, moments, &by_instants) < faults(zone, moments, &by_labels) { by_instants } else { by_labels }
}

/// In a repeated hour, a time is in the first pass unless it has been there already.
fn starts_by(zone: &TimeZone, moments: &[Moment], ends: Ends) -> Result<Starts, usize> {
    let mut repeated = HashSet::new();
    let start = |moment: &Moment| {
        let (before, after) = match ends {
            Ends::Labels => (moment.shift, 0),
            Ends::Instants => (0, moment.shift),
        };
        let civil = moment.civil.saturating_sub(SignedDuration::from_secs(before));
        if let (Some((passed, _)), None) = (moment.counted, moment.offset) {
            return Ok(midnight(zone, moment, 0).map(|midnight| midnight + i64::from(passed)));
        }
        let offset = match (moment.offset, zone.to_ambiguous_timestamp(civil).offset()) {
            (Some(offset), _) | (None, AmbiguousOffset::Unambiguous { offset }) => offset,
            (None, AmbiguousOffset::Fold { before, .. }) if repeated.insert(civil) => before,
            (None, AmbiguousOffset::Fold { after, .. }) => after,
            (None, AmbiguousOffset::Gap { .. }) if moment.is_blank || moment.is_zero => return Ok(None),
            (None, AmbiguousOffset::Gap { .. }) => return Err(moment.line),
        };
        Ok(offset.to_timestamp(civil).ok().map(|instant| instant.as_second() - after))
    };
    moments.iter().map(start).collect()
}

/// When the day of a counted row begins, or one so many days later.
fn midnight(zone: &TimeZone, moment: &Moment, days: i32) -> Option<i64> {
    let civil = moment.civil.checked_add(SignedDuration::from_secs((days * DAY - moment.counted?.0).into())).ok()?;
    zone.to_timestamp(civil).ok().map(|instant| instant.as_second())
}

/// The gaps, repeats, blanks and days of the wrong length that a zone leaves unexplained.
fn faults(zone: &TimeZone, moments: &[Moment], starts: &Result<Starts, usize>) -> usize {
    let Ok(starts) = starts else { return usize::MAX };
    let blanks = moments.iter().zip(starts).filter(|(moment, start)| start.is_some() && moment.is_blank).count();
    let is_wrong_day = |moment: &&Moment| match moment.counted {
        Some((0, length)) if (length - DAY).abs() == 3600 => {
            midnight(zone, moment, 1).zip(midnight(zone, moment, 0)).map(|(end, start)| end - start)
                != Some(length.into())
        }
        _ => false,
    };
    let mut starts: Vec<i64> = starts.iter().copied().flatten().collect();
    starts.sort_unstable();
    // A change of resolution is one fault, and not one for each row.
    let gaps = || starts.windows(2).map(|pair| pair[1] - pair[0]);
    let uneven = gaps().zip(gaps().skip(1)).filter(|(gap, next)| gap != next).count().div_ceil(2);
    blanks + uneven + gaps().filter(|&gap| gap == 0).count() + moments.iter().filter(is_wrong_day).count()
}

/// The first of these zones with the fewest faults, and whether another has as few but gives other instants.
pub(crate) fn most_regular(zones: Vec<TimeZone>, moments: &[Moment]) -> (TimeZone, bool) {
    let (mut best, mut is_tied) = (None::<(usize, TimeZone, Result<Starts, usize>)>, false);
    let is_one_of_two = zones.len() == 2;
    for zone in zones {
        let starts = starts(&zone, moments);
        let count = faults(&zone, moments, &starts);
        match &best {
            Some((least, _, others)) if *least <= count => is_tied |= *least == count && *others != starts,
            _ => (best, is_tied) = (Some((count, zone, starts)), false),
        }
        if count == 0 && !is_one_of_two {
            break;
        }
    }
    (best.map_or(TimeZone::UTC, |best| best.1), is_tied)
}

/// A clock that never changes, and then one for each rule.
pub(crate) fn usual_zones() -> Vec<TimeZone> {
    [TimeZone::UTC].into_iter().chain(ZONES.into_iter().filter_map(|name| TimeZone::get(name).ok())).collect()
}

/// The zones that a header may mean, the likeliest first, and whether that is sure.
pub(crate) fn named_by(header: &str) -> Option<(Vec<TimeZone>, bool)> {
    if let Some(zone) = iana_name_in(header) {
        return Some((vec![zone], true));
    }
    let capitals = header.to_uppercase();
    let has = |names: &str| {
        capitals
            .split(|c: char| !c.is_alphabetic())
            .any(|word| !word.is_empty() && names.split(' ').any(|name| name == word))
    };
    let fixed = |standard: &str| offset(standard.split(' ').next()?).flatten().map(TimeZone::fixed);
    if let Some((zone, _, standard)) = LOCAL_CLOCKS.iter().find(|clock| has(clock.1)) {
        return Some((TimeZone::get(zone).into_iter().chain(fixed(standard)).collect(), true));
    }
    if let Some(at) = capitals.find("UTC").or(capitals.find("GMT")) {
        let text = capitals[at..].split([')', ']', '_']).next().unwrap_or("").replace(' ', "");
        let stated = offset(&text).flatten().or((!text.contains('/')).then_some(Offset::UTC))?;
        return Some((vec![TimeZone::fixed(stated)], true));
    }
    // Europe writes CET for its local clock, and elsewhere standard time mostly means what it says.
    let (zone, _, standard) = LOCAL_CLOCKS.iter().find(|clock| has(clock.2))?;
    let mut zones: Vec<TimeZone> = TimeZone::get(zone).into_iter().chain(fixed(standard)).collect();
    if !zone.starts_with("Europe") {
        zones.reverse();
    }
    Some((zones, false))
}

fn iana_name_in(text: &str) -> Option<TimeZone> {
    let words = text.split(|c: char| !(c.is_ascii_alphabetic() || matches!(c, '/' | '_')));
    words.filter(|word| word.contains('/')).find_map(|word| TimeZone::get(word).ok())
}

/// The zones that a sentence may mean. Only capitals count as an abbreviation, since "est" and "wet" are words.
pub(crate) fn mentioned_in(text: &str) -> Option<Vec<TimeZone>> {
    let capitals = text.replace(char::is_lowercase, "_");
    iana_name_in(text).map(|zone| vec![zone]).or_else(|| Some(named_by(&capitals)?.0))
}

/// The zone whose days the offsets belong to. A few stray ones are still right as instants, and do not count.
pub(crate) fn of_offsets(moments: &[Moment]) -> TimeZone {
    let mut counts = BTreeMap::<i32, usize>::new();
    moments
        .iter()
        .filter_map(|moment| moment.offset)
        .for_each(|offset| *counts.entry(offset.seconds()).or_default() += 1);
    let commonest =
        counts.into_iter().max_by_key(|counted| counted.1).and_then(|counted| Offset::from_seconds(counted.0).ok());
    let fixed = TimeZone::fixed(commonest.unwrap_or(Offset::UTC));
    let changes = moments.windows(2).filter(|pair| pair[0].offset != pair[1].offset).take(OFFSET_SAMPLE).flatten();
    let sample: Vec<&Moment> = moments.iter().step_by(moments.len() / OFFSET_SAMPLE + 1).chain(changes).collect();
    let misfits = |zone: &TimeZone| {
        let fits = |row: &Moment, offset: Offset| {
            offset.to_timestamp(row.civil).is_ok_and(|instant| zone.to_offset(instant) == offset)
        };
        sample.iter().filter(|row| row.offset.is_some_and(|offset| !fits(row, offset))).count()
    };
    let others = jiff::tz::db().available().filter_map(|name| TimeZone::get(name.as_str()).ok());
    let mut best = (misfits(&fixed), fixed);
    for zone in usual_zones().into_iter().chain(others) {
        match misfits(&zone) {
            _ if best.0 == 0 => break,
            count if count < best.0 => best = (count, zone),
            _ => {}
        }
    }
    best.1
}
