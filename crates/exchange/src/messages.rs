//! What passes between client and server. Each is bytes in a format of `hssm_core::wire`, checked where it
//! is used, and is held whole. Only the commands take a request or a reply of over 4 GiB, in pieces.

use std::path::Path;

use bytes::Bytes;
use hssm_core::{files, wire};

use crate::Result;

macro_rules! messages {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, PartialEq, Eq)]
        pub struct $name(Bytes);

        impl $name {
            /// Reads a file of at most 4 GiB.
            pub fn load(path: impl AsRef<Path>) -> Result<Self> {
                Ok(files::read(path.as_ref(), wire::MAX_BYTES)?.into())
            }

            /// Takes bytes that another keeps, with no copy.
            #[doc(hidden)]
            pub fn from_owner(owner: impl AsRef<[u8]> + Send + 'static) -> Self {
                Self(Bytes::from_owner(owner))
            }

            /// Writes a file, all or nothing.
            pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
                Ok(files::write_output(path.as_ref(), &self.0)?)
            }

            /// The bytes to send or store.
            pub fn as_bytes(&self) -> &[u8] {
                &self.0
            }
        }

        impl From<Vec<u8>> for $name {
            fn from(bytes: Vec<u8>) -> Self {
                Self(bytes.into())
            }
        }

        impl AsRef<[u8]> for $name {
            fn as_ref(&self) -> &[u8] {
                &self.0
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                write!(formatter, "{}({} bytes)", stringify!($name), self.0.len())
            }
        }
    )*};
}

messages! {
    /// Lets a server compute on one client's ciphertexts, and never read them.
    EvalKey,
    /// Lets a producer encrypt for one client.
    PublicKey,
    /// Encrypted examples, or encrypted steps of a stream.
    Request,
    /// Encrypted scores.
    Reply,
    /// The encrypted state of a stream.
    StreamState,
}
