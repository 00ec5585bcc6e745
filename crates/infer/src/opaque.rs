//! `Debug` for the types that hold keys, tokens or megabytes of weights. It shows their names alone.

macro_rules! opaque {
    ($($name:ident),*) => {$(
        impl std::fmt::Debug for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

#[cfg(feature = "openfhe")]
use crate::serve::{Options, Service};
use crate::*;

opaque!(Bundle, Package);
#[cfg(feature = "openfhe")]
opaque!(Client, Producer, Server, Session, Stream, Remote, RemoteStream, Options, Service);
