//! How a client meets a server.

use std::io::Write;
use std::path::PathBuf;

use hssm_exchange::{Bundle, BundleHash, opaque_debug};

/// Whose word a client takes for the bundle. Its tokenizer decides how many steps a text has, which
/// travels in clear.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Trust {
    /// Takes the server's bundle, and warns if that has changed since the last time.
    #[default]
    Server,
    /// Takes the server's bundle only if it has this hash.
    Pinned(BundleHash),
    /// Uses this bundle, and fetches none.
    Own(Bundle),
}

/// The options of [`crate::Remote::connect_with`]. The default is that of [`crate::Remote::connect`].
#[derive(Clone)]
#[non_exhaustive]
pub struct RemoteOptions {
    /// The server's bearer token.
    pub token: Option<String>,
    /// Which bundle is used.
    pub trust: Trust,
    /// Sends so many steps of each example, whatever its length. A longer one keeps its last steps.
    pub pad: Option<usize>,
    /// The folder that keeps fetched files: by default `hssm/bundles` in the user's cache folder.
    pub cache: Option<PathBuf>,
    /// The folder that remembers the hash of each server's bundle: by default `hssm/known-servers` in the
    /// user's data folder.
    pub known_servers: Option<PathBuf>,
    /// Hears each warning. The default writes it to standard error.
    pub warn: fn(&str),
}

opaque_debug!(RemoteOptions);

impl Default for RemoteOptions {
    fn default() -> Self {
        Self {
            token: None,
            trust: Trust::default(),
            pad: None,
            cache: dirs::cache_dir().map(|cache| cache.join("hssm/bundles")),
            known_servers: dirs::data_local_dir().map(|data| data.join("hssm/known-servers")),
            warn: |warning| _ = writeln!(std::io::stderr(), "warning: {warning}"),
        }
    }
}
