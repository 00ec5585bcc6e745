//! The two roles of a local stream under real encryption.

use std::path::Path;

use hssm_backend_openfhe::{Context, OpenFhe};
use hssm_core::model::Recurrence;
use hssm_core::{Error::Input, Schedule, Sequence, wire};

use super::Local;
use super::stream::Roles;
use crate::{Bundle, Client, Milliseconds, Report, Result, Server, Stream, StreamState};

struct Encrypted {
    client: Client,
    stream: Stream,
}

pub(super) fn start(
    local: &Local,
    keys: Option<&Path>,
    state: Option<&Path>,
    exact: Option<&mut Recurrence>,
    report: &mut Report,
) -> Result<Box<dyn Roles>> {
    let (contract, kernel, time) =
        (local.plan.contract(), local.engine.kernel()?, &mut report.milliseconds);
    let bundle = Bundle::for_contract(local.encoder.clone(), contract);
    let (client, key) = Milliseconds::time(&mut time.keygen, || -> Result<_> {
        let Some(folder) = keys else {
            let client = Client::for_contract(&bundle, contract, kernel)?;
            return client.eval_key().map(|key| (client, key));
        };
        let client = Client::open(&bundle, Schedule::Stream, folder)?;
        client.stored_eval_key(folder).map(|key| (client, key))
    })?;
    let stream = Milliseconds::time(&mut time.setup, || {
        let session = Server::new(local.package.clone(), &local.engine)?.session(&key)?;
        let resume = |path: &Path| {
            session.resume_stream(&StreamState::load(path)?).map_err(|error| error.in_file(path))
        };
        state.map_or_else(|| session.open_stream(1), resume)
    })?;
    let snapshot = stream.snapshot()?;
    if snapshot.shape.examples != 1 {
        return Err(Input(format!(
            "the state holds {} streams, and this command takes one",
            snapshot.shape.examples
        ))
        .into());
    }
    if let Some(exact) = exact.filter(|_| snapshot.state.steps() > 0) {
        let keyless = wire::EvalKey::new(snapshot.header, Default::default());
        let backend = OpenFhe::new(&Context::new(&contract.parameters, kernel)?, &keyless)?;
        local.plan.compile(snapshot.shape)?.reveal(
            &backend,
            &client.secret,
            &snapshot.state,
            exact,
        )?;
    }
    (report.kernel, report.bytes.eval_key) = (Some(kernel.name()), key.as_bytes().len());
    Ok(Box::new(Encrypted { client, stream }))
}

impl Roles for Encrypted {
    fn step(&mut self, step: &Sequence, report: &mut Report) -> Result<()> {
        let time = &mut report.milliseconds;
        let request = Milliseconds::time(&mut time.encrypt, || {
            self.client.encrypt_features(std::slice::from_ref(step))
        })?;
        report.bytes.request += request.as_bytes().len();
        Milliseconds::time(&mut time.eval, || self.stream.push(&request))
    }

    fn read_out(&self, report: &mut Report) -> Result<Vec<f64>> {
        let reply = Milliseconds::time(&mut report.milliseconds.eval, || self.stream.read_out())?;
        report.bytes.reply += reply.as_bytes().len();
        let predictions =
            Milliseconds::time(&mut report.milliseconds.decrypt, || self.client.decrypt(&reply))?;
        Ok(predictions.into_iter().flat_map(|prediction| prediction.scores).collect())
    }

    fn steps(&self) -> Result<u64> {
        self.stream.steps()
    }

    fn state(&self) -> Result<Vec<u8>> {
        Ok(self.stream.state()?.0.into())
    }
}
