//! `model.safetensors`: named tensors of finite F32, with the [`Metadata`] that says how to read them.
//!
//! Each architecture lists its tensors in its own file. One that it doesn't know is an error.

use std::collections::HashMap;
use std::path::Path;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize};

use super::check::check_steps;
use super::checked::Model;
use super::network::Network;
use super::tensors::{Reader, Writer};
use crate::steps::Steps;
use crate::{Error, Fingerprint, Result, files};

const VERSION: u32 = 1;
const FILE: &str = "model.safetensors";
const MAX_BYTES: u64 = 1 << 30;

/// The JSON under the metadata key `hssm`. One key keeps the file's bytes reproducible.
#[derive(Serialize, Deserialize)]
struct Metadata {
    version: u32,
    architecture: String,
    /// Absent for inputs of any length.
    steps: Option<usize>,
}

impl Model {
    /// The name of the weights in a model's folder.
    #[doc(hidden)]
    pub const FILE: &str = FILE;

    /// The name of the plans in a model's `client` folder.
    pub(crate) const PLAN_FILE: &str = "plan.json";

    /// Reads `model.safetensors` in a model's folder.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let (folder, path) = (folder.as_ref(), folder.as_ref().join(FILE));
        let wrong =
            |what| Error::Model(format!("this is {what}; name the folder that holds {FILE}"));
        if folder.is_file() {
            return Err(wrong("a file").in_file(folder));
        }
        if !path.exists() && folder.join(Self::PLAN_FILE).exists() {
            return Err(wrong("the client's half, with no weights").in_file(folder));
        }
        Self::from_bytes(&files::read(&path, MAX_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// Names the model by its content, whatever program wrote its file.
    ///
    /// It is the first 16 bytes of a BLAKE3 hash. That covers the line `ARCHITECTURE STEPS`, with 0 for any
    /// length, and then for each tensor in order of name the line `NAME [ROWS, COLUMNS]` and its bytes. A
    /// vector's line is `NAME [LENGTH]`, and each line ends in `\n`.
    pub fn fingerprint(&self) -> Fingerprint {
        let steps = self.steps.fixed().unwrap_or(0);
        let mut content = format!("{} {steps}\n", self.architecture()).into_bytes();
        for (name, (shape, data)) in self.tensors().0 {
            content.extend(format!("{name} {shape:?}\n").bytes().chain(data));
        }
        Fingerprint::of(&content)
    }

    /// Reads the content of a `model.safetensors`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let damaged = |cause| Error::Damaged {
            what: "model",
            cause: format!("truncated or not safetensors ({cause})"),
        };
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
        let json = header.metadata().as_ref().and_then(|entries| entries.get("hssm"));
        let json = json.ok_or_else(|| Error::Model("its metadata has no `hssm` entry".into()))?;
        let metadata: Metadata = files::parse_versioned("model", VERSION, json.as_bytes())?;
        let file = SafeTensors::deserialize(bytes).map_err(damaged)?;
        let mut tensors = Reader(file.iter().collect());
        let network = Network::read(&metadata.architecture, &mut tensors)?;
        if let Some(name) = tensors.0.keys().next() {
            return Err(Error::Model(format!("unknown tensor {name:?}")));
        }
        let steps = metadata.steps.map_or(Steps::Any, Steps::Fixed);
        check_steps(steps)?;
        network.architecture().check(steps)?;
        Ok(Self { network, steps })
    }

    /// The content of its `model.safetensors`.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let invalid = |cause: &dyn std::error::Error| Error::Model(cause.to_string());
        let steps = self.steps.fixed();
        let metadata =
            Metadata { version: VERSION, architecture: self.architecture().into(), steps };
        let metadata = serde_json::to_string(&metadata).map_err(|cause| invalid(&cause))?;
        let Writer(tensors) = self.tensors();
        let views = tensors.iter().map(|(name, (shape, data))| {
            Ok((name, TensorView::new(Dtype::F32, shape.clone(), data)?))
        });
        views
            .collect::<Result<Vec<_>, _>>()
            .and_then(|views| {
                safetensors::serialize(views, Some(HashMap::from([("hssm".into(), metadata)])))
            })
            .map_err(|cause| invalid(&cause))
    }

    fn tensors(&self) -> Writer {
        let mut tensors = Writer::default();
        self.network.architecture().write(&mut tensors);
        tensors
    }
}
