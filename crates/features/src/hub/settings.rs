//! Which hub to ask and where its cache is, from the variables that the Python client reads.

use std::env;
use std::path::PathBuf;

use crate::{Error, Result};

/// The default size of the largest file to download: 16 GiB.
const LIMIT: u64 = 16 << 30;

/// Where files come from, and where they are kept.
#[derive(Clone)]
#[non_exhaustive]
pub struct Hub {
    /// The hub's address.
    pub endpoint: String,
    /// The folder that holds the `models--*` and `datasets--*` folders.
    pub cache: PathBuf,
    /// An access token, sent to the endpoint and to no other host.
    pub token: Option<String>,
    /// Whether to use only the cache.
    pub offline: bool,
    /// The size of the largest file to download, in bytes.
    pub limit: u64,
}

impl Hub {
    /// A hub with no token and a limit of 16 GiB a file.
    pub fn new(endpoint: impl Into<String>, cache: impl Into<PathBuf>) -> Self {
        let (endpoint, cache) = (endpoint.into(), cache.into());
        Self { endpoint, cache, token: None, offline: false, limit: LIMIT }
    }

    /// Reads `HF_ENDPOINT`, `HF_HOME`, `HF_HUB_CACHE`, `HF_TOKEN` and `HF_HUB_OFFLINE`.
    pub fn from_env() -> Result<Self> {
        Self::from_variables(|name| env::var(name).ok().filter(|value| !value.is_empty()))
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let folder = |name| {
            variable(name).map(|path| match (path.strip_prefix("~/"), dirs::home_dir()) {
                (Some(rest), Some(home)) => home.join(rest),
                _ => PathBuf::from(path),
            })
        };

        // Python's client uses ~/.cache on every platform.
        let home = folder("HF_HOME")
            .or_else(|| Some(folder("XDG_CACHE_HOME")?.join("huggingface")))
            .or_else(|| Some(dirs::home_dir()?.join(".cache/huggingface")));
        let cache = folder("HF_HUB_CACHE")
            .or_else(|| Some(home.as_ref()?.join("hub")))
            .ok_or_else(|| Error::invalid("there is no home folder for downloads; set HF_HOME"))?;

        let endpoint = variable("HF_ENDPOINT").unwrap_or("https://huggingface.co".into());
        let token = variable("HF_TOKEN")
            .or_else(|| std::fs::read_to_string(home?.join("token")).ok())
            .map(|token| token.trim().to_owned())
            .filter(|token| !token.is_empty());
        let offline = variable("HF_HUB_OFFLINE")
            .is_some_and(|value| ["1", "on", "yes", "true"].contains(&&*value.to_lowercase()));
        Ok(Self { token, offline, ..Self::new(endpoint, cache) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hub(variables: &[(&str, &str)]) -> Hub {
        let find = |name: &str| Some(variables.iter().find(|pair| pair.0 == name)?.1.to_owned());
        Hub::from_variables(find).unwrap()
    }

    #[test]
    fn variables_mean_what_they_mean_in_python() {
        let folder = tempfile::tempdir().unwrap();
        let home = folder.path().to_str().unwrap();
        std::fs::write(folder.path().join("token"), "saved\n").unwrap();

        let plain = hub(&[("HF_HOME", home), ("HF_HUB_OFFLINE", "0")]);
        assert_eq!(plain.cache, folder.path().join("hub"));
        assert_eq!((plain.token.as_deref(), plain.offline), (Some("saved"), false));
        assert_eq!(hub(&[("XDG_CACHE_HOME", home)]).cache, folder.path().join("huggingface/hub"));

        let set = hub(&[
            ("HF_HOME", home),
            ("HF_HUB_CACHE", "elsewhere"),
            ("HF_TOKEN", "given"),
            ("HF_HUB_OFFLINE", "True"),
            ("HF_ENDPOINT", "http://mirror.example"),
        ]);
        assert_eq!(set.cache, PathBuf::from("elsewhere"));
        assert_eq!((set.token.as_deref(), set.offline), (Some("given"), true));
        assert_eq!(set.endpoint, "http://mirror.example");
    }
}
