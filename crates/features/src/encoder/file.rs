//! A classifier's encoder as files in `DIR/client`, as docs/training.md describes them.

use std::path::Path;

use hssm_core::files;
use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde::{Deserialize, Serialize};

use super::check::damaged;
use super::lookup::{Layout, Lexicon, Lookup, Ngrams, Pooling, Scaler, Source, Splitter, Subwords};
use super::storage::{self, SETTINGS, TABLE, TOKENIZER, halves, open_table, tensor, write};
use super::{Encoder, language};
use crate::{Error, Result};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Settings {
    version: u32,
    labels: Vec<String>,
    layout: Layout,
    input: Input,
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
}

impl Encoder {
    /// The name of every file that an encoder may have in a `client` folder.
    pub const FILES: &[&str] = &[SETTINGS, TABLE, TOKENIZER];

    /// The size limit of each of those files.
    pub const MAX_FILE_BYTES: u64 = storage::MAX_FILE_BYTES;

    /// Reads the `client` folder of a model.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        Self::read(|name| Ok(files::read(&folder.join(name), Self::MAX_FILE_BYTES)?))
            .map_err(|error| error.in_file(folder))
    }

    /// Like [`Self::load`], but from anywhere: `read` gives the bytes of one of [`Self::FILES`], or
    /// `None` if there is no such file. The bytes need not be trusted.
    pub fn from_files(read: impl Fn(&str) -> Option<Vec<u8>>) -> Result<Self> {
        Self::read(|name| read(name).ok_or_else(|| damaged(format!("{name} is missing"))))
    }

    /// Writes its files into the `client` folder of a model.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        let (input, keys) = match self.lookup.source() {
            Source::Samples(scaler) => (Input::Samples(scaler.clone()), &[][..]),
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

        let key_bytes: Vec<u8> = keys.iter().flat_map(|key| key.to_le_bytes()).collect();
        let row_bytes: Vec<u8> = self.table.iter().flat_map(|value| value.to_le_bytes()).collect();
        let shape = vec![self.lookup.rows(), self.width];
        let tensors = [
            ("keys", TensorView::new(Dtype::U64, vec![keys.len()], &key_bytes).map_err(damaged)?),
            ("rows", TensorView::new(Dtype::F16, shape, &row_bytes).map_err(damaged)?),
        ];
        write(folder, TABLE, &safetensors::serialize(tensors, None).map_err(damaged)?)?;

        let (labels, layout) = (self.labels.clone(), self.lookup.layout());
        let settings = Settings { version: VERSION, labels, layout, input };
        let json = serde_json::to_string_pretty(&settings).map_err(damaged)? + "\n";
        write(folder, SETTINGS, json.as_bytes())
    }

    fn read(read: impl Fn(&str) -> Result<Vec<u8>>) -> Result<Self> {
        let settings = read(SETTINGS)?;
        if language::is_language(&settings) {
            return Err(Error::invalid(
                "this is a language model, not a classifier; run it with `infer complete`",
            ));
        }
        let Settings { labels, layout, input, .. } =
            files::parse_versioned("encoder", VERSION, &settings)?;

        let bytes = read(TABLE)?;
        let file = open_table(&bytes)?;
        let (keys, rows) =
            (tensor(&file, "keys", Dtype::U64, 1)?, tensor(&file, "rows", Dtype::F16, 2)?);
        let keys = keys.data().as_chunks().0.iter().map(|&key| u64::from_le_bytes(key)).collect();

        let lookup = match input {
            Input::Samples(scaler) => Lookup::samples(scaler, layout),
            Input::Words { ngrams, pooling, subwords } => {
                Lookup::text(Lexicon::words(subwords, ngrams)?, keys, pooling, layout)
            }
            Input::Tokens { ngrams, pooling } => {
                Lookup::text(Lexicon::tokenizer(&read(TOKENIZER)?, ngrams)?, keys, pooling, layout)
            }
        }?;
        Self { labels, lookup, width: rows.shape()[1], table: halves(&rows) }.checked()
    }
}
