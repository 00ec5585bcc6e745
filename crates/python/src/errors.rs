//! Each Rust error as the subclass of `hssm.Error` for its cause.

use hssm_core::Error as Core;
use hssm_features::Error as Features;
use hssm_infer::Error as Exchange;
use hssm_train::Error as Train;
use pyo3::{PyErr, import_exception};

import_exception!(hssm._errors, FileError);
import_exception!(hssm._errors, InputError);
import_exception!(hssm._errors, InternalError);
import_exception!(hssm._errors, MessageError);
import_exception!(hssm._errors, ModelError);
import_exception!(hssm._errors, NetworkError);

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// An error that `?` makes of any other, and that Python raises.
pub struct Failure(PyErr);

/// An exception's class.
type Kind = fn(String) -> PyErr;

impl Failure {
    pub fn input(message: impl ToString) -> Self {
        Self(InputError::new_err(message.to_string()))
    }

    pub fn internal(message: impl ToString) -> Self {
        Self(InternalError::new_err(message.to_string()))
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self(FileError::new_err(error.to_string()))
    }
}

impl From<Core> for Failure {
    fn from(error: Core) -> Self {
        Self(of_core(&error)(error.to_string()))
    }
}

impl From<Features> for Failure {
    fn from(error: Features) -> Self {
        Self(of_features(&error)(error.to_string()))
    }
}

impl From<Exchange> for Failure {
    fn from(error: Exchange) -> Self {
        let kind: Kind = match &error {
            Exchange::Core(cause) => of_core(cause),
            Exchange::Features(cause) => of_features(cause),
            Exchange::KeyExists(_) => FileError::new_err,
            Exchange::Retired => MessageError::new_err,
            Exchange::Unreachable { .. }
            | Exchange::Refused { .. }
            | Exchange::Protocol(_)
            | Exchange::Untrusted(_) => NetworkError::new_err,
            _ => InputError::new_err,
        };
        Self(kind(error.to_string()))
    }
}

impl From<Train> for Failure {
    fn from(error: Train) -> Self {
        let kind: Kind = match &error {
            Train::Core(cause) => of_core(cause),
            Train::Features(cause) => of_features(cause),
            Train::Download(_) => NetworkError::new_err,
            Train::Embeddings { .. } | Train::Output { .. } => FileError::new_err,
            Train::Diverged { .. } => ModelError::new_err,
            _ => InputError::new_err,
        };
        Self(kind(error.to_string()))
    }
}

fn of_core(error: &Core) -> Kind {
    match error {
        Core::InFile { cause, .. } => of_core(cause),
        Core::Io { .. } => FileError::new_err,
        Core::Input(_) | Core::TooLarge { .. } => InputError::new_err,
        Core::Damaged { what: "encoder" | "model" | "plan", .. } => ModelError::new_err,
        Core::Damaged { .. }
        | Core::OffPlan(_)
        | Core::WrongKind { .. }
        | Core::WrongModel { .. }
        | Core::WrongKey { .. }
        | Core::Backend { .. } => MessageError::new_err,
        _ => ModelError::new_err,
    }
}

fn of_features(error: &Features) -> Kind {
    match error {
        Features::Core(cause) => of_core(cause),
        Features::InFile { cause, .. } => of_features(cause),
        Features::Read(_) => FileError::new_err,
        Features::Hub { .. } | Features::NotOnHub { .. } => NetworkError::new_err,
        _ => InputError::new_err,
    }
}
