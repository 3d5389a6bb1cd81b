//! What a user may have meant otherwise. Each doubt names the key that settles it, and is not raised once that is given.

use crate::clock::Clock;
use crate::error::shown;
use crate::grid::Row;
use crate::layout::{Layout, TOTAL, listed};
use crate::number::is_number;
use crate::numbered::{usual_day, whole};
use crate::source::{Dates, Source};
use crate::stamp::{DAY, Order, Stamp};
use crate::table::{Kind, has_word, key_for};
use crate::timeline::{Reading, Timeline};
use crate::values::Value;
use crate::when::{DATE, END};
use std::collections::HashSet;

/// Words in the header of a column that says what a row is of.
const SUBJECT: [&str; 18] = [
    "param",
    "parameter",
    "variable",
    "quantity",
    "element",
    "unit",
    "units",
    "einheit",
    "sensor",
    "series",
    "station",
    "site",
    "id",
    "zone",
    "region",
    "area",
    "node",
    "hub",
];
/// Words in the header of a column that only qualifies its values.
const FLAG: [&str; 9] = ["cd", "flag", "qual", "quality", "qualifier", "status", "sym", "symbol", "approval"];
/// A column that switches more often than this describes single rows.
const MAX_SWITCHES: usize = 10;
/// Without a telling header, the values must differ by this factor across the switch.
const OTHER_QUANTITY: f64 = 3.0;
/// Numbers that some records use for no value, but that could be values too.
const POSSIBLE_MARKS: [f64; 8] = [-99.0, -99.9, -32768.0, 999.9, 9999.0, 99999.0, 999999.0, 1e20];
/// Whole numbers in this range look like years.
const YEARS: std::ops::RangeInclusive<i32> = 1850..=2150;

pub(crate) fn find(layout: &Layout<'_>, timeline: &Timeline, source: &Source) -> Vec<String> {
    let rows: Vec<&Row> = layout.cells.iter().map(|cell| cell.row).collect();
    let lacks_dates = layout.when.is_none() && source.dates != Dates::Ignore;
    let blank_line = || skipped_line(layout, &rows).filter(|_| source.filters.is_empty());
    let undated = || unread_dates(layout).or_else(|| unused_years(layout, &rows)).or_else(blank_line);
    let doubts = [
        skipped_value(layout, &rows),
        lacks_dates.then(undated).flatten(),
        source.time.is_empty().then(|| second_clock(layout, timeline, source)).flatten(),
        switching_column(layout, &rows),
        source.times.is_none().then(|| look_like_ends(timeline)).flatten(),
        source
            .missing
            .is_empty()
            .then(|| lone_negative(&timeline.readings).or_else(|| lone_outlier(&timeline.readings)))
            .flatten(),
    ];
    doubts.into_iter().flatten().chain(timeline.doubts.clone()).collect()
}

/// The columns that are neither the values nor the times.
fn other_columns<'l>(layout: &'l Layout<'_>) -> impl Iterator<Item = usize> + 'l {
    let is_other = |&column: &usize| column != layout.column && !layout.when.is_some_and(|when| when.uses(column));
    (0..layout.table.kinds.len()).filter(is_other).filter(|_| !layout.is_wide)
}

/// What to do about rows that have the same time, if there are any.
pub(crate) fn about_repeats(layout: &Layout<'_>, readings: &[Reading]) -> String {
    let repeats = || readings.windows(2).filter(|pair| pair[0].position == pair[1].position);
    let Some(pair) = repeats().next() else { return String::new() };
    let rows: Vec<&Row> = layout.cells.iter().map(|cell| cell.row).collect();
    let row_of = |reading: &Reading| rows[rows.partition_point(|row| row.line < reading.line)];
    let is_the_rule = 4 * repeats().count() >= readings.len();

    // A column of names has few values. A flag for the repeated hour has one of its values hardly ever.
    let distinct = |column| rows.iter().map(|row| row.cell(column)).collect::<HashSet<_>>().len();
    let differing =
        other_columns(layout).filter(|&column| row_of(&pair[0]).cell(column) != row_of(&pair[1]).cell(column));
    let names = differing.map(|column| (distinct(column), column)).filter(|&(count, _)| 2 * count <= rows.len().max(4));
    let telling = names.min_by_key(|&(count, column)| (layout.table.kind(column) != Kind::Other, count));
    let counts_periods = |column: usize| {
        let highest = rows.iter().try_fold(0, |highest: i32, row| Some(highest.max(whole(row, column)?)));
        highest.and_then(usual_day).is_some()
    };
    match telling {
        Some((_, column)) if is_the_rule && counts_periods(column) => {
            let [name, date] =
                [column, layout.when.map_or(0, |when| when.first())].map(|column| key_for(layout.header, column));
            format!(
                "the column {name} tells them apart; if it numbers the periods of a day, `time = {{ date = {date}, interval = {name} }}` says so, and otherwise `where` chooses"
            )
        }
        Some((_, column)) => {
            let (name, example) = (key_for(layout.header, column), shown(row_of(&pair[0]).cell(column)));
            let values = listed(&rows, column);
            let otherwise =
                if is_the_rule { "" } else { "; a change of the clocks needs `timezone`, and `time` can name hours" };
            format!(
                "the column {name} tells them apart, with {values}; `where` chooses, as in `where = {{ {name} = {example} }}`{otherwise}"
            )
        }
        None if is_the_rule => "`time` can name a column of hours or periods, and `where` chooses among rows".into(),
        None => {
            "a change of the clocks needs `timezone`; `where` chooses among rows, and `last_line` ends a table".into()
        }
    }
}

/// The first row that has a number in the column and is neither used nor a total.
fn skipped_value(layout: &Layout<'_>, used: &[&Row]) -> Option<String> {
    let is_used = |row: &Row| used.binary_search_by_key(&row.line, |used| used.line).is_ok();
    let is_skipped =
        |row: &&&Row| !is_used(row) && is_number(row.cell(layout.column)) && !has_word(row.cell(0), &TOTAL);
    let skipped = layout.below.iter().find(is_skipped)?;
    Some(format!("line {} has a number but is skipped, as a title, a comment or a total", skipped.line))
}

/// A column that may well hold dates, in a table in which none were found.
fn unread_dates(layout: &Layout<'_>) -> Option<String> {
    let table = &layout.table;
    let looks_dated = |&other: &usize| {
        let has_digits = table.sample.iter().all(|row| row.cell(other).bytes().filter(u8::is_ascii_digit).count() >= 4);
        let is_named = layout.header.is_some_and(|row| has_word(row.cell(other), &DATE));
        let is_compact = table.sample.iter().all(|row| Stamp::parse_compact(row.cell(other)).is_some());
        has_digits && (is_named || is_compact || table.kind(other) != Kind::Number)
    };
    let is_titled = |column: usize| layout.header.is_some_and(|row| has_word(row.cell(column), &DATE));
    let likeliest = other_columns(layout).filter(looks_dated).min_by_key(|&column| !is_titled(column))?;
    let example = shown(table.sample[0].cell(likeliest));
    Some(format!(
        "{example} is not read as a date, so the rows are taken as they come; `time` and `date_format` say how to read it, \
         and `dates = \"none\"` that this is meant"
    ))
}

fn unused_years(layout: &Layout<'_>, rows: &[&Row]) -> Option<String> {
    let is_years = |&column: &usize| {
        let years: Option<Vec<i32>> =
            rows.iter().map(|row| whole(row, column).filter(|year| YEARS.contains(year))).collect();
        years.is_some_and(|years| years.windows(2).all(|pair| (pair[1] - pair[0]).abs() <= 1))
    };
    let name = key_for(layout.header, other_columns(layout).find(is_years)?);
    Some(format!(
        "the column {name} looks like years, but the rows are taken as they come; `time` puts them in order, as in \
         `time = {{ year = {name}, … }}`"
    ))
}

/// Without dates, a blank line may be a missing value. An index that counts on shows that it is not.
fn skipped_line(layout: &Layout<'_>, rows: &[&Row]) -> Option<String> {
    let index = |row: &Row| row.cell(0).parse::<f64>().ok().filter(|_| layout.column > 0);
    let counts_on = |before: &Row, after: &Row| {
        index(before).zip(index(after)).is_some_and(|(before, after)| after == before + 1.0)
    };
    let is_labelled = layout.table.kinds.len() > 1 && layout.table.kind(0) == Kind::Other;
    let is_skip = |pair: &&[&Row]| pair[1].line > pair[0].line + 1 && !counts_on(pair[0], pair[1]);
    let pair = rows.windows(2).find(is_skip).filter(|_| !is_labelled)?;
    Some(format!("line {} is skipped; if a value is missing there, write NA", pair[0].line + 1))
}

/// Another column of times that is some hours from the one that is read, and is not the end of its interval.
fn second_clock(layout: &Layout<'_>, timeline: &Timeline, source: &Source) -> Option<String> {
    // With both zones known, either clock gives the same.
    let when = layout.when.filter(|_| !(timeline.has_own_zone && source.timezone.is_some()))?;
    let row = layout.cells.get(layout.cells.len() / 2)?.row;
    let civil = |column: usize| {
        let stamp = Stamp::parse(row.cell(column)).filter(|stamp| stamp.seconds.is_some())?;
        stamp.civil(timeline.order.unwrap_or(Order::Dmy), false)
    };
    let title = |column: usize| layout.header.map_or("", |header| header.cell(column));
    let is_another = |&other: &usize| {
        let apart = civil(when.first()).zip(civil(other)).map(|(own, other)| other.duration_since(own).as_secs());
        let varies = layout.cells[0].row.cell(other) != row.cell(other);
        let is_zone_apart =
            apart.is_some_and(|seconds| seconds != 0 && seconds % 1800 == 0 && seconds.abs() < DAY.into());
        is_zone_apart && varies && has_word(title(other), &END) == has_word(title(when.first()), &END)
    };
    let other = key_for(layout.header, other_columns(layout).find(is_another)?);
    let own = key_for(layout.header, when.first());
    Some(format!("the times are read from the column {own}, but {other} has another clock; `time` says which is meant"))
}

/// A column that keeps one value for many rows and then another, as where levels follow flows.
fn switching_column(layout: &Layout<'_>, rows: &[&Row]) -> Option<String> {
    let size = |rows: &[&Row]| {
        let numbers = rows.iter().filter_map(|row| row.cell(layout.column).replace(',', ".").parse::<f64>().ok());
        let mut sizes: Vec<f64> = numbers.map(f64::abs).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len() / 2).copied()
    };
    other_columns(layout).find_map(|column| {
        let title = layout.header.map_or("", |header| header.cell(column));
        let blocks: Vec<&[&Row]> = rows.chunk_by(|a, b| a.cell(column) == b.cell(column)).take(MAX_SWITCHES + 2).collect();
        let values: HashSet<&str> = blocks.iter().map(|block| block[0].cell(column)).collect();
        let is_stacked = (2..=MAX_SWITCHES + 1).contains(&blocks.len())
            && values.len() == blocks.len()
            && !values.contains("")
            && blocks.iter().all(|block| block.len() > 1);
        let is_other_size = || size(blocks[0]).zip(size(blocks[1])).is_some_and(|(a, b)| a.max(b) > OTHER_QUANTITY * a.min(b));
        let may_be_code = layout.table.kind(column) != Kind::Date && values.iter().all(|value| !value.contains(['.', ',']));
        let is_telling = || has_word(title, &SUBJECT) || (layout.when.is_some() && may_be_code && is_other_size());
        (is_stacked && !has_word(title, &FLAG) && is_telling()).then(|| {
            let (name, [from, to]) = (key_for(layout.header, column), [0, 1].map(|block| shown(blocks[block][0].cell(column))));
            let line = blocks[1][0].line;
            format!("the column {name} switches from {from} to {to} in line {line}; `where` keeps to one, as in `where = {{ {name} = {from} }}`")
        })
    })
}

/// Rows that begin one step after midnight and end on it, or likewise for a full hour, are labelled by their ends in many markets.
fn look_like_ends(timeline: &Timeline) -> Option<String> {
    let [first, second, .., last] = &timeline.readings[..] else { return None };
    let (step, file_clock) = (second.position - first.position, &timeline.file_clock);
    let is_round = |position| {
        file_clock.civil(position).is_some_and(|civil| civil.minute() == 0 && (step < 3600 || civil.hour() == 0))
    };
    let is_short = matches!(file_clock, Clock::Seconds(_)) && (1..i64::from(DAY)).contains(&step);
    (is_short && !timeline.marks_ends && is_round(first.position - step) && is_round(last.position)).then(|| {
        let [from, to] = [first, last].map(|reading| file_clock.label(reading.position));
        format!("the times run from {from} to {to}, as if they ended their intervals, but are read as starts; `times` says \"end\" or \"start\"")
    })
}

/// The only negative number of a record, if it is repeated.
fn lone_negative(readings: &[Reading]) -> Option<String> {
    let mut negatives = readings.iter().filter_map(|reading| match reading.value {
        Value::Number(value) if value < 0.0 => Some((value, reading.line)),
        _ => None,
    });
    let (value, line) = negatives.next()?;
    let repeats = negatives.try_fold(0, |count, other| (other.0 == value).then_some(count + 1))?;
    let has_positive = readings.iter().any(|reading| matches!(reading.value, Value::Number(value) if value > 0.0));
    (has_positive && repeats > 0).then(|| {
        format!("{value}, first in line {line}, is the only negative number and is repeated; if it marks no value, `missing` says so, as in `missing = [{value}]`")
    })
}

/// One of the usual marks for no value, if it is more than twice as large as any other number.
fn lone_outlier(readings: &[Reading]) -> Option<String> {
    let numbers = || {
        readings.iter().filter_map(|reading| {
            if let Value::Number(value) = reading.value { Some((value, reading.line)) } else { None }
        })
    };
    let (value, line) = numbers().find(|number| POSSIBLE_MARKS.contains(&number.0))?;
    let largest_other = numbers().filter(|number| number.0 != value).map(|number| number.0.abs()).reduce(f64::max)?;
    (value.abs() > 2.0 * largest_other).then(|| {
        format!("{value} in line {line} is far from all other numbers; if it marks no value, `missing` says so, as in `missing = [{value:?}]`")
    })
}
