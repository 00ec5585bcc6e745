/// A failure of this backend. It reaches callers as the cause of [`hssm_core::Error::Backend`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant and fields")]
pub enum Error {
    #[error("OpenFHE threw an exception: {0}")]
    OpenFhe(String),

    #[error("the bridge to OpenFHE threw an exception: {0}")]
    Bridge(String),

    #[error("OpenFHE ran out of memory")]
    OutOfMemory,

    #[error("the reply decrypts to noise: it was not computed from a request under this key")]
    Undecryptable,

    #[error(
        "the evaluation key lacks the key for rotation {0} (0 is relinearisation); make new keys"
    )]
    MissingKey(usize),

    #[error("a ciphertext has the wrong shape: {0}")]
    Shape(&'static str),

    #[error("this processor can't run the {0} kernel")]
    Kernel(&'static str),

    #[error("the operating system gave no randomness: {0}")]
    Randomness(std::io::Error),
}

#[doc(hidden)]
impl From<cxx::Exception> for Error {
    fn from(exception: cxx::Exception) -> Self {
        match exception.what().split_once(':') {
            Some(("memory", _)) => Self::OutOfMemory,
            Some(("openfhe", what)) if what.contains("approximation error is too high") => {
                Self::Undecryptable
            }
            Some(("openfhe", what)) => Self::OpenFhe(what.into()),
            Some((_, what)) => Self::Bridge(what.into()),
            None => Self::Bridge(exception.what().into()),
        }
    }
}

impl From<Error> for hssm_core::Error {
    fn from(error: Error) -> Self {
        Self::Backend { backend: "openfhe", cause: Box::new(error) }
    }
}

/// Gives the result of a call into C++ the workspace's error type.
pub(crate) fn typed<T>(result: Result<T, cxx::Exception>) -> hssm_core::Result<T> {
    result.map_err(|error| Error::from(error).into())
}

pub(crate) fn require(holds: bool, fault: &'static str) -> hssm_core::Result<()> {
    if holds { Ok(()) } else { Err(Error::Shape(fault).into()) }
}
