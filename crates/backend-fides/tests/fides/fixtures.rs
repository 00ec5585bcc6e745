//! A way to steer and watch a worker, and a client of one.

use std::fs;

use hssm_backend_fides::{Accelerator, Fides, Launcher, Plaintext};
use hssm_core::backend::Secret;
use hssm_core::backend::conformance::Samples;
use hssm_core::plan::Evaluator;
use hssm_core::{Plan, Result};
use tempfile::NamedTempFile;

use crate::emulator;

/// The file that tells a running worker what to do wrong.
pub struct Fault(NamedTempFile);

impl Fault {
    pub fn new() -> (Self, Launcher) {
        let file = NamedTempFile::new().unwrap();
        let launcher = emulator::launcher(Some(file.path()));
        (Self(file), launcher)
    }

    pub fn set(&self, fault: &str) {
        fs::write(self.0.path(), fault).unwrap();
    }

    /// Has every worker note each command from now on.
    pub fn watch(&self) {
        self.set("note ");
    }

    pub fn notes(&self) -> Vec<Note> {
        let note = |line: &str| {
            let mut words = line.splitn(3, ' ');
            let [process, pooled] = [(); 2].map(|()| words.next().unwrap().parse().unwrap());
            Note { process, pooled, command: words.next().unwrap().into() }
        };
        fs::read_to_string(self.0.path()).unwrap().lines().skip(1).map(note).collect()
    }
}

/// A command as a worker took it.
#[derive(Debug)]
pub struct Note {
    pub process: usize,
    /// The ciphertexts in its pool just before.
    pub pooled: usize,
    pub command: String,
}

pub struct Tenant {
    pub secret: Secret,
    pub backend: Fides,
}

impl Tenant {
    pub fn new(plan: &Plan, accelerator: &Accelerator) -> Self {
        let secret = crate::secret(plan);
        let backend =
            accelerator.connect(secret.switch_keys(&plan.contract().keys).unwrap()).unwrap();
        Self { secret, backend }
    }

    pub fn evaluator(&self, plan: &Plan) -> Evaluator<Plaintext> {
        let compiled = plan.compile(plan.contract().shape_for(1, 2).unwrap()).unwrap();
        Evaluator::new(&self.backend, compiled).unwrap()
    }

    /// Checks the score of a request that gets one.
    pub fn request(&self, plan: &Plan, evaluator: &Evaluator<Plaintext>) -> Result<()> {
        let (contract, compiled) = (plan.contract(), evaluator.compiled());
        let (shape, inputs) = (compiled.shape(), Samples::new(5).inputs(plan.model(), 1)?);
        let upload = |&at: &usize| Ok(contract.encrypt(&self.secret, shape, &inputs, at)?.into());
        let outputs = evaluator.evaluate(&self.backend, shape.steps, &mut |indices| {
            indices.iter().map(upload).collect()
        })?;
        let (outputs, scale) = ([outputs[0].download()?], compiled.output_scale());
        let scores = contract.decrypt(&self.secret, shape, &outputs, scale, 1)?;
        let error = scores[0][1] - plan.model().scores(&inputs[0])?[1];
        assert!(error.abs() < contract.error_bound, "{error}");
        Ok(())
    }
}
