//! `model.safetensors`, as docs/model-format.md describes it.

use std::collections::{BTreeMap, HashMap};

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize};

use super::check::check;
use super::{
    Affine, Attention, Block, Carry, Language, Mixer, Model, Network, Path, Quadratic, Queries,
    Steps,
};
use crate::plan::Contracts;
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
    /// Reads `model.safetensors` in a model's folder.
    pub fn load(folder: &std::path::Path) -> Result<Self> {
        let path = folder.join(FILE);
        Self::from_bytes(&files::read(&path, MAX_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// Writes `model.safetensors`, and in `client/plan.json` what a client must know of its plans.
    pub fn export(&self, folder: &std::path::Path) -> Result<()> {
        let contracts = Contracts::new(self)?;
        files::write(&folder.join("client").join(Contracts::FILE), &contracts.to_bytes()?)?;
        files::write(&folder.join(FILE), &self.to_bytes()?)
    }

    /// Names the model by its content, whatever program wrote its file.
    pub fn fingerprint(&self) -> Fingerprint {
        let steps = if let Steps::Fixed(steps) = self.steps { steps } else { 0 };
        let mut content = format!("{} {steps}\n", self.architecture()).into_bytes();
        for (name, (shape, data)) in self.tensors() {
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
        let network = match metadata.architecture.as_str() {
            "hssm" | "multi-decay" | "naive" => Network::Recurrent(tensors.blocks()?),
            "final-attention" => tensors.attention(Queries::Final)?,
            "full-attention" => tensors.attention(Queries::All)?,
            "hssm-lm" | "poly-attention-lm" => tensors.language()?,
            "unconstrained-lm" => {
                return Err(Error::Unsupported(
                    "this language model is not HE-ready: it uses functions that are no polynomials; train one with `train lm --he-ready`".into(),
                ));
            }
            other => return Err(Error::Model(format!("unknown architecture {other:?}"))),
        };
        if let Some(name) = tensors.0.keys().next() {
            return Err(Error::Model(format!("unknown tensor {name:?}")));
        }
        let steps = metadata.steps.map_or(Steps::Any, Steps::Fixed);
        check(&network, steps)?;
        Ok(Self { network, steps })
    }

    /// The content of its `model.safetensors`.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let invalid = |cause: &dyn std::error::Error| Error::Model(cause.to_string());
        let steps = if let Steps::Fixed(steps) = self.steps { Some(steps) } else { None };
        let metadata =
            Metadata { version: VERSION, architecture: self.architecture().into(), steps };
        let metadata = serde_json::to_string(&metadata).map_err(|cause| invalid(&cause))?;
        let tensors = self.tensors();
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

    /// Each tensor's shape and little-endian bytes, by name.
    fn tensors(&self) -> BTreeMap<String, (Vec<usize>, Vec<u8>)> {
        let mut out = Writer::default();
        match &self.network {
            Network::Attention(attention) => {
                out.affine("attention.query", &attention.query);
                out.affine("attention.key", &attention.key);
                out.affine("attention.value", &attention.value);
                out.affine("attention.output", &attention.output);
                out.vector("attention.mean_denominator", &[attention.mean_denominator]);
            }
            Network::Language(language) => {
                match &language.mixer {
                    Mixer::Tracks { gate, write, decays } => {
                        out.affine("mixer.gate", gate);
                        out.affine("mixer.write", write);
                        out.vector("mixer.decay", decays);
                    }
                    Mixer::Attention { query, positions } => {
                        out.affine("mixer.query", query);
                        let shape = vec![positions.len(), positions.first().map_or(0, Vec::len)];
                        out.tensor("mixer.positions", shape, &positions.concat());
                    }
                }
                out.affine("head.gate", &language.gate);
                out.affine("head.write", &language.write);
                out.affine("head.down", &language.down);
                out.affine("head.readout", &language.readout);
            }
            Network::Recurrent(blocks) => {
                for (index, block) in blocks.iter().enumerate() {
                    let name = |part: &str| format!("blocks.{index}.{part}");
                    out.affine(&name("input"), &block.input);
                    out.path(&name("gate"), &block.gate);
                    out.path(&name("write"), &block.write);
                    out.affine(&name("output"), &block.output);
                    match &block.carry {
                        Carry::Public(decays) => out.vector(&name("decay"), decays),
                        Carry::Selective(path) => out.path(&name("carry"), path),
                    }
                }
            }
        }
        out.0
    }
}

#[derive(Default)]
struct Writer(BTreeMap<String, (Vec<usize>, Vec<u8>)>);

impl Writer {
    fn tensor(&mut self, name: &str, shape: Vec<usize>, values: &[f64]) {
        self.0.insert(
            name.into(),
            (shape, values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect()),
        );
    }

    fn vector(&mut self, name: &str, values: &[f64]) {
        self.tensor(name, vec![values.len()], values);
    }

    fn affine(&mut self, name: &str, map: &Affine) {
        let shape =
            if map.is_diagonal() { vec![map.outputs()] } else { vec![map.outputs(), map.inputs()] };
        self.tensor(&format!("{name}.weight"), shape, map.weights());
        self.vector(&format!("{name}.bias"), map.bias());
    }

    fn path(&mut self, name: &str, path: &Path) {
        self.affine(name, &path.map);
        self.vector(&format!("{name}.polynomial"), &path.polynomial);
    }
}

/// The tensors not read so far.
struct Reader<'a>(BTreeMap<&'a str, TensorView<'a>>);

impl Reader<'_> {
    fn blocks(&mut self) -> Result<Vec<Block>> {
        let mut blocks = Vec::new();
        while self.0.keys().any(|name| name.starts_with(&format!("blocks.{}.", blocks.len()))) {
            let name = |part: &str| format!("blocks.{}.{part}", blocks.len());
            let carry = if self.0.contains_key(name("carry.weight").as_str()) {
                Carry::Selective(self.path(&name("carry"))?)
            } else {
                Carry::Public(self.vector(&name("decay"))?)
            };
            let (gate, write) = (self.path(&name("gate"))?, self.path(&name("write"))?);
            blocks.push(Block::new(
                self.affine(&name("input"))?,
                gate,
                write,
                carry,
                self.affine(&name("output"))?,
            ));
        }
        Ok(blocks)
    }

    fn attention(&mut self, queries: Queries) -> Result<Network> {
        let [query, key, value, output] = ["query", "key", "value", "output"]
            .map(|part| self.affine(&format!("attention.{part}")));
        let [mean] = self.array("attention.mean_denominator")?;
        Ok(Network::Attention(Box::new(Attention::new(
            [query?, key?, value?, output?],
            mean,
            queries,
        ))))
    }

    fn language(&mut self) -> Result<Network> {
        let mixer = if self.0.contains_key("mixer.decay") {
            let (gate, write) = (self.affine("mixer.gate")?, self.affine("mixer.write")?);
            Mixer::Tracks { gate, write, decays: self.vector("mixer.decay")? }
        } else {
            let (shape, weights) = self.tensor("mixer.positions")?;
            let window = shape.last().map_or(1, |&window| window.max(1));
            let positions = weights.chunks(window).map(<[f64]>::to_vec).collect();
            Mixer::Attention { query: self.affine("mixer.query")?, positions }
        };
        let [gate, write, down, readout] =
            ["gate", "write", "down", "readout"].map(|part| self.affine(&format!("head.{part}")));
        Ok(Network::Language(Box::new(Language::new(mixer, [gate?, write?, down?, readout?]))))
    }

    fn path(&mut self, name: &str) -> Result<Path> {
        let polynomial: Quadratic = self.array(&format!("{name}.polynomial"))?;
        Ok(Path::new(self.affine(name)?, polynomial))
    }

    fn affine(&mut self, name: &str) -> Result<Affine> {
        let (shape, weight) = self.tensor(&format!("{name}.weight"))?;
        let bias = self.vector(&format!("{name}.bias"))?;
        match shape[..] {
            [rows] if rows == bias.len() => Affine::diagonal(weight, bias),
            [rows, _] if rows == bias.len() => Affine::dense(weight, bias),
            _ => Err(Error::Model(format!(
                "{name}.weight has the shape {shape:?}, beside {} biases",
                bias.len()
            ))),
        }
    }

    fn array<const N: usize>(&mut self, name: &str) -> Result<[f64; N]> {
        let wrong =
            |values: Vec<f64>| Error::Model(format!("{name} has {} values, not {N}", values.len()));
        self.vector(name)?.try_into().map_err(wrong)
    }

    fn vector(&mut self, name: &str) -> Result<Vec<f64>> {
        match self.tensor(name)? {
            (shape, values) if shape.len() <= 1 => Ok(values),
            (shape, _) => {
                Err(Error::Model(format!("{name} has the shape {shape:?}, and should be a vector")))
            }
        }
    }

    fn tensor(&mut self, name: &str) -> Result<(Vec<usize>, Vec<f64>)> {
        let view = self
            .0
            .remove(name)
            .ok_or_else(|| Error::Model(format!("the tensor {name} is missing")))?;
        if view.dtype() != Dtype::F32 {
            return Err(Error::Model(format!(
                "{name} has the type {:?}; save it as F32",
                view.dtype()
            )));
        }
        let values: Vec<f64> = view
            .data()
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f32::from_le_bytes(bytes).into())
            .collect();
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(Error::Model(format!("{name} holds {} at index {at}", values[at]))),
            None => Ok((view.shape().to_vec(), values)),
        }
    }
}
