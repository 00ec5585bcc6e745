//! Users' text inside messages.

/// The most characters that are shown.
const SHOWN: usize = 40;

/// Quotes the start of a text, with control characters escaped.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
