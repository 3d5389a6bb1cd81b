//! Time as a whole number, in the unit that suits a table, and spans of it.

use jiff::civil::{Date, DateTime, date};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Clock {
    /// Rows without dates.
    Rows,
    /// Real time, so a day of this zone may have 23 or 25 hours.
    Seconds(TimeZone),
    Days,
    /// Years of 52 numbered weeks.
    Weeks,
    Months,
}

/// The length of a period.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Span {
    Minutes(i64),
    Days(i64),
    Months(i64),
}

const EPOCH: Date = date(1970, 1, 1);

impl Span {
    /// Reads `15min`, `1h`, `day`, `2 weeks`, `1mo` or `1y`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
        let count =
            if digits.is_empty() { 1 } else { digits.parse().ok().filter(|count| (1..=10_000).contains(count))? };
        Some(match unit.trim().trim_end_matches('s') {
            "min" | "minute" => Self::Minutes(count),
            "h" | "hour" => Self::Minutes(60 * count),
            "d" | "day" => Self::Days(count),
            "w" | "week" => Self::Days(7 * count),
            "mo" | "month" => Self::Months(count),
            "y" | "year" => Self::Months(12 * count),
            _ => return None,
        })
    }
}

impl Clock {
    /// In a repeated hour it is the first pass; a week or a month is the one that holds the date.
    pub fn position(&self, civil: DateTime) -> Option<i64> {
        let year = i64::from(civil.year());
        match self {
            Self::Rows => None,
            Self::Seconds(zone) => zone.to_timestamp(civil).ok().map(Timestamp::as_second),
            Self::Days => Some(civil.date().duration_since(EPOCH).as_hours() / 24),
            Self::Weeks => Some(52 * year + i64::from((civil.day_of_year() - 1) / 7).min(51)),
            Self::Months => Some(12 * year + i64::from(civil.month() - 1)),
        }
    }

    pub fn civil(&self, position: i64) -> Option<DateTime> {
        let after = |start: Date, days: i64| {
            start.checked_add(SignedDuration::from_hours(days.checked_mul(24)?)).ok().map(DateTime::from)
        };
        let first = |year: i64, month: i64| Date::new(year.try_into().ok()?, month as i8, 1).ok();
        match self {
            Self::Rows => None,
            Self::Seconds(zone) => Some(zone.to_datetime(Timestamp::from_second(position).ok()?)),
            Self::Days => after(EPOCH, position),
            Self::Weeks => after(first(position / 52, 1)?, 7 * (position % 52)),
            Self::Months => after(first(position / 12, position % 12 + 1)?, 0),
        }
    }

    /// The same, but midnight for the first moment of a day whose midnight the clocks skip.
    fn by_the_day(&self, position: i64) -> Option<DateTime> {
        let civil = self.civil(position)?;
        Some(if self.position(civil.start_of_day()) == Some(position) { civil.start_of_day() } else { civil })
    }

    /// The position `times` spans later, or `None` if this clock cannot count in such spans.
    pub fn advance(&self, position: i64, span: Span, times: i64) -> Option<i64> {
        let by_calendar = |span: Result<jiff::Span, jiff::Error>| {
            // Beyond the calendar is beyond every table.
            Some(
                span.ok()
                    .and_then(|span| self.position(self.by_the_day(position)?.checked_add(span).ok()?))
                    .unwrap_or(i64::MAX / 4),
            )
        };
        let whole =
            |count: i64, unit: i64, worth: i64| (count % unit == 0).then_some(position + count / unit * worth * times);
        match (self, span) {
            (Self::Rows, _) | (Self::Weeks | Self::Months, Span::Minutes(_)) | (Self::Months, Span::Days(_)) => None,
            _ if times == 0 => Some(position),
            (Self::Seconds(_), Span::Minutes(count)) => whole(count, 1, 60),
            (Self::Days, Span::Minutes(count)) => whole(count, 1440, 1),
            (Self::Weeks, Span::Days(count)) => whole(count, 7, 1),
            (Self::Weeks, Span::Months(count)) => whole(count, 12, 52),
            (_, Span::Days(count)) => by_calendar(jiff::Span::new().try_days(count * times)),
            (_, Span::Months(count)) => by_calendar(jiff::Span::new().try_months(count * times)),
        }
    }

    /// Without the time, if that is midnight for all. Rows have none.
    pub fn labels(&self, positions: &[i64]) -> Vec<String> {
        let dated = positions.iter().filter(|_| *self != Self::Rows);
        let labels: Vec<String> = dated.map(|&position| self.label(position)).collect();
        let days: Option<Vec<String>> =
            labels.iter().map(|label| label.strip_suffix(" 00:00").map(String::from)).collect();
        days.unwrap_or(labels)
    }

    pub fn label(&self, position: i64) -> String {
        match (self, self.civil(position)) {
            (Self::Weeks, _) => format!("{}-W{:02}", position / 52, position % 52 + 1),
            (Self::Seconds(_), Some(civil)) => civil.strftime("%Y-%m-%d %H:%M").to_string(),
            (Self::Days, Some(civil)) => civil.date().to_string(),
            (Self::Months, Some(civil)) => civil.strftime("%Y-%m").to_string(),
            _ => format!("row {}", position + 1),
        }
    }
}
