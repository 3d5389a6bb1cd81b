//! Years that do not begin in January.
//!
//! A water year is named for the year in which it ends in some countries, and for that in which it begins in others.
//! Only a label with both, such as 1990/91, needs no key.

use crate::grid::Row;
use crate::source::Times;
use crate::stamp::{Day, Stamp};

const BETWEEN_YEARS: [char; 3] = ['/', '-', '–'];

/// The year in a label such as 1990 or WY1990, and the first of two, as in 1990/91 or 1990-1991.
pub(crate) fn year_in(label: &str) -> Option<i32> {
    let label = label.trim_start_matches("WY").trim_start();
    let Some((first, second)) = label.split_once(BETWEEN_YEARS) else {
        return label.trim_end_matches(".0").parse().ok();
    };
    let (first, second) = (i32::from(first.trim().parse::<u16>().ok()?), second.trim().parse::<i32>().ok()?);
    (first >= 1000 && [first + 1, (first + 1) % 100].contains(&second)).then_some(first)
}

/// Gives dates with the year of their label the year of the calendar. `label` is one of those.
pub(crate) fn to_calendar<'a>(
    stamps: impl Iterator<Item = &'a mut Stamp>,
    first_month: i32,
    label: &str,
    times: Option<Times>,
) -> Result<(), String> {
    let years_before_label = match times {
        _ if first_month == 1 => return Ok(()),
        _ if label.contains(BETWEEN_YEARS) => 0,
        Some(Times::Start) => 0,
        Some(Times::End) => 1,
        None => {
            return Err(format!(
                "has years that do not begin with January; `times` says whether {label} is the year of their \"start\" or \"end\""
            ));
        }
    };
    for stamp in stamps {
        if let Day::Known { year, month, .. } = &mut stamp.day {
            *year = year.saturating_add(i32::from(*month < first_month) - years_before_label);
        }
    }
    Ok(())
}

/// The month with which the years begin, in rows that have a year and a month. It is January unless a December is
/// followed by a January of the same year.
pub(crate) fn first_month(rows: &[(&Row, Stamp)]) -> i32 {
    let known = |dated: &(&Row, Stamp)| {
        if let Day::Known { year, month, .. } = dated.1.day { Some((year, month)) } else { None }
    };
    let mut months: Vec<(i32, i32)> = rows.iter().filter_map(known).collect();
    months.dedup();
    let runs_on = |earlier: (i32, i32), later: (i32, i32)| later.1 == earlier.1 % 12 + 1;
    if 2 * months.windows(2).filter(|pair| runs_on(pair[1], pair[0])).count() > months.len() {
        months.reverse();
    }
    // Two stations, one below the other, also have a January after a December, but no new year in another month.
    let steps = || months.windows(2).filter(|pair| runs_on(pair[0], pair[1]));
    let wraps = steps().any(|pair| pair[1] == (pair[0].0, 1));
    let new_year = steps().find(|pair| pair[1].0 != pair[0].0).map(|pair| pair[1].1);
    if wraps { new_year.unwrap_or(months[0].1) } else { 1 }
}
