//! The tokens of each kind of `--embeddings`, with their frozen vectors.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use hssm_core::files;
use hssm_features::lookup::{Lexicon, Ngrams};
use hssm_features::vectors::Vectors;
use hssm_features::{Encoder, hub};
use serde_json::json;
use tokenizers::normalizers::BertNormalizer;
use tokenizers::pre_tokenizers::bert::BertPreTokenizer;
use tokenizers::{Normalizer, OffsetReferential, OffsetType, PreTokenizedString, PreTokenizer};

use super::checkpoint;
use super::frequent::{Tally, most_frequent};
use crate::{Embeddings, Error, Options, Progress, Result};

const UNKNOWN: &str = "[UNK]";

pub(crate) struct Vocabulary {
    pub lexicon: Lexicon,
    /// For each token or subword, its place in `vectors`.
    pub index_of_key: HashMap<u64, u32>,
    /// 0 if there are no vectors.
    pub dimension: usize,
    pub vectors: Vec<f32>,
}

impl Vocabulary {
    pub fn load(
        source: &Embeddings,
        texts: &[&str],
        ngrams: Ngrams,
        options: &Options,
        progress: &Progress,
    ) -> Result<Self> {
        match source {
            Embeddings::Scratch => {
                let tokenizer = word_tokenizer(texts, options).map_err(|cause| {
                    Error::Data(format!("cannot split the text into words: {cause}"))
                })?;
                Ok(Self::of_tokens(
                    Lexicon::tokenizer(tokenizer.as_bytes(), ngrams)?,
                    0,
                    Vec::new(),
                ))
            }
            Embeddings::Hub(repo) => {
                progress.note(format_args!(
                    "loading the token table of {repo} (downloaded on first use)"
                ));
                Self::of_checkpoint(
                    &|name| hub::model_file(repo, name).map_err(Error::Download),
                    ngrams,
                )
            }
            Embeddings::Local(folder) if folder.is_dir() => {
                let missing = |name: &str| Error::embeddings(folder, format!("it has no {name}"));
                let file = |name: &str| {
                    Some(folder.join(name))
                        .filter(|path| path.is_file())
                        .ok_or_else(|| missing(name))
                };
                Self::of_checkpoint(&file, ngrams)
            }
            Embeddings::Local(path) if !path.exists() => Err(Error::embeddings(
                path,
                "no such file or folder; a model on Hugging Face is written hf:OWNER/NAME",
            )),
            Embeddings::Local(path) => {
                progress.note(format_args!("reading the word vectors in {}", path.display()));
                Self::of_words(path, texts, ngrams, options)
            }
        }
    }

    fn of_tokens(lexicon: Lexicon, dimension: usize, vectors: Vec<f32>) -> Self {
        // A tokenizer may have added tokens past the end of its model's table.
        let ids = lexicon.token_ids().into_iter();
        let ids = ids.filter(|&id| (id as usize + 1) * dimension <= vectors.len());
        Self { index_of_key: ids.map(|id| (id.into(), id)).collect(), lexicon, dimension, vectors }
    }

    fn of_checkpoint(file: &dyn Fn(&str) -> Result<PathBuf>, ngrams: Ngrams) -> Result<Self> {
        let path = file("tokenizer.json")?;
        let lexicon = Lexicon::tokenizer(&files::read(&path, Encoder::MAX_FILE_BYTES)?, ngrams)
            .map_err(|error| error.in_file(&path))?;
        let (dimension, vectors) = checkpoint::token_table(file, &lexicon.token_ids())?;
        Ok(Self::of_tokens(lexicon, dimension, vectors))
    }

    /// Keeps the commonest words of the file, and whatever else the texts need of it.
    fn of_words(path: &Path, texts: &[&str], ngrams: Ngrams, options: &Options) -> Result<Self> {
        let (limit, min_count) = (options.vocabulary, options.min_count);
        let file = Vectors::open(path)?;
        let lexicon = Lexicon::words(file.subwords(), ngrams)?;
        let mut this = Self {
            lexicon,
            index_of_key: HashMap::new(),
            dimension: file.dimension(),
            vectors: Vec::new(),
        };
        let wanted = this.missing(texts, min_count)?;
        let mut uses: HashMap<u32, usize> = HashMap::new();
        file.for_each_selected(
            |rank, word| rank < limit || wanted.contains(&Lexicon::word_key(word)),
            |word, vector| {
                this.add(Lexicon::word_key(word), vector);
                for bucket in
                    file.subwords().into_iter().flat_map(|subwords| subwords.buckets_of(word))
                {
                    *uses.entry(bucket).or_default() += 1;
                }
            },
        )?;
        if file.subwords().is_some() {
            // A word that is new at inference most likely shares the subwords of the known ones.
            let mut wanted = this.missing(texts, min_count)?;
            wanted.extend(most_frequent(uses, limit).map(Lexicon::bucket_key));
            let mut keys = (0..).map(Lexicon::bucket_key);
            file.for_each_bucket(|vector| {
                if let Some(key) = keys.next().filter(|key| wanted.contains(key)) {
                    this.add(key, vector);
                }
            })?;
        }
        Ok(this)
    }

    /// The keys of all spellings and subwords that at least `min_count` texts try in vain.
    fn missing(&self, texts: &[&str], min_count: usize) -> Result<HashSet<u64>> {
        let mut tally = Tally::new();
        for text in texts {
            let mut missing = Vec::new();
            self.lexicon.entries(text, |key| {
                let known = self.index_of_key.contains_key(&key);
                if !known {
                    missing.push(key);
                }
                known
            })?;
            tally.add(missing);
        }
        Ok(tally.common(min_count).into_keys().collect())
    }

    fn add(&mut self, key: u64, vector: &[f32]) {
        self.index_of_key.entry(key).or_insert_with(|| {
            self.vectors.extend(vector);
            (self.vectors.len() / self.dimension - 1) as u32
        });
    }
}

/// A `tokenizer.json` of the commonest lower-cased words and punctuation marks.
fn word_tokenizer(texts: &[&str], options: &Options) -> tokenizers::Result<String> {
    // Accents and vowel signs tell words apart in most languages.
    let normalizer = BertNormalizer::new(true, true, Some(false), true);
    let mut tally = Tally::new();
    for &text in texts {
        let mut text = PreTokenizedString::from(text);
        text.normalize(|text| normalizer.normalize(text))?;
        BertPreTokenizer.pre_tokenize(&mut text)?;
        let words = text.get_splits(OffsetReferential::Normalized, OffsetType::None);
        tally.add(words.into_iter().map(|(word, ..)| word.to_owned()));
    }
    let words = most_frequent(tally.common(options.min_count), options.vocabulary);
    let words = std::iter::once(UNKNOWN.into()).chain(words);
    let vocab: serde_json::Map<_, _> = words.zip((0..).map(Into::into)).collect();
    let model = json!({ "type": "WordLevel", "vocab": vocab, "unk_token": UNKNOWN });
    Ok(json!({ "normalizer": normalizer, "pre_tokenizer": BertPreTokenizer, "model": model })
        .to_string())
}
