//! The holders of keys.

use hssm_client::{Error, Schedule, Sequence};
use wasm_bindgen::prelude::*;

use crate::bundle::Bundle;
use crate::examples::Examples;
use crate::failure::Result;
use crate::predictions;

/// A [`hssm_client::Client`].
#[wasm_bindgen]
pub struct Client(pub(crate) hssm_client::Client);

#[wasm_bindgen]
impl Client {
    /// Draws a secret key for the schedule of this name.
    pub fn generate(bundle: &Bundle, schedule: &str) -> Result<Self> {
        let unknown = |cause: serde_json::Error| Error::Usage(cause.to_string());
        let schedule = serde_json::from_value(schedule.into()).map_err(unknown)?;
        Ok(Self(hssm_client::Client::generate(&bundle.inner, schedule)?))
    }

    /// Takes the bytes of a `secret.key`.
    #[wasm_bindgen(js_name = fromSecretKey)]
    pub fn from_secret_key(bundle: &Bundle, bytes: &[u8]) -> Result<Self> {
        Ok(Self(hssm_client::Client::from_secret_key(&bundle.inner, bytes)?))
    }

    /// The name of its key set, which is no secret.
    pub fn name(&self) -> String {
        self.0.header().key.to_string()
    }

    /// The name of the schedule that its keys follow.
    pub fn schedule(&self) -> String {
        self.0.contract().schedule.to_string()
    }

    /// Whether its keys are for streams.
    #[wasm_bindgen(js_name = isForStreams)]
    pub fn is_for_streams(&self) -> bool {
        self.0.schedule() == Schedule::Stream
    }

    /// The bytes of `secret.key`.
    #[wasm_bindgen(js_name = secretKey)]
    pub fn secret_key(&self) -> Result<Vec<u8>> {
        Ok(self.0.secret_key()?.to_vec())
    }

    /// The bytes of `eval.key`.
    #[wasm_bindgen(js_name = evalKey)]
    pub fn eval_key(&self) -> Result<Vec<u8>> {
        Ok(self.0.eval_key()?.as_bytes().into())
    }

    /// The bytes of `public.key`.
    #[wasm_bindgen(js_name = publicKey)]
    pub fn public_key(&self) -> Result<Vec<u8>> {
        Ok(self.0.public_key()?.as_bytes().into())
    }

    /// The bytes of a request, with `pad` steps of each example if that is given.
    pub fn encrypt(&self, examples: &Examples, pad: Option<usize>) -> Result<Vec<u8>> {
        let request = match pad {
            Some(steps) => self.0.encrypt_padded(&examples.0, steps),
            None => self.0.encrypt(&examples.0),
        };
        Ok(request?.as_bytes().into())
    }

    /// The bytes of a request for one step of one stream.
    #[wasm_bindgen(js_name = encryptStep)]
    pub fn encrypt_step(&self, steps: &Steps, at: usize) -> Result<Vec<u8>> {
        Ok(self.0.encrypt_features(&steps.0[at..=at])?.as_bytes().into())
    }

    /// The JSON of the predictions in a reply.
    pub fn decrypt(&self, reply: Vec<u8>) -> Result<String> {
        predictions::to_json(&self.0.decrypt(&reply.into())?)
    }

    /// As [`hssm_client::Client::is_retired`].
    #[wasm_bindgen(js_name = isRetired)]
    pub fn is_retired(&self) -> bool {
        self.0.is_retired()
    }
}

/// A [`hssm_client::Producer`].
#[wasm_bindgen]
pub struct Producer(hssm_client::Producer);

#[wasm_bindgen]
impl Producer {
    /// Takes the bytes of a `public.key`.
    #[wasm_bindgen(constructor)]
    pub fn new(bundle: &Bundle, key: Vec<u8>) -> Result<Self> {
        Ok(Self(hssm_client::Producer::new(&bundle.inner, &key.into())?))
    }

    /// The bytes of a request.
    pub fn encrypt(&self, examples: &Examples) -> Result<Vec<u8>> {
        Ok(self.0.encrypt(&examples.0)?.as_bytes().into())
    }

    /// As [`Client::is_for_streams`].
    #[wasm_bindgen(js_name = isForStreams)]
    pub fn is_for_streams(&self) -> bool {
        self.0.schedule() == Schedule::Stream
    }

    /// As [`Client::encrypt_step`].
    #[wasm_bindgen(js_name = encryptStep)]
    pub fn encrypt_step(&self, steps: &Steps, at: usize) -> Result<Vec<u8>> {
        Ok(self.0.encrypt_features(&steps.0[at..=at])?.as_bytes().into())
    }
}

/// The features of each token or sample, apart, since a server takes a stream one step at a time.
#[wasm_bindgen]
pub struct Steps(Vec<Sequence>);

#[wasm_bindgen]
impl Steps {
    /// Those of all examples, in order.
    #[wasm_bindgen(constructor)]
    pub fn new(bundle: &Bundle, examples: &Examples) -> Result<Self> {
        let sequences = bundle.inner.encode(&examples.0, Schedule::Stream)?;
        let steps = sequences.iter().flat_map(Sequence::steps);
        let alone = |step: &[f32]| Ok(Sequence::new(step.len(), step.into())?);
        steps.map(alone).collect::<Result<_>>().map(Self)
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.0.len()
    }
}
