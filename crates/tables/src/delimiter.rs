//! What stands between the cells of a text.

use crate::number::is_number;
use crate::stamp::{Stamp, time_of_day};

/// In order of preference: a file with semicolons or tabs often has decimal commas too.
const DELIMITERS: [char; 4] = ['\t', ';', '|', ','];
/// Lines from which the delimiter is told, and those of them on which rivals are compared.
const SAMPLE: usize = 2000;
const COMPARED: usize = 50;

/// A spreadsheet's error values, such as #N/A and #REF!, are no comments.
pub(crate) fn is_comment(text: &str) -> bool {
    if !(text.starts_with(['#', '%']) || text.starts_with("//")) {
        return false;
    }
    let word = text.split(|c: char| c.is_whitespace() || DELIMITERS.contains(&c)).next().unwrap_or("");
    !(word == "#NV" || word.starts_with("#N/") || (word.ends_with(['!', '?']) && word == word.to_uppercase()))
}

/// `None` for a single column.
pub(crate) fn detect(text: &str) -> Result<Option<char>, String> {
    let lines: Vec<&str> =
        text.lines().filter(|line| !line.trim().is_empty() && !is_comment(line.trim_start())).take(SAMPLE).collect();
    let has = |line: &str, delimiter: char| line.split('"').step_by(2).any(|outside| outside.contains(delimiter));
    // Titles come first, so the later lines speak for the table.
    let data: Vec<&str> = lines.iter().copied().filter(|line| line.contains(|c: char| c.is_ascii_digit())).collect();
    let data = &data[data.len() / 2..];
    let mostly = |fits: &dyn Fn(&str) -> bool| 2 * data.iter().filter(|line| fits(line)).count() >= data.len().max(1);

    // 1. Of those that most lines have, take the one that leaves the most digits in numbers and dates.
    let candidates = DELIMITERS.into_iter().rev().filter(|&delimiter| mostly(&|line| has(line, delimiter)));
    let digits_read =
        |delimiter: &char| data.iter().take(COMPARED).map(|line| digits_read(line, *delimiter)).sum::<usize>();
    let found = candidates.max_by_key(digits_read);

    // 2. Spaces count only where nothing else does, or where all commas are within numbers.
    let is_spaced = |line: &str| {
        let words = || line.split_whitespace();
        let are_commas_decimal = words().all(|word| !word.contains(',') || (is_number(word) && !word.ends_with(',')));
        !is_readable(line.trim()) && words().count() > 1 && words().any(is_number) && are_commas_decimal
    };
    if matches!(found, None | Some(',')) && mostly(&is_spaced) {
        return Ok(Some(' '));
    }

    // 3. Numbers with commas, under a header without any outside its brackets, are one column.
    let is_number = |line: &&str| is_number(line.trim());
    let header = lines.iter().position(is_number).and_then(|first| lines.get(first.checked_sub(1)?));
    let Some(header) =
        header.filter(|_| found == Some(',') && data.iter().filter(|line| has(line, ',')).all(is_number))
    else {
        return Ok(found);
    };
    let header: String = header.split(['(', ')', '[', ']']).step_by(2).collect();
    match (has(&header, ','), has(&header.replace(", ", ""), ',')) {
        (false, _) => Ok(None),
        (true, true) => Ok(found),
        (true, false) => {
            Err("may have two columns, or one with decimal commas; say which with `delimiter = \",\"` or \";\"".into())
        }
    }
}

/// Whether it is a number, a date, a time, or an interval of those.
fn is_readable(text: &str) -> bool {
    let is_time = |part| time_of_day(part).is_some_and(|(_, rest)| !rest.contains(DELIMITERS) && !rest.contains(' '));
    text.split(" - ").all(|part| is_number(part) || Stamp::parse(part).is_some() || is_time(part))
}

fn digits_read(line: &str, delimiter: char) -> usize {
    let mut is_quoted = false;
    let cells = line.split(|c| {
        is_quoted ^= c == '"';
        c == delimiter && !is_quoted
    });
    let readable = cells.map(|cell| cell.trim().trim_matches('"')).filter(|cell| is_readable(cell));
    readable.flat_map(str::bytes).filter(u8::is_ascii_digit).count()
}

/// Puts one tab for each run of spaces between two cells. Quotes keep their spaces, and so does `2:00 PM`.
pub(crate) fn tabs_for_spaces(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    for line in text.lines() {
        let mut is_quoted = false;
        let words = line.split(|c: char| {
            is_quoted ^= c == '"';
            c.is_whitespace() && !is_quoted
        });
        let mut last = "";
        for word in words.filter(|word| !word.is_empty()) {
            // The mark of a comment belongs to the first cell of a header.
            let is_half = last.contains(':') && ["am", "pm"].iter().any(|half| half.eq_ignore_ascii_case(word));
            if !last.is_empty() {
                result.push(if is_half || matches!(last, "#" | "%" | "//") { ' ' } else { '\t' });
            }
            result += word;
            last = word;
        }
        result.push('\n');
    }
    result
}
