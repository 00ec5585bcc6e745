//! A classifier's encoder as files in `DIR/client`. Any program may write them.
//!
//! | in `encoder.json` | content |
//! | --- | --- |
//! | `version` | 1, or 2 if the table is of bytes, there is none, or the task is no classification. Release 0.1.0 reads only 1 |
//! | `labels` | the classes, in the order of the scores; for a regression, the name of its value |
//! | `layout` | `{"chunks": N}`; `"per_token"`; `{"padded": N}`, a step for each token after zero steps; or `{"capped": N}`, a step for each token. The last two cut a longer input into N chunks |
//! | `input` | `tokens` or `words`, with the n-grams and the pooling; `samples`, with each channel's `mean` and `deviation`, and the `window` of values kept of a chunk; or `summary`, one step that holds a filter bank's shares or a vector's values, each with a centre and a spread |
//! | `direct` | `true` if there is no table, since each value of `input` is a feature |
//! | `memory.schema` | the `task` (`classify`, `regress` or `multi-label`), and how the training file was read |
//! | `memory.domain` | the `ranges` of the channels, which set the clipping, and the least and most `lengths` |
//! | `memory.scale` | a regression's value is `centre + spread · s`, where `s` is the model's one output |
//!
//! `table.safetensors` has `rows` of shape `[rows, width]`, in F16, or in I8 that counts 32nds. It has
//! their ascending U64 `keys` too: token ids, or hashes of words and n-grams, and none for samples.
//! `tokenizer.json`, in the format of Hugging Face's `tokenizers`, is there for `tokens`.
//!
//! The `plan.json` beside them has `"files": {NAME: HASH}`: the BLAKE3 of the table and of the tokenizer,
//! and a hash of the values in `encoder.json` but for its labels. A folder whose files don't match is
//! refused. Saving either half of a model records the hashes, and so does `infer plan --write`, which is
//! the thing to run after changing one of these files by hand.

use std::path::Path;

use hssm_core::files;
use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde::{Deserialize, Serialize};

use super::check::damaged;
use super::lookup::{
    Layout, Lexicon, Lookup, Ngrams, Pooling, Scaler, Source, Splitter, Subwords, Summary,
};
use super::memory::Memory;
use super::storage::{self, SETTINGS, TABLE, TOKENIZER, open_table, tensor, write};
use super::table::Table;
use super::{Encoder, language};
use crate::{Error, Result, Task};

/// Version 2 has tables of bytes and encoders with no table, and only those have a capped layout or a
/// summary. It also has the tasks that are no classification. The others keep version 1.
const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Settings {
    version: u32,
    labels: Vec<String>,
    layout: Layout,
    input: Input,
    /// Whether each row of the lookup is a feature, so that there is no table.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    direct: bool,
    #[serde(default, skip_serializing_if = "Memory::is_empty")]
    memory: Memory,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Input {
    Tokens {
        #[serde(flatten)]
        ngrams: Ngrams,
        pooling: Pooling,
    },
    Words {
        #[serde(flatten)]
        ngrams: Ngrams,
        pooling: Pooling,
        subwords: Option<Subwords>,
    },
    Samples(Scaler),
    Summary(Summary),
}

impl Encoder {
    /// The name of every file that an encoder may have in a `client` folder.
    #[doc(hidden)]
    pub const FILES: &[&str] = &[SETTINGS, TABLE, TOKENIZER];

    /// The size limit of each of those files.
    #[doc(hidden)]
    pub const MAX_FILE_BYTES: u64 = storage::MAX_FILE_BYTES;

    /// Reads the `client` folder of a model.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        storage::load(folder.as_ref(), |read| Self::read(read))
    }

    /// Like [`Self::load`], but from anywhere: `read` gives the bytes of one of [`Self::FILES`], or
    /// `None` if there is no such file. The bytes need not be trusted.
    #[doc(hidden)]
    pub fn from_files(read: impl Fn(&str) -> Option<Vec<u8>>) -> Result<Self> {
        Self::read(|name| read(name).ok_or_else(|| damaged(format!("{name} is missing"))))
    }

    /// Writes its files into the `client` folder of a model.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        let (input, keys) = match self.lookup.source() {
            Source::Samples(scaler) => (Input::Samples(scaler.clone()), &[][..]),
            Source::Summary(summary) => (Input::Summary(summary.clone()), &[][..]),
            &Source::Text { ref lexicon, ref keys, pooling } => {
                let ngrams = lexicon.ngrams();
                let input = match lexicon.splitter() {
                    &Splitter::Words(subwords) => Input::Words { ngrams, pooling, subwords },
                    Splitter::Tokenizer(tokenizer) => {
                        let json = tokenizer.to_string(false).map_err(damaged)?;
                        write(folder, TOKENIZER, json.as_bytes())?;
                        Input::Tokens { ngrams, pooling }
                    }
                };
                (input, &keys[..])
            }
        };

        let tensor = self.table.tensor();
        if let Some((dtype, row_bytes)) = &tensor {
            let key_bytes: Vec<u8> = keys.iter().flat_map(|key| key.to_le_bytes()).collect();
            let shape = vec![self.lookup.rows(), self.width()];
            let tensors = [
                (
                    "keys",
                    TensorView::new(Dtype::U64, vec![keys.len()], &key_bytes).map_err(damaged)?,
                ),
                ("rows", TensorView::new(*dtype, shape, row_bytes).map_err(damaged)?),
            ];
            write(folder, TABLE, &safetensors::serialize(tensors, None).map_err(damaged)?)?;
        }

        let is_summary = matches!(input, Input::Summary(_));
        let settings = Settings {
            version: if self.table.is_fine() && self.task() == Task::Classify {
                1
            } else {
                VERSION
            },
            labels: self.labels.clone(),
            layout: self.lookup.layout(),
            input,
            direct: tensor.is_none(),
            memory: self.memory.clone(),
        };

        // A summary has thousands of numbers, and a line for each would triple its size.
        let print = if is_summary { serde_json::to_string } else { serde_json::to_string_pretty };
        storage::finish(folder, &print(&settings).map_err(damaged)?)
    }

    fn read(read: impl Fn(&str) -> Result<Vec<u8>>) -> Result<Self> {
        let settings = read(SETTINGS)?;
        if language::is_language(&settings) {
            return Err(Error::invalid(
                "this is a language model, not a classifier; run it with `infer complete`",
            ));
        }
        let Settings { labels, layout, input, direct, memory, .. } =
            files::parse_versioned("encoder", VERSION, &settings)?;

        let stored = (!direct).then(|| read_table(&read(TABLE)?)).transpose()?;
        let (keys, table) = stored.unzip();
        let keys = keys.unwrap_or_default();

        let lookup = match input {
            Input::Samples(scaler) => Lookup::samples(scaler, layout),
            Input::Summary(summary) => Lookup::summary(summary),
            Input::Words { ngrams, pooling, subwords } => {
                Lookup::text(Lexicon::words(subwords, ngrams)?, keys, pooling, layout)
            }
            Input::Tokens { ngrams, pooling } => {
                Lookup::text(Lexicon::tokenizer(&read(TOKENIZER)?, ngrams)?, keys, pooling, layout)
            }
        }?;
        let table = table.unwrap_or_else(|| Table::identity(lookup.rows()));
        Self::new(labels, lookup, table)?.remembering(memory)
    }
}

/// The keys of the rows, and the rows.
fn read_table(bytes: &[u8]) -> Result<(Vec<u64>, Table)> {
    let file = open_table(bytes)?;
    let keys = tensor(&file, "keys", Dtype::U64, 1)?;
    let keys = keys.data().as_chunks().0.iter().map(|&key| u64::from_le_bytes(key)).collect();
    let rows = file.tensor("rows").map_err(|_| damaged(format!("{TABLE} has no tensor rows")))?;
    Ok((keys, Table::from_tensor(&rows)?))
}
