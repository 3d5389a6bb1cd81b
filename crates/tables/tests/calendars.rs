//! Tables whose dates are spread over rows and columns. Each value is the number of its row in order of time.

use jiff::civil::{Date, date};
use tables::{Reader, Source, Times};

const MONTHS: &str = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec";

fn source(name: &str, lines: impl IntoIterator<Item = String>) -> Source {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("calendars-{name}.csv"));
    std::fs::write(&path, lines.into_iter().map(|line| line + "\n").collect::<String>()).unwrap();
    Source::new(path)
}

fn table(name: &str, header: &str, rows: impl Iterator<Item = String>) -> Source {
    source(name, [header.to_owned()].into_iter().chain(rows))
}

fn cells(numbers: impl Iterator<Item = usize>) -> String {
    numbers.map(|number| format!(",{number}")).collect()
}

#[track_caller]
fn assert_counts(source: &Source, count: u32, first: &str) {
    let series = Reader::default().series(source, None).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!((series.values, series.origin.first.as_str()), ((0..count).map(f64::from).collect(), first));
}

#[track_caller]
fn assert_refused(source: &Source, words: &str) {
    let error = Reader::default().series(source, None).unwrap_err();
    assert!(error.cause.contains(words), "{error}");
}

/// The days of 2024 before this one, or nothing if there is no such day.
fn day_number(month: i8, day: i8) -> String {
    Date::new(2024, month, day).map_or(String::new(), |date| (date.day_of_year() - 1).to_string())
}

#[test]
fn a_yearbook_has_days_under_months() {
    let row = |day: i8| (1..=12).fold(format!("2024,{day}"), |row, month| format!("{row},{}", day_number(month, day)));
    let mut yearbook = table("yearbook", &format!("Year,Day,{MONTHS}"), (1..=31).map(row));
    assert_counts(&yearbook, 366, "2024-01-01");
    yearbook.column = Some("Mar".into());
    assert_eq!(Reader::default().series(&yearbook, None).unwrap().origin.first, "2024-03-01");
    assert_refused(
        &table("no-year", &format!("Day,{MONTHS}"), (1..=31).map(|day| row(day)[5..].into())),
        "no column of years",
    );
}

#[test]
fn days_may_run_across_the_columns() {
    let header = (1..=31).fold("YEAR,MONTH".to_owned(), |row, day| format!("{row},FLOW{day},FLOW_SYMBOL{day}"));
    let row =
        |month: i8| (1..=31).fold(format!("2024,{month}"), |row, day| format!("{row},{},", day_number(month, day)));
    assert_counts(&table("numbered-days", &header, (1..=12).map(row)), 366, "2024-01-01");

    let header = (1..=9).fold("gauge".to_owned(), |row, day| format!("{row},{}", date(2024, 5, day)));
    let mut dated = source("dated-days", [header, format!("Upper{}", cells(5..14)), format!("Lower{}", cells(0..9))]);
    assert_refused(&dated, "`where`");
    dated.column = Some("lower".into());
    assert_counts(&dated, 9, "2024-05-01");
}

#[test]
fn water_years_in_rows_need_their_key() {
    let row = |at: usize| format!("{},{},{at}", 1991 + at / 12, (at + 9) % 12 + 1);
    for mut years in [
        table("water", "Year,Month,Flow", (0..36).map(row)),
        table("backwards", "Year,Month,Flow", (0..36).rev().map(row)),
    ] {
        assert_refused(&years, "`times`");
        years.times = Some(Times::End);
        assert_counts(&years, 36, "1990-10");
    }
}

#[test]
fn a_date_may_stand_on_the_first_row_of_its_day_only() {
    let row = |at: i8| {
        format!(
            "{},{:02}:00,{at}",
            if at % 24 == 0 { date(2024, 5, 1 + at / 24).to_string() } else { String::new() },
            at % 24
        )
    };
    assert_counts(&table("blank-dates", "date,time,price", (0..48).map(row)), 48, "2024-05-01 00:00");
}

#[test]
fn serial_dates_are_read_by_their_format() {
    let mut serial =
        table("serial", "date,price", (0..30).map(|at| format!("{:.5},{at}", 45352.0 + f64::from(at) / 24.0)));
    serial.date_format = Some("excel".into());
    assert_counts(&serial, 30, "2024-03-01 00:00");
}

#[test]
fn a_day_that_is_cut_short_is_a_gap_and_too_many_periods_are_refused() {
    let day = |(day, count): (i8, usize)| (1..=count).map(move |period| format!("{},{period},1.5", date(2024, 6, day)));
    let mut short = table("cut-short", "date,period,price", [(10, 96), (11, 48), (12, 96)].into_iter().flat_map(day));
    assert_refused(&short, "2024-06-11 12:00 is missing");
    short.interval_length = Some("30min".parse().unwrap());
    assert_refused(&short, "do not fit in a day");
    let mut unnamed = table("unnamed", "date,code,price", [(10, 48), (11, 48)].into_iter().flat_map(day));
    unnamed.column = Some("price".into());
    assert_refused(&unnamed, r#"interval = "code""#);
}

#[test]
fn hours_across_the_columns_have_many_headers() {
    let quarters: String = (0..96).map(|at| format!(",H{}Q{}", at / 4 + 1, at % 4 + 1)).collect();
    let titled = |title: &str| {
        let titles = ["Delivery,2024-03-15".into(), format!("{title},2024-03-14"), format!("zone{quarters}")];
        source("titles", titles.into_iter().chain([format!("North{}", cells(0..96))]))
    };
    assert_counts(&titled("Published"), 96, "2024-03-15 00:00");
    assert_refused(&titled("Auction"), "has the dates");

    let gas: String = (6..30).map(|hour| format!(",{:02}:00", hour % 24)).collect();
    let days = (0..2).map(|day| format!("2024-01-1{day}{}", cells(24 * day..24 * day + 24)));
    assert_counts(&table("gas", &format!("date{gas}"), days), 48, "2024-01-10 06:00");

    let header = format!("date,1,2,3A,3B{}", cells(4..25));
    let days = [format!("2024-10-26,0,1,2,{}", cells(3..24)), format!("2024-10-27{}", cells(24..49))];
    assert_counts(&table("long-day", &header, days.into_iter()), 49, "2024-10-26 00:00");
}

#[test]
fn many_rows_for_each_time_name_their_column() {
    let row = |at: usize| format!("2024-03-0{} {:02}:00,H{},{at}", 1 + at / 720, at / 30 % 24, at % 30);
    assert_refused(&table("hubs", "time,hub,price", (0..6000).map(row)), r#"the column "hub" tells them apart"#);
}
