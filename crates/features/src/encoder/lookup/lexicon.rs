//! From text to the 64-bit keys of its tokens, subwords and n-grams.

use std::panic::{self, AssertUnwindSafe};

use serde::{Deserialize, Serialize};
use tokenizers::{ModelWrapper, Tokenizer};

use super::Subwords;
use crate::encoder::check::require;
use crate::{Error, Result};

/// Stands before the first token, so that n-grams tell how a text starts.
const START: u64 = u64::MAX;
const BUCKET: u64 = u64::MAX - 1;
const GAP: u64 = u64::MAX - 2;
/// The longest word, in bytes, that is cut into subwords.
const MAX_WORD: usize = 128;

/// The groups of tokens that have rows of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ngrams {
    #[serde(rename = "ngrams")]
    longest: usize,
    #[serde(default)]
    gap: usize,
}

impl Ngrams {
    /// The limit on both numbers.
    pub const MAX: usize = 8;

    /// Runs of up to `longest` tokens, and pairs with from 1 to `gap` tokens between them.
    pub fn new(longest: usize, gap: usize) -> Self {
        Self { longest, gap }
    }
}

/// Names the table rows that a text asks for.
#[derive(Clone, Debug)]
pub struct Lexicon {
    splitter: Splitter,
    ngrams: Ngrams,
}

#[derive(Clone, Debug)]
pub(in crate::encoder) enum Splitter {
    Tokenizer(Box<Tokenizer>),
    Words(Option<Subwords>),
}

/// A row that a text asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// The token, from 0; for an n-gram, its last.
    pub position: usize,
    /// The row's key.
    pub key: u64,
    /// 1, or the share of a subword in its word.
    pub weight: f32,
}

impl Lexicon {
    /// Splits with a `tokenizer.json`, whose ids are the keys of single tokens. Nothing is padded,
    /// truncated or split at random.
    pub fn tokenizer(json: &[u8], ngrams: Ngrams) -> Result<Self> {
        Self::new(Splitter::Tokenizer(Box::new(parse_tokenizer(json)?)), ngrams)
    }

    /// Splits into words, for word vectors. A word with no row falls back on its lower case, then on
    /// its parts between punctuation, then on its `subwords`.
    pub fn words(subwords: Option<Subwords>, ngrams: Ngrams) -> Result<Self> {
        Self::new(Splitter::Words(subwords), ngrams)
    }

    fn new(splitter: Splitter, ngrams: Ngrams) -> Result<Self> {
        let Ngrams { longest, gap } = ngrams;
        require((1..=Ngrams::MAX).contains(&longest) && gap <= Ngrams::MAX, || {
            format!(
                "its n-grams have {longest} tokens and gaps of {gap}; the limit is {}",
                Ngrams::MAX
            )
        })?;
        Ok(Self { splitter, ngrams })
    }

    /// The key of a word: its 64-bit FNV-1a hash.
    pub fn word_key(word: &str) -> u64 {
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        word.bytes().fold(0xcbf2_9ce4_8422_2325, step)
    }

    /// The key of a subword bucket.
    pub fn bucket_key(bucket: u32) -> u64 {
        join(BUCKET, bucket.into())
    }

    /// The ids of its tokenizer, ascending; none for words.
    pub fn token_ids(&self) -> Vec<u32> {
        let Splitter::Tokenizer(tokenizer) = &self.splitter else { return Vec::new() };
        let mut ids: Vec<u32> = tokenizer.get_vocab(true).into_values().collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// The rows that a text asks for, by position. `known` tells which spellings and subwords have a
    /// row; a token or n-gram is listed even if it has none.
    pub fn entries(&self, text: &str, mut known: impl FnMut(u64) -> bool) -> Result<Vec<Entry>> {
        let tokens = match &self.splitter {
            Splitter::Words(subwords) => words(text, *subwords, &mut known),
            Splitter::Tokenizer(tokenizer) => {
                let encoding =
                    guarded("the tokenizer failed", || tokenizer.encode_fast(text, false))?;
                encoding.get_ids().iter().map(|&id| Token::whole(id.into())).collect()
            }
        };
        let mut entries =
            Vec::with_capacity(tokens.len() * (self.ngrams.longest + self.ngrams.gap));
        for (position, token) in tokens.iter().enumerate() {
            let own = if token.subwords.is_empty() { &[token.key] } else { &token.subwords[..] };
            let weight = 1.0 / own.len() as f32;
            entries.extend(own.iter().map(|&key| Entry { position, key, weight }));
            let earlier = tokens[..position].iter().rev().map(|token| token.key).chain([START]);
            let mut key = token.key;
            for earlier in earlier.clone().take(self.ngrams.longest - 1) {
                key = join(key, earlier);
                entries.push(Entry { position, key, weight: 1.0 });
            }
            let pairs = earlier
                .skip(1)
                .take(self.ngrams.gap)
                .map(|earlier| join(join(token.key, GAP), earlier));
            entries.extend(pairs.map(|key| Entry { position, key, weight: 1.0 }));
        }
        Ok(entries)
    }

    /// The tokens of a text that have no row or are lone letters of another alphabet, and all its tokens.
    pub(super) fn coverage(
        &self,
        text: &str,
        mut known: impl FnMut(u64) -> bool,
    ) -> Result<(usize, usize)> {
        let lost: Vec<bool> = match &self.splitter {
            Splitter::Words(subwords) => {
                let tokens = words(text, *subwords, &mut known);
                tokens.iter().map(|token| token.subwords.is_empty() && !known(token.key)).collect()
            }
            Splitter::Tokenizer(tokenizer) => {
                let encoding =
                    guarded("the tokenizer failed", || tokenizer.encode_fast(text, false))?;
                let is_lost = |&id: &u32| {
                    !known(id.into())
                        || tokenizer.id_to_token(id).is_none_or(|token| says_little(&token))
                };
                encoding.get_ids().iter().map(is_lost).collect()
            }
        };
        Ok((lost.iter().filter(|&&lost| lost).count(), lost.len()))
    }

    pub(in crate::encoder) fn splitter(&self) -> &Splitter {
        &self.splitter
    }

    pub(in crate::encoder) fn ngrams(&self) -> Ngrams {
        self.ngrams
    }
}

/// Whether a token is the one for anything unknown, or a letter with which a WordPiece vocabulary
/// spells out a word of another alphabet. A Chinese character is a word of its own.
fn says_little(token: &str) -> bool {
    let is_letter = |c: char| c.is_alphabetic() && ('\u{0370}'..'\u{3400}').contains(&c);
    let is_spelled = token.strip_prefix("##").is_some_and(|rest| rest.parse().is_ok_and(is_letter));
    is_spelled || token.eq_ignore_ascii_case("[unk]") || token == "<unk>"
}

struct Token {
    key: u64,
    /// Rows that stand in for a word with none.
    subwords: Vec<u64>,
}

impl Token {
    fn whole(key: u64) -> Self {
        Self { key, subwords: Vec::new() }
    }
}

fn words(
    text: &str,
    subwords: Option<Subwords>,
    known: &mut impl FnMut(u64) -> bool,
) -> Vec<Token> {
    let mut tokens = Vec::new();
    for piece in text.split_whitespace() {
        if let Some(key) = spelling(piece, known) {
            tokens.push(Token::whole(key));
            continue;
        }
        for word in parts(piece) {
            tokens.push(spelling(word, known).map(Token::whole).unwrap_or_else(|| {
                let subwords = subwords.filter(|_| word.len() <= MAX_WORD);
                let buckets = subwords.into_iter().flat_map(|subwords| subwords.buckets_of(word));
                Token {
                    key: Lexicon::word_key(&word.to_lowercase()),
                    subwords: buckets.map(Lexicon::bucket_key).filter(|&key| known(key)).collect(),
                }
            }));
        }
    }
    tokens
}

fn spelling(word: &str, known: &mut impl FnMut(u64) -> bool) -> Option<u64> {
    [word, &word.to_lowercase()].into_iter().map(Lexicon::word_key).find(|&key| known(key))
}

/// Each punctuation mark, and each run between them. Combining marks stay in their word.
fn parts(piece: &str) -> impl Iterator<Item = &str> {
    let is_mark = |c: char| {
        c.is_ascii_punctuation()
            || matches!(c, '¡' | '¿' | '«' | '»' | '\u{2010}'..='\u{2027}' | '、' | '。')
    };
    piece
        .split_inclusive(is_mark)
        .flat_map(move |run| {
            let (word, mark) = run.split_at(run.trim_end_matches(is_mark).len());
            [word, mark]
        })
        .filter(|part| !part.is_empty())
}

/// Hashes an ordered pair with SplitMix64's finaliser.
fn join(first: u64, second: u64) -> u64 {
    let mix = |x: u64| {
        let x = x.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ (x >> 31)
    };
    mix(mix(first) ^ second)
}

pub(in crate::encoder) fn parse_tokenizer(json: &[u8]) -> Result<Tokenizer> {
    let mut tokenizer =
        guarded("tokenizer.json is not a tokenizer", || Tokenizer::from_bytes(json))?;
    tokenizer.with_padding(None);
    guarded("the tokenizer failed", || tokenizer.with_truncation(None).map(drop))?;

    // Dropout skips merges at random. It is meant for training, but `tokenizers` always applies it.
    if let ModelWrapper::BPE(model) = tokenizer.get_model()
        && model.dropout.is_some()
    {
        let mut model = model.clone();
        model.dropout = None;
        tokenizer.with_model(model);
    }
    Ok(tokenizer)
}

/// `tokenizers` panics on some malformed files, and a server may have sent this one.
pub(in crate::encoder) fn guarded<T>(
    failure: &str,
    call: impl FnOnce() -> tokenizers::Result<T>,
) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(call))
        .unwrap_or_else(|_| Err("its file is malformed".into()))
        .map_err(|cause| Error::invalid(format!("{failure}: {cause}")))
}
