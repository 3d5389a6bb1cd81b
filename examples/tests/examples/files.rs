//! Series from users' tables, read back through the prices of a storage plan.

use super::*;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

const STORAGE: &str =
    "[storage]\ncapacity = 6\ninitial = 3\nfinal = 3\ngenerate_max = 1\npump_max = 1\nefficiency = 0.75\n";
const CLEAN: &str = "date,flow,price\n2024-03-12,7,1234.5\n2024-03-13,8,-0.25\n2024-03-14,9,40\n";
const VALUES: [f64; 3] = [1234.5, -0.25, 40.0];

fn attempt(folder: &Folder, file: &str, keys: &str) -> Run {
    let case = folder.write("case.toml", format!("{STORAGE}[tree]\nprice = {{ file = {file:?}, {keys} }}"));
    run("pumped_storage", &[&case, "--json", "--out", &folder.path("out")])
}

#[track_caller]
fn prices(folder: &Folder, file: &str, keys: &str) -> Vec<f64> {
    attempt(folder, file, keys).json(0);
    folder.read("out/nodes.csv").lines().skip(1).map(|line| line.split(',').nth(4).unwrap().parse().unwrap()).collect()
}

#[track_caller]
fn read(table: impl AsRef<[u8]>, keys: &str) -> Vec<f64> {
    let folder = Folder::new();
    prices(&folder, &folder.write("table.csv", table), keys)
}

#[track_caller]
fn assert_refused(table: &str, keys: &str, words: &[&str]) {
    let folder = Folder::new();
    attempt(&folder, &folder.write("table.csv", table), keys).assert_refused(words);
}

#[test]
fn every_dialect_gives_the_clean_values() {
    let marked = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let mut tables: Vec<Vec<u8>> = vec![
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.into(),
        b"Datum;Zuflu\xdf;Price [\x80/MWh]\r12.03.2024;7;1.234,50\r13.03.2024;8;-0,25\r14.03.2024;9;40".to_vec(),
    ];
    let texts = [
        CLEAN,
        "Price list, spring\n# from \"our desk\n\n Date \t Flow \t  PRICE \n\t m3/s \t EUR\n3/12/2024\t7\t1,234.5\n\n3/13/2024\t8\t-0.25\n3/14/2024\t9\t40\nTotal\t24\t1274.25\n",
        "sep=;\nexported;2024-05-01\n;;\ndate;price;price_cd;\n14-Mar-24;40;A;\n13-Mar-24;-0,25;A;\n12-Mar-24;1 234,5;P;\n",
        "\"date\", \"price\"\n\"Mar 12, 2024\", \"1,234.50\"\n\"Mar 13, 2024\", \"-.25\"\n\"Mar 14, 2024\", \"4e1\"\n",
        "# date,price\n20240312,1234.5\n20240313,-0.25\n20240314,40\n",
        "issued,date to,date from,price\n2024-01-01,2024-03-13,2024-03-12,1234.5\n2024-01-01,2024-03-14,2024-03-13,-0.25\n2024-01-01,2024-03-15,2024-03-14,40\n",
        "year,month,day,price\n2024,3,12,1234.5\n2024,3,13,-0.25\n2024,3,14,40\n",
    ];
    tables.extend(texts.map(Vec::from));
    for table in tables {
        assert_eq!(read(&table, "column = 'price'"), VALUES, "{}", String::from_utf8_lossy(&table));
        assert_eq!(read(&table, "column = 'price', start = 2024-03-13, scale = 2"), [-0.5, 80.0]);
    }
    for undated in
        ["price\n1234,5\n-0,25\n40\n", "1234.5\n\n-0.25\n40", "Prices of spring\nprice\n[EUR]\n1234.5\n-0.25\n40\n"]
    {
        assert_eq!(read(undated, "scale = 1"), VALUES, "{undated}");
    }
}

#[test]
fn a_workbook_is_read_by_its_stored_numbers_and_dates() {
    let (folder, mut workbook) = (Folder::new(), Workbook::new());
    workbook.add_worksheet().set_name("Notes").unwrap().write(0, 0, "read me").unwrap();
    let sheet = workbook.add_worksheet().set_name("Data").unwrap();
    sheet.write(0, 1, "Prices").unwrap().write_row(2, 1, ["When", "Price"]).unwrap();
    for (row, value) in (3..).zip([1.234, -0.25, 40.0]) {
        let moment = ExcelDateTime::from_ymd(2024, 3, 4).unwrap().and_hms(row as u16, 0, 0).unwrap();
        sheet
            .write_with_format(row, 1, &moment, &Format::new().set_num_format("dd/mm/yyyy hh:mm"))
            .unwrap()
            .write(row, 2, value)
            .unwrap();
    }
    let file = folder.write("book.xlsx", workbook.save_to_buffer().unwrap());
    attempt(&folder, &file, "column = 'price'").assert_refused(&["`sheet`", "Notes", "Data"]);
    assert_eq!(prices(&folder, &file, "column = 'price', sheet = 'data', end = '2024-03-04 04:00'"), [1.234, -0.25]);
    assert_eq!(prices(&folder, &file, "sheet = 'Data', start = '2024-03-04 05:00'"), [40.0]);
}

#[test]
fn what_is_ambiguous_names_the_key_that_settles_it() {
    let numbers = "day;price\n1;1,234\n2;2,500\n";
    assert_refused(numbers, "column = 'price'", &["table.csv", "line 2", "1,234", "`decimal"]);
    assert_eq!(read(numbers, "column = 'price', decimal = '.'"), [1234.0, 2500.0]);
    assert_eq!(read(format!("{numbers}3;0,500"), "column = 'price'"), [1.234, 2.5, 0.5]);
    assert_refused(&format!("{numbers}3;0,5\n4;0.5"), "column = 'price'", &["line 5", "line 4"]);

    let dates = "date,price\n03/04/2024,1\n04/04/2024,2\n05/04/2024,3\n";
    assert_refused(dates, "column = 'price'", &["line 2", "03/04/2024", "`dates"]);
    assert_eq!(read(dates, "dates = 'dmy', start = '2024-04-04'"), [2.0, 3.0]);
    assert_eq!(read(dates, "dates = 'mdy', start = '2024-05-04'"), [3.0]);
    assert_refused("date,price a,price b\n2024-01-01,1,2", "column = 'price'", &["price a", "price b"]);
    assert_refused(CLEAN, "column = 'cost'", &["\"flow\", \"price\"", "`tree.price` in line 9"]);
}

#[test]
fn a_fault_counts_only_in_the_range_used_and_a_gap_can_be_filled() {
    let gaps = "date,price\n2024-03-01,1\n2024-03-02,NA\n2024-03-04,7\n2024-03-05,8\n2024-03-06,9\n";
    assert_refused(gaps, "scale = 1", &["table.csv: line 3", "2024-03-02", "`fill`"]);
    assert_refused(gaps, "start = 2024-03-03", &["line 4", "2024-03-03"]);
    assert_eq!(read(gaps, "start = 2024-03-04"), [7.0, 8.0, 9.0]);
    assert_eq!(read(gaps, "fill = 'linear', end = 2024-03-04"), [1.0, 3.0, 5.0, 7.0]);
    assert_eq!(read(gaps, "fill = 'previous', end = 2024-03-03"), [1.0; 3]);
    assert_eq!(read(gaps, "fill = 0, period = '3d', aggregate = 'sum'"), [1.0, 24.0]);
    for (from, to, words) in [
        ("-0.25", "-0,25", ["line 3", "more cells"]),
        ("8,-0.25", "-0.25", ["line 3", "missing"]),
        ("-0.25", "O.25", ["line 3", "not a number"]),
        ("-0.25", "-9999", ["line 3", "missing"]),
        ("03-13", "03-12", ["line 3", "also in line 2"]),
        ("03-13", "02-30", ["line 3", "no such date"]),
        ("2024-03-12", "2O24-03-12", ["line 2", "cannot be read"]),
        (",8,", ",\"8,", ["line 3", "quote"]),
    ] {
        assert_refused(&edit(CLEAN, from, to), "column = 'price'", &words);
    }
    assert_refused(CLEAN, "column = 'price', start = 2024-04-01", &["2024-03-12 to 2024-03-14"]);
    assert_refused(CLEAN, "column = 'price', period = '1h'", &["`period`"]);
    assert_refused(CLEAN, "column = 'price', period = '3d'", &["`aggregate`"]);
}

#[test]
fn the_named_column_is_read_whatever_else_looks_like_it() {
    for table in [
        "Date,Price,Level\n,EUR,Price gauge m\n2024-01-13,1,7\n2024-01-14,2,8\n",
        "date,load,date,price\n2024-01-01,7,2024-01-14,2\n2024-01-02,8,2024-01-13,1\n",
        "From,2024-01-01\nTo,2024-01-02\nMade,2024-02-01\nRead,2024-02-02\nhour,price\n1,1\n2,2\n",
        "Trade Date,Price\n20240114,2\n20240113,1\n",
        "Tag;Price\nSo, 14.01.2024;2\nSa, 13.01.2024;1\n",
        "index,price\nid,4711\n1,1\n2,2\nGrand Total,3\n",
        "Price (EUR, net)\n1,0\n2,0\n",
    ] {
        assert_eq!(read(table, "column = 'price'"), [1.0, 2.0], "{table}");
    }
    assert_refused("Price, net\n1,5\n2,5\n", "column = 'price'", &["`delimiter"]);
    assert_refused("price\n1\n\"\"\n3\n", "column = 'price'", &["line 3", "missing"]);
    assert_refused(
        &format!("{CLEAN}date,price,flow\n2024-03-15,1,2"),
        "column = 'price'",
        &["line 5", "second header"],
    );
}

#[test]
fn what_may_be_meant_otherwise_gets_a_warning() {
    for (table, words) in [
        ("price\n1\n\n3\n", "line 3 is skipped"),
        ("date,price\n2024-01-01T06,2\n2024-01-01T05,1\n", "not read as a date"),
        ("month,price\n2024-04,1\n2024-05,2\nJun 2024*,3\n", "line 4 has a number"),
    ] {
        let folder = Folder::new();
        let result = attempt(&folder, &folder.write("table.csv", table), "column = 'price'");
        assert!(result.json(0)["warnings"][0].as_str().unwrap().contains(words), "{}", result.stderr);
    }
}

#[test]
fn hours_are_placed_by_their_ends_their_numbers_and_their_zone() {
    let rows = |row: &dyn Fn(u32) -> String, count: u32| {
        (1..=count).map(|hour| format!("{},{hour}\n", row(hour))).collect::<String>()
    };
    let ending = "date,Hour Ending,price\n".to_owned()
        + &rows(&|hour| format!("2024-01-{},{:02}:00", 15 + (hour - 1) / 24, (hour - 1) % 24 + 1), 26);
    assert_eq!(read(&ending, "start = 2024-01-16"), [25.0, 26.0]);
    assert_eq!(read(&ending, "start = '2024-01-16 02:00'"), [26.0]);
    for (day, hours) in [("2024-03-31", 23), ("2024-10-27", 25)] {
        let counted = "date,hour,price\n".to_owned() + &rows(&|hour| format!("{day},{hour}"), hours);
        assert_eq!(read(counted, "period = '1d', aggregate = 'mean'"), [f64::from(hours + 1) / 2.0]);
    }
    let times = rows(&|hour| format!("2024-06-01 {}:00", 19 + hour), 4);
    assert_eq!(
        read(format!("Time (UTC),price\n{times}"), "timezone = 'Europe/Berlin', start = 2024-06-02"),
        [3.0, 4.0]
    );
    assert_refused(&format!("time,price\n{times}"), "start = '2024-06-02T00:00+02:00'", &["`timezone`"]);
    assert_eq!(read(CLEAN, "column = 'price', end = '2024-03'"), VALUES);
}

/// Quarter hours of three days, of which the second has these hours, each with the value 1.
fn days(month: u32, first: u32, hours: &[u32], empty: Option<u32>) -> String {
    let (usual, mut table) = ((0..24).collect::<Vec<u32>>(), String::from("from;price\n"));
    for (day, hours) in [(first, &usual[..]), (first + 1, hours), (first + 2, &usual)] {
        let date = if day > 31 { format!("01.{:02}.2024", month + 1) } else { format!("{day}.{month:02}.2024") };
        for (hour, minute) in hours.iter().flat_map(|hour| [0, 15, 30, 45].map(|minute| (*hour, minute))) {
            table += &format!(
                "{date} {hour:02}:{minute:02};{}\n",
                if (day, Some(hour)) == (first + 1, empty) { "" } else { "1" }
            );
        }
    }
    table
}

#[test]
fn days_of_23_and_25_hours_are_right() {
    let (all, daily) = ((0..24).collect::<Vec<u32>>(), "period = '1d', aggregate = 'sum', scale = 0.25");
    let (short, long) = ([&all[..2], &all[3..]].concat(), [&all[..3], &all[2..]].concat());
    assert_eq!(read(days(3, 30, &short, None), daily), [24.0, 23.0, 24.0]);
    assert_eq!(read(days(3, 30, &all, Some(2)), daily), [24.0, 23.0, 24.0]);
    assert_eq!(read(days(3, 30, &all, None), daily), [24.0; 3]);
    assert_eq!(read(days(10, 26, &long, None), daily), [24.0, 25.0, 24.0]);
    assert_eq!(read(days(10, 26, &long, None), "period = '1h', aggregate = 'mean'"), [1.0; 73]);
    // On any other day, and in a zone without that change, the hour is missing.
    assert_refused(&days(3, 20, &short, None), daily, &["21 02:00", "missing"]);
    assert_refused(&days(3, 30, &short, None), &format!("{daily}, timezone = 'UTC'"), &["31 02:00", "missing"]);

    let utc: String =
        (0..47).map(|hour| format!("2024-03-{}T{:02}:00Z,1\n", 29 + (hour + 23) / 24, (hour + 23) % 24)).collect();
    assert_eq!(read(utc, "period = 'day', aggregate = 'sum', timezone = 'Europe/Berlin'"), [24.0, 23.0]);
}

#[test]
fn numbered_weeks_and_years_of_months_run_on_over_the_new_year() {
    let weeks = "% flows\n\nLAKE,,A,B\nREGION,,S,N\nYEAR,WEEK\n1999,51,1,5\n1999,52,2,6\n2000,1,3,7\n";
    assert_eq!(read(weeks, "column = 'B', start = '1999-W52'"), [6.0, 7.0]);
    let year = |year: u32| {
        format!("{year};{}\n", (1..=12).map(|month| (year + month).to_string()).collect::<Vec<_>>().join(";"))
    };
    let months = format!("YEAR;JAN;FEB;MAR;APR;MAY;JUN;JUL;AUG;SEP;OCT;NOV;DEC\n{}{}", year(2000), year(2001));
    assert_eq!(read(months, "start = '2000-12', end = '2001-02'"), [2012.0, 2002.0, 2003.0]);
}

#[test]
fn a_look_at_a_table_says_what_is_understood_and_gives_a_line_for_a_case() {
    let folder = Folder::new();
    let hub = |name: &str| (1..=9).map(|day| format!("2024-03-0{day},{name},{day}\n")).collect::<String>();
    let file =
        folder.write("hubs.csv", format!("date,hub,price\n{}{}", hub("North").replace(",4", ",NA"), hub("South")));
    let unsure = run("series", &[&file]);
    assert!(unsure.stderr.contains(r#"`where = { "hub" = "North" }`"#), "{}", unsure.stderr);

    let look = run("series", &[&file, "where = { hub = 'North' }", "fill=linear"]);
    for words in
        [r#"1 "date", 2 "hub""#, "1 day", "9 rows, 2024-03-01 to 2024-03-09", "2024-03-04", "9, with a mean of 5.0"]
    {
        assert!(look.stdout.contains(words), "{words}: {}{}", look.stdout, look.stderr);
    }
    let case = format!("{STORAGE}[tree]\n{}", look.stdout.trim_end().lines().last().unwrap());
    assert_eq!(run("pumped_storage", &[&folder.write("case.toml", case), "--json"]).json(0)["inputs"][0]["mean"], 5.0);
}

#[test]
fn a_hidden_sheet_is_read_only_by_name() {
    let (folder, mut workbook) = (Folder::new(), Workbook::new());
    workbook.add_worksheet().write_column(0, 0, VALUES).unwrap();
    workbook.add_worksheet().set_name("Old").unwrap().set_hidden(true).write_column(0, 0, [1.0, 2.0]).unwrap();
    let file = folder.write("book.xlsx", workbook.save_to_buffer().unwrap());
    assert_eq!(prices(&folder, &file, "scale = 1"), VALUES);
    assert_eq!(prices(&folder, &file, "sheet = 'old'"), [1.0, 2.0]);
}

#[test]
fn sizes_beyond_the_limits_are_refused() {
    let folder = Folder::new();
    let huge = folder.write("huge.csv", "");
    std::fs::File::options().write(true).open(&huge).unwrap().set_len(1 << 33).unwrap();
    attempt(&folder, &huge, "scale = 1").assert_refused(&["256 MiB"]);
    run("cascade", &[&huge]).assert_refused(&["256 MiB"]);
    assert_refused(&"1\n".repeat(5_000_001), "scale = 1", &["5000000 rows"]);
    assert_refused(
        "t,p\n2000-01-01 00:00,1\n2000-01-01 00:01,1\n2000-01-01 00:02,1\n8000-01-01 00:00,1",
        "fill = 0",
        &["5000000 periods"],
    );
}

#[test]
#[ignore = "needs PENSTOCK_REFERENCE"]
fn public_downloads_load_unedited() {
    let (folder, data) = (Folder::new(), reference_path("data"));
    let path = |file: &str| data.join(file).to_str().unwrap().to_owned();
    let load = |file: &str, keys: &str| prices(&folder, &path(file), keys);

    let year = load("smard/Gro_handelspreise_202401010000_202501010000_Stunde.csv", "column = 'Deutschland/Luxemburg'");
    assert_eq!((year.len(), year.iter().filter(|price| **price < 0.0).count()), (8784, 457));
    assert!((year.iter().sum::<f64>() / 8784.0 - 78.51).abs() < 0.005);
    let plan = &serde_json::from_str::<Value>(&folder.read("out/result.json")).unwrap()["plans"]["optimal"];
    assert!(plan["status"] == "optimal" && numbers(&plan["level"]).len() == 8784);
    assert_eq!(load("derived/de_2024_hourly.csv", "column = 'price'"), year);

    // The derived file has the same quarter hours, summed and in UTC.
    for (file, column, derived) in [
        ("load_actual_15min_2024Q1", "Netzlast [", "load_actual"),
        ("generation_actual_15min_2024Q1", "wind onshore", "onshore_actual"),
        ("generation_forecast_hourly_2024", "Wind Offshore", "offshore_forecast"),
    ] {
        let hours =
            load(&format!("smard/{file}.csv"), &format!("column = '{column}', period = '1h', aggregate = 'sum'"));
        assert!(
            hours.len() >= 2183
                && load("derived/de_2024_hourly.csv", &format!("column = '{derived}'")).starts_with(&hours)
        );
    }
    for (season, hours) in [("spring", 71), ("autumn", 73)] {
        assert_eq!(load(&format!("smard/prices_dst_{season}_2024.csv"), "column = 'deutschland'").len(), hours);
        assert_eq!(
            load(&format!("entsoe/load_forecast_FI_dst_{season}_2019.csv"), "column = 'Day-ahead'").len(),
            hours
        );
    }
    let creek = "usgs/WildcatCreek_Discharge_03335000_19540601-20200315.txt";
    attempt(&folder, &path(creek), "scale = 1").assert_refused(&["line 22259"]);
    assert_eq!(attempt(&folder, &path(creek), "fill = 'previous'").json(0)["inputs"][0]["filled"], 63);
    assert_eq!(load("usgs/RDB1Example.txt", "column = '01_00060_00003'")[..2], [191.0, 213.0]);
    assert_eq!(
        load("usgs/TippecanoeRiver_Discharge_03331500_19431001-20200315.txt", "start = 1944, end = 2019").len(),
        27_759
    );
    assert_eq!(load("nz_jade/inflows.csv", "column = 'Lake Benmore'").len(), 40 * 52);
    assert_eq!(load("brazil/hist_0.csv", "scale = 1").len(), 83 * 12);
    attempt(&folder, &path("brazil/hist_1.csv"), "scale = 1").assert_refused(&["line 54", "1983-01"]);
}
