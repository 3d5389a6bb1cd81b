//! Workbooks that the tests write as XML, whole and mangled.

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_pcg::Pcg64;
use std::io::{Cursor, Write};
use tables::{Reader, Source};
use zip::write::SimpleFileOptions;

/// The name and the text of each file in a workbook. The cells are in the last.
type Parts = Vec<(&'static str, String)>;

const VALUES: [f64; 4] = [0.125, 1.125, 2.125, 3.125];

/// Two days of two rows each. The date is merged down its day.
fn ods() -> Parts {
    let cell = |kind: &str, key: &str, value: &str, more: &str| {
        format!(r#"<table:table-cell office:value-type="{kind}" office:{key}="{value}"{more}/>"#)
    };
    let row = |at: usize| {
        let date = match at % 2 {
            0 => cell("date", "date-value", &format!("2024-03-0{}", 4 + at / 2), r#" table:number-rows-spanned="2""#),
            _ => "<table:covered-table-cell/>".into(),
        };
        let time = cell("time", "time-value", &format!("PT{:02}H00M00S", at % 2 * 12), "");
        format!(
            "<table:table-row>{date}{time}{}</table:table-row>",
            cell("float", "value", &VALUES[at].to_string(), "")
        )
    };
    let blank = r#"<table:table-row table:number-rows-repeated="3"><table:table-cell/></table:table-row>"#;
    let sheet =
        format!(r#"<table:table table:name="A &amp; B">{blank}{}</table:table>"#, (0..4).map(row).collect::<String>());
    let body = format!("<office:body><office:spreadsheet>{sheet}</office:spreadsheet></office:body>");
    vec![
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet".into()),
        ("META-INF/manifest.xml", "<manifest:manifest/>".into()),
        ("content.xml", format!("<office:document-content>{body}</office:document-content>")),
    ]
}

/// The same, with dates and times as text.
fn xlsx() -> Parts {
    let row = |at: usize| {
        let text = |column: char, text: String| {
            format!(r#"<c r="{column}{}" t="inlineStr"><is><t>{text}</t></is></c>"#, at + 1)
        };
        let date = if at.is_multiple_of(2) { text('A', format!("2024-03-0{}", 4 + at / 2)) } else { String::new() };
        let time = text('B', format!("{:02}:00", at % 2 * 12));
        format!(r#"<row r="{0}">{date}{time}<c r="C{0}"><v>{1}</v></c></row>"#, at + 1, VALUES[at])
    };
    let merged = r#"<mergeCells><mergeCell ref="A1:A2"/><mergeCell ref="A3:A4"/></mergeCells>"#;
    let relation = |kind: &str, target: &str| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(r#"<Relationships><Relationship Id="r1" Type="{kind}" Target="{target}"/></Relationships>"#)
    };
    let rows: String = (0..4).map(row).collect();
    vec![
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/sheet1.xml")),
        (
            "xl/workbook.xml",
            r#"<workbook><sheets><sheet name="Data" sheetId="1" r:id="r1"/></sheets></workbook>"#.into(),
        ),
        ("xl/worksheets/sheet1.xml", format!("<worksheet><sheetData>{rows}</sheetData>{merged}</worksheet>")),
    ]
}

fn read(name: &str, parts: &Parts) -> Result<Vec<f64>, tables::Error> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        archive
            .start_file(*name, SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored))
            .unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    let source = Source::new(std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("workbook-{name}")));
    std::fs::write(&source.file, archive.finish().unwrap().into_inner()).unwrap();
    Reader::default().series(&source, None).map(|series| series.values)
}

#[test]
fn merged_dates_are_those_of_all_their_rows() {
    assert_eq!(read("merged.ods", &ods()).unwrap(), VALUES);
    assert_eq!(read("merged.xlsx", &xlsx()).unwrap(), VALUES);
}

#[test]
fn mangled_workbooks_give_finite_numbers_or_an_error() {
    const PIECES: [&str; 10] = ["", "<", ">", "/", "\"", "0", "-", "999999", "4294967295", "1e999"];
    for seed in 0..1000 {
        let random = &mut Pcg64::seed_from_u64(seed);
        let mut parts = if seed % 2 == 0 { ods() } else { xlsx() };
        let text = &mut parts.last_mut().unwrap().1;
        for _ in 0..random.random_range(1..4) {
            // Most edits are at a digit, where they leave the XML whole.
            let from = random.random_range(0..text.len());
            let digit = text[from..].find(|c: char| c.is_ascii_digit()).filter(|_| random.random_bool(0.8));
            let from = from + digit.unwrap_or(0);
            text.replace_range(from..=from, PIECES.choose(random).unwrap());
        }
        if random.random_bool(0.1) {
            text.truncate(random.random_range(0..text.len()));
        }
        assert!(read("mangled", &parts).iter().flatten().all(|value| value.is_finite()), "{seed}");
    }
}

#[test]
fn what_formulas_leave_in_an_ods_workbook_is_read() {
    let edited = |from: &str, to: &str| {
        let mut parts = ods();
        assert!(parts[2].1.contains(from));
        parts[2].1 = parts[2].1.replace(from, to);
        read("formulas.ods", &parts)
    };
    assert_eq!(edited("2024-03-05", "2024-03-04T23:59:59.99").unwrap(), VALUES);
    let last_row = |content: &str| {
        let cell = format!(r#"<table:table-cell table:formula="of:=A1">{content}</table:table-cell>"#);
        edited("</table:table>", &format!("<table:table-row>{}</table:table-row></table:table>", cell.repeat(3)))
    };
    assert_eq!(last_row("<text:p/>").unwrap(), VALUES);
    assert!(last_row("").unwrap_err().cause.contains("no stored value"));
}

#[test]
fn dates_that_are_formulas_without_values_are_an_error() {
    let row = |at: usize| format!(r#"<row r="{at}"><c r="A{at}"><f>A1-1</f></c><c r="B{at}"><v>{at}</v></c></row>"#);
    let mut parts = xlsx();
    parts[3].1 = format!("<worksheet><sheetData>{}</sheetData></worksheet>", (1..9).map(row).collect::<String>());
    assert!(read("dates.xlsx", &parts).unwrap_err().cause.contains("no stored value"));
}

#[test]
fn the_days_of_1900_are_dates() {
    let row = |at: usize| {
        format!(r#"<row r="{at}"><c r="A{at}" s="0"><v>{}</v></c><c r="B{at}"><v>{at}</v></c></row>"#, 364 + at)
    };
    let mut parts = xlsx();
    parts[3].1 = format!("<worksheet><sheetData>{}</sheetData></worksheet>", (1..=4).map(row).collect::<String>());
    parts.push(("xl/styles.xml", r#"<styleSheet><cellXfs><xf numFmtId="14"/></cellXfs></styleSheet>"#.into()));
    assert_eq!(read("1900.xlsx", &parts).unwrap(), [1.0, 2.0, 3.0, 4.0]);
}
