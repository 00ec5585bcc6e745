//! The wording of what readers tell the user.

/// Says that `count` lines were passed over, and why. With no `first` line there is nothing to say.
pub(super) fn skip_note(what: &str, count: usize, first: Option<usize>) -> Option<String> {
    first.map(|first| match count {
        1 => format!("skipped line {first} ({what})"),
        _ => format!("skipped {count} lines ({what}), the first at line {first}"),
    })
}
