//! Text files, and the byte-level BPE that is learned from them.

use std::collections::HashMap;
use std::path::Path;

use hssm_features::{Example, Format, ReadOptions, Vocabulary};
use tokenizers::models::bpe::{BPE, BpeTrainer};
use tokenizers::pre_tokenizers::byte_level::ByteLevel;
use tokenizers::{OffsetReferential, OffsetType, PreTokenizedString, PreTokenizer, Tokenizer};

use crate::{Error, Result};

/// Files with these extensions hold their text in a column.
const TABLES: [&str; 6] = ["csv", "json", "jsonl", "ndjson", "parquet", "tsv"];

/// A text whose every line is ended.
#[derive(Clone, Debug)]
pub struct Corpus {
    text: String,
    notes: Vec<String>,
}

impl Corpus {
    /// Takes a text with at least one word.
    pub fn new(text: &str) -> Result<Self> {
        if text.trim().is_empty() {
            return Err(hssm_features::Error::Empty.into());
        }
        Ok(Self { text: format!("{text}\n"), notes: Vec::new() })
    }

    /// Reads plain text, or one column of a file that is named as a table.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let (path, mut options) = (path.as_ref(), options.clone());
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if options.text_column.is_some() || TABLES.iter().any(|&table| extension == table) {
            options.label_column = Some("none".into());
        } else {
            options.format.get_or_insert(Format::Lines);
        }
        let in_file = |error: hssm_features::Error| error.in_file(path);
        let data = hssm_features::read(path, &options, &[])?;
        let Some(lines) = data.examples.iter().map(Example::text).collect::<Option<Vec<_>>>()
        else {
            let problem = "it holds numbers; a language model needs text";
            return Err(in_file(hssm_features::Error::Invalid(problem.into())).into());
        };
        let corpus = Self::new(&lines.join("\n"));
        Ok(Self { notes: data.notes, ..corpus.map_err(|_| in_file(hssm_features::Error::Empty))? })
    }

    /// What the reader guessed or skipped.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Learns a byte-level BPE of `size` tokens, or fewer if the text runs out of repeated pairs.
    pub fn learn_vocabulary(&self, size: usize) -> Result<Vocabulary> {
        let json = self
            .learn(size)
            .map_err(|cause| Error::Data(format!("cannot learn a tokenizer: {cause}")))?;
        Ok(Vocabulary::new(json.as_bytes())?)
    }

    /// The stream that the protocol scores: the start token, then every token of the text.
    pub fn tokens(&self, vocabulary: &Vocabulary) -> Result<Vec<u32>> {
        Ok([vec![vocabulary.start()], vocabulary.tokenize(&self.text)?].concat())
    }

    fn learn(&self, size: usize) -> tokenizers::Result<String> {
        let bytes = ByteLevel::new(false, false, true);
        // The splitter is slow, so it sees each distinct word once.
        let mut words: HashMap<&str, u64> = HashMap::new();
        self.text.split_whitespace().for_each(|word| *words.entry(word).or_default() += 1);
        let mut pieces: HashMap<String, u64> = HashMap::new();
        for (word, count) in words {
            let mut word = PreTokenizedString::from(format!(" {word}"));
            bytes.pre_tokenize(&mut word)?;
            for (piece, ..) in word.get_splits(OffsetReferential::Normalized, OffsetType::None) {
                *pieces.entry(piece.into()).or_default() += count;
            }
        }
        let pieces = pieces.into_iter().map(|(piece, count)| (piece.into(), count)).collect();
        let mut model = BPE::default();
        BpeTrainer::builder()
            .vocab_size(size)
            .min_frequency(2)
            .initial_alphabet(ByteLevel::alphabet().into_iter().collect())
            .show_progress(false)
            .build()
            .do_train(&pieces, &mut model)?;
        let mut tokenizer = Tokenizer::new(model);
        tokenizer.with_pre_tokenizer(Some(bytes)).with_decoder(Some(bytes));
        tokenizer.to_string(false)
    }
}
