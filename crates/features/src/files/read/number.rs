//! Numbers as spreadsheets write them: 1,234.5, 1.234,5, 1 234,5 and −1.

use super::gaps;
use crate::files::excerpt::excerpt;
use crate::{Decimal, Missing};

const SPACES: [char; 4] = [' ', '\u{A0}', '\u{202F}', '\''];

/// What programs write for a value that they lack.
const MISSING: [&str; 9] = ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "?"];
/// The most letters in a unit, such as the `km/h` of `12 km/h`.
const MAX_UNIT: usize = 4;

/// Reads the numbers of one file, which must agree on their decimal mark.
pub(super) struct Numbers {
    mark: Option<Decimal>,
    /// Semicolons between columns are the sign of a locale with decimal commas.
    semicolons: bool,
}

impl Numbers {
    pub fn new(mark: Option<Decimal>, delimiter: char) -> Self {
        Self { mark, semicolons: delimiter == ';' }
    }

    /// Learns the decimal mark from the first field that reads only one way, and tells whether it is known.
    pub fn observe<'a>(&mut self, fields: impl IntoIterator<Item = &'a str>) -> bool {
        let telling = |field| match [Decimal::Point, Decimal::Comma].map(|mark| value(field, mark))
        {
            [Some(_), None] => Some(Decimal::Point),
            [None, Some(_)] => Some(Decimal::Comma),
            _ => None,
        };
        self.mark = self.mark.or_else(|| fields.into_iter().find_map(telling));
        self.mark.is_some()
    }

    /// A value of a series. A gap that may be filled is NaN.
    pub fn sample(&mut self, field: &str, missing: Missing) -> Result<f32, String> {
        match self.parse(field).map(|value| value as f32) {
            Ok(value) if value.is_infinite() => {
                Err(format!("{} is too large to be finite in 32 bits", excerpt(field)))
            }
            Err(_) if is_missing(field) && missing == Missing::Fill => Ok(f32::NAN),
            Err(_) if is_missing(field) => Err(format!("a value is missing; {}", gaps::REMEDY)),
            parsed => parsed,
        }
    }

    pub fn parse(&mut self, field: &str) -> Result<f64, String> {
        let field = field.trim();
        if self.mark.is_none() && field.contains(['.', ',']) && is_number(field) {
            // Like 1.234, since `observe` would have settled anything else.
            self.mark = Some(match field.contains(',') {
                false => Decimal::Point,
                true if self.semicolons => Decimal::Comma,
                true => {
                    return Err(format!("{field} reads two ways; pass --decimal comma or point"));
                }
            });
        }
        match value(field, self.mark.unwrap_or(Decimal::Point)) {
            Some(value) if value.is_finite() => Ok(value),
            Some(_) => Err(format!("{} is not a finite number; fill it in", excerpt(field))),
            None if field.is_empty() => Err("a value is missing; fill it in".into()),
            None if is_number(field) => Err(format!(
                "{} has another decimal mark than expected; pass --decimal comma or point, and use \
                 one mark throughout",
                excerpt(field)
            )),
            None if is_accountants(field) => Err(format!(
                "{} is a negative number as accountants write it; put a minus sign in front instead",
                excerpt(field)
            )),
            None if looks_numeric(field) => Err(format!(
                "{} is not a number: it has a unit or a sign beside its digits; remove that",
                excerpt(field)
            )),
            None => Err(format!("{} is not a number; correct it", excerpt(field))),
        }
    }
}

/// Whether a field is a number under either decimal mark. NaN counts.
pub(super) fn is_number(field: &str) -> bool {
    value_of(field).is_some()
}

/// A field's value under whichever decimal mark gives it one.
pub(super) fn value_of(field: &str) -> Option<f64> {
    value(field, Decimal::Point).or_else(|| value(field, Decimal::Comma))
}

pub(super) fn is_whole(value: f64) -> bool {
    value.fract() == 0.0
}

pub(super) fn is_missing(field: &str) -> bool {
    MISSING.iter().any(|spelling| spelling.eq_ignore_ascii_case(field.trim()))
}

/// Whether a field is meant as a number, even if it can't be read as one, like `(1.5)` or `12.5 mV`.
pub(super) fn looks_numeric(field: &str) -> bool {
    let bare =
        field.trim_start_matches(['$', '€', '£', '¥']).trim_end_matches(['%', ';', '°', '€', ' ']);
    let number = bare.trim_end_matches(|c: char| c.is_alphabetic() || "/°²".contains(c));
    let has_unit = bare[number.len()..].chars().count() <= MAX_UNIT && number.contains(['.', ',']);
    is_number(bare) || is_accountants(field) || has_unit && is_number(number)
}

fn is_accountants(field: &str) -> bool {
    let enclosed = field.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    enclosed.or(field.strip_suffix(['-', '−'])).is_some_and(is_number)
}

/// The numbers of a list in one cell, such as `[1, 2]` or `1 2`.
pub(super) fn items(field: &str) -> impl Iterator<Item = &str> {
    field.split(|c: char| c.is_whitespace() || "[],;|".contains(c)).filter(|item| !item.is_empty())
}

/// Whole numbers with only spaces between them could be the ids of tokens, and are no list.
pub(super) fn is_list(field: &str) -> bool {
    let is_marked = field.starts_with('[') || field.contains('.') && !field.starts_with(['.', ',']);
    is_marked && items(field).count() > 1 && items(field).all(|item| item.parse::<f64>().is_ok())
}

/// Whether a text has more numbers than words.
pub(super) fn is_mostly_numbers(text: &str) -> bool {
    looks_numeric(text)
        || 2 * items(text).filter(|item| looks_numeric(item)).count() > items(text).count()
}

fn value(field: &str, mark: Decimal) -> Option<f64> {
    // A spreadsheet keeps the semicolon that ended a row in the last cell.
    let field = field.trim().trim_end_matches(';');
    if mark == Decimal::Point
        && let Ok(value) = field.parse()
    {
        return Some(value);
    }
    if !field.starts_with(|c: char| c.is_ascii_digit() || "+-−.,nNiI".contains(c)) {
        return None;
    }
    let (point, group) = if mark == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (sign, digits) = field.strip_prefix(['-', '−']).map_or((1.0, field), |rest| (-1.0, rest));
    let (whole, fraction) = digits.split_once(point).map_or((digits, None), |(a, b)| (a, Some(b)));
    let groups: Vec<&str> = whole.split(|c| c == group || SPACES.contains(&c)).collect();
    let is_digits = |group: &&str| group.bytes().all(|byte| byte.is_ascii_digit());
    let grouped = (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && groups.iter().all(is_digits)
        && groups[1..].iter().all(|group| group.len() == 3);
    if groups.len() > 1 && !grouped || digits.starts_with('-') {
        return None;
    }
    let plain = groups.concat() + &fraction.map_or(String::new(), |digits| format!(".{digits}"));
    plain.parse().ok().map(|value: f64| sign * value)
}
