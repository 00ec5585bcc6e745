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
