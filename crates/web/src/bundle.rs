//! A model's bundle, from its files.

use std::collections::BTreeMap;

use hssm_client::protocol::limits;
use hssm_client::{BundleFiles, BundleHash, Samples};
use hssm_core::plan::Contracts;
use hssm_features::{Encoder, ReadOptions};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use crate::failure::Result;

/// The files of a bundle, as they arrive.
#[wasm_bindgen]
#[derive(Default)]
pub struct Files {
    contents: BTreeMap<String, Vec<u8>>,
    plan: Option<Contracts>,
}

#[wasm_bindgen]
impl Files {
    /// With no file yet.
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    /// The names that a bundle's files may have. The plan is the first, since it bounds the others.
    pub fn names() -> Vec<String> {
        [Contracts::FILE].iter().chain(Encoder::FILES).map(|&name| name.into()).collect()
    }

    /// The most bytes to take from a server for one of them.
    pub fn limit(&self, name: &str) -> f64 {
        limits::file(name, self.plan.as_ref()) as f64
    }

    /// Takes one.
    pub fn add(&mut self, name: String, content: Vec<u8>) -> Result<()> {
        if name == Contracts::FILE {
            self.plan = Some(Contracts::from_bytes(&content)?);
        }
        self.contents.insert(name, content);
        Ok(())
    }

    /// Checks them against the pin, if there is one, and only then parses them.
    pub fn parse(mut self, pin: Option<String>) -> Result<Bundle> {
        let files = BundleFiles::gather(|name| Ok(self.contents.remove(name)))?;
        let hash = files.hash();
        check_pin(hash, pin)?;
        Ok(Bundle { inner: files.parse()?, hash })
    }
}

pub(crate) fn check_pin(hash: BundleHash, pin: Option<String>) -> Result<()> {
    pin.map_or(Ok(()), |pin| Ok(hash.check("the bundle", pin.parse()?)?))
}

/// A [`hssm_client::Bundle`], with its hash.
#[wasm_bindgen]
pub struct Bundle {
    pub(crate) inner: hssm_client::Bundle,
    pub(crate) hash: BundleHash,
}

#[wasm_bindgen]
impl Bundle {
    /// The JSON of its hash, and of what it takes and predicts.
    pub fn describe(&self) -> String {
        let (hash, encoder) = (self.hash.to_string(), self.inner.encoder());
        let (labels, task, channels) = (encoder.labels(), encoder.task(), encoder.channels());
        let names = encoder.schema().channel_names();
        json!({ "hash": hash, "labels": labels, "task": task, "channels": channels, "channelNames": names })
            .to_string()
    }

    /// The JSON of the examples in a user's file, with the name of each and the reader's notes.
    pub fn read(&self, name: &str, content: &[u8]) -> Result<String> {
        let (options, encoder) = (ReadOptions::default(), self.inner.encoder());
        let data = hssm_features::read_bytes_for(name, content, &options, encoder)?;

        let steps = |samples: &Samples| Value::from_iter(samples.steps());
        let examples = data.examples.iter();
        let examples = Vec::from_iter(
            examples.map(|example| example.samples().map_or(example.text().into(), steps)),
        );
        let names = Vec::from_iter((0..examples.len()).map(|at| data.name_of(at)));
        let notes = [encoder.warnings(&data), data.notes].concat();
        Ok(json!({ "examples": examples, "names": names, "notes": notes }).to_string())
    }

    /// The most bytes of the reply to a request.
    #[wasm_bindgen(js_name = replyLimit)]
    pub fn reply_limit(&self, request: &[u8]) -> f64 {
        limits::reply_to(self.inner.contracts(), request) as f64
    }

    /// The most bytes of a readout of a state that so many `streams` share, if that is known.
    #[wasm_bindgen(js_name = readoutLimit)]
    pub fn readout_limit(&self, streams: Option<usize>) -> f64 {
        limits::readout(self.inner.contracts(), streams) as f64
    }
}
