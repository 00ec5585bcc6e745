//! Users' text inside HTML.

use std::fmt::{self, Display, Formatter, Write};

/// Prints so that a browser shows it as it is, and never reads it as markup.
pub(super) struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            // These would turn the writing direction of what follows the name.
            '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => f.write_char('\u{FFFD}'),
            _ if character.is_control() => f.write_char(' '),
            _ => f.write_char(character),
        })
    }
}
