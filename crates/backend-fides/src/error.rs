use std::path::PathBuf;

/// A failure of this backend. It reaches callers as the cause of [`hssm_core::Error::Backend`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant and fields")]
pub enum Error {
    #[error(
        "no NVIDIA driver is installed (libcuda.so.1 was not found); install one, or use --backend openfhe"
    )]
    NoDriver,

    #[error("the NVIDIA driver failed: {0}; check that nvidia-smi works")]
    Driver(String),

    #[error(
        "the NVIDIA driver sees no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES, or use --backend openfhe"
    )]
    NoDevice,

    #[error("`{0}` is no device; give --device a GPU's number, or `cpu`")]
    DeviceName(String),

    #[error("there is no GPU {index} among the {count} here; `infer backends` lists them")]
    NoSuchDevice { index: usize, count: usize },

    #[error(
        "{name} has compute capability {major}.{minor}, and FIDESlib needs 8.0; pick another GPU with --device"
    )]
    Capability { name: String, major: i32, minor: i32 },

    #[error(
        "too little GPU memory: this needs about {} MiB, and {} MiB were free; free some, or pick another GPU with --device",
        needed >> 20,
        free >> 20
    )]
    Memory { needed: u64, free: u64 },

    #[error("HSSM_FIDES_MEMORY is `{0}`, and should be a whole number of MiB")]
    MemoryLimit(String),

    #[error(
        "cannot start the worker {}: {cause}; `cargo build --features fides` makes it, and it belongs beside this program or at HSSM_FIDES_WORKER",
        path.display()
    )]
    Launch { path: PathBuf, cause: std::io::Error },

    #[error("the FIDESlib worker {0}")]
    Worker(String),

    #[error(
        "FIDESlib's `{operation}` on {limbs} primes differs from the CPU's, so this device is not used; use --backend openfhe, and please report the GPU and the CUDA version"
    )]
    SelfTest { operation: &'static str, limbs: usize },

    #[error(
        "FIDESlib can't run a folded plan or a ring below 8192; make the keys with `infer keygen --backend fides`"
    )]
    Unsuited,

    #[error(
        "the evaluation key lacks the key for rotation {0} (0 is relinearisation); make new keys"
    )]
    MissingKey(usize),

    #[error("a call was not made, since it breaks a rule of FIDESlib: {0}")]
    Rule(&'static str),
}

impl From<Error> for hssm_core::Error {
    fn from(error: Error) -> Self {
        Self::Backend { backend: "fides", cause: Box::new(error) }
    }
}

pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Rule(rule)) }
}
