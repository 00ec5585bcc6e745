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

/// The first dozen of some names, with commas between them.
pub(super) fn list(names: impl IntoIterator<Item = String>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(12).collect();
    shown.join(", ") + if names.next().is_some() { " and more" } else { "" }
}
