//! A bundle as the bytes of its files, and the one hash that names them all.

use std::borrow::Cow;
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
#[derive(Clone)]
pub struct BundleFiles(BTreeMap<&'static str, Cow<'static, [u8]>>);

opaque_debug!(BundleFiles);

/// 256 bits that name every byte of a bundle, written as 64 hexadecimal digits.
///
/// It is the BLAKE3 of a text with one line for each file, in the order of their names. A line has the
/// file's own BLAKE3 in hexadecimal, two spaces, the name and a line feed, as `b3sum` prints it:
///
/// ```text
/// b3sum encoder.json plan.json table.safetensors tokenizer.json | b3sum
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BundleHash(blake3::Hash);

impl BundleFiles {
    /// Takes the files that `read` has. It is asked for the plan first.
    #[doc(hidden)]
    pub fn gather(mut read: impl FnMut(&'static str) -> Result<Option<Vec<u8>>>) -> Result<Self> {
        let mut files = BTreeMap::new();
        for name in names() {
            files.extend(read(name)?.map(|content| (name, content.into())));
        }
        Ok(Self(files))
    }

    /// Takes files that are part of the program, with no copy.
    #[doc(hidden)]
    pub fn embedded(file: fn(&str) -> Option<&'static [u8]>) -> Self {
        Self(names().filter_map(|name| Some((name, file(name)?.into()))).collect())
    }

    /// Reads a model's `client` folder, or the model's folder that holds it.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = client_folder(folder.as_ref())?;
        Self::gather(|name| {
            let path = Some(folder.join(name)).filter(|path| path.exists());
            Ok(path.map(|path| files::read(&path, Encoder::MAX_FILE_BYTES)).transpose()?)
        })
    }

    /// The content of a file, if there is one by this name.
    #[doc(hidden)]
    pub fn get(&self, name: &str) -> Option<Vec<u8>> {
        self.0.get(name).map(|content| content.to_vec())
    }

    /// Each name with its content, in the order of the names.
    #[doc(hidden)]
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &[u8])> {
        self.0.iter().map(|(&name, content)| (name, &content[..]))
    }

    /// The hash of all their bytes. A client that *pins* it refuses any other bundle from a server.
    pub fn hash(&self) -> BundleHash {
        let lines =
            self.iter().map(|(name, content)| format!("{}  {name}\n", blake3::hash(content)));
        BundleHash(blake3::hash(lines.collect::<String>().as_bytes()))
    }

    /// Parses and checks them.
    pub fn parse(&self) -> Result<Bundle> {
        Bundle::from_files(|name| self.get(name))
    }

    /// As [`Self::parse`], for a language model.
    pub fn parse_language(&self) -> Result<LanguageBundle> {
        LanguageBundle::from_files(|name| self.get(name))
    }
}

/// Of all files that a bundle may have, from the plan.
fn names() -> impl Iterator<Item = &'static str> {
    [Contracts::FILE].iter().chain(Encoder::FILES).copied()
}

impl BundleHash {
    /// Fails unless this, the hash of `what`, is the `pin`.
    #[doc(hidden)]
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
