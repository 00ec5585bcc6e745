/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure of the arithmetic, or of its provider.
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

    /// No processor has a kernel called `name`. `known` lists those that there are.
    #[error("the kernel {name:?}; there are {}", known.join(", "))]
    #[non_exhaustive]
    UnknownKernel { name: String, known: &'static [&'static str] },
}

pub(crate) fn require(holds: bool, fault: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Shape(fault)) }
}
