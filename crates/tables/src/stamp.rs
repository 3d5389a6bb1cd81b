//! The usual spellings of a date and a time.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, ISOWeekDate, Weekday};
use jiff::tz::Offset;

/// English, German, Portuguese, Spanish, French and Italian.
const MONTHS: [&str; 12] = [
    "january januar jänner janeiro enero janvier gennaio",
    "february februar fevereiro febrero février febbraio",
    "march märz mrz março marzo mars",
    "april abril avril aprile",
    "may mai maio mayo maggio",
    "june juni junho junio juin giugno",
    "july juli julho julio juillet luglio",
    "august agosto août",
    "september setembro septiembre septembre settembre",
    "october oktober outubro octubre octobre ottobre",
    "november novembro noviembre novembre",
    "december dezember dezembro diciembre décembre dicembre",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag samstag sonntag";
/// Names of zones, with their minutes east of UTC.
const ABBREVIATIONS: [(&str, i32); 19] = [
    ("WET", 0),
    ("CET MEZ BST WEST", 60),
    ("CEST MESZ EET", 120),
    ("EEST", 180),
    ("AWST", 480),
    ("JST KST", 540),
    ("ACST", 570),
    ("AEST", 600),
    ("AEDT", 660),
    ("NZST", 720),
    ("NZDT", 780),
    ("BRT", -180),
    ("EDT", -240),
    ("EST CDT", -300),
    ("CST MDT", -360),
    ("MST PDT", -420),
    ("PST AKDT", -480),
    ("AKST", -540),
    ("HST", -600),
];
/// The seconds of a day on which the clocks do not change.
pub(crate) const DAY: i32 = 86_400;
/// The pattern of a spreadsheet's serial dates, and the days that are taken for such: those from 1901 to 2199.
pub(crate) const SERIAL: &str = "excel";
const SERIAL_DAYS: std::ops::Range<f64> = 367.0..109_575.0;
/// A time may be this many hours: those of a year.
const MAX_HOURS: i32 = 8784;

/// The order of day, month and year where all three are numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// 31/12/2024.
    Dmy,
    /// 12/31/2024.
    Mdy,
    /// 2024/12/31.
    Ymd,
}

/// A date as it was written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Day {
    Known {
        year: i32,
        month: i32,
        day: i32,
    },
    Month {
        year: i32,
        month: i32,
    },
    Week {
        year: i32,
        week: i32,
    },
    /// Three numbers whose order is open, and whether the first can be a year.
    Open([i32; 3], bool),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Stamp {
    pub day: Day,
    /// Since midnight.
    pub seconds: Option<i32>,
    pub offset: Option<Offset>,
    pub has_short_year: bool,
    /// Whether it is three numbers between points, which are taken for day, month and year.
    pub has_points: bool,
    /// Whether the zone is written as CST, which is Chicago's and China's.
    pub says_cst: bool,
    /// For a period that is numbered through its day, the seconds that the numbers of that day span. `seconds` have
    /// then passed since midnight, whatever the clocks have done.
    pub counted_day: Option<i32>,
}

pub(crate) fn month(word: &str) -> Option<i32> {
    let word = word.trim_end_matches('.').to_lowercase();
    let is_named = |names: &&str| word.chars().count() >= 3 && names.split(' ').any(|name| name.starts_with(&word));
    MONTHS.iter().position(is_named).map(|index| index as i32 + 1)
}

impl Stamp {
    pub fn of(day: Day) -> Self {
        Self {
            day,
            seconds: None,
            offset: None,
            has_short_year: false,
            has_points: false,
            says_cst: false,
            counted_day: None,
        }
    }

    /// Of an interval, it reads the start.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.split(" - ").next()?.split(" – ").next()?.trim().trim_start_matches('\'');
        if let Some((date, time)) = text.split_once([' ', 'T']).filter(|(date, _)| date.len() == 8)
            && let Some(stamp) = Self::parse_compact(date)
        {
            let digits = time.trim_end_matches('Z');
            let offset = (digits != time).then_some(Offset::UTC);
            let seconds = clock_digits(digits)
                .or_else(|| time_of_day(digits).filter(|time| time.1.is_empty()).map(|time| time.0));
            return Some(Self { seconds: Some(seconds.filter(|&seconds| seconds <= DAY)?), offset, ..stamp });
        }
        let clock = text.find(':').map(|colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let (date, time) = text.split_at(clock.unwrap_or(text.len()));
        let (day, has_short_year) = day(date.strip_suffix('T').filter(|_| clock.is_some()).unwrap_or(date))?;
        let has_points = is_dotted(date);
        if clock.is_none() {
            return Some(Self { has_short_year, has_points, ..Self::of(day) });
        }
        let (seconds, rest) = time_of_day(time).filter(|time| time.0 < DAY + 3600)?;
        // After a date that begins with the day, a dash leads to the end of an interval.
        let is_interval = rest.starts_with('-') && !date.bytes().take(4).all(|byte| byte.is_ascii_digit());
        Some(Self {
            day,
            seconds: Some(seconds),
            offset: if is_interval { None } else { offset(rest)? },
            has_short_year,
            has_points,
            says_cst: rest.contains("CST"),
            counted_day: None,
        })
    }

    /// Reads by a strftime pattern. A day or month that it lacks is the first.
    pub fn parse_as(pattern: &str, text: &str) -> Option<Self> {
        if pattern == SERIAL {
            return Self::parse_serial(text);
        }
        // Some markets star the repeated hour.
        let text = text.trim_end_matches('*');
        let by_pattern = |text: &str| jiff::fmt::strtime::parse(pattern, text.trim()).ok();
        let (fields, extra) = match by_pattern(text).or_else(|| by_pattern(text.split_once(" - ")?.0)) {
            Some(fields) => (fields, 0),
            // The pattern knows no hour 24.
            None => (
                text.rmatch_indices("24").find_map(|(at, _)| {
                    by_pattern(&format!("{}23{}", &text[..at], &text[at + 2..]))
                        .filter(|fields| fields.hour() == Some(23))
                })?,
                3600,
            ),
        };
        let day = match (fields.to_date(), fields.year(), fields.month(), fields.day()) {
            (Ok(date), ..) => {
                Day::Known { year: date.year().into(), month: date.month().into(), day: date.day().into() }
            }
            (_, Some(year), Some(month), None) => Day::Month { year: year.into(), month: month.into() },
            (_, Some(year), None, None) if pattern.matches('%').count() == 1 => {
                Day::Known { year: year.into(), month: 1, day: 1 }
            }
            _ => return None,
        };
        let time = fields.hour().and(fields.to_time().ok());
        let seconds = time.map(|time| time.duration_since(jiff::civil::Time::midnight()).as_secs() as i32 + extra);
        Some(Self { seconds, offset: fields.offset(), has_short_year: pattern.contains("%y"), ..Self::of(day) })
    }

    /// Reads the days since 30 December 1899, to the minute.
    fn parse_serial(text: &str) -> Option<Self> {
        let days = text.replace(',', ".").parse::<f64>().ok().filter(|days| SERIAL_DAYS.contains(days))?;
        let since = SignedDuration::from_mins((days * 1440.0).round() as i64);
        let civil = jiff::civil::date(1899, 12, 30).at(0, 0, 0, 0).checked_add(since).ok()?;
        let day = Day::Known { year: civil.year().into(), month: civil.month().into(), day: civil.day().into() };
        Some(Self { seconds: Some(3600 * i32::from(civil.hour()) + 60 * i32::from(civil.minute())), ..Self::of(day) })
    }

    /// Reads yyyymmdd, perhaps with hh or hhmm. Only a header can tell that from a number.
    pub fn parse_compact(text: &str) -> Option<Self> {
        let part = |from: usize, to: usize| text.get(from..to)?.parse::<i32>().ok();
        (matches!(text.len(), 8 | 10 | 12) && text.bytes().all(|byte| byte.is_ascii_digit())).then_some(())?;
        let day = Day::Known { year: part(0, 4)?, month: part(4, 6)?, day: part(6, 8)? };
        let stamp =
            Self { seconds: part(8, 10).map(|hour| 3600 * hour + 60 * part(10, 12).unwrap_or(0)), ..Self::of(day) };
        stamp.civil(Order::Ymd, false).filter(|civil| (1800..2300).contains(&civil.year())).map(|_| stamp)
    }

    /// The last second of a day, week or month that has no time.
    pub fn civil_end(&self, order: Order, plain_weeks: bool) -> Option<DateTime> {
        let start = self.civil(order, plain_weeks)?;
        let days = match self.day {
            _ if self.seconds.is_some() => return Some(start),
            Day::Month { .. } => start.days_in_month().into(),
            Day::Week { .. } => 7,
            _ => 1,
        };
        start.checked_add(SignedDuration::from_secs(86_400 * days - 1)).ok()
    }

    /// The only order in which it can be a date.
    pub fn shows(&self) -> Option<Order> {
        match self.day {
            Day::Open([13..=99, ..=12, _], false) => Some(Order::Dmy),
            Day::Open([..=12, 13..=99, _], false) => Some(Order::Mdy),
            _ => None,
        }
    }

    /// The same, with the order of a date between points left open.
    pub fn opened(self) -> Self {
        match self.day {
            Day::Known { year, month, day } if self.has_points => Self {
                day: Day::Open([day, month, if self.has_short_year { year % 100 } else { year }], false),
                ..self
            },
            _ => self,
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self.day, Day::Open([a, b, _], may_lead) if a != b || may_lead)
    }

    /// With `plain_weeks`, week 1 begins on 1 January; otherwise weeks are those of ISO 8601.
    pub fn civil(&self, order: Order, plain_weeks: bool) -> Option<DateTime> {
        let date = |year: i32, month: i32, day: i32| {
            Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
        };
        let date = match (self.day, order) {
            (Day::Known { year, month, day }, _) => date(year, month, day)?,
            (Day::Month { year, month }, _) => date(year, month, 1)?,
            (Day::Open([day, month, year], _), Order::Dmy)
            | (Day::Open([month, day, year], _), Order::Mdy)
            | (Day::Open([year, month, day], _), Order::Ymd) => date(full_year(year), month, day)?,
            (Day::Week { year, week: week @ 1..=52 }, _) if plain_weeks => {
                date(year, 1, 1)?.checked_add(SignedDuration::from_hours(168 * i64::from(week - 1))).ok()?
            }
            (Day::Week { .. }, _) if plain_weeks => return None,
            (Day::Week { year, week }, _) => {
                ISOWeekDate::new(year.try_into().ok()?, week.try_into().ok()?, Weekday::Monday).ok()?.date()
            }
        };
        let seconds =
            Some(self.seconds.unwrap_or(0)).filter(|seconds| *seconds >= 0 && (1..=9000).contains(&date.year()))?;
        DateTime::from(date).checked_add(SignedDuration::from_secs(seconds.into())).ok()
    }
}

/// The seconds of hhmm or hhmmss.
pub(crate) fn clock_digits(text: &str) -> Option<i32> {
    (matches!(text.len(), 4 | 6) && text.bytes().all(|byte| byte.is_ascii_digit())).then_some(())?;
    let pair =
        |at: usize| text.get(at..at + 2).map_or(Some(0), |pair| pair.parse::<i32>().ok().filter(|pair| *pair < 60));
    Some(3600 * pair(0)? + 60 * pair(2)? + pair(4)?)
}

fn is_dotted(date: &str) -> bool {
    let short_parts = date.trim().split('.').take(2).filter(|part| matches!(part.trim().len(), 1 | 2));
    short_parts.filter(|part| part.trim().bytes().all(|byte| byte.is_ascii_digit())).count() == 2
}

fn full_year(year: i32) -> i32 {
    match year {
        0..50 => 2000 + year,
        50..100 => 1900 + year,
        _ => year,
    }
}

/// The date, and whether its year has two digits.
fn day(text: &str) -> Option<(Day, bool)> {
    let (mut numbers, mut named, mut is_week) = (Vec::new(), None, false);
    let separators = ['-', '/', '.', ',', ' ', '\u{a0}', '年', '月', '日', '년', '월', '일'];
    for word in text.split(separators).filter(|word| !word.is_empty()).take(6) {
        let digits = word.strip_prefix('W').inspect(|_| is_week = word.len() <= 3 && word != "Wed").unwrap_or(word);
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|ending| digits.strip_suffix(ending)).unwrap_or(digits);
        if matches!(digits.len(), 1 | 2 | 4) && digits.bytes().all(|byte| byte.is_ascii_digit()) {
            numbers.push((digits.parse::<i32>().ok()?, digits.len() == 4));
        } else if let Some(month) = month(word).filter(|_| named.is_none()) {
            named = Some(month);
        } else if !(word.len() >= 2 && WEEKDAYS.split(' ').any(|name| name.starts_with(&word.to_lowercase()))) {
            return None;
        }
    }
    let known = |year, month, day| Day::Known { year: full_year(year), month, day };
    let has_points = text.contains('.');
    Some(match (named, &numbers[..]) {
        (None, &[(year, true), (week, false)]) if is_week => (Day::Week { year, week }, false),
        _ if is_week => return None,
        (None, &[(year, true), (month, false), (day, false)]) => (known(year, month, day), false),
        (None, &[(day, false), (month, false), (year, long)]) if has_points => (known(year, month, day), !long),
        (None, &[(a, false), (b, false), (year, long)]) => {
            (Day::Open([a, b, year], !long && text.contains('-')), !long)
        }
        (None, &[(year, true), (month, false)] | &[(month, false), (year, true)])
            if text.contains(['-', '/', '月', '월']) && !text.starts_with('-') =>
        {
            (Day::Month { year: full_year(year), month }, false)
        }
        (Some(month), &[(year, true), (day, false)]) => (known(year, month, day), false),
        (Some(month), &[(day, false), (year, long)]) => (known(year, month, day), !long),
        (Some(month), &[(year, long)]) if long || text.contains('-') => {
            (Day::Month { year: full_year(year), month }, !long)
        }
        _ => return None,
    })
}

/// The seconds since midnight, and what follows them. A workbook's times may run on past 24:00.
pub(crate) fn time_of_day(text: &str) -> Option<(i32, &str)> {
    let (clock, rest) =
        text.split_at(text.find(|c: char| !(c.is_ascii_digit() || matches!(c, ':' | '.'))).unwrap_or(text.len()));
    // An hour as `00 - 01`.
    let end = rest
        .trim_start()
        .strip_prefix(['-', '–'])
        .map(str::trim_start)
        .filter(|end| clock.len() == 2 && end.len() == 2);
    if let Some((hour @ 0..24, end)) = clock.parse::<i32>().ok().zip(end.and_then(|end| end.parse::<i32>().ok())) {
        return (end % 24 == (hour + 1) % 24).then_some((3600 * hour, ""));
    }
    let parts: Vec<i32> = clock.split('.').next()?.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let (hour, seconds) = match parts[..] {
        [hour @ 0..=MAX_HOURS, minute @ 0..60] => (hour, 60 * minute),
        [hour @ 0..=MAX_HOURS, minute @ 0..60, second @ 0..60] => (hour, 60 * minute + second),
        _ => return None,
    };
    let rest = rest.trim_start();
    let half = ["am", "a.m.", "pm", "p.m."]
        .iter()
        .find(|mark| rest.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark)));
    match half {
        Some(half) => (hour <= 12).then(|| {
            (3600 * (hour % 12 + if half.starts_with('p') { 12 } else { 0 }) + seconds, rest[half.len()..].trim_start())
        }),
        None => Some((3600 * hour + seconds, rest)),
    }
}

/// `Some(None)` if the text gives no offset from UTC, and `None` if it is no zone at all.
pub(crate) fn offset(text: &str) -> Option<Option<Offset>> {
    let text = text.trim_matches(['(', ')', ' ']);
    let signed = text.trim_start_matches("UTC").trim_start_matches("GMT");
    let minutes = match (text, signed.split_at_checked(1)) {
        ("Z" | "UTC" | "GMT", _) => 0,
        (_, Some((sign @ ("+" | "-"), digits))) => {
            let number: i32 = digits.replace(':', "").parse().ok().filter(|number| (0..2400).contains(number))?;
            (if digits.len() <= 2 { 60 * number } else { 60 * (number / 100) + number % 100 })
                * if sign == "-" { -1 } else { 1 }
        }
        _ => match ABBREVIATIONS.iter().find(|known| known.0.split(' ').any(|name| name == text)) {
            Some(known) => known.1,
            None => return text.chars().all(|c| c.is_alphabetic() || c == '/').then_some(None),
        },
    };
    Offset::from_seconds(60 * minutes).ok().map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Option<String> {
        let stamp = Stamp::parse(text)?;
        Some(stamp.civil(stamp.shows().unwrap_or(Order::Dmy), false)?.to_string())
    }

    #[test]
    fn the_usual_spellings_are_one_moment() {
        for text in [
            "2024-03-27T14:00",
            "2024/3/27 14:00:00.000",
            "27.03.2024 14:00 - 27.03.2024 15:00",
            "27.3.24 14:00-15:00",
            "3/27/2024 2:00 PM",
            "27-03-2024 14:00 Uhr",
            "Wed, Mar 27, 2024 2:00:00 pm",
            "27-Mar-24 14:00",
            "27. März 2024 14:00",
            "March 27th, 2024 14:00",
        ] {
            assert_eq!(
                (read(text).as_deref(), Stamp::parse(text).unwrap().offset),
                (Some("2024-03-27T14:00:00"), None),
                "{text}"
            );
        }
        for text in ["2024-04", "04/2024", "Apr 2024", "Apr-24", "2024-W14", "31.03.2024 24:00"] {
            assert_eq!(read(text).as_deref(), Some("2024-04-01T00:00:00"), "{text}");
        }
        let hours = |text| Stamp::parse(text).unwrap().offset.unwrap().seconds() / 1800;
        assert_eq!(["2024-01-01T00:00Z", "2024-01-01 00:00:00+05:30", "2024-01-01T00:00-0300"].map(hours), [0, 11, -6]);
    }

    #[test]
    fn numbers_and_words_are_no_dates() {
        for text in [
            "12.5",
            "1.234.567",
            "2024",
            "10.2024",
            "1.459,75",
            "-1234.5",
            "-12.2024",
            "May",
            "12:00",
            "30.02.2024",
            "é:é",
            "",
        ] {
            assert_eq!(read(text), None, "{text}");
        }
        assert!(Stamp::parse("03/04/2024").unwrap().is_open() && Stamp::parse("24-03-27").unwrap().shows().is_none());
    }
}
