//! What stands in for `linked.rs` in a build with no OpenFHE: every call fails, and says why.

use hssm_ckks::{Error, Result};

pub(crate) const IS_LINKED: bool = false;

/// No value of any of OpenFHE's types exists.
pub(crate) enum Absent {}

pub(crate) type Owned<T> = Box<T>;
pub(crate) type Ring = Absent;
pub(crate) type PaperClient = Absent;
pub(crate) type PaperServer = Absent;
pub(crate) type PaperCiphertext = Absent;
pub(crate) type PaperPlaintext = Absent;

pub(crate) fn fail<T>(_arguments: impl Sized) -> Result<T> {
    Err(Error::Bridge("this build has no OpenFHE".into()))
}

macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => { $crate::ffi::fail(($($argument,)*)) };
}
pub(crate) use call;
