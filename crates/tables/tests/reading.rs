//! The crate as a program uses it, on files that the tests write.

use tables::{Aggregate, Dates, Fill, Length, Order, Reader, Source};

fn source(name: &str, content: impl AsRef<[u8]>) -> Source {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("tables-{name}.csv"));
    std::fs::write(&path, content).unwrap();
    Source::new(path)
}

#[track_caller]
fn assert_refused(source: &Source, periods: Option<usize>, words: &str) {
    let error = Reader::default().series(source, periods).unwrap_err();
    assert!(error.file == source.file && error.cause.contains(words), "{error}");
}

#[test]
fn the_short_day_of_spring_has_23_hours() {
    let hours = (30..=31).flat_map(|day| (0..24).map(move |hour| (day, hour))).filter(|&time| time != (31, 2));
    let rows: String = hours.map(|(day, hour)| format!("2024-03-{day} {hour:02}:00,1\n")).collect();
    let mut source = source("spring", format!("time,price\n{rows}"));
    (source.period, source.aggregate) = (Some("1d".parse().unwrap()), Some(Aggregate::Sum));
    let series = Reader::default().series(&source, None).unwrap();
    assert_eq!(series.values, [24.0, 23.0]);
    assert_eq!((series.origin.timezone.as_deref(), series.origin.is_zone_inferred), (Some("Europe/Berlin"), true));
}

#[test]
fn an_ambiguous_date_is_refused_until_its_order_is_given() {
    let mut source = source("order", "date,flow\n01/02/2024,1\n02/02/2024,2\n03/02/2024,3\n");
    assert_refused(&source, None, "is ambiguous");
    source.dates = Dates::InOrder(Order::Mdy);
    assert_eq!(Reader::default().series(&source, None).unwrap().origin.last, "2024-03");
    source.dates = Dates::InOrder(Order::Dmy);
    assert_eq!(Reader::default().series(&source, None).unwrap().origin.last, "2024-02-03");
}

#[test]
fn a_gap_is_an_error_or_is_filled_and_counted() {
    let mut source = source("gap", "date,flow\n2024-01-01,1\n2024-01-02,NA\n2024-01-03,5\n");
    assert_refused(&source, None, "line 3: the value for 2024-01-02 is missing");
    (source.fill, source.scale) = (Some(Fill::Linear), 10.0);
    let series = Reader::default().series(&source, Some(3)).unwrap();
    assert_eq!((series.values, series.origin.filled), (vec![10.0, 30.0, 50.0], 1));
}

#[test]
fn a_history_has_a_record_for_each_year_without_a_gap() {
    let months = (2001..=2004).flat_map(|year| (1..=12).map(move |month| (year, month)));
    let rows = months.filter(|&month| month != (2002, 4)).map(|(year, month)| format!("{year}-{month:02},{month}\n"));
    let mut source = source("years", format!("month,inflow\n{}", rows.collect::<String>()));
    (source.start, source.end) = (Some("2001-03".parse().unwrap()), Some("2003".parse().unwrap()));
    source.fill = Some(Fill::Skip);
    let history = Reader::default().history(&source, 2, Length::YEAR).unwrap();
    assert_eq!(history.records, ["2001", "2003"].map(|year| (year.to_owned(), vec![3.0, 4.0])));
    assert_eq!((history.skipped, history.season), (vec!["2002".to_owned()], Some(60)));
}

#[test]
fn one_reader_tells_files_and_columns_apart() {
    let (mut first, second) = (source("first", "a,b\n1,2\n3,4\n"), source("second", "a\n5\n6\n"));
    let mut reader = Reader::default();
    for (column, values) in [("a", [1.0, 3.0]), ("b", [2.0, 4.0])] {
        first.column = Some(column.into());
        assert_eq!(reader.series(&first, None).unwrap().values, values);
    }
    assert_eq!(reader.series(&second, None).unwrap().values, [5.0, 6.0]);
}

#[test]
fn a_source_that_makes_no_sense_is_refused() {
    let plain = source("plain", "flow\n1\n2\n");
    let changed = |change: fn(&mut Source)| {
        let mut source = plain.clone();
        change(&mut source);
        source
    };
    assert_refused(&plain, Some(0), "0 are asked for");
    assert_refused(&plain, Some(3), "but 3 are needed");
    assert_refused(&changed(|source| source.fill = Some(Fill::Skip)), None, "no record to skip");
    assert_refused(&changed(|source| source.delimiter = Some('§')), None, "must be ASCII");
    assert_refused(&changed(|source| source.file.set_file_name("absent.csv")), None, "cannot be read");
    assert!(Reader::default().history(&plain, 0, Length::YEAR).is_err());
    assert!("0h".parse::<Length>().unwrap_err().to_string().starts_with("must be a length of time"));
}

fn values(source: &Source) -> Vec<f64> {
    Reader::default().series(source, None).unwrap_or_else(|error| panic!("{error}")).values
}

#[track_caller]
fn assert_doubts(source: &Source, words: &str) {
    let doubts = Reader::default().series(source, None).unwrap().origin.doubts;
    assert!(doubts.iter().any(|doubt| doubt.contains(words)), "{doubts:?}");
}

#[test]
fn rows_of_different_lengths_count_by_their_time() {
    let hours = (0..6).map(|hour| format!("2025-09-30 {}:00,8\n", 18 + hour));
    let quarters = (0..24).map(|quarter| format!("2025-10-01 {:02}:{:02},2\n", quarter / 4, quarter % 4 * 15));
    let mut source = source("lengths", hours.chain(quarters).collect::<String>());
    assert_refused(&source, None, "another length from 2025-10-01 00:00");
    (source.period, source.aggregate) = (Some("4h".parse().unwrap()), Some(Aggregate::Mean));
    assert_eq!(values(&source), [8.0, 5.0, 2.0]);
    source.aggregate = Some(Aggregate::Sum);
    assert_eq!(values(&source), [32.0; 3]);
    (source.period, source.start) = (Some("30min".parse().unwrap()), Some("2025-09-30 23:00".parse().unwrap()));
    assert_eq!(values(&source), [4.0; 14]);
}

#[test]
fn with_times_the_start_and_the_end_are_instants() {
    let rows: String = (1..=6).map(|hour| format!("2024-01-01 {hour:02}:00,{hour}\n")).collect();
    let mut source = source("instants", rows);
    (source.start, source.end) = (Some("2024-01-01 02:00".parse().unwrap()), Some("2024-01-01 04:00".parse().unwrap()));
    assert_eq!(values(&source), [2.0, 3.0, 4.0]);
    source.times = Some(tables::Times::End);
    assert_eq!(values(&source), [3.0, 4.0]);
    source.times = Some(tables::Times::Start);
    assert_eq!(values(&source), [2.0, 3.0]);
}

#[test]
fn hours_across_the_columns_follow_the_clocks() {
    let cells = |count: u32| (1..=count).map(|hour| format!(",{hour}")).collect::<String>();
    let header: String = (1..=25).map(|hour| format!(",HE{hour:02}")).collect();
    let table = format!("date{header}\n2024-11-02{}\n2024-11-03{}\n2024-11-04{}\n", cells(24), cells(25), cells(24));
    let mut source = source("across", table);
    (source.period, source.aggregate) = (Some("1d".parse().unwrap()), Some(Aggregate::Sum));
    assert_eq!(values(&source), [300.0, 325.0, 300.0]);
}

#[test]
fn east_asian_headers_are_read_with_or_without_their_encoding() {
    let tables = [
        (encoding_rs::GBK, "日期", "入库流量"),
        (encoding_rs::SHIFT_JIS, "年月日", "流入量"),
        (encoding_rs::EUC_KR, "일자", "유입량"),
    ];
    for (encoding, date, inflow) in tables {
        let text = format!("{date},{inflow},x\n2024-01-01,1,5\n2024-01-02,2,6\n");
        let mut source = source(encoding.name(), encoding.encode(&text).0);
        source.column = Some(inflow.into());
        assert_eq!(values(&source), [1.0, 2.0]);
        source.encoding = Some("utf-8".parse().unwrap());
        assert_refused(&source, None, "`encoding`");
    }
}

#[test]
fn what_may_be_misread_names_its_key() {
    let mut years = source("unknown-years", "aasta,flow\n2020,5.5\n2019,6.5\n");
    years.column = Some("flow".into());
    assert_doubts(&years, "`time`");
    let hours = || (0..30).map(|hour| format!("2024-07-{:02} {:02}:00,1\n", 1 + hour / 24, hour % 24));
    let mut standard = source("standard", format!("Time (EST),price\n{}", hours().collect::<String>()));
    standard.timezone = Some("UTC".parse().unwrap());
    assert_doubts(&standard, "`file_timezone`");
    standard.file_timezone = Some("America/New_York".parse().unwrap());
    let origin = Reader::default().series(&standard, None).unwrap().origin;
    assert!(origin.first == "2024-07-01 04:00" && origin.doubts.is_empty());
}

#[test]
fn times_that_pass_midnight_under_one_date_are_on_the_next_day() {
    let table = |times: [&str; 4]| {
        let rows = (0..8).map(|row| format!("2024-01-{},{},{row}\n", 15 + row / 4, times[row % 4]));
        format!("date,time,price\n{}", rows.collect::<String>())
    };
    for (times, first) in
        [(["06:00", "12:00", "18:00", "00:00"], "00:00"), (["08:00", "14:00", "20:00", "02:00"], "08:00")]
    {
        let series = Reader::default().series(&source("midnight", table(times)), None).unwrap();
        assert_eq!(
            (series.values, series.origin.first),
            ((0..8).map(f64::from).collect(), format!("2024-01-15 {first}"))
        );
    }
    let header: String = (1..=24).map(|hour| format!(",{:02}:00", hour % 24)).collect();
    let across = format!("date{header}\n2024-01-15{0}\n2024-01-16{0}\n", ",1".repeat(24));
    assert_eq!(values(&source("midnight-across", across)), [1.0; 48]);
}

#[test]
fn short_files_keep_their_hints() {
    let rows: String =
        (1..=12).map(|step| format!("2024-01-15 {:02}:{:02},1\n", 4 + step / 12, step % 12 * 5)).collect();
    assert_doubts(&source("five-minutes", rows), "`times`");
    assert_doubts(&source("outlier", "date,flow\n2024-01-01,1\n2024-01-02,9999\n2024-01-03,3\n"), "`missing`");
    let periods: String = (1..=24).map(|period| format!("2024-01-15,{period},1.5\n")).collect();
    let morning = source("half-hours", format!("SettlementDate,SettlementPeriod,Price\n{periods}"));
    assert_eq!(Reader::default().series(&morning, None).unwrap().origin.last, "2024-01-15 11:30");
}

#[test]
fn the_order_of_dates_holds_between_points_and_a_leading_year_gets_a_word() {
    for mark in ['.', '/'] {
        let rows: String = (15..18).map(|day| format!("24{mark}01{mark}{day},{day}\n")).collect();
        let mut source = source("short-years", format!("date,flow\n{rows}"));
        assert_doubts(&source, "`dates`");
        source.dates = Dates::InOrder(Order::Ymd);
        let origin = Reader::default().series(&source, None).unwrap().origin;
        assert_eq!((origin.last.as_str(), origin.doubts.len()), ("2024-01-17", 0));
    }
    let days = source("day-first", "date,flow\n15.01.24,1\n16.01.24,2\n17.01.24,3\n");
    assert!(Reader::default().series(&days, None).unwrap().origin.doubts.is_empty());
    let mut american = source("month-first", "date,flow\n01.12.2024,1\n01.13.2024,2\n");
    american.dates = Dates::InOrder(Order::Mdy);
    assert_eq!(Reader::default().series(&american, None).unwrap().origin.first, "2024-01-12");
}

#[test]
fn a_zone_above_the_table_gets_a_word_unless_it_is_the_plans() {
    let rows: String = (0..6).map(|hour| format!("2024-07-01 {hour:02}:00,{hour}\n")).collect();
    for (title, is_other) in [
        ("# All times are in UTC", true),
        ("Time zone,America/Chicago", true),
        ("Zeitzone: MEZ/MESZ", false),
        ("Le prix est en euros", false),
    ] {
        let mut source = source("preamble-zone", format!("{title}\ntime,price\n{rows}"));
        source.timezone = Some("Europe/Oslo".parse().unwrap());
        let doubts = Reader::default().series(&source, None).unwrap().origin.doubts;
        assert_eq!(doubts.iter().any(|doubt| doubt.contains("`file_timezone`")), is_other, "{title}");
    }
}

#[test]
fn water_years_are_read_by_their_label_or_by_the_key() {
    let table = |labels: [&str; 2]| {
        let row = |at: usize| (0..12).fold(labels[at].to_owned(), |row, month| format!("{row},{}", 12 * at + month));
        format!("WY,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep\n{}\n{}\n", row(0), row(1))
    };
    let first_month = |source: &Source| {
        assert_eq!(values(source), (0..24).map(f64::from).collect::<Vec<_>>());
        Reader::default().series(source, None).unwrap().origin.first
    };
    for labels in [["1999/00", "2000/01"], ["1999-2000", "2000-2001"]] {
        assert_eq!(first_month(&source("split-years", table(labels))), "1999-10");
    }
    let mut source = source("water-years", table(["2000", "2001"]));
    assert_refused(&source, None, "`times`");
    source.times = Some(tables::Times::End);
    assert_eq!(first_month(&source), "1999-10");
    source.times = Some(tables::Times::Start);
    assert_eq!(first_month(&source), "2000-10");
}

#[test]
fn a_key_gives_the_length_of_numbered_periods() {
    let periods: String = (1..=24).map(|period| format!("2024-01-15,{period},1.5\n")).collect();
    let mut source = source("quarters", format!("date,period,price\n{periods}"));
    source.interval_length = Some("15min".parse().unwrap());
    assert_eq!(Reader::default().series(&source, None).unwrap().origin.last, "2024-01-15 05:45");
    source.interval_length = Some("7min".parse().unwrap());
    assert_refused(&source, None, "must divide a day");
}

#[test]
fn rows_that_are_dropped_while_a_long_file_is_read_are_only_those_of_other_zones() {
    let first: tables::Date = "2020-01-01".parse().unwrap();
    let days = first.and_every("1d".parse().unwrap(), 7000).unwrap();
    let zone = |zone: &'static str| days.iter().enumerate().map(move |(at, day)| format!("{day},{zone},{at}\n"));
    let rows: String = ["North", "South", "East"].into_iter().flat_map(zone).collect();
    let mut source = source("zones", format!("date,zone,price\n{rows}"));
    let mut reader = Reader::default();
    for (column, name) in [(tables::Column::Header("zone".into()), "south"), (tables::Column::Position(2), "East")] {
        source.filters = vec![(column, name.into())];
        assert_eq!(reader.series(&source, None).unwrap().values, (0..7000).map(f64::from).collect::<Vec<_>>());
    }
    source.filters[0].1 = "West".into();
    assert_refused(&source, None, r#"which has "North", "South", "East""#);
}
