//! Models, circuits, the planner and file formats for encrypted state space models.
//!
//! Data flows one way. A [`Model`] gets a [`Plan`], which compiles to a circuit for one batch shape;
//! an [`Evaluator`] runs that on any [`backend::Backend`]; [`wire`] turns the results into bytes.
//! This crate has no C++, no training and no network, and so its own two backends encrypt nothing.
//!
//! ```
//! use hssm_core::backend::{Clear, conformance::Samples};
//! use hssm_core::{Evaluator, Plan, Schedule, model::Steps};
//!
//! let mut samples = Samples::new(7);
//! let model = samples.diagonal(Steps::Fixed(4), 1)?;
//! let inputs = samples.inputs(&model, 1)?;
//!
//! let plan = Plan::new(&model, Schedule::Auto)?;
//! let circuit = plan.compile(plan.contract().shape(&inputs)?)?;
//! let sim = Clear::simulated(&plan.contract().parameters);
//! let outcome = Evaluator::new(&sim, circuit)?.classify(&sim, &sim, &inputs, &|_| ())?;
//!
//! let error = outcome.scores[0][1] - model.scores(&inputs[0])?[1];
//! assert!(error.abs() < plan.contract().error_bound);
//! # Ok::<(), hssm_core::Error>(())
//! ```

pub mod backend;
mod circuit;
mod error;
mod evaluator;
pub mod files;
mod fingerprint;
pub mod model;
mod parameters;
pub mod plan;
mod program;
mod sequence;
mod tracks;
pub mod wire;

pub use error::{Error, Result};
pub use evaluator::{Evaluator, Outcome};
pub use fingerprint::Fingerprint;
pub use model::Model;
pub use parameters::Parameters;
pub use plan::{Plan, Schedule};
pub use program::Inputs;
pub use sequence::Sequence;
pub use tracks::State;
