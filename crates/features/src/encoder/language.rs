//! The client's half of a language model, as docs/language-model.md describes it.

use std::collections::HashMap;
use std::path::Path;

use half::f16;
use hssm_core::{Sequence, files};
use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde::{Deserialize, Serialize};
use tokenizers::Tokenizer;

use super::check::{check_table, damaged, require};
use super::lookup::{guarded, parse_tokenizer};
use super::storage::{self, SETTINGS, TABLE, TOKENIZER, halves, open_table, tensor, write};
use crate::{Error, Result};

const VERSION: u32 = 1;
const KIND: &str = "language";

#[derive(Serialize, Deserialize)]
struct Settings {
    version: u32,
    /// A classifier has none.
    #[serde(default)]
    kind: String,
}

/// Whether an `encoder.json` is a language model's.
pub(super) fn is_language(settings: &[u8]) -> bool {
    serde_json::from_slice::<Settings>(settings).is_ok_and(|settings| settings.kind == KIND)
}

/// A language model's tokens, and its one way to cut text into them.
#[derive(Clone, Debug)]
pub struct Vocabulary {
    tokenizer: Tokenizer,
    len: usize,
    line_end: u32,
}

#[allow(clippy::len_without_is_empty, reason = "it always has the line end")]
impl Vocabulary {
    /// The most tokens that it may have.
    pub const MAX_LEN: usize = 1 << 16;

    /// Reads a `tokenizer.json` whose ids have no gap, and in which a line end is one token.
    pub fn new(json: &[u8]) -> Result<Self> {
        let tokenizer = parse_tokenizer(json)?;
        let len = tokenizer.get_vocab_size(true);
        let is_dense = tokenizer.get_vocab(true).values().all(|&id| (id as usize) < len);
        require(is_dense && len <= Self::MAX_LEN, || {
            format!("{TOKENIZER} must number at most {} tokens from 0, with no gap", Self::MAX_LEN)
        })?;
        match encode(&tokenizer, "\n")?[..] {
            [line_end] => Ok(Self { tokenizer, len, line_end }),
            _ => Err(damaged(format!("{TOKENIZER} has no token for the end of a line"))),
        }
    }

    /// The number of tokens.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The token that ends each line, and so also precedes a text.
    pub fn start(&self) -> u32 {
        self.line_end
    }

    /// The tokens of a text, without [`Self::start`]. Each word gets one space before it, whatever
    /// space it had, and a line with no word is skipped.
    pub fn tokenize(&self, text: &str) -> Result<Vec<u32>> {
        let mut known: HashMap<&str, Vec<u32>> = HashMap::new();
        let mut tokens = Vec::new();
        for line in text.split_inclusive(['\n', '\r']).filter(|line| !line.trim().is_empty()) {
            for word in line.split_whitespace() {
                if !known.contains_key(word) {
                    known.insert(word, encode(&self.tokenizer, &format!(" {word}"))?);
                }
                tokens.extend(&known[word]);
            }
            tokens.extend(line.ends_with(['\n', '\r']).then_some(self.line_end));
        }
        Ok(tokens)
    }

    /// The text of some tokens. Bytes that make no whole character become U+FFFD.
    pub fn text(&self, tokens: &[u32]) -> String {
        guarded("the tokenizer failed", || self.tokenizer.decode(tokens, false))
            .unwrap_or_else(|_| char::REPLACEMENT_CHARACTER.into())
    }

    /// The content of its `tokenizer.json`.
    fn to_json(&self) -> Result<String> {
        self.tokenizer.to_string(false).map_err(damaged)
    }
}

fn encode(tokenizer: &Tokenizer, text: &str) -> Result<Vec<u32>> {
    Ok(guarded("the tokenizer failed", || tokenizer.encode_fast(text, false))?.get_ids().into())
}

/// A vocabulary with one row of features for each token.
#[derive(Clone, Debug)]
pub struct TokenTable {
    vocabulary: Vocabulary,
    width: usize,
    rows: Vec<f16>,
}

#[allow(clippy::len_without_is_empty, reason = "it always has the line end")]
impl TokenTable {
    /// Takes one row of `width` values for each token, and rounds them to 16-bit floats.
    pub fn new(vocabulary: Vocabulary, width: usize, rows: &[f32]) -> Result<Self> {
        Self { vocabulary, width, rows: rows.iter().copied().map(f16::from_f32).collect() }
            .checked()
    }

    /// Reads the `client` folder of a language model. Each file may have 1 GiB.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        storage::load(folder.as_ref(), Self::read)
    }

    /// Writes its files, which are named as in [`crate::Encoder::FILES`], into a `client` folder.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        write(folder, TOKENIZER, self.vocabulary.to_json()?.as_bytes())?;
        let bytes: Vec<u8> = self.rows.iter().flat_map(|value| value.to_le_bytes()).collect();
        let rows = TensorView::new(Dtype::F16, vec![self.len(), self.width], &bytes);
        let table = rows.and_then(|rows| safetensors::serialize([("rows", rows)], None));
        write(folder, TABLE, &table.map_err(damaged)?)?;
        let settings = serde_json::to_string(&Settings { version: VERSION, kind: KIND.into() });
        storage::finish(folder, &settings.map_err(damaged)?)
    }

    /// Its tokens.
    pub fn vocabulary(&self) -> &Vocabulary {
        &self.vocabulary
    }

    /// The number of tokens.
    pub fn len(&self) -> usize {
        self.vocabulary.len()
    }

    /// The number of features in a row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// One step for each token: its row, clipped to [-1, 1].
    pub fn steps(&self, tokens: &[u32]) -> Result<Sequence> {
        let mut values = Vec::with_capacity(tokens.len() * self.width);
        for &token in tokens {
            let row = self.rows.chunks(self.width).nth(token as usize).ok_or_else(|| {
                Error::invalid(format!("there is no token {token}; the model has {}", self.len()))
            })?;
            values.extend(row.iter().map(|value| value.to_f32()));
        }
        Ok(Sequence::new(self.width, values)?)
    }

    /// All rows, one after another and not clipped.
    pub fn rows(&self) -> Vec<f32> {
        self.rows.iter().map(|value| value.to_f32()).collect()
    }

    fn read(read: &dyn Fn(&str) -> Result<Vec<u8>>) -> Result<Self> {
        let settings: Settings = files::parse_versioned("encoder", VERSION, &read(SETTINGS)?)?;
        if settings.kind != KIND {
            return Err(Error::invalid(
                "this is a classifier, not a language model; run it with `infer`, or make a \
                 language model with `train lm`",
            ));
        }
        let (vocabulary, table) = (Vocabulary::new(&read(TOKENIZER)?)?, read(TABLE)?);
        let rows = tensor(&open_table(&table)?, "rows", Dtype::F16, 2)?;
        Self { vocabulary, width: rows.shape()[1], rows: halves(&rows) }.checked()
    }

    fn checked(self) -> Result<Self> {
        check_table(&self.rows, self.len(), self.width).map(|()| self)
    }
}
