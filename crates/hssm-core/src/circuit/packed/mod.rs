//! Circuits that put many steps of an input into each ciphertext.
//!
//! A stack of blocks, a dense block or attention needs rotations, and those are most of its cost. Here one
//! rotation serves many steps. `plan/search/packed.rs` finds the parameters.
//!
//! # Layout
//!
//! An example takes `lanes × span` slots of a ciphertext, its *rows*: row `lane * span + position`. A *lane*
//! holds one feature at `span` consecutive steps, the newest first. Those steps are a *run*. With 2 lanes
//! and a span of 4, where `a3` is feature `a` at step 3:
//!
//! ```text
//!                lane 0         lane 1
//! first run    a3 a2 a1 a0  |  b3 b2 b1 b0
//! second run   a7 a6 a5 a4  |  b7 b6 b5 b4
//! ```
//!
//! A longer input takes more runs. A step with more features than lanes takes several ciphertexts for each
//! run, its *pieces*. Slots that are left over hold other examples. `contract/slots.rs` gives every slot.
//!
//! A plan offers several layouts under one key set: from many lanes by 32 or 64 steps, for a single query,
//! down to one lane, for a large batch. The client takes the one that it expects to cost the server least.
//!
//! # The circuit of a stack
//!
//! `stack.rs` takes each run through these steps, block after block.
//!
//! 1. **A dense map** (`dense.rs`) is a sum of rotations by whole lanes, each times a diagonal of the
//!    matrix. It maps all steps of a run at once.
//! 2. **Gate times write** is one product of ciphertexts. A quadratic gate or write takes one more.
//! 3. **The recurrence** (`scan.rs`) is unrolled into public weights, so the depth doesn't grow with the
//!    length. A decay for each channel only changes those weights.
//! 4. **The last block** has no recurrence to run. Its decays and readout are one public weight for each
//!    slot, and the client gets the sum of the slots as it decrypts.
//!
//! `attention.rs` and `language.rs` are the other two circuits. All three are written with `builder.rs`,
//! and `range.rs` bounds their scores.
//!
//! # What keeps it cheap
//!
//! - The rotations of one ciphertext share their decomposition into digits, and a sum of rotations is
//!   divided by the special primes once. `matrix` in `hssm-ckks` does both.
//! - Weights are encoded at a small scale, so several products with them share one prime.
//! - Each evaluation key is cut to the primes on which it is used, and half of it is a seed.
//!
//! # Limits
//!
//! The client refuses an input that is too long before it encrypts, and the server before it evaluates.
//!
//! | what | limit | set in |
//! | --- | --- | --- |
//! | steps of one input | 65,536 | `stack.rs` |
//! | ciphertexts that a batch keeps alive on the server | 2 GiB, which may allow fewer steps | `contract/layout.rs` |
//! | lengths in one request | all are padded to the longest, and that to whole runs | `contract/layout.rs` |
//! | encoded weights that are kept, for all clients and lengths | 1 GiB; any more are encoded again for each batch | `plan/compiled.rs` |
//! | layouts | one whose shortest request would pass 4 GiB is not offered | `plan/search/layouts.rs` |
//! | depth | what ring 65536 holds | `plan/search/primes.rs` |

mod attention;
mod builder;
mod dense;
mod language;
mod placement;
mod range;
mod scan;
mod stack;

pub(super) use attention::PackedAttention;
pub(crate) use builder::{REPLY_NOISE, rescale_noise};
pub(super) use language::PackedLanguage;
pub(super) use stack::PackedStack;
