//! Reads the token table out of a model's safetensors, and none of its other weights.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use half::{bf16, f16};
use hssm_core::files;
use safetensors::Dtype;
use safetensors::tensor::Metadata;
use serde::Deserialize;

use crate::{Error, Result};

const MAX_HEADER_BYTES: u64 = 100 << 20;
const MAX_TABLE_BYTES: usize = 8 << 30;

/// How the table's name ends in BERT, Llama, GPT-2, T5, GPT-NeoX and static embedding models.
const NAMES: [&str; 8] = [
    "word_embeddings.weight",
    "embed_tokens.weight",
    "wte.weight",
    "shared.weight",
    "embed_in.weight",
    "tok_embeddings.weight",
    "embedding.weight",
    "embeddings",
];

/// The table's dimension, and a row for each token id. `file` finds the model's files by name.
pub(super) fn token_table(file: &dyn Fn(&str) -> Result<PathBuf>) -> Result<(usize, Vec<f32>)> {
    let path = match file("model.safetensors") {
        Ok(path) => path,
        Err(error) => file(&shard(&file("model.safetensors.index.json").map_err(|_| error)?)?)?,
    };
    read(&path).map_err(|problem| Error::embeddings(&path, problem))
}

/// The file of a sharded model that holds the table.
fn shard(index: &Path) -> Result<String> {
    #[derive(Deserialize)]
    struct Index {
        weight_map: BTreeMap<String, String>,
    }
    let Index { weight_map } = serde_json::from_slice(&files::read(index, MAX_HEADER_BYTES)?)
        .map_err(|cause| Error::embeddings(index, cause))?;
    let name = pick(&Vec::from_iter(weight_map.keys().cloned()))
        .map_err(|problem| Error::embeddings(index, problem))?;
    Ok(weight_map[&name].clone())
}

fn pick(names: &[String]) -> Result<String, String> {
    let is_named = |name: &str, end: &str| {
        name.strip_suffix(end).is_some_and(|start| start.is_empty() || start.ends_with('.'))
    };
    let named = NAMES.iter().find_map(|end| names.iter().filter(|name| is_named(name, end)).min());
    let only = names.first().filter(|_| names.len() == 1);
    named
        .or(only)
        .cloned()
        .ok_or_else(|| format!("it has no token table; name that tensor {}", NAMES[0]))
}

fn read(path: &Path) -> Result<(usize, Vec<f32>), Box<dyn std::error::Error>> {
    const DAMAGED: &str = "it is truncated or not safetensors; download it again";
    let mut file = File::open(path)?;
    let mut length = [0; 8];
    file.read_exact(&mut length).map_err(|_| DAMAGED)?;
    let length = u64::from_le_bytes(length);
    let mut header = Vec::new();
    file.by_ref().take(length.min(MAX_HEADER_BYTES)).read_to_end(&mut header)?;
    let header: Metadata = serde_json::from_slice(&header).map_err(|_| DAMAGED)?;
    let name = pick(&header.offset_keys())?;
    let info = header.info(&name).ok_or(DAMAGED)?;
    let (start, end) = info.data_offsets;
    let [(1..), dimension @ (1..)] = info.shape[..] else {
        return Err(format!("{name} has the shape {:?}, and should be a matrix", info.shape).into());
    };
    if u128::from(length) + 8 + end as u128 > file.metadata()?.len().into() {
        return Err(DAMAGED.into());
    }
    if end - start > MAX_TABLE_BYTES {
        return Err(
            format!("{name} takes over {MAX_TABLE_BYTES} bytes; use a smaller model").into()
        );
    }
    let mut bytes = vec![0; end - start];
    file.seek(SeekFrom::Start(8 + length + start as u64))?;
    file.read_exact(&mut bytes)?;
    let values: Vec<f32> = match info.dtype {
        Dtype::F32 => decode(&bytes, f32::from_le_bytes),
        Dtype::F16 => decode(&bytes, |value| f16::from_le_bytes(value).into()),
        Dtype::BF16 => decode(&bytes, |value| bf16::from_le_bytes(value).into()),
        other => {
            return Err(
                format!("{name} has the type {other:?}; save it as F32, F16 or BF16").into()
            );
        }
    };
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(format!("row {} of {name} holds {}", at / dimension, values[at]).into()),
        None => Ok((dimension, values)),
    }
}

fn decode<const N: usize>(bytes: &[u8], value: impl Fn([u8; N]) -> f32) -> Vec<f32> {
    bytes.as_chunks().0.iter().copied().map(value).collect()
}
