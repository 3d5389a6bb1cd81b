//! The time to read years of five-minute prices for ten zones, side by side and one below the other.
#![allow(missing_docs, reason = "criterion generates public items")]

use criterion::{BenchmarkId, Criterion, SamplingMode, criterion_group, criterion_main};
use std::fmt::Write;
use std::path::Path;

const ZONES: usize = 10;
const STEPS_PER_DAY: usize = 288;

fn times(years: usize) -> impl Iterator<Item = String> {
    let first: tables::Date = "2010-01-01".parse().unwrap();
    first.and_every("5min".parse().unwrap(), 365 * STEPS_PER_DAY * years).unwrap().into_iter()
}

fn table(years: usize, is_long: bool) -> String {
    let mut text = String::from("time");
    if is_long {
        text += ",zone,price";
    } else {
        (0..ZONES).for_each(|zone| write!(text, ",z{zone}").unwrap());
    }
    for (row, time) in times(years).enumerate() {
        for zone in 0..ZONES {
            let price = ((row * 7919 + zone * 104_729) % 20_000) as f64 / 100.0;
            match (is_long, zone) {
                (true, _) => write!(text, "\n{time},{zone},{price}"),
                (false, 0) => write!(text, "\n{time},{price}"),
                (false, _) => write!(text, ",{price}"),
            }
            .unwrap();
        }
    }
    text
}

fn reading(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("series");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    for (is_long, years) in [(false, 1), (false, 10), (true, 1), (true, 10)] {
        let mut source = tables::Source::new(Path::new(env!("CARGO_TARGET_TMPDIR")).join("prices.csv"));
        std::fs::write(&source.file, table(years, is_long)).unwrap();
        source.column = Some(if is_long { "price" } else { "z3" }.into());
        source.filters.extend(is_long.then(|| (tables::Column::Header("zone".into()), "3".into())));
        let id = BenchmarkId::new(if is_long { "long" } else { "wide" }, years);
        group.bench_function(id, |bencher| bencher.iter(|| tables::Reader::default().series(&source, None).unwrap()));
    }
}

criterion_group!(benches, reading);
criterion_main!(benches);
