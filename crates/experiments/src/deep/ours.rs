//! Our side: a model in its folder, with a client and a server that exchange bytes.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use hssm_client::KeySet;
use hssm_core::model::Steps;
use hssm_core::plan::Contracts;
use hssm_core::{Model, Schedule, Sequence};
use hssm_exchange::usage::Milliseconds;
use hssm_features::{Encoder, Samples};
use hssm_server::{EvalKey, Package, Server, Session};
use rayon::ThreadPoolBuilder;
use tempfile::TempDir;

use crate::Options;
use crate::programs::since;

/// A model on the packed schedule, with one client's keys loaded.
pub struct Ours {
    pub model: Model,
    pub folder: TempDir,
    pub client: KeySet,
    pub key: EvalKey,
    /// The time to plan all of the model's schedules, which is spent once, on export.
    pub planning_ms: f64,
    session: Session,
}

/// One request and its reply, which was within the plan's bound.
pub struct Exchange {
    /// From the request's bytes to the reply's.
    pub server_ms: f64,
    /// To encode weights, which only the first request of a shape needs.
    pub weights_ms: f64,
    pub request_bytes: usize,
    pub reply_bytes: usize,
    /// The largest error and the largest bound, each relative to the larger of 1 and the score.
    pub error: f64,
    pub bound: f64,
}

impl Ours {
    pub fn new(options: &Options, model: Model) -> Result<Self> {
        let (folder, start) = (TempDir::new()?, Instant::now());
        model.export(&folder)?;
        let (planning_ms, client_folder) = (since(start), folder.path().join("client"));
        unchanged_features(model.width(), model.steps())?.save(&client_folder)?;

        let contracts = Contracts::load(&client_folder)?;
        let client =
            KeySet::generate(contracts.get(Schedule::Packed)?, options.engine.processor()?)?;
        let key = client.eval_key()?;
        let session = Server::new(Package::load(&folder)?, &options.engine)?.session(&key)?;
        Ok(Self { model, folder, client, key, planning_ms, session })
    }

    /// Sends the inputs as one request to a server with so many threads.
    pub fn ask(&self, inputs: &[Sequence], threads: usize) -> Result<Exchange> {
        let (request, mut time) = (self.client.encrypt(inputs)?, Milliseconds::default());
        let pool = ThreadPoolBuilder::new().num_threads(threads).build()?;
        let (reply, _) = pool.install(|| self.session.evaluate_timed(&request, &mut time))?;

        let (answers, mut error, mut bound) = (self.client.decrypt(&reply)?, 0f64, 0f64);
        ensure!(answers.len() == inputs.len(), "{} answers for {}", answers.len(), inputs.len());
        for (answer, input) in answers.iter().zip(inputs) {
            let exact = self.model.scores(input)?[1];
            let own = relative_error(*answer.values.get(1).context("no score")?, exact);
            let allowed = answer.error_bound / exact.abs().max(1.0);
            ensure!(
                own <= allowed,
                "a score is off by {own:.1e}, and the plan allows {allowed:.1e}"
            );
            (error, bound) = (error.max(own), bound.max(allowed));
        }
        Ok(Exchange {
            server_ms: time.eval,
            weights_ms: time.setup,
            request_bytes: request.as_bytes().len(),
            reply_bytes: reply.as_bytes().len(),
            error,
            bound,
        })
    }

    /// Sends each query alone.
    pub fn ask_each(&self, queries: &[Sequence], threads: usize) -> Result<Vec<Exchange>> {
        queries.chunks(1).map(|query| self.ask(query, threads)).collect()
    }
}

/// Relative to the larger of 1 and the score.
pub fn relative_error(found: f64, exact: f64) -> f64 {
    (found - exact).abs() / exact.abs().max(1.0)
}

/// An encoder that hands samples on as they are: it is fitted to a mean of 0 and a deviation of 1.
fn unchanged_features(width: usize, steps: Steps) -> Result<Encoder> {
    let standard = Samples::new(width, [vec![1.0; width], vec![-1.0; width]].concat())?;
    let identity = Vec::from_iter((0..width * width).map(|at| f32::from(at / width == at % width)));
    Ok(Encoder::for_samples(vec!["low".into(), "high".into()], &[standard], steps, &identity)?)
}
