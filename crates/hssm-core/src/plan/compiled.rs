//! A plan's circuit for inputs of one shape.

use super::stages::Stages;
use crate::contract::{Contract, KeyList, Shape};

/// A circuit that is ready to be counted, given keys, or prepared for a backend.
#[derive(Clone, Debug)]
pub struct Compiled {
    pub(super) contract: Contract,
    pub(super) shape: Shape,
    pub(super) stages: Stages,
}

impl Compiled {
    /// Encoded weights beyond this many bytes are not kept, but encoded again for each batch.
    pub const WEIGHT_MEMORY: usize = 1 << 30;

    /// The keys that this shape needs, which may be fewer than the contract's.
    pub fn keys(&self) -> KeyList {
        self.stages.keys(self.contract.capacity(self.shape.rows()))
    }

    /// The layout that it was compiled for.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The contract that it follows.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// The scale of the scores.
    pub fn output_scale(&self) -> f64 {
        self.stages.output().scale
    }

    /// The most bytes that the ciphertexts of a run take, to within the executor's lookahead.
    pub fn memory(&self) -> usize {
        self.stages.memory()
    }
}
