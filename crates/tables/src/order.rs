//! The order of day, month and year in dates of three numbers.

use crate::stamp::{Day, Order, Stamp};

/// The order that the dates allow, if only one. Each stamp comes with its line.
pub(crate) fn shown_by(stamps: &[(usize, Stamp)]) -> Result<Option<Order>, String> {
    let mut shown = stamps.iter().filter_map(|(line, stamp)| Some((line, stamp.shows()?)));
    match (shown.next(), stamps.iter().find(|stamped| stamped.1.is_open())) {
        (Some((first, order)), _) => match shown.find(|other| other.1 != order) {
            Some((line, _)) => Err(format!("line {line}: day and month are in another order than in line {first}")),
            None => Ok(Some(order)),
        },
        (None, Some(&(line, Stamp { day: Day::Open([a, b, c], _), .. }))) => Err(format!(
            "line {line}: the date {a:02}/{b:02}/{c:02} is ambiguous; give the order with `dates = \"dmy\"`, \"mdy\" or \"ymd\""
        )),
        _ => Ok(None),
    }
}

/// Lets the given order hold for dates between points too, unless more of them exist with the day first.
pub(crate) fn apply_to_points(stamps: &mut [(usize, Stamp)], given: Order) {
    let dotted = || stamps.iter().filter(|stamped| stamped.1.has_points).map(|stamped| stamped.1.opened());
    let existing = |order| dotted().filter(|stamp| stamp.civil(order, false).is_some()).count();
    if existing(given) >= existing(Order::Dmy) {
        stamps.iter_mut().for_each(|stamped| stamped.1 = stamped.1.opened());
    }
}

/// A doubt if the years have two digits, and the dates lie closer together when the first number is the year:
/// 24/01/15 and 24/01/16 are more likely days than years.
pub(crate) fn year_may_lead(stamps: &[(usize, Stamp)], read_as: Option<Order>) -> Option<String> {
    let &(line, first) = stamps.first().filter(|stamped| stamped.1.has_short_year)?;
    let Day::Open([a, b, c], _) = first.opened().day else { return None };
    let hours_travelled = |order: Order| {
        let civil = |stamped: &(usize, Stamp)| stamped.1.opened().civil(order, false);
        let hours = |pair: &[(usize, Stamp)]| Some(civil(&pair[1])?.duration_since(civil(&pair[0])?).as_hours().abs());
        stamps.windows(2).map(hours).sum::<Option<i64>>()
    };
    (hours_travelled(Order::Ymd)? < hours_travelled(read_as.unwrap_or(Order::Dmy))?).then(|| {
        format!(
            "the date {a:02}/{b:02}/{c:02} in line {line} is read with the year last, but may begin with it; `dates` says \"ymd\", \"dmy\" or \"mdy\""
        )
    })
}
