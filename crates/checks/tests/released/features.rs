//! What `hssm-features` 0.1.0 offered.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};

use clap::{Args, FromArgMatches, ValueEnum};
use hssm_core::Sequence;
use hssm_core::model::Steps;
use hssm_features::{
    Dataset, Decimal, Encoder, Error, Example, Format, ReadOptions, Result, Samples, TokenTable,
    Vocabulary, read, read_labelled,
};

use crate::claims::{fields, implements, same};

fn free_items<T, E, P: AsRef<Path>>() {
    same::<Result<T, E>, std::result::Result<T, E>>();
    same::<Result<T>, Result<T, Error>>();
    let _: fn(P, &ReadOptions, &[String]) -> Result<Dataset> = read;
    let _: fn(P, &ReadOptions) -> Result<Dataset> = read_labelled;
}

fn dataset() {
    implements!(Dataset: Clone + Debug + Default + PartialEq + Send + Sync + Unpin);
    fields!(Dataset {
        examples: Vec<Example>, labels: Option<Vec<String>>, notes: Vec<String>, ..
    });
    let _: fn(Vec<Example>, Option<Vec<String>>) -> Dataset = Dataset::new;
}

fn decimal() {
    implements!(Decimal: Clone + Copy + Debug + Eq + PartialEq + ValueEnum + Send + Sync + Unpin);
    let _: &[Decimal] = &[Decimal::Point, Decimal::Comma];
}

fn encoder<P: AsRef<Path>>() {
    implements!(Encoder: Clone + Debug + Send + Sync + Unpin);
    let _: fn(P) -> Result<Encoder> = Encoder::load;
    let _: fn(&Encoder, P) -> Result<()> = Encoder::save;
    let _: fn(Vec<String>, &[Samples], Steps, &[f32]) -> Result<Encoder> = Encoder::for_samples;
    let _: fn(&Encoder) -> &[String] = Encoder::labels;
    let _: fn(&Encoder) -> usize = Encoder::width;
    let _: fn(&Encoder) -> Steps = Encoder::steps;
    let _: fn(&Encoder) -> Option<usize> = Encoder::channels;
    let _: fn(&Encoder, &Example) -> Result<Sequence> = Encoder::encode;
    let _: fn(&Encoder, &Example) -> Result<Sequence> = Encoder::encode_steps;
}

fn error() {
    implements!(Error: Debug + Display + From<hssm_core::Error> + std::error::Error + Send + Sync
        + Unpin);
    let _: &[Error] = &[Error::Empty];
    let _: fn(hssm_core::Error) -> Error = Error::Core;
    fields!(Error::InFile { path: PathBuf, cause: Box<Error> });
    let _: fn(std::io::Error) -> Error = Error::Read;
    let _: fn(String) -> Error = Error::Invalid;
    fields!(Error::Line { line: usize, problem: String });
    fields!(Error::Hub { repo: String, file: String, problem: String });
    fields!(Error::NotOnHub { repo: String, file: String });
}

fn example() {
    implements!(Example: Clone + Debug + for<'a> From<&'a str> + From<Samples> + From<String>
        + PartialEq + Send + Sync + Unpin);
    let _: fn(String) -> Example = Example::Text;
    let _: fn(Samples) -> Example = Example::Samples;
    let _: fn(&Example) -> Option<&str> = Example::text;
    let _: fn(&Example) -> Option<&Samples> = Example::samples;
}

fn format() {
    implements!(Format: Clone + Copy + Debug + Eq + PartialEq + ValueEnum + Send + Sync + Unpin);
    let _: &[Format] = &[
        Format::Csv,
        Format::Tsv,
        Format::Jsonl,
        Format::Parquet,
        Format::Fasttext,
        Format::Lines,
        Format::Ts,
        Format::Npy,
        Format::Safetensors,
    ];
}

fn read_options() {
    implements!(ReadOptions: Args + Clone + Debug + Default + FromArgMatches + Send + Sync + Unpin);
    fields!(ReadOptions {
        text_column: Option<String>, label_column: Option<String>, labels: Option<PathBuf>,
        format: Option<Format>, encoding: Option<String>, delimiter: Option<char>,
        header: Option<bool>, quoted: Option<bool>, skip_lines: Option<usize>,
        decimal: Option<Decimal>, ..
    });
}

fn samples() {
    implements!(Samples: Clone + Debug + PartialEq + Send + Sync + Unpin);
    let _: fn(usize, Vec<f32>) -> Result<Samples> = Samples::new;
    let _: fn(&Samples) -> usize = Samples::width;
    fn steps(it: &Samples) -> impl ExactSizeIterator<Item = &[f32]> {
        Samples::steps(it)
    }
    let _: fn(&Samples) -> &[f32] = Samples::values;
    implements!(Example: From<Samples>);
}

fn token_table<P: AsRef<Path>>() {
    implements!(TokenTable: Clone + Debug + Send + Sync + Unpin);
    let _: fn(P) -> Result<TokenTable> = TokenTable::load;
    let _: fn(&TokenTable) -> &Vocabulary = TokenTable::vocabulary;
    let _: fn(&TokenTable) -> usize = TokenTable::len;
    let _: fn(&TokenTable) -> usize = TokenTable::width;
    let _: fn(&TokenTable, &[u32]) -> Result<Sequence> = TokenTable::steps;
}

fn vocabulary() {
    implements!(Vocabulary: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&Vocabulary) -> usize = Vocabulary::len;
    let _: fn(&Vocabulary) -> u32 = Vocabulary::start;
    let _: fn(&Vocabulary, &str) -> Result<Vec<u32>> = Vocabulary::tokenize;
    let _: fn(&Vocabulary, &[u32]) -> String = Vocabulary::text;
}
