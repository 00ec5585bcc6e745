//! What `hssm-backend-fides` 0.1.1 added.

use hssm_backend_fides::{Error, Launcher};

use crate::claims::fields;

fn error() {
    let _: fn(String) -> Error = Error::MemoryLimit;
}

fn launcher() {
    fields!(Launcher { memory: Option<u64>, .. });
}
