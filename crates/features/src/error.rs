use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant and fields")]
pub enum Error {
    #[error(transparent)]
    Core(#[from] hssm_core::Error),

    #[error("{}: {cause}", path.display())]
    InFile { path: PathBuf, cause: Box<Error> },

    #[error("cannot read it: {0}")]
    Read(std::io::Error),

    #[error("there is nothing to read: the input is empty or has only a header")]
    Empty,

    #[error("{0}")]
    Invalid(String),

    #[error("line {line}: {problem}")]
    Line { line: usize, problem: String },

    #[error("cannot get {file} of {repo} from Hugging Face: {problem}")]
    Hub { repo: String, file: String, problem: String },

    #[error("{repo} has no {file} on Hugging Face; check the name")]
    NotOnHub { repo: String, file: String },
}

impl Error {
    /// Names the file that the error is about, unless it already names one.
    #[must_use]
    #[doc(hidden)]
    pub fn in_file(self, path: &Path) -> Self {
        match self {
            Self::InFile { .. } | Self::Core(hssm_core::Error::Io { .. }) => self,
            _ => Self::InFile { path: path.into(), cause: Box::new(self) },
        }
    }

    pub(crate) fn invalid(problem: impl Into<String>) -> Self {
        Self::Invalid(problem.into())
    }

    #[cfg(feature = "files")]
    pub(crate) fn at(line: usize, problem: impl Into<String>) -> Self {
        Self::Line { line, problem: problem.into() }
    }
}
