//! A server's model, and the requests to it.

use hssm_client::protocol::{self, Masks, limits};
use hssm_client::{Error, KeySet};
use hssm_core::plan::Shape;
use hssm_exchange::routes::ModelInfo;
use wasm_bindgen::prelude::*;

use crate::bundle::{Bundle, check_pin};
use crate::client::Client;
use crate::examples::Features;
use crate::failure::Result;
use crate::predictions;

/// A server's answer to `GET /v1/model`.
#[wasm_bindgen]
pub struct Info(ModelInfo);

#[wasm_bindgen]
impl Info {
    /// Parses it.
    #[wasm_bindgen(constructor)]
    pub fn new(json: &[u8]) -> Result<Self> {
        let senseless = |cause| Error::Protocol(format!("{cause}; is it an HSSM server?"));
        Ok(Self(serde_json::from_slice(json).map_err(senseless)?))
    }

    /// The fingerprint of one of the bundle's files, if it has that.
    pub fn file(&self, name: &str) -> Option<String> {
        self.0.files.get(name).map(ToString::to_string)
    }

    /// The name of its backend.
    pub fn backend(&self) -> String {
        self.0.backend.clone()
    }

    /// As [`ModelInfo::stream_secrets`].
    #[wasm_bindgen(js_name = hasStreamSecrets)]
    pub fn has_stream_secrets(&self) -> bool {
        self.0.stream_secrets
    }

    /// Fails unless a bundle of the client's own is that of this model, and has the pin if there is one.
    #[wasm_bindgen(js_name = checkOwn)]
    pub fn check_own(&self, bundle: &Bundle, pin: Option<String>) -> Result<()> {
        check_pin(bundle.hash, pin)?;
        Ok(protocol::check_own(bundle.inner.contracts(), &self.0)?)
    }
}

/// A server's model, with the bundle that the client trusts for it.
#[wasm_bindgen]
pub struct Offer {
    inner: protocol::Offer,
    warning: Option<String>,
}

#[wasm_bindgen]
impl Offer {
    /// Takes the fastest schedule that both sides know.
    #[wasm_bindgen(constructor)]
    pub fn new(info: &Info, bundle: &Bundle) -> Result<Self> {
        let mut warning = None;
        let warn = |text: &str| warning = Some(text.into());
        let inner = protocol::Offer::new(info.0.clone(), bundle.inner.clone(), warn)?;
        Ok(Self { inner, warning })
    }

    /// What the server asked for in vain.
    pub fn warning(&self) -> Option<String> {
        self.warning.clone()
    }

    /// The name of the schedule that keys are made for.
    pub fn schedule(&self) -> String {
        self.inner.schedule.to_string()
    }

    /// What the key for a server's address is stored under. All models of one client share it.
    #[wasm_bindgen(js_name = keyName)]
    pub fn key_name(&self, address: &str) -> Result<String> {
        Ok(KeySet::default_name(self.inner.contract()?, address).to_string())
    }

    /// The size of an evaluation key.
    #[wasm_bindgen(js_name = evalKeyBytes)]
    pub fn eval_key_bytes(&self) -> Result<usize> {
        Ok(self.inner.contract()?.eval_key_bytes())
    }

    /// Fails if that is too large to make on the word of a server alone.
    #[wasm_bindgen(js_name = checkKeySize)]
    pub fn check_key_size(&self) -> Result<()> {
        Ok(self.inner.check_key_size()?)
    }

    /// The next round, when `done` of the examples have been sent.
    pub fn round(&self, client: &Client, features: &Features, done: usize) -> Result<Round> {
        let (keys, rest) = (client.0.keys_in_use()?, &features.0.sequences[done..]);
        let shape = self.inner.fitting(keys.contract(), rest.len(), features.0.steps)?;
        let masks = Masks::draw(keys, shape)?;
        Ok(Round { shape, done, masks, reply_limit: limits::reply(keys.contract(), shape) })
    }

    /// The JSON of the predictions in a round's reply. A reply that fails retires the client.
    pub fn answers(&self, client: &Client, round: &Round, reply: Vec<u8>) -> Result<String> {
        let keys = client.0.keys_in_use()?;
        let answers = protocol::answers(keys, &self.inner.bundle, round.shape, &reply.into());
        if answers.as_ref().is_err_and(protocol::retires) {
            client.0.retire();
        }
        predictions::to_json(&answers?)
    }
}

/// A request, and what its reply must be like.
#[wasm_bindgen]
pub struct Round {
    shape: Shape,
    /// The examples before its own.
    done: usize,
    masks: Masks,
    reply_limit: u64,
}

#[wasm_bindgen]
impl Round {
    /// How many examples it holds.
    #[wasm_bindgen(getter)]
    pub fn examples(&self) -> usize {
        self.shape.examples
    }

    /// The most bytes of its reply.
    #[wasm_bindgen(getter, js_name = replyLimit)]
    pub fn reply_limit(&self) -> f64 {
        self.reply_limit as f64
    }

    /// As [`Masks::seeds`].
    pub fn seeds(&self) -> Vec<u8> {
        self.masks.seeds()
    }

    /// As [`Masks::stream_bytes`].
    #[wasm_bindgen(getter, js_name = streamBytes)]
    pub fn stream_bytes(&self) -> usize {
        self.masks.stream_bytes()
    }

    /// As [`Masks::set_stream`].
    #[wasm_bindgen(js_name = setStream)]
    pub fn set_stream(&mut self, index: usize, stream: Vec<u8>) -> Result<()> {
        Ok(self.masks.set_stream(index, stream)?)
    }

    /// The bytes of its request.
    pub fn encrypt(&mut self, client: &Client, features: &Features) -> Result<Vec<u8>> {
        let (keys, rest) = (client.0.keys_in_use()?, &features.0.sequences[self.done..]);
        Ok(std::mem::take(&mut self.masks).request(keys, self.shape, rest)?.as_bytes().into())
    }
}
