//! Puts a model in its folder, all or nothing.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use hssm_core::files::{self, Unfinished};
use hssm_core::plan::Contracts;
use hssm_features::Encoder;

use crate::{Error, Fitted, Result};

const MODEL: &str = hssm_core::Model::FILE;
const CLIENT: &str = "client";
/// The page that the command writes beside a model.
pub(crate) const REPORT: &str = "report.html";
/// How that page starts, by which it is told from a user's own.
pub(crate) const REPORT_START: &str = "<!doctype html>\n<!-- written by train -->\n";

impl Fitted {
    /// Writes `model.safetensors` and `client/` in `folder`. A model already there is replaced, or
    /// on failure kept whole; other files in the folder are left alone.
    pub fn export(&self, folder: impl AsRef<Path>) -> Result<()> {
        replace(folder.as_ref(), |stage| self.write(stage))
    }

    /// The same, with the report that `page` makes of the model's plans.
    pub(crate) fn export_with_report(
        &self,
        folder: &Path,
        page: impl FnOnce(&Contracts) -> Result<String>,
    ) -> Result<()> {
        replace(folder, |stage| {
            self.write(stage)?;
            let page = page(&Contracts::load(&stage.join(CLIENT))?)?;
            Ok(files::write(&stage.join(REPORT), page.as_bytes())?)
        })
    }

    fn write(&self, stage: &Path) -> Result<()> {
        match &self.contracts {
            Some(contracts) => self.model.export_with(stage, contracts)?,
            None => self.model.export(stage)?,
        }
        Ok(self.encoder.save(stage.join(CLIENT))?)
    }
}

/// Has `write` fill an empty folder with a model, which then takes the place of the one in `folder`.
pub fn replace(folder: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    check_destination(folder)?;
    let _unfinished = Unfinished::work();
    let is_new = !folder.exists();
    let exported = stage_and_swap(folder, write);
    if exported.is_err() && is_new {
        let _ = fs::remove_dir(folder);
    }
    exported
}

fn stage_and_swap(folder: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let stage = fs::create_dir_all(folder)
        .and_then(|()| tempfile::Builder::new().prefix(".train-").tempdir_in(folder))
        .map_err(|cause| Error::output(folder, cause))?;
    write(stage.path())?;
    // The old model leaves first and the new one comes last, so even a crash between two moves
    // leaves no model beside the other's client.
    let leaving =
        [MODEL, CLIENT].into_iter().filter(|name| folder.join(name).symlink_metadata().is_ok());
    // An old report would describe another model.
    let leaving = leaving.chain(has_own_report(folder).then_some(REPORT));
    let coming =
        stage.path().join(REPORT).exists().then_some(REPORT).into_iter().chain([CLIENT, MODEL]);
    let moves: Vec<(PathBuf, PathBuf)> = leaving
        .map(|name| (folder.join(name), stage.path().join(format!("old-{name}"))))
        .chain(coming.map(|name| (stage.path().join(name), folder.join(name))))
        .collect();
    move_all(&moves).map_err(|cause| Error::output(folder, cause))
}

fn has_own_report(folder: &Path) -> bool {
    let mut start = [0; REPORT_START.len()];
    let read = fs::File::open(folder.join(REPORT)).and_then(|mut file| file.read_exact(&mut start));
    read.is_ok() && start == REPORT_START.as_bytes()
}

/// Checks that a report would replace no page of the user's own.
pub(crate) fn check_report(folder: &Path) -> Result<()> {
    if folder.join(REPORT).symlink_metadata().is_ok() && !has_own_report(folder) {
        return Err(Error::output(
            folder,
            format!("its {REPORT} is not that of a model, and would be lost"),
        ));
    }
    Ok(())
}

/// Renames in order; on failure, moves back what has moved.
fn move_all(moves: &[(PathBuf, PathBuf)]) -> std::io::Result<()> {
    for (done, (from, to)) in moves.iter().enumerate() {
        if let Err(cause) = fs::rename(from, to) {
            moves[..done].iter().rev().try_for_each(|(from, to)| fs::rename(to, from))?;
            return Err(cause);
        }
    }
    Ok(())
}

/// Checks that `folder` can be written, and that an export would delete nothing but a model.
pub(crate) fn check_destination(folder: &Path) -> Result<()> {
    let failed = |problem: String| Error::output(folder, problem);
    files::check_folder(folder).map_err(|cause| failed(cause.to_string()))?;
    if folder.ends_with(CLIENT) && folder.with_file_name(MODEL).exists() {
        return Err(failed("it is the client's half of another model".into()));
    }
    if folder.join(MODEL).is_dir() {
        return Err(failed(format!("its {MODEL} is a folder")));
    }
    // Checkpoints of other programs have the same name.
    if folder.join(MODEL).exists()
        && folder.join("config.json").exists()
        && !folder.join(CLIENT).exists()
    {
        return Err(failed(format!("its {MODEL} belongs to another program, and would be lost")));
    }
    if !folder.join(CLIENT).exists() {
        return Ok(());
    }
    let unreadable = |cause| failed(format!("its {CLIENT} is not a readable folder ({cause})"));
    for entry in fs::read_dir(folder.join(CLIENT)).map_err(unreadable)? {
        let name = entry.map_err(unreadable)?.file_name();
        let name = name.to_string_lossy();
        let is_litter = name == ".DS_Store";
        if !(Encoder::FILES.contains(&&*name) || name == Contracts::FILE || is_litter) {
            return Err(failed(format!(
                "{CLIENT}/{name} is no part of a classifier, and would be lost"
            )));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_move_undoes_the_earlier_ones() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        fs::write(path("model"), "old").unwrap();
        fs::write(path("draft"), "new").unwrap();
        let moves = [("model", "aside"), ("draft", "model"), ("missing", "client")];
        assert!(move_all(&moves.map(|(from, to)| (path(from), path(to)))).is_err());
        assert_eq!(fs::read_to_string(path("model")).unwrap(), "old");
    }
}
