//! Models, circuits, the planner and file formats for encrypted state space models.
//!
//! Data flows one way. A [`Model`] gets a [`Plan`] with secure parameters, and the plan's circuit
//! runs on any [`backend::Backend`]. This crate has no C++, no training and no network; `hssm-client`
//! and `hssm-server` are the two roles.
//!
//! ```
//! use hssm_core::backend::Processor;
//! use hssm_core::model::{Affine, Block, Carry, Network, Path, Steps};
//! use hssm_core::{Model, Plan, Schedule, Sequence};
//!
//! // h = 0.5 h + x · x
//! let same = || Affine::identity(1);
//! let x = || Path::new(same(), [0.0, 1.0, 0.0]);
//! let block = Block::new(same(), x(), x(), Carry::Public(vec![0.5]), same());
//! let model = Model::new(Network::Recurrent(vec![block]), Steps::Fixed(2))?;
//! let input = Sequence::new(1, vec![0.5, -1.0])?;
//! assert_eq!(model.scores(&input)?, [-1.125, 1.125]);
//!
//! let plan = Plan::new(&model, Schedule::Auto)?;
//! let scores = plan.run(&Processor::default(), &[input])?;
//! assert!((scores[0][1] - 1.125).abs() < plan.contract().error_bound);
//! # Ok::<(), hssm_core::Error>(())
//! ```
//!
//! # From a model to ciphertexts
//!
//! | word | module | meaning |
//! | --- | --- | --- |
//! | **model** | [`model`] | Weights, and what they compute in plaintext |
//! | **schedule** | `contract` | A way to run a model that a user can ask for, with a ring and keys of its own: a [`Schedule`] |
//! | **circuit** | `circuit` | One way to compute a model. `choose.rs` picks it from the model and the schedule |
//! | **program** | `program` | What a circuit writes: a list of calls of a backend, with every level and scale worked out |
//! | **backend** | [`backend`] | What runs a program: in plaintext, in the simulator, under encryption, or as a *tracer*, which carries bounds in place of values |
//! | **planner** | [`plan`] | The search for a ring and primes on which the circuit is secure, can't wrap around, and is precise enough |
//! | **contract** | `contract` | All of a plan that a client must know: parameters, layouts and keys. It holds no weight |
//! | **object** | [`wire`] | A key, a request, a reply or a stream's state, as bytes |
//!
//! The slots of a ciphertext form a grid of *lanes* by examples. A single example spreads its features over
//! many lanes, and a dense map then rotates them past one another. A full batch has one lane, so weights
//! are scalars and nothing rotates between features. The client picks the cheapest such *layout* that the
//! contract offers, and one key set serves them all.
//!
//! # The circuits
//!
//! A contract names its circuit by a [`plan::Form`]. The file in the last column explains each.
//!
//! | form | for | how | in `src` |
//! | --- | --- | --- | --- |
//! | lifted | one diagonal block with public decays, and its streams | A linear map of polynomials that the client sends. It is no program, and takes no backend | `lifted/mod.rs` |
//! | folded | the same block, on any backend | One polynomial of each input, in one pass with no key | `circuit/folded.rs` |
//! | packed | other stacks with public decays, and attention | Many steps share each ciphertext | `circuit/packed/mod.rs` |
//! | levelled | `naive`, the attention language model, and [`Schedule::Levelled`] | Each step has ciphertexts of its own. A sum of products is relinearised once, and a rescale waits until a product needs it | `circuit/recurrent.rs`, `attention.rs`, `language.rs` |
//! | stepwise | other streams, a language model of one block, and [`Schedule::Levelled`] at any length | A levelled circuit for each step, around a state of constant size | `program/tracks.rs` |
//! | stepwise, packed | a language model of two blocks | A token or a run of them at a time, around the recent writes | `circuit/packed/language.rs` |
//! | unfolded | [`Schedule::Paper`] | The paper's own order of operations | `circuit/folded.rs` |
//!
//! # Adding a kind of model
//!
//! That is a change to this crate:
//!
//! 1. Give it a file in `src/model`, whose `impl Architecture` has its shapes, tensors and plaintext
//!    meaning. List it in `network.rs`.
//! 2. Give it an `impl Circuit` in `src/circuit`, and an arm in `choose.rs`. In both folders, `attention.rs`
//!    is the smallest one to copy.
//! 3. Add a small one to `src/conformance/samples.rs`, so that every backend tests it.
//!
//! The file format, the planner, every backend and `infer` then serve it. To train it too, give it a module
//! in `hssm-train`'s `src/net`, and a value of `--arch`.

// Each module imports only those above it.
mod error;

mod fingerprint;
mod scores;
mod sequence;
mod steps;

#[doc(hidden)]
pub mod files;

mod contract;

mod backends;

mod program;

pub mod model;

mod circuit;

pub mod wire;

#[doc(hidden)]
pub mod lifted;

pub mod plan;

mod conformance;

pub mod backend {
    //! What a circuit needs of the machine that runs it.
    //!
    //! The slots of a ciphertext form a grid of *lanes* by examples: slot `lane * examples + example`,
    //! where `examples = slots / lanes`. Public weights differ by lane and never by example, and
    //! rotations move whole lanes. With one lane, every weight is a scalar and nothing rotates.
    //!
    //! A backend computes on scaled integers and knows no scales. The circuit tracks them, says at which
    //! scale each weight is encoded, and only combines operands that have the same primes.

    pub use crate::backends::{
        Backend, Cipher, Clear, Cpu, CpuPlaintext, Encoding, Grid, Processor, Secret, Subject,
    };
    #[doc(hidden)]
    pub use crate::backends::{Packer, Parcel};

    pub mod conformance {
        //! The suite that every backend passes: each operation, then each architecture against plaintext.

        pub use crate::conformance::check;
        #[doc(hidden)]
        pub use crate::conformance::{Samples, against_plaintext, architectures, operations};
    }
}

pub use contract::Schedule;
pub use error::{Error, Result};
pub use fingerprint::Fingerprint;
pub use hssm_ckks::Parameters;
pub use model::Model;
pub use plan::Plan;
pub use sequence::Sequence;
