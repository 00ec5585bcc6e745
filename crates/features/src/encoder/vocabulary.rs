//! A language model's tokens.

use std::collections::HashMap;

use tokenizers::Tokenizer;

use super::check::{damaged, require};
use super::lookup::{guarded, parse_tokenizer};
use super::storage::TOKENIZER;
use crate::Result;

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
    #[doc(hidden)]
    pub const MAX_LEN: usize = 1 << 16;

    /// Reads a `tokenizer.json` whose ids have no gap, and in which a line end is one token.
    #[doc(hidden)]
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

    /// [`Self::start`], and then the tokens of a prompt.
    pub fn begin(&self, prompt: &str) -> Result<Vec<u32>> {
        Ok([vec![self.start()], self.tokenize(prompt)?].concat())
    }

    /// The text of some tokens. Bytes that make no whole character become U+FFFD.
    pub fn text(&self, tokens: &[u32]) -> String {
        guarded("the tokenizer failed", || self.tokenizer.decode(tokens, false))
            .unwrap_or_else(|_| char::REPLACEMENT_CHARACTER.into())
    }

    /// The content of its `tokenizer.json`.
    pub(super) fn to_json(&self) -> Result<String> {
        self.tokenizer.to_string(false).map_err(damaged)
    }
}

fn encode(tokenizer: &Tokenizer, text: &str) -> Result<Vec<u32>> {
    Ok(guarded("the tokenizer failed", || tokenizer.encode_fast(text, false))?.get_ids().into())
}
