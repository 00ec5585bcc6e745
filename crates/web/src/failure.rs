//! Errors, as JavaScript catches them.

use hssm_client::Error;
use hssm_core::Error as Core;
use wasm_bindgen::prelude::*;

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// What any function here throws.
#[wasm_bindgen(getter_with_clone)]
pub struct Failure {
    /// A word for programs.
    #[wasm_bindgen(readonly)]
    pub code: String,
    /// A sentence for people.
    #[wasm_bindgen(readonly)]
    pub message: String,
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        let error = error.into();
        let code = match error {
            Error::Retired => "retired",
            Error::Untrusted(_) => "untrusted",
            Error::Protocol(_) => "protocol",
            Error::Core(Core::Damaged { .. } | Core::OffPlan(_)) => "damaged",
            _ => "invalid",
        };
        Self { code: code.into(), message: error.to_string() }
    }
}
