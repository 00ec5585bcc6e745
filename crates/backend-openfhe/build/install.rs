//! An OpenFHE on disk.

use std::fs;
use std::path::{Path, PathBuf};

use super::common::Result;

const VERSIONS: [&str; 2] = ["1.4.2", "1.5.1"];

/// In the order in which they link.
pub const PARTS: [&str; 3] = ["pke", "binfhe", "core"];

pub struct Install {
    pub includes: Vec<PathBuf>,
    pub libraries: Vec<PathBuf>,
}

impl Install {
    /// Takes the prefix that OpenFHE was installed to, or the CMake folder inside it.
    pub fn find(folder: &Path) -> Result<Self> {
        let problem = |cause: &str| {
            format!(
                "OPENFHE_DIR is {}, {cause}. Unset it to use the pinned wheels.",
                folder.display()
            )
        };
        let absolute = folder
            .canonicalize()
            .map_err(|cause| problem(&format!("which can't be opened: {cause}")))?;
        let prefix = absolute
            .ancestors()
            .take(3)
            .find(|prefix| prefix.join("include/openfhe/pke/openfhe.h").exists());
        let prefix = prefix.ok_or_else(|| problem("which has no include/openfhe/pke/openfhe.h"))?;
        let forms = ["lib", "lib64"]
            .into_iter()
            .flat_map(|lib| [".so", "_static.a"].map(|suffix| (lib, suffix)));
        let (lib, libraries) = forms
            .map(|(lib, suffix)| {
                (lib, PARTS.map(|part| prefix.join(lib).join(format!("libOPENFHE{part}{suffix}"))))
            })
            .find(|(_, libraries)| libraries.iter().all(|library| library.exists()))
            .ok_or_else(|| problem("which has neither the shared nor the static libraries"))?;
        let config = fs::read_to_string(prefix.join(lib).join("OpenFHE/OpenFHEConfig.cmake"))
            .unwrap_or_default();
        let version =
            config.split("BASE_OPENFHE_VERSION").nth(1).and_then(|rest| rest.split(')').next());
        let version = version.map_or("unknown", |version| version.trim().trim_matches('"'));
        if !VERSIONS.contains(&version) {
            return Err(problem(&format!(
                "whose version is {version}; {} are supported",
                VERSIONS.join(" and ")
            ))
            .into());
        }
        let headers = prefix.join("include/openfhe");
        let includes =
            PARTS.iter().map(|part| headers.join(part)).chain([headers.clone()]).collect();
        Ok(Self { includes, libraries: libraries.to_vec() })
    }
}
