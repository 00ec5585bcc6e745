//! The client's end of the HTTP service.

mod link;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hssm_core::plan::{Contract, Contracts};
use hssm_core::{Fingerprint, Schedule, Sequence, files, wire};
use hssm_features::{Encoder, Example};
use ureq::http::Method;

use crate::serve::{Created, ModelInfo, OWNER, Progress};
use crate::{
    BackendName, Bundle, Client, Error, EvalKey, Milliseconds, Reply, Report, Request, Result,
};
use link::{JSON_LIMIT, Link};

/// A server, with the bundle of its model. Nothing that it says is trusted to be secure.
#[derive(Clone)]
pub struct Remote {
    link: Link,
    info: ModelInfo,
    bundle: Bundle,
}

/// A stream that a server holds.
#[derive(Clone)]
pub struct RemoteStream {
    link: Link,
    id: Fingerprint,
    owner: Option<Fingerprint>,
}

impl Remote {
    /// Asks for the model, and fetches those files of its bundle that the user's cache lacks.
    pub fn connect(url: &str, token: Option<&str>) -> Result<Self> {
        Self::connect_with_cache(
            url,
            token,
            dirs::cache_dir().map(|cache| cache.join("hssm/bundles")).as_deref(),
        )
    }

    /// As [`Self::connect`], with the cache in another folder or nowhere.
    pub fn connect_with_cache(
        url: &str,
        token: Option<&str>,
        cache: Option<&Path>,
    ) -> Result<Self> {
        let link = Link::new(url, token)?;
        let info: ModelInfo = link.json(Method::GET, "model", &[])?;
        let mut files = BTreeMap::new();
        for &name in Encoder::FILES.iter().chain(&[Contracts::FILE]) {
            if let Some(&hash) = info.files.get(name) {
                files.insert(
                    name,
                    fetch(&link, name, hash, cache.map(|cache| cache.join(hash.to_string())))?,
                );
            }
        }
        let bundle = Bundle::from_files(|name| files.get(name).cloned())?;
        bundle.contract(info.schedule)?;
        Ok(Self { link, info, bundle })
    }

    /// The client's half of the server's model.
    pub fn bundle(&self) -> &Bundle {
        &self.bundle
    }

    /// The schedule that the server's backend wants keys for.
    pub fn schedule(&self) -> Schedule {
        self.info.schedule
    }

    /// Has the server evaluate a request. The key is sent only if the server lacks it.
    pub fn evaluate(&self, key: &EvalKey, request: &Request) -> Result<Reply> {
        self.evaluate_counting(key, request, &mut 0)
    }

    /// The whole round trip, under the keys in a folder, which are made if need be. With no folder,
    /// they are the user's own for this server. `progress` hears how many examples are done.
    pub fn classify(
        &self,
        examples: &[Example],
        keys: Option<&Path>,
        progress: &dyn Fn(usize),
    ) -> Result<Report> {
        let contract = self.bundle.contract(self.schedule())?;
        let mut report = Report {
            backend: self.info.backend.clone(),
            ..Report::new(BackendName::Openfhe, contract)
        };
        let Report { milliseconds: time, bytes, predictions, .. } = &mut report;
        let sequences = Milliseconds::time(&mut time.features, || {
            self.bundle.encode(examples, self.schedule())
        })?;
        let folder = keys.map_or_else(
            || Client::default_folder(contract, &self.link.url),
            |folder| Ok(folder.into()),
        )?;
        let (client, key) = Milliseconds::time(&mut time.keygen, || -> Result<_> {
            let client = Client::open(&self.bundle, self.schedule(), &folder)?;
            client.stored_eval_key(&folder).map(|key| (client, key))
        })?;
        let mut rest = &sequences[..];
        loop {
            let part;
            (part, rest) = rest.split_at(self.fitting(contract, rest)?);
            let request = Milliseconds::time(&mut time.encrypt, || client.encrypt_features(part))?;
            let reply = Milliseconds::time(&mut time.eval, || {
                self.evaluate_counting(&key, &request, &mut bytes.eval_key)
            })?;
            let answers = Milliseconds::time(&mut time.decrypt, || client.decrypt(&reply))?;
            if answers.len() != part.len() {
                return Err(Error::Protocol(format!(
                    "it holds {} answers to {} examples",
                    answers.len(),
                    part.len()
                )));
            }
            (bytes.request, bytes.reply) =
                (bytes.request + request.0.len(), bytes.reply + reply.0.len());
            predictions.extend(answers);
            progress(predictions.len());
            if rest.is_empty() {
                return Ok(Report { examples: sequences.len(), ..report });
            }
        }
    }

    /// Opens a state on the server that `streams` streams share. The key must be for [`Schedule::Stream`].
    pub fn open_stream(&self, key: &EvalKey, streams: usize) -> Result<RemoteStream> {
        let open = |id: Fingerprint| {
            self.link.json(
                Method::POST,
                "streams",
                serde_json::json!({ "key": id, "streams": streams }).to_string().as_bytes(),
            )
        };
        let Created { id, owner } = self.with_key(key, &mut 0, open)?;
        Ok(self.stream(id, owner))
    }

    /// A stream that is open already. Its `id` is all that a producer needs; deleting takes the `owner`.
    pub fn stream(&self, id: Fingerprint, owner: Option<Fingerprint>) -> RemoteStream {
        RemoteStream { link: self.link.clone(), id, owner }
    }

    fn evaluate_counting(
        &self,
        key: &EvalKey,
        request: &Request,
        sent: &mut usize,
    ) -> Result<Reply> {
        let evaluate = |id: Fingerprint| {
            self.link.call(
                Method::POST,
                &format!("keys/{id}/evaluate"),
                &request.0,
                wire::MAX_BYTES,
            )
        };
        Ok(self.with_key(key, sent, evaluate)?.into())
    }

    /// A crowded store may evict a key again before it is used, so it is sent up to three times.
    fn with_key<T>(
        &self,
        key: &EvalKey,
        sent: &mut usize,
        call: impl Fn(Fingerprint) -> Result<T>,
    ) -> Result<T> {
        let id = Fingerprint::of(&key.0);
        for _ in 0..3 {
            match call(id) {
                Err(Error::Refused { code, .. }) if code == "unknown_key" => {
                    self.link.call(Method::POST, "keys", &key.0, JSON_LIMIT)?
                }
                other => return other,
            };
            *sent += key.0.len();
        }
        call(id)
    }

    /// How many of the first sequences fit one request of this server.
    fn fitting(&self, contract: &Contract, sequences: &[Sequence]) -> Result<usize> {
        let mut count = sequences.len().min(contract.parameters.slots());
        loop {
            let shape = contract.shape(&sequences[..count])?;
            let bytes = wire::Request::size(
                &contract.parameters,
                contract.batches(shape).saturating_mul(contract.inputs(shape)),
                false,
            );
            let limit = self.info.max_body_bytes;
            match count {
                _ if bytes <= limit => return Ok(count),
                1 => Err(hssm_core::Error::TooLarge {
                    what: "one example's request to this server".into(),
                    bytes: bytes as u64,
                    limit: limit as u64,
                })?,
                _ => count = count.next_power_of_two() / 2,
            }
        }
    }
}

impl RemoteStream {
    /// Whoever knows it can send steps and ask for encrypted readouts.
    pub fn id(&self) -> Fingerprint {
        self.id
    }

    /// The secret that deletes the stream, if this handle has it.
    pub fn owner(&self) -> Option<Fingerprint> {
        self.owner
    }

    /// The steps that the server has made durable.
    pub fn steps(&self) -> Result<u64> {
        Ok(self.link.json::<Progress>(Method::GET, &format!("streams/{}", self.id), &[])?.steps)
    }

    /// Sends step `number`, counted from 1, and returns once it is durable. Sending the same bytes
    /// again is harmless: the result is then `false`.
    pub fn push(&self, number: u64, step: &Request) -> Result<bool> {
        Ok(self
            .link
            .json::<Progress>(Method::PUT, &format!("streams/{}/steps/{number}", self.id), &step.0)?
            .applied
            == Some(true))
    }

    /// The encrypted scores after the steps so far.
    pub fn read_out(&self) -> Result<Reply> {
        Ok(self
            .link
            .call(Method::GET, &format!("streams/{}/readout", self.id), &[], wire::MAX_BYTES)?
            .into())
    }

    /// Removes the stream, its log and its copy of the key from the server.
    pub fn delete(mut self) -> Result<()> {
        self.link.headers.extend(self.owner.map(|owner| (OWNER, owner.to_string())));
        self.link.call(Method::DELETE, &format!("streams/{}", self.id), &[], JSON_LIMIT).map(drop)
    }
}

/// A file of the bundle, which the cache names by its hash.
fn fetch(link: &Link, name: &str, hash: Fingerprint, cached: Option<PathBuf>) -> Result<Vec<u8>> {
    let kept = cached.as_ref().and_then(|path| files::read(path, Encoder::MAX_FILE_BYTES).ok());
    if let Some(bytes) = kept.filter(|bytes| Fingerprint::of(bytes) == hash) {
        return Ok(bytes);
    }
    let bytes =
        link.call(Method::GET, &format!("model/files/{name}"), &[], Encoder::MAX_FILE_BYTES)?;
    if Fingerprint::of(&bytes) != hash {
        return Err(Error::Protocol(format!("{name} does not have the hash that it announced")));
    }
    // A cache that can't be written only costs another download.
    let _ = cached.map(|path| files::write(&path, &bytes));
    Ok(bytes)
}
