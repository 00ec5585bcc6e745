//! Keeps a command from writing over a file that it needs.

use std::path::{Component, Path, PathBuf};

use anyhow::Result;
use hssm_client::KeySet;

use super::options::Model;
use crate::Error;

/// Linux follows no longer a chain of links.
const MAX_LINKS: usize = 40;

/// Refuses, before the work, an output that can't be written or would destroy another file of the command.
///
/// The `others` are all that it reads or writes beside the model. They need not exist yet.
pub(super) fn check_output<'a>(
    output: &Path,
    model: &Model,
    others: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let refuse = |problem| Err(Error::Usage(format!("{} {problem}", output.display())).into());
    let target = resolve(output);
    let others = others.into_iter().filter(|other| *other != Path::new("-")).cloned();
    if others.chain(model.files()).any(|other| resolve(&other) == target) {
        return refuse("is an input or is named twice, and can't also be the output");
    }
    #[cfg(unix)]
    if is_standard_output(output) {
        return refuse("is standard output, where the report goes; `--out -` takes it over");
    }
    Ok(hssm_core::files::check_writable(output)?)
}

/// The folder of `--keys` and its files, which the command may be about to make.
pub(super) fn key_files(folder: Option<&Path>) -> Vec<PathBuf> {
    let Some(folder) = folder else { return Vec::new() };
    KeySet::FILES.iter().map(|name| folder.join(name)).chain([folder.into()]).collect()
}

/// The one spelling of a path, whether or not its file and folders exist yet.
fn resolve(path: &Path) -> PathBuf {
    // A link to a file that is yet to be made has no canonical form.
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let path = std::iter::successors(Some(path.into()), follow).take(MAX_LINKS + 1).last();

    let mut resolved = Path::new(".").canonicalize().unwrap_or_default();
    for component in path.unwrap_or_default().components() {
        match component {
            Component::ParentDir => _ = resolved.pop(),
            other => resolved.push(other),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    resolved
}

/// A device, such as /dev/null, may take both.
#[cfg(unix)]
fn is_standard_output(path: &Path) -> bool {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    let [output, standard] = [path, Path::new("/dev/fd/1")].map(|path| {
        let file = path.metadata().ok().filter(|file| !file.file_type().is_char_device());
        file.map(|file| (file.dev(), file.ino()))
    });
    output.is_some() && output == standard
}
