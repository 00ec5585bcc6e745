//! The declarations of cpp/api.h, where each is described.
#![allow(clippy::undocumented_unsafe_blocks, reason = "the bridge macro writes the blocks")]

pub(crate) use bridge::*;
use hssm_ckks::Error;

pub(crate) const IS_LINKED: bool = true;

pub(crate) type Owned<T> = cxx::UniquePtr<T>;

/// Calls a function of the bridge, and gives its exception the workspace's error type.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        $crate::ffi::$function($($argument),*).map_err($crate::ffi::typed)
    };
}
pub(crate) use call;

/// bridge.h puts the kind of an exception before a colon.
pub(crate) fn typed(exception: cxx::Exception) -> Error {
    match exception.what().split_once(':') {
        Some(("memory", _)) => Error::OutOfMemory,
        Some(("openfhe", what)) if what.contains("approximation error is too high") => {
            Error::Undecryptable
        }
        Some(("openfhe", what)) => Error::OpenFhe(what.into()),
        Some((_, what)) => Error::Bridge(what.into()),
        None => Error::Bridge(exception.what().into()),
    }
}

#[cxx::bridge(namespace = "hssm")]
mod bridge {
    unsafe extern "C++" {
        include!("bridge.h");

        type Ring;

        fn new_ring(
            dimension: usize,
            primes: &[u64],
            special: usize,
            digits: usize,
        ) -> Result<UniquePtr<Ring>>;
        fn root(ring: &Ring, prime: usize) -> Result<u64>;
        fn transform(ring: &Ring, prime: usize, forward: bool, limb: &mut [u64]) -> Result<()>;
        fn embed(ring: &Ring, slots: &[f64], coefficients: &mut [f64]) -> Result<()>;
        fn decode(
            ring: &Ring,
            coefficients: &[i64],
            precision: u32,
            slots: &mut [f64],
        ) -> Result<()>;
        fn sample_ternary(out: &mut [i64]) -> Result<()>;
        fn sample_gaussian(out: &mut [i64]) -> Result<()>;
        fn generate_key(
            ring: &Ring,
            secret: &[u64],
            rotation: usize,
            key: &mut [u64],
        ) -> Result<()>;
        fn rotation_map(ring: &Ring, rotation: usize, map: &mut [u32]) -> Result<()>;
        fn reference_mul(
            ring: &Ring,
            limbs: usize,
            a: &[u64],
            b: &[u64],
            out: &mut [u64],
        ) -> Result<()>;
        fn reference_add(
            ring: &Ring,
            limbs: usize,
            a: &[u64],
            b: &[u64],
            out: &mut [u64],
        ) -> Result<()>;
        fn reference_switch(ring: &Ring, key: &[u64], part: &[u64], out: &mut [u64]) -> Result<()>;
        fn reference_rescale(ring: &Ring, limbs: usize, a: &[u64], out: &mut [u64]) -> Result<()>;

        type PaperClient;
        type PaperServer;
        type PaperCiphertext;
        type PaperPlaintext;

        fn paper_client(lanes: usize) -> Result<UniquePtr<PaperClient>>;
        fn paper_server(
            client: &PaperClient,
            rotations: &[usize],
        ) -> Result<UniquePtr<PaperServer>>;
        fn paper_parameters(server: &PaperServer, out: &mut [usize]) -> Result<()>;
        fn paper_metadata(a: &PaperCiphertext, out: &mut [usize]) -> Result<()>;
        fn paper_write(a: &PaperCiphertext, out: &mut [u8]) -> Result<()>;
        fn paper_read(like: &PaperCiphertext, words: &[u8]) -> Result<UniquePtr<PaperCiphertext>>;
        fn paper_encrypt(
            client: &PaperClient,
            values: &[f64],
        ) -> Result<UniquePtr<PaperCiphertext>>;
        fn paper_decrypt(client: &PaperClient, a: &PaperCiphertext) -> Result<f64>;
        fn paper_encode(
            server: &PaperServer,
            weights: &[f64],
            limbs: usize,
        ) -> Result<UniquePtr<PaperPlaintext>>;
        fn paper_combine(
            server: &PaperServer,
            multiply: bool,
            a: &PaperCiphertext,
            b: &PaperCiphertext,
        ) -> Result<UniquePtr<PaperCiphertext>>;
        fn paper_weigh(
            server: &PaperServer,
            multiply: bool,
            a: &PaperCiphertext,
            b: &PaperPlaintext,
        ) -> Result<UniquePtr<PaperCiphertext>>;
        fn paper_negate(
            server: &PaperServer,
            a: &PaperCiphertext,
        ) -> Result<UniquePtr<PaperCiphertext>>;
        fn paper_switch(
            server: &PaperServer,
            a: &PaperCiphertext,
            rotation: usize,
        ) -> Result<UniquePtr<PaperCiphertext>>;
    }
}

macro_rules! shareable {
    ($($handle:ty),*) => {$(
        // SAFETY: a handle never changes once made, and cpp/tables.h locks what OpenFHE shares between them.
        unsafe impl Send for $handle {}
        // SAFETY: as above.
        unsafe impl Sync for $handle {}
    )*};
}

shareable!(Ring, PaperClient, PaperServer, PaperCiphertext, PaperPlaintext);
