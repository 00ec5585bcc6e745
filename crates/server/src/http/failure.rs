use std::fmt::Display;
use std::io::{self, Write};

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use hssm_core::Error as Core;
use serde_json::json;

use crate::Error;

pub(super) type Answer<T> = Result<T, Failure>;

/// An error as a client sees it: `{"code": …, "error": …}`.
#[derive(Debug)]
pub(super) struct Failure {
    status: StatusCode,
    code: &'static str,
    pub message: String,
}

impl Failure {
    pub(super) fn new(status: StatusCode, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into() }
    }

    pub(super) fn invalid(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "invalid", message)
    }

    pub(super) fn timeout() -> Self {
        Self::new(
            StatusCode::GATEWAY_TIMEOUT,
            "timeout",
            "the server's time limit passed; send fewer examples at once",
        )
    }

    /// The cause, which may name the server's paths, goes only to its log.
    pub(super) fn internal(cause: impl Display) -> Self {
        log("error", cause);
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "internal",
            "the server failed; its log says why",
        )
    }

    /// As [`Self::internal`], for a failure that may pass.
    pub(super) fn store_unavailable(cause: impl Display) -> Self {
        log("error", cause);
        let message = "the server's store is busy or out of reach; try again";
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "store_unavailable", message)
    }
}

/// Writes a whole line to standard error, which may be closed.
pub(super) fn log(kind: &str, message: impl Display) {
    let _ = io::stderr().write_all(format!("{kind}: {message}\n").as_bytes());
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match &error {
            Error::Deadline => Self::timeout(),
            Error::Core(Core::Backend { .. } | Core::Io { .. } | Core::InFile { .. }) => {
                Self::internal(error)
            }
            Error::Core(_) | Error::Usage(_) => Self::invalid(error.to_string()),
            _ => Self::internal(error),
        }
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json(json!({ "code": self.code, "error": self.message })))
            .into_response();
        let extra = match self.status {
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "1")),
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            _ => None,
        };
        response
            .headers_mut()
            .extend(extra.map(|(name, value)| (name, header::HeaderValue::from_static(value))));
        response
    }
}
