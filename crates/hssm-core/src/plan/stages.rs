//! A circuit's programs for one candidate and layout, and what the tracer proves of them.

use std::sync::Arc;

use super::candidate::Candidate;
use crate::backends::{Bounds, Lane, Noise, Tracer};
use crate::circuit::{Circuit, Grid};
use crate::contract::KeyList;
use crate::program::{Bank, Call, Op, Prepared, Program, Recall, Value, WeightPool};
use crate::{Error, Result};

/// One program, or those of a stream with the state between each and the next.
#[derive(Clone, Debug)]
pub(super) struct Stages {
    pub candidate: Candidate,
    pub programs: Vec<Arc<Program>>,
    pub banks: Vec<Bank>,
    /// The state of a packed stream, which has no banks.
    pub recall: Option<Recall>,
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

impl Stages {
    pub(super) fn new(
        circuit: &dyn Circuit,
        candidate: &Candidate,
        grid: Grid,
        steps: usize,
    ) -> Result<Self> {
        let setting = candidate.setting(grid, steps);
        let programs = circuit.programs(setting);
        let (depth, levels) = (depth(&programs), setting.chain.primes.len() - 1);
        if depth > levels {
            return Err(Error::Parameters(format!(
                "the circuit needs {depth} levels, and has {levels}"
            )));
        }

        let recall = circuit.recall(setting, programs[0].outputs[0]);
        let writers = &programs[..if recall.is_some() { 0 } else { programs.len() - 1 }];
        Ok(Self {
            recall,
            banks: writers
                .iter()
                .map(|writer| Bank::new(writer, setting.chain, candidate.history))
                .collect(),
            programs: programs.into_iter().map(Arc::new).collect(),
            candidate: candidate.clone(),
        })
    }

    /// The primes of a fresh ciphertext.
    pub(super) fn limbs(&self) -> usize {
        self.candidate.parameters.primes().len()
    }

    /// All scores end at one level and scale.
    pub(super) fn output(&self) -> Value {
        self.programs[self.programs.len() - 1].outputs[0]
    }

    /// The keys that they need, with so many `examples` in a batch. Those of a packed plan are cut to
    /// the largest ciphertext that they switch.
    pub(super) fn keys(&self, examples: usize) -> KeyList {
        let mut keys = KeyList::default();
        let is_cut = self.candidate.packed.is_some();
        for (op, dropped) in self.programs.iter().flat_map(|program| program.levels()) {
            let limbs = is_cut.then(|| self.limbs() - dropped);
            // A backend may relinearise as it multiplies.
            if op.call == Call::Products {
                keys.insert(0, limbs);
            }
            op.shifts().into_iter().for_each(|shift| keys.insert(shift * examples, limbs));
        }
        if let Some(recall) = &self.recall {
            let limbs = Some(recall.encoding.limbs);
            recall.shifts().for_each(|shift| keys.insert(shift * examples, limbs));
        }
        keys
    }

    /// The most ciphertexts that a program keeps alive.
    pub(super) fn peak_ciphertexts(&self) -> usize {
        self.programs.iter().map(|program| program.peak_ciphertexts()).max().unwrap_or(0)
    }

    /// The most bytes that the ciphertexts of a run take, to within the executor's lookahead.
    pub(super) fn memory(&self) -> usize {
        let state = |bank: &Bank| bank.cells() * self.candidate.history * bank.limbs();
        let pages = self.recall.as_ref().map_or(0, |recall| recall.pages * recall.encoding.limbs);
        let state = self.banks.iter().map(state).sum::<usize>() + pages;
        let limbs = self.peak_ciphertexts() * self.limbs() + state;
        limbs * 2 * self.candidate.parameters.ring() * size_of::<u64>()
    }

    /// The bytes of all weights once they are encoded.
    pub(super) fn weight_memory(&self) -> usize {
        let constants = self.programs.iter().flat_map(|program| &program.constants);
        constants.map(|constant| constant.bytes(&self.candidate.parameters)).sum()
    }

    /// Runs them on bounds in place of values.
    pub(super) fn trace(&self, errors: Errors) -> Result<Trace> {
        let Candidate { parameters, input_scale, .. } = &self.candidate;
        let noise = match errors {
            Errors::Noise { .. } => Noise::new(parameters),
            _ => Noise::default(),
        };

        // Fused polynomials take each input once, so the noises that they add up are independent.
        let is_fused = |op: &Op| matches!(op.call, Call::Polynomials { .. });
        let tracer = Tracer::new(parameters, noise, self.programs[0].ops.iter().any(is_fused));
        let deviation = noise.fresh(errors == Errors::Noise { public_key: true });
        let lanes = vec![Lane { bound: *input_scale, deviation }; self.programs[0].lanes];
        let fresh = Bounds { lanes, limbs: self.limbs(), parts: 2 };

        let mut outputs = Vec::new();
        for (index, program) in self.programs.iter().enumerate() {
            let input = |&at: &usize| match index.checked_sub(1) {
                Some(before) => {
                    self.banks[before].bound(&outputs, at, errors == Errors::Truncation)
                }
                None => fresh.clone(),
            };
            let prepared = Prepared::new(
                &tracer,
                program.clone(),
                self.limbs(),
                usize::MAX,
                &WeightPool::default(),
            )?;
            outputs =
                prepared.run(&tracer, &mut |indices| Ok(indices.iter().map(input).collect()))?;
        }

        // An overflow gives NaN, which `max` would skip.
        let finite =
            |value: f64| if value.is_nan() { f64::INFINITY } else { value / self.output().scale };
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

/// The rescales from input to score.
pub(super) fn depth(programs: &[Program]) -> usize {
    programs
        .iter()
        .flat_map(|program| &program.outputs)
        .map(|output| output.dropped)
        .max()
        .unwrap_or(0)
}
