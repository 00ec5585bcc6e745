//! What `--model` names: a folder, or a model that is part of the command.

use std::path::{Path, PathBuf};

use hssm_exchange::built_in;
use hssm_exchange::routes::DEFAULT_NAME;

use super::print::tell;
use crate::{Bundle, BundleFiles, Error, Package, Result};

const BUILT_IN_PREFIX: &str = "builtin:";

/// The first is the model of a command with no `--model`. Stored keys name it, so it never changes.
static BUILT_IN: [BuiltIn; 2] = [
    BuiltIn { name: DEFAULT_NAME, weights: built_in::WEIGHTS, client_file: built_in::client_file },
    BuiltIn {
        name: "sentiment",
        weights: hssm_sentiment::WEIGHTS,
        client_file: hssm_sentiment::client_file,
    },
];

/// A model that is part of the command.
pub struct BuiltIn {
    name: &'static str,
    weights: &'static [u8],
    client_file: fn(&str) -> Option<&'static [u8]>,
}

/// Where a model comes from.
#[allow(missing_docs, reason = "the names say it")]
pub enum Source {
    Folder(PathBuf),
    BuiltIn(&'static BuiltIn),
}

impl Source {
    /// From the value of `--model`, if it was given. A folder that exists is never taken for anything else.
    pub fn new(flag: Option<&Path>) -> Result<Self> {
        let Some(path) = flag else { return Ok(Self::BuiltIn(&BUILT_IN[0])) };
        let name = path.to_str().and_then(|text| text.strip_prefix(BUILT_IN_PREFIX));
        let Some(name) = name.filter(|_| !path.is_dir()) else {
            return Ok(Self::Folder(path.into()));
        };

        BUILT_IN.iter().find(|model| model.name == name).map(Self::BuiltIn).ok_or_else(|| {
            let names = BUILT_IN.each_ref().map(|model| format!("{BUILT_IN_PREFIX}{}", model.name));
            Error::Usage(format!(
                "no built-in model is named {name:?}; there are {}",
                names.join(" and ")
            ))
        })
    }

    /// The name of the built-in model, or of the folder.
    pub fn name(&self) -> String {
        match self {
            Self::BuiltIn(model) => model.name.into(),
            Self::Folder(folder) => {
                // A path such as `.` has its name only once it is resolved.
                let resolved = folder.canonicalize().unwrap_or_default();
                let name = folder.file_name().or(resolved.file_name());
                name.unwrap_or_default().to_string_lossy().into()
            }
        }
    }

    /// The whole model, with a warning if its halves are of different ages.
    pub fn package(&self) -> Result<Package> {
        let folder = match self {
            Self::BuiltIn(model) => return Package::embedded(model.weights, model.client_file),
            Self::Folder(folder) => folder,
        };
        let package = Package::load(folder)?;
        if package.is_stale() {
            let advice = format!(
                "the client folder was made for other weights; if its features still fit them, run `infer plan --write --model {}`",
                folder.display()
            );
            tell("warning", &advice);
        }
        Ok(package)
    }

    /// The client's half, unparsed.
    pub fn files(&self) -> Result<BundleFiles> {
        match self {
            Self::Folder(folder) => BundleFiles::load(folder),
            Self::BuiltIn(model) => Ok(BundleFiles::embedded(model.client_file)),
        }
    }

    /// The client's half.
    pub fn bundle(&self) -> Result<Bundle> {
        match self {
            Self::Folder(folder) => Bundle::load(folder),
            Self::BuiltIn(_) => self.files()?.parse(),
        }
    }
}
