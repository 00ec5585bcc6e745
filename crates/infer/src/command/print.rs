//! Sizes, JSON and notes, as they go to a terminal.

use std::io::{self, Write};

use anyhow::Result;
use serde::Serialize;

pub(super) fn size(bytes: usize) -> String {
    indicatif::DecimalBytes(bytes as u64).to_string()
}

pub(super) fn print_json(value: &impl Serialize) -> Result<()> {
    Ok(writeln!(io::stdout().lock(), "{}", serde_json::to_string(value)?)?)
}

/// One line on standard error.
pub(super) fn tell(kind: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(message));
}

/// Text from files and servers must not steer the terminal.
pub(super) fn printable(text: &str) -> String {
    text.chars().map(|character| if character.is_control() { ' ' } else { character }).collect()
}
