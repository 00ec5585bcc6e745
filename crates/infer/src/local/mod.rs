//! Client and server in one process.

#[cfg(feature = "openfhe")]
mod encrypted;
mod stream;

use std::sync::Arc;

use hssm_core::backend::{Backend, Cipher, Clear};
use hssm_core::plan::Compiled;
use hssm_core::{Evaluator, Plan, Schedule, Sequence};
use hssm_features::{Encoder, Example};
use rayon::prelude::*;

pub use stream::LocalStream;

use crate::report::{Bytes, Check, Milliseconds, Report};
use crate::{BackendName, Engine, Package, Prediction, Result, bundle};

/// Runs a model under throwaway keys, to try it out or to measure it.
pub struct Local {
    #[cfg_attr(not(feature = "openfhe"), allow(dead_code, reason = "only a server needs it"))]
    package: Arc<Package>,
    encoder: Arc<Encoder>,
    plan: Plan,
    engine: Engine,
}

impl Local {
    /// Plans the model for a backend. With no `schedule`, it takes the backend's fastest.
    pub fn new(package: Package, engine: &Engine, schedule: Option<Schedule>) -> Result<Self> {
        engine.check()?;
        let schedule = schedule.unwrap_or(engine.backend.schedule());
        let (plan, encoder) = rayon::join(|| package.plan(schedule), || package.encoder());
        let (plan, encoder) = (plan?, encoder?);
        bundle::check(&encoder, plan.contract())?;
        Ok(Self {
            package: Arc::new(package),
            encoder: Arc::new(encoder),
            plan,
            engine: engine.clone(),
        })
    }

    /// The client's encoder, with the labels.
    pub fn encoder(&self) -> &Encoder {
        &self.encoder
    }

    /// Classifies in bounded memory, on all threads; `progress` hears how many examples are done.
    /// With `check`, the plaintext model runs too.
    pub fn classify(
        &self,
        examples: &[Example],
        check: bool,
        progress: &dyn Fn(usize),
    ) -> Result<Report> {
        let contract = self.plan.contract();
        let mut report = self.report();
        let time = &mut report.milliseconds;
        let sequences = Milliseconds::time(&mut time.features, || {
            bundle::encode(&self.encoder, examples, contract.schedule)
        })?;
        let circuit =
            Milliseconds::time(&mut time.setup, || self.plan.compile(contract.shape(&sequences)?))?;
        if report.encrypted {
            let cost = circuit.cost();
            report.bytes = Bytes {
                request: cost.request_bytes,
                reply: cost.reply_bytes,
                eval_key: cost.eval_key_bytes,
            };
        }
        let mut run = Run { report, sequences: &sequences, progress };
        let scores = match self.clear() {
            Some(clear) => run.on(&clear, &clear, circuit)?,
            None => self.encrypted(&mut run, circuit)?,
        };
        let mut report = run.report;
        if check {
            let exact: Vec<Vec<f64>> = sequences
                .par_iter()
                .map(|input| self.plan.model().scores(input))
                .collect::<Result<_, _>>()?;
            let check = report.check.insert(Check::default());
            scores.iter().zip(&exact).for_each(|(scores, exact)| check.record(scores, exact));
        }
        report.examples = scores.len();
        report.predictions = scores
            .into_iter()
            .map(|scores| Prediction::new(self.encoder.labels(), scores, report.error_bound))
            .collect();
        Ok(report)
    }

    #[cfg(feature = "openfhe")]
    fn encrypted(&self, run: &mut Run, circuit: Compiled) -> Result<Vec<Vec<f64>>> {
        use hssm_backend_openfhe::{Context, OpenFhe, PaperClient, Secret};

        let (contract, time) = (self.plan.contract(), &mut run.report.milliseconds);
        match (self.engine.backend, contract.schedule) {
            (BackendName::Openfhe, Schedule::Paper) => {
                let (server, client) =
                    Milliseconds::time(&mut time.keygen, || PaperClient::connect(&circuit))?;
                let inputs = contract.inputs(circuit.shape());
                let scores = run.on(&server, &client, circuit)?;
                let (facts, parameters) = (client.facts(&server)?, &mut run.report.parameters);
                (parameters.ring_dimension, parameters.log2_modulus) =
                    (facts.ring, facts.log2_modulus);
                (parameters.final_level, parameters.noise_scale_degree) =
                    (Some(facts.final_level), Some(facts.noise_scale_degree));
                let (request, reply) =
                    (inputs * facts.input_bytes, contract.outputs() * facts.output_bytes);
                run.report.bytes = Bytes {
                    request: scores.len() * request,
                    reply: scores.len() * reply,
                    eval_key: facts.eval_key_bytes,
                };
                Ok(scores)
            }
            (BackendName::Openfhe, _) => {
                let kernel = self.engine.kernel()?;
                let context = Milliseconds::time(&mut time.setup, || {
                    Context::new(&contract.parameters, kernel)
                })?;
                let (server, client) = Milliseconds::time(&mut time.keygen, || -> Result<_> {
                    let client = Secret::generate(&context, contract)?;
                    Ok((OpenFhe::new(&context, &client.eval_key(&circuit.keys())?)?, client))
                })?;
                run.report.kernel = Some(kernel.name());
                run.on(&server, &client, circuit)
            }
            (other, _) => Err(other.unavailable()),
        }
    }

    #[cfg(not(feature = "openfhe"))]
    fn encrypted(&self, _: &mut Run, _: Compiled) -> Result<Vec<Vec<f64>>> {
        Err(self.engine.backend.unavailable())
    }

    fn clear(&self) -> Option<Clear> {
        let parameters = &self.plan.contract().parameters;
        match self.engine.backend {
            BackendName::Plain => Some(Clear::plain(parameters)),
            BackendName::Sim => Some(Clear::simulated(parameters)),
            _ => None,
        }
    }

    fn report(&self) -> Report {
        Report::new(self.engine.backend, self.plan.contract())
    }
}

struct Run<'a> {
    report: Report,
    sequences: &'a [Sequence],
    progress: &'a dyn Fn(usize),
}

impl Run<'_> {
    fn on<B: Backend>(
        &mut self,
        backend: &B,
        cipher: &impl Cipher<Ciphertext = B::Ciphertext>,
        circuit: Compiled,
    ) -> Result<Vec<Vec<f64>>> {
        let time = &mut self.report.milliseconds;
        let evaluator = Milliseconds::time(&mut time.setup, || Evaluator::new(backend, circuit))?;
        let outcome = evaluator.classify(backend, cipher, self.sequences, self.progress)?;
        [time.encrypt, time.eval, time.decrypt] =
            [outcome.encrypt, outcome.eval, outcome.decrypt].map(|spent| spent.as_secs_f64() * 1e3);
        Ok(outcome.scores)
    }
}
