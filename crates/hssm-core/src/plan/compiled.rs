//! A plan's programs for one shape, and what the tracer proves of them.

use std::sync::Arc;

use super::{Contract, Form, KeyList, Plan, Shape};
use crate::backend::Noise;
use crate::backend::tracer::{Bounds, Lane, Tracer};
use crate::program::{Call, Chain, Prepared, Program, Setting, Value};
use crate::tracks::Bank;
use crate::{Error, Result};

/// A circuit that is ready to be counted, given keys, or prepared for a backend.
#[derive(Clone, Debug)]
pub struct Compiled {
    pub(crate) contract: Contract,
    pub(crate) shape: Shape,
    pub(crate) stages: Vec<Arc<Program>>,
    /// The state between each stage and the next.
    pub(crate) banks: Vec<Bank>,
}

/// The source of error that a trace follows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Errors {
    None,
    Noise { public_key: bool },
    Truncation,
}

/// The worst over all scores.
#[derive(Clone, Copy, Default)]
pub(super) struct Trace {
    pub range: f64,
    pub deviation: f64,
    pub missing_bits: u32,
}

impl Compiled {
    /// Encoded weights beyond this many bytes are not kept, but encoded again for each batch.
    pub const WEIGHT_MEMORY: usize = 1 << 30;

    pub(super) fn new(plan: &Plan, shape: Shape) -> Result<Self> {
        let Plan { model, contract } = plan;
        let chain = Chain { primes: contract.parameters.primes(), scale: contract.scale };
        let Shape { lanes, steps, .. } = shape;
        let stages = model.circuit(Setting {
            form: contract.form,
            chain,
            input_scale: contract.input_scale,
            lanes,
            steps,
        });
        let depth = depth(&stages);
        if depth >= chain.primes.len() {
            return Err(Error::Parameters(format!(
                "the circuit needs {depth} levels, and has {}",
                chain.primes.len() - 1
            )));
        }
        let banks = (stages[..stages.len() - 1].iter())
            .map(|stage| Bank::new(stage, chain, contract.history))
            .collect();
        Ok(Self {
            contract: contract.clone(),
            shape,
            stages: stages.into_iter().map(Arc::new).collect(),
            banks,
        })
    }

    /// The keys that this shape needs, which may be fewer than the contract's.
    pub fn keys(&self) -> KeyList {
        let mut keys = KeyList::default();
        let examples = self.contract.capacity(self.shape.lanes);
        for op in self.stages.iter().flat_map(|stage| &stage.ops) {
            match &op.call {
                // A backend may relinearise as it multiplies.
                Call::Products => keys.relinearization = true,
                Call::Rotate(shifts) => {
                    keys.rotations.extend(shifts.iter().map(|shift| shift * examples))
                }
                _ => {}
            }
        }
        keys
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
        self.output().scale
    }

    /// All scores end at one level and scale.
    pub(crate) fn output(&self) -> Value {
        self.stages[self.stages.len() - 1].outputs[0]
    }

    pub(super) fn trace(&self, errors: Errors) -> Result<Trace> {
        let Contract { parameters, input_scale, form, .. } = &self.contract;
        let noise = if matches!(errors, Errors::Noise { .. }) {
            Noise::new(parameters)
        } else {
            Noise::default()
        };
        let tracer = Tracer::new(parameters, noise, *form == Form::Folded);
        let deviation = noise.fresh(errors == Errors::Noise { public_key: true });
        let limbs = parameters.primes().len();
        let fresh = Bounds {
            lanes: vec![Lane { bound: *input_scale, deviation }; self.shape.lanes],
            limbs,
            parts: 2,
        };
        let mut outputs = Vec::new();
        for (index, stage) in self.stages.iter().enumerate() {
            let input = |&at: &usize| match index.checked_sub(1) {
                Some(before) => {
                    self.banks[before].bound(&outputs, at, errors == Errors::Truncation)
                }
                None => fresh.clone(),
            };
            let prepared = Prepared::new(&tracer, stage.clone(), limbs, true)?;
            outputs =
                prepared.run(&tracer, &mut |indices| Ok(indices.iter().map(input).collect()))?;
        }
        // An overflow gives NaN, which `max` would skip.
        let finite =
            |value: f64| if value.is_nan() { f64::INFINITY } else { value / self.output_scale() };
        let worst = |of: fn(&Lane) -> f64| {
            outputs.iter().flat_map(|score| &score.lanes).map(of).map(finite).fold(0.0, f64::max)
        };
        Ok(Trace {
            range: worst(|lane| lane.bound),
            deviation: worst(|lane| lane.deviation),
            missing_bits: tracer.missing_bits(),
        })
    }
}

pub(super) fn depth(stages: &[Program]) -> usize {
    stages.iter().flat_map(|stage| &stage.outputs).map(|output| output.dropped).max().unwrap_or(0)
}
