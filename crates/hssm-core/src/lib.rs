//! Models, circuits, the planner and file formats for encrypted state space models.
//!
//! Data flows one way. A [`Model`] gets a [`Plan`] with secure parameters, and the plan's circuit
//! runs on any [`backend::Backend`]. This crate has no C++, no training and no network, and so its
//! own two backends encrypt nothing. `hssm-infer` has the client and the server.
//!
//! ```
//! use hssm_core::backend::Clear;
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
//! let scores = plan.run(&Clear::simulated, &[input])?;
//! assert!((scores[0][1] - 1.125).abs() < plan.contract().error_bound);
//! # Ok::<(), hssm_core::Error>(())
//! ```

pub mod backend;
mod error;
mod evaluator;
#[doc(hidden)]
pub mod files;
mod fingerprint;
pub mod model;
mod parameters;
pub mod plan;
mod program;
mod sequence;
mod tracks;
#[doc(hidden)]
pub mod wire;

pub use error::{Error, Result};
pub use fingerprint::Fingerprint;
pub use model::Model;
pub use parameters::Parameters;
pub use plan::{Plan, Schedule};
pub use sequence::Sequence;
#[doc(hidden)]
pub use {
    evaluator::{Evaluator, Outcome},
    program::Inputs,
    tracks::State,
};
