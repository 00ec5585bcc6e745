//! Requests and replies on their way between commands: files, or `-` for a pipe.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use hssm_core::files::{Draft, Role};
use hssm_core::wire::Joiner;

use super::options::Model;
use super::output::summarize;
use super::overwrite::check_output;
use super::print::print_json;
use crate::Error;
use crate::report::Report;

/// Where a request or a reply goes, a piece at a time. A file gets its name only when it is whole, and
/// a pipe gets the checksum last, so a failure leaves nothing that passes for the whole.
pub(super) struct Outgoing<'a> {
    outlet: Outlet<'a>,
    joiner: Joiner<'a>,
    /// `None` for standard output.
    draft: Option<Draft<'a>>,
    /// So far.
    pub bytes: usize,
}

/// Where a command puts what it made, and how it tells of that.
pub(super) struct Outlet<'a> {
    pub path: &'a Path,
    pub json: bool,
}

impl<'a> Outlet<'a> {
    /// Fails before the work if the output has nowhere to go.
    pub(super) fn check<'i>(
        &self,
        model: &Model,
        inputs: impl IntoIterator<Item = &'i PathBuf>,
    ) -> Result<()> {
        let refuse = |problem: &str| Err(Error::Usage(problem.into()).into());
        match self.path == "-" {
            true if self.json => refuse("--out - takes all of standard output; drop --json"),
            true if io::stdout().is_terminal() => refuse("--out - writes bytes; pipe them on"),
            true => Ok(()),
            false => check_output(self.path, model, inputs),
        }
    }

    pub(super) fn open(self, joiner: Joiner<'a>) -> Result<Outgoing<'a>> {
        let draft = (self.path != "-").then(|| Draft::new(self.path, Role::Output)).transpose()?;
        Ok(Outgoing { outlet: self, joiner, draft, bytes: 0 })
    }

    /// Writes a message that is whole. `before_commit` runs once nothing but the naming can fail.
    pub(super) fn write(
        self,
        message: &[u8],
        report: &Report,
        before_commit: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        if self.path == "-" {
            io::stdout().write_all(message).and_then(|()| io::stdout().flush())?;
            before_commit()?;
            return Ok(summarize(report, &mut io::stderr())?);
        }
        let draft = Draft::with(self.path, message, Role::Output)?;
        before_commit()?;
        draft.commit(true)?;
        self.conclude(report)
    }

    pub(super) fn conclude(&self, report: &Report) -> Result<()> {
        if self.json {
            return print_json(report);
        }
        writeln!(io::stdout(), "wrote     {}", self.path.display())?;
        Ok(summarize(report, &mut io::stdout())?)
    }
}

impl Outgoing<'_> {
    pub(super) fn send(&mut self, piece: &[u8]) -> Result<()> {
        let failed =
            |cause| hssm_core::Error::Io { action: "write", path: self.outlet.path.into(), cause };
        for part in self.joiner.push(piece)? {
            match &mut self.draft {
                Some(draft) => draft.write_all(&part).map_err(failed)?,
                None => io::stdout().write_all(&part)?,
            }
            self.bytes += part.len();
        }
        Ok(())
    }

    /// After the last piece.
    pub(super) fn close(self, report: &Report) -> Result<()> {
        let Some(draft) = self.draft else {
            io::stdout().flush()?;
            return Ok(summarize(report, &mut io::stderr())?);
        };
        draft.commit(true)?;
        self.outlet.conclude(report)
    }
}
