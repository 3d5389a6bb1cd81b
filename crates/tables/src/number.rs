//! Numbers with a decimal point or comma and with thousands separators, and marks for no value.

/// Among them the remarks that the U.S. Geological Survey writes for a value.
const MISSING: [&str; 27] = [
    "", "-", "--", "---", "–", "—", ".", "?", "***", "na", "n/a", "n.a.", "n/e", "nan", "null", "none", "#n/a", "#nv",
    "eqp", "ice", "ssn", "bkw", "mnt", "rat", "lücke", "missing", "n/d",
];
const CURRENCIES: [char; 3] = ['€', '$', '£'];
/// Numbers that records use for no value.
const SENTINELS: [f64; 8] = [-999.0, -9999.0, -99999.0, -999999.0, -999.9, -999.99, -9999.9, -9999.99];

/// The mark before the decimals of a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// 1,234.5.
    Point,
    /// 1.234,5.
    Comma,
}

pub(crate) fn is_missing(text: &str) -> bool {
    text.len() <= 7 && MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}

pub(crate) fn is_sentinel(value: f64) -> bool {
    SENTINELS.contains(&value)
}

pub(crate) fn is_number(text: &str) -> bool {
    Decimal::Point.parse(text).or_else(|| Decimal::Comma.parse(text)).is_some()
}

impl Decimal {
    /// The only mark with which the text is a number.
    pub(crate) fn shown_by(text: &str) -> Option<Self> {
        match (Self::Point.parse(text), Self::Comma.parse(text)) {
            // It is a month and a year.
            _ if matches!(text.as_bytes(), [b'0'..=b'1', _, b'.', b'1' | b'2', _, _, _]) => None,
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }

    pub(crate) fn parse(self, text: &str) -> Option<f64> {
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        if text.bytes().all(|byte| byte.is_ascii_digit() || byte == mark as u8) && self == Self::Point {
            // By far the most cells are as plain as this.
            return text.parse().ok().filter(|value: &f64| value.is_finite());
        }
        // A spreadsheet marks a number that is kept as text with an apostrophe.
        let text = text.strip_prefix('\'').unwrap_or(text);
        let (sign, text) = match text.strip_prefix(['-', '−']) {
            Some(rest) => (-1.0, rest),
            None => (1.0, text.strip_prefix('+').unwrap_or(text)),
        };
        // It also saves a cell that is formatted as money with its sign.
        let text = text.trim_start_matches(CURRENCIES).trim_end_matches(CURRENCIES).trim();
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let mut digits = whole.to_owned();
        if let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) {
            let mut groups = whole.split(separator);
            let leads = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
            let separates =
                separator == other || matches!(separator, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’');
            if !(leads && separates && groups.all(|group| group.len() == 3)) {
                return None;
            }
            digits.retain(|c| c != separator);
        }
        let value: f64 = (is_digits(&digits) && is_digits(fraction))
            .then(|| format!("{digits}.{fraction}e{exponent}").parse().ok())??;
        value.is_finite().then_some(sign * value + 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::Decimal::{self, Comma, Point};

    #[test]
    fn each_spelling_has_its_value_and_shows_its_mark() {
        for (text, point, comma) in [
            ("1.459,75", None, Some(1459.75)),
            ("-1,459.75", Some(-1459.75), None),
            ("1\u{a0}234\u{a0}567,5", None, Some(1_234_567.5)),
            ("1'234.5", Some(1234.5), None),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("−1,5E+3", None, Some(-1500.0)),
            ("-45,20 €", None, Some(-45.2)),
            ("$1,045.20", Some(1045.2), None),
            (".5", Some(0.5), None),
        ] {
            assert_eq!((Point.parse(text), Comma.parse(text)), (point, comma), "{text}");
            assert_eq!(Decimal::shown_by(text).is_some(), point.is_none() || comma.is_none());
        }
        for text in
            ["", "-", ".", "1.2.3", "12,34,56", "1e999", "inf", "NaN", "5 %", "1 2", "e5", "1e", "--1", "1,234.567,8"]
        {
            assert!(!super::is_number(text), "{text}");
        }
    }
}
