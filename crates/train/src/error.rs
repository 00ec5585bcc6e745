use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant and fields")]
pub enum Error {
    /// Flags that contradict each other or the kind of data.
    #[error("{0}")]
    Usage(String),

    #[error(transparent)]
    Core(#[from] hssm_core::Error),

    #[error(transparent)]
    Features(#[from] hssm_features::Error),

    #[error("{0}")]
    Data(String),

    #[error("cannot use the embeddings in {}: {problem}", path.display())]
    Embeddings { path: PathBuf, problem: String },

    #[error(
        "{0}; to train with no download, pass --client-from builtin:sentiment, which has the default table, or --embeddings with a folder or a .vec file, or --embeddings scratch"
    )]
    Download(hssm_features::Error),

    #[error("cannot put a model in {}: {problem}; choose another --out", path.display())]
    Output { path: PathBuf, problem: String },

    #[error("training diverged in epoch {epoch}; lower --learning-rate, or use fewer layers")]
    Diverged { epoch: usize },

    #[error("training was stopped")]
    Stopped,
}

impl Error {
    pub(crate) fn embeddings(path: &Path, problem: impl ToString) -> Self {
        Self::Embeddings { path: path.into(), problem: problem.to_string() }
    }

    pub(crate) fn output(path: &Path, problem: impl ToString) -> Self {
        Self::Output { path: path.into(), problem: problem.to_string() }
    }
}

/// Fails with a usage error if `wrong`.
pub(crate) fn refuse(wrong: bool, message: impl Into<String>) -> Result<()> {
    if wrong { Err(Error::Usage(message.into())) } else { Ok(()) }
}

impl From<hssm_lm_precursor::Error> for Error {
    fn from(error: hssm_lm_precursor::Error) -> Self {
        match error {
            hssm_lm_precursor::Error::Usage(message) => Self::Usage(message),
            other => Self::Data(other.to_string()),
        }
    }
}
