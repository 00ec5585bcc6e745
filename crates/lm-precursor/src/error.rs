/// The result of training, loading or scoring a language model.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a language model could not be trained, loaded or scored.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Options that make no model.
    #[error("{0}")]
    Usage(String),

    /// Text or tokens that can't be used.
    #[error("{0}")]
    Data(String),

    /// The checkpoint has other options or other text.
    #[error("it belongs to a run with other {0}")]
    OtherRun(&'static str),

    /// The loss or a weight has run away.
    #[error("training diverged at step {0}; lower --learning-rate")]
    Diverged(usize),

    /// From reading text or the client's files.
    #[error(transparent)]
    Features(#[from] hssm_features::Error),

    /// From the model's file.
    #[error(transparent)]
    Core(#[from] hssm_core::Error),
}

pub(crate) fn damaged(what: &'static str, cause: impl ToString) -> Error {
    hssm_core::Error::Damaged { what, cause: cause.to_string() }.into()
}
