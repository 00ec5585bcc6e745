//! The backend traits, and the backends that need no other library.

mod clear;
mod cpu;
mod exchange;
mod noise;
mod parcel;
mod processor;
mod secret;
mod tracer;
mod traits;

pub(crate) use clear::Sources;
pub use clear::{Clear, Grid};
pub use cpu::{Cpu, CpuPlaintext};
pub(crate) use noise::{Noise, log2_product};
pub use parcel::{Packer, Parcel};
pub use processor::Processor;
pub use secret::Secret;
pub(crate) use tracer::{Bounds, Lane, Tracer};
pub use traits::{Backend, Cipher, Encoding, Subject};
