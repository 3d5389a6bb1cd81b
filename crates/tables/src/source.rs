//! How a user points at a column of a file.

use crate::clock::{Clock, Span};
use crate::error::ParseError;
use crate::number::Decimal;
use crate::stamp::{Day, Order, Stamp};
use jiff::tz::TimeZone;
use std::path::PathBuf;
use std::str::FromStr;

/// A column of a file, and how to cut it into periods. What is `None` is told from the file.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Source {
    /// A text file, or an xlsx, xls or ods workbook.
    pub file: PathBuf,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The encoding of a text file.
    pub encoding: Option<Encoding>,
    /// The ASCII character between the cells of a text file. A space stands for any run of spaces.
    pub delimiter: Option<char>,
    /// The first line of the table, which is its header if it has one. Lines count from 1.
    pub first_line: Option<usize>,
    /// Its last line.
    pub last_line: Option<usize>,
    /// Only the rows that have each of these values in its column. A case calls this `where`.
    pub filters: Vec<(Column, String)>,
    /// The header of the column, or how it begins.
    pub column: Option<String>,
    /// The position of the column, from 1, in place of its header.
    pub position: Option<usize>,
    /// Further marks for no value, as text or numbers.
    pub missing: Vec<String>,
    /// The columns that say when a row is.
    pub time: Vec<(Part, Column)>,
    /// A strftime pattern for the dates.
    pub date_format: Option<String>,
    /// The length of a numbered trading period.
    pub interval_length: Option<Length>,
    /// What a time marks. With it, `start` and `end` are instants, and not the labels of rows.
    pub times: Option<Times>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// How the dates are read.
    pub dates: Dates,
    /// The zone of `start`, `end` and the periods. It is also that of the file's times, unless they have their own.
    pub timezone: Option<Zone>,
    /// The zone of those times in the file that have no offset.
    pub file_timezone: Option<Zone>,
    /// The first row to use.
    pub start: Option<Date>,
    /// The last row that may be used.
    pub end: Option<Date>,
    /// The length of a period; by default one row.
    pub period: Option<Length>,
    /// How the rows of a period become its value.
    pub aggregate: Option<Aggregate>,
    /// What stands in for a missing value. By default that is an error.
    pub fill: Option<Fill>,
    /// Every value is multiplied by this. Default 1.
    pub scale: f64,
}

impl Source {
    /// The only column of numbers in a file, one period to a row.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        Self {
            file: file.into(),
            sheet: None,
            delimiter: None,
            encoding: None,
            first_line: None,
            last_line: None,
            filters: Vec::new(),
            column: None,
            position: None,
            missing: Vec::new(),
            time: Vec::new(),
            date_format: None,
            interval_length: None,
            times: None,
            file_timezone: None,
            decimal: None,
            dates: Dates::Detect,
            timezone: None,
            start: None,
            end: None,
            period: None,
            aggregate: None,
            fill: None,
            scale: 1.0,
        }
    }
}

/// A column of a table.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    /// Its header, or how that begins. If no header fits, a whole number is taken as a position.
    Header(String),
    /// Its position, from 1.
    Position(usize),
}

/// What a column says of the time of a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// A date, with or without a time.
    Date,
    /// The year.
    Year,
    /// The month, by number or name.
    Month,
    /// The number of the week.
    Week,
    /// The day of the month, or of the year if there is no month.
    Day,
    /// The number of the hour, or a time of day.
    Hour,
    /// The minute.
    Minute,
    /// The number of a trading period within its day, or within its hour.
    Interval,
    /// The zone, as an offset or an abbreviation.
    Zone,
}

/// What the time of a row marks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Times {
    /// The start of its interval.
    Start,
    /// The end.
    End,
}

/// An encoding of text, parsed from a name such as `gbk`, `shift_jis`, `euc-kr` or `windows-1251`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = ParseError;

    fn from_str(name: &str) -> Result<Self, ParseError> {
        let name = name.to_lowercase();
        // The names of the Windows code pages that the web's list lacks.
        let aliases =
            [("cp932", "shift_jis"), ("cp936", "gbk"), ("cp949", "euc-kr"), ("cp950", "big5"), ("latin-1", "latin1")];
        let label = aliases.iter().find(|alias| alias.0 == name).map_or(name.as_str(), |alias| alias.1);
        let found = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        found
            .map(Self)
            .ok_or(ParseError(r#"an encoding such as "utf-8", "gbk", "shift_jis", "euc-kr" or "windows-1251""#))
    }
}

/// How the dates of a file are read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Dates {
    /// The order of day and month is told from the file.
    #[default]
    Detect,
    /// Dates of three numbers have this order.
    InOrder(Order),
    /// The rows are taken as they come.
    Ignore,
}

/// How the rows of a period become its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aggregate {
    /// For prices and flows.
    Mean,
    /// For energies and volumes.
    Sum,
}

/// What stands in for a missing value.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Fill {
    /// The straight line between its neighbours.
    Linear,
    /// The last value before it.
    Previous,
    /// This number.
    Constant(f64),
    /// Nothing: its record is left out. Only for a history.
    Skip,
}

/// A length of time, parsed from text such as `15min`, `1h`, `2 weeks`, `1mo` or `1y`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Length(pub(crate) Span);

impl Length {
    /// One year of the calendar.
    pub const YEAR: Self = Self(Span::Months(12));
}

impl FromStr for Length {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let expected = r#"a length of time such as "15min", "1h", "1d", "1w", "1mo" or "1y""#;
        Span::parse(text).map(Self).ok_or(ParseError(expected))
    }
}

/// A year, month, week, day or moment, parsed from text in any spelling that a table may have.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Date(Spelling);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Spelling {
    Year(i32),
    Stamp(Stamp),
}

impl Date {
    /// This date and those that follow it at this distance, so many in all, by a clock that is never changed.
    ///
    /// # Errors
    /// If day and month cannot be told apart, or the dates do not exist.
    pub fn and_every(self, period: Length, count: usize) -> Result<Vec<String>, ParseError> {
        let (stamp, clock) = (self.first(), Clock::Seconds(TimeZone::UTC));
        let order = stamp.shows().or((!stamp.is_open()).then_some(Order::Dmy));
        let start = order.and_then(|order| clock.position(stamp.civil(order, false)?));
        let position =
            |index: usize| clock.advance(start?, period.0, index as i64).filter(|&at| clock.civil(at).is_some());
        let positions: Option<Vec<i64>> = (0..count).map(position).collect();
        positions
            .map(|positions| clock.labels(&positions))
            .ok_or(ParseError("a date of the calendar, as year-month-day"))
    }

    /// What it stands for as a start.
    pub(crate) fn first(self) -> Stamp {
        self.in_year(1, 1)
    }

    /// What it stands for as an end.
    pub(crate) fn last(self) -> Stamp {
        self.in_year(12, 31)
    }

    fn in_year(self, month: i32, day: i32) -> Stamp {
        match self.0 {
            Spelling::Year(year) => Stamp::of(Day::Known { year, month, day }),
            Spelling::Stamp(stamp) => stamp,
        }
    }
}

impl FromStr for Date {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let year = text.trim().parse().ok().filter(|year| (1000..=9000).contains(year));
        let stamp = || Stamp::parse(text).or_else(|| Stamp::parse_compact(text)).map(Spelling::Stamp);
        let expected = r#"a date such as "2024-03-01", "2024-03-01 06:00" or "2024-W09""#;
        year.map(Spelling::Year).or_else(stamp).map(Self).ok_or(ParseError(expected))
    }
}

/// A time zone, parsed from its IANA name.
#[derive(Debug, Clone, PartialEq)]
pub struct Zone(pub(crate) TimeZone);

impl FromStr for Zone {
    type Err = ParseError;

    fn from_str(name: &str) -> Result<Self, ParseError> {
        TimeZone::get(name).map(Self).map_err(|_| ParseError(r#"a zone such as "UTC" or "Europe/Berlin""#))
    }
}
