//! Sizes, JSON and notes, as they go to a terminal.

use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use hssm_core::plan::Contract;
use serde::Serialize;

/// A stream may have notes without end.
const MAX_NOTES: usize = 1000;

static NOTES: Mutex<Vec<String>> = Mutex::new(Vec::new());

pub(super) fn size(bytes: usize) -> String {
    indicatif::DecimalBytes(bytes as u64).to_string()
}

/// Prints an object, with the key `notes` for all notes and warnings so far.
pub(super) fn print_json(value: &impl Serialize) -> Result<()> {
    #[derive(Serialize)]
    struct Noted<'a, T> {
        #[serde(flatten)]
        value: &'a T,
        notes: &'a [String],
    }
    let notes = NOTES.lock().unwrap_or_else(PoisonError::into_inner);
    let mut out = io::BufWriter::new(io::stdout().lock());
    serde_json::to_writer(&mut out, &Noted { value, notes: &notes }).map_err(io::Error::from)?;
    Ok(writeln!(out).and_then(|()| out.flush())?)
}

/// One line on standard error.
pub(super) fn tell(kind: &str, message: &str) {
    let message = printable(message);
    let _ = writeln!(io::stderr(), "{kind}: {message}");

    let mut notes = NOTES.lock().unwrap_or_else(PoisonError::into_inner);
    if matches!(kind, "note" | "warning") && notes.len() < MAX_NOTES {
        notes.push(message);
    }
}

/// Says so if the plan in use is a stored one above the security guideline.
pub(super) fn tell_security(contract: &Contract) {
    contract.security_note().inspect(|note| tell("note", note));
}

/// Text from files and servers must not steer the terminal.
pub(super) fn printable(text: &str) -> String {
    text.chars().map(|character| if character.is_control() { ' ' } else { character }).collect()
}
