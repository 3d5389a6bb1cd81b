//! The date of each row, from one column or several.

use super::grid::Row;
use super::number::is_number;
use super::stamp::{Day, Stamp, month, time_of_day};

/// The columns that say when a row is.
#[derive(Clone, Copy)]
pub(super) enum When {
    Date { date: usize, time: Option<usize> },
    Parts { year: usize, month: Option<usize>, week: Option<usize>, day: Option<usize> },
}

impl When {
    pub fn first(self) -> usize {
        let (Self::Date { date: first, .. } | Self::Parts { year: first, .. }) = self;
        first
    }

    pub fn uses(self, column: usize) -> bool {
        column == self.first()
            || matches!(self, Self::Parts { month, week, day, .. } if [month, week, day].contains(&Some(column)))
    }

    fn stamp(self, row: &Row) -> Option<Stamp> {
        let whole = |column: usize| row.cell(column).trim_end_matches(".0").parse::<i32>().ok();
        match self {
            Self::Date { date, time } => {
                let mut stamp = Stamp::parse(row.cell(date)).or_else(|| Stamp::parse_compact(row.cell(date)))?;
                if let Some(time) = time.filter(|_| stamp.seconds.unwrap_or(0) == 0) {
                    stamp.seconds = Some(time_of_day(row.cell(time))?.0);
                }
                Some(stamp)
            }
            Self::Parts { year, week: Some(week), day: None, .. } => {
                Some(Stamp::of(Day::Week { year: whole(year)?, week: whole(week)? }))
            }
            Self::Parts { year, month: own, day, .. } => {
                let month = own.map_or(Some(1), |own| whole(own).or_else(|| month(row.cell(own))))?;
                Some(Stamp::of(Day::Known { year: whole(year)?, month, day: day.map_or(Some(1), whole)? }))
            }
        }
    }

    /// Rows without a date are dropped if they have no value, or a label outside the dated rows.
    pub fn dated_rows<'a>(
        self,
        body: &[&'a Row],
        column: usize,
        hour: Option<usize>,
    ) -> Result<Vec<(&'a Row, Option<Stamp>)>, String> {
        let mut rows: Vec<(&Row, Option<Stamp>)> = body.iter().map(|&row| (row, self.stamp(row))).collect();
        let is_dated = |own: &(&Row, Option<Stamp>)| own.1.is_some();
        let dated = rows.iter().position(is_dated).unwrap_or(0)..=rows.iter().rposition(is_dated).unwrap_or(0);
        for (at, (row, _)) in
            rows.iter().enumerate().filter(|(_, own)| own.1.is_none() && is_number(own.0.cell(column)))
        {
            let text = row.cell(self.first());
            if dated.contains(&at) || text.is_empty() || text.starts_with(|own: char| own.is_ascii_digit()) {
                return Err(format!(
                    "line {}: the date {} cannot be read; `dates = \"none\"` takes the rows as they come",
                    row.line,
                    super::shown(text)
                ));
            }
        }
        rows.retain(is_dated);
        if let Some(hour) =
            hour.filter(|_| rows.iter().all(|own| own.1.is_some_and(|stamp| stamp.seconds.unwrap_or(0) == 0)))
        {
            let of = |row: &Row| row.cell(hour).parse::<i32>().ok().filter(|own| (0..=24).contains(own));
            let first = i32::from(!rows.iter().any(|own| of(own.0) == Some(0)));
            for (row, stamp) in &mut rows {
                let own = of(row).ok_or_else(|| {
                    format!(
                        "line {}: the hour {} is not between 0 and 24; `dates = \"none\"` takes the rows as they come",
                        row.line,
                        super::shown(row.cell(hour))
                    )
                })?;
                stamp.iter_mut().for_each(|stamp| stamp.seconds = Some(3600 * (own - first)));
            }
        }
        Ok(rows)
    }
}
