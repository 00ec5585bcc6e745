//! A bundle as the bytes of its files, and the one hash that names them all.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::str::FromStr;

use hssm_core::files;
use hssm_core::plan::Contracts;
use hssm_features::Encoder;

use crate::bundle::{Bundle, client_folder};
use crate::error::{Error, Result};
use crate::language::LanguageBundle;
use crate::opaque_debug;

/// The files of a [`Bundle`] by name, not yet parsed.
#[derive(Clone, Default)]
pub struct BundleFiles(BTreeMap<&'static str, Vec<u8>>);

opaque_debug!(BundleFiles);

/// 256 bits that name every byte of a bundle, written as 64 hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BundleHash(blake3::Hash);

impl BundleFiles {
    /// Takes the files that `read` has. It is asked for the plan first.
    pub fn gather(mut read: impl FnMut(&'static str) -> Result<Option<Vec<u8>>>) -> Result<Self> {
        let mut files = BTreeMap::new();
        for &name in [Contracts::FILE].iter().chain(Encoder::FILES) {
            files.extend(read(name)?.map(|content| (name, content)));
        }
        Ok(Self(files))
    }

    /// Reads a model's `client` folder, or the model's folder that holds it.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = client_folder(folder.as_ref())?;
        Self::gather(|name| {
            let path = Some(folder.join(name)).filter(|path| path.exists());
            Ok(path.map(|path| files::read(&path, Encoder::MAX_FILE_BYTES)).transpose()?)
        })
    }

    /// Each name with its content, in the order of the names.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &[u8])> {
        self.0.iter().map(|(&name, content)| (name, &content[..]))
    }

    /// The BLAKE3 of a line for each file: its own BLAKE3 in hexadecimal, two spaces, and its name.
    pub fn hash(&self) -> BundleHash {
        let lines =
            self.iter().map(|(name, content)| format!("{}  {name}\n", blake3::hash(content)));
        BundleHash(blake3::hash(lines.collect::<String>().as_bytes()))
    }

    /// Parses and checks them.
    pub fn parse(&self) -> Result<Bundle> {
        Bundle::from_files(|name| self.0.get(name).cloned())
    }

    /// As [`Self::parse`], for a language model.
    pub fn parse_language(&self) -> Result<LanguageBundle> {
        LanguageBundle::from_files(|name| self.0.get(name).cloned())
    }
}

impl BundleHash {
    /// Fails unless this, the hash of `what`, is the `pin`.
    pub fn check(self, what: &str, pin: Self) -> Result<()> {
        if self == pin {
            return Ok(());
        }
        Err(Error::Untrusted(format!("{what} has the hash {self}, and --pin asks for {pin}")))
    }
}

impl fmt::Display for BundleHash {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl FromStr for BundleHash {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let advice =
            "a bundle's hash is 64 hexadecimal digits: the bundle_hash of `infer plan --json`";
        blake3::Hash::from_hex(text).map(Self).map_err(|_| Error::Usage(advice.into()))
    }
}
