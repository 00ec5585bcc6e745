//! What a language model predicted and wrote, for people or as JSON.

use std::io::{self, Write};

use anyhow::Result;
use serde::Serialize;

use crate::Candidate;
use crate::command::output::summarize;
use crate::command::print::{print_json, printable};
use crate::report::Report;

/// All that a run tells.
#[derive(Default, Serialize)]
pub(super) struct Completed {
    pub candidates: Vec<Candidate>,
    /// The prompt and what was generated, in earlier runs too.
    pub text: String,
    pub generated: String,
    /// For each generated token. The first one's includes the prompt.
    pub token_milliseconds: Vec<f64>,
    #[serde(flatten)]
    pub report: Report,
}

/// Prints each part as it comes, or for JSON all at the end.
pub(super) struct Screen {
    json: bool,
    /// Whether any text has been printed, and whether its last line has a word yet.
    has_text: bool,
    is_in_line: bool,
}

impl Screen {
    pub(super) fn new(json: bool) -> Self {
        Self { json, has_text: false, is_in_line: false }
    }

    pub(super) fn candidates(&self, candidates: &[Candidate]) -> io::Result<()> {
        if self.json || candidates.is_empty() {
            return Ok(());
        }
        for Candidate { token, probability, .. } in candidates {
            writeln!(io::stdout(), "{:5.1}%  {token:?}", 100.0 * probability)?;
        }
        writeln!(io::stdout())
    }

    /// More of the text, without the space that the model puts before a line's first word.
    pub(super) fn text(&mut self, text: &str) -> io::Result<()> {
        if self.json {
            return Ok(());
        }
        let mut out = io::stdout().lock();
        for (index, line) in text.split('\n').enumerate() {
            if index > 0 {
                writeln!(out)?;
                self.is_in_line = false;
            }
            let line = if self.is_in_line { line } else { line.trim_start() };
            write!(out, "{}", printable(line))?;
            self.is_in_line |= !line.is_empty();
        }
        self.has_text = true;
        out.flush()
    }

    pub(super) fn finish(self, completed: &Completed) -> Result<()> {
        if self.json {
            return print_json(completed);
        }
        let line_ends = usize::from(self.is_in_line) + usize::from(self.has_text);
        write!(io::stdout(), "{}", "\n".repeat(line_ends))?;
        Ok(summarize(&completed.report, &mut io::stdout())?)
    }
}
