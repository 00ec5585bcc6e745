//! The state of one reading of a file.

use super::known::Known;
use super::notes::skip_note;
use crate::ReadOptions;

/// What every format's reader needs to know, and what it has to tell.
pub(super) struct Reading<'a> {
    pub options: &'a ReadOptions,
    pub known: Known<'a>,
    /// Whether the examples are to train on, and so must have labels.
    pub training: bool,
    pub notes: Vec<String>,
}

impl Reading<'_> {
    /// Whether the file itself has to supply labels.
    pub fn needs_labels(&self) -> bool {
        self.training && self.options.labels.is_none()
    }

    /// Records that the given lines were passed over.
    pub fn skipped(&mut self, what: &str, lines: &[usize]) {
        self.notes.extend(skip_note(what, lines.len(), lines.first().copied()));
    }
}
