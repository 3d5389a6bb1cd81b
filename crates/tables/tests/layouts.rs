//! A known series, written in seeded combinations of layouts and read back.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, ZonedDateTime};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_pcg::Pcg64;
use tables::{Aggregate, Column, Decimal, Part, Reader, Source, Times};

/// Zones, each with the day before a change of its clocks, and a day far from any.
const STARTS: [(&str, &str); 7] = [
    ("Europe/Berlin", "2024-03-30"),
    ("Europe/Berlin", "2024-10-26"),
    ("America/Chicago", "2024-03-09"),
    ("America/Chicago", "2024-11-02"),
    ("Pacific/Auckland", "2024-04-06"),
    ("America/Santiago", "2024-09-07"),
    ("Europe/London", "2024-06-13"),
];
const DAYS: i64 = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Time {
    Local(&'static str),
    Ends,
    Offset,
    Utc,
    Parts,
    Numbered,
}

const TIMES: [Time; 9] = [
    Time::Local("%Y-%m-%d %H:%M"),
    Time::Local("%d.%m.%Y %H:%M"),
    Time::Local("%Y%m%d %H%M"),
    Time::Local("%Hh%M/%j/%Y"),
    Time::Ends,
    Time::Offset,
    Time::Utc,
    Time::Parts,
    Time::Numbered,
];

/// A file, the source with all its keys, and the value of each row.
struct Written {
    bytes: Vec<u8>,
    source: Source,
    values: Vec<f64>,
}

impl Time {
    fn headers(self) -> &'static [(&'static str, Part)] {
        match self {
            Self::Utc => &[("time_utc", Part::Date)],
            Self::Parts => &[
                ("year", Part::Year),
                ("month", Part::Month),
                ("day", Part::Day),
                ("hour", Part::Hour),
                ("minute", Part::Minute),
            ],
            Self::Numbered => &[("date", Part::Date), ("period", Part::Interval)],
            _ => &[("time", Part::Date)],
        }
    }

    fn cells(self, start: &ZonedDateTime, step: SignedDuration) -> Vec<String> {
        let spelt = |time: &ZonedDateTime, pattern| vec![time.strftime(pattern).to_string()];
        match self {
            Self::Local(pattern) => spelt(start, pattern),
            Self::Ends => spelt(&(start + step), "%Y/%m/%d %H:%M:%S"),
            Self::Offset => spelt(start, "%Y-%m-%dT%H:%M%:z"),
            Self::Utc => spelt(&start.with_time_zone(TimeZone::UTC), "%Y-%m-%d %H:%M"),
            Self::Parts => ["%Y", "%m", "%d", "%H", "%M"].iter().flat_map(|pattern| spelt(start, pattern)).collect(),
            Self::Numbered => {
                let passed = start.duration_since(&start.start_of_day().unwrap());
                vec![start.date().to_string(), (1 + passed.as_secs() / step.as_secs()).to_string()]
            }
        }
    }
}

fn write(seed: u64) -> Written {
    let random = &mut Pcg64::seed_from_u64(seed);
    let (&(zone, date), &time) = (STARTS.choose(random).unwrap(), TIMES.choose(random).unwrap());
    let step = SignedDuration::from_mins(*[15, 30, 60].choose(random).unwrap());
    let delimiter = *[',', ';', '\t', '|', ' '].choose(random).unwrap();
    let [has_header, has_preamble, has_hubs, has_flags, runs_backwards, has_commas] =
        [0.8, 0.3, 0.3, 0.3, 0.2, 0.4].map(|share| random.random_bool(share));
    let has_commas = has_commas && delimiter != ',';

    let first = date.parse::<jiff::civil::Date>().unwrap().in_tz(zone).unwrap();
    let end = &first + jiff::Span::new().days(DAYS);
    let starts = std::iter::successors(Some(first), |start| Some(start + step)).take_while(|start| *start < end);
    let (mut values, mut rows) = (Vec::new(), Vec::new());
    for start in starts {
        for hub in if has_hubs { &["North", "South"][..] } else { &["North"] } {
            let value = f64::from(random.random_range(1..20_000)) / 100.0;
            values.extend((*hub == "North").then_some(value));
            let number = format!("{value:.2}").replace('.', if has_commas { "," } else { "." });
            let flag = (has_flags && random.random_bool(0.1)).then(|| "E".into());
            rows.push(
                time.cells(&start, step).into_iter().chain([hub.to_string(), number]).chain(flag).collect::<Vec<_>>(),
            );
        }
    }
    if runs_backwards {
        rows.reverse();
    }
    let headers = time.headers().iter().map(|header| header.0).chain(["hub", "price"]);
    let titles = [
        has_preamble.then(|| vec!["現地時刻の価格".into(), "export".into()]),
        has_header.then(|| headers.map(String::from).collect()),
    ];
    let quoted = |cell: String| if delimiter == ' ' && cell.contains(' ') { format!("\"{cell}\"") } else { cell };
    let line =
        |cells: Vec<String>| cells.into_iter().map(quoted).collect::<Vec<_>>().join(&delimiter.to_string()) + "\n";
    let text: String = titles.into_iter().flatten().chain(rows).map(line).collect();
    let encoding = *[encoding_rs::UTF_8, encoding_rs::SHIFT_JIS, encoding_rs::GBK].choose(random).unwrap();

    let mut source = Source::new(std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("layout-{seed}.csv")));
    let count = time.headers().len();
    (source.delimiter, source.encoding) = (Some(delimiter), Some(encoding.name().parse().unwrap()));
    (source.first_line, source.position) = (Some(1 + usize::from(has_preamble)), Some(count + 2));
    source.filters = vec![(Column::Position(count + 1), "north".into())];
    source.time =
        time.headers().iter().zip(1..).map(|(header, position)| (header.1, Column::Position(position))).collect();
    source.date_format = if let Time::Local(pattern) = time { Some(pattern.into()) } else { None };
    source.decimal = Some(if has_commas { Decimal::Comma } else { Decimal::Point });
    source.times = Some(if time == Time::Ends { Times::End } else { Times::Start });
    source.timezone = Some(zone.parse().unwrap());
    source.file_timezone = Some(if time == Time::Utc { "UTC" } else { zone }.parse().unwrap());
    Written { bytes: encoding.encode(&text).0.into(), source, values }
}

#[test]
fn with_keys_it_is_read_exactly_and_without_them_exactly_or_with_a_message() {
    let mut read_unaided = 0;
    for seed in 0..250 {
        let Written { bytes, mut source, values } = write(seed);
        std::fs::write(&source.file, bytes).unwrap();
        let mut reader = Reader::default();
        let series = reader.series(&source, None).unwrap_or_else(|error| panic!("{error}"));
        assert!(series.values == values && series.origin.doubts.is_empty(), "{seed}: {:?}", series.origin);
        assert!(series.origin.first.ends_with(" 00:00"), "{seed}: {:?}", series.origin);
        (source.period, source.aggregate) = (Some("1d".parse().unwrap()), Some(Aggregate::Mean));
        let days = reader.series(&source, None).unwrap();
        assert!(days.values.len() == DAYS as usize && !days.has_rows_left, "{seed}");

        match reader.series(&Source::new(&source.file), None) {
            Ok(found) if found.origin.doubts.is_empty() => {
                assert!(found.values == values, "{seed}: {:?}", found.origin);
                read_unaided += 1;
            }
            Ok(_) => {}
            Err(error) => assert!(error.cause.contains('`'), "{error}"),
        }
        std::fs::remove_file(&source.file).unwrap();
    }
    assert!(read_unaided > 85, "{read_unaided}");
}

#[test]
fn mangled_files_give_finite_numbers_or_an_error() {
    const PIECES: [&str; 14] =
        ["\n", ",", ";", " ", "\"", "-", ":", "24", "0", "9999999999", "é", "\u{feff}", "2024-02-30 99:99", "1e308"];
    for seed in 10_000..10_400 {
        let Written { mut bytes, mut source, .. } = write(seed);
        let random = &mut Pcg64::seed_from_u64(seed);
        bytes.truncate(random.random_range(1..2000));
        for _ in 0..random.random_range(1..8) {
            let from = random.random_range(0..=bytes.len());
            let to = bytes.len().min(from + random.random_range(0..12));
            bytes.splice(from..to, PIECES.choose(random).unwrap().bytes());
        }
        std::fs::write(&source.file, bytes).unwrap();
        source.encoding = None;
        for source in [&source, &Source::new(&source.file)] {
            let mut reader = Reader::default();
            assert!(
                reader.series(source, Some(5)).iter().flat_map(|series| &series.values).all(|value| value.is_finite())
            );
            let _ = reader.overview(source);
        }
        std::fs::remove_file(&source.file).unwrap();
    }
}
