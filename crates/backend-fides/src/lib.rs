//! CKKS evaluation on a GPU, through FIDESlib in a worker process.
//! docs/reference/backends.md says how to install it, and what has run.
//!
//! FIDESlib brings its own OpenFHE, keeps global state and exits on a CUDA error. So it runs in a
//! worker, where ciphertexts, weights and keys stay, and this crate holds only their handles. It checks
//! each call's preconditions before making it, and tests each new worker against the CPU.
//!
//! # The worker
//!
//! Each set of parameters gets one worker, which all clients share. No secret key reaches it. The host
//! encodes the weights, and adds up the parts of a score as that leaves the device.
//!
//! | event | result |
//! | --- | --- |
//! | The worker exits, with any status | The requests under way fail with its last output. A command exits with 1; a server answers 500, and starts another worker for the next request |
//! | It is silent for [`Launcher::patience`], by default 10 minutes, in one operation | It is ended, with the same result |
//! | It nears 2³² objects, where FIDESlib's numbering wraps around | The same |
//! | A stream's worker dies | A server restores the stream from its store. `infer stream` goes on from its last saved state when it is run again |
//! | A key or a circuit would not fit | It is refused before anything is allocated |
//! | The worker has leaked too much | It is replaced between requests, and no request or stream is lost |
//!
//! A new worker is tested under throwaway keys, on the plan's own ring: products, rescales and rotations at
//! every level, and the other operations at the first and the last. If a result differs from the CPU's by
//! more than rounding, the worker is not used, and the error names the operation.
//!
//! # Memory
//!
//! Running out of device memory would end a worker, and with it every client's request. So a program keeps
//! one *ledger* for each device, in which its workers book memory before they take it, from 1.5 GiB each.
//! Programs don't see one another's ledgers, so give each its share with `HSSM_FIDES_MEMORY`, in MiB.
//!
//! | FIDESlib | so this crate |
//! | --- | --- |
//! | gives no memory back to the device | books the most that a worker has ever held, until it ends |
//! | keeps a dropped ciphertext in a pool that serves only other ciphertexts | leaves that booked, and clears the pool before keys or weights are loaded |
//! | leaks a small allocation in each product of ciphertexts | charges each product 512 bytes |
//! | takes only whole keys | pads a packed plan's keys with zeros, so they are larger on the device than on disk |
//!
//! A worker is replaced once it has leaked 256 MiB, or more than the device still has room for, or when its
//! leak alone has had a request refused. New requests wait for the batches under way, and the states of
//! streams move to the host. The next worker gets keys, weights and states as it needs them.
//!
//! # What differs from the CPU
//!
//! - FIDESlib relinearises every product, so it can't run the folded circuit. A model runs packed if it has
//!   such a plan, and else levelled. Keys for those serve every backend, and so do keys for streams.
//! - A packed matrix runs as FIDESlib's rotations and products, without the CPU's late division.
//! - Calls return before their kernels end. Call `Backend::wait` before you start or stop a clock.
//! - It never turns to the CPU unasked. With no worker, no driver, no such GPU, too old a GPU or too little
//!   memory, the [`Error`] says which.
//!
//! # Example
//!
//! ```
//! use hssm_backend_fides::{Device, Launcher};
//! use hssm_core::backend::conformance;
//!
//! let gpu = Launcher::new(Device::Gpu(0))?;
//! match gpu.check() {
//!     Ok(()) => conformance::check(&gpu, |part| println!("passed: {part}"))?,
//!     Err(why) => println!("this machine can't run it: {why}"),
//! }
//! # Ok::<(), hssm_core::Error>(())
//! ```

mod accelerator;
mod backend;
mod device;
mod error;
mod ledger;
mod lock;
mod memory;
mod place;
mod process;
mod rules;
mod selftest;
mod subject;
mod turns;
mod value;
mod worker;

pub use backend::Fides;
pub use device::Device;
pub use error::Error;
pub use process::Launcher;
#[doc(hidden)]
pub use {accelerator::Accelerator, backend::Plaintext, device::Gpu, place::Ciphertext};
