//! Which hub to ask and where its cache is, from the variables that the Python client reads.
//!
//! | variable | meaning |
//! | --- | --- |
//! | `HF_HOME` | The cache's parent; by default `huggingface` in `$XDG_CACHE_HOME` or `~/.cache`. In this and the other paths, `~` and `$NAME` are filled in |
//! | `HF_HUB_CACHE`, or else `HUGGINGFACE_HUB_CACHE` | The cache; by default `$HF_HOME/hub` |
//! | `HF_ENDPOINT` | A mirror's address |
//! | `HF_TOKEN`, or else `HUGGING_FACE_HUB_TOKEN` | For private or gated repositories. It is sent only to the endpoint |
//! | `HF_TOKEN_PATH` | The file that holds the token otherwise; by default `$HF_HOME/token` |
//! | `HF_HUB_DISABLE_IMPLICIT_TOKEN=1` | Send no token |
//! | `HF_HUB_OFFLINE=1`, or else `TRANSFORMERS_OFFLINE=1` | Use only the cache |
//! | `HF_HUB_ETAG_TIMEOUT` | The seconds that the hub may take to say whether a file has changed; by default 10 |
//! | `HF_HUB_DOWNLOAD_TIMEOUT` | The seconds that it may be silent in a download; by default 60 |
//! | `HF_HUB_DISABLE_PROGRESS_BARS=1` | Show no progress |
//!
//! The HTTP client also reads `HTTPS_PROXY`, and `SSL_CERT_FILE` for other root certificates. macOS and
//! Windows use the system's own trust store instead.

use std::env;
use std::path::PathBuf;
use std::time::Duration;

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
    /// How long the hub may take to say which version of a file it has.
    pub etag_timeout: Duration,
    /// How long it may be silent during a download.
    pub download_timeout: Duration,
    /// The first wait for a busy hub that names none. The later ones are longer.
    pub first_wait: Duration,
    /// Whether to show no progress, even on a terminal.
    pub quiet: bool,
}

impl Hub {
    /// A hub with no token and a limit of 16 GiB a file.
    pub fn new(endpoint: impl Into<String>, cache: impl Into<PathBuf>) -> Self {
        let (endpoint, cache) = (endpoint.into(), cache.into());
        Self {
            endpoint,
            cache,
            token: None,
            offline: false,
            limit: LIMIT,
            etag_timeout: Duration::from_secs(10),
            // Python's client gives up after 10 s, but it then resumes, where this starts again.
            download_timeout: Duration::from_secs(60),
            first_wait: Duration::from_secs(1),
            quiet: false,
        }
    }

    /// Reads `HF_HOME`, `HF_TOKEN` and the other variables that this module's table lists.
    pub fn from_env() -> Result<Self> {
        Self::from_variables(|name| env::var(name).ok().filter(|value| !value.is_empty()))
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let path = |name| variable(name).map(|path| expand(&path, &variable));
        let is_on = |value: Option<String>| {
            value.is_some_and(|value| ["1", "on", "yes", "true"].contains(&&*value.to_lowercase()))
        };
        let timeout = |name, default| match variable(name).map(|text| text.trim().parse::<u32>()) {
            None | Some(Ok(0)) => Ok(default),
            Some(Ok(seconds)) => Ok(Duration::from_secs(seconds.into())),
            Some(Err(cause)) => {
                Err(Error::invalid(format!("{name} should be a whole number of seconds: {cause}")))
            }
        };

        // Python's client uses ~/.cache on every platform.
        let home = path("HF_HOME")
            .or_else(|| Some(path("XDG_CACHE_HOME")?.join("huggingface")))
            .or_else(|| Some(dirs::home_dir()?.join(".cache/huggingface")));
        let cache = path("HF_HUB_CACHE")
            .or_else(|| path("HUGGINGFACE_HUB_CACHE"))
            .or_else(|| Some(home.as_ref()?.join("hub")))
            .ok_or_else(|| Error::invalid("there is no home folder for downloads; set HF_HOME"))?;

        let token_file = path("HF_TOKEN_PATH").or_else(|| Some(home?.join("token")));
        let token = variable("HF_TOKEN")
            .or_else(|| variable("HUGGING_FACE_HUB_TOKEN"))
            .or_else(|| std::fs::read_to_string(token_file?).ok())
            .map(|token| token.trim().to_owned())
            .filter(|token| !token.is_empty() && !is_on(variable("HF_HUB_DISABLE_IMPLICIT_TOKEN")));

        let endpoint = variable("HF_ENDPOINT").unwrap_or("https://huggingface.co".into());
        let defaults = Self::new(endpoint, cache);
        Ok(Self {
            token,
            offline: is_on(variable("HF_HUB_OFFLINE").or_else(|| variable("TRANSFORMERS_OFFLINE"))),
            etag_timeout: timeout("HF_HUB_ETAG_TIMEOUT", defaults.etag_timeout)?,
            download_timeout: timeout("HF_HUB_DOWNLOAD_TIMEOUT", defaults.download_timeout)?,
            quiet: is_on(variable("HF_HUB_DISABLE_PROGRESS_BARS")),
            ..defaults
        })
    }
}

/// Fills in `~`, `$NAME` and `${NAME}` as Python does, which leaves an unknown name as it is.
fn expand(path: &str, variable: &impl Fn(&str) -> Option<String>) -> PathBuf {
    let mut pieces = path.split('$');
    let mut path = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let braced = piece.strip_prefix('{').and_then(|rest| rest.split_once('}'));
        let end = piece.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let (name, rest) = braced.unwrap_or(piece.split_at(end.unwrap_or(piece.len())));
        path += &variable(name).map_or_else(|| format!("${piece}"), |value| value + rest);
    }

    let path = PathBuf::from(path);
    match (path.strip_prefix("~"), dirs::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path,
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

    #[test]
    fn older_and_rarer_variables_count_too() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("secret"), "kept").unwrap();
        let home = ("HF_HOME", folder.path().to_str().unwrap());
        let (file, old) = (("HF_TOKEN_PATH", "$HF_HOME/secret"), ("HUGGING_FACE_HUB_TOKEN", "old"));
        assert_eq!(hub(&[home, file]).token.unwrap(), "kept");
        assert_eq!(hub(&[home, file, old]).token.unwrap(), "old");
        let withheld = ("HF_HUB_DISABLE_IMPLICIT_TOKEN", "1");
        assert_eq!(hub(&[home, file, ("HF_TOKEN", "given"), withheld]).token, None);

        let cache = ("HUGGINGFACE_HUB_CACHE", "${USER}s/$UNSET/$");
        assert_eq!(hub(&[home, cache, ("USER", "ann")]).cache, PathBuf::from("anns/$UNSET/$"));
        assert_eq!(hub(&[home, cache, ("HF_HUB_CACHE", "new")]).cache, PathBuf::from("new"));
        assert!(hub(&[home, ("TRANSFORMERS_OFFLINE", "1")]).offline);

        let timed = hub(&[home, ("HF_HUB_ETAG_TIMEOUT", "3"), ("HF_HUB_DOWNLOAD_TIMEOUT", "4")]);
        assert_eq!([timed.etag_timeout, timed.download_timeout], [3, 4].map(Duration::from_secs));
        let wrong = Hub::from_variables(|name| name.starts_with("HF_H").then(|| "1.5".into()));
        assert!(wrong.err().unwrap().to_string().contains("HF_HUB_ETAG_TIMEOUT should be"));
    }
}
