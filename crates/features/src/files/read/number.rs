//! Numbers as spreadsheets write them: 1,234.5, 1.234,5, 1 234,5 and −1.

use crate::Decimal;
use crate::files::excerpt::excerpt;

const SPACES: [char; 4] = [' ', '\u{A0}', '\u{202F}', '\''];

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

    /// Learns the decimal mark from the first field that reads only one way.
    pub fn observe<'a>(&mut self, fields: impl IntoIterator<Item = &'a str>) {
        let telling = |field| match [Decimal::Point, Decimal::Comma].map(|mark| value(field, mark))
        {
            [Some(_), None] => Some(Decimal::Point),
            [None, Some(_)] => Some(Decimal::Comma),
            _ => None,
        };
        self.mark = self.mark.or_else(|| fields.into_iter().find_map(telling));
    }

    pub fn parse(&mut self, field: &str) -> Result<f32, String> {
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
            None => Err(format!("{} is not a number; correct it", excerpt(field))),
        }
    }
}

/// Whether a field is a number under either decimal mark. NaN counts.
pub(super) fn is_number(field: &str) -> bool {
    value(field, Decimal::Point).or_else(|| value(field, Decimal::Comma)).is_some()
}

fn value(field: &str, mark: Decimal) -> Option<f32> {
    let field = field.trim();
    if mark == Decimal::Point
        && let Ok(value) = field.parse()
    {
        return Some(value);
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
    plain.parse().ok().map(|value: f32| sign * value)
}
