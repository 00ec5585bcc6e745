use std::path::PathBuf;

use hssm_ckks::{ParameterError, Provider};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, with the numbers needed to put it right.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant and fields")]
pub enum Error {
    #[error("cannot {action} {}: {cause}", path.display())]
    Io { action: &'static str, path: PathBuf, cause: std::io::Error },

    #[error("{}: {cause}", path.display())]
    InFile { path: PathBuf, cause: Box<Error> },

    #[error("{what} takes {bytes} bytes, over the limit of {limit}")]
    TooLarge { what: String, bytes: u64, limit: u64 },

    #[error(
        "this {what} has format version {found}, and this build reads up to {supported}; upgrade HSSM, unless the file is damaged"
    )]
    NewerVersion { what: &'static str, found: u32, supported: u32 },

    #[error("invalid model: {0}")]
    Model(String),

    #[error("invalid input: {0}")]
    Input(String),

    #[error(
        "the model is too deep for any secure ring: it needs {levels} levels and at least {bits} modulus bits, \
         and the largest ring, {ring}, holds {limit} at 128-bit security; use fewer layers or steps"
    )]
    TooDeep { levels: usize, bits: u32, ring: usize, limit: u32 },

    #[error(
        "the model amplifies noise too much: its scores can reach {range:.1e} and their error {error:.1e} \
         (at most {limit} is accepted); train it with smaller weights or fewer layers"
    )]
    Imprecise { range: f64, error: f64, limit: f64 },

    /// A new model's scores are too large for the existing keys that it is planned for.
    ///
    /// It would fit with its last readout, bias included, times a little under `room / range`.
    #[error(
        "the model's scores can reach {range:.2e}, and the client's primes keep them precise only up to {room:.2e}; \
         scale its readout down, or make new keys for it"
    )]
    #[non_exhaustive]
    Outgrown { range: f64, room: f64 },

    /// A new model needs something that the existing keys or requests it is planned for lack.
    #[error("the model can't use this client's keys and requests: {0}")]
    Unsuited(String),

    #[error("a stream can't serve the decay {decay}: decays must lie between 0 and {limit}")]
    Decay { decay: f64, limit: f64 },

    #[error(
        "insecure parameters: a modulus of {bits} bits on ring {ring}, where 128-bit security allows {limit}"
    )]
    Insecure { bits: u32, ring: usize, limit: u32 },

    #[error("invalid parameters: {0}")]
    Parameters(String),

    #[error("this {what} is damaged: {cause}")]
    Damaged { what: &'static str, cause: String },

    /// A reply that no honest server would send. Its checksum is right, so it was not damaged on
    /// the way.
    #[error("this reply does not follow the plan: {0}")]
    OffPlan(String),

    #[error("expected {expected}, found {found}")]
    WrongKind { expected: &'static str, found: &'static str },

    #[error("this {what} was made for model {found}, not for model {expected}; is --model right?")]
    WrongModel { what: &'static str, expected: String, found: String },

    #[error(
        "this {what} was made under key set {found}, not {expected}; use the files of one `keygen`"
    )]
    WrongKey { what: &'static str, expected: String, found: String },

    #[error("not supported: {0}")]
    Unsupported(String),

    #[error("the {backend} backend failed: {cause}")]
    Backend { backend: &'static str, cause: Box<dyn std::error::Error + Send + Sync> },
}

impl Error {
    /// Names the file that the error is about.
    #[must_use]
    #[doc(hidden)]
    pub fn in_file(self, path: impl Into<PathBuf>) -> Self {
        match self {
            Self::Io { .. } | Self::InFile { .. } => self,
            _ => Self::InFile { path: path.into(), cause: Box::new(self) },
        }
    }

    /// A failure of the arithmetic, on the backend that this provider gives its name to.
    pub(crate) fn of_provider(provider: &dyn Provider, cause: hssm_ckks::Error) -> Self {
        Self::Backend { backend: provider.name(), cause: Box::new(cause) }
    }
}

impl From<ParameterError> for Error {
    fn from(error: ParameterError) -> Self {
        match error {
            ParameterError::Insecure { bits, ring, limit, .. } => {
                Self::Insecure { bits, ring, limit }
            }
            ParameterError::Invalid(cause) => Self::Parameters(cause),
            other => Self::Parameters(other.to_string()),
        }
    }
}

impl From<hssm_ckks::Error> for Error {
    fn from(error: hssm_ckks::Error) -> Self {
        use hssm_ckks::Error::{Bridge, OpenFhe, OutOfMemory, UnknownKernel};
        match error {
            UnknownKernel { .. } => Self::Unsupported(error.to_string()),
            OpenFhe(_) | Bridge(_) | OutOfMemory => {
                Self::Backend { backend: "openfhe", cause: Box::new(error) }
            }
            _ => Self::Backend { backend: "CKKS", cause: Box::new(error) },
        }
    }
}
