//! The date of each row, from one column or several. What the key `time` leaves out is told from the table.

use crate::error::shown;
use crate::grid::Row;
use crate::number::is_number;
use crate::numbered::{Numbering, number_in, whole};
use crate::source::{Part, Source, Times};
use crate::stamp::{DAY, Day, SERIAL, Stamp, month, offset, time_of_day};
use crate::table::{Kind, Table, has_word, plain};
use crate::water_years::{self, year_in};

pub(crate) const DATE: [&str; 8] = ["date", "datum", "data", "fecha", "time", "timestamp", "datetime", "day"];
pub(crate) const END: [&str; 10] = ["end", "ending", "endtime", "enddate", "he", "to", "until", "bis", "ende", "fin"];
/// The usual headers of each part, without spaces.
const HEADERS: [(Part, &str); 8] = [
    (Part::Year, "year yr yyyy jahr ano año année anno jaar år vuosi rok 年 년"),
    (Part::Month, "month mnth monat mes mês mois mese maand måned månad kuukausi 月 월"),
    (Part::Week, "week woche kw semana semaine settimana uke vecka uge viikko"),
    (Part::Day, "day tag dia día jour giorno dag päivä 日 일"),
    (Part::Hour, "hour hourending hourbeginning deliveryhour he hr stunde hora heure ora uur timme tunti 時 时"),
    (Part::Minute, "minute minuto"),
    (Part::Interval, "tradingperiod settlementperiod deliveryinterval tradinginterval period periodo período interval"),
    (Part::Zone, "tzcd tz timezone zeitzone utcoffset"),
];
const SAY_HOW: &str = "`time` says where the dates are, and `date_format` how they are written";

#[derive(Clone, Copy)]
enum Dates {
    Whole(usize),
    Parts { year: usize, month: Option<usize>, week: Option<usize>, day: Option<usize> },
}

/// The columns that say when a row is.
#[derive(Clone, Copy)]
pub(crate) struct When<'a> {
    dates: Dates,
    /// A time of day.
    clock: Option<usize>,
    numbering: Numbering,
    zone: Option<usize>,
    pattern: Option<&'a str>,
    /// The headers of the date and of the time, which may name a zone.
    pub titles: [&'a str; 2],
    /// Whether the header says that the times end their intervals.
    pub marks_ends: bool,
}

/// A table with its titles, in which columns are looked for.
struct Search<'t, 'a> {
    table: &'t Table<'a>,
    /// The rows above the data, the header first.
    titles: &'t [&'a Row],
    /// The column of the values, if it is known.
    wanted: Option<usize>,
    given: Vec<(Part, usize)>,
}

impl<'a> Search<'_, 'a> {
    fn title(&self, column: usize) -> &'a str {
        self.titles.first().map_or("", |row| row.cell(column))
    }

    fn given(&self, part: Part) -> Option<usize> {
        self.given.iter().find(|given| given.0 == part).map(|given| given.1)
    }

    /// The column that is given for a part, or else one with its usual header that `fits`.
    fn column(&self, part: Part, fits: impl Fn(usize) -> bool) -> Option<usize> {
        let is_free = |column| Some(column) != self.wanted && self.given.iter().all(|given| given.1 != column);
        let mut cells = self.titles.iter().filter(|row| row.filled().count() > 1).flat_map(|row| row.filled());
        self.given(part).or_else(|| {
            cells.find(|cell| is_free(cell.0) && names_part(cell.1, part) && fits(cell.0)).map(|cell| cell.0)
        })
    }

    fn is_constant(&self, column: usize) -> bool {
        self.table.sample.iter().all(|row| row.cell(column) == self.table.sample[0].cell(column))
    }

    /// The first column that fits, from `from` on. A row may also have the end of its interval, and a date of issue
    /// that all rows share.
    fn best(&self, from: usize, fits: impl Fn(usize) -> bool) -> Option<usize> {
        let columns = (from..self.table.kinds.len()).filter(|&column| fits(column));
        columns.min_by_key(|&column| (self.is_constant(column), has_word(self.title(column), &END)))
    }

    /// Tables may stand side by side, each with its own dates. This is where that of the values begins.
    fn block(&self) -> usize {
        let table = self.table;
        let opens_block = |&column: &usize| {
            table.kind(column) == Kind::Date
                && table.kind(column - 1) != Kind::Date
                && self.title(column) == self.title(table.lead().unwrap_or(0))
        };
        (1..self.wanted.unwrap_or(0)).rev().find(opens_block).unwrap_or(0)
    }

    fn dates(&self, is_wide: bool) -> Option<Dates> {
        let table = self.table;
        let mostly = |column: usize, is_date: &dyn Fn(&str) -> bool| {
            Some(column) != self.wanted
                && 2 * table.sample.iter().filter(|row| is_date(row.cell(column))).count() >= table.sample.len()
        };
        let by_pattern =
            |pattern| self.best(0, |column| mostly(column, &|text| Stamp::parse_as(pattern, text).is_some()));
        let is_compact = |column| {
            has_word(self.title(column), &DATE) && mostly(column, &|text| Stamp::parse_compact(text).is_some())
        };
        let detected = || {
            let usual = || self.best(self.block(), |column| table.kind(column) == Kind::Date);
            table.pattern.and_then(by_pattern).or_else(usual).or_else(|| self.best(self.block(), is_compact))
        };
        let has_parts = [Part::Year, Part::Month, Part::Week, Part::Day].iter().any(|&part| self.given(part).is_some());
        if let Some(date) = self.given(Part::Date).or_else(|| detected().filter(|_| !is_wide && !has_parts)) {
            return Some(Dates::Whole(date));
        }
        let [year, month, week, day] =
            [Part::Year, Part::Month, Part::Week, Part::Day].map(|part| self.column(part, |_| true));
        let is_years = |&column: &usize| Some(column) != day && mostly(column, &|text| year_in(text).is_some());
        let year = year.or((0..table.kinds.len()).find(is_years).filter(|_| is_wide))?;
        Some(Dates::Parts { year, month, week, day })
    }
}

impl<'a> When<'a> {
    /// `titles` are the rows above the data, the header first. `None` if the rows have no dates.
    pub fn find(
        table: &Table<'a>,
        titles: &[&'a Row],
        source: &Source,
        wanted: Option<usize>,
        is_wide: bool,
    ) -> Result<Option<Self>, String> {
        let given = source.time.iter().map(|(part, column)| Ok((*part, table.find(titles, column, "time")?)));
        let search = Search { table, titles, wanted, given: given.collect::<Result<_, String>>()? };
        if is_wide && search.column(Part::Day, |_| true).is_some() && search.column(Part::Year, |_| true).is_none() {
            return Err("has days under months, but no column of years; add one, or name it in `time`".into());
        }
        let Some(dates) = search.dates(is_wide) else {
            return match table.pattern {
                Some(pattern) => Err(format!("has no column of dates that fit the `date_format` {}", shown(pattern))),
                None if !source.time.is_empty() => Err("needs a `date` or a `year` in `time`".into()),
                None => Ok(None),
            };
        };
        let (Dates::Whole(first) | Dates::Parts { year: first, .. }) = dates;

        let is = |kind| move |column| table.kind(column) == kind;
        let is_numbered = [Part::Hour, Part::Interval].iter().any(|&part| search.given(part).is_some());
        let after_date = if search.given(Part::Date).is_some() { search.best(first, is(Kind::Time)) } else { None };
        let usual_clock = after_date.or_else(|| search.best(search.block(), is(Kind::Time)));
        let has_days = matches!(dates, Dates::Whole(_) | Dates::Parts { day: Some(_), .. });
        let clock = search
            .given(Part::Hour)
            .filter(|&hour| is(Kind::Time)(hour))
            .or(usual_clock.filter(|_| has_days && !is_numbered));
        let interval =
            search.column(Part::Interval, |column| has_days && is(Kind::Number)(column) && !search.is_constant(column));
        let interval_title = interval.map_or(String::new(), |column| plain(search.title(column)));
        let numbering = Numbering {
            hour: search.column(Part::Hour, is(Kind::Number)).filter(|&hour| Some(hour) != clock),
            minute: search.column(Part::Minute, is(Kind::Number)),
            interval,
            length: source.interval_length.map(|length| length.0),
            is_half_hours: ["settlement", "trading"].iter().any(|word| interval_title.starts_with(word)),
        };
        let zone = search.column(Part::Zone, |column| offset(table.sample[0].cell(column)).flatten().is_some());
        let titles = [first, clock.or(numbering.hour).unwrap_or(first)].map(|column| search.title(column));
        let marks_ends = numbering.hour.is_none() && matches!(dates, Dates::Whole(_)) && has_word(titles[1], &END);
        Ok(Some(Self { dates, clock, numbering, zone, pattern: table.pattern, titles, marks_ends }))
    }

    /// The column of the date or the year.
    pub fn first(self) -> usize {
        let (Dates::Whole(first) | Dates::Parts { year: first, .. }) = self.dates;
        first
    }

    pub fn uses(self, column: usize) -> bool {
        let Numbering { hour, minute, interval, .. } = self.numbering;
        [Some(self.first()), self.clock, hour, minute, interval, self.zone].contains(&Some(column))
            || matches!(self.dates, Dates::Parts { month, week, day, .. } if [month, week, day].contains(&Some(column)))
    }

    /// Whether hours or periods are numbered.
    pub fn is_numbered(self) -> bool {
        self.clock.is_none() && (self.numbering.hour.is_some() || self.numbering.interval.is_some())
    }

    pub fn has_week_numbers(self) -> bool {
        matches!(self.dates, Dates::Parts { week: Some(_), day: None, .. })
    }

    /// Whether a column has the day, but none its month.
    pub fn has_days_alone(self) -> bool {
        matches!(self.dates, Dates::Parts { day: Some(_), month: None, week: None, .. })
    }

    /// Whether a row says where it lies within its date or its year, which may then be left blank.
    fn continues(self, row: &Row) -> bool {
        let month = if let Dates::Parts { month, .. } = self.dates { month } else { None };
        let parts = [self.clock, self.numbering.hour, self.numbering.interval, month];
        row.cell(self.first()).is_empty()
            && parts
                .into_iter()
                .flatten()
                .any(|column| number_in(row.cell(column)).is_some() || time_of_day(row.cell(column)).is_some())
    }

    /// `date` is the text of the row's date or year.
    fn stamp(self, row: &Row, date: &str) -> Option<Stamp> {
        let mut stamp = match (self.dates, self.pattern) {
            (Dates::Whole(_), Some(pattern)) => {
                let with_clock = || Stamp::parse_as(pattern, &format!("{date} {}", row.cell(self.clock?)));
                // A workbook's own dates need no pattern.
                let stored = || Stamp::parse(date).filter(|_| !row.is_typed.is_empty() && date.contains('T'));
                Stamp::parse_as(pattern, date).or_else(with_clock).or_else(stored)?
            }
            (Dates::Whole(_), None) => Stamp::parse(date).or_else(|| Stamp::parse_compact(date))?,
            (Dates::Parts { month, week, day, .. }, _) => Stamp::of(day_of(row, year_in(date)?, month, week, day)?),
        };
        if let Some(clock) = self.clock.filter(|_| stamp.seconds.unwrap_or(0) == 0) {
            let (seconds, rest) = time_of_day(row.cell(clock))?;
            // A dash leads to the end of an interval.
            let own_offset = offset(rest).flatten().filter(|_| !rest.starts_with('-') && !rest.contains("CST"));
            (stamp.seconds, stamp.offset) = (Some(seconds), stamp.offset.or(own_offset));
        }
        Some(stamp)
    }

    /// Rows without a date are dropped if they have no value, or a label outside the dated rows.
    pub fn dated_rows(
        self,
        body: &[&'a Row],
        column: usize,
        times: Option<Times>,
    ) -> Result<Vec<(&'a Row, Stamp)>, String> {
        let mut date = "";
        let with_stamp = |&row: &&'a Row| {
            date = if self.continues(row) { date } else { row.cell(self.first()) };
            (row, self.stamp(row, date))
        };
        let rows: Vec<(&Row, Option<Stamp>)> = body.iter().map(with_stamp).collect();
        let is_dated = |dated: &(&Row, Option<Stamp>)| dated.1.is_some();
        let dated = rows.iter().position(is_dated).unwrap_or(0)..=rows.iter().rposition(is_dated).unwrap_or(rows.len());
        for (at, (row, _)) in
            rows.iter().enumerate().filter(|(_, dated)| dated.1.is_none() && is_number(dated.0.cell(column)))
        {
            let text = row.cell(self.first());
            if dated.contains(&at) || text.starts_with(|c: char| c.is_ascii_digit()) {
                let serial = Stamp::parse_as(SERIAL, text).map_or("", |_| ", as in `date_format = \"excel\"`");
                return Err(format!("line {}: the date {} cannot be read; {SAY_HOW}{serial}", row.line, shown(text)));
            }
        }
        let mut rows: Vec<(&Row, Stamp)> = rows.into_iter().filter_map(|(row, stamp)| Some((row, stamp?))).collect();
        if let (Dates::Parts { year, month: Some(_), .. }, Some(&(first, _))) = (self.dates, rows.first()) {
            let first_month = water_years::first_month(&rows);
            water_years::to_calendar(rows.iter_mut().map(|dated| &mut dated.1), first_month, first.cell(year), times)?;
        }
        if rows.iter().all(|dated| dated.1.seconds.unwrap_or(0) == 0) {
            self.numbering.add_times(&mut rows)?;
        } else if rows.iter().any(|dated| dated.1.seconds > Some(DAY)) {
            count_days_once(&mut rows);
        } else {
            rows.chunk_by_mut(|a, b| a.1.day == b.1.day).for_each(run_past_midnight);
        }
        if let Some(column) = self.zone {
            for (row, stamp) in &mut rows {
                let unknown = || format!("line {}: the zone {} is not known", row.line, shown(row.cell(column)));
                stamp.offset = Some(stamp.offset.or(offset(row.cell(column)).flatten()).ok_or_else(unknown)?);
                stamp.says_cst |= row.cell(column) == "CST";
            }
        }
        Ok(rows)
    }
}

/// Whether a header is a usual one of a part.
pub(crate) fn names_part(header: &str, part: Part) -> bool {
    let header = plain(header).replace(' ', "");
    HEADERS.iter().any(|names| names.0 == part && names.1.split(' ').any(|name| name == header))
}

/// The day from the columns of its parts. Without a month or a week, days count through the year.
fn day_of(row: &Row, year: i32, month_column: Option<usize>, week: Option<usize>, day: Option<usize>) -> Option<Day> {
    match (month_column, week, day) {
        (_, Some(week), None) => Some(Day::Week { year, week: whole(row, week)? }),
        (None, None, Some(day)) => {
            let new_year = jiff::civil::Date::new(year.try_into().ok()?, 1, 1).ok()?;
            let date = new_year.with().day_of_year(whole(row, day)?.try_into().ok()?).build().ok()?;
            Some(Day::Known { year, month: date.month().into(), day: date.day().into() })
        }
        _ => {
            let month =
                month_column.map_or(Some(1), |column| whole(row, column).or_else(|| month(row.cell(column))))?;
            Some(Day::Known { year, month, day: day.map_or(Some(1), |day| whole(row, day))? })
        }
    }
}

/// Times that are filled down a sheet run on past 24:00. A day that the date has counted already is taken off them.
fn count_days_once(rows: &mut [(&Row, Stamp)]) {
    let mut days = 0;
    for day in rows.chunk_by_mut(|a, b| a.1.day == b.1.day) {
        days = if day[0].1.seconds < Some(DAY) {
            0
        } else {
            day[0].1.seconds.map_or(0, |seconds| seconds / DAY).min(days + 1)
        };
        for (_, stamp) in day {
            stamp.seconds = stamp.seconds.map(|seconds| seconds - days * DAY);
        }
    }
}

/// A day may close with 00:00, or run from 06:00 to 05:00, under one date. Its last times are then on the next day.
fn run_past_midnight(day: &mut [(&Row, Stamp)]) {
    let times: Vec<i32> = day.iter().filter_map(|dated| dated.1.seconds).collect();
    let mut falls = (1..times.len()).filter(|&at| times[at - 1] - times[at] >= DAY / 2);
    let (Some(fall), None) = (falls.next(), falls.next()) else { return };
    let rises = times.windows(2).filter(|pair| pair[0] < pair[1]).count();
    if times.len() == day.len() && 2 * rises > times.len() - 1 && times[fall..].iter().all(|&time| time < times[0]) {
        day[fall..].iter_mut().for_each(|dated| dated.1.seconds = dated.1.seconds.map(|seconds| seconds + DAY));
    }
}
