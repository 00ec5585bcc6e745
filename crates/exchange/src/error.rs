/// The result of anything that a client or a server does.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant and fields")]
pub enum Error {
    #[error(transparent)]
    Core(#[from] hssm_core::Error),

    #[error(transparent)]
    Features(#[from] hssm_features::Error),

    /// Options that can't go together.
    #[error("{0}")]
    Usage(String),

    /// Something that this build or this machine lacks.
    #[error("{0}")]
    Unavailable(String),

    #[error("{} exists, and whatever was encrypted under it would be lost with it; choose another folder, or pass --force", .0.display())]
    KeyExists(std::path::PathBuf),

    #[error("the time limit passed before the request was done")]
    Deadline,

    #[error("an earlier step failed half-way; resume the stream from its last saved state")]
    Interrupted,

    #[error("cannot reach {url}: {cause}")]
    #[non_exhaustive]
    Unreachable { url: String, cause: String },

    /// `code` is one of those in docs/reference/service.md.
    #[error("the server answered {status}: {message}")]
    #[non_exhaustive]
    Refused { status: u16, code: String, message: String },

    #[error("the server's answer makes no sense: {0}")]
    Protocol(String),

    /// A bundle that is not the one asked for, or that asks too much of a client.
    #[error("{0}")]
    Untrusted(String),

    /// The key may encrypt no more, since a reply under it was not what an honest server sends.
    #[error(
        "a reply under this key failed its checks, and more requests could let a dishonest server learn the key; make new keys"
    )]
    Retired,

    #[error("cannot serve: {0}")]
    Serve(String),
}

impl Error {
    /// An [`Self::Unreachable`].
    #[doc(hidden)]
    pub fn unreachable(url: String, cause: String) -> Self {
        Self::Unreachable { url, cause }
    }

    /// A [`Self::Refused`].
    #[doc(hidden)]
    pub fn refused(status: u16, code: String, message: String) -> Self {
        Self::Refused { status, code, message }
    }

    /// Names the file that the error is about.
    #[must_use]
    #[doc(hidden)]
    pub fn in_file(self, path: &std::path::Path) -> Self {
        match self {
            // What a device does wrong is no fault of the file.
            Self::Core(hssm_core::Error::Backend { backend: "fides", .. }) => self,
            Self::Core(cause) => cause.in_file(path).into(),
            _ => self,
        }
    }
}
