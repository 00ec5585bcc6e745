//! Requests and replies on their way between commands: files, or `-` for a pipe.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use hssm_core::{files, wire};

use super::options::{Model, check_output};
use super::output::summarize;
use super::print::print_json;
use crate::Error;
use crate::report::Report;

pub(super) fn receive<T: From<Vec<u8>>>(path: &Path) -> Result<T> {
    Ok(files::read_input(path, wire::MAX_BYTES)?.into())
}

/// Where a command puts what it made, and how it tells of that.
pub(super) struct Outlet<'a> {
    pub path: &'a Path,
    pub json: bool,
}

impl Outlet<'_> {
    /// Fails before the work if the output has nowhere to go.
    pub(super) fn check<'a>(
        &self,
        model: &Model,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<()> {
        let refuse = |problem: &str| Err(Error::Usage(problem.into()).into());
        match self.path == "-" {
            true if self.json => refuse("--out - takes all of standard output; drop --json"),
            true if io::stdout().is_terminal() => refuse("--out - writes bytes; pipe them on"),
            true => Ok(()),
            false => check_output(self.path, model, inputs),
        }
    }

    pub(super) fn send(&self, bytes: &[u8], report: &Report) -> Result<()> {
        if self.path != "-" {
            files::write_output(self.path, bytes)?;
            return self.conclude(report);
        }
        io::stdout().write_all(bytes)?;
        io::stdout().flush()?;
        Ok(summarize(report, &mut io::stderr())?)
    }

    pub(super) fn conclude(&self, report: &Report) -> Result<()> {
        if self.json {
            return print_json(report);
        }
        writeln!(io::stdout(), "wrote     {}", self.path.display())?;
        Ok(summarize(report, &mut io::stdout())?)
    }
}
