//! What `hssm-backend-openfhe` 0.1.0 offered.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use hssm_backend_openfhe::{Error, Kernel, OpenFhe, Secret};
use hssm_core::backend::{Backend, Cipher, Subject};

use crate::claims::implements;

fn error() {
    implements!(Error: Debug + Display + std::error::Error + Send + Sync + Unpin);
    let _: &[Error] = &[Error::OutOfMemory, Error::Undecryptable];
    let _: fn(String) -> Error = Error::OpenFhe;
    let _: fn(String) -> Error = Error::Bridge;
    let _: fn(usize) -> Error = Error::MissingKey;
    let _: fn(&'static str) -> Error = Error::Shape;
    let _: fn(&'static str) -> Error = Error::Kernel;
    let _: fn(std::io::Error) -> Error = Error::Randomness;
    implements!(hssm_core::Error: From<Error>);
}

fn kernel() {
    implements!(Kernel: Clone + Copy + Debug + Default + Eq + FromStr<Err = hssm_core::Error>
        + PartialEq + Subject<Backend = OpenFhe, Cipher = Secret> + Send + Sync + Unpin);
    let _: fn() -> Vec<Kernel> = Kernel::available;
    let _: fn(Kernel) -> &'static str = Kernel::name;
}

fn open_fhe() {
    implements!(OpenFhe: Backend + Send + Sync + Unpin);
}

fn secret() {
    implements!(Secret: Cipher + Send + Sync + Unpin);
}
