//! Requests and replies on their way between commands: files, or `-` for a pipe.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use hssm_core::plan::Contracts;
use hssm_core::{files, wire};
use hssm_features::Encoder;

use super::options::{Model, check_output};
use super::output::{print_json, summarize};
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
    /// An output replaces no input, no file of the model and no secret key.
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
            false => {
                let is_secret = wire::SecretKey::is_file(self.path);
                let path = self.path.display();
                ensure!(!is_secret, "{path} is a secret key; write the output elsewhere");
                check_output(self.path, inputs)?;
                check_output(self.path, &model_files(model))
            }
        }
    }

    pub(super) fn send(&self, bytes: &[u8], report: &Report) -> Result<()> {
        if self.path != "-" {
            files::write(self.path, bytes)?;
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

fn model_files(model: &Model) -> Vec<PathBuf> {
    let names = [Encoder::FILES, &[Contracts::FILE, "model.safetensors"]].concat();
    let folders = model.model.iter().flat_map(|folder| [folder.clone(), folder.join("client")]);
    folders.flat_map(|folder| names.iter().map(move |name| folder.join(name))).collect()
}
