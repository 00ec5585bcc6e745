//! The bridge to cpp/fides/library.h. Every C++ exception becomes an error.

pub(crate) use bridge::{Library, open};

#[cxx::bridge(namespace = "hssm::fides")]
mod bridge {
    // SAFETY: C++ keeps no slice past its call, checks each length and id, and runs on one thread.
    unsafe extern "C++" {
        include!("library.h");

        type Library;

        fn open(
            gpu: bool,
            dimension: usize,
            primes: &[u64],
            special: &[u64],
            digits: usize,
        ) -> Result<UniquePtr<Library>>;

        fn load_key(self: Pin<&mut Self>, owner: u64, rotation: usize, words: &[u64])
        -> Result<()>;
        fn load_scalar(self: Pin<&mut Self>, id: u64, residues: &[u64]) -> Result<()>;
        fn load_weights(self: Pin<&mut Self>, id: u64, words: &[u64]) -> Result<()>;
        fn upload(self: Pin<&mut Self>, id: u64, owner: u64, words: &[u64]) -> Result<()>;
        fn download(self: Pin<&mut Self>, id: u64, out: &mut [u64]) -> Result<()>;
        fn release(self: Pin<&mut Self>, id: u64) -> Result<()>;
        fn clear_pool(self: Pin<&mut Self>) -> Result<()>;
        fn copy(self: Pin<&mut Self>, id: u64, from: u64) -> Result<()>;
        fn add(self: Pin<&mut Self>, id: u64, other: u64) -> Result<()>;
        fn add_weights(self: Pin<&mut Self>, id: u64, term: u64) -> Result<()>;
        fn mul_weights(self: Pin<&mut Self>, id: u64, factor: u64) -> Result<()>;
        fn add_product(self: Pin<&mut Self>, id: u64, other: u64, factor: u64) -> Result<()>;
        fn mul(self: Pin<&mut Self>, id: u64, other: u64) -> Result<()>;
        fn negate(self: Pin<&mut Self>, id: u64) -> Result<()>;
        fn rescale(self: Pin<&mut Self>, id: u64) -> Result<()>;
        fn truncate(self: Pin<&mut Self>, id: u64, kept: usize) -> Result<()>;
        fn declare(self: Pin<&mut Self>, id: u64, declared: usize) -> Result<()>;
        fn rotate(self: Pin<&mut Self>, ids: &[u64], from: u64, rotations: &[usize]) -> Result<()>;
        fn limbs(&self, id: u64) -> Result<usize>;
        fn degree(&self, id: u64) -> Result<usize>;
        fn check(&self) -> Result<()>;
        fn synchronize(&self) -> Result<()>;
    }
}
