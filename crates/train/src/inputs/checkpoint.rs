//! Reads the token table out of a model's safetensors, and none of its other weights.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hssm_core::files;
use safetensors::Dtype;
use serde::Deserialize;

use super::tensors::{self, MAX_HEADER_BYTES, MAX_TENSOR_BYTES, Tensors};
use crate::{Error, Result};

/// A tokenizer may have added a few tokens past the end of its model's table: up to one in this many.
const ADDED_TOKENS: usize = 10;

/// In a model2vec file, token `t` has the vector `table[mapping[t]] * weights[t]`. Either may be absent.
const MAPPING: &str = "mapping";
const WEIGHTS: &str = "weights";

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

/// The table's dimension, and a row for nearly each of the tokenizer's `ids`. `file` finds the model's
/// files by name.
pub(super) fn token_table(
    file: &dyn Fn(&str) -> Result<PathBuf>,
    ids: &[u32],
) -> Result<(usize, Vec<f32>)> {
    let path = match file("model.safetensors") {
        Ok(path) => path,
        Err(error) => file(&shard(&file("model.safetensors.index.json").map_err(|_| error)?)?)?,
    };
    let (dimension, table) = read(&path).map_err(|problem| Error::embeddings(&path, problem))?;

    let (rows, tokens) = (table.len() / dimension, ids.len());
    let left_out = ids.iter().filter(|&&id| id as usize >= rows).count();
    if left_out > tokens / ADDED_TOKENS {
        let problem = format!(
            "its token table has {rows} rows, so {left_out} of the {tokens} tokens in tokenizer.json have none; use the two files of one model"
        );
        return Err(Error::embeddings(&path, problem));
    }
    Ok((dimension, table))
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

fn read(path: &Path) -> tensors::Result<(usize, Vec<f32>)> {
    let file = Tensors::open(path)?;
    let name = pick(&file.names())?;
    let info = file.info(&name).ok_or("its header is damaged")?;
    let [(1..), dimension @ (1..)] = info.shape[..] else {
        return Err(format!("{name} has the shape {:?}, and should be a matrix", info.shape).into());
    };
    // model2vec rounds a whole table on one scale. Others keep a scale for each row elsewhere.
    if info.dtype == Dtype::I8 && !["embeddings", "embedding.weight"].contains(&&*name) {
        return Err(format!("{name} is quantised; save it as F32, F16 or BF16").into());
    }

    let mut table = file.numbers(&name)?;
    let is_beside = |other| other != name && file.info(other).is_some();
    if is_beside(MAPPING) {
        table = spread(&table, dimension, &file.integers(MAPPING)?)?;
    }
    if is_beside(WEIGHTS) {
        weigh(&mut table, dimension, &file.numbers(WEIGHTS)?)?;
    }
    match table.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(format!("row {} of {name} holds {}", at / dimension, table[at]).into()),
        None => Ok((dimension, table)),
    }
}

/// Gives each token a copy of the row that it shares with others.
fn spread(shared: &[f32], dimension: usize, mapping: &[i64]) -> tensors::Result<Vec<f32>> {
    if mapping.len().saturating_mul(dimension) > MAX_TENSOR_BYTES / size_of::<f32>() {
        return Err(tensors::too_large("a row for each token"));
    }
    let mut table = Vec::with_capacity(mapping.len() * dimension);
    for (token, &row) in mapping.iter().enumerate() {
        let rows = shared.len() / dimension;
        let found = usize::try_from(row).ok().and_then(|row| shared.chunks(dimension).nth(row));
        table.extend(found.ok_or_else(|| {
            format!("{MAPPING} gives token {token} row {row}, and the table has {rows} rows")
        })?);
    }
    Ok(table)
}

fn weigh(table: &mut [f32], dimension: usize, weights: &[f32]) -> tensors::Result<()> {
    let (count, tokens) = (weights.len(), table.len() / dimension);
    if count != tokens {
        return Err(format!("{WEIGHTS} has {count} values, and the table {tokens} tokens").into());
    }
    for (row, weight) in table.chunks_mut(dimension).zip(weights) {
        row.iter_mut().for_each(|value| *value *= weight);
    }
    Ok(())
}
